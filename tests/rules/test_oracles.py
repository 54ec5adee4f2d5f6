import random
from itertools import product
from math import prod

import numpy as np
import pytest

import qudit_dsl as qdt
from tests.reference import assert_computes


def gates(text, **constants):
    return qdt.count(qdt.parse(text, **constants)).two_qudit


def random_values(dims, most):
    rng = random.Random(0)
    return [rng.randrange(most) for _ in range(prod(dims))]


@pytest.mark.parametrize(
    ("inputs", "outputs"), [([3, 3, 3], [3, 3]), ([5, 5], [5]), ([4, 4], [4, 4]), ([2, 3], [6]), ([3, 2, 4], [2, 3])]
)
def test_lookup_adds_each_digit_on_its_own(inputs, outputs):
    values, n = random_values(inputs, prod(outputs)), len(inputs)
    flat = qdt.expand(qdt.parse(f"dim 3\nqudit x[{n}]: {inputs}, y[{len(outputs)}]: {outputs}\nlookup({values}) x, y"))

    def expected(*v):
        found = np.unravel_index(values[np.ravel_multi_index(v[:n], inputs)], outputs)
        return *v[:n], *np.add(v[n:], found) % outputs

    assert_computes(flat, expected)


@pytest.mark.parametrize(("dims", "most"), [([3] * 5, 130), ([5] * 3, 200)])
def test_a_random_lookup_and_the_same_table_as_perm_cost_alike(dims, most):
    dim, values = dims[0], random_values(dims, dims[0])
    head = f"dim {dim}\nlet f = {values}\nqudit x[{len(dims)}], y\n"
    as_perm = head + "perm(v -> v - v % d + (v + f[v // d]) % d) [x, y]"
    assert gates(as_perm) == gates(head + "lookup(f) x, y") <= most


def test_a_table_that_adds_to_two_wires_costs_what_lookup_does():
    head = f"dim 3\nlet f = {random_values([3] * 4, 9)}\nqudit x[4], y[2]\n"
    adding = "perm(v -> v - v % 9 + (v // 3 + f[v // 9] // 3) % 3 * 3 + (v + f[v // 9]) % 3) [x, y]"
    assert gates(head + adding) == gates(head + "lookup(f) x, y")


@pytest.mark.parametrize("dims", [[3, 3, 3, 3], [2, 4, 3, 5], [3, 4, 2, 4]])
@pytest.mark.parametrize("polynomial", ["+a*b", "-a*a + 2*b", "+(a - c)**3 * b + 7 - c", "+a*b - b*a + c"])
def test_polynomials_against_python(polynomial, dims):
    wires = ", ".join(f"{name}: {dim}" for name, dim in zip("abct", dims))
    flat = qdt.expand(qdt.parse(f"dim 3\nqudit {wires}\nX({polynomial}) t"))
    assert_computes(flat, lambda a, b, c, t: (a, b, c, (t + eval(polynomial)) % dims[3]))


def test_a_wire_may_be_read_and_tested():
    text = "dim 3\nqudit a, b, c, t\nif a == 2 and c != 0 { X(+a*b) t; X(+1) b }"
    assert_computes(
        qdt.expand(qdt.parse(text)),
        lambda a, b, c, t: (a, (b + 1) % 3, c, (t + a * b) % 3) if a == 2 and c else (a, b, c, t),
    )


def test_a_long_polynomial_takes_gates_in_proportion():
    assert gates("dim 3\nqudit x[500], t\nX(+sum([w*w for w in x])) t") == 1000


@pytest.mark.parametrize(
    ("formula", "dim", "n", "most"),
    [
        ("v - v % d + sum(digits(v, d, n)) % d", 3, 9, 24),
        ("v - v % d + sum(digits(v, d, n)) % d", 5, 5, 40),
        ("v - v % 27 + (v + (v // 729) * (v // 27 % 27)) % 27", 3, 9, 320),
        ("(v + 1) % d**n", 3, 7, 120),
        ("v * d % d**n + v // d**(n-1)", 3, 7, 6 * 9),
        ("v ^ 1 if v < 2 else v", 3, 7, 47),
        ("value([sum(digits(v, d, n)[:i+1]) % d for i in range(n)], d)", 4, 4, 18),
    ],
)
def test_structure_is_found(formula, dim, n, most):
    assert qdt.expand(qdt.parse(f"dim {dim}\nlet n = {n}\nqudit x[n]\nperm(v -> {formula}) x")).counts.two_qudit <= most


HALF_ADDER = [(a, b, (a + b) // 3, (a + b) % 3) for a, b in product(range(3), repeat=2)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{0},{1},{2},{3}"),
        ("Half adder\na;b;carry;sum\n", "{0};{1};{2};{3}"),
        ("b\ta\ts\tc\n", "{1}\t{0}\t{3}\t{2}"),
        ("s,c,a,b\n", "{3},{2},{0},{1}"),
        ("in,out\n", "{0}{1},{2}{3}"),
        (",a,b,c,s\n", "7,{0}.0,{1}.0,{2}.0,{3}.0,a note"),
    ],
)
def test_lookup_reads_what_perm_reads(header, row, write):
    write("t.csv", header + "\n".join(row.format(*digits) for digits in HALF_ADDER))
    circuit = qdt.parse('dim 3\nqudit a, b, c, s\nlookup("t.csv") [a, b], [c, s]')
    assert_computes(qdt.expand(circuit), lambda a, b, c, s: (a, b, (c + (a + b) // 3) % 3, (s + a + b) % 3))


def test_a_partial_lookup_finds_the_simple_function_behind_its_rows(write):
    rows = random.Random(1).sample(list(product(range(3), repeat=5)), 40)
    write("t.csv", "\n".join(" ".join(map(str, [*x, sum(x) % 3, "-" if x[0] else x[1]])) for x in rows))
    flat = qdt.expand(qdt.parse('dim 3\nqudit x[5], y[2]\nlookup(partial("t.csv")) x, y'))
    assert flat.counts.two_qudit <= 18
    for x in rows:
        (state,) = qdt.run(flat, [*x, 0, 0])
        assert state[:6] == (*x, sum(x) % 3)
        assert x[0] or state[6] == x[1]


@pytest.mark.parametrize("seed", range(4))
def test_a_partial_perm_keeps_every_digit_that_is_given(seed, write):
    rng, states = random.Random(seed), list(product(range(3), repeat=3))
    rows = rng.sample(list(zip(states, rng.sample(states, 27))), 5 + 7 * seed)
    rows = [(x, [rng.choice([digit, digit, digit, "-", "*"]) for digit in y]) for x, y in rows]
    write("t.csv", "\n".join(",".join("".join(map(str, side)) for side in row) for row in rows))
    flat = qdt.expand(qdt.parse('dim 3\nqudit x[3]\nperm(partial("t.csv")) x'))
    for x, y in rows:
        (state,) = qdt.run(flat, list(x))
        assert all(given in (found, "-", "*") for given, found in zip(y, state))


def test_rows_for_a_zero_wire_alone_become_an_oracle(write):
    write("t.csv", "\n".join(f"{a},{b},0,{a},{b},{a * b % 3}" for a, b in product(range(3), repeat=2)))
    head = "dim 3\nqudit a, b, t\n"
    assert qdt.equiv(qdt.parse(head + 'perm(partial("t.csv")) [a, b, t]'), qdt.parse(head + "X(+a*b) t"))


@pytest.mark.parametrize(
    ("line", "table", "message"),
    [
        ("perm(v -> 0) x", "", "lookup"),
        ('perm("t.csv") x', "0,0,1\n0,1,2", "lookup"),
        ("lookup(v -> v) x, t", "", "end with `% 3`"),
        ("lookup([0, 1]) x, t", "", "can hold 9 states"),
        ("lookup(v -> 0) x, x[0]", "", "given twice"),
        ("lookup(v -> 0) x", "", "2 operands"),
        ('lookup("t.csv") x, t', "0,0,1\n0,1,2", "partial"),
        ('lookup("t.csv") x, t', "0,0,1\n0,1,-", "partial"),
        ('lookup("t.csv") x, t', "t,p,q\n0,0,1", "in doubt"),
        ('lookup(partial("t.csv")) x, t', "0,0,1\n-,1,2", "an input digit open"),
        ('lookup(partial("t.csv")) x, t', "O,l,1\n0,1,2", "a header or a row"),
        ('lookup(partial("t.csv")) x, t', "a,b,c", "no rows"),
        ('perm(partial("t.csv")) x', "00,1-\n01,1-\n02,1-\n10,1-", "no reversible function"),
        ('perm(partial("t.csv")) x', "00,11\n01,11", "both go to"),
        ("X(+x[0]*t) t", "", "added to itself"),
        ("X(+2*x) t", "", r"sum\(x\)"),
        ("X(+x[0] % 2) t", "", "lookup"),
        ("X(+(x[0] + x[1] + 1)**999) t", "", "polynomial size"),
        ("X(+x[0]*x[1]) t if t == 0", "", "controls it"),
    ],
)
def test_mistakes(line, table, message, write):
    write("t.csv", table)
    with pytest.raises(qdt.QuditError, match=message):
        qdt.parse(f"dim 3\nqudit x[2], t\n{line}")


def test_the_new_names_are_not_reserved():
    text = "dim 3\nlet partial = v -> v + 1\ngate lookup(n) a { X(+partial(n)) a }\nqudit t\nlookup(1) t"
    assert qdt.run(qdt.parse(text), "0") == {(2,): 1}


@pytest.mark.parametrize(
    ("gate", "dim", "passing", "most"),
    [("X(0,1)", 6, [1, 3, 5], 640), ("X(0,1)", 4, [1, 2, 3], 540), ("X(+2)", 6, [0, 1, 2], 250)],
)
def test_controls_on_sets_of_odd_size_at_even_d(gate, dim, passing, most):
    flat = qdt.expand(qdt.parse(f"dim {dim}\nqudit x[20], t\nborrowed a\n{gate} t if x in {passing}"))
    assert flat.counts.two_qudit <= most
    rng = random.Random(0)
    inputs = [
        [rng.choice(passing if n < 20 and rng.random() < 0.93 else range(dim)) for n in range(22)] for _ in range(400)
    ]

    def expected(*v):
        image = (v[20] + 2) % dim if gate == "X(+2)" else v[20] ^ (v[20] < 2)
        return *v[:20], image if set(v[:20]) <= set(passing) else v[20]

    assert_computes(flat, expected, inputs)
