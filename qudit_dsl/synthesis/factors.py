"""Cycle decomposition: conjugates and factors of a permutation, so that its controls are gathered only once.

A cycle is the product of two involutions, as a rotation is of two reflections. For example, v → v + 1 modulo n is
v → −v and then v → 1 − v.
"""

from collections.abc import Iterable

from qudit_dsl.circuit.permutations import Images, cycles


def exchanging(size: int, pairs: Iterable[tuple[int, int]]) -> Images:
    """The involution that exchanges each of some disjoint pairs."""
    images = list(range(size))
    for first, second in pairs:
        images[first], images[second] = second, first
    return tuple(images)


def relabelling(images: Images) -> Images:
    """New names for the levels, under which the cycles run 0, 1, 2, … with the longest first."""
    moved = [level for cycle in sorted(cycles(images), key=len, reverse=True) for level in cycle]
    return completed(len(images), {level: name for name, level in enumerate(moved)})


def mirror(images: Images) -> Images:
    """An involution m such that m, p, m is the inverse of p. It is the identity if p is an involution."""
    return exchanging(len(images), [pair for cycle in cycles(images) for pair in _reflection(cycle, 0)])


def commutator(images: Images) -> tuple[Images, Images]:
    """An involution a, and b, such that a, b, a, inverse b in time order is the even permutation given.

    A cycle is two reflections, one after the other. In an even permutation the first and the second can
    be given equally many swaps, and then b carries the swaps of the second onto those of the first.
    """
    first: list[tuple[int, int]] = []
    second: list[tuple[int, int]] = []
    for cycle in cycles(images):
        # A cycle of even length has one swap more in one reflection. The axis decides in which.
        axis = 0 if len(first) > len(second) else -1
        first += _reflection(cycle, axis)
        second += _reflection(cycle, axis + 1)
    carried: dict[int, int] = {}
    for source, target in zip(second, first, strict=True):
        kept = source[0] == target[1] or source[1] == target[0]
        carried.update(zip(source, reversed(target) if kept else target))
    return exchanging(len(images), first), completed(len(images), carried)


def _reflection(cycle: tuple[int, ...], axis: int) -> list[tuple[int, int]]:
    """The swaps that take position i of the cycle to position axis - i."""
    facing = [(i, (axis - i) % len(cycle)) for i in range(len(cycle))]
    return [(cycle[i], cycle[j]) for i, j in facing if i < j]


def completed(size: int, partial: dict[int, int]) -> Images:
    """Closes each chain of a partial one-to-one map into a cycle."""
    images = [partial.get(value, value) for value in range(size)]
    for start in partial.keys() - partial.values():
        end = start
        while end in partial:
            end = partial[end]
        images[end] = start
    return tuple(images)
