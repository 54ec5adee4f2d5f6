"""The tree of chosen rules, with the reason why each other candidate lost."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from qudit_dsl.circuit.text import gate_text
from qudit_dsl.errors import counted
from qudit_dsl.rewrite.deriving import Deriver, Planned
from qudit_dsl.rewrite.lending import Supply
from qudit_dsl.rewrite.planning import Candidate, Plan, Planner
from qudit_dsl.rewrite.refusals import blocking_part, shape_text, shortened, supply_text
from qudit_dsl.rewrite.targets import Cost

_MOST_GATES = 20
_MOST_PARTS = 8
_DEEPEST = 12
# Costing every loser in full is slow for wide gates.
_WIDEST_TO_COST = 64


class Explainer:
    def __init__(self, deriver: Deriver) -> None:
        self._deriver = deriver
        self._planner = deriver.planner
        self._thorough = Planner(self._planner.book, self._planner.target, thorough=True)
        self._shown: set[Plan] = set()

    def lines(self, planned: Planned) -> Iterator[str]:
        for rule, times in Counter(edit.rule for edit in planned.edits).items():
            yield f"clean-up: {rule}, {counted(times, 'time')}"
        names = [wire.name for wire in self._deriver.program.wires]
        first = dict(zip(reversed(planned.plans), reversed(planned.gates)))
        plans = Counter(plan for plan in planned.plans if plan.choice)
        dearest = set(sorted(plans, key=lambda plan: [n * plans[plan] for n in plan.cost or ()])[-_MOST_GATES:])
        for plan in filter(dearest.__contains__, plans):
            alike = f" (and {plans[plan] - 1:,} more of this shape)" if plans[plan] > 1 else ""
            yield from self._tree(plan, shortened(gate_text(first[plan], names)) + alike, "", 0)
            yield from self._advice(plan)
            yield from self._guards(plan)
            yield ""
        if len(plans) > len(dearest):
            yield f"… and {counted(len(plans) - len(dearest), 'cheaper shape')} of gate"
        if kept := len(planned.plans) - plans.total():
            yield f"already among the {self._planner.target.title}: {counted(kept, 'gate')}"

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
            yield f"{margin}│ ancillas: {supply_text(rewrite.needs)}"
        yield from (f"{margin}│ not {reason}" for reason in self._losers(plan))
        parts = (plan.choice.parts or Counter()).most_common()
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
        in_full = self._thorough.plan(plan.shape, plan.supply) if plan.shape.width <= _WIDEST_TO_COST else plan
        reasons: dict[str, tuple[bool, Cost, str]] = {}
        for candidate, costed in zip(plan.candidates, in_full.candidates):
            name = candidate.rewrite.name
            if name != plan.choice.rewrite.name:
                reason = (costed.cost is None, costed.cost or Cost(), _why_not(plan, candidate, costed))
                reasons[name] = min(reason, reasons.get(name, reason))
        for name, (_, _, text) in sorted(reasons.items(), key=lambda item: item[1][:2]):
            yield f"{name}: {text}"

    def _guards(self, plan: Plan) -> Iterator[str]:
        guards = self._planner.book.offers(plan.shape).failed_guards
        if plan.shape.width == 1:  # Nobody wonders why a shipped ladder was not used for a gate with no control.
            guards = {rule: span for rule, span in guards.items() if not span.source.shipped}
        if guards:
            yield "These rules fit the gate, but their guards do not hold:"
        for rule, span in sorted(guards.items(), key=lambda item: item[0].name):
            yield f"  {rule.name}: {span.text}"

    def _advice(self, plan: Plan) -> Iterator[str]:
        for kind, more in (("borrowed", Supply(borrowed=1)), ("clean", Supply(clean=1))):
            cheaper = self._planner.plan(plan.shape, plan.supply.plus(more)).cost
            if cheaper and plan.cost and cheaper[:2] < plan.cost[:2]:
                unit, index = ("T", 0) if cheaper.t_gates < plan.cost.t_gates else ("two-qudit", 1)
                saving = counted(plan.cost[index] - cheaper[index], f"{unit} gate")
                yield f"One more {kind} wire would save {saving}: {cheaper[index]:,} in place of {plan.cost[index]:,}."


def _why_not(plan: Plan, candidate: Candidate, costed: Candidate) -> str:
    if candidate.spare is None:
        return f"it needs ancillas that are not there: {supply_text(candidate.rewrite.needs)}"
    if costed.cost is not None and plan.cost is not None:
        if costed.cost < plan.cost:
            return f"only {_cost_text(costed.cost)}, but a `beats` line keeps this route from being tried"
        return f"{'a tie at ' * (costed.cost == plan.cost)}{_cost_text(costed.cost)}"
    if blocked := blocking_part(costed):
        return f"it leads to `{shape_text(blocked.shape)}`, which cannot be built here"
    return f"{candidate.beaten_by} beats it" if candidate.beaten_by else "a part of it already costs more"


def _cost_text(cost: Cost) -> str:
    return f"{f'{cost.t_gates:,} T, ' * bool(cost.t_gates)}{cost.two_qudit:,} two-qudit, {cost.total:,} in all"
