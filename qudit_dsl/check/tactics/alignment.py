"""Sequence alignment: which gates of one circuit stand for which of the other. An export writes each gate as a few.

For `Z a; H b` against `H b; S a; X(0,1) a; …`, the Z is paired with the shortest run on `a` that has its matrix.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from math import prod

import numpy as np

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.congruence import Part
from qudit_dsl.check.simulation.sampling import sampled
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import placed
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.thresholds import DISTINCT

_MOST_STATES = 256
_MOST_TRIES = 100
_ALIKE = DISTINCT / 10


def cut_at(is_cut: Callable[[Gate], bool], left: Sequence[Gate], right: Sequence[Gate]) -> list[Part] | None:
    """Each such gate is a part, and so are the gates between two. None unless both sides have the same ones."""
    cuts = [[place for place, gate in enumerate(side) if is_cut(gate)] for side in (left, right)]
    if [left[place] for place in cuts[0]] != [right[place] for place in cuts[1]]:
        return None
    bounds = [[0, *(end for n in own for end in (n, n + 1)), len(side)] for own, side in zip(cuts, (left, right))]
    return list(zip(*([range(*ends) for ends in pairwise(own)] for own in bounds)))


class _Side:
    """The gates of one circuit that are not yet paired."""

    def __init__(self, gates: Sequence[Gate], width: int) -> None:
        self.gates, self.done = gates, [0] * width
        self.lines: list[list[int]] = [[] for _ in range(width)]
        for place, gate in enumerate(gates):
            for wire in gate.touched:
                self.lines[wire].append(place)

    def next_gates(self, wires: Iterable[int], counts: Iterable[int]) -> list[int]:
        """With so many taken on each of these wires: the gates that are next on all of their own, and have no other."""
        heads = Counter(self.lines[wire][n] for wire, n in zip(wires, counts) if n < len(self.lines[wire]))
        return sorted(head for head, times in heads.items() if times == self.gates[head].width)

    def take(self, places: Iterable[int]) -> None:
        for wire in [wire for place in places for wire in self.gates[place].touched]:
            self.done[wire] += 1


def aligned(dims: Sequence[int], left: Sequence[Gate], right: Sequence[Gate], effort: Effort) -> list[Part] | None:
    """Each part is one gate of either side, and a run of the other.

    Matrices are compared at one sample of the parameters, so each part still needs a proof.
    """
    sides, parts = (_Side(left, len(dims)), _Side(right, len(dims))), list[Part]()
    while True:
        before, ready = len(parts), 0
        for own, other in (sides, sides[::-1]):
            for place in own.next_gates(range(len(dims)), own.done):
                ready += 1
                if run := _run_like(own.gates[place], other, dims, effort):
                    own.take([place])
                    other.take(run)
                    parts.append(([place], run) if own is sides[0] else (run, [place]))
        if len(parts) == before:
            return None if ready else parts


def _run_like(gate: Gate, side: _Side, dims: Sequence[int], effort: Effort) -> list[int] | None:
    """Breadth first, over how many of the next gates are taken on each of this gate's wires."""
    wires, shape = gate.touched, tuple([dims[wire] for wire in gate.touched])
    places, start = {wire: place for place, wire in enumerate(wires)}, tuple([side.done[wire] for wire in wires])
    effort.tick(20)
    if same := [head for head in side.next_gates(wires, start) if side.gates[head] == gate]:
        return same
    if prod(shape) > _MOST_STATES:
        return None
    queue, seen = deque([(start, list[int](), _matrix(gate.moved(places), shape).conj().T)]), {start}
    while queue and len(seen) < _MOST_TRIES:
        counts, run, matrix = queue.popleft()
        effort.tick(40 + matrix.size / 20)
        if run and np.abs(matrix - np.eye(len(matrix))).max() < _ALIKE:
            return run
        for head in side.next_gates(wires, counts):
            after = tuple([count + (wire in side.gates[head].touched) for wire, count in zip(wires, counts)])
            if after not in seen:
                seen.add(after)
                queue.append((after, [*run, head], _matrix(side.gates[head].moved(places), shape) @ matrix))
    return None


@lru_cache(maxsize=256)
def _matrix(gate: Gate, dims: Dims) -> ComplexArray:
    [known] = sampled([gate])
    assert isinstance(known, Gate)
    return placed(known.action.matrix, gate.wires, dims, gate.controls)
