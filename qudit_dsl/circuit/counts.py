"""Gate counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.errors import counted


@dataclass(frozen=True)
class Counts:
    """`two_qudit` counts the gates on exactly two wires, and `t_count` the T gates and their inverses."""

    two_qudit: int = 0
    total: int = 0
    t_count: int = 0
    pulses: int = field(default=0, compare=False)
    """The gates on one wire that are not free, but for T. Only an expansion knows them, so `==` leaves them out."""

    def __str__(self) -> str:
        t_gates = f", {self.t_count:,} T" if self.t_count else ""
        pulses = f", {counted(self.pulses, 'pulse')}" if self.pulses else ""
        return f"{counted(self.two_qudit, 'two-qudit gate')}, {self.total:,} in all{t_gates}{pulses}"


def is_t_gate(gate: Gate) -> bool:
    return gate.action.standard_name == "T"


def count_gates(gates: Iterable[Gate]) -> Counts:
    """Measurements and resets are no gates here."""
    counts = Counter({g: n for g, n in Counter(gates).items() if not (g.action.is_relabelling or g.action.collapses)})
    two_qudit = sum(times for gate, times in counts.items() if gate.width == 2)
    return Counts(two_qudit, counts.total(), sum(times for gate, times in counts.items() if is_t_gate(gate)))
