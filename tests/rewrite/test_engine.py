"""The engine, driven by rule files of the test's own."""

import re

import pytest

import qudit_dsl as qdt
from tests.reference import assert_computes, gate_lines, toffoli, toffoli_text

HALF_SPLIT = """
rule my_half_split {
  qudit x[k], t
  borrowed a
  where d % 2 == 0 and k >= 3
  let h = (k + 1) // 2

  X(0,1) t if x == 0
  =>
  for _ in range(2) {
    perm(v -> v ^ 1) a if x[:h] == 0
    X(0,1) t if a is odd and x[h:] == 0
  }
}
"""


def rule(name, left, right, header="qudit c, t"):
    return f"rule {name} {{\n{header}\n{left}\n=>\n{right}\n}}\n"


def expand(text, rules="paper", **options):
    return qdt.expand(qdt.parse(text), rules=rules, **options)


def test_a_users_rule_is_used_where_it_is_cheaper(write):
    right = "for _ in range(2) { X(0,1) t if a == 0; X(1,2) t if b == 0 }"
    mine = write("mine.qdr", rule("mine", "X(+1) t if a == 0 and b == 0", right, "qudit a, b, t\nwhere d == 3"))
    for sign in "+-":  # It serves its inverse too.
        text = f"dim 3\nqudit a, b, t\nX({sign}1) t if a == 0 and b == 0"
        assert (expand(text).counts.two_qudit, expand(text, ["paper", mine]).counts.two_qudit) == (14, 4)


def test_a_users_rule_competes_with_the_shipped_ones(write):
    mine = write("mine.qdr", HALF_SPLIT)
    assert qdt.check_rules(mine, max_size=5).outcome == "proved"
    assert re.search(r"(by|not) my_half_split", qdt.explain(qdt.parse(toffoli_text(4, 5)), rules=[mine, "paper"]))
    assert_computes(expand(toffoli_text(4, 5), [mine, "paper"]), toffoli)


def test_a_rule_may_name_a_macro_of_the_program(write):
    macro = "gate thrice c, t { for _ in range(4) { X(+1) t if c == 0 } }\n"
    mine = write("mine.qdr", macro + rule("short", "thrice c, t", "X(+1) t if c == 0", "qudit c, t\nwhere d == 3"))
    text = f"dim 3\nqudit c, t\n{macro}inverse thrice c, t"
    assert (expand(text).counts.two_qudit, expand(text, ["paper", mine]).counts.two_qudit) == (8, 2)
    assert expand(text.replace("4", "5"), ["paper", mine]).counts.two_qudit == 10


def test_a_rule_in_the_circuits_own_file_is_in_force():
    right = "X(1,2) t; X(0,1) t if x == 0; X(1,2) t"
    text = "dim 3\nlet k = 5\nqudit c, t\nX(0,2) t if c == 0\n" + rule(
        "own", "X(0,2) t if x == 0", right, "qudit x[k], t"
    )
    assert gate_lines(str(expand(text, []))) == ["X(1,2) t", "X(0,1) t if c == 0", "X(1,2) t"]


def test_a_wrong_rule_is_refuted_and_nothing_is_written(write, command, tmp_path):
    write("wrong.qdr", rule("too_good", "X(0,1) t if a == 0 and b == 0", "X(0,1) t if a == 0", "qudit a, b, t"))
    result = command(
        "expand", write("c.qdt", toffoli_text(3, 2)), "--rules", "wrong.qdr", "-o", "o.qdt", "--proof", "p"
    )
    assert result.code == 1
    assert "too_good" in result.err
    assert "wrong.qdr:1" in result.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c.qdt", "wrong.qdr"]


def test_with_no_rule_the_gate_and_the_guard_are_named(write):
    with pytest.raises(qdt.QuditError) as raised:
        expand(toffoli_text(3, 4), write("mine.qdr", HALF_SPLIT))
    assert "<text>:4:1" in str(raised.value)
    assert "No rule applies to `X(0,1) t if x[0:4] == 0`" in str(raised.value)
    assert "`my_half_split` needs `d % 2 == 0 and k >= 3`" in str(raised.value)


LOOP = rule("there", "X(0,1) t if c == 1", "within { X(1,2) c } apply { X(0,1) t if c == 2 }") + rule(
    "back", "X(0,1) t if c == 2", "within { X(1,2) c } apply { X(0,1) t if c == 1 }"
)


def test_a_loop_is_shown(write):
    with pytest.raises(qdt.QuditError, match=r"(?s)The rules loop.*`there` rewrites.*`back` rewrites"):
        expand("dim 3\nqudit c, t\nX(0,1) t if c == 1", write("loop.qdr", LOOP))


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_a_loop_with_a_way_out_is_solved_from_either_side(write, order):
    way_out = rule("out", "X(0,1) t if c == 1", "within { X(0,1) c } apply { X(0,1) t if c == 0 }")
    text = "dim 3\nqudit c, t\n" + "".join(f"X(0,1) t if c == {level}\n" for level in order)
    assert expand(text, write("loop.qdr", LOOP + way_out)).counts.total == 3 + 5


def test_rules_that_never_stop_are_named(write):
    rules = "gate idle(n) t { }\n" + rule("onward", "idle(n) t", "idle(n + 1) t", "qudit t\nnumber n")
    with pytest.raises(qdt.QuditError, match=r"(?s)limit on rule depth.*onward → onward"):
        expand(f"dim 3\nqudit t\n{rules}idle(0) t", [])


def test_a_recursive_rule_goes_past_pythons_limit(write):
    right = "within { X(0,1) c if x[:2] == 0; X(0,1) c } apply { X(0,1) t if c == 0 and x[2:] == 0 }"
    mine = write(
        "mine.qdr",
        rule("peel", "X(0,1) t if x == 0", right, "qudit x[k], t\nclean c\nwhere k > 2\nbeats no_ancilla_odd"),
    )
    assert qdt.count(qdt.parse(toffoli_text(3, 400, "clean c[400]")), rules=[mine, "paper"]).two_qudit == 398 * 14 + 7


def test_even_d_with_no_spare_wire_gets_the_parity_argument():
    with pytest.raises(qdt.QuditError) as raised:
        qdt.expand(qdt.parse("dim 4\nqudit a, b, t\n\nX(0,1) t if a == 0 and b == 0"))
    assert str(raised.value).splitlines() == [
        "error: this gate cannot be built from G-gates on these 3 wires",
        " --> <text>:4:1",
        "  |",
        "4 | X(0,1) t if a == 0 and b == 0",
        "  | ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^",
        "  = This is impossible, because it is an odd permutation, and with 3 wires of even dimension "
        "every permutation of two wires is an even one.",
        "  = Declare `borrowed spare`.",
    ]


def test_a_toffoli_on_qubits_alone_points_to_spare_levels():
    circuit = qdt.parse(toffoli_text(2, 2))
    assert qdt.run(circuit, "001") == {(0, 0, 0, 0): 1}
    with pytest.raises(qdt.QuditError, match=r"(?s)only affine maps.*--levels 3"):
        qdt.expand(circuit)


def test_garbage_is_left_only_after_its_last_use():
    head, gate = "dim 4\nqudit x[4], t\ngarbage g[2]\n", "X(0,1) t if x == 0\n"
    assert expand(head + "X(+g[0]) t; X(+g[1]) t\n" + gate).ancillas["garbage"] == ["g[0]", "g[1]"]
    assert "garbage" not in expand(head + gate + "X(+g[0]) t; X(+g[1]) t").ancillas


def test_garbage_is_never_left_in_a_circuit_with_amplitudes():
    assert "garbage" not in expand("dim 4\nqudit x[4], t\ngarbage g[2]\nH x\nX(0,1) t if x == 0").ancillas


def test_depth_is_that_of_the_written_circuit():
    flat = expand(toffoli_text(3, 7))
    times = {}
    for line in gate_lines(str(flat)):
        wires = re.findall(r"x\[\d\]|\bt\b", line)
        times |= dict.fromkeys(wires, 1 + max(times.get(wire, 0) for wire in wires))
    assert flat.depth == max(times.values())


@pytest.mark.parametrize(
    ("gates", "left"),
    [
        ("X(0,1) t if x == 0; X(+1) y if x[0] == 1; X(0,1) t if x[::-1] == 0", "X(+1) y if x[0] == 1"),
        ("X(0,1) t; X(1,2) t; X(0,1) t", "X(0,2) t"),
        ("X(1,2) t; X(0,1) y if t == 0; X(1,2) t", "X(0,1) y if t == 0"),
        ("X(+t) y; Z t; X(-t) y; inverse Z t", ""),
        ("H t if x == 0; X(+1) y; inverse H t if x == 0", "X(+1) y"),
        ("exchange([0,1,2], [1,1,0]) x; exchange([0,1,2], [1,1,0]) x", ""),
    ],
)
def test_clean_up_reaches_across_gates_that_commute(gates, left):
    head = "dim 3\nqudit x[3], y, t\n"
    assert expand(head + gates, "best").counts == expand(head + left, "best").counts


def test_clean_up_stops_at_a_gate_that_does_not_commute():
    lines = ["X(0,1) t", "X(0,1) y if t == 0", "X(0,1) t"]
    assert gate_lines(str(expand("dim 3\nqudit y, t\n" + "\n".join(lines), "best"))) == lines


def test_a_clean_up_rule_of_three_gates(write):
    left, right = "X(+a) b\nX(+b) c\nX(-a) b", "X(+b) c\nX(+a) c"
    mine = write("mine.qdr", rule("reroute", left, right, "qudit a, b, c"))
    text = "dim 3\nqudit a, b, c, e\nX(+a) b; X(+a) e; X(+b) c; X(-a) b"
    flat = expand(text, ["paper", mine])
    assert flat.counts.two_qudit * 4 == expand(text).counts.two_qudit * 3
    assert_computes(flat, lambda a, b, c, e: (a, b, (c + a + b) % 3, (e + a) % 3))


@pytest.mark.parametrize("rules", ["paper", "best"])
def test_tidy_cleans_between_gates(rules):
    text = "dim 3\nqudit x[4], t[2]\nclean c\nX(0,2) t if x == 1"
    plain, tidy = expand(text, rules), expand(text, rules, tidy=True)
    assert tidy.counts.total < plain.counts.total
    assert_computes(tidy, lambda *v: (*v[:4], *(2 - t if v[:4] == (1,) * 4 else t for t in v[4:])))


def test_tidy_shares_one_ladder_between_neighbours():
    text = "dim 3\nqudit x[12], t[{}]\nclean c\nX(0,1) t if x == 0"
    assert (
        expand(text.format(3), "best", tidy=True).counts.two_qudit
        == expand(text.format(1), "best").counts.two_qudit + 2
    )
