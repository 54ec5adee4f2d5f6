"""Unitaries, controlled gates and states with no ancilla, against NumPy and Cirq's simulator."""

import math

import cirq
import numpy as np
import pytest
from scipy.linalg import expm

import qudit_dsl as qdt
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.synthesis.unitaries import state_preparation
from qudit_dsl.synthesis.unitaries.algebra import matrix_of
from qudit_dsl.synthesis.unitaries.layers import layers
from tests.reference import named_matrix

H, EYE = named_matrix("H", 3), np.eye(3)
SUM = np.eye(9)[:, [3 * a + (a + b) % 3 for a in range(3) for b in range(3)]]
CZ = np.diag(np.exp(2j * np.pi * np.outer(range(3), range(3)).ravel() / 3))
SWAP = np.eye(9)[[3 * b + a for a in range(3) for b in range(3)]]
FLIP = np.diag([1, 0], 1) + np.diag([1, 0], -1)
MOLMER_SORENSEN = expm(-1j * np.pi / 8 * np.linalg.matrix_power(np.kron(FLIP, EYE) + np.kron(EYE, FLIP), 2))


def haar(size, seed=0):
    return cirq.testing.random_unitary(size, random_state=seed)


def phases(size):
    return np.diag(np.exp(1j * np.random.default_rng(0).normal(size=size)))


def program(statement, dims, value):
    wires = ", ".join(f"w{n}: {dim}" for n, dim in enumerate(dims))
    names = ", ".join(f"w{n}" for n in range(len(dims)))
    return qdt.parse(f"dim {dims[0]}\nlet U = 0\nqudit {wires}\n{statement}(U) [{names}]", U=value)


def output(flat, state):
    circuit = flat.to_cirq()
    order = sorted(circuit.all_qubits())
    return circuit.final_state_vector(initial_state=state, qubit_order=order, dtype=np.complex128)


def assert_acts_as(flat, apply, size):
    """On a random state, which a wrong circuit gets right with probability 0."""
    state = cirq.testing.random_superposition(size, random_state=1)
    assert np.linalg.norm(output(flat, state) - apply(state)) < 1e-10


UNITARIES = {
    "two qutrits": ((3, 3), haar(9), 6),
    "three qutrits": ((3, 3, 3), haar(27), 75),
    "mixed wires": ((2, 3, 4), haar(24), 50),
    "diagonal": ((3, 3, 3), phases(27), 14),
    "one-wire factors": ((3, 3), np.kron(H, H), 0),
    "a product": ((3, 3, 3), np.kron(haar(9), H), 6),
    "CZ": ((3, 3), CZ, 2),
    "two controls": ((3, 3, 3), cirq.block_diag(np.eye(24), haar(3)), 5),
    "multiplexed": ((3, 3), cirq.block_diag(*(haar(3, seed) for seed in range(3))), 2),
    "a counter with phases": ((3, 3, 3), np.roll(phases(27), 1, axis=0), 24),
    "one layer": ((3, 3), np.kron(H, haar(3)) @ cirq.block_diag(np.eye(6), haar(3, 1)) @ np.kron(haar(3, 2), H), 1),
    "nearly a product": ((3, 3), np.kron(H, H) @ expm(1e-8j * (haar(9) + haar(9).conj().T)), 8),
}


@pytest.mark.parametrize("name", UNITARIES)
def test_a_unitary_costs_what_its_structure_does(name):
    dims, matrix, most = UNITARIES[name]
    flat = qdt.expand(program("unitary", dims, matrix))
    assert flat.counts.two_qudit <= most
    assert_acts_as(flat, matrix.__matmul__, len(matrix))


def test_one_input_gives_one_circuit():
    first = str(qdt.expand(program("unitary", (3, 3), haar(9))))
    layers.cache_clear()
    assert str(qdt.expand(program("unitary", (3, 3), haar(9)))) == first


def controlled(matrix, count):
    return qdt.parse(f"dim 3\nlet U = 0\nqudit c[{count}], t\nunitary(U) t if c == 2", U=matrix)


@pytest.mark.parametrize(
    ("matrix", "count", "most"),
    [(named_matrix("Z", 3), 2, 4), (haar(3), 2, 5), (haar(3), 4, 27), (haar(3), 7, 93)]
    + [(cirq.testing.random_special_unitary(3, random_state=0), count, 8 * count - 12) for count in (2, 5)],
)
def test_a_gate_under_controls(matrix, count, most):
    flat = qdt.expand(controlled(matrix, count))
    assert flat.counts.two_qudit <= most
    assert_acts_as(flat, lambda state: np.append(state[:-3], matrix @ state[-3:]), 3 ** (count + 1))


def test_a_counter_of_mixed_digits_under_a_set():
    text = "dim 3\nlet U = 0\nqudit a: 2, c[3], b, t: 4\nunitary(U) t if a == 0 and c == 1 and b != 0"
    passing = [a == 0 and c == 13 and b != 0 for a in range(2) for c in range(27) for b in range(3)]
    matrix = cirq.block_diag(*(haar(4) if passes else np.eye(4) for passes in passing))
    assert_acts_as(qdt.expand(qdt.parse(text, U=haar(4))), matrix.__matmul__, len(matrix))


def test_a_wide_gate_is_linear_and_decided():
    flat = qdt.expand(controlled(haar(3), 60))
    assert flat.verdict.outcome == "checked"
    assert flat.counts.two_qudit <= 48 * 60


def test_a_clean_wire_is_taken_only_where_it_is_cheaper():
    def ancillas(count):
        return qdt.expand(qdt.parse(f"dim 3\nqudit c[{count}], t\nclean a\nZ t if c == 1")).ancillas

    assert (ancillas(2), ancillas(8)) == ({}, {"clean": ["a"]})


def spread(size, places):
    return np.isin(range(size), places) / math.sqrt(len(places))


@pytest.mark.parametrize(
    ("dims", "state", "most"),
    [
        ((3, 3), haar(9)[0], 2),
        ((3, 3, 3), haar(27)[0], 8),
        ((3, 3, 3, 3), haar(81)[0], 18),
        ((2, 3, 4), haar(24)[0], 4),
        ((3,) * 6, spread(729, [0, 364, 728]), 10),
        ((3,) * 6, spread(729, [3**n for n in range(6)]), 10),
    ],
    ids=["2", "3", "4", "mixed", "GHZ", "W"],
)
def test_prepare(dims, state, most):
    flat = qdt.expand(program("prepare", dims, state))
    assert flat.counts.two_qudit <= most
    assert np.linalg.norm(output(flat, 0) - state) < 1e-10


def test_gates_that_miss_the_state_are_refused(monkeypatch):
    right = state_preparation.preparation
    monkeypatch.setattr(state_preparation, "preparation", lambda *given: right(*given)[:-1])
    with pytest.raises(qdt.QuditError, match="miss it by"):
        qdt.expand(program("prepare", (3, 3), haar(9)[1]))


def test_prepare_reads_a_npy_file_beside_the_program(tmp_path):
    np.save(tmp_path / "state.npy", haar(9)[0])
    (tmp_path / "state.qdt").write_text('dim 3\nqudit x[2]\nprepare("state.npy") x')
    assert np.allclose(output(qdt.expand(qdt.load(tmp_path / "state.qdt")), 0), haar(9)[0])


@pytest.mark.parametrize(
    ("given", "message"),
    [("[3, 4, 0]", "its norm is 5"), ("[0, 0, 0]", "its norm is 0"), ("[1, 0]", "has 2 amplitudes")],
)
def test_prepare_refuses(given, message):
    with pytest.raises(qdt.QuditError, match=message):
        qdt.expand(qdt.parse(f"dim 3\nqudit t\nprepare({given}) t"))


@pytest.mark.parametrize(("wires", "size", "most"), [("x[3]", 27, 21), ("x[2]: [2, 3]", 6, 7)])
def test_fourier(wires, size, most):
    flat = qdt.expand(qdt.parse(f'dim 3\ninclude "fourier.qdt"\nqudit {wires}\nfourier x'))
    assert flat.counts.two_qudit <= most
    assert_acts_as(flat, lambda state: np.fft.ifft(state, norm="ortho"), size)


@pytest.mark.parametrize(
    ("entangler", "matrix", "count"),
    [(CZ, SUM, 1), (SUM, CZ, 1), (SUM, SWAP, 3), (CZ, cirq.block_diag(EYE[[1, 0, 2]], np.eye(6)), 3)]
    + [(entangler, haar(9), 6) for entangler in (SUM, CZ, MOLMER_SORENSEN)],
)
def test_layers_of_a_given_entangler(entangler, matrix, count):
    steps, last = layers(unitary((3, 3), matrix), unitary((3, 3), entangler))
    found = np.eye(9)
    for a, _, first, second in steps:
        layer = entangler @ np.kron(matrix_of(first), matrix_of(second))
        found = (SWAP @ layer @ SWAP if a else layer) @ found
    assert len(steps) == count
    assert np.linalg.norm(np.kron(*map(matrix_of, last)) @ found - matrix) < 1e-10


@pytest.mark.parametrize("gate", [np.kron(H, H), SWAP])
def test_a_gate_that_does_not_entangle_gives_no_layers(gate):
    assert layers(unitary((3, 3), haar(9)), unitary((3, 3), gate)) == ((), ())
