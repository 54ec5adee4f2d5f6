"""No rule is privileged: what makes a shipped rule fast is written in its file."""

import shutil

import pytest

import qudit_dsl as qdt
from qudit_dsl.files import SHIPPED
from qudit_dsl.passes.schedule import compiled
from qudit_dsl.passes.settings import Options
from tests.reference import assert_computes, toffoli, toffoli_text

FOUR = "for _ in range(2) { X(0,1) t if a == 0; X(1,2) t if b == 0 }"
INCREMENT = "dim 3\nqudit a, b, t\nX(+1) t if a == 0 and b == 0"


def effort(text, *choices):
    """The counts, and how many plans the search made, which stands for its time."""
    result = compiled(qdt.parse(text)._program, Options(*choices))
    return result.counts, len(result.planner._plans)


def rule(header):
    return f"rule mine {{\nqudit a, b, t\nwhere d == 3\n{header}\nX(+1) t if a == 0 and b == 0\n=>\n{FOUR}\n}}"


@pytest.mark.parametrize(
    ("text", "to", "minimize"),
    [
        (toffoli_text(3, 1000), "g", "gates"),
        (toffoli_text(9, 12), "g", "gates"),
        (toffoli_text(3, 40, "clean c"), "g", "depth"),
        (toffoli_text(3, 12, "clean c"), "clifford+t", "gates"),
    ],
)
def test_a_copy_of_the_rules_does_the_same_search(text, to, minimize, tmp_path):
    copy = shutil.copytree(SHIPPED / "rules", tmp_path / "elsewhere")
    for path in copy.rglob("*.qd?"):
        path.write_text(path.read_text().replace("_stretch", "_piece"))
    sets = [(copy / "paper").rename(copy / "theirs"), *[copy / "depth"] * (minimize == "depth")]
    ours = effort(text, [copy / "best", *sets], copy / "targets" / f"{to}.qdr", minimize)
    assert ours == effort(text, None, to, minimize)


def test_a_copy_of_the_entanglers_rules_loads(tmp_path):
    copy = shutil.copytree(SHIPPED / "rules", tmp_path / "elsewhere")
    circuit = qdt.parse(toffoli_text(3, 4, "clean c"))
    assert qdt.count(circuit, rules=copy, to="cz") == qdt.count(circuit, to="cz")


@pytest.mark.parametrize("dim", [3, 16])
def test_a_rule_that_does_not_apply_slows_nothing(dim, write):
    idle = "rule idle { qudit c, t; clean s; where d == 5; X(0,1) t if c == 0 => X(0,1) t if c == 0 }"
    text = toffoli_text(dim, 60, "borrowed s")
    assert effort(text, ["best", write("idle.qdr", idle)]) == effort(text)


@pytest.mark.parametrize(
    ("hint", "count"),
    [
        ("", 4),
        ("@at_least 4", 4),
        ("@uniform", 4),
        ("@last_resort if d > 3", 4),
        ("@at_least 99", 14),
        ("@last_resort", 14),
    ],
)
def test_a_wrong_hint_costs_only_gates(hint, count, write):
    flat = qdt.expand(qdt.parse(INCREMENT), rules=["paper", write("mine.qdr", rule(hint))])
    assert flat.counts.two_qudit == count
    assert_computes(flat, lambda a, b, t: (a, b, (t + (a == b == 0)) % 3))


def test_a_last_resort_is_used_where_nothing_else_works(write):
    glue = SHIPPED / "rules" / "paper" / "glue.qdr"
    assert qdt.count(qdt.parse(INCREMENT), rules=[glue, write("mine.qdr", rule("@last_resort"))]).two_qudit == 4


def test_a_rule_for_one_size_is_found_on_a_wide_gate(write):
    right = "within { X(0,1) c if x == 0 } apply { X(0,1) t if c == 1 }"
    text = f"rule one_size {{ qudit x[k], t; clean c; where k == 30; X(0,1) t if x == 0 => {right} }}"
    explained = qdt.explain(
        qdt.parse(toffoli_text(3, 30, "clean c")), rules=["best", write("r.qdr", text)], rule="one_size"
    )
    assert "not one_size" in explained
    assert "left it out" not in explained


@pytest.mark.parametrize(
    ("hint", "message"),
    [
        ("@at_lest 3", "at_least"),
        ("@at_least", "Write `@at_least 4"),
        ("@uniform 3", "Write `@uniform`"),
        ("@uniform if d > 3", "Write `@uniform`"),
        ("@entangler 3", "Write `@entangler E`"),
        ("@at_least [1]", "must be a whole number"),
        ("@whole", "belongs in a macro"),
    ],
)
def test_a_bad_hint_is_refused(hint, message, write):
    with pytest.raises(qdt.QuditError, match=rf"(?s)mine\.qdr:4.*{message}|{message}.*mine\.qdr:4"):
        qdt.count(qdt.parse(INCREMENT), rules=["paper", write("mine.qdr", rule(hint))])


def test_a_let_with_no_answer_fails_like_a_guard(write):
    for answer, count in (("[1, 2]", 4), ("[]", 14)):
        mine = write("mine.qdr", rule(f"let p, q = {answer}"))
        assert qdt.count(qdt.parse(INCREMENT), rules=["paper", mine]).two_qudit == count
    with pytest.raises(qdt.QuditError, match="2 names cannot take 3"):
        qdt.count(qdt.parse(INCREMENT), rules=["paper", write("mine.qdr", rule("let p, q = [1, 2, 3]"))])


@pytest.mark.parametrize("guard", ["d == 5", "d == five", "[d, d] == [five, 5]"])
def test_a_guard_covers_the_levels_of_the_left_side(guard):
    left = "X(0,1) t if c == 4"
    right = "within { X(0,4) c } apply { X(0,1) t if c == 0 }"
    own = f"rule top {{ qudit c, t; let five = 5; where {guard}; {left} => {right} }}"
    assert_computes(qdt.expand(qdt.parse(toffoli_text(3, 2) + "\n" + own)), toffoli)


VARIANTS = """
rule by_two {
  @variants [by_four]
  @computed
  qudit a, b, t
  where d == 3
  X(+1) t if a == 0 and b == 0
  =>
  for _ in range(2) { X(0,1) t if a == 0; X(1,2) t if b == 0 }
  for _ in range(2 * by_four) { X(0,1) t if a == 1 }
}
"""


def test_each_variant_is_proved_tried_and_named_as_a_rule(write, command):
    rules, circuit = write("mine.qdr", VARIANTS), qdt.parse("dim 3; qudit x[2], t; X(+1) t if x == 0")
    assert "of 2 rules" in str(qdt.check_rules(rules, dims=[3]))
    assert qdt.explain(circuit, rules=[rules, "paper"], rule="by_four").splitlines()[:2] == [
        "X(+1) t if x[0] == 0 and x[1] == 0: 4 two-qudit, 8 in all, by by_two",
        "  not by_four: 6 two-qudit, 14 in all",
    ]
    assert "Computed" in command("draw", rules, "--rule", "by_two", "--dim", "3").out
    wrong = write("wrong.qdr", VARIANTS.replace("2 * by_four", "by_four"))
    assert "rule `by_four` is wrong" in str(qdt.check_rules(wrong, dims=[3]))
    with pytest.raises(qdt.QuditError, match="is not written so"):
        qdt.count(circuit, rules=[write("bad.qdr", VARIANTS.replace("[by_four]", "[1]"))])


def test_a_rule_whose_right_side_gets_no_answer_does_not_apply(write):
    text = "rule unlucky { qudit a, b, t; X(+1) t if a == 0 and b == 0 => let p, q = []; X(p,q) t }"
    rules, circuit = [write("mine.qdr", text), "paper"], qdt.parse("dim 3; qudit x[2], t; X(+1) t if x == 0")
    assert qdt.count(circuit, rules=rules) == qdt.count(circuit, rules="paper")
    assert "a function on its right side finds nothing" in qdt.explain(circuit, rules=rules, rule="unlucky")
