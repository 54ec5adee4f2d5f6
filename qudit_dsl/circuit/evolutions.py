"""The action exp(-i·angle·H), whose angle may be open and whose H may be too wide for a matrix."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import Angle, NoMatrixError, OpenAngle, needs_number
from qudit_dsl.circuit.blocks import definition_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.unitaries import ComplexArray, Phase, Unitary
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.thresholds import NEGLIGIBLE


class Evolution(Unitary):
    """H is the Hermitian part of `operator`, which differs from it only by rounding."""

    dims: Dims
    operator: Operator
    angle: Angle

    @cached_property
    def inverse(self) -> Evolution:
        return Evolution(self.dims, self.operator, -self.angle)

    @property
    def is_identity(self) -> bool:
        return not (self.angle and self.operator.terms)

    @cached_property
    def is_diagonal(self) -> bool:
        return self.operator.is_diagonal

    @property
    def is_open(self) -> bool:
        return isinstance(self.angle, OpenAngle)

    @property
    def has_matrix(self) -> bool:
        return not self.is_open and math.prod(self.dims) <= limits.MATRIX_SIZE.most

    @cached_property
    def matrix(self) -> ComplexArray:
        if isinstance(self.angle, OpenAngle):
            raise needs_number(self.angle)
        if not self.has_matrix:
            raise NoMatrixError(f"an `evolve` on {self.width} wires is too wide for a matrix", ["Expand it first."])
        if self.is_diagonal:
            return np.diag(np.exp(-1j * self.angle * self.operator.diagonal.real.ravel()))
        values, basis = eigenvectors_of(self.operator)
        return np.asarray((basis * np.exp(-1j * self.angle * values)) @ basis.conj().T)

    @cached_property
    def phase_level(self) -> int | None:
        """The level, if the gate is `phase(level, angle)` with a symbolic angle."""
        levels = range(self.dim if self.is_open and self.width == 1 and self.is_diagonal else 0)
        return next((level for level in levels if self.operator == _minus_projector(self.dim, level)), None)


@lru_cache(maxsize=64)
def eigenvectors_of(operator: Operator) -> tuple[Any, ComplexArray]:
    """The eigenvalues, and a unitary of eigenvectors that leaves alone each state that H links to no other."""
    matrix = (operator.matrix + operator.matrix.conj().T) / 2
    linked = np.flatnonzero(np.count_nonzero(matrix - np.diag(matrix.diagonal()), axis=0))
    values, basis = matrix.diagonal().real.copy(), np.eye(len(matrix), dtype=np.complex128)
    values[linked], basis[np.ix_(linked, linked)] = np.linalg.eigh(matrix[np.ix_(linked, linked)])
    return values, basis


@lru_cache(maxsize=1024)
def _minus_projector(dim: int, level: int) -> Operator:
    return Operator.of(-np.diag(np.eye(dim)[level]))


def phase(dim: int, level: int, angle: Angle) -> Action:
    if isinstance(angle, OpenAngle):
        return Evolution((dim,), _minus_projector(dim, level), angle)
    return Phase(dim, level, angle)


def is_hermitian(operator: Operator) -> bool:
    return operator.skew <= NEGLIGIBLE * operator.norm < math.inf


def evolutions_in(action: Action) -> list[Evolution]:
    """The action itself if it is an evolution, or else the evolutions inside a macro's call or a block."""
    if action.macro and not getattr(action.macro, "only_permutes", False):
        return _evolutions_inside(action)
    return [action] if isinstance(action, Evolution) else []


@lru_cache(maxsize=4096)
def _evolutions_inside(action: Action) -> list[Evolution]:
    inner = dict.fromkeys(gate.action for gate in definition_of(action))
    return [found for each in inner for found in evolutions_in(each)]


def parameters_of(gates: Iterable[Gate]) -> list[str]:
    """The names of the symbolic parameters in the gates, sorted."""
    angles = {each.angle for action in {gate.action for gate in gates} for each in evolutions_in(action)}
    return sorted({name for angle in angles if isinstance(angle, OpenAngle) for name, _ in angle.slopes})
