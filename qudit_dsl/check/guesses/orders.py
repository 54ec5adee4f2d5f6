"""Guesses at what keeps decision diagrams small: an order of the wires, and where to work by cases."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from random import Random
from typing import NamedTuple, cast

from qudit_dsl.check.tokens import Problem, Token, by_id, written_by
from qudit_dsl.circuit.gates import Gate

_NARROW_GATE = 6
_LONG_SWEEP = 64
_MOST_CUTS = 8
_SAMPLE = 1_000
_WIDE = 150
_DEEPEST_TREE = 400

Cuts = tuple[int, Sequence[int]]
"""A wire, and the places in a circuit from which to work by cases of its level."""

_NO_CUTS: Cuts = (0, ())


class Guess(NamedTuple):
    order: Sequence[int]
    """Each wire once, from the top of the diagram down."""
    left: Cuts = _NO_CUTS
    right: Cuts = _NO_CUTS


def guesses(problem: Problem) -> Iterator[Guess]:
    """They are made on demand, since the first often serves."""
    seen: set[tuple[int, ...]] = set()
    for order in map(tuple, _orders(problem)):
        if not seen:
            left, right = (_returns(side, order) for side in (problem.left, problem.right))
            if left != _NO_CUTS or right != _NO_CUTS:
                yield from (Guess(way, left, right) for way in (order[::-1], order))
        if order not in seen:
            seen.add(order)
            yield Guess(order)


def is_shallow(problem: Problem) -> bool:
    """Whether it looks like a wide tree, for which no order is good."""
    reached = [0] * len(problem.dims)
    most = min(_DEEPEST_TREE, len(reached) // 2)
    for token in max(problem.left, problem.right, key=len) if len(reached) > _WIDE else ():
        if isinstance(token, Gate) and len(wires := token.touched) > 1:
            depth = 1 + max([reached[wire] for wire in wires])
            if depth > most:
                return False
            for wire in wires:
                reached[wire] = depth
    return any(reached)


def _orders(problem: Problem) -> Iterator[Sequence[int]]:
    declared = range(len(problem.dims))
    shorter, longer = (_groups(side) for side in sorted((problem.left, problem.right), key=len))
    # Narrow gates show how a circuit climbs its wires. The shorter side shows it best, if it climbs them all.
    climbed = {wire for group in shorter if len(group) <= _NARROW_GATE for wire in group}
    groups = shorter + longer if len(climbed) > 0.9 * len(declared) else longer + shorter
    narrow = [group for group in groups if len(group) <= _NARROW_GATE]
    touched = list(dict.fromkeys(chain(*narrow, *groups, declared)))
    yield from (touched, touched[::-1], declared[::-1], declared)
    banded = _banded(narrow, touched)
    yield from (banded, banded[::-1])


def _returns(tokens: Sequence[Token], order: Sequence[int]) -> Cuts:
    """Some circuits sweep one wire along all the others, and then return to the start for another sweep.

    By then that wire depends on all of them, and so would all that it touches. It becomes a pivot there.
    """
    if len(order) < _LONG_SWEEP or set(map(type, tokens)) != {Gate}:
        return _NO_CUTS
    gates = cast(Sequence[Gate], tokens)
    # A sample spares most long circuits the full count.
    if len(gates) > _SAMPLE and _hub(Random(0).sample(gates, _SAMPLE), 1 / 4) is None:
        return _NO_CUTS
    if (hub := _hub(gates, 1 / 2)) is None or hub not in written_by(tokens):
        return _NO_CUTS
    depth = {wire: depth for depth, wire in enumerate(order)}
    touched = enumerate(gate.touched for gate in gates)
    path = [(place, depth[sum(wires) - hub]) for place, wires in touched if len(wires) == 2 and hub in wires]
    cuts = [place for (_, last), (place, now) in pairwise(path) if abs(now - last) > len(order) // 2]
    return (hub, cuts) if 0 < len(cuts) <= _MOST_CUTS else _NO_CUTS


def _hub(gates: Sequence[Gate], share: float) -> int | None:
    """The wire that more than this share of the two-wire gates touch."""
    meetings = Counter(chain.from_iterable([gate.touched for gate in gates if gate.width == 2]))
    return next((wire for wire, times in meetings.most_common(1) if times > share * meetings.total() / 2), None)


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
