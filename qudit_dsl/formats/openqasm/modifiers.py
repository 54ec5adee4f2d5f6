"""`ctrl @`, `negctrl @`, `inv @` and `pow(k) @`, on gates whose qubits are 0, 1, 2, …"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Shift
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.evolutions import Evolution, parameters_of, phase
from qudit_dsl.circuit.gates import Gate, undone
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.matrices import action_matrix, gates_of_matrix
from qudit_dsl.formats.openqasm.raising import applied

_MOST_QUBITS = 6
"""Of a gate whose power is no whole number, and so needs its matrix."""


class Modifier(NamedTuple):
    """`amount` is the number of controls, or the exponent. `inv` is the power −1."""

    word: str
    amount: float

    @property
    def controls(self) -> int:
        return 0 if self.word in ("pow", "inv") else int(self.amount)


def copies(modifiers: Sequence[Modifier], width: int) -> int:
    """At most how many times the gates are written."""
    times = 1
    for modifier in reversed(modifiers):
        width += modifier.controls
        if not modifier.controls and _is_repeated(modifier.amount, width):
            times = min(times * max(1, abs(int(modifier.amount))), limits.OPENQASM_SIZE.most + 1)
    return times


def _is_repeated(exponent: float, width: int) -> bool:
    return exponent == int(exponent) and (width > 2 or abs(exponent) < 2)


def modified(gates: list[Gate], width: int, modifiers: Sequence[Modifier]) -> list[Gate]:
    """The last modifier applies first. A gate on no qubit is a global phase, which stands on qubit 0."""
    for modifier in reversed(modifiers):
        if count := modifier.controls:
            level = int(modifier.word == "ctrl")
            if not width:  # It becomes a phase on the last control.
                gates, width, count = _phase_on_level(gates, level), 1, count - 1
            controls, targets = [(wire, (level,)) for wire in range(count)], range(count, count + width)
            gates = [whole for gate in gates for whole in controlled(gate.moved(targets), controls)]
            width += count
        elif gates:
            gates = _power(gates, width, modifier.amount)
    return gates


def _phase_on_level(gates: Sequence[Gate], level: int) -> list[Gate]:
    """Of these global phases. One that is open is exp(i·angle)."""
    turns = [Gate(phase(2, level, g.action.angle), (0,)) for g in gates if isinstance(g.action, Evolution)]
    factors = [action_matrix(gate.action)[0, 0] for gate in gates if not isinstance(gate.action, Evolution)]
    return turns + gates_of_matrix(np.diag(np.where(np.arange(2) == level, np.prod(factors), 1 + 0j)), (2,))


def _power(gates: list[Gate], width: int, exponent: float) -> list[Gate]:
    if _is_repeated(exponent, width) or (exponent == int(exponent) and parameters_of(gates)):
        limits.OPENQASM_SIZE.enforce(len(gates) * abs(int(exponent)))
        return (undone(gates) if exponent < 0 else gates) * abs(int(exponent))
    if len(gates) == 1 and gates[0].controls and not isinstance(gates[0].action, Shift):
        action, wires, controls = gates[0]
        inner = _power([Gate(action, tuple(range(len(wires))))], len(wires), exponent)
        return [whole for gate in inner for whole in controlled(gate.moved(wires), controls)]
    if width > _MOST_QUBITS or abs(exponent) > 2**20:
        mend = "Write the gate for that power, or raise a gate with fewer qubits and put the controls outside."
        raise QuditError(f"this power needs the gate's matrix, on at most {_MOST_QUBITS} qubits and up to 2^20", [mend])
    from scipy.linalg import schur

    width = max(width, 1)
    triangle, basis = schur(applied(gates, np.eye(2**width, dtype=np.complex128)), output="complex")
    # The angles lie in (−π, π], and rounding must not take −1 across the cut.
    angles = [cmath.pi if abs(value + 1) < 1e-12 else cmath.phase(value) for value in triangle.diagonal()]
    return gates_of_matrix(basis * np.exp(1j * exponent * np.array(angles)) @ basis.conj().T, (2,) * width)
