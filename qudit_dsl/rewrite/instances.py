"""The instances of a rule: values for its sizes and variables, for the checker to prove one by one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import permutations, product
from random import Random
from typing import Any, NamedTuple

import numpy as np

from qudit_dsl.circuit.blocks import Statement, flatten
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.permutations import Images, rotation
from qudit_dsl.circuit.unitaries import Opaque, unitary
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import QuditError
from qudit_dsl.language.dimensions import SameDim
from qudit_dsl.language.expressions import UnknownNameError
from qudit_dsl.language.macros import measure
from qudit_dsl.language.patterns import DATA
from qudit_dsl.language.rules import Rule
from qudit_dsl.language.values import Env, Tests, Wires, Work, as_size

# Tables and matrices grow as d^n, so a sweep leaves out the larger ones.
MOST_TABLE_STATES = 81
MOST_MATRIX_ROWS = 27
_DRAWS_A_VALUE = 25
_LONGEST_VALUE_TEXT = 80


class Instance(NamedTuple):
    values: str
    wires: list[Wire]
    left: list[Statement]
    right: list[Statement]
    gates: list[Gate]
    """The left side, as a match would see it."""


class _Domain(NamedTuple):
    size: float
    every: Callable[[], Iterable[Any]]
    draw: Callable[[Random], Any]


class _NoInstanceError(Exception):
    pass


def size_names(rule: Rule) -> dict[str, str]:
    """What `--set` calls each size, and what an instance does. Controls with no size go by their own name."""
    unsized = [name for name, (kind, declared, _) in rule.variables.items() if kind == "controls" and not declared.size]
    return {name: name for name in rule.sizes} | {name: f"len({name})" for name in unsized}


def size_choices(rule: Rule, largest: int) -> list[dict[str, int]]:
    """Smallest first."""
    names = size_names(rule).values()
    return [dict(zip(names, sizes)) for sizes in sorted(product(range(largest + 1), repeat=len(names)), key=sum)]


class Cell:
    """A rule at one dimension and one choice of sizes."""

    def __init__(self, rule: Rule, sizes: dict[str, int], most_values: int) -> None:
        self.rule = rule
        self.sizes = sizes
        self._most = most_values
        self._env: Env = {**rule.new_env(), **sizes}
        self._width = 0
        self._domains: dict[str, _Domain] = {}
        self._places: dict[str, range] = {}
        self._empty = False
        try:
            self._lay_out()
        except _NoInstanceError:
            self._empty = True
        self.complete = math.prod(domain.size for domain in self._domains.values()) <= most_values
        """Whether the instances are all that there are."""

    def instances(self) -> Iterator[Instance]:
        if self._empty or self._ruled_out_by_sizes():
            return
        # Wide instances are slow to prove, and differ less from each other.
        wanted = self._most if self.complete else max(2, self._most // (2 * self._width + 2))
        domains = list(self._domains.values())
        random = Random(f"{self.rule.name} {self.rule.scope.dim} {self.sizes}")
        draws = (tuple(domain.draw(random) for domain in domains) for _ in range(wanted * _DRAWS_A_VALUE + 100))
        seen = set()
        for values in product(*(domain.every() for domain in domains)) if self.complete else draws:
            if values not in seen and (instance := self.instance(dict(zip(self._domains, values)))):
                yield instance
                if not (wanted := wanted - 1):
                    return
            seen.add(values)

    def _ruled_out_by_sizes(self) -> bool:
        with suppress(QuditError):
            return self.rule.failed_guard(dict(self._env), self._width) is not None
        return False

    def _lay_out(self) -> None:
        dim = self.rule.scope.dim
        sizes = {}
        for name, (kind, declared, span) in self.rule.variables.items():
            try:
                sizes[name] = as_size(declared.size(self._env)) if declared.size else self.sizes.get(f"len({name})")
            except UnknownNameError:
                raise QuditError(
                    "a size on the left is a bare name, or made of known ones", ["Write `x[k]`."], span
                ) from None
            except QuditError:
                raise _NoInstanceError from None  # Such as k - 2, at k = 0.
            if kind in (DATA, "controls"):
                places = range(self._width, self._width + (1 if sizes[name] is None else sizes[name] or 0))
                self._width = places.stop
                self._places[name] = places
                if kind == DATA:
                    self._env[name] = Wires(places, SameDim(dim), declared.size is None)
        for name, (kind, _, _) in self.rule.variables.items():
            if kind != DATA:
                self._domains[name] = self._domain(name, kind, sizes[name], dim)

    def _domain(self, name: str, kind: str, size: int | None, dim: int) -> _Domain:
        if kind == "level":
            return _repeated(_Domain(dim, lambda: range(dim), lambda random: random.randrange(dim)), size, [0])
        if kind in ("levels", "controls"):
            return _repeated(_level_sets(dim), size, [(0,)], [(level,) for level in range(dim)])
        pattern = next(pattern for pattern in self.rule.patterns if name in pattern.arguments)
        width = 1 if pattern.macro else sum(len(self._places[part]) for part in pattern.operands[0])
        if kind == "number":
            return _Domain(
                math.inf,
                list,
                lambda random: random.randrange(2 * dim) if pattern.macro else random.uniform(-3, 3),
            )
        states = dim**width
        if width != 1 and not 1 < states <= (MOST_TABLE_STATES if kind == "permutation" else MOST_MATRIX_ROWS):
            raise _NoInstanceError
        if kind == "permutation":
            return _Domain(
                math.factorial(states),
                lambda: permutations(range(states)),
                lambda random: _draw_permutation(states, random),
            )
        if width == 1:
            return _Domain(1, lambda: [Opaque(dim, name, False)], lambda _random: Opaque(dim, name, False))
        return _Domain(math.inf, list, lambda random: _draw_unitary(dim, width, random))

    def instance(self, values: dict[str, Any]) -> Instance | None:
        rule, env = self.rule, {**self._env, **self.rule.new_env(), **values}
        for name, places in self._places.items():
            if name in values:
                env[name] = Tests(tuple(zip(places, values[name])), SameDim(env["d"]))
        described = {"d": rule.scope.dim, **self.sizes, **values}
        text = ", ".join(f"{name} = {_value_text(value)}" for name, value in described.items())
        try:
            with suppress(UnknownNameError):  # The left side may need constants of the header.
                if not self._as_matched(rule.left(env)):
                    return None
            if rule.failed_guard(env, self._width) or not (gates := self._as_matched(left := rule.left(env))):
                return None
            right = rule.right(env)
            if not rule.span.source.shipped:
                measure(right, Work())
                flatten(right)
        except NotImplementedError:  # The rule looks inside its unitary, so that cannot stay opaque.
            self.complete = False
            random = Random(text)
            concrete = {
                name: _draw_unitary(rule.scope.dim, 1, random) for name, v in values.items() if isinstance(v, Opaque)
            }
            return self.instance(values | concrete)
        except QuditError as error:
            error.notes.insert(0, f"This is rule `{rule.name}` at {text}. If it is not meant for that, add a `where`.")
            raise
        kinds = [Kind.DATA] * self._width + list(rule.ancilla_kinds(env))
        wires = [Wire(name, rule.scope.dim, kind) for name, kind in zip(rule.wire_names(env), kinds)]
        return Instance(text, wires, left, right, gates)

    def _as_matched(self, left: Sequence[Statement]) -> list[Gate]:
        gates = flatten(left, keep=lambda _macro: True)
        return gates if len(gates) == len(self.rule.patterns) else []


def _value_text(value: Any) -> str:
    if isinstance(value, Opaque):
        return "any unitary"
    if hasattr(value, "matrix"):
        return "a random unitary"
    text = str(value).replace(",)", ")").replace("(", "[").replace(")", "]").replace(" ", "")
    return text if len(text) <= _LONGEST_VALUE_TEXT else f"{text[:_LONGEST_VALUE_TEXT]}…"


def _level_sets(dim: int) -> _Domain:
    def members(mask: int) -> Levels:
        return tuple(level for level in range(dim) if mask >> level & 1)

    def draw(random: Random) -> Levels:
        return tuple(sorted(random.sample(range(dim), random.randrange(1, dim))))

    return _Domain(2**dim - 2, lambda: map(members, range(1, 2**dim - 1)), draw)


def _repeated(one: _Domain, size: int | None, *plain: Sequence[Any]) -> _Domain:
    """Guards mostly ask for plain values, or for nearly all plain, so those are drawn often."""
    if size is None:
        return one

    def draw(random: Random) -> tuple[Any, ...]:
        usual = random.choice([*plain, [one.draw(random)]])
        share = random.choice([0, 0, 0.3, 1])
        return tuple(one.draw(random) if random.random() < share else random.choice(usual) for _ in range(size))

    return _Domain(one.size**size, lambda: product(one.every(), repeat=size), draw)


def _draw_permutation(size: int, random: Random) -> Images:
    """Shifts, swaps and products of equal cycles are rare among permutations, but rules ask for them."""
    style = random.randrange(5)
    order = random.sample(range(size), size)
    if style < 2:
        return tuple(order) if style else rotation(size, random.randrange(1, size))
    images = list(range(size))
    length = min(size, random.choice([2, 2, 3, random.randrange(2, size + 1)]))
    for start in range(0, length * (1 if style == 2 else random.randint(1, size // length)), length):
        cycle = order[start : start + length]
        for value, image in zip(cycle, cycle[1:] + cycle[:1]):
            images[value] = image
    return tuple(images)


def _draw_unitary(dim: int, width: int, random: Random) -> Any:
    real, imaginary = np.random.default_rng(random.getrandbits(64)).normal(size=(2, dim**width, dim**width))
    return unitary((dim,) * width, np.linalg.qr(real + 1j * imaginary)[0])
