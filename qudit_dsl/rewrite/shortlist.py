"""Which shipped rules are worth trying first. The others are tried only if none of these can build the gate."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qudit_dsl.circuit.actions import Permutation, Shift
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.unitaries import Matrix
from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.rewrite.bounds import SLACK
from qudit_dsl.rewrite.plans import Plan
from qudit_dsl.rewrite.shapes import Shape

_MOST_STATES_TO_COMPARE = 9
_LONG_LADDER = 8


def by_kind(rules: Sequence[Rule], shape: Shape, fits_entanglers: bool) -> Sequence[Rule]:
    action = shape.action
    if fits_entanglers and shape.width == 2 and (shape.tests or isinstance(action, Shift)):
        return [rule for rule in rules if rule.folder in ("native", "targets")]
    # The paper's rules write a table or a matrix out state by state.
    is_large = isinstance(action, Matrix) or math.prod(action.dims) > _MOST_STATES_TO_COMPARE
    if action.width > 1 and is_large and not isinstance(action, Composite):
        return [rule for rule in rules if rule.folder != "paper"]
    return rules


def without_the_papers_ladders(rules: Sequence[Rule], shape: Shape) -> Sequence[Rule]:
    """They are far from the best for a level permutation under many tests, each for one level."""
    action = shape.action
    tests = {(len(levels), dim, held) for levels, dim, held in set(shape.tests)}
    is_plain = isinstance(action, Permutation) and action.dim > 2 and tests == {(1, action.dim, ())}
    if is_plain and len(shape.tests) >= _LONG_LADDER and any(rule.folder == "best" for rule in rules):
        return [rule for rule in rules if rule.folder != "paper" or rule.span.source.name.endswith("glue.qdr")]
    return rules


def near_the_best(rules: Sequence[Rule], model: Plan, faithful: bool) -> Sequence[Rule]:
    """The rules that did well on a model of the gate, and those of which it says nothing."""
    if model.cost is None:
        return rules
    best = model.cost.depth or model.cost.price or model.cost.two_qudit
    judged, near = set(), set()
    for candidate in model.candidates:
        rule, cost = candidate.rewrite.rule, candidate.cost
        judged.add(rule)
        nearly_affordable = candidate.spare is None and candidate.rewrite.needs.size <= 2 * model.supply.size
        if nearly_affordable or (cost and (cost.depth or cost.price or cost.two_qudit) <= SLACK * best):
            near.add(rule)
    near.update(rule for rule in rules if rule.folder == "depth")  # A tree's gain shows only at size.
    return [rule for rule in rules if rule in near or not (faithful or rule in judged)]
