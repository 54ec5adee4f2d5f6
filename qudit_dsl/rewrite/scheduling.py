"""Ordering gates that commute, so that as many as possible run side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.rewrite.graph import dependency_graph


def order_for_depth(gates: Sequence[Gate], depths: Sequence[int]) -> list[int]:
    """Those with the longest way to go are placed first, each in the earliest gap that all of its wires have."""
    import networkx

    graph = dependency_graph(gates)
    to_go = [0] * len(gates)
    for node in reversed(range(len(gates))):
        to_go[node] = depths[node] + max([to_go[later] for later in graph.succ[node]], default=0)
    busy: defaultdict[int, int] = defaultdict(int)
    """A bit for each layer."""
    starts: dict[int, int] = {}
    for node in networkx.lexicographical_topological_sort(graph, lambda node: -to_go[node]):
        start = max([starts[before] + depths[before] for before in graph.pred[node]], default=0)
        taken = 0
        for wire in gates[node].touched:
            taken |= busy[wire] >> start
        starts[node] = start = start + _first_gap(taken, depths[node])
        for wire in gates[node].touched:
            busy[wire] |= (1 << depths[node]) - 1 << start
    return sorted(starts, key=starts.__getitem__)


def _first_gap(taken: int, length: int) -> int:
    free, checked = ~taken, 1
    while checked < length:
        free &= free >> (step := min(checked, length - checked))
        checked += step
    return (free & -free).bit_length() - 1 if length else 0
