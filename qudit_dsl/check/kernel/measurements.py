"""Rules of inference that take measurements out of a claim about channels.

They rest on the principle of deferred measurement (Nielsen and Chuang, section 4.4): `measure a into m` means adding
`a` to a new clean wire, which later tests read.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.inference import moved, with_output
from qudit_dsl.check.kernel.theorems import Claim, Method, Prove, Theorem, premise, together
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import as_unitary, split_closing
from qudit_dsl.circuit.wires import Kind, Wire


def _from(simpler: Claim, claim: Claim, method: Method, prove: Prove, effort: Effort) -> Theorem:
    """Measurements may magnify the premise's distance, so only its error carries over."""
    equal = together([premise(simpler, prove, effort).equal], method)
    return Theorem(Claim(claim.wires, claim.left, claim.right, as_channels=True), equal)


def by_deferring(claim: Claim, prove: Prove, effort: Effort) -> Theorem:
    """It is enough that the two meanings are equal as unitaries, up to a phase.

    That includes the wires which take what a reset forgets. Beside garbage, those are garbage too.
    """
    named = [wire._replace(name=str(place)) for place, wire in enumerate(claim.wires)]
    (ours, left), (theirs, right) = (as_unitary(named, side) for side in claim.gates)
    wires = {wire.name: wire for wire in ours + theirs}
    places, has_garbage = {name: n for n, name in enumerate(wires)}, any(wire.kind.ends_anywhere for wire in named)
    loose = [
        with_output(wire, False) if has_garbage and name.startswith("lost") else wire for name, wire in wires.items()
    ]
    unitary = Claim(loose, left, moved(right, [places[wire.name] for wire in theirs]), up_to_phase=True)
    return _from(unitary, claim, Method.DEFERRED_MEASUREMENT, prove, effort)


def without_closing(claim: Claim, prove: Prove, effort: Effort) -> Theorem:
    """The closing measurements are left out, if each outcome gets the same wires from them on both sides.

    A wire that they measure is then compared, even if it is garbage.
    """
    (left, ours), (right, theirs) = map(split_closing, claim.gates)
    if _sources(claim.wires, left, ours, right) != _sources(claim.wires, right, theirs, left):
        return premise(claim, prove, effort)
    seen = {gate.wires[0] for gate in ours + theirs}
    wires = [with_output(wire, True) if place in seen else wire for place, wire in enumerate(claim.wires)]
    return _from(Claim(wires, left, right, as_channels=True), claim, Method.DEFERRED_MEASUREMENT, prove, effort)


def _sources(
    wires: Sequence[Wire], gates: Sequence[Gate], closing: Sequence[Gate], others: Sequence[Gate]
) -> dict[str | None, list[int]]:
    """A clean wire that the other circuit leaves alone ends at 0 if the two are equal. To measure it into an outcome
    that is still 0 does nothing."""
    busy = {wire for gate in set(others) for wire in gate.written}
    written = {gate.action.outcome for gate in set(gates)}
    sources = defaultdict(list)
    for gate in closing:
        name, wire = gate.action.outcome, gate.wires[0]
        if wires[wire].kind is not Kind.CLEAN or wire in busy or name in written:
            sources[name].append(wire)
            written.add(name)
    return sources


def by_dephasing(claim: Claim, prove: Prove, effort: Effort) -> Theorem:
    """The phases that nothing shows are left out."""
    left, right = (without_unseen_phases(claim.wires, side) for side in claim.gates)
    return _from(Claim(claim.wires, left, right, as_channels=True), claim, Method.DEPHASING, prove, effort)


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
        if not (gate.action.is_diagonal and len(early | late) == gate.width)
    ]


def _dephased(gates: Sequence[Gate], wires: set[int]) -> list[set[int]]:
    """For each gate, its wires that have no coherence when it comes. `wires` has those at the start."""
    found = []
    for gate in gates:
        found.append(wires.intersection(gate.touched))
        if gate.action.collapses:
            wires.update(() if gate.tests else gate.wires)
        elif not gate.action.permutes or len(found[-1]) < gate.width:  # Else it is a classical gate.
            wires.difference_update(gate.changed)
    return found
