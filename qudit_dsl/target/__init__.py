"""The machine that a circuit is compiled for."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from qudit_dsl.circuit.shapes import Shape
from qudit_dsl.target.costs import Cost, Measure
from qudit_dsl.target.gate_sets import GateSet

if TYPE_CHECKING:
    from qudit_dsl.target.coupling import CouplingMap


class Target(NamedTuple):
    """Its gates, its coupling map, and what to spend least of."""

    gate_set: GateSet
    measure: Measure = Measure.GATES
    coupling_for: Callable[[int], CouplingMap] | None = None
    """For a number of wires. None if nothing is to be placed."""

    def cost(self, shape: Shape) -> Cost | None:
        """None for a gate that the machine lacks."""
        price = self.gate_set.price(shape)
        return None if price is None else Cost.of_gate(shape.gate, price, self.measure)
