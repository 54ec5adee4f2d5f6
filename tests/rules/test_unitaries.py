import re

import cirq
import numpy as np
import pytest
import sympy

import qudit_dsl as qdt
from tests.reference import as_cirq, assert_computes, gate_lines, matrix_of, named_matrix, toffoli_text


def haar(size, seed=0):
    return cirq.testing.random_unitary(size, random_state=seed)


def nearly_identity(size, scale):
    basis = haar(size)
    return basis @ np.diag(np.exp(1j * scale * np.arange(size))) @ basis.conj().T


MATRICES = {
    "haar": haar,
    "identity": np.eye,
    "minus identity": lambda size: -np.eye(size),
    "near identity": lambda size: nearly_identity(size, 1e-8),
    "nearer identity": lambda size: nearly_identity(size, 1e-13),
    "diagonal": lambda size: np.diag(np.exp(1j * np.arange(size) ** 2)),
    "fourier": lambda size: named_matrix("H", size),
    "repeated eigenvalues": lambda size: haar(size) @ np.diag(1j ** (np.arange(size) % 2)) @ haar(size).conj().T,
}


def circuit_of(matrix, dim, width, controls=0):
    clean = "clean a" * (width + controls > 2)
    text = f"dim {dim}\nlet U = 0\nqudit c[{controls}], x[{width}]\n{clean}\nunitary(U) x if c == 0"
    return qdt.parse(text, U=matrix)


def under(matrix, passing):
    """The matrix, in the blocks of a list of control settings that pass."""
    return cirq.block_diag(*(matrix if passes else np.eye(len(matrix)) for passes in passing))


@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize(("dim", "width"), [(3, 2), (4, 2), (3, 3)])
def test_synthesis_is_accurate_with_its_global_phase(kind, dim, width):
    matrix = MATRICES[kind](dim**width)
    assert np.abs(matrix_of(qdt.expand(circuit_of(matrix, dim, width))) - matrix).max() < 1e-10


def test_synthesis_is_checked_and_not_proved():
    verdict = qdt.expand(circuit_of(haar(9), 3, 2)).verdict
    assert verdict.outcome == "checked"
    assert str(verdict).startswith("checked to 1e-10")


def test_a_permutation_matrix_takes_the_exact_route():
    flat = qdt.expand(circuit_of(np.roll(np.eye(9), 1, axis=0), 3, 2))
    assert flat.verdict.outcome == "proved"
    assert_computes(flat, lambda a, b: divmod((3 * a + b + 1) % 9, 3))


def test_synthesis_under_controls():
    flat = qdt.expand(circuit_of(haar(9), 3, 2, controls=1))
    assert np.allclose(matrix_of(flat), under(haar(9), [True, False, False]), atol=1e-10)


@pytest.mark.parametrize("rules", ["paper", "best"])
@pytest.mark.parametrize("dim", [3, 4])
def test_controlled_unitary_is_proved(dim, rules):
    flat = qdt.expand(qdt.parse(f"dim {dim}\nqudit a, b, t\nclean c\nH t if a == 2 and b != 0"), rules=rules)
    assert flat.verdict.outcome == "proved"
    passing = [a == 2 and b != 0 for a in range(dim) for b in range(dim)]
    assert np.allclose(matrix_of(flat), under(named_matrix("H", dim), passing))


def test_controlled_unitary_is_linear():
    counts = [
        qdt.count(qdt.parse(f"dim 3\nqudit x[{k}], t\nclean c\nH t if x == 0"), rules="paper") for k in (10, 20, 30)
    ]
    assert counts[2].two_qudit - counts[1].two_qudit == counts[1].two_qudit - counts[0].two_qudit


def test_with_no_clean_wire_the_refusal_says_what_to_declare():
    with pytest.raises(qdt.QuditError, match="Declare `clean spare`"):
        qdt.expand(qdt.parse("dim 3\nqudit x[3], t\nborrowed a\nH t if x == 0"), rules="paper")


def test_exact_entries_stay_exact():
    text = "dim 3\nqudit c, t\nunitary([[1/sqrt(2),I/sqrt(2),0],[I/sqrt(2),1/sqrt(2),0],[0,0,exp(I*pi/7)]]) t if c == 1"
    line = next(line for line in gate_lines(str(qdt.expand(qdt.parse(text)))) if line.startswith("unitary"))
    rows = sympy.sympify(line.removeprefix("unitary").partition(" t ")[0])
    assert (rows[0][1], rows[2][2]) == (sympy.I / sympy.sqrt(2), sympy.exp(sympy.I * sympy.pi / 7))


def test_a_matrix_that_is_not_unitary_is_refused_with_its_distance():
    with pytest.raises(qdt.QuditError, match=r"not unitary: its distance from the nearest one is 0\.25"):
        qdt.parse("dim 3\nqudit t\nunitary([[1,0,0],[0,1.25,0],[0,0,1]]) t")


def test_npy_files_are_read_without_pickle(write):
    text = write("u.qdt", 'dim 3\nqudit t\nunitary("u.npy") t')
    np.save("u.npy", haar(3))
    assert np.isclose(qdt.run(qdt.load(text), [1])[2,], haar(3)[2, 1])
    np.save("u.npy", haar(3).astype(object), allow_pickle=True)
    with pytest.raises(qdt.QuditError, match="Python objects"):
        qdt.load(text)


@pytest.mark.parametrize(("dim", "item", "rounds"), [(3, [2, 0, 1], 4), (4, [3, 1], 2), (3, [1, 1, 0, 2], 2)])
def test_grover_finds_the_item_as_often_as_theory_says(dim, item, rounds):
    text = f'dim {dim}\ninclude "search.qdt"\nqudit x[{len(item)}]\nclean c\nsearch({item}, {rounds}) x'
    flat = qdt.expand(qdt.parse(text))
    circuit, wires = as_cirq(flat)
    state = cirq.Simulator(dtype=np.complex128).simulate(circuit, qubit_order=wires).final_state_vector
    amplitude = state.reshape((dim,) * len(wires))[*item, 0]
    assert np.isclose(abs(amplitude) ** 2, np.sin((2 * rounds + 1) * np.arcsin(dim ** (-len(item) / 2))) ** 2)
    assert np.isclose(qdt.run(flat, [0] * len(item))[*item, 0], amplitude)


CLIFFORD_T_LINE = r"((inverse )?[HSTZ]|X\(\d,\d\)|X\([-+](1|[a-z]\S*)\)) \S+"


@pytest.mark.parametrize(
    ("gate", "most_t", "expected"),
    [
        ("X(0,1) t if a == 0", 15, under(np.eye(3)[[1, 0, 2]], [a == 0 for a in range(3) for _ in range(3)])),
        ("X(+1) t if b == 2", 3, under(np.eye(3)[[2, 0, 1]], [False, False, True] * 3)),
        ("X(-1) t if a == 0 and b == 1", 22, under(np.eye(3)[[1, 2, 0]], [n == 1 for n in range(9)])),
        ("X(0,1) t if a == 0 and b == 0", 75, under(np.eye(3)[[1, 0, 2]], [n == 0 for n in range(9)])),
        ("inverse Z t if b == 0", 3, under(named_matrix("Z", 3).conj(), [True, False, False] * 3)),
    ],
)
def test_clifford_t_is_exact(gate, most_t, expected):
    flat = qdt.expand(qdt.parse(f"dim 3\nqudit a, b, t\n{gate}"), to="clifford+t")
    lines = gate_lines(str(flat))
    assert all(re.fullmatch(CLIFFORD_T_LINE, line) for line in lines)
    assert flat.verdict.outcome == "proved"
    assert flat.counts.t_count == sum("T " in line for line in lines) <= most_t
    assert np.allclose(matrix_of(flat), expected)


@pytest.mark.parametrize("rules", ["paper", "best"])
def test_clifford_t_toffoli_is_linear_with_no_ancilla(rules):
    small, large = (qdt.count(qdt.parse(toffoli_text(3, k)), rules=rules, to="clifford+t") for k in (30, 60))
    assert 0 < large.t_count < 2.3 * small.t_count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dim 5\nqudit t\nX(0,1) t", "no Clifford\\+T gates at d = 5"),
        ("dim 3\nqudit t\nphase(1, pi/5) t", "outside the set of Clifford"),
        ("dim 3\nqudit c, t\nT t if c == 0", "outside the set of Clifford"),
    ],
)
def test_clifford_t_refusals(text, message):
    with pytest.raises(qdt.QuditError, match=message):
        qdt.expand(qdt.parse(text), to="clifford+t")
