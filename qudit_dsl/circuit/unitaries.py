"""The actions that need amplitudes."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qudit_dsl.circuit.actions import Action, function, states_within
from qudit_dsl.circuit.operators import ComplexArray as ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.thresholds import NOISE, SINGLE_PRECISION

_COARSEST_ROUNDING = 0.1
_ALLOWED: ContextVar[float] = ContextVar("allowed", default=0.0)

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


class Called(Matrix):
    """A machine's own gate, which is written as the call of a macro. Its matrix is what that text means."""

    call: Any
    definitions: tuple[str, ...] | None
    """The macros that must stand beside the call. None if they cannot be written out."""
    family: Any

    @cached_property
    def inverse(self) -> Called:
        return Called(self.dims, self.entries, None, not self.inverted, self.call, self.definitions, self.family)

    @cached_property
    def as_call(self) -> Any:
        return self.call.inverse if self.inverted else self.call

    def __reduce__(self) -> tuple[Any, ...]:
        return Matrix, (self.dims, self.entries, None, self.inverted)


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


def rounding() -> float:
    """How far from unitary a matrix that is read may be, to be taken for the nearest unitary."""
    return max(SINGLE_PRECISION, allowed_error())


def allowed_error() -> float:
    """The tolerance that a command was given, or else 0."""
    return _ALLOWED.get()


@contextmanager
def rounding_allowed(tolerance: float) -> Iterator[None]:
    """Whoever allows this much between amplitudes may also round a matrix or a vector by as much."""
    token = _ALLOWED.set(min(tolerance, _COARSEST_ROUNDING))
    try:
        yield
    finally:
        _ALLOWED.reset(token)


@lru_cache(maxsize=64)
def controlled_clock(dim: int) -> Matrix:
    """CZ as one gate. The macro of that name is its meaning in gates that every set has."""
    turns = np.outer(range(dim), range(dim)).ravel() % dim / dim
    return Matrix((dim, dim), (np.diag(np.exp(2j * np.pi * turns)) + 0.0).tobytes(), None, False)


def is_controlled_clock(action: Action) -> bool:
    """Or its inverse."""
    is_pair = action.entries is not None and action.dims == (action.dim,) * 2 and action.is_diagonal
    return is_pair and controlled_clock(action.dim) in (action, action.inverse)


def denoised(matrix: ComplexArray) -> ComplexArray:
    """With 0 for each real or imaginary part that is only noise, and for each negative zero."""
    parts = np.ascontiguousarray(matrix, dtype=np.complex128).view(np.float64)
    return np.where(np.abs(parts) < NOISE, 0.0, parts).view(np.complex128)


def unitary(dims: Dims, matrix: ComplexArray, exact: tuple[tuple[Any, ...], ...] | None = None) -> Action:
    """The action of a unitary matrix. A matrix of zeros and ones is an exact permutation."""
    ones = matrix == 1
    if exact is not None:
        # An exact entry may round to 0 or 1 without being it.
        is_permutation = all(entry in (0, 1) for row in exact for entry in row)
    else:
        is_permutation = bool((ones | (matrix == 0)).all())
    if is_permutation:
        return function(dims, tuple(ones.argmax(axis=0).tolist()))
    entries = np.ascontiguousarray(matrix, dtype=np.complex128) + 0.0  # No negative zeros in the key.
    return Matrix(dims, entries.tobytes(), exact, False)
