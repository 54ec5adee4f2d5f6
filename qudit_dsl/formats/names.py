"""Other tools' names as names that the language takes. A new name is made from the old one, never from its place."""

from __future__ import annotations

import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from qudit_dsl import limits
from qudit_dsl.circuit.program import Measurement
from qudit_dsl.circuit.wires import Register, Wire, registers_of
from qudit_dsl.errors import QuditError, Source, note
from qudit_dsl.language.programs import read_program

_NAME = re.compile(r"([A-Za-z_]\w*)(?:\[(0|[1-9][0-9]{0,6})\])?", re.ASCII)
_SHOWN = 4


def spelled(name: str) -> str:
    """Any text as a plain name. The checksum keeps `a b` apart from `a-b`."""
    letters = re.sub(r"[^A-Za-z0-9]+", "_", name[:40]).strip("_")
    return f"_{letters}_{zlib.crc32(name.encode(errors='backslashreplace')):08x}"


def declarable(wires: Sequence[Wire]) -> list[Register]:
    """The wires in the same order. Only one that cannot be declared as it stands is renamed, with a note."""
    limits.WIRES.enforce(len(wires))
    parts = [_split(wire.name) for wire in wires]
    given = {base for base, _ in parts}
    single = {base for base, index in parts if index is None}
    used: set[str] = set()
    renamed: dict[str, str] = {}

    def fresh(old: str, new: str) -> str:
        while new in given or new in used:
            new = spelled(old) if not new.startswith(spelled(old)) else f"{new}_"
        renamed[old] = new
        return new

    named: list[Wire] = []
    expected, register = None, ""
    for wire, (base, index) in zip(wires, parts):
        if (base, index, wire.kind) != expected:
            if base in used or index or (index == 0 and base in single):  # It has no place in a register.
                register, index = fresh(wire.name, f"_{base}_{index or 0}"), None
            else:
                register = fresh(base, f"_{base}") if _is_kept(base) else base
                used.add(base)
                if not _NAME.fullmatch(wire.name):
                    renamed[wire.name] = base
            used.add(register)
        expected = None if index is None else (base, index + 1, wire.kind)
        named.append(wire._replace(name=register if index is None else f"{register}[{index}]"))
    if renamed:
        pairs = [f"`{old[:40]}` is called `{new}`" for old, new in list(renamed.items())[:_SHOWN]]
        more = ", and so on" * (len(renamed) > _SHOWN)
        note(f"not every name can be declared here as it stands: {', '.join(pairs)}{more}")
    return registers_of(named)


def _split(name: str) -> tuple[str, int | None]:
    found = _NAME.fullmatch(name)
    return (found[1], int(found[2]) if found[2] else None) if found else (spelled(name), None)


@lru_cache(maxsize=1024)
def _is_kept(name: str) -> bool:
    """The language says which words it keeps for itself."""
    if not name.isalpha():
        return False
    try:
        read_program(Source("", f"qudit {name}"), Path(), 2)
    except QuditError:
        return True
    return False


def measured_bits(measurements: Sequence[Measurement]) -> list[tuple[str, int, int]]:
    """The register, index and wire of each result. Cirq's key `m` on two qids is `m[0]` and `m[1]`."""
    parts = [_split(key) for key, _ in measurements]
    indexed = {base for base, index in parts if index is not None}
    bits = []
    for (key, wires), (base, index) in zip(measurements, parts):
        if (base in indexed) if index is None else len(wires) > 1:
            base, index = spelled(key), None
        bits += [(base, (index or 0) + place, wire) for place, wire in enumerate(wires)]
    return bits
