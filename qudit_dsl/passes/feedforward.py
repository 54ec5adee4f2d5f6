"""What measurements add to every pass: an order to keep, and tests for an expansion to carry."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qudit_dsl.circuit.derivation import Step, Use, steps_below
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import OutcomeTests, conditioned, outcome_of, outcomes_named, tests_of

Piece = tuple[Sequence[Gate], Sequence[int]]
"""New gates, and the nodes of the old ones that they stand for."""


def under_tests(uses: Sequence[Use], gates: Sequence[Gate]) -> list[Use]:
    """Each use is of its gate without the tests on outcomes. Those go onto every step below it."""
    made: dict[tuple[Step, OutcomeTests], Step] = {}

    def tested(use: Use, tests: OutcomeTests) -> Use:
        for step in () if (use.step, tests) in made else steps_below([use]):
            if (step, tests) not in made:
                body = step.body and [Use(made[inner, tests], wires) for inner, wires in step.body]
                made[step, tests] = replace(step, gate=conditioned(step.gate, tests), body=body)
        return Use(made[use.step, tests], use.wires)

    return [tested(use, tests) if (tests := tests_of(gate)) else use for use, gate in zip(uses, gates)]


def in_order_of_outcomes(pieces: Sequence[Piece], gates: Sequence[Gate]) -> Sequence[Piece]:
    """A pass may order its parts by their wires alone. Then a test must still follow its measurement.

    A part that would have to stand both before a measurement and after a test on it is given up.
    """
    import networkx

    pairs = _dependences(gates)
    graph, is_in_order = _graph_of(pieces, gates, pairs)
    if is_in_order:
        return pieces
    tangled = {place for group in networkx.strongly_connected_components(graph) if len(group) > 1 for place in group}
    if tangled:
        pieces = [
            part
            for place, piece in enumerate(pieces)
            for part in ([([gates[node]], [node]) for node in sorted(piece[1])] if place in tangled else [piece])
        ]
        graph, is_in_order = _graph_of(pieces, gates, pairs)
        if is_in_order:
            return pieces
    try:
        return [pieces[place] for place in networkx.lexicographical_topological_sort(graph)]
    except networkx.NetworkXUnfeasible:
        return [([gate], [node]) for node, gate in enumerate(gates)]


def _dependences(gates: Sequence[Gate]) -> list[tuple[int, int]]:
    pairs: list[tuple[int, int]] = []
    writer: dict[str, int] = {}
    readers: dict[str, list[int]] = {}
    for node, gate in enumerate(gates):
        for name in outcomes_named(gate):
            pairs += [(writer[name], node)] if name in writer else ()
            readers.setdefault(name, []).append(node)
        if (written := outcome_of(gate)) is not None:
            pairs += [(reader, node) for reader in readers.pop(written)]
            writer[written] = node
    return pairs


def _graph_of(pieces: Sequence[Piece], gates: Sequence[Gate], pairs: Sequence[tuple[int, int]]) -> tuple[Any, bool]:
    """What each piece must follow, unless they are in order as they stand."""
    import networkx

    places = {node: place for place, (_, nodes) in enumerate(pieces) for node in nodes}
    edges = [(places[first], places[second]) for first, second in pairs if places[first] != places[second]]
    graph, last = networkx.DiGraph(), dict[int, int]()
    graph.add_nodes_from(range(len(pieces)))
    is_in_order = all(first < second for first, second in edges)
    for place, (new, nodes) in () if is_in_order else enumerate(pieces):
        for wire in {wire for gate in (*new, *map(gates.__getitem__, nodes)) for wire in gate.touched}:
            edges += [(last[wire], place)] if wire in last else ()
            last[wire] = place
    graph.add_edges_from(edges)
    return graph, is_in_order
