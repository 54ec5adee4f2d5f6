"""A plan: the ways to build one shape of gate with one pool of ancillas, and the cheapest of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qudit_dsl.circuit.shapes import Shape
from qudit_dsl.rewrite.ancillas.allocator import Allocator, Demand
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.match.rulebook import Rewrite
from qudit_dsl.target.costs import Cost, layers, total_cost


class ListPlan(NamedTuple):
    """A plan for each gate of a program or of a body."""

    allocator: Allocator
    by_demand: Mapping[Demand, Plan]

    @property
    def each(self) -> list[Plan]:
        return list(map(self.by_demand.__getitem__, self.allocator.demands))

    @property
    def counted(self) -> Counter[Plan]:
        counts: Counter[Plan] = Counter()
        for demand, times in self.allocator.counted.items():
            counts[self.by_demand[demand]] += times
        return counts

    @property
    def cost(self) -> Cost | None:
        costs = {demand: plan.cost for demand, plan in self.by_demand.items() if plan.cost is not None}
        return list_cost(self.allocator, costs) if len(costs) == len(self.by_demand) else None

    def is_cheaper_than(self, other: ListPlan) -> bool:
        ours, theirs = self.cost, other.cost
        return ours is not None and (theirs is None or ours < theirs)


@dataclass(eq=False)
class Candidate:
    rewrite: Rewrite
    spare: Pool | None
    """The ancillas that its body can still have, or None if it cannot have its own."""
    parts: ListPlan | None = None
    """None if it was not tried, or was dropped as too dear or at `blocked_by`."""
    blocked_by: Plan | None = None
    """A gate of its body that cannot be built."""
    too_dear: bool = False
    beaten_by: str | None = None

    @property
    def cost(self) -> Cost | None:
        return None if self.parts is None else self.parts.cost

    @property
    def is_settled(self) -> bool:
        return self.parts is None or all(part.settled for part in self.parts.by_demand.values())


@dataclass(eq=False)
class Plan:
    """With a cost but no choice, the gate is in the gate set. With no cost, it cannot be built."""

    shape: Shape
    pool: Pool
    cost: Cost | None = None
    choice: Candidate | None = None
    candidates: list[Candidate] = field(default_factory=list)
    settled: bool = False

    def consider(self, candidate: Candidate) -> bool:
        """Take it if it is cheaper. A tie goes to the rule listed first, unless that could close a loop."""
        cost = candidate.cost
        if cost is None or (self.cost is not None and cost > self.cost):
            return False
        tie = cost == self.cost and self.choice
        if tie and not (candidate.rewrite.rank < tie.rewrite.rank and candidate.is_settled):
            return False
        self.cost, self.choice = cost, candidate
        return True


def list_cost(allocator: Allocator, costs: Mapping[Demand, Cost]) -> Cost:
    deep = any(cost.depth for cost in costs.values())
    depth = layers(allocator.gates, [costs[demand].depth for demand in allocator.demands]) if deep else 0
    return total_cost(((costs[demand], times) for demand, times in allocator.counted.items()), depth)
