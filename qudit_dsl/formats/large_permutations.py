"""Large permutations as controlled one-wire gates, for formats that would hold them as matrices."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from qudit_dsl.circuit.actions import Action, Exchange, Shift, Table, swap_levels
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.circuit.permutations import swaps
from qudit_dsl.circuit.wires import Levels, digits_of

_MOST_STATES = 256


def narrowed(gate: Gate) -> list[Gate]:
    action = gate.action
    row = action.row_in(_SPLIT) if math.prod(action.dims[:64]) > _MOST_STATES else None
    return row(gate, action) if row else [gate]


def _by_swaps(gate: Gate, table: Table) -> list[Gate]:
    pairs = [(digits_of(a, table.dims), digits_of(b, table.dims)) for a, b in swaps(table.images)]
    return [part for pair in pairs for part in _exchanging(gate, *pair)]


_SPLIT: dict[type[Action], Callable[[Gate, Any], list[Gate]]] = {
    Shift: lambda gate, action: without_sum(gate),
    Exchange: lambda gate, action: _exchanging(gate, action.first, action.second),
    Table: _by_swaps,
}


def _exchanging(gate: Gate, first: Levels, second: Levels) -> list[Gate]:
    """The second state is moved to differ from the first on one wire only, and moved back afterwards."""
    steps = [(swap_levels(dim, a, b), wire, b) for wire, dim, a, b in zip(gate.wires, gate.action.dims, first, second)]
    *others, (swap, pivot, level) = [entry for entry in steps if not entry[0].is_identity]
    moves = [Gate(other, (wire,), ((pivot, (level,)),)) for other, wire, _ in others]
    tests = [(wire, (a,)) for wire, a in zip(gate.wires, first) if wire != pivot]
    return [*moves, Gate(swap, (pivot,), (*tests, *gate.controls)), *moves]
