"""`minimize="depth"`, with the layers counted here from the text."""

import re

import numpy as np
import pytest

import qudit_dsl as q
from tests.reference import assert_computes, gate_lines, toffoli, toffoli_text


def layers(flat):
    reached = {}
    for line in gate_lines(str(flat)):
        wires = re.findall(r"\b(?:x\[\d+\]|[yc]\[\d+\]|[sta]\b)", line)
        if len(wires) == 2:
            reached.update(dict.fromkeys(wires, 1 + max(reached.get(wire, 0) for wire in wires)))
    return max(reached.values())


@pytest.mark.parametrize(
    ("text", "depth", "gates"),
    [
        ("dim 3\nqudit x[50], t\nclean c[1]\nX(0,1) t if x == 0", 48, 203),
        ("dim 3\nqudit x[50], t\nclean c[2]\nH t if x == 0", 41, 203),
        ("dim 3\nqudit x[50], t\nclean c[50]\nX(+1) t if x == 0", 25, 203),
        ("dim 3\nqudit x[1000], t\nclean c[1]\nX(0,1) t if x == 0", 88, 4003),
        ("dim 3\nqudit x[64] in [0,1], t\nX(0,1) t if x == 1", 25, 256),
        ("dim 3\nqudit x[50], t\nX(+1) t if x == 0", 100, 420),
        ("dim 3\nqudit x[50], s, t\nX(+s) t if x == 0", 100, 420),
        ("dim 5\nqudit x[200], t\nclean c[1]\nX(0,1) t if x == 0", 64, 803),
        ("dim 4\nqudit x[200], t\nborrowed a\nX(0,1) t if x == 0", 130, 1600),
    ],
)
def test_depth_is_logarithmic(text, depth, gates):
    flat = q.expand(q.parse(text), minimize="depth", seconds=20)
    assert flat.verdict.outcome in ("proved", "checked")
    assert flat.two_qudit_depth == layers(flat) <= depth
    assert flat.counts.two_qudit <= gates


@pytest.mark.parametrize("ancillas", ["clean c[1]", "clean c[2]", "clean c[6]"])
def test_a_tree_is_a_toffoli(ancillas):
    flat = q.expand(q.parse(toffoli_text(3, 9, ancillas)), minimize="depth")
    assert flat.two_qudit_depth < 33
    assert_computes(flat, lambda *levels: toffoli(*levels[:10]))


def test_gates_side_by_side_get_different_ancillas():
    one = "dim 3\nqudit x[8], y[8], s, t\nclean c[2]\nX(0,1) t if x == 0\n"
    alone = q.expand(q.parse(one.replace("c[2]", "c[1]")), minimize="depth")
    assert layers(q.expand(q.parse(one + "X(0,1) s if y == 0"), minimize="depth")) == layers(alone)


def test_commuting_gates_are_ordered_for_depth():
    text = "dim 3\nqudit x[4], y[4]\nfor a in x { for b in y { phase(0, 1) b if a == 0 } }"
    assert layers(q.expand(q.parse(text), minimize="depth")) == 4 < layers(q.expand(q.parse(text)))


def test_a_tree_is_compared_with_its_one_line():
    circuit = q.parse(toffoli_text(3, 200, "clean c[1]"))
    lines = str(q.expand(circuit, minimize="depth")).splitlines()
    assert q.equiv(circuit, q.parse("\n".join(lines)), seconds=20).outcome == "proved"
    del lines[int(np.flatnonzero([" if " in line for line in lines])[100])]
    assert q.equiv(circuit, q.parse("\n".join(lines)), seconds=20).outcome == "refuted"


def test_only_gates_and_depth_can_be_minimized():
    with pytest.raises(q.QuditError, match="cannot be minimized"):
        q.count(q.parse(toffoli_text(3, 2)), minimize="time")
