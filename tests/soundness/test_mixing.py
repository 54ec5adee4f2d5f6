"""A seeded share of the trials that mix the features."""

from collections import Counter

import pytest

from tests.soundness.forcing import LYING
from tests.soundness.mixing import trial

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_no_verdict_on_a_pair_is_wrong(first):
    seen = Counter(trial(seed, expands=False) for seed in range(first, first + 100))
    assert min(seen["proved"], seen["checked"], seen["refuted"]) >= 5, seen
    assert seen["undecided"] <= 12, seen


@pytest.mark.parametrize("first", [0, 10])
def test_an_expansion_runs_as_its_program_does_and_no_verdict_on_it_is_wrong(first):
    seen = Counter(trial(seed, expands=True) for seed in range(first, first + 10))
    assert seen["proved"] + seen["checked"] + seen["refuted"] >= 5, seen


def test_tactics_that_lie_at_random_make_no_verdict_wrong():
    seen = Counter(trial(seed, expands=False, way=LYING) for seed in range(1000, 1100))
    assert min(seen["proved"], seen["checked"], seen["refuted"]) >= 5, seen
    assert seen["undecided"] <= 12, seen
