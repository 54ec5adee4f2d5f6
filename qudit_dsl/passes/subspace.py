"""The gates as a pass sees them that works on whole circuits: on only the levels that their wires reach."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from math import prod

from qudit_dsl.circuit.actions import Relabel
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.lifting import lifted_gates
from qudit_dsl.circuit.narrowing import PERMUTING, WITH_MATRIX, closed_sizes, narrowed, opened
from qudit_dsl.circuit.shapes import shape_with
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.passes.proposals import Part
from qudit_dsl.target import Target

_MOST_STATES_OPENED = 256
_PLAIN = frozenset(PERMUTING + WITH_MATRIX)


class Subspace:
    """So lifted qubits are qubits here. `known[n]` has the plain gates that gate n means, or None for a barrier."""

    def __init__(self, wires: Sequence[Wire], gates: Sequence[Gate], tail: Sequence[Gate], target: Target) -> None:
        self.gates, self._dims, self._target = gates, tuple([wire.dim for wire in wires]), target
        self.sizes = closed_sizes(wires, [*gates, *tail])
        self._is_whole = self.sizes == self._dims
        self.known = list(map(cache(self._plain), gates))
        self.touched = [gate.touched for gate in gates]

    def _plain(self, gate: Gate) -> list[Gate] | None:
        if self._is_whole and type(gate.action) in _PLAIN:
            return [] if gate.action.is_identity else [gate]
        if isinstance(gate.action, Composite) and prod(gate.action.dims[:64]) > _MOST_STATES_OPENED:
            return None
        plain: list[Gate] = []
        for inner in opened(gate):
            is_known = isinstance(inner.action, PERMUTING + WITH_MATRIX) and not isinstance(inner.action, Relabel)
            if not is_known or (parts := narrowed(inner, self.sizes)) is None:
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

    def part(self, nodes: Sequence[int], new: Iterable[Gate] | None) -> Part:
        """That puts narrow gates in place of these nodes, or with None, leaves them."""
        return Part(None if new is None else [part for gate in new for part in lifted_gates(gate, self._dims)], nodes)
