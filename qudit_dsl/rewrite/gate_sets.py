"""A gate set: the gates that an expansion may end in, and their prices, as a rule file declares them."""

from __future__ import annotations

from qudit_dsl.circuit.actions import Shift, add_constant, swap_levels
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.unitaries import Named
from qudit_dsl.language.rule_files import RuleFile
from qudit_dsl.rewrite.matching import matches, may_match
from qudit_dsl.rewrite.shapes import Shape, shape_with


class GateSet:
    def __init__(self, file: RuleFile) -> None:
        self.file = file
        self.title, *self.notes = file.notes or [f"the gates of {file.source.name}"]
        self._prices: dict[Shape, int | None] = {}

    @property
    def counts_t(self) -> bool:
        """Whether T gates are what it pays for."""
        return bool(self.price(shape_with(Named(3, "T", False), ())))

    def has_gates_at(self, dim: int) -> bool:
        """Whether some permutation or unitary of one wire of this dimension is native."""
        actions = (swap_levels(dim, 0, 1), add_constant(dim, 1), Named(dim, "H", False))
        return any(self.price(shape_with(action, ())) is not None for action in actions)

    def price(self, shape: Shape) -> int | None:
        """None for a gate that is not native."""
        if shape.width > 2 or isinstance(shape.action, Composite):
            return None
        if shape not in self._prices:
            # The inverse of a sum, or of a named gate such as T, comes with it.
            gates = [shape.gate, shape.gate.inverse][: 1 + isinstance(shape.action, Named | Shift)]
            prices = [
                native.price(env, shape.width)
                for gate in gates
                for dim in set(shape.dims)
                for native in self.file.natives(dim)
                if may_match(native, [type(shape.action)])
                for env in matches(native, [gate], shape.dims)
                if isinstance(env, dict)
            ]
            self._prices[shape] = min(prices, default=None)
        return self._prices[shape]
