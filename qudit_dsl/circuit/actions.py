"""What a gate does to its wires when its controls pass: the actions that permute basis states."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from typing import Any
from weakref import WeakValueDictionary

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims, index_of

_LIVE: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


class _Interned(type):
    def __call__(cls, *values: Any) -> Any:
        key = (cls, *values)
        action = _LIVE.get(key)
        if action is None:
            action = _LIVE.setdefault(key, super().__call__(*values))
        return action


@dataclass(frozen=True, eq=False)
class Action(metaclass=_Interned):
    """Equal actions are one object, so even a large table compares and hashes at once.

    Give every field, by position. The first is `dim` for an action on one wire, and else `dims`.
    """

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

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, part.name) for part in fields(self))


@dataclass(frozen=True, eq=False)
class Permutation(Action):
    """Level v of one wire becomes `images[v]`."""

    dim: int = field()
    images: Images

    @cached_property
    def inverse(self) -> Permutation:
        return Permutation(self.dim, permutations.invert(self.images))

    @cached_property
    def moved(self) -> tuple[int, ...]:
        return tuple(level for level, image in enumerate(self.images) if level != image)

    @property
    def is_identity(self) -> bool:
        return not self.moved


@dataclass(frozen=True, eq=False)
class Shift(Action):
    """On wires (source, target): add `sign` times the source to the target, modulo the target's dimension."""

    dims: Dims = field()
    sign: int

    @cached_property
    def inverse(self) -> Shift:
        return Shift(self.dims, -self.sign)


@dataclass(frozen=True, eq=False)
class Table(Action):
    """On two wires or more: the basis state with index v becomes the one with index `images[v]`."""

    dims: Dims = field()
    images: Images

    @cached_property
    def inverse(self) -> Table:
        return Table(self.dims, permutations.invert(self.images))

    @cached_property
    def is_identity(self) -> bool:
        return all(state == image for state, image in enumerate(self.images))


@dataclass(frozen=True, eq=False)
class Relabel(Table):
    """A swap of two wires that is never run, since it stands at the end: the wires only change their names."""

    @classmethod
    def of(cls, dim: int) -> Relabel:
        return cls((dim, dim), swap_wires(dim).images)

    @cached_property
    def inverse(self) -> Relabel:
        return self


@dataclass(frozen=True, eq=False)
class Exchange(Action):
    """On two wires or more: two basis states change places."""

    dims: Dims = field()
    first: tuple[int, ...]
    second: tuple[int, ...]

    @property
    def inverse(self) -> Exchange:
        return self

    @property
    def is_identity(self) -> bool:
        return self.first == self.second


@lru_cache(maxsize=4096)
def swap_levels(dim: int, first: int, second: int) -> Permutation:
    return Permutation(dim, permutations.swap(dim, first, second))


@lru_cache(maxsize=4096)
def add_constant(dim: int, step: int) -> Permutation:
    return Permutation(dim, permutations.rotation(dim, step))


@lru_cache(maxsize=16)
def swap_wires(dim: int) -> Table:
    return Table((dim, dim), tuple([second * dim + first for first in range(dim) for second in range(dim)]))


def is_addition(action: Action) -> bool:
    """Of a constant, or of a wire."""
    if isinstance(action, Permutation):
        return action is add_constant(action.dim, action.images[0])
    return isinstance(action, Shift)


def images_of(action: Action) -> Images:
    """The index that each basis state of the action's wires goes to."""
    match action:
        case Permutation(_, images) | Table(_, images):
            return images
        case Shift((sources, dim), sign):
            return tuple(
                source * dim + (target + sign * source) % dim for source in range(sources) for target in range(dim)
            )
        case Exchange(dims, first, second):
            return permutations.swap(math.prod(dims), index_of(first, dims), index_of(second, dims))
    raise TypeError(f"{action} is no permutation")


def function(dims: Dims, images: Images) -> Permutation | Table:
    """The action of a reversible function on wires of these dimensions."""
    return Permutation(dims[0], images) if len(dims) == 1 else Table(dims, images)
