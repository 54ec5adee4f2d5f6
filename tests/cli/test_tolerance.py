"""`--tolerance`, for circuits, rules and matrices whose numbers are rounded."""

import re

import pytest

import qudit_dsl as qdt

HEAD = "dim 3\nqudit a, t\n"
EXACT, ROUNDED = HEAD + "H t; phase(1, pi/4) a", HEAD + "H t; phase(1, 0.7854) a"


def advised(text):
    """The flags that a refutation says would pass."""
    return re.search(r"`(--[^`]*)` would pass", text)[1].split()


@pytest.mark.parametrize(
    ("second", "distance", "flags"),
    [
        (ROUNDED, "1.06e-06", "--tolerance 2e-06"),
        (ROUNDED + "; phase(2, 0.003) a", "1.06e-06", "--tolerance 0.002"),
        (ROUNDED + "; for j in range(3) { phase(j, 1) t }", "0.554", "--up-to-phase --tolerance 6e-07"),
    ],
)
def test_a_refutation_gives_the_distance_and_flags_that_pass(command, write, second, distance, flags):
    files = write("a.qdt", EXACT), write("b.qdt", second)
    refuted = command("equiv", *files)
    assert refuted.code == 1
    assert f"The distance is {distance}" in refuted.out
    assert advised(refuted.out) == flags.split()
    *others, tolerance = flags.split()
    assert command("equiv", *files, *others, tolerance).out.startswith(f"checked to {tolerance}: ")
    assert command("equiv", *files, *others, float(tolerance) / 3).code == 1


def test_what_is_far_apart_gets_no_advice_and_what_is_exact_stays_proved():
    first = qdt.parse(EXACT)
    assert "would pass" not in str(qdt.equiv(first, qdt.parse(HEAD + "H t")))
    assert qdt.equiv(first, first, tolerance=0.1).outcome == "proved"
    assert not qdt.equiv(qdt.parse(HEAD), qdt.parse(HEAD + "X(0,1) t"), tolerance=0.999)
    assert str(qdt.equiv(first, qdt.parse(HEAD + "H t; phase(1, pi/8) a; phase(1, pi/8) a"))).startswith(
        "checked to 1e-10"
    )


def test_exact_gates_that_differ_may_be_near_enough():
    pair = qdt.parse(HEAD + "T t"), qdt.parse(HEAD)  # They differ by 2·sin(π/9) = 0.684.
    assert [qdt.equiv(*pair, tolerance=each).outcome for each in (0.68, 0.69)] == ["refuted", "checked"]


@pytest.mark.parametrize("value", ["0", "-1e-6", "1", "nan", "inf", "1e-300"])
@pytest.mark.parametrize("words", ["equiv a.qdt a.qdt", "expand a.qdt --no-check", "check a.qdt"])
def test_a_bad_value_is_refused(command, write, words, value):
    write("a.qdt", EXACT)
    result = command(*words.split(), f"--tolerance={value}")
    assert (result.code, result.out) == (2, "")
    assert "cannot be a tolerance" in result.err


@pytest.mark.parametrize("value", [None, "1e-6", True, 1j])
def test_a_bad_value_is_refused_in_python(value):
    with pytest.raises(qdt.QuditError, match="cannot be a tolerance"):
        qdt.expand(qdt.parse(EXACT), tolerance=value)


def test_an_ancilla_may_come_back_to_within_the_tolerance(command, write):
    write("a.qdt", "dim 3; qudit t; clean c; rotate(0, 1, pi/3, 0) c; X(+c) t; X(-c) t; rotate(0, 1, -1.0472, 0) c")
    for word in ("check", "expand"):
        refused = command(word, "a.qdt")
        assert refused.code == 2
        assert command(word, "a.qdt", *advised(refused.err)).code == 0


def test_a_rounded_rule(command, write):
    write("r.qdr", "rule r { qudit t; where d == 3; Z t => phase(1, 2.0944) t; phase(2, -2.0944) t }")
    refuted = command("check", "r.qdr", "--dim", 3)
    assert refuted.code == 1
    assert "checked to 5e-06" in command("check", "r.qdr", "--dim", 3, *advised(refuted.err)).out
    assert str(qdt.check_rules("r.qdr", dims=[3], tolerance=1e-5)).startswith("checked to 1e-05")


def test_errors_add_up_in_an_expansion_and_a_saved_one_cannot_choose_its_tolerance(command, write):
    rule = "rule r { qudit a, b, t; Z t if a == 0 and b == 0\n=> phase(1, 0.00001) t; Z t if a == 0 }\n"
    gates = "for _ in range(4) { Z t if a == 0 and b == 0; X(+t) u }"
    write("a.qdt", f"dim 3; qudit a, b in [0], t, u\n{rule.replace('a, b, t', 'a, b in [0], t')}{gates}")
    near = command("expand", "a.qdt", "--rules", "paper", "--tolerance", 2e-5)
    assert (near.code, advised(near.err)) == (1, ["--tolerance", "5e-05"])
    assert "checked to 5e-05" in command("expand", "a.qdt", "--rules", "paper", "--proof", "p", *advised(near.err)).err
    refuted = command("check", "p")
    assert refuted.code == 1
    assert command("check", "p", *advised(refuted.err)).out.startswith("checked to 5e-05")
    assert [qdt.check_proof("p", tolerance=each).outcome for each in (3e-5, 5e-5)] == ["refuted", "checked"]


def test_a_matrix_may_be_rounded_by_the_tolerance(command, write):
    write("a.qdt", "dim 2; qudit c, t; gate h t { unitary([[0.707, 0.707], [0.707, -0.707]]) t }; h t if c == 1")
    write("b.qdt", "dim 2; qudit c, t; H t if c == 1")
    for words in (["equiv", "a.qdt", "b.qdt"], ["expand", "a.qdt"]):
        taken = command(*words, "--tolerance", 1e-3)
        assert (taken.code, "replaced by the nearest unitary" in taken.err) == (0, True)
        for refused in (command(*words), command(*words, "--tolerance", 1e-4)):
            assert (refused.code, "`--tolerance`" in refused.err) == (2, True)
