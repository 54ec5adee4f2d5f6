"""Choosing the cheapest rewrite, once for each shape of gate and supply of ancillas."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from qudit_dsl import limits
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.errors import QuditError
from qudit_dsl.rewrite.lending import Supply
from qudit_dsl.rewrite.rulebook import Rewrite, Rulebook
from qudit_dsl.rewrite.targets import Cost, Target, total_cost

# A macro's body is its meaning, and may be far longer than any rule for it. A wider one is a last resort.
_WIDEST_BODY_TO_COMPARE = 8


@dataclass(eq=False)
class Candidate:
    rewrite: Rewrite
    spare: Supply | None
    """The ancillas that its body can still have, or None if it cannot have its own."""
    beaten_by: str | None = None
    parts: Counter[Plan] | None = None
    """The plans for its body. None if it was not tried, or was dropped at `stopped_at`."""
    stopped_at: Plan | None = None

    @property
    def cost(self) -> Cost | None:
        if self.parts is None or any(plan.cost is None for plan in self.parts):
            return None
        return total_cost((plan.cost, times) for plan, times in self.parts.items() if plan.cost)

    def is_matched_by(self, plan: Plan) -> bool:
        """Whether the plan is by now at least as cheap as this rewrite, which applies."""
        too_dear = self.stopped_at is not None and self.stopped_at.cost is not None
        applies = self.spare is not None and bool(self.cost or self.beaten_by or too_dear)
        return applies and plan.cost is not None


@dataclass(eq=False)
class Plan:
    """With a cost but no choice, the gate is in the target set. With no cost, it cannot be built."""

    shape: Gate
    supply: Supply
    cost: Cost | None = None
    choice: Candidate | None = None
    candidates: list[Candidate] = field(default_factory=list)
    settled: bool = False

    def consider(self, candidate: Candidate) -> bool:
        cost = candidate.cost
        if cost is None or (self.cost is not None and cost >= self.cost):
            return False
        self.cost, self.choice = cost, candidate
        return True


class Planner:
    def __init__(self, book: Rulebook, target: Target, thorough: bool = False) -> None:
        """A thorough planner does not take the rules' word for what they beat, and costs every loser in full."""
        self.book = book
        self.target = target
        self._thorough = thorough
        self._plans: dict[tuple[Gate, Supply], Plan] = {}
        self._path: dict[Plan, str] = {}
        """The plans being worked on, and the rule that each is trying."""
        self._loop_heads: set[Plan] = set()
        self._waiting: list[Plan] = []

    def plan(self, shape: Gate, supply: Supply) -> Plan:
        known = self._plans.get((shape, supply))
        return known or run_deep(self._plan(shape, supply))

    def _plan(self, shape: Gate, offered: Supply) -> Recursion[Plan]:
        if self.target.holds(shape):
            leaf = Plan(shape, Supply(), self.target.cost(shape), settled=True)
            plan = self._plans[shape, offered] = self._plans.setdefault((shape, Supply()), leaf)
            return plan
        rewrites = self.book.offers(shape).rewrites
        supply = offered.capped(max([2 * shape.width + 2, *(sum(rewrite.needs) for rewrite in rewrites)]))
        if known := self._plans.get((shape, supply)):
            self._plans[shape, offered] = known
            return known
        plan = self._plans[shape, offered] = self._plans[shape, supply] = Plan(shape, supply)
        if len(self._path) > limits.RULE_DEPTH.most:
            raise self._endless()
        beaten: dict[str, str] = {}
        for rewrite in rewrites:
            self._path[plan] = rewrite.name
            candidate = Candidate(rewrite, supply.after(rewrite.needs), beaten.get(rewrite.name))
            if rewrite.rule is None and plan.choice and shape.width > _WIDEST_BODY_TO_COMPARE:
                candidate.beaten_by = plan.choice.rewrite.name
            plan.candidates.append(candidate)
            if candidate.spare is not None and candidate.beaten_by is None:
                yield from self._try(plan, candidate, candidate.spare)
                plan.consider(candidate)
            if rewrite.rule and candidate.is_matched_by(plan) and not self._thorough:
                beaten = dict.fromkeys(rewrite.beats, rewrite.name) | beaten
        self._path.pop(plan, None)
        self._settle(plan)
        return plan

    def _try(self, plan: Plan, candidate: Candidate, spare: Supply) -> Recursion[None]:
        width = plan.shape.width + len(candidate.rewrite.ancillas)
        parts: Counter[Plan] = Counter()
        so_far = Cost()
        for demand, times in candidate.rewrite.demands.items():
            key = (demand.shape, demand.supply(width, spare))
            part = self._plans.get(key) or (yield self._plan(*key))
            parts[part] += times
            if part in self._path:
                self._loop_heads.add(part)
            if part.settled and part.cost:
                so_far = total_cost([(so_far, 1), (part.cost, times)])
            too_dear = plan.cost is not None and so_far > plan.cost and not self._thorough
            if too_dear or (part.settled and part.cost is None):
                candidate.stopped_at = part
                return
        candidate.parts = parts

    def _settle(self, plan: Plan) -> None:
        """Plans that lead back to one still being worked on wait for it, and then improve each other."""
        self._loop_heads.discard(plan)
        parts = (part for candidate in plan.candidates for part in candidate.parts or ())
        if all(part.settled for part in parts):
            plan.settled = True
        else:
            self._waiting.append(plan)
        if self._waiting and not self._loop_heads:
            while sum(plan.consider(candidate) for plan in self._waiting for candidate in plan.candidates):
                pass
            for waiting in self._waiting:
                waiting.settled = True
            self._waiting.clear()

    def _endless(self) -> QuditError:
        error = limits.RULE_DEPTH.error()
        error.notes.insert(0, f"The rules never stop: … → {' → '.join(list(self._path.values())[-6:])} → …")
        return error
