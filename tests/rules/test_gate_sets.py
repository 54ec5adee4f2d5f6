"""Gate sets: their counts, and their output against Cirq's simulator."""

import random
import re

import cirq
import numpy as np
import pytest

import qudit_dsl as q
from tests.reference import gate_lines, matrix_of, named_matrix, toffoli_text

ISWAP = """
gate iswap a, b {
  let turned = [[1, 3], [3, 1]]
  unitary([[1j if [i, j] in turned else 1 * (i == j and i not in [1, 3]) for j in range(9)] for i in range(9)]) [a, b]
}
native gate iswap { qudit a, b; where d == 3; iswap a, b }
"""
ENTANGLERS = {"sum": r"X\([-+]\w+\) \w+", "cz": r"(inverse )?CZ \w+, \w+", "iswap": r"unitary\(.*\) \[\w+, \w+\]"}


@pytest.fixture(scope="module")
def sets(tmp_path_factory):
    (path := tmp_path_factory.mktemp("sets") / "iswap.qdr").write_text(ISWAP)
    return {"g": "g", "clifford+t": "clifford+t", "sum": "sum", "cz": "cz", "iswap": path}


def random_program(seed, dim, name):
    """The text, and the same circuit in Cirq's terms."""
    rng, qids, lines, operations = random.Random(seed), cirq.LineQid.range(3, dimension=dim), [], []
    shift, eye = np.roll(np.eye(dim), 1, axis=0), np.eye(dim)
    gates = {"X(+1)": shift, "X(0,1)": eye[[1, 0, *range(2, dim)]], "Z": named_matrix("Z", dim)}
    if name != "clifford+t":
        gates |= {"H": named_matrix("H", dim), "phase(1, 0.3)": np.diag(np.exp(0.3j * eye[1]))}
    for _ in range(3 if name == "iswap" else 6):
        target, *others = rng.sample(range(3), 3)
        if rng.random() < 0.25:
            lines.append(f"X(+{'abc'[others[0]]}) {'abc'[target]}")
            blocks = [np.linalg.matrix_power(shift, level) for level in range(dim)]
            operations.append(
                cirq.MatrixGate(cirq.block_diag(*blocks), qid_shape=(dim, dim))(qids[others[0]], qids[target])
            )
            continue
        head, tests = rng.choice(list(gates)), {wire: rng.randrange(dim) for wire in others[: rng.randrange(3)]}
        if name == "g" and dim % 2 == 0:
            tests = dict(list(tests.items())[:1])
        condition = " and ".join(f"{'abc'[wire]} == {level}" for wire, level in tests.items())
        lines.append(f"{head} {'abc'[target]}" + f" if {condition}" * bool(tests))
        operation = cirq.MatrixGate(gates[head], qid_shape=(dim,))(qids[target])
        operations.append(operation.controlled_by(*[qids[wire] for wire in tests], control_values=list(tests.values())))
    matrix = cirq.Circuit(operations).unitary(qubit_order=qids, qubits_that_should_be_present=qids)
    return f"dim {dim}\nqudit a, b, c\n" + "\n".join(lines), matrix


@pytest.mark.parametrize(
    ("name", "dim", "seed"),
    [(name, 3, seed) for name in ("g", "clifford+t", "sum", "cz") for seed in range(3)]
    + [("iswap", 3, 1), ("g", 4, 0), ("sum", 2, 0), ("cz", 2, 1), ("sum", 5, 2), ("cz", 6, 3)],
)
def test_a_random_program_agrees_with_cirq(sets, name, dim, seed):
    text, expected = random_program(seed, dim, name)
    flat = q.expand(q.parse(text), to=sets[name], minimize=("gates", "depth")[seed % 2])
    assert np.allclose(matrix_of(flat), expected, atol=1e-9)
    if name in ENTANGLERS:
        latest = {}
        for line in gate_lines(str(flat)):
            wires = re.findall(r"\b[abc]\b", line)
            if len(wires) == 2:
                assert re.fullmatch(ENTANGLERS[name], line)
            else:
                assert latest.get(wires[0]) != 1, "two gates in a row on one wire"
            latest.update(dict.fromkeys(wires, len(wires)))


@pytest.mark.parametrize("name", ["sum", "cz"])
@pytest.mark.parametrize(
    ("gate", "most"),
    [
        ("X(+a) b", 1),
        ("CZ a, b", 1),
        ("swap a, b", 3),
        ("X(0,1) b if a == 0", 3),
        ("phase(0, 1) b if a == 1; phase(2, 0.5) a if b == 0", 3),
        ("for _ in range(5) { H a; X(0,1) b if a == 1; X(+b) a; T b }", 6),
    ],
)
def test_counts_on_two_qutrits(name, gate, most):
    assert q.expand(q.parse(f"dim 3\nqudit a, b\n{gate}"), to=name).counts.two_qudit <= most


def test_a_haar_unitary_takes_six():
    matrix = cirq.testing.random_unitary(9, random_state=1)
    flat = q.expand(q.parse(f"dim 3\nqudit a, b\nunitary({matrix.tolist()}) [a, b]"), to="cz")
    assert flat.counts.two_qudit == 6
    assert np.allclose(matrix_of(flat), matrix, atol=1e-9)


def test_a_ladder_takes_two_sums_a_rung():
    assert q.expand(q.parse(toffoli_text(3, 50, "clean c")), to="sum").counts.two_qudit == 395
    small = q.parse(toffoli_text(3, 3, "clean c"))
    assert np.allclose(matrix_of(q.expand(small, to="sum")), np.eye(81)[[1, 0, *range(2, 81)]], atol=1e-9)


def test_a_qubit_toffoli_takes_six():
    flat = q.expand(q.parse("dim 2\nqudit a, b, c\nX(0,1) c if a == 1 and b == 1"), to="cz")
    assert flat.counts.two_qudit == 6
    assert np.allclose(matrix_of(flat), cirq.unitary(cirq.CCX), atol=1e-9)


def test_a_saved_derivation_and_its_output_open_again(write, command):
    write("in.qdt", toffoli_text(3, 2))
    assert command("expand", "in.qdt", "--to", "cz", "-o", "out.qdt", "--proof", "proof.json").code == 0
    assert command("check", "proof.json").code == command("equiv", "in.qdt", "out.qdt").code == 0


@pytest.mark.parametrize(
    ("natives", "program", "message"),
    [
        ("native gate cz { qudit a, b; CZ a, b }", "qudit a: 2, b\nX(0,1) b if a == 1", "--levels 3"),
        ("native gate s { qudit a, b; swap a, b }", "qudit a, b\nX(+a) b", "Declare a gate that entangles"),
        (
            "native gate r { qudit t; number x; rotate(0, 1, x, 0) t }",
            "qudit t\nH t",
            "with both angles free joins no levels",
        ),
    ],
)
def test_a_set_that_cannot_serve_says_why(write, natives, program, message):
    with pytest.raises(q.QuditError, match=message):
        q.expand(q.parse(f"dim 3\n{program}"), to=write("own.qdr", natives))
