"""A seeded share of the fuzzing. `benchmarks/fuzz.py` runs as much as is asked for."""

import pytest

from tests.soundness.fuzzing import READERS, answer, case_of


@pytest.mark.parametrize("reader", READERS, ids=lambda reader: reader.__name__)
def test_any_input_gets_a_result_or_a_clear_error(reader, tmp_path_factory):
    answers = {seed: answer(case_of(reader, seed), tmp_path_factory.mktemp("case")) for seed in range(25)}
    assert {seed: fault for seed, (_, fault) in answers.items() if fault} == {}
    assert 2 in {code for code, _ in answers.values()}
