"""Single-target gates: functions that change only their last wire, by a permutation that the other wires choose.

That permutation is a row. For example, `t += a·b` on qutrits has nine rows, each a power of X(+1).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims, Levels
from qudit_dsl.synthesis.factors import exchanging
from qudit_dsl.synthesis.tables import sign_walks
from qudit_dsl.synthesis.tables.arrays import Array, added, from_rows, rows_of, shifts

_MOST_BASES = 16

Case = tuple[Images, tuple[Levels, ...]]


def has_target(images: Images, dims: Dims) -> bool:
    return rows_of(images, dims) is not None


def _kinds(rows: Array) -> tuple[list[Images], Array]:
    """The different rows, and which of them stands at each place."""
    flat = np.ascontiguousarray(rows.reshape(-1, rows.shape[-1]), np.uint8)
    kinds, labels = np.unique(flat.view(f"V{flat.shape[1]}").ravel(), return_inverse=True)
    return [tuple(kind.tobytes()) for kind in kinds], labels.reshape(rows.shape[:-1])


@lru_cache(maxsize=8)
def cases(images: Images, dims: Dims) -> tuple[Case, ...]:
    """Permutations of the target, each with a set of levels for every other wire. The first always acts."""
    if (rows := rows_of(images, dims)) is None:
        return ()
    kinds, labels = _kinds(rows)
    counts = np.bincount(labels.ravel())
    bases = [kinds[kind] for kind in np.argsort(-counts, kind="stable")[: _MOST_BASES if len(dims) == 2 else 1]]
    if len(dims) == 2:  # After a reflection, what is left of a shift has half the swaps.
        bases.append(tuple([-level % dims[-1] for level in range(dims[-1])]))

    def after(base: Images) -> list[Images]:
        return [permutations.compose(permutations.invert(base), kind) for kind in kinds]

    base = min(bases, key=lambda base: int(counts @ list(map(permutations.fewest_swaps, after(base)))))
    rest = after(base)
    boxes = _boxes(labels, kinds.index(base) if base in kinds else -1)
    return (base, tuple([tuple(range(dim)) for dim in dims[:-1]])), *[(rest[kind], sets) for kind, sets in boxes]


def _boxes(labels: Array, idle: int) -> Iterator[tuple[int, tuple[Levels, ...]]]:
    alike: dict[bytes | int, list[int]] = {}
    for level, part in enumerate(labels.tolist() if labels.ndim == 1 else map(np.ndarray.tobytes, labels)):
        alike.setdefault(part, []).append(level)
    for key, levels in alike.items():
        if isinstance(key, bytes):
            yield from ((kind, (tuple(levels), *sets)) for kind, sets in _boxes(labels[levels[0]], idle))
        elif key != idle:
            yield key, (tuple(levels),)


def least_for_cases(images: Images, dims: Dims) -> int:
    """A gate under k tests takes 2k - 1 at least."""
    tests = [sum(len(levels) < dim for levels, dim in zip(sets, dims)) for _, sets in cases(images, dims)[1:]]
    return sum(2 * count - 1 for count in tests)


@lru_cache(maxsize=8)
def _powers(images: Images, dims: Dims) -> tuple[tuple[Images, ...], Array] | None:
    """If the rows are powers of one permutation: all of its powers, and each row's exponent."""
    if (rows := rows_of(images, dims)) is None:
        return None
    dim = dims[-1]
    if (values := added(rows)) is not None:
        step = math.gcd(dim, *np.unique(values).tolist())
        return tuple([permutations.rotation(dim, turn) for turn in range(0, dim, step)]), values // step
    kinds, labels = _kinds(rows)
    if len(kinds) > dim:
        return None
    generator, powers = max(kinds, key=permutations.fewest_swaps), [tuple(range(dim))]
    while (power := permutations.compose(powers[-1], generator)) != powers[0] and len(powers) <= dim:
        powers.append(power)
    if len(powers) > dim or not set(kinds) <= set(powers):
        return None
    return tuple(powers), np.array(list(map(powers.index, kinds)))[labels]


def powers(images: Images, dims: Dims) -> tuple[Images, ...]:
    found = _powers(images, dims)
    return found[0] if found else ()


def sign_walk(images: Images, dims: Dims) -> sign_walks.Walk:
    """For rows that are powers of a permutation of odd order."""
    found = _powers(images, dims)
    if found is None or len(found[0]) % 2 == 0:
        raise ValueError
    return sign_walks.round_trip(found[1], len(found[0]))


def square_root(images: Images, dims: Dims) -> Images:
    """Likewise: the function that makes this one when it is done twice."""
    found = _powers(images, dims)
    if found is None or (order := len(found[0])) % 2 == 0:
        raise ValueError
    return from_rows(np.array(found[0])[found[1] * ((order + 1) // 2) % order])


def factors(images: Images, dims: Dims) -> tuple[Images, ...]:
    """Functions that make this one in turn. The rows of each are powers of one permutation, of order 2 or odd."""
    if (rows := rows_of(images, dims)) is None:
        return ()
    dim = dims[-1]
    if (values := added(rows)) is not None and 1 < (odd := dim // (dim & -dim)) < dim:
        part = values * odd * pow(odd, -1, dim // odd)
        if (part % dim).any() and ((values - part) % dim).any():
            return from_rows(shifts(part, dim)), from_rows(shifts(values - part, dim))
    # Sort all the rows at once by 3-cycles, which leaves a swap.
    levels = [level for level in range(dim) if (rows[..., level] != level).any()]
    found = []
    for place, level in enumerate(levels[:-2]):
        later = levels[place + 1 :]
        for second, third in zip(later[::2], [*later[1::2], later[0]]):
            turns = np.tile(np.arange(dim), (3, 1))
            turns[1:, [level, second, third]] = [[second, third, level], [third, level, second]]
            exponents = (rows[..., level] == second) + 2 * (rows[..., level] == third)
            if exponents.any():
                found.append(turns[exponents])
                rows = np.take_along_axis(turns[-exponents % 3], rows, -1)
    return tuple(map(from_rows, [rows, *reversed(found)]))


def visits(images: Images, dims: Dims) -> tuple[Images, Images, Images, Images] | tuple[()]:
    """For rows that are one involution or nothing, taken as sets of levels of the last wire before the target, c.

    A set of even size is the difference of two halves of the levels. The first three functions change c: to bring
    one half to the low levels, then the other, then back. The fourth, without c, acts where the size was odd.
    """
    found, dim = _powers(images, dims), dims[-2]
    if found is None or len(found[0]) != 2 or dim < 3 or len(dims) < 3:
        return ()
    odd = found[1].sum(-1) % 2
    sets = found[1] ^ (odd[..., None] if dim % 2 else odd[..., None] * (np.arange(dim) == 0))
    kinds, labels = _kinds(sets)
    moves = np.array([_halves(kind) for kind in kinds])[labels]
    first, across, back = (from_rows(moves[..., n, :]) for n in range(3))
    return first, across, back, from_rows(np.array(found[0])[odd])


def _halves(members: tuple[int, ...]) -> tuple[Images, Images, Images]:
    dim = len(members)
    inside, outside = ([level for level in range(dim) if members[level] == side] for side in (1, 0))
    shared = outside[: dim // 2 - len(inside) // 2]
    first, second = (
        _lowering({*shared, *half}, dim) for half in (inside[: len(inside) // 2], inside[len(inside) // 2 :])
    )
    return first, permutations.compose(permutations.invert(first), second), permutations.invert(second)


def _lowering(levels: set[int], dim: int) -> Images:
    """An even permutation that takes these levels to the lowest."""
    low = set(range(len(levels)))
    pairs = list(zip(sorted(levels - low), sorted(low - levels)))
    images = exchanging(dim, pairs)
    return permutations.compose(images, permutations.swap(dim, dim - 2, dim - 1)) if len(pairs) % 2 else images
