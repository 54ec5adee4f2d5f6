"""The qubits, bits and constants that a file has named, and what its operands pick from them."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from lark import Tree

from qudit_dsl.errors import QuditError
from qudit_dsl.formats.openqasm.classical import Bits, Type, indices_of, place_in
from qudit_dsl.formats.openqasm.parsing import ARITHMETIC, Operand
from qudit_dsl.language.syntax.mistakes import nearest


class Qubits:
    def __init__(self, wires: Sequence[int]) -> None:
        self.wires = wires


class Registers:
    def __init__(self, version: int) -> None:
        self._version = version
        self.values: ChainMap[str, Any] = ChainMap()
        """The innermost block's come first."""
        self.types: ChainMap[str, Type | None] = ChainMap()
        """Of those that may be given a new value."""

    @contextmanager
    def block(self) -> Iterator[None]:
        outer = self.values, self.types
        self.values, self.types = self.values.new_child(), self.types.new_child()
        yield
        self.values, self.types = outer

    def declare(self, name: str, value: Any, kind: Type | None = None) -> None:
        if name in self.values.maps[0] or (self._version > 2 and name in ARITHMETIC[self._version].constants):
            raise QuditError(f"`{name[:40]}` is already declared", ["Give each register a name of its own."])
        self.values[str(name)], self.types[str(name)] = value, kind

    def assign(self, name: str, value: Any) -> None:
        kind = self.types.get(name)
        if kind is None or not isinstance(value, int | float):
            mend = "Bits get their values from `measure`, and other variables from numbers."
            raise QuditError(f"`{name[:40]}` cannot be given this value", [mend])
        next(scope for scope in self.values.maps if name in scope)[name] = kind.cast(value)

    def constants(self) -> dict[str, Any]:
        """What the body of a gate may use."""
        return {
            name: value
            for name, value in self.values.items()
            if self.types[name] is None and not isinstance(value, Qubits | Bits)
        }

    def qubits(self, operand: Operand) -> Sequence[int]:
        return self._picked(operand, self._named(operand.name, Qubits, "qreg", "qubit").wires, "qubit")

    def bits(self, operand: Operand) -> Sequence[str]:
        return self._picked(operand, self._named(operand.name, Bits, "creg", "bit").names, "bit")

    def _named(self, name: str, kind: type, old_word: str, word: str) -> Any:
        if not isinstance(value := self.values.get(name), kind):
            form = f"{old_word} {name[:40]}[2]" if self._version == 2 else f"{word}[2] {name[:40]}"
            known = [other for other, value in self.values.items() if isinstance(value, kind)]
            mend = nearest(name, known) or f"Declare it above, as in `{form};`."
            raise QuditError(f"there is no `{old_word if self._version == 2 else word}` called `{name[:40]}`", [mend])
        return value

    def _picked(self, operand: Operand, items: Sequence[Any], unit: str) -> Sequence[Any]:
        name, place = operand
        if place is None:
            return items
        if isinstance(place, Tree):
            indices = _listed(place, self.values, len(items))
        else:
            indices = [place if isinstance(place, int) else place.whole(self.values)]
        return [items[place_in(index, len(items), name, unit)] for index in indices]


def turns_of(parts: Sequence[Any], names: Mapping[str, Any]) -> tuple[str, Sequence[Any], Tree[Any]]:
    """The variable of a `for` loop, its values, and the body."""
    *declared, name, listed, body = parts
    values = [item.value(names) for item in listed.children] if listed.data == "set" else _listed(listed, names)
    if not all(isinstance(value, int | float) for value in values):
        raise QuditError("a loop must run over constants", ["Write it as in `for int i in [0:3]`."])
    kind = declared[0].value(names) if declared else None
    return str(name), [kind.cast(value) for value in values] if kind else values, body


def _listed(tree: Tree[Any], names: Mapping[str, Any], length: int | None = None) -> Sequence[int]:
    parts: list[Any] = tree.children
    return indices_of(tree.data, [part and part.whole(names) for part in parts], length)
