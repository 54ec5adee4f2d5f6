"""Functional decomposition of a reversible function: wires that change in turn, wires that only control, affine maps.

For example, (a, b, c) → (a, b + a, c + a·b) is `c += a·b` and then `b += a`.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from qudit_dsl.circuit.permutations import Images, invert
from qudit_dsl.circuit.wires import Dims, Levels
from qudit_dsl.synthesis.tables.arrays import Array, Part, changed, images_from, inputs, outputs, restricted, support


def moved_states(images: Images, dims: Dims) -> int:
    return int(np.count_nonzero(np.array(images) != np.arange(math.prod(dims))))


@lru_cache(maxsize=8)
def stages(images: Images, dims: Dims) -> tuple[Part, ...]:
    """Simpler functions that make this one in turn. Each is on the wires that it reads, then those that it changes."""
    digits = outputs(images, dims)
    parts = _peeled(digits)
    if len(changed(digits)) > 1:
        backwards = [Part(invert(part), wires) for part, wires in reversed(_peeled(outputs(invert(images), dims)))]
        parts = min(parts, backwards, key=lambda parts: sum(len(part.images) for part in parts))
    is_itself = len(parts) == 1 and len(parts[0].wires) == len(dims)
    return () if is_itself and (parts[0].images == images or len(changed(digits)) > 1) else tuple(parts)


def _peeled(digits: Array) -> list[Part]:
    levels, digits, parts = inputs(digits.shape[1:]), digits.copy(), []
    reads = {wire: set(support(digits[wire])) for wire in changed(digits)}
    while reads:
        block = min((_with_readers(wire, reads) for wire in reads), key=len)
        # A wire that others read can still go first, if they can make do with its new value.
        free = [wire for wire in block if len(block) > 1 and _is_permuted(digits[wire], wire)]
        block = [min(free, key=lambda wire: len(reads[wire]))] if free else block
        wires = sorted(set().union(*(reads[wire] for wire in block)) - set(block)) + block
        stage = [restricted((digits if wire in block else levels)[wire], wires) for wire in wires]
        parts.append(Part(images_from(np.array(stage)), tuple(wires)))
        if free:
            digits = np.take_along_axis(digits, digits[block].argsort(block[0] + 1), block[0] + 1)
            reads = {wire: set(support(digits[wire])) for wire in changed(digits)}
        else:
            digits[block] = levels[block]
            reads = {wire: read for wire, read in reads.items() if wire not in block}
    return parts


def _with_readers(wire: int, reads: dict[int, set[int]]) -> list[int]:
    block = {wire}
    while more := {other for other, read in reads.items() if other not in block and read & block}:
        block |= more
    return sorted(block)


def _is_permuted(values: Array, axis: int) -> bool:
    return bool(np.diff(np.sort(values, axis), axis=axis).all())


def under_tests(images: Images, dims: Dims) -> tuple[Part, tuple[int, ...], tuple[Levels, ...]] | tuple[()]:
    """A function of fewer wires, and the wires and levels on which it is controlled."""
    digits, wires = outputs(images, dims), list(range(len(dims)))
    tests: dict[int, Levels] = {}
    for wire in sorted(set(wires) - set(changed(digits)), reverse=True):
        cases = np.moveaxis(np.delete(digits, wire, 0), wire + 1, 0)
        idle = inputs(cases.shape[2:])
        levels = [level for level, case in enumerate(cases) if (case != idle).any()]
        if levels and (cases[levels] == cases[levels[0]]).all():
            digits, tests[wire] = cases[levels[0]], tuple(levels)
            wires.remove(wire)
    if all(len(levels) == dims[wire] for wire, levels in tests.items()):
        return ()
    return Part(images_from(digits), tuple(wires)), tuple(tests), tuple(tests.values())


def affine(images: Images, dims: Dims) -> tuple[tuple[Images, ...], tuple[tuple[int, int, int], ...]] | tuple[()]:
    """A permutation of each wire, and then sums as (source, target, factor)."""
    width, dim = len(dims), dims[0]
    if set(dims) != {dim}:
        return ()
    digits = outputs(images, dims).reshape(width, -1)
    start = digits[:, :1].astype(np.int64)
    matrix = (digits[:, dim ** np.arange(width)[::-1]] - start) % dim
    levels = inputs(dims).reshape(width, -1)
    if any(((row @ levels + first) % dim != new).any() for row, first, new in zip(matrix, start, digits)):
        return ()
    rows, sums = np.hstack([matrix, start]), []
    for source, target, factor in _eliminations(matrix, dim):
        rows[target] = (rows[target] + factor * rows[source]) % dim
        sums.append((source, target, -factor % dim))
    each = [tuple(((row[wire] * np.arange(dim) + row[-1]) % dim).tolist()) for wire, row in enumerate(rows)]
    return tuple(each), tuple(reversed(sums))


def _eliminations(matrix: Array, dim: int) -> list[tuple[int, int, int]]:
    """Row additions that leave the matrix diagonal: first those that thin it most, then Gauss's."""
    rows, factors, done = matrix.copy(), np.arange(dim), []

    def add(source: int, target: int, factor: int) -> None:
        rows[target] = (rows[target] + factor * rows[source]) % dim
        done.append((int(source), int(target), int(factor)))

    while True:
        after = (rows[None, :, None] + factors[:, None] * rows[:, None, None]) % dim
        gains = np.count_nonzero(rows, 1)[:, None] - np.count_nonzero(after, 3)
        wires = np.arange(len(rows))
        gains[wires, wires] = 0
        # A row that lost the unit on its diagonal would have to be given another.
        gains *= np.gcd(after[:, wires, :, wires].transpose(1, 0, 2), dim) == 1
        if gains.max() <= 0:
            break
        add(*np.argwhere(gains == gains.max())[0])
    for pivot in range(len(rows)):
        while math.gcd(rows[pivot, pivot], dim) > 1:
            divisors = np.gcd(rows[pivot, pivot] + factors * rows[pivot + 1 :, pivot, None], dim)
            below, factor = np.argwhere(divisors == divisors.min())[0]
            add(pivot + 1 + below, pivot, factor)
        for row in np.flatnonzero(rows[:, pivot]).tolist():
            if row != pivot:
                add(pivot, row, -rows[row, pivot] * pow(int(rows[pivot, pivot]), -1, dim) % dim)
        # Where a later row was added to make this pivot, take it out again, or it would spread to every row above.
        for later in range(pivot + 1, len(rows)):
            left = np.count_nonzero((rows[pivot] + factors[:, None] * rows[later]) % dim, 1)
            if left.min() < left[0]:
                add(later, pivot, int(left.argmin()))
    return done
