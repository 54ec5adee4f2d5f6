"""Gates as the matrices that other tools hold, and back."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, Exchange, Shift
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.native_gates import controlled_clock
from qudit_dsl.circuit.unitaries import NINTHS, ComplexArray, Named, Phase
from qudit_dsl.circuit.wires import Dims, digits_of
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language.data.matrix_input import nearest_unitary
from qudit_dsl.language.values.dimensions import dims_of, dims_text
from qudit_dsl.synthesis.unitaries.algebra import permutation_or_phase
from qudit_dsl.thresholds import FLOAT_ERROR, NOISE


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


def _reordered(matrix: ComplexArray, dims: Dims, order: Sequence[int]) -> ComplexArray:
    axes = [*order, *(len(order) + axis for axis in order)]
    return matrix.reshape(dims * 2).transpose(axes).reshape(matrix.shape)


def gates_of_matrix(matrix: ComplexArray, dims: Dims, within: float = 0.0) -> list[Gate]:
    """One gate on some of the wires 0, 1, 2, …, with its controls found again. None for the identity.

    An entry is moved only by what floats get wrong in a product of this size, since no proof will cover the change.
    A caller that allows more, by `within`, must add up the error itself.
    """
    matrix, within = nearest_unitary(matrix), within or min(4 * len(matrix) * FLOAT_ERROR, NOISE)
    near = partial(_near, within)
    if near(matrix, np.eye(len(matrix))):
        return []
    for sign in (1, -1) if len(dims) == 2 else ():
        for order in ((0, 1), (1, 0)):
            shift = Shift(dims_of(order, dims), sign)
            if near(_reordered(matrix, dims, order), shift.matrix):
                return [Gate(shift, order)]
    wires, controls = list(range(len(dims))), []
    for wire, dim in enumerate(dims):
        others = [other for other in wires if other != wire]
        if not others:
            break
        rest = len(matrix) // dim
        first = _reordered(matrix, dims_of(wires, dims), [wires.index(other) for other in (wire, *others)])
        blocks = first.reshape(dim, rest, dim, rest)
        levels = [level for level in range(dim) if not near(blocks[level, :, level], np.eye(rest))]
        if not levels:
            continue
        inner = blocks[levels[0], :, levels[0]]
        passes = np.isin(range(dim), levels)
        if near(first, np.kron(np.diag(passes), inner) + np.kron(np.diag(~passes), np.eye(rest))):
            matrix, wires = inner, others
            controls += [(wire, tuple(levels))] if len(levels) < dim else []
    return [Gate(_recognised(matrix, dims_of(wires, dims), within), tuple(wires), tuple(controls))]


def _recognised(matrix: ComplexArray, dims: Dims, within: float) -> Action:
    dim, plain = dims[0], permutation_or_phase(dims, matrix, within)
    if plain and plain.permutes:
        is_exchange = len(dims) > 1 and len(plain.moved) == 2
        return Exchange(dims, *(digits_of(state, dims) for state in plain.moved)) if is_exchange else plain
    known: list[Action] = [controlled_clock(dim)] if dims == (dim, dim) else []
    known += [Named(dim, name, False) for name in ("H", "Z", *(NINTHS if dim == 3 else ())) if len(dims) == 1]
    for action in (each for forward in known for each in (forward, forward.inverse)):
        if _near(within, matrix, action.matrix):
            return action
    if plain and plain.phase_level is not None:
        return Phase(dim, plain.phase_level, exact_if_simple(plain.angle, min(within, NOISE)))
    return unitary(dims, matrix)


def exact_if_simple(angle: float, within: float) -> object:
    share = Fraction(angle / math.pi).limit_denominator(1024)
    if abs(share * math.pi - angle) > within:
        return angle
    import sympy

    return sympy.pi * share.numerator / share.denominator


def _near(within: float, first: ComplexArray, second: np.typing.ArrayLike) -> bool:
    return bool(np.abs(first - np.asarray(second)).max() <= within)
