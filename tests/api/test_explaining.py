import pytest

import qudit_dsl as qdt
from tests.reference import toffoli_text


def test_the_tree_has_counts_citations_and_losers():
    text = qdt.explain(qdt.parse(toffoli_text(3, 10)), rules="paper", all=True)
    assert text.startswith("X(0,1) t if x[0:10] == 0: 7,997 two-qudit")
    assert "Theorem III.6, Fig. 10" in text
    assert "not borrowed_ladder_P: it needs ancillas that are not there: 8 borrowed" in text
    assert "not half_split_P: " in text
    assert "half_split_even: e % 2 == 0 and k >= 3" in text


def test_the_advice_is_what_one_more_ancilla_really_saves():
    without, with_one = (qdt.count(qdt.parse(toffoli_text(3, 10, spare))).two_qudit for spare in ("", "clean c"))
    advice = f"One more clean wire would save {without - with_one} two-qudit gates: {with_one} in place of {without}."
    assert advice in qdt.explain(qdt.parse(toffoli_text(3, 10)))
    assert "One more" not in qdt.explain(qdt.parse("dim 3\nqudit c, t\nX(+1) t if c == 1"))


@pytest.mark.parametrize("options", [{}, {"to": "cz"}, {"to": "sum", "tidy": True}, {"minimize": "depth"}])
def test_it_fits_a_screen_and_ends_with_the_figure_of_count(options):
    circuit = qdt.parse(toffoli_text(3, 6) + "\nH x; X(+1) x[0] if x[1:] == 1; X(+t) x[2] if x[0] == 1; X(+t) x[0]")
    lines = qdt.explain(circuit, **options).splitlines()
    assert len(lines) <= 32
    assert lines[-1].endswith(str(qdt.count(circuit, **options)))
    assert "guards" not in "".join(lines)


def test_each_pass_has_its_count():
    text = qdt.explain(qdt.parse("dim 3; qudit x[2], t; X(0,1) t if x == 0; X(0,1) t if x == 0; X(+t) x[0]"))
    assert "  as written    13 two-qudit" in text
    assert "  cancel        3 two-qudit" in text


@pytest.mark.parametrize(
    ("rule", "fate"),
    [
        ("target_ladder", "87 two-qudit, 105 in all, by target_ladder"),
        ("no_ancilla_odd", "not no_ancilla_odd: 1,325 two-qudit"),
        ("clean_ladder", "it needs ancillas that are not there: 1 clean"),
        ("swaps", "its guard does not hold: len(two_cycles(p)) > 1"),
        ("commutator_ladder", "its guard does not hold: let A, B = commutator(G)"),
        ("givens_steps", "matches no gate"),
        ("clean_tree", "is not in force"),
        ("cancel", "is a clean-up rule"),
    ],
)
def test_one_rule_is_accounted_for(rule, fate, write, command):
    result = command("explain", write("c.qdt", toffoli_text(3, 10)), "--rule", rule)
    assert (result.code, fate in result.out) == (0, True), result.out


def test_an_unknown_rule_gets_the_nearest_name():
    with pytest.raises(qdt.QuditError, match="clean_ladder"):
        qdt.explain(qdt.parse(toffoli_text(3, 2)), rule="clean_lader")
