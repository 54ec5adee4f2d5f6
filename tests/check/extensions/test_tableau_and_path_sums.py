"""The methods for wide circuits, each forced on small pairs that are equal or nearly so."""

from collections import Counter
from itertools import combinations, permutations

import numpy as np
import pytest
import sympy

from qudit_dsl.check import Claim, prove
from qudit_dsl.check.extensions.path_sums import decide_by_phases
from qudit_dsl.check.extensions.tableau import decide_cliffords
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Effort
from qudit_dsl.check.kernel.theorems import Apart, Equal, Method
from qudit_dsl.circuit.actions import Exchange, Permutation, Shift, swap_wires
from qudit_dsl.circuit.cliffords import clifford_of
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.narrowing import closed_sizes
from qudit_dsl.circuit.unitaries import Matrix, Named, Phase
from qudit_dsl.circuit.wires import index_of
from qudit_dsl.synthesis.cliffords.clifford_circuits import rebuilt
from tests.check import circuits as c
from tests.check import wide


def effort():
    return Effort(DEFAULT_BUDGET)


@pytest.mark.parametrize(("dim", "width"), [(2, 4), (3, 3), (5, 2)])
def test_cliffords_are_decided_as_the_simulator_does(dim, width):
    rng, seen = np.random.default_rng(dim), Counter()
    for trial in range(36):
        left = wide.cliffords(rng, dim, width, 14, exact=trial % 3 > 0)
        right = rebuilt(left, dim, width, width**2)
        right = wide.slip(rng, dim, width, right) if trial % 2 else right
        domains = [tuple(range(dim))] * width
        if trial % 4 < 2:  # A wire that holds one level, and a gate that needs another.
            domains[0] = (level := trial % 8 // 4,)
            right = [c.add(dim, -level, 0), c.shift(dim, 1, 0, 1), c.add(dim, level, 0), *right]
        ours, theirs = (wide.matrix(side, dim, width) for side in (left, right))
        columns = np.ravel_multi_index(np.ix_(*domains), (dim,) * width).ravel()
        found = decide_cliffords(left, right, (dim,) * width, domains, effort())
        assert isinstance(found, Equal) == np.allclose(ours[:, columns], theirs[:, columns])
        if not isinstance(found, Equal):
            column = index_of(found.input, (dim,) * width)
            assert column in columns
            assert found.overlap == pytest.approx(np.vdot(theirs[:, column], ours[:, column]))
            assert abs(found.overlap - 1) > 1e-6
        seen[type(found)] += 1
    assert min(seen[Equal], seen[Apart]) >= 10


def test_a_phase_on_two_wires_is_found():
    found = decide_cliffords([c.named("Z", 0, (1, 1), dim=2)], [], (2, 2), [(0, 1)] * 2, effort())
    assert found == Apart((1, 1), pytest.approx(-1))


def test_a_sum_that_keeps_the_first_input_is_found():
    assert decide_cliffords([c.shift(3, 1, 0, 1)], [], (3, 3), [(0, 1, 2)] * 2, effort()) == Apart((1, 0), 0)


@pytest.mark.parametrize(("angle", "outcome"), [(0.5, Apart), (2 * np.pi, Equal)])
def test_a_phase_on_a_wire_of_one_level_is_a_global_phase(angle, outcome):
    flip, scalar = c.add(2, 1, 0), Gate(Phase(1, 0, angle), (1,))
    assert isinstance(decide_cliffords([flip, scalar], [flip], (2, 1), [(0, 1), (0,)], effort()), outcome)


def test_a_difference_of_cliffords_is_shown_on_an_allowed_input():
    found = decide_cliffords([c.named("Z", 0)], [c.named("Z'", 1)], (3, 3, 3), [(1, 2), (2,), (0,)], effort())
    assert found.input == (2, 2, 0)


def test_cliffords_of_two_dimensions_are_left_to_other_methods():
    assert decide_cliffords([c.add(2, 1, 0), c.add(3, 1, 1)], [], (2, 3), [(0, 1), (0, 1, 2)], effort()) is None


def test_only_cliffords_are_taken_for_them():
    haar = Gate(unitary((3,), c.haar(np.random.default_rng(0), 3)), (0,))
    near = Gate(Phase(2, 1, np.pi / 2 + 1e-8), (0,))
    rounded_alike = Gate(Phase(3, 1, sympy.pi), (0,))
    for gate in (c.named("T", 0), c.swap(3, 0, 1), c.named("H", 0, dim=4), haar, near, rounded_alike):
        assert clifford_of(gate, gate.action.dims * 2) is None


def test_the_errors_of_rounded_cliffords_add_up():
    def decided(times):
        gates = [Gate(Phase(2, 1, np.pi / 2 + 1e-11), (0,))] * times
        return decide_cliffords(gates, [], (2,), [(0, 1)], effort())

    assert Method.FLOATS in decided(4).methods
    assert decided(4).error >= 4e-11 * 0.99
    assert decided(40) is None


def test_wide_cliffords_get_a_verdict(monkeypatch):
    monkeypatch.setattr("qudit_dsl.check.report.confirming._WORK_TO_LIST", 50_000)
    rng, wires = np.random.default_rng(0), c.wires(3, 30)
    left = wide.cliffords(rng, 3, 30, 300)
    # The same by another road: a sum is turned round between Fourier gates.
    right = []
    for gate in left:
        turns = [c.named("H", wire) for wire in gate.wires]
        is_sum = len(gate.written) < gate.width
        right += [*turns, c.shift(3, -gate.action.sign, *gate.wires[::-1]), *c.undone(turns)] if is_sum else [gate]
    assert "proved: equal on all 3^30 inputs, by a stabiliser tableau" in str(prove(Claim(wires, left, right)))
    turned = Claim(wires, left, [*right, c.named("Z", 0), c.add(3, 1, 0), c.named("Z'", 0), c.add(3, -1, 0)], True)
    assert "up to the global phase exp(-0.6666666667·πi)" in str(prove(turned))


def phase_gate(rng, dim, width):
    a, b = rng.permutation(width)[:2].tolist()
    angle = [sympy.pi / 4, -sympy.pi / 4, 0.3][rng.integers(3)]
    action = c.named("T", 0).action if dim == 3 and rng.integers(2) else Phase(dim, int(rng.integers(dim)), angle)
    return Gate(action, (a,), c.on((b, int(rng.integers(dim)))) if rng.random() < 0.3 else ())


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_a_phase_moves_only_to_where_its_wires_hold_the_same(dim):
    rng, seen = np.random.default_rng(dim), Counter()
    for _ in range(150):
        outer = [c.random_gate(rng, dim, range(3), amplitudes=rng.random() < 0.3) for _ in range(rng.integers(3))]
        inner = [c.shift(dim, 1, *rng.permutation(3)[:2].tolist()), c.add(dim, 1, 0), c.random_gate(rng, dim, range(3))]
        inner = [inner[n] for n in rng.integers(3, size=rng.integers(3))]
        middle = [*outer, *inner, *c.undone(outer)] + [wide.linear_gate(rng, dim, 3)] * (dim < 4 and rng.random() < 0.3)
        phase = phase_gate(rng, dim, 3)
        moved = phase.moved(rng.permutation(3).tolist()) if rng.random() < 0.3 else phase
        left, right = [phase, *middle], [*middle, moved]
        is_shown = decide_by_phases(left, right, (dim,) * 3, effort()) is not None
        is_equal = np.allclose(wide.matrix(left, dim, 3), wide.matrix(right, dim, 3))
        assert is_equal or not is_shown
        seen[is_shown, is_equal] += 1
    assert min(seen[True, True], seen[False, False]) >= 40


def test_phases_on_one_form_add_up_exactly():
    def decided(left, right):
        return decide_by_phases(left, right, (3, 3), effort())

    magic, mirror = c.named("T", 0), c.swap(3, 0, levels=(1, 2))
    assert decided([magic] * 3, [c.named("Z", 0)]) == Equal(Method.PATH_SUM)
    assert decided([magic, mirror, magic], [mirror]) == Equal(Method.PATH_SUM)
    assert decided([magic, mirror, magic.inverse], [mirror]) is None
    assert decided([Gate(Phase(3, level, sympy.pi), (0,)) for level in range(3)], []) is None
    assert decided([Gate(Phase(3, level, sympy.pi), (0,), c.on(1)) for level in range(3)], []) is None
    assert decided([Gate(Phase(3, 1, 1e-9), (0,))], []) is None
    assert decided([magic, c.add(3, 1, 1)], [magic]) is None


@pytest.mark.parametrize("dim", [2, 3])
def test_gates_that_differ_in_one_respect_are_told_apart_along_paths(dim):
    mirror, wires = Permutation(dim, tuple(range(dim))[::-1]), (dim,) * 4
    actions = [mirror, c.add(dim, 1, 0).action, c.shift(dim, 1, 0, 1).action, swap_wires(dim), Named(dim, "H", False)]
    gates = [
        [Gate(action, places[-action.width :], controls)]
        for action in actions
        for places in ((1, 0), (2, 0))
        for controls in ((), c.on(3), c.on((3, 1)))
    ]
    gates += [[Gate(Phase(dim, level, sympy.pi), (0,), own) for level in range(dim)] for own in ((), c.on(3))]
    matrices = [wide.matrix(each, dim, 4) for each in gates]
    for (left, ours), (right, theirs) in combinations(zip(gates, matrices), 2):
        assert (decide_by_phases(left, right, wires, effort()) is not None) == np.array_equal(ours, theirs)


@pytest.mark.parametrize("level", range(3))
def test_a_tested_level_moves_with_a_shift(level):
    step, before = c.add(3, 1, 1), c.named("Z", 0, (1, 0))
    after = c.named("Z", 0, (1, level))
    assert (decide_by_phases([before, step], [step, after], (3, 3), effort()) is not None) == (level == 1)


def test_permutations_that_start_alike_are_not_taken_for_one_affine_gate():
    gates = [Gate(Permutation(4, images), (0,)) for images in permutations(range(4))]
    for left, right in combinations(gates, 2):
        assert decide_by_phases([left], [right], (4,), effort()) is None
    for gate in gates:
        assert decide_by_phases([c.add(4, 2, 0), gate], [gate], (4,), effort()) is None


def test_a_phase_does_not_pass_amplitudes_that_are_undone():
    mixed = [c.named("H", 0), c.named("T", 0), c.named("H'", 0)]
    assert decide_by_phases([c.named("Z", 0), *mixed], [*mixed, c.named("Z", 0)], (3,), effort()) is None


@pytest.mark.parametrize("state", range(4))
def test_each_entry_of_a_wide_diagonal_counts(state):
    sign = Gate(unitary((2, 2), np.diag(1 - 2 * np.eye(4)[state]) + 0j), (0, 1))
    assert decide_by_phases([sign], [], (2, 2), effort()) is None


def test_a_shift_under_a_qutrit_is_no_sum():
    assert decide_by_phases([c.add(3, 1, 1, (0, 1))], [c.shift(3, 1, 0, 1)], (3, 3), effort()) is None


def test_phases_in_floating_point_count_their_errors():
    def decided(left, right):
        return decide_by_phases(left, right, (3, 3), effort())

    def turned(entries, wire=0, controls=()):
        return Gate(Matrix((3,), np.diag(np.array(entries, complex)).tobytes(), None, False), (wire,), controls)

    turn = [np.exp(0.3j)] * 3
    assert decided([turned(turn)], [turned(turn, 1)]).error < 1e-14
    assert decided([turned(turn)], [turned(turn, 0, c.on(1))]) is None
    assert decided([turned(turn, 1, c.on(0))], [turned(turn, 0, c.on(1))]) is None
    assert decided([turned([1, 1, 1 + 1e-9])], []) is None


def test_a_sum_from_a_smaller_wire_is_no_affine_gate():
    flip, add = c.add(2, 1, 0), Gate(Shift((2, 3), 1), (0, 1))
    assert decide_by_phases([flip, add, flip], [add, c.add(3, 1, 1)], (2, 3), effort()) is None


def test_sizes_grow_until_no_gate_leads_out():
    wires = c.declared(*[(3, "qudit", (0, 1))] * 3)
    chain = [Gate(swap_wires(3), (0, 1)), Gate(swap_wires(3), (1, 2))]
    for wire in range(3):
        assert closed_sizes(wires, [*chain, c.add(3, 1, wire)]) == (3, 3, 3)
    assert closed_sizes(wires, [c.named("H", 0), c.named("T", 1)]) == (3, 2, 2)
    assert closed_sizes(wires, [Gate(Exchange((3, 3), (0, 0), (1, 2)), (0, 1))]) == (3, 3, 2)
