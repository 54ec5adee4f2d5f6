"""The actions that need amplitudes."""

from __future__ import annotations

import cmath
import math
from functools import cached_property
from typing import Any

import numpy as np

from qudit_dsl.circuit.actions import Action, states_within
from qudit_dsl.circuit.operators import ComplexArray as ComplexArray
from qudit_dsl.circuit.wires import Dims

# The diagonals of S and T at d = 3, as powers of exp(2πi/9).
NINTHS = {"S": (0, 0, 3), "T": (0, 1, 8)}


class Unitary(Action):
    has_amplitudes = True

    @property
    def matrix(self) -> ComplexArray:
        raise NotImplementedError

    def narrowed(self, sizes: Dims) -> Action | None:
        if not self.is_explicit:
            return None
        kept = states_within(sizes, self.dims)
        columns = self.matrix[:, kept]
        is_closed = np.count_nonzero(columns) == np.count_nonzero(columns[kept])
        return Matrix(sizes, (columns[kept] + 0.0).tobytes(), None, False) if is_closed else None

    @cached_property
    def is_diagonal(self) -> bool:
        return bool(np.count_nonzero(self.matrix) == np.count_nonzero(self.matrix.diagonal()))


class Named(Unitary):
    """H, Z, S or T."""

    dim: int
    name: str
    inverted: bool
    is_explicit = True

    @cached_property
    def standard_name(self) -> str:
        return self.name

    @cached_property
    def inverse(self) -> Named:
        return Named(self.dim, self.name, not self.inverted)

    @cached_property
    def matrix(self) -> ComplexArray:
        levels = np.arange(self.dim)
        turn = -2j * np.pi if self.inverted else 2j * np.pi
        if self.name == "H":
            fourier = np.exp(turn * (np.outer(levels, levels) % self.dim) / self.dim)
            return np.asarray(fourier / math.sqrt(self.dim))
        turns = levels / self.dim if self.name == "Z" else np.array(NINTHS[self.name]) / 9
        return np.diag(np.exp(turn * turns))


class Phase(Unitary):
    """One level is multiplied by exp(i·angle). The angle is a float, or exact in SymPy."""

    dim: int
    level: int
    angle: Any
    is_explicit = True

    @cached_property
    def phase_level(self) -> int:
        return self.level

    def narrowed(self, sizes: Dims) -> Phase:
        return Phase(sizes[0], self.level, self.angle) if self.level < sizes[0] else Phase(sizes[0], 0, 0)

    @cached_property
    def inverse(self) -> Phase:
        return Phase(self.dim, self.level, -self.angle)

    @property
    def is_identity(self) -> bool:
        return bool(self.angle == 0)

    @cached_property
    def matrix(self) -> ComplexArray:
        matrix = np.eye(self.dim, dtype=np.complex128)
        matrix[self.level, self.level] = cmath.exp(1j * float(self.angle))
        return matrix


class Matrix(Unitary):
    """Any unitary on any wires. `exact` holds its rows as they were written, if they were exact."""

    dims: Dims
    entries: bytes
    exact: tuple[tuple[Any, ...], ...] | None
    inverted: bool
    is_explicit = True

    @cached_property
    def inverse(self) -> Matrix:
        return Matrix(self.dims, self.entries, self.exact, not self.inverted)

    @cached_property
    def matrix(self) -> ComplexArray:
        written = np.frombuffer(self.entries, dtype=np.complex128).reshape(math.prod(self.dims), -1)
        return written.conj().T if self.inverted else written


class Opaque(Unitary):
    """A one-wire unitary of which nothing is known, so a proof for it holds for all. It has no matrix."""

    dim: int
    name: str
    inverted: bool

    @cached_property
    def inverse(self) -> Opaque:
        return Opaque(self.dim, self.name, not self.inverted)

    @cached_property
    def is_diagonal(self) -> bool:
        return False
