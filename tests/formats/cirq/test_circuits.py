import json
import subprocess
import sys

import cirq
import numpy as np
import pytest
import sympy

import qudit_dsl as qdt
from tests.formats.cases import ANCILLAS, CASES, HAAR

A, B, C, D = cirq.LineQid.range(4, dimension=3)
PLUS = cirq.XPowGate(dimension=3)
X01 = cirq.MatrixGate(np.eye(3)[[1, 0, 2]], qid_shape=(3,))
each_case = pytest.mark.parametrize(("text", "expected"), CASES.values(), ids=CASES)


def close(first, second):
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=1e-11)


@each_case
def test_cirq_computes_the_same_matrix(text, expected, tmp_path):
    circuit = qdt.parse(text)
    circuit.save(tmp_path / "c.json")
    assert close(circuit.to_cirq().unitary(), expected)
    assert close(cirq.read_json(tmp_path / "c.json").unitary(), expected)


@each_case
def test_a_round_trip_keeps_the_meaning(text, expected, tmp_path):
    circuit = qdt.parse(text)
    circuit.save(tmp_path / "c.json")
    for back in (qdt.load(tmp_path / "c.json"), qdt.from_cirq(circuit.to_cirq())):
        assert back.wires == circuit.wires
        assert close(qdt.parse(str(back)).to_cirq().unitary(), expected)


def test_wire_i_is_line_qid_i_and_the_first_is_most_significant():
    exported = qdt.parse("dim 3; qudit x[3]; X(+2) x[0]; X(+1) x[2]").to_cirq()
    assert sorted(exported.all_qubits()) == [A, B, C]
    assert np.argmax(abs(cirq.Simulator().simulate(exported).final_state_vector)) == 2 * 9 + 1


def test_names_and_ancilla_kinds_survive(write, command):
    write("a.qdt", ANCILLAS)
    assert command("convert", "a.qdt", "a.json").code == 0
    assert qdt.load("a.json") == qdt.load("a.qdt")
    assert command("equiv", "a.qdt", "a.json").code == 0
    assert command("run", "a.json", "0,0,0").out == "0,0,1,0,0,0,0,0\n"
    assert command("check", "a.json").code == 0
    assert command("count", "a.json").out == command("count", "a.qdt").out
    with open("a.json") as stream:
        assert command("convert", "-", "-", stdin=stream.read()).out == str(qdt.load("a.qdt"))


def test_an_expansion_comes_back_gate_for_gate(write, command):
    write("t.qdt", "dim 3; qudit x[4], t; clean c; X(0,1) t if x == 0")
    for target in ("g", "clifford+t"):
        assert command("expand", "t.qdt", "--to", target, "-o", "flat.json").code == 0
        assert str(qdt.load("flat.json")) == command("expand", "t.qdt", "--to", target).out


@pytest.mark.parametrize(
    "gate",
    [
        "dim 3; qudit x[100], c; exchange([i % 3 for i in range(100)], [i % 2 for i in range(100)]) x if c == 1",
        "dim 3; qudit x[50], t; X(0,1) t if x in [0, 2]",
        "dim 3; qudit x[6]; perm(v -> (v + 1) % 4 if v < 4 else v) x",
        "dim 17; qudit t, s, c; X(-s) t if c == 3",
    ],
)
def test_wide_gates_need_no_giant_matrix(gate, tmp_path):
    circuit = qdt.parse(gate)
    circuit.save(tmp_path / "wide.json")
    assert (tmp_path / "wide.json").stat().st_size < 300_000
    assert qdt.equiv(circuit, qdt.load(tmp_path / "wide.json"))
    assert qdt.from_cirq(circuit.to_cirq()) == qdt.load(tmp_path / "wide.json")


def test_our_json_needs_no_cirq(write):
    script = (
        "import sys, qudit_dsl as qdt; sys.modules['cirq'] = None\n"
        "circuit = qdt.parse('dim 3; qudit a, b; H a if b == 1'); circuit.save('c.json')\n"
        "assert qdt.load('c.json') == circuit; circuit.to_cirq()"
    )
    errors = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "QuditError: error: `to_cirq` needs the package cirq" in errors
    assert "qudit-dsl[cirq]" in errors


@pytest.mark.parametrize(
    ("operation", "line"),
    [
        (PLUS(A), "X(+1) q[0]"),
        (PLUS(A) ** -1, "X(-1) q[0]"),
        (cirq.ZPowGate(dimension=3)(A), "Z q[0]"),
        (PLUS(A).controlled_by(B), "X(+1) q[0] if q[1] == 1"),
        (X01(B).controlled_by(A, control_values=[(2, 0)]), "X(0,1) q[1] if q[0] is even"),
        (cirq.global_phase_operation(1j).controlled_by(A, control_values=[2]), "phase(2, pi/2) q[0]"),
        (cirq.XPowGate(dimension=7)(cirq.NamedQid("top", 7)) ** 3, "X(+3) top"),
        (cirq.X(cirq.NamedQubit("if")), "X(0,1) _if"),
        (PLUS(C).controlled_by(A), "X(+1) line_2 if q[0] == 1"),
        (cirq.X(cirq.GridQubit(1, -2)), "X(0,1) grid_1_m2"),
    ],
)
def test_gates_come_in_exact(operation, line):
    assert str(qdt.from_cirq(cirq.Circuit(operation))).splitlines()[2:] == [line]


QUBITS = cirq.LineQubit.range(3)
LOOP = cirq.FrozenCircuit(PLUS(A) ** 0.5, X01(B).controlled_by(A))
FOREIGN = {
    "nearly a permutation": [PLUS(A) ** (1 + 1e-9)],
    "phases": [cirq.global_phase_operation(1j), cirq.XPowGate(dimension=3, global_shift=0.25)(A)],
    "a matrix": [cirq.MatrixGate(HAAR, qid_shape=(3, 3))(C, A).controlled_by(B, control_values=[0])],
    "sums of products": [PLUS(B).controlled_by(C, A, control_values=cirq.SumOfProducts([(0, 1), (2, 2)]))],
    "a subcircuit": [cirq.CircuitOperation(LOOP, repetitions=-2, qubit_map={A: D}).with_tags("x")],
    "a grid": [X01(cirq.GridQid(1, 0, dimension=3)).controlled_by(cirq.GridQid(0, 5, dimension=3))],
    "gaps": [cirq.ControlledOperation([D], X01(A), [2])],
    "qubits": [cirq.H(QUBITS[1]), cirq.CCZ(*QUBITS), cirq.Y(QUBITS[0]), cirq.ISWAP(*QUBITS[:2]), cirq.CCX(*QUBITS)],
}


@pytest.mark.parametrize("operations", FOREIGN.values(), ids=FOREIGN)
def test_cirqs_own_circuits_keep_their_matrix(operations, tmp_path):
    circuit = cirq.Circuit(operations)
    cirq.to_json(circuit, tmp_path / "c.json")
    assert close(qdt.from_cirq(circuit).to_cirq().unitary(), circuit.unitary())
    assert qdt.load(tmp_path / "c.json") == qdt.from_cirq(circuit)


def test_wires_that_were_moved_keep_their_kinds():
    exported = qdt.parse("dim 3; qudit x[2]; clean c").to_cirq()
    moved = qdt.from_cirq(exported.transform_qubits({B: C, C: B}))
    assert moved.wires == {"x[0]": "qudit", "c": "clean", "_x_1": "qudit"}


@pytest.mark.parametrize(
    ("operations", "name"),
    [
        ([cirq.measure(A, invert_mask=(True,))], "invert mask"),
        ([cirq.measure_single_paulistring(cirq.X(QUBITS[0]))], "measurement"),
        ([cirq.depolarize(0.1)(QUBITS[0])], "noise"),
        ([PLUS(A) ** (sympy.Symbol("t") ** 2)], "not linear in its symbols"),
        ([PLUS(A).with_classical_controls("m")], "tested before it is measured"),
        ([], "no qudits"),
    ],
)
def test_what_a_circuit_cannot_hold_is_refused_by_name(operations, name, write, command):
    with pytest.raises(qdt.QuditError, match=name):
        qdt.from_cirq(cirq.Circuit(operations))
    result = command("convert", write("c.json", cirq.to_json(cirq.Circuit(operations))), "-")
    assert (result.code, result.out) == (2, "")
    assert name in result.err


def edited(old, new):
    text = json.dumps(json.loads(cirq.to_json(cirq.Circuit(cirq.ControlledOperation([A], X01(B), [2])))))
    assert old in text
    return text.replace(old, new, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"cirq_type": "Circuit",\n "moments": [}', "bad.json:2:14"),
        ("", "not JSON"),
        ("[1, 2]", "not a Cirq circuit"),
        ('{"gates": []}', "not a Cirq circuit"),
        ("[" * 100_000, "bad.json"),
        ('{"cirq_type": "Circuit", "moments": 3}', "no valid Cirq circuit"),
        (edited("[[2]]", "[[3]]"), "no valid Cirq circuit"),
        (edited('"x": 1', '"x": 0'), "no valid Cirq circuit"),
        (edited("[0.0, 1.0, 0.0]", "[0.0, 0.5, 0.0]"), "not unitary"),
        (edited("[0.0, 1.0, 0.0]", "[0.0, NaN, 0.0]"), "not a finite number"),
        (edited('"dimension": 3', '"dimension": 1000000000'), "limit on dimension"),
        (edited("MatrixGate", "HomeMadeGate"), "HomeMadeGate"),
    ],
    ids=lambda value: value[-20:],
)
def test_damaged_json_gets_a_message(text, message, write, command):
    result = command("draw", write("bad.json", text))
    assert result.code == 2
    assert message in result.err


def test_a_sympy_string_in_json_is_never_evaluated(write, tmp_path):
    formula = json.dumps({"cirq_type": "sympy.Add", "args": ["open('ran', 'w').write('x')", 1]})
    with pytest.raises(qdt.QuditError, match=r"symbol: `args` of sympy\.Add"):
        qdt.load(write("c.json", edited("1.0", formula)))
    assert not (tmp_path / "ran").exists()


T = sympy.Symbol("t")
OPEN = cirq.FrozenCircuit(cirq.rx(2 * T + 1)(QUBITS[0]), cirq.CZ(*QUBITS[:2]) ** (T**2 / 3))
PLAIN = [
    cirq.ms(0.3)(*QUBITS[:2]),
    -1j * cirq.X(QUBITS[0]) * cirq.Z(QUBITS[1]),
    (cirq.X(QUBITS[0]) * cirq.Y(QUBITS[2])) ** 0.3,
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XZ"), exponent_neg=0.2)(*QUBITS[:2]),
    cirq.DensePauliString("XIY", coefficient=1j)(*QUBITS),
    cirq.PhasedFSimGate(0.1, 0.2, 0.3)(*QUBITS[:2]),
    cirq.SingleQubitCliffordGate.X_sqrt(QUBITS[0]),
    cirq.CliffordGate.CNOT(*QUBITS[:2]),
    cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False)(*QUBITS[:2]),
    cirq.circuits.qasm_output.QasmUGate(0.1, 0.2, 0.3)(QUBITS[0]),
    cirq.UniformSuperpositionGate(3, 2)(*QUBITS[:2]),
    cirq.inverse(cirq.qft(*QUBITS)),
    cirq.SWAP(*QUBITS[:2]).with_tags(cirq.RoutingSwapTag(), cirq.VirtualTag(), "mine"),
    cirq.wait(QUBITS[0], nanos=5),
]


@pytest.mark.parametrize(
    ("operation", "meant"),
    [
        *((operation, operation) for operation in PLAIN),
        (cirq.rx(sympy.pi / 2)(QUBITS[0]), cirq.rx(np.pi / 2)(QUBITS[0])),
        (PLUS(A) ** (sympy.sqrt(2) + sympy.Rational(1, 3)), PLUS(A) ** (2**0.5 + 1 / 3)),
        (cirq.CircuitOperation(OPEN, param_resolver={T: 0.3}), cirq.resolve_parameters(OPEN, {T: 0.3})),
        (
            [cirq.CircuitOperation(OPEN, param_resolver={"t": value}) for value in (2, sympy.pi / 4)],
            [cirq.resolve_parameters(OPEN, {T: value}) for value in (2, np.pi / 4)],
        ),
    ],
)
def test_every_gate_with_a_value_is_read_from_objects_and_json(operation, meant, write):
    circuit = cirq.Circuit(operation)
    for ours in (qdt.from_cirq(circuit), qdt.load(write("c.json", cirq.to_json(circuit)))):
        assert close(ours.to_cirq().unitary(), cirq.Circuit(meant).unitary())


def test_no_gate_of_cirq_is_left_out_of_json():
    from cirq.json_resolver_cache import _class_resolver_dictionary

    from qudit_dsl.formats.cirq.safe_loading import _HARMLESS

    kinds = {name: kind for name, kind in _class_resolver_dictionary().items() if isinstance(kind, type)}
    gates = [name for name, kind in kinds.items() if issubclass(kind, cirq.Gate | cirq.Operation) or "Tag" in name]
    left = {name for name in gates if not _HARMLESS.fullmatch(name) and not name.endswith("Channel")}
    refused = {"BooleanHamiltonianGate", "PauliMeasurementGate", "While", "SetVariable", "CallFunctionOperation"}
    assert left == refused & kinds.keys()


@pytest.mark.parametrize("field", ["rads", "exponent", "args", "param_dict", "approx", "repetitions"])
def test_no_field_hands_text_to_sympy(field, write, tmp_path):
    code = "open('ran', 'w').write('x')"

    def planted(fields):
        return (
            fields | {field: {"args": [code, 2], "param_dict": [["t", code]]}.get(field, code)}
            if field in fields
            else fields
        )

    text = cirq.to_json(cirq.Circuit(cirq.CircuitOperation(OPEN, param_resolver={T: sympy.Symbol("s") * 0.5})))
    with pytest.raises(qdt.QuditError, match="symbol"):
        qdt.load(write("c.json", json.dumps(json.loads(text, object_hook=planted))))
    assert not (tmp_path / "ran").exists()


def test_compressed_json_is_read(write, command):
    circuit = cirq.Circuit(PLUS(A).controlled_by(B))
    packed = cirq.to_json_gzip(circuit)
    assert qdt.load(write("c.json.gz", packed)) == qdt.from_cirq(circuit)
    assert "compressed with gzip, and damaged" in command("draw", write("d.json.gz", packed[:40])).err
    assert command("convert", "c.json.gz", "e.json.gz").code == 2


def test_a_list_of_circuits_is_named(write, command):
    result = command("draw", write("c.json", cirq.to_json([cirq.Circuit(PLUS(A))])))
    assert (result.code, "is a list, and one circuit is needed" in result.err) == (2, True)


def test_a_matrix_that_is_not_unitary_names_its_operation():
    gate = cirq.MatrixGate(np.diag([1, 2, 1]), qid_shape=(3,), unitary_check=False)
    with pytest.raises(qdt.QuditError, match=r"(?s)not unitary.*Cirq's MatrixGate on q\(1\)"):
        qdt.from_cirq(cirq.Circuit(PLUS(A), cirq.CircuitOperation(cirq.FrozenCircuit(gate(B).controlled_by(A)))))


@pytest.mark.parametrize(
    "qids",
    [
        [cirq.LineQid(x, 3) for x in (2, 5, 9)],
        [cirq.GridQid(1, 0, dimension=3), cirq.LineQubit(4), cirq.NamedQid("a b", 3)],
        [cirq.NamedQid("a", 3), *(cirq.ops.CleanQubit(number, 3) for number in (1, 4))],
    ],
)
@pytest.mark.filterwarnings("ignore:not every name")
def test_objects_come_back_on_their_own_qids(qids):
    theirs = cirq.Circuit(X01(qids[0]).controlled_by(*qids[1:]))
    ours = qdt.from_cirq(theirs)
    assert [qid.x for qid in sorted(ours.to_cirq().all_qubits())] == [0, 1, 2]
    for back in (ours.to_cirq(own_qids=True), qdt.expand(ours).to_cirq(own_qids=True)):
        assert back.all_qubits() == set(qids)
        assert close(back.unitary(), theirs.unitary())


@pytest.mark.parametrize(
    ("new", "code", "said"),
    [
        ('["qudit_dsl: claen c"]', 2, "damaged"),
        ('["qudit_dsl: clean c["]', 2, "damaged"),
        ('["qudit_dsl clean c"]', 2, "damaged"),
        ('["qudit-dsl: clean c"]', 2, "damaged"),
        ('"qudit_dsl: clean c"', 2, "damaged"),
        ("[]", 0, "LineQid(1) has no tag"),
        ("[7]", 0, "LineQid(1) has no tag"),
        ('["qudit_dsl: clean c", "qudit_dsl: qudit c"]', 0, "tags that disagree"),
        ('["qudit_dsl: clean t"]', 0, "several qids would be called `t`"),
    ],
)
def test_a_damaged_tag_is_not_lost_in_silence(new, code, said, write, command, tmp_path):
    qdt.parse("dim 3; qudit t; clean c").save("c.json")
    text = (tmp_path / "c.json").read_text().replace('["qudit_dsl: clean c"]', new)
    result = command("draw", write("c.json", text))
    assert (result.code, said in result.err) == (code, True)


def test_json_has_no_dimension_or_constants_to_set(write):
    qdt.parse("dim 3; qudit t").save("c.json")
    assert qdt.load("c.json", dim=3).dim == 3
    with pytest.raises(qdt.QuditError, match="has d = 3, not 5"):
        qdt.load("c.json", dim=5)
    with pytest.raises(qdt.QuditError, match="no `let k`"):
        qdt.load("c.json", k=2)


@pytest.mark.parametrize(
    "qids",
    [
        [cirq.GridQid(row, 2, dimension=3) for row in (0, 4, 7)],
        [cirq.NamedQid(name, 3) for name in ("a b", "if", "x[1]")],
        [cirq.LineQid(x, 3) for x in (-2, 5, 6)],
    ],
)
def test_json_comes_back_on_the_same_qids(qids, write, command):
    gate = X01(qids[0]).controlled_by(*qids[1:])
    write("c.json", cirq.to_json(cirq.Circuit(gate, cirq.measure(*qids[::-1], key="all"))))
    assert command("expand", "c.json", "-o", "flat.json").code == 0
    flat = cirq.read_json("flat.json")
    assert list(flat[-1]) == [cirq.measure(*qids[::-1], key="all")]
    assert close(flat.unitary(), cirq.Circuit(gate).unitary())
    assert command("expand", "c.json", "-o", "more.json", "--add", "clean c[2]", "--levels", 4).code == 0
    more = cirq.read_json("more.json").all_qubits()
    assert (len(more), {qid.with_dimension(4) for qid in qids} < more) == (5, True)
    assert command("equiv", "c.json", "more.json", "--levels", 4).code == 0


def test_a_single_precision_matrix_is_mended_with_a_note():
    gate = cirq.MatrixGate(HAAR.astype(np.complex64), qid_shape=(3, 3), unitary_check=False)
    with pytest.warns(UserWarning, match=r"nearest unitary, at a distance of \d.*e-08"):
        matrix = qdt.from_cirq(cirq.Circuit(gate(A, B))).to_cirq().unitary()
    assert close(matrix @ matrix.conj().T, np.eye(9))
    assert np.allclose(matrix, HAAR, rtol=0, atol=1e-6)


class Adder(cirq.ArithmeticGate):
    def __init__(self, size, factor=1):
        self.size, self.factor = size, factor

    def registers(self):
        return [3] * self.size, 2, [3] * self.size

    def with_registers(self, *registers):
        raise NotImplementedError

    def apply(self, total, constant, addend):
        return self.factor * total - constant * addend


def test_an_arithmetic_gate_is_read_as_its_table():
    qids = cirq.LineQid.range(8, dimension=3)
    expected = "dim 3; qudit q[8]; perm(v -> (v // 81 - 2 * v) % 81 * 81 + v % 81) q"
    assert qdt.from_cirq(cirq.Circuit(Adder(4)(*qids))) == qdt.parse(expected)
    small = cirq.Circuit(Adder(3)(*qids[:6]))
    assert close(qdt.from_cirq(small).to_cirq().final_state_vector(initial_state=500), np.eye(729)[17 * 27 + 14])
    assert small.final_state_vector(initial_state=500)[17 * 27 + 14] == 1
    with pytest.raises(qdt.QuditError, match="not reversible"):
        qdt.from_cirq(cirq.Circuit(Adder(4, factor=3)(*qids)))


def test_a_decomposition_that_allocates_is_named():
    class Allocating(cirq.Gate):
        def _qid_shape_(self):
            return (3,) * 8

        def _decompose_with_context_(self, qubits, context):
            (spare,) = context.qubit_manager.qalloc(1, dim=3)
            return [PLUS(spare).controlled_by(*qubits), PLUS(spare).controlled_by(*qubits) ** -1]

    with pytest.raises(qdt.QuditError, match="allocates qids of its own"):
        qdt.from_cirq(cirq.Circuit(Allocating()(*cirq.LineQid.range(8, dimension=3))))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("dim", "target"), [(3, "clifford+t"), (4, "sum"), (5, "sum"), (5, "cz"), (17, "sum")])
def test_cz_is_known_by_its_matrix(dim, target, sign, write):
    matrix = np.diag(np.exp(sign * 2j * np.pi * np.outer(range(dim), range(dim)).ravel() / dim))
    theirs = cirq.Circuit(cirq.MatrixGate(matrix, qid_shape=(dim, dim))(*cirq.LineQid.range(2, dimension=dim)[::sign]))
    flat = qdt.expand(qdt.load(write("c.json", cirq.to_json(theirs))) if dim < 9 else qdt.from_cirq(theirs), to=target)
    assert (flat.counts.two_qudit, "T " in str(flat)) == (1, False)
    assert close(flat.to_cirq().unitary(), matrix)


@pytest.mark.parametrize("exact", [np.eye(3), np.eye(3)[[1, 0, 2]], np.diag(np.exp(2j * np.pi * np.arange(3) / 3))])
def test_small_errors_of_many_gates_are_not_dropped(exact):
    """Each gate is within 1e-12 of an exact one, but together they are off by far more than the tolerance."""
    nearly, exactly = (
        cirq.Circuit([cirq.MatrixGate(exact @ np.diag([1, 1, np.exp(1j * angle)]), qid_shape=(3,))(A)] * 600)
        for angle in (8e-13, 0)
    )
    assert close(qdt.from_cirq(nearly).to_cirq().unitary(), nearly.unitary())
    assert not close(nearly.unitary(), exactly.unitary())
