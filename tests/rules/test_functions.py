import json
import random

import numpy as np
import pytest

import qudit_dsl as qdt
from tests.reference import assert_computes


def value(digits, dim):
    return int("".join(map(str, digits)), dim)


def digits(number, dim, width):
    return np.unravel_index(number % dim**width, (dim,) * width)


@pytest.mark.parametrize("rules", ["paper", "best"])
@pytest.mark.parametrize(("dim", "width"), [(3, 2), (3, 3), (4, 2), (4, 3), (5, 2)])
def test_random_function(dim, width, rules):
    images = random.Random(dim + width).sample(range(dim**width), dim**width)
    text = f"dim {dim}\nqudit x[{width}]\nborrowed a[{1 - dim % 2}]\nperm({images}) x"
    assert_computes(qdt.expand(qdt.parse(text), rules=rules), lambda *v: digits(images[value(v, dim)], dim, width))


@pytest.mark.parametrize("rules", ["paper", "best"])
def test_formula_under_controls(rules):
    flat = qdt.expand(
        qdt.parse("dim 3\nqudit a, b, x[2]\nperm(v -> (4*v + 1) % 9) x if a == 2 and b != 1"), rules=rules
    )
    assert_computes(flat, lambda a, b, *x: (a, b, *(digits(4 * value(x, 3) + 1, 3, 2) if a == 2 and b != 1 else x)))


def test_cost_is_within_a_constant_of_n_d_to_the_n():
    def cost(n):
        images = random.Random(n).sample(range(3**n), 3**n)
        return qdt.count(qdt.parse(f"dim 3\nqudit x[{n}]\nperm({images}) x"), rules="paper").two_qudit

    assert all(cost(n) < 1370 * n * 3**n for n in (3, 4, 5))  # 1,370 is what the Toffoli costs a control.


def test_exchange_on_a_hundred_wires_needs_no_table():
    rng = random.Random(1)
    first, second, other = ([rng.randrange(3) for _ in range(100)] for _ in range(3))
    near = [*first[:50], (first[50] + 1) % 3, *first[51:]]
    flat = qdt.expand(qdt.parse(f"dim 3\nqudit x[100]\nexchange({first}, {second}) x"))
    swapped = {tuple(first): second, tuple(second): first}
    assert_computes(flat, lambda *v: swapped.get(v, v), [first, second, other, near])


def test_a_collision_names_both_inputs():
    with pytest.raises(qdt.QuditError, match=r"inputs 0 \(0,0\) and 3 \(1,0\) both go to 0"):
        qdt.parse("dim 3\nqudit x[2]\nperm(v -> 3*v % 9) x")


def test_count_shows_the_counting_bound(command):
    text = "dim 3\nqudit x[3]\nperm(v -> (v + 1) % 27) x"
    # 27! is between 16^23 and 16^24, and there are 15 G-gates on 3 qutrits.
    assert json.loads(command("count", "-", "--json", stdin=text).out)["lower_bound"] == 24
    assert "hardest function on 3 wires takes at least 24" in command("count", "-", stdin=text).out
