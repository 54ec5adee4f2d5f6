"""Clifford and linear stretches, rebuilt from their matrix."""

import numpy as np
import pytest

import qudit_dsl
from qudit_dsl.synthesis.cliffords import symplectic_elimination
from qudit_dsl.synthesis.cliffords.clifford_circuits import images_under, rebuilt
from tests import reference
from tests.check import wide


def text_of(dim, width, count, seed=0, linear=False):
    rng = np.random.default_rng(seed)
    kinds = ["X(+{0}) {1}", "X(-{0}) {1}", "X(+1) {0}"] + ["H {0}", "Z {0}", "CZ {0}, {1}", "S {0}"] * (not linear)
    lines = [rng.choice(kinds).format(*(f"x[{w}]" for w in rng.permutation(width))) for _ in range(count)]
    return "\n".join([f"dim {dim}", f"qudit x[{width}]", *lines])


@pytest.mark.parametrize(("dim", "width"), [(2, 5), (3, 4), (5, 3), (7, 2)])
def test_a_rebuilt_circuit_has_the_same_matrix(dim, width):
    rng = np.random.default_rng(width)
    for exact in (True, False):
        gates = wide.cliffords(rng, dim, width, 60, exact)
        new = rebuilt(gates, dim, width, width**2)
        assert np.allclose(wide.matrix(new, dim, width), wide.matrix(gates, dim, width))


@pytest.mark.parametrize("dim", [2, 3, 5])
def test_clearing_alone_keeps_to_the_bound(dim, monkeypatch):
    monkeypatch.setattr(symplectic_elimination, "_MOST_WORK", 0)
    rng = np.random.default_rng(dim)
    for width in [2, 3] * 10 + [9]:
        matrix = images_under(wide.cliffords(rng, dim, width, 8 * width**2), dim, width).vectors.reshape(-1, width, 2)
        for move in symplectic_elimination.cleared(matrix, dim, width**2):
            symplectic_elimination.make(matrix, move, dim)
        assert np.array_equal(matrix.any(axis=2), np.repeat(np.eye(width, dtype=bool), 2, axis=0))


def test_a_linear_map_stays_a_permutation():
    rng = np.random.default_rng(0)
    gates = [wide.linear_gate(rng, 5, 3) for _ in range(40)]
    new = rebuilt(gates, 5, 3, 9)
    assert all(gate.action.permutes for gate in new)
    assert np.array_equal(wide.matrix(new, 5, 3), wide.matrix(gates, 5, 3))


@pytest.mark.parametrize("to", ["sum", "clifford+t"])
def test_any_clifford_circuit_takes_fewer_than_n_squared_sums(to):
    text = text_of(3, 4, 200)
    flat = qudit_dsl.expand(qudit_dsl.parse(text), to=to)
    assert flat.counts.two_qudit <= 15
    assert np.allclose(reference.matrix_of(flat), reference.matrix_of(text))
    assert to == "sum" or flat.verdict.outcome == "proved"


def test_stretches_end_at_other_gates():
    stretch = text_of(3, 13, 200, linear=True)
    text = "\n".join([stretch, "X(+1) x[0] if x[1] == 0", *stretch.splitlines()[2:]])
    flat = qudit_dsl.expand(qudit_dsl.parse(text), to="clifford+t")
    assert (flat.counts.t_count, flat.verdict.outcome) == (3, "proved")
    assert flat.counts.two_qudit < 200


def graph_state(dim, width, edges):
    levels = np.indices((dim,) * width)
    return np.exp(2j * np.pi * sum(levels[a] * levels[b] for a, b in edges) / dim).ravel()


def on_states(dim, states):
    vector = np.zeros((dim,) * len(states[0]))
    vector[tuple(np.transpose(states) % dim)] = 1
    return vector.ravel()


@pytest.mark.parametrize(
    ("dim", "vector", "sums"),
    [
        (3, on_states(3, [(v, v, v) for v in range(3)]), 2),
        (3, on_states(3, [(a, b, a + b, a + 2 * b) for a in range(3) for b in range(3)]), 4),
        (3, graph_state(3, 5, [(n, (n + 1) % 5) for n in range(5)]), 5),
        (5, on_states(5, [(v, 2 * v + 1, 3 * v) for v in range(5)]), 2),
        (2, graph_state(2, 5, [(a, b) for a in range(5) for b in range(a)]), 4),
        (3, graph_state(3, 4, [(a, b) for a in range(4) for b in range(a)]), 3),
    ],
)
def test_a_stabiliser_state_takes_a_sum_for_each_edge(dim, vector, sums):
    vector, width = vector / np.linalg.norm(vector), round(np.log(len(vector)) / np.log(dim))
    circuit = qudit_dsl.parse(f"dim {dim}\nlet v = 0\nqudit x[{width}]\nprepare(v) x", v=vector)
    for to in ["sum"] + ["clifford+t"] * (dim == 3):
        flat = qudit_dsl.expand(circuit, to=to)
        assert (flat.counts.two_qudit, flat.counts.t_count) == (sums, 0)
        assert np.allclose(reference.matrix_of(flat)[:, 0], vector)


@pytest.mark.parametrize("width", [1, 3])
def test_a_matrix_is_recognised_as_a_clifford(width):
    text = text_of(3, 3, 40) if width == 3 else "dim 3\nqudit x[1]\nH x[0]\nS x[0]\nH x[0]"
    matrix = reference.matrix_of(text)
    circuit = qudit_dsl.parse(f"dim 3\nlet U = 0\nqudit x[{width}]\nunitary(U) x", U=matrix)
    flat = qudit_dsl.expand(circuit, to="clifford+t")
    assert flat.counts.two_qudit < width**2
    assert np.allclose(reference.matrix_of(flat), matrix)
