"""Guesses at a good variable order, top first. A bad guess costs time, and cannot change a verdict."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from qudit_dsl.check.planes import Problem
from qudit_dsl.check.tokens import Token, by_id
from qudit_dsl.circuit.gates import Gate

_NARROW_GATE = 6


def orders(problem: Problem) -> Iterator[list[int]]:
    """Each order lists every wire once. They are made on demand, since the first often serves."""
    declared = range(len(problem.dims))
    shorter, longer = (_groups(side) for side in sorted((problem.left, problem.right), key=len))
    # Narrow gates show how a circuit climbs its wires. The shorter side shows it best, if it climbs them all.
    climbed = {wire for group in shorter if len(group) <= _NARROW_GATE for wire in group}
    groups = shorter + longer if len(climbed) > 0.9 * len(declared) else longer + shorter
    narrow = [group for group in groups if len(group) <= _NARROW_GATE]
    touched = list(dict.fromkeys(chain(*narrow, *groups, declared)))
    yield touched
    yield touched[::-1]
    yield list(declared)[::-1]
    yield list(declared)
    banded = _banded(narrow, touched)
    yield banded
    yield banded[::-1]


def _groups(tokens: Sequence[Token]) -> list[tuple[int, ...]]:
    return [
        token.touched if isinstance(token, Gate) else tuple([wire for wire, _ in token.controls])
        for token in by_id(tokens).values()
    ]


def _banded(groups: Sequence[Sequence[int]], wires: Sequence[int]) -> list[int]:
    """Cuthill and McKee's order, which keeps wires that meet close together. Hubs go first."""
    neighbours: defaultdict[int, dict[int, None]] = defaultdict(dict)
    for group in groups:
        for wire in group:
            neighbours[wire].update(dict.fromkeys(group))
    hubs = [wire for wire in wires if len(neighbours[wire]) > max(12, len(wires) // 4)]

    def reached(start: int) -> list[int]:
        queue, seen = [start], {start}
        for wire in queue:
            fresh = [other for other in neighbours[wire] if other not in seen and other not in order]
            queue += sorted(fresh, key=lambda other: len(neighbours[other]))
            seen.update(fresh)
        return queue

    order = dict.fromkeys(hubs)
    for wire in wires:
        if wire not in order:
            order.update(dict.fromkeys(reached(reached(wire)[-1])))
    return list(order)
