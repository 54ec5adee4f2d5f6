"""`ctrl @`, `negctrl @`, `inv @` and `pow(k) @`, on gates whose qubits are 0, 1, 2, …"""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.evolutions import parameters_of, phase
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate, undone
from qudit_dsl.circuit.unitaries import ComplexArray, Phase
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.openqasm.rounding import matrix_of
from qudit_dsl.thresholds import NEGLIGIBLE

_MOST_QUBITS = 6
"""Of a gate whose power is no whole number, and so needs its matrix."""
_ENTRIES_A_GATE = 8
"""So many entries of that matrix take the memory and the time of one gate."""


class Modifier(NamedTuple):
    """`amount` is the number of controls, or the exponent. `inv` is the power −1."""

    word: str
    amount: float

    @property
    def controls(self) -> int:
        return 0 if self.word in ("pow", "inv") else int(self.amount)


def _is_repeated(exponent: float, width: int) -> bool:
    return exponent == int(exponent) and (width > 2 or abs(exponent) < 2)


def modified(
    gates: list[Gate],
    width: int,
    modifiers: Sequence[Modifier],
    charge: Callable[[int], None] = limits.OPENQASM_SIZE.enforce,
) -> list[Gate]:
    """The last modifier applies first. A gate on no qubit is a global phase, which stands on qubit 0.

    `charge` is told what each power will cost, in gates, before it is made.
    """
    for modifier in reversed(modifiers):
        if count := modifier.controls:
            level = int(modifier.word == "ctrl")
            if not width:  # It becomes a phase on the last control.
                gates, width, count = _phase_on_level(gates, level), 1, count - 1
            controls, targets = [(wire, (level,)) for wire in range(count)], range(count, count + width)
            gates = [whole for gate in gates for whole in controlled(gate.moved(targets), controls)]
            width += count
        elif gates:
            gates = _power(gates, width, modifier.amount, charge)
    return gates


def _phase_on_level(gates: Sequence[Gate], level: int) -> list[Gate]:
    """Of these global phases. One that is open is exp(i·angle)."""
    turns = [Gate(phase(2, level, g.action.angle), (0,)) for g in gates if g.action.operator]
    factors = [gate.action.matrix[0, 0] for gate in gates if not gate.action.operator]
    angle = cmath.phase(np.prod(factors))
    return turns + [Gate(Phase(2, level, angle), (0,))] * (angle != 0)


def _power(gates: list[Gate], width: int, exponent: float, charge: Callable[[int], None]) -> list[Gate]:
    if _is_repeated(exponent, width) or (exponent == int(exponent) and parameters_of(gates)):
        charge(len(gates) * max(abs(int(exponent)) - 1, 0))
        return (undone(gates) if exponent < 0 else gates) * abs(int(exponent))
    if len(gates) == 1 and gates[0].controls and not gates[0].action.sources:
        action, wires, controls, _ = gates[0]
        inner = _power([Gate(action, tuple(range(len(wires))))], len(wires), exponent, charge)
        return [whole for gate in inner for whole in controlled(gate.moved(wires), controls)]
    if width > _MOST_QUBITS or abs(exponent) > 2**20:
        mend = "Write the gate for that power, or raise a gate with fewer qubits and put the controls outside."
        raise QuditError(f"this power needs the gate's matrix, on at most {_MOST_QUBITS} qubits and up to 2^20", [mend])
    width = max(width, 1)
    charge(4**width // _ENTRIES_A_GATE)
    basis, angles = _spectrum(tuple(gates), width)
    matrix = basis * np.exp(1j * exponent * angles) @ basis.conj().T
    return [Gate(unitary((2,) * width, matrix), tuple(range(width)))]


@lru_cache(maxsize=8)
def _spectrum(gates: tuple[Gate, ...], width: int) -> tuple[ComplexArray, ComplexArray]:
    """The eigenvectors and their angles."""
    from scipy.linalg import schur

    triangle, basis = schur(matrix_of(gates, width), output="complex")
    # The angles lie in (−π, π], and rounding must not take −1 across the cut.
    angles = np.angle(triangle.diagonal())
    return basis, np.where(angles < NEGLIGIBLE - np.pi, angles + 2 * np.pi, angles)
