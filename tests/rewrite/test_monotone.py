"""An ancilla or an option that may be left unused never raises the count."""

import random
from functools import cache

import pytest

import qudit_dsl as qdt
from tests.planning import Shared

shared = cache(Shared)


def count(dim, to, text, tidy=False):
    try:
        counts = shared(dim, to).count(qdt.parse(f"dim {dim}; {text}"), tidy)
    except qdt.QuditError:
        return float("inf")
    return counts.t_count if to == "clifford+t" else counts.two_qudit


def random_gate(rng, width):
    target, *controls = rng.sample(range(width), rng.randint(3, width))
    head = rng.choice(["X(0,1)", "X(0,1)", "X(+1)", "Z", "sum"])
    head = f"X(+x[{controls.pop()}])" if head == "sum" else head
    return f"{head} x[{target}] if " + " and ".join(f"x[{w}] {rng.choice(['== 0', '== 1', '!= 0'])}" for w in controls)


@pytest.mark.parametrize(("dim", "to"), [(2, "cz"), (3, "g"), (3, "sum"), (3, "clifford+t"), (4, "g"), (5, "g")])
def test_on_random_programs(dim, to):
    for seed in range(6):
        rng = random.Random(f"{dim} {to} {seed}")
        width = rng.randint(3, 5)
        gates = "; ".join(random_gate(rng, width) for _ in range(rng.choice([1, 1, 3])))
        ancillas = [f"{rng.choice(['borrowed', 'clean', 'garbage', 'burnable'])} a{n}; " for n in range(2)]
        texts = [f"qudit x[{width}]; {''.join(ancillas[:n])}{gates}" for n in range(3)]
        counts = [*(count(dim, to, text) for text in texts), count(dim, to, texts[-1], tidy=True)]
        assert counts == sorted(counts, reverse=True), texts[-1]


@pytest.mark.parametrize(("dim", "most"), [(4, 30), (6, 50)])
def test_a_borrowed_wire_does_not_hide_the_way_by_phases(dim, most):
    assert count(dim, "cz", "qudit x[2], t; borrowed s; X(0,1) t if x == 0") <= most
