"""A seeded share of the fuzzing. `run_fuzzing.py` runs as much as is asked for."""

import io
import warnings

import numpy as np
import pytest

from tests.soundness.fuzzing import HEAD, READERS, Case, answer, case_of


@pytest.mark.parametrize("reader", READERS, ids=lambda reader: reader.__name__)
def test_any_input_gets_a_result_or_a_clear_error(reader, tmp_path_factory):
    answers = {seed: answer(case_of(reader, seed), tmp_path_factory.mktemp("case")) for seed in range(25)}
    assert {seed: fault for seed, (_, fault) in answers.items() if fault} == {}
    assert 2 in {code for code, _ in answers.values()}


def test_a_matrix_too_large_for_floats_is_refused_without_a_warning(tmp_path):
    stream = io.BytesIO()
    np.save(stream, np.diag([np.finfo(np.longdouble).max, 1, 1]))
    case = Case(("expand", "f.qdt"), {"f.qdt": HEAD + 'unitary("u.npy") t', "u.npy": stream.getvalue()})
    with warnings.catch_warnings(action="error"):
        assert answer(case, tmp_path) == (2, None)
