"""Dense matrices, compared column by column: exactly for qutrit Clifford+T, else in floating point.

A column is the output for one allowed input, so a clean wire triples the rows but adds no column.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from itertools import product
from math import hypot, prod, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.check.kernel.bits import nth_input
from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.inputs import Problem, State
from qudit_dsl.check.kernel.linear_form import distinct_gates, gates_of
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Theorem
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.unitaries import NINTHS, Named
from qudit_dsl.circuit.wires import Dims, index_of

MOST_STATES = 1 << 22
MOST_ENTRIES = 1 << 26
_FEW_STATES = 1 << 8
_ENTRIES_A_BATCH = 1 << 18
# An exact number has integer coefficients for 1, z, …, z¹¹, where z = exp(2πi/36) and z¹² = z⁶ − 1.
# The ring holds the ninth roots of unity, and √3 = z³ + z³³.
_DEGREE = 12
_SAFE_INTEGER = 1 << 48

Array = NDArray[Any]


def by_columns(claim: Claim, exactly: bool, effort: Effort) -> Theorem | State:
    columns = Columns(claim.problem(effort), effort, exactly)
    if (found := columns.search()) is not None:
        return found
    equal = Equal(Method.COLUMNS | (Method.EXACT if exactly else Method.FLOATS), columns.error)
    return Theorem(claim, equal, columns.distance)


def live_wires(problem: Problem) -> list[int]:
    """The wires that vary or change. The others only decide which gates act."""
    acted_on = {wire for gate in distinct_gates([*problem.left, *problem.right]) for wire in gate.wires}
    return [wire for wire, domain in enumerate(problem.domains) if wire in acted_on or len(domain) > 1]


def fits(problem: Problem) -> bool:
    live = live_wires(problem)
    states = prod(problem.dims[wire] for wire in live)
    return states <= MOST_STATES and states * prod(len(problem.domains[w]) for w in live) <= MOST_ENTRIES


def has_exact_matrix(action: Action) -> bool:
    return action.standard_name is not None and action.dim == 3


class Columns:
    def __init__(self, problem: Problem, effort: Effort, exactly: bool = False) -> None:
        self.problem, self.effort = problem, effort
        live = live_wires(problem)
        if not fits(problem):
            raise Undecided(
                f"{len(live):,} wires are too many to compare with amplitudes",
                f"The most is {MOST_STATES:,} basis states, and {MOST_ENTRIES:,} for states times inputs: "
                "8 qutrits, or more if some are clean.",
            )
        self.axes = {wire: axis for axis, wire in enumerate(live)}
        self.shape = tuple([problem.dims[wire] for wire in live])
        self.states = prod(self.shape)
        self.inputs = [index_of(levels, self.shape) for levels in product(*(problem.domains[w] for w in live))]
        self.error = self.distance = 0.0
        """After a search that finds nothing: bounds on the spectral norm of the difference, and on its entries."""
        self.sides = [self._acting(gates_of(side)) for side in (problem.left, problem.right)]
        self.is_exact = exactly
        self._rows = _small_rows if self.states <= _FEW_STATES else lru_cache(MOST_STATES // self.states)(_rows)

    def _acting(self, gates: Iterable[Gate]) -> list[Gate]:
        """On the axes of their wires."""
        acting = []
        for action, wires, controls, _ in gates:
            self.effort.tick()
            if all(w in self.axes or self.problem.domains[w][0] in levels for w, levels in controls):
                gate = Gate(action, wires, tuple([test for test in controls if test[0] in self.axes]))
                acting.append(gate.moved(self.axes))
        return acting

    def search(self) -> State | None:
        """The smallest input whose two outputs differ."""
        entries = self.states * (_DEGREE if self.is_exact else 1)
        batch = max(1, _ENTRIES_A_BATCH // entries)
        self.effort.reserve(entries * min(batch, len(self.inputs)) * 16 * 6)
        for start in range(0, len(self.inputs), batch):
            inputs = self.inputs[start : start + batch]
            (left, left_scale), (right, right_scale) = (self._columns(side, inputs) for side in self.sides)
            if not self.is_exact:
                equal = (sizes := np.abs(difference := left - right)) <= self.effort.tolerance
                self.distance = max(self.distance, float(sizes.max()))
                self.error = hypot(self.error, _norm(difference[0]))
            elif left_scale == right_scale:
                equal = left == right
            else:
                equal = left.astype(object) * right_scale == right.astype(object) * left_scale
            if not equal.all():
                return nth_input(start + int(equal.all(axis=(0, 1)).argmin()), self.problem.domains)
        return None

    def _columns(self, gates: Sequence[Gate], inputs: Sequence[int]) -> tuple[Array, int]:
        """The outputs as an array (coefficient, basis state, input), and the number that divides them."""
        degree, dtype = (_DEGREE, np.int64) if self.is_exact else (1, np.complex128)
        state: Array = np.zeros((degree, self.states, len(inputs)), dtype)
        state[0, inputs, np.arange(len(inputs))] = 1
        place, scale = np.arange(self.states), 1  # Permutation gates move only the index of each row.
        for action, wires, controls, _ in gates:
            rows = self._rows(self.shape, wires, controls)
            if action.permutes:
                self.effort.tick(10 + rows.size / 100)
                place[rows[list(action.images)]] = place[rows]
                continue
            self.effort.tick(15 + rows.size * degree * len(inputs) / (10 if self.is_exact else 100))
            rows = place[rows]
            block = state[:, rows]
            matrix, factor = _exact_matrix(action) if self.is_exact else (action.matrix, 1)
            if factor > 1:
                state, scale = state * factor, scale * factor
            state[:, rows] = (matrix @ block.reshape(len(matrix), -1)).reshape(block.shape)
            if factor > 1:
                while scale > 1 and not (state % factor).any():
                    state, scale = state // factor, scale // factor
                if scale > _SAFE_INTEGER:  # In a unitary no coefficient is more than a few times the scale.
                    state = state.astype(object)
        return state[:, place], scale


def _rows(shape: Dims, axes: tuple[int, ...], controls: tuple[Control, ...]) -> Array:
    """Row v lists the basis states in which the controls pass and the axes hold v."""
    grid: Array = np.arange(prod(shape)).reshape(shape)
    for axis, levels in controls:
        grid = grid.take(levels, axis)
    return np.moveaxis(grid, axes, range(len(axes))).reshape(prod(shape[axis] for axis in axes), -1)


_small_rows = lru_cache(4096)(_rows)


def _norm(matrix: Array) -> float:
    """No less than the spectral norm, and close to it: the fourth root of the sum of σ⁴."""
    return sqrt(np.linalg.norm(matrix.conj().T @ matrix))


@cache
def _exact_matrix(action: Named) -> tuple[Array, int]:
    """A multiple of the gate as an integer matrix on (coefficient, level), and the factor."""
    if not has_exact_matrix(action):
        raise Undecided("a gate has no exact matrix")
    times_z = np.eye(_DEGREE, k=-1, dtype=np.int64)
    times_z[[0, 6], -1] = -1, 1

    def power(exponent: int) -> Array:
        return np.linalg.matrix_power(times_z, (-exponent if action.inverted else exponent) % 36)

    matrix = np.zeros((_DEGREE, 3, _DEGREE, 3), np.int64)
    for row, column in product(range(3), repeat=2):
        if action.name == "H":
            matrix[:, row, :, column] = (power(3) + power(33)) @ power(12 * row * column)
        elif row == column:
            matrix[:, row, :, row] = power(12 * row if action.name == "Z" else 4 * NINTHS[action.name][row])
    return matrix.reshape(3 * _DEGREE, -1), 3 if action.name == "H" else 1
