"""Each rule of inference, with a hint or a premise that is wrong in just the way that one of its guards must see."""

from dataclasses import replace

import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.check import Budget, Claim, all_of, prove, prove_derivation
from qudit_dsl.check.kernel import congruence, inference, measurements
from qudit_dsl.check.kernel.budget import Effort, OutOfTime, Undecided
from qudit_dsl.check.kernel.theorems import Equal, Method, Refuted, Theorem, premise
from qudit_dsl.check.kernel.wire_matching import claim_of
from qudit_dsl.check.report.verdicts import passed
from qudit_dsl.check.tactics.search import decide
from tests.check import circuits as c

UP, DOWN, FLIP = c.add(3, 1, 0), c.add(3, -1, 0), c.swap(3, 1)
PLAIN = Claim(c.declared(3, 3), [UP, UP], [DOWN])


def effort(tolerance=1e-10):
    return Effort(Budget(tolerance=tolerance))


def proved(claim):
    return decide(claim, effort())


def assumed(claim, error=0.0, distance=None, **witnesses):
    return Theorem(claim, Equal(Method.BITS, error), distance, **witnesses)


def claim_on(head, left, right):
    return claim_of(*(program_of(qdt.parse(f"dim 3; {head}; {side}")) for side in (left, right)))


WEAKER = [
    {"wires": c.declared((3, "clean"), 3)},
    {"wires": c.declared(3, (3, "qudit", (0, 2)))},
    {"wires": c.declared(3, (3, "garbage"))},
    {"up_to_phase": True},
    {"up_to_order": True},
    {"as_channels": True},
]
OTHER = [
    {"wires": c.declared(3, 4)},
    {"wires": c.declared(3, 3, 3)},
    {"left": [UP]},
    {"right": [DOWN, FLIP]},
    {"watched": (0,)},
]


@pytest.mark.parametrize("change", WEAKER + OTHER, ids=str)
def test_a_theorem_covers_a_weaker_claim_and_no_other(change):
    other = replace(PLAIN, **change)
    assert not assumed(other).covers(PLAIN, 1e-10)
    assert assumed(PLAIN).covers(other, 1e-10) == (change in WEAKER)
    with pytest.raises(Undecided):
        passed(assumed(other), PLAIN, effort(), "equal")


def test_a_theorem_on_a_qubit_says_nothing_of_two_levels_of_a_qutrit():
    assert not assumed(Claim(c.declared(2), [], [])).covers(Claim(c.declared((3, "qudit", (0, 1))), [], []), 1e-10)


def test_no_outcome_shows_a_global_phase():
    assert assumed(replace(PLAIN, up_to_phase=True)).covers(replace(PLAIN, as_channels=True), 1e-10)


@pytest.mark.parametrize(("distance", "covers"), [(1e-10, True), (1.1e-10, False), (float("nan"), False)])
def test_a_theorem_covers_only_within_the_tolerance(distance, covers):
    assert assumed(PLAIN, 1, distance).covers(PLAIN, 1e-10) == covers


@pytest.mark.parametrize("answer", [None, True, Equal(Method.BITS), assumed(replace(PLAIN, right=PLAIN.left))])
def test_a_premise_must_be_a_theorem_about_what_was_asked(answer):
    with pytest.raises(Undecided):
        premise(PLAIN, lambda *_: answer, effort())


def test_a_chain_keeps_the_inputs_outputs_and_liberties_of_both_links():
    first = Claim(c.declared((3, "qudit", (0, 1)), 3, (3, "garbage")), [UP], [DOWN], up_to_phase=True)
    second = Claim(c.declared((3, "qudit", (1, 2)), (3, "burnable"), 3), [DOWN], [FLIP], as_channels=True)
    theorem = inference.chained(assumed(first, 4, 1, phase=0.5), assumed(second, 8, 2, phase=0.25))
    claim = theorem.claim
    assert [(wire.levels, wire.kind.ends_anywhere) for wire in claim.wires] == [
        ((1,), False),
        ((0,), True),
        ((0, 1, 2), True),
    ]
    assert (claim.left, claim.right, claim.up_to_phase, claim.as_channels) == ([UP], [FLIP], True, True)
    assert (claim.up_to_order, theorem.equal.error, theorem.distance, theorem.phase) == (False, 12, 6, 0.75)
    assert inference.chained(assumed(first, 8, 1), assumed(second, 4, 2)).distance == 5


BACK = Claim(PLAIN.wires, [DOWN], [UP, UP])
TURNED = assumed(replace(PLAIN, up_to_order=True), order=(1, 0))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (assumed(PLAIN), assumed(PLAIN)),
        (assumed(PLAIN), assumed(replace(BACK, wires=c.declared(3, 4)))),
        (assumed(PLAIN), assumed(replace(BACK, watched=(0,)))),
        (
            assumed(replace(PLAIN, wires=c.declared(3, (3, "clean")))),
            assumed(replace(BACK, wires=c.declared(3, (3, "qudit", (1,))))),
        ),
        (TURNED, assumed(replace(BACK, wires=c.declared(3, (3, "garbage"))))),
        (TURNED, assumed(replace(BACK, up_to_order=True), order=(1, 0))),
    ],
)
def test_links_that_do_not_meet_are_not_chained(first, second):
    with pytest.raises(Undecided):
        inference.chained(first, second)


def test_a_chain_keeps_the_order_of_a_link():
    theorem = inference.chained(TURNED, assumed(BACK))
    assert (theorem.claim.up_to_order, theorem.order) == (True, (1, 0))


def test_symmetry_and_embedding_move_the_gates_and_the_promises():
    theorem = assumed(replace(PLAIN, wires=c.declared((3, "clean"), 3)), 2, 1, phase=0.5)
    turned = inference.symmetric(theorem)
    assert (turned.claim.left, turned.claim.right, turned.phase, turned.distance) == ([DOWN], [UP, UP], -0.5, 1)
    wider = inference.embedded(theorem, [3, 2, 3], [2, 0]).claim
    assert (wider.right, [wire.levels for wire in wider.wires]) == ([c.add(3, -1, 2)], [(0, 1, 2), (0, 1), (0,)])
    for places in ([0, 0], [0], [0, 3], [0, -1], [0, 2, 1]):
        with pytest.raises(Undecided):
            inference.embedded(theorem, [3, 3, 3], places)
    for by_places in (TURNED, assumed(replace(PLAIN, watched=(0,)))):
        for rule in (inference.symmetric, lambda theorem: inference.embedded(theorem, [3, 3], [1, 0])):
            with pytest.raises(Undecided):
                rule(by_places)


@pytest.mark.parametrize("ends", [[0, 0, 2], [0, 1], [2, 1, 0]])
def test_an_order_takes_each_wire_to_one_of_its_dimension(ends):
    with pytest.raises(Undecided):
        inference.up_to_order(Claim(c.declared(3, 3, 2), [], []), ends, lambda claim, _: assumed(claim), effort())


def test_a_phase_or_an_order_is_never_taken_for_plain_equality():
    phased = claim_on("qudit a, b", "", "for v in range(3) { phase(v, 0.5) a }")
    swapped = claim_on("qudit a, b", "", "swap a, b")
    theorems = (
        inference.up_to_phase(phased, 0.5, 0.0, decide, effort()),
        inference.up_to_order(swapped, [1, 0], decide, effort()),
    )
    for theorem, claim, flag in zip(theorems, (phased, swapped), ("up_to_phase", "up_to_order")):
        assert not theorem.covers(claim, 1e-10)
        assert theorem.covers(replace(claim, **{flag: True}), 1e-10)


@pytest.mark.parametrize(
    ("left", "right", "parts"),
    [
        ("H a; Z a", "Z a; H a", [([0], [1]), ([1], [0])]),
        ("H a; Z a", "H a", [([0], [0])]),
        ("H a", "H a; H a", [([0], [0]), ([0], [1])]),
        ("measure a into m; Z b if m == 1", "Z b if m == 1; measure a into m", [([0], [1]), ([1], [0])]),
        ("reset a", "reset a; reset a", [([0], [0, 1])]),
    ],
)
def test_parts_must_have_each_gate_once_in_an_order_that_wires_and_outcomes_allow(left, right, parts):
    with pytest.raises(Undecided):
        congruence.by_parts(claim_on("qudit a, b; outcome m", left, right), parts, decide, effort())


@pytest.mark.parametrize(
    ("before", "extra", "holds"),
    [
        ("H a", "X(+c) a", True),
        ("H c", "X(+c) a", False),
        ("H a", "X(+1) g", False),
        ("H a", "phase(0, 1) c", False),
        ("reset a", "phase(0, 1) c", True),
        ("measure a into m", "X(+1) a if m == 2", False),
    ],
)
def test_a_part_is_compared_on_what_can_reach_it_with_every_output(before, extra, holds):
    claim = claim_on("qudit a, c in [0]; burnable g; outcome m", before, f"{before}; {extra}")
    try:
        assert congruence.by_parts(claim, [([0], [0]), ([], [1])], decide, effort()).covers(claim, 1e-10)
    except Refuted:
        assert not holds
    else:
        assert holds


def test_the_errors_of_parts_add_up_each_time():
    claim = claim_on("qudit a, b", "", "phase(1, 6e-11) a; phase(1, 6e-11) b")
    assert not congruence.by_parts(claim, [([], [0]), ([], [1])], decide, effort()).covers(claim, 1e-10)


def test_gates_that_share_no_wire_but_an_outcome_are_not_set_aside():
    with pytest.raises(Undecided):
        congruence.Cores(claim_on("qudit a; outcome m", "measure a into m", "measure a into m"), effort())


@pytest.mark.parametrize(
    ("gates", "is_seen"),
    [
        ("Z a; measure a into m", False),
        ("reset a; Z a; H a", False),
        ("Z g; X(+1) g", False),
        ("Z a; X(+a) b; measure a into m", False),
        ("Z a; X(+b) a; measure [a, b] into n", False),
        ("Z c", False),
        ("Z a", True),
        ("Z a; H a; measure a into m", True),
        ("Z a; X(+b) a; measure a into m", True),
        ("Z a if b == 1; measure a into m", True),
        ("measure b into m; Z a; measure a into n[0] if m == 1", True),
        ("H c; Z c", True),
    ],
)
def test_a_phase_is_left_out_only_where_coherence_is_lost(gates, is_seen):
    claim = claim_on("qudit a, b, c in [1]; garbage g; outcome m, n[2]", gates, "")
    assert len(claim.gates[0]) - len(measurements.without_unseen_phases(claim.wires, claim.gates[0])) == 1 - is_seen


@pytest.mark.parametrize("rule", [measurements.by_deferring, measurements.without_closing, measurements.by_dephasing])
def test_only_the_error_of_a_premise_carries_over_a_measurement(rule):
    claim = claim_on("qudit a; outcome m", "H a; measure a into m", "measure a into m")
    assert not rule(claim, lambda claim, _: assumed(claim, 1, 0), effort()).covers(claim, 1e-10)


def test_garbage_that_a_closing_measurement_reads_is_compared():
    claim = claim_on("qudit a; burnable g; outcome m", "X(+a) g; measure g into m", "measure g into m")
    with pytest.raises(Refuted):
        measurements.without_closing(claim, decide, effort())


def test_a_derivation_of_another_program_is_no_proof():
    asked, other = (qdt.parse(f"dim 3; {text}") for text in ("qudit a, b; X(+a) b", "qudit a, b; X(-a) b"))
    flat = qdt.expand(other)
    derivation, gates = flat._derivation, program_of(flat).flat
    assert prove_derivation(derivation, gates, program=program_of(other))
    assert not prove_derivation(derivation, gates, program=program_of(asked))
    for head in ("qudit a in [0], b", "qudit a, b; garbage g", "qudit a, b; qudit more in [0]"):
        flat = qdt.expand(qdt.parse(f"dim 3; {head}; X(-a) b"))
        assert not prove_derivation(flat._derivation, program_of(flat).flat, program=program_of(other))


def test_a_verdict_names_its_methods_and_its_extensions():
    assert prove(PLAIN).methods == ["exhaustive evaluation"]
    assert "Beyond" not in str(prove(PLAIN))
    angles = prove(claim_on("qudit a; parameter t", "phase(1, t) a; phase(1, t) a", "phase(1, 2*t) a"))
    assert angles.methods == ["comparing generators", "floating point"]
    both = all_of([prove(PLAIN), angles], "equal", [], 1e-10)
    assert (both.outcome, both.notes) == ("checked", ["Beyond the kernel, that rests on: comparing generators."])
    assert all_of([angles, prove(replace(PLAIN, right=[]))], "equal", [], 1e-10).outcome == "refuted"


def test_a_share_ends_by_work_and_only_the_whole_by_the_clock():
    whole = effort()
    share = whole.share(100)
    share.tick(100)
    with pytest.raises(Undecided):
        share.share(1000).tick(1)
    whole.tick(10**12)
    with pytest.raises(OutOfTime):
        Effort(Budget(seconds=0)).share(100).tick()
    assert not issubclass(OutOfTime, Undecided)
