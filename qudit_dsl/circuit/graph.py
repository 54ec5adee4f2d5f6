"""The two gate graphs, which are networkx DAGs, and the one test of what commutes.

Node n is gate n, and any order that keeps the edges means the same. `wire_graph` joins each gate to the next on each
wire. `gate_graph` is the commutation DAG, which leaves out the edges between gates that commute. So in

    X(+a) b; X(+a) c; H a

the first has the edges 0→1 and 1→2, and the second has 0→2 and 1→2. `runs.py` and `block_collection.py` walk them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import strands

_LONGEST_RUN = 32
"""Of gates that change a wire in ways that commute. The checker proves each pair that changes places."""


class Effect(NamedTuple):
    """What a gate does to one of its wires."""

    changes: bool
    levels: Levels | None = None
    """The images of a change, or the levels that a test passes on. None where it is not so simple."""


_READS, _MIXES = Effect(False), Effect(True)


def effects(gate: Gate) -> dict[int | str, Effect]:
    """On each wire, and on each outcome by its name."""
    action, wires, controls, tests = gate
    found: dict[int | str, Effect] = {wire: Effect(False, levels) for wire, levels in controls}
    found.update({name: _READS for name, _ in tests})
    if action.outcome is not None:
        found[wires[0]], found[action.outcome] = _READS, _MIXES
    elif action.permutes_levels:
        found[wires[0]] = Effect(True, action.images)
    elif action.sources and action.addend:  # What commutes with adding 1 commutes with adding any number.
        found[wires[0]], found[wires[1]] = _READS, Effect(True, permutations.rotation(action.dim, 1))
    else:
        found.update(dict.fromkeys(wires, _READS if action.is_diagonal else _MIXES))
    return found


@lru_cache(maxsize=4096)
def _agree(first: Effect, second: Effect) -> bool:
    if not (first.changes or second.changes):
        return True
    if first.levels is None or second.levels is None:
        return False
    if first.changes and second.changes:
        return permutations.compose(first.levels, second.levels) == permutations.compose(second.levels, first.levels)
    images, passing = (first.levels, second.levels) if first.changes else (second.levels, first.levels)
    return all(images[level] in passing for level in passing)


def commute(first: Gate, second: Gate) -> bool:
    """Enough for it: on each shared wire, what the one does commutes with what the other does."""
    ours, theirs = effects(first), effects(second)
    return all(_agree(ours[wire], theirs[wire]) for wire in ours.keys() & theirs.keys())


def gate_graph(gates: Sequence[Gate], longest_run: int = _LONGEST_RUN) -> Any:
    """On each wire, neighbours that commute there form a run, and follow all of the run before.

    Each node has its `gate`, and each edge lists the `wires` that force it.
    """
    import networkx

    known = {gate: [*map(effects(gate).__getitem__, strands(gate))] for gate in set(gates)}
    runs: dict[int | str, tuple[frozenset[Effect], list[int], list[int]]] = {}
    """For each wire: the effects in its last run, that run, and the run before."""
    edges: dict[tuple[int, int], tuple[int | str, ...]] = {}
    for node, gate in enumerate(gates):
        for wire, effect in zip(strands(gate), known[gate]):
            seen, run, before = runs.get(wire) or (frozenset(), [], [])
            if (joined := _joined(seen, effect, len(run) >= longest_run, longest_run > 1)) is None:
                joined, run, before = frozenset([effect]), [], run
            run.append(node)
            runs[wire] = joined, run, before
            for other in before:
                edges[other, node] = (*edges.get((other, node), ()), wire)
    graph = networkx.DiGraph()
    graph.add_nodes_from((node, {"gate": gate}) for node, gate in enumerate(gates))
    graph.add_edges_from((*edge, {"wires": wires}) for edge, wires in edges.items())
    return graph


@lru_cache(maxsize=4096)
def _joined(seen: frozenset[Effect], effect: Effect, is_full: bool, reads_freely: bool) -> frozenset[Effect] | None:
    """The effects of a run with one more, or None if that may not join. A run that only reads may be of any length."""
    joined = seen | {effect}
    only_reads = reads_freely and not any(other.changes for other in joined)
    return joined if only_reads or (not is_full and all(_agree(effect, other) for other in seen)) else None


def wire_graph(gates: Sequence[Gate]) -> Any:
    """A test on an outcome also follows the measurement that wrote it, and comes before the next one that does."""
    import networkx

    edges: list[tuple[int, int]] = []
    last: dict[int | str, int] = {}
    readers: defaultdict[str, list[int]] = defaultdict(list)
    for node, wires in enumerate(map(cache(strands), gates)):
        for wire in wires:
            if wire in last and last[wire] != node:
                edges.append((last[wire], node))
            if type(wire) is not str:
                last[wire] = node
            elif wire == gates[node].action.outcome:
                edges += [(reader, node) for reader in readers.pop(wire, ())]
                last[wire] = node
            else:
                readers[wire].append(node)
    graph = networkx.empty_graph(len(gates), networkx.DiGraph)
    graph.add_edges_from(dict.fromkeys(edges))
    return graph
