"""The action for a matrix that is read or worked out, and how far such a matrix may be rounded."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from qudit_dsl.circuit.actions import Action, function
from qudit_dsl.circuit.unitaries import ComplexArray, Matrix
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.thresholds import NOISE, SINGLE_PRECISION

_COARSEST_ROUNDING = 0.1
_ALLOWED: ContextVar[float] = ContextVar("allowed", default=0.0)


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


def denoised(matrix: ComplexArray) -> ComplexArray:
    """With 0 for each real or imaginary part that is only noise, and for each negative zero."""
    parts = np.ascontiguousarray(matrix, dtype=np.complex128).view(np.float64)
    return np.where(np.abs(parts) < NOISE, 0.0, parts).view(np.complex128)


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
