"""What a gate does to its wires when its controls pass: the actions that permute basis states."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Any, dataclass_transform
from weakref import WeakValueDictionary

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims, index_of

_LIVE: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


@dataclass_transform(eq_default=False)
class _Interned(type):
    """Its classes are like frozen dataclasses, which would take a twentieth of a short run to define."""

    __match_args__: tuple[str, ...] = ()

    def __init__(cls, name: str, bases: tuple[type, ...], members: dict[str, Any]) -> None:
        cls.__match_args__ += tuple(members.get("__annotations__", ()))  # type: ignore[misc]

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
        return type(self), tuple([getattr(self, name) for name in type(self).__match_args__])

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={getattr(self, name)!r}" for name in type(self).__match_args__)
        return f"{type(self).__name__}({fields})"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("an action is shared, so it cannot be changed")


class Permutation(Action):
    """Level v of one wire becomes `images[v]`."""

    dim: int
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


class Shift(Action):
    """On wires (source, target): add `sign` times the source to the target, modulo the target's dimension."""

    dims: Dims
    sign: int

    @cached_property
    def inverse(self) -> Shift:
        return Shift(self.dims, -self.sign)


class Table(Action):
    """On two wires or more: the basis state with index v becomes the one with index `images[v]`."""

    dims: Dims
    images: Images

    @cached_property
    def inverse(self) -> Table:
        return Table(self.dims, permutations.invert(self.images))

    @cached_property
    def is_identity(self) -> bool:
        return all(state == image for state, image in enumerate(self.images))


class Relabel(Table):
    """A swap of two wires that is never run, since it stands at the end: the wires only change their names."""

    @classmethod
    def of(cls, dim: int) -> Relabel:
        return cls((dim, dim), swap_wires(dim).images)

    @cached_property
    def inverse(self) -> Relabel:
        return self


class Exchange(Action):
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
