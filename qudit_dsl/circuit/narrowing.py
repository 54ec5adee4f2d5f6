"""A circuit on only the levels that its wires can reach, as qubits are that were lifted into qutrits.

If every gate keeps each wire w below level `sizes[w]`, no amplitude ever stands on a higher one. The circuit then does
to such inputs just what its narrowed gates do on wires of those sizes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.blocks import inlined
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Dims, Wire


def closed_sizes(wires: Sequence[Wire], gates: Iterable[Gate]) -> Dims:
    """Sizes that hold the promised levels, and that no gate leads out of. With no promise they are the dimensions.

    A measurement keeps its wire's level, and a reset lowers it.
    """
    if not any(wire.promise for wire in wires):
        return tuple([wire.dim for wire in wires])
    sizes = [min(wire.dim, max(2, wire.levels[-1] + 1)) for wire in wires]
    users: list[list[Gate]] = [[] for _ in wires]
    waiting = list({part for gate in set(gates) if not gate.action.collapses for part in inlined(gate)})
    for gate in waiting:
        for wire in gate.wires:
            users[wire].append(gate)
    while waiting:
        gate = waiting.pop()
        if _narrowed_action(gate.action, tuple([sizes[wire] for wire in gate.wires])) is None:
            for wire in gate.written:
                if sizes[wire] < wires[wire].dim:
                    sizes[wire] = wires[wire].dim
                    waiting += users[wire]
    return tuple(sizes)


def narrowed(gate: Gate, sizes: Sequence[int]) -> list[Gate] | None:
    """The gate on wires of these sizes, or [] if it does nothing there. None if it may lead out of them."""
    action = _narrowed_action(gate.action, tuple([sizes[wire] for wire in gate.wires]))
    if action is None:
        return None
    passing = [(wire, tuple([level for level in levels if level < sizes[wire]])) for wire, levels in gate.controls]
    if action.is_identity or not all(levels for _, levels in passing):
        return []
    return [Gate(action, gate.wires, tuple([test for test in passing if len(test[1]) < sizes[test[0]]]), gate.tests)]


@lru_cache(maxsize=4096)
def _narrowed_action(action: Action, sizes: Dims) -> Action | None:
    return action if sizes == action.dims else action.narrowed(sizes)
