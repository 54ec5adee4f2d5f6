"""Block collection: finding gates on a few wires that can be brought together, wherever they stand in the list.

Qiskit's `CollectMultiQBlocks` has the same job. In

    X(+a) b; X(+d) e; T b; X(+b) c; X(+c) d; X(+a) b

the block on a, b and c that starts at the first gate has `T b` and the three sums on those wires. `X(+c) d` is a
*stranger*: it follows the block and cannot join it. So it closes wire c, on which no later gate may join.

Only gates on several wires decide what a block holds. So the search goes from one such *wide* gate to the next, and
the one-wire gates between come along. A barrier, such as a measurement, counts as wide and joins no block.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from math import prod
from typing import Any, NamedTuple

from qudit_dsl.circuit.runs import Touched

_MOST_STRANGERS = 20


class Limits(NamedTuple):
    """Of a block. Its weight is about its number of two-qudit gates: 2w - 3 for each gate on w wires."""

    wires: int
    states: int
    wide_gates: int
    fewest_wires: int = 2
    least_weight: int = 0
    by_runs: bool = False
    """Whether a block starts only where a run of gates on the same wires does."""


def may_have_blocks(touched: Touched, most_wires: int, least_weight: int) -> bool:
    """A quick test, which spares many circuits the graph.

    Each wide gate of a block weighs on two wires at least. So some wire bears that share, in gates in a row.
    """
    least = 2 * least_weight / most_wires
    lines: dict[int, list[tuple[int, ...]]] = {}
    for wires in touched:
        for wire in wires if len(wires) > 1 else ():
            (line := lines.setdefault(wire, [])).append(wires)
            seen, weight = set[int](), 0
            for earlier in reversed(line):
                seen.update(earlier)
                if len(seen) > most_wires:
                    break
                if (weight := weight + 2 * len(earlier) - 3) >= least:
                    return True
    return False


class Collector:
    """The blocks of a `wire_graph`. Sets of wires are held as masks, with one bit for each wire."""

    def __init__(self, graph: Any, touched: Touched, sizes: Sequence[int], barriers: Container[int]) -> None:
        self._barriers = barriers
        self._states = cache(lambda mask: prod([sizes[wire] for wire in _wires_in(mask)]))
        self._masks: dict[int, int] = {}
        self._after: dict[int, list[int]] = {}
        self.before: dict[int, list[int]] = {}
        """For each wide gate in time order, the wide gates that it waits for."""
        self.leading: dict[int, dict[int, list[int]]] = {}
        """For each wide gate, by wire: the one-wire gates since the wide gate before."""
        for node, wires in enumerate(touched):
            if len(wires) == 1 and node not in barriers:
                continue
            self._masks[node] = sum([1 << wire for wire in wires])
            self._after[node], self.before[node], self.leading[node] = [], [], {wire: [] for wire in wires}
            for other in graph.predecessors(node):
                while other >= 0 and other not in self._masks:
                    self.leading[node][touched[other][0]].append(other)
                    other = next(graph.predecessors(other), -1)
                if other >= 0:
                    self.before[node].append(other)
                    self._after[other].append(node)
            for line in self.leading[node].values():
                line.reverse()

    def starting_at(self, seed: int, limits: Limits) -> Iterator[list[int]]:
        """The wide gates of each longest block that starts here: one for each choice of the wires that join it."""
        mask, earlier = self._masks[seed], self.before[seed]
        if seed in self._barriers or mask.bit_count() > limits.wires or self._states(mask) > limits.states:
            return
        if limits.by_runs and len(set(earlier)) == 1 and self._masks[earlier[0]] == mask:
            return
        choices: list[tuple[int, ...]] = [()]
        for banned in choices:
            block, own, weight, entries = self._grown(seed, banned, limits)
            choices += [(*banned, entry) for entry in entries if not banned or entry > banned[-1]]
            if own.bit_count() >= limits.fewest_wires and weight >= limits.least_weight:
                yield block

    def _grown(self, seed: int, banned: Container[int], limits: Limits) -> tuple[list[int], int, int, list[int]]:
        """A block's wide gates, its wires, its weight, and the gates that brought a new wire. Banned ones may not join.

        Since strangers close their wires, no path leaves the block and comes back. What follows a stranger matters
        only while another wire may yet join.
        """
        block, entries = list[int](), list[int]()
        own = closed = strangers = weight = 0
        queue, last, room, length = [seed], -1, limits.wires, limits.wide_gates
        masks, after, barriers = self._masks, self._after, self._barriers
        while queue and length:
            if (node := heappop(queue)) == last:
                continue
            last, mask = node, masks[node]
            is_stranger = mask & closed or node in barriers
            if (new := mask & ~own) and not is_stranger:
                is_stranger = new.bit_count() > room or node in banned or self._states(own | new) > limits.states
            if is_stranger:
                closed |= mask
                strangers += mask & (mask - 1) > 0  # Whether it has two wires or more.
                if not own & ~closed or strangers >= _MOST_STRANGERS:
                    break
                if not room:
                    continue
            else:
                if new:
                    entries += [node] * bool(own)
                    own, room = own | new, room - new.bit_count()
                block.append(node)
                weight, length = weight + 2 * mask.bit_count() - 3, length - 1
            for later in after[node]:
                heappush(queue, later)
        return block, own, weight, entries


def _wires_in(mask: int) -> Iterator[int]:
    while mask:
        yield (wire := mask.bit_length() - 1)
        mask ^= 1 << wire
