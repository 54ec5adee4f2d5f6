"""Large permutations as controlled one-wire gates, for formats that would hold them as matrices."""

from __future__ import annotations

import math

from qudit_dsl.circuit.actions import Exchange, Shift, Table, swap_levels
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.circuit.permutations import cycles
from qudit_dsl.circuit.wires import Levels, digits_of

_MOST_STATES = 256


def narrowed(gate: Gate) -> list[Gate]:
    action = gate.action
    if math.prod(action.dims[:64]) > _MOST_STATES:
        match action:
            case Shift():
                return without_sum(gate)
            case Exchange(_, first, second):
                return _exchanging(gate, first, second)
            case Table(dims, images):
                pairs = [(cycle[0], state) for cycle in cycles(images) for state in cycle[1:]]
                return [part for a, b in pairs for part in _exchanging(gate, digits_of(a, dims), digits_of(b, dims))]
    return [gate]


def _exchanging(gate: Gate, first: Levels, second: Levels) -> list[Gate]:
    """The second state is moved to differ from the first on one wire only, and moved back afterwards."""
    swaps = [(swap_levels(dim, a, b), wire, b) for wire, dim, a, b in zip(gate.wires, gate.action.dims, first, second)]
    *others, (swap, pivot, level) = [entry for entry in swaps if not entry[0].is_identity]
    moves = [Gate(other, (wire,), ((pivot, (level,)),)) for other, wire, _ in others]
    tests = [(wire, (a,)) for wire, a in zip(gate.wires, first) if wire != pivot]
    return [*moves, Gate(swap, (pivot,), (*tests, *gate.controls)), *moves]
