"""Routing: each wire is put on a site, and wires are swapped until every two-wire gate lies on an edge.

On the line a–b–c, `X(+a) c` becomes a swap of a and b, and then the sum on the last two sites. `trials.py` searches
for the swaps, and this module writes them into the circuit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qudit_dsl.circuit.actions import swap_wires
from qudit_dsl.circuit.derivation import Reorder, Route
from qudit_dsl.circuit.gates import Gate, relabelling
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.runs import ancestors
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.passes.layout.sabre import Trial
from qudit_dsl.passes.layout.traffic import Traffic
from qudit_dsl.passes.layout.trials import best_trial, may_join


def route(compilation: Compilation) -> Compilation:
    trial, traffic = best_trial(compilation)
    swapped = [site for move in trial.moves if isinstance(move, tuple) for site in move]
    sites = list(dict.fromkeys([*trial.start, *swapped]))
    placed = compilation.on_sites(sites)
    if traffic is None:
        return placed
    gates, dims = compilation.gates, placed.program.dims
    order, swaps = _in_order(compilation, traffic, trial, {site: place for place, site in enumerate(sites)})
    holders, places = list(range(len(dims))), list(range(len(dims)))
    """The wire that each place holds, and the place of each wire."""
    routed: list[Gate] = []
    listed = []
    for position, node in enumerate(order):
        for first, second in swaps.get(position, ()):
            is_empty = holders[second] >= len(trial.start)
            first, second = (second, first) if is_empty else (first, second)  # Rules look for the 0 on the first wire.
            holders[first], holders[second] = holders[second], holders[first]
            places[holders[first]], places[holders[second]] = first, second
            routed.append(Gate(swap_wires(dims[first]), (first, second)))
            listed.append((position, first, second))
        routed.append(gates[node].moved(places))
    closing, relabels = ending_at(places, compilation.tail, dims)
    edits = Reorder([*order, *range(len(order), len(order) + len(compilation.tail))]), Route(listed, relabels)
    return replace(placed, edits=edits, edited_gates=routed, tail=(*closing, *relabels))


def ending_at(places: list[int], tail: Sequence[Gate], dims: Sequence[int]) -> tuple[list[Gate], list[Gate]]:
    """The closing measurements and the relabelling, if each wire w has come to `places[w]` before the tail."""
    closing = [gate.moved(places) for gate in tail if gate.action.collapses]
    for first, second in (gate.wires for gate in tail[len(closing) :]):
        places[first], places[second] = places[second], places[first]
    return closing, relabelling(places, dims)


def _in_order(
    compilation: Compilation, traffic: Traffic, trial: Trial, places: dict[int, int]
) -> tuple[list[int], dict[int, list[tuple[int, int]]]]:
    """The nodes in their new order, and the swaps before each position.

    A swap goes as early as its sites allow, so that it can join the gate before it.
    """
    graph, order = compilation.graph, dict[int, None]()
    swaps: dict[int, list[tuple[int, int]]] = {}
    sites, wires = list(trial.start), {site: wire for wire, site in enumerate(trial.start)}
    free_from: dict[int, int] = {}
    """The position after the last meeting or swap on each site."""
    for move in trial.moves:
        if isinstance(move, int):
            for node in traffic.nodes[move]:
                order.update(dict.fromkeys([*ancestors(graph.predecessors, [node], order), node]))
            free_from.update(dict.fromkeys([sites[wire] for wire in traffic.pairs[move]], len(order)))
            continue
        here, there = move
        position = free_from[here] = free_from[there] = max(free_from.get(here, 0), free_from.get(there, 0))
        swaps.setdefault(position, []).append((places[here], places[there]))
        wires[here], wires[there] = wires.get(there, -1), wires.get(here, -1)
        for site in move:
            if wires[site] >= 0:
                sites[wires[site]] = site
    return [*order, *(node for node in graph if node not in order)], swaps


def join_swaps(compilation: Compilation) -> Compilation:
    """A gate and the swap of its own wires that follows it are one block, which the rules may build for less."""
    gates, dims, parts = compilation.gates, compilation.program.dims, list[Part]()
    for node, gate in enumerate(gates):
        parts.append(Part(None, [node]))
        if node and len(gate.wires) == 2 and gate.action is swap_wires(gate.action.dim) and not gate.tests:
            before = gates[node - 1]
            if {*before.touched} == {*gate.wires} and before.action is not gate.action and may_join(before):
                parts[-2:] = [
                    Part([block_gate([before, Gate(gate.action, before.touched)], (), dims)], [node - 1, node])
                ]
    return compilation.regrouped(parts, "join")
