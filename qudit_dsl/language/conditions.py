"""Comparisons: on numbers they are decided at once, and on wires they become controls."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

from qudit_dsl.circuit.gates import Levels
from qudit_dsl.errors import QuditError
from qudit_dsl.language.numbers import as_real
from qudit_dsl.language.values import (
    Tests,
    Wires,
    as_level,
    as_list,
    as_truth,
    as_whole,
    as_wires,
    length,
    weighed,
)

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
CLASSES: dict[str, Callable[[int], bool]] = {
    "odd": lambda value: value % 2 == 1,
    "even": lambda value: value % 2 == 0,
    "nonzero even": lambda value: value % 2 == 0 and value != 0,
    "nonzero": lambda value: value != 0,
}
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def compare(symbol: str, left: Any, right: Any, dim: int) -> bool | Tests:
    if _holds_wires(left):
        return _wire_test(symbol, as_wires(left), right, dim)
    if _holds_wires(right) and symbol in _MIRRORED:
        return _wire_test(_MIRRORED[symbol], as_wires(right), left, dim)
    if symbol in ("in", "not in"):
        items = right if isinstance(right, range) and isinstance(left, int) else _plain(as_list(right))
        return (_plain(left) in items) == (symbol == "in")
    if symbol in ("==", "!="):
        return COMPARISONS[symbol](_plain(left), _plain(right))
    if isinstance(left, int) and isinstance(right, int):
        return COMPARISONS[symbol](left, right)
    return COMPARISONS[symbol](as_real(left), as_real(right))


def _holds_wires(value: Any) -> bool:
    while type(value) is tuple and value:
        value = value[0]
    return type(value) is Wires


def _plain(value: Any) -> Any:
    if isinstance(value, Tests):
        raise QuditError("a test on wires cannot be compared", ["Join tests with `and`."])
    return weighed(as_list(value)) if isinstance(value, tuple | range) else value


def _wire_test(symbol: str, wires: Wires, value: Any, dim: int) -> bool | Tests:
    if _holds_wires(value):
        raise QuditError(
            "a wire can be compared with a level, but not with another wire",
            ["Subtract it first: `within { X(-a) b } apply { … if b == 0 }`."],
        )
    places = wires.places
    if symbol != "==" and symbol != "in" and not wires.single:
        raise QuditError(
            f"`{symbol}` on a register is ambiguous: it could mean every wire, or some wire",
            ["For every wire, list the levels that pass: `x in [1,2]` or `x is nonzero`."],
        )
    if symbol == "==" and isinstance(value, tuple | range):
        return _digit_by_digit(places, [(as_level(level, dim),) for level in _one_each(value, places)], dim)
    if symbol == "==":
        return uniform(places, (as_level(value, dim),), dim)
    if symbol in ("in", "not in"):
        if symbol == "in" and length(value) and isinstance(as_list(value)[0], tuple | range):
            return _digit_by_digit(places, [level_set(item, dim) for item in _one_each(value, places)], dim)
        listed = level_set(value, dim)
        return uniform(places, listed if symbol == "in" else complement(listed, dim), dim)
    bound = as_level(value, dim) if symbol == "!=" else as_whole(value, "a level")
    return uniform(places, tuple(level for level in range(dim) if COMPARISONS[symbol](level, bound)), dim)


def _one_each(value: Any, places: Sequence[int]) -> tuple[Any, ...]:
    if length(value) != len(places):
        raise QuditError(
            f"the list has length {length(value)}, but the wires number {len(places)}",
            ["Give one item a wire. For a choice of levels, write `c in [1,2]`."],
        )
    return as_list(value)


def level_set(value: Any, dim: int) -> Levels:
    return tuple(sorted({as_level(level, dim) for level in as_list(value)}))


def complement(levels: Levels, dim: int) -> Levels:
    return tuple(level for level in range(dim) if level not in levels)


def uniform(places: Sequence[int], levels: Levels, dim: int) -> bool | Tests:
    """The same test on each wire. One that always passes is dropped, and one that never does is False."""
    if places and not levels:
        return False
    return Tests(tuple([(wire, levels) for wire in places]) if len(levels) < dim else ())


def _digit_by_digit(places: Sequence[int], sets: Sequence[Levels], dim: int) -> bool | Tests:
    return all(sets) and Tests(tuple([test for test in zip(places, sets) if len(test[1]) < dim]))


def class_test(name: str, value: Any, dim: int) -> bool | Tests:
    belongs = CLASSES[name]
    if _holds_wires(value) or value == ():
        return uniform(as_wires(value).places, tuple(filter(belongs, range(dim))), dim)
    return belongs(as_whole(value, f"what `is {name}` tests"))


def negate(value: Any, dim: int) -> bool | Tests:
    if not isinstance(value, Tests):
        return not as_truth(value)
    if len(value.controls) > 1:
        raise QuditError("`not` takes a test on one wire", ["Write `if tests { } else { … }`."])
    return any(value.controls) and uniform([value.controls[0][0]], complement(value.controls[0][1], dim), dim)


def either(tests: Sequence[Tests], dim: int) -> bool | Tests:
    """`or`, which is a control only where every side tests the same one wire."""
    if not all(test.controls for test in tests):
        return True
    wires = {wire for test in tests for wire, _ in test.controls}
    if len(wires) > 1 or any(len(test.controls) > 1 for test in tests):
        raise QuditError(
            "`or` cannot join tests on different wires",
            ["Write one gate a case: `… if a == 0`, then `… if a != 0 and b == 0`."],
        )
    return uniform(list(wires), level_set(tuple(v for test in tests for v in test.controls[0][1]), dim), dim)
