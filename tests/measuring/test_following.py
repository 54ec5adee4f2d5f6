"""The bookkeeping of branches, at sizes that random programs do not reach."""

import numpy as np
import pytest

from qudit_dsl.check.budget import DEFAULT_BUDGET, Effort
from qudit_dsl.check.measured.densities import _entries_apart
from qudit_dsl.check.measured.following import Branches


def test_each_of_many_inputs_keeps_its_number():
    branches = Branches([2], [], [{(0,): 1}] * 70_000, Effort(DEFAULT_BUDGET))
    assert branches.input.tolist() == list(range(70_000))


@pytest.mark.parametrize(("share", "is_found"), [(0.9, True), (1.1, False)])
def test_a_difference_is_found_however_thinly_it_is_spread(share, is_found):
    ours = np.full(400, 0.05, complex)
    theirs = ours * np.exp(1e-6j * (-1) ** np.arange(400))
    largest = np.abs(np.outer(ours, ours.conj()) - np.outer(theirs, theirs.conj())).max()
    effort = Effort(DEFAULT_BUDGET._replace(tolerance=share * largest))
    assert any(_entries_apart(np.array([ours, theirs]).T, np.array([1.0, -1.0]), effort)) == is_found
