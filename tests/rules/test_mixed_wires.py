"""Wires of different dimensions, and wires with spare levels."""

import itertools

import pytest

import qudit_dsl as qdt
from tests.planning import Shared

K = 1000
MIXED = [3 + n % 4 for n in range(K)]


@pytest.mark.parametrize(
    ("text", "most"),
    [
        (f"qudit x[{K}] in [0,1], t\nH t if x == 1", 2 * K - 1),
        (f"qudit x[{K}]: {MIXED} in [0,1], t: 2\nX(0,1) t if x == 1", 2 * K - 1),
        (f"qudit x[{K}]: {MIXED}, t: 4\nclean c\nX(0,1) t if x == 1", 4 * K),
        (f"qudit x[{K}]: {MIXED}, t\nX(+1) t if x == 1", 8 * K),
        (f"qudit x[{K}]: 2, t: 2\nclean c\nX(0,1) t if x == 1", 10 * K),
    ],
    ids=["bits", "mixed bits", "swap", "3-cycle", "qubits"],
)
def test_a_thousand_controls_are_linear_and_proved(text, most):
    result = qdt.expand(qdt.parse(f"dim 3\n{text}"))
    assert K <= result.counts.two_qudit <= most
    assert result.verdict.outcome == "proved"


def test_spare_levels_outlast_a_qubit_gate():
    mix = "for w in x { rotate(0, 1, 1, 2) w }\n"
    bits = qdt.parse(f"dim 3\nqudit x[4] in [0,1], t\n{mix}X(0,1) t if x == 1\n{mix}X(0,1) t if x == 0")
    assert qdt.expand(bits).counts.two_qudit == 2 * 7


def test_a_level_that_a_gate_may_fill_is_no_longer_spare():
    head, gate = "dim 3\nqudit x[4] in [0,1], t\n", "X(0,1) t if x == 1\n"
    assert qdt.expand(qdt.parse(head + gate)).counts.two_qudit == 7
    assert qdt.expand(qdt.parse(head + "H x\n" + gate)).counts.two_qudit > 7


def test_declared_ancillas_are_borrowed_before_data():
    circuit = qdt.parse("dim 4\nqudit x[2], t, data\nborrowed spare\nX(0,1) t if x == 0")
    assert qdt.expand(circuit).ancillas == {"borrowed": ["spare"]}


def is_impossible(dims):
    """For one swap of two states of the first wires, with the last wire idle."""
    *used, idle = dims
    return max(dims) == 2 or (idle % 2 == 1 and sum(dim % 2 == 0 for dim in used) > 2)


def test_every_choice_of_dimensions_expands_or_is_impossible():
    shared = Shared(3)
    levels = range(2, 6)
    choices = [controls for k in (2, 3) for controls in itertools.combinations_with_replacement(levels, k)]
    for controls, t, spare in itertools.product(choices, levels, levels):
        k = len(controls)
        text = f"dim 3\nqudit x[{k}]: {list(controls)}, t: {t}, spare: {spare}\nX(0,1) t if x == 1"
        if is_impossible([*controls, t, spare]):
            with pytest.raises(qdt.QuditError, match="This is impossible"):
                shared.count(qdt.parse(text))
        else:
            assert shared.count(qdt.parse(text)).two_qudit >= k, text
