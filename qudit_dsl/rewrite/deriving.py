"""A whole program's derivation: each gate gets the ancillas that it may have at its place."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import indexOf
from typing import NamedTuple

from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.derivation import Edit, Reorder, Stage
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.rewrite.building import Builder
from qudit_dsl.rewrite.cleanup import Cleaner
from qudit_dsl.rewrite.costs import Measure, total_cost
from qudit_dsl.rewrite.grouping import Part, grouped, paired
from qudit_dsl.rewrite.lending import Frame, Lender
from qudit_dsl.rewrite.planning import Planner
from qudit_dsl.rewrite.plans import ListPlan
from qudit_dsl.rewrite.refusals import refusal
from qudit_dsl.rewrite.scheduling import order_for_depth
from qudit_dsl.rewrite.supplies import Supply


class Planned(NamedTuple):
    """A list of gates after its edits, with a plan for each."""

    edits: Sequence[Edit | Reorder]
    plans: ListPlan


class Deriver:
    def __init__(self, program: Program, planner: Planner) -> None:
        self.program = program
        self.planner = planner
        self.builder = Builder(planner)
        self._frame = Frame.of_wires(program.wires)

    def source_gates(self) -> Sequence[Gate]:
        """The program's gates, with the calls that rules could improve kept whole."""
        if self.program.gates is self.program.statements:
            return self.program.gates
        return flatten(self.program.statements, self.planner.book.names_macro)

    def cleaned(self, gates: Sequence[Gate], cleaner: Cleaner) -> Planned:
        planned = Planned([], self._plans(gates))
        shorter, edits = cleaner.clean(gates, self._frame.dims)
        if edits and (plans := self._plans(shorter)).is_cheaper_than(planned.plans):
            return Planned(edits, plans)
        return planned

    def plan(self, gates: Sequence[Gate], cleaner: Cleaner | None = None) -> Planned:
        planned = self.cleaned(gates, cleaner or self.builder.cleaner)
        if self.planner.book.builds_blocks:
            planned = self._with_blocks(planned, grouped(planned.plans.lender.gates, self._frame.dims))
        if self.planner.book.fits_entanglers:
            costs = [plan.cost.two_qudit if plan.cost else 0 for plan in planned.plans.each]
            planned = self._with_blocks(planned, paired(planned.plans.lender.gates, self._frame.dims, costs))
        if self.planner.measure is Measure.DEPTH:
            planned = self._ordered(planned)
        lender = planned.plans.lender
        for demand, plan in planned.plans.by_demand.items():
            if plan.cost is None:
                raise refusal(self.program, lender.gates[indexOf(lender.demands, demand)], plan, self.planner)
        return planned

    def stage(self, planned: Planned) -> Stage:
        return Stage(planned.edits, planned.plans.lender.uses(self.builder.steps(planned.plans), Supply())[0])

    def _with_blocks(self, planned: Planned, parts: Sequence[Part] | None) -> Planned:
        """With those of the blocks that cost less than their gates."""
        gates = planned.plans.lender.gates
        if parts is None:
            return planned
        plans, before = self._plans([part.gate for part in parts]), planned.plans.each
        kept = []
        for part, plan in zip(parts, plans.each):
            costs = [cost for node in part.nodes if (cost := before[node].cost)]
            apart = total_cost([(cost, 1) for cost in costs], sum(cost.depth for cost in costs))
            pays = plan.cost is not None and (len(costs) < len(part.nodes) or plan.cost < apart)
            kept += [part] if pays else [Part(gates[node], (node,)) for node in part.nodes]
        if len(kept) > len(parts):
            plans = self._plans([part.gate for part in kept])
        if not plans.is_cheaper_than(planned.plans):
            return planned
        edits = [*planned.edits, Reorder([node for part in kept for node in part.nodes])]
        for part, (start, end) in zip(kept, pairwise(accumulate([len(part.nodes) for part in kept], initial=0))):
            if end - start > 1:
                edits.append(Edit("group", tuple([(place,) for place in range(start, end)]), (part.gate,)))
        return Planned(edits, plans)

    def _ordered(self, planned: Planned) -> Planned:
        gates = planned.plans.lender.gates
        if len(gates) < 3:
            return planned
        order = order_for_depth(gates, [plan.cost.depth if plan.cost else 0 for plan in planned.plans.each])
        plans = self._plans([gates[node] for node in order])
        return Planned([*planned.edits, Reorder(order)], plans) if plans.is_cheaper_than(planned.plans) else planned

    def _plans(self, gates: Sequence[Gate]) -> ListPlan:
        return self.planner.plan_list(Lender(self._frame, gates, self.planner.book.policy), Supply())
