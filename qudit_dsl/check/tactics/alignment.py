"""Sequence alignment: which gates of one circuit stand for which of the other. An export writes each gate as a few.

For `Z a; H b` against `H b; S a; X(0,1) a; …`, the Z is paired with the shortest run on `a` that has its matrix.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from math import prod

import numpy as np

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.congruence import Part
from qudit_dsl.check.simulation.sampling import sampled
from qudit_dsl.circuit.actions import images_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import ComplexArray, Unitary
from qudit_dsl.circuit.wires import Dims

_MOST_STATES = 256
_MOST_TRIES = 500
_ALIKE = 1e-7


def cut_at(is_cut: Callable[[Gate], bool], left: Sequence[Gate], right: Sequence[Gate]) -> list[Part] | None:
    """Each such gate is a part, and so are the gates between two. None unless both sides have the same ones."""
    cuts = [[place for place, gate in enumerate(side) if is_cut(gate)] for side in (left, right)]
    if [left[place] for place in cuts[0]] != [right[place] for place in cuts[1]]:
        return None
    bounds = [[0, *(end for n in own for end in (n, n + 1)), len(side)] for own, side in zip(cuts, (left, right))]
    return list(zip(*([range(*ends) for ends in pairwise(own)] for own in bounds)))


def aligned(dims: Sequence[int], left: Sequence[Gate], right: Sequence[Gate], effort: Effort) -> list[Part] | None:
    """The shorter side leads. Matrices are compared at one sample of the parameters, so each pair needs a proof."""
    if len(left) > len(right):
        pairs = aligned(dims, right, left, effort)
        return pairs and [(ours, theirs) for theirs, ours in pairs]
    lines: list[list[int]] = [[] for _ in dims]
    for place, gate in enumerate(right):
        for wire in gate.touched:
            lines[wire].append(place)
    done, pairs = [0] * len(dims), list[Part]()
    for place, gate in enumerate(left):
        if (run := _run_like(gate, right, lines, done, dims, effort)) is None:
            return None
        for wire in [wire for taken in run for wire in right[taken].touched]:
            done[wire] += 1
        pairs.append(([place], run))
    return pairs


def _run_like(
    gate: Gate, others: Sequence[Gate], lines: list[list[int]], done: list[int], dims: Sequence[int], effort: Effort
) -> list[int] | None:
    """Breadth first, over how many of the next gates are taken on each of this gate's wires."""
    wires, shape = gate.touched, tuple([dims[wire] for wire in gate.touched])
    places, start = {wire: place for place, wire in enumerate(wires)}, tuple([done[wire] for wire in wires])
    if prod(shape) > _MOST_STATES:
        return None
    queue, seen = deque([(start, list[int](), _matrix(gate.moved(places), shape).conj().T)]), {start}
    while queue and len(seen) < _MOST_TRIES:
        counts, run, matrix = queue.popleft()
        effort.tick(20 + matrix.size / 20)
        heads = [lines[wire][count] if count < len(lines[wire]) else None for wire, count in zip(wires, counts)]
        if gate in [others[head] for head in heads if head is not None] and not run and len(set(heads)) == 1:
            return [head for head in heads[:1] if head is not None]
        if run and np.abs(matrix - np.eye(len(matrix))).max() < _ALIKE:
            return run
        for head in dict.fromkeys(heads):
            after = tuple([count + (own == head) for count, own in zip(counts, heads)])
            if head is not None and heads.count(head) == others[head].width and after not in seen:
                seen.add(after)
                queue.append((after, [*run, head], _matrix(others[head].moved(places), shape) @ matrix))
    return None


@lru_cache(maxsize=256)
def _matrix(gate: Gate, dims: Dims) -> ComplexArray:
    [known] = sampled([gate])
    assert isinstance(known, Gate)
    action = known.action
    own = action.matrix if isinstance(action, Unitary) else np.eye(prod(action.dims))[:, list(images_of(action))]
    grid = np.arange(prod(dims)).reshape(dims)
    for wire, levels in gate.controls:
        grid = grid.take(levels, wire)
    rows = np.moveaxis(grid, gate.wires, range(len(gate.wires))).reshape(len(own), -1)
    matrix = np.eye(prod(dims), dtype=np.complex128)
    matrix[rows] = np.tensordot(own, matrix[rows], 1)
    return matrix
