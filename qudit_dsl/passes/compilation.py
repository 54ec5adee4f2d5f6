"""What a pass takes and gives: the gates as they stand, and the edits that led to them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.counts import Counts
from qudit_dsl.circuit.derivation import Change, Derivation, Edit, Machine, Reorder, Step, Use
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.graph import gate_graph, wire_graph
from qudit_dsl.circuit.measuring import closing_places
from qudit_dsl.circuit.program import Aside, Program
from qudit_dsl.circuit.wires import Kind, Register
from qudit_dsl.passes.settings import Options
from qudit_dsl.rewrite.ancillas.allocator import Allocator, Frame, Shapes
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.instantiation import instantiate
from qudit_dsl.rewrite.search.planning import Planner
from qudit_dsl.rewrite.search.plans import ListPlan, Plan
from qudit_dsl.rewrite.tallies import count_steps, count_uses
from qudit_dsl.target import Target
from qudit_dsl.target.costs import Cost

if TYPE_CHECKING:
    from qudit_dsl.circuit.block_collection import Collector
    from qudit_dsl.passes.subspace import Subspace
    from qudit_dsl.target.coupling import CouplingMap


class Part(NamedTuple):
    """What a pass proposes: new gates, and the nodes of the old ones that they stand for.

    With None for the gates, those nodes stay as they are. A list of parts must be in an order that a graph allows.
    """

    gates: Sequence[Gate] | None
    nodes: Sequence[int]


class Estimate(NamedTuple):
    """What a circuit comes to when it is expanded and routed in brief."""

    depth: int
    """0 if it needs no swap, or if depth is not the measure."""
    t_count: int
    two_qudit: int
    needs_swaps: bool
    wires: int
    start: Sequence[int]
    """The site of each wire, or nothing if no placement was found."""


@dataclass(frozen=True, eq=False)
class Compilation:
    options: Options
    planner: Planner
    derivation: Derivation
    """Up to the last expansion."""
    edits: tuple[Change, ...] = ()
    """Those made since."""
    edited_gates: Sequence[Gate] | None = None
    tail: tuple[Gate, ...] = ()
    """The closing measurements and the relabelling, which follow the gates. Passes leave them alone."""
    own_wires: int = 0
    """How many wires the user declared. The others stand on free sites."""
    instead: Mapping[Plan, Plan] = field(default_factory=dict)
    """Plans that suit the coupling map better than the cheapest."""
    shapes: Shapes = field(default_factory=dict)
    """One for all the passes, since each leaves most gates as they were."""
    estimates: dict[Hashable, Estimate] = field(default_factory=dict)
    """Likewise, so that no circuit is rehearsed twice."""

    @classmethod
    def of(cls, program: Program, options: Options) -> Compilation:
        """It starts from the program's gates, with the macro calls that rules could improve kept whole."""
        planner, gates = options.planner(program), program.gates
        kept = gates if gates is program.statements else flatten(program.statements, planner.book.names_macro)
        tail = tuple(program.relabels)
        body = kept[: -len(tail)] if tail else kept
        edits: tuple[Change, ...] = ()
        keys = [names for _, names in program.aside.keys]
        if closing := [] if program.is_unitary else closing_places(body, keys):  # Their wires can still be borrowed.
            others = sorted(set(range(len(body))).difference(closing))
            order = [*others, *closing, *range(len(body), len(kept))]
            edits = (Reorder(order),) if order != sorted(order) else ()
            body, tail = [body[place] for place in others], (*[body[place] for place in closing], *tail)
        return cls(options, planner, Derivation(program, kept, ()), edits, body, tail, len(program.wires))

    @property
    def program(self) -> Program:
        return self.derivation.program

    @property
    def target(self) -> Target:
        return self.planner.target

    @cached_property
    def gates(self) -> Sequence[Gate]:
        """In time order. After an expansion they stay in arrays until a pass asks for them."""
        if self.edited_gates is not None:
            return self.edited_gates
        return self.flat.gates[: -len(self.tail)] if self.tail else self.flat.gates

    @cached_property
    def touched(self) -> list[tuple[int, ...]]:
        return [gate.touched for gate in self.gates]

    @cached_property
    def graph(self) -> Any:
        """The commutation DAG. Node n is `gates[n]`. Passes share it, so change only a copy."""
        return gate_graph(self.gates)

    @cached_property
    def wire_graph(self) -> Any:
        """The same with an edge from each gate to the next on each wire."""
        return wire_graph(self.gates)

    @cached_property
    def narrowed(self) -> Subspace:
        from qudit_dsl.passes.subspace import Subspace

        return Subspace(self.program.wires, self.gates, self.tail, self.target)

    @cached_property
    def collector(self) -> Collector:
        from qudit_dsl.circuit.block_collection import Collector

        barriers = {node for node, known in enumerate(self.narrowed.known) if known is None}
        return Collector(self.wire_graph, self.touched, self.narrowed.sizes, barriers)

    @cached_property
    def key(self) -> Hashable:
        """The same for two that come to the same once routed."""
        return tuple(self.gates), len(self.program.wires), *self.instead.items()

    @property
    def estimate(self) -> Estimate | None:
        """None unless the schedule has rehearsed this circuit."""
        return self.estimates.get(self.key) if self.estimates else None

    @property
    def routed_cost(self) -> tuple[int, int, int]:
        """After a rehearsal: the depth if that is the measure, then T gates, then two-qudit gates."""
        estimate, planned = self.estimates[self.key], self.plans.cost or Cost()
        return estimate.depth or planned.depth, estimate.t_count, estimate.two_qudit

    @cached_property
    def plans(self) -> ListPlan:
        """How the rules would build each gate, with the ancillas that it may have at its place."""
        gates = [*self.gates, *self.tail] if self.tail else self.gates
        allocator, plans = self.planner.plan_list(self.allocator(gates), Pool())
        return ListPlan(allocator, {demand: self.instead.get(plan, plan) for demand, plan in plans.items()})

    def allocator(self, gates: Sequence[Gate]) -> Allocator:
        policy = self.planner.book.policy
        is_placed = self.derivation.machine or (self.program.sites and not self.target.coupling_for)
        if is_placed:  # An ancilla would not be a neighbour.
            policy = policy._replace(narrowest=3)
        return Allocator(Frame.of_wires(self.program.wires), gates, policy, self.shapes)

    @cached_property
    def coupling(self) -> CouplingMap:
        assert self.target.coupling_for
        return self.target.coupling_for(self.own_wires)

    @property
    def used_wires(self) -> int:
        """After an expansion: the user's wires, and as many on free sites as serve as ancillas."""
        return max([self.own_wires, *(1 + max(use.wires) for use in set(self.derivation.stages[0].uses))])

    def with_free_wires(self, free: int, aside: Aside | None = None) -> Compilation:
        """With so many clean wires after the user's own."""
        old = self.program
        registers = old.registers[: len(old.registers) - (len(old.wires) > self.own_wires)]
        taken = {register.name for register in registers}
        name = next(name for number in count() if (name := f"free{number or ''}") not in taken)
        added = [Register(name, free, (max(old.dims, default=old.dim),) * free, Kind.CLEAN)] * (free > 0)
        rest = old.statements, old.spans, old.declarations, old.rules, aside or old.aside
        program = Program(old.dim, [*registers, *added], *rest)
        return replace(self, derivation=self.derivation._replace(program=program))

    def on_sites(self, places: Sequence[int]) -> Compilation:
        """With a wire on each of these sites of the coupling map, and no other."""
        coupling = self.coupling
        names = tuple([coupling.labels[place] for place in places if coupling.labels])
        aside = self.program.aside._replace(sites=tuple([coupling.sites[place] for place in places]), site_names=names)
        edges = coupling.edges and [(coupling.sites[first], coupling.sites[second]) for first, second in coupling.edges]
        machine = Machine(coupling.sites, edges, self.target.gate_set.declaration_of)
        placed = self.with_free_wires(len(places) - self.own_wires, aside)
        return replace(placed, derivation=placed.derivation._replace(machine=machine))

    def edited(self, gates: Sequence[Gate], edits: Sequence[Change]) -> Compilation:
        """The edits name gates by their places in `self.gates`."""
        if not edits:
            return self
        if self.edits and isinstance(self.edits[-1], Edit) and isinstance(edits[0], Edit):
            edits = [Reorder(range(len(self.gates))), *edits]  # It numbers the places afresh.
        edits = [
            Reorder([*edit.order, *range(len(edit.order), len(edit.order) + len(self.tail))])
            if self.tail and isinstance(edit, Reorder)
            else edit
            for edit in edits
        ]
        return replace(self, edits=(*self.edits, *edits), edited_gates=gates)

    def regrouped(self, parts: Sequence[Part], name: str, clearly: bool = False) -> Compilation:
        """With those of the parts that cost less than the gates that they stand for. They list each node once.

        To cost `clearly` less, it is not enough to have fewer gates on one wire.
        """
        proposed = self.with_parts(parts, name)
        if proposed is self:
            return self
        before, after, place, kept = self.plans.each, proposed.plans.each, 0, []
        for part in parts:
            start, place = place, place + len(part.nodes if part.gates is None else part.gates)
            if self._changes(part):
                old, new = _sum([before[node] for node in part.nodes]), _sum(after[start:place])
                pays = new is not None and (old is None or (new.coarse < old.coarse if clearly else new < old))
                part = part if pays else Part(None, part.nodes)
            kept.append(part)
        return proposed if kept == parts else self.with_parts(kept, name)

    def _changes(self, part: Part) -> bool:
        gates, nodes = part
        return gates is not None and not (len(gates) == 1 == len(nodes) and gates[0] == self.gates[nodes[0]])

    def with_parts(self, parts: Sequence[Part], name: str) -> Compilation:
        if all(part.gates is None for part in parts):
            return self
        order, gates, edits = list[int](), list[Gate](), list[Change]()
        for part in parts:
            start = len(order)
            order += part.nodes
            gates += map(self.gates.__getitem__, part.nodes) if part.gates is None else part.gates
            if self._changes(part):
                edits.append(Edit(name, tuple(zip(range(start, len(order)))), tuple(part.gates or ())))
        return self.edited(gates, [Reorder(order), *edits]) if edits else self

    @cached_property
    def _step_costs(self) -> dict[Step, Cost]:
        return count_steps(self.derivation.stages[-1].uses, self.target)

    @property
    def uses(self) -> Sequence[Use]:
        """Of the last expansion, less the tail."""
        uses = self.derivation.stages[-1].uses
        return uses[: -len(self.tail)] if self.tail else uses

    @cached_property
    def counts(self) -> Counts:
        """Of the last expansion, which need not be written out for it."""
        uses = self.uses if self.program.is_unitary else [u for u in self.uses if not u.step.gate.action.collapses]
        return count_uses(uses, self._step_costs).counts

    @cached_property
    def flat(self) -> FlatProgram:
        """The last expansion, written out."""
        limits.OUTPUT_SIZE.enforce(self.counts.total)
        program, uses = self.program, self.derivation.stages[-1].uses
        flat = FlatProgram(program.dim, program.registers, instantiate(uses, len(program.wires), self._step_costs))
        flat.aside, flat.declarations = program.aside, program.declarations
        return flat


def _sum(plans: Sequence[Plan]) -> Cost | None:
    known = [plan.cost for plan in plans if plan.cost]
    return Cost(*map(sum, zip(*known))) if len(known) == len(plans) else None
