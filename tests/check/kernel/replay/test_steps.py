from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest

from qudit_dsl.check import Budget, ProvedSteps, dump_derivation, equivalent, prove_derivation, replay
from qudit_dsl.circuit.actions import Exchange, Permutation, Shift, Table
from qudit_dsl.circuit.blocks import Block, Call, Composite, flatten
from qudit_dsl.circuit.derivation import Derivation, Edit, Reorder, Stage, Step, Use
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.errors import Source, Span
from tests.check import circuits as c
from tests.check.derived import (
    derivation_of,
    derivation_on,
    flat_of,
    gates_below,
    rewritten,
    step_on,
    through_ancilla,
    use,
    verdict_on,
)

TOFFOLI = c.swap(3, 2, 0, 1)
MARK = c.add(3, 1, 4, (3, 1))


def assert_refuted(verdict, words):
    assert verdict.outcome == "refuted"
    assert words in str(verdict)


def test_the_verdict_counts_the_rewrites_and_their_methods():
    uses = [use(TOFFOLI), use(c.add(3, 1, 0))] * 3 + [rewritten("nothing", c.add(3, 0, 1), [])]
    assert str(verdict_on(derivation_of(uses))) == (
        "proved: the output of 18 gates equals the program on every input "
        "(2 rewrites: 1 by comparing gates, 1 by exhaustive evaluation)"
    )


def test_an_empty_program_is_proved():
    assert verdict_on(derivation_of([]))


@pytest.mark.parametrize("dropped", range(5))
def test_a_wrong_rule_is_named_with_its_place_and_wires(dropped):
    step, wires = use(TOFFOLI)
    span = Span(Source("rules.qdr", "rule"), 0, 4)
    step = replace(step, body=step.body[:dropped] + step.body[dropped + 1 :], span=span)
    verdict = verdict_on(derivation_of([Use(step, wires)]))
    assert_refuted(verdict, "rule `two_controls` is wrong at d = 3, on 3 wires\n  input: t=")
    assert verdict.span == span


def test_every_change_to_the_output_is_caught():
    derivation = derivation_of([use(TOFFOLI), use(c.add(3, 1, 3))])
    gates = list(gates_below(derivation.stages[0].uses))
    for place, gate in enumerate(gates):
        changes = [
            gate.moved({0: 3, 1: 1, 2: 2, 3: 0}),
            gate.moved([0, 2, 1, 3]),
            gate._replace(action=c.add(4, 1, 0).action),
        ]
        for change in set(changes) - {gate}:
            flat = flat_of([*gates[:place], change, *gates[place + 1 :]])
            assert_refuted(prove_derivation(derivation, flat), f"gate {place + 1} of the output")
    assert_refuted(prove_derivation(derivation, flat_of(gates[1:])), "add up to 6 gates, but the output has 5")


def test_the_rewrites_must_be_of_the_programs_gates():
    derivation = derivation_of([use(TOFFOLI)])
    step = derivation.stages[0].uses[0].step
    for wires, words in [
        ((2, 1, 0), None),
        ((3, 0, 1), "not applied to"),
        ((2, 0, 0), "do not fit"),
        ((2, 0, -3), "do not fit"),
        ((2, 0, 1, 3), "do not fit"),
    ]:
        verdict = verdict_on(derivation._replace(stages=[Stage((), [Use(step, wires)])]))
        assert verdict if words is None else words in str(verdict)
    assert_refuted(verdict_on(derivation._replace(stages=[Stage((), [])])), "not applied to")
    assert_refuted(verdict_on(derivation_of([])._replace(program=derivation.program)), "does not start from")


def test_ill_formed_steps_are_refuted():
    def with_step(step):
        program = c.program(3, 3, [TOFFOLI])
        return prove_derivation(Derivation(program, [TOFFOLI], [Stage((), [Use(step, (2, 0, 1))])]), flat_of([]))

    good = use(TOFFOLI).step
    circle = replace(good, body=[])
    circle.body.append(Use(circle, (0, 1, 2)))
    merging = use(Gate(Permutation(3, (0, 0, 1)), (0,)))
    assert_refuted(with_step(circle), "rests on itself")
    assert_refuted(with_step(replace(good, body=None)), "not flat")
    assert_refuted(with_step(replace(good, gate=TOFFOLI)), "not on its first wires")
    assert_refuted(with_step(replace(good, body=[use(c.add(4, 1, 0))])), "it is for d = 4")
    assert_refuted(with_step(replace(good, body=[merging])), "not a permutation")


@pytest.mark.parametrize(
    ("before", "is_clean"),
    [
        ([], True),
        ([MARK], False),
        ([MARK, c.swap(3, 0, (4, 1)), MARK.inverse], True),
        ([MARK, c.add(3, 1, 3), MARK.inverse], False),
        ([MARK, MARK, MARK], True),
        ([c.add(3, 1, 4), c.swap(3, 4)], True),
        ([c.add(3, 1, 4)], False),
        ([MARK, c.named("T", 3), c.named("H", 0, (4, 1)), MARK.inverse], True),
        ([MARK, c.named("H", 3), MARK.inverse], False),
        ([c.named("H", 4), c.named("H'", 4)], True),
    ],
)
def test_a_wire_lent_as_clean_must_hold_zero(before, is_clean):
    verdict = verdict_on(derivation_of([*map(use, before), through_ancilla(TOFFOLI, "clean", 4)], a="clean"))
    assert verdict.outcome == ("proved" if is_clean else "refuted")
    assert is_clean or "wire a is given to rule `with_clean` as clean, but it does not hold 0" in str(verdict)


def test_a_clean_wire_is_followed_through_a_wide_circuit_with_amplitudes():
    mark, lent = c.add(3, 1, 50, (3, 1)), through_ancilla(TOFFOLI, "clean", 50)
    turn = [
        *(use(c.named("H", w)) for w in range(50)),
        use(mark),
        use(c.named("Z", 50)),
        use(mark.inverse),
        lent,
    ]
    assert verdict_on(derivation_of(turn * 20, 50, a="clean")).outcome == "proved"


def test_an_idle_wire_is_not_clean_inside_a_rule_either():
    assert_refuted(verdict_on(derivation_of([through_ancilla(TOFFOLI, "clean", 3)])), "can start at any level")
    outer = rewritten("outer", TOFFOLI, [through_ancilla(c.swap(3, 0, 1, 2), "clean", 3)], borrowed=3)
    assert_refuted(verdict_on(derivation_of([outer])), "can start at any level")


def test_a_burnt_wire_is_never_relied_on_again():
    burn = through_ancilla(TOFFOLI, "burnable", 4)
    borrow = rewritten("borrow", c.add(3, 1, 0), [c.add(3, 1, 0)], borrowed=4)
    assert verdict_on(derivation_of([through_ancilla(TOFFOLI, "clean", 4), burn, borrow], a="burnable"))
    for uses, kind, words in [
        ([burn], "clean", "its final level matters"),
        ([burn], "garbage", "can start at any level"),
        ([burn, burn], "burnable", "may have left it at any level"),
        ([burn, use(c.swap(3, 0, 4))], "burnable", "a later gate uses it"),
        ([use(c.named("H", 0)), burn], "burnable", "the circuit has amplitudes"),
    ]:
        assert_refuted(verdict_on(derivation_of(uses, a=kind)), words)


class Scramble:
    """Too hard for decision diagrams."""

    name, dim = "scramble", 3

    def body(self, arguments, operands, dims):
        pairs = np.random.default_rng(0).permuted(np.tile(operands[0], (400, 1)), axis=1)[:, :2].tolist()
        return [c.add(3, 1, target, control) for target, control in pairs]


def test_a_kept_macro_is_unfolded_by_comparing_gates():
    program = c.program(3, 40, [Call(Scramble(), (), (range(40),), [3] * 40, inverted=True)])
    [whole] = flatten(program.statements, keep=lambda macro: True)
    assert isinstance(whole.action, Composite)

    def verdict(kept, body):
        uses = [rewritten("unfold", kept, body)]
        return prove_derivation(Derivation(program, [kept], [Stage((), uses)]), flat_of(body), Budget(megabytes=1))

    assert "1 by comparing gates" in str(verdict(whole, program.gates))
    assert not verdict(whole, program.gates[1:])
    assert_refuted(verdict(whole.inverse, c.undone(program.gates)), "does not start from")


def edited(gates, edits, result):
    program = c.program(3, 4, gates)
    return verdict_on(Derivation(program, gates, [Stage(edits, [use(gate) for gate in result])]))


@pytest.mark.parametrize("seed", range(60))
def test_a_gate_moves_back_just_past_those_that_it_commutes_with(seed):
    rng = np.random.default_rng(seed)
    gate, between = (c.random_gate(rng, 3, rng.permutation(4)[:2].tolist()) for _ in range(2))
    commute = c.table([gate, between], 3, 4) == c.table([between, gate], 3, 4)
    verdict = edited([gate, between, gate.inverse], [Edit("cancel", ((0,), (2,)), ())], [between])
    assert verdict if commute else "do not commute" in str(verdict)


def test_edits_see_the_gates_that_earlier_edits_made():
    up, test, other = c.add(3, 1, 0), c.swap(3, 1, (0, 2)), c.swap(3, 3)
    first, second = c.swap(3, 0), c.swap(3, 0, levels=(0, 2))
    split = Edit("split", ((0,),), (first, second))
    assert edited([up, other, second], [split, Edit("cancel", ((0, 1), (2,)), ())], [first, other])
    assert_refuted(edited([up, first], [split, Edit("cancel", ((0, 0), (1,)), ())], [second]), "not commute")
    edits = [Edit("pad", ((1,),), (test, other, test)), Edit("cancel", ((0,), (2,)), ())]
    assert_refuted(edited([up, other, up.inverse], edits, [test, other, test]), "do not commute")


def test_an_obstacle_is_seen_beyond_a_gap_that_an_edit_left():
    up, obstacle, other = c.add(3, 1, 0), c.swap(3, 1, 0), c.swap(3, 3)
    edits = [Edit("cancel", ((2,), (3,)), ()), Edit("cancel", ((0,), (4,)), ())]
    assert_refuted(edited([up, obstacle, other, other, up.inverse], edits, [obstacle]), "do not commute")


def test_bad_edits_are_refuted():
    up = c.add(3, 1, 0)
    for positions, words in [
        (((0,), (1,)), "changes what the gates do"),
        (((0,), (0,)), "where no gate stands"),
        (((0,), (-1,)), "where no gate stands"),
        (((0,), (2,)), "where no gate stands"),
        (((0, 1),), "where no gate stands"),
        ((), "names no gate"),
    ]:
        assert_refuted(edited([up, up], [Edit("cancel", positions, ())], []), words)


def test_an_obstacle_is_seen_across_a_long_circuit():
    up, padding = c.add(3, 1, 0), [c.swap(3, 3)] * 20_000
    gates = [up, *padding, c.swap(3, 1, 0), *padding, up.inverse]
    assert_refuted(edited(gates, [Edit("cancel", ((0,), (len(gates) - 1,)), ())], []), "do not commute")


def test_a_second_stage_starts_from_the_flat_result_of_the_first():
    derivation = derivation_of([use(TOFFOLI), use(c.swap(3, 2, 0))])
    gates = list(gates_below(derivation.stages[0].uses))
    rest = [use(gate) for gate in gates[:4]]
    merged = c.swap(3, 2, (1, 2)), c.swap(3, 2, 0)
    tidy = Stage([Edit("commute", ((4,), (5,)), merged[::-1])], rest + [use(gate) for gate in merged[::-1]])
    assert verdict_on(derivation._replace(stages=[*derivation.stages, tidy]))
    assert_refuted(verdict_on(derivation._replace(stages=[*derivation.stages, Stage((), rest)])), "not applied")


def test_an_output_too_large_to_hold_is_undecided():
    gate = c.add(3, 1, 0)
    step = use(gate).step
    for _ in range(60):
        step = Step("fourfold", gate, (), [Use(step, (0,))] * 4)
    verdict = prove_derivation(derivation_of([Use(step, (0,))]), flat_of([gate]), Budget(megabytes=16))
    assert verdict.outcome == "undecided"
    assert "`--memory`" in str(verdict)


def test_a_rewrite_holds_backwards_only_if_it_gives_its_ancillas_back():
    gate, mark = c.add(3, 1, 0, 1, 2), c.swap(3, 3, 1, 2)
    body = [mark, c.add(3, 1, 0, (3, 1))]

    def both_ways(forward, backward, kind, wires):
        uses = [
            rewritten("forward", gate, forward, **{kind: wires[0]}),
            rewritten("backward", gate.inverse, backward, **{kind: wires[1]}),
        ]
        return verdict_on(derivation_of(uses, a=kind, b=kind))

    assert both_ways([*body, mark], c.undone([*body, mark]), "clean", (4, 4))
    assert_refuted(both_ways([*body, mark], [*body, mark], "clean", (4, 4)), "rule `backward` is wrong")
    assert_refuted(both_ways(body, c.undone(body), "burnable", (4, 5)), "rule `backward` is wrong")


def test_nested_pairs_cancel_across_a_long_circuit():
    half = [c.swap(3, wire % 4, (wire + 1) % 4) for wire in range(3000)]
    edits = [Edit("cancel", ((2999 - n,), (3000 + n,)), ()) for n in range(3000)]
    assert edited(half + half[::-1], edits, [])
    assert_refuted(edited(half + half[::-1], edits[:2500] + edits[2501:], []), "do not commute")


def test_gates_with_shared_controls_regroup_into_a_block_and_replay():
    shared, other = c.on(0), c.swap(3, 3, 0)
    inner = [c.named("H", 1), c.add(3, 1, 2)]
    first, second = (gate._replace(controls=shared) for gate in inner)

    def regrouped(gates, block, result):
        edits = [Edit("share", ((0,), (2,)), (block,)), Reorder([1, 0])]
        opened = rewritten("unfold", block, [gate.moved({1: 0, 2: 1, 0: 2}) for gate in result])
        derivation = Derivation(c.program(3, 4, gates), gates, [Stage(edits, [use(gates[1]), opened])])
        text = "".join(dump_derivation(derivation, flat_of([gates[1], *result])))
        assert replay(Source("proof.json", text)).outcome == verdict_on(derivation).outcome
        return verdict_on(derivation)

    block = block_gate(inner, shared, [3] * 4)
    assert "3 rewrites: 3 by comparing gates" in str(regrouped([first, other, second], block, [first, second]))
    assert_refuted(regrouped([first, other, second.inverse], block, [first, second]), "changes what the gates do")
    assert_refuted(regrouped([first, c.swap(3, 3, 2), second], block, [first, second]), "do not commute")


def test_the_gates_of_a_block_must_be_well_formed():
    block = block_gate([c.add(4, 1, 0)], (), [3])
    assert_refuted(edited([c.add(3, 1, 0)], [Edit("share", ((0,),), (block,))], []), "it is for d = 4")


@pytest.mark.parametrize("seed", range(4))
def test_a_reordering_holds_just_if_the_gates_that_pass_each_other_commute(seed):
    rng = np.random.default_rng(seed)
    gates = [c.add(3, 1, 0, 1), c.add(3, 1, 0, 2), c.swap(3, 3, 1), c.swap(3, 1)]
    gates = [gates[n] for n in rng.permutation(4)]
    clash = {(a, b) for a, b in combinations(range(4), 2) if c.swap(3, 1) in (gates[a], gates[b])}
    clash = {pair for pair in clash if c.add(3, 1, 0, 2) not in (gates[n] for n in pair)}
    for order in permutations(range(4)):
        verdict = edited(gates, [Reorder(order)], [gates[n] for n in order])
        assert bool(verdict) == all(order.index(a) < order.index(b) for a, b in clash)
    for order in [(0, 1, 2), (0, 1, 2, 2), (0, 1, 2, -1)]:
        assert_refuted(edited(gates, [Reorder(order)], [gates[n] for n in order]), "each gate once")


def test_a_unitary_moves_past_another_only_if_they_commute():
    fourier, turn = c.named("H", 0), c.named("T", 0)
    assert_refuted(edited([fourier, turn], [Reorder([1, 0])], [turn, fourier]), "do not commute")
    rounded = Gate(unitary((3,), fourier.action.matrix), (0,))
    cancel = Edit("cancel", ((0,), (2,)), ())
    assert edited([fourier, rounded, fourier.inverse], [cancel], [rounded]).outcome == "checked"


def test_a_loan_that_rests_on_floating_point_is_only_checked():
    fourier = c.named("H", 4)
    before = [fourier, Gate(unitary((3,), fourier.inverse.action.matrix), (4,))]
    assert (
        verdict_on(derivation_of([*map(use, before), through_ancilla(TOFFOLI, "clean", 4)], a="clean")).outcome
        == "checked"
    )


def test_the_amplitudes_inside_a_macro_count():
    def block(gate):
        return rewritten("unfold", block_gate([gate], (), [3] * 5), [gate._replace(wires=(0,))])

    burning = [block(c.named("H", 0)), through_ancilla(TOFFOLI, "burnable", 4)]
    assert_refuted(verdict_on(derivation_of(burning, a="burnable")), "the circuit has amplitudes")
    # An H, a copy of the wire and an inverse H do not bring its level back.
    turned, copy = block(c.named("H", 3)), use(c.shift(3, 1, 3, 0))
    uses = [
        use(MARK),
        turned,
        copy,
        Use(replace(turned.step, gate=turned.step.gate.inverse, body=[use(c.named("H'", 0))]), (3,)),
    ]
    uses += [use(MARK.inverse), through_ancilla(TOFFOLI, "clean", 4)]
    assert_refuted(verdict_on(derivation_of(uses, a="clean")), "does not hold 0")


def turn(angle, wire=0):
    return Gate(Phase(3, 1, angle), (wire,))


@pytest.mark.parametrize("place", ["top", "body", "edits"])
@pytest.mark.parametrize(("signs", "outcome"), [([1], "checked"), ([1] * 3, "refuted"), ([1, -1] * 3, "checked")])
def test_errors_that_add_up_are_held_to_the_bound_for_the_whole_output(place, signs, outcome):
    gates, near = [turn(0.5)] * len(signs), [turn(0.5 + sign * 6e-11) for sign in signs]
    uses = [rewritten("near", gate, [other]) for gate, other in zip(gates, near)]
    if place == "edits":
        verdict = edited(gates, [Edit("near", ((n,),), (gate,)) for n, gate in enumerate(near)], near)
    else:
        verdict = verdict_on(derivation_of(uses if place == "top" else [rewritten("sum", turn(len(signs) / 2), uses)]))
    assert verdict.outcome == outcome == equivalent(c.program(3, 4, gates), c.program(3, 4, near)).outcome


def test_errors_too_wide_to_add_up_are_undecided():
    mixing = [use(gate) for wire in range(20) for gate in (c.named("H", wire), c.shift(3, 1, wire, (wire + 1) % 20))]
    near = [rewritten("near", turn(0.5), [turn(0.5 + 6e-11)])]
    assert verdict_on(derivation_of(mixing + near, 20)).outcome == "checked"
    assert "may add up to 1.2e-10" in str(verdict := verdict_on(derivation_of((mixing + near) * 2, 20)))
    assert not verdict


@pytest.mark.parametrize("has_dims", [True, False])
def test_earlier_steps_are_kept_only_if_they_give_their_dimensions(has_dims):
    earlier, wires = ProvedSteps(), c.program(3, 2, []).wires
    swap, other = c.swap(3, 0, 1), c.add(3, 1, 0)
    for gate, body in ((swap, [swap] * 3), (other, [other] * 4), (swap, [swap] * 2)):
        part = step_on(wires, gate, body) if has_dims else rewritten("rule", gate, body)
        verdict = prove_derivation(derivation_of([part], 2), flat_of(body), earlier=earlier)
        if gate is other:
            assert ("2 rewrites" if has_dims else "1 rewrite") in str(verdict)
    assert_refuted(verdict, "rule `rule` is wrong")


@pytest.mark.parametrize(
    "action",
    [
        unitary((3,), np.diag([1, 1, 1 + 1e-8j + 1e-8])),
        unitary((3,), np.eye(3, 4) * 1j),
        Phase(3, 0, float("nan")),
    ],
)
def test_a_matrix_cancels_against_its_inverse_only_if_it_is_unitary(action):
    gate = Gate(action, (0,))
    assert_refuted(verdict_on(derivation_of([rewritten("pad", c.add(3, 0, 0), [gate, gate.inverse])])), "not unitary")


def test_a_gate_that_an_edit_made_keeps_its_place_when_it_is_replaced():
    up, first, second = c.add(3, 1, 0), c.swap(3, 0), c.swap(3, 0, levels=(0, 2))
    edits = [Edit("split", ((0,),), (first, second)), Edit("same", ((0, 1),), (second,))]
    assert edited([up], edits, [first, second])
    assert_refuted(edited([up], edits, [second, first]), "not applied to")


def test_the_parts_of_a_part_stay_between_its_neighbours():
    up, first, second = c.add(3, 1, 0), c.swap(3, 0), c.swap(3, 0, levels=(0, 2))
    edits = [Edit("pad", ((0,),), (second, second, up)), Edit("split", ((0, 2),), (first, second))]
    assert edited([up], edits, [second, second, first, second])


def test_the_second_gate_that_an_edit_made_is_an_obstacle_too():
    up, other, test = c.add(3, 1, 0), c.swap(3, 3), c.swap(3, 1, 0)
    edits = [Edit("pad", ((1,),), (other, test)), Edit("cancel", ((0,), (2,)), ())]
    assert_refuted(edited([up, block_gate([other, test], (), [3] * 4), up.inverse], edits, []), "do not commute")


def test_a_control_on_another_level_is_another_gate():
    for ours, theirs in permutations([c.swap(3, 0, (1, 0)), c.swap(3, 0, (1, 1))]):
        assert_refuted(edited([ours], [], [theirs]), "not applied to")


def test_the_output_has_no_other_control_and_no_more_gates():
    gate = c.swap(3, 0, 2)
    for gates, words in [([c.swap(3, 0, 1)], "gate 1 of"), ([c.swap(3, 0, 3)], "gate 1 of"), ([gate] * 2, "has 2")]:
        assert_refuted(prove_derivation(derivation_of([use(gate)]), flat_of(gates)), words)
    assert_refuted(prove_derivation(derivation_of([])._replace(stages=[]), flat_of([])), "no stage")


@pytest.mark.parametrize("dim", [2, 4])
def test_a_step_holds_for_its_own_dimensions_alone(dim):
    gate = c.swap(3, 0, 1)
    part = step_on(c.declared(3, 3), gate, [gate] * 3)
    assert_refuted(verdict_on(derivation_on(c.declared(3, dim), [part])), "do not fit it")


@pytest.mark.parametrize(
    ("gate", "words"),
    [
        (c.swap(3, 0, 0), "repeats a wire"),
        (c.swap(3, 0)._replace(wires=(0, 1)), "does not fit"),
        (Gate(Table((), (0,)), (), c.on(0)), "does not fit"),
        (c.swap(2, 0), "it is for d = 2"),
        *((Gate(Exchange((3, 3), (0, 0), state), (0, 1)), "not a permutation") for state in [(1,), (1, 3), (1, -1)]),
        (Gate(Shift((3, 3), 0), (0, 1)), "not a permutation"),
        (Gate(Shift((3,), 1), (0,)), "not a permutation"),
        *((c.swap(3, 0, (1, levels)), "in rising order") for levels in [(0, 1, 2), (0, 0), (-1, 0)]),
        (Gate(Composite((3, 3), Block((c.swap(3, 0, 1),)), (), (1, 1), False), (0, 1)), "one operand"),
    ],
)
def test_an_edit_makes_only_gates_that_have_a_meaning(gate, words):
    assert_refuted(edited([c.swap(3, 0)], [Edit("odd", ((0,),), (gate,))], []), words)


def test_the_arrays_of_the_output_have_one_length():
    derivation, flat = derivation_of([use(c.swap(3, 0))]), flat_of([c.swap(3, 0)])
    longer = np.zeros(2, np.int32)
    for changes in ({"second": longer}, {"first": longer, "second": longer}):
        assert not prove_derivation(derivation, replace(flat, **changes))


def test_a_step_may_serve_at_the_top_and_in_a_body():
    inner = use(c.swap(3, 0))
    assert verdict_on(derivation_of([inner, rewritten("thrice", inner.gate, [inner] * 3)]))
