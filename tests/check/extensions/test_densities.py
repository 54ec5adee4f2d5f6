"""The bookkeeping of branches, at sizes that random programs do not reach."""

import numpy as np
import pytest

from qudit_dsl.check.extensions.densities import _Difference
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Effort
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
