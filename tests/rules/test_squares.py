"""Functions of degree 2 on qutrits. A sweep seldom draws one with a product of two wires."""

from itertools import combinations_with_replacement, product
from random import Random

import numpy as np
import pytest

from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.files import SHIPPED, read_source
from qudit_dsl.language.rules.rule_files import RuleFile
from qudit_dsl.sweep.instances import Cell
from tests.soundness import oracle

PATH = SHIPPED / "rules" / "targets" / "clifford+t.qdr"


@pytest.mark.parametrize("name", ["sum_of_squares", "squares_in_phase"])
@pytest.mark.parametrize("n", [2, 3])
def test_a_function_of_degree_two_is_added_with_no_phase(name, n):
    """Every quadratic form on two wires, and as many on three."""
    [rule] = [rule for rule in RuleFile(read_source(PATH), PATH.parent).rules(3) if rule.name == name]
    rng, pairs = Random(n), list(combinations_with_replacement(range(n), 2))
    *x, t = inputs = np.array(list(product(range(3), repeat=n + 1))).T
    for form in rng.sample(list(product(range(3), repeat=len(pairs)))[1:], 26):
        value = sum(k * x[a] * x[b] for k, (a, b) in zip(form, pairs))
        value += sum(rng.choice([1, 2]) * term for term in [*x, 1])  # The rules ask that every wire matters.
        wanted = np.array([*x, (t + value) % 3])
        table = tuple(np.ravel_multi_index(wanted, [3] * (n + 1)).tolist())
        body = oracle.ops_of_gates(flatten(Cell(rule, {"n": n}, 1).instance({"f": table}).right))
        ones = np.ones(len(t))
        output = oracle.run(body, 3, [*inputs, *inputs], ones)
        assert not oracle.summed([output, (np.vstack([wanted, inputs]), -ones)], 1e-9)[0].size, form
