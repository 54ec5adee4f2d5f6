"""Instruction selection by branch and bound, with a memo: the cheapest rule, once for each shape of gate and pool.

To plan a Toffoli, each rule that matches is costed by planning the gates of its right side. A rule is dropped as soon
as a floor under its cost passes the best so far.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import itemgetter

from qudit_dsl import limits
from qudit_dsl.circuit.actions import add_constant, swap_levels
from qudit_dsl.circuit.blocks import Block
from qudit_dsl.circuit.derivation import Step
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.circuit.shapes import Shape, shape_with
from qudit_dsl.errors import QuditError
from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.rewrite.ancillas.allocator import Allocator, Demand
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.match.cleanup import Cleaner
from qudit_dsl.rewrite.match.rulebook import Rewrite, Rulebook
from qudit_dsl.rewrite.search import guesses
from qudit_dsl.rewrite.search.plans import Candidate, ListPlan, Plan, list_cost
from qudit_dsl.target import Target
from qudit_dsl.target.costs import Cost, Measure, total_cost

# A macro's body is its meaning, and may be far longer than any rule for it. A wider one is a last resort.
_WIDEST_BODY_TO_COMPARE = 8
_LARGEST_DIM_PLANNED = 6
_RIVALS_SLACK = 1.6


class Planner:
    def __init__(self, book: Rulebook, target: Target, thorough: bool = False) -> None:
        """A thorough planner guesses nothing, ignores `beats`, and costs every loser in full."""
        self.book, self.target, self.gate_set = book, target, target.gate_set
        self.cleaner = Cleaner(book)
        self.steps: dict[Plan, Step] = {}
        """What has been built from the plans, for every program that this planner serves."""
        self._thorough = thorough
        self._plans: dict[tuple[Shape, Pool], Plan] = {}
        self._first_of_kin: dict[tuple[Hashable, Pool], Plan] = {}
        self._large: dict[Shape, bool] = {}
        self._units: dict[int, Cost] = {}
        self._path: dict[Plan, str] = {}
        """The plans being worked on, and the rule that each is trying."""
        self._loop_heads: set[Plan] = set()
        self._waiting: list[Plan] = []
        self._patience = math.inf
        """When this many plans have been made, a gate that can be built is no longer worth another try."""

    def plan(self, shape: Shape, pool: Pool) -> Plan:
        return self._plans.get((shape, pool)) or run_deep(self._plan(shape, pool))

    def plan_list(self, allocator: Allocator, spare: Pool) -> ListPlan:
        plans = {demand: self.plan(demand.shape, demand.pool(spare)) for demand in allocator.counted}
        return ListPlan(allocator, plans)

    def rivals(self, plan: Plan) -> list[Plan]:
        """The same gate by each other rule that is not far dearer, cheapest first."""
        run_deep(self._cost_runners_up(plan, _RIVALS_SLACK))
        most = _RIVALS_SLACK * plan.cost.price if plan.cost else 0
        costed = [(c.cost, c) for c in plan.candidates if c.cost and c.cost.price <= most and c is not plan.choice]
        return [replace(plan, cost=cost, choice=choice) for cost, choice in sorted(costed, key=itemgetter(0))]

    def _plan(self, shape: Shape, offered: Pool) -> Recursion[Plan]:
        if known := self._plans.get((shape, offered)):
            return known
        if cost := self.target.cost(shape):
            leaf = Plan(shape, Pool(), cost, settled=True)
            plan = self._plans[shape, offered] = self._plans.setdefault((shape, Pool()), leaf)
            return plan
        rules = self.book.likely_for(shape)
        unguessed = [rule for rule in rules if "uniform" not in rule.hints]
        asked = [rewrite.needs.size for rewrite in self.book.rewrites(unguessed, shape, Pool())]
        pool = offered.capped(max([2 * shape.width + 2, *asked]))
        if not any(rule.ancillas for rule in unguessed):
            pool = pool.rounded(len(shape.tests) - 2 + shape.action.width - 1)
        if known := self._plans.get((shape, pool)):
            self._plans[shape, offered] = known
            return known
        plan = self._plans[shape, offered] = self._plans[shape, pool] = Plan(shape, pool)
        if len(self._path) > limits.RULE_DEPTH.most:
            raise self._endless()
        self._path[plan], patience = "", self._patience
        beaten: dict[str, str] = {}
        rewrites = self.book.rewrites(unguessed, shape, pool)
        late = [rewrite for rewrite in rewrites if rewrite.at_least or rewrite.is_last_resort]
        for rewrite in rewrites:
            if rewrite not in late:  # One by one, so that a `beats` line can spare the others.
                yield from self._compete(plan, [rewrite], beaten)
        action = shape.action
        is_block = isinstance(action.macro, Block)
        if is_block:  # Gate by gate comes first, so that slower rules know what they must beat.
            yield from self._compete(plan, [self.book.unfolding(shape)], beaten)
        yield from self._try_hinted(plan, [rule for rule in rules if "uniform" in rule.hints], late, beaten)
        if action.macro and not is_block:
            is_native = self.book.fits_entanglers and plan.cost and plan.cost.two_qudit == 1
            if not plan.choice or (action.width <= _WIDEST_BODY_TO_COMPARE and not is_native):
                yield from self._compete(plan, [self.book.unfolding(shape)], beaten)
        del self._path[plan]
        self._patience = patience
        self._settle(plan)
        return plan

    def _try_hinted(
        self, plan: Plan, rules: Sequence[Rule], late: list[Rewrite], beaten: dict[str, str]
    ) -> Recursion[None]:
        """Those that are likely to win, and the others only if the gate cannot be built without them."""
        shape, likely = plan.shape, rules
        cut_off = self.book.fits_entanglers and shape.tests and shape.width > 2 and self._is_cut_off(shape)
        if cut_off or (not self._thorough and (yield from self._renamed(plan, rules, beaten))):
            rules = likely = []
        elif not self._thorough:
            likely = yield from self._shortlist(plan, rules)
        for chosen, is_last in ((likely, self._thorough), (rules, True)):
            tried = {candidate.rewrite for candidate in plan.candidates}
            offered = [*late, *self.book.rewrites(chosen, shape, plan.pool)]
            rewrites = [r for r in offered if r not in tried and (is_last or not r.is_last_resort)]
            yield from self._compete(plan, [rewrite for rewrite in rewrites if not rewrite.at_least], beaten)
            yield from self._try_slow(plan, [rewrite for rewrite in rewrites if rewrite.at_least], beaten)
            if plan.choice:
                return

    def _is_cut_off(self, shape: Shape) -> bool:
        """Whether no native gate joins its wires of some dimension to the others."""
        dims = tuple(set(shape.dims))
        joined = {dim for gate in self.gate_set.entanglers(dims) if len(set(gate.dims)) > 1 for dim in gate.dims}
        return len(dims) > 1 and len(joined) < len(dims)

    def _renamed(self, plan: Plan, rules: Sequence[Rule], beaten: dict[str, str]) -> Recursion[bool]:
        """Whether the gate is another with its levels renamed, which then needs no search of its own."""
        for rule in rules if len(plan.shape.tests) > 1 or self._swaps_in(plan.shape) == 1 else ():
            rewrites = self.book.rewrites([rule], plan.shape, plan.pool) if rule.may_only_rename else []
            if renames := [rewrite for rewrite in rewrites if rewrite.has_answer and rewrite.only_renames]:
                yield from self._compete(plan, renames, beaten)
                if any(candidate.cost is not None for candidate in plan.candidates[-len(renames) :]):
                    return True
        return False

    def _shortlist(self, plan: Plan, rules: Sequence[Rule]) -> Recursion[Sequence[Rule]]:
        rules = [rule for rule in rules if self.book.could_have_ancillas(rule, plan.pool)]
        if kin := guesses.kin_of(plan.shape):
            first = self._first_of_kin.setdefault((kin, plan.pool), plan)
            if first.settled and first.choice:
                return [rule for rule in rules if rule is first.choice.rewrite.rule]
        if model := guesses.model_of(plan.shape, plan.pool):
            small = yield self._plan(model.shape, model.pool)
            yield from self._cost_runners_up(small)
            return guesses.near_the_best(rules, small, model.faithful)
        is_controlled = plan.shape.tests or plan.shape.action.sources
        if self.book.fits_entanglers and plan.shape.width == 2 and is_controlled:
            return [rule for rule in rules if "native" in rule.hints]
        return rules

    def _try_slow(self, plan: Plan, rewrites: Sequence[Rewrite], beaten: dict[str, str]) -> Recursion[None]:
        """Each is worked out only if it could be cheaper than what has been found."""
        each, own = 1, [rewrite for rewrite in rewrites if "native" in rewrite.hints]
        if len(own) < len(rewrites) and self.book.fits_entanglers and plan.shape.action.width > 1:
            # The other rules count controlled gates, and each of those takes several entanglers.
            each = (yield from self._unit(plan.shape.action.dim)).two_qudit or 1
        floors = {r: r.at_least * (1 if r in own else each) for r in rewrites}
        in_full = self._thorough and plan.shape.action.permutes_levels  # Those are never slow.
        for rewrite in sorted(floors, key=floors.__getitem__):
            if plan.cost and plan.cost.two_qudit <= floors[rewrite] and not in_full:
                plan.candidates.append(Candidate(rewrite, plan.pool.after(rewrite.needs), too_dear=True))
            else:
                yield from self._compete(plan, [rewrite], beaten)

    def _compete(self, plan: Plan, rewrites: Sequence[Rewrite], beaten: dict[str, str]) -> Recursion[None]:
        """Those that promise most go first, so that the others can be dropped early."""
        candidates = [
            Candidate(rewrite, plan.pool.after(rewrite.needs), beaten_by=beaten.get(rewrite.name))
            for rewrite in rewrites
        ]
        plan.candidates += candidates
        open_ones = []
        for candidate in candidates:
            if candidate.spare is not None and candidate.beaten_by is None and candidate.rewrite.has_answer:
                self._path[plan] = candidate.rewrite.name
                costs = yield from self._floors(plan, candidate.rewrite.allocator, candidate.spare)
                wide = max([demand.shape.width for demand in costs], default=0)
                promise = (wide > 3 and not self._is_large(plan.shape), list_cost(candidate.rewrite.allocator, costs))
                open_ones.append((promise, candidate, candidate.spare, costs))
        for _, candidate, spare, costs in sorted(open_ones, key=lambda item: item[0]):
            self._path[plan] = candidate.rewrite.name
            yield from self._try(plan, candidate, spare, costs)
            if plan.consider(candidate):
                self._patience = min(self._patience, len(self._plans) + guesses.patience(plan.shape))
        for candidate in candidates if not self._thorough and plan.cost is not None else ():
            if candidate.too_dear or candidate.beaten_by or candidate.cost is not None:
                for name in candidate.rewrite.beats:
                    beaten.setdefault(name, candidate.rewrite.name)

    def _cost_runners_up(self, model: Plan, slack: float = guesses.SLACK) -> Recursion[None]:
        """A rule that loses narrowly on a model may win on the gate itself."""
        patience, self._patience = self._patience, min(self._patience, len(self._plans) + guesses.patience(model.shape))
        for candidate in model.candidates:
            is_far = model.cost and candidate.rewrite.at_least > slack * model.cost.two_qudit
            if candidate.too_dear and candidate.spare is not None and model not in self._path and not is_far:
                candidate.too_dear = False
                if not candidate.rewrite.has_answer:
                    continue
                costs = yield from self._floors(model, candidate.rewrite.allocator, candidate.spare)
                yield from self._try(model, candidate, candidate.spare, costs, slack)
        self._patience = patience

    def _floors(self, plan: Plan, allocator: Allocator, spare: Pool) -> Recursion[dict[Demand, Cost]]:
        """The least that each gate of a body can cost. A gate on two wires is planned at once, and shared by many."""
        costs = {}
        for demand in allocator.counted:
            key = (demand.shape, demand.pool(spare))
            part = self._plans.get(key)
            if part is None and (swaps := self._swaps_in(demand.shape)):
                unit = yield from self._unit(demand.shape.action.dim)
                costs[demand] = total_cost([(unit._replace(total=0), swaps)])
                continue
            if part is None and plan.shape.width > 2 >= demand.shape.width and demand.shape.action.width == 1:
                part = yield self._plan(*key)
            if part and part.settled and part.cost:
                costs[demand] = part.cost
            elif demand.shape.width > 2:
                unit = yield from self._unit(demand.shape.action.dim)
                costs[demand] = guesses.floor(*key, unit, self._is_large(demand.shape))
            else:
                costs[demand] = Cost()
        return costs

    def _swaps_in(self, shape: Shape) -> int:
        """At large d, controlled permutations are too many to plan before they are needed."""
        return guesses.controlled_swaps(shape) if shape.width == 2 and self._is_large(shape) else 0

    def _is_large(self, shape: Shape) -> bool:
        """Whether its cost may be guessed from its swaps of levels, which holds for uniform rules in G-gates."""
        dim = shape.action.dim
        if dim <= _LARGEST_DIM_PLANNED or shape.held or self._thorough or self.book.fits_entanglers:
            return False
        if shape not in self._large:
            shapes = (shape, shape_with(add_constant(dim, 1), (((0,), dim, ()),)))
            self._large[shape] = all("uniform" in rule.hints for each in shapes for rule in self.book.likely_for(each))
        return self._large[shape]

    def _unit(self, dim: int) -> Recursion[Cost]:
        """What the cheapest controlled gate costs."""
        if dim not in self._units:
            self._units[dim], costs = Cost(), []
            for action in (swap_levels(dim, 0, 1), add_constant(dim, 1)):
                plan = yield self._plan(shape_with(action, (((0,), dim, ()),)), Pool())
                costs.append(plan.cost or Cost())
            self._units[dim] = min(costs)
        return self._units[dim]

    def _try(
        self, plan: Plan, candidate: Candidate, spare: Pool, costs: dict[Demand, Cost], slack: float = 1
    ) -> Recursion[None]:
        allocator, parts = candidate.rewrite.allocator, {}
        check = True
        for demand in sorted(costs, key=lambda demand: -demand.shape.width):
            pool = demand.pool(spare)
            part = self._plans.get((demand.shape, pool))
            tired = part is None and plan.cost is not None and len(self._plans) > self._patience
            if not self._thorough and (
                tired or ((check or part is None) and self._is_hopeless(plan, allocator, costs, slack))
            ):
                candidate.too_dear = True
                return
            if demand.shape is plan.shape and part is None and candidate.rewrite.ancillas:
                return  # The same gate with fewer ancillas costs no less.
            check = False
            parts[demand] = part = part or (yield self._plan(demand.shape, pool))
            if part in self._path:
                self._loop_heads.add(part)
            if part.settled and part.cost is None:
                candidate.blocked_by = part
                return
            if part.settled and part.cost:
                costs[demand] = part.cost
        candidate.parts = ListPlan(allocator, parts)

    def _is_hopeless(self, plan: Plan, allocator: Allocator, costs: dict[Demand, Cost], slack: float) -> bool:
        if plan.cost is None or len(costs) > 64:  # Adding up so many again and again would take longer.
            return False
        first = 0 if self.target.measure is Measure.DEPTH else 1
        return list_cost(allocator, costs)[first] > slack * plan.cost[first]

    def _settle(self, plan: Plan) -> None:
        """Plans that lead back to one still being worked on wait for it, and then improve each other."""
        self._loop_heads.discard(plan)
        if all(candidate.is_settled for candidate in plan.candidates):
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
