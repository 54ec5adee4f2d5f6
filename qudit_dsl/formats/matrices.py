"""Gates as the matrices that other tools hold, and back."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, Exchange, Shift, function
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import placed
from qudit_dsl.circuit.unitaries import NINTHS, ComplexArray, Named, Phase, controlled_clock, unitary
from qudit_dsl.circuit.wires import Dims, digits_of
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language.data.matrices import nearest_unitary
from qudit_dsl.language.values.dimensions import dims_of, dims_text

ROUNDING = 1e-12
"""An entry this near to that of an exact gate is taken to be it."""


def rotation_matrix(dim: int, low: int, high: int, theta: float, phi: float) -> ComplexArray:
    """That of `rotate(low, high, theta, phi)`."""
    matrix = np.eye(dim, dtype=np.complex128)
    matrix[low, low] = matrix[high, high] = math.cos(theta / 2)
    matrix[low, high] = -1j * cmath.exp(-1j * phi) * math.sin(theta / 2)
    matrix[high, low] = -1j * cmath.exp(1j * phi) * math.sin(theta / 2)
    return matrix


def ranked(gate: Gate, dims: Dims) -> tuple[Gate, Dims, list[int]]:
    """The gate on wires 0, 1, 2, … in the same order, their dimensions, and its own wires from the lowest."""
    wires = sorted(gate.touched)
    return gate.moved({wire: rank for rank, wire in enumerate(wires)}), dims_of(wires, dims), wires


def require_matrix(dims: Dims, tool: str) -> None:
    if math.prod(dims[:64]) > limits.MATRIX_SIZE.most:
        raise QuditError(
            f"{tool} holds a gate as its whole matrix, and one on {counted(len(dims), 'wire')} {dims_text(dims)} "
            f"has more than {limits.MATRIX_SIZE.most:,} rows",
            ["Expand the circuit first, or use Cirq, which keeps controls apart." if len(dims) > 2 else "Use Cirq."],
        )


def whole_matrix(gate: Gate, dims: Dims, tool: str) -> ComplexArray:
    """Of a ranked gate, with the controls inside it. The lowest wire is the most significant."""
    require_matrix(dims, tool)
    return placed(gate.action.matrix, gate.wires, dims, gate.controls) + 0.0  # No negative zeros.


def _reordered(matrix: ComplexArray, dims: Dims, order: Sequence[int]) -> ComplexArray:
    axes = [*order, *(len(order) + axis for axis in order)]
    return matrix.reshape(dims * 2).transpose(axes).reshape(matrix.shape)


def gates_of_matrix(matrix: ComplexArray, dims: Dims) -> list[Gate]:
    """One gate on some of the wires 0, 1, 2, …, with its controls found again. None for the identity."""
    matrix = nearest_unitary(matrix)
    if _near(matrix, np.eye(len(matrix))):
        return []
    for sign in (1, -1) if len(dims) == 2 else ():
        for order in ((0, 1), (1, 0)):
            shift = Shift(dims_of(order, dims), sign)
            if _near(_reordered(matrix, dims, order), shift.matrix):
                return [Gate(shift, order)]
    wires, controls = list(range(len(dims))), []
    for wire, dim in enumerate(dims):
        others = [other for other in wires if other != wire]
        if not others:
            break
        rest = len(matrix) // dim
        first = _reordered(matrix, dims_of(wires, dims), [wires.index(other) for other in (wire, *others)])
        blocks = first.reshape(dim, rest, dim, rest)
        levels = [level for level in range(dim) if not _near(blocks[level, :, level], np.eye(rest))]
        if not levels:
            continue
        inner = blocks[levels[0], :, levels[0]]
        passes = np.isin(range(dim), levels)
        if _near(first, np.kron(np.diag(passes), inner) + np.kron(np.diag(~passes), np.eye(rest))):
            matrix, wires = inner, others
            controls += [(wire, tuple(levels))] if len(levels) < dim else []
    return [Gate(_recognised(matrix, dims_of(wires, dims)), tuple(wires), tuple(controls))]


def _recognised(matrix: ComplexArray, dims: Dims) -> Action:
    dim, width = dims[0], len(dims)
    images = tuple(np.abs(matrix).argmax(axis=0).tolist())
    if _near(matrix, np.eye(len(matrix))[:, images]):
        moved = [state for state, image in enumerate(images) if state != image]
        if width > 1 and len(moved) == 2:
            return Exchange(dims, *(digits_of(state, dims) for state in moved))
        return function(dims, images)
    if width == 1:
        for name in ("H", "Z", *(NINTHS if dim == 3 else ())):
            for named in (Named(dim, name, False), Named(dim, name, True)):
                if _near(matrix, named.matrix):
                    return named
        level = int(np.abs(matrix.diagonal() - 1).argmax())
        angle = cmath.phase(matrix[level, level])
        if _near(matrix, Phase(dim, level, angle).matrix):
            return Phase(dim, level, exact_if_simple(angle))
    elif dims == (dim, dim):
        for clock in (controlled_clock(dim), controlled_clock(dim).inverse):
            if _near(matrix, clock.matrix):
                return clock
    return unitary(dims, matrix)


def exact_if_simple(angle: float) -> object:
    share = Fraction(angle / math.pi).limit_denominator(1024)
    if abs(share * math.pi - angle) > 1e-14:
        return angle
    import sympy

    return sympy.pi * share.numerator / share.denominator


def _near(first: ComplexArray, second: np.typing.ArrayLike) -> bool:
    return bool(np.abs(first - np.asarray(second)).max() <= ROUNDING)
