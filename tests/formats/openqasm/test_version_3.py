"""OpenQASM that measures, and version 3. Qiskit writes and reads the files, and its matrices say what they mean."""

from random import Random

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CU1Gate, CU3Gate, RYGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector

import qudit_dsl as qdt

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\nbit[3] c;\n'
SIX = "gate g a, b, c, d, e, f { h a; cx a, b; ry(1) c; cx c, d; cx e, f; cx b, e; }"
SIX_QUBITS = ", ".join(f"r[{wire}]" for wire in range(6))
pytestmark = pytest.mark.filterwarnings("ignore:a reset before", "ignore:`U`, `u2`", "ignore:the outcomes `spare`")


def lines_of(text, write):
    lines = str(qdt.load(write("c.qasm", HEAD + text))).splitlines()
    return "; ".join(line for line in lines if not line.startswith(("dim", "qudit", "outcome")))


def matrix_of(circuit):
    return Operator(circuit.reverse_bits()).data


@pytest.mark.parametrize("seed", range(12))
def test_modifiers_mean_what_they_do_to_qiskit(seed, write):
    random, lines = Random(seed), ["gate mine(t) a, b { cx a, b; ry(t/2) a; gphase(t); }"]
    gates = [("x", 1), ("h", 1), ("sx", 1), ("rz(0.3)", 1), ("U(1, 2, -pi/3)", 1), ("cp(τ/5)", 2), ("mine(0.7)", 2)]
    for _ in range(5):
        head, width = random.choice(gates)
        for word, more in random.sample([("ctrl", 1), ("negctrl", 1), ("inv", 0), ("pow(3)", 0), ("pow(-2)", 0)], 2):
            head, width = f"{word} @ {head}", width + more
        lines.append(f"{head} {', '.join(f'q[{wire}]' for wire in random.sample(range(4), width))};")
    text = HEAD.replace("[3] q", "[4] q") + "\n".join([*lines, "pow(0.5) @ ry(1) q[0]; gphase(0.4);"])
    assert np.allclose(qdt.load(write("c.qasm", text)).to_cirq().unitary(), matrix_of(qasm3.loads(text)), atol=1e-10)


def test_every_standard_gate_survives_qiskits_writer(write):
    random, circuit = np.random.default_rng(2), QuantumCircuit(5)
    for name, gate in get_standard_gate_name_mapping().items():
        if name not in ("measure", "reset", "delay", "global_phase"):
            circuit.append(
                gate.base_class(*random.uniform(-7, 7, len(gate.params))),
                random.permutation(5)[: gate.num_qubits].tolist(),
            )
    circuit.append(RYGate(0.4).control(2, ctrl_state="01", annotated=False), [3, 1, 0])
    ours, theirs = qdt.load(write("c.qasm", qasm3.dumps(circuit))).to_cirq().unitary(), matrix_of(circuit)
    assert abs(np.trace(ours.conj().T @ theirs)) == pytest.approx(32, abs=1e-9)


def holds(condition, bits):
    """Qiskit's condition, on a dictionary of its bits."""
    if isinstance(condition, tuple):
        condition = expr.lift_legacy_condition(condition)
    if isinstance(condition, expr.Var):
        listed = condition.var if isinstance(condition.var, ClassicalRegister) else [condition.var]
        return sum(bits.get(bit, 0) << place for place, bit in enumerate(listed))
    if isinstance(condition, expr.Value):
        return condition.value
    if not isinstance(condition, expr.Binary):
        return (
            holds(condition.operand, bits) if isinstance(condition, expr.Cast) else not holds(condition.operand, bits)
        )
    left, right = holds(condition.left, bits), holds(condition.right, bits)
    results = {"EQUAL": left == right, "LESS": left < right, "LOGIC_OR": left or right, "BIT_XOR": left ^ right}
    return results[condition.op.name]


def branches(circuit, start):
    """Of Qiskit's circuit: each state, whose squared norm is its chance, with its bits."""
    found = [start]
    for step in circuit.data:
        operation, wires, after = step.operation, [qubit._index for qubit in step.qubits], []
        for state, bits in found:
            if operation.name == "if_else":
                body = operation.params[not holds(operation.condition, bits)]
                after += branches(body, (state, bits)) if body is not None else [(state, bits)]
            elif operation.name in ("measure", "reset"):
                for level in (0, 1):
                    matrix = np.outer(np.eye(2)[level * len(step.clbits)], np.eye(2)[level])
                    after.append((state.evolve(Operator(matrix), wires), bits | dict.fromkeys(step.clbits, level)))
            else:
                after.append((state.evolve(operation, wires), bits))
        found = [(state, bits) for state, bits in after if np.linalg.norm(state.data) > 1e-9]
    return found


@pytest.mark.parametrize(("seed", "writer"), [(seed, writer) for seed in range(8) for writer in (qasm2, qasm3)])
def test_a_circuit_that_measures_gives_qiskits_outcomes(seed, writer, write):
    random, (q, c) = Random(seed), (QuantumRegister(3, "q"), ClassicalRegister(3, "c"))
    circuit = QuantumCircuit(q, c)
    for _ in range(4):
        a, b = random.sample(range(3), 2)
        circuit.ry(random.random() * 3, a), circuit.cx(a, b), circuit.measure(b, random.randrange(3))
        tests = [(c, random.randrange(4)), (c[a], 1), expr.less(c, 3), expr.logic_or(c[a], expr.logic_not(c[b]))]
        with circuit.if_test(
            random.choice([*tests, expr.bit_xor(c[a], c[b])] if writer is qasm3 else tests[:1])
        ) as other:
            circuit.reset(a) if random.random() < 0.3 else circuit.h(a)
        if writer is qasm3:
            with other:
                circuit.cx(b, a), circuit.rx(1, b)
        if seed % 2:
            with circuit.if_test((c, random.randrange(3))):
                circuit.measure(a, a)
                if writer is qasm3:
                    circuit.h(b), circuit.measure(b, b)
        if random.random() < 0.5:
            circuit.reset(b)
    circuit.measure(q[:2], c[:2])
    expected = {}
    for state, bits in branches(circuit, (Statevector.from_label("000"), {})):
        key = tuple([bits.get(bit, 0) for bit in c])
        expected[key] = expected.get(key, 0) + np.linalg.norm(state.data) ** 2
    found = {}
    for digits, chance in qdt.outcomes(qdt.load(write("c.qasm", writer.dumps(circuit))), "000").items():
        assert seed % 2 or len(digits) == 3  # Only a block that overwrites its own test needs spare outcomes.
        found[digits[:3]] = found.get(digits[:3], 0) + chance
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ctrl(2) @ x q[0], q[1], q[2];", "X(0,1) q[2] if q[0] == 1 and q[1] == 1"),
        ("negctrl @ ctrl @ x q[2], q[1], q[0];", "X(0,1) q[0] if q[1] == 1 and q[2] == 0"),
        ("for int i in [2:-1:1] h q[i]; for i in {0, 2} { z q[i]; }", "H q[2]; H q[1]; Z q[0]; Z q[2]"),
        ("const int n = 2; uint[3] k = 5; for uint i in [0:n] if (bool(k[i])) h q[i];", "H q[0]; H q[2]"),
        ("let r = q[2] ++ q[0:1]; h r[0]; z q[-2:];", "H q[2]; Z q[1]; Z q[2]"),
        ("c[1:2] = measure q[{2, 0}]; reset q[2];", "measure q[2] into c[1]; measure q[0] into c[2]; reset q[2]"),
        (
            "bit b = measure q[0]; if (!b) h q[1]; else z q[1];",
            "measure q[0] into b; H q[1] if b == 0; Z q[1] if b == 1",
        ),
        (
            'measure q[0] -> c[0]; if (c == "001") h q[1];',
            "measure q[0] into c[0]; H q[1] if c[0] == 1 and c[1] == 0 and c[2] == 0",
        ),
        ("if (true) if (false) h q[0]; else z q[0]; if (false) if (true) h q[1]; else z q[1];", "Z q[0]"),
        (
            "c[1] = measure q[0]; if (int[2](c[1:2]) == 1) h q[1];",
            "measure q[0] into c[1]; H q[1] if c[1] == 1 and c[2] == 0",
        ),
        ("if (c == 8) h q; if (2 ** 2 == 4) z q[0];", "Z q[0]"),
        ("const bit a = 1; const bit b = 1; if (~(a & b)) h q; bool f; f = true; if (~f) h q; else z q[0];", "Z q[0]"),
        ("int k = 3; k ^= 2; k <<= 1; h q[k]; k **= 3; k /= 7; h q[k]; h q[mod(8, 4)];", "H q[2]; H q[1]; H q[0]"),
        ("const int n = 3; qreg r[n]; h r[n/2]; h r[(n/2)*2]; if (floor(n/2) == 1) z r[0];", "H r[1]; H r[2]; Z r[0]"),
        ("measure q[1];", "measure q[1] into spare[0]"),
        ("uint[2] k = 0; k[1] = 1; h q[k]; k += k; h q[k];", "H q[2]; H q[0]"),
        (
            "pragma a; {\n#pragma it's\n@tag x q;\n@other\ninv\n@h q[0]; {\n@inner }\nz q[0]; }",
            "inverse H q[0]; Z q[0]",
        ),
        ("duration t = 5 ns; stretch s; delay[2 * t + s] q; delay[1.5e2dt]; gate g a { delay[t] a; } g q;", ""),
        ("c[0] = measure q[0]; if ((c & 1) == 1) h q[1];", "measure q[0] into c[0]; H q[1] if c[0] == 1"),
        ("let e = c[2] ++ c[0]; e[0] = measure q[0]; if (e[0]) h q[1];", "measure q[0] into c[2]; H q[1] if c[2] == 1"),
        (
            'bit[2] e = "01"; if (e == 1) h q[0]; e = measure q[1:2];',
            "H q[0]; measure q[1] into e[0]; measure q[2] into e[1]",
        ),
        (
            "c[0] = measure q[0]; if (c[0:1] == 1) measure q[1] -> c[1];",
            "measure q[0] into c[0]; measure q[1] into c[1] if c[0] == 1",
        ),
        (
            "c[0] = measure q[0]; bool f; if (c[0]) f = false; else f = true; if (f) h q[1];",
            "measure q[0] into c[0]; H q[1] if c[0] == 0",
        ),
        (
            "def f(qubit[2] a, int n) { for int i in [1:n] h a[1]; cx a[0], a[1]; } f(q[{2, 0}], 2);",
            "H q[0]; H q[0]; X(+q[2]) q[0]",
        ),
        (
            "def m(qubit a) -> bit { h a; return measure a; } c[1] = m(q[0]); if (c[1]) z q[1];",
            "H q[0]; measure q[0] into c[1]; Z q[1] if c[1] == 1",
        ),
        ("def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); } h q[f(3) - 4];", "H q[2]"),
        (
            "int n = 0; def f(qubit a) -> int { z a; return n; } h q[f(q[0])]; n = 1; h q[f(q[0])];",
            "Z q[0]; H q[0]; Z q[0]; H q[1]",
        ),
    ],
)
def test_what_a_statement_means(text, expected, write):
    assert lines_of(text, write) == expected


def test_the_version_line_is_optional(write):
    assert qdt.load(write("c.qasm", HEAD.partition("\n")[2] + "h q;")) == qdt.load(write("d.qasm", HEAD + "h q;"))
    assert str(qdt.load(write("c.qasm", 'include "stdgates.inc"; cx $2, $0;'))).endswith("X(+q[2]) q[0]\n")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("while (c == 0) { x q[0]; }", "`while`"),
        ("for int i in [0:2] { x q[0]; break; }", "`break`"),
        ("delay[t] q;", "`t` has no value"),
        ("#pragma braket unitary([[0, 1], [1, 0]]) q[0]", "changes the state"),
        ("box { x q[0]; }", "`box`"),
        ("extern f(bit) -> bit;", "`extern`"),
        ("defcal x $0 { }", "`defcal`"),
        ("def f(qubit a) { x a; } f(q);", "takes 1 qubit"),
        ("def f(qubit a) { x a; } f();", "takes 1 argument"),
        ("def f(qubit a) { x a; } inv @ f(q[0]);", "no modifier"),
        ("def f(qubit a, qubit b) { } f(q[0], q[0]);", "twice"),
        ("def f(qubit a) { x a; } if (f(q[0]) == 0) x q;", "has no value"),
        ("if (q[0] == 1) x q[1];", "no fixed value"),
        ("def f(int n) -> int { if (n > 0) return 1; } f(0);", "may end with no value"),
        ("def f() -> bit { return 1; } if (c[0] && f()) x q;", "always called"),
        ("def f(int n) { f(n); } f(1);", "limit on nesting"),
        ("def f(int n) -> int { return f(f(f(n))); } f(1);", "limit on nesting"),
        ("def f(angle a) { rz(a / 2) q; } f(7);", "wraps round"),
        ("return;", "outside of a `def`"),
        ("rx(f(1)) q;", "no function `f`"),
        ("rx(mod(1)) q;", "takes 2 arguments"),
        ("x q[ceiling(3/2)];", "tools differ"),
        ("x q[-3/2];", "tools differ"),
        ("uint[2] k = 3; if (k + k == 2) x q;", "overflows `uint[2]`"),
        ("uint[2] k = 1; if (~(k + 1) == 1) x q;", "how many bits"),
        ("uint[2] k = 1; int[2] n = -1; if (n < k) x q;", "negative `int`"),
        ("bool f; if (c[0]) f = true; if (f) x q;", "may have no value"),
        ('bit[2] e = "101";', "cannot hold"),
        ("if (c[2:1] == 0) x q;", "is empty"),
        ("rx(1/2) q[0];", "tools differ"),
        ("input int n;", "only as an angle"),
        ("input float t; rx(t * t) q[0];", "linear"),
        ("input float t; rx(sin(t)) q[0];", "`t` is open"),
        ("input float t; pow(0.5) @ rx(t) q[0];", "`t` is open"),
        ("input float t; if (t == 0) x q[0];", "--set t="),
        ("input float t; int n = t;", "load(path, t="),
        ("rx(c[0]) q[0];", "no fixed number"),
        ("if (int[3](c) == 4) x q;", "is a sign"),
        ("if (c[{0, 0}] == 1) x q;", "twice"),
        ("const int k = 0; k = 1;", "assignment"),
        ("int k = 0; c[0] = measure q[0]; if (c[0]) k = 1;", "assignment"),
        ("gate g a { reset a; }", "only gates and loops"),
        ("ctrl(2) @ x q[0], q[1];", "3 qubits"),
        ("x q[0:3];", "out of bounds"),
        ("for int i in [0:1000000000] x q[0];", "limit on OpenQASM size"),
        ("qubit[9999] r; for int i in [0:9] for int j in [0:9] reset r;", "limit on OpenQASM size"),
        ("pow(1000000000) @ ccx q[0], q[1], q[2];", "limit on OpenQASM size"),
        (f"qubit[6] r; {SIX} for int i in [0:99999] pow(1.0/(i+1)) @ g {SIX_QUBITS};", "limit on OpenQASM size"),
        ("qubit[10 ** 9] r;", "limit on OpenQASM size"),
        ("const int n = 9 ** 9 ** 9;", "limit on number size"),
        ("if (true) " * 400 + "x q;", "limit on nesting"),
        ("{" * 400 + "}" * 400, "limit on nesting"),
        ("bit[40] e; bit[40] f; if (e == f) x q;", "limit on a test on outcomes"),
    ],
    ids=lambda value: value[:20],
)
def test_the_rest_is_refused_by_name_and_line(line, message, write, command):
    result = command("convert", write("c.qasm", HEAD + line), "-")
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert "c.qasm:5:" in result.err


@pytest.mark.filterwarnings("ignore:the parameter")
def test_inputs_are_parameters(write):
    theta, (a, b), circuit = Parameter("θ"), ParameterVector("v", 2), QuantumCircuit(3)
    circuit.u(theta, a, 0.3, 0), circuit.rx(2 * a - b, 1), circuit.rz(-theta / 3, 2), circuit.cp(b + 1, 0, 2)
    circuit.cry(a, 2, 1), circuit.rzz(b, 0, 1), circuit.cu(a, b, theta, a, 1, 0), circuit.rxx(theta, 1, 2)
    more = "ctrl @ gphase(θ) q[1]; pow(2) @ ry(θ) q[0]; inv @ rx(θ) q[2];"
    ours = qdt.load(write("c.qasm", qasm3.dumps(circuit) + more))
    circuit.p(theta, 1), circuit.ry(2 * theta, 0), circuit.rx(-theta, 2)
    assert set(ours.parameters) == {"theta", "_v_0_", "_v_1_"}
    assert qdt.parse(str(ours)).parameters == ours.parameters
    bound = qdt.expand(ours, to="cz").bind(theta=0.4, _v_0_=-1.1, _v_1_=2.5)
    expected = matrix_of(circuit.assign_parameters({theta: 0.4, a: -1.1, b: 2.5}))
    assert np.allclose(bound.to_cirq().unitary(), expected, atol=1e-10)


def test_an_input_that_is_set_is_a_number(write, command):
    body = "rz(sin(θ)) q[0]; pow(θ) @ x q[1]; int k = θ * 4; h q[k]; for int i in [1:n] s q[0];"
    opened = write("a.qasm", f"{HEAD}input float θ; input uint[2] n; {body}")
    fixed = write("b.qasm", f"{HEAD}const float θ = 0.5; const int n = 3; {body}")
    assert command("equiv", opened, fixed, "--set", "theta=1/2", "--set", "n=3").code == 0
    assert command("equiv", opened, fixed, "--set", "theta=0.6", "--set", "n=3").code == 1
    for wrong in ("n=4", "n=0.5", "n=[1]"):
        assert command("count", opened, "--set", "theta=1", "--set", wrong).code == 2


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("x q[2:1];", "is empty"),
        ("for int i in [0:3] x q[-2:0];", "is empty"),
        ("reset q[0:-1:2];", "is empty"),
        ("U(pi, 0, pi) q[0]; gphase(-pi/2);", "Qiskit's phase"),
        ("gate g a { gphase(1); u2(0, 1) a; } g q;", "Qiskit's phase"),
    ],
)
def test_a_doubtful_form_gets_one_warning(line, warning, write):
    with pytest.warns(UserWarning, match=warning) as caught:
        qdt.load(write("c.qasm", HEAD + line))
    assert ["c.qasm:5:" in str(each.message) for each in caught] == [True]


@pytest.mark.filterwarnings("error")
def test_qiskits_own_cu1_and_cu3_get_no_warning(write):
    circuit = QuantumCircuit(2)
    circuit.append(CU1Gate(0.3), [0, 1]), circuit.append(CU3Gate(0.3, 0.5, 0.7), [1, 0])
    assert np.allclose(qdt.load(write("c.qasm", qasm3.dumps(circuit))).to_cirq().unitary(), matrix_of(circuit))
