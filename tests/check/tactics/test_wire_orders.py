"""`--up-to-order`, against a search of all orders in Cirq's matrices."""

import random
from itertools import permutations

import numpy as np
import pytest

import qudit_dsl as qdt

GATES = ["X(+{1}) {0}", "X(0,1) {0} if {1} == 1 and {2} == 0", "H {0}", "CZ {0}, {1}", "swap {0}, {1}", "Z {0}"]


@pytest.mark.parametrize("seed", range(30))
def test_it_passes_just_if_some_order_makes_them_equal(seed):
    rng = random.Random(seed)
    lines = [rng.choice(GATES).format(*rng.sample("abc", 3)) for _ in range(5)]
    other = [*lines, *(rng.choice(["swap {0}, {1}"] * 4 + GATES).format(*rng.sample("abc", 3)) for _ in range(2))]
    first, second = (qdt.parse("\n".join(["dim 3; qudit a, b, c", *side])) for side in (lines, other))
    ours, theirs = (circuit.to_cirq().unitary().reshape(3, 3, 3, 27) for circuit in (first, second))
    serving = [order for order in permutations(range(3)) if np.allclose(ours, theirs.transpose(*order, 3))]
    verdict = qdt.equiv(first, second, up_to_order=True)
    assert verdict.outcome in (("proved", "checked") if serving else ("refuted",))
    assert [tuple("abc".index(end) for end in verdict.order.values())] == serving if verdict else not serving


def test_it_names_the_order_of_a_fourier_transform(write, command):
    head = 'dim 3; include "fourier.qdt"; qudit x[3]\n'
    files = write("a.qdt", head + "fourier x"), write("b.qdt", head + "fourier_reversed x")
    result = command("equiv", *files, "--up-to-order")
    assert (command("equiv", *files).code, result.code) == (1, 0)
    assert "x[0] ends on x[2], x[2] ends on x[0]" in result.out


def test_a_wide_circuit_takes_one_proof():
    head = "dim 3; qudit x[40], t; X(0,1) t if x == 0\n"
    verdict = qdt.equiv(qdt.parse(head), qdt.parse(head + "swap x[:20], x[20:]"), up_to_order=True)
    assert (verdict.outcome, verdict.order["x[3]"]) == ("proved", "x[23]")
