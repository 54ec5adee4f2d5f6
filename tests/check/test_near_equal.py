"""Each method in turn, on pairs that are equal or nearly so. The independent simulator is the judge."""

import random
from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import product
from unittest.mock import patch

import pytest

from qudit_dsl.check import Budget, Claim, equivalent, prove, unreturned_ancilla
from qudit_dsl.check.extensions import counting
from qudit_dsl.check.kernel import bits, columns, diagrams
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.inference import by_uncomputation
from qudit_dsl.check.kernel.theorems import Refuted, Theorem
from qudit_dsl.check.kernel.value_numbering import Values
from qudit_dsl.check.tactics.goals import Goal
from qudit_dsl.check.tactics.search import decide
from qudit_dsl.check.tactics.variable_orders import attempts
from qudit_dsl.circuit.blocks import Group, flatten
from qudit_dsl.circuit.grouping import block_gate
from tests.check import circuits as c
from tests.check import pairs
from tests.check.extensions.splitting import by_branches

PAIRS = 60
EQUAL, UNKNOWN = "equal", "unknown"


@cache
def judged(family):
    rng = random.Random(family.__name__)
    return [(pair, pairs.differing(pair)) for pair in (family(rng) for _ in range(PAIRS))]


def answer_of(found):
    return EQUAL if isinstance(found, Theorem) else found or UNKNOWN


def by_bits(claim, effort):
    return UNKNOWN if claim.problem(effort).has_amplitudes else answer_of(bits.by_bits(claim, effort))


def by_arrays(claim, effort):
    """Bits as they are held for many inputs."""
    with patch.object(bits, "_INTEGER_BITS", 0), patch.object(bits, "_stripes", bits._stripes.__wrapped__):
        return by_bits(claim, effort)


def by_blocks(claim, effort):
    """Bits for a few inputs at a time."""
    with patch.object(bits, "_BLOCK_BITS", 4):
        return by_bits(claim, effort)


def by_stretches(claim, effort):
    """Diagrams, with the right side run once for each level of a wire."""
    with patch.object(diagrams.Diagrams, "wants_cases", lambda *_: True):
        return by_diagrams(claim, effort, [diagrams.Attempt(range(len(claim.wires)), right=(0, [1, 3]), slack=100)])


def by_diagrams(claim, effort, hints=None):
    if (problem := claim.problem(effort)).has_amplitudes:
        return UNKNOWN
    return answer_of(diagrams.by_diagrams(claim, hints or attempts(problem, effort), effort))


def by_columns(claim, effort):
    exactly = Goal(claim, decide, None, effort).is_exact
    return answer_of(columns.by_columns(claim, exactly, effort)) if claim.problem(effort).has_amplitudes else UNKNOWN


def by_counting(claim, effort):
    with suppress(Refuted):
        return answer_of(claim.problem(effort).has_amplitudes and counting.by_counting(claim, decide, effort))
    return UNKNOWN


def by_cases(claim, effort, exactly=False):
    return EQUAL if by_branches(claim, {0} if len(claim.wires) < 6 else {4}, effort, exactly) else UNKNOWN


def by_sets(claim, effort):
    return by_cases(claim, effort, exactly=True)


def by_phases(claim, effort):
    """Sets, with as few targets as can be."""
    return EQUAL if by_branches(claim, set(), effort, exactly=True) else UNKNOWN


TRIALS = [
    *product((by_bits, by_arrays, by_diagrams), (pairs.any_gates, pairs.switched, pairs.nested)),
    *product((by_blocks, by_stretches), [pairs.any_gates]),
    *((by_columns, family) for family in (pairs.any_unitaries, pairs.switched)),
    *((by_counting, family) for family in (pairs.switched, pairs.tree)),
    *((method, family) for method in (by_cases, by_sets) for family in pairs.FAMILIES),
]


@pytest.mark.parametrize(("method", "family"), TRIALS)
def test_a_method_is_never_contradicted(method, family):
    seen = Counter()
    for pair, differing in judged(family):
        answer = method(Claim(*pair), Effort(Budget()))
        assert answer == UNKNOWN or (not differing if answer == EQUAL else answer in differing), pair
        seen.update({"proved": answer == EQUAL, "unequal": bool(differing)})
    assert min(seen.values()) >= 3, seen


@pytest.mark.parametrize(
    ("method", "family", "count"),
    [
        (by_counting, pairs.words, 200),
        (by_cases, pairs.words, 400),
        (by_phases, pairs.words, 150),
        (by_cases, pairs.nested, 300),
    ],
)
def test_a_method_that_may_show_nothing_never_shows_too_much(method, family, count):
    rng, proved = random.Random(0), 0
    for pair in (family(rng) for _ in range(count)):
        if pair.left != pair.right and method(Claim(*pair), Effort(Budget())) == EQUAL:
            assert not pairs.differing(pair), pair
            proved += 1
    assert proved > 5


def test_exact_arithmetic_holds_in_long_circuits():
    rng = random.Random(0)
    gates = [gate for _ in range(280) for gate in (c.named("H", 0), c.named(rng.choice(["T", "T'"]), 0))]
    for right, answer in ((gates[:1], EQUAL), (gates[:2], (0,))):
        pair = pairs.Pair(c.declared(3), gates + c.undone(gates[1:]), right)
        assert by_columns(Claim(*pair), Effort(Budget())) == answer


@pytest.mark.parametrize("family", pairs.FAMILIES[:4])
@pytest.mark.parametrize("as_programs", [False, True])
def test_the_verdict_is_the_simulators(family, as_programs):
    for pair, differing in judged(family):
        verdict = (
            equivalent(*(c.program_on(pair.wires, side) for side in pair[1:])) if as_programs else prove(Claim(*pair))
        )
        if as_programs and pairs.has_amplitudes(pair) and any(wire.kind.ends_anywhere for wire in pair.wires):
            assert verdict or differing, pair  # Garbage is thrown away, as `test_mixing` holds it to.
            continue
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


def test_an_uncomputation_is_left_out_only_where_that_changes_no_verdict():
    rng, seen = random.Random(0), Counter()
    for _ in range(150):
        maker, kinds = pairs.Maker(rng, 4), pairs.SIMPLE + ("H", "Z") * (rng.random() < 0.3)
        plain, undoes = maker.gates(rng.randint(1, 2), kinds, range(1, 4)), rng.random() < 0.8
        outer = [block_gate(plain, (), maker.dims)] if rng.random() < 0.3 else plain
        middle = maker.gates(rng.randint(0, 2), kinds, range(rng.choice([1, 1, 4])), range(rng.choice([1, 4])))
        left = middle + maker.gates(int(rng.random() < 0.2), kinds, range(4))
        pair = pairs.Pair(maker.wires, left, outer + middle + (c.undone(outer) if undoes else outer))
        equal = not pairs.differing(pair._replace(right=[*plain, *middle, *(c.undone(plain) if undoes else plain)]))
        try:
            applies = by_uncomputation(Claim(*pair), decide, Effort(Budget())) is not None
            assert equal or not applies, pair
        except Refuted:
            applies = True
        seen[equal, applies] += 1
    assert len(seen) == 4, seen
    assert not prove(Claim(c.wires(3, 1), [], [Group([c.add(3, 1, 0)])] * 2))
