"""Wires, registers and the promises that ancillas carry."""

from __future__ import annotations

from collections.abc import Iterable
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple


class Kind(StrEnum):
    """The value is the word that declares it."""

    DATA = "qudit"
    CLEAN = "clean"
    BORROWED = "borrowed"
    BURNABLE = "burnable"
    GARBAGE = "garbage"

    @property
    def starts_at_zero(self) -> bool:
        return self in (Kind.CLEAN, Kind.BURNABLE)

    @property
    def given_back(self) -> bool:
        return self in (Kind.CLEAN, Kind.BORROWED)

    @property
    def ends_anywhere(self) -> bool:
        return self in (Kind.BURNABLE, Kind.GARBAGE)


class Wire(NamedTuple):
    name: str
    dim: int
    kind: Kind = Kind.DATA


class Register(NamedTuple):
    """One declared name: a single wire if `size` is None."""

    name: str
    size: int | None
    dim: int
    kind: Kind = Kind.DATA

    @property
    def width(self) -> int:
        return 1 if self.size is None else self.size


def wires_of(registers: Iterable[Register]) -> tuple[Wire, ...]:
    return tuple(
        Wire(name if size is None else f"{name}[{index}]", dim, kind)
        for name, size, dim, kind in registers
        for index in range(1 if size is None else size)
    )


def registers_of(wires: Iterable[Wire]) -> list[Register]:
    """Neighbours whose names differ only in an index form one register, of the first one's kind."""
    registers = []
    for name, (first, *others) in groupby(wires, key=lambda wire: wire.name.partition("[")[0]):
        registers.append(Register(name, None if first.name == name else 1 + len(others), first.dim, first.kind))
    return registers


def digits_of(index: int, dim: int, width: int) -> tuple[int, ...]:
    """The basis state with this index. The first wire is the most significant."""
    digits = [0] * width
    for place in reversed(range(width)):
        index, digits[place] = divmod(index, dim)
    return tuple(digits)


def index_of(digits: Iterable[int], dim: int) -> int:
    index = 0
    for digit in digits:
        index = index * dim + digit
    return index
