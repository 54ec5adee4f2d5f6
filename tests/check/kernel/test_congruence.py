"""Comparing circuits that begin and end with the same gates."""

import numpy as np
import pytest

from qudit_dsl.check import Budget, Claim, equivalent, run
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.congruence import Cores
from qudit_dsl.check.kernel.theorems import Refuted
from qudit_dsl.check.tactics import permuting
from qudit_dsl.check.tactics.search import decide
from qudit_dsl.circuit.wires import Kind
from tests.check import circuits as c


def shuffled(rng, gates, careful=True):
    """Neighbours change places, which is right if they share no wire."""
    gates = list(gates)
    for place in rng.integers(len(gates) - 1, size=3 * len(gates) if careful else 1):
        if not careful or set(gates[place].touched).isdisjoint(gates[place + 1].touched):
            gates[place : place + 2] = gates[place + 1], gates[place]
    return gates


@pytest.mark.parametrize("seed", range(80))
def test_the_verdict_is_that_of_a_plain_table(seed):
    rng, kind = np.random.default_rng(seed), list(Kind)[seed % 5]
    few = [c.random_gate(rng, 3, rng.permutation(5)[:3]) for _ in range(5)]  # So that gates repeat.
    left = [few[n] for n in rng.integers(5, size=14)]
    right = shuffled(rng, left, careful=seed % 2)
    if seed % 3 == 0:
        right.insert(rng.integers(14), c.add(3, 1, 4, 0) if seed % 2 else c.add(3, 1, 0, (4, 1)))
    first, second = c.table(left, 3, 5), c.table(right, 3, 5)
    compared = slice(4 if kind.ends_anywhere else 5)
    allowed = [state for state in first if not (kind.starts_at_zero and state[4])]
    differing = [state for state in allowed if first[state][compared] != second[state][compared]]

    verdict = equivalent(*(c.program(3, 4, side, a=kind) for side in (left, right)))
    assert verdict.outcome == ("refuted" if differing else "proved")
    assert not differing or verdict.counterexample.input == differing[0]


@pytest.mark.parametrize(("kind", "edit"), [("clean", c.add(3, 1, 0, (2, 1))), ("garbage", c.add(3, 1, 2))])
def test_what_an_ancilla_promises_does_not_hold_between_the_shared_gates(kind, edit):
    front, back = [c.add(3, 1, 2, 1), c.swap(3, 1)], [c.add(3, 1, 0, 2), c.swap(3, 1), c.add(3, -1, 2, 1)]
    assert not equivalent(c.program(3, 2, front + back, a=kind), c.program(3, 2, [*front, edit, *back], a=kind))


def wide(amplitudes):
    rng = np.random.default_rng(0)
    gates = [c.random_gate(rng, 3, range(60), amplitudes) for _ in range(2000)]
    return gates, shuffled(rng, gates)


@pytest.mark.parametrize("amplitudes", [False, True])
def test_a_wide_random_circuit_equals_its_reordering_with_one_more_step(amplitudes):
    left, right = wide(amplitudes)
    right[1000:1000] = [c.add(3, 1, 7, 8)] * 3
    verdict = equivalent(c.program(3, 60, left), c.program(3, 60, right), Budget(seconds=20))
    assert verdict.outcome == "proved"
    assert "shared gates" in verdict.methods


def test_one_more_gate_in_a_wide_random_circuit_is_shown_by_an_input(monkeypatch):
    monkeypatch.setattr(permuting, "WORK_TO_SHRINK", 0)
    left, right = wide(False)
    right.insert(1000, c.swap(3, 0, *range(1, 60)))
    programs = [c.program(3, 60, side) for side in (left, right)]
    example = equivalent(*programs, Budget(seconds=20)).counterexample
    assert [run(program, example.input) for program in programs] == [example.left, example.right]
    assert example.left != example.right


@pytest.mark.parametrize(
    ("left", "right"),
    [
        # The sum is first on the wire that it reads, but not on the one that it changes.
        ([c.shift(3, 1, 0, 1), c.swap(3, 1)], [c.swap(3, 1), c.shift(3, 1, 0, 1)]),
        # Wire 0 starts at 0, but not where the cores read it.
        ([c.add(3, 1, 0), c.add(3, 1, 1, (0, 1))], [c.add(3, 1, 0)]),
    ],
)
def test_cores_are_what_is_left_in_wire_order_and_keep_no_promise(left, right):
    effort = Effort(Budget())
    with pytest.raises(Refuted):
        Cores(Claim(c.declared((3, "qudit", (0,)), 3), left, right), effort).theorem(decide, effort)
