"""What a gate does to its wires when its controls pass: the actions that permute basis states."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any
from weakref import WeakValueDictionary

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import index_of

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

    Give every field, by position.
    """

    dim: int

    @property
    def width(self) -> int:
        return 1

    @property
    def inverse(self) -> Action:
        raise NotImplementedError

    @property
    def is_identity(self) -> bool:
        return False

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


@dataclass(frozen=True, eq=False)
class Permutation(Action):
    """Level v of one wire becomes `images[v]`."""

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
    """On wires (source, target): add `sign` times the source to the target, mod d."""

    sign: int

    @property
    def width(self) -> int:
        return 2

    @cached_property
    def inverse(self) -> Shift:
        return Shift(self.dim, -self.sign)


@dataclass(frozen=True, eq=False)
class Table(Action):
    """On two wires or more: the basis state with index v becomes the one with index `images[v]`."""

    size: int
    images: Images

    @property
    def width(self) -> int:
        return self.size

    @cached_property
    def inverse(self) -> Table:
        return Table(self.dim, self.size, permutations.invert(self.images))

    @cached_property
    def is_identity(self) -> bool:
        return all(state == image for state, image in enumerate(self.images))


@dataclass(frozen=True, eq=False)
class Exchange(Action):
    """On two wires or more: two basis states change places."""

    first: tuple[int, ...]
    second: tuple[int, ...]

    @property
    def width(self) -> int:
        return len(self.first)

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


def images_of(action: Action) -> Images:
    """The index that each basis state of the action's wires goes to."""
    match action:
        case Permutation(_, images) | Table(_, _, images):
            return images
        case Shift(dim, sign):
            return tuple(
                source * dim + (target + sign * source) % dim for source in range(dim) for target in range(dim)
            )
        case Exchange(dim, first, second):
            return permutations.swap(dim**action.width, index_of(first, dim), index_of(second, dim))
    raise TypeError(f"{action} is no permutation")


def function(dim: int, width: int, images: Images) -> Permutation | Table:
    """The action of a reversible function on `width` wires."""
    return Permutation(dim, images) if width == 1 else Table(dim, width, images)
