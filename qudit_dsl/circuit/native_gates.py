"""Machines' own gates. To the checker they are matrices like any other, but they are written by name."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.unitaries import Matrix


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


@lru_cache(maxsize=64)
def controlled_clock(dim: int) -> Matrix:
    """CZ as one gate. The macro of that name is its meaning in gates that every set has."""
    turns = np.outer(range(dim), range(dim)).ravel() % dim / dim
    return Matrix((dim, dim), (np.diag(np.exp(2j * np.pi * turns)) + 0.0).tobytes(), None, False)


def is_controlled_clock(action: Action) -> bool:
    """Whether it is CZ or the inverse of CZ."""
    is_pair = action.entries is not None and action.dims == (action.dim,) * 2 and action.is_diagonal
    return is_pair and controlled_clock(action.dim) in (action, action.inverse)
