"""What we do not know of Cirq, or of a later Cirq, is expanded or refused by name, and never passed over."""

import json

import cirq
import pytest
import sympy

import qudit_dsl as qdt

A, B, C, D = cirq.LineQid.range(4, dimension=3)
PLUS = cirq.XPowGate(dimension=3)
WIDE = PLUS(C).controlled_by(A, B)
START = [PLUS(A), PLUS(B), PLUS(D), cirq.measure(D, key="m")]
END = cirq.measure(A, B, C, key="end")
since_1_8 = pytest.mark.skipif(not hasattr(cirq, "If"), reason="Cirq 1.8 needs Python 3.12")


class Mystery(cirq.Operation):
    def __init__(self, *qids, parts=None):
        self._qids, self._parts = qids, parts

    qubits = property(lambda self: self._qids)

    def with_qubits(self, *qids):
        return Mystery(*qids)

    def _decompose_(self):
        return self._parts


def ending(circuit):
    return cirq.Simulator(seed=0).run(circuit).measurements["end"].tolist()


def widest_gate(circuit):
    return max(len(op.qubits) for op in circuit.all_operations() if not cirq.is_measurement(op))


@pytest.mark.parametrize("wrap", [lambda op: op, lambda op: cirq.CircuitOperation(cirq.FrozenCircuit(op)).with_tags(1)])
def test_an_unknown_operation_is_refused_by_name(wrap):
    for read in (qdt.from_cirq, qdt.cirq_expand):
        with pytest.raises(qdt.QuditError, match="Mystery on"):
            read(cirq.Circuit(wrap(Mystery(A, B, C))))


def test_an_unknown_operation_is_opened_if_it_says_how():
    theirs = cirq.Circuit(START, Mystery(A, B, C, parts=[WIDE, cirq.reset(A)]), END)
    flat = qdt.cirq_expand(theirs)
    assert (widest_gate(flat), ending(flat)) == (2, [[0, 1, 1]])


def test_wide_noise_stays_with_a_note():
    theirs = cirq.Circuit(WIDE.with_probability(0.5))
    with pytest.warns(UserWarning, match="RandomGateChannel on .* is noise"):
        assert qdt.cirq_expand(theirs) == theirs


def test_a_measurement_stays_before_the_gate_that_tests_it_in_its_own_moment():
    theirs = cirq.Circuit(START[:3], cirq.Moment(START[3], WIDE.with_classical_controls("m")), cirq.Moment(END))
    assert ending(qdt.cirq_expand(theirs)) == ending(theirs) == [[1, 1, 1]]


@since_1_8
@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize("body", [[WIDE], [WIDE, PLUS(A)]])
def test_if_is_a_classical_control(value, body, write):
    condition = cirq.BitMaskKeyCondition("m", target_value=value, equal_target=True)
    theirs = cirq.Circuit(START, cirq.If(condition, *body).with_tags("mine"), END)
    flat = qdt.cirq_expand(theirs)
    assert (widest_gate(flat), ending(flat)) == (2, ending(theirs))
    for ours in (qdt.from_cirq(theirs), qdt.load(write("c.json", cirq.to_json(theirs)))):
        assert qdt.outcomes(ours, "0000") == {(1, *ending(theirs)[0]): 1}


@since_1_8
def test_while_is_refused_by_name_unless_it_can_stay(write):
    again = [PLUS(D), cirq.measure(D, key="m")]
    theirs = cirq.Circuit(START, cirq.While("m", WIDE, *again))
    nested = cirq.Circuit(START, cirq.If("m", cirq.While("m", WIDE)))
    for read in (qdt.from_cirq, qdt.cirq_expand, lambda circuit: qdt.load(write("c.json", cirq.to_json(circuit)))):
        for circuit in (theirs, nested):
            with pytest.raises(qdt.QuditError, match="of this kind: While"):
                read(circuit)
    narrow = cirq.Circuit(START, cirq.While("m", PLUS(A), PLUS(B), *again))
    assert qdt.cirq_expand(narrow) == narrow


@since_1_8
def test_variables_are_refused_by_name(write):
    t = sympy.Symbol("t")
    for name, operation in (
        ("SetVariable", cirq.SetVariable(t, sympy.Integer(1))),
        ("VariableLineQid", PLUS(cirq.VariableLineQid(t, dimension=3))),
    ):
        for read in (qdt.from_cirq, lambda circuit: qdt.load(write("c.json", cirq.to_json(circuit)))):
            with pytest.raises(qdt.QuditError, match=name):
                read(cirq.Circuit(PLUS(A), operation))


@since_1_8
def test_a_pauli_rotation_is_read_from_json(write):
    theirs = cirq.Circuit(cirq.PauliRotationGate(cirq.DensePauliString("XZ"), rads=0.3)(*cirq.LineQubit.range(2)))
    assert abs(qdt.load(write("c.json", cirq.to_json(theirs))).to_cirq().unitary() - theirs.unitary()).max() < 1e-12


def test_an_earlier_value_of_a_key_is_refused(write):
    theirs = cirq.Circuit(
        START, START[2:], PLUS(A).with_classical_controls(cirq.KeyCondition(cirq.MeasurementKey("m"), 0))
    )
    with pytest.raises(qdt.QuditError, match="classical control of this kind"):
        qdt.from_cirq(theirs)
    with pytest.raises(qdt.QuditError, match="`index` of KeyCondition"):
        qdt.load(write("c.json", cirq.to_json(theirs)))


@pytest.mark.parametrize(
    "circuit",
    [
        qdt.parse("dim 3; qudit a, b; H a if b == 1").to_cirq(),
        cirq.Circuit(START, cirq.CircuitOperation(cirq.FrozenCircuit(WIDE)).with_classical_controls("m")),
    ],
    ids=["read without Cirq", "read by Cirq"],
)
def test_an_unknown_field_of_any_type_is_refused_by_name(circuit, write):
    text, kinds = cirq.to_json(circuit), set()
    json.loads(text, object_hook=lambda fields: kinds.add(fields.get("cirq_type")))
    assert qdt.load(write("c.json", text)) == qdt.from_cirq(circuit)
    for kind in kinds - {None}:
        write("c.json", text.replace(f'"cirq_type": "{kind}"', f'"cirq_type": "{kind}", "inverted": true'))
        with pytest.raises(qdt.QuditError, match=f"`inverted` of {kind}"):
            qdt.load("c.json")
