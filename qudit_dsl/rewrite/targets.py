"""The gate sets that an expansion can end in, and what their gates cost."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from qudit_dsl.circuit.actions import Permutation, Shift
from qudit_dsl.circuit.counts import count_gate
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Named, Unitary


class Cost(NamedTuple):
    """Ordered as rules are chosen."""

    t_gates: int = 0
    two_qudit: int = 0
    total: int = 0


def total_cost(parts: Iterable[tuple[Cost, int]]) -> Cost:
    t_gates = two_qudit = total = 0
    for cost, times in parts:
        t_gates += cost.t_gates * times
        two_qudit += cost.two_qudit * times
        total += cost.total * times
    return Cost(t_gates, two_qudit, total)


class Target(NamedTuple):
    title: str
    holds: Callable[[Gate], bool]
    counts_t: bool

    def cost(self, gate: Gate) -> Cost:
        counts = count_gate(gate)
        return Cost(counts.t_count if self.counts_t else 0, counts.two_qudit, counts.total)


def _is_g_gate(gate: Gate) -> bool:
    action, _, controls = gate
    if gate.width > 2 or (controls and controls[0][1] != (0,)):
        return False
    if isinstance(action, Permutation):
        return action.moved == (0, 1) if controls else len(action.moved) == 2
    return isinstance(action, Unitary) and action.width == 1


def _is_clifford_or_t(gate: Gate) -> bool:
    return not gate.controls and isinstance(gate.action, Permutation | Shift | Named)


TARGETS = {
    "g": Target("G-gates", _is_g_gate, False),
    "clifford+t": Target("Clifford+T gates", _is_clifford_or_t, True),
}
