"""The names, kinds and promises of wires, as notes that ride along in formats with no place for them."""

from __future__ import annotations

import re
from typing import NamedTuple

from qudit_dsl.circuit.wires import Kind, Levels, Wire
from qudit_dsl.errors import QuditError

_DECLARATION = (
    rf"({'|'.join(Kind)}) ([A-Za-z_][A-Za-z_0-9]*(?:\[[0-9]+\])?)(?: in \[([0-9]{{1,3}}(?:,[0-9]{{1,3}})*)\])?"
)
_ROUTING = r"(?:, wire ([0-9]{1,7}), from site ([0-9]{1,7}) to site ([0-9]{1,7}))?"
_NOTE = re.compile(f"qudit_dsl: {_DECLARATION}{_ROUTING}")
# A note with one slip still has either its opening or its declaration.
_NEARLY = re.compile(rf"qudit_dsl:|^\S{{0,9}}(?:qud|dsl)\S{{0,9}}\s*{_DECLARATION}{_ROUTING}$")


class Routing(NamedTuple):
    """Of a routed circuit's wire: its place among the declarations, and the sites on which it starts and ends."""

    number: int
    start: int
    end: int


def wire_note(wire: Wire, routing: Routing | None = None) -> str:
    promise = f" in [{','.join(map(str, wire.promise))}]" if wire.promise else ""
    return f"qudit_dsl: {wire.kind} {wire.name}{promise}" + (
        ", wire {}, from site {} to site {}".format(*routing) if routing else ""
    )


def is_wire_note(note: object) -> bool:
    """Whole or damaged."""
    return isinstance(note, str) and _NEARLY.search(note) is not None


def noted_wire(note: str, dim: int) -> Wire:
    found = _NOTE.fullmatch(note)
    if found is None:
        raise QuditError(
            f"the note `{note[:80]}` is damaged, so a wire's name and kind are not known",
            ["Write it as in `qudit_dsl: clean c[0]` or `qudit_dsl: qudit t in [0,1]`, or remove it."],
        )
    return Wire(found[2], dim, Kind(found[1]), _promise(found, dim))


def noted_routing(note: str) -> Routing | None:
    found = _NOTE.fullmatch(note)
    return Routing(*map(int, found.groups()[3:])) if found and found[4] else None


def _promise(note: re.Match[str], dim: int) -> Levels | None:
    if note[3] is None:
        return None
    levels = tuple(sorted(set(map(int, note[3].split(",")))))
    if levels[-1] >= dim or Kind(note[1]).starts_at_zero:
        raise QuditError(f"a {note[1]} wire of {dim} levels cannot keep the note `{note[0]}`", ["Remove that note."])
    return levels if len(levels) < dim else None
