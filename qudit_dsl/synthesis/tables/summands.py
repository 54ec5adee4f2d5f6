"""Algebraic forms of a function that is added to the last wire: sums, products and sums of squares.

Sums come from the Möbius transform, as a Reed–Muller form does. Squares come from diagonalising a quadratic form:
for example, on qutrits a·b = (a + b)² − (a − b)².
"""

from __future__ import annotations

import math
from collections import Counter
from functools import lru_cache

import numpy as np

from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.tables.arrays import Array, Part, added, adding, from_rows, inputs, rows_of, shifts

_MOST_SUMMANDS = 200


def differences(values: Array, dim: int, sign: int = -1) -> Array:
    """The weight of each product of tests `x[w] == v`, where v = 0 stands for no test. Sign 1 goes back."""
    weights = values.copy()
    for axis in range(values.ndim):
        view = np.moveaxis(weights, axis, 0)
        view[1:] = (view[1:] + sign * view[:1]) % dim
    return weights


@lru_cache(maxsize=8)
def summands(images: Images, dims: Dims) -> tuple[Part, ...]:
    """Functions of fewer wires whose sum it is."""
    values, width = added(rows_of(images, dims)), len(dims) - 1
    if values is None or width < 2:
        return ()
    weights = differences(values, dims[-1])
    terms = np.argwhere(weights)
    masks = (terms > 0) @ (1 << np.arange(width))
    if masks.max() == (1 << width) - 1:
        return ()
    parts: list[Part] = []
    while len(terms):
        if len(parts) == _MOST_SUMMANDS:
            return ()
        widest = masks[np.bitwise_count(masks).argmax()]
        inside = masks & ~widest == 0
        own = np.zeros([dim if widest >> wire & 1 else 1 for wire, dim in enumerate(dims[:-1])], np.int64)
        own[tuple(terms[inside].T)] = weights[tuple(terms[inside].T)]
        parts.append(adding(differences(own, dims[-1], 1), dims[-1], width))
        terms, masks = terms[~inside], masks[~inside]
    return tuple(parts)


def unit_factors(images: Images, dims: Dims) -> tuple[tuple[tuple[int, int, int], ...], Images] | tuple[()]:
    """(wire, level, unit) where a level only multiplies the function by a unit, and the function without them."""
    values, dim = added(rows_of(images, dims)), dims[-1]
    if values is None or values.ndim < 2:
        return ()
    found = []
    for wire in range(values.ndim):
        cases = np.moveaxis(values, wire, 0)
        levels = [level for level, case in enumerate(cases) if case.any()]
        usual = Counter(cases[level].tobytes() for level in levels).most_common(1)[0][0]
        base = np.frombuffer(usual, np.int64).reshape(cases.shape[1:])
        units = {level: _ratio(cases[level], base, dim) for level in levels}
        if all(units.values()):
            found += [(wire, level, unit) for level, unit in units.items() if unit != 1]
            cases[levels] = base
    return (tuple(found), from_rows(shifts(values, dim))) if found else ()


def _ratio(values: Array, base: Array, dim: int) -> int:
    place = np.flatnonzero(base)[0]
    likely = (k for k in range(1, dim) if k * base.flat[place] % dim == values.flat[place] and math.gcd(k, dim) == 1)
    return next((k for k in likely if (k * base % dim == values).all()), 0)


Square = tuple[int, int, tuple[tuple[int, int], ...]]
"""A weight, and a linear form: a wire, plus multiples of other wires."""


def squares(images: Images, dims: Dims) -> tuple[tuple[Square, ...], tuple[int, ...], int] | tuple[()]:
    """On qutrits, a function of degree 2 as the fewest squares, a multiple of each wire, and a constant."""
    values = added(rows_of(images, dims)) if set(dims) == {3} else None
    if values is None:
        return ()
    unit = np.eye(values.ndim, dtype=int)
    # A symmetric matrix, from second differences. Halving is negating.
    form = -np.array([[values[*a + b] - values[*a] - values[*b] + values.flat[0] for a in unit] for b in unit]) % 3
    levels, found = inputs(values.shape).astype(np.int64), []
    while form.any():
        diagonal = np.flatnonzero(form.diagonal())
        probe = unit[diagonal[0]] if len(diagonal) else unit[np.argwhere(form)[0]].sum(0)
        weight, line = int(probe @ form @ probe % 3), form @ probe % 3
        form = (form - weight * np.outer(line, line)) % 3
        values = (values - weight * np.tensordot(line, levels, 1) ** 2) % 3
        first, *others = np.flatnonzero(line).tolist()
        found.append((weight, first, tuple([(wire, int(line[wire] * line[first] % 3)) for wire in others])))
    slopes = [int(values[*a] - values.flat[0]) % 3 for a in unit]
    if not found or ((np.tensordot(slopes, levels, 1) + values.flat[0]) % 3 != values).any():
        return ()
    return tuple(found), tuple(slopes), int(values.flat[0])
