"""Guesses that spare the planner hopeless work: a floor under a gate's cost, and a small model of a wide gate.

A wrong guess costs gates, never correctness. A test holds the planner that uses them to one that does not.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from itertools import groupby
from typing import NamedTuple

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Exchange
from qudit_dsl.circuit.blocks import Block, Composite
from qudit_dsl.circuit.operators import normal_form
from qudit_dsl.circuit.shapes import Shape, shape_with
from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.search.plans import Plan
from qudit_dsl.target.costs import Cost

_PLANS_A_RIVAL = 150
_SMALLEST_MODEL = 10
_LARGEST_MODEL = 60
_SHRINKAGE = 4
_FEW = 3

SLACK = 1.25
"""A rule that is this near the best on the model is tried on the gate itself."""


def floor(shape: Shape, pool: Pool, unit: Cost, by_swaps: bool) -> Cost:
    """Each test takes a controlled gate, which costs `unit`, and one more to undo it unless junk may be left."""
    tests = len(shape.tests) + (shape.action.width - 1 if isinstance(shape.action, Exchange) else 0)
    for passing, _, held in shape.tests if shape.held else ():
        if held and set(held).isdisjoint(passing):
            return Cost()
        tests -= bool(held) and set(held) <= set(passing)
    if shape.action.macro or not tests:
        return Cost()
    passes = 1 if any(kind.ends_anywhere for (kind, _), _ in pool.counts) else 2
    own = controlled_swaps(shape) if by_swaps else 1
    if by_swaps:  # A controlled gate picks out one level of a set.
        own = max(own, 1 + sum([min(len(levels), dim - len(levels)) - 1 for levels, dim, _ in shape.tests]))
    return Cost(unit.depth * (passes * tests.bit_length() - passes), unit.price * (passes * (tests - 1) + max(own, 1)))


def controlled_swaps(shape: Shape) -> int:
    """The fewest that our rules take for a level permutation or a sum under tests. For any other gate, 0."""
    action = shape.action
    if action.sources:
        return (action.dims[0] - 1) * action.dim * 3 // 4 * bool(shape.tests)
    if not action.permutes_levels:
        return 0
    swaps = permutations.fewest_swaps(action.images)
    return swaps * min([min(len(levels), dim - len(levels)) for levels, dim, _ in shape.tests])


def patience(shape: Shape) -> float:
    """How many more plans a better way to build a gate is worth. Mixed wires give a search no end of variants."""
    return math.inf if len(set(shape.dims)) == 1 and not shape.held else _PLANS_A_RIVAL


def kin_of(shape: Shape) -> Hashable:
    """The same for evolutions that differ only in their angle or by a factor. One rule is best for them all."""
    if (action := shape.action).operator is None:
        return None
    terms = action.operator.simplified()[0].terms
    largest = max([abs(term.coefficient) for term in terms], default=1)
    parts = [(round(abs(c) / largest, 6), *[(wire, normal_form(f)[2]) for wire, f in own]) for c, own in terms]
    return action.dims, action.is_open, shape.tests, shape.starts, *parts


class Model(NamedTuple):
    shape: Shape
    pool: Pool
    faithful: bool
    """Whether a guard that fails on the model will fail on the gate."""


def model_of(shape: Shape, pool: Pool) -> Model | None:
    """The same gate with its long runs of like wires cut short, if that makes it much smaller."""
    if shape.width <= 3 * _SMALLEST_MODEL // 2:
        return None
    ratio = min(max(_SMALLEST_MODEL, shape.width // _SHRINKAGE), _LARGEST_MODEL) / shape.width

    def shrunk(count: int, least: int = _FEW) -> int:
        return min(count, max(least, math.ceil(count * ratio)))

    runs = [(test, len(list(run))) for test, run in groupby(shape.tests)]
    tests = tuple([test for test, count in runs for _ in range(shrunk(count, test[1] + 1 if test[0][1:] else _FEW))])
    action, call = shape.action, shape.action.as_call
    if action.macro and not (call.arguments or isinstance(action.macro, Block)) and len(set(action.dims)) == 1:
        sizes = tuple(map(shrunk, call.sizes))
        if len({size for size in call.sizes if size > _FEW}) == 1:  # Else they may be tied, as in `x[n], a[n-1]`.
            action = Composite(action.dims[: sum(sizes)], action.macro, (), sizes, call.inverted)
    small = shape_with(action, tests, shape.starts if action is shape.action else ())
    if 4 * small.width > 3 * shape.width:
        return None
    return Model(small, pool.scaled(shrunk), len(runs) <= 1 and small.width > max(small.dims) + 1)


def near_the_best(rules: Sequence[Rule], model: Plan, faithful: bool) -> Sequence[Rule]:
    """The rules that did well on a model of the gate, and those of which it says nothing."""
    if model.cost is None:
        return rules
    best = model.cost.depth or model.cost.price or model.cost.two_qudit
    judged, near = set(), set()
    for candidate in model.candidates:
        rule, cost = candidate.rewrite.rule, candidate.cost
        judged.add(rule)
        nearly_affordable = candidate.spare is None and candidate.rewrite.needs.size <= 2 * model.pool.size
        if nearly_affordable or (cost and (cost.depth or cost.price or cost.two_qudit) <= SLACK * best):
            near.add(rule)
    near.update(rule for rule in rules if "gains_late" in rule.hints)
    return [rule for rule in rules if rule in near or not (faithful or rule in judged)]
