"""The machine that a circuit is compiled for."""

from __future__ import annotations

from typing import NamedTuple

from qudit_dsl.circuit.shapes import Shape
from qudit_dsl.target.costs import Cost, Measure
from qudit_dsl.target.gate_sets import GateSet


class Target(NamedTuple):
    """Its gates, and what to spend least of."""

    gate_set: GateSet
    measure: Measure = Measure.GATES

    def cost(self, shape: Shape) -> Cost | None:
        """None for a gate that the machine lacks."""
        price = self.gate_set.price(shape)
        return None if price is None else Cost.of_gate(shape.gate, price, self.measure)
