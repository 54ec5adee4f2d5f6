"""What a name can stand for beside a value, and what an expression reads or picks from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qudit_dsl.errors import QuditError
from qudit_dsl.formats.openqasm.values import (
    FALSE,
    TRUE,
    Type,
    as_bool,
    bits_of,
    chosen,
    from_bits,
    indices_of,
    is_set,
    place_in,
    truth,
    whole,
)
from qudit_dsl.formats.outcome_cases import Condition


class Qubits(NamedTuple):
    items: Sequence[int]


@dataclass(eq=False, slots=True)
class Cell:
    """One `bit`. If it is declared at the top of the file, it has an outcome."""

    outcome: str | None
    path: Condition = TRUE
    """The tests that stood round its declaration."""
    stored: Condition | None = None

    @property
    def value(self) -> Condition:
        return self.stored or (is_set(self.outcome) if self.outcome else FALSE)


class Cells(NamedTuple):
    """A register of bits, or an alias of some."""

    items: Sequence[Cell]


@dataclass(eq=False)
class Variable:
    """Of any other type."""

    kind: Type
    path: Condition
    value: Any = None
    where_set: Condition = FALSE

    def store(self, name: str, value: Any, path: Condition) -> None:
        """Where the path's tests fail, it keeps its value."""
        value = self.kind.cast(value)
        if path is self.path or self.value is None:
            self.value = value
        elif self.kind.sort == "bool":
            self.value = as_bool(chosen(path, truth(value), truth(self.value)))
        elif self.kind.sort == "bit" or (self.kind.width and not self.kind.is_real):
            pairs = zip(bits_of(value), bits_of(self.value))
            self.value = from_bits([chosen(path, new, old) for new, old in pairs], self.kind.sort)
        elif value != self.value:
            mend = "Give it a type with a width, as in `uint[4]`, or put the gates that use it under the `if`."
            raise QuditError(f"this assignment to `{name[:40]}` depends on measured bits", [mend])
        if self.where_set is not TRUE:
            self.where_set = self.where_set.either(path)
            if not self.path.both(self.where_set.negated()).cases:
                self.where_set = TRUE


def loaded(name: str, value: Any) -> Any:
    if isinstance(value, Cells):
        return from_bits([cell.value for cell in value.items])
    if isinstance(value, Variable):
        if value.where_set is not TRUE:
            raise QuditError(f"`{name[:40]}` may have no value here", ["Give it one where it is declared."])
        return value.value
    return value


def picked(name: str, form: str, value: Any, *numbers: Any) -> Any:
    """`form` says whether the numbers are a set or a range."""
    items = value.items if isinstance(value, Qubits | Cells) else bits_of(loaded(name, value))
    indices = indices_of(form, [None if number is None else whole(number) for number in numbers], len(items))
    places = [place_in(index, len(items), name, "qubit" if isinstance(value, Qubits) else "bit") for index in indices]
    if not places:
        raise QuditError(f"this slice of `{name[:40]}` is empty", ["To count down, write a step: `[3:-1:0]`."])
    require_distinct(places, "index")
    found: list[Any] = [items[place] for place in places]
    return loaded(name, type(value)(found)) if isinstance(value, Qubits | Cells) else from_bits(found)


def require_distinct(items: Sequence[object], what: str) -> None:
    if len(set(items)) < len(items):
        raise QuditError(f"one {what} stands twice here", ["Name each once."])
