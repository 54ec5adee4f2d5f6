"""The branches of any circuit that decision diagrams can follow, each with the exact set of its inputs."""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from qudit_dsl.check.extensions.branches.splitting import MOST_BRANCHES, Split, Switched
from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.diagrams import Attempt, Diagrams, on_diagrams
from qudit_dsl.check.kernel.inputs import Problem, State
from qudit_dsl.check.kernel.linear_form import Item
from qudit_dsl.check.kernel.symbolic import Plane, evaluate
from qudit_dsl.check.kernel.theorems import Equal, Method, Theorem
from qudit_dsl.thresholds import NOISE


class _Turned(NamedTuple):
    """On these inputs, the phases of the left side over those of the right are within `radius` of `factor`."""

    inputs: Plane
    factor: complex
    radius: float


def by_sets(split: Split, attempts: Iterable[Attempt], effort: Effort) -> Theorem | list[State]:
    """If the circuits are not shown equal: some inputs to try."""
    return on_diagrams(split.rest, partial(_each_branch, split), attempts, effort)


def _each_branch(split: Split, algebra: Diagrams, rest: Problem) -> Theorem | list[State]:
    algebra.declare(rest)
    left, right = ends = list(algebra.start), list(algebra.start)
    evaluate(rest.right, right, algebra)
    evaluate(rest.left, left, algebra)
    algebra.take_your_time()

    def suspect(inputs: Plane, targets: dict[int, int]) -> list[State]:
        levels = {wire: level for wire, level in enumerate(algebra.smallest(inputs)) if level}
        return split.inputs_with(levels | targets)[:1]

    for wire in rest.compared:
        for ours, theirs in zip(left[wire], right[wire]):
            if ours != theirs:
                return suspect(ours ^ theirs, {})

    raised = {flag: end[flag][1] for side, end in zip(split.switched, ends) for flag, _, _ in side}
    # A bare phase commutes with everything, so those of both sides can be gathered into one factor.
    phases: defaultdict[int, list[tuple[Plane, complex]]] = defaultdict(list)
    sides: tuple[list[Switched], list[Switched]] = [], []
    for switched, side, power in zip(split.switched, sides, (1, -1)):
        for item in switched:
            if item.gate.touched == (split.phase_wire,) and item.gate.action.has_amplitudes:
                phases[item.origin].append((raised[item.flag], complex(item.gate.action.matrix[0, 0]) ** power))
            else:
                side.append(item)
    turns = [_Turned(algebra.one, 1, 0)]
    faint = 0.0
    for group in phases.values():
        if (size := sum(abs(factor - 1) for _, factor in group)) <= NOISE:
            faint += size
            continue
        for inputs, factor in group:
            turns = [
                _Turned(part, turn.factor * (factor if inside else 1), turn.radius)
                for turn in _few(turns)
                for part, inside in _halves(turn.inputs, inputs, algebra)
            ]
        turns = _merged(turns)

    branches = [(turn, frozenset[Plane]()) for turn in turns]
    for inputs in dict.fromkeys(raised[item.flag] for side in sides for item in side):
        _few(branches)
        branches = [
            (turn._replace(inputs=part), passing | {inputs} if inside else passing)
            for turn, passing in branches
            for part, inside in _halves(turn.inputs, inputs, algebra)
        ]
    shown = [Equal(Method.DIAGRAMS)]
    for turn, passing in branches:
        ours, theirs = ([gate for flag, gate, _ in side if raised[flag] in passing] for side in sides)
        result = split.decide_branch(ours + [split.phase(cmath.phase(turn.factor))] * bool(phases), theirs)
        if not isinstance(result, Equal):
            return suspect(turn.inputs, result)
        if phases:
            result = Equal(result.methods | Method.FLOATS, result.error + turn.radius + faint)
            if result.error > split.tolerance:
                return suspect(turn.inputs, {})
        shown.append(result)
    return split.theorem(shown)


def _halves(inputs: Plane, test: Plane, algebra: Diagrams) -> list[tuple[Plane, bool]]:
    algebra.tick()
    inside = inputs & test
    return [(part, passes) for part, passes in ((inside, True), (inputs ^ inside, False)) if part.satisfiable()]


def _merged(turns: Sequence[_Turned]) -> list[_Turned]:
    """A gradient has a phase on each of many wires, but what they leave over takes only a few values."""
    merged: list[_Turned] = []
    for turn in sorted(turns, key=lambda turn: cmath.phase(turn.factor)):
        if merged and (distance := abs(merged[-1].factor - turn.factor)) <= NOISE:
            inputs, factor, radius = merged[-1]
            merged[-1] = _Turned(inputs | turn.inputs, factor, max(radius, turn.radius + distance))
        else:
            merged.append(turn)
    return merged


def _few(items: list[Item]) -> list[Item]:
    if len(items) > MOST_BRANCHES:
        raise Undecided("there are too many branches")
    return items
