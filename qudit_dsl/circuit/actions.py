"""An action is what a gate does to its wires when its controls pass. Here are the questions that any action answers,
and the actions that permute basis states.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, TypeVar, cast, dataclass_transform
from weakref import WeakValueDictionary

import numpy as np

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.operators import ComplexArray, Operator
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims, Levels, index_of

Row = TypeVar("Row")

_LIVE: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


@dataclass_transform(eq_default=False)
class _Interned(type):
    """Its classes are like frozen dataclasses, which would take a twentieth of a short run to define."""

    __match_args__: tuple[str, ...] = ()

    def __init__(cls, name: str, bases: tuple[type, ...], members: dict[str, Any]) -> None:
        cls.__match_args__ += tuple(inspect.get_annotations(cls))  # type: ignore[misc]

    def __call__(cls, *values: Any) -> Any:
        key = (cls, *values)
        action = _LIVE.get(key)
        if action is None:
            action = super().__call__()
            vars(action).update(zip(cls.__match_args__, values, strict=True))
            action = _LIVE.setdefault(key, action)
        return action


class Action(metaclass=_Interned):
    """Equal actions are one object, so even a large table compares and hashes at once.

    Give every field, by position. The first is `dim` for an action on one wire, and else `dims`.

    Ask an action what it can do, and not for its class. Each default promises nothing, so an action that does not
    answer is taken for an unknown one.
    """

    permutes = False
    """Whether it takes each basis state to one other, with no phase. Then it has `images`. A call does not say."""
    has_amplitudes = False
    """Whether it is a unitary that is given by complex numbers, and not by images or by other gates."""
    is_explicit = False
    """Whether it is given outright, by its images or by the entries of its matrix."""
    is_listed = False
    """Whether it holds the list of its images, which then cost nothing to ask for."""
    sources = 0
    """How many of its leading wires it only reads, as a sum reads the wire that it adds."""
    collapses = False
    """Whether it measures or resets its wire, and so is no unitary."""
    is_relabelling = False
    """Whether it is never run, since its wires only change their names."""

    # An annotation would make a field of each of these.
    operator = cast(Operator | None, None)
    """H, if it is given as exp(-i·angle·H)."""
    angle = cast(Any, None)
    """Of an action that has an `operator` or a `phase_level`."""
    macro = cast(Any, None)
    """The macro or block whose gates it means, or None. `blocks.inlined` gives those gates."""
    as_call = cast(Any, None)
    """The call of a macro that it is written as, or None."""
    entries = cast(bytes | None, None)
    """Of its matrix or its inverse's, if it is written as those."""
    outcome = cast(str | None, None)
    """The outcome that it writes."""

    @cached_property
    def dims(self) -> Dims:
        """The dimension of each of its wires."""
        return (self.dim,)

    @cached_property
    def dim(self) -> int:
        """The dimension of its last wire."""
        return self.dims[-1]

    @property
    def width(self) -> int:
        return len(self.dims)

    @property
    def inverse(self) -> Action:
        raise NotImplementedError

    @property
    def is_identity(self) -> bool:
        return False

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether it is known to change only phases."""
        return False

    @cached_property
    def permutes_levels(self) -> bool:
        """Whether it is a permutation of the levels of one wire."""
        return self.is_listed and self.width == 1

    @cached_property
    def images(self) -> Images:
        """The index that each basis state of its wires goes to."""
        raise TypeError(f"{self} is no permutation")

    @cached_property
    def moved(self) -> tuple[int, ...]:
        """The basis states that a permutation does not fix."""
        return tuple(state for state, image in enumerate(self.images) if state != image)

    @property
    def has_matrix(self) -> bool:
        return self.is_explicit

    @property
    def matrix(self) -> ComplexArray:
        """Column v is the image of the basis state with index v."""
        matrix = np.zeros((len(self.images),) * 2, np.complex128)
        matrix[self.images, range(len(matrix))] = 1
        return matrix

    @cached_property
    def addend(self) -> int | None:
        """If it is an addition: the constant that it adds, or the factor of the wire that it adds."""
        return None

    @cached_property
    def phase_level(self) -> int | None:
        """The level, if it is written as `phase(level, angle)`."""
        return None

    @cached_property
    def standard_name(self) -> str | None:
        """H, Z, S or T, if it is that gate or its inverse. Its entries are then known exactly."""
        return None

    @property
    def is_open(self) -> bool:
        """Whether its angle has a symbolic parameter."""
        return False

    def narrowed(self, sizes: Dims) -> Action | None:
        """Itself on only the lowest `sizes[w]` levels of each wire w. None if it may lead out of those."""
        return None

    def reached(self, held: tuple[Levels, ...]) -> list[set[int]]:
        """The levels that each wire may hold afterwards, if it held one of these. Only an exact 0 is no amplitude."""
        if not self.has_matrix:
            return [set(range(dim)) for dim in self.dims]
        states = np.ravel_multi_index(np.ix_(*held), self.dims).ravel()
        ends = np.take(self.images, states) if self.permutes else np.flatnonzero(self.matrix[:, states].any(axis=1))
        return [set(levels.tolist()) for levels in np.unravel_index(ends, self.dims)]

    def row_in(self, table: Mapping[type[Action], Row]) -> Row | None:
        """The row for its class, or else for the nearest class above it. Each writer is such a table."""
        return next((table[kind] for kind in type(self).__mro__ if kind in table), None)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple([getattr(self, name) for name in type(self).__match_args__])

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in type(self).__match_args__)
        return f"{type(self).__name__}({fields})"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an action is shared, so it cannot be changed")


class Permuting(Action):
    """A permutation of basis states."""

    permutes = is_explicit = True

    def narrowed(self, sizes: Dims) -> Action | None:
        places = {state: place for place, state in enumerate(states_within(sizes, self.dims))}
        if not all(self.images[state] in places for state in places):
            return None
        return function(sizes, tuple([places[self.images[state]] for state in places]))


class Permutation(Permuting):
    """Level v of one wire becomes `images[v]`."""

    dim: int
    images: Images
    is_listed = True

    @cached_property
    def inverse(self) -> Permutation:
        return Permutation(self.dim, permutations.invert(self.images))

    @property
    def is_identity(self) -> bool:
        return not self.moved

    @cached_property
    def addend(self) -> int | None:
        return self.images[0] if self.images == permutations.rotation(self.dim, self.images[0]) else None


class Shift(Permuting):
    """On wires (source, target): add `sign` times the source to the target, modulo the target's dimension."""

    dims: Dims
    sign: int
    sources = 1

    @cached_property
    def inverse(self) -> Shift:
        return Shift(self.dims, -self.sign)

    @cached_property
    def images(self) -> Images:
        sources, dim = self.dims
        return tuple(s * dim + (target + self.sign * s) % dim for s in range(sources) for target in range(dim))

    @cached_property
    def addend(self) -> int:
        return self.sign

    def narrowed(self, sizes: Dims) -> Shift | None:
        return Shift(sizes, self.sign) if sizes[1] == self.dim else None


class Table(Permuting):
    """On two wires or more: the basis state with index v becomes the one with index `images[v]`."""

    dims: Dims
    images: Images
    is_listed = True

    @cached_property
    def inverse(self) -> Table:
        return Table(self.dims, permutations.invert(self.images))

    @cached_property
    def is_identity(self) -> bool:
        return all(state == image for state, image in enumerate(self.images))


class Relabel(Table):
    """A swap of two wires that is never run, since it stands at the end: the wires only change their names."""

    is_relabelling = True

    @classmethod
    def of(cls, dim: int) -> Relabel:
        return cls((dim, dim), swap_wires(dim).images)

    @cached_property
    def inverse(self) -> Relabel:
        return self


class Exchange(Permuting):
    """On two wires or more: two basis states change places."""

    dims: Dims
    first: tuple[int, ...]
    second: tuple[int, ...]

    @property
    def inverse(self) -> Exchange:
        return self

    @property
    def is_identity(self) -> bool:
        return self.first == self.second

    @cached_property
    def images(self) -> Images:
        first, second = index_of(self.first, self.dims), index_of(self.second, self.dims)
        return permutations.swap(math.prod(self.dims), first, second)

    def narrowed(self, sizes: Dims) -> Exchange | None:
        is_inside = all(level < size for state in (self.first, self.second) for level, size in zip(state, sizes))
        return Exchange(sizes, self.first, self.second) if is_inside else None

    def reached(self, held: tuple[Levels, ...]) -> list[set[int]]:
        """With no list of its images, which may be too long to make."""
        return [{*levels, *pair} for levels, *pair in zip(held, self.first, self.second)]


@lru_cache(maxsize=4096)
def swap_levels(dim: int, first: int, second: int) -> Permutation:
    return Permutation(dim, permutations.swap(dim, first, second))


@lru_cache(maxsize=4096)
def add_constant(dim: int, step: int) -> Permutation:
    return Permutation(dim, permutations.rotation(dim, step))


@lru_cache(maxsize=16)
def swap_wires(dim: int) -> Table:
    return Table((dim, dim), tuple([second * dim + first for first in range(dim) for second in range(dim)]))


def states_within(sizes: Dims, dims: Dims) -> list[int]:
    """The indices of the basis states in which each wire w is below level `sizes[w]`."""
    return list(np.ravel(np.ravel_multi_index(tuple(np.indices(sizes)), dims)).tolist())


def function(dims: Dims, images: Images) -> Permutation | Table:
    """The action of a reversible function on wires of these dimensions."""
    return Permutation(dims[0], images) if len(dims) == 1 else Table(dims, images)
