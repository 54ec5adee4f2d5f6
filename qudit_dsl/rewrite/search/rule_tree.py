"""The tree of chosen rules, with the reason why each other candidate lost."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import gate_text, shortened
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import counted
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.search.planning import Planner
from qudit_dsl.rewrite.search.plans import Candidate, ListPlan, Plan
from qudit_dsl.rewrite.search.refusals import blocking_part, shape_text
from qudit_dsl.target.costs import Cost

# Costing every loser in full is slow for wide gates.
_WIDEST_TO_COST = 64
_MOST_STATES_TO_COST = 81


class Detail(NamedTuple):
    """The most that is shown of each."""

    gates: int
    parts: int
    levels: int
    rivals: int


BRIEF, FULL = Detail(3, 3, 1, 3), Detail(20, 8, 12, 1000)


class Explainer:
    def __init__(self, program: Program, planner: Planner, planned: ListPlan, detail: Detail) -> None:
        self._planner, self._detail = planner, detail
        # On mixed wires, and among fits, there is no end of losers to cost.
        is_plain = len(set(program.dims)) == 1 and not any(wire.promise for wire in program.wires)
        thorough = Planner(planner.book, planner.target, thorough=True)
        self._thorough = thorough if is_plain and not planner.book.fits_entanglers else planner
        self._shown: set[Plan] = set()
        each, names = planned.each, [wire.name for wire in program.wires]
        first = dict(zip(reversed(each), reversed(planned.allocator.gates)))
        self._plans = Counter(plan for plan in each if plan.choice)
        self._native = len(each) - self._plans.total()
        self._labels = {plan: shortened(gate_text(first[plan], names, program.dims)) for plan in self._plans}

    def lines(self) -> Iterator[str]:
        dearest = _dearest_first(self._plans)[: self._detail.gates]
        if self._detail is BRIEF and len(dearest) > 1:
            self._detail = BRIEF._replace(levels=0, rivals=1)
        for plan, times in dearest:
            alike = f" (and {times - 1:,} more of this shape)" * (times > 1)
            yield from self._tree(plan, self._labels[plan] + alike, "", 0)
            yield from self._advice(plan)
            if self._detail is FULL and (guards := self._guards(plan)):
                yield "These rules match the gate, but their guards do not hold:"
                yield from (f"  {name}: {guard}" for name, guard in sorted(guards.items()))
            yield ""
        if hidden := len(self._plans) - len(dearest):
            yield f"… and {counted(hidden, 'cheaper shape')} of gate"
        if self._native:
            yield f"already among {self._planner.gate_set.title}: {counted(self._native, 'gate')}"

    def rules_used(self) -> list[str]:
        return list(dict.fromkeys(plan.choice.rewrite.name for plan in self._all_plans() if plan.choice))

    def fate_of(self, name: str) -> Iterator[str]:
        """What became of one rule at each gate that it matches: the program's own first, then those inside them."""
        for plan in self._all_plans():
            guard = self._guards(plan).get(name)
            fate = self._losers(plan).get(name) or (guard and f"its guard does not hold: {guard}")
            if plan.choice and plan.cost and (fate or plan.choice.rewrite.name == name):
                label = self._labels.get(plan) or f"inside, {shape_text(plan.shape)}"
                chosen = f"{_cost_text(plan.cost)}, by {plan.choice.rewrite.name}"
                yield f"{label}: {chosen}" + f"\n  not {name}: {fate}" * (plan.choice.rewrite.name != name)

    def _all_plans(self) -> list[Plan]:
        plans = dict(_dearest_first(self._plans))
        for plan in (queue := list(plans)):
            parts = plan.choice.parts.by_demand.values() if plan.choice and plan.choice.parts else ()
            queue += [part for part in dict.fromkeys(parts) if part.choice and part not in plans]
            plans.update(dict.fromkeys(parts, 0))
        return queue

    def _tree(self, plan: Plan, label: str, margin: str, level: int) -> Iterator[str]:
        if plan.choice is None or plan.cost is None:
            yield label
            return
        rewrite, detail = plan.choice.rewrite, self._detail
        again = plan in self._shown
        yield f"{label}: {_cost_text(plan.cost)}, by {rewrite.name}{' (as above)' * again}"
        if again or level >= max(detail.levels, 1):
            return
        self._shown.add(plan)
        if rewrite.rule and rewrite.rule.note and detail.levels:
            yield f"{margin}│ {rewrite.rule.note}"
        if rewrite.ancillas and detail.levels:
            yield f"{margin}│ ancillas: {rewrite.needs.text(plan.shape.dims)}"
        yield from [f"{margin}│ not {name}: {why}" for name, why in self._losers(plan).items()][: detail.rivals]
        parts = _dearest_first(plan.choice.parts.counted) if plan.choice.parts and detail.levels else []
        for place, (part, times) in enumerate(parts[: detail.parts], 1):
            branch, below = ("└─ ", "   ") if place == len(parts) else ("├─ ", "│  ")
            label = f"{margin}{branch}{times:,} × {shape_text(part.shape)}"
            yield from self._tree(part, label, margin + below, level + 1)
        if (hidden := len(parts) - detail.parts) > 0:
            yield f"{margin}└─ … and {counted(hidden, 'cheaper shape')}"

    def _losers(self, plan: Plan) -> dict[str, str]:
        """Why each lost, the nearest first."""
        small = plan.shape.width <= _WIDEST_TO_COST and math.prod(plan.shape.action.dims) <= _MOST_STATES_TO_COST
        in_full = self._thorough.plan(plan.shape, plan.pool) if small else plan
        beaten = {candidate.rewrite.name: candidate.beaten_by for candidate in plan.candidates}
        reasons: dict[str, str] = {}
        for candidate in sorted(
            in_full.candidates, key=lambda c: (c.cost is None, c.cost or Cost(), c.rewrite.needs.size)
        ):
            reasons.setdefault(candidate.rewrite.name, _why_not(plan, candidate, beaten.get(candidate.rewrite.name)))
        for rewrite in self._planner.book.rewrites(self._planner.book.likely_for(plan.shape), plan.shape, plan.pool):
            untried = Candidate(rewrite, plan.pool.after(rewrite.needs), beaten_by="a guess of the search")
            reasons.setdefault(rewrite.name, _why_not(plan, untried, None))
        return {name: why for name, why in reasons.items() if plan.choice and name != plan.choice.rewrite.name}

    def _guards(self, plan: Plan) -> dict[str, str]:
        return {rule.name: span.text for rule, span in self._planner.book.failed_guards(plan.shape, plan.pool).items()}

    def _advice(self, plan: Plan) -> Iterator[str]:
        dim = plan.shape.action.dim
        for kind in (Kind.BORROWED, Kind.CLEAN):
            cost, cheaper = plan.cost, self._planner.plan(plan.shape, plan.pool.plus(Pool.of([(kind, dim)]))).cost
            for field, unit in (("depth", "layer"), ("t_count", "T gate"), ("two_qudit", "two-qudit gate")):
                if cost and cheaper and (new := getattr(cheaper, field)) < (old := getattr(cost, field)):
                    yield f"One more {kind} wire would save {counted(old - new, unit)}: {new:,} in place of {old:,}."
                    break


def _dearest_first(plans: Counter[Plan]) -> list[tuple[Plan, int]]:
    return sorted(plans.most_common(), key=lambda item: [n * item[1] for n in item[0].cost or ()], reverse=True)


def _why_not(plan: Plan, candidate: Candidate, beaten_by: str | None) -> str:
    cost = candidate.cost
    if candidate.spare is None:
        return f"it needs ancillas that are not there: {candidate.rewrite.needs.text(plan.shape.dims)}"
    if cost is not None and plan.cost is not None:
        why = (
            "a `beats` line keeps this route from being tried" if beaten_by else "the search, which guesses, missed it"
        )
        tie = "a tie at " * (cost == plan.cost)
        return f"only {_cost_text(cost)}, but {why}" if cost < plan.cost else f"{tie}{_cost_text(cost)}"
    if blocked := blocking_part(candidate):
        return f"it leads to `{shape_text(blocked.shape)}`, which cannot be built here"
    if beaten_by or candidate.beaten_by:
        return f"{beaten_by} beats it" if beaten_by else f"{candidate.beaten_by} left it out"
    if candidate.too_dear:
        return "a floor under its cost is already too high"
    return "it leads to the same gate" if candidate.rewrite.has_answer else "a function on its right side finds nothing"


def _cost_text(cost: Cost) -> str:
    leading = [f"depth {cost.depth:,}, " * bool(cost.depth), f"{cost.t_count:,} T, " * bool(cost.t_count)]
    price = f"cost {cost.price:,}, " * (cost.price not in (cost.two_qudit, cost.t_count))
    return f"{''.join(leading)}{price}{cost.two_qudit:,} two-qudit, {cost.total:,} in all"
