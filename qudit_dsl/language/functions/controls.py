"""The functions on wires and controls that rule files may call."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from qudit_dsl.circuit.wires import Levels
from qudit_dsl.errors import QuditError
from qudit_dsl.language.functions.loading import synthesis_function
from qudit_dsl.language.values.dimensions import dims_of
from qudit_dsl.language.values.kinds import (
    Tests,
    Wires,
    as_list,
    as_wholes,
    as_wires,
    describe,
    length,
)
from qudit_dsl.synthesis import ladders


def _tests(value: Any) -> Tests:
    if not isinstance(value, Tests):
        raise QuditError(f"controls are needed, but this is {describe(value)}", ["Declare `controls rest`."])
    return value


def _wires(tests: Any) -> Wires:
    if isinstance(tests, tuple):
        return as_wires(tests)
    return Wires(tuple(wire for wire, _ in _tests(tests).controls), tests.dims)


def _levels(tests: Any) -> tuple[Levels, ...]:
    return tuple([levels for _, levels in _tests(tests).controls])


def _dims(value: Any) -> tuple[int, ...]:
    wires = _wires(value) if isinstance(value, Tests) else as_wires(value)
    return dims_of(wires.places, wires.dims)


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


def _split(tests: Any, flags: Any) -> tuple[Tests, ...]:
    pairs = list(zip(_tests(tests).controls, as_wholes(flags), strict=True))
    return tuple(
        Tests(tuple([test for test, flag in pairs if bool(flag) is side]), tests.dims) for side in (True, False)
    )


def _by_size(tests: Any) -> Tests:
    dims = _tests(tests).dims
    return Tests(tuple(sorted(tests.controls, key=lambda test: (len(test[1]), -dims[test[0]]))), dims)


CONTROL_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "dims": _dims,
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
    "and_tree": lambda tests, known: synthesis_function("trees", "and_tree")(_levels(tests), _dims(tests), known),
    "spare_tree": lambda size: synthesis_function("trees", "spare_tree")(length(range(size))),
    "even_sets": partial(_of_parity, 0),
    "odd_sets": partial(_of_parity, 1),
}
