"""A seeded share of the rule mutants. `rule_mutants.py` judges them all."""

from functools import cache
from random import Random

import pytest

from qudit_dsl.check import Verdict
from tests.soundness import mutation
from tests.soundness.mutation import GOOD, NARROW, REFUTED, all_mutants, fate

KINDS = ("drop a gate", "change a level", "swap two wires", "skip an undo", "widen the guard", "weaken an ancilla")


@cache
def share(kind):
    return Random(kind).sample([mutant for mutant in all_mutants() if mutant.kind == kind], 12)


@pytest.mark.parametrize("kind", KINDS)
def test_each_mutant_is_refuted_or_equal_by_another_simulator(kind):
    fates = {mutant.place: fate(mutant, NARROW) for mutant in share(kind)}
    assert {place: outcome for place, outcome in fates.items() if outcome not in GOOD} == {}
    assert REFUTED in fates.values()


def test_a_checker_that_passes_everything_is_found_out(monkeypatch):
    monkeypatch.setattr(mutation, "prove", lambda *_: Verdict("proved", "unseen"))
    assert fate(share("drop a gate")[0], NARROW).startswith("proved, but wrong")
