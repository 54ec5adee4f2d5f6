"""The bookkeeping of branches, at sizes that random programs do not reach."""

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.check.extensions.densities import _Difference, by_densities
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Effort
from qudit_dsl.check.kernel.theorems import Disproof, Theorem
from qudit_dsl.check.kernel.wire_matching import claim_of
from qudit_dsl.check.simulation.mixtures import Branches


def test_each_of_many_inputs_keeps_its_number():
    branches = Branches([2], [], [{(0,): 1}] * 70_000, Effort(DEFAULT_BUDGET))
    assert branches.input.tolist() == list(range(70_000))


def test_a_difference_is_found_however_thinly_it_is_spread():
    ours = np.full(400, 0.05, complex)
    theirs = ours * np.exp(1e-6j * (-1) ** np.arange(400))
    largest = np.abs(np.outer(ours, ours.conj()) - np.outer(theirs, theirs.conj())).max()
    run, branch = np.arange(800), np.arange(800) // 400
    difference = _Difference(run, run % 400, branch, np.r_[ours, theirs], 1.0 - 2 * branch, Effort(DEFAULT_BUDGET))
    assert difference.largest_in(np.ones(400, bool))[0] == pytest.approx(largest)
    assert largest <= difference.bounds.min() * 1.001


def by_densities_alone(head, left, right, tolerance=1e-10):
    claim = claim_of(*(program_of(qdt.parse(f"dim 3; {head}; {side}")) for side in (left, right)))
    return by_densities(claim, Effort(DEFAULT_BUDGET._replace(tolerance=tolerance)))


def test_a_phase_that_each_of_many_outcomes_shows_a_little_is_added_up():
    start = "H x; measure x into m"
    found = by_densities_alone("qudit x[3] in [0], a; outcome m[3]", start, f"{start}; Z a", tolerance=0.5)
    assert found.witness.distance == pytest.approx(3**0.5 / 2)


@pytest.mark.parametrize(("other", "kind"), [("X(+a) g", Theorem), ("X(+a) g; Z b", Disproof), ("Z a", Disproof)])
def test_basis_states_are_enough_only_if_both_circuits_permute(other, kind):
    assert type(by_densities_alone("qudit a, b; burnable g", "X(+1) g", other)) is kind
