"""Other tools' names as names that the language takes. A new name is made from the old one, never from its place."""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections.abc import Container, Mapping, Sequence, Set
from functools import lru_cache
from pathlib import Path

from qudit_dsl import limits
from qudit_dsl.circuit.wires import Register, Wire, registers_of
from qudit_dsl.errors import QuditError, Source, note
from qudit_dsl.language.programs import read_program

_NAME = re.compile(r"([A-Za-z_]\w*)(?:\[(0|[1-9][0-9]{0,6})\])?", re.ASCII)
_ESCAPE = re.compile(r"_u([0-9a-f]{0,6})_")
_SHOWN = 4


def spelled(name: str) -> str:
    """Any text as a plain name. The checksum keeps `a b` apart from `a-b`."""
    letters = re.sub(r"[^A-Za-z0-9]+", "_", name[:40]).strip("_")
    return f"_{letters}_{zlib.crc32(name.encode(errors='backslashreplace')):08x}"


def spelled_symbol(symbol: str) -> str:
    """Another tool's symbol as a name of the language, such that `symbol_name` gives it back: `θ` is `_u3b8_`."""
    found = _NAME.fullmatch(symbol)
    if found and not _is_kept(found[1]) and not _ESCAPE.search(symbol) and int(found[2] or 0) < limits.PARAMETERS.most:
        return symbol
    return re.sub(r"^.|[^A-Za-z0-9]", lambda letter: f"_u{ord(letter[0]):x}_", symbol, flags=re.DOTALL) or "_u_"


def symbol_name(parameter: str) -> str:
    symbol = _ESCAPE.sub(lambda code: chr(min(int(code[1], 16), 0x10FFFF)) if code[1] else "", parameter)
    return symbol if parameter and symbol and spelled_symbol(symbol) == parameter else parameter


def require_declarable(parameters: Sequence[str], registers: Sequence[Register]) -> None:
    taken = {register.name: "a wire" for register in registers}
    for name, bracket in dict.fromkeys(parameter.partition("[")[:2] for parameter in parameters):
        if name in taken:
            raise QuditError(
                f"the parameter `{name}{'[…]' * bool(bracket)}` has the name of {taken[name]}", ["Rename it."]
            )
        taken[name] = "another"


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
        pairs = [f"`{old[:40]}` is called `{new}`" for old, new in renamed.items()]
        note(f"not every name can be declared here as it stands: {_some_of(pairs)}")
    return registers_of(named)


def _some_of(items: Sequence[str]) -> str:
    return ", ".join(items[:_SHOWN]) + ", and so on" * (len(items) > _SHOWN)


def parameter_name(name: str, taken: Container[str]) -> str:
    """A Greek letter is spelt out. `taken` has the names that the file gives to anything."""
    letters = [unicodedata.name(letter, "").lower().partition(" letter ") for letter in name]
    new = "".join([word if kind.startswith("greek") else letter for letter, (kind, _, word) in zip(name, letters)])
    new = new.replace("lamda", "lambda") if new != name else new
    new = new if _NAME.fullmatch(new) else spelled(name)
    while _is_kept(new) or (new != name and new in taken):
        new = f"_{new}"
    if new != name:
        note(f"the parameter `{name[:40]}` is called `{new}` here")
    return new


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


def declarable_outcomes(
    used: Mapping[str, int], declared: Sequence[str], taken: Set[str]
) -> tuple[list[Register], dict[str, str]]:
    """The registers that hold the outcomes which are `used`, given with their dimensions, and each one's name here.

    They are in the order declared, or else in that of their first use.
    """
    parts = {name: _split(name) for name in (*declared, *used)}
    indexed = {base for base, index in parts.values() if index is not None}
    parts = {name: (spelled(name) if i is None and base in indexed else base, i) for name, (base, i) in parts.items()}
    members: dict[str, dict[int | None, str]] = {}
    for name, (base, index) in parts.items():
        members.setdefault(base, {})[index] = name
    registers, names, width = [], dict[str, str](), 0
    for base, own in members.items():
        if not (dims := [used[name] for name in own.values() if name in used]):
            continue
        new = base
        while new in taken or _is_kept(new) or (new != base and new in members):
            new = f"_{new}"
        size = None if None in own else 1 + max(filter(None, own), default=0)
        limits.WIRES.enforce(width := width + (size or 1))
        places: Sequence[int | None] = [None] if size is None else range(size)
        registers.append(Register(new, size, tuple([used.get(own.get(place, ""), max(dims)) for place in places])))
        names |= {name: new if index is None else f"{new}[{index}]" for index, name in own.items()}
        taken = taken if new == base else {*taken, new}
    if changed := [f"`{old[:40]}` is called `{new}`" for old, new in names.items() if old != new and old in used]:
        note(f"not every outcome can keep its name: {_some_of(changed)}")
    return registers, names


def digit_names(key: str, width: int, indexed: Set[str]) -> tuple[str, ...]:
    """Cirq's key `m` on two qids is `m[0]` and `m[1]`, unless those could be keys themselves."""
    if width == 1:
        return (key,)
    base = key if _split(key) == (key, None) and key not in indexed else spelled(key)
    return tuple([f"{base}[{place}]" for place in range(width)])


def register_and_index(outcome: str) -> tuple[str, int]:
    """A single outcome is like a register of one."""
    base, index = _split(outcome)
    return base, index or 0
