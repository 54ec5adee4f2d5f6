"""Gates that share controls climb the ladder once, however they were written."""

import random

import numpy as np
import pytest

import qudit_dsl as q
from tests.reference import assert_computes

HEAD = "dim 3\nqudit x[20], t[10], u\n"
WAYS = {
    "register": "X(+1) t if x == 0",
    "block": "if x == 0 { for w in t { X(+1) w } }",
    "macro": "gate bump w[n] { for v in w { X(+1) v } }\nbump t if x == 0",
    "lines": "\n".join(f"X(+1) t[{i}] if x == 0\nX(0,1) u" for i in range(10)),
}


def near_all_zero(width, controls):
    """Rows on which all tests pass, or all but one."""
    rows = np.random.default_rng(0).integers(3, size=(3 * controls, width))
    rows[:, :controls] = 0
    for row in range(2 * controls):
        rows[row, row // 2] = 1 + row % 2
    return rows


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("ancilla", "most"), [("clean c\n", 100), ("", 190)])
def test_ten_targets_share_one_ladder(way, ancilla, most):
    flat = q.expand(q.parse(HEAD + ancilla + WAYS[way]))
    assert flat.verdict.outcome == "proved"
    assert flat.counts.two_qudit <= most
    inputs = np.pad(near_all_zero(31, 20), ((0, 0), (0, bool(ancilla))))
    assert_computes(flat, lambda *v: (*v[:20], *[(t + (not any(v[:20]))) % 3 for t in v[20:30]], *v[30:31]), inputs)


def test_nine_sums_in_a_block():
    text = HEAD + "clean c\nif x == 0 { for i in range(9) { X(+t[i]) t[i+1] } }"
    assert q.expand(q.parse(text)).counts.two_qudit <= 135


def test_a_loop_that_loads_a_table_is_one_table():
    values = np.random.default_rng(1).integers(3, size=(243, 2)).tolist()
    loads = "".join(
        f"X(+{step}) y[{digit}] if x == digits({v}, 3, 5)\n"
        for v, row in enumerate(values)
        for digit, step in enumerate(row)
    )
    flat = q.expand(q.parse("dim 3\nqudit x[5], y[2]\n" + loads))
    assert flat.counts.two_qudit <= 600

    def loaded(*v):
        row = values[int("".join(map(str, v[:5])), 3)]
        return (*v[:5], (v[5] + row[0]) % 3, (v[6] + row[1]) % 3)

    assert_computes(flat, loaded)


@pytest.mark.parametrize("minimize", ["gates", "depth"])
@pytest.mark.parametrize("seed", range(6))
def test_random_gates_that_nearly_share_their_tests(seed, minimize):
    """Some of them change a tested wire, so that not all may be brought together."""
    rng = random.Random(seed)
    gates = []
    for _ in range(10):
        target = rng.choice([4, 5, 6, 4, 5, 6, rng.randrange(4)])
        tested = [wire for wire in range(7) if wire != target and rng.random() < (0.9 if wire < 4 else 0.1)]
        gates.append((rng.sample(range(3), 3), target, {wire: int(rng.random() < 0.1) for wire in tested}))
    lines = [
        f"perm({images}) w[{target}] if " + " and ".join(f"w[{wire}] == {level}" for wire, level in tests.items())
        for images, target, tests in gates
    ]

    def run(*levels):
        levels = list(levels[:7])
        for images, target, tests in gates:
            if all(levels[wire] == level for wire, level in tests.items()):
                levels[target] = images[levels[target]]
        return levels

    text = "dim 3\nqudit w[7]\n" + "clean c\n" * (seed % 2) + "\n".join(lines)
    assert_computes(q.expand(q.parse(text), minimize=minimize), run)
