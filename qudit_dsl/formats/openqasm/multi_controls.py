"""Recognising multi-controlled gates. Qiskit writes one as its circuit of CX, but whole it is far cheaper on qutrits.

For example, a definition of six CX, seven T and two H that multiplies out to a Toffoli becomes that one gate.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qudit_dsl.check import Budget, Claim, prove
from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.gates import Gate, undone
from qudit_dsl.circuit.matrices import applied
from qudit_dsl.circuit.operators import matrix_norm
from qudit_dsl.circuit.unitaries import ComplexArray, Named, Phase
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.formats.matrix_gates import gates_of_matrix
from qudit_dsl.formats.openqasm.qubit_path_sums import summed
from qudit_dsl.formats.openqasm.rounding import matrix_of
from qudit_dsl.thresholds import FLOAT_ERROR, NEAR, NEGLIGIBLE, TOLERANCE

# A definition can be multiplied out within these sizes. From `_MANY_QUBITS` on, a sum over paths is far quicker.
_MOST_QUBITS, _MOST_WORK, _MANY_QUBITS = 10, 2**31, 8


class Nearly(NamedTuple):
    """Gates that stand for others, and a bound on the distance between the two."""

    gates: list[Gate]
    error: float = 0.0


def as_one_gate(definition: Sequence[Gate]) -> Nearly | None:
    """The controlled one-qubit gate that these stand for, and any phase beside it.

    The checker must confirm it, where it can multiply the gates out. The error leaves out the rounding of floats.
    """
    wires = sorted({wire for gate in definition for wire in gate.touched})
    if len(definition) < 2 or len(wires) <= 2 or parameters_of(definition):
        return None
    places, width = {wire: place for place, wire in enumerate(wires)}, len(wires)
    gates = [gate.moved(places) for gate in definition]
    is_narrow = width <= _MOST_QUBITS and len(gates) * 4**width <= _MOST_WORK
    if is_narrow and not _may_be_one_gate(gates, width):
        return None
    found = _by_paths(gates, width) if len(gates) > width and (width >= _MANY_QUBITS or not is_narrow) else None
    found = found or (_by_matrix(gates, width) if is_narrow else None)
    if found is None:
        return None
    if is_narrow:
        claim = Claim([Wire(f"q{wire}", 2) for wire in range(width)], gates, found.gates)
        if not prove(claim, Budget(tolerance=NEGLIGIBLE)):
            return None
    return Nearly([gate.moved(wires) for gate in found.gates], max(found.error - FLOAT_ERROR * len(gates), 0))


def _may_be_one_gate(gates: Sequence[Gate], width: int) -> bool:
    """One state rules out nearly every definition, at a small share of the cost."""
    probe = np.exp(1j * np.sqrt(np.arange(2**width)))
    return _common_phase(applied(gates, probe.copy(), (2,) * width) / probe) is not None


def _by_matrix(gates: Sequence[Gate], width: int) -> Nearly | None:
    matrix = matrix_of(gates, width)
    if (phase := _common_phase(matrix.diagonal())) is None:
        return None
    whole = gates_of_matrix(matrix / phase, (2,) * width, NEGLIGIBLE)
    if not whole or whole[0].action.width > 1:
        return None
    whole += gates_of_matrix(phase * np.eye(2, dtype=np.complex128), (2,), NEGLIGIBLE)
    return Nearly(whole, matrix_norm(matrix - matrix_of(whole, width)))


def _by_paths(gates: Sequence[Gate], width: int) -> Nearly | None:
    """For a gate on the last qubit if all others hold 1, that is a flip, or diagonal in the basis of Z, X or Y."""
    if not all(gate.action.is_explicit for gate in gates):
        return None
    fourier, quarter = (Gate(action, (width - 1,)) for action in (Named(2, "H", False), Phase(2, 1, np.pi / 2)))
    inputs, others = [frozenset([1 << wire]) for wire in range(width)], (1 << width - 1) - 1
    for turn in ([], [fourier], [fourier, quarter]):
        if not (found := summed([*turn, *gates, *undone(turn)], width)):
            continue
        values, phases, error = found
        flips = values[-1] != inputs[-1]
        if values[:-1] != inputs[:-1] or values[-1] ^ inputs[-1] != frozenset([others] * flips):
            return None
        common, low, high = (np.exp(1j * np.pi * phases.pop(term, 0)) for term in (0, others, 2 * others + 1))
        if phases:
            return None
        basis = matrix_of([gate.moved({width - 1: 0}) for gate in turn], 1)
        inner = _rounded(basis @ np.diag([low, low * high])[:: 1 - 2 * flips] @ basis.conj().T)
        phase = _rounded(common * np.eye(2))
        controls = tuple([(wire, (1,)) for wire in range(width - 1)])
        whole = [Gate(gate.action, (width - 1,), controls) for gate in inner.gates]
        return Nearly(whole + phase.gates, error + inner.error + phase.error) if whole else None
    return None


def _rounded(matrix: ComplexArray) -> Nearly:
    """Qiskit leaves the smallest rotations out of a long definition, so its entries just miss whole numbers."""
    whole = np.round(matrix)
    meant = whole if matrix_norm(matrix - whole) <= TOLERANCE else matrix
    gates = gates_of_matrix(np.asarray(meant, np.complex128), (2,), NEGLIGIBLE)
    return Nearly(gates, matrix_norm(matrix - matrix_of(gates, 1)))


def _common_phase(factors: ComplexArray) -> complex | None:
    """Such a gate leaves all states but two alone, up to a phase that Qiskit drops from the definition."""
    phase = complex(np.median(factors.real), np.median(factors.imag))
    is_common = np.count_nonzero(np.abs(factors - phase) > NEAR) <= 2 and abs(abs(phase) - 1) <= NEAR
    return phase if is_common else None
