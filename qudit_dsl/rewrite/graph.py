"""The gate graph that passes over a whole program run on. Any order that keeps its edges means the same."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from qudit_dsl.circuit.actions import Permutation, is_addition
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Unitary

_LONGEST_RUN = 32
"""Of gates that change a wire in ways that commute. The checker proves each pair that changes places."""
_READS, _ADDS = "reads", "adds"


def changed_wires(gate: Gate) -> tuple[int, ...]:
    """A diagonal gate changes no level, so it commutes with tests as they do with each other."""
    return () if isinstance(gate.action, Unitary) and gate.action.is_diagonal else gate.written


def dependency_graph(gates: Sequence[Gate]) -> Any:
    """Node n is gate n. On each wire, gates that use it alike form a run, and follow all of the run before."""
    import networkx

    graph = networkx.DiGraph()
    graph.add_nodes_from(range(len(gates)))
    runs: dict[int, tuple[Hashable, list[int], list[int]]] = {}
    for node, gate in enumerate(gates):
        action, changed, earlier = gate.action, changed_wires(gate), set[int]()
        change = _ADDS if is_addition(action) else action if isinstance(action, Permutation) else node
        for wire in gate.touched:
            use = change if wire in changed else _READS
            latest, run, before = runs.get(wire, (None, [], []))
            if use != latest or (use != _READS and len(run) == _LONGEST_RUN):
                _, run, before = runs[wire] = use, [], run
            run.append(node)
            earlier.update(before)
        graph.add_edges_from((other, node) for other in earlier)
    return graph
