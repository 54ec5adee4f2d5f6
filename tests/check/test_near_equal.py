"""Each method in turn, on pairs that are equal or nearly so. The independent simulator is the judge."""

import random
from collections import Counter
from functools import cache
from itertools import product
from unittest.mock import patch

import pytest

from qudit_dsl.check import Budget, Claim, claims, equivalent, prove, undoing, unreturned_ancilla
from qudit_dsl.check.amplitudes.columns import Columns
from qudit_dsl.check.amplitudes.stand_ins import with_counters, with_records
from qudit_dsl.check.budget import Effort
from qudit_dsl.check.inputs import domains_of
from qudit_dsl.check.permutations import bits
from qudit_dsl.check.permutations.diagrams import Attempts, Diagrams
from qudit_dsl.check.permutations.stretches import with_cases
from qudit_dsl.check.tokens import Problem, tokens_of, unitaries_in, written_by
from qudit_dsl.check.tracking.numbering import Values
from qudit_dsl.check.verdict import Equal
from qudit_dsl.circuit.blocks import Group, block_gate, flatten
from tests.check import circuits as c
from tests.check import pairs

PAIRS = 60
EQUAL, UNKNOWN = "equal", "unknown"


@cache
def judged(family):
    rng = random.Random(family.__name__)
    return [(pair, pairs.differing(pair)) for pair in (family(rng) for _ in range(PAIRS))]


def problem_of(pair, effort):
    left, right = (tokens_of(side, effort) for side in pair[1:])
    compared = [
        w for w in written_by(left + right) if pairs.has_amplitudes(pair) or not pair.wires[w].kind.ends_anywhere
    ]
    return Problem(left, right, [wire.dim for wire in pair.wires], domains_of(pair.wires, left + right), compared)


def by_bits(problem, effort):
    return UNKNOWN if unitaries_in(problem.left + problem.right) else bits.search(problem, effort) or EQUAL


def by_arrays(problem, effort):
    """Bits as they are held for many inputs."""
    with patch.object(bits, "_INTEGER_BITS", 0), patch.object(bits, "_stripes", bits._stripes.__wrapped__):
        return by_bits(problem, effort)


def by_blocks(problem, effort):
    """Bits for a few inputs at a time."""
    with patch.object(bits, "_BLOCK_BITS", 4):
        return by_bits(problem, effort)


def by_stretches(problem, effort):
    """Diagrams, with the right side run once for each level of a wire."""
    with patch.object(Diagrams, "wants_cases", lambda *_: True):
        return by_diagrams(problem._replace(right=with_cases(problem.right, 0, [1, 3])), effort)


def by_diagrams(problem, effort):
    if unitaries_in(problem.left + problem.right):
        return UNKNOWN
    return Attempts(problem, effort, Diagrams.search).go_on() or EQUAL


def by_columns(problem, effort):
    return Columns(problem, effort).search() or EQUAL if unitaries_in(problem.left + problem.right) else UNKNOWN


def by_counting(problem, effort, stand_in=with_counters):
    simpler = stand_in(problem) if unitaries_in(problem.left + problem.right) else None
    return EQUAL if simpler and claims._search(simpler, effort)[1] is None else UNKNOWN


def by_paths(problem, effort):
    return by_counting(problem, effort, with_records)


def by_cases(problem, effort, exactly=False):
    shown = claims._by_branches(problem, {0} if len(problem.dims) < 6 else {4}, effort, exactly)
    return EQUAL if isinstance(shown, Equal) else shown or UNKNOWN


def by_sets(problem, effort):
    return by_cases(problem, effort, exactly=True)


def by_phases(problem, effort):
    """Sets, with as few targets as can be."""
    return EQUAL if isinstance(claims._by_branches(problem, set(), effort, exactly=True), Equal) else UNKNOWN


TRIALS = [
    *product((by_bits, by_arrays, by_diagrams), (pairs.any_gates, pairs.switched, pairs.nested)),
    *product((by_blocks, by_stretches), [pairs.any_gates]),
    *((method, family) for method in (by_columns, by_paths) for family in (pairs.any_unitaries, pairs.switched)),
    *((by_counting, family) for family in (pairs.switched, pairs.tree)),
    *((method, family) for method in (by_cases, by_sets) for family in pairs.FAMILIES),
]


@pytest.mark.parametrize(("method", "family"), TRIALS)
def test_a_method_is_never_contradicted(method, family):
    seen = Counter()
    for pair, differing in judged(family):
        effort = Effort(Budget())
        answer = method(problem_of(pair, effort), effort)
        assert answer == UNKNOWN or (not differing if answer == EQUAL else answer in differing), pair
        seen.update({"proved": answer == EQUAL, "unequal": bool(differing)})
    assert min(seen.values()) >= 3, seen


@pytest.mark.parametrize(
    ("method", "family", "count"),
    [
        (by_paths, pairs.words, 800),
        (by_counting, pairs.words, 200),
        (by_cases, pairs.words, 400),
        (by_phases, pairs.words, 150),
        (by_cases, pairs.nested, 300),
    ],
)
def test_a_method_that_may_show_nothing_never_shows_too_much(method, family, count):
    rng, proved = random.Random(0), 0
    for pair in (family(rng) for _ in range(count)):
        if pair.left != pair.right and method(problem_of(pair, effort := Effort(Budget())), effort) == EQUAL:
            assert not pairs.differing(pair), pair
            proved += 1
    assert proved > 5


def test_exact_arithmetic_holds_in_long_circuits():
    rng = random.Random(0)
    gates = [gate for _ in range(280) for gate in (c.named("H", 0), c.named(rng.choice(["T", "T'"]), 0))]
    for right, answer in ((gates[:1], EQUAL), (gates[:2], (0,))):
        pair = pairs.Pair(c.declared(3), gates + c.undone(gates[1:]), right)
        assert by_columns(problem_of(pair, effort := Effort(Budget())), effort) == answer


@pytest.mark.parametrize("family", pairs.FAMILIES[:4])
@pytest.mark.parametrize("as_programs", [False, True])
def test_the_verdict_is_the_simulators(family, as_programs):
    for pair, differing in judged(family):
        verdict = (
            equivalent(*(c.program_on(pair.wires, side) for side in pair[1:])) if as_programs else prove(Claim(*pair))
        )
        assert bool(verdict) == (not differing), pair
        if verdict.outcome == "undecided":
            assert "only on garbage" in str(verdict)
        elif differing:
            assert verdict.counterexample.input in differing


@pytest.mark.parametrize("family", pairs.FAMILIES[:4])
def test_a_wire_holds_only_what_is_followed_and_is_given_back_just_if_it_is(family):
    rng = random.Random(0)
    for pair, _ in judged(family):
        wires = [wire._replace(promise=wire.promise or rng.choice([None, (0, 1)])) for wire in pair.wires]
        gates = flatten(pair.right) + c.undone(flatten(pair.left))
        rows, _ = pairs.outputs(wires, gates[: (end := rng.randint(0, len(gates)))])
        values = Values(wires, Effort(Budget()))
        start = list(values.numbers)
        blocks = [block_gate(gates[:2], (), [wire.dim for wire in wires]), *gates[2:end]] if end > 2 else gates[:end]
        for gate in blocks:
            values.apply(gate)
        returned = (rows[: len(wires)] == rows[len(wires) :]).all(axis=1)
        for wire in range(len(wires)):
            assert set(rows[wire].tolist()) <= set(values.held(wire))
            assert returned[wire] or values.numbers[wire] != start[wire]
        given_back = all(back or not wire.kind.given_back for back, wire in zip(returned, wires))
        assert bool(unreturned_ancilla(c.program_on(wires, gates[:end]))) == given_back


def test_an_undoing_is_left_out_only_where_that_changes_no_verdict(monkeypatch):
    monkeypatch.setattr(undoing, "_FEWEST_WIRES", 0)
    rng, seen = random.Random(0), Counter()
    for _ in range(150):
        maker, kinds = pairs.Maker(rng, 4), pairs.SIMPLE + ("H", "Z") * (rng.random() < 0.3)
        plain, undoes = maker.gates(rng.randint(1, 2), kinds, range(1, 4)), rng.random() < 0.8
        outer = [block_gate(plain, (), maker.dims)] if rng.random() < 0.3 else plain
        middle = maker.gates(rng.randint(0, 2), kinds, range(rng.choice([1, 1, 4])), range(rng.choice([1, 4])))
        left = middle + maker.gates(int(rng.random() < 0.2), kinds, range(4))
        pair = pairs.Pair(maker.wires, left, outer + middle + (c.undone(outer) if undoes else outer))
        equal = not pairs.differing(pair._replace(right=[*plain, *middle, *(c.undone(plain) if undoes else plain)]))
        assert bool(prove(Claim(*pair))) == equal, pair
        seen[equal, undoing.without_undoing(*pair, Effort(Budget())) is not None] += 1
    assert len(seen) == 4, seen
    assert not prove(Claim(c.wires(3, 1), [], [Group([c.add(3, 1, 0)])] * 2))
