"""Wires of different dimensions, and wires that are promised to hold only some levels."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from qudit_dsl.check import Budget, Claim, dump_derivation, equivalent, prove, replay, run
from qudit_dsl.check.kernel.ancillas import holds_one_of
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.theorems import Refuted
from qudit_dsl.check.tactics.search import decide
from qudit_dsl.circuit.actions import Shift
from qudit_dsl.circuit.derivation import Use
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import Opaque, Phase
from qudit_dsl.circuit.wires import Register
from qudit_dsl.errors import QuditError, Source
from tests.check import circuits as c
from tests.check.derived import derivation_on, flat_of, gates_below, step_on, verdict_on

BITS = (0, 1)
BIT = (3, "qudit", BITS)
LIFTED_H = unitary((3,), np.array([[1, 1, 0], [1, -1, 0], [0, 0, 2**0.5]]) / 2**0.5)


def on_bits(wires, action, target, controls):
    """2k − 1 gates, if the controls are bits."""
    up = [c.swap(3, b, (a, 1 + (a != controls[0])), levels=(1, 2)) for a, b in pairwise(controls)]
    body = [*up, Gate(action, (target,), c.on((controls[-1], 2))), *c.undone(up)]
    gate = Gate(action, (target,), c.on(*[(wire, 1) for wire in controls]))
    return step_on(wires, gate, body, promised=dict.fromkeys(controls[1:], BITS), rule="bits")


@pytest.mark.parametrize("action", [c.swap(2, 0).action, LIFTED_H])
def test_a_ladder_on_a_thousand_bits_holds_just_where_they_are_bits(action):
    wires = c.declared(*[BIT] * 1000, action.dim)
    ladder = on_bits(wires, action, 1000, range(1000))
    assert verdict_on(derivation_on(wires, [ladder] * 2)).outcome == "proved"
    wires[7] = wires[7]._replace(promise=None)
    assert "w7 is given to rule `bits` as holding 0 or 1, but it can start" in str(
        verdict_on(derivation_on(wires, [ladder]))
    )


def test_a_step_is_proved_only_under_the_promises_that_it_states():
    wires = c.declared(BIT, BIT, BIT, 2)
    step, places = on_bits(wires, c.swap(2, 0).action, 3, range(3))
    for changes, words in [
        ({"promises": step.promises[1:]}, "rule `bits` is wrong at d = 2, 3"),
        ({"promises": ((2, ()), (3, BITS))}, "do not fit"),
        ({"promises": ((2, BITS), (3, (0, 3)))}, "do not fit"),
        ({"promises": ((2, BITS), (-1, BITS))}, "do not fit"),
        ({"promises": ((2, BITS), (4, BITS))}, "do not fit"),
        ({"promises": ((2, BITS), (3, (0, 1, 2)), (3, BITS))}, "do not fit"),
        ({"dims": (2, 3, 3)}, "do not fit"),
        ({"dims": (2, 3, 3, 4)}, "do not fit"),
    ]:
        assert words in str(verdict_on(derivation_on(wires, [Use(replace(step, **changes), places)])))


def test_a_wire_that_holds_lower_levels_does_not_keep_a_promise():
    wires = c.declared(3, BIT)
    rely = step_on(wires, c.swap(3, 0), [c.swap(3, 0, (1, (1, 2)))], lent={1: "borrowed"}, promised={1: (1, 2)})
    assert "does not hold 1 or 2" in str(verdict_on(derivation_on(wires, [rely])))


def test_a_wire_that_nothing_changes_holds_only_what_it_started_with():
    with pytest.raises(Refuted) as refuted:
        holds_one_of(c.declared(BIT), [], 0, (1,), decide, Effort(Budget()))
    assert refuted.value.example.example.input[0] == 0


def test_a_block_that_changes_a_control_keeps_a_mark_from_being_undone():
    wires, mark = c.declared(3, 3, (3, "clean")), c.add(3, 1, 2, 0)
    block = step_on(wires, block_gate([c.shift(3, 1, 1, 0)], (), [3] * 3), [c.shift(3, 1, 1, 0)])
    rely = step_on(wires, c.swap(3, 0), [c.swap(3, 0, 2)], lent={2: "clean"})
    uses = [step_on(wires, mark), block, step_on(wires, mark.inverse), rely]
    assert "does not hold 0" in str(verdict_on(derivation_on(wires, uses)))


RAISE = c.swap(3, 1, (3, 1), levels=(1, 2))


@pytest.mark.parametrize(
    ("before", "is_bit"),
    [
        ([Gate(LIFTED_H, (1,))], True),
        ([Gate(LIFTED_H, (1,), c.on(3))], True),
        ([c.named("H", 1)], False),
        ([c.named("H", 1), c.named("H'", 1)], True),
        ([c.named("T", 1), c.swap(3, 1, 3)], True),
        ([RAISE], False),
        ([RAISE, c.swap(3, 0, 1), RAISE], True),
        ([RAISE, c.swap(2, 3), RAISE], False),
        ([c.add(3, 1, 1, (0, 2))], True),
        ([c.add(3, 1, 1), c.add(3, -1, 1, (0, BITS))], True),
        ([c.add(3, 1, 1), c.add(3, -1, 1, 0)], False),
        ([Gate(Shift((2, 3), 1), (3, 1))], False),
        ([c.add(3, 1, 1, 3)] * 3, True),
        ([c.shift(3, 1, 0, 1), c.shift(3, -1, 1, 0), c.shift(3, 1, 0, 1)], True),
    ],
)
@pytest.mark.parametrize("place", ["top", "body", "block"])
def test_a_promise_is_confirmed_where_the_step_is_used(before, is_bit, place):
    wires = c.declared(BIT, BIT, 5, 2)
    ladder = on_bits(wires, c.add(5, 1, 0).action, 2, range(2))
    uses = [*(step_on(wires, gate) for gate in before), ladder]
    if place == "body":
        whole = block_gate([*before, ladder.gate], (), [3, 3, 5, 2])
        uses = [step_on(wires, whole, uses, promised={0: BITS, 1: BITS})]
    elif place == "block":
        uses = [step_on(wires, block_gate(before, (), [3, 3, 5, 2]), before), ladder]
    verdict = verdict_on(derivation_on(wires, uses))
    assert verdict if is_bit else "but it does not hold 0 or 1 there" in str(verdict)


def test_levels_are_followed_through_a_circuit_too_wide_to_evaluate():
    wires = c.declared(*[BIT] * 40)
    layer = [step_on(wires, Gate(LIFTED_H, (wire,))) for wire in range(40)]
    flips = [c.swap(3, wire, (wire + 1, 1)) for wire in range(39)]
    block = step_on(wires, block_gate(flips, (), [3] * 40), flips, rule="unfold")
    ladder = on_bits(wires, Phase(3, 1, np.pi), 39, range(39))
    assert verdict_on(derivation_on(wires, [*layer, block, ladder] * 3)).outcome == "proved"


def test_a_promise_is_not_kept_by_a_wire_that_may_have_been_spoiled():
    wires = c.declared(3, (3, "garbage", BITS))
    spoil = step_on(wires, c.swap(3, 0), [c.swap(3, 0), c.add(3, 1, 1)], lent={1: "garbage"})
    rely = step_on(wires, c.swap(3, 0), [c.swap(3, 0, (1, BITS))], lent={1: "borrowed"}, promised={1: BITS})
    assert verdict_on(derivation_on(wires, [rely, spoil]))
    assert "may have left it at any level" in str(verdict_on(derivation_on(wires, [spoil, rely])))


def test_a_rewrite_under_a_promise_need_not_hold_backwards():
    wires = c.declared((3, "qudit", (0,)), (3, "qudit", (0,)))
    up = step_on(wires, c.add(3, 1, 0), [c.swap(3, 0)], promised={0: (0,)})
    down = step_on(wires, c.add(3, -1, 1), [c.swap(3, 1)], promised={1: (0,)}, rule="down")
    assert verdict_on(derivation_on(wires, [up]))
    assert "`down` is wrong" in str(verdict_on(derivation_on(wires, [up, down])))


def test_mixed_wires_and_promises_are_saved_as_version_2():
    wires = c.declared(BIT, BIT, 2)
    derivation = derivation_on(wires, [on_bits(wires, c.named("H", 0, dim=2).action, 2, range(2))])
    text = "".join(dump_derivation(derivation, flat_of(gates_below(derivation.stages[0].uses))))
    assert json.loads(text)["version"] == 2
    assert replay(Source("proof.json", text)).outcome == "proved"
    wires = c.declared(3)
    plain = dump_derivation(derivation_on(wires, [step_on(wires, c.swap(3, 0))]), flat_of([c.swap(3, 0)]))
    assert json.loads("".join(plain))["version"] == 1


def test_a_sum_is_modulo_the_dimension_of_its_target():
    down, up = (Gate(Shift(dims, 1), places) for dims, places in [((5, 2), (0, 1)), ((2, 5), (1, 0))])
    program = c.program_on(c.declared(5, 2), [down, up])
    assert [run(program, state) for state in [(4, 1), (3, 0), (3, 1)]] == [{(0, 1): 1}, {(4, 1): 1}, {(3, 0): 1}]


def test_programs_are_compared_on_the_inputs_that_both_promise():
    def compared(first, second):
        sides = [(first, [c.swap(4, 0, levels=(2, 3))]), (second, [])]
        return equivalent(*(c.program_on(c.declared((4, "qudit", promise)), gates) for promise, gates in sides))

    assert "proved: equal on all 2 promised inputs" in str(compared((0, 1, 2), (0, 1, 3)))
    assert compared(None, BITS)
    assert compared(BITS, None)
    assert compared((1, 3), None).counterexample.input == (3,)
    with pytest.raises(QuditError, match="no level of `w0`"):
        compared(BITS, (2, 3))


def test_a_counterexample_keeps_the_promises():
    gate = Gate(Opaque(3, "U", False), (0,))
    assert prove(Claim(c.declared((3, "qudit", (1, 2))), [gate], [])).counterexample.input == (1,)


def test_a_global_phase_is_named_and_may_be_allowed():
    omega = [c.named("Z", 0), c.add(3, 1, 0), c.named("Z'", 0), c.add(3, -1, 0)]
    plain, turned, partly = (c.program(3, 2, gates) for gates in ([], omega, [*omega, c.named("Z", 1)]))
    assert "differ by the global phase exp(-0.6666666667·πi)" in str(equivalent(plain, turned))
    assert "--up-to-phase" in str(equivalent(plain, turned))
    assert "up to the global phase" in str(verdict := equivalent(plain, turned, up_to_phase=True))
    assert verdict
    assert "global" not in str(equivalent(plain, partly))
    assert equivalent(plain, partly, up_to_phase=True).outcome == "refuted"


def test_wires_may_be_matched_by_position():
    ours, theirs = c.program(3, 2, [c.shift(3, 1, 0, 1)]), c.declared(3, 3, (3, "clean"))
    assert equivalent(ours, c.program_on(theirs, [c.shift(3, 1, 0, 1)]), by_position=True)
    assert not equivalent(ours, c.program_on(theirs, [c.shift(3, 1, 1, 0)]), by_position=True)
    with pytest.raises(QuditError, match="`w2` is a data wire of the second"):
        equivalent(ours, c.program_on(c.declared(3, 3, 3), []), by_position=True)


@pytest.mark.parametrize("kind", ["clean", "borrowed", "burnable", "garbage"])
def test_by_position_another_tools_wire_starts_as_our_ancilla_does_and_is_always_compared(kind):
    ours = c.program_on(c.declared(3, (3, kind)), [])
    for gate, equal in ((c.add(3, 1, 0, (1, 1)), kind in ("clean", "burnable")), (c.add(3, 1, 1), False)):
        theirs = c.program(3, 2, [gate])
        assert [bool(equivalent(*pair, by_position=True)) for pair in ((ours, theirs), (theirs, ours))] == [equal] * 2
    with pytest.raises(QuditError, match="in the same places"):
        equivalent(ours, c.program_on(c.declared((3, kind), 3), []), by_position=True)


def test_two_wires_of_one_name_are_never_taken_for_one():
    twins = Program(3, [Register("a", None, (3,))] * 2, [c.add(3, 1, 0)])
    with pytest.raises(QuditError, match="two wires of one circuit"):
        equivalent(twins, twins)
