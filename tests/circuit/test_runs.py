"""Runs, stretches and blocks, as they are found on the gate graph."""

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.circuit.block_collection import Collector, Limits
from qudit_dsl.circuit.graph import gate_graph, wire_graph
from qudit_dsl.circuit.runs import contracted, runs, stretches


def read(text):
    gates = program_of(qdt.parse(f"dim 3; qudit a, b, c, e, f; outcome m; {text}")).gates
    return gates, wire_graph(gates), [gate.touched for gate in gates]


def test_only_the_commutation_graph_lets_readers_pass_each_other():
    gates, graph, _ = read("X(+a) b; X(+a) c; H a")
    assert sorted(graph.edges) == [(0, 1), (1, 2)]
    assert sorted(gate_graph(gates).edges) == [(0, 2), (1, 2)]
    assert contracted(graph, [True, False, True]) == {0: set(), 2: {0}}


def test_a_run_and_a_stretch_reach_across_gates_on_other_wires():
    gates, graph, touched = read("X(+a) b; H c; H a; X(+b) a; X(+b) c")
    assert runs(graph, graph.predecessors, touched, lambda _first, _node: True) == [[0, 2, 3], [1], [4]]
    assert list(stretches(graph, touched, [gate.width == 2 for gate in gates])) == [[0], [1, 2], [3, 4]]


def test_a_stranger_closes_its_wires_to_a_block():
    _, graph, touched = read("X(+a) b; X(+e) f; S b; X(+b) c; X(+c) e; X(+a) b; X(+b) c")
    collector = Collector(graph, touched, [3] * 5, ())
    assert list(collector.starting_at(0, Limits(3, 27, 10, fewest_wires=3))) == [[0, 3, 5]]
    assert collector.leading[3] == {1: [2], 2: []}


def test_tests_on_an_outcome_stay_between_its_measurements():
    text = "X(+a) b; measure a into m; H c if m == 1; H e if m == 1; X(+b) c; measure f into m"
    _, graph, touched = read(text + "; H f")
    assert sorted(graph.edges) == [(0, 1), (0, 4), (1, 2), (1, 3), (1, 5), (2, 4), (2, 5), (3, 5), (5, 6)]
    assert list(Collector(graph, touched, [3] * 5, {1, 2, 3, 5}).starting_at(0, Limits(3, 27, 10))) == [[0]]
