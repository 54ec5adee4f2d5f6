"""Wires, registers and the promises that ancillas carry."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import cached_property
from itertools import groupby, repeat
from typing import NamedTuple

Dims = tuple[int, ...]

Levels = tuple[int, ...]
"""A set of levels, in rising order."""


class Kind(StrEnum):
    """The value is the word that declares it."""

    DATA = "qudit"
    CLEAN = "clean"
    BORROWED = "borrowed"
    BURNABLE = "burnable"
    GARBAGE = "garbage"

    @cached_property
    def starts_at_zero(self) -> bool:
        return self in (Kind.CLEAN, Kind.BURNABLE)

    @cached_property
    def given_back(self) -> bool:
        return self in (Kind.CLEAN, Kind.BORROWED)

    @cached_property
    def ends_anywhere(self) -> bool:
        return self in (Kind.BURNABLE, Kind.GARBAGE)


class Wire(NamedTuple):
    name: str
    dim: int
    kind: Kind = Kind.DATA
    promise: Levels | None = None
    """The levels that it is declared to start on, if those are not all."""

    @property
    def levels(self) -> Levels:
        """The levels that it may start on."""
        return (0,) if self.kind.starts_at_zero else self.promise or tuple(range(self.dim))


class Register(NamedTuple):
    """One declared name: a single wire if `size` is None. `dims` and `promises` have an item for each wire."""

    name: str
    size: int | None
    dims: Dims
    kind: Kind = Kind.DATA
    promises: tuple[Levels | None, ...] | None = None

    @property
    def width(self) -> int:
        return len(self.dims)


def wires_of(registers: Iterable[Register]) -> tuple[Wire, ...]:
    return tuple(
        Wire(name if size is None else f"{name}[{index}]", dim, kind, promise)
        for name, size, dims, kind, promises in registers
        for index, (dim, promise) in enumerate(zip(dims, promises or repeat(None)))
    )


def registers_of(wires: Iterable[Wire]) -> list[Register]:
    """Neighbours whose names differ only in an index form one register, of the first one's kind."""
    registers = []
    for name, run in groupby(wires, key=lambda wire: wire.name.partition("[")[0]):
        names, dims, kinds, promises = zip(*run)
        size = None if names[0] == name else len(names)
        registers.append(Register(name, size, dims, kinds[0], promises if any(promises) else None))
    return registers


def digits_of(index: int, dims: Sequence[int]) -> tuple[int, ...]:
    """The basis state with this index. The first wire is the most significant."""
    digits = [0] * len(dims)
    for place in reversed(range(len(dims))):
        index, digits[place] = divmod(index, dims[place])
    return tuple(digits)


def index_of(digits: Iterable[int], dims: Iterable[int]) -> int:
    index = 0
    for digit, dim in zip(digits, dims, strict=True):
        index = index * dim + digit
    return index
