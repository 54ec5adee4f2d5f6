"""Which column of a truth table belongs to which wire."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

from qudit_dsl.errors import QuditError

_ROLE = re.compile(
    r"(?i)^(?:in|out|input|output|new|old)[\s_:-]+|[\s_-]+\(?(?:in|out|input|output|new|old)\)?$|['′’]+$"
)
_OUTPUT = re.compile(r"(?i)^(?:out|output|new)[\s_:-]|[\s_-]\(?(?:out|output|new)\)?$|['′’]$")


def wire_order(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """The column of each wire's input, then of its output: by name where the header names them all, else in order."""
    width = len(names)
    halves = header[:width], header[width:]
    found = [[_wire_named(cell, names) for cell in half] for half in halves]
    in_order = list(range(width))
    # An output is marked, as in `a'` or `new a`, or is the wire's name in capitals.
    capitals = {name.upper() for name in names} - set(names)
    is_marked = [_OUTPUT.search(cell) is not None for cell in header]
    is_output = is_marked if any(is_marked) else [cell in capitals for cell in header]
    roles = list(zip(is_output, [*found[0], *found[1]]))
    if set(roles) == set(wanted := list(product((False, True), in_order))):
        if list(header) == [*map(str.upper, names), *names]:  # By position, it is the inverse function.
            raise _doubtful(names)
        return list(map(roles.index, wanted))
    bare = [[_ROLE.sub("", cell).casefold() for cell in half] for half in halves]
    # `a,b,b,a` may list the wires in another order, or say that they change places.
    is_reordered = bare[0] != bare[1] and sorted(bare[0]) == sorted(bare[1])
    if is_reordered and (sorted(halves[0]) == sorted(halves[1]) or None in found[0]):
        raise _doubtful(names)
    if all(set(wires) == set(in_order) for wires in found):
        return [side * width + wires.index(wire) for side, wires in enumerate(found) for wire in in_order]
    for half, wires in zip(bare, found):
        if any(wire not in (None, place) for place, wire in enumerate(wires)) or _counts_down(half, names):
            raise _doubtful(names)
    return list(range(2 * width))


def oracle_order(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """The column of each wire, where inputs and outputs are different wires. Named columns may change places."""
    found = [_wire_named(cell, names) for cell in header]
    named = [place for place, wire in enumerate(found) if wire is not None]
    if sorted(wire for wire in found if wire is not None) != named or _counts_down(
        [_ROLE.sub("", cell).casefold() for cell, wire in zip(header, found) if wire is None], names
    ):
        raise _doubtful(names, primed=False)
    return [found.index(wire) if wire in named else wire for wire in range(len(names))]


def _wire_named(cell: str, names: Sequence[str]) -> int | None:
    for spelling in (cell, _ROLE.sub("", cell)):
        for same in (str, str.casefold):
            places = [place for place, name in enumerate(names) if name and same(name) == same(spelling)]
            if len(places) == 1:
                return places[0]
    return None


def _counts_down(half: Sequence[str], names: Sequence[str]) -> bool:
    """In `x1,x0` the first may be the wire x[1], or the most significant digit, which is x[0]."""
    plain = [re.sub(r"[][_]", "", name).casefold() for name in names]
    places = [plain.index(cell) for cell in (re.sub(r"[][_]", "", cell) for cell in half) if cell and cell in plain]
    return places != sorted(places)


def _doubtful(names: Sequence[str], primed: bool = True) -> QuditError:
    header = ",".join([*names, *(f"{name}'" for name in names if primed)]) if all(names) else None
    mend = f"Name each column's wire, in any order, as in `{header}`. " if header else ""
    return QuditError(
        "this header leaves in doubt which column belongs to which wire",
        [f"{mend}With no header, the columns are taken in the order of the wires."],
    )
