"""The time and memory that a proof may take, and the rounding that it may allow.

An attempt that may fail is given an amount of work, which is counted and not timed. So a verdict is the same however
busy the machine is. Only the user's own limit reads the clock, and it ends the whole proof.
"""

from __future__ import annotations

import time
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from qudit_dsl.limits import PROOF_MEGABYTES, PROOF_SECONDS
from qudit_dsl.thresholds import TOLERANCE

if TYPE_CHECKING:
    from concurrent.futures import Executor

SECOND = 1e6
"""About the work that one core does in a second. Each loop states its own cost in these units."""


class Budget(NamedTuple):
    """Past the time or the memory, the verdict is undecided. Past the tolerance, it is refuted."""

    seconds: float = PROOF_SECONDS
    megabytes: int = PROOF_MEGABYTES
    tolerance: float = TOLERANCE
    """How far two amplitudes may differ in floating point."""
    work: float = inf
    """For a caller that only wants a quick answer."""


DEFAULT_BUDGET = Budget()


class Undecided(Exception):
    """A method gives up, and another may be tried. The arguments are the reason, then the notes."""


class OutOfTime(Exception):
    """It is no `Undecided`, so that no other method takes over because of the clock."""


class Effort:
    """What one proof has left of its budget, and the macro meanings that it has worked out."""

    def __init__(self, budget: Budget, executor: Executor | None = None) -> None:
        self.budget = budget
        self.executor = executor
        self.tolerance = budget.tolerance
        self.deadline = time.time() + budget.seconds
        self.meanings: dict[Any, Any] = {}
        self._spent, self._most = [0.0], budget.work  # A list, since every share adds to the same count.

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "executor": None, "meanings": {}}

    @property
    def spent(self) -> float:
        return self._spent[0]

    @property
    def is_spent(self) -> bool:
        return self.spent > self._most

    @property
    def bytes(self) -> int:
        return int(self.budget.megabytes * 2**20)

    def share(self, work: float = inf, tolerance: float | None = None) -> Effort:
        """For an attempt that gives up after this much work."""
        share = object.__new__(Effort)
        vars(share).update(vars(self))
        share._most, share.tolerance = min(self._most, self.spent + work), tolerance or self.tolerance
        return share

    def tick(self, work: float = 4) -> None:
        """Before a step that takes about this much work."""
        if time.time() >= self.deadline:
            raise self.out_of_time()
        self._spent[0] += work
        if self._spent[0] > self._most:
            raise Undecided("no method decides this within its share of the work")

    def reserve(self, size: int) -> None:
        if size > self.bytes:
            raise self.out_of_memory()

    def out_of_time(self) -> OutOfTime:
        return OutOfTime(
            f"the proof needs more than {self.budget.seconds:g} s",
            "Allow more time with `--seconds` (in Python, `seconds=`).",
        )

    def out_of_memory(self) -> Undecided:
        return Undecided(
            f"the proof needs more than {self.budget.megabytes:,} MB",
            "Allow more memory with `--memory` (in Python, `memory=`).",
        )
