"""Measurements in Cirq, whose simulator is the judge, and in the formats that hold only closing ones."""

from collections import defaultdict

import cirq
import numpy as np
import pytest
import sympy

import qudit_dsl as qdt
from tests.densities import random_program

A, B, C = cirq.LineQid.range(3, dimension=3)
PLUS = cirq.XPowGate(dimension=3)
FOURIER = cirq.MatrixGate(np.exp(2j * np.pi * np.outer(range(3), range(3)) / 3) / 3**0.5, qid_shape=(3,))


def sampled(circuit, keys, shots=60):
    """How often Cirq's simulator ends with each row of digits. A key that is never measured gives 0."""
    records, counts = cirq.Simulator(seed=0).run(circuit, repetitions=shots).records, defaultdict(float)
    for shot in range(shots):
        counts[tuple([int(d) for key in keys for d in (records[key][shot, -1] if key in records else [0])])] += (
            1 / shots
        )
    return counts


def assert_alike(counts, probabilities, shots=60):
    assert counts.keys() <= probabilities.keys()
    assert all(abs(counts[key] - p) <= 4.5 * (p * abs(1 - p) / shots) ** 0.5 + 1e-9 for key, p in probabilities.items())


@pytest.mark.parametrize("seed", range(8))
def test_cirqs_simulator_gives_our_outcomes(seed, write):
    lines = [
        line for line in random_program(seed, 12).splitlines() if not (line.startswith("measure") and " if " in line)
    ]
    circuit = qdt.parse("\n".join(lines).replace("qudit a: 2", "qudit a") + "\nmeasure c into m")
    circuit.save("c.json")
    assert cirq.read_json("c.json") == circuit.to_cirq()
    assert_alike(sampled(circuit.to_cirq(), "mn"), qdt.outcomes(circuit, "000"))
    assert qdt.equiv(circuit, qdt.load("c.json"))


M = sympy.IndexedBase("m")


@pytest.mark.parametrize(
    "condition",
    [
        "m",
        sympy.Eq(sympy.Symbol("m"), 5),
        sympy.Symbol("m") > 3,
        sympy.Eq(M[0] + M[1], 2),
        sympy.Or(sympy.Eq(M[1], 2), sympy.Eq(M[0], 0)),
        cirq.BitMaskKeyCondition("m", bitmask=2, target_value=2, equal_target=True),
    ],
    ids=str,
)
def test_a_condition_on_a_key_of_two_qutrits(condition, write):
    theirs = cirq.Circuit(FOURIER(A), FOURIER(B), cirq.measure(B, A, key="m"), cirq.reset(A))
    theirs += [
        PLUS(C).controlled_by(A, control_values=[0]).with_classical_controls(condition),
        cirq.measure(C, key="c"),
    ]
    ours = qdt.load(write("c.json", cirq.to_json(theirs)))
    assert (ours, list(ours.outcomes)) == (qdt.from_cirq(theirs), ["m[0]", "m[1]", "c"])
    expected = qdt.outcomes(ours, "000")
    for circuit in (theirs, qdt.expand(ours).to_cirq()):
        assert cirq.measurement_key_names(circuit) == {"m", "c"}
        assert_alike(sampled(circuit, "mc", 40), expected, 40)


def test_a_repeated_subcircuit_keeps_its_keys_apart():
    body = cirq.FrozenCircuit(PLUS(A), cirq.measure(A, key="k"), PLUS(B).with_classical_controls("k"))
    theirs = cirq.Circuit(cirq.CircuitOperation(body, repetitions=3, use_repetition_ids=True), cirq.measure(B, key="b"))
    with pytest.warns(UserWarning, match="keep its name"):
        ours = qdt.from_cirq(theirs)
    assert qdt.outcomes(ours, "00") == {(1, 2, 0, 2): 1}
    assert sampled(ours.to_cirq(), ["0:k", "1:k", "2:k", "b"], 1) == {(1, 2, 0, 2): 1}


def test_no_key_reaches_sympy_as_text(write, tmp_path):
    code = "open('ran', 'w')"
    steps = [cirq.measure(A, key=code), PLUS(B).with_classical_controls(sympy.Symbol(code) > 0)]
    with pytest.warns(UserWarning, match="keep its name"):
        assert len(qdt.load(write("c.json", cirq.to_json(cirq.Circuit(steps)))).outcomes) == 1
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(steps), parent_path=("p",))
    with pytest.raises(qdt.QuditError, match="SympyCondition"):
        qdt.load(write("c.json", cirq.to_json(cirq.Circuit(inner))))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("lines", "way", "message"),
    [
        ("measure a into m; measure b into n if m == 1", "c.json", "Cirq cannot hold a measurement under a test"),
        ("measure a into m; measure e into m", "c.json", "wires of different dimensions"),
        ("measure a into m; H b if m == 1", "c.qasm", "DITQASM cannot hold a test on an outcome"),
        ("measure a into m; H a", "to_mqt", "MQT cannot hold a measurement that a gate follows"),
        ("reset a", "to_bqskit", "BQSKit cannot hold a reset"),
    ],
)
def test_a_format_refuses_what_it_cannot_hold(lines, way, message, tmp_path):
    circuit = qdt.parse(f"dim 3; qudit a, b, e: 2; outcome m, n\n{lines}")
    with pytest.raises(qdt.QuditError, match=f"(?s){message}.*<text>:2:"):
        circuit.save(tmp_path / way) if "." in way else getattr(circuit, way)()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("digit", [0, 1])
@pytest.mark.parametrize("again", [False, True])
def test_a_key_with_one_tested_digit_comes_back_whole(digit, again, write):
    theirs = cirq.Circuit(FOURIER(A), FOURIER(B), cirq.measure(A, B, key="m"))
    theirs += [PLUS(C).with_classical_controls(sympy.Eq(M[digit], 1)), cirq.measure(C, key="c")]
    theirs += [cirq.measure(A, B, key="m")] * again
    ours = qdt.from_cirq(theirs)
    ours.save("c.json")
    for back in (ours.to_cirq(), cirq.read_json("c.json"), qdt.expand(ours, to="cz").to_cirq()):
        assert cirq.measurement_key_names(back) == {"m", "c"}
        assert all(row[2] == (row[digit] == 1) for row in sampled(back, "mc", 20))
