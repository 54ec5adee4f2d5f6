"""The time and memory that a proof may take, and the rounding that it may allow."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any, NamedTuple

from qudit_dsl.limits import PROOF_MEGABYTES, PROOF_SECONDS, PROOF_TOLERANCE

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Budget(NamedTuple):
    """Past the time or the memory, the verdict is undecided. Past the tolerance, it is refuted."""

    seconds: float = PROOF_SECONDS
    megabytes: int = PROOF_MEGABYTES
    tolerance: float = PROOF_TOLERANCE
    """How far two amplitudes may differ in floating point."""


DEFAULT_BUDGET = Budget()


class Undecided(Exception):
    """The checker gives up. The arguments are the reason, then the notes."""


class Effort:
    """What one proof has left of its budget, and the macro meanings that it has worked out."""

    def __init__(self, budget: Budget, executor: Executor | None = None) -> None:
        self.budget = budget
        self.executor = executor
        self.tolerance = budget.tolerance
        self.deadline = time.time() + budget.seconds
        self.meanings: dict[Any, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "executor": None, "meanings": {}}

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.time()

    @property
    def bytes(self) -> int:
        return int(self.budget.megabytes * 2**20)

    def share(self, seconds: float) -> Effort:
        """For an attempt that may fail. It leaves at least half of the time."""
        return Effort(self.budget._replace(seconds=min(seconds, self.seconds_left / 2)), self.executor)

    def tick(self) -> None:
        if time.time() >= self.deadline:
            raise self.out_of_time()

    def reserve(self, size: int) -> None:
        if size > self.bytes:
            raise self.out_of_memory()

    def out_of_time(self) -> Undecided:
        return Undecided(
            f"the proof needs more than {self.budget.seconds:g} s",
            "Allow more time with `--seconds` (in Python, `seconds=`).",
        )

    def out_of_memory(self) -> Undecided:
        return Undecided(
            f"the proof needs more than {self.budget.megabytes:,} MB",
            "Allow more memory with `--memory` (in Python, `memory=`).",
        )
