"""Whole programs: shared gates, differing declarations, rounding and ancillas. The independent simulator judges."""

import random
import re
from collections import Counter

import numpy as np
import pytest

from qudit_dsl.check import Budget, Claim, equivalent, prove_derivation, unreturned_ancilla
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.inference import with_output
from qudit_dsl.check.kernel.theorems import Equal
from qudit_dsl.check.kernel.value_numbering import Values
from qudit_dsl.circuit.actions import add_constant
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.derivation import Edit, Stage
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.errors import QuditError
from tests.check import circuits as c
from tests.check import derived as d
from tests.check import forging, pairs
from tests.check.extensions.splitting import by_branches
from tests.soundness import oracle

TOLERANCE = pairs.SLIGHT


def test_what_is_declared_does_not_hold_between_shared_gates():
    rng, seen = random.Random(0), Counter()
    for _ in range(250):
        maker = forging.Forger(rng)
        front, core, back = (
            maker.gates(n, maker.kinds, maker.places) for n in (rng.randint(0, 3), 1, rng.randint(0, 3))
        )
        left, right = [*front, *back], rng.choice([[*front, *core, *back], maker.spoiled([*front, *core, *back])])
        pair = pairs.Pair(maker.wires, left + core * (rng.random() < 0.2), right)
        if pairs.has_amplitudes(pair):  # What garbage means beside those is for `test_mixing`.
            pair = pair._replace(wires=[with_output(wire, True) for wire in pair.wires])
        verdict = equivalent(*(c.program_on(pair.wires, side) for side in pair[1:]))
        assert bool(verdict) == (not pairs.differing(pair)), pair
        seen[bool(verdict)] += 1
    assert min(seen[True], seen[False]) > 30, seen


@pytest.mark.parametrize("by_position", [False, True])
def test_two_declarations_allow_what_both_do_and_a_data_wire_is_always_compared(by_position):
    rng, seen = random.Random(1), Counter()
    for _ in range(200):
        maker = forging.Forger(rng)
        kinds = [w.kind if rng.random() < 0.7 else rng.choice(["qudit", *forging.ANCILLAS]) for w in maker.wires]
        kinds = ["qudit"] * len(kinds) if rng.random() < 0.3 else kinds
        theirs = c.declared(*[(dim, kind, rng.choice([None, None, (0,)])) for dim, kind in zip(maker.dims, kinds)])
        gates, order = [maker.gate(pairs.SIMPLE, maker.places)], rng.sample(maker.places, len(kinds))
        order = maker.places if by_position else order
        moved = [gate.moved({wire: place for place, wire in enumerate(order)}) for gate in gates]
        programs = rng.sample([c.program_on(maker.wires, []), c.program_on([theirs[w] for w in order], moved)], 2)
        try:
            verdict = equivalent(*programs, by_position=by_position)
        except QuditError:
            continue
        both = []
        for one, other in zip(maker.wires, theirs):
            words = {one.kind, other.kind}
            assert by_position or words == {"qudit"} or "qudit" not in words
            is_ignored = "qudit" not in words and not words.isdisjoint(oracle.ENDS_ANYWHERE)
            both.append((one.dim, "garbage" if is_ignored else "qudit", tuple({*one.levels} & {*other.levels})))
        assert bool(verdict) == (not pairs.differing(pairs.Pair(c.declared(*both), [], gates))), (both, gates)
        seen[bool(verdict)] += 1
    assert min(seen[True], seen[False]) > 4, seen


def test_a_wire_that_is_given_back_or_followed_is_so_on_every_path():
    """Few levels and sparse matrices, so that following values has something to say."""
    rng, seen = random.Random(2), Counter()
    for _ in range(400):
        maker = forging.Forger(rng)
        wires = c.declared(
            maker.dims[0], *[(dim, rng.choice(["clean", "clean", "borrowed"])) for dim in maker.dims[1:]]
        )
        few = maker.gates(
            2, (*pairs.PERMUTING, "monomial", "monomial", "block", "phase"), maker.places[1:], maker.places
        )
        few += [gate._replace(controls=()) for gate in few]
        few += [block_gate(few[:2], (), maker.dims), block_gate(few[2:], (), maker.dims)]
        gates = [rng.choice([gate, gate.inverse]) for gate in rng.choices(few, k=rng.randint(1, 3))]
        gates += [maker.gate(pairs.DIAGONAL, gates[0].wires), gates[0].inverse] * rng.randrange(2)
        rows, _ = pairs.outputs(wires, gates)
        values = Values(wires, Effort(Budget()))
        for gate in gates:
            values.apply(gate)
        assert all(set(rows[wire].tolist()) <= set(values.held(wire)) for wire in maker.places), gates
        is_back = bool((rows[: len(wires)] == rows[len(wires) :]).all())
        assert bool(unreturned_ancilla(c.program_on(wires, gates))) == is_back, gates
        seen[is_back] += 1
    assert min(seen[True], seen[False]) > 50, seen


def slight(maker, wire):
    return Gate(maker.action("slight", (maker.dims[wire],)), (wire,))


def test_no_method_passes_more_than_the_tolerance():
    rng, seen, budget = random.Random(3), Counter(), Budget(tolerance=TOLERANCE)
    for _ in range(60):
        maker = pairs.Maker(rng, 6)
        maker.dims[:] = [2] * 6
        wires, places = c.declared(*maker.dims), range(6)
        shared = maker.gates(rng.randint(0, 2), ("H", "permutation"), range(2), places)
        errors = [slight(maker, wire) for wire in rng.choices(places, k=rng.randint(1, 3))]
        if rng.random() < 0.4:  # Phases, whose errors add up with no slack.
            errors = [gate._replace(action=Phase(2, 0, rng.uniform(0.3, 0.8) * TOLERANCE)) for gate in errors]
        errors = [gate._replace(controls=((5, (1,)),)) if gate.wires != (5,) else gate for gate in errors]
        idle = [Gate(add_constant(2, 1), (wire,)) for wire in places[:5]] * (rng.random() < 0.8)
        pair = pairs.Pair(wires, shared + idle, [*shared, *errors, *idle])
        is_near = pairs.distance(*pair) <= TOLERANCE
        assert bool(equivalent(*(c.program_on(wires, side) for side in pair[1:]), budget)) == is_near, pair
        for seeds, exactly in ((set(places[:5]), False), (set(), False), (set(), True)):
            effort = Effort(budget)
            if isinstance(shown := by_branches(Claim(*pair), seeds, effort, exactly), Equal):
                assert pairs.distance(*pair) <= min(TOLERANCE, shown.error + 1e-12), pair
        seen[is_near] += 1
    assert min(seen[True], seen[False]) > 10, seen


def test_a_tolerance_a_global_phase_and_the_advice_on_them_hold_around_shared_gates():
    rng, seen = random.Random(5), Counter()
    for _ in range(120):
        maker = forging.Forger(rng)
        wires, angle = c.declared(*maker.dims[:2]), rng.choice([0, 0, 1.0])
        front = [c.named("H", 0, dim=maker.dims[0]), *maker.gates(rng.randrange(2), ("permutation",), [1])]
        core = [slight(maker, rng.choice([0, 0, 1])) for _ in range(rng.randint(1, 2))]
        core += [Gate(Phase(maker.dims[1], v, angle), (1,)) for v in range(maker.dims[1] - rng.randrange(2)) if angle]
        left, right = front * 2 + c.undone(front), front * 2 + core + c.undone(front)
        left, right = (left, right) if rng.random() < 0.5 else (front + c.undone(front), front + core + c.undone(front))
        programs, up_to_phase = [c.program_on(wires, side) for side in (left, right)], rng.random() < 0.4
        verdict = equivalent(*programs, Budget(tolerance=TOLERANCE), up_to_phase=up_to_phase)
        if advice := re.search(r"`(--up-to-phase )?--tolerance (\S+)` would pass", str(verdict)):
            budget = Budget(tolerance=float(advice[2]))
            verdict = equivalent(*programs, budget, up_to_phase=up_to_phase or bool(advice[1]))
            assert verdict
        stated = re.search(r"global phase exp\((\S+)·", str(verdict))
        phase = np.exp(1j * np.pi * float(stated[1])) if verdict and stated else 1
        assert not verdict or pairs.distance(wires, left, right, phase) <= verdict.tolerance + 1e-9, str(verdict)
        seen["advised" if advice else verdict.outcome] += 1
    assert min(seen["advised"], seen["checked"], seen["refuted"]) > 5, seen


def test_an_ancilla_that_is_nearly_at_rest_is_never_proved_to_be():
    rng, seen = random.Random(6), Counter()
    for _ in range(20):
        maker = forging.Forger(rng)
        wires, stirs = c.declared(maker.dims[0], (maker.dims[1], "clean")), slight(maker, 1)
        gate = Gate(add_constant(maker.dims[0], 1), (0,))
        uses = [d.step_on(wires, stirs), d.step_on(wires, gate, [gate._replace(controls=c.on(1))], {1: "clean"})]
        budget, output = Budget(tolerance=10 * TOLERANCE), list(d.gates_below(uses))
        outcome = "checked" if pairs.distance(wires, [stirs, gate], output) > 1e-13 else "proved"
        assert prove_derivation(d.derivation_on(wires, uses), d.flat_of(output), budget).outcome == outcome
        assert unreturned_ancilla(c.program_on(wires, [stirs]), budget).outcome == outcome
        seen[outcome] += 1
    assert len(seen) == 2


def test_the_errors_of_an_expansion_add_up():
    rng, seen = random.Random(4), Counter()
    for _ in range(60):
        maker = forging.Forger(rng)
        wires, gate = c.declared(*maker.dims), Gate(Phase(maker.dims[0], 1, 1.0), (0,))
        use = d.step_on(wires, gate, [gate, slight(maker, 0)])
        for _ in range(rng.randrange(2)):
            use = d.step_on(wires, gate, [use, *[gate.inverse, use] * rng.randrange(2)])
        derivation = d.derivation_on(wires, uses := [use] * rng.randint(1, 2))
        output = list(d.gates_below(uses))
        if rng.random() < 0.3:
            edit = Edit("edit", ((0,),), (output[0], slight(maker, 0)))
            output[:1] = edit.gates
            derivation.stages.append(Stage([edit], [d.step_on(wires, each) for each in output]))
        verdict = prove_derivation(derivation, d.flat_of(output), Budget(tolerance=TOLERANCE))
        assert bool(verdict) == (pairs.distance(wires, flatten(derivation.gates), output) <= TOLERANCE)
        assert verdict.outcome != "proved"
        seen[bool(verdict)] += 1
    assert min(seen[True], seen[False]) > 10, seen
