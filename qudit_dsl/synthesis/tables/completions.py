"""Don't-care assignment: filling in what a partial table leaves free, so that the function is cheap.

For example, with f(0) = 0 and f(1) = 1 on a qutrit, to choose f(2) = 2 makes `t += f(x)` a plain sum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.factors import completed
from qudit_dsl.synthesis.tables import sign_walks
from qudit_dsl.synthesis.tables.arrays import Array, inputs, restricted, support

FREE = -1

# Fitting takes the square of the number of rows for each term, so a large table is fitted on a spread of its rows.
_MOST_FITTED_ROWS = 600
_TERMS_A_ROW = 8


def completed_summand(values: Array, dim: int) -> Array:
    """For a function that is added to a wire: of few wires, of low degree, or nearly constant."""
    if (values != FREE).all():
        return values
    options = [np.full(values.shape, _usual(values))]
    for table in (_without_idle_wires(values), values):
        options += [np.broadcast_to(fill, values.shape) for fill in (_fitted(table, dim), _filled(table))]
    return min((np.where(values == FREE, fill, values) for fill in options), key=lambda full: _guess(full, dim))


def _usual(values: Array) -> int:
    return int(np.bincount(values[values != FREE], minlength=1).argmax())


def _filled(values: Array) -> Array:
    return np.where(values == FREE, _usual(values), values)


def _without_idle_wires(values: Array) -> Array:
    for axis in range(values.ndim):
        merged = values.max(axis, keepdims=True)
        if ((values == merged) | (values == FREE)).all():
            values = merged
    return values


def _terms(shape: Dims) -> Iterator[Array]:
    """Low degrees first: for each set of wires their product, then each product of tests on them."""
    levels = np.indices(shape, sparse=True)
    wires = [wire for wire, dim in enumerate(shape) if dim > 1]
    for size in range(len(wires) + 1):
        for chosen in combinations(wires, size):
            yield np.asarray(math.prod([levels[wire] for wire in chosen]))
        for chosen in combinations(wires, size):
            for tested in product(*[range(1, shape[wire]) for wire in chosen]):
                yield np.asarray(math.prod([levels[wire] == level for wire, level in zip(chosen, tested)]))


def _fitted(values: Array, dim: int) -> Array:
    """Gaussian elimination, one term at a time, until the terms so far give every row that it looks at."""
    known = np.argwhere(values != FREE)
    rows = tuple(known[np.random.default_rng(0).permutation(len(known))[:_MOST_FITTED_ROWS]].T)
    count = len(rows[0])
    # The second half of each vector records which multiple of each chosen term it is.
    basis, left = np.zeros((count, 2 * count)), np.append(values[rows], np.zeros(count))
    pivots: list[int] = []
    chosen: list[Array] = []
    for term in islice(_terms(values.shape), _TERMS_A_ROW * count + 50):
        if not left[:count].any():
            break
        vector = np.append(np.broadcast_to(term, values.shape)[rows] % dim, np.arange(count) == len(pivots))
        vector = (vector - vector[pivots] @ basis[: len(pivots)]) % dim
        for pivot in np.flatnonzero(np.gcd(vector[:count].astype(int), dim) == 1)[:1]:
            vector = vector * pow(int(vector[pivot]), -1, dim) % dim
            stale = np.flatnonzero(basis[:, pivot])
            basis[stale] = (basis[stale] - np.outer(basis[stale, pivot], vector)) % dim
            basis[len(pivots)], left = vector, (left - left[pivot] * vector) % dim
            pivots.append(pivot)
            chosen.append(term)
    fit = np.zeros(values.shape, np.int64)
    for weight, term in zip(left[count:].astype(int), chosen):
        fit -= weight * term if weight else 0
    return fit % dim


def _guess(values: Array, dim: int) -> int:
    """About how many gates it takes: by a walk, or by one gate for each unusual row."""
    values = restricted(values, support(values))
    if not values.ndim:
        return 0
    by_rows = int(np.count_nonzero(values != _usual(values))) * (4 * values.ndim - 2)
    return min(by_rows, sign_walks.length(sign_walks.round_trip(values, dim | 1), values.shape))


def completed_function(digits: Array, dims: Dims) -> Images | None:
    """A reversible function with these output digits, a row for each state. None if there is none."""
    levels = inputs(dims).reshape(len(dims), -1)
    if (digits != FREE).all(1).sum() < len(digits):
        # Best of all, each wire gains a simple function.
        gains = np.where(digits.T == FREE, FREE, (digits.T - levels) % np.array(dims)[:, None])
        full = [completed_summand(gain.reshape(dims), dim).ravel() for gain, dim in zip(gains, dims)]
        images = np.ravel_multi_index(tuple(full + levels), dims, "wrap")
        if len(np.unique(images)) == len(images):
            return tuple(images.tolist())
    matched = _matched(digits, levels, dims)
    return None if matched is None else completed(len(digits), matched)


def _matched(digits: Array, levels: Array, dims: Dims) -> dict[int, int] | None:
    """A different image for each row that says anything, with as few digits changed as can be."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    states = np.flatnonzero((digits != FREE).any(1))
    limits.OPEN_OUTPUTS.enforce(int(np.where(digits[states] == FREE, dims, 1).prod(1).sum()))
    rows, images, changes = np.arange(len(states)), np.zeros(len(states), int), np.ones(len(states), int)
    for wire, dim in enumerate(dims):
        given = digits[states[rows], wire]
        edges, level = np.nonzero((given[:, None] == np.arange(dim)) | (given[:, None] == FREE))
        rows, images = rows[edges], images[edges] * dim + level
        changes = changes[edges] + (level != levels[wire, states[rows]])
    graph = csr_array((changes, (rows.astype(np.int32), images.astype(np.int32))), (len(states), len(digits)))
    try:
        chosen = min_weight_full_bipartite_matching(graph)
    except ValueError:
        return None
    return dict(zip(states[chosen[0]].tolist(), chosen[1].tolist()))
