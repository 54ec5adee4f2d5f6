import pickle
import sys

import numpy as np
import pytest
from bqskit.ir import Circuit
from bqskit.ir.gates import CSUMGate, HGate

import qudit_dsl as qdt
from tests.formats.cases import CASES, permutation_matrix
from tests.reference import toffoli


@pytest.mark.parametrize(("text", "expected"), CASES.values(), ids=CASES)
def test_bqskit_computes_the_same_matrix(text, expected):
    circuit = qdt.parse(text)
    exported = circuit.to_bqskit()
    assert exported.radixes == circuit.dims
    assert np.allclose(exported.get_unitary().numpy, expected, rtol=0, atol=1e-12)


def test_an_expansion_is_exact():
    exported = qdt.expand(qdt.parse("dim 3; qudit x[3], t; X(0,1) t if x == 0")).to_bqskit()
    assert max(operation.num_qudits for operation in exported) == 2
    assert np.array_equal(exported.get_unitary().numpy, permutation_matrix(3, 4, toffoli))


def test_gates_that_bqskit_has_are_named():
    text = "dim 3; qudit a, b; X(+a) b; X(-b) a; H a; inverse Z b; X(+1) a; X(0,2) b if a == 0; phase(0, 1) a"
    circuit = qdt.parse(text)
    names = [type(operation.gate).__name__.removesuffix("Gate") for operation in circuit.to_bqskit()]
    assert sorted(names) == ["CSUM", "Controlled", "Dagger", "Dagger", "Embedded", "H", "Shift"]
    assert np.allclose(circuit.to_bqskit().get_unitary().numpy, circuit.to_cirq().unitary(), rtol=0, atol=1e-12)


def test_a_wide_circuit_holds_only_its_gates_and_works_as_any_other():
    ours = qdt.expand(qdt.parse("dim 3; qudit x[210], t; clean c; X(0,1) t if x == 0")).to_bqskit()
    plain = Circuit(ours.num_qudits, ours.radixes)
    for operation in ours:
        plain.append(operation)
    assert max(len(vars(cycle).get("data", ())) for cycle in ours._circuit) == 0
    assert pickle.loads(pickle.dumps(ours)) == plain
    for circuit in (ours, plain):
        circuit.pop()
        circuit.insert_gate(5, HGate(3), 7)
        circuit.append_qudit(3)
        circuit.append_gate(CSUMGate(), [0, 212])
    assert ours == plain
    assert [ours[cycle] for cycle in range(9)] == [plain[cycle] for cycle in range(9)]


def test_a_wide_gate_is_refused():
    with pytest.raises(qdt.QuditError, match=r"(?s)51 wires.*Expand the circuit first"):
        qdt.parse("dim 3; qudit x[50], t; X(0,1) t if x == 0").to_bqskit()


def test_a_missing_package_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "bqskit", None)
    with pytest.raises(qdt.QuditError, match=r"qudit-dsl\[bqskit\]"):
        qdt.parse("dim 3; qudit t").to_bqskit()
