"""The gate graph, and the one test of what commutes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Permutation, Shift
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import Conditioned, Measurement, bare, strands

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
    action, wires, controls = gate
    found: dict[int | str, Effect] = {wire: Effect(False, levels) for wire, levels in controls}
    if isinstance(action, Conditioned):
        return {name: _READS for name, _ in action.tests} | effects(bare(gate))
    if isinstance(action, Measurement):
        found[wires[0]], found[action.outcome] = _READS, _MIXES
    elif isinstance(action, Permutation):
        found[wires[0]] = Effect(True, action.images)
    elif isinstance(action, Shift):  # What commutes with adding 1 commutes with adding any number.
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
    """A networkx DAG in which node n has gate n as its `gate`. Any order that keeps its edges means the same.

    On each wire, neighbours that commute there form a run, and follow all of the run before. An edge lists the
    `wires` that force it. With runs of one, it joins each gate to the next on each wire.
    """
    import networkx

    graph = networkx.DiGraph()
    graph.add_nodes_from((node, {"gate": gate}) for node, gate in enumerate(gates))
    known = {gate: effects(gate) for gate in set(gates)}
    runs: dict[int | str, tuple[set[Effect], list[int], list[int]]] = {}
    for node, gate in enumerate(gates):
        earlier: dict[int, tuple[int | str, ...]] = {}
        for wire in strands(gate):
            effect = known[gate][wire]
            seen, run, before = runs.get(wire) or runs.setdefault(wire, (set(), [], []))
            only_read = longest_run > 1 and not any(other.changes for other in (effect, *seen))
            if not only_read and (len(run) >= longest_run or not all(_agree(effect, other) for other in seen)):
                seen, run, before = runs[wire] = set(), [], run
            seen.add(effect)
            run.append(node)
            for other in before:
                earlier[other] = (*earlier.get(other, ()), wire)
        graph.add_edges_from((other, node, {"wires": wires}) for other, wires in earlier.items())
    return graph
