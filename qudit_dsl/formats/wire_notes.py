"""The names, kinds and promises of wires, as notes that ride along in formats with no place for them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qudit_dsl import limits
from qudit_dsl.circuit.text import declarations_text
from qudit_dsl.circuit.wires import Kind, Levels, Register, Wire, registers_of, wires_of
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.language.programs import read_program

_NOTE = re.compile(
    rf"qudit_dsl: ({'|'.join(Kind)}) ([A-Za-z_][A-Za-z_0-9]*(?:\[[0-9]+\])?)"
    r"(?: in \[([0-9]{1,3}(?:,[0-9]{1,3})*)\])?"
)


def wire_note(wire: Wire) -> str:
    promise = f" in [{','.join(map(str, wire.promise))}]" if wire.promise else ""
    return f"qudit_dsl: {wire.kind} {wire.name}{promise}"


def name_note(name: str) -> str | None:
    """For a wire of which another tool knows only the name."""
    return f"qudit_dsl: {Kind.DATA} {name}" if " " not in name else None


def is_wire_note(note: object) -> bool:
    return isinstance(note, str) and _NOTE.fullmatch(note) is not None


def noted_registers(notes: Sequence[str | None], dims: Sequence[int]) -> list[Register]:
    """From a note for each wire. Wires without one form the register `q`."""
    limits.WIRES.enforce(len(notes))
    wires: list[Wire] = []
    unnamed = 0
    for note, dim in zip(notes, dims):
        found = _NOTE.fullmatch(note or "")
        wires.append(Wire(found[2], dim, Kind(found[1]), _promise(found, dim)) if found else Wire(f"q[{unnamed}]", dim))
        unnamed += not found
    registers = registers_of(wires)
    with suppress(QuditError):  # The language says which names it takes.
        read_program(Source("", declarations_text(registers)), Path(), 2)
        if list(wires_of(registers)) == wires:
            return registers
    # The wires were moved, or their names clash. Their kinds and promises still hold.
    name = "q[{}]" if all(wire.kind is Kind.DATA for wire in wires) else "q{}"
    return registers_of(wire._replace(name=name.format(place)) for place, wire in enumerate(wires))


def _promise(note: re.Match[str], dim: int) -> Levels | None:
    if note[3] is None:
        return None
    levels = tuple(sorted(set(map(int, note[3].split(",")))))
    if levels[-1] >= dim or Kind(note[1]).starts_at_zero:
        raise QuditError(f"a {note[1]} wire of {dim} levels cannot keep the note `{note[0]}`", ["Remove that note."])
    return levels if len(levels) < dim else None
