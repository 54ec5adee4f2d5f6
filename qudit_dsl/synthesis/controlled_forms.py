"""Recognising a small unitary as few controlled gates, for the resynthesis of blocks.

For example, the five two-qubit gates of a Toffoli are one phase under two controls, between Hadamard gates. Any other
pair of qubits gets the KAK decomposition in the magic basis (Kraus and Cirac, arXiv:quant-ph/0011050).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np

from qudit_dsl.circuit.actions import Action, Table
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import rows_of, turned
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims, digits_of
from qudit_dsl.synthesis.cliffords.clifford_circuits import is_clifford, rebuilt
from qudit_dsl.synthesis.unitaries.algebra import gate_of, permutation_or_phase, polished
from qudit_dsl.thresholds import BLOCK_NOISE

_PAULIS = [np.array(rows, dtype=np.complex128) for rows in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])]
_MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / math.sqrt(2)
"""In this basis, gates on single qubits are real, and XX, YY and ZZ are diagonal."""
_AXES = [((_MAGIC.conj().T @ np.kron(p, p) @ _MAGIC).diagonal().real, np.linalg.eigh(p)[1]) for p in _PAULIS]


def weight(gates: Sequence[Gate]) -> int:
    """About how many two-qudit gates these take, if their controls have a level to spare."""
    return sum(max(2 * gate.width - 3, 0) for gate in gates)


def plain_action(matrix: ComplexArray) -> Action:
    """On one wire: a permutation or the phase of one level, if it is nearly that."""
    dims = (len(matrix),)
    return permutation_or_phase(dims, matrix, BLOCK_NOISE) or gate_of(
        dims, polished(matrix * (np.abs(matrix) > BLOCK_NOISE))
    )


def on_wires(matrices: Sequence[ComplexArray]) -> list[Gate]:
    """Matrix w as a gate on wire w, less the gates that do nothing."""
    return [Gate(action, (wire,)) for wire, m in enumerate(matrices) if not (action := plain_action(m)).is_identity]


def as_controlled_gates(matrix: ComplexArray, dims: Dims, widest: int = 0) -> list[Gate] | None:
    """If it is a diagonal between gates on single wires, or a diagonal and then sums.

    Where a gate on `widest` wires is wanted, a diagonal that has none gives None, which is quicker.
    """
    images = np.abs(matrix).argmax(axis=0)
    entries = matrix[images, range(len(matrix))]
    if np.count_nonzero(np.abs(matrix) > BLOCK_NOISE) == len(matrix):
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
        blocks = matrix.take(_blocks(wire, dims))
        if _are_diagonal(blocks):
            after = before = np.eye(dim, dtype=np.complex128)
        else:
            after, _, before = np.linalg.svd(blocks.T @ _mixture(len(blocks)))
            if not _are_diagonal(before.conj() @ blocks @ after.conj()):
                return None
        befores.append(before)
        afters.append(after)
    for wire, (before, after) in enumerate(zip(befores, afters)):
        matrix = turned(turned(matrix, after.conj().T, [wire], dims).T, before.conj(), [wire], dims).T
    entries = matrix.diagonal().reshape(dims)
    return [*on_wires(befores), *controlled_phases(entries), *on_wires(afters)] if _joins(entries, widest) else None


@cache
def _blocks(wire: int, dims: Dims) -> np.ndarray:
    """For each entry on the other wires, the places of its block on this wire, transposed."""
    rows = rows_of((wire,), dims).T
    return np.reshape(rows[:, None, None, :] * rows.size + rows[None, :, :, None], (-1, dims[wire], dims[wire]))


def _are_diagonal(blocks: ComplexArray) -> bool:
    filled = np.abs(blocks) > BLOCK_NOISE
    return bool(np.count_nonzero(filled) == np.count_nonzero(filled.diagonal(0, 1, 2)))


def _joins(entries: ComplexArray, wires: int) -> bool:
    """Whether a diagonal has a term on so many wires."""
    if not wires:
        return True
    differences, weights = _from_each_base(entries.shape)
    terms = np.exp(1j * (differences[0] @ np.angle(entries).ravel()))
    return bool((weights[0] * (np.abs(terms - 1) > 4 * BLOCK_NOISE)).max() >= 2 * wires - 3)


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
    differences, weights = _from_each_base(dims)
    each = np.exp(1j * (differences @ np.angle(entries).ravel()))
    best = int((weights * (np.abs(each - 1) > 4 * BLOCK_NOISE)).sum(axis=1).argmin())
    terms, base = each[best].reshape(dims), digits_of(best, dims)
    diagonals: dict[tuple[int, tuple[tuple[int, tuple[int]], ...]], ComplexArray] = {}
    for state in np.argwhere(np.abs(terms - 1) > 4 * BLOCK_NOISE).tolist():
        *tested, wire = [wire for wire, level in enumerate(state) if level != base[wire]] or [0]
        key = wire, tuple([(other, (state[other],)) for other in tested])
        diagonal = diagonals.setdefault(key, np.ones(dims[wire], np.complex128))
        diagonal[slice(None) if tuple(state) == base else state[wire]] *= terms[tuple(state)]
    return [Gate(plain_action(np.diag(diagonal)), (wire,), tests) for (wire, tests), diagonal in diagonals.items()]


@lru_cache(maxsize=16)
def _from_each_base(dims: Dims) -> tuple[np.ndarray, np.ndarray]:
    """[base, term, state]: how each angle counts in each term. And [base, term]: what the term weighs."""
    differences: np.ndarray = np.ones((1, 1, 1))
    widths: np.ndarray = np.zeros((1, 1), int)
    for dim in dims:
        same = np.eye(dim)
        differences = np.kron(differences, same[None] - (1 - same)[:, :, None] * same[:, None, :])
        widths = np.kron(widths, np.ones((dim, dim), int)) + np.kron(np.ones_like(widths), same == 0)
    return differences, np.maximum(2 * widths - 3, 0)


def pair_of_qubits(matrix: ComplexArray) -> list[Gate] | None:
    """Three controlled phases at most: any two-qubit gate is exp(i(a·XX + b·YY + c·ZZ)) between one-qubit gates."""
    inner = _MAGIC.conj().T @ matrix @ _MAGIC
    square = inner.T @ inner
    for mixing in (0.7, -1.9, 0.23, 4.1):
        basis = np.linalg.eigh(square.real + mixing * square.imag)[1]
        basis[:, 0] *= np.linalg.det(basis)
        roots = np.sqrt((basis.T @ square @ basis).diagonal())
        outer = inner @ basis / roots
        if np.abs(outer.imag).max() <= BLOCK_NOISE / 10:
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
    for signs, basis in _AXES:
        angle = signs @ angles / 4
        pending = [np.diag([1, np.exp(-2j * angle)]) @ basis.conj().T @ each for each in pending]
        pending[0] = pending[0] * np.exp(1j * angle)
        if not (phase := plain_action(np.diag([1, np.exp(4j * angle)]))).is_identity:
            yield from [*on_wires(pending), Gate(phase, (1,), ((0, (1,)),))]
            pending = [np.eye(2, dtype=np.complex128)] * 2
        pending = [basis @ each for each in pending]
    yield from on_wires([after @ each for after, each in zip(last, pending)])
