"""Rules of inference on what a wire holds: that it is given back, or that it ends on some levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.inference import with_output
from qudit_dsl.check.kernel.linear_form import Op, gates_of, linear_form, unitaries_in, written_by
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Prove, Refuted, Theorem, premise, together
from qudit_dsl.check.kernel.value_numbering import Values
from qudit_dsl.circuit.actions import add_constant
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import as_unitary
from qudit_dsl.circuit.unitaries import Named
from qudit_dsl.circuit.wires import Kind, Wire


class Stray(NamedTuple):
    """For the report: from the input of `example`, these statements leave `wire` on a wrong level."""

    wires: Sequence[Wire]
    statements: Sequence[Statement]
    example: object
    wire: int
    wanted: int | None = None
    """A right level, if that is not the one that it started from."""


def given_back(claim: Claim, prove: Prove, effort: Effort) -> Theorem:
    """That the watched wires end where they started. Value numbering may show it, and else a claim is made."""
    wires, doubtful = claim.wires, list(claim.watched or ())
    ops: Sequence[Op] = (
        () if not doubtful else claim.gates[1] if claim.as_channels else linear_form(claim.right, effort)
    )
    if doubtful := sorted(written_by(ops).intersection(doubtful)):
        values = Values(wires, effort)
        start = list(values.numbers)
        for gate in gates_of(ops):
            values.apply(gate)
        doubtful = [wire for wire in doubtful if values.numbers[wire] != start[wire]]
    watching = Claim(wires, [], claim.right, as_channels=claim.as_channels, watched=claim.watched or ())
    if not doubtful:
        return Theorem(watching, Equal(Method.VALUE_NUMBERING))
    unitary = as_unitary(wires, claim.gates[1]) if claim.as_channels else (wires, claim.right)
    return Theorem(watching, *_unchanged(*unitary, doubtful, prove, effort))


def _unchanged(
    wires: Sequence[Wire], statements: Sequence[Statement], watched: Sequence[int], prove: Prove, effort: Effort
) -> tuple[Equal, float]:
    """With the most by which an amplitude may stray."""
    if not unitaries_in(linear_form(statements, effort)):
        kept = set(watched)
        claim = Claim([with_output(wire, place in kept) for place, wire in enumerate(wires)], [], statements)
        try:
            return premise(claim, prove, effort).equal, 0
        except Refuted as refuted:
            raise Refuted("", Stray(wires, statements, refuted.example, refuted.example.wire)) from None

    # With amplitudes, a wire keeps its level just if the circuit commutes with the clock gate on it.
    compared, results, distances = [with_output(wire, True) for wire in wires], [], []
    for wire in watched:
        clock = Gate(Named(dim := wires[wire].dim, "Z", False), (wire,))
        try:
            commutes = premise(Claim(compared, [clock, *statements], [*statements, clock]), prove, effort)
        except Refuted as refuted:
            raise Refuted("", Stray(wires, statements, refuted.example, wire)) from None
        # The clock's phases lie at least 4/d apart, and an amplitude that strays is lost once and gained once.
        results.append(Equal(commutes.equal.methods, commutes.equal.error * dim / 2))
        distances.append(results[-1].error if dim > 6 else commutes.distance)  # Up to d = 6 they lie 1 apart or more.
        if distances[-1] > effort.tolerance:
            raise Undecided(
                f"rounding may take wire {wires[wire].name} more than {effort.tolerance} from its level",
                "Give the matrices more digits or exact entries, or allow more with `--tolerance`.",
            )
    return together(results), max(distances)


def holds_one_of(
    wires: Sequence[Wire], gates: Sequence[Gate], wire: int, levels: Levels, prove: Prove, effort: Effort
) -> Equal:
    """That the wire ends on one of the levels: a gate that acts on any other leaves a new clean wire alone."""
    wires, gates = as_unitary(wires, gates)
    if wires[wire].levels == levels and len(levels) == 1:
        return _unchanged(wires, gates, [wire], prove, effort)[0]
    others = tuple([level for level in range(wires[wire].dim) if level not in levels])
    alarm = Gate(add_constant(3, 1), (len(wires),), ((wire, others),))
    try:
        return _unchanged([*wires, Wire("", 3, Kind.CLEAN)], [*gates, alarm], alarm.wires, prove, effort)[0]
    except Refuted as refuted:
        raise Refuted("", Stray(wires, gates, refuted.example.example, wire, levels[0])) from None
