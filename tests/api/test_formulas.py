import json

import pytest
import sympy

import qudit_dsl as qdt
from tests.reference import gate_lines

TOFFOLI = "let k = 2\nqudit x[k], t\n{}\nX(0,1) t if x == 0"


@pytest.mark.parametrize(("dim", "spare", "rules"), [(3, "", "best"), (5, "clean c", "best"), (3, "", "paper")])
def test_the_formula_holds_for_real_expansions(command, dim, spare, rules):
    text = TOFFOLI.format(spare)
    answer = json.loads(
        command("count", "-", "--formula", "k", "--json", "--dim", dim, "--rules", rules, stdin=text).out
    )
    assert answer["method"] == "fitted"
    for k in (answer["from"], 31, 32, 33):
        flat = qdt.expand(qdt.parse(text, dim=dim, k=k), rules=rules, check=False)
        assert sympy.sympify(answer["two_qudit"]).subs("k", k) == sum(" if " in line for line in gate_lines(str(flat)))


def test_a_fitted_formula_says_so(command):
    text = "dim 3\nlet n = 1\nqudit x[n]\nfor i in range(n) { for j in range(i) { X(0,1) x[i] if x[j] == 0 } }"
    lines = command("count", "-", "--formula", "n", "--rules", "paper", stdin=text).out.splitlines()
    assert lines[0] == "two_qudit = n**2/2 - n/2"
    assert lines[1].startswith("for n >= 0: inferred")


def test_a_fit_that_fails_further_out_is_not_given(command):
    text = "dim 3\nlet n = 1\nqudit a, b\nfor i in range(n + (n > 90) + (n > 300)) { X(0,1) a if b == 0 }"
    result = command("count", "-", "--formula", "n", "--rules", "paper", stdin=text)
    assert (result.code, result.out) == (3, "")
