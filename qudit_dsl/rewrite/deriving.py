"""A whole program's derivation: each gate gets the ancillas that it may have at its place."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.derivation import Edit, Stage, Use
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.errors import QuditError
from qudit_dsl.rewrite.building import Builder, is_cheaper
from qudit_dsl.rewrite.cleanup import Cleaner
from qudit_dsl.rewrite.lending import Pool, Supply, last_wide
from qudit_dsl.rewrite.planning import Plan, Planner
from qudit_dsl.rewrite.refusals import refusal
from qudit_dsl.rewrite.shapes import places_of, shape_of
from qudit_dsl.rewrite.zeros import ZeroTracker


class Planned(NamedTuple):
    """A list of gates after clean-up, with a plan for each."""

    edits: Sequence[Edit]
    gates: Sequence[Gate]
    plans: Sequence[Plan]


class Deriver:
    def __init__(self, program: Program, planner: Planner) -> None:
        if program.dim < 3:
            mend = "At d = 2 these gates cannot make a Toffoli. `run`, `draw` and `equiv` still work."
            raise QuditError("expansion needs d ≥ 3", [mend], program.span_of_wire(0))
        self.program = program
        self.planner = planner
        self.builder = Builder(planner)
        self._zeros = [place for place, wire in enumerate(program.wires) if wire.kind.starts_at_zero]
        self._disposable = [place for place, wire in enumerate(program.wires) if wire.kind.ends_anywhere]
        if self._disposable and any(isinstance(gate.action, Unitary) for gate in program.gates):
            self._disposable = []  # Junk left in a wire would spoil interference.

    def source_gates(self) -> Sequence[Gate]:
        """The program's gates, with the calls that rules could improve kept whole."""
        if self.program.gates is self.program.statements:
            return self.program.gates
        return flatten(self.program.statements, self.planner.book.names_macro)

    def plan(self, gates: Sequence[Gate], cleaner: Cleaner | None = None) -> Planned:
        planned = Planned([], gates, self._plans(gates))
        shorter, edits = (cleaner or self.builder.cleaner).clean(gates)
        if edits and is_cheaper(plans := self._plans(shorter), planned.plans):
            planned = Planned(edits, shorter, plans)
        for plan in dict.fromkeys(planned.plans):
            if plan.cost is None:
                raise refusal(self.program, planned.gates[planned.plans.index(plan)], plan, self.planner)
        return planned

    def stage(self, planned: Planned) -> Stage:
        uses = []
        known: dict[tuple[Gate, Plan], Use] = {}
        for (gate, _, pool), plan in zip(self._surroundings(planned.gates), planned.plans):
            use = known.get((gate, plan))
            if use is None:
                step, wires = self.builder.step(plan), places_of(gate)
                use = Use(step, wires + pool.lend(step.ancillas, wires) if step.ancillas else wires)
                if not step.ancillas or not (self._zeros or self._disposable):
                    known[gate, plan] = use
            uses.append(use)
        return Stage(planned.edits, uses)

    def _plans(self, gates: Sequence[Gate]) -> list[Plan]:
        known: dict[tuple[Gate, Supply | None], Plan] = {}
        plans = []
        for gate, supply, _ in self._surroundings(gates):
            plan = known.get((gate, supply))
            if plan is None:
                offered = supply or Supply(borrowed=len(self.program.wires) - gate.width)
                plan = known[gate, supply] = self.planner.plan(shape_of(gate), offered)
            plans.append(plan)
        return plans

    def _surroundings(self, gates: Sequence[Gate]) -> Iterator[tuple[Gate, Supply | None, Pool]]:
        """Each gate with the wires around it. The supply is None where all of them can only be borrowed."""
        everything = [range(len(self.program.wires))]
        plain = Pool([], everything, [], [])
        if not (self._zeros or self._disposable):
            yield from ((gate, None, plain) for gate in gates)
            return
        released: dict[int, list[int]] = {}
        last_use = (
            {wire: place for place, gate in enumerate(gates) for wire in gate.touched} if self._disposable else {}
        )
        for wire in self._disposable:
            released.setdefault(last_use.get(wire, -1) + 1, []).append(wire)
        tracker = ZeroTracker(self._zeros)
        burner = last_wide(gates)
        free_zeros: set[int] = set()
        garbage: set[int] = set()
        for place, gate in enumerate(gates):
            for wire in released.get(place, ()):
                (free_zeros if wire in tracker.zeros else garbage).add(wire)
            burnable = free_zeros if place == burner else set()
            if burnable:
                tracker.forget(burnable)
            clean = len(tracker.zeros) - len(tracker.zeros.intersection(gate.touched))
            borrowed = len(self.program.wires) - gate.width - clean - len(burnable) - len(garbage)
            supply = Supply(clean, borrowed, len(burnable), len(garbage))
            yield gate, supply, Pool([tracker.zeros], everything, [burnable], [garbage])
            garbage |= burnable
            tracker.apply(gate)
