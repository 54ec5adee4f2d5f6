"""The gates as a pass over the whole circuit sees them: on only the levels that their wires reach.

If qubits were lifted into qutrits and no gate leads to level 2, a lifted Toffoli is a Toffoli on qubits here.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from math import prod

from qudit_dsl.circuit.blocks import inlined
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.lifting import lifted_gates
from qudit_dsl.circuit.narrowing import closed_sizes, narrowed
from qudit_dsl.circuit.shapes import shape_with
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.target import Target

_MOST_STATES_OPENED = 256


class Subspace:
    """`known[n]` has the plain gates that gate n means, or None for a barrier."""

    def __init__(self, wires: Sequence[Wire], gates: Sequence[Gate], tail: Sequence[Gate], target: Target) -> None:
        self.gates, self._dims, self._target = gates, tuple([wire.dim for wire in wires]), target
        self.sizes = closed_sizes(wires, [*gates, *tail])
        self._is_whole = self.sizes == self._dims
        self.known = list(map(cache(self._plain), gates))

    def _plain(self, gate: Gate) -> list[Gate] | None:
        if gate.tests:
            return None
        if self._is_whole and _is_plain(gate):
            return [] if gate.action.is_identity else [gate]
        if gate.action.macro and prod(gate.action.dims[:64]) > _MOST_STATES_OPENED:
            return None
        plain: list[Gate] = []
        for inner in inlined(gate):
            if not _is_plain(inner) or (parts := narrowed(inner, self.sizes)) is None:
                return None
            plain += parts
        return plain

    def takes_matrices(self) -> bool:
        """Whether the target can build any gate on one wire."""
        samples = [shape_with(Phase(dim, 0, 1.0), ()) for dim in set(self._dims)]
        gate_set = self._target.gate_set
        return all(gate_set.takes_any_one_wire_gate(shape.dims[0]) or self._target.cost(shape) for shape in samples)

    def of(self, nodes: Iterable[int]) -> list[Gate]:
        return [gate for node in nodes for gate in self.known[node] or ()]

    def lifted(self, gates: Iterable[Gate] | None) -> list[Gate] | None:
        """Gates of the subspace as gates on the whole wires. None stays None."""
        return None if gates is None else [part for gate in gates for part in lifted_gates(gate, self._dims)]


def _is_plain(gate: Gate) -> bool:
    return gate.action.is_explicit and not gate.action.is_relabelling
