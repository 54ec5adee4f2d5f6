import cirq
import numpy as np
import pytest

import qudit_dsl as qdt
from tests.formats.cases import permutation_matrix
from tests.formats.cirq.test_circuits import PLUS, X01, A, B, C, D, close

SPARE = cirq.LineQid(9, 3)
TOFFOLI = X01(C).controlled_by(A, B)
PHASE = cirq.ZPowGate(dimension=3, exponent=0.3)(D).controlled_by(A, B, C)


def widest(circuit):
    return max(len(operation.qubits) for operation in circuit.all_operations())


def pairs(circuit):
    return sum(len(operation.qubits) == 2 for operation in circuit.all_operations())


def test_the_transformer_expands_on_the_users_own_qids():
    qids = [cirq.GridQid(0, 1, dimension=3), cirq.NamedQid("a b", 3), cirq.LineQid(7, 3), cirq.NamedQid("t", 3)]
    small = (PLUS**0.5)(qids[0]).with_tags("mine")
    circuit = cirq.Circuit(small, PLUS(qids[3]).controlled_by(*qids[:3], control_values=[0, (1, 2), 2]))
    flat = qdt.cirq_expand(circuit)
    assert (widest(flat), flat.all_qubits()) == (2, set(qids))
    assert small in flat.all_operations()
    assert close(flat.unitary(), circuit.unitary())


def test_the_transformer_uses_a_clean_qid():
    *controls, target, spare = cirq.LineQid.range(5, dimension=3)
    circuit = cirq.Circuit(X01(target).controlled_by(*controls, control_values=[0] * 3))
    flat = qdt.cirq_expand(circuit, clean=[spare])
    assert pairs(flat) < pairs(qdt.cirq_expand(circuit))
    expected = permutation_matrix(3, 5, lambda a, b, c, t, s: (a, b, c, t if a or b or c else [1, 0, 2][t], s))
    assert close(flat.unitary()[:, ::3], expected[:, ::3])


@pytest.mark.parametrize("between", [[], [cirq.IdentityGate(qid_shape=(3,))(A)]])
def test_a_busy_clean_qid_is_not_taken_for_zero(between):
    spare = cirq.LineQid(4, 3)
    mark = cirq.ControlledOperation([A], PLUS(spare), [0])
    toffoli = X01(D).controlled_by(A, B, C, control_values=[0] * 3)
    circuit = cirq.Circuit(mark, between, toffoli, between, mark**-1)
    assert close(qdt.cirq_expand(circuit, clean=[spare]).unitary()[:, ::3], circuit.unitary()[:, ::3])


def test_the_transformer_leaves_measurements_qubits_and_ignored_tags():
    toffoli = X01(C).controlled_by(A, B)
    kept = [toffoli.with_tags("keep"), cirq.CCX(*cirq.NamedQubit.range(3, prefix="b")), cirq.measure(A, B, C)]
    circuit = cirq.Circuit(cirq.CircuitOperation(cirq.FrozenCircuit(toffoli)), kept)
    flat = qdt.cirq_expand(circuit, context=cirq.TransformerContext(tags_to_ignore=("keep",)))
    assert {operation for operation in flat.all_operations() if len(operation.qubits) > 2} == set(kept)
    assert pairs(flat) > 0


def test_the_transformer_says_why_it_cannot():
    a, b, t = cirq.LineQid.range(3, dimension=4)
    swap = cirq.MatrixGate(np.eye(4)[[1, 0, 2, 3]], qid_shape=(4,))
    with pytest.raises(qdt.QuditError, match=r"(?s)odd permutation.*clean=\[qid\]"):
        qdt.cirq_expand(cirq.Circuit(swap(t).controlled_by(a, b)))


def test_qutrits_control_a_qubit():
    circuit = cirq.Circuit(cirq.X(cirq.LineQubit(5)).controlled_by(A, B, control_values=[2, 0]))
    flat = qdt.cirq_expand(circuit)
    assert widest(flat) == 2
    assert close(flat.unitary(), circuit.unitary())


def test_what_is_not_expanded_stays_in_its_moment():
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(PLUS(A), X01(B).controlled_by(C)), repetitions=3)
    before = [cirq.Moment(PLUS(A)), cirq.Moment(), cirq.Moment(PLUS(B), cirq.wait(SPARE, nanos=5)), cirq.Moment(loop)]
    after = [cirq.Moment(cirq.wait(A, B, C, nanos=5)), cirq.Moment(PLUS(D))]
    flat = qdt.cirq_expand(cirq.Circuit(*before, cirq.Moment(TOFFOLI.with_tags("mine")), *after), clean=[SPARE])
    assert (flat.moments[:4], flat.moments[-2:]) == (before, after)
    assert {operation.tags for operation in flat[4:-2].all_operations()} == {("mine",)}
    assert widest(flat[4:-2]) == 2


def test_the_logger_hears_of_it():
    heard = []

    class Logger(cirq.TransformerLogger):
        def register_initial(self, circuit, transformer_name):
            heard.append((circuit, transformer_name))

        register_final = register_initial

    circuit = cirq.Circuit(TOFFOLI)
    flat = qdt.cirq_expand(circuit, context=cirq.TransformerContext(logger=Logger()))
    assert heard == [(circuit, "cirq_expand"), (flat, "cirq_expand")]


def test_a_measured_qid_is_borrowed_only_if_there_is_no_other():
    a, b, c, d, e = cirq.LineQid.range(5, dimension=4)
    wide = cirq.MatrixGate(np.eye(4)[[1, 0, 2, 3]], qid_shape=(4,))(e).controlled_by(b, c)
    for measured, idle in ((a, d), (d, a)):
        first = cirq.Moment(cirq.measure(measured), cirq.IdentityGate(qid_shape=(4,))(idle))
        assert qdt.cirq_expand(cirq.Circuit(first, cirq.Moment(wide))).are_all_measurements_terminal()
    assert widest(qdt.cirq_expand(cirq.Circuit(cirq.Moment(cirq.measure(a)), cirq.Moment(wide)))) == 2


def test_an_ignored_tag_holds_inside_a_controlled_subcircuit():
    body = cirq.FrozenCircuit(X01(C).controlled_by(B).with_tags("keep"), PLUS(B).controlled_by(C))
    circuit = cirq.Circuit(cirq.ControlledOperation([A], cirq.CircuitOperation(body), [2]))
    flat = qdt.cirq_expand(circuit, context=cirq.TransformerContext(tags_to_ignore=("keep",)))
    assert [operation.tags for operation in flat.all_operations() if len(operation.qubits) > 2] == [("keep",)]
    assert close(flat.unitary(), circuit.unitary())


@pytest.mark.parametrize("level", [0, 1])
def test_each_part_carries_the_classical_condition(level):
    start = [PLUS(A), PLUS(B), [PLUS(D)] * level, cirq.measure(D, key="m")]
    flat = qdt.cirq_expand(cirq.Circuit(start, TOFFOLI.with_classical_controls("m"), cirq.measure(C, key="t")))
    assert widest(flat) == 2
    assert cirq.Simulator().run(flat).measurements["t"] == [[level]]


def test_a_clean_qid_is_clean_again_after_a_reset():
    compute = PLUS(SPARE).controlled_by(A, B)
    once = [compute, cirq.measure(SPARE, key="m"), cirq.ResetChannel(3)(SPARE)]
    circuit = cirq.Circuit(PLUS.on_each(A, B), *map(cirq.Moment, [*once, PHASE]))
    flat = qdt.cirq_expand(circuit, clean=[SPARE])
    assert cirq.Simulator().run(flat).measurements["m"] == [[1]]
    apart = [qdt.cirq_expand(cirq.Circuit(part), clean=[SPARE]) for part in (compute, PHASE)]
    assert pairs(flat) <= sum(map(pairs, apart))


def test_a_clean_qid_is_clean_again_once_that_is_proved():
    mark = cirq.ControlledOperation([A], PLUS(SPARE), [0])
    circuit = cirq.Circuit(map(cirq.Moment, [mark, X01(B).controlled_by(SPARE), mark**-1, PHASE]))
    flat = qdt.cirq_expand(circuit, clean=[SPARE])
    assert flat[:3] == circuit[:3]
    assert pairs(flat) == 3 + pairs(qdt.cirq_expand(cirq.Circuit(PHASE), clean=[SPARE]))
    assert close(flat.unitary()[:, ::3], circuit.unitary()[:, ::3])


def test_a_wrong_rule_is_caught_after_other_gates_were_proved(write):
    rule = "rule wrong { qudit a, b, c, t; X(0,1) t if a == 1 and b == 1 and c == 1 => X(0,1) t if a == 1 }"
    circuit = cirq.Circuit(map(cirq.Moment, [TOFFOLI, PLUS(A), X01(D).controlled_by(A, B, C)]))
    with pytest.raises(qdt.RefutedError, match="`wrong` is wrong"):
        qdt.cirq_expand(circuit, rules=[write("wrong.qdr", rule), "best"])
