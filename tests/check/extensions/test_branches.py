"""Trees, commutators and gradients under very many controls."""

from itertools import combinations

import numpy as np
import pytest

from qudit_dsl.check import Budget, Claim, prove, unreturned_ancilla
from qudit_dsl.check.extensions.branches.splitting import targets_of
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.linear_form import Close, Open
from qudit_dsl.check.kernel.theorems import Equal
from qudit_dsl.check.tactics import permuting
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.circuit.wires import Kind
from tests.check import circuits as c
from tests.check import trees
from tests.check.extensions import splitting

SWAP = c.swap(3, 0).action


@pytest.fixture(autouse=True)
def _any_counterexample(monkeypatch):
    monkeypatch.setattr(permuting, "WORK_TO_SHRINK", 0)


def against(action, k, gates, first=0, more=0):
    wires = c.wires(3, k + 1, Kind.CLEAN, Kind.CLEAN, *[Kind.DATA] * more)
    return prove(Claim(wires, [Gate(action, (k,), c.on(*range(first, k)))], gates), Budget(seconds=60))


def test_a_tree_on_thousands_of_controls_is_proved_by_cases():
    assert "proved: equal on all 3^2001 inputs, by case splitting" in str(
        against(SWAP, 2000, trees.with_two_clean(SWAP, 2000))
    )


def test_a_flat_tree_ordered_for_depth_equals_its_specification_and_no_other():
    first, verdict = trees.absorb((201, 0), (0, 0), (1, 0))
    gates, other = trees.tree(range(2, 200), [(0, 0), (1, 0)])
    flat = trees.by_depth(trees.flattened(trees.under(SWAP, 200, first + gates, verdict, other)))
    assert against(SWAP, 200, flat).outcome == "proved"
    assert against(SWAP, 200, flat, first=1).counterexample.input[0] != 0


def test_controls_may_be_read_before_those_that_free_their_slots():
    early = [gate for wire in range(99, 1, -1) for gate in [c.add(3, 1, 0, wire)] * 3]
    assert "by case splitting" in str(against(SWAP, 100, early + trees.with_two_clean(SWAP, 100)))


def test_a_commutator_of_unitaries_under_a_thousand_controls():
    wanted, gates = trees.rotation(1000, np.random.default_rng(0))
    assert against(wanted, 1000, gates).outcome == "checked"
    assert against(wanted.inverse, 1000, gates).outcome == "refuted"


@pytest.mark.parametrize(("angle", "outcome"), [(0.7, "checked"), (0.7 + 1e-9, "refuted")])
def test_a_gradient_around_a_decrement_leaves_one_phase(angle, outcome):
    assert against(Phase(3, 0, angle), 39, trees.gradient(0.7, 40)).outcome == outcome


def test_a_tree_may_be_wrong_by_diagonals_that_its_undoing_takes_back():
    gates, verdict = trees.tree(range(100), [(101, 0), (102, 0)])
    turned = [part for gate in gates for part in (gate, gate._replace(action=Phase(3, 1, 0.4)))]
    body = trees.under(SWAP, 100, turned, verdict)
    assert against(SWAP, 100, body).outcome == "checked"
    assert not against(SWAP, 100, [*body, c.named("Z", 101), c.named("Z", 0)])


@pytest.mark.parametrize("amplitudes", [False, True])
def test_a_wide_block_under_a_tree_is_not_evaluated(amplitudes):
    rng = np.random.default_rng(0)
    inner = [c.random_gate(rng, 3, range(53, 93), amplitudes) for _ in range(200)]
    block = block_gate(inner, c.on(*range(50)), [3] * 93)
    gates, verdict = trees.tree(range(50), [(51, 0), (52, 0)])
    body = [*gates, block._replace(controls=c.on(verdict)), *c.undone(gates)]
    assert prove(Claim(c.wires(3, 51, Kind.CLEAN, Kind.CLEAN, *[Kind.DATA] * 40), [block], body)).outcome == "proved"


@pytest.mark.parametrize(("count", "missing", "outcome"), [(12, 0, "checked"), (5, 1, "refuted")])
def test_many_targets_of_a_commutator_are_checked_one_by_one(count, missing, outcome):
    wanted, gates = trees.rotation(30, np.random.default_rng(0))
    targets = range(30, 30 + count)
    body = [part for gate in gates for part in dict.fromkeys(gate.moved([*range(30), wire]) for wire in targets)]
    each = [Gate(wanted, (wire,), c.on(*range(30))) for wire in targets]
    assert prove(Claim(c.wires(3, 30 + count), each[: count - missing], body)).outcome == outcome


def test_an_ancilla_is_given_back_after_a_phase_kickback_in_a_wide_circuit():
    sums = [c.shift(3, 1, wire, wire + 10) for wire in range(10)]
    kick = trees.under(c.add(3, 1, 0).action, 20, [c.add(3, 1, 20), c.named("H", 20)], *range(10, 20))
    assert unreturned_ancilla(c.program(3, 20, sums + kick, c="clean")).outcome == "proved"
    assert unreturned_ancilla(c.program(3, 20, sums + kick[:-1], c="clean")).outcome == "refuted"


@pytest.mark.parametrize(("error", "outcome"), [(4e-12, "checked"), (9e-11, "refuted")])
def test_the_errors_of_many_targets_add_up(error, outcome):
    left, right = ([Gate(Phase(3, 2, a), (w,), c.on(*range(30))) for w in range(30, 50)] for a in (0.5, 0.5 + error))
    assert prove(Claim(c.wires(3, 50), left, right)).outcome == outcome


def test_the_errors_of_two_groups_of_targets_add_up():
    def side(angle):
        joined = [c.shift(3, 1, wire, wire + 1, *range(30)) for wire in (30, 31, 33, 34)]
        return [*joined, *(Gate(Phase(3, 0, angle), (wire,), c.on(*range(30))) for wire in (30, 33))]

    assert not prove(Claim(c.wires(3, 36), side(0.5), side(0.5 + 7e-11)))


def by_branches(left, right, seeds, exactly=False):
    return splitting.by_branches(Claim(c.wires(3, 4), left, right), seeds, Effort(Budget()), exactly)


def by_sets(left, right):
    return by_branches(left, right, set(), exactly=True)


def test_phases_that_are_taken_for_one_count_in_the_error():
    assert by_sets([Gate(Phase(3, 1, 0.5), (0,))], [Gate(Phase(3, 1, 0.5 - 8e-15), (0,))]).error > 7e-15


def test_a_diagonal_is_taken_for_phases_only_if_its_entries_have_modulus_one():
    assert by_sets([Gate(unitary((3,), np.diag([1, 1, 1 + 4e-10])), (0,))], []) is None


def test_a_faint_phase_counts_in_the_error_and_hides_no_other():
    faint = Gate(Phase(3, 1, 8e-15), (0,))
    assert by_sets([faint], []).error > 7e-15
    for angle in (np.pi, 1e-10 - 4e-15):
        assert not isinstance(by_sets([faint, Gate(Phase(3, 1, angle), (1,))], []), Equal)


def test_a_mistake_that_needs_two_controls_to_fail_is_not_proved_by_cases():
    gate = c.swap(3, 3, 0, 1, 2)
    for wires in combinations(range(3), 2):
        stray = c.swap(3, 3, *[(wire, (1, 2)) for wire in wires])
        assert not isinstance(by_branches([gate], [gate, stray], {3}), Equal)


def test_a_sum_into_a_target_acts_at_each_level_of_its_source():
    steps = [c.add(3, level, 1, (0, level)) for level in (1, 2)]
    assert isinstance(by_branches([c.shift(3, 1, 0, 1)], steps, {1}), Equal)
    assert not isinstance(by_branches([c.shift(3, 1, 0, 1)], steps[1:], {1}), Equal)


def test_a_sum_before_a_test_keeps_its_source_and_its_controls():
    def around(total):
        return [total, c.swap(3, 3, 1), total.inverse]

    plain = around(c.shift(3, 1, 0, 1))
    for other in (c.shift(3, 1, 2, 1), c.shift(3, 1, 0, 1, 2)):
        assert not isinstance(by_branches(plain, around(other), {3}), Equal)
    assert not isinstance(by_branches(*(around(c.shift(3, 1, 0, 1, (2, level))) for level in (0, 1)), {3}), Equal)


def test_targets_spread_past_the_end_of_a_block():
    ops = [Open(c.on(0)), c.swap(3, 1), Close(), c.swap(3, 2, 1)]
    assert targets_of(Problem(ops, [], [3] * 4, [(0, 1, 2)] * 4, range(4)), {0}) == {0, 1, 2}
