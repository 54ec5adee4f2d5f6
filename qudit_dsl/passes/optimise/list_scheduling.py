"""List scheduling by the critical path: gates that commute are ordered so that as many as possible run side by side.

`CZ a, b; CZ b, c; CZ c, e` takes three layers as written, and two with the last gate moved up.
"""

from __future__ import annotations

from collections import defaultdict

from qudit_dsl.circuit.derivation import Reorder
from qudit_dsl.passes.compilation import Compilation


def order(compilation: Compilation) -> Compilation:
    """Those with the longest way to go are placed first, each in the earliest gap that all of its wires have."""
    gates = compilation.gates
    if len(gates) < 3:
        return compilation
    import networkx

    graph, depths = compilation.graph, [plan.cost.depth if plan.cost else 0 for plan in compilation.plans.each]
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
    nodes = sorted(starts, key=starts.__getitem__)
    return compilation.edited([gates[node] for node in nodes], [Reorder(nodes)] * (nodes != sorted(nodes)))


def _first_gap(taken: int, length: int) -> int:
    """The place of the lowest run of so many 0 bits."""
    free, checked = ~taken, 1
    while checked < length:
        free &= free >> (step := min(checked, length - checked))
        checked += step
    return (free & -free).bit_length() - 1 if length else 0
