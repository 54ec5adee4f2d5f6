"""Variable ordering for decision diagrams, and where to work by cases. A ladder's best order is that of its rungs."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, pairwise
from random import Random
from typing import cast

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.diagrams import Attempt, Cuts
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.linear_form import Op, by_id, written_by
from qudit_dsl.circuit.gates import Gate

_NARROW_GATE = 6
_LONG_SWEEP = 64
_MOST_CUTS = 8
_SAMPLE = 1_000
_WIDE = 150
_DEEPEST_TREE = 400

_NO_CUTS: Cuts = (0, ())


def attempts(problem: Problem, effort: Effort) -> Iterator[Attempt]:
    """Each order with little slack, then with four times as much, starting from those that got furthest."""
    candidates: Iterable[Attempt] = _guesses(problem)
    for slack in (4**turn for turn in count()):
        tried = []
        for attempt in candidates:
            attempt.slack = slack
            tried.append(attempt)
            yield attempt
        candidates = sorted((each for each in tried if each.progress is not None), key=lambda a: -(a.progress or 0))
        if not candidates:
            return


def for_work(hints: Iterator[Attempt], work: float, effort: Effort) -> Iterator[Attempt]:
    """One at least, and none after this much work. The others stay in `hints`."""
    end = effort.spent + work
    for attempt in hints:
        yield attempt
        if effort.spent >= end:
            return
    raise effort.out_of_memory()


def _guesses(problem: Problem) -> Iterator[Attempt]:
    """They are made on demand, since the first often serves."""
    seen: set[tuple[int, ...]] = set()
    for order in map(tuple, _orders(problem)):
        if not seen:
            left, right = (_returns(side, order) for side in (problem.left, problem.right))
            if left != _NO_CUTS or right != _NO_CUTS:
                yield from (Attempt(way, left, right) for way in (order[::-1], order))
        if order not in seen:
            seen.add(order)
            yield Attempt(order)


def is_shallow(problem: Problem) -> bool:
    """Whether it looks like a wide tree, for which no order is good."""
    reached = [0] * len(problem.dims)
    most = min(_DEEPEST_TREE, len(reached) // 2)
    for op in max(problem.left, problem.right, key=len) if len(reached) > _WIDE else ():
        if isinstance(op, Gate) and len(wires := op.touched) > 1:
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


def _returns(ops: Sequence[Op], order: Sequence[int]) -> Cuts:
    """Some circuits sweep one wire along all the others, and then return to the start for another sweep.

    By then that wire depends on all of them, and so would all that it touches. It becomes a pivot there.
    """
    if len(order) < _LONG_SWEEP or set(map(type, ops)) != {Gate}:
        return _NO_CUTS
    gates = cast(Sequence[Gate], ops)
    # A sample spares most long circuits the full count.
    if len(gates) > _SAMPLE and _hub(Random(0).sample(gates, _SAMPLE), 1 / 4) is None:
        return _NO_CUTS
    if (hub := _hub(gates, 1 / 2)) is None or hub not in written_by(ops):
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


def _groups(ops: Sequence[Op]) -> list[tuple[int, ...]]:
    return [
        op.touched if isinstance(op, Gate) else tuple([wire for wire, _ in op.controls]) for op in by_id(ops).values()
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
