"""What routing needs to know of a circuit: which wires must meet, and what waits for what.

`X(+a) b; H a; X(+b) a; X(+b) c` has two *meetings*: one of a and b with two sums, and then one of b and c.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from qudit_dsl.circuit.runs import Touched, contracted, runs


class Traffic(NamedTuple):
    """A meeting is a run of two-wire gates on one pair. Meetings are listed in an order that the graph allows."""

    pairs: Touched
    nodes: list[list[int]]
    """The gates of each meeting."""
    before: list[list[int]]
    after: list[list[int]]
    layers: list[int]
    """For each meeting, the length of the longest chain of meetings that ends in it."""
    swap_costs: list[int]
    """What it adds to swap the pair as it meets."""

    @classmethod
    def of(cls, graph: Any, touched: Touched, swap_cost: Callable[[int], int]) -> Traffic:
        """`swap_cost` says what it adds to swap the wires of a node right after it."""
        waits = contracted(graph, [len(wires) == 2 for wires in touched])
        nodes = runs(waits, waits.__getitem__, touched, lambda _first, _node: True)
        meetings = {node: meeting for meeting, own in enumerate(nodes) for node in own}
        before = [sorted({meetings[other] for other in waits[own[0]]}) for own in nodes]
        return _linked([touched[own[0]] for own in nodes], nodes, before, [swap_cost(own[-1]) for own in nodes])

    def backwards(self) -> Traffic:
        last = len(self.pairs) - 1
        before = [[last - later for later in own] for own in reversed(self.after)]
        return _linked(self.pairs[::-1], self.nodes[::-1], before, self.swap_costs[::-1])


def _linked(pairs: Touched, nodes: list[list[int]], before: list[list[int]], costs: list[int]) -> Traffic:
    after: list[list[int]] = [[] for _ in pairs]
    layers: list[int] = []
    for meeting, earlier in enumerate(before):
        layers.append(1 + max([layers[other] for other in earlier], default=0))
        for other in earlier:
            after[other].append(meeting)
    return Traffic(pairs, nodes, before, after, layers, costs)
