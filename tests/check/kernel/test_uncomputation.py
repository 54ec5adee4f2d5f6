"""The way down a ladder is skipped only where it cannot matter."""

import pytest

import qudit_dsl as q
from qudit_dsl.api.circuits import program_of
from qudit_dsl.check import Claim, prove

UP = "".join(f"X(+x[{i}]) x[{i + 1}]\n" for i in range(69))
DOWN = "".join(f"X(-x[{i}]) x[{i + 1}]\n" for i in reversed(range(69)))
TOTAL = "".join(f"X(+x[{i}]) t\n" for i in range(70))


def outcome(left, right):
    first, second = (program_of(q.parse("dim 3\nqudit x[70], t, u\n" + text)) for text in (left, right))
    return prove(Claim(first.wires, first.gates, second.gates)).outcome


def test_a_middle_that_only_reads_the_ladder():
    assert outcome(TOTAL, UP + "X(+x[69]) t\n" + DOWN) == "proved"
    assert outcome(TOTAL, UP + "X(+x[68]) t\n" + DOWN) == "refuted"


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("", UP + "X(+1) x[69]\n" + DOWN),  # The middle changes a wire of the ladder.
        ("X(+1) x[69]\n" + TOTAL, UP + "X(+x[69]) t\nX(+1) t\n" + DOWN),  # The left side does.
        ("", "X(+u) t\n" + UP + "X(+1) u\n" + DOWN + "X(-u) t\n"),  # It changes one that the ladder only reads.
        ("X(+1) u\n", "X(+u) t\n" + UP + "X(+1) u\n" + DOWN + "X(-u) t\n"),
        (TOTAL, UP + "X(+x[69]) t\n" + DOWN.replace("X(-x[0])", "X(+x[0])")),  # The way down is not the way up.
    ],
    ids=range(5),
)
def test_what_the_way_down_would_show_is_refuted(left, right):
    assert outcome(left, right) == "refuted"
