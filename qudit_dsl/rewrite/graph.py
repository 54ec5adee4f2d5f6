"""The gate graph that passes over a whole program run on. Any order that keeps its edges means the same."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Unitary


def changed_wires(gate: Gate) -> tuple[int, ...]:
    """A diagonal gate changes no level, so it commutes with tests as they do with each other."""
    return () if isinstance(gate.action, Unitary) and gate.action.is_diagonal else gate.written


def dependency_graph(gates: Sequence[Gate]) -> Any:
    """Node n is gate n. A path joins two gates if one changes a wire of the other."""
    import networkx

    graph = networkx.DiGraph()
    graph.add_nodes_from(range(len(gates)))
    writer: dict[int, int] = {}
    readers: defaultdict[int, list[int]] = defaultdict(list)
    for node, gate in enumerate(gates):
        changed, earlier = changed_wires(gate), set()
        for wire in gate.touched:
            if wire in writer:
                earlier.add(writer[wire])
            if wire in changed:
                earlier.update(readers.pop(wire, ()))
                writer[wire] = node
            else:
                readers[wire].append(node)
        graph.add_edges_from((before, node) for before in earlier)
    return graph
