"""The checker's commands."""

import pytest


def test_a_circuit_is_checked_at_each_dimension_given(command, write):
    path = write("c.qdt", "dim 3\nqudit a\nclean c\nX(+1) c; X(+2) c\n")
    assert command("check", path, "--dim", 3).code == 0
    result = command("check", path, "--dim", 3, "--dim", 4)
    assert (result.code, "refuted: the clean wire `c` is not given back" in result.err) == (1, True)


@pytest.mark.parametrize(
    "flags", [("--dim", 3, "--dim", 4), ("--set", "k=1", "--set", "k=2"), ("--seconds=1", "--seconds=2")]
)
def test_no_repeated_flag_is_dropped(command, write, flags):
    path = write("c.qdt", "dim 3\nlet k = 1\nqudit a\nX(+k) a\n")
    assert command("equiv", path, path, *flags).code == 2
    assert command("equiv", path, path, *flags[: len(flags) // 2] * 2).code == 0


def test_equiv_may_allow_a_phase_and_other_names(command, write):
    first, second = write("a.qdt", "dim 3\nqudit a\nZ a; X(+1) a\n"), write("b.qdt", "dim 3\nqudit b\nX(+1) b; Z b\n")
    flags = [[], ["--by-position"], ["--by-position", "--up-to-phase"]]
    assert [command("equiv", first, second, *given).code for given in flags] == [2, 1, 0]
