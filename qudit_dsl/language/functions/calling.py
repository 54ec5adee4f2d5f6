"""The functions that expressions may call."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.wires import digits_of, index_of
from qudit_dsl.errors import QuditError
from qudit_dsl.language.functions.controls import CONTROL_FUNCTIONS
from qudit_dsl.language.functions.loading import synthesis_function
from qudit_dsl.language.functions.matrices import MATRIX_FUNCTIONS
from qudit_dsl.language.functions.tables import TABLE_FUNCTIONS, as_images
from qudit_dsl.language.values import numbers, polynomials
from qudit_dsl.language.values.dimensions import valid_dimension
from qudit_dsl.language.values.kinds import (
    Partial,
    Polynomial,
    Wires,
    as_list,
    as_whole,
    as_wholes,
    describe,
    length,
)


def _sum(values: Any) -> int | Polynomial:
    items = as_list(values)
    if {Wires, Polynomial}.isdisjoint(map(type, items)):
        return sum(as_wholes(items))
    return polynomials.total([(1, item) for item in items])


def _partial(name: Any) -> Partial:
    if not isinstance(name, str):
        raise QuditError(f"`partial` takes a file's name, but this is {describe(name)}", ['Write `partial("t.csv")`.'])
    return Partial(name)


def _extreme(pick: Callable[[list[int]], int], *values: Any) -> int:
    return pick(as_wholes(values[0] if len(values) == 1 else values))


def _power(base: Any, exponent: Any, modulus: Any = None) -> Any:
    if modulus is None:
        return numbers.calculate("**", base, exponent)
    base, exponent, modulus = as_wholes((base, exponent, modulus))
    return pow(base, exponent, modulus)


def _bases(base: Any, width: int) -> list[int]:
    """One base for all the digits, or one for each."""
    limits.WIRES.enforce(width)
    bases = as_wholes(base) if isinstance(base, tuple | range) else [as_whole(base, "the base")] * width
    if len(bases) != width:
        raise ValueError
    return bases


def _digits(value: Any, base: Any, width: Any = None) -> tuple[int, ...]:
    width = length(base) if width is None else as_whole(width, "the width")
    return digits_of(as_whole(value, "the value"), _bases(base, max(0, width)))


def _value(digits: Any, base: Any) -> int:
    bases = _bases(base, length(digits))
    limits.NUMBER_SIZE.enforce(sum(each.bit_length() - 1 for each in bases))
    return index_of(as_wholes(digits), bases)


def _of_permutation(module: str, name: str) -> Callable[..., Any]:
    return lambda images: synthesis_function(module, name)(as_images(images))


def _cycle(levels: Any, dim: Any) -> tuple[int, ...]:
    moved = as_wholes(levels)
    images = dict(zip(moved, moved[1:] + moved[:1]))
    return as_images(tuple([images.get(level, level) for level in range(valid_dimension(dim))]))


def _permutation_power(value: Any, exponent: Any) -> tuple[int, ...]:
    images, times = list(as_images(value)), as_whole(exponent, "the power")
    for cycle in permutations.cycles(tuple(images)):
        for place, level in enumerate(cycle):
            images[level] = cycle[(place + times) % len(cycle)]
    return tuple(images)


def _commutator(value: Any) -> Any:
    if isinstance(value, Action):
        return synthesis_function("commutators", "commutator")(value)
    return _of_permutation("factors", "commutator")(value)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    # As in Python.
    "range": lambda *bounds: range(*as_wholes(bounds)),
    "len": length,
    "min": partial(_extreme, min),
    "max": partial(_extreme, max),
    "sum": _sum,
    "all": lambda values: all(as_wholes(values)),
    "any": lambda values: any(as_wholes(values)),
    "abs": lambda value: abs(as_whole(value, "the value")),
    "pow": _power,
    "gcd": lambda *values: math.gcd(*as_wholes(values)),
    "sorted": lambda values: tuple(sorted(as_wholes(values))),
    "reversed": lambda values: as_list(values)[::-1],
    "enumerate": lambda values: tuple(enumerate(as_list(values))),
    "zip": lambda *lists: tuple(zip(*map(as_list, lists))),
    **{name: partial(numbers.analytic, name) for name in numbers.ANALYTIC},
    # Numbers and their digits.
    "digits": _digits,
    "value": _value,
    **CONTROL_FUNCTIONS,
    # Permutations, as lists of images.
    "compose": lambda first, second: permutations.compose(as_images(first), as_images(second)),
    "invert": lambda images: permutations.invert(as_images(images)),
    "power": _permutation_power,
    "cycle": _cycle,
    "cycles": lambda images: tuple(permutations.cycles(as_images(images))),
    "parity": lambda images: permutations.parity(as_images(images)),
    "two_cycles": _of_permutation("cycles", "two_cycles"),
    "commutator": _commutator,
    "mirror": _of_permutation("factors", "mirror"),
    "relabelling": _of_permutation("factors", "relabelling"),
    "partial": _partial,
    **TABLE_FUNCTIONS,
    # Blocks.
    "table_of": synthesis_function("blocks", "table_of"),
    "shared_tests": synthesis_function("blocks", "shared_tests"),
    "block_layers": synthesis_function("commutators", "block_layers"),
    # Unitaries.
    "reflections": synthesis_function("reflections", "reflections"),
    **MATRIX_FUNCTIONS,
}


def call_function(name: str, arguments: list[Any]) -> Any:
    try:
        return FUNCTIONS[name](*arguments)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        given = ", ".join(map(describe, arguments[:5])) or "nothing"
        raise QuditError(
            f"`{name}` cannot take {given}", ["docs/rules.md lists the functions that are meant for your own rules."]
        ) from None
