"""A Walsh expansion in Gray-code order, for odd d: a function as a sum of sign patterns, along a short walk.

A sign pattern gives each wire a set of levels that count as -1; its value is the product over the wires. While the
target is negated by a pattern, a free shift of it adds a multiple of that pattern. One controlled negation changes
the pattern on one level of one wire, so a walk costs its length. For example, to negate t if x == 0, add 1, and negate
it again adds -1 if x == 0 and else 1.

On a qutrit, a set and its complement differ only by a free negation, which leaves four patterns, each one step from
the others. There the terms are chosen first and then toured. On other wires each step is chosen as it comes.
"""

from __future__ import annotations

from functools import cache, lru_cache
from itertools import combinations, product
from random import Random
from typing import NamedTuple

import numpy as np

from qudit_dsl.synthesis.tables.arrays import Array

Trits = tuple[int, ...]
"""A function's values, with the first wire as the most significant digit of the index."""

Pattern = tuple[int, ...]
"""For each qutrit, the level that counts as -1, or PLAIN."""

PLAIN = 3


class SignStep(NamedTuple):
    """Negate the target if `wire` is in `levels`, then add `shift` to it."""

    wire: int
    levels: tuple[int, ...]
    shift: int


Walk = tuple[SignStep, ...]
_Terms = tuple[tuple[Pattern, int], ...]

# Any three of a wire's four patterns are a basis. Each maps a function's values to its coefficients.
_BASES = {
    basis: {
        tuple(sum(-w if p == level else w for p, w in zip(basis, weights)) % 3 for level in range(3)): weights
        for weights in product(range(3), repeat=3)
    }
    for basis in combinations((PLAIN, 0, 1, 2), 3)
}

# Trying every basis on every branch takes 12 times as long for each further wire.
_SEARCHED_SIZE = 81
# A closed walk is a whole gate, and not one of the hundreds that a permutation tries, so it can afford one more.
_SEARCHED_WHEN_CLOSED = 243
# A tour takes the square of its length to find, so longer ones are made in pieces.
_LONGEST_TOUR = 400
# Walks on other wires are tried this many times, divided by the size of the table.
_EFFORT = 2000


def round_trip(values: Array, modulus: int) -> Walk:
    """The steps that add `values`, which has an axis for each wire, and leave the target's sign as it was."""
    rng = Random(0)
    if modulus == 3 and set(values.shape) == {3}:
        home = (PLAIN,) * values.ndim
        steps, end = walk(tuple(values.ravel().tolist()), home, closed=True)
        return steps + move(end, home)
    tries = max(1, min(16, _EFFORT // values.size))
    return min(
        (_Walker(values, modulus, rng).steps for _ in range(tries)), key=lambda steps: length(steps, values.shape)
    )


def length(steps: Walk, dims: tuple[int, ...] = ()) -> int:
    """Controlled negations. With no `dims`, the wires are qutrits."""
    if not dims:
        return sum(1 for step in steps if step.levels)
    return sum(min(len(levels), dims[wire] - len(levels)) for wire, levels, _ in steps)


class _Walker:
    def __init__(self, values: Array, modulus: int, rng: Random) -> None:
        self._modulus, self._rng = modulus, rng
        self._signs = [np.ones(dim, np.int64) for dim in values.shape]
        self._made: list[SignStep] = [SignStep(0, (), 0)]
        self._add(values % modulus, 0)
        home = [SignStep(wire, tuple(np.flatnonzero(signs < 0).tolist()), 0) for wire, signs in enumerate(self._signs)]
        self.steps = (*self._made, *home)

    def _add(self, values: Array, wire: int) -> None:
        """Levels of this wire on which the signed values agree change sign together. The most of them never do."""
        if not values.any():
            return
        if not values.ndim:
            last = self._made.pop()
            self._made.append(last._replace(shift=(last.shift + int(values)) % self._modulus))
            return
        signed = (values.T * self._signs[wire]).T % self._modulus
        alike: dict[bytes, list[int]] = {}
        for level, part in enumerate(signed):
            alike.setdefault(part.tobytes(), []).append(level)
        *groups, kept = sorted(alike.values(), key=lambda levels: (len(levels), self._rng.random()))
        parts, half = [signed[levels[0]] for levels in [*groups, kept]], (self._modulus + 1) // 2
        self._add((parts[0] + parts[-1]) * half % self._modulus, wire + 1)
        for levels, before, after in zip(groups, parts, parts[1:]):
            self._signs[wire][levels] *= -1
            self._made.append(SignStep(wire, tuple(levels), 0))
            self._add((after - before) * half % self._modulus, wire + 1)


_step = cache(SignStep)
"""There are few different steps, and a large table takes millions."""


@lru_cache(maxsize=1 << 8)
def walk(values: Trits, start: Pattern, closed: bool = False) -> tuple[Walk, Pattern]:
    """On qutrits: the steps that add `values` to a target negated by `start`, and the pattern they leave it in.

    A closed walk takes longer to find, and ends near its start.
    """
    terms = sorted(_terms(values, _SEARCHED_WHEN_CLOSED if closed else _SEARCHED_SIZE), reverse=True)
    steps: list[SignStep] = []
    here = start
    for first in range(0, len(terms), _LONGEST_TOUR):
        weights = dict(terms[first : first + _LONGEST_TOUR])
        stops = _nearest_first(here, list(weights))
        for pattern in _untangled(here, stops) if closed and len(terms) == len(stops) else stops:
            *moves, last = move(here, pattern) or (SignStep(0, (), 0),)
            steps += [*moves, _step(last.wire, last.levels, weights[pattern])]
            here = pattern
    return tuple(steps), here


def _distances(patterns: list[Pattern]) -> Array:
    digits = np.array(patterns, np.int8).T
    return (digits[:, None] != digits[:, :, None]).sum(0)  # type: ignore[no-any-return]


def _nearest_first(start: Pattern, patterns: list[Pattern]) -> list[Pattern]:
    """Of the nearest, the one with the fewest neighbours left, which would be the hardest to come back for."""
    if len(patterns) == 1:
        return patterns
    distances = _distances([*patterns, start])[:, :-1]
    adjacent = (distances == 1).astype(np.int64)
    scaled, penalties, here, order = 64 * distances, adjacent[:-1].sum(0), -1, []
    for _ in patterns:
        here = int((scaled[here] + penalties).argmin())
        penalties -= adjacent[here]
        penalties[here] = 1 << 20
        order.append(patterns[here])
    return order


def _untangled(start: Pattern, stops: list[Pattern]) -> list[Pattern]:
    """2-opt: reverse a stretch of the round trip wherever that makes it no longer."""
    patterns, rng = [start, *stops], np.random.default_rng(0)
    distances, order = _distances(patterns), np.arange(len(patterns))
    for _ in range(4 * len(stops) if len(stops) > 2 else 0):
        following = np.append(order[1:], 0)
        legs = distances[order, following]
        cut = int((rng.random(len(order)) + (legs > 1)).argmax())
        gains = legs[cut] + legs - distances[order[cut], order] - distances[following[cut], following]
        gains[[cut - 1, cut, (cut + 1) % len(order)]] = -1
        other = int((gains + rng.random(len(order))).argmax())
        if gains[other] >= 0:
            low, high = sorted((cut + 1, other + 1))
            order[low:high] = order[low:high][::-1]
    return [patterns[stop] for stop in order[1:]]


@lru_cache(maxsize=1 << 11)
def move(start: Pattern, end: Pattern) -> Walk:
    return tuple(
        _step(wire, tuple(sorted({old, new} - {PLAIN})), 0)
        for wire, (old, new) in enumerate(zip(start, end))
        if old != new
    )


def negated(pattern: Pattern) -> list[bool]:
    """Where the pattern is -1."""
    signs = [False]
    for chosen in pattern:
        signs = [sign != (level == chosen) for sign in signs for level in range(3)]
    return signs


def _terms(values: Trits, searched: int) -> _Terms:
    """Few terms that sum to `values`."""
    if not any(values):
        return ()
    if len(values) == 1:
        return (((), values[0]),)
    parts = _split(values, searched)[1]
    return tuple(((first, *rest), weight) for first, part in parts for rest, weight in _terms(part, searched))


@lru_cache(maxsize=1 << 12)
def _split(values: Trits, searched: int) -> tuple[int, list[tuple[int, Trits]]]:
    """The number of those terms, and for each pattern of the first wire the function of the rest that goes with it."""
    if len(values) == 1 or not any(values):
        return int(any(values)), []
    third = len(values) // 3
    columns = list(zip(values[:third], values[third:-third], values[-third:]))
    options = [list(zip(basis, zip(*map(solve.__getitem__, columns)))) for basis, solve in _BASES.items()]
    if len(values) > searched:
        options = [max(options, key=lambda parts: sum(part.count(0) for _, part in parts))]
    counts = [
        _split(a, searched)[0] + _split(b, searched)[0] + _split(c, searched)[0] for (_, a), (_, b), (_, c) in options
    ]
    return min(counts), options[counts.index(min(counts))]
