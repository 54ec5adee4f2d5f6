"""Qiskit writes a multi-controlled gate as its circuit of CX. Whole, it is far cheaper on qutrits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.gates import Gate, undone
from qudit_dsl.circuit.narrowing import PERMUTING, WITH_MATRIX
from qudit_dsl.circuit.unitaries import ComplexArray, Named, Phase
from qudit_dsl.formats.matrices import action_matrix, gates_of_matrix
from qudit_dsl.formats.openqasm.paths import summed

# A definition is multiplied out within these sizes, and beyond them summed over its paths.
_MOST_QUBITS, _MOST_WORK = 10, 2**31


def as_one_gate(gates: Sequence[Gate]) -> list[Gate]:
    """The controlled one-qubit gate that these stand for, and any phase beside it. Empty if there is none."""
    wires = sorted({wire for gate in gates for wire in gate.touched})
    if len(gates) < 2 or len(wires) <= 2 or parameters_of(gates):
        return []
    places, size = {wire: place for place, wire in enumerate(wires)}, 2 ** len(wires)
    gates = [gate.moved(places) for gate in gates]
    if len(wires) > _MOST_QUBITS or len(gates) * 4 ** len(wires) > _MOST_WORK:
        return [gate.moved(wires) for gate in _by_paths(gates, len(wires))] if len(gates) > len(wires) else []
    # One state rules out nearly every definition, at a small share of the cost.
    probe = np.exp(1j * np.sqrt(np.arange(size)))
    if _common_phase(applied(gates, probe[:, None].copy())[:, 0] / probe) is None:
        return []
    matrix = applied(gates, np.eye(size, dtype=np.complex128))
    if (phase := _common_phase(matrix.diagonal())) is None:
        return []
    whole = gates_of_matrix(matrix / phase, (2,) * len(wires))
    if not whole or whole[0].action.width > 1:
        return []
    return [gate.moved(wires) for gate in whole + gates_of_matrix(phase * np.eye(2, dtype=np.complex128), (2,))]


def _by_paths(gates: Sequence[Gate], width: int) -> list[Gate]:
    """For a gate on the last qubit if all others hold 1, that is a flip, or diagonal in the basis of Z, X or Y."""
    if not all(isinstance(gate.action, PERMUTING + WITH_MATRIX) for gate in gates):
        return []
    fourier, quarter = (Gate(action, (width - 1,)) for action in (Named(2, "H", False), Phase(2, 1, np.pi / 2)))
    inputs, others = [frozenset([1 << wire]) for wire in range(width)], (1 << width - 1) - 1
    for turn in ([], [fourier], [fourier, quarter]):
        if not (found := summed([*turn, *gates, *undone(turn)], width)):
            continue
        values, phases = found
        flips = values[-1] != inputs[-1]
        if values[:-1] != inputs[:-1] or values[-1] ^ inputs[-1] != frozenset([others] * flips):
            return []
        common, low, high = (np.exp(1j * np.pi * phases.pop(term, 0)) for term in (0, others, 2 * others + 1))
        if phases:
            return []
        basis = applied([gate.moved({width - 1: 0}) for gate in turn], np.eye(2, dtype=np.complex128))
        matrix = basis @ np.diag([low, low * high])[:: 1 - 2 * flips] @ basis.conj().T
        controls = tuple([(wire, (1,)) for wire in range(width - 1)])
        whole = [Gate(gate.action, (width - 1,), controls) for gate in gates_of_matrix(_rounded(matrix), (2,))]
        return whole and whole + gates_of_matrix(_rounded(common * np.eye(2)), (2,))
    return []


def _rounded(matrix: ComplexArray) -> ComplexArray:
    """What the dropped rotations of a long definition leave of a whole number is that number."""
    whole = np.round(matrix)
    return np.asarray(whole if np.abs(matrix - whole).max() <= 1e-10 else matrix, dtype=np.complex128)


def _common_phase(factors: ComplexArray) -> complex | None:
    """Such a gate leaves all states but two alone, up to a phase that Qiskit drops from the definition."""
    phase = complex(np.median(factors.real), np.median(factors.imag))
    is_common = np.count_nonzero(np.abs(factors - phase) > 1e-9) <= 2 and abs(abs(phase) - 1) <= 1e-9
    return phase if is_common else None


def applied(gates: Sequence[Gate], columns: ComplexArray) -> ComplexArray:
    """In place."""
    tensor = columns.reshape(*[2] * (len(columns).bit_length() - 1), -1)
    for action, wires, controls in gates:
        front = np.moveaxis(tensor, [*(wire for wire, _ in controls), *wires], range(len(controls) + len(wires)))
        passing = front[tuple([level for _, (level,) in controls])]
        passing[...] = (action_matrix(action) @ passing.reshape(2 ** len(wires), -1)).reshape(passing.shape)
    return columns
