"""Comparisons and logic: on numbers they are decided at once, and on wires they become controls.

Each side of a comparison is sorted into a kind first, and a pair of kinds that has no meaning is refused.
docs/language.md has the table.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import OpenAngle, needs_number
from qudit_dsl.circuit.wires import Levels
from qudit_dsl.errors import QuditError
from qudit_dsl.language.values import ordering
from qudit_dsl.language.values.arithmetic import is_number
from qudit_dsl.language.values.dimensions import dims_of, shared_dim
from qudit_dsl.language.values.kinds import (
    Polynomial,
    Tests,
    Wires,
    as_level,
    as_list,
    as_truth,
    as_whole,
    as_wires,
    describe,
    kinds_in,
    length,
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
_WHOLE = frozenset([int])
_WHOLE_NUMBERS = {tuple, int, bool}


def compare(symbol: str, left: Any, right: Any) -> bool | Tests:
    if type(left) is Wires:
        if left.single and symbol == "==" and type(right) is int and 0 <= right < left.dims[left.places[0]] > 1:
            return Tests(((left.places[0], (right,)),), left.dims)  # By far the commonest test.
        return _wire_test(symbol, left, right)
    if type(left) is int and symbol not in COMPARISONS and (type(right) is range or _is_wholes(right)):
        return (left in right) == (symbol == "in")
    if symbol in ("==", "!=") and _is_wholes(left) and (type(right) is range or _is_wholes(right)):
        return (len(left) == length(right) and left == tuple(right)) == (symbol == "==")
    if type(left) is tuple or type(right) is tuple:
        kinds = kinds_in((left, right))
        if kinds <= _WHOLE_NUMBERS and type(left) is type(right) and symbol in ("==", "!="):
            return COMPARISONS[symbol](left, right)
    if _are_wires(left, right, symbol):
        return _wire_test(symbol, as_wires(left), right)
    if symbol in _MIRRORED and _are_wires(right, left, symbol):
        return _wire_test(_MIRRORED[symbol], as_wires(right), left)
    if symbol in ("in", "not in"):
        return _is_among(left, right) == (symbol == "in")
    if symbol in ("==", "!="):
        _require_comparable(left, right)
        return _equal(left, right) == (symbol == "==")
    return COMPARISONS[symbol](ordering.order(left, right), 0)


def _is_wholes(value: Any) -> bool:
    return type(value) is tuple and _WHOLE.issuperset(map(type, value))


def _are_wires(value: Any, other: Any, symbol: str) -> bool:
    """An empty list is an empty register where it meets a level, since no list of numbers can."""
    if type(value) is not tuple:
        return type(value) is Wires
    kinds = kinds_in(value)
    if not kinds <= {tuple}:
        return Wires in kinds
    if symbol in COMPARISONS:
        return is_number(other)
    if not length(other):
        mend = "For no wires write an empty slice, `x[:0]`. For lists, first test `len(…) > 0`."
        raise QuditError("both sides are empty, so this could test no wires or look in an empty list", [mend])
    return is_number(as_list(other)[0])


def _kind(value: Any) -> str:
    if is_number(value):
        return "number"
    if isinstance(value, tuple | range):
        return "list"
    if isinstance(value, str | Action):
        return describe(value)
    if isinstance(value, OpenAngle):
        raise needs_number(value)
    mend = {
        Polynomial: "Write one gate a case, as in `for v in range(d) { … if a == v and b == (1 - v) % d }`.",
        Tests: "Join tests with `and`.",
        Wires: "Put the wires first, as in `x == 1` or `x in [1,2]`. Such a test holds on every wire.",
    }.get(type(value), "Compare numbers, strings, lists of them, or wires with levels.")
    raise QuditError(f"{describe(value)} cannot be compared here", [mend])


def _require_comparable(left: Any, right: Any) -> None:
    if {_kind(left), _kind(right)} == {"list", "number"}:
        mend = "Compare it with a list, or item by item: `all([v == 0 for v in list])`."
        raise QuditError("a list of numbers cannot be compared with one number", [mend])
    for side in (left, right):
        for item in side if type(side) is tuple else ():
            if type(item) is not int:
                _require_comparable(item, "")


def _equal(left: Any, right: Any) -> bool:
    if type(left) is int and type(right) is int:
        return left == right
    kind = _kind(left)
    if kind != _kind(right):
        return False
    if kind == "list":
        return length(left) == length(right) and all(map(_equal, as_list(left), as_list(right)))
    return ordering.equal(left, right) if kind == "number" else bool(left == right)


def _is_among(value: Any, listed: Any) -> bool:
    _require_comparable(value, "")
    _kind(listed)
    items = as_list(listed)
    for item in items:
        _require_comparable(value, item)
    return any(_equal(value, item) for item in items)


def _wire_test(symbol: str, wires: Wires, value: Any) -> bool | Tests:
    if type(value) is Wires or (type(value) is tuple and value and type(value[0]) is Wires):
        raise QuditError(
            "a wire can be compared with a level, but not with another wire",
            [
                "Subtract it first: `within { X(-a) b } apply { … if b == 0 }`.",
                "For outcomes, write one gate a value: `for v in range(d) { … if a == v and b == v }`.",
            ],
        )
    if symbol != "==" and symbol != "in" and not wires.single:
        raise QuditError(
            f"`{symbol}` on a register is ambiguous: it could mean every wire, or some wire",
            ["For every wire, list the levels that pass: `x in [1,2]` or `x is nonzero`."],
        )
    if symbol == "==":
        if isinstance(value, tuple | range):
            dims = dims_of(wires.places, wires.dims)
            return _wire_by_wire(wires, [(level,) for level in map(as_level, _one_each(value, len(dims)), dims)])
        level = as_whole(value, "a level")
        return _on_each(wires, lambda dim: (as_level(level, dim),))
    if symbol == "in":
        if _is_nested(value) or not wires.places:
            return _wire_by_wire(wires, level_sets(value, dims_of(wires.places, wires.dims)))
        return _on_each(wires, lambda dim: level_set(value, dim))
    if symbol == "not in":
        return _on_each(wires, lambda dim: complement(level_set(value, dim), dim))
    if symbol == "!=":
        return _on_each(wires, lambda dim: complement((as_level(value, dim),), dim))
    bound = as_whole(value, "a level")
    return _on_each(wires, lambda dim: tuple(level for level in range(dim) if COMPARISONS[symbol](level, bound)))


def _is_nested(value: Any) -> bool:
    return type(value) is tuple and bool(value) and isinstance(value[0], tuple | range)


def _one_each(value: Any, width: int) -> tuple[Any, ...]:
    if length(value) != width:
        raise QuditError(
            f"the list has length {length(value)}, but the wires number {width}",
            ["Give one item a wire. For a choice of levels, write `c in [1,2]`."],
        )
    return as_list(value)


def _as_levels(value: Any) -> tuple[Any, ...]:
    if not isinstance(value, tuple | range):
        raise QuditError(f"a list of levels is needed, but this is {describe(value)}", ["Write `[1, 2]`."])
    return as_list(value)


def level_set(value: Any, dim: int) -> Levels:
    if type(value) is tuple and len(value) == 1:
        return (as_level(value[0], dim),)
    return tuple(sorted({as_level(level, dim) for level in _as_levels(value)}))


def level_sets(value: Any, dims: Sequence[int]) -> list[Levels]:
    """What follows `in`: one set for all of these wires, or one for each."""
    if _is_nested(value):
        return list(map(level_set, _one_each(value, len(dims)), dims))
    levels = tuple([as_whole(level, "a level") for level in _as_levels(value)])
    sets = {dim: level_set(levels, dim) for dim in set(dims)}
    return [sets[dim] for dim in dims]


def complement(levels: Levels, dim: int) -> Levels:
    return tuple(level for level in range(dim) if level not in levels)


def _on_each(wires: Wires, passing: Callable[[int], Levels]) -> bool | Tests:
    """The same test, read at each wire's dimension. One that always passes is dropped; one that never does is False."""
    dim = shared_dim(wires.places, wires.dims)
    if dim is None:
        dims = dims_of(wires.places, wires.dims)
        return _wire_by_wire(wires, list(map({dim: passing(dim) for dim in set(dims)}.__getitem__, dims)))
    levels = passing(dim)
    if not levels:
        return False
    return Tests(tuple([(wire, levels) for wire in wires.places]) if len(levels) < dim else (), wires.dims)


def _wire_by_wire(wires: Wires, sets: Sequence[Levels]) -> bool | Tests:
    dims = wires.dims
    return all(sets) and Tests(tuple([test for test in zip(wires.places, sets) if len(test[1]) < dims[test[0]]]), dims)


def class_test(name: str, value: Any) -> bool | Tests:
    if type(value) is Wires or (type(value) is tuple and _are_wires(value, 0, "==")):
        return _on_each(as_wires(value), lambda dim: _class_levels(name, dim))
    return CLASSES[name](as_whole(value, f"what `is {name}` tests"))


@lru_cache(maxsize=1024)
def _class_levels(name: str, dim: int) -> Levels:
    return tuple(filter(CLASSES[name], range(dim)))


def negate(value: Any) -> bool | Tests:
    if not isinstance(value, Tests):
        return not as_truth(value)
    if len(value.controls) > 1:
        raise QuditError("`not` takes a test on one wire", ["Write `if tests { } else { … }`."])
    if not value.controls:
        return False
    ((wire, levels),) = value.controls
    return _wire_by_wire(Wires((wire,), value.dims), [complement(levels, value.dims[wire])])


def either(tests: Sequence[Tests]) -> bool | Tests:
    """`or`, which is a control only where every side tests the same one wire."""
    if not all(test.controls for test in tests):
        return True
    wires = {wire for test in tests for wire, _ in test.controls}
    if len(wires) > 1 or any(len(test.controls) > 1 for test in tests):
        raise QuditError(
            "`or` cannot join tests on different wires",
            ["Write one gate a case: `… if a == 0`, then `… if a != 0 and b == 0`."],
        )
    levels = tuple(sorted({level for test in tests for level in test.controls[0][1]}))
    return _wire_by_wire(Wires(tuple(wires), tests[0].dims), [levels])
