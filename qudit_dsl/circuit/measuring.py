"""Measurements and resets, and what they and tests on outcomes mean.

An outcome is no wire: gates name it. So it is never an ancilla or given a site, and a test on it adds nothing to a
gate's width. `as_unitary` gives the meaning of all three.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from operator import itemgetter

from qudit_dsl.circuit.actions import Action, Shift
from qudit_dsl.circuit.gates import Gate, OutcomeTests
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import QuditError


class NotUnitaryError(QuditError):
    """A measurement or a reset is undone, or controlled by a wire."""


class Collapse(Action):
    """It is no unitary, so no rule matches it."""

    collapses = True

    @property
    def inverse(self) -> Action:
        mend = "Move it out of any `inverse`, first body of a `within`, or `else` of tests on wires."
        raise NotUnitaryError(f"{noun_of(self)} cannot be undone", [mend])


class Measurement(Collapse):
    dim: int
    outcome: str


class Reset(Collapse):
    dim: int


def noun_of(action: Action) -> str:
    """What keeps a gate with this action from being unitary, if it is not."""
    if not action.collapses:
        return "a test on an outcome"
    return "a reset" if action is Reset(action.dim) else "a measurement"


def outcomes_named(gate: Gate) -> list[str]:
    """The outcomes that a gate tests, then the one that it may write."""
    written = gate.action.outcome
    return [name for name, _ in gate.tests] + ([] if written is None else [written])


def strands(gate: Gate) -> tuple[int | str, ...]:
    """Its wires and its outcomes. Gates that share none may change places."""
    return gate.touched if gate.is_unitary else (*gate.touched, *outcomes_named(gate))


def any_classical(gates: Collection[Gate]) -> bool:
    """Whether one is not unitary. It is quick on millions."""
    return any(map(itemgetter(3), gates)) or any(action.collapses for action in set(map(itemgetter(0), gates)))


def shared_tests(gates: Iterable[Gate]) -> OutcomeTests | None:
    """The tests that all the gates have, or None if they differ or one collapses. So all run, or none does."""
    found = {None if gate.action.collapses else gate.tests for gate in gates} or {()}
    return found.pop() if len(found) == 1 else None


def closing_places(gates: Sequence[Gate], together: Sequence[Sequence[str]] = ()) -> list[int]:
    """The places of the terminal measurements: those that may all wait until any relabelling at the end.

    No later gate has the wire or the outcome of one, except another of them. Outcomes that are measured
    `together`, as the digits of one of Cirq's keys are, wait only if all of them can.
    """
    mates = [names for names in together if len(names) > 1]
    held: set[str] = set()
    while True:
        places = _waiting_places(gates, held)
        times = Counter([gates[place].action.outcome for place in places if mates])
        more = {name for names in mates if len({times[name] for name in names}) > 1 for name in names}
        if not more:
            return places
        held |= more


def _waiting_places(gates: Sequence[Gate], held: set[str]) -> list[int]:
    places: list[int] = []
    busy: set[int | str] = set()
    for place in reversed(range(len(gates))):
        action, wires, _, tests = gate = gates[place]
        if action.outcome and not tests and action.outcome not in held and busy.isdisjoint((*wires, action.outcome)):
            places.append(place)
        elif busy or not gate.only_relabels:
            busy.update(strands(gate))
    return places[::-1]


def split_closing(gates: Sequence[Gate], together: Sequence[Sequence[str]] = ()) -> tuple[list[Gate], list[Gate]]:
    """The other gates, and then the closing measurements. Each has followed its wire through any relabelling."""
    closing = set(closing_places(gates, together))
    others, measured = [], []
    ends: dict[int, int] = {}
    for place in reversed(range(len(gates))):
        action, wires, _, _ = gate = gates[place]
        if place in closing:
            measured.append(Gate(action, (ends.get(wires[0], wires[0]),)))
            continue
        others.append(gate)
        if action.is_relabelling:  # If it moves a closing measurement's wire, it stands at the end.
            ends[wires[0]], ends[wires[1]] = ends.get(wires[1], wires[1]), ends.get(wires[0], wires[0])
    return others[::-1], measured[::-1]


def as_unitary(
    wires: Sequence[Wire], gates: Sequence[Gate], earlier: Sequence[str] = (), top: int = 2
) -> tuple[list[Wire], list[Gate]]:
    """The meaning, as a circuit with no measurement on these wires and new clean ones.

    A measurement adds its wire to a new one, which tests then read. A reset moves its wire into a new one that is
    never seen again. An outcome that is measured again is first reset in that way. The `earlier` outcomes may start at
    any value below `top`, or below the largest dimension.
    """
    wires, result = list(wires), list[Gate]()
    top = max([top, *(wire.dim for wire in wires)])
    places = {name: place for place, name in enumerate(earlier, len(wires))}
    wires += [Wire(f"outcome {name}", top) for name in earlier]
    emptied: Counter[int] = Counter()

    def new_wire(name: str, dim: int) -> int:
        wires.append(Wire(name, dim, Kind.CLEAN))
        return len(wires) - 1

    def adding(source: int, target: int, sign: int = 1) -> Gate:
        return Gate(Shift((wires[source].dim, wires[target].dim), sign), (source, target))

    def emptying(wire: int) -> list[Gate]:
        emptied[wire] += 1
        hidden = new_wire(f"lost{emptied[wire]}({wires[wire].name})", wires[wire].dim)
        return [adding(wire, hidden), adding(hidden, wire, -1)]

    for gate in gates:
        if gate.is_unitary:
            result.append(gate)
            continue
        tests = [(name, tuple([level for level in levels if level < top])) for name, levels in gate.tests]
        if not all(levels if name in places else 0 in levels for name, levels in tests):
            continue
        more = tuple([(places[name], levels) for name, levels in tests if name in places and len(levels) < top])
        inner, name = gate.unconditional, gate.action.outcome
        parts = emptying(inner.wires[0]) if inner.action.collapses and name is None else [inner]
        if name is not None:
            parts = emptying(places[name]) if name in places else []
            places[name] = places[name] if name in places else new_wire(f"outcome {name}", top)
            parts.append(adding(inner.wires[0], places[name]))
        result += [part._replace(controls=part.controls + more) for part in parts]
    return wires, result
