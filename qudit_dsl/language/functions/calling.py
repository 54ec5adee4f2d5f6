"""A declared function: its types check and convert what it is called with."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from importlib import import_module
from typing import Any

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.permutations import Images, is_permutation
from qudit_dsl.errors import QuditError
from qudit_dsl.language.values.arithmetic import as_angle, as_real
from qudit_dsl.language.values.dimensions import valid_dimension
from qudit_dsl.language.values.kinds import Tests, as_list, as_truth, as_whole, as_wholes, as_wires, describe, weighed
from qudit_dsl.language.values.operator_values import as_operator


def as_images(value: Any) -> Images:
    images = as_list(value)
    if not set(map(type, images)) <= {int}:
        images = tuple(as_wholes(images))
    if not is_permutation(images):
        raise QuditError("this list is not a permutation", ["It must hold each of 0, 1, 2, … once."])
    return images


def as_controls(value: Any) -> Tests:
    if not isinstance(value, Tests):
        raise QuditError(f"controls are needed, but this is {describe(value)}", ["Declare `controls rest`."])
    return value


def _as_gate(fewest: int, most: int, value: Any) -> Action:
    if not (isinstance(value, Action) and fewest <= value.width <= most):
        raise TypeError
    return value


_TYPES: dict[str, Callable[[Any], Any]] = {
    "whole": lambda value: as_whole(value, "the value"),
    "real": as_real,
    "angle": as_angle,
    "operator": as_operator,
    "truth": as_truth,
    "list": lambda value: weighed(as_list(value)),
    "wholes": as_wholes,
    "permutation": as_images,
    "dimension": valid_dimension,
    "dimensions": lambda value: tuple(map(valid_dimension, as_list(value))),
    "wires": as_wires,
    "controls": as_controls,
    "gate": partial(_as_gate, 1, 1 << 30),
    "one-wire gate": partial(_as_gate, 1, 1),
    "two-wire gate": partial(_as_gate, 2, 2),
    "wide gate": partial(_as_gate, 2, 63),
}


def synthesis(module: str, name: str) -> Callable[..., Any]:
    """Its module is loaded only when a rule calls it. It must give tuples, not Python lists."""
    path = f"qudit_dsl.synthesis.{module}"
    return lambda *arguments: getattr(sys.modules.get(path) or import_module(path), name)(*arguments)


@dataclass(eq=False, repr=False)
class Function:
    signature: str
    """`name(a: type, b?: type) -> answer`. `?` marks what may be left out. A type that is not ours takes any value."""
    sentence: str
    work: Callable[..., Any] | str
    """Or the module of `synthesis` that has a function of this name."""

    @property
    def name(self) -> str:
        return self.signature.partition("(")[0]

    @cached_property
    def _converting(self) -> Callable[..., Any]:
        work = synthesis(self.work, self.name) if isinstance(self.work, str) else self.work
        parameters = self.signature[len(self.name) + 1 :].partition(")")[0].split(", ")
        kinds = [_TYPES.get(parameter.partition(": ")[2]) for parameter in parameters]

        def call(*values: Any) -> Any:
            return work(*[kind(value) if kind else value for kind, value in zip(kinds, values)], *values[len(kinds) :])

        return call if any(kinds) else work

    def call(self, arguments: list[Any]) -> Any:
        try:
            return self._converting(*arguments)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            given = ", ".join(map(describe, arguments[:5])) or "nothing"
            raise QuditError(f"`{self.name}` cannot take {given}", [f"It is `{self.signature}`."]) from None
