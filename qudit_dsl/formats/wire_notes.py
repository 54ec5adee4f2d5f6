"""The names and kinds of wires, as notes that ride along in formats with no place for them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qudit_dsl import limits
from qudit_dsl.circuit.text import declarations_text
from qudit_dsl.circuit.wires import Kind, Register, Wire, registers_of, wires_of
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.language.programs import read_program

_NOTE = re.compile(rf"qudit_dsl: ({'|'.join(Kind)}) ([A-Za-z_][A-Za-z_0-9]*(?:\[[0-9]+\])?)")


def wire_note(wire: Wire) -> str:
    return f"qudit_dsl: {wire.kind} {wire.name}"


def is_wire_note(note: object) -> bool:
    return isinstance(note, str) and _NOTE.fullmatch(note) is not None


def noted_registers(notes: Sequence[str | None], dim: int) -> list[Register]:
    """From a note for each wire. Wires without one form the register `q`."""
    limits.WIRES.enforce(len(notes))
    wires: list[Wire] = []
    unnamed = 0
    for note in notes:
        found = _NOTE.fullmatch(note or "")
        wires.append(Wire(found[2], dim, Kind(found[1])) if found else Wire(f"q[{unnamed}]", dim))
        unnamed += not found
    registers = registers_of(wires)
    with suppress(QuditError):  # The language says which names it takes.
        read_program(Source("", declarations_text(registers)), Path(), dim)
        if list(wires_of(registers)) == wires:
            return registers
    # The wires were moved, or their names clash. Their kinds still hold.
    if all(wire.kind is Kind.DATA for wire in wires):
        return [Register("q", len(wires), (dim,) * len(wires))]
    return [Register(f"q{place}", None, (dim,), wire.kind) for place, wire in enumerate(wires)]
