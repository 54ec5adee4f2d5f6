"""What the checker answers. Every verdict that is true starts in `passed`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

from qudit_dsl.check.kernel.ancillas import Stray
from qudit_dsl.check.kernel.budget import Effort, OutOfTime, Undecided
from qudit_dsl.check.kernel.theorems import Claim, Method, Refuted, Theorem, premise
from qudit_dsl.check.report.confirming import example_of_stray
from qudit_dsl.check.report.counterexamples import Counterexample
from qudit_dsl.check.report.wording import names_of
from qudit_dsl.errors import RefutedError, Span, UndecidedError
from qudit_dsl.thresholds import TOLERANCE

Outcome = Literal["proved", "checked", "refuted", "undecided"]

_EXTENSIONS, [_ROUNDING] = names_of(Method.EXTENSIONS), names_of(Method.FLOATS)


class Verdict:
    """True only if the circuits are equal. `str` names the method and the scope."""

    __slots__ = ("_notes", "_reason", "counterexample", "methods", "order", "outcome", "span", "tolerance")

    def __init__(
        self,
        outcome: Outcome,
        reason: str,
        notes: Iterable[str] = (),
        counterexample: Counterexample | None = None,
        span: Span | None = None,
        tolerance: float = TOLERANCE,
    ) -> None:
        self.outcome = outcome
        self.tolerance = tolerance
        self.counterexample = counterexample
        self.span = span
        self.methods: list[str] = []
        """What a true verdict used: rules of inference, evaluators and extensions."""
        self.order: dict[str, str] | None = None
        """Up to order: the wire of the second circuit on which each of the first ends."""
        self._reason = reason
        self._notes = tuple(notes)

    def __bool__(self) -> bool:
        return self.outcome in ("proved", "checked")

    @property
    def exit_code(self) -> int:
        return 0 if self else 1 if self.outcome == "refuted" else 3

    @property
    def notes(self) -> list[str]:
        """The details: the counterexample, or the way to get a decision."""
        return [*(self.counterexample.lines() if self.counterexample else ()), *self._notes]

    def require(self) -> None:
        """Raise RefutedError or UndecidedError, unless the verdict is true."""
        if not self:
            error = RefutedError if self.outcome == "refuted" else UndecidedError
            raise error(self._headline(), self.notes, self.span)

    def _headline(self) -> str:
        outcome = f"checked to {self.tolerance}" if self.outcome == "checked" else self.outcome
        return f"{outcome}: {self._reason}"

    def __str__(self) -> str:
        return "\n  ".join([self._headline(), *self.notes])

    def __repr__(self) -> str:
        return f"<Verdict {self._headline()}>"


def passed(theorem: Theorem, asked: Claim, effort: Effort, reason: str, notes: Iterable[str] = ()) -> Verdict:
    """Raises Undecided unless the theorem covers what was asked."""
    methods = premise(asked, lambda *_: theorem, effort).equal.methods
    verdict = _true(names_of(methods), reason, notes, effort.tolerance)
    if theorem.order:
        verdict.order = {wire.name: asked.wires[end].name for wire, end in zip(asked.wires, theorem.order)}
    return verdict


def all_of(verdicts: Sequence[Verdict], reason: str, notes: Iterable[str], tolerance: float) -> Verdict:
    """One verdict for many claims, such as the instances of a rule: the first that is not true, or else a true one."""
    for verdict in verdicts:
        if not verdict:
            return verdict
    used = {name for verdict in verdicts for name in verdict.methods}
    return _true([name for name in names_of(~Method(0)) if name in used], reason, notes, tolerance)


def _true(methods: Sequence[str], reason: str, notes: Iterable[str], tolerance: float) -> Verdict:
    beyond = [name for name in methods if name in _EXTENSIONS]
    notes = [*notes, *[f"Beyond the kernel, that rests on: {', '.join(beyond)}."] * bool(beyond)]
    verdict = Verdict("checked" if _ROUNDING in methods else "proved", reason, notes, tolerance=tolerance)
    verdict.methods = list(methods)
    return verdict


Proof = Callable[[Effort], Verdict]


def verdict_of(proof: Proof, effort: Effort) -> Verdict:
    """The proof's verdict, however it ends, with the tolerance that it was given."""
    try:
        try:
            verdict = proof(effort)
        except Refuted as refuted:
            example = refuted.example
            example = example_of_stray(example, effort) if isinstance(example, Stray) else example
            verdict = Verdict("refuted", refuted.reason, refuted.notes, example, refuted.span)
    except (Undecided, OutOfTime, MemoryError) as error:
        reason, *notes = (effort.out_of_memory() if isinstance(error, MemoryError) else error).args
        verdict = Verdict("undecided", reason, notes)
    verdict.tolerance = effort.tolerance
    return verdict
