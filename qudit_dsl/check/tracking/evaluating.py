"""What following values cannot tell of a wire is put as a claim that two circuits are equal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from qudit_dsl.check.budget import Effort, Undecided
from qudit_dsl.check.claims import Claim, decide
from qudit_dsl.check.running import output_of
from qudit_dsl.check.tokens import tokens_of, unitaries_in
from qudit_dsl.check.verdict import Counterexample, Equal, Method, Output, together
from qudit_dsl.circuit.actions import add_constant
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import Classical, as_unitary
from qudit_dsl.circuit.unitaries import Named
from qudit_dsl.circuit.wires import Kind, Wire


def decide_unchanged(
    wires: Sequence[Wire], statements: Sequence[Statement], watched: Sequence[int], effort: Effort
) -> Equal | Counterexample:
    """Whether each watched wire ends at the level that it started from, on every allowed input.

    Statements that measure must be plain gates.
    """
    if not watched:
        return Equal(Method.SAME_GATES)
    if any(isinstance(item, Gate) and isinstance(item.action, Classical) for item in statements):
        wires, statements = as_unitary(wires, cast(Sequence[Gate], statements))
    tokens = tokens_of(statements, effort)
    if not unitaries_in(tokens):
        kept = set(watched)
        wires = [_with_output(wire, index in kept) for index, wire in enumerate(wires)]
        result = decide(Claim(wires, [], statements), effort)
        return result._replace(labels=("wanted", "output")) if isinstance(result, Counterexample) else result

    # With amplitudes, a wire keeps its level just if the circuit commutes with the clock gate on it.
    wires = [_with_output(wire, True) for wire in wires]
    results = []
    for wire in watched:
        clock = Gate(Named(wires[wire].dim, "Z", False), (wire,))
        result = decide(Claim(wires, [clock, *statements], [*statements, clock]), effort)
        if isinstance(result, Counterexample):
            output = output_of(tokens, [wire.dim for wire in wires], result.input, effort)
            return result._replace(left={result.input: 1}, right=output, wire=wire, labels=("wanted", "output"))
        # The clock's phases lie at least 4/d apart, and an amplitude that strays is lost once and gained once.
        results.append(result._replace(error=result.error * wires[wire].dim / 2))
        if wires[wire].dim > 6 and results[-1].error > effort.tolerance:  # Up to d = 6 they lie at least 1 apart.
            raise Undecided(
                f"rounding may take wire {wires[wire].name} more than {effort.tolerance} from its level",
                "Give the matrices more digits or exact entries, or allow more with `--tolerance`.",
            )
    return together(results)


def decide_held(
    wires: Sequence[Wire], gates: Sequence[Gate], wire: int, levels: Levels, effort: Effort
) -> Equal | Counterexample:
    """Whether the wire ends on one of the levels, on every allowed input."""
    if wires[wire].levels == levels and len(levels) == 1:
        return decide_unchanged(wires, gates, [wire], effort)
    wires, gates = as_unitary(wires, gates)
    others = tuple([level for level in range(wires[wire].dim) if level not in levels])
    alarm = Gate(add_constant(3, 1), (len(wires),), ((wire, others),))
    result = decide_unchanged([*wires, Wire("", 3, Kind.CLEAN)], [*gates, alarm], alarm.wires, effort)
    if isinstance(result, Equal):
        return result
    start = result.input[:-1]
    output: Output = {state[:-1]: amplitude for state, amplitude in result.right.items()}
    wanted: Output = {(*start[:wire], levels[0], *start[wire + 1 :]): 1}
    return Counterexample(result.names[:-1], start, wanted, output, wire, result.labels, result.distance)


def _with_output(wire: Wire, counts: bool) -> Wire:
    if wire.kind.starts_at_zero:
        return wire._replace(kind=Kind.CLEAN if counts else Kind.BURNABLE)
    return wire._replace(kind=Kind.DATA if counts else Kind.GARBAGE)
