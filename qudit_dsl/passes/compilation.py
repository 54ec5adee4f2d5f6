"""What a pass takes and gives: the gates as they stand, and the edits that led to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from operator import indexOf
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.counts import Counts
from qudit_dsl.circuit.derivation import Derivation, Edit, Reorder, Stage, Step
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.graph import gate_graph
from qudit_dsl.circuit.program import Program
from qudit_dsl.passes.options import Options
from qudit_dsl.rewrite.building import Builder
from qudit_dsl.rewrite.counting import count_steps, count_uses
from qudit_dsl.rewrite.lend.lending import Frame, Lender
from qudit_dsl.rewrite.lend.supplies import Supply
from qudit_dsl.rewrite.search.planning import Planner
from qudit_dsl.rewrite.search.plans import ListPlan
from qudit_dsl.rewrite.search.refusals import refusal
from qudit_dsl.rewrite.stamping import stamp
from qudit_dsl.target import Target
from qudit_dsl.target.costs import Cost, total_cost


class Part(NamedTuple):
    """New gates, and the nodes of the old ones that they stand for, in an order that the graph allows."""

    gates: Sequence[Gate]
    nodes: Sequence[int]


@dataclass(frozen=True, eq=False)
class Compilation:
    options: Options
    planner: Planner
    derivation: Derivation
    """Up to the last expansion."""
    edits: tuple[Edit | Reorder, ...] = ()
    """Those made since."""
    edited_gates: Sequence[Gate] | None = None

    @classmethod
    def of(cls, program: Program, options: Options) -> Compilation:
        """It starts from the program's gates, with the macro calls that rules could improve kept whole."""
        planner, gates = options.planner(program), program.gates
        kept = gates if gates is program.statements else flatten(program.statements, planner.book.names_macro)
        return cls(options, planner, Derivation(program, kept, ()), (), kept)

    @property
    def program(self) -> Program:
        return self.derivation.program

    @property
    def target(self) -> Target:
        return self.options.target

    @property
    def gates(self) -> Sequence[Gate]:
        """In time order. After an expansion they stay in arrays until a pass asks for them."""
        return self.flat.gates if self.edited_gates is None else self.edited_gates

    @cached_property
    def graph(self) -> Any:
        """Node n is `gates[n]`. Passes share it, so change only a copy."""
        return gate_graph(self.gates)

    @cached_property
    def plans(self) -> ListPlan:
        """How the rules would build each gate, with the ancillas that it may have at its place."""
        lender = Lender(Frame.of_wires(self.program.wires), self.gates, self.planner.book.policy)
        return self.planner.plan_list(lender, Supply())

    def edited(self, gates: Sequence[Gate], edits: Sequence[Edit | Reorder]) -> Compilation:
        """The edits name gates by their places in `self.gates`."""
        if not edits:
            return self
        if self.edits and isinstance(self.edits[-1], Edit) and isinstance(edits[0], Edit):
            edits = [Reorder(range(len(self.gates))), *edits]  # It numbers the places afresh.
        return replace(self, edits=(*self.edits, *edits), edited_gates=gates)

    def regrouped(self, parts: Sequence[Part], name: str) -> Compilation:
        """With those of the parts that cost less than the gates that they stand for. They list each node once."""
        proposed = self._with_parts(parts, name)
        if proposed is self:
            return self
        before, after = self.plans.each, iter(proposed.plans.each)
        kept = []
        for part in parts:
            old, new = _sum([before[node].cost for node in part.nodes]), _sum([next(after).cost for _ in part.gates])
            pays = new is not None and (old is None or new < old)
            kept += [part] if pays else [Part([self.gates[node]], [node]) for node in part.nodes]
        return proposed if kept == parts else self._with_parts(kept, name)

    def _with_parts(self, parts: Sequence[Part], name: str) -> Compilation:
        ends = pairwise(accumulate([len(part.nodes) for part in parts], initial=0))
        edits: list[Edit | Reorder] = [
            Edit(name, tuple([(place,) for place in range(start, end)]), tuple(part.gates))
            for part, (start, end) in zip(parts, ends)
            if end - start > 1 or list(part.gates) != [self.gates[part.nodes[0]]]
        ]
        moves = [Reorder([node for part in parts for node in part.nodes])] if edits else []
        return self.edited([gate for part in parts for gate in part.gates], [*moves, *edits])

    def expanded(self) -> Compilation:
        """With each gate built by its plan. Raises if one cannot be built."""
        if self.edited_gates is None:
            return self
        lender = self.plans.lender
        for demand, plan in self.plans.by_demand.items():
            if plan.cost is None:
                raise refusal(self.program, lender.gates[indexOf(lender.demands, demand)], plan, self.planner)
        stage = Stage(self.edits, lender.uses(Builder(self.planner).steps(self.plans), Supply())[0])
        stages = (*self.derivation.stages, stage)
        return Compilation(self.options, self.planner, self.derivation._replace(stages=stages))

    @cached_property
    def _step_costs(self) -> dict[Step, Cost]:
        return count_steps(self.derivation.stages[-1].uses)

    @cached_property
    def counts(self) -> Counts:
        """Of the last expansion, which need not be written out for it."""
        return count_uses(self.derivation.stages[-1].uses, self._step_costs).counts

    @cached_property
    def flat(self) -> FlatProgram:
        """The last expansion, written out."""
        limits.OUTPUT_SIZE.enforce(self.counts.total)
        program, uses = self.program, self.derivation.stages[-1].uses
        return FlatProgram(program.dim, program.registers, stamp(uses, len(program.wires), self._step_costs))


def _sum(costs: Sequence[Cost | None]) -> Cost | None:
    known = [cost for cost in costs if cost]
    return total_cost([(cost, 1) for cost in known], sum(c.depth for c in known)) if len(known) == len(costs) else None
