"""The values that a rule's variables can have, and seeded draws that favour those which guards ask for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, lru_cache, partial
from itertools import combinations, product
from random import Random
from typing import Any, NamedTuple, cast

import numpy as np

from qudit_dsl.circuit.actions import Action, Shift, function, swap_wires
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.grouping import as_block
from qudit_dsl.circuit.native_gates import controlled_clock
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.permutations import Images, rotation, swap
from qudit_dsl.circuit.unitaries import Named, Opaque
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.language.values import operator_values
from qudit_dsl.synthesis.tables.arrays import from_rows, images_from, inputs, shifts

_MOST_TURNED = 81
_MOST_LISTED = 10
_FACTORS: list[Callable[[int], Operator]] = [
    operator_values.shift,
    operator_values.clock,
    partial(operator_values.spin, "x"),
    partial(operator_values.spin, "z"),
    partial(operator_values.ket_bra, 0, 1),
]


class Dice(Random):
    """Several times as quick as its parent, since each choice takes one float and is not quite exactly fair."""

    def _randbelow(self, stop: int) -> int:
        return int(self.random() * stop)

    def choice(self, items: Any) -> Any:
        return items[int(self.random() * len(items))]

    @cached_property
    def arrays(self) -> np.random.Generator:
        return np.random.default_rng(self.getrandbits(64))


def _shuffled(size: int, random: Dice) -> list[int]:
    draw = random.random
    return sorted(range(size), key=[draw() for _ in range(size)].__getitem__)


class Domain(NamedTuple):
    size: float
    every: Callable[[], Iterable[Any]]
    draw: Callable[[Dice], Any]


@cache
def any_set(dim: int) -> Domain:
    def members(mask: int) -> Levels:
        return tuple(level for level in range(dim) if mask >> level & 1)

    by_size = [list(combinations(range(dim), size)) for size in range(1, dim)] if dim <= _MOST_LISTED else []

    def draw(random: Dice) -> Levels:
        if by_size:
            return cast(Levels, random.choice(random.choice(by_size)))
        return tuple(sorted(_shuffled(dim, random)[: random.choice(range(1, dim))]))

    return Domain(2**dim - 2, lambda: map(members, range(1, 2**dim - 1)), draw)


@cache
def any_level(dim: int) -> Domain:
    return Domain(dim, lambda: range(dim), lambda random: random.choice(range(dim)))


@cache
def any_promise(dim: int) -> Domain:
    some, every = any_set(dim), tuple(range(dim))
    return Domain(some.size + 1, lambda: [*some.every(), every], lambda r: some.draw(r) if r.random() < 0.5 else every)


def repeated(each: Sequence[Domain], *plain: Sequence[Any]) -> Domain:
    """A value for each wire. Guards mostly ask for plain values, or for nearly all plain, so those are drawn often."""

    if not each:
        return Domain(1, lambda: [()], lambda _random: ())
    smallest = min(each, key=lambda one: one.size)

    def draw(random: Dice) -> tuple[Any, ...]:
        share = random.choice((0, 0, 0.3, 1))
        if share == 1:
            return tuple([one.draw(random) for one in each])
        usual = random.choice((*plain, None)) or [smallest.draw(random)]
        if not share and len(usual) == 1:
            return (usual[0],) * len(each)
        return tuple([one.draw(random) if random.random() < share else random.choice(usual) for one in each])

    return Domain(math.prod(one.size for one in each), lambda: product(*(one.every() for one in each)), draw)


def _draw_permutation(size: int, random: Dice) -> Images:
    """Shifts, swaps and products of equal cycles are rare among permutations, but rules ask for them."""
    style = random.randrange(5)
    if not style:
        return rotation(size, random.randrange(1, size))
    order = _shuffled(size, random)
    if style == 1:
        return tuple(order)
    images = list(range(size))
    length = min(size, random.choice([2, 2, 3, random.randrange(2, size + 1)]))
    for start in range(0, length * (1 if style == 2 else random.randint(1, size // length)), length):
        cycle = order[start : start + length]
        for value, image in zip(cycle, cycle[1:] + cycle[:1]):
            images[value] = image
    return tuple(images)


def _draw_structured(dims: Dims, random: Dice, rng: np.random.Generator) -> Images:
    """Functions with structure, which a sweep would never draw by chance."""
    (*others, dim), style = dims, random.randrange(6)
    if style == 0:  # Affine, where the dimensions agree.
        levels = inputs(dims).astype(np.int64)
        for _ in dims:
            source, target = random.sample(range(len(dims)), 2)
            levels[target] = (levels[target] + random.randrange(dim) * levels[source] + 1) % dims[target]
        return images_from(levels)
    if style == 1:
        return from_rows(rng.random(dims).argsort(-1))
    if style == 2:
        return from_rows(np.where(rng.random((*others, 1)) < 0.5, swap(dim, 0, 1), range(dim)))
    if style == 3:
        return from_rows(shifts(rng.integers(dim, size=others), dim))
    each = [rng.integers(dim, size=size)[level] for size, level in zip(others, inputs(others))]
    return from_rows(shifts(np.asarray(sum(each) if style == 4 else math.prod(each)), dim))


def draw_table(dims: Dims, random: Dice) -> Images:
    """Half have some of the structure that rules ask for."""
    if len(dims) == 1 or random.random() < 0.5:
        return _draw_permutation(math.prod(dims), random)
    return _draw_structured(dims, random, random.arrays)


def draw_unitary(dims: Dims, random: Dice) -> Action:
    """Products, multiplexed gates, diagonals, hidden permutations and Cliffords are rare, but rules ask for them."""
    states, style = math.prod(dims), random.randrange(10)
    if style > 7:
        return draw_evolution(dims, random)
    rest, numbers = states // dims[0], random.arrays

    def dense(size: int, *copies: int) -> Any:
        return np.linalg.qr(numbers.normal(size=(*copies, size, 2 * size)).view(np.complex128))[0]

    def phases(size: int) -> Any:
        return np.exp(1j * numbers.normal(size=size))

    def moved() -> Any:
        return np.eye(states)[numbers.permutation(states)]

    if style < 2:  # A block for each pair of levels of the first wire.
        outer, inner = (np.eye(dims[0]), dense(rest, dims[0], 1)) if style else (dense(dims[0]), dense(rest))
        return unitary(dims, (outer[:, :, None, None] * inner).swapaxes(1, 2).reshape(states, states))
    if style == 2:  # A term without the first wire, and one without the last.
        terms = np.tile(phases(rest), dims[0]) * np.repeat(phases(states // dims[-1]), dims[-1])
        return unitary(dims, np.diag(terms))
    if style < 5:
        return unitary(dims, (moved() if style == 3 else np.eye(states)) * phases(states))
    if style == 7:  # A Clifford: a Fourier gate, between a random quadratic phase and its inverse.
        levels = np.indices(dims).reshape(len(dims), -1)
        turns = (levels * (numbers.integers(dims[0], size=(len(dims),) * 2) @ levels)).sum(axis=0) % dims[0]
        quadratic = np.exp(2j * np.pi * turns / dims[0])
        return unitary(dims, quadratic[:, None] * _fourier(dims[0], rest) * quadratic.conj())
    basis = dense(states)
    return unitary(dims, basis @ moved() @ basis.conj().T if style == 5 else basis)


@lru_cache(maxsize=64)
def _fourier(dim: int, rest: int) -> Any:
    return np.kron(Named(dim, "H", False).matrix, np.eye(rest))


@lru_cache(maxsize=1024)
def _product(factor: Callable[[int], Operator], dims: Dims) -> Operator:
    return operator_values.tensor(*map(factor, dims))


def draw_evolution(dims: Dims, random: Dice) -> Action:
    """One or two products of like factors, with their adjoints. Half have a symbolic angle."""

    def term() -> Operator:
        return _product(random.choice(_FACTORS), dims) * complex(random.gauss(), random.gauss())

    half = term() + term() if random.random() < 0.3 else term()
    return Evolution(dims, half + half.adjoint, random.gauss() if random.random() < 0.5 else OpenAngle.named("t"))


def _draw_rotations(dims: Dims, random: Dice) -> Action:
    """By different parameters: diagonals on all the wires, or turns of the last under values of the others."""
    *others, dim = dims
    angles, wires = [OpenAngle.named(name) for name in "st"], tuple(range(len(dims)))
    if random.random() < 0.5:
        heights = operator_values.tensor(*[operator_values.spin("z", each) for each in dims])
        return as_block([Gate(Evolution(dims, heights, angle), wires) for angle in angles], dims, wires)
    tests = [tuple([(wire, (random.randrange(each),)) for wire, each in enumerate(others)]) for _ in angles]
    turns = [Evolution((dim,), operator_values.spin("x", dim), angle) for angle in angles]
    return as_block([Gate(turn, wires[-1:], own) for turn, own in zip(turns, tests)], dims, wires)


def _draw_block(dims: Dims, random: Dice) -> Action:
    """Two gates on the last wire that test all the others, or a gate on each wire."""
    if dims == (dims[0],) * 2 and math.prod(dims) <= _MOST_TURNED and random.random() < 0.2:  # As routing leaves them.
        return as_block([Gate(each(dims[0]), (0, 1)) for each in (controlled_clock, swap_wires)], dims, (0, 1))
    tests = tuple([(wire, (0,)) for wire in range(len(dims) - 1)] if len(dims) > 2 and random.random() < 0.7 else [])
    targets = [len(dims) - 1] * 2 if tests else range(len(dims))
    gates = [Gate(function((dims[wire],), _draw_permutation(dims[wire], random)), (wire,), tests) for wire in targets]
    return as_block(gates, dims, range(len(dims)))


def draw_gate(dims: Dims, name: str, random: Dice, opaque: bool, turned: bool = False) -> Action:
    if turned and len(dims) > 1 and math.prod(dims) <= _MOST_TURNED and random.random() < 0.2:
        return _draw_rotations(dims, random)
    if len(dims) > 1 and random.random() < 0.3:
        return _draw_block(dims, random)
    if len(dims) <= 2 and random.random() < 0.3:
        if len(dims) == 2:
            return Shift(dims, random.choice([1, -1]))
        return Opaque(dims[0], name, False) if opaque else draw_unitary(dims, random)
    return function(dims, _draw_permutation(math.prod(dims), random))
