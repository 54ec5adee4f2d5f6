"""Qiskit writes the files, and says what they mean."""

import random as randomness
import subprocess
import sys

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm2
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

import qudit_dsl as qdt
from qudit_dsl.formats.openqasm.parsing import build_parser

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\ncreg c[3];\n'


def assert_means_the_same(path):
    classical = qasm2.LEGACY_CUSTOM_CLASSICAL
    theirs = qasm2.load(path, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS, custom_classical=classical)
    theirs.remove_final_measurements()
    expected = Operator(theirs.reverse_bits()).data
    ours = qdt.load(path)
    assert list(ours.wires) == [
        f"{register.name}[{index}]" for register in theirs.qregs for index in range(len(register))
    ]
    assert np.allclose(ours.to_cirq().unitary(), expected, rtol=0, atol=1e-10)


def test_the_grammar_has_no_conflict():
    assert build_parser(strict=True).parse("h q;", "statement").data == "call"


class Writer:
    """Random programs, with every form of the grammar and any spacing."""

    NAMES = (
        "q",
        "input",
        "angle",
        "bit",
        "qubit",
        "include_me",
        "gate1",
        "ctrl",
        "pow",
        "iff",
        "reset_",
        "float",
        "pi2",
    )

    def __init__(self, seed):
        self.random = randomness.Random(seed)
        known = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in ("delay", "u0")]
        self.gates = [("U", 3, 1), ("CX", 0, 2), *((gate.name, gate.num_params, gate.num_qubits) for gate in known)]

    def angle(self, names, depth=3):
        pick = self.random.choice
        if not depth or self.random.random() < 0.2:
            return [pick(["pi", "2", "12.5e-1", ".75", "1.", "3E-1", "0.015e+2", *names, *names])]
        a, b, small = self.angle(names, depth - 1), self.angle(names, depth - 1), pick(["2", "1.5", "pi"])
        forms = [
            [*a, pick("+-*"), *b],
            [*a, "/", pick("+-"), small, pick("*/"), small],
            ["-", *a],
            ["(", *a, ")"],
            [pick(["sin", "cos", "atan"]), "(", *a, ")"],
            [pick(["ln", "sqrt", "exp", "tan"]), "(", small, ")", "-", pick(["asin", "acos"]), "(", ".3", ")"],
            ["-", small, "^", "-", small, "^", ".5", "*", *a],
        ]
        return pick(forms)

    def listed(self, items):
        return [token for item in items for token in (",", *item)][1:]

    def call(self, qubits, names=(), whole=()):
        choices = [gate for gate in self.gates if gate[2] <= len(qubits)]
        name, angles, width = self.random.choice(choices[-3:] if self.random.random() < 0.3 else choices)
        operands = self.random.sample(qubits, width)
        for register in whole if self.random.random() < 0.5 else ():
            own = [operand for operand in operands if operand[0] == register]
            operands = [[register] if [operand] == own else operand for operand in operands]
        brackets = ["(", *self.listed(self.angle(names) for _ in range(angles)), ")"]
        return [name, *(brackets if angles or self.random.random() < 0.3 else ()), *self.listed(operands), ";"]

    def text(self):
        a, b, single, empty, bits, *free = self.random.sample(self.NAMES, 8)
        tokens = ["OPENQASM", "2.0", ";", "include", '"qelib1.inc"', ";"]
        for name in free:
            names, qubits = (
                ["s", "lambda"][: self.random.randrange(3)],
                [["a"], ["x"], ["c"]][: self.random.randint(1, 3)],
            )
            body = [token for _ in range(self.random.randrange(4)) for token in self.call(qubits, names)]
            head = ["gate", name, "(", *self.listed([each] for each in names), ")", *self.listed(qubits)]
            tokens += [*head, "{", *body, "barrier", "a", ";", "}"]
            self.gates.append((name, len(names), len(qubits)))
        sizes = {a: 2, empty: 0, single: 1, b: 2}
        for name, size in sizes.items():
            tokens += ["qreg", name, "[", str(size), "]", ";"]
        qubits = [[name, "[", str(index), "]"] for name, size in sizes.items() for index in range(size)]
        for _ in range(6):
            tokens += self.call(qubits, whole=(a, b)) + self.random.choice(
                [[], [";"], ["barrier", a, ",", *qubits[2], ";"]]
            )
        tokens += ["creg", bits, "[", "2", "]", ";", "measure", b, "->", bits, ";"]
        text = ""
        for token in tokens:
            is_needed = (text[-1:].isalnum() or text[-1:] == "_") and token[0].isalnum()
            text += self.random.choice([" ", "\n", "\t", " // x q; {\n", *[""] * 8 * (not is_needed)]) + token
        return text


@pytest.mark.parametrize("seed", range(40))
def test_a_random_program_means_what_it_does_to_qiskit(seed, write):
    assert_means_the_same(write("c.qasm", Writer(seed).text()))


@pytest.mark.parametrize(
    "lines",
    [
        "rx((pi/-2)*3) q[0]; ry(pi/-2*3) q[1]; rz(-2^2) q[2];",
        "creg none[0]; qreg e[0]; h e; barrier; cx q[0], q[1],; rx(1,) q[2];",
        "gate nothing a { } nothing q; gate h2() a { h() a; } h2() q;",
        "opaque delay(t) a; opaque never a, b; h q; delay(10) q[0];",
        f"rx({'-' * 301}1{'+1' * 3000}) q[0];",
    ],
    ids=lambda lines: lines[:20],
)
def test_rare_forms_mean_what_they_do_to_qiskit(lines, write):
    write("c.qasm", HEAD + lines.replace("-" * 301, "-"))
    assert_means_the_same("c.qasm")
    assert qdt.load(write("d.qasm", HEAD + lines)) == qdt.load("c.qasm")


def test_forms_that_only_cirq_takes_are_read(write):
    lines = "qreg One[1]; cx One, q; iswap q[0], q[1]; r(1, 2) q[2]; ryy(03) q[0], q[2]; /* ; */ c[1] = measure q[0];"
    theirs = QuantumCircuit(4)
    theirs.cx(3, [0, 1, 2]), theirs.iswap(0, 1), theirs.r(1, 2, 2), theirs.ryy(3, 0, 2)
    ours = qdt.load(write("c.qasm", HEAD + lines)).to_cirq()
    assert np.allclose(ours.unitary(), Operator(theirs.reverse_bits()).data, rtol=0, atol=1e-12)
    assert cirq.measurement_key_names(ours) == {"c[1]"}


def test_a_second_definition_holds_from_there_on(write, command):
    result = command("convert", write("c.qasm", HEAD + "x q[0];\ngate x a { z a; }\nx q[0];"), "-")
    assert result.out.endswith("X(0,1) q[0]\nZ q[0]\n")
    assert result.err.startswith("warning: `x` is defined again")
    assert "c.qasm:6:1" in result.err


def test_other_files_are_included(write, command):
    write("sub/mine.inc", "gate mine a, b { crx(1) b, a; } // }\n")
    included = qdt.load(write("sub/c.qasm", HEAD + 'include "mine.inc"; mine q[0], q[2];'))
    assert included == qdt.load(write("pasted.qasm", HEAD + "crx(1) q[2], q[0];"))
    write("sub/mine.inc", '\ninclude "mine.inc";')
    result = command("draw", "sub/c.qasm")
    assert (result.code, "includes itself" in result.err, "mine.inc:2:1" in result.err) == (2, True, True)


def test_a_long_chain_of_definitions_is_read(write):
    chain = " ".join(f"gate g{n + 1} a {{ g{n} a; }}" for n in range(1500))
    assert str(qdt.load(write("c.qasm", f"{HEAD}gate g0 a {{ x a; }} {chain} g1500 q[1];"))).endswith("X(0,1) q[1]\n")


def test_an_opening_reset_is_a_promise(write, command):
    result = command("convert", write("c.qasm", HEAD + "h q[1]; reset q[0]; barrier q; reset q[0]; x q[0];"), "-")
    assert result.out == "dim 2\nqudit q[3] in [[0],[0,1],[0,1]]\nH q[1]\nX(0,1) q[0]\n"
    assert "reset" in result.err
    assert command("run", "c.qasm", "100").code == 2


def test_a_gate_that_cannot_be_expanded_is_shown_in_the_file(write, command):
    assert "c.qasm:6:1" in command("expand", write("c.qasm", HEAD + "h q;\nccx q[0], q[1], q[2];")).err


def test_no_other_package_is_needed(write):
    write("c.qasm", HEAD + "h q[0];")
    script = "import sys, qudit_dsl; sys.modules.update(cirq=None, ply=None); print(qudit_dsl.load('c.qasm'))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("H q[0]\n\n")


@pytest.mark.parametrize(
    ("text", "last", "said"),
    [
        (
            "qreg q [2];\ncx q[0], q[1];",
            "unitary(",
            "warning: with no header this is read as DITQASM and not as OpenQASM",
        ),
        ("qreg q [2][2,2];\ncx q[0], q[1];", "unitary(", ""),
        ("qreg q [2];\ncsum q[0], q[1];\ncx q[0], q[1];", "unitary(", ""),
        ("DITQASM 2.0;\nqreg q[2];\ncx q[0], q[1];", "unitary(", ""),
        ("qreg q [2];\nh q[0];\nx q[1];", "X(0,1) q[1]", ""),
        ("qreg q[2];\nh q[0];\nx q[1];", "X(0,1) q[1]", ""),
        ("qreg q [2];\nt q[0];\ncx q[0], q[1];", "X(+q[0]) q[1]", ""),
        ('include "qelib1.inc";\nqreg q[2];\ncx q[0], q[1];', "X(+q[0]) q[1]", "read as OpenQASM and not as DITQASM"),
        ("qreg q [2];\nh q;\ncx q[0], q[1];", "X(+q[0]) q[1]", "read as OpenQASM and not as DITQASM"),
        ("qreg q[2];\ngate ms a, b { cx a, b; }\nms q[0], q[1];", "X(+q[0]) q[1]", ""),
        ("// a\n OPENQASM\n2.0 ;qreg q [2];\nCX q[0], q[1];", "X(+q[0]) q[1]", ""),
    ],
)
def test_the_dialect_is_found_and_any_doubt_is_said(text, last, said, write, command):
    result = command("convert", write("c.qasm", text), "-")
    assert result.out.splitlines()[-1].startswith(last)
    assert said in result.err if said else not result.err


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
    assert command("convert", "c.qasm", "c.json", "--levels", 3).code == 0
    assert cirq.Simulator().run(cirq.read_json("c.json")).measurements == {"c[2]": [[1]], "c[0]": [[0]]}
    assert command("convert", "c.json", "d.qasm").code == 0
    with open("d.qasm") as stream:
        assert stream.read().endswith("measure q[0] -> c[2];\nmeasure q[2] -> c[0];\n")


DOUBLING = "gate g0 a { x a; } " + " ".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(40)) + " g40 q[0];"


@pytest.mark.parametrize(
    ("line", "message"),
    [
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
    [
        ("OPENQASM 4.0;\nqubit[2] q;", "only versions 2.0 and 3"),
        ('OPENQASM 2.0;\ninclude "stdgates.inc";', "OpenQASM 3"),
        ("OPENQASM 2.0;\nqreg q[1];\nh q;", "qelib1.inc"),
        (".qudit 2\nqudit x0 (3)\n.begin\nX x0\n.end\n", "neither OpenQASM nor DITQASM"),
        ("", "neither"),
        (HEAD + "qreg r[99999999999];", "limit on OpenQASM size"),
    ],
)
def test_a_file_is_refused_as_a_whole(text, message, write):
    with pytest.raises(qdt.QuditError, match=message):
        qdt.load(write("c.qasm", text))
