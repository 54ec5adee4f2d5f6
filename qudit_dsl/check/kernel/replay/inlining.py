"""Lists of gates that are the same once their macros are inlined."""

from __future__ import annotations

from collections.abc import Sequence

from qudit_dsl.check.kernel.linear_form import distinct_gates
from qudit_dsl.circuit.blocks import Call, Statement, as_statement, flatten
from qudit_dsl.circuit.gates import Gate


def unfolds_to(gate: Gate, body: Sequence[Gate]) -> bool:
    call = as_statement(gate)
    return isinstance(call, Call) and are_inlined(body, [call.opened()])


def are_inlined(gates: Sequence[Gate], statements: Sequence[Statement]) -> bool:
    """Whether the gates are those of the statements, but for macro calls that are kept whole."""
    kept = {gate.action.macro for gate in distinct_gates(gates) if gate.action.macro}
    if gates is statements or same_gates(gates, flatten(statements, kept.__contains__)):
        return True
    calls = list(map(as_statement, gates))
    return same_gates(*([g for g in flatten(side) if not g.action.is_identity] for side in (calls, statements)))


def same_gates(first: Sequence[Gate], second: Sequence[Gate]) -> bool:
    """Controls may stand in any order."""
    if first == second:
        return True
    pairs = dict(zip(zip(map(id, first), map(id, second)), zip(first, second))).values()
    return len(first) == len(second) and all(
        a[:2] == b[:2] and a.tests == b.tests and sorted(a.controls) == sorted(b.controls) for a, b in pairs
    )
