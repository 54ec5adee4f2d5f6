"""Tactics for circuits that measure, reset or leave garbage beside amplitudes."""

from __future__ import annotations

from dataclasses import replace
from math import prod
from random import Random

from qudit_dsl.check.kernel import congruence, measurements
from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.theorems import Claim, Refuted, Theorem
from qudit_dsl.check.tactics.goals import Goal, Proposal
from qudit_dsl.circuit.measuring import split_closing

FEW_STATES = 3**7
_SAMPLES = 4


def _cuts(goal: Goal) -> int:
    """How many measurements and resets there are before the closing ones."""
    return sum(gate.action.collapses for gate in split_closing(goal.claim.gates[0])[0])


def _has_amplitudes(goal: Goal) -> bool:
    return any(gate.action.has_amplitudes for side in goal.claim.gates for gate in set(side))


def is_slow_to_defer(goal: Goal) -> bool:
    """Each measurement adds a wire to the unitaries. That is cheap without amplitudes."""
    cuts = _cuts(goal)
    return bool(cuts) and _has_amplitudes(goal) and prod(w.dim for w in goal.claim.wires) * 3**cuts > FEW_STATES


def with_garbage_compared(goal: Goal, effort: Effort) -> Proposal:
    """For circuits that do not measure."""
    try:
        return (goal.as_programs or goal.prove)(replace(goal.claim, as_channels=False, up_to_phase=True), effort)
    except Refuted as refuted:
        goal.likely.append(refuted.example.input)
        return [refuted.example.input] if refuted.example.wire is not None else None


def _between_measurements(goal: Goal, claim: Claim, effort: Effort) -> Theorem:
    from qudit_dsl.check.tactics.alignment import cut_at  # Few claims need it.

    def part_by_part(open_ended: Claim, effort: Effort) -> Theorem:
        if (parts := cut_at(lambda gate: gate.action.collapses, *open_ended.gates)) is None:
            raise Undecided("the circuits do not measure alike")
        return congruence.by_parts(open_ended, parts, goal.as_programs or goal.prove, effort)

    return measurements.without_closing(claim, part_by_part, effort)


def between_measurements(goal: Goal, effort: Effort) -> Proposal:
    return _between_measurements(goal, goal.claim, effort) if _cuts(goal) else None


def without_unseen_phases(goal: Goal, effort: Effort, if_same: bool) -> Proposal:
    """With `if_same`, only where nothing else differs."""
    left, right = sides = [measurements.without_unseen_phases(goal.claim.wires, side) for side in goal.claim.gates]
    if sides == list(map(list, goal.claim.gates)) or (if_same and left != right):
        return None
    return measurements.by_dephasing(goal.claim, lambda *shorter: _between_measurements(goal, *shorter), effort)


def by_deferring(goal: Goal, effort: Effort) -> Proposal:
    def deferred(claim: Claim, effort: Effort) -> Theorem:
        return measurements.by_deferring(claim, goal.as_programs or goal.prove, effort)

    try:
        # Garbage that is measured at the end is still garbage, which may matter where there are no amplitudes.
        keeps_closing = any(wire.kind.ends_anywhere for wire in goal.claim.wires) and not _has_amplitudes(goal)
        return (
            deferred(goal.claim, effort)
            if keeps_closing
            else measurements.without_closing(goal.claim, deferred, effort)
        )
    except Refuted as refuted:
        goal.likely.append(refuted.example.input[: len(goal.claim.wires)])
        return None


def by_densities(goal: Goal, effort: Effort) -> Proposal:
    from qudit_dsl.check.extensions.densities import by_densities  # Few claims need it.

    return by_densities(goal.claim, effort)


def on_a_few_inputs(goal: Goal, effort: Effort) -> Proposal:
    """One alone, and then with each of the others."""
    from qudit_dsl.check.extensions.densities import on_some_inputs

    random, domains = Random(0), [wire.levels for wire in goal.claim.wires]
    drawn = [tuple(map(random.choice, domains)) for _ in range(_SAMPLES)]
    first, *others = dict.fromkeys([*goal.likely, tuple([levels[0] for levels in domains]), *drawn])
    return on_some_inputs(goal.claim, [[first], *([first, other] for other in others)], effort)
