"""Finding windows: gates on a few wires that can be brought together, wherever they stand in the list."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from math import prod
from typing import NamedTuple

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Matrix
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.compilation import Part
from qudit_dsl.passes.narrowing import Narrowed

_PATIENCE = 48
"""A window ends after this many strangers."""


class Offer(NamedTuple):
    """New gates for the first so many steps of a window."""

    merit: tuple[int, ...]
    steps: int
    gates: Sequence[Gate]


Step = tuple[Gate, ...]
"""What a gate on several wires means, after the one-wire gates that lead up to it."""

Judge = Callable[[tuple[Step, ...], Dims], Offer | None]
"""It sees a window on the wires 0, 1, 2, …, numbered as they appear."""


class Limits(NamedTuple):
    wires: int
    states: int
    steps: int


def rewritten(view: Narrowed, limits: Limits, judge: Judge) -> list[Part]:
    return list(_Finder(view, limits, judge).parts())


class _Finder:
    def __init__(self, view: Narrowed, limits: Limits, judge: Judge) -> None:
        self._view, self._limits, self._judge = view, limits, judge
        self._wires = [gate.touched for gate in view.gates]
        self._next: list[dict[int, int]] = [{} for _ in view.gates]
        self._before: list[list[int]] = [[] for _ in view.gates]
        self._placed: set[int] = set()
        last: dict[int, int] = {}
        for node, wires in enumerate(self._wires):
            for wire in wires:
                if wire in last:
                    self._next[last[wire]][wire] = node
                    self._before[node].append(last[wire])
                last[wire] = node

    def parts(self) -> Iterator[Part]:
        """A window may wait for gates later in the list. Those get their own turn first, once."""
        stack, deferred = list(reversed(range(len(self._wires)))), set[int]()
        while stack:
            if (seed := stack.pop()) in self._placed:
                continue
            nodes, new = self._best(seed)
            waited_for = self._ancestors(nodes)
            if seed not in deferred and any(len(self._wires[node]) > 1 for node in waited_for):
                deferred.add(seed)
                stack += [seed, *reversed(waited_for)]
                continue
            yield from self._view.parts(waited_for, None)
            yield from self._view.parts(nodes, new)
            self._placed.update(waited_for, nodes)

    def _ancestors(self, nodes: Sequence[int]) -> list[int]:
        found, waiting = set(nodes), list(nodes)
        while waiting:
            earlier = set(self._before[waiting.pop()]).difference(self._placed, found)
            found |= earlier
            waiting += earlier
        return sorted(found.difference(nodes))

    def _best(self, seed: int) -> tuple[list[int], list[Gate] | None]:
        best: tuple[tuple[int, ...], list[int], list[Gate] | None] = (), [seed], None
        is_seed = len(self._wires[seed]) > 1 and self._has_room(seed, set())
        choices: list[frozenset[int]] = [frozenset()] * is_seed
        for banned in choices:
            steps, wires, entries = self._grown(seed, banned)
            choices += [banned | {entry} for entry in entries if entry > max(banned, default=-1)]
            if len(steps) < 2 and not isinstance(self._view.gates[seed].action, Matrix):
                continue
            places = {wire: place for place, wire in enumerate(wires)}
            window = tuple([tuple([gate.moved(places) for gate in self._view.of(step)]) for step in steps])
            offer = self._judge(window, tuple([self._view.sizes[wire] for wire in wires]))
            if offer and (best[2] is None or offer.merit > best[0]):
                nodes = [node for step in steps[: offer.steps] for node in step]
                best = offer.merit, nodes, [gate.moved(wires) for gate in offer.gates]
        return best[1:]

    def _has_room(self, node: int, wires: set[int]) -> bool:
        wires = wires.union(self._wires[node])
        fits = len(wires) <= self._limits.wires and prod(self._view.sizes[w] for w in wires) <= self._limits.states
        return fits and self._view.known[node] is not None

    def _grown(self, seed: int, banned: frozenset[int]) -> tuple[list[list[int]], list[int], list[int]]:
        """The nodes of each step, the wires, and the nodes that brought a new wire. Banned nodes may not join.

        A wire is closed once a stranger that follows the window has touched it. So no path leaves and comes back.
        """
        steps, entries, strangers = list[list[int]](), list[int](), 0
        leading: dict[int, list[int]] = {}
        closed: set[int] = set()
        queue, seen = [seed], {seed}
        while queue and strangers < _PATIENCE and len(steps) < self._limits.steps:
            wires = self._wires[node := heappop(queue)]
            if node in banned or not closed.isdisjoint(wires) or not self._has_room(node, set(leading)):
                closed.update(wires)
                strangers += 1
                if closed.issuperset(leading):
                    break
            elif len(wires) == 1:
                leading[wires[0]].append(node)
            else:
                entries += [node] * (node != seed and not leading.keys() >= set(wires))
                steps.append([*(other for wire in wires for other in leading.get(wire, ())), node])
                leading.update({wire: [] for wire in wires})
            for later in set(self._next[node].values()) - seen:
                seen.add(later)
                heappush(queue, later)
        return steps, list(leading), entries
