"""What is written in a gate's box and in a control's circle, in the paper's notation."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Action, Exchange, Permutation, Relabel, Shift, Table
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.gates import Levels
from qudit_dsl.circuit.measuring import Measurement, Reset
from qudit_dsl.circuit.native_gates import Called, is_controlled_clock
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.unitaries import Matrix, Named, Opaque, Phase

_LONGEST = 28


class Label(NamedTuple):
    """Every part is plain text, which a renderer escapes."""

    text: str
    below: str = ""
    above: str = ""
    after: str = ""
    is_symbol: bool = False
    """Whether `text` is a letter of mathematics, and no name from a file."""


STAR = Label("⋆", is_symbol=True)
INTO = Label("↓", is_symbol=True)
"""On the outcome of a measurement, which stands as a control with no levels."""


def printable(text: str) -> str:
    """A file must not be able to steer a terminal, or break XML, through a picture."""
    return "".join(character if character.isprintable() else "?" for character in text)


def clipped(text: str, longest: int = _LONGEST) -> str:
    return printable(text if len(text) <= longest else f"{text[: longest - 1]}…")


def control_label(sets: Sequence[Levels], dim: int) -> Label:
    """For one wire, or for the wires of a bundle."""
    if not sets[0]:
        return INTO
    if len(set(sets)) > 1:
        return Label(f"[{clipped(','.join(str(levels[0]) for levels in sets))}]")
    levels, power = sets[0], str(len(sets)) if len(sets) > 1 else ""
    for letter, first in (("o", 1), ("e", 2)):
        if len(levels) > 1 and levels == tuple(range(first, dim, 2)):
            return Label(letter, above=power, is_symbol=True)
    if len(levels) == dim - 1 > 1:
        return Label(f"≠{sum(range(dim)) - sum(levels)}", above=power)
    return Label(clipped(",".join(map(str, levels))), above=power)


class Labels:
    """Tables and matrices are too large to show, so those of one picture are numbered."""

    def __init__(self) -> None:
        self._numbers: dict[str, dict[Action, int]] = {"f": {}, "U": {}}
        self._operators: dict[Operator, int] = {}

    def of(self, action: Action) -> Label:
        row = action.row_in(_LABELS)
        return row(self, action) if row else self._numbered("U", action)

    def _turn(self, action: Action) -> Label:
        angle = clipped(self._value(action.angle))
        if action.phase_level is not None:
            return Label(f"phase({action.phase_level}, {angle})")
        return Label(f"evolve({angle}, {self._value(action.operator)})")

    def _named(self, action: Named | Opaque) -> Label:
        name = action.name
        return Label(clipped(name), above="†" * action.inverted, is_symbol=len(name) == 1 and name.isalpha())

    def _matrix(self, action: Matrix) -> Label:
        return Label("CZ", above="†" * action.inverted) if is_controlled_clock(action) else self._numbered("U", action)

    def _call(self, action: Action) -> Label:
        call = action.as_call
        listed = f"({clipped(', '.join(map(self._value, call.arguments)))})" if call.arguments else ""
        return Label(clipped(call.macro.name) + listed, above="†" * call.inverted)

    def _numbered(self, letter: str, action: Action) -> Label:
        numbers = self._numbers[letter]
        if action not in numbers and action.inverse in numbers:
            return Label(letter, str(numbers[action.inverse]), "†", is_symbol=True)
        return Label(letter, str(numbers.setdefault(action, len(numbers) + 1)), is_symbol=True)

    def _value(self, value: Any) -> str:
        if isinstance(value, tuple | range):
            return f"[{','.join(map(self._value, value[:_LONGEST]))}]"
        if isinstance(value, Action):
            return "".join(self.of(value)[:3])
        if isinstance(value, Operator):
            return f"H{self._operators.setdefault(value, len(self._operators) + 1)}"
        if isinstance(value, OpenAngle):
            return value.text(self._value).replace(" ", "").replace("*", "·")
        if isinstance(value, float | complex):
            return f"{value:.4g}"
        if isinstance(value, str):  # A library macro is given a file by its whole path.
            return f'"{os.path.basename(value) if os.path.isabs(value) else value}"'
        if isinstance(value, int) or getattr(value, "is_number", False):
            return str(value).replace("*pi", "π").replace("pi", "π")
        return "…"  # Such as a formula, which keeps no text.


def _permutation_label(action: Permutation) -> Label:
    dim, images = action.dim, action.images
    cycles = permutations.cycles(images)
    if len(action.moved) == 2:
        return Label("X", _digits(action.moved, dim), is_symbol=True)
    if action.addend is not None:
        return Label("X", "-1" if images[0] == dim - 1 else f"+{images[0]}", is_symbol=True)
    if cycles == [(level, level + 1) for level in range(dim % 2, dim, 2)]:
        return Label("X", "eo", "o" if dim % 2 else "e", is_symbol=True)
    return Label("X", clipped("".join(f"({_digits(cycle, dim)})" for cycle in cycles)), is_symbol=True)


def _exchange_label(action: Exchange) -> Label:
    states = [_digits(state, max(action.dims)) for state in (action.first, action.second)]
    return Label("↔".join(clipped(state, _LONGEST // 2) for state in states))


_LABELS: dict[type[Action], Callable[[Labels, Any], Label]] = {
    Permutation: lambda _, action: _permutation_label(action),
    Shift: lambda _, action: Label("X", "+⋆" if action.sign > 0 else "-⋆", is_symbol=True),
    Table: lambda labels, action: labels._numbered("f", action),
    Exchange: lambda _, action: _exchange_label(action),
    Relabel: lambda *_: Label("relabel"),
    Measurement: lambda *_: Label("measure"),
    Reset: lambda *_: Label("reset"),
    Matrix: Labels._matrix,
    **dict.fromkeys([Named, Opaque], Labels._named),
    **dict.fromkeys([Phase, Evolution], Labels._turn),
    **dict.fromkeys([Composite, Called], Labels._call),
}


def _digits(levels: Sequence[int], dim: int) -> str:
    return ("" if dim <= 10 else ",").join(map(str, levels))
