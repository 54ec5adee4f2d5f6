"""`evolve`: its meaning against SciPy's `expm`, its counts, and its refusals."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

import qudit_dsl as qdt
from tests.dense import SPIN, clock, in_turn, kron, listed, placed, shift, unitary_of, with_adjoint

EXAMPLES = Path(__file__).parents[2] / "examples"
OPEN, FIXED = "parameter t", "let t = 0.7"
LAMBDA_5 = np.array([[0, 0, -1j], [0, 0, 0], [1j, 0, 0]])
LAMBDA_8 = np.diag([1, 1, -2]) / 3**0.5
UNITS = np.eye(3)


def evolution(operator, wires, head=OPEN, dim=3):
    return qdt.parse(f"dim {dim}\n{head}\nqudit x[{wires}]\nlet A = {operator}\nevolve(t, A) x")


def hermitian(product):
    return f"tensor({product}) + dagger(tensor({product}))"


CASES = {
    "plaquette": (
        hermitian("shift(3), shift(3), dagger(shift(3)), clock(3)"),
        with_adjoint(kron(shift(3), shift(3), shift(3).T, clock(3))),
        6,
    ),
    "three spins": ("tensor(spin_x(3), spin_y(3), gell_mann(8))", kron(SPIN["x"], SPIN["y"], LAMBDA_8), 7),
    "four spins": (
        "tensor(spin_x(3), gell_mann(5), spin_z(3), spin_y(3))",
        kron(SPIN["x"], LAMBDA_5, SPIN["z"], SPIN["y"]),
        13,
    ),
    "hop": (
        hermitian("ket_bra(0, 1, 3), 1j * ket_bra(2, 1, 3), ket_bra(2, 0, 3)"),
        with_adjoint(1j * kron(*(np.outer(UNITS[i], UNITS[j]) for i, j in [(0, 1), (2, 1), (2, 0)]))),
        13,
    ),
    "hop past a spin": (
        hermitian("ket_bra(0, 1, 3), 1j * spin_x(3), ket_bra(1, 0, 3)"),
        with_adjoint(1j * kron(np.outer(UNITS[0], UNITS[1]), SPIN["x"], np.outer(UNITS[1], UNITS[0]))),
        11,
    ),
    "terms that share sums": (
        hermitian("clock(3), clock(3), clock(3)") + " + " + hermitian("clock(3), clock(3), identity(3)"),
        with_adjoint(kron(clock(3), clock(3), clock(3) + UNITS)),
        4,
    ),
    "terms that commute in no product basis": (
        f"{hermitian('[shift(3)] * 3')} - ({hermitian('[clock(3)] * 3')})",
        with_adjoint(kron(*[shift(3)] * 3) - kron(*[clock(3)] * 3)),
        8,
    ),
    "terms that do not commute": (
        "tensor(spin_x(3), spin_x(3)) + tensor(spin_z(3), spin_z(3) * spin_z(3)) / 2",
        kron(SPIN["x"], SPIN["x"]) + kron(SPIN["z"], SPIN["z"] ** 2) / 2,
        16,
    ),
}


@pytest.mark.parametrize("head", [OPEN, FIXED])
@pytest.mark.parametrize("case", CASES)
def test_it_is_the_exponential_in_few_sums(case, head):
    text, matrix, most = CASES[case]
    flat = qdt.expand(evolution(text, round(np.log(len(matrix)) / np.log(3)), head), to="sum")
    assert flat.counts.two_qudit <= most
    assert np.allclose(unitary_of(flat, t=0.7), expm(-0.7j * matrix), atol=1e-10)


@pytest.mark.parametrize("case", ["plaquette", "three spins", "four spins"])
def test_a_dense_matrix_costs_the_same(case):
    _, matrix, most = CASES[case]
    wires, gate = round(np.log(len(matrix)) / np.log(3)), np.exp(2.9j) * expm(-0.9j * matrix)
    flat = qdt.expand(qdt.parse(f"dim 3; qudit x[{wires}]; unitary({listed(gate)}) x"), to="sum")
    assert flat.counts.two_qudit == most


@pytest.mark.parametrize(("dim", "wires"), [(2, 4), (4, 3), (5, 2), (6, 2)])
def test_shifts_and_clocks_take_two_sums_a_wire_at_any_dimension(dim, wires):
    matrix = with_adjoint(np.exp(0.3j) * kron(clock(dim), *[shift(dim)] * (wires - 1)))
    dense = qdt.parse(f"dim {dim}; qudit x[{wires}]; unitary({listed(expm(-0.7j * matrix))}) x")
    by_terms = evolution(hermitian(f"[exp(0.3j) * clock(d)] + [shift(d)] * {wires - 1}"), wires, dim=dim)
    for flat in (qdt.expand(dense, to="sum"), qdt.expand(by_terms, to="sum")):
        assert flat.counts.two_qudit == 2 * (wires - 1)
        assert np.allclose(unitary_of(flat, t=0.7), expm(-0.7j * matrix), atol=1e-10)


@pytest.mark.parametrize(
    ("operator", "wires", "to", "most"),
    [
        (hermitian("[shift(3), dagger(clock(3))] * 25"), 50, "sum", 98),
        (hermitian("[shift(3), dagger(clock(3))] * 25"), 50, "g", 294),
        ("tensor([spin_x(3), gell_mann(2)] * 5)", 10, "sum", 151),
        ("tensor([spin_x(3)] * 15)", 15, "sum", 500),
        ("tensor([spin_y(3)] * 50)", 50, "g", 1118),
    ],
)
def test_a_wide_product_is_checked_without_its_matrix(operator, wires, to, most):
    flat = qdt.expand(evolution(operator, wires), to=to)
    assert flat.verdict.outcome == "checked"
    assert flat.counts.two_qudit <= most


def test_a_product_built_by_halves_is_the_exponential():
    flat = qdt.expand(evolution("tensor([spin_z(3)] * 7)", 7), to="sum").bind(t=0.7)
    assert flat.counts.two_qudit == 65
    for levels in ((0, 0, 2, 0, 2, 2, 0), (0, 1, 0, 0, 0, 0, 2), (2, 0, 0, 0, 1, 0, 0), (2, 2, 2, 0, 0, 0, 2)):
        sign = np.prod([1 - level for level in levels])
        assert qdt.run(flat, levels)[levels] == pytest.approx(np.exp(-0.7j * sign))


def test_a_wide_string_runs_as_its_series_says():
    circuit = evolution(hermitian("[shift(3)] * 30"), 30, FIXED)
    expected = expm(-0.7j * with_adjoint(shift(3)))[:, 0]
    assert qdt.run(circuit, [0] * 30) == pytest.approx({(level,) * 30: expected[level] for level in range(3)})


@pytest.mark.parametrize("head", [OPEN, FIXED])
def test_mixed_wires_controls_and_inverse(head):
    text = "qudit c, a: 2, b: 4\ninverse evolve(t, tensor(spin_y(2), spin_z(4))) [a, b] if c == 2"
    matrix = kron(np.array([[0, -0.5j], [0.5j, 0]]), np.diag([1.5, 0.5, -0.5, -1.5]))
    for to in ("g", "sum"):
        flat = qdt.expand(qdt.parse(f"dim 3\n{head}\n{text}"), to=to)
        assert np.allclose(unitary_of(flat, t=0.7), block_diag(np.eye(16), expm(0.7j * matrix)), atol=1e-10)


@pytest.mark.parametrize(("head", "controls"), [("let a = range(1, 28)", 3), ("parameter a[9]", 2)])
def test_a_table_of_rotations_takes_a_sum_a_row(head, controls):
    rows = 3**controls
    loop = f"for v in range({rows}) {{ rotate(0, 2, a[v] * (v % 5 + 1) / 9, pi/2) y if x == digits(v, 3, {controls}) }}"
    flat = qdt.expand(qdt.parse(f"dim 3; {head}; qudit x[{controls}], y; {loop}"), to="sum")
    turns = [expm(-0.5j * (v + 1) * (v % 5 + 1) / 9 * LAMBDA_5) for v in range(rows)]
    assert flat.counts.two_qudit == rows
    assert np.allclose(unitary_of(flat, a=list(range(1, rows + 1))), block_diag(*turns), atol=1e-10)


def test_the_spin_chain():
    bonds = [[(0.3, placed(4, {a: S, a + 1: S})) for S in SPIN.values()] for a in (0, 2, 1)]
    step = [*itertools.chain(*bonds), *[(0.15, placed(4, {site: SPIN["z"] ** 2})) for site in range(4)]]
    flat = qdt.expand(qdt.load(EXAMPLES / "spin_chain.qdt"), to="cz")
    assert np.allclose(unitary_of(flat, dt=0.3), in_turn(*step, *step), atol=1e-10)


def test_the_gauge_theory():
    electric = sum(placed(4, {link: with_adjoint(clock(3))}) for link in range(4))
    magnetic = with_adjoint(placed(4, {0: shift(3), 3: shift(3), 1: shift(3).T, 2: shift(3).T}))
    flat = qdt.expand(qdt.load(EXAMPLES / "gauge_theory.qdt", n=1), to="transmon")
    assert flat.counts.two_qudit == 6
    assert np.allclose(unitary_of(flat, dt=0.3), in_turn((-0.45, electric), (-0.2, magnetic)), atol=1e-10)


def test_the_colouring():
    edges = [(0, 1), (1, 2), (2, 0), (2, 3)]
    clashes = np.diag([sum(c[a] == c[b] for a, b in edges) for c in itertools.product(range(3), repeat=4)])
    mixer = sum(placed(4, {vertex: with_adjoint(shift(3))}) for vertex in range(4))
    expected = in_turn((0.4, clashes), (0.5, mixer), (0.9, clashes), (0.2, mixer)) @ np.full(81, 1 / 9)
    flat = qdt.expand(qdt.load(EXAMPLES / "colouring.qdt"), to="ion")
    assert np.allclose(unitary_of(flat, gamma=[0.4, 0.9], beta=[0.5, 0.2])[:, 0], expected, atol=1e-10)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("evolve(1, shift(3)) x[0]", "not Hermitian"),
        ("evolve(1, tensor([shift(3)] * 8)) x", "not Hermitian"),
        ("evolve(1, tensor(spin_z(3), spin_z(2))) x[:2]", "does not fit the wires"),
        ("evolve(1, spin_z(3)) x", "does not fit the wires"),
        ("evolve(1, spin_z(3) + spin_z(2)) x[0]", "do not fit"),
        ("evolve(1, tensor([spin_x(3)] * 8) + tensor([spin_z(3)] * 8)) x", "do not commute"),
        ("evolve(1, spin_z(3) + 1) x[0]", "identity"),
        ("evolve(1j, spin_z(3)) x[0]", "real number"),
        ("evolve(1e9, spin_z(3)) x[0]", "too large"),
        ("evolve(1, t * spin_z(3)) x[0]", "cannot be part of an operator"),
        ("evolve(1, gell_mann(9)) x[0]", "from 1 to 8"),
        ("evolve(t * t, spin_z(3)) x[0]", "not linear in the parameter `t`"),
        ("phase(1, sin(t)) x[0]", "not linear in the parameter `t`"),
        ("rotate(0, 1, 1 / t, 0) x[0]", "not linear in the parameter `t`"),
        ("X(+t) x[0]", "the parameter `t` is open"),
        ("if 1 { parameter s }", "outside any braces"),
        ("parameter x", "already"),
    ],
)
def test_refusals_name_their_cause_and_line(line, words):
    with pytest.raises(qdt.QuditError) as caught:
        qdt.parse(f"dim 3\nparameter t\nqudit x[8]\n{line}")
    assert words in str(caught.value)
    assert "<text>:4:" in str(caught.value)


def test_no_word_is_reserved():
    own = "gate evolve t { X(+1) t }; gate parameter t { X(+1) t }; qudit shift; let tensor = v -> v"
    assert qdt.run(qdt.parse(f"dim 3; {own}; evolve shift; parameter shift; X(+tensor(0)) shift"), [0]) == {(2,): 1}
