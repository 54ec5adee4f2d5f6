"""The proof by pieces, against running every input."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest

import qudit_dsl as q
from qudit_dsl.check import Budget, Claim, prove
from qudit_dsl.check.extensions import relations
from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.tactics.variable_orders import attempts
from qudit_dsl.circuit.actions import Shift, add_constant, swap_levels
from qudit_dsl.circuit.blocks import Group, flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.unitaries import Named
from tests.check import circuits as c


def holds(wires, left, right):
    with suppress(Undecided):
        claim, effort = Claim(wires, left if isinstance(left, list) else [left], right), Effort(Budget())
        return relations.by_relations(claim, lambda piece: attempts(piece, effort), effort) is not None
    return False


def is_equal(wires, left, right):
    gates = [[each for gate in side for each in flatten([as_call(gate)])] for side in ([left], right)]
    for start in product(*(wire.levels for wire in wires)):
        first, second = (run(side, start) for side in gates)
        if any(a != b and not wire.kind.ends_anywhere for a, b, wire in zip(first, second, wires)):
            return False
    return True


def as_call(gate):
    return gate.action.call(gate.wires, gate.controls) if hasattr(gate.action, "call") else gate


def run(gates, start):
    state = list(start)
    for action, wires, controls, _ in gates:
        if all(state[wire] in levels for wire, levels in controls):
            for wire, level in zip(wires, c.image(action, tuple(state[wire] for wire in wires))):
                state[wire] = level
    return state


def ladder(cuts, width):
    """Wire 0 ends at 0 just when it started there, as did all the others."""
    spans = [range(start, end) for start, end in zip(cuts, [*cuts[1:], width - 1])]
    parts = [
        [[c.swap(3, wire, (wire + 1, (1, 2)), levels=levels) for wire in way(span)] for span in way(spans)]
        for levels, way in (((0, 1), list), ((0, 2), reversed))
    ]
    blocks = []
    for gates in [*parts[0], *parts[1]]:
        gates = [Gate(add_constant(3, 0), (wire,)) for wire in sorted({w for g in gates for w in g.touched})] + gates
        blocks.append(block_gate(gates, (), [3] * width))
    return blocks


def mutated(rng, wires, left, right):
    place, wire = int(rng.integers(len(right))), int(rng.integers(len(wires)))
    match rng.integers(8):
        case 0:
            del right[place]
        case 1:
            right.insert(place, c.random_gate(rng, 3, range(len(wires))))
        case 2:
            right.insert(int(rng.integers(len(right))), right.pop(place))
        case 3:
            kinds = ["qudit", "clean", "garbage", "burnable"] if wire not in left.wires else ["qudit", "clean"]
            [wires[wire]] = c.declared((3, rng.choice(kinds)))
        case 4:
            wires[wire] = wires[wire]._replace(promise=[(0, 1), (1, 2), (0,), (2,)][rng.integers(4)])
        case 5:
            tests = [(own, ((0, 1), (1,))[rng.integers(2)] if own == wire else test) for own, test in left.controls]
            left = left._replace(controls=tuple(tests))
        case 6:
            left = left._replace(controls=tuple(test for test in left.controls if test[0] != wire))
        case 7:
            left = left._replace(action=left.action.inverse)
    return left


@pytest.mark.parametrize("seed", range(6))
def test_it_holds_of_just_the_claims_that_are_true(seed, monkeypatch):
    """Within its limits it misses none, so a list with a row too many fails this too."""
    for limit, value in {
        "_WIRES_A_PIECE": 0,
        "_ROWS_A_WIRE": 10**30,
        "_MOST_ROWS": 10**6,
    }.items():
        monkeypatch.setattr(relations, limit, value)
    rng, found = np.random.default_rng(seed), set()
    for _ in range(30):
        action = [swap_levels(3, 0, 1), add_constant(3, 1), Shift((3, 3), 1)][rng.integers(3)]
        width = 7 - action.width
        wires = c.declared((3, "burnable"), *[(3, "garbage")] * (width - 1), *[3] * action.width)
        left = Gate(action, tuple(range(width, 7)), c.on(*range(1, width)))
        right = [*ladder([0, int(rng.integers(1, width - 1))], width), left._replace(controls=c.on(0))]
        for _ in range(rng.integers(3)):
            left = mutated(rng, wires, left, right)
        is_touched = {wire for gate in right for wire in gate.touched} >= {*left.touched}
        found.add(expected := is_touched and is_equal(wires, left, right))
        assert holds(wires, left, right) == expected
    assert found == {False, True}


def long_ladder(width=801):
    wires = c.declared((3, "burnable"), *[(3, "garbage")] * (width - 1), 3)
    left = c.swap(3, width, *range(1, width))
    return wires, left, [*ladder(list(range(0, width - 1, 50)), width), c.swap(3, width, 0)]


@pytest.mark.parametrize("wire", [1, 275, 300, 800])
def test_pieces_that_are_alike_but_for_one_wire_are_not_taken_for_each_other(wire):
    wires, left, right = long_ladder()
    assert holds(wires, left, right)
    other = left._replace(controls=tuple((own, (1,) if own == wire else test) for own, test in left.controls))
    assert prove(Claim(wires, [other], right)).outcome == "refuted"
    wires[wire - 1] = c.declared(3)[0]
    assert prove(Claim(wires, [left], right)).outcome == "refuted"


@pytest.mark.parametrize(("wanted", "other"), [(0, 2), (2, 0)])
def test_a_target_that_starts_on_one_level_may_not_end_above_or_below(wanted, other):
    wires, left, [*ladder, _] = long_ladder()
    wires[-1], target = wires[-1]._replace(promise=(1,)), len(wires) - 1
    left = left._replace(action=swap_levels(3, 1, wanted))
    assert holds(wires, left, [*ladder, c.swap(3, target, 0, levels=(1, wanted))])
    assert not holds(wires, left, [*ladder, c.swap(3, target, 0, levels=(1, other))])
    assert not holds(wires, left, [*ladder, c.swap(3, target, levels=(1, other)), c.swap(3, target, 0, levels=(0, 2))])


def test_other_claims_are_left_to_other_methods():
    wires, left, right = long_ladder()
    assert not holds(wires, left, [*right, Gate(Named(3, "Z", False), left.wires)])
    assert not holds(wires, left, [*right, Group([c.swap(3, left.wires[0])])])
    for side in ([], [left, left]):
        assert not holds(wires, side, right)


def test_a_long_expansion_is_proved_by_its_pieces():
    verdict = q.expand(q.parse("dim 3\nqudit x[1000], t\nclean c\nX(0,1) t if x == 0")).verdict
    assert (verdict.outcome, "joining relations" in verdict.methods) == ("proved", True)
