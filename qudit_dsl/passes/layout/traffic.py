"""What routing needs to know of a circuit: which wires must meet, and what waits for what."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from qudit_dsl.circuit.gates import Gate


class Traffic(NamedTuple):
    """A meeting is a run of two-wire gates on one pair. Meetings are listed in an order that the graph allows."""

    pairs: list[tuple[int, int]]
    nodes: list[list[int]]
    """The gates of each meeting."""
    before: list[list[int]]
    after: list[list[int]]
    layers: list[int]
    lengths: list[int]
    swap_costs: list[int]
    """What it adds to swap the pair as it meets."""

    @classmethod
    def of(cls, gates: Sequence[Gate], graph: Any, swap_cost: Callable[[Gate], int]) -> Traffic:
        pairs: list[tuple[int, int]] = []
        nodes: list[list[int]] = []
        before: list[list[int]] = []
        latest: dict[int, int] = {}
        reached: list[frozenset[int]] = []
        """For each gate, the meetings that whatever follows it waits for."""
        for node, gate in enumerate(gates):
            waits = frozenset().union(*[reached[other] for other in graph.pred[node]])
            if gate.width == 2:
                first, second = gate.touched
                last = latest.get(first, -1)
                if not (last >= 0 and last == latest.get(second) and waits <= {last, *before[last]}):
                    latest[first] = latest[second] = last = len(pairs)
                    pairs.append((first, second))
                    nodes.append([])
                    before.append(sorted(waits))
                nodes[last].append(node)
                waits = frozenset([last])
            reached.append(waits)
        return _linked(pairs, nodes, before, [swap_cost(gates[own[-1]]) for own in nodes])

    def backwards(self) -> Traffic:
        last = len(self.pairs) - 1
        before = [[last - later for later in own] for own in reversed(self.after)]
        return _linked(self.pairs[::-1], self.nodes[::-1], before, self.swap_costs[::-1])


def _linked(pairs: list[tuple[int, int]], nodes: list[list[int]], before: list[list[int]], costs: list[int]) -> Traffic:
    after: list[list[int]] = [[] for _ in pairs]
    layers: list[int] = []
    for meeting, earlier in enumerate(before):
        layers.append(1 + max([layers[other] for other in earlier], default=0))
        for other in earlier:
            after[other].append(meeting)
    return Traffic(pairs, nodes, before, after, layers, list(map(len, nodes)), costs)
