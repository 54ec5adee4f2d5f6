"""Levenberg–Marquardt (damped least squares) on the free one-wire gates of a circuit of a given layout.

For example, with three CZ on two qubits, it turns the eight gates around them until the product is a given unitary.
Source: Marquardt, "An algorithm for least-squares estimation of nonlinear parameters", 1963.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from qudit_dsl.circuit.matrices import rows_of
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.unitaries.algebra import Slot, eigenvectors, polished
from qudit_dsl.thresholds import LAST_DIGIT, NOISE

Array = NDArray[Any]

_MOST_STEPS = 200
_PATIENCE = 10
_LARGE = 200
"""From this many equations, the normal equations take most of the time."""


class Gap(NamedTuple):
    """How far a circuit is from its goal. A small change of the circuit is seen as exp(iK) applied before it."""

    size: Array
    """The K that would mend it, as real numbers."""
    slopes: Callable[[Array], Array]
    """From the rows [slot, level, others] of the circuit so far: how those change with each [slot, a, b]."""
    beyond: float = 0
    """The part of the distance that no small K can mend."""

    @property
    def error(self) -> float:
        return math.hypot(np.linalg.norm(self.size), self.beyond)


class Goal(NamedTuple):
    gap_of: Callable[[ComplexArray], Gap]
    near_enough: float


def matrix_goal(target: ComplexArray, by_chord: bool) -> Goal:
    """The chord has fewer false minima where the layers are few. The arc takes fewer steps where they are many."""
    target, identity = polished(target), np.eye(len(target))

    def chord(matrix: ComplexArray) -> Gap:
        left = matrix.conj().T @ target
        sine, cosine = (left - left.conj().T) / 2j, (left + left.conj().T) / 2
        return Gap(np.ravel(sine.real + sine.imag), slopes, float(np.linalg.norm(cosine - identity)))

    def arc(matrix: ComplexArray) -> Gap:
        # The logarithm, by way of the Cayley transform, which is Hermitian.
        left = matrix.conj().T @ target
        cayley = 1j * np.linalg.solve(identity + left, identity - left)
        tangents, basis = np.linalg.eigh(cayley + cayley.conj().T)
        hermitian = (basis * (2 * np.arctan(tangents / 2))) @ basis.conj().T
        return Gap(np.ravel(hermitian.real + hermitian.imag), slopes)

    def slopes(rows: Array) -> Array:
        return _real(rows.conj().swapaxes(2, 3)[:, :, None] @ rows[:, None])

    return Goal(chord if by_chord else arc, LAST_DIGIT * len(target))


def state_goal(target: ComplexArray) -> Goal:
    """To take |0…0⟩ to this state."""

    def gap_of(matrix: ComplexArray) -> Gap:
        column = -(1 + 1j) * (matrix.conj().T @ (target - matrix[:, 0]))
        return Gap(np.concatenate([column.real, column.imag]), slopes)

    def slopes(rows: Array) -> Array:
        moves = rows[:, None, :, :, 0] @ rows.conj()
        return np.concatenate([_real(moves), _real(-1j * moves)], axis=-1)

    return Goal(gap_of, NOISE)


def spectrum_goal(target: ComplexArray) -> Goal:
    """To have these eigenvalues."""

    def gap_of(matrix: ComplexArray) -> Gap:
        values, basis = eigenvectors(matrix)
        order = matched(values, target)

        def slopes(rows: Array) -> Array:
            seen = rows @ basis[:, order]
            return _real(np.einsum("samn,sbmn->sabn", seen.conj(), seen))

        return Gap(np.angle(target / values[order]), slopes)

    return Goal(gap_of, LAST_DIGIT / 2 * len(target))


def matched(values: ComplexArray, target: ComplexArray) -> Array:
    """For each target on the unit circle, the place of its value. Both go round in the same order."""
    ours, ranks = np.angle(values).argsort(), np.angle(target).argsort().argsort()
    orders = ours[(ranks + np.arange(len(ranks))[:, None]) % len(ranks)]
    return np.asarray(orders[np.square(np.angle(target / values[orders])).sum(axis=1).argmin()])


def _real(moves: Array) -> Array:
    return np.asarray(moves.real + moves.imag.swapaxes(1, 2))


class Descent:
    """A real matrix R stands for the Hermitian one ((1 + i)R + (1 - i)Rᵀ) / 2, by which a gate is turned."""

    def __init__(self, dims: Dims, slots: Sequence[Slot], goal: Goal) -> None:
        self._slots, self._goal, self._size = slots, goal, math.prod(dims)
        self._rows = [_rows(dims, slot) for slot in slots]
        alike: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for place, (slot, rows) in enumerate(zip(slots, self._rows)):
            if slot.fixed is None:
                alike[rows.shape].append(place)
        self._batches = list(alike.values())

    @staticmethod
    def product(dims: Dims, slots: Sequence[Slot]) -> ComplexArray:
        """The matrix of fixed gates."""
        return _run(math.prod(dims), [slot.fixed for slot in slots], [_rows(dims, slot) for slot in slots])[0]

    def from_seed(self, seed: int) -> tuple[list[ComplexArray], float]:
        """A matrix for each slot, or none if this start leads nowhere, and the error that is left."""
        random = np.random.default_rng(seed)
        gates: list[Any] = [np.eye(len(r)) if s.fixed is None else s.fixed for s, r in zip(self._slots, self._rows)]
        unknowns = sum(len(gates[place]) ** 2 for batch in self._batches for place in batch)
        gates = self._turned(gates, 2 * random.normal(size=unknowns))
        gap, seen = self._gap(gates)
        errors, caution = [gap.error], 0.3
        while errors[-1] > self._goal.near_enough and not _has_stalled(errors):
            error = errors[-1]
            solve = self._linearised(gap, seen, is_rough=len(gap.size) > _LARGE and caution * error > 1e-2)
            for _ in range(8):
                if (step := solve(caution * error)) is not None:
                    tried = self._turned(gates, step)
                    new_gap, new_seen = self._gap(tried)
                    if new_gap.error < error:
                        break
                caution *= 4
            else:
                break
            gates, gap, seen, caution = tried, new_gap, new_seen, caution / 3
            errors.append(gap.error)
        return gates if errors[-1] <= 10 * self._goal.near_enough else [], errors[-1]

    def _gap(self, gates: Sequence[ComplexArray]) -> tuple[Gap, list[Array]]:
        matrix, seen = _run(self._size, gates, self._rows)
        return self._goal.gap_of(matrix), seen

    def _linearised(self, gap: Gap, seen: Sequence[Array], is_rough: bool) -> Callable[[float], Array | None]:
        """From a damping to a step. Far from the goal, single precision serves at twice the speed."""
        kind = np.complex64 if is_rough else np.complex128
        parts = [gap.slopes(np.array([seen[place] for place in batch], dtype=kind)) for batch in self._batches]
        slopes = np.concatenate([part.reshape(math.prod(part.shape[:3]), -1) for part in parts])
        is_wide = slopes.shape[0] >= slopes.shape[1]
        gram = get_blas_funcs("syrk", [slopes])(1.0, slopes.T, trans=not is_wide, lower=True)
        posv = get_lapack_funcs("posv", [gram])

        def solve(damping: float) -> Array | None:
            damped, wanted = gram.copy(order="F"), gap.size.astype(gram.dtype)
            damped[np.diag_indices(len(gram))] += damping
            _, found, failed = posv(damped, wanted if is_wide else slopes @ wanted, lower=True, overwrite_a=True)
            return None if failed else np.asarray(slopes @ found if is_wide else found, dtype=float)

        return solve

    def _turned(self, gates: Sequence[ComplexArray], step: Array) -> list[ComplexArray]:
        turned = list(gates)
        for batch in self._batches:
            old = np.array([gates[place] for place in batch])
            real, step = step[: old.size].reshape(old.shape), step[old.size :]
            angles, basis = np.linalg.eigh((0.5 + 0.5j) * real + (0.5 - 0.5j) * real.swapaxes(1, 2))
            # Only the change is worked out, so that a small one adds no noise of its own.
            change = (basis * np.expm1(1j * angles)[:, None]) @ basis.conj().swapaxes(1, 2)
            for place, gate in zip(batch, polished(old + change @ old)):
                turned[place] = gate
        return turned


def _run(size: int, gates: Sequence[Any], places: Sequence[Array]) -> tuple[ComplexArray, list[Array]]:
    """The circuit's matrix, and the rows of the circuit so far that each gate has just changed."""
    matrix, seen = np.eye(size, dtype=np.complex128), []
    for gate, rows in zip(gates, places):
        matrix[rows] = block = (gate @ matrix[rows].reshape(len(gate), -1)).reshape(*rows.shape, -1)
        seen.append(block)
    return matrix, seen


def _has_stalled(errors: Sequence[float]) -> bool:
    if len(errors) > 2 and errors[-1] > 0.99 * errors[-3]:
        return True
    return len(errors) > _MOST_STEPS or (len(errors) > _PATIENCE and errors[-1] > 0.7 * errors[-_PATIENCE])


def _rows(dims: Dims, slot: Slot) -> Array:
    return np.asarray(rows_of(slot.wires, dims, () if slot.control is None else ((slot.control, (0,)),)))
