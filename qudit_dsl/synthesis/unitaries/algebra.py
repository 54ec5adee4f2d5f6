"""Linear algebra on gates: their matrices, products and eigenvectors, and the gate for a matrix."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, function
from qudit_dsl.circuit.angles import NoMatrixError
from qudit_dsl.circuit.blocks import definition_of
from qudit_dsl.circuit.evolutions import Evolution, eigenvectors_of
from qudit_dsl.circuit.from_matrix import denoised
from qudit_dsl.circuit.matrices import placed, product_of
from qudit_dsl.circuit.native_gates import controlled_clock
from qudit_dsl.circuit.operators import Operator, Term
from qudit_dsl.circuit.unitaries import ComplexArray, Matrix, Phase
from qudit_dsl.circuit.wires import Dims, Levels
from qudit_dsl.thresholds import DISTINCT, NEGLIGIBLE

_MOST_STATES_KEPT = 81

Placed = tuple[Action, tuple[int, ...]]
"""An action, and which of a larger gate's wires it is on."""


class Slot(NamedTuple):
    """A gate of a circuit that is being fitted, perhaps if `control` is 0. Unless it is fixed, it is on one wire."""

    wires: tuple[int, ...]
    control: int | None = None
    fixed: ComplexArray | None = None


def is_negligible(array: ComplexArray) -> bool:
    return bool(np.vdot(array, array).real <= NEGLIGIBLE**2)


def rank(matrix: ComplexArray) -> int:
    return int(np.linalg.matrix_rank(matrix, tol=NEGLIGIBLE))


def schmidt_weights(action: Action) -> Any:
    """The operator Schmidt coefficients of a gate on two wires."""
    by_wire = matrix_of(action).reshape(action.dims * 2).swapaxes(1, 2).reshape(action.dims[0] ** 2, -1)
    return np.linalg.svd(by_wire, compute_uv=False)


def matrix_of(action: Action) -> ComplexArray:
    if action.operator and action.width > 1:  # Its terms say more, and are quicker to build from.
        raise NoMatrixError("an `evolve` on several wires is built from its terms")
    if action.has_amplitudes:
        return action.matrix
    limits.MATRIX_SIZE.enforce(size := math.prod(action.dims))
    return (_kept_matrix if size <= _MOST_STATES_KEPT else _worked_out)(action)


def _worked_out(action: Action) -> ComplexArray:
    matrix = product_of(definition_of(action), action.dims) if action.macro else action.matrix
    matrix.flags.writeable = False
    return matrix


_kept_matrix = lru_cache(maxsize=512)(_worked_out)
"""Each rule that is tried on a gate asks for its matrix."""


def is_same(first: Action, second: Action) -> bool:
    return first.dims == second.dims and is_negligible(matrix_of(first) - matrix_of(second))


def as_one_matrix(action: Action) -> Action:
    """The gate as its matrix, except that CZ keeps its name."""
    clocks = [controlled_clock(action.dim), controlled_clock(action.dim).inverse]
    return next((clock for clock in clocks if is_same(action, clock)), None) or gate_of(action.dims, matrix_of(action))


def product(first: Action, second: Action) -> Action:
    """The gate that does `first` and then `second`."""
    return gate_of(first.dims, polished(matrix_of(second) @ matrix_of(first)))


def gate_of(dims: Sequence[int], matrix: ComplexArray) -> Action:
    """The gate for a matrix. A permutation other than the identity stays a matrix, as some need amplitudes."""
    if abs(matrix[0, 0] - 1) <= NEGLIGIBLE and is_negligible(matrix - np.eye(len(matrix))):
        return function(tuple(dims), tuple(range(len(matrix))))
    return Matrix(tuple(dims), denoised(matrix).tobytes(), None, False)


def permutation_or_phase(dims: Dims, matrix: ComplexArray, within: float) -> Action | None:
    """The permutation, or the phase of one level of one wire, from which no entry of a unitary differs by more."""
    filled = np.abs(matrix) > within
    if np.count_nonzero(filled) != len(matrix):
        return None
    images, entries = filled.argmax(axis=0).tolist(), matrix.T[filled.T].tolist()
    phased = [state for state, entry in enumerate(entries) if abs(entry - 1) > within]
    if not phased:
        return function(dims, tuple(images))
    if len(phased) > 1 or len(dims) > 1 or images != sorted(images):
        return None
    angle = cmath.phase(entries[phased[0]])
    return Phase(dims[0], phased[0], math.pi if abs(abs(angle) - math.pi) <= within else angle)


def diagonal_gate(entries: ComplexArray) -> Action:
    """The diagonal gate with these entries, which have an axis for each wire."""
    return gate_of(entries.shape, np.diag(entries.ravel()))


def with_controls(action: Action, sets: Sequence[Levels], dims: Dims) -> Action:
    """A controlled gate as one matrix, on its controls and then its own wires."""
    if action.operator and (action.is_open or action.width > 1):
        tests = [(wire, np.diag(np.isin(range(dim), levels))) for wire, (levels, dim) in enumerate(zip(sets, dims))]
        moved = action.operator.moved(range(len(dims), len(dims) + action.width), dims + action.dims)
        terms = tuple([Term.of(coefficient, [*tests, *own]) for coefficient, own in moved.terms])
        return Evolution(moved.dims, Operator(moved.dims, terms), action.angle)
    limits.MATRIX_SIZE.enforce(math.prod(dims + action.dims))
    whole, own = dims + action.dims, tuple(range(len(dims), len(dims) + action.width))
    return gate_of(whole, placed(matrix_of(action), own, whole, tuple(enumerate(map(tuple, sets)))))


def polished(matrix: ComplexArray) -> ComplexArray:
    """One Newton step towards the nearest unitary, which keeps blocks of zeros."""
    return 1.5 * matrix - 0.5 * matrix @ (matrix.conj().swapaxes(-1, -2) @ matrix)


def blocks_of(matrix: ComplexArray, dims: Dims, wire: int) -> ComplexArray:
    """Item [i, j] is what happens to the other wires as this one goes from level j to level i."""
    tensor = np.moveaxis(matrix.reshape(dims * 2), (wire, len(dims) + wire), (0, 1))
    return tensor.reshape(dims[wire], dims[wire], len(matrix) // dims[wire], -1).copy()


def eigenvectors(matrix: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """The eigenvalues and a unitary of eigenvectors, which mixes no states that the matrix keeps apart."""
    size = len(matrix)
    linked = np.abs(matrix) > NEGLIGIBLE / size
    linked |= linked.T | np.eye(size, dtype=bool)
    groups = np.arange(size)
    while not np.array_equal(groups, lowest := np.where(linked, groups, size).min(axis=1)):
        groups = lowest[lowest]
    values, basis = matrix.diagonal().copy(), np.eye(size, dtype=np.complex128)
    for group in np.flatnonzero(np.bincount(groups) > 1):
        from scipy.linalg import schur

        block = np.ix_(states := np.flatnonzero(groups == group), states)
        triangle, basis[block] = schur(matrix[block], output="complex")
        values[states] = triangle.diagonal()
    return values / np.abs(values), basis


@lru_cache(maxsize=256)
def eigenbasis(action: Action) -> tuple[Action, Action]:
    """V and a diagonal D, such that the gate is inverse V, D, V in time order."""
    if action.operator and action.is_open and action.width == 1:
        values, basis = eigenvectors_of(action.operator)
        return gate_of(action.dims, basis), Evolution(action.dims, Operator.of(np.diag(values)), action.angle)
    values, basis = eigenvectors(matrix_of(action))
    return gate_of(action.dims, basis), diagonal_gate(values.reshape(action.dims))


def embedded(basis: ComplexArray, levels: Sequence[int], dim: int) -> ComplexArray:
    """A unitary whose first columns are the basis, on these levels."""
    whole = np.eye(dim, dtype=np.complex128)[:, [*levels, *(level for level in range(dim) if level not in levels)]]
    whole[np.ix_(levels, range(len(levels)))] = basis
    return whole


def product_basis(matrix: ComplexArray, dims: Dims) -> tuple[list[ComplexArray], ComplexArray] | None:
    """A basis of each wire in which the matrix is diagonal, and that diagonal with an axis for each wire.

    If there is one, all blocks of the matrix on a wire commute, so a random sum of them has that wire's basis.
    """
    firsts: dict[int, Any] = {}
    for seed in range(4):  # A sum with eigenvalues that are nearly equal gives a basis too rough to use.
        random, bases, tensor = np.random.default_rng(seed), list[Any](), matrix.reshape(dims * 2)
        for wire, dim in enumerate(dims):
            blocks = blocks_of(matrix, dims, wire).reshape(dim, dim, -1)
            mixed = blocks @ (random.normal(size=(blocks.shape[2], 2)) @ [1, 1j])
            mixed = np.where(np.abs(mixed) > NEGLIGIBLE, mixed, 0)
            is_diagonal = np.count_nonzero(mixed) == np.count_nonzero(mixed.diagonal())
            basis = np.eye(dim) + 0j if is_diagonal else np.linalg.eigh(mixed + mixed.conj().T)[1]
            # Rounding decides which sum serves, so each keeps the order of the first.
            places = np.abs(firsts.setdefault(wire, basis).conj().T @ basis).argmax(axis=0)
            bases.append(basis := basis[:, np.argsort(places, kind="stable")])
            for axis, factor in ((wire, basis.conj()), (wire + len(dims), basis)):
                tensor = np.moveaxis(np.tensordot(tensor, factor, (axis, 0)), -1, axis)
        diagonal = tensor.reshape(matrix.shape).diagonal()
        error = np.abs(tensor.reshape(matrix.shape) - np.diag(diagonal)).max()
        if error <= NEGLIGIBLE / (200 if seed < 3 else 1) or error > DISTINCT:
            return (bases, diagonal.reshape(dims)) if error <= NEGLIGIBLE else None
    return None
