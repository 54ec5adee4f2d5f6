"""The qubits, bits and constants that a file has named, and what its operands pick from them."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from lark import Tree

from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.errors import QuditError, Slip, Span, warn
from qudit_dsl.formats.openqasm.parsing import ARITHMETIC, Operand
from qudit_dsl.formats.openqasm.values import Time, indices_of, place_in
from qudit_dsl.formats.openqasm.variables import Cell, Cells, Qubits
from qudit_dsl.language.syntax.mistakes import nearest


class Registers:
    def __init__(self, version: int) -> None:
        self._version = version
        self.values: ChainMap[str, Any] = ChainMap()
        """The innermost block's come first."""
        self.is_in_subroutine = False
        self._emptied: set[tuple[str, int]] = set()

    @property
    def is_global(self) -> bool:
        return len(self.values.maps) == 1

    @contextmanager
    def block(self, is_subroutine: bool = False) -> Iterator[None]:
        """A subroutine does not see the blocks round its call."""
        outer = self.values, self.is_in_subroutine
        self.values = ChainMap({}, self.values.maps[-1]) if is_subroutine else self.values.new_child()
        self.is_in_subroutine |= is_subroutine
        yield
        self.values, self.is_in_subroutine = outer

    def declare(self, name: str, value: Any) -> None:
        if name in self.values.maps[0] or (self._version > 2 and name in ARITHMETIC[self._version].constants):
            raise QuditError(f"`{name[:40]}` is already declared", ["Give each register a name of its own."])
        self.values[str(name)] = value

    def constants(self) -> dict[str, Any]:
        """What the body of a gate may use."""
        return {name: value for name, value in self.values.items() if isinstance(value, int | float | OpenAngle | Time)}

    def qubits(self, operand: Operand, span: Span) -> Sequence[int]:
        return self.picked(operand, self._named(operand.name, Qubits, "qreg", "qubit").items, "qubit", span)

    def bits(self, operand: Operand, span: Span) -> Sequence[Cell]:
        return self.picked(operand, self._named(operand.name, Cells, "creg", "bit").items, "bit", span)

    def _named(self, name: str, kind: type, old_word: str, word: str) -> Any:
        if not isinstance(value := self.values.get(name), kind):
            form = f"{old_word} {name[:40]}[2]" if self._version == 2 else f"{word}[2] {name[:40]}"
            known = [other for other, value in self.values.items() if isinstance(value, kind)]
            mend = nearest(name, known) or f"Declare it above, as in `{form};`."
            raise QuditError(f"there is no `{old_word if self._version == 2 else word}` called `{name[:40]}`", [mend])
        return value

    def picked(self, operand: Operand, items: Sequence[Any], unit: str, span: Span) -> Sequence[Any]:
        name, place = operand
        if place is None:
            return items
        if isinstance(place, Tree):
            indices = _listed(place, self.values, len(items))
            if items and not indices and (name, span.start) not in self._emptied:
                self._emptied.add((name, span.start))
                mend = "A range counts up from its first index to its last. To count down, write a step: `[3:-1:0]`."
                warn(Slip(f"this slice of `{name[:40]}` is empty, so it names no {unit}", mend, span))
        else:
            indices = [place if isinstance(place, int) else place.whole(self.values)]
        return [items[place_in(index, len(items), name, unit)] for index in indices]


def turns_of(parts: Sequence[Any], names: Mapping[str, Any]) -> tuple[str, Sequence[Any], Tree[Any]]:
    """The variable of a `for` loop, its values, and the body."""
    *declared, name, listed, body = parts
    kind = declared[0].value(names) if declared else None
    is_real = bool(kind and kind.is_real)
    values = (
        [item.value(names, is_real) for item in listed.children] if listed.data == "set" else _listed(listed, names)
    )
    if not all(isinstance(value, int | float) for value in values):
        raise QuditError("a loop must run over constants", ["Write it as in `for int i in [0:3]`."])
    return str(name), [kind.cast(value) for value in values] if kind else values, body


def _listed(tree: Tree[Any], names: Mapping[str, Any], length: int | None = None) -> Sequence[int]:
    parts: list[Any] = tree.children
    return indices_of(tree.data, [part and part.whole(names) for part in parts], length)
