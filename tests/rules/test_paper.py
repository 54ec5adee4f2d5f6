import itertools
import random

import pytest

import qudit_dsl as qdt
from tests.reference import assert_computes, toffoli, toffoli_text

# The paper's constructions read literally, with the fewest ancillas.
SIZES = (2, 3, 5, 10, 20, 50, 100)
LITERAL_COUNTS = {
    3: (7, 271, 1_755, 7_997, 21_697, 62_797, 131_297),
    4: (26, 208, 1_248, 5_408, 13_728, 38_688, 80_288),
    5: (13, 1_803, 12_259, 57_927, 158_767, 461_287, 965_487),
    6: (32, 384, 3_072, 14_592, 37_632, 106_752, 221_952),
    7: (19, 5_751, 39_579, 188_961, 519_501, 1_511_121, 3_163_821),
}


def expand(text):
    return qdt.expand(qdt.parse(text), rules="paper")


def two_qudit(text):
    return qdt.count(qdt.parse(text), rules="paper").two_qudit


@pytest.mark.parametrize("dim", LITERAL_COUNTS)
def test_counts_are_within_the_papers_and_linear(dim):
    counts = [two_qudit(toffoli_text(dim, k)) for k in SIZES]
    assert all(ours <= theirs for ours, theirs in zip(counts, LITERAL_COUNTS[dim]))
    assert (counts[-1] - counts[-2]) * 30 == (counts[-2] - counts[-3]) * 50


@pytest.mark.parametrize(("dim", "k"), [*itertools.product(range(3, 10), (0, 1, 2, 3)), (3, 6), (4, 5), (5, 4)])
def test_toffoli_is_right_on_every_input(dim, k):
    assert_computes(expand(toffoli_text(dim, k)), toffoli)


@pytest.mark.parametrize("dim", [3, 4])
def test_wide_toffoli_is_right_where_at_most_one_control_fails(dim):
    k, spare = 12, [dim - 1] * (dim % 2 == 0)
    inputs = [[v * (i == j) for j in range(k)] + [1] + spare for i in range(k) for v in range(dim)]
    assert_computes(expand(toffoli_text(dim, k)), toffoli, inputs)


@pytest.mark.parametrize("dim", [3, 4, 5])
@pytest.mark.parametrize("seed", range(4))
def test_any_permutation_under_any_sets(dim, seed):
    rng = random.Random(seed)
    images = rng.sample(range(dim), dim)
    sets = [sorted(rng.sample(range(dim), rng.randrange(1, dim))) for _ in range(3)]
    flat = expand(f"dim {dim}\nqudit x[3], t\nborrowed a[{1 - dim % 2}]\nperm({images}) t if x in {sets}")
    assert_computes(flat, lambda *v: (*v[:3], images[v[3]] if all(map(list.__contains__, sets, v)) else v[3]))


@pytest.mark.parametrize("sign", "+-")
def test_star_under_controls(sign):
    flat = expand(f"dim 3\nqudit a, b, c, s, t\nX({sign}s) t if a == 2 and b is even and c == 0")
    step = int(f"{sign}1")
    assert_computes(flat, lambda a, b, c, s, t: (a, b, c, s, (t + step * s * (a == 2 and b != 1 and c == 0)) % 3))


@pytest.mark.parametrize(("dim", "test"), [(3, "is nonzero"), (4, "is odd"), (5, "is odd")])
def test_sets_on_many_controls_stay_linear(dim, test):
    small, large = (two_qudit(f"dim {dim}\nqudit x[{k}], t\nborrowed a\nX(0,1) t if x {test}") for k in (20, 40))
    assert large < 2.5 * small


@pytest.mark.parametrize(("dim", "gate"), [(4, "X(0,1)"), (3, "X(+1)"), (3, "X(0,1)")])
def test_garbage_ladders_cost_less_than_borrowed_ones(dim, gate):
    text = f"dim {dim}\nqudit x[4], t\n{{}} a[2]\n{gate} t if x == 0"
    flat = expand(text.format("garbage"))
    assert flat.counts.two_qudit < two_qudit(text.format("borrowed"))
    assert_computes(flat, toffoli if gate == "X(0,1)" else lambda *v: (*v[:4], (v[4] + (not any(v[:4]))) % 3))


def test_a_thousand_controls_meet_no_recursion_limit():
    assert two_qudit(toffoli_text(3, 1000)) == 131_297 + 18 * (131_297 - 62_797)


def test_a_toffoli_equals_its_flat_text_and_a_near_miss_is_found():
    flat = qdt.parse(str(expand(toffoli_text(3, 16))))
    assert qdt.equiv(qdt.parse(toffoli_text(3, 16)), flat).outcome == "proved"
    odd_one = [1, 2] * 8
    verdict = qdt.equiv(qdt.parse(toffoli_text(3, 16) + f"X(1,2) t if x == {odd_one}"), flat)
    assert verdict.outcome == "refuted"
    assert list(verdict.counterexample.input[:16]) == odd_one
