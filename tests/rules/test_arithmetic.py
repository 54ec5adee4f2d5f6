"""The library's arithmetic, expanded and run against Python's integers."""

import random
from functools import partial
from math import prod

import pytest

import qudit_dsl as qdt
from tests.planning import Shared
from tests.reference import assert_computes

MEANINGS = {
    "increment b": lambda a, b, k: (b + 1, 0),
    "add_constant(k) b": lambda a, b, k: (b + k, 0),
    "add_constant(-k) b": lambda a, b, k: (b - k, 0),
    "add a, b": lambda a, b, k: (b + a, 0),
    "subtract a, b": lambda a, b, k: (b - a, 0),
    "less_than a, b, t": lambda a, b, k: (b, a < b),
    "less_than_constant(k) b, t": lambda a, b, k: (b, b < k),
}


def parse(text, dim=3, **constants):
    return qdt.parse(f'dim {dim}\ninclude "adders.qdt"\n{text}', **constants)


def value(digits, dims):
    return sum(digit * prod(dims[place + 1 :]) for place, digit in enumerate(digits))


def digits(number, dims):
    return [number // prod(dims[place + 1 :]) % dim for place, dim in enumerate(dims)]


def hard_pairs(dims, k):
    """Carries of every length, and values on both sides of every comparison."""
    rng, size = random.Random(0), prod(dims)
    steps = [prod(dims[place:]) for place in range(len(dims) + 1)]
    for _ in range(600):
        a = rng.randrange(size)
        near = rng.choice([0, a, -a, k, -k]) + rng.choice(steps) * rng.randrange(size) + rng.choice([-1, 0, 1])
        yield a, near % size


@pytest.mark.parametrize(
    ("dims", "clean", "control"),
    [([3] * 9, 0, ""), ([3] * 9, 1, " if u == 1"), ([3] * 5, 6, ""), ([4] * 3, 1, ""), ([5, 3, 3], 0, " if u == 1")],
)
def test_against_integers(dims, clean, control):
    n, dim, k = len(dims), dims[0], prod(dims) * 5 // 7
    wires = f"let k = {k}\nqudit a[{n}]: {dims}, b[{n}]: {dims}, t, u\nclean c[{clean}]\n"
    inputs = [[*digits(a, dims), *digits(b, dims), a % 2, b % 3, *[0] * clean] for a, b in hard_pairs(dims, k)]

    def expected(call, *v):
        b, more = MEANINGS[call](value(v[:n], dims), value(v[n:-2], dims), k)
        return v if control and v[-1] != 1 else (*v[:n], *digits(b, dims), (v[-2] + more) % dim, v[-1])

    shared = Shared(dim)
    for call in MEANINGS:
        assert_computes(shared.expand(parse(wires + call + control, dim)), partial(expected, call), inputs)


@pytest.mark.parametrize(("dim", "n"), [(3, 1), (3, 4), (4, 2), (5, 2), (6, 2)])
def test_ripple_add_takes_a_carry_in(dim, n):
    dims = [dim] * n
    flat = qdt.expand(
        parse(f"qudit a[{n}], b[{n}]\nclean c\nwithin {{ X(0,1) c }} apply {{ ripple_add a, b, c }}", dim)
    )
    assert_computes(flat, lambda *v: (*v[:n], *digits(value(v[:n], dims) + value(v[n:], dims) + 1, dims)))


@pytest.mark.parametrize("dim", [2, 3, 4, 5, 6])
def test_carry_gives_the_carry_out(dim):
    circuit = parse("qudit a, b, c\ncarry a, b, c", dim)
    for a, b, c in [(a, b, c) for a in range(dim) for b in range(dim) for c in (0, 1)]:
        ((*_, out),) = qdt.run(circuit, [a, b, c])
        assert out == (a + b + c) // dim


@pytest.mark.parametrize(("dim", "ancilla"), [(4, "borrowed"), (4, "clean"), (5, "clean")])
def test_a_long_increment_carries_all_the_way(dim, ancilla):
    dims = [dim] * 12
    flat = qdt.expand(parse(f"qudit x[12]\n{ancilla} c\nincrement x", dim))
    inputs = [[*digits(b, dims), a % dim * (ancilla != "clean")] for a, b in hard_pairs(dims, 0)]
    assert_computes(flat, lambda *x: digits(value(x, dims) + 1, dims), inputs)


@pytest.mark.parametrize(
    ("text", "each"),
    [
        ("clean c; ripple_add a, b, c", 11),
        ("clean c; subtract a, b", 11),
        ("add a, b", 40),
        ("clean c; increment b", 8),
        ("increment b", 10),
        ("increment b if a == 1", 30),
        ("clean c; less_than a, b, t", 11),
        ("less_than_constant(3**n // 2) b, t", 30),
        ("clean c[n+1]; add_constant(3**n // 2) b", 11),
    ],
)
def test_gates_a_digit(text, each):
    assert qdt.count(parse(f"let n = 40\nqudit a[n], b[n], t\n{text}")).two_qudit <= 40 * each


@pytest.mark.parametrize(
    ("text", "most"),
    [
        ("CZ a[0], b[0]; swap a, b", 0),
        ("perm(v -> value([(v // 3 + 2*v + 1) % 3, (v // 3 + v) % 3], 3)) a[:2]", 0),
        ("X(+a[0]*a[1]) b[0]", 4),
        ("ripple_add a, b, c", 276),
    ],
)
def test_t_counts(text, most):
    assert qdt.expand(parse(f"qudit a[8], b[8]\nclean c\n{text}"), to="clifford+t").counts.t_count <= most


def test_a_macro_of_the_program_takes_the_place_of_the_librarys():
    circuit = parse("gate complement x[n] { X(+1) x }\nqudit a[3], b[3]\ncomplement a\nadd a, b")
    assert qdt.run(circuit, "000002") == {(1, 1, 1, 1, 2, 0): 1}
