"""Lists of gates that are the same once their macros are inlined."""

from __future__ import annotations

from collections.abc import Sequence

from qudit_dsl.check.kernel.linear_form import distinct_gates
from qudit_dsl.circuit.blocks import Composite, Statement, as_statement, flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import bare


def unfolds_to(gate: Gate, body: Sequence[Gate]) -> bool:
    action = gate.action
    return isinstance(action, Composite) and are_inlined(body, [action.call(gate.wires, gate.controls).opened()])


def are_inlined(gates: Sequence[Gate], statements: Sequence[Statement]) -> bool:
    """Whether the gates are those of the statements, but for macro calls that are kept whole."""
    kept = {gate.action.macro for gate in map(bare, distinct_gates(gates)) if isinstance(gate.action, Composite)}
    if gates is statements or same_gates(gates, flatten(statements, kept.__contains__)):
        return True
    calls = list(map(as_statement, gates))
    return same_gates(*([g for g in flatten(side) if not bare(g).action.is_identity] for side in (calls, statements)))


def same_gates(first: Sequence[Gate], second: Sequence[Gate]) -> bool:
    """Controls may stand in any order."""
    if first == second:
        return True
    pairs = dict(zip(zip(map(id, first), map(id, second)), zip(first, second))).values()
    return len(first) == len(second) and all(
        a[:2] == b[:2] and sorted(a.controls) == sorted(b.controls) for a, b in pairs
    )
