"""From plans to the steps of a derivation: bodies are cleaned up, and their gates get real ancillas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise

from qudit_dsl.circuit.derivation import Step, Use
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.rewrite.cleanup import Cleaner
from qudit_dsl.rewrite.lending import Pool, Supply, demands, last_wide
from qudit_dsl.rewrite.planning import Plan, Planner
from qudit_dsl.rewrite.shapes import places_of
from qudit_dsl.rewrite.targets import Cost, total_cost
from qudit_dsl.rewrite.zeros import ZeroTracker


def cost_of(plans: Sequence[Plan]) -> Cost | None:
    counted = Counter(plans)
    if any(plan.cost is None for plan in counted):
        return None
    return total_cost((plan.cost, times) for plan, times in counted.items() if plan.cost)


def is_cheaper(new: Sequence[Plan], old: Sequence[Plan]) -> bool:
    new_cost, old_cost = cost_of(new), cost_of(old)
    return new_cost is not None and (old_cost is None or new_cost < old_cost)


class Builder:
    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self.cleaner = Cleaner(planner.book.cleanups)
        self._steps: dict[Plan, Step] = {}
        self._small_bodies: dict[Step, list[Gate] | None] = {}

    def step(self, plan: Plan) -> Step:
        return self._steps.get(plan) or run_deep(self._build(plan))

    def _build(self, plan: Plan) -> Recursion[Step]:
        if plan.choice is None:
            step = self._steps[plan] = Step("", plan.shape, (), None, dims=(plan.shape.action.dim,) * plan.shape.width)
            return step
        rewrite, spare = plan.choice.rewrite, plan.choice.spare or Supply()
        width = plan.shape.width + len(rewrite.ancillas)

        def plans_of(body: Sequence[Gate]) -> list[Plan]:
            asked = list(demands(body, rewrite.zeros))
            plans = {d: self.planner.plan(d.shape, d.supply(width, spare)) for d in dict.fromkeys(asked)}
            return list(map(plans.__getitem__, asked))

        # A change must lower the cost. Clean-up could merge a body back into the very gate that it expands,
        # and opening may hide that a wire is clean.
        gates: Sequence[Gate] = rewrite.body
        plans = plans_of(gates)
        shorter, edits = self.cleaner.clean(gates)
        if edits and is_cheaper(shorter_plans := plans_of(shorter), plans):
            gates, plans = shorter, shorter_plans
        yield from self._build_all(plans)
        if self.cleaner.rules and len(opened := self._opened(gates, plans)) > len(gates):
            flatter = self.cleaner.clean(opened)[0]
            if is_cheaper(flatter_plans := plans_of(flatter), plans):
                gates, plans = flatter, flatter_plans
                yield from self._build_all(plans)
        uses, extras = _place(gates, [self._steps[part] for part in plans], rewrite.zeros, width, spare)
        span = rewrite.rule.span if rewrite.rule else None
        step = Step(
            rewrite.name,
            plan.shape,
            rewrite.ancillas + extras,
            uses,
            rewrite.wire_names,
            span,
            (plan.shape.action.dim,) * (width + len(extras)),
        )
        self._steps[plan] = step
        return step

    def _build_all(self, plans: Sequence[Plan]) -> Recursion[None]:
        for plan in dict.fromkeys(plans):
            if plan not in self._steps:
                yield self._build(plan)

    def _opened(self, gates: Sequence[Gate], plans: Sequence[Plan]) -> list[Gate]:
        """The body with its gates on one or two wires written out, so that their outer swaps can meet."""
        bodies = {}
        for gate, plan in set(zip(gates, plans)):
            body, places = self._small_body(self._steps[plan]), places_of(gate)
            bodies[gate, plan] = [gate] if body is None else [inner.moved(places) for inner in body]
        return list(chain.from_iterable(map(bodies.__getitem__, zip(gates, plans))))

    def _small_body(self, step: Step) -> list[Gate] | None:
        if step.body is None or step.width > 2:
            return None
        if step not in self._small_bodies:
            gates = [
                gate.moved(use.wires) for use in step.body for gate in self._small_body(use.step) or [use.step.gate]
            ]
            # New unitaries would put a wide body beyond permutation evaluation.
            plain = all(gate.action is step.gate.action or not isinstance(gate.action, Unitary) for gate in gates)
            self._small_bodies[step] = gates if plain else None
        return self._small_bodies[step]


def _place(
    gates: Sequence[Gate], steps: Sequence[Step], zeros: Sequence[int], width: int, spare: Supply
) -> tuple[list[Use], tuple[Kind, ...]]:
    """The uses of a body on `width` wires, and the kinds of the spare wires that they turn out to need."""
    clean, borrowed, burnable, garbage = (range(*ends) for ends in pairwise(accumulate(spare, initial=width)))
    tracker = ZeroTracker(zeros)
    burner = last_wide(gates)
    roles: dict[int, set[Kind]] = {}
    uses = []
    plain = {(gate, step): Use(step, places_of(gate)) for gate, step in set(zip(gates, steps))}
    for place, (gate, step) in enumerate(zip(gates, steps)):
        use = plain[gate, step]
        if step.ancillas:
            pool = Pool(
                [tracker.zeros, clean, burnable if place < burner else ()],
                [range(width), borrowed],
                [burnable if place == burner else ()],
                [garbage, burnable if place > burner else ()],
            )
            lent = pool.lend(step.ancillas, use.wires)
            for wire, kind in zip(lent, step.ancillas):
                if wire >= width:
                    roles.setdefault(wire, set()).add(kind)
            use = Use(step, use.wires + lent)
        uses.append(use)
        if zeros:
            tracker.apply(gate)
    if roles:
        numbers = {wire: number for number, wire in enumerate(sorted(roles), width)}
        uses = [
            Use(use.step, tuple([numbers.get(wire, wire) for wire in use.wires])) if use.step.ancillas else use
            for use in uses
        ]
    return uses, tuple(_weakest_kind(roles[wire]) for wire in sorted(roles))


def _weakest_kind(roles: set[Kind]) -> Kind:
    if any(kind.starts_at_zero for kind in roles):
        return Kind.BURNABLE if any(kind.ends_anywhere for kind in roles) else Kind.CLEAN
    return Kind.GARBAGE if Kind.GARBAGE in roles else Kind.BORROWED
