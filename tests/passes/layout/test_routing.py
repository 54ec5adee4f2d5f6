import json
import random
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import cirq
import networkx
import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.check import prove_derivation
from qudit_dsl.check.kernel.replay.swaps import routed
from qudit_dsl.check.kernel.theorems import Refuted
from qudit_dsl.check.saved.replaying import canonical, digest
from qudit_dsl.circuit.derivation import Machine, Route
from qudit_dsl.passes.layout import trials
from tests.on_sites import assert_runs_as, pairs_in

TRIANGLE = "dim 3\nqudit a, b, c\nX(+a) b; X(+b) c; X(+c) a; X(+a) b"
EDGES = {
    "line": lambda a, b: b - a == 1,
    "ring:6": lambda a, b: b - a in (1, 5),
    "star": lambda a, b: a == 0,
    "grid:2x3": lambda a, b: b - a == 3 or (b - a == 1 and b != 3),
}


@pytest.fixture(autouse=True)
def brief_search(monkeypatch):
    monkeypatch.setattr(trials, "WORK", 3000)


def random_program(rng, dim, amplitudes):
    lines = [f"dim {dim}", "qudit x[4]", rng.choice(["", "clean c"])]
    for _ in range(7):
        t, a, b = (f"x[{n}]" for n in rng.sample(range(4), 3))
        gates = [f"X(+{a}) {t}", f"X(0,1) {t} if {a} == 1", f"X(+1) {t} if {a} == 0 and {b} == 1"]
        lines.append(rng.choice(gates + [f"H {t}", f"CZ {a}, {t}"] * amplitudes))
    return qdt.parse("\n".join(lines))


@pytest.mark.parametrize(
    ("dim", "to", "on", "minimize"),
    [
        (3, "g", "line", "gates"),
        (3, "sum", "ring:6", "depth"),
        (3, "transmon", "grid:2x3", "gates"),
        (3, "clifford+t", "star", "gates"),
        (3, "ion", "line", "depth"),
        (2, "cz", "grid:2x3", "gates"),
    ],
)
def test_a_random_program_runs_on_its_sites(dim, to, on, minimize, write):
    circuit = random_program(random.Random(f"{to} {on}"), dim, to != "g")
    flat = qdt.expand(circuit, to=to, on=on, minimize=minimize)
    assert "is native and lies on an edge" in str(flat.verdict)
    assert all(EDGES[on](*sorted(qid.x for qid in pair)) for pair in pairs_in(flat))
    assert sum(len(op.qubits) == 2 for op in flat.to_cirq().all_operations()) == flat.counts.two_qudit
    assert_runs_as(flat, circuit)
    again = qdt.parse(str(flat))
    assert (again.placement, again.final_placement) == (flat.placement, flat.final_placement)
    assert qdt.equiv(circuit, again)
    flat.save_proof("p")
    assert qdt.check_proof("p")


@pytest.mark.parametrize(
    ("gates", "on", "most"),
    [
        ("qudit x[20], t; clean c; X(0,1) t if x == 0", "line", 161),
        ("qudit x[20], t; X(0,1) t if x == 0", "grid:5x5", 167),
        ("qudit a[10]; for i in range(10) { for j in range(i) { CZ a[j], a[i] } }", "line", 110),
        ("qudit a, b, c; CZ a, b; CZ b, c; H c; CZ a, c", "line", 4),
    ],
)
def test_counts(gates, on, most):
    assert qdt.count(qdt.parse(f"dim 3; {gates}"), to="cz", on=on).two_qudit <= most


@pytest.mark.parametrize(("place", "on", "count"), [("", "line", 2), ("", "all", 8), ("place [0, 1, 2];", "line", 8)])
def test_a_programs_own_swaps_are_free_where_routing_chooses_the_sites(place, on, count):
    circuit = qdt.parse(
        f"dim 3; qudit a, b, c; {place} H a; swap a, b; T b; CZ b, c; H b; T b; swap b, c; T b; CZ a, b"
    )
    flat = qdt.expand(circuit, to="cz", on=on)
    assert flat.counts.two_qudit <= count
    assert (flat.placement == flat.final_placement) == (count > 2)
    assert_runs_as(flat, circuit)


def test_a_measurement_follows_a_wire_that_only_changed_its_name():
    text = "dim 3; qudit a, b; outcome m, n; X(+1) a; swap a, b; measure b into m; X(+1) b if m == 1; measure b into n"
    flat = qdt.expand(qdt.parse(text), to="cz", on="line")
    records = cirq.Simulator().run(flat.to_cirq()).measurements
    assert (flat.counts.two_qudit, records["m"].item(), records["n"].item()) == (0, 1, 2)


def test_count_explain_and_the_repl_agree_and_repeat(write, command):
    first, second = (command("expand", write("c.qdt", TRIANGLE), "--to", "sum", "--on", "line") for _ in range(2))
    assert first == second
    counts = command("count", "c.qdt", "--to", "sum", "--on", "line").out
    assert first.err.startswith(counts.strip())
    assert command("explain", "c.qdt", "--to", "sum", "--on", "line").out.endswith(counts)
    session = command("repl", stdin=":load c.qdt\n:to sum\n:on line\n:count\n:expand\n:save s.qdt\n")
    assert (session.code, counts in session.out) == (0, True), session.err
    assert qdt.load("s.qdt") == qdt.parse(first.out)
    assert qdt.load("s.qdt").placement == qdt.parse(first.out).placement


def test_a_wide_ladder_needs_no_search():
    flat = qdt.expand(qdt.parse("dim 3; qudit x[300] in [0,1], t; X(0,1) t if x == 1"), on="line")
    assert (flat.counts.two_qudit, flat.placement == flat.final_placement) == (599, True)


def test_the_order_of_controls_follows_a_given_placement():
    head = "dim 3; qudit x[8] in [0,1], t; place [3, 0, 6, 1, 7, 4, 2, 5, 8]\n"
    flat = qdt.expand(qdt.parse(head + "X(0,1) t if x == 1"), on="line")
    assert list(flat.placement.values()) == [3, 0, 6, 1, 7, 4, 2, 5, 8]
    assert flat.counts.two_qudit <= 15 + 2 * 7 * 9


def test_routed_output_can_be_expanded_and_routed_again():
    circuit = qdt.parse(TRIANGLE)
    routed = qdt.parse(str(flat := qdt.expand(circuit, to="sum", on="line")))
    assert "relabel" in str(routed)
    assert qdt.count(routed, to="sum", tidy=True).two_qudit <= routed.counts.two_qudit == flat.counts.two_qudit
    for on in (None, "star"):
        assert_runs_as(qdt.expand(routed, to="sum", on=on), circuit)


@pytest.mark.parametrize("name", ["r.json", "r.qasm", None])
def test_exports_give_back_the_relabelling_and_the_measurements(name, write):
    qids = cirq.LineQid.range(3, dimension=3)
    source = qdt.parse(TRIANGLE).to_cirq() + cirq.Circuit(cirq.measure(qids[n], key=f"m{n}") for n in range(3))
    circuit = qdt.from_cirq(source)
    flat = qdt.expand(circuit, to="sum", on=[(2, 5), (5, 9)])
    back = flat.save(name) or qdt.load(name) if name else qdt.from_cirq(flat.to_cirq())
    assert flat.placement != flat.final_placement
    assert {name: back.final_placement[name] for name in flat.wires} == flat.final_placement
    assert qdt.equiv(circuit, back)
    start = cirq.XPowGate(dimension=3).on(cirq.LineQid(flat.placement["a"], 3))
    result = cirq.Simulator().run(cirq.Circuit(start) + flat.to_cirq())
    assert tuple(result.measurements[f"m{n}"].item() for n in range(3)) == (2, 0, 1)


def test_a_cirq_device_keeps_its_own_qids():
    grid = cirq.GridQubit.rect(2, 3)
    pairs = [(a, b) for a in grid for b in grid if a < b and a.is_adjacent(b)]

    class Device(cirq.Device):
        metadata = cirq.DeviceMetadata(grid, networkx.Graph(pairs))

    flat = qdt.expand(qdt.parse(TRIANGLE), to="cz", on=Device())
    assert set(flat.placement.values()) <= set(grid)
    assert pairs_in(flat) <= {frozenset(qid.with_dimension(3) for qid in pair) for pair in pairs}


def test_ion_gates_run_on_a_mock_back_end_of_mqt():
    from mqt.qudits.simulation import MQTQuditProvider

    backend = MQTQuditProvider().get_backend("faketraps2trits")
    circuit = qdt.parse("dim 3; qudit a, b; H a; X(+a) b; X(0,1) a if b == 2")
    flat = qdt.expand(circuit, to="ion", on=backend)
    handed = flat.to_mqt()
    turns = [gate for gate in handed.instructions if type(gate).__name__ == "R"]
    assert len(turns) == flat.counts.pulses
    assert all(backend.energy_level_graphs[gate.target_qudits].has_edge(gate.lev_a, gate.lev_b) for gate in turns)
    state = backend.run(handed).result().get_state_vector().reshape(3, 3)
    wanted = qdt.run(circuit, "00")
    assert np.allclose(state, [[wanted.get((a, b), 0) for b in range(3)] for a in range(3)])
    with pytest.raises(qdt.QuditError, match="has 2 sites"):
        qdt.count(qdt.parse(TRIANGLE), on=backend)


def test_mixed_dimensions_are_routed_where_that_is_possible():
    circuit = qdt.parse("dim 3; qudit a, b, c, p: 2, q: 2; X(+a) b; X(+b) c; X(+c) a; X(+p) a; X(+q) b; X(+q) c")
    assert_runs_as(qdt.expand(circuit, to="sum", on="line"), circuit)
    with pytest.raises(qdt.QuditError, match=r"(?s)2 and 3 and 4 levels.*--levels 4"):
        qdt.count(qdt.parse("dim 3; qudit a: 2, b, c: 4; X(+a) b; X(+b) c; X(+a) c"), to="sum", on="line")


@pytest.mark.parametrize(
    ("on", "text", "message"),
    [
        ("line:2", "", "has 2 sites, but the circuit has 3 wires"),
        ("grid:5", "", "grid:3x4"),
        ("gird", "", "grid"),
        ("e.csv", "0,1\n2,3\n", "no path joins site 0 to site 2"),
        ("e.csv", "from,to\n0,1\n1;x\n", "e.csv:3:1"),
        ("e.csv", "0,1\n1,2,0.99\n", "e.csv:2:1"),
        ("e.csv", "0,1\n-1,2\n", "e.csv:2:1"),
        ("e.csv", "0,1\n1,1\n", "joins a site to itself"),
        ("e.csv", "a,b\n#N/A,1\n0,1\n", "e.csv:2:1"),
        ("e.csv", "a,b\n", "joins no sites"),
    ],
)
def test_a_bad_coupling_map_is_refused(on, text, message, write, command):
    write("e.csv", text)
    result = command("count", write("c.qdt", TRIANGLE), "--on", on)
    assert (result.code, message in result.err) == (2, True), result.err


@pytest.mark.parametrize(
    "text",
    [
        "0.00e+00 1.00e+00\n1.00e+00 4.00e+00\n",
        "0,1\n1,4\n",
        "\ufeffa;b\r\n0;1\r\n\r\n4;1;\r\n",
        '# line\n"0"\t"1"\n1.0 4.0',
    ],
)
def test_edge_files_as_people_save_them(text, write):
    assert set(qdt.expand(qdt.parse(TRIANGLE), on=write("e.csv", text)).placement.values()) == {0, 1, 4}


@pytest.mark.parametrize(("wires", "name"), [(12, "heavy-hex:1x1"), (13, "heavy-hex:1x2"), (22, "heavy-hex:2x2")])
def test_heavy_hex_is_the_smallest_of_whole_cells(wires, name):
    coupling = qdt.expand(qdt.parse(f"dim 3; qudit x[{wires}]"), on="heavy-hex")._coupling
    graph = networkx.Graph(coupling.edges)
    assert coupling.name == name
    assert {len(ring) for ring in networkx.minimum_cycle_basis(graph)} == {12}
    assert max(dict(graph.degree).values()) <= 3


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("relabel a, b; H a", "only at the end"),
        ("relabel a, b if c == 0", "only at the end"),
        ("relabel a, a", "two different wires"),
        ("gate f p, q { relabel p, q }; f a, b", "cannot stand in a macro"),
        ("place [0, 1]", "each of the circuit's 3 wires"),
        ("place [0, 1, 1]", "each of the circuit's 3 wires"),
        ("place [0, 1, 2]; place [0, 1, 2]", "stands once"),
    ],
)
def test_a_bad_line_is_refused(lines, message):
    with pytest.raises(qdt.QuditError, match=message):
        qdt.parse(f"dim 3; qudit a, b, c; {lines}")


def test_the_new_words_are_not_reserved():
    own = "dim 3; qudit place, free; gate relabel a, b { X(+a) b }; gate place x[2] { H x }\n"
    circuit = qdt.parse(own + "relabel place, free; place [place, free]")
    assert circuit == qdt.parse("dim 3; qudit place, free; X(+place) free; H place; H free")


def with_route(derivation, spoil):
    stages = [s._replace(edits=[spoil(e) if isinstance(e, Route) else e for e in s.edits]) for s in derivation.stages]
    return derivation._replace(stages=stages)


def with_sites(derivation, sites):
    derivation.program.aside = derivation.program.aside._replace(sites=sites)
    return derivation


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda d: with_route(d, lambda route: route._replace(relabels=())), "back to its name"),
        (lambda d: with_route(d, lambda route: route._replace(swaps=[(0, 1, 7)])), "does not have"),
        (lambda d: with_route(d, lambda route: route._replace(swaps=[*route.swaps, (99, 0, 1)])), "back to its name"),
        (lambda d: d._replace(machine=Machine(range(3), [(0, 1)])), "have no edge"),
        (lambda d: d._replace(machine=Machine(range(2), None)), "a site of their own"),
        (lambda d: with_sites(d, (0, 0, 1)), "a site of their own"),
        (lambda d: with_sites(d, ()), "a site of their own"),
        (lambda d: d._replace(machine=d.machine._replace(declared=lambda gate, dims: None)), "does not declare"),
        (lambda d: d._replace(machine=d.machine._replace(declared=lambda g, dims: [g.inverse])), "does not declare"),
    ],
)
def test_the_checker_refutes_a_wrong_routing(spoil, reason):
    flat = qdt.expand(qdt.parse(TRIANGLE), to="sum", on="line")
    verdict = prove_derivation(spoil(flat._derivation), flat._program.flat)
    assert (verdict.outcome, reason in str(verdict)) == ("refuted", True), str(verdict)


@pytest.mark.parametrize("line", ["X(+a) b", "relabel a, b"])
def test_only_a_plain_relabelling_brings_wires_back(line):
    [gate] = qdt.parse(f"dim 3; qudit a, b, c; {line}")._program.gates
    gate = gate._replace(controls=((2, (0,)),) * ("relabel" in line))
    with pytest.raises(Refuted, match="no relabelling"):
        list(routed([gate], Route([(0, 0, 1)], [gate]), (3, 3, 3)))


@pytest.mark.parametrize("gate", ["X(+a) b", "X(+b) a"])
def test_a_gate_needs_an_edge_whichever_way_it_points(gate):
    flat = qdt.expand(qdt.parse(f"dim 3; qudit a, b; {gate}"), to="sum", on="line")
    cut = flat._derivation._replace(machine=Machine(range(2), []))
    assert "have no edge" in str(prove_derivation(cut, flat._program.flat))


def test_the_checker_refutes_a_swap_of_unlike_wires_and_an_early_relabelling():
    flat = qdt.expand(qdt.parse("dim 3; qudit a, b, p: 2; X(+1) a; X(+p) b; relabel a, b"), to="sum")
    (stage,) = flat._derivation.stages
    for swap in ((0, 0, 2), (0, 2, 0)):
        unlike = flat._derivation._replace(stages=[stage._replace(edits=[Route([swap], ())])])
        assert "different dimensions" in str(prove_derivation(unlike, flat._program.flat))
    program, gates = flat._derivation.program, flat._derivation.gates[::-1]
    early = flat._derivation._replace(
        program=type(program)(3, program.registers, gates), gates=gates, stages=[stage._replace(uses=stage.uses[::-1])]
    )
    ours = flat._program.flat
    backwards = replace(ours, form=ours.form[::-1], first=ours.first[::-1], second=ours.second[::-1])
    assert "follows a relabelling" in str(prove_derivation(early, backwards))


def test_a_saved_routing_is_held_to_its_edges(write):
    qdt.expand(qdt.parse(TRIANGLE), to="sum", on="line").save_proof(write("p", ""))
    with open("p") as file:
        saved = json.load(file)
    saved["content"]["machine"]["edges"].pop()
    saved["sha256"] = digest([canonical(saved["content"])])
    assert saved["version"] == 3
    assert "have no edge" in str(qdt.check_proof(write("p", json.dumps(saved))))


def test_the_placement_is_drawn(write, command):
    write("r.qdt", "dim 3; qudit a, b, c; place [1, 0, 3]; X(+a) b; relabel a, c")
    assert command("draw", "r.qdt", "--on", "grid:2x2").out.splitlines()[2:5] == [
        "[0: b]━━━━━━[1: a → c]",
        " │           │",
        "[2]─────────[3: c → a]",
    ]
    assert command("draw", "r.qdt", "--on", "star", "-o", "r.svg").code == 0
    assert "lacks a site" in command("draw", "r.qdt", "--on", "line:3").err


def test_only_the_free_sites_that_serve_are_declared():
    flat = qdt.expand(qdt.parse("dim 3; qudit x[6], t; X(0,1) t if x == 0"), on="all:9")
    assert list(flat.wires)[7:] == ["free[0]"]


def device(levels, pairs=None):
    qids = [cirq.LineQid(place, dim) for place, dim in enumerate(levels)]
    graph = networkx.Graph([(qids[a], qids[b]) for a, b in pairs or pairwise(range(len(qids)))])
    return type("Device", (cirq.Device,), {"metadata": cirq.DeviceMetadata(qids, graph)})()


def back_end(levels):
    return SimpleNamespace(energy_level_graphs=[networkx.path_graph(dim) for dim in levels])


GHZ = "dim 3; qudit a, b, c; H a; X(+a) b; X(+b) c"


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        (GHZ, [2, 2, 2, 3, 3, 3]),
        (TRIANGLE, [3, 2, 3, 3, 3, 2]),
        ("dim 3; qudit x[3], t; X(0,1) t if x == 0", [2, 3, 3, 3, 3, 3, 2]),
        ("dim 3; qudit a, b: 2, c; H a; X(+a) b; X(+c) a", [2, 3, 3]),
    ],
)
def test_wires_stand_only_on_sites_with_enough_levels(text, levels):
    circuit, machine = qdt.parse(text), device(levels)
    flat = qdt.expand(circuit, to="sum", on=machine)
    assert flat.to_cirq().all_qubits() <= machine.metadata.qubit_set
    assert all(machine.metadata.nx_graph.has_edge(*pair) for pair in pairs_in(flat))
    assert qdt.equiv(circuit, flat)
    flat = qdt.expand(circuit, to="sum", on=back_end(levels))
    assert all(levels[site] >= dim for site, dim in zip(flat.placement.values(), flat.dims))


@pytest.mark.parametrize(
    ("text", "on", "message"),
    [
        (GHZ, device([2, 2, 3, 3]), "has 2 sites of 3 levels or more, but the circuit has 3 such wires"),
        (GHZ, device([2, 2, 3, 3]).metadata.nx_graph, "has 2 sites of 3 levels"),
        (GHZ, back_end([2, 3, 2]), "has 1 site of 3 levels"),
        (GHZ, device([3, 2, 3, 2, 3]), "cannot pass a site of fewer levels"),
        (f"{GHZ}; place [0, 1, 2]", device([2, 3, 3, 3]), "puts a wire of 3 levels on site 0"),
        (GHZ, networkx.DiGraph([(0, 1), (1, 0), (1, 2)]), r"(?s)from site 1 to site 2 is one-way.*to_undirected"),
        (GHZ, networkx.MultiDiGraph([(0, 1), (0, 1), (1, 2), (2, 1)]), "from site 0 to site 1 is one-way"),
    ],
)
def test_a_machine_that_cannot_run_the_circuit_is_refused(text, on, message):
    with pytest.raises(qdt.QuditError, match=message):
        qdt.expand(qdt.parse(text), to="sum", on=on)


def test_a_directed_graph_with_both_directions_is_a_coupling_map():
    from qiskit.transpiler import CouplingMap

    circuit = qdt.parse(TRIANGLE)
    for on in (networkx.path_graph(3).to_directed(), CouplingMap.from_line(3)):
        assert qdt.expand(circuit, to="sum", on=on) == qdt.expand(circuit, to="sum", on=[(0, 1), (1, 2)])
    with pytest.raises(qdt.QuditError, match="one-way"):
        qdt.count(circuit, on=CouplingMap.from_line(3, bidirectional=False))


@pytest.mark.parametrize("flags", [{"to": "cz"}, {"to": "ion", "tidy": True}, {}])
def test_a_placed_circuit_keeps_to_the_pairs_that_it_joins(flags):
    written = qdt.parse("dim 3; qudit a, b, c; place [0, 1, 2]; X(+a) b; X(+b) c; X(-a) b; X(-b) c")
    routed_before = qdt.expand(random_program(random.Random(1), 3, False), to="sum", on="line")
    for circuit in (written, routed_before):
        flat = qdt.expand(circuit, **flags)
        assert (flat.placement, flat.final_placement) == (circuit.placement, circuit.final_placement)
        assert pairs_in(flat) <= pairs_in(circuit)
        assert qdt.count(circuit, **flags) == flat.counts


def test_place_is_dropped_if_an_ancilla_must_be_reached(write, command):
    write("c.qdt", "dim 3; qudit x[4], t; clean c; place [5, 4, 3, 2, 1, 0]; X(0,1) t if x == 0")
    result = command("expand", "c.qdt", "--to", "cz", "--proof", "c.proof")
    assert (result.code, "place" in result.out, "warning: `place` is dropped" in result.err) == (0, False, True)
    assert command("check", "c.proof").code == 0
