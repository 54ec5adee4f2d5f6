"""Writes a function of qutrits, mod 3, as a sum of sign patterns, and orders them into a short walk.

A sign pattern gives each wire at most one level that counts as -1; its value is the product over the wires.
While the target is negated by a pattern, a free shift of it adds a multiple of that pattern. One two-qutrit
gate changes the pattern on one wire, so a walk costs its length in Hamming distance.
"""

from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

Trits = tuple[int, ...]
"""A function's values, with the first wire as the most significant digit of the index."""

Pattern = tuple[int, ...]
"""For each wire, the level that counts as -1, or PLAIN."""

PLAIN = 3


class Step(NamedTuple):
    """Negate the target if `wire` is in `levels`, then add `shift` to it."""

    wire: int
    levels: tuple[int, ...]
    shift: int


Walk = tuple[Step, ...]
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


def walk(values: Trits, start: Pattern) -> tuple[Walk, Pattern]:
    """The steps that add `values` to a target negated by `start`, and the pattern they leave it in."""
    terms = sorted(_terms(values), key=lambda term: term[0][::-1], reverse=True)
    masks = np.array([_mask(pattern) for pattern, _ in terms], np.uint64)
    steps: list[Step] = []
    here = start
    for _ in terms:
        nearest = np.bitwise_count(masks & _mask(here)).argmax()
        masks[nearest] = 0
        pattern, weight = terms[nearest]
        *moves, last = move(here, pattern) or (Step(0, (), 0),)
        steps += [*moves, last._replace(shift=weight)]
        here = pattern
    return tuple(steps), here


def move(start: Pattern, end: Pattern) -> Walk:
    return tuple(
        Step(wire, tuple(sorted({old, new} - {PLAIN})), 0)
        for wire, (old, new) in enumerate(zip(start, end))
        if old != new
    )


def negated(pattern: Pattern) -> list[bool]:
    """Where the pattern is -1."""
    signs = [False]
    for chosen in pattern:
        signs = [sign != (level == chosen) for sign in signs for level in range(3)]
    return signs


def length(steps: Walk) -> int:
    """Two-qutrit gates."""
    return sum(1 for step in steps if step.levels)


@lru_cache(maxsize=1 << 15)
def _mask(pattern: Pattern) -> int:
    """Two masks share the lowest bit, and one more for each wire on which the patterns agree."""
    return 1 + sum(2 << (4 * wire + level) for wire, level in enumerate(pattern))


@lru_cache(maxsize=1 << 15)
def _terms(values: Trits) -> _Terms:
    """Few terms that sum to `values`."""
    if not any(values):
        return ()
    if len(values) == 1:
        return (((), values[0]),)
    third = len(values) // 3
    columns = list(zip(values[:third], values[third:-third], values[-third:]))
    options = [list(zip(basis, zip(*[solve[c] for c in columns]))) for basis, solve in _BASES.items()]
    if len(values) > _SEARCHED_SIZE:
        options = [max(options, key=lambda parts: sum(part.count(0) for _, part in parts))]
    best = min(options, key=lambda parts: sum(len(_terms(part)) for _, part in parts))
    return tuple(((first, *rest), weight) for first, part in best for rest, weight in _terms(part))
