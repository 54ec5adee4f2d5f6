"""The tree of chosen rules, with the reason why each other candidate lost."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

from qudit_dsl.circuit.derivation import Edit
from qudit_dsl.circuit.text import gate_text
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import counted
from qudit_dsl.rewrite.costs import Cost
from qudit_dsl.rewrite.deriving import Deriver, Planned
from qudit_dsl.rewrite.planning import Planner
from qudit_dsl.rewrite.plans import Candidate, Plan
from qudit_dsl.rewrite.refusals import blocking_part, shape_text, shortened
from qudit_dsl.rewrite.supplies import Supply

_MOST_GATES = 20
_MOST_PARTS = 8
_DEEPEST = 12
# Costing every loser in full is slow for wide gates.
_WIDEST_TO_COST = 64
_MOST_STATES_TO_COST = 81


class Explainer:
    def __init__(self, deriver: Deriver) -> None:
        self._deriver = deriver
        self._planner = planner = deriver.planner
        # On mixed wires, and among fits, there is no end of losers to cost.
        wires = deriver.program.wires
        is_plain = len({wire.dim for wire in wires}) == 1 and not any(wire.promise for wire in wires)
        thorough = Planner(planner.book, planner.gate_set, planner.measure, thorough=True)
        self._thorough = thorough if is_plain and not planner.book.fits_entanglers else planner
        self._shown: set[Plan] = set()

    def lines(self, planned: Planned) -> Iterator[str]:
        for rule, times in Counter(edit.rule for edit in planned.edits if isinstance(edit, Edit)).items():
            yield f"clean-up: {rule}, {counted(times, 'time')}"
        names = [wire.name for wire in self._deriver.program.wires]
        each = planned.plans.each
        first = dict(zip(reversed(each), reversed(planned.plans.lender.gates)))
        plans = Counter(plan for plan in each if plan.choice)
        dearest = set(sorted(plans, key=lambda plan: [n * plans[plan] for n in plan.cost or ()])[-_MOST_GATES:])
        for plan in filter(dearest.__contains__, plans):
            alike = f" (and {plans[plan] - 1:,} more of this shape)" if plans[plan] > 1 else ""
            label = shortened(gate_text(first[plan], names, self._deriver.program.dims))
            yield from self._tree(plan, label + alike, "", 0)
            yield from self._advice(plan)
            yield from self._guards(plan)
            yield ""
        if len(plans) > len(dearest):
            yield f"… and {counted(len(plans) - len(dearest), 'cheaper shape')} of gate"
        if kept := len(each) - plans.total():
            yield f"already among the {self._planner.gate_set.title}: {counted(kept, 'gate')}"

    def _tree(self, plan: Plan, label: str, margin: str, depth: int) -> Iterator[str]:
        if plan.choice is None or plan.cost is None:
            yield label
            return
        rewrite = plan.choice.rewrite
        again = plan in self._shown
        yield f"{label}: {_cost_text(plan.cost)}, by {rewrite.name}{' (as above)' * again}"
        if again or depth == _DEEPEST:
            return
        self._shown.add(plan)
        if rewrite.rule and rewrite.rule.note:
            yield f"{margin}│ {rewrite.rule.note}"
        if rewrite.ancillas:
            yield f"{margin}│ ancillas: {rewrite.needs.text(plan.shape.dims)}"
        yield from (f"{margin}│ not {reason}" for reason in self._losers(plan))
        parts = plan.choice.parts.counted.most_common() if plan.choice.parts else []
        parts.sort(key=lambda part: [n * part[1] for n in part[0].cost or ()], reverse=True)
        hidden = len(parts) - _MOST_PARTS
        for place, (part, times) in enumerate(parts[:_MOST_PARTS], 1):
            branch, below = ("└─ ", "   ") if place == len(parts) else ("├─ ", "│  ")
            label = f"{margin}{branch}{times:,} × {shape_text(part.shape)}"
            yield from self._tree(part, label, margin + below, depth + 1)
        if hidden > 0:
            yield f"{margin}└─ … and {counted(hidden, 'cheaper shape')}"

    def _losers(self, plan: Plan) -> Iterator[str]:
        assert plan.choice is not None
        small = plan.shape.width <= _WIDEST_TO_COST and math.prod(plan.shape.action.dims) <= _MOST_STATES_TO_COST
        in_full = self._thorough.plan(plan.shape, plan.supply) if small else plan
        beaten = {candidate.rewrite.name: candidate.beaten_by for candidate in plan.candidates}
        reasons: dict[str, tuple[bool, Cost, str]] = {}
        for candidate in in_full.candidates:
            name = candidate.rewrite.name
            if name != plan.choice.rewrite.name:
                reason = (candidate.cost is None, candidate.cost or Cost(), _why_not(plan, candidate, beaten.get(name)))
                reasons[name] = min(reason, reasons.get(name, reason))
        for name, (_, _, text) in sorted(reasons.items(), key=lambda item: item[1][:2]):
            yield f"{name}: {text}"

    def _guards(self, plan: Plan) -> Iterator[str]:
        guards = self._planner.book.failed_guards(plan.shape, plan.supply)
        if plan.shape.width == 1:  # Nobody wonders why a shipped ladder was not used for a gate with no control.
            guards = {rule: span for rule, span in guards.items() if not span.source.shipped}
        if guards:
            yield "These rules fit the gate, but their guards do not hold:"
        for rule, span in sorted(guards.items(), key=lambda item: item[0].name):
            yield f"  {rule.name}: {span.text}"

    def _advice(self, plan: Plan) -> Iterator[str]:
        dim = plan.shape.action.dim
        for kind in (Kind.BORROWED, Kind.CLEAN):
            cost, cheaper = plan.cost, self._planner.plan(plan.shape, plan.supply.plus(Supply.of([(kind, dim)]))).cost
            if cost is None or cheaper is None:
                continue
            for field, unit in (("depth", "layer"), ("t_count", "T gate"), ("two_qudit", "two-qudit gate")):
                old, new = getattr(cost, field), getattr(cheaper, field)
                if new < old:
                    yield f"One more {kind} wire would save {counted(old - new, unit)}: {new:,} in place of {old:,}."
                    break


def _why_not(plan: Plan, candidate: Candidate, beaten_by: str | None) -> str:
    cost = candidate.cost
    if candidate.spare is None:
        return f"it needs ancillas that are not there: {candidate.rewrite.needs.text(plan.shape.dims)}"
    if cost is not None and plan.cost is not None:
        if cost < plan.cost:
            why = (
                "a `beats` line keeps this route from being tried"
                if beaten_by
                else "the quick search, which guesses, passed it over"
            )
            return f"only {_cost_text(cost)}, but {why}"
        return f"{'a tie at ' * (cost == plan.cost)}{_cost_text(cost)}"
    if blocked := blocking_part(candidate):
        return f"it leads to `{shape_text(blocked.shape)}`, which cannot be built here"
    if not (beaten_by or candidate.too_dear):
        return "it leads to the same gate"
    return f"{beaten_by} beats it" if beaten_by else "a part of it already costs more"


def _cost_text(cost: Cost) -> str:
    leading = [f"depth {cost.depth:,}, " * bool(cost.depth), f"{cost.t_count:,} T, " * bool(cost.t_count)]
    price = f"cost {cost.price:,}, " * (cost.price not in (cost.two_qudit, cost.t_count))
    return f"{''.join(leading)}{price}{cost.two_qudit:,} two-qudit, {cost.total:,} in all"
