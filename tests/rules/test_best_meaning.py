"""What the default rules compute, by a simulator that shares nothing with the product."""

import itertools
import random

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.circuit.permutations import compose, cycles, invert, parity
from qudit_dsl.synthesis.factors import commutator, mirror, relabelling
from tests.reference import all_inputs, assert_computes, declared, matrix_of


def under(sets, act):
    """`act` maps the levels of the wires after the controls."""

    def function(*levels):
        controls, rest = levels[: len(sets)], levels[len(sets) :]
        return (*controls, *(act(*rest) if all(v in S for v, S in zip(controls, sets)) else rest))

    return function


def near_misses(flat, sets, rng):
    """Inputs on which up to three controls are redrawn. Random inputs would almost never come near passing."""
    dim, kinds = declared(str(flat))
    rows = []
    for redrawn in itertools.islice(itertools.cycle(range(4)), 600):
        row = [0 if kind in ("clean", "burnable") else rng.randrange(dim) for kind in kinds.values()]
        free = rng.sample(range(len(sets)), redrawn)
        rows.append([rng.choice(sets[n]) if n < len(sets) and n not in free else v for n, v in enumerate(row)])
    return rows


def inputs_for(flat, sets, rng):
    dim, kinds = declared(str(flat))
    return all_inputs(str(flat)) if dim ** len(kinds) <= 7_000 else near_misses(flat, sets, rng)


@pytest.mark.parametrize(
    ("images", "sizes", "ancillas"),
    [
        ([2, 1, 0], [1] * 3, ""),
        ([2, 1, 0], [1] * 7, ""),
        ([0, 2, 1], [1] * 50, ""),
        ([0, 2, 1], [1] * 50, "clean c"),
        ([2, 0, 1], [1] * 50, ""),
        ([1, 0, 2], [1, 1, 2], ""),
        ([1, 0, 2], [1] * 9 + [2] * 9, ""),
        ([1, 2, 0], [2] * 50, ""),
        ([1, 0, 2], [1] * 12, "burnable b"),
        ([1, 0, 2], [1] * 12, "burnable b[4]"),
        ([1, 0, 2], [1, 2] * 6, "burnable b[11]"),
        ([0, 3, 2, 1], [1] * 2, "borrowed a"),
        ([0, 3, 2, 1], [1] * 4, "garbage g[2]"),
        ([1, 2, 3, 0], [1] * 30, "borrowed a"),
        ([1, 0, 3, 2], [1] * 30, ""),
        ([1, 0, 2, 3], [3] * 14, "borrowed a"),
        ([1, 0, 2, 3], [3] * 14, "clean c[7]"),
        ([4, 1, 2, 3, 0], [1] * 3, ""),
        ([4, 1, 2, 3, 0], [1, 3] * 10, ""),
        ([3, 1, 4, 2, 0], [1] * 20, ""),
        ([1, 2, 3, 4, 0], [1] * 10 + [2, 3, 4], "clean c"),
        ([0, 1, 5, 3, 4, 2], [1] * 2, "borrowed a"),
        ([0, 1, 2, 6, 4, 5, 3], [1] * 3, ""),
    ],
    ids=lambda value: str(value)[:30],
)
def test_permutation_under_random_sets_of_these_sizes(images, sizes, ancillas):
    dim, rng = len(images), random.Random(len(sizes))
    sets = [rng.sample(range(dim), size) for size in sizes]
    flat = qdt.expand(qdt.parse(f"dim {dim}\nqudit x[{len(sets)}], t\n{ancillas}\nperm({images}) t if x in {sets}"))
    assert flat.verdict.outcome == "proved"
    assert_computes(flat, under(sets, lambda t: [images[t]]), inputs_for(flat, sets, rng))


@pytest.mark.parametrize(
    ("dim", "sign", "k", "ancillas"),
    [(4, 1, 0, ""), (5, -1, 1, ""), (3, -1, 6, ""), (5, 1, 12, ""), (3, 1, 12, "clean c"), (4, -1, 12, "borrowed a")],
)
def test_sum_under_controls(dim, sign, k, ancillas):
    rng = random.Random(k)
    levels = rng.choices(range(dim), k=k)
    gate = f"X({'+' if sign > 0 else '-'}s) t if x == {levels}"
    flat = qdt.expand(qdt.parse(f"dim {dim}\nqudit x[{k}], s, t\n{ancillas}\n{gate}"))
    sets = [[level] for level in levels]
    assert_computes(flat, under(sets, lambda s, t: [s, (t + sign * s) % dim]), inputs_for(flat, sets, rng))


@pytest.mark.parametrize(
    ("dim", "width", "k", "ancillas", "most"),
    [
        (3, 3, 0, "", 55),
        (3, 4, 0, "", 250),
        (3, 5, 0, "", 1100),
        (3, 3, 1, "", 150),
        (3, 3, 30, "", 1000),
        (3, 3, 12, "clean c", 200),
        (4, 3, 0, "borrowed a", 300),
        (5, 2, 1, "", 120),
    ],
)
def test_random_function(dim, width, k, ancillas, most):
    rng = random.Random(width)
    states = list(itertools.product(range(dim), repeat=width))
    images = rng.sample(range(len(states)), len(states))
    table = {state: states[image] for state, image in zip(states, images)}
    flat = qdt.expand(qdt.parse(f"dim {dim}\nqudit x[{k}], y[{width}]\n{ancillas}\nperm({images}) y if x == 1"))
    assert flat.counts.two_qudit <= most
    assert_computes(flat, under([[1]] * k, lambda *state: table[state]), inputs_for(flat, [[1]] * k, rng))


def test_an_even_function_needs_no_ancilla_at_even_d():
    flat = qdt.expand(qdt.parse("dim 4\nqudit x[3]\nperm(v -> (v + 1) % 63 if v < 63 else v) x"))
    states = list(itertools.product(range(4), repeat=3))
    table = dict(zip(states, [*states[1:63], states[0], states[63]]))
    assert_computes(flat, lambda *state: table[state])


@pytest.mark.parametrize(("gate", "images", "ancillas"), [("X(0,1)", [1, 0, 2], "clean c"), ("X(-1)", [2, 0, 1], "")])
def test_clifford_t_ladders_are_exact(gate, images, ancillas):
    circuit = qdt.parse(f"dim 3\nqudit x[3], t\n{ancillas}\n{gate} t if x == [2, 0, 1]")
    expected = np.eye(81)
    block = slice(19 * 3, 20 * 3)
    expected[block, block] = np.eye(3)[:, images]
    assert np.allclose(matrix_of(qdt.expand(circuit, to="clifford+t")), expected)


def test_factors_of_every_permutation_of_six_levels():
    identity = tuple(range(6))
    forms = set()
    for p in itertools.permutations(identity):
        m, q = mirror(p), relabelling(p)
        assert compose(m, m) == identity
        assert compose(compose(m, p), m) == invert(p)
        form = compose(compose(invert(q), p), q)
        assert relabelling(form) == identity
        forms.add(form)
        if parity(p) == 0:
            a, b = commutator(p)
            assert all(len(cycle) == 2 for cycle in cycles(a))
            assert compose(compose(a, b), compose(a, invert(b))) == p
    assert len(forms) == 11  # One for each partition of 6.


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("commutator([1, 0, 2])", "`commutator` cannot take"),
        ("mirror([1, 1, 2])", "not a permutation"),
        ("multiplexors(range(9), 10 ** 12)", "not a function of that many wires"),
        ("three_cycles(range(16), 3, 2)", "not a function of that many wires"),
    ],
)
def test_data_functions_refuse_what_they_cannot_split(call, message):
    with pytest.raises(qdt.QuditError, match=message):
        qdt.parse(f"dim 3\nlet data = {call}\nqudit t")
