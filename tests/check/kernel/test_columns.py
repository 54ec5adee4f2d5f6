from itertools import combinations, product

import numpy as np
import pytest

from qudit_dsl.check import Budget, Claim, equivalent, prove, run, unreturned_ancilla
from qudit_dsl.check.extensions.counting import with_counters
from qudit_dsl.check.kernel import bits
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.columns import Columns
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.tactics.search import decide
from qudit_dsl.circuit.blocks import Group, flatten
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Opaque, Phase
from qudit_dsl.circuit.wires import Kind, digits_of, index_of
from qudit_dsl.errors import QuditError
from tests.check import circuits as c
from tests.reference import named_matrix


@pytest.mark.parametrize("seed", range(12))
def test_run_and_prove_agree_with_cirq(seed):
    rng, dim = np.random.default_rng(seed), 2 + seed % 3
    statements = [c.named("H", 0, dim=dim), *c.random_statements(rng, dim, range(3), 8, amplitudes=True)]
    matrix = c.cirq_unitary(statements, dim, 3)
    column = int(rng.integers(dim**3))
    vector = np.zeros(dim**3, complex)
    for state, amplitude in run(c.program(dim, 3, statements), digits_of(column, [dim] * 3)).items():
        vector[index_of(state, [dim] * 3)] = amplitude
    np.testing.assert_allclose(vector, matrix[:, column], atol=1e-12)

    def against(matrix):
        return prove(Claim(c.wires(dim, 3), statements, [Gate(unitary((dim,) * 3, matrix), (0, 1, 2))]))

    assert str(against(matrix)).startswith("checked to 1e-10: ")
    matrix[:, column] *= np.exp(1e-8j)
    assert against(matrix).counterexample.input == digits_of(column, [dim] * 3)


def controlled_increment():
    turn = [c.named("T", 1), c.shift(3, 1, 0, 1)]
    return [c.named("H", 1), *turn * 3, c.named("H'", 1)]


def test_clifford_t_is_proved_exactly():
    verdict = prove(Claim(c.wires(3, 2), [c.add(3, 1, 1, 0)], controlled_increment()))
    assert str(verdict) == "proved: equal on all 9 inputs, by exact arithmetic"
    for dropped in range(8):
        gates = controlled_increment()
        del gates[dropped]
        assert prove(Claim(c.wires(3, 2), [c.add(3, 1, 1, 0)], gates)).outcome == "refuted"


def test_a_global_phase_is_a_difference():
    omega = [c.named("Z", 0), c.add(3, 1, 0), c.named("Z'", 0), c.add(3, -1, 0)]
    verdict = prove(Claim(c.wires(3, 1), omega, []))
    assert (verdict.outcome, verdict.counterexample.wire) == ("refuted", None)
    assert "(-0.5-0.86602540378i) |x[0]=0>" in str(verdict)
    assert prove(Claim(c.wires(3, 1), omega * 3, [])).outcome == "proved"


@pytest.mark.parametrize("seed", range(4))
def test_exact_arithmetic_agrees_with_cirq_and_outgrows_machine_integers(seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(["H", "H'", "S", "T", "T'", "Z"], 20)
    gates = [c.named(str(name), n % 2, *[1 - n % 2] * (n % 3 == 0)) for n, name in enumerate(names)]
    for other in (gates[::-1], [*gates[:5], *[c.named("S", 0)] * 3, *gates[5:]]):
        equal = np.allclose(c.cirq_unitary(gates, 3, 2), c.cirq_unitary(other, 3, 2))
        assert prove(Claim(c.wires(3, 2), gates, other)).outcome == ("proved" if equal else "refuted")
    long = [c.named("H", 0), c.named("T", 0)] * (90 + seed)
    assert prove(Claim(c.wires(3, 1), long + c.undone(long), [])).outcome == "proved"


def controlled_through_ancilla(action, k, uses=1):
    mark, act = c.swap(3, k + 1, *range(k)), Gate(action, (k,), c.on((k + 1, 1)))
    return Claim(c.wires(3, k + 1, Kind.CLEAN), [Gate(action, (k,), c.on(*range(k)))], [mark, *[act] * uses, mark])


def test_an_unknown_unitary_is_proved_by_counting():
    unknown = Opaque(3, "U", False)
    assert "proved: equal on all 3^501 inputs, by counting" in str(prove(controlled_through_ancilla(unknown, 500)))
    for uses in (0, 2, 4):
        assert prove(controlled_through_ancilla(unknown, 500, uses)).outcome == "refuted"


def test_a_known_unitary_may_have_a_finite_order():
    assert prove(controlled_through_ancilla(c.named("H", 0).action, 500, uses=5)).outcome == "proved"
    assert prove(controlled_through_ancilla(Phase(3, 1, np.pi), 500, uses=3)).outcome == "checked"


def test_one_sample_of_an_unknown_unitary_proves_nothing():
    gate, flip = Gate(Opaque(3, "U", False), (0,)), c.swap(3, 0)
    assert prove(Claim(c.wires(3, 1), [flip], [gate, gate.inverse, flip])).outcome == "undecided"
    assert prove(Claim(c.wires(3, 1), [gate, flip], [flip, gate])).outcome == "refuted"


def test_many_shared_controls_count_as_one():
    statements = c.random_statements(np.random.default_rng(1), 3, range(3), 10, amplitudes=True)
    whole = Gate(unitary((3, 3, 3), c.cirq_unitary(statements, 3, 3)), (0, 1, 2))
    controls = c.on(*[(wire, wire % 3) for wire in range(3, 200)])
    parts = flatten([Group(flatten(statements), controls)])
    assert prove(Claim(c.wires(3, 200), [Group([whole], controls)], parts)).outcome == "checked"
    assert prove(Claim(c.wires(3, 200), [Group([whole], controls[1:])], parts)).outcome == "refuted"


def test_garbage_is_not_ignored_beside_amplitudes():
    wires, fourier = c.wires(3, 1, Kind.BURNABLE), c.named("H", 0)
    assert prove(Claim(wires, [fourier], [fourier, c.shift(3, 1, 0, 1)])).outcome == "undecided"
    assert prove(Claim(wires, [], [fourier, c.shift(3, 1, 0, 1), fourier.inverse])).outcome == "refuted"


def test_past_the_stated_sizes_nothing_is_claimed():
    gates = [c.named("H", wire) for wire in range(40)]
    verdict = prove(Claim(c.wires(3, 40), [*gates, *[c.swap(3, 0, *range(1, 40)), c.named("T", 0)] * 2], gates))
    assert verdict.outcome == "undecided"
    assert "40 wires are too many" in str(verdict)
    with pytest.raises(QuditError, match="too many amplitudes"):
        run(c.program(3, 2000, gates), (0,) * 2000)


def test_a_wide_circuit_with_few_amplitudes_runs():
    gates = [c.named("H", 0), *(c.shift(3, 1, w, w + 1) for w in range(299)), c.named("H", 300, (7, 2))]
    output = run(c.program(3, 301, gates), (0,) * 301)
    expected = {(level,) * 300 + (0,): 3**-0.5 for level in (0, 1)} | {(2,) * 300 + (n,): 1 / 3 for n in range(3)}
    assert output == pytest.approx(expected)


def test_ancillas_are_checked_through_amplitudes():
    assert unreturned_ancilla(c.program(3, 1, [c.named("H", 1)] * 4, a="borrowed"))
    mark = c.shift(3, 1, 0, 1)
    verdict = unreturned_ancilla(c.program(3, 1, [mark, c.named("H", 0), mark.inverse], a="clean"))
    assert (verdict.outcome, verdict.counterexample.wire) == ("refuted", 1)


def test_wide_circuits_with_the_same_unitaries_are_compared_between_them():
    k, layer = 30, [c.named("H", wire) for wire in range(0, 59, 7)]
    ladder = c.ladder(3, range(k), range(k + 1, 2 * k - 1), k)
    plain, built = ([*layer, *part, c.named("T", k)] * 2 for part in ([c.add(3, 1, k, *range(k))], ladder))
    assert "proved: equal on all 3^59 inputs, by decision diagrams" in str(prove(Claim(c.wires(3, 59), plain, built)))
    assert prove(Claim(c.wires(3, 59), plain, built[:20] + built[21:])).outcome == "refuted"


def test_exact_arithmetic_is_right_past_the_range_of_machine_integers():
    long = [c.named("H", 0), c.named("T", 0)] * 300
    columns = Columns(Problem(long, [], [3], [(0, 1, 2)], [0]), Effort(Budget()), exactly=True)
    state, scale = columns._columns(long, range(3))
    numbers = np.tensordot(np.exp(2j * np.pi * np.arange(12) / 36), (state / scale).astype(float), 1)
    assert scale > 2**64
    np.testing.assert_allclose(numbers, np.linalg.matrix_power(named_matrix("T", 3) @ named_matrix("H", 3), 300))


def test_two_unitaries_on_one_wire_are_not_counted_as_one():
    fourier, turn = c.named("H", 0), c.named("T", 0)
    assert not prove(Claim(c.wires(3, 1), [fourier, turn], [turn, fourier]))


def test_the_error_of_a_check_bounds_every_state():
    spread = np.full((9, 9), 5e-11)  # No entry is past the tolerance, but an even sum of inputs is.
    near = Gate(unitary((3, 3), np.eye(9) + 1j * spread), (0, 1))
    assert decide(Claim(c.wires(3, 2), [near], []), Effort(Budget())).equal.error == pytest.approx(
        4.5e-10, rel=1e-3, abs=0
    )
    around = [c.named("H", 0), c.named("H", 1)]
    sides = [[*around, *core, *c.undone(around)] for core in ([near], [])]
    assert equivalent(*(c.program(3, 2, side) for side in sides)).outcome == "refuted"


@pytest.mark.parametrize(
    ("dim", "stray", "outcome"),
    [
        (32, 4e-10, "undecided"),
        (32, 4e-11, "undecided"),
        (32, 1e-12, "checked"),
        (6, 9e-11, "checked"),
        (7, 1.1e-10, "undecided"),
    ],
)
def test_an_ancilla_that_strays_to_the_next_level_is_held_to_the_bound(dim, stray, outcome):
    matrix = np.eye(dim, dtype=complex)
    matrix[:2, :2] = [[1, -stray], [stray, 1]]
    assert unreturned_ancilla(c.program(dim, 0, [Gate(unitary((dim,), matrix), (0,))], a="clean")).outcome == outcome


def test_exact_numbers_over_different_denominators_are_compared_both_ways():
    """Each coefficient of the one output is at most that of the other."""
    sides = [c.add(3, 2, 0), c.named("Z", 0)], [c.named("H", 0), c.named("H", 1)]
    for left, right in (sides, sides[::-1]):
        assert Columns(Problem(left, right, [3, 3], [(0,)] * 2, range(2)), Effort(Budget()), True).search() == (0, 0)


@pytest.mark.parametrize("width", [1, 2])
def test_counting_proves_just_the_same_net_power(width):
    gate = Gate(unitary((3,) * width, c.haar(np.random.default_rng(0), 3**width)), tuple(range(width)))
    words = [word for size in range(4) for word in product((1, -1), repeat=size)]
    for pair in combinations(words, 2):
        left, right = ([gate if sign > 0 else gate.inverse for sign in word] for word in pair)
        counted = with_counters(Problem(left, right, [3] * width, [(0, 1, 2)] * width, range(width)))
        assert (bits.search(counted.problem(effort := Effort(Budget())), effort) is None) == (
            sum(pair[0]) == sum(pair[1])
        )
