"""A diagonal gate as arrays of angles. What is linear in those holds whether its own angle is fixed or open."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import Angle, NoMatrixError, combined
from qudit_dsl.circuit.blocks import definition_of
from qudit_dsl.circuit.evolutions import Evolution, evolutions_in, phase
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import as_block
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.synthesis.unitaries.algebra import diagonal_gate, matrix_of
from qudit_dsl.thresholds import NEGLIGIBLE

MOST_STATES = 60_000

Angles = NDArray[Any]


class Phases(NamedTuple):
    """The gate's angle at a basis state is the sum over n of `scales[n]` times `angles[n]` there."""

    scales: tuple[Angle, ...]
    angles: Angles
    is_matrix: bool = False

    @classmethod
    def of(cls, action: Action) -> Phases:
        if not any(each.is_open or each.width > 1 for each in evolutions_in(action)):
            return cls((1.0,), np.angle(matrix_of(action).diagonal()).reshape(1, *action.dims), True)
        scales, angles = [], []
        for inner, wires, controls, _ in definition_of(action):
            if controls or not (inner.operator and inner.is_diagonal) or math.prod(action.dims) > MOST_STATES:
                raise NoMatrixError("this gate is too wide to list its phases, or is no diagonal")
            scales.append(inner.angle)
            angles.append(-inner.operator.moved(wires, action.dims).diagonal.real)
        return cls(tuple(scales), np.array(angles))

    def angle(self, values: Angles) -> Angle:
        """The angle that is the sum of each scale times its value."""
        return combined([item for item in zip(values.tolist(), self.scales) if abs(item[0]) > NEGLIGIBLE / 1000])

    def gate(self, angles: Angles) -> Action:
        """The diagonal with other angles, on any wires, and the same scales."""
        dims = angles.shape[1:]
        used = [(s, each) for s, each in zip(self.scales, angles) if np.abs(each).max() > NEGLIGIBLE / 1000]
        if not used:
            return Evolution(dims, Operator(dims), 0.0)
        if self.is_matrix or (len(dims) == 1 and all(isinstance(scale, float) for scale, _ in used)):
            return diagonal_gate(np.exp(1j * sum([float(scale) * each for scale, each in used], np.zeros(dims))))
        parts: list[Action] = [Evolution(dims, diagonal_operator(-each), scale) for scale, each in used]
        if len(parts) > 1 == len(dims):
            parts = [phase(dims[0], level, self.angle(angles[:, level])) for level in range(dims[0])]
        gates = [Gate(part, tuple(range(len(dims)))) for part in parts if not part.is_identity]
        return gates[0].action if len(gates) == 1 else as_block(gates, dims, range(len(dims)))


def diagonal_operator(entries: Angles) -> Operator:
    """The diagonal operator with these entries, which have an axis for each wire."""
    blocks = [(levels, levels, np.diag(entries[levels])) for levels in np.ndindex(entries.shape[:-1])]
    return Operator.of_blocks(entries.shape, blocks)


def unwrapped(entries: ComplexArray) -> Angles:
    """The angles of some phases, each within π of the commonest, so that a global phase does not tear them apart."""
    _, firsts, counts = np.unique(np.round(entries.ravel(), 9), return_index=True, return_counts=True)
    usual = entries.flat[firsts[counts.argmax()]] if np.count_nonzero(counts == counts.max()) == 1 else 1
    return np.asarray(np.angle(entries / usual) + np.angle(usual))
