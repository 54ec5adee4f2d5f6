"""Runs and stretches on a gate graph: groups of gates that can be brought together.

    X(+a) b; H c; H a; X(+b) a; X(+b) c

has the run `X(+a) b; H a; X(+b) a` on the pair a, b. Its two last sums form a stretch of sums. The first sum is not
in that stretch, since `H a` must come between.

Nodes are numbered in time order, and `touched[n]` has the wires of node n.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import Any

Touched = Sequence[tuple[int, ...]]
Joins = Callable[[int, int], bool]
Predecessors = Callable[[int], Iterable[int]]
"""What a node waits for: `graph.predecessors`, or the same in a contraction."""


def contracted(graph: Any, is_kept: Sequence[bool]) -> dict[int, frozenset[int]]:
    """For each node that is kept, the kept ones that it waits for, directly or by way of nodes that are not."""
    before: dict[int, frozenset[int]] = {}
    passed_on: list[frozenset[int]] = []
    for node in graph:
        waits = frozenset().union(*[passed_on[other] for other in graph.predecessors(node)])
        if is_kept[node]:
            before[node], waits = waits, frozenset([node])
        passed_on.append(waits)
    return before


def ancestors(predecessors: Predecessors, nodes: Sequence[int], done: Container[int]) -> list[int]:
    """The other nodes that these still wait for, in time order."""
    found, layer = set(nodes), set(nodes)
    while layer := {other for node in layer for other in predecessors(node) if other not in done} - found:
        found |= layer
    return sorted(found.difference(nodes))


def runs(nodes: Iterable[int], before: Predecessors, touched: Touched, may_join: Joins) -> list[list[int]]:
    """Each node once, in an order that the graph allows.

    A node joins the run that was last on all of its wires, if it waits for nothing new and `may_join` that run's first.
    """
    found: list[list[int]] = []
    waits: list[set[int]] = []
    """For each run: its own number, and those of the runs that it waits for."""
    of_node, on_wire = dict[int, int](), dict[int, int]()
    for node in nodes:
        wires, awaited = touched[node], set(map(of_node.__getitem__, before(node)))
        number = on_wire.get(wires[0], -1)
        is_next = number >= 0 and (len(wires) == 1 or set(map(on_wire.get, wires)) == {number})
        if not (is_next and awaited <= waits[number] and may_join(found[number][0], node)):
            number = len(found)
            found.append([])
            waits.append(awaited | {number})
            on_wire.update(dict.fromkeys(wires, number))
        found[number].append(node)
        of_node[node] = number
    return found


def stretches(graph: Any, touched: Touched, chosen: Sequence[bool]) -> Iterator[list[int]]:
    """Each node once, in an order that the graph allows: connected chosen nodes together, and apart from the others.

    A node's stage is the most times that a path to it passes between chosen nodes and others. So the chosen have the
    even stages, and nothing has to come between two of one stage.
    """
    stage_of: list[int] = []
    stages: defaultdict[int, list[int]] = defaultdict(list)
    for node in graph:
        stage = max(map(stage_of.__getitem__, graph.predecessors(node)), default=0)
        stage_of.append(stage := stage + (stage % 2 == chosen[node]))
        stages[stage].append(node)
    for stage, nodes in sorted(stages.items()):
        yield from [nodes] if stage % 2 or len(nodes) == 1 else _connected(nodes, touched)


def _connected(nodes: Sequence[int], touched: Touched) -> Iterable[list[int]]:
    from networkx.utils import UnionFind

    joined, groups = UnionFind(), defaultdict[int, list[int]](list)
    for wires in {touched[node] for node in nodes if len(touched[node]) > 1}:
        joined.union(*wires)
    for node in nodes:
        groups[joined[touched[node][0]]].append(node)
    return groups.values()
