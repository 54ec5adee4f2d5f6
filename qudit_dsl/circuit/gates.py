"""A gate: an action on some wires, under controls and tests on outcomes. Wires are positions in a circuit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from qudit_dsl.circuit.actions import Action, Relabel
from qudit_dsl.circuit.wires import Levels as Levels

Control = tuple[int, Levels]
"""A wire, and the levels on which it passes. Its dimension is known from the circuit around it."""

OutcomeTests = tuple[tuple[str, Levels], ...]
"""Outcomes in the order of their names, each with the values on which it passes."""


class Gate(NamedTuple):
    """No wire stands twice in a gate, and each control both passes and fails on some level.

    The action says nothing of the tests. Code that takes a gate for a matrix or a permutation must first see that it
    `is_unitary`, and code that builds a gate from the parts of another must keep them.
    """

    action: Action
    wires: tuple[int, ...]
    controls: tuple[Control, ...] = ()
    tests: OutcomeTests = ()

    @property
    def is_unitary(self) -> bool:
        """Whether it neither measures, resets, nor tests an outcome."""
        return not (self.tests or self.action.collapses)

    @property
    def only_relabels(self) -> bool:
        """Whether its wires change their names, whatever any wire or outcome holds."""
        return self.action.is_relabelling and not (self.controls or self.tests)

    @property
    def unconditional(self) -> Gate:
        """What it does when its tests pass."""
        return Gate(*self[:3]) if self.tests else self

    def under(self, tests: Iterable[tuple[str, Levels]]) -> Gate:
        """With these tests too, which must be on other outcomes than its own."""
        more = tuple(tests)
        return Gate(*self[:3], tuple(sorted(self.tests + more))) if more else self

    @property
    def touched(self) -> tuple[int, ...]:
        """The action's wires, then the controls'."""
        _, wires, controls, _ = self
        if len(controls) < 2:  # Nearly every gate, for which a loop is slow.
            return (*wires, controls[0][0]) if controls else wires
        return wires + tuple([wire for wire, _ in controls])

    @property
    def width(self) -> int:
        return len(self.wires) + len(self.controls)

    @property
    def written(self) -> tuple[int, ...]:
        """The wires that the gate may change."""
        return self.wires[self.action.sources :]

    @property
    def changed(self) -> tuple[int, ...]:
        """The wires whose level it may change."""
        return () if self.action.is_diagonal else self.written

    @property
    def inverse(self) -> Gate:
        return Gate(self.action.inverse, self.wires, self.controls, self.tests)

    def moved(self, places: Sequence[int] | Mapping[int, int]) -> Gate:
        """The same gate with wire w on `places[w]`."""
        action, wires, controls, tests = self
        if len(wires) == 1 >= len(controls):  # Nearly every gate, for which loops and `Gate(…)` are slow.
            only = ((places[controls[0][0]], controls[0][1]),) if controls else ()
            return tuple.__new__(Gate, (action, (places[wires[0]],), only, tests))
        return Gate(
            action,
            tuple([places[wire] for wire in wires]),
            tuple([(places[wire], levels) for wire, levels in controls]) if controls else (),
            tests,
        )


def undone(gates: Sequence[Gate]) -> list[Gate]:
    return [gate.inverse for gate in reversed(gates)]


def relabelling(ends: Sequence[int], dims: Sequence[int]) -> list[Gate]:
    """The gates that give each wire w its name back, if it has ended in the place of wire `ends[w]`."""
    places, gates = list(ends), []
    holders = {place: wire for wire, place in enumerate(places)}
    for wire, place in enumerate(places):
        if place != wire:
            gates.append(Gate(Relabel.of(dims[wire]), (wire, place)))
            holders[place], places[holders[wire]] = holders[wire], place
    return gates


def ends_of(relabels: Sequence[Gate], width: int) -> list[int]:
    """The inverse of `relabelling`: in whose place each wire has ended, before these gates."""
    ends = list(range(width))
    for first, second in (gate.wires for gate in relabels):
        ends[first], ends[second] = ends[second], ends[first]
    return ends
