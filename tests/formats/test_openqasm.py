"""Qiskit writes the files, and says what they mean."""

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm2
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

import qudit_dsl as qdt

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\n'


def assert_means_the_same(path):
    theirs = qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    expected = Operator(theirs.reverse_bits()).data
    assert np.allclose(qdt.load(path).to_cirq().unitary(), expected, rtol=0, atol=1e-10)


def test_every_gate_of_qelib1_has_qiskits_matrix(write):
    random = np.random.default_rng(1)
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS:
        if gate.name not in ("delay", "u0"):
            angles = ",".join(map(str, random.uniform(-9, 9, gate.num_params)))
            qubits = ",".join(f"r[{wire}]" for wire in random.permutation(gate.num_qubits))
            line = f"{gate.name}{f'({angles})' * bool(angles)} {qubits};"
            assert_means_the_same(write(f"{gate.name}.qasm", f"{HEAD[:36]}qreg r[{gate.num_qubits}];\n{line}"))


def test_every_standard_gate_survives_qiskits_writer(write):
    random = np.random.default_rng(2)
    circuit = QuantumCircuit(QuantumRegister(3, "z"), QuantumRegister(2, "a"))
    for name, gate in get_standard_gate_name_mapping().items():
        if name not in ("measure", "reset", "delay", "global_phase"):
            made = gate.base_class(*random.uniform(-7, 7, len(gate.params)))
            circuit.append(made, random.permutation(5)[: gate.num_qubits].tolist())
            circuit.barrier()
    ours = qdt.load(write("c.qasm", qasm2.dumps(circuit)))
    assert list(ours.wires) == ["z[0]", "z[1]", "z[2]", "a[0]", "a[1]"]
    cirq.testing.assert_allclose_up_to_global_phase(
        ours.to_cirq().unitary(), Operator(circuit.reverse_bits()).data, atol=1e-10
    )


def test_definitions_pass_their_parameters_on(write):
    lines = """gate inner(a, b) s, t { cu3(a, -b, sin(a)^2) s, t; barrier s; rzz(a*b) t, s; }
        gate outer(b, a) t, idle, s { inner(b + 1, a) s, t; U(a, b, -7) t; inner(a, b) t, s; }
        outer(0.3, -5) q[2], q[0], q[1]; // h q[0];
        h q;"""
    assert_means_the_same(write("c.qasm", HEAD + lines))


@pytest.mark.parametrize("controls", [3, 4, 5, 7])
def test_a_multi_controlled_gate_comes_in_whole(controls, write):
    circuit = QuantumCircuit(controls + 1)
    circuit.mcx(list(range(1, controls + 1)), 0)
    lines = str(qdt.load(write("c.qasm", qasm2.dumps(circuit)))).splitlines()[2:]
    assert [line for line in lines if " if " in line] == [f"X(0,1) q[0] if q[1:{controls + 1}] == 1"]


def test_measurements_keep_their_bits(write, command):
    write("c.qasm", HEAD + "x q[0];\nmeasure q[0] -> c[2];\ncx q[2], q[1];\nmeasure q[2] -> c[0];")
    assert command("convert", "c.qasm", "c.json", "--levels", 3).err.startswith("note: 2 closing measurements")
    assert cirq.Simulator().run(cirq.read_json("c.json")).measurements == {"c[2]": [[1]], "c[0]": [[0]]}
    assert command("convert", "c.json", "d.qasm").code == 0
    with open("d.qasm") as stream:
        assert stream.read().endswith("measure q[0] -> c[2];\nmeasure q[2] -> c[0];\n")


DOUBLING = "gate g0 a { x a; } " + " ".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(40)) + " g40 q[0];"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("measure q[0] -> c[0]; x q[0];", "measurement that a gate follows"),
        ("if (c == 1) x q[0];", "classically controlled"),
        ("h q[1]; reset q;", "reset of a qubit that is in use: `q[1]`"),
        ("measure q[0] -> c[0]; reset q[0];", "reset"),
        ("x q[0]; reset q[1]; x q[1]; reset q[1];", "reset"),
        ("opaque g a; gate f a { g a; } f q[0];", "opaque gate `g`"),
        ("opaque delay a, b; delay q[0], q[1];", "opaque"),
        ('include "mine.inc";', "only qelib1.inc"),
        ("nope q[0];", "no gate `nope`"),
        ("gate g a { g a; }", "no gate `g`"),
        ("gate g a { x q[0]; }", "no qubit of this gate"),
        ("gate g a { barrier b; }", "no qubit of this gate"),
        ("gate g(t) a { rx(s) a; }", "`s` has no value"),
        ("gate g(pi) a { }", "is a constant"),
        ("gate g a, a { }", "stands twice"),
        ("gate g a { x a; ", "end of file"),
        ("x q[3];", "out of bounds"),
        ("x q[1.0];", "whole number"),
        ("x c[0];", "no `qreg` called `c`"),
        ("barrier nosuch;", "no `qreg` called `nosuch`"),
        ("measure q -> c[0];", "differ in size"),
        ("qreg r[2]; cx q, r;", "differ in size"),
        ("cx q[0], q;", "stands twice"),
        ("cx q[0] q[1];", "`,` between operands"),
        ("rx q[0];", "takes 1 angle and 1 qubit"),
        ("x q[0]\nx q[1];", "End each statement with `;`"),
        ("x q[0]; # a", "has no `#`"),
        ("x q[0]; }", "`}` is not expected"),
        ("qreg r [2][3,3];", "DITQASM"),
        ("qubit[2] r;", "OpenQASM 3"),
        ("ctrl @ x q[0], q[1];", "OpenQASM 3"),
        ("OPENQASM 2.0;", "first statement"),
        ("rx(cosh(1)) q[0];", "no function `cosh`"),
        ("rx((-8)^(1/3)) q[0];", "not a real number"),
        ("rx(1e999) q[0];", "range"),
        (f"rx({'1^' * 200}1) q[0];", "limit on nesting"),
        ("rx(1/0) q[0];", "division by zero"),
        ("rx(9^9^9^9) q[0];", "range"),
        ("x q[0]", "end of file"),
        (DOUBLING, "limit on OpenQASM size"),
    ],
    ids=lambda value: value[:20],
)
def test_the_rest_is_refused_with_its_line(line, message, write, command):
    result = command("convert", write("c.qasm", HEAD + line), "-")
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert "c.qasm:5:" in result.err


@pytest.mark.parametrize(
    ("text", "message"),
    [("OPENQASM 3.0;\nqubit[2] q;", "only version 2.0"), (HEAD + "qreg r[99999999999];", "limit on OpenQASM size")],
)
def test_a_file_is_refused_before_it_is_parsed(text, message, write):
    with pytest.raises(qdt.QuditError, match=message):
        qdt.load(write("c.qasm", text))
