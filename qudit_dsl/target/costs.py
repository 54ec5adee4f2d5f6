"""What a circuit costs, and which cost matters most."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple

from qudit_dsl.circuit.counts import Counts, is_t_gate
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.errors import QuditError


class Measure(StrEnum):
    """What to spend least of."""

    GATES = "gates"
    DEPTH = "depth"

    @classmethod
    def named(cls, name: str) -> Measure:
        if name not in tuple(cls):
            raise QuditError(f"`{name}` cannot be minimized", [f"Choose {' or '.join(cls)}."])
        return cls(name)


class Cost(NamedTuple):
    """Ordered as rules are chosen. The price is the sum of what the gate set asks for each gate."""

    depth: int = 0
    """Left at 0 unless it is the measure."""
    price: int = 0
    two_qudit: int = 0
    total: int = 0
    t_count: int = 0
    pulses: int = 0

    @classmethod
    def of_gate(cls, gate: Gate, price: int = 0, measure: Measure = Measure.GATES) -> Cost:
        two_qudit = int(gate.width == 2)
        return cls(
            two_qudit * (measure is Measure.DEPTH),
            price,
            two_qudit,
            1,
            int(is_t_gate(gate)),
            int(price > 0 and not two_qudit and not is_t_gate(gate)),
        )

    @property
    def coarse(self) -> tuple[int, ...]:
        """Without the count of all gates, which merging the gates on one wire will change anyway."""
        return self.depth, self.price, self.two_qudit

    @property
    def counts(self) -> Counts:
        """What users see of it."""
        return Counts(self.two_qudit, self.total, self.t_count, self.pulses)


def total_cost(parts: Iterable[tuple[Cost, int]], depth: int = 0) -> Cost:
    """The sum of some costs, each taken a number of times. Depths do not add up, so that is given."""
    price = two_qudit = total = t_count = pulses = 0
    for cost, times in parts:
        price += cost.price * times
        two_qudit += cost.two_qudit * times
        total += cost.total * times
        t_count += cost.t_count * times
        pulses += cost.pulses * times
    return Cost(depth, price, two_qudit, total, t_count, pulses)


def layers(gates: Sequence[Gate], depths: Iterable[int]) -> int:
    """The depth of a list, if each gate holds all of its wires for as long as its own depth."""
    times: dict[int, int] = {}
    for gate, depth in zip(gates, depths):
        if depth:
            wires = gate.touched
            times.update(dict.fromkeys(wires, depth + max([times.get(wire, 0) for wire in wires])))
    return max(times.values(), default=0)
