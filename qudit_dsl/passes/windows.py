"""Finding windows: gates on a few wires that can be brought together, wherever they stand in the list."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from typing import NamedTuple

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Matrix
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.compilation import Part
from qudit_dsl.passes.narrowing import Narrowed

_PATIENCE = 20
"""A window ends after this many strangers on several wires."""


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
    fewest_wires: int = 2
    least_weight: int = 0
    """In two-qudit gates. No narrower or lighter window is shown to the judge."""
    by_runs: bool = False
    """Whether a window starts only where a run of gates on the same wires does."""


def rewritten(view: Narrowed, limits: Limits, judge: Judge) -> list[Part]:
    return list(_Finder(view, limits, judge).parts())


class _Finder:
    def __init__(self, view: Narrowed, limits: Limits, judge: Judge) -> None:
        self._view, self._limits, self._judge = view, limits, judge
        self._wires = [gate.touched for gate in view.gates]
        self._next: list[dict[int, int]] = [{} for _ in view.gates]
        self._before: list[list[int]] = [[] for _ in view.gates]
        self._masks = [sum([1 << wire for wire in wires]) for wires in self._wires]
        self._weights = [max(2 * len(wires) - 3, 0) for wires in self._wires]
        self._placed: set[int] = set()
        self._fits = cache(self._has_room)
        self._moved = cache(self._step_on)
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
            if len(self._wires[seed]) == 1 and self._placed.issuperset(self._before[seed]):
                yield from self._view.parts([seed], None)
                self._placed.add(seed)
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
        is_seed = len(self._wires[seed]) > 1 and self._view.known[seed] is not None and self._fits(self._masks[seed])
        choices: list[frozenset[int]] = [frozenset()] * (is_seed and not (self._limits.by_runs and self._goes_on(seed)))
        for banned in choices:
            steps, wires, entries = self._grown(seed, banned)
            choices += [banned | {entry} for entry in entries if entry > max(banned, default=-1)]
            if len(steps) < 2 and not isinstance(self._view.gates[seed].action, Matrix):
                continue
            weight = sum([self._weights[step[-1]] for step in steps])
            if len(wires) < self._limits.fewest_wires or weight < self._limits.least_weight:
                continue
            places = {wire: place for place, wire in enumerate(wires)}
            window = tuple([self._moved(step, *[places[wire] for wire in self._wires[step[-1]]]) for step in steps])
            offer = self._judge(window, tuple([self._view.sizes[wire] for wire in wires]))
            if offer and (best[2] is None or offer.merit > best[0]):
                nodes = [node for step in steps[: offer.steps] for node in step]
                best = offer.merit, nodes, [gate.moved(wires) for gate in offer.gates]
        return best[1:]

    def _goes_on(self, node: int) -> bool:
        """Whether the last gate on several wires before it is on just the same wires."""
        earlier = []
        for other in self._before[node]:
            while len(self._wires[other]) == 1 and self._before[other]:
                [other] = self._before[other]
            earlier.append(other)
        return len(earlier) > 1 and len(set(earlier)) == 1 and self._masks[earlier[0]] == self._masks[node]

    def _step_on(self, step: tuple[int, ...], *places: int) -> Step:
        new = dict(zip(self._wires[step[-1]], places))
        return tuple([gate.moved(new) for gate in self._view.of(step)])

    def _has_room(self, mask: int) -> bool:
        """For the wires whose bits are set."""
        if mask.bit_count() > self._limits.wires:
            return False
        states = 1
        while mask:
            states *= self._view.sizes[wire := mask.bit_length() - 1]
            mask ^= 1 << wire
        return states <= self._limits.states

    def _grown(self, seed: int, banned: frozenset[int]) -> tuple[list[tuple[int, ...]], list[int], list[int]]:
        """The nodes of each step, the wires, and the nodes that brought a new wire. Banned nodes may not join.

        A wire is closed once a stranger that follows the window has touched it. So no path leaves and comes back.
        Strangers are followed only while another wire may yet join.
        """
        steps, entries = list[tuple[int, ...]](), list[int]()
        leading: dict[int, list[int]] = {}
        own = closed = strangers = 0
        queue, last = [seed], -1
        masks, known, most_wires, most_steps = self._masks, self._view.known, self._limits.wires, self._limits.steps
        while queue and strangers < _PATIENCE and len(steps) < most_steps:
            if (node := heappop(queue)) == last:
                continue
            last, mask = node, masks[node]
            is_new = mask & ~own
            if mask & closed or known[node] is None or (is_new and (node in banned or not self._fits(own | mask))):
                closed |= mask
                strangers += len(self._wires[node]) > 1
                if not own & ~closed:
                    break
                if len(leading) == most_wires:
                    continue
            elif len(wires := self._wires[node]) == 1:
                leading[wires[0]].append(node)
            else:
                entries += [node] * bool(is_new and own)
                steps.append((*[other for wire in wires for other in leading.get(wire, ())], node))
                own |= mask
                for wire in wires:
                    leading[wire] = []
            for later in self._next[node].values():
                heappush(queue, later)
        return steps, list(leading), entries
