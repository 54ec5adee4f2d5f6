"""Householder decomposition: a unitary as factors I + (λ − 1)uu†, each with a way to take u to |0…0⟩.

A factor is then those moves, a phase λ on |0…0⟩, and the moves undone. For example, the qubit's X is the one factor
with u = |−⟩ and λ = −1. Source: Bullock, O'Leary and Brennen, "Asymptotically optimal quantum circuits for d-level
systems", 2005.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.unitaries import ComplexArray, Unitary
from qudit_dsl.thresholds import NOISE

Move = tuple[Action, int, int, int]
"""A one-wire unitary, its wire, its control or -1, and that control's level."""


def reflections(action: Unitary) -> tuple[tuple[tuple[Move, ...], float], ...]:
    """For each factor, in time order: the moves that take u to |0…0⟩, and the angle of λ."""
    factors = [(tuple(reduction(state.reshape(action.dims))), angle) for state, angle in _factors(action.matrix)]
    return tuple(reversed(factors))


def _factors(matrix: ComplexArray) -> Iterator[tuple[ComplexArray, float]]:
    """Each factor, once undone, sets one more column of the matrix right, from the last to the first."""
    rest = matrix.copy()
    for column in reversed(range(len(rest))):
        gap = rest[:, column].copy()
        gap[column + 1 :] = 0
        gap /= np.linalg.norm(gap)
        real, imaginary = gap[column].real, gap[column].imag
        # Near the identity, real - 1 would cancel to noise. The column's length gives the same number.
        elsewhere = np.vdot(gap[:column], gap[:column]).real + imaginary**2
        gap[column] = complex(-elsewhere / (1 + real) if real > 0 else real - 1, imaginary)
        size = np.linalg.norm(gap)
        if size < NOISE:
            continue
        state = gap / size
        turn = -gap[column] / gap[column].conjugate()
        rest += (turn.conjugate() - 1) * np.outer(state, state.conj() @ rest)
        yield state, float(np.angle(turn))


def mirror_of(column: ComplexArray) -> ComplexArray:
    """The Householder reflection that takes a vector to a multiple of |0⟩."""
    normal = column / np.linalg.norm(column)
    normal[0] += np.exp(1j * np.angle(column[0]))
    return np.asarray(np.eye(len(column)) - 2 * np.outer(normal, normal.conj()) / np.vdot(normal, normal).real)


def reduction(amplitudes: ComplexArray) -> Iterator[Move]:
    """Gather the amplitudes in place, digit by digit, with reflections that need one control at most."""
    for prefix in _prefixes((), amplitudes.shape):
        wire = len(prefix)
        column = amplitudes[prefix].reshape(dim := amplitudes.shape[wire], -1)[:, 0]
        if np.linalg.norm(column[1:]) < NOISE:
            continue
        mirror = mirror_of(column)
        control = max((place for place, digit in enumerate(prefix) if digit), default=-1)
        level = prefix[control] if control >= 0 else 0
        reached = amplitudes if control < 0 else amplitudes[(slice(None),) * control + (slice(level, level + 1),)]
        reached[...] = np.moveaxis(np.tensordot(mirror, reached, (1, wire)), 0, wire)
        yield unitary((dim,), mirror), wire, control, level


def _prefixes(prefix: tuple[int, ...], dims: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    if len(prefix) < len(dims) - 1:
        for digit in range(dims[len(prefix)]):
            yield from _prefixes((*prefix, digit), dims)
    yield prefix
