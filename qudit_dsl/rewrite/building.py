"""From plans to the steps of a derivation: bodies are cleaned up, and their gates get real ancillas."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain

from qudit_dsl.circuit.derivation import Step, Use
from qudit_dsl.circuit.from_matrix import denoised
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.native_gates import is_controlled_clock
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.circuit.shapes import Shape, shape_with
from qudit_dsl.circuit.unitaries import Matrix
from qudit_dsl.rewrite.match.rulebook import Rewrite
from qudit_dsl.rewrite.search.planning import Planner
from qudit_dsl.rewrite.search.plans import ListPlan, Plan

# A longer permutation of one wire stays whole, since clean-up would only join its swaps again, and slowly.
_MOST_MOVED = 7
ROUNDING = "rounding"


class Builder:
    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self.cleaner = planner.cleaner
        self._steps = planner.steps
        self._small_bodies: dict[Step, list[Gate] | None] = {}

    def steps(self, planned: ListPlan) -> list[Step]:
        run_deep(self._build_all(planned.by_demand.values()))
        return list(map(self._steps.__getitem__, planned.each))

    def step(self, plan: Plan) -> Step:
        run_deep(self._build_all([plan]))
        return self._steps[plan]

    def _build_all(self, plans: Iterable[Plan]) -> Recursion[None]:
        for plan in plans:
            if plan not in self._steps:
                self._steps[plan] = yield self._build(plan)

    def _build(self, plan: Plan) -> Recursion[Step]:
        shape, choice = plan.shape, plan.choice
        if choice is None or choice.parts is None or choice.spare is None:
            return self._native(shape)
        rewrite, body, spare = choice.rewrite, choice.parts, choice.spare
        dims = body.allocator.frame.dims

        def cleaned(gates: Iterable[Gate]) -> ListPlan:
            # A change must lower the cost. Clean-up could merge a body back into the very gate that it expands,
            # and inlining may hide that a wire is clean.
            if (shorter := self.cleaner.shortened(gates, dims)) is None:
                return body
            changed = self.planner.plan_list(body.allocator.instead(shorter), spare)
            return changed if changed.is_cheaper_than(body) else body

        if not _only_factors(rewrite, shape.gate):
            body = cleaned(body.allocator.gates)
        yield from self._build_all(body.by_demand.values())
        # An inlined part still leans on its promises.
        promised = any(self._steps[part].promises for part in body.by_demand.values())
        if self.cleaner.has_rules and len(inlined := self._inlined(body)) > len(body.allocator.gates):
            body = cleaned(inlined)
            yield from self._build_all(body.by_demand.values())
        uses, extras = body.allocator.uses(list(map(self._steps.__getitem__, body.each)), spare)
        sorts = [*rewrite.ancillas, *extras]
        # A wire that serves as clean may hold 0 only because of a promise.
        promised |= bool(rewrite.rule and rewrite.rule.has_promises) or any(
            step.promises or any(kind.starts_at_zero for kind in step.ancillas)
            for step in map(self._steps.__getitem__, body.by_demand.values())
        )
        return Step(
            rewrite.name,
            shape.gate,
            tuple([kind for kind, _ in sorts]),
            uses,
            rewrite.wire_names,
            rewrite.rule.span if rewrite.rule else None,
            shape.dims + tuple([dim for _, dim in sorts]),
            tuple(shape.held.items()) if promised else (),
        )

    def _native(self, shape: Shape) -> Step:
        """A matrix that the program worked out loses its rounding noise in a step, which is proved like any other."""
        gate, action = shape.gate, shape.action
        leaf = Step("", gate, (), None, dims=shape.dims)
        if type(action) is not Matrix or action.exact or is_controlled_clock(action):
            return leaf
        written = action.inverse if action.inverted else action
        rounded = Matrix(action.dims, denoised(written.matrix).tobytes(), None, action.inverted)
        if rounded is action:
            return leaf
        if self.planner.target.cost(shape_with(rounded, shape.tests)) != self.planner.target.cost(shape):
            return leaf  # The machine's own gate is known by its very numbers.
        use = Use(Step("", gate._replace(action=rounded), (), None, dims=shape.dims), gate.touched)
        step = Step(ROUNDING, gate, (), [use], dims=shape.dims)
        self._small_bodies[step] = None
        return step

    def _inlined(self, planned: ListPlan) -> list[Gate]:
        """The body with its gates on one or two wires written out, so that their outer swaps can meet."""
        gates = planned.allocator.gates
        small = {plan: self._small_body(self._steps[plan]) for plan in planned.by_demand.values()}
        if all(body is None for body in small.values()):
            return list(gates)
        plans, bodies = planned.each, {}
        for gate, plan in set(zip(gates, plans)):
            body = small[plan]
            places = gate.touched
            bodies[gate, plan] = [gate] if body is None else [inner.moved(places) for inner in body]
        return list(chain.from_iterable(map(bodies.__getitem__, zip(gates, plans))))

    def _small_body(self, step: Step) -> list[Gate] | None:
        if step.body is None or step.width > 2:
            return None
        if step.width == 1 and step.gate.action.permutes_levels and len(step.gate.action.moved) > _MOST_MOVED:
            return None
        if step not in self._small_bodies:
            gates = []
            for use in step.body:
                inner = self._small_body(use.step)
                gates += [gate.moved(use.wires) for gate in ([use.step.gate] if inner is None else inner)]
            # New unitaries would put a wide body beyond permutation evaluation.
            plain = all(gate.action is step.gate.action or not gate.action.has_amplitudes for gate in gates)
            self._small_bodies[step] = gates if plain else None
        return self._small_bodies[step]


def _only_factors(rewrite: Rewrite, gate: Gate) -> bool:
    """Whether a rule splits a permutation into others in its place, which clean-up would only join again."""
    return all(part.action.permutes_levels and part[1:] == gate[1:] for part in rewrite.allocator.gates)
