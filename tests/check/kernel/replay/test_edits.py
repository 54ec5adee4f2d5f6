"""Edits that are wrong in just the way that one guard of the `Editor` is there to see."""

import pytest

import qudit_dsl as qdt
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Effort
from qudit_dsl.check.kernel.replay.edits import Editor
from qudit_dsl.check.kernel.theorems import Refuted
from qudit_dsl.check.tactics.search import decide
from qudit_dsl.circuit.derivation import Edit
from qudit_dsl.circuit.narrowing import closed_sizes
from tests.check import circuits as c


def effort():
    return Effort(DEFAULT_BUDGET)


def test_an_edit_need_hold_only_on_levels_that_can_be_reached():
    wires = c.declared((3, "qudit", (0, 1)), (3, "qudit", (0, 1)))
    idle, out, back = c.swap(3, 0, (1, 2)), c.add(3, 1, 1), c.add(3, -1, 1)
    assert closed_sizes(wires, [idle]) == (2, 2)
    assert closed_sizes(wires, [c.shift(3, 1, 1, 0), c.swap(3, 1)]) == (3, 2)
    Editor(wires, [idle], decide, effort()).apply(Edit("drop", ((0,),), ()))
    with pytest.raises(Refuted):
        Editor(wires, [out, idle, back], decide, effort()).apply(Edit("drop", ((1,),), ()))
    # An edit that leads out of the levels widens them for the next.
    editor = Editor(wires, [idle], decide, effort())
    editor.apply(Edit("detour", ((0,),), (out, back)))
    with pytest.raises(Refuted):
        editor.apply(Edit("add", ((0, 0),), (out, idle)))
    editor = Editor(wires, [idle], decide, effort())
    editor.apply(Edit("detour", ((0,),), (out, back)))
    with pytest.raises(Refuted):
        editor.apply(Edit("add", ((0, 1),), (idle, back)))


def test_an_edit_that_holds_on_a_bit_is_not_taken_for_one_on_a_qutrit():
    at_the_top = [c.swap(3, 2, (wire, 2)) for wire in (0, 1)]
    editor = Editor(c.declared((3, "qudit", (0, 1)), 3, 3), at_the_top, decide, effort())
    editor.apply(Edit("drop", ((0,),), ()))
    with pytest.raises(Refuted):
        editor.apply(Edit("drop", ((1,),), ()))


def test_gates_that_an_edit_brought_in_must_be_passed_too():
    flip, other = c.swap(3, 0), c.swap(3, 0, levels=(1, 2))
    editor = Editor(c.declared(3), [c.add(3, 0, 0), c.swap(3, 0, levels=(0, 2))], decide, effort())
    editor.apply(Edit("drop", ((0,),), ()))
    editor.apply(Edit("split", ((1,),), (flip, other, flip)))
    with pytest.raises(Refuted, match="do not commute"):
        editor.apply(Edit("cancel", ((1, 0), (1, 2)), ()))


def test_one_wire_may_widen_as_another_narrows():
    wires = c.declared((3, "qudit", (0, 1)), (3, "qudit", (0, 1)))
    out, back = c.add(3, 1, 1), c.add(3, -1, 1)
    editor = Editor(wires, [c.add(3, 1, 0), c.add(3, -1, 0), c.add(3, 0, 1)], decide, effort())
    editor.apply(Edit("cancel", ((0,), (1,)), ()))
    editor.apply(Edit("detour", ((2,),), (out, back)))
    with pytest.raises(Refuted):
        editor.apply(Edit("add", ((2, 1),), (c.swap(3, 0, (1, 2)), back)))


def test_a_gate_that_an_edit_puts_on_a_new_wire_stands_in_the_way():
    flip, turn, other = c.swap(3, 0), c.swap(3, 0, levels=(1, 2)), c.swap(3, 1)
    editor = Editor(c.declared(3, 3), [other, flip, c.add(3, 0, 1), flip, other], decide, effort())
    editor.apply(Edit("cancel", ((0,), (4,)), ()))
    editor.apply(Edit("detour", ((2,),), (turn, turn)))
    with pytest.raises(Refuted, match="do not commute"):
        editor.apply(Edit("cancel", ((1,), (3,)), ()))


def test_an_edit_under_a_test_on_outcomes_is_still_compared():
    text = "dim 3; qudit a, t; outcome m; measure a into m; X(+1) t if m == 1; X(+2) t if m == 1"
    program = qdt.parse(text)._program
    Editor(program.wires, program.gates, decide, effort()).apply(Edit("cancel", ((1,), (2,)), ()))
    with pytest.raises(Refuted):
        Editor(program.wires, program.gates, decide, effort()).apply(Edit("change", ((1,),), (program.gates[2],)))
