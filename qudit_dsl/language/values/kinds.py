"""The values of expressions, beyond Python's numbers, strings, ranges and tuples (our lists)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import OpenAngle, needs_number
from qudit_dsl.circuit.blocks import DimsByPlace
from qudit_dsl.circuit.gates import Control
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.errors import QuditError

Env = dict[str, Any]
Evaluate = Callable[[Env], Any]


class Wires:
    """One wire or a register. `places` is a range where it can be, so that slicing is free.

    `dims` is that of the whole circuit, shared by all its values.
    """

    __slots__ = ("dims", "places", "single")

    def __init__(self, places: Sequence[int], dims: DimsByPlace, single: bool = False) -> None:
        self.places = places
        self.dims = dims
        self.single = single


class Tests:
    """Tests on wires, all of which must pass."""

    __slots__ = ("controls", "dims")

    def __init__(self, controls: tuple[Control, ...], dims: DimsByPlace) -> None:
        self.controls = controls
        self.dims = dims


Monomial = tuple[tuple[int, int], ...]
"""Wires in rising order, each with its power."""


class Polynomial:
    """`+s`, `-a*b + 2*c` and the like, which only `X` takes."""

    __slots__ = ("dims", "terms")

    def __init__(self, terms: dict[Monomial, int], dims: DimsByPlace) -> None:
        self.terms = terms
        self.dims = dims


class Partial:
    """`partial("t.csv")`: a truth table that need not say everything."""

    def __init__(self, name: str) -> None:
        self.name = name


class Formula:
    """`v -> …`."""

    TURNS = 10
    """What a call counts for in loop work."""

    def __init__(self, apply: Callable[[Any, Work], Any]) -> None:
        self.apply = apply


class Declared(NamedTuple):
    """`name[size]: dim in promise`, where all but the name may be left out."""

    name: str
    size: Evaluate | None
    size_name: str | None
    """Set if that expression is a bare name, which a call or a match may bind. So for the other two."""
    dim: Evaluate | None = None
    dim_name: str | None = None
    promise: Evaluate | None = None
    promise_name: str | None = None


class Work:
    """Counts the turns of loops, and refuses a nest of them as soon as it is bound to take too long."""

    KEY = "%work"

    def __init__(self) -> None:
        self.turns = 0
        self.repeats = 1
        """How often the enclosing loops will come here."""
        self.patterns: dict[int, tuple[Any, ...]] = {}
        """By `id`, the lists that were written out and look like states of a register."""

    def charge(self, turns: int) -> None:
        self.turns += turns
        # The margin spares an inner loop that runs on few of the outer turns.
        limits.LOOP_WORK.enforce(max(self.turns, self.repeats * turns // 20))

    @contextmanager
    def loop(self, turns: int) -> Iterator[None]:
        self.charge(turns)
        before = self.repeats
        self.repeats *= turns
        try:
            yield
        finally:
            self.repeats = before


def describe(value: Any) -> str:
    match value:
        case Wires():
            return "a wire" if value.single else "a register"
        case Tests():
            return "a test on wires"
        case Polynomial():
            return "a polynomial in wires"
        case Partial():
            return "a partial table"
        case Formula():
            return "a formula"
        case Operator():
            return "an operator"
        case OpenAngle(slopes):
            return f"an angle with the open parameter `{slopes[0][0]}`"
        case Action():
            return "a unitary"
        case bool():
            return "a truth value"
        case str():
            return "a string"
        case tuple() | range():
            return "a list"
    text = str(value)
    return f"the number {text}" if len(text) < 30 else "a long number"


BY_CASES = "For an angle that depends on a wire or an outcome m: `for v in range(d) { phase(1, v*pi/3) t if m == v }`."


def not_a_number(value: Any) -> QuditError:
    mend = BY_CASES if isinstance(value, Wires | Polynomial) else "Write a number."
    return QuditError(f"a number is needed, but this is {describe(value)}", [mend])


def as_whole(value: Any, role: str) -> int:
    if isinstance(value, int):
        return int(value)
    if isinstance(value, OpenAngle):
        raise needs_number(value)
    mend = "Use `//` to divide whole numbers." if hasattr(value, "conjugate") else "Write a whole number."
    raise QuditError(f"{role} must be a whole number, but this is {describe(value)}", [mend])


def as_level(value: Any, dim: int) -> int:
    if type(value) is int and 0 <= value < dim:
        return value
    level = as_whole(value, "a level")
    if not 0 <= level < dim:
        mend = f"Use a level from 0 to {dim - 1}, or give the wire more levels."
        raise QuditError(f"at d = {dim}, {describe(level)} is not a level", [mend])
    return level


def as_size(value: Any) -> int:
    size = as_whole(value, "a size")
    if size < 0:
        raise QuditError(f"a size cannot be negative, but this is {describe(size)}", ["Use 0 or more."])
    limits.WIRES.enforce(size)
    return size


def as_truth(value: Any) -> bool:
    if isinstance(value, int):
        return bool(value)
    if isinstance(value, OpenAngle):
        raise needs_number(value)
    mend = "Tests on wires can only follow `if`." if isinstance(value, Tests) else "Compare it, as in `c == 1`."
    raise QuditError(f"a truth value is needed, but this is {describe(value)}", [mend])


def length(value: Any) -> int:
    if isinstance(value, tuple):
        return len(value)
    if isinstance(value, range):  # `len` overflows on a huge one.
        return max(0, -((value.start - value.stop) // value.step))
    if isinstance(value, Wires):
        return len(value.places)
    if isinstance(value, Tests):
        return len(value.controls)
    raise QuditError(f"a list is needed, but this is {describe(value)}", ["Write `[1, 2]` or `range(n)`."])


def as_items(value: Any) -> Sequence[Any]:
    """What a loop over the value visits."""
    if type(value) is tuple:
        return value
    if isinstance(value, Wires):
        return [Wires((wire,), value.dims, True) for wire in value.places]
    if isinstance(value, Tests):
        return [Tests((control,), value.dims) for control in value.controls]
    length(value)
    return value  # type: ignore[no-any-return]


def as_list(value: Any) -> tuple[Any, ...]:
    if type(value) is tuple and len(value) <= limits.LIST_SIZE.most:
        return value
    limits.LIST_SIZE.enforce(length(value))
    return tuple(as_items(value))


def as_wholes(values: Any) -> list[int]:
    return [value if type(value) is int else as_whole(value, "each value") for value in as_list(values)]


def as_wires(value: Any) -> Wires:
    if type(value) is Wires:
        return value
    if isinstance(value, tuple):
        joined: list[int] = []
        dims: DimsByPlace = ()
        for part in map(as_wires, weighed(value) if tuple in map(type, value) else value):
            if part.places:
                joined += part.places
                dims = part.dims
                limits.WIRES.enforce(len(joined))
        return Wires(tuple(joined), dims)
    raise QuditError(f"wires are needed, but this is {describe(value)}", ["Name a wire, as in `t` or `x[0]`."])


def kinds_in(value: tuple[Any, ...]) -> set[type]:
    """Lists share their items, so a short text can make one that is too vast to walk."""
    kinds: set[type] = set()
    size, items = len(value), value
    limits.LIST_SIZE.enforce(size)
    while tuple in (found := set(map(type, items))):
        kinds |= found
        layer = [item for item in items if type(item) is tuple]
        size += sum(map(len, layer))
        limits.LIST_SIZE.enforce(size)
        items = tuple(chain.from_iterable(layer))
    return kinds | found


def weighed(value: tuple[Any, ...]) -> tuple[Any, ...]:
    """The list, if it is small enough to walk."""
    kinds_in(value)
    return value


def mentions_wires(value: Any) -> bool:
    return not kinds_in((value,)).isdisjoint((Wires, Tests, Polynomial))


def item_of(value: Any, index: Any) -> Any:
    """`value[index]`, for a whole number or a slice."""
    if type(value) is Wires:
        if value.single:
            raise QuditError("this is one wire, so it takes no index", ["Declare a register: `qudit x[4]`."])
        if type(index) is slice:
            return Wires(value.places[index], value.dims)
        return Wires((_at(value.places, index),), value.dims, True)
    if type(value) is Tests:
        return Tests(value.controls[index] if type(index) is slice else (_at(value.controls, index),), value.dims)
    if type(value) is not tuple:
        length(value)
    return value[index] if type(index) is slice else _at(value, index)


def _at(items: Sequence[Any], index: Any) -> Any:
    try:
        return items[index if type(index) is int else as_whole(index, "an index")]
    except IndexError:
        size = length(items)
        mend = f"Indices run from 0 to {size - 1}." if size else "There is nothing in it."
        raise QuditError(f"{describe(index)} is out of range as an index", [mend]) from None


class NoAnswerError(QuditError):
    """Several names are given the empty list. That is how a function says no, so a rule that asked does not apply."""


def unpack(names: Sequence[str], value: Any, env: Env) -> None:
    if len(names) == 1:
        env[names[0]] = value
    elif length(value) == len(names):
        env.update(zip(names, as_items(value)))
    else:
        kind = NoAnswerError if value == () else QuditError
        raise kind(f"{len(names)} names cannot take {length(value)} values", ["Give one name a value."])
