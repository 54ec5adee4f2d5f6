"""A small unitary as few controlled gates, where it has that structure."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np

from qudit_dsl.circuit.actions import Action, Table, function
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.narrowing import dense
from qudit_dsl.circuit.unitaries import ComplexArray, Phase
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.cliffords.circuits import is_clifford, rebuilt
from qudit_dsl.synthesis.unitaries.algebra import gate_of, polished

NOISE = 2e-13
"""What rounding leaves of an entry that should be 0, in the product of a short run."""

_PAULIS = [np.array(rows, dtype=np.complex128) for rows in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])]
_MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / math.sqrt(2)
"""In this basis, gates on single qubits are real, and XX, YY and ZZ are diagonal."""


def followed_by(matrix: ComplexArray, gate: Gate, dims: Dims) -> ComplexArray:
    return turned(matrix, dense(gate, dims), gate.touched, dims)


def turned(matrix: ComplexArray, factor: ComplexArray, wires: Sequence[int], dims: Dims) -> ComplexArray:
    """The factor, on these wires, times the matrix."""
    rows = _rows(tuple(wires), dims)
    result = np.empty_like(matrix)
    result[rows] = (factor @ matrix[rows].reshape(len(factor), -1)).reshape(*rows.shape, -1)
    return result


@cache
def _rows(wires: tuple[int, ...], dims: Dims) -> np.ndarray:
    grid = np.moveaxis(np.arange(math.prod(dims)).reshape(dims), wires, range(len(wires)))
    return grid.reshape(math.prod(dims[wire] for wire in wires), -1)


def weight(gates: Sequence[Gate]) -> int:
    """In two-qudit gates, where the controls have a level to spare."""
    return sum(max(2 * gate.width - 3, 0) for gate in gates)


def plain_action(matrix: ComplexArray) -> Action:
    """On one wire: a permutation or the phase of one level, if it is nearly that."""
    dim, images = len(matrix), np.abs(matrix).argmax(axis=0)
    if np.abs(matrix - np.eye(dim)[:, images]).max() <= NOISE:
        return function((dim,), tuple(images.tolist()))
    matrix = np.where(np.abs(matrix) > NOISE, matrix, 0)
    if len(moved := np.argwhere(np.abs(matrix - np.eye(dim)) > NOISE)) == 1 and moved[0, 0] == moved[0, 1]:
        level = int(moved[0, 0])
        angle = float(np.angle(matrix[level, level]))
        return Phase(dim, level, math.pi if abs(abs(angle) - math.pi) <= NOISE else angle)
    return gate_of((dim,), polished(matrix))


def on_wires(matrices: Sequence[ComplexArray]) -> list[Gate]:
    """One for each wire, less those that do nothing."""
    return [Gate(action, (wire,)) for wire, m in enumerate(matrices) if not (action := plain_action(m)).is_identity]


def as_controlled_gates(matrix: ComplexArray, dims: Dims, widest: int = 0) -> list[Gate] | None:
    """If it is a diagonal between gates on single wires, or a diagonal and then sums.

    Where a gate on `widest` wires is wanted, a diagonal that has none gives None, which is quicker.
    """
    images = np.abs(matrix).argmax(axis=0)
    entries = matrix[images, range(len(matrix))]
    if np.abs(matrix - np.eye(len(matrix))[:, images] * entries).max() <= NOISE:
        table = Gate(Table(dims, tuple(images.tolist())), tuple(range(len(dims))))
        if table.action.is_identity:
            return controlled_phases(entries.reshape(dims)) if _joins(entries.reshape(dims), widest) else None
        if is_clifford(table, dims) and (sums := _sums(table.action)) is not None:
            options = entries, entries[np.argsort(images)]
            if not any(_joins(option.reshape(dims), widest) for option in options):
                return None
            first, last = (controlled_phases(option.reshape(dims)) for option in options)
            return min(first + sums, sums + last, key=weight)
    befores, afters = [], []
    for wire, dim in enumerate(dims):
        # If the wire is only read, in some basis, every mixture of its blocks has that basis for singular vectors.
        rows = _rows((wire,), dims)
        blocks = matrix[rows[:, None, :, None], rows[None, :, None, :]].reshape(dim, dim, -1)
        if np.abs(blocks[~np.eye(dim, dtype=bool)]).max() <= NOISE:
            after = before = np.eye(dim, dtype=np.complex128)
        else:
            after, _, before = np.linalg.svd(blocks @ _mixture(blocks.shape[2]))
            if (
                np.abs(np.einsum("ia,ijk,bj->abk", after.conj(), blocks, before.conj())[~np.eye(dim, dtype=bool)]).max()
                > NOISE
            ):
                return None
        befores.append(before)
        afters.append(after)
    for wire, (before, after) in enumerate(zip(befores, afters)):
        matrix = turned(turned(matrix, after.conj().T, [wire], dims).T, before.conj(), [wire], dims).T
    entries = matrix.diagonal().reshape(dims)
    return [*on_wires(befores), *controlled_phases(entries), *on_wires(afters)] if _joins(entries, widest) else None


def _joins(entries: ComplexArray, wires: int) -> bool:
    """Whether a diagonal has a term on so many wires."""
    if not wires:
        return True
    terms = entries.copy()
    for axis in range(terms.ndim):
        levels = terms.swapaxes(0, axis)
        levels[1:] *= levels[:1].conj()
    return bool((np.abs(terms - 1)[_widths(terms.shape) >= wires] > 4 * NOISE).any())


@cache
def _widths(dims: Dims) -> np.ndarray:
    return np.asarray((np.indices(dims) > 0).sum(axis=0))


@cache
def _sums(table: Action) -> list[Gate] | None:
    return rebuilt([Gate(table, tuple(range(table.width)))], table.dim, table.width, table.width**2)


@cache
def _mixture(size: int) -> ComplexArray:
    return np.asarray(np.random.default_rng(size).normal(size=(size, 2)) @ [1, 1j])


def controlled_phases(entries: ComplexArray) -> list[Gate]:
    """A diagonal, with an axis for each wire. Each term is a phase under tests, and is 1 where a wire holds its base
    level. The base levels are those that give the lightest terms."""
    dims = entries.shape
    grid = np.indices(dims)

    def terms_from(base: Sequence[int]) -> tuple[int, ComplexArray, Sequence[int]]:
        terms = entries
        for wire, level in enumerate(base):
            terms = np.where(grid[wire] == level, terms, terms * terms.take([level], wire).conj())
        widths = (grid != np.reshape(base, (-1, *[1] * len(dims)))).sum(axis=0)
        return int(np.maximum(2 * widths - 3, 0)[np.abs(terms - 1) > 4 * NOISE].sum()), terms, base

    _, terms, base = min(map(terms_from, product(*map(range, dims))), key=lambda found: found[0])
    diagonals: dict[tuple[int, tuple[tuple[int, tuple[int]], ...]], ComplexArray] = {}
    for state in np.argwhere(np.abs(terms - 1) > 4 * NOISE).tolist():
        *tested, wire = [wire for wire, level in enumerate(state) if level != base[wire]] or [0]
        key = wire, tuple([(other, (state[other],)) for other in tested])
        diagonal = diagonals.setdefault(key, np.ones(dims[wire], np.complex128))
        diagonal[slice(None) if tuple(state) == base else state[wire]] *= terms[tuple(state)]
    return [Gate(plain_action(np.diag(diagonal)), (wire,), tests) for (wire, tests), diagonal in diagonals.items()]


def pair_of_qubits(matrix: ComplexArray) -> list[Gate] | None:
    """Three controlled phases at most: any two-qubit gate is exp(i(a·XX + b·YY + c·ZZ)) between one-qubit gates."""
    inner = _MAGIC.conj().T @ matrix @ _MAGIC
    square = inner.T @ inner
    for mixing in (0.7, -1.9, 0.23, 4.1):
        basis = np.linalg.eigh(square.real + mixing * square.imag)[1]
        basis[:, 0] *= np.linalg.det(basis)
        roots = np.sqrt((basis.T @ square @ basis).diagonal())
        outer = inner @ basis / roots
        if np.abs(outer.imag).max() <= NOISE / 10:
            sign = np.sign(np.linalg.det(outer.real))
            outer[:, 0], roots[0] = outer[:, 0] * sign, roots[0] * sign
            first, last = (_factors(_MAGIC @ real @ _MAGIC.conj().T) for real in (basis.T, outer))
            return list(_couplings(first, np.angle(roots), last))
    return None


def _factors(matrix: ComplexArray) -> list[ComplexArray]:
    left, _, right = np.linalg.svd(matrix.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    return [math.sqrt(2) * left[:, 0].reshape(2, 2), math.sqrt(2) * right[0].reshape(2, 2)]


def _couplings(pending: list[ComplexArray], angles: np.ndarray, last: Sequence[ComplexArray]) -> Iterator[Gate]:
    pending[0] = pending[0] * np.exp(1j * angles.mean())
    for pauli in _PAULIS:
        angle = (_MAGIC.conj().T @ np.kron(pauli, pauli) @ _MAGIC).diagonal().real @ angles / 4
        basis = np.linalg.eigh(pauli)[1]
        pending = [np.diag([1, np.exp(-2j * angle)]) @ basis.conj().T @ each for each in pending]
        pending[0] = pending[0] * np.exp(1j * angle)
        if not (phase := plain_action(np.diag([1, np.exp(4j * angle)]))).is_identity:
            yield from [*on_wires(pending), Gate(phase, (1,), ((0, (1,)),))]
            pending = [np.eye(2, dtype=np.complex128)] * 2
        pending = [basis @ each for each in pending]
    yield from on_wires([after @ each for after, each in zip(last, pending)])
