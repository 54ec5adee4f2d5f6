"""What actions answer, and that no code takes a gate under tests on outcomes for its action alone."""

from functools import cached_property

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.check import Budget, Claim, prove
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.linear_form import linear_form, only_permute
from qudit_dsl.check.kernel.replay.inlining import same_gates, unfolds_to
from qudit_dsl.check.kernel.replay.well_formed import flaw_of
from qudit_dsl.circuit.actions import Action, Exchange, Permuting, Relabel, Shift, Table, add_constant, swap_levels
from qudit_dsl.circuit.blocks import Group, controlled, inlined
from qudit_dsl.circuit.cliffords import clifford_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.circuit.matrices import product_of
from qudit_dsl.circuit.measuring import Measurement
from qudit_dsl.circuit.narrowing import narrowed
from qudit_dsl.circuit.unitaries import Named, Phase
from qudit_dsl.circuit.wires import Dims, Wire, digits_of, index_of

DIMS = (3, 3, 3)
TESTS = (("m", (1,)),)
SUM = Gate(Shift((3, 3), 1), (0, 1))
BLOCK = block_gate([SUM, Gate(Named(3, "Z", False), (1,))], (), DIMS)
EXPLICIT = [
    swap_levels(3, 0, 1),
    add_constant(3, 1),
    Shift((2, 3), -1),
    Table((3, 3), (1, 0, 2, 4, 3, 5, 6, 7, 8)),
    Exchange((3, 3), (0, 1), (1, 0)),
    Named(3, "H", False),
    Named(3, "T", True),
    Phase(3, 1, 0.3),
]


class Reversal(Permuting):
    """A new kind of gate: its wires change places, end for end."""

    dims: Dims

    @property
    def inverse(self):
        return self

    @cached_property
    def images(self):
        return tuple(index_of(digits_of(state, self.dims)[::-1], self.dims) for state in range(np.prod(self.dims)))


class Unknown(Action):
    dim: int


@pytest.mark.parametrize("action", EXPLICIT, ids=str)
def test_an_actions_answers_agree_with_its_matrix(action):
    matrix, sizes = action.matrix, (2,) * action.width
    assert np.allclose(action.inverse.matrix @ matrix, np.eye(len(matrix)))
    assert action.permutes == (not action.has_amplitudes) == bool(np.isin(matrix, (0, 1)).all())
    low = [state for state in range(len(matrix)) if max(digits_of(state, action.dims)) < 2]
    ends = [digits_of(int(state), action.dims) for state in np.flatnonzero(matrix[:, low].any(axis=1))]
    assert action.reached(((0, 1),) * action.width) == list(map(set, zip(*ends)))
    if max(map(max, ends)) < 2:
        assert np.array_equal(action.narrowed(sizes).matrix, matrix[np.ix_(low, low)])
    else:
        assert action.narrowed(sizes) is None


def test_a_new_kind_of_gate_is_one_class_to_the_checker():
    wires, gate = [Wire(name, 3) for name in "abc"], Gate(Reversal(DIMS), (0, 1, 2))
    swap = Gate(Table((3, 3), Relabel.of(3).images), (0, 2))
    assert flaw_of(gate, DIMS) is None
    assert np.array_equal(product_of([gate], DIMS), product_of([swap], DIMS))
    assert prove(Claim(wires, [gate], [swap])).outcome == "proved"
    assert prove(Claim(wires, [gate], [swap.moved([0, 2, 1])])).outcome == "refuted"


def test_nothing_is_assumed_of_an_unknown_action():
    gate = Gate(Unknown(3), (0,))
    assert flaw_of(gate, DIMS) == "it is of no known kind"
    assert not only_permute([gate], Effort(Budget()))
    assert (narrowed(gate, (2, 2, 2)), gate.action.reached(((0,),)), gate.changed) == (None, [{0, 1, 2}], (0,))


@pytest.mark.parametrize(
    "rebuilt",
    [
        lambda gate: [gate.inverse, gate.moved([2, 0, 1]), gate._replace(controls=((2, (1,)),)).moved([2, 0, 1])],
        lambda gate: controlled(gate, [(2, (0,))]),
        lambda gate: controlled(gate, [(0, (1, 2))]),
        lambda gate: narrowed(gate, (2, 3, 3)),
        lambda gate: inlined(block_gate([gate, gate], (), DIMS)),
        without_sum,
    ],
)
def test_a_gate_that_is_rebuilt_keeps_its_tests(rebuilt):
    assert rebuilt(SUM.under(TESTS)) == [gate.under(TESTS) for gate in rebuilt(SUM)] != []


@pytest.mark.parametrize("statement", [SUM.under(TESTS), BLOCK.under(TESTS), Group([SUM], tests=TESTS)])
def test_the_linear_form_refuses_a_test(statement):
    with pytest.raises(qdt.QuditError, match="a test on an outcome cannot stand where a unitary is needed"):
        linear_form([statement], Effort(Budget()))


def test_a_gate_under_a_test_is_not_taken_for_the_plain_one():
    effort, tested = Effort(Budget()), SUM.under(TESTS)
    assert (only_permute([SUM], effort), only_permute([tested], effort)) == (True, False)
    assert (bool(clifford_of(SUM, DIMS)), clifford_of(tested, DIMS)) == (True, None)
    assert (unfolds_to(BLOCK, inlined(BLOCK)), unfolds_to(BLOCK.under(TESTS), inlined(BLOCK))) == (True, False)
    assert not same_gates([SUM], [tested])


@pytest.mark.parametrize(
    ("gate", "flaw"),
    [
        (SUM.under(TESTS).under(TESTS), "its tests on outcomes do not fit it"),
        (Gate(Relabel.of(3), (0, 1), (), TESTS), "its tests on outcomes do not fit it"),
        (Gate(Measurement(3, "m"), (0,), (), TESTS), "it tests the outcome that it writes"),
        (block_gate([SUM, SUM.under(TESTS)], (), DIMS), "a block measures, resets, or tests an outcome"),
    ],
)
def test_tests_that_mean_nothing_are_ill_formed(gate, flaw):
    assert flaw_of(gate, DIMS) == flaw
