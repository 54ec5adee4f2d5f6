"""Definitions too wide to multiply out, which are summed over their paths."""

from itertools import combinations

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.formats.openqasm import multi_controls
from qudit_dsl.formats.openqasm.qubit_path_sums import summed
from tests.check import circuits as c
from tests.check import wide

pytestmark = pytest.mark.filterwarnings("ignore:some gates are kept")


def test_a_sum_over_paths_agrees_with_the_simulator():
    rng, found = np.random.default_rng(0), 0

    def gate():
        a, b, t = rng.permutation(3).tolist()
        phase = Phase(2, 1, np.pi / rng.choice([1, 2, -2, 4]))
        options = [c.named("H", t, dim=2)] * 2 + [c.shift(2, 1, a, t), c.swap(2, t, a, (b, 1)), Gate(phase, (t,))]
        return [*options, Gate(phase, (t,), c.on((a, 1)))][rng.integers(6)]

    for _ in range(300):
        outer = [gate() for _ in range(rng.integers(5))]
        gates = [*outer, gate(), gate(), *c.undone(outer)]
        if result := summed(gates, 3):
            found += 1
            matrix = wide.matrix(gates, 2, 3)
            for column, levels in enumerate(np.ndindex(2, 2, 2)):
                ones = sum(level << wire for wire, level in enumerate(levels))
                row = int("".join(str(sum(term & ~ones == 0 for term in value) % 2) for value in result[0]), 2)
                angle = sum(angle for term, angle in result[1].items() if term & ~ones == 0)
                assert matrix[row, column] == pytest.approx(np.exp(1j * np.pi * angle))
    assert 50 < found < 250


def linear_depth_toffoli(controls, wrong=0.0):
    """By the method of da Silva and Park, which Qiskit's definition follows."""

    def ladder(top, sign, last):
        pairs = [(a, b) for b in range(top, 0, -1) for a in range(b)]
        turns = {(a, b): np.pi / 2 ** (b - max(a, 1)) for a, b in pairs}
        lines = [(a, b, turns[a, b] * (sign if a == 0 else 1)) for a, b in pairs]
        lines += [(a, b, -turns[a, b]) for a, b in reversed(pairs) if a]
        return [f"{'cp' if b == last else 'crx'}({angle!r}) q{a},q{b};" for a, b, angle in lines]

    body = " ".join([*ladder(controls, 1, controls), *ladder(controls - 1, -1, None)])
    names = [f"q{wire}" for wire in range(controls + 1)]
    return f"""OPENQASM 2.0; include "qelib1.inc"; qreg q[{controls + 1}];
gate mcx {",".join(names)} {{ h {names[-1]}; {body} cp({wrong}) q0,q1; h {names[-1]}; }}
mcx {",".join(f"q[{wire}]" for wire in range(controls + 1))};"""


def gates_in(write, text):
    return list(program_of(qdt.load(write("wide.qasm", text))).gates)


@pytest.mark.parametrize("controls", [4, 10, 50])
def test_a_multi_controlled_gate_is_one_gate_at_any_width(write, controls):
    flip = c.swap(2, controls, *[(wire, 1) for wire in range(controls)])
    assert gates_in(write, linear_depth_toffoli(controls)) == [flip]
    assert len(gates_in(write, linear_depth_toffoli(controls, 1e-7))) > controls


def test_paths_and_matrices_raise_the_same_gate(write, monkeypatch):
    text = linear_depth_toffoli(3).replace("{ h q3;", "{ sdg q3;").replace("h q3; }", "s q3; }")
    whole = gates_in(write, text)
    monkeypatch.setattr(multi_controls, "_MOST_QUBITS", 0)
    assert gates_in(write, text) == whole
    assert len(whole) == 1


@pytest.mark.parametrize("controls", [9, 50])
def test_qiskits_own_definition_is_one_gate(write, controls):
    circuit = QuantumCircuit(controls + 1)
    circuit.mcx(list(range(controls)), controls)
    assert gates_in(write, qasm2.dumps(circuit)) == [c.swap(2, controls, *[(wire, 1) for wire in range(controls)])]


def test_a_tolerance_allows_more_to_be_rounded(write, command):
    path = write("c.qasm", flip_with(3, "p(5e-13) a0;", 200))
    strict, loose = (command("expand", path, "--levels", "3", "--tolerance", n, "-o", "-") for n in ("1e-10", "1e-9"))
    assert ("kept as written" in strict.err, "kept as written" in loose.err) == (True, False)


def flip_with(width, more, times=1):
    """A file that calls a flip under controls so many times. Its definition has `more` after the flip."""
    names, qubits = (", ".join(form.format(wire) for wire in range(width)) for form in ("a{}", "q[{}]"))
    return (
        f"""OPENQASM 3; include "stdgates.inc"; qubit[{width}] q;
gate g {names} {{ ctrl({width - 1}) @ x {names}; {more} }}
"""
        + f"g {qubits};" * times
    )


def test_small_phases_in_a_definition_are_not_lost(write, monkeypatch):
    monkeypatch.setattr("qudit_dsl.check.report.advice._WORK", 0)
    phases = "".join(f"cp(6e-11) a{one}, a{other};" for one, other in combinations(range(11), 2))
    ours, plain = (qdt.load(write("c.qasm", flip_with(12, more))) for more in (phases, ""))
    assert qdt.equiv(ours, plain).outcome == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        flip_with(3, "p(5e-13) a0;", 2000),
        flip_with(11, "p(1e-12) a0;" * 12, 100),
        flip_with(3, "p(5e-13) a0;", 0) + "pow(2000) @ g q[0], q[1], q[2];",
        flip_with(3, "p(5e-13) a0;", 0) + "gate k a, b, c { for int i in [1:2000] g a, b, c; } k q[0], q[1], q[2];",
        flip_with(3, "", 0) + "for int i in [1:2000] rz(1e-12) q[0];",
        flip_with(3, "", 0) + "for int i in [1:2000] pow(2e-13) @ z q[0];",
        flip_with(3, "", 0) + "for int i in [1:2000] ctrl @ gphase(5e-13) q[0];",
        flip_with(3, "", 0) + "for int i in [1:2000] p(pi + 5e-13) q[0];",
    ],
    ids=["narrow", "wide", "power", "nested", "rotation", "root", "global phase", "nearly Z"],
)
def test_small_errors_do_not_add_up_unseen(write, text):
    """Each turns the state 100… by 1e-9 or more."""
    gates = gates_in(write, text)
    passing = [gate for gate in gates if not gate.controls and gate.wires == (0,)]
    assert abs(np.angle(wide.matrix(passing, 2, 1)[1, 1])) > 9e-10


def test_a_gate_that_the_checker_refutes_is_not_taken(write, monkeypatch):
    monkeypatch.setattr(multi_controls, "_by_matrix", lambda *_: multi_controls.Nearly([c.swap(2, 0, (1, 1), (2, 1))]))
    assert len(gates_in(write, linear_depth_toffoli(2))) > 1
