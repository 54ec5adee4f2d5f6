import qudit_dsl as qdt
from tests.reference import toffoli_text


def test_the_tree_has_counts_citations_and_losers():
    text = qdt.explain(qdt.parse(toffoli_text(3, 10)), rules="paper")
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
