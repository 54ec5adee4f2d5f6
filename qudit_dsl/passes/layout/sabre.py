"""SABRE (Li, Ding and Xie, arXiv:1809.02573): swaps are chosen greedily with a look ahead, forwards and backwards.

On the line a–b–c with `X(+a) c` next, a swap of a and b serves as well as one of b and c. The later gates decide.
Unlike in the paper, each swap has its own cost: one that follows a gate on the same pair, or that enters an empty
site, is cheaper than the others. A *meeting* is a run of gates on one pair of wires, as in `traffic.py`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from heapq import nsmallest
from random import Random
from typing import NamedTuple

from qudit_dsl.passes.layout.traffic import Traffic
from qudit_dsl.target.coupling import CouplingMap

EMPTY = -1
FAR = 1 << 30
_LOOK_AHEAD = 6
_FOCUS = 4


class Prices(NamedTuple):
    swap: int
    into_empty: int


class Trial(NamedTuple):
    """One routing of the whole circuit."""

    rank: tuple[int, ...]
    """The least is best: the depth if that is the aim, then what the swaps cost."""
    start: list[int]
    end: list[int]
    moves: list[int | tuple[int, int]]
    """In time order: a meeting, or two sites that are swapped."""


class Distances(dict[int, list[int]]):
    """From each site: 1 more than the swaps that bring its wire beside another. Only equal dimensions can swap."""

    def __init__(self, coupling: CouplingMap, dims: Sequence[int]) -> None:
        self.coupling, self.dims = coupling, dims

    def __missing__(self, start: int) -> list[int]:
        coupling, dims, row = self.coupling, self.dims, [FAR] * len(self.dims)
        own = coupling.distances(start, lambda site: dims[site] == dims[start])
        for site, steps in own.items():
            row[site] = steps
            for entry in [other for other in coupling.neighbours[site] if other not in own]:
                for other, more in coupling.distances(entry, lambda far: dims[far] == dims[entry]).items():  # noqa: B023
                    row[other] = min(row[other], steps + 1 + more)
        return self.setdefault(start, row)


class _Style(NamedTuple):
    """The weights in the score of a swap. Each seed draws its own."""

    fading: float = 0.6
    """The weight of a meeting, beside that of the one before it."""
    by_layer: float = 0.5
    """How much less a meeting matters for each layer that it lies ahead."""
    thrift: float = 1.0
    """The weight of the swap's own price."""
    haste: float = 0.0
    """The weight of the time at which its sites are free."""


def trials(
    traffic: Traffic, start: list[int], distances: Distances, prices: Prices, for_depth: bool, is_fixed: bool, seed: int
) -> Iterator[Trial]:
    """Each end serves as a start for the way back, whose end is a better start for the next trial."""
    random, back = Random(seed), None
    drawn = _Style(random.uniform(0.3, 0.9), random.uniform(0.1, 1), random.uniform(0.5, 2.5), random.uniform(0, 0.5))
    style = (drawn if seed else _Style())._replace(haste=drawn.haste * for_depth)
    for _ in range(1 if is_fixed else 3):
        trial = _Router(traffic, start, distances, prices, style, random).trial(for_depth)
        yield trial
        back = back or traffic.backwards()
        start = start if is_fixed else _Router(back, trial.end, distances, prices, style, random).trial(False).end


class _Router:
    def __init__(
        self, traffic: Traffic, start: list[int], distances: Distances, prices: Prices, style: _Style, random: Random
    ) -> None:
        self._traffic, self._distances, self._prices, self._style = traffic, distances, prices, style
        self._random, self._start, self._sites = random, start, list(start)
        self._wires = [EMPTY] * len(distances.dims)
        for wire, site in enumerate(start):
            self._wires[site] = wire
        self._waits = list(map(len, traffic.before))
        """-1 once the meeting has been held."""
        self._ahead: list[list[int]] = [[] for _ in start]
        """The meetings that each wire has still to hold, last first."""
        for meeting in reversed(range(len(traffic.pairs))):
            for wire in traffic.pairs[meeting]:
                self._ahead[wire].append(meeting)
        self._ready: set[int] = set()
        self._ready_on: list[set[int]] = [set() for _ in start]
        self._last = [EMPTY] * len(self._wires)
        """The meeting that each site has held since its last swap."""
        self._times = [0] * len(self._wires)
        self._moves: list[int | tuple[int, int]] = []
        self._cost = 0

    def trial(self, for_depth: bool) -> Trial:
        self._hold([meeting for meeting, waits in enumerate(self._waits) if not waits][::-1])
        while self._ready:
            layers, before = self._traffic.layers, len(self._moves)
            lateness = self._style.by_layer
            focus = nsmallest(_FOCUS, self._ready, key=lambda m: (self._gap(m) + lateness * layers[m], m))
            now, patience = min([layers[meeting] for meeting in focus]), self._gap(focus[0]) + 2
            while len(self._moves) == before:  # In the end it serves only one meeting, so it cannot go on for ever.
                self._swap(*self._best_swap(focus if patience > 0 else focus[:1], now))
                patience, before = patience - 1, before + 1
        return Trial((max(self._times) * for_depth, self._cost), self._start, self._sites, self._moves)

    def _gap(self, meeting: int) -> int:
        first, second = self._traffic.pairs[meeting]
        return self._distances[self._sites[first]][self._sites[second]]

    def _hold(self, meetings: list[int]) -> None:
        """Runs those whose wires are neighbours, and all that this sets free. The others are then ready, and wait."""
        traffic, waits, times = self._traffic, self._waits, self._times
        while meetings:
            meeting = meetings.pop()
            pair = traffic.pairs[meeting]
            if self._gap(meeting) > 1:
                for ready in (self._ready, *[self._ready_on[wire] for wire in pair]):
                    ready.add(meeting)
                continue
            self._ready.discard(meeting)
            self._moves.append(meeting)
            waits[meeting] = -1
            time = max([times[self._sites[wire]] for wire in pair]) + len(traffic.nodes[meeting])
            for wire in pair:
                self._ready_on[wire].discard(meeting)
                self._last[self._sites[wire]], times[self._sites[wire]], ahead = meeting, time, self._ahead[wire]
                while ahead and waits[ahead[-1]] < 0:
                    ahead.pop()
            for later in reversed(traffic.after[meeting]):
                waits[later] -= 1
                if not waits[later]:
                    meetings.append(later)

    def _price(self, here: int, there: int) -> int:
        if EMPTY in (self._wires[here], self._wires[there]):
            return self._prices.into_empty
        last = self._last[here]
        return self._traffic.swap_costs[last] if last == self._last[there] != EMPTY else self._prices.swap

    def _best_swap(self, focus: Sequence[int], now: int) -> tuple[int, int]:
        """Of those that bring the wires of some meeting nearer."""
        distances, sites, dims = self._distances, self._sites, self._distances.dims
        swaps: dict[tuple[int, int], None] = {}
        for meeting in focus:
            first, second = self._traffic.pairs[meeting]
            for here, goal in ((sites[first], sites[second]), (sites[second], sites[first])):
                row = distances[goal]
                for there in distances.coupling.neighbours[here]:
                    if row[there] < row[here] and dims[there] == dims[here]:
                        swaps[here, there] = None
        pulls: dict[int, list[tuple[int, float]]] = {EMPTY: []}
        best, least, style = (0, 0), float(FAR), self._style
        for here, there in swaps:
            score = style.thrift * self._price(here, there) / self._prices.swap + 0.05 * self._random.random()
            score += style.haste * max(self._times[here], self._times[there]) / self._prices.swap
            for old, new in ((here, there), (there, here)):
                if (wire := self._wires[old]) not in pulls:
                    pulls[wire] = self._pulls(wire, now)
                old_row, new_row = distances[old], distances[new]
                for site, weight in pulls[wire]:
                    if site != new:
                        score += weight * (new_row[site] - old_row[site])
            if score < least:
                best, least = (here, there), score
        return best

    def _pulls(self, wire: int, now: int) -> list[tuple[int, float]]:
        """The sites of its next partners, and how much each matters."""
        traffic, style = self._traffic, self._style
        pulls: list[tuple[int, float]] = []
        for meeting in self._ahead[wire][: -2 * _LOOK_AHEAD : -1]:
            if self._waits[meeting] >= 0 and len(pulls) < _LOOK_AHEAD:
                delay = max(len(pulls) * (self._waits[meeting] > 0), style.by_layer * (traffic.layers[meeting] - now))
                weight = style.fading**delay / (1 if self._waits[meeting] else self._gap(meeting) ** 0.5 / 1.4)
                pulls.append((self._sites[sum(traffic.pairs[meeting]) - wire], weight))
        return pulls

    def _swap(self, here: int, there: int) -> None:
        price, wires = self._price(here, there), self._wires
        self._cost += price
        self._times[here] = self._times[there] = max(self._times[here], self._times[there]) + price
        self._last[here] = self._last[there] = EMPTY
        self._moves.append((here, there))
        wires[here], wires[there] = wires[there], wires[here]
        waiting: set[int] = set()
        for site in (here, there):
            if wires[site] != EMPTY:
                self._sites[wires[site]] = site
                waiting |= self._ready_on[wires[site]]
        self._hold(sorted([meeting for meeting in waiting if self._gap(meeting) == 1], reverse=True))
