"""The functions that expressions may call. docs/rules.md describes each."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from importlib import import_module
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.wires import Levels, digits_of, index_of
from qudit_dsl.errors import QuditError
from qudit_dsl.language import numbers, polynomials
from qudit_dsl.language.dimensions import dims_of, valid_dimension
from qudit_dsl.language.matrix_functions import MATRIX_FUNCTIONS
from qudit_dsl.language.table_functions import TABLE_FUNCTIONS, as_images
from qudit_dsl.language.values import (
    Partial,
    Polynomial,
    Tests,
    Wires,
    as_list,
    as_whole,
    as_wires,
    describe,
    length,
    weighed,
)
from qudit_dsl.synthesis import ladders


def _wholes(values: Any) -> list[int]:
    return [as_whole(value, "each value") for value in as_list(values)]


def _sum(values: Any) -> int | Polynomial:
    items = as_list(values)
    if {Wires, Polynomial}.isdisjoint(map(type, items)):
        return sum(_wholes(items))
    return polynomials.total([(1, item) for item in items])


def _partial(name: Any) -> Partial:
    if not isinstance(name, str):
        raise QuditError(f"`partial` takes a file's name, but this is {describe(name)}", ['Write `partial("t.csv")`.'])
    return Partial(name)


def _extreme(pick: Callable[[list[int]], int], *values: Any) -> int:
    return pick(_wholes(values[0] if len(values) == 1 else values))


def _power(base: Any, exponent: Any, modulus: Any = None) -> Any:
    if modulus is None:
        return numbers.calculate("**", base, exponent)
    base, exponent, modulus = _wholes((base, exponent, modulus))
    return pow(base, exponent, modulus)


def _bases(base: Any, width: int) -> list[int]:
    """One base for all the digits, or one for each."""
    limits.WIRES.enforce(width)
    bases = _wholes(base) if isinstance(base, tuple | range) else [as_whole(base, "the base")] * width
    if len(bases) != width:
        raise ValueError
    return bases


def _digits(value: Any, base: Any, width: Any = None) -> tuple[int, ...]:
    width = length(base) if width is None else as_whole(width, "the width")
    return digits_of(as_whole(value, "the value"), _bases(base, max(0, width)))


def _value(digits: Any, base: Any) -> int:
    bases = _bases(base, length(digits))
    limits.NUMBER_SIZE.enforce(sum(each.bit_length() - 1 for each in bases))
    return index_of(_wholes(digits), bases)


def _dims(value: Any) -> tuple[int, ...]:
    wires = _wires(value) if isinstance(value, Tests) else as_wires(value)
    return dims_of(wires.places, wires.dims)


def _tests(value: Any) -> Tests:
    if not isinstance(value, Tests):
        raise QuditError(f"controls are needed, but this is {describe(value)}", ["Declare `controls rest`."])
    return value


def _wires(tests: Any) -> Wires:
    if isinstance(tests, tuple):
        return as_wires(tests)
    return Wires(tuple(wire for wire, _ in _tests(tests).controls), tests.dims)


@lru_cache(maxsize=64)
def _first_levels(count: int) -> tuple[int, ...]:
    return tuple(range(count))


def _failing(tests: Any) -> tuple[tuple[int, ...], ...]:
    pairs = list(zip(_levels(tests), _dims(tests)))
    others = {(levels, dim): tuple([v for v in range(dim) if v not in levels]) for levels, dim in set(pairs)}
    return tuple(map(others.__getitem__, pairs))


def _pick(register: Any, places: Any) -> Wires:
    wires = as_wires(register)
    return Wires(tuple(map(wires.places.__getitem__, as_list(places))), wires.dims)


def _of_parity(parity: int, tests: Any) -> Tests:
    return Tests(tuple(test for test in _tests(tests).controls if len(test[1]) % 2 == parity), tests.dims)


def _synthesis(module: str, name: str) -> Callable[..., Any]:
    """A function of `qudit_dsl.synthesis`, loaded on first use. It must give tuples, not Python lists."""

    def call(*arguments: Any) -> Any:
        plain = weighed(tuple(as_list(value) if isinstance(value, range) else value for value in arguments))
        return getattr(import_module(f"qudit_dsl.synthesis.{module}"), name)(*plain)

    return call


def _of_permutation(module: str, name: str) -> Callable[..., Any]:
    return lambda images: _synthesis(module, name)(as_images(images))


def _levels(tests: Any) -> tuple[Levels, ...]:
    return tuple([levels for _, levels in _tests(tests).controls])


def _split(tests: Any, flags: Any) -> tuple[Tests, ...]:
    pairs = list(zip(_tests(tests).controls, _wholes(flags), strict=True))
    return tuple(
        Tests(tuple([test for test, flag in pairs if bool(flag) is side]), tests.dims) for side in (True, False)
    )


def _by_size(tests: Any) -> Tests:
    dims = _tests(tests).dims
    return Tests(tuple(sorted(tests.controls, key=lambda test: (len(test[1]), -dims[test[0]]))), dims)


def _cycle(levels: Any, dim: Any) -> tuple[int, ...]:
    moved = _wholes(levels)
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
        return _synthesis("commutators", "commutator")(value)
    return _of_permutation("factors", "commutator")(value)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    # As in Python.
    "range": lambda *bounds: range(*_wholes(bounds)),
    "len": length,
    "min": partial(_extreme, min),
    "max": partial(_extreme, max),
    "sum": _sum,
    "all": lambda values: all(_wholes(values)),
    "any": lambda values: any(_wholes(values)),
    "abs": lambda value: abs(as_whole(value, "the value")),
    "pow": _power,
    "gcd": lambda *values: math.gcd(*_wholes(values)),
    "sorted": lambda values: tuple(sorted(_wholes(values))),
    "reversed": lambda values: as_list(values)[::-1],
    "enumerate": lambda values: tuple(enumerate(as_list(values))),
    "zip": lambda *lists: tuple(zip(*map(as_list, lists))),
    **{name: partial(numbers.analytic, name) for name in numbers.ANALYTIC},
    # Numbers and their digits.
    "digits": _digits,
    "value": _value,
    "dims": _dims,
    # Controls.
    "wires": _wires,
    "distinct": lambda values: tuple(dict.fromkeys(as_list(values))),
    "lowest": lambda sets: tuple([_first_levels(len(levels)) for levels in as_list(sets)]),
    "failing": _failing,
    "pick": _pick,
    "levels": _levels,
    "set_tests": lambda tests: sum(len(levels) > 1 for _, levels in _tests(tests).controls),
    "by_size": _by_size,
    "split": _split,
    "has_slots": lambda tests: ladders.has_slots(_levels(tests), _dims(tests)),
    "stretches": lambda size: ladders.stretches(length(range(size))),
    "rungs": lambda sets, dims: ladders.rungs(as_list(sets), as_list(dims)),
    "and_tree": lambda tests, known: _synthesis("trees", "and_tree")(_levels(tests), _dims(tests), known),
    "spare_tree": lambda size: _synthesis("trees", "spare_tree")(length(range(size))),
    "even_sets": partial(_of_parity, 0),
    "odd_sets": partial(_of_parity, 1),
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
    "table_of": _synthesis("blocks", "table_of"),
    "shared_tests": _synthesis("blocks", "shared_tests"),
    "block_layers": _synthesis("commutators", "block_layers"),
    # Unitaries.
    "reflections": _synthesis("reflections", "reflections"),
    **MATRIX_FUNCTIONS,
}


def call_function(name: str, arguments: list[Any]) -> Any:
    try:
        return FUNCTIONS[name](*arguments)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        given = ", ".join(map(describe, arguments[:5])) or "nothing"
        raise QuditError(f"`{name}` cannot take {given}", ["docs/rules.md lists what it takes."]) from None
