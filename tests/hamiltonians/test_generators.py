"""Pairs that differ in just the way that one guard of `generators` is there to see."""

import json

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.check import replay
from qudit_dsl.check.amplitudes import generators
from qudit_dsl.check.derivations.well_formed import flaw_of_action
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.operators import Operator
from tests.check.test_saved import resealed
from tests.hamiltonians.dense import SPIN, shift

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


@pytest.mark.parametrize("method", METHODS)
def test_generators_pass_no_pair_that_differs_a_little(method, monkeypatch):
    for other in set(METHODS) - {method, "_by_columns" * (method == "_by_cases")}:
        monkeypatch.setattr(generators, other, lambda *_: float("inf"))
    for pair in UNEQUAL:
        assert not qdt.equiv(*[qdt.parse(HEAD + side) for side in pair]), pair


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
