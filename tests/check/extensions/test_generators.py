"""Pairs that differ in just the way that one guard of `generators` is there to see."""

import json
from itertools import permutations

import cirq
import numpy as np
import pytest
from scipy.linalg import expm

import qudit_dsl as qdt
from qudit_dsl.check import replay
from qudit_dsl.check.extensions import generators
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Effort
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.replay.well_formed import flaw_of_action
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.operators import Operator
from tests.check.saved.test_saved import resealed
from tests.dense import SPIN, shift

METHODS = ("_by_phases", "_by_products", "_by_cases", "_by_columns")
HEAD = "dim 3; parameter t; qudit a, b; clean c; let X1, Z1 = [spin_x(3), spin_z(3)]; let ZZ = tensor(Z1, Z1)\n"
UNEQUAL = [
    ("evolve(t, ZZ) [a, b]", "evolve(t, ZZ) [a, b]; X(+a) b"),
    ("evolve(t, ZZ) [a, b]", "evolve(t, ZZ) [a, b]; phase(1, 1e-8) a"),
    ("evolve(t, ZZ) [a, b]", "evolve(t + 1e-8, ZZ) [a, b]"),
    ("evolve(t, ZZ) [a, b]", "evolve(t * (1 + 1e-8), ZZ) [a, b]"),
    ("evolve(t, Z1) a if b == 1", "evolve(t, Z1) a if b == 2"),
    ("evolve(t, X1) a; evolve(t, Z1) a", "evolve(t, X1 + Z1) a"),
    (
        "evolve(t, tensor(X1, Z1)) [a, b]; evolve(t, ZZ) [a, b]",
        "evolve(t, ZZ) [a, b]; evolve(t, tensor(X1, Z1)) [a, b]",
    ),
    ("evolve(t, X1) c; evolve(t, Z1) a", "evolve(t / 2, 2 * Z1) a; Z b; inverse Z b"),
    ("evolve(t, tensor(X1, Z1)) [a, b]", "evolve(t, tensor(X1, Z1)) [a, b] if c == 0; evolve(t, X1) a if b == 1"),
    ("evolve(t, tensor(Z1, X1)) [a, b]", "evolve(t, tensor(Z1 + 2e-9 * ket_bra(0, 0, 3), X1)) [a, b]"),
    (
        "H a; evolve(t, tensor(X1, X1)) [a, b]",
        "H a; evolve(t, tensor(X1, X1 + ket_bra(0, 2, 3) + ket_bra(2, 0, 3))) [a, b]",
    ),
    (
        "H b; evolve(t, tensor([[1, 0, 0], [0, 1, 0], [0, 0, 0]], X1)) [a, b]",
        "H b; evolve(t, tensor([[1, 0, 0], [0, 1 + 1e-9, 0], [0, 0, 0]], X1)) [a, b]",
    ),
    (
        "within { X(+a) b; X(+b) c; X(+a) b } apply { evolve(t, Z1) c }",
        "within { X(+a) b; X(+a) b; X(+b) c } apply { evolve(t, Z1) c }",
    ),
]


def bound_on(left, right):
    """Asks the methods themselves, since `equiv` might refute the pair before they see it."""
    problem = Problem(left, right, [3] * 3, [(0, 1, 2), (0, 1, 2), (0,)], range(3))
    return generators.distance_for_all_values(problem, Effort(DEFAULT_BUDGET), lambda _: float("inf"))


@pytest.mark.parametrize("method", METHODS)
def test_generators_pass_no_pair_that_differs_a_little(method, monkeypatch):
    for other in set(METHODS) - {method, "_by_columns" * (method == "_by_cases")}:
        monkeypatch.setattr(generators, other, lambda *_: float("inf"))
    for pair in UNEQUAL:
        assert bound_on(*[qdt.parse(HEAD + side)._program.gates for side in pair]) is None, pair


KINDRED = [
    ("evolve(t, ZZ) [a, b]", "evolve(t / 4, ZZ) [a, b]; evolve(3 * t / 4, ZZ) [b, a]"),
    ("evolve(t, ZZ) [a, b]; Z a if b == 1", "Z a if b == 1; evolve(t, ZZ) [a, b]", "evolve(t, ZZ) [a, b]; Z a"),
    ("evolve(t + 1, ket_bra(1, 1, 3)) a", "phase(1, -t) a; phase(1, -1) a", "phase(1, -t) a; phase(1, 1) a"),
    (
        "evolve(t, Z1) a; evolve(t, Z1) b; evolve(t, X1) a",
        "evolve(t, Z1) b; evolve(t, Z1) a; evolve(t, X1) a",
        "evolve(t, Z1) a; evolve(t, Z1) b",
        "evolve(t, Z1) b; evolve(t, Z1) a; evolve(t, X1 + 1e-9 * Z1) a",
    ),
    (
        "evolve(t, tensor(X1, Z1)) [a, b]",
        "evolve(t, X1) a if b == 0; evolve(-t, X1) a if b == 2",
        "evolve(t, X1) a if b == 0; evolve(t, X1) a if b == 2",
    ),
    (
        "evolve(1, tensor(X1, Z1 * Z1 + ket_bra(1, 1, 3))) [a, b]; evolve(t, Z1) b",
        "evolve(t, Z1) b; unitary(turn) a",
        "evolve(t, Z1) b; unitary(turn) a; unitary(turn) a",
    ),
    (
        "within { X(0,2) b } apply { evolve(t, Z1) a; evolve(t, Z1) b }",
        "within { X(0,2) b } apply { evolve(t, Z1) b; evolve(t, Z1) a }",
        "evolve(t, Z1) a; evolve(-t, Z1) b",
        "evolve(t, Z1) a",
    ),
    ("evolve(t, Z1) a; Z a if b == 1; inverse Z a if b == 1", "evolve(t, Z1) a"),
    ("evolve(0, X1) a; evolve(t, Z1) b", "evolve(1, X1) a; evolve(t, Z1) b"),
    (
        "evolve(t, X1) a; evolve(t, Z1) a; evolve(t, X1) b",
        "evolve(t, X1) b; evolve(t, X1 + Z1) a",
        "evolve(t, X1) b; evolve(t, Z1) a; evolve(t, X1) a",
    ),
]


@pytest.mark.parametrize(
    ("method", "options", "least"),
    [
        ("_by_phases", (), 7),
        ("_by_products", (), 7),
        ("_by_cases", (), 6),
        ("_by_columns", (), 9),
        ("_by_columns", (True,), 9),
    ],
)
def test_each_method_passes_equal_pairs_and_no_others(method, options, least):
    head, dims, every = HEAD.replace("clean c;", "let turn = 0;"), (3, 3), [(0, 1, 2)] * 2
    given = {"_by_phases": [every], "_by_products": [dims]}.get(method, [dims, every])
    last = [lambda _: float("inf")] if method == "_by_products" else options
    passed = 0
    for texts in KINDRED:
        circuits = [qdt.parse(head + text, turn=expm(-1j * SPIN["x"])) for text in texts]
        matrices = [cirq.unitary(circuit.bind(t=0.7).to_cirq()) for circuit in circuits]
        for (left, ours), (right, theirs) in permutations(zip(circuits, matrices), 2):
            sides = [left._program.gates, right._program.gates]
            bound = getattr(generators, method)(sides, *given, Effort(DEFAULT_BUDGET), *last)
            assert bound > 1e-10 or np.abs(ours - theirs).max() < 1e-10, (str(left), str(right))
            passed += bound < 1e-10
    assert passed >= 2 * least


MIXED = "dim 3; parameter t; qudit p: 2, a; let X2, Z2, X1 = [spin_x(2), spin_z(2), spin_x(3)]\n"


def bound_by(method, left, right, tolerance=1e-10, **options):
    sides = [qdt.parse(MIXED + side)._program.gates for side in (left, right)]
    effort = Effort(DEFAULT_BUDGET._replace(tolerance=tolerance))
    if method == "_by_products":
        return generators._by_products(sides, (2, 3), effort, lambda _: float("inf"))
    return generators._by_columns(sides, (2, 3), [(0, 1), (0, 1, 2)], effort, **options)


WAYS = [("_by_products", {}), ("_by_columns", {}), ("_by_columns", {"in_runs": True})]


@pytest.mark.parametrize(("method", "options"), WAYS)
def test_generators_that_anticommute_do_not_add(method, options):
    for joined in ("evolve(t, X2 + Z2) p", "evolve(t, Z2) p; evolve(t, X2) p"):
        assert bound_by(method, "evolve(t, X2) p; evolve(t, Z2) p", joined, **options) > 1


@pytest.mark.parametrize(("method", "options"), WAYS)
@pytest.mark.parametrize("size", [1e-3, 3e-7])
def test_generators_count_the_commutator_of_what_they_add(method, options, size):
    """Two small turns about different axes are near to one turn, but not at it."""
    left, right = f"evolve(t, {size} * X2) p; evolve(t, {size} * Z2) p", f"evolve(t, {size} * (X2 + Z2)) p"
    x, z = np.pi * size * np.array([[[0, 1], [1, 0]], [[1, 0], [0, -1]]])
    distance = np.linalg.norm(expm(-1j * z) @ expm(-1j * x) - expm(-1j * (x + z)), 2)
    assert 0.99 * distance <= bound_by(method, left, right, tolerance=1, **options) <= 10 * distance


def test_generators_are_followed_through_a_gate_on_unlike_wires():
    around = "within { X(+1) a if p == 1 } apply { evolve(t, ket_bra(0, 0, 3)) a }"
    same = "evolve(t, ket_bra(0, 0, 3)) a if p == 0; evolve(t, ket_bra({0}, {0}, 3)) a if p == 1"
    assert bound_by("_by_products", around, same.format(2)) < 1e-12
    assert bound_by("_by_products", around, same.format(1)) > 1


def test_generators_pass_an_equal_pair():
    sides = ["evolve(t, ZZ) [a, b]", "evolve(t / 2, 2 * ZZ) [b, a]"]
    assert bound_on(*[qdt.parse(HEAD + side)._program.gates for side in sides]) < 1e-12


def test_generators_count_what_an_operator_lacks_of_being_hermitian():
    turn, nearly = (Evolution((3,), Operator.of(SPIN["z"] + 1j * size * np.eye(3)), 1e3) for size in (0, 1e-12))
    assert bound_on([Gate(turn, (0,))], [Gate(nearly, (0,))]) is None


def test_generators_commute_unseen_only_if_both_are_diagonal():
    mixing, diagonal = Operator.of(SPIN["x"]), Operator.of(SPIN["z"])
    assert min(mixing.commutator(diagonal).norm, diagonal.commutator(mixing).norm) > 0.99


def test_generators_have_norms_that_bound_the_spectral_norm():
    rng = np.random.default_rng(0)
    for size in (1e-14, 1e-9, 1):
        first = Operator.of_matrix(np.kron(SPIN["x"], SPIN["z"]), (3, 3))
        change = size * np.diag(rng.normal(size=9))
        second = Operator.of_matrix(np.kron(SPIN["x"], SPIN["z"]) + change, (3, 3))
        assert (first - second).norm >= 0.9 * np.linalg.norm(change, 2)


def test_generators_must_be_hermitian():
    assert flaw_of_action(Evolution((3,), Operator.of(shift(3)), 1.0)) == "it is not Hermitian"


@pytest.mark.parametrize("name", ["t) a; X(+1", "a"])
def test_generators_in_a_saved_proof_have_names_of_their_own(name, tmp_path):
    qdt.expand(qdt.parse("dim 3; parameter t; qudit a; phase(1, t) a")).save_proof(path := tmp_path / "p.json")
    saved = json.loads(path.read_text())
    saved["content"]["parameters"], saved["content"]["actions"][0][2][0][0] = [], name
    with pytest.raises(qdt.QuditError):
        replay(resealed(saved))


def with_factors(change):
    def spoil(content):
        [term] = content["actions"][0][3]
        term[2] = change(term[2])

    return spoil


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: content["parameters"].append("u; X(+1) a"),
        lambda content: content["parameters"].append("t[0]"),
        with_factors(lambda factors: factors * 2),
        with_factors(lambda factors: [*factors, [1, factors[0][1]]]),
        with_factors(lambda factors: [[0, factors[0][1][:8]]]),
        with_factors(lambda factors: [[0, ["1"] * 18]]),
    ],
)
def test_a_saved_generator_is_read_whole_or_refused(spoil, tmp_path):
    qdt.expand(qdt.parse("dim 3; parameter t; qudit a; phase(1, t) a")).save_proof(path := tmp_path / "p.json")
    saved = json.loads(path.read_text())
    spoil(saved["content"])
    with pytest.raises(qdt.QuditError):
        replay(resealed(saved))
