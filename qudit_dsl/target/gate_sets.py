"""A gate set: the gates that an expansion may end in, and their prices, as a rule file declares them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from qudit_dsl.circuit.actions import Action, Shift, add_constant, swap_levels
from qudit_dsl.circuit.blocks import Composite, block_gate, flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.shapes import Shape, shape_of, shape_with
from qudit_dsl.circuit.unitaries import Named, unitary
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.language.rules.files import RuleFile
from qudit_dsl.language.rules.matching import matches, may_match, on_wires
from qudit_dsl.language.rules.natives import Native


class GateSet:
    def __init__(self, file: RuleFile) -> None:
        self.file = file
        self.title, *self.notes = file.notes or [f"the gates of {file.source.name}"]
        self._prices: dict[Shape, int | None] = {}
        self._fixed: dict[Dims, dict[Shape, int]] = {}

    @property
    def counts_t(self) -> bool:
        """Whether T gates are what it pays for."""
        return self._any_gate_price(3) is None and bool(self.price(shape_with(Named(3, "T", False), ())))

    def has_gates_at(self, dim: int) -> bool:
        """Whether some permutation or unitary of one wire of this dimension is native."""
        actions = (swap_levels(dim, 0, 1), add_constant(dim, 1), Named(dim, "H", False))
        return any(self.price(shape_with(action, ())) is not None for action in actions)

    def takes_any_one_wire_gate(self, dim: int) -> bool:
        return self._any_gate_price(dim) is not None

    def price(self, shape: Shape) -> int | None:
        """None for a gate that is not native."""
        if shape.width > 2 or isinstance(shape.action, Composite):
            return None
        if shape not in self._prices:
            price = self._declared_price(shape)
            if price is None:
                price = self._fixed_on(shape.dims).get(shape)
            if price is None and shape.width == 1:
                price = self._any_gate_price(shape.action.dim)
            self._prices[shape] = price
        return self._prices[shape]

    def entanglers(self, dims: Dims) -> list[Action]:
        """Native gates on two wires of some of these dimensions, each as an action with no controls."""
        found = []
        for pair in sorted({(first, second) for first in dims for second in dims}):
            usual = [shape_with(Shift(pair, 1), ()), shape_with(swap_levels(pair[0], 0, 1), (((0,), pair[1], ()),))]
            shapes = [*self._fixed_on(pair)] or [shape for shape in usual if self.price(shape) is not None]
            found += [block_gate([s.gate], (), s.dims).action if s.tests else s.action for s in shapes]
        return list(dict.fromkeys(found))

    def _declared_price(self, shape: Shape) -> int | None:
        # The inverse of a sum, or of a named gate such as T, comes with it.
        gates = [shape.gate, shape.gate.inverse][: 1 + isinstance(shape.action, Named | Shift)]
        prices = [
            native.price(env, shape.width)
            for gate in gates
            for native in self._natives(shape.dims)
            if may_match(native, [type(shape.action)])
            for env in matches(native, [gate], shape.dims)
            if isinstance(env, dict)
        ]
        return min(prices, default=None)

    def _any_gate_price(self, dim: int) -> int | None:
        """A set that names no one-wire gate has them all. One that lists its level swaps has no other permutation."""
        kinds = {native.patterns[0].gate for native in self.file.natives(dim) if native.is_on_one_wire}
        if not kinds:
            return 0
        return None if "X" in kinds and "gate" not in kinds else self._declared_price(_some_unitary(dim))

    def _natives(self, dims: Dims) -> Iterator[Native]:
        return (native for dim in set(dims) for native in self.file.natives(dim))

    def _fixed_on(self, dims: Dims) -> dict[Shape, int]:
        """The natives that have no variable. A macro of several gates becomes its matrix."""
        if dims not in self._fixed:
            self._fixed[dims] = fixed = {}
            for native in self._natives(dims):
                for order in {dims, dims[::-1]} if native.is_fixed else ():
                    if (env := on_wires(native, order)) and (gates := flatten(native.left(env))):
                        gate = gates[0] if len(gates) == 1 else _as_one(gates, order)
                        fixed[shape_of(gate, order)[0]] = native.price(env, gate.width)
        return self._fixed[dims]


def _as_one(gates: list[Gate], dims: Dims) -> Gate:
    from qudit_dsl.synthesis.unitaries.algebra import as_one_matrix

    action, wires, _ = block_gate(gates, (), dims)
    return Gate(as_one_matrix(action), wires)


@cache
def _some_unitary(dim: int) -> Shape:
    """It has no structure that a guard could ask for."""
    angles = np.arange(1, 1 + dim * dim).reshape(dim, dim) ** 1.5
    return shape_with(unitary((dim,), np.linalg.qr(np.exp(1j * angles))[0]), ())
