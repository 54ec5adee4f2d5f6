"""What the default rules cost."""

import itertools
import random
from functools import cache

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.circuit.shapes import shape_of
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.rewrite.ancillas.pools import Pool
from tests.planning import Shared

SWAP = "X(0,1)"
THREE_CYCLE = "perm(v -> (v + 1) % 3 if v < 3 else v)"
SIZES = [*range(2, 11), 17, 33]


def controlled(dim, gate, k, test="== 0", ancillas=""):
    source = ", s" if "+s" in gate else ""
    return qdt.parse(f"dim {dim}\nqudit x[{k}], t{source}\n{ancillas}\n{gate} t if x {test}")


@cache
def planner(dim, to=None, thorough=False):
    return Shared(dim, to, thorough=thorough).planner


def cost(dim, gate, k, test="== 0", to=None, thorough=False, **pool):
    program = program_of(controlled(dim, gate, k, test))
    shape, _ = shape_of(program.gates[0], program.dims)
    wires = Pool.of({(Kind(kind), dim): count for kind, count in pool.items()})
    found = planner(dim, to, thorough).plan(shape, wires).cost
    return float("inf") if found is None else found.t_count if to else found.two_qudit


def ladder(dim, tests):
    """Each test takes a gate, and so does each slot but the first."""
    return tests + -(-(tests - 1) // (dim - 2)) - 1


@pytest.mark.parametrize(
    ("dim", "gate", "k", "ancillas", "most"),
    [
        (3, SWAP, 2, "", 5),
        (3, SWAP, 3, "", 13),
        (3, SWAP, 10, "", 87),
        (3, SWAP, 50, "", 487),
        (5, SWAP, 50, "", 971),
        (7, SWAP, 50, "", 1455),
        (4, SWAP, 2, "borrowed a", 12),
        (4, SWAP, 50, "borrowed a", 306),
        (6, SWAP, 50, "borrowed a", 264),
        (3, SWAP, 50, "clean c", 197),
        (4, SWAP, 50, "clean c", 149),
        (5, SWAP, 50, "clean c", 133),
        (3, THREE_CYCLE, 2, "", 4),
        (3, THREE_CYCLE, 50, "", 388),
        (4, THREE_CYCLE, 50, "", 292),
        (5, THREE_CYCLE, 50, "", 260),
        (3, SWAP, 50, "burnable b[49]", 99),
        (3, "H", 50, "clean c", 197),
        (3, "X(+s)", 0, "", 3),
        (3, "X(+s)", 1, "", 6),
        (3, "X(+s)", 50, "", 398),
    ],
)
def test_headline_counts_hold_for_any_control_levels(dim, gate, k, ancillas, most):
    levels = random.Random(k).choices(range(dim), k=k)
    assert k <= qdt.count(controlled(dim, gate, k, f"== {levels}", ancillas)).two_qudit <= most


@pytest.mark.parametrize("dim", [3, 4, 5, 6, 7])
def test_every_size_is_within_its_formula(dim):
    for k in SIZES:
        assert cost(dim, SWAP, k, clean=1) <= 2 * ladder(dim, k) + 1
        assert cost(dim, THREE_CYCLE, k) <= 4 * ladder(dim, max(2, k - 1)) + 4
        if dim % 2:
            assert cost(dim, SWAP, k) <= 5 * (dim - 1) * k - 8 * dim + 11
        else:
            assert cost(dim, SWAP, k, borrowed=1) <= 4 * ladder(dim, k) + 3 * dim - 2


@pytest.mark.parametrize("dim", [4, 5])
def test_an_even_permutation_needs_no_ancilla_and_climbs_one_ladder(dim):
    for images in itertools.permutations(range(dim)):
        inversions = sum(a > b for a, b in itertools.combinations(images, 2))
        if inversions and inversions % 2 == 0:
            assert cost(dim, f"perm({list(images)})", 12) <= 4 * ladder(dim, 11) + 2 * dim


SUPPLIES = [
    [{}, {"borrowed": 1}, {"borrowed": 30}, {"garbage": 30}, {"garbage": 30, "clean": 1}, {"burnable": 31}],
    [{"borrowed": 1}, {"clean": 1}, {"clean": 2}, {"clean": 30}, {"burnable": 30}],
    [{"clean": 1}, {"burnable": 1}, {"burnable": 2}, {"burnable": 4}, {"burnable": 30}],
]


@pytest.mark.parametrize(
    ("dim", "gate", "test"),
    [(3, SWAP, "== 0"), (3, "X(+1)", "== 0"), (3, SWAP, "is nonzero"), (4, SWAP, "== 0"), (4, SWAP, "is nonzero")],
)
def test_more_ancillas_never_cost_more(dim, gate, test):
    for k, growing in itertools.product((2, 4, 7, 9), SUPPLIES):
        costs = [cost(dim, gate, k, test, **pool) for pool in growing]
        assert costs == sorted(costs, reverse=True), (k, growing)
        assert costs[-1] < (costs[0] if k > 7 else float("inf"))


@pytest.mark.parametrize(
    ("dim", "gate", "k", "pool"),
    [
        (3, SWAP, 4, {}),
        (3, SWAP, 4, {"clean": 1}),
        (3, "X(+1)", 7, {"garbage": 7}),
        (4, SWAP, 4, {"borrowed": 4}),
        (4, SWAP, 7, {"garbage": 7}),
        (3, "X(+s)", 4, {"borrowed": 1}),
        (3, SWAP, 17, {}),
        (3, "H", 17, {"clean": 2}),
        (5, THREE_CYCLE, 4, {"burnable": 1}),
    ],
)
def test_the_quick_planner_finds_the_thorough_ones_cost(dim, gate, k, pool):
    assert cost(dim, gate, k, **pool) == cost(dim, gate, k, thorough=True, **pool) < float("inf")


@pytest.mark.parametrize("to", [None, "clifford+t"])
def test_best_is_never_dearer_than_paper(to):
    both = [Shared(3, to, rules) for rules in ("best", "paper")]
    for gate, k in itertools.product([SWAP, "X(+1)", "X(+s)"], (1, 2, 3, 5)):
        best, paper = (shared.count(controlled(3, gate, k)) for shared in both)
        assert best.t_count <= paper.t_count if to else best.two_qudit <= paper.two_qudit, (gate, k)


def test_a_swap_under_two_controls_takes_the_published_51_t():
    assert qdt.count(controlled(3, SWAP, 2), to="clifford+t").t_count <= 51


@pytest.mark.parametrize(
    ("dim", "gate", "test", "per_control"),
    [
        (3, SWAP, "is nonzero", 4),
        (3, "X(+1)", "is nonzero", 4),
        (4, SWAP, "is odd", 4),
        (4, SWAP, "is nonzero", 48),
        (5, SWAP, "in [0, 2, 3]", 10),
        (5, "X(+1)", "is nonzero", 17),
    ],
)
def test_controls_on_sets_stay_linear(dim, gate, test, per_control):
    for k in (25, 50):
        assert cost(dim, gate, k, test, borrowed=1) <= per_control * k + 4


def test_the_standard_ladder_takes_controls_on_sets():
    assert cost(4, SWAP, 50, "is nonzero", clean=25) == 2 * ladder(4, 50) + 1


def test_controls_on_a_within_reach_only_its_middle():
    text = "dim 3\nqudit x[20], s, t\nwithin { X(0,1) s if t == 0 } apply { X(+1) t } if x == 0"
    assert qdt.count(qdt.parse(text)).two_qudit <= 2 + cost(3, "X(+1)", 20)


def test_an_odd_function_under_many_controls_climbs_few_ladders():
    def count(k):
        text = f"dim 3\nqudit x[{k}], y[2]\nperm([1, 2, 3, 4, 5, 6, 7, 0, 8]) y if x == 0"
        return qdt.count(qdt.parse(text)).two_qudit

    assert count(30) - count(20) <= 10 * (10 + 8)


def test_t_count_is_linear():
    for k in SIZES:
        assert cost(3, SWAP, k, "== 2", "clifford+t", clean=1) <= 12 * k + 3
        assert cost(3, "X(-1)", k, "== 1", "clifford+t") <= 24 * k - 12
        assert cost(3, "X(+s)", k, "== 1", "clifford+t") <= 24 * k + 6
        assert cost(3, SWAP, k, "== 0", "clifford+t") <= 150 * k


@pytest.mark.parametrize(("width", "most"), [(2, 30), (3, 500)])
def test_haar_unitaries(width, most):
    rng = np.random.default_rng(width)
    size = 3**width
    q, r = np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))
    text = f"dim 3\nlet u = 0\nqudit x[{width}]\nclean c\nunitary(u) x"
    assert qdt.count(qdt.parse(text, u=q * np.exp(1j * np.angle(np.diag(r))))).two_qudit <= most
