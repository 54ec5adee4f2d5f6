"""What makes a gate well formed. A proof about any other would mean nothing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from qudit_dsl.check.verdict import Refuted
from qudit_dsl.circuit.actions import Action, Exchange, Permutation, Shift, Table
from qudit_dsl.circuit.gates import Gate, Levels


def are_distinct_wires(wires: Sequence[int], width: int) -> bool:
    return len(set(wires)) == len(wires) > 0 and min(wires) >= 0 and max(wires) < width


def check_gate(gate: Gate, dim: int, width: int) -> None:
    if flaw := flaw_of(gate, dim, width):
        raise Refuted(f"a gate is not well formed: {flaw}")


def flaw_of(gate: Gate, dim: int, width: int) -> str | None:
    action = gate.action
    if not are_distinct_wires(gate.touched, width) or not len(gate.wires) == action.width > 0:
        return "it repeats a wire, or does not fit its wires"
    if action.dim != dim:
        return f"it is for d = {action.dim}, in a circuit with d = {dim}"
    if not _is_reversible(action):
        return "it is not a permutation of its basis states"
    if not all(_is_test(levels, dim) for levels in {levels for _, levels in gate.controls}):
        return "a control does not list some of its wire's levels in rising order"
    return None


@lru_cache(maxsize=256)
def _is_reversible(action: Action) -> bool:
    if isinstance(action, Permutation | Table):
        states = action.dim ** min(action.width, 64)
        return len(action.images) == states and sorted(action.images) == list(range(states))
    if isinstance(action, Exchange):
        levels = action.first + action.second
        return len(action.first) == len(action.second) and all(0 <= level < action.dim for level in levels)
    return not isinstance(action, Shift) or action.sign in (1, -1)


@lru_cache(maxsize=256)
def _is_test(levels: Levels, dim: int) -> bool:
    return 0 < len(levels) < dim and levels == tuple([level for level in range(dim) if level in levels])
