"""Permutations as tuples of images."""

from collections.abc import Sequence

Images = tuple[int, ...]


def swap(size: int, first: int, second: int) -> Images:
    images = list(range(size))
    images[first], images[second] = second, first
    return tuple(images)


def rotation(size: int, step: int) -> Images:
    return tuple([(value + step) % size for value in range(size)])


def invert(images: Sequence[int]) -> Images:
    return tuple(sorted(range(len(images)), key=images.__getitem__))


def compose(first: Sequence[int], second: Sequence[int]) -> Images:
    """`first`, then `second`."""
    return tuple([second[image] for image in first])


def cycles(images: Sequence[int]) -> list[tuple[int, ...]]:
    """The cycles longer than one, each from its least value."""
    found = []
    seen = [False] * len(images)
    for start, image in enumerate(images):
        if image == start or seen[start]:
            continue
        cycle = []
        value = start
        while not seen[value]:
            seen[value] = True
            cycle.append(value)
            value = images[value]
        found.append(tuple(cycle))
    return found


def is_permutation(images: Sequence[int]) -> bool:
    return not images or (min(images), max(images) + 1, len(set(images))) == (0, len(images), len(images))


def swaps(images: Sequence[int]) -> tuple[tuple[int, int], ...]:
    """The fewest transpositions that make the permutation, in time order."""
    return tuple((cycle[0], other) for cycle in cycles(images) for other in cycle[1:])


def fewest_swaps(images: Sequence[int]) -> int:
    return sum(len(cycle) - 1 for cycle in cycles(images))


def parity(images: Sequence[int]) -> int:
    """0 for an even permutation, 1 for an odd one."""
    return fewest_swaps(images) % 2
