"""Showing two circuits that measure equal, by claims with no measurement. None of this can refute.

If both make the same measurements and resets in the same order, it is enough that the gates between each two are equal,
up to a phase, for any values of the outcomes. Those gates meet only the levels that the first circuit can have left on
each wire, and so far the second has left the same.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import zip_longest

from qudit_dsl.check.budget import Effort
from qudit_dsl.check.claims import Claim, decide_phase
from qudit_dsl.check.tracking.numbering import Values
from qudit_dsl.check.verdict import Equal, Refuted, together
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import as_unitary, bare, collapses, outcome_of, split_closing, tests_of
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.circuit.wires import Kind, Wire

Sides = tuple[Sequence[Gate], Sequence[Gate]]


def without_unseen_phases(wires: Sequence[Wire], gates: Sequence[Gate]) -> list[Gate]:
    """Without the diagonal gates that no outcome or final state shows.

    To measure a wire, reset it or throw it away destroys the coherence between its levels. That may as well happen
    earlier or later, as long as no gate changes the level. A diagonal gate on such wires does nothing.
    """
    before = _dephased(gates, {place for place, wire in enumerate(wires) if len(wire.levels) == 1})
    after = _dephased(gates[::-1], {place for place, wire in enumerate(wires) if wire.kind.ends_anywhere})
    return [
        gate
        for gate, early, late in zip(gates, before, after[::-1])
        if not (bare(gate).action.is_diagonal and len(early | late) == gate.width)
    ]


def _dephased(gates: Sequence[Gate], wires: set[int]) -> list[set[int]]:
    """For each gate, its wires that have no coherence when it comes. `wires` has those at the start."""
    found = []
    for gate in gates:
        found.append(wires.intersection(gate.touched))
        if collapses(gate):
            wires.update(() if tests_of(gate) else gate.wires)
        elif isinstance(bare(gate).action, Unitary) or len(found[-1]) < gate.width:  # Else it is a classical gate.
            wires.difference_update(bare(gate).changed)
    return found


def before_closing(wires: Sequence[Wire], sides: Sides) -> tuple[Sequence[Wire], Sides]:
    """Without the closing measurements, if each outcome gets the same wires from those in both circuits.

    A wire that is measured is then compared, even if it is garbage.
    """
    (left, ours), (right, theirs) = map(split_closing, sides)
    same = _sources(wires, left, ours, right) == _sources(wires, right, theirs, left)
    seen = {gate.wires[0] for gate in (*ours, *theirs) if wires[gate.wires[0]].kind.ends_anywhere}
    kept = {place: Kind.CLEAN if wires[place].kind.starts_at_zero else Kind.DATA for place in seen}
    compared = [wire._replace(kind=kept.get(place, wire.kind)) for place, wire in enumerate(wires)]
    return (compared, (left, right)) if same else (wires, sides)


def _sources(
    wires: Sequence[Wire], gates: Sequence[Gate], closing: Sequence[Gate], others: Sequence[Gate]
) -> dict[str | None, list[int]]:
    """A clean wire that the other circuit leaves alone ends at 0 if the two are equal. To measure it into an outcome
    that is still 0 does nothing."""
    busy = {wire for gate in set(others) for wire in gate.written}
    written = set(map(outcome_of, set(gates)))
    sources = defaultdict(list)
    for gate in closing:
        name, wire = outcome_of(gate), gate.wires[0]
        if wires[wire].kind is not Kind.CLEAN or wire in busy or name in written:
            sources[name].append(wire)
            written.add(name)
    return sources


def decide_by_pieces(wires: Sequence[Wire], sides: Sides, effort: Effort) -> Equal | None:
    (ours, cuts), (theirs, their_cuts) = map(_cut, sides)
    if cuts != their_cuts:
        return None
    values, parts, top = Values(wires, effort), [], max(wire.dim for wire in wires)
    known: dict[Hashable, Equal] = {}
    for left, right, cut in zip_longest(ours, theirs, cuts):
        if left != right:
            used = sorted({wire for gate in {*left, *right} for wire in gate.touched})
            own = [Wire(wires[wire].name, wires[wire].dim, promise=values.held(wire)) for wire in used]
            names = list(dict.fromkeys(name for gate in [*left, *right] for name, _ in tests_of(gate)))
            places = {wire: place for place, wire in enumerate(used)}
            (own, one), (_, other) = (
                as_unitary(own, [g.moved(places) for g in side], names, top) for side in (left, right)
            )
            key = tuple([wire[1:] for wire in own]), tuple(one), tuple(other)
            try:
                known[key] = known.get(key) or decide_phase(Claim(own, one, other), effort, True)[0]
            except Refuted:
                return None
            parts.append(known[key])
        for gate in [*left, cut] if cut else ():
            values.apply(gate)
    equal = together(parts)
    return equal if equal.error <= effort.tolerance else None


def _cut(gates: Sequence[Gate]) -> tuple[list[list[Gate]], list[Gate]]:
    pieces, cuts = [list[Gate]()], []
    for gate in gates:
        if collapses(gate):
            cuts.append(gate)
            pieces.append([])
        else:
            pieces[-1].append(gate)
    return pieces, cuts
