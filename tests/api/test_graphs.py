"""The gates on `circuit.dag`, against matrices written out here."""

from itertools import product

import numpy as np
import pytest

import qudit_dsl as qdt

HEAD = "dim 3\nqudit a, b, t\n"


def gates(text):
    return [gate for _, gate in qdt.parse(HEAD + text).dag.nodes(data="gate")]


def test_a_gate_has_its_parts_and_its_matrix():
    first, same, other = gates("X(+1) t if b == 2 and a != 0; X(+1) t if a != 0 and b == 2; X(+1) t if b == 2")
    assert (first.targets, first.controls) == (("t",), {"a": (1, 2), "b": (2,)})
    assert first == same != other
    assert len({first, same, other}) == 2
    expected = np.eye(9)[:, [0, 1, 2, 3, 4, 5, 7, 8, 6]]
    assert np.array_equal(other.matrix(), expected)
    assert np.array_equal(other.inverse().matrix(), expected.T)
    assert str(other.inverse()) == "X(-1) t if b == 2"


def test_commuting_is_what_the_matrices_say():
    lines = ["X(+a) t", "X(+1) t if b == 1", "Z a", "H t", "inverse H t", "X(1,2) t", "X(1,2) b", "X(0,1) a if t == 0"]
    states = list(product(range(3), repeat=3))

    def matrix(text):
        circuit = qdt.parse(HEAD + text)
        return np.array([[output.get(end, 0) for end in states] for output in (qdt.run(circuit, s) for s in states)])

    matrices = list(map(matrix, lines))
    for (g, first), (h, second) in product(zip(gates("\n".join(lines)), matrices), repeat=2):
        assert g.commutes_with(h) == np.allclose(first @ second, second @ first), (g, h)


def test_a_pass_may_change_the_gate_or_the_text_but_not_both():
    def edited(**labels):
        dag = qdt.parse(HEAD + "X(+a) t; H b").dag.copy()
        dag.nodes[0].update(labels)
        return qdt.from_dag(dag)

    (back,) = gates("X(-a) t")
    wanted = qdt.parse(HEAD + "X(-a) t; H b")
    assert edited(gate=back) == edited(text="X(-a) t") == edited(gate=back, text="X(-a)  t") == wanted
    with pytest.raises(qdt.QuditError, match="only one of the two"):
        edited(gate=back, text="Z t")
