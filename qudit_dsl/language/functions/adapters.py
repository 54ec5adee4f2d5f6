"""The functions whose work is more than a call: most turn the language's values into plain data."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Action, function
from qudit_dsl.circuit.angles import Angle, OpenAngle
from qudit_dsl.circuit.evolutions import evolutions_in
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims, Levels, digits_of, index_of
from qudit_dsl.errors import QuditError
from qudit_dsl.language.data.matrix_input import require_preparation, state_vector, unitary_action
from qudit_dsl.language.functions.calling import as_controls, as_images, synthesis
from qudit_dsl.language.values import arithmetic, operator_values, polynomials
from qudit_dsl.language.values.dimensions import dims_of, states_of, valid_dimension
from qudit_dsl.language.values.kinds import (
    Partial,
    Polynomial,
    Tests,
    Wires,
    as_level,
    as_list,
    as_whole,
    as_wholes,
    as_wires,
    describe,
    length,
)

_MOST_WIRES = 21


def total(values: Any) -> Any:
    items = as_list(values)
    if not {Operator, OpenAngle}.isdisjoint(map(type, items)):
        return operator_values.total(items)
    if {Wires, Polynomial}.isdisjoint(map(type, items)):
        return sum(as_wholes(items))
    return polynomials.total([(1, item) for item in items])


def partial_table(name: Any) -> Partial:
    if not isinstance(name, str):
        raise QuditError(f"`partial` takes a file's name, but this is {describe(name)}", ['Write `partial("t.csv")`.'])
    return Partial(name)


def extreme(pick: Callable[[list[int]], int]) -> Callable[..., int]:
    return lambda *values: pick(as_wholes(values[0] if len(values) == 1 else values))


def modular_power(base: Any, exponent: Any, modulus: Any = None) -> Any:
    return arithmetic.calculate("**", base, exponent) if modulus is None else pow(*as_wholes((base, exponent, modulus)))


def _bases(base: Any, width: int) -> list[int]:
    limits.WIRES.enforce(width)
    bases = as_wholes(base) if isinstance(base, tuple | range) else [as_whole(base, "the base")] * width
    if len(bases) != width:
        raise ValueError
    return bases


def digits(value: int, base: Any, width: int | None = None) -> tuple[int, ...]:
    return digits_of(value, _bases(base, max(0, length(base) if width is None else width)))


def value_of(given: list[int], base: Any) -> int:
    bases = _bases(base, len(given))
    limits.NUMBER_SIZE.enforce(sum(each.bit_length() - 1 for each in bases))
    return index_of(given, bases)


def cycle(moved: list[int], dim: int) -> Images:
    images = dict(zip(moved, moved[1:] + moved[:1]))
    return as_images(tuple([images.get(level, level) for level in range(dim)]))


def power(given: Images, times: int) -> Images:
    images = list(given)
    for levels in permutations.cycles(given):
        for place, level in enumerate(levels):
            images[level] = levels[(place + times) % len(levels)]
    return tuple(images)


def commutator(value: Any) -> Any:
    if isinstance(value, Action):
        return synthesis("commutators", "commutator")(value)
    return synthesis("factors", "commutator")(as_images(value))


def wires(value: Any) -> Wires:
    if isinstance(value, tuple):
        return as_wires(value)
    return Wires(tuple([wire for wire, _ in as_controls(value).controls]), value.dims)


def levels(tests: Tests) -> tuple[Levels, ...]:
    return tuple([passing for _, passing in tests.controls])


def dims(value: Any) -> Dims:
    given = wires(value) if isinstance(value, Tests) else as_wires(value)
    return dims_of(given.places, given.dims)


def once_each(work: Callable[[Any], Any], items: Sequence[Any]) -> tuple[Any, ...]:
    """A long ladder has few different tests."""
    return tuple(map({item: work(item) for item in set(items)}.__getitem__, items))


def failing(tests: Tests) -> tuple[Levels, ...]:
    pairs = list(zip(levels(tests), dims(tests)))
    return once_each(lambda pair: tuple([level for level in range(pair[1]) if level not in pair[0]]), pairs)


def split(tests: Tests, flags: Sequence[int]) -> tuple[Tests, ...]:
    pairs = list(zip(tests.controls, flags, strict=True))
    return tuple(
        Tests(tuple([test for test, flag in pairs if bool(flag) is side]), tests.dims) for side in (True, False)
    )


def by_size(tests: Tests) -> Tests:
    return Tests(tuple(sorted(tests.controls, key=lambda test: (len(test[1]), -tests.dims[test[0]]))), tests.dims)


def on_controls(module: str, name: str) -> Callable[..., Any]:
    """For a function that takes controls as two lists: their levels and their dimensions."""
    work = synthesis(module, name)
    return lambda *values: work(*[x for v in values for x in ((levels(v), dims(v)) if type(v) is Tests else (v,))])


def on_table(module: str, name: str) -> Callable[..., Any]:
    def call(images: Images, given: Any, width: int | None = None) -> Any:
        each = (given,) * min(width, _MOST_WIRES + 1) if width is not None and isinstance(given, int) else given
        sizes = tuple(map(valid_dimension, as_list(each)))
        if not 2 <= len(sizes) <= _MOST_WIRES or math.prod(sizes) != len(images):
            mend = "It needs one item for each state of two wires or more."
            raise QuditError("this list is not a function of that many wires", [mend])
        if name == "three_cycles" and max(sizes) < 3:
            raise ValueError
        return synthesis(f"tables.{module}", name)(images, sizes)

    return call


def is_diagonal(gate: Action) -> bool:
    # Asking for the matrix tells a sweep that the rule needs more than an unknown unitary.
    has_meaning = gate.operator is not None or (gate.has_amplitudes and gate.matrix is not None)
    return has_meaning and gate.is_diagonal


def is_open(value: Any) -> bool:
    if isinstance(value, Action):
        return any(evolution.is_open for evolution in evolutions_in(value))
    return isinstance(value, OpenAngle)


def is_whole(gate: Action) -> bool:
    return gate.operator is not None or not synthesis("unitaries.matrix_structure", "tensor_factors")(gate)


def as_matrix(gate: Action, tests: Tests | None = None) -> Any:
    return on_controls("unitaries.algebra", "with_controls")(gate, tests or Tests((), ()))


def fitted_layers(gate: Action, entangler: Action | None = None) -> Any:
    fit, last = synthesis("unitaries.layers", "layers")(gate, entangler)
    return (fit, last) if last else ()


def gate_from(entries: Any, sizes: Dims) -> Action:
    if not all(isinstance(entry, int) for entry in as_list(entries)):
        return unitary_action(entries, sizes, Path())
    if sorted(entries) != list(range(states_of(sizes, limits.MATRIX_SIZE))):
        raise ValueError
    return function(sizes, tuple(entries))


def phase_on(chosen: Sequence[Any], dim: int, angle: Angle) -> Any:
    return synthesis("unitaries.diagonals", "phase_on")([as_level(level, dim) for level in chosen], dim, angle)


def preparation(amplitudes: Any, sizes: Dims) -> Any:
    state = state_vector(amplitudes, sizes)
    moves = synthesis("unitaries.state_preparation", "preparation")(state.tobytes(), sizes)
    require_preparation(moves, state.reshape(sizes))
    return moves
