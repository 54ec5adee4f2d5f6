"""What a tactic is given, and what it may answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from math import inf, log2, prod
from typing import NamedTuple

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.columns import fits, has_exact_matrix, live_wires
from qudit_dsl.check.kernel.diagrams import Attempt
from qudit_dsl.check.kernel.inputs import Problem, State
from qudit_dsl.check.kernel.linear_form import unitaries_in
from qudit_dsl.check.kernel.theorems import Claim, Disproof, Prove, Theorem
from qudit_dsl.check.tactics.variable_orders import attempts
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.measuring import any_classical

MOST_EXACT_WORK = 1 << 24
LITTLE_WORK = 1 << 20


class Goal:
    """A claim, and what is known of it. Each fact is worked out when a tactic first asks."""

    def __init__(self, claim: Claim, prove: Prove, as_programs: Prove | None, effort: Effort) -> None:
        """`prove` is for premises. `as_programs` is for whole programs, and None unless the claim is about such."""
        self.claim, self.prove, self.as_programs, self._effort = claim, prove, as_programs, effort
        self.likely: list[State] = []
        """Inputs on which an earlier tactic saw some difference."""

    @cached_property
    def problem(self) -> Problem:
        return self.claim.problem(self._effort)

    @cached_property
    def measures(self) -> bool:
        return self.claim.as_channels and any(map(any_classical, self.claim.gates))

    @cached_property
    def inputs(self) -> float:
        return float(2 ** min(sum(map(log2, map(len, self.problem.domains))), 200))

    @property
    def length(self) -> int:
        return len(self.problem.left) + len(self.problem.right)

    @cached_property
    def attempts(self) -> Iterator[Attempt]:
        """One list for all the tactics, so that each goes on where the last one stopped."""
        return attempts(self.problem, self._effort)

    @cached_property
    def unitaries(self) -> list[Action]:
        return [gate.action for gate in unitaries_in([*self.problem.left, *self.problem.right])]

    @cached_property
    def has_unknowns(self) -> bool:
        """Whether a gate has no matrix."""
        return any(not action.has_matrix for action in set(self.unitaries))

    @cached_property
    def entries(self) -> float:
        """Of each side's matrix, or infinity if that is too large to hold."""
        dims, domains = self.problem.dims, self.problem.domains
        return prod(dims[w] * len(domains[w]) for w in live_wires(self.problem)) if fits(self.problem) else inf

    @property
    def is_quick(self) -> bool:
        """Whether the matrices take so little time that no other method is worth a try."""
        return self.entries * self.length <= LITTLE_WORK

    @cached_property
    def is_exact(self) -> bool:
        is_affordable = self.entries * len(self.unitaries) <= MOST_EXACT_WORK
        return is_affordable and all(map(has_exact_matrix, set(self.unitaries)))

    @cached_property
    def suits_miter(self) -> bool:
        from qudit_dsl.check.extensions.miter import has_small_gates  # Few claims need it.

        return has_small_gates(self.problem)


Proposal = Theorem | Disproof | Iterable[State] | None
"""A theorem or a disproof, which should be of the claim; or inputs that are worth running; or nothing."""


class Tactic(NamedTuple):
    name: str
    when: Callable[[Goal], object]
    run: Callable[[Goal, Effort], Proposal]
    work: float = inf
    """Past this it gives up, and the next is tried."""
