"""Block QR decomposition by Givens rotations: any unitary as singly controlled unitaries and gates on the control.

The matrix is cut into blocks by the level of one wire, and each step clears one block, with a unitary where the usual
rotation has a phase. For example, a qutrit gives 3 by 3 blocks, of which the three below the diagonal are cleared.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.unitaries.algebra import blocks_of, eigenvectors, gate_of, is_negligible, matrix_of, polished
from qudit_dsl.synthesis.unitaries.layers import generic_layers
from qudit_dsl.synthesis.unitaries.matrix_structure import tensor_factors
from qudit_dsl.synthesis.unitaries.spectra import Round, rounds_for
from qudit_dsl.thresholds import NEGLIGIBLE

Controlled = tuple[ComplexArray, ComplexArray, int, ComplexArray]
"""Eigenvalues and eigenvectors of a unitary on the other wires, the level at which it acts, and a gate before it."""


@lru_cache(maxsize=64)
def givens(action: Action) -> tuple[int, tuple[tuple[Action, Action, int, tuple[Round, ...]], ...], Action]:
    """A wire c, the steps in time order, and a last gate on the other wires.

    A step is a gate on c, a gate on the others, a level of c, and some rounds that it controls.
    """
    wire, others, owed, chain = _chain(action)
    steps = []
    for values, basis, level, mixer in chain:
        rounds, into, idle = rounds_for(values, others)
        into = into @ basis.conj().T
        steps.append((gate_of([len(mixer)], mixer), gate_of(others, polished(into @ owed)), level, rounds))
        owed = (idle @ into).conj().T
    return wire, tuple(steps), gate_of(others, polished(owed))


def least_for_givens(action: Action) -> int:
    """About what the steps take, if each dense gate on the other wires is as dear as most."""
    _, others, owed, chain = _chain(action)
    bases = [owed, *(basis for _, basis, _, _ in chain)]
    dense = [basis for basis in bases if np.count_nonzero(np.abs(basis) > NEGLIGIBLE) > basis.size / 2]
    hard = sum(not tensor_factors(gate_of(others, basis)) for basis in dense) if others[1:] else 0
    return hard * generic_layers(others) + len(chain) * len(others) ** (2 if hard else 0)


@lru_cache(maxsize=8)
def _chain(action: Action) -> tuple[int, Dims, ComplexArray, list[Controlled]]:
    """The wire, the others' dimensions, a first gate on those, and the controlled ones."""
    matrix, dims = polished(matrix_of(action)), action.dims

    def work(wire: int) -> int:
        return dims[wire] + int((np.linalg.norm(blocks_of(matrix, dims, wire), axis=(2, 3)) > NEGLIGIBLE).sum())

    wire = min(range(len(dims)), key=work)
    blocks, stay = blocks_of(matrix, dims, wire), np.eye(dims[wire], dtype=np.complex128)
    undone = [(unitary.conj().T, level, mixer) for unitary, level, mixer in _cleared(blocks)]
    # What is left is block diagonal. Each mixer is its own inverse, and comes before its unitary once undone.
    first = blocks[0, 0]
    apart = [level for level in range(dims[wire]) if not is_negligible(blocks[level, level] - first)]
    order = [(blocks[level, level] @ first.conj().T, level, stay) for level in apart] + undone[::-1]
    chain = [(*eigenvectors(unitary), level, mixer) for unitary, level, mixer in order]
    return wire, dims[:wire] + dims[wire + 1 :], first, chain


def _cleared(blocks: ComplexArray) -> Iterator[tuple[ComplexArray, int, ComplexArray]]:
    """Clears the blocks below the diagonal, each by twice a unitary at one level and then a mixer of two levels."""
    from scipy.linalg import cossin

    dim, _, size, _ = blocks.shape
    for top in range(dim):
        for row in range(top + 1, dim):
            if is_negligible(blocks[row, top]):
                continue
            completed = np.linalg.qr(np.vstack([blocks[top, top], blocks[row, top]]), mode="complete")[0]
            (upper, lower), angles, _ = cossin(completed, size, size, separate=True)
            mixer = np.eye(dim, dtype=np.complex128)
            mixer[np.ix_([top, row], [top, row])] = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
            for unitary in 1j * upper @ lower.conj().T, (upper * np.exp(2j * angles)) @ upper.conj().T:
                blocks[row] = unitary @ blocks[row]
                blocks[:] = np.tensordot(mixer, blocks, 1)
                yield unitary, row, mixer
