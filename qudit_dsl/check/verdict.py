"""What the checker answers, and how an answer reads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from itertools import groupby
from typing import Literal, NamedTuple

from qudit_dsl.check.budget import Effort, OutOfTime, Undecided
from qudit_dsl.errors import RefutedError, Span, UndecidedError, counted
from qudit_dsl.limits import PROOF_TOLERANCE

State = tuple[int, ...]
Output = Mapping[State, complex]
Outcome = Literal["proved", "checked", "refuted", "undecided"]

_SHOWN_WIRES = 12
_SHOWN_TERMS = 4


class Method(StrEnum):
    """Where several serve one proof, the last of them names it."""

    SAME_GATES = "comparing gates"
    BITS = "exhaustive evaluation"
    DIAGRAMS = "decision diagrams"
    CASES = "cases of the first control that fails"
    COUNTING = "counting the powers of a unitary"
    PATHS = "comparing paths through the same unitaries"
    PHASES = "adding up the phases along each path"
    CLIFFORDS = "following Paulis through Cliffords"
    LOCKSTEP = "running both in step"
    EXACT = "exact arithmetic"
    FLOATS = "floating point"

    @property
    def outcome(self) -> Outcome:
        return "checked" if self is Method.FLOATS else "proved"


_METHODS = tuple(Method)


class Equal(NamedTuple):
    """How two circuits were shown equal.

    `error` bounds the distance between their outputs for any state of allowed inputs, on these wires and any
    others. Unitary gates keep distances, so the errors of the parts of a circuit add up to a bound for the whole.
    """

    method: Method
    error: float = 0.0


class Apart(NamedTuple):
    """An input on which two circuits differ, and the inner product of their outputs, the right side's first."""

    input: State
    overlap: complex


def together(parts: Sequence[Equal]) -> Equal:
    if len(parts) == 1:
        return parts[0]
    method = max({Method.SAME_GATES, *[part.method for part in parts]}, key=_METHODS.index)
    return Equal(method, sum(part.error for part in parts))


def either(parts: Sequence[Equal]) -> Equal:
    """For parts that cover different inputs, and whose outputs cannot overlap."""
    return together(parts)._replace(error=max(part.error for part in parts))


class Counterexample(NamedTuple):
    """An input on which two circuits differ. `wire` is None if only their amplitudes do."""

    names: Sequence[str]
    input: State
    left: Output
    right: Output
    wire: int | None
    labels: tuple[str, str] = ("left", "right")
    distance: float | None = None
    """Where there are amplitudes: the most by which one differs on this input."""
    advice: str = ""
    overlap: complex | None = None
    """Where the outputs have too many amplitudes to list, they are empty, and this is their inner product."""
    values: Mapping[str, float] | None = None
    """Of the open parameters."""
    outcome: Mapping[str, int] | None = None
    """Where the circuits measure: the outcome that differs. The outputs are states that it leaves."""
    told: Sequence[str] = ()
    """The lines that say so, in place of the usual ones."""

    def lines(self) -> list[str]:
        if self.told:
            return [*self.told, *filter(None, [self.advice])]
        margin = max(map(len, ("input", *self.labels))) + 2
        lines = ["input:".ljust(margin) + self.input_text(self.input)]
        if self.overlap is not None:
            lines.append(f"The outputs are too long to list. Their overlap is {_number_text(self.overlap)}, and not 1.")
            return lines + [self.advice] * bool(self.advice)
        if self.values:
            lines.append("with:".ljust(margin) + " ".join(f"{name}={value}" for name, value in self.values.items()))
        for label, output in zip(self.labels, (self.left, self.right)):
            lines.append(f"{label}:".ljust(margin) + self.output_text(output))
        lines.append(self._difference_text())
        if self.distance is not None:
            lines.append(f"The distance is {self.distance:.3g}: the most by which an amplitude differs on this input.")
        return lines + [self.advice] * bool(self.advice)

    def _difference_text(self) -> str:
        if self.wire is None:
            return "They differ in their amplitudes."
        ends = [{state[self.wire] for state in output} for output in (self.left, self.right)]
        levels = f": {min(ends[0])} against {min(ends[1])}" if len(ends[0]) == len(ends[1]) == 1 else ""
        return f"They differ on wire {self.names[self.wire]}{levels}."

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def input_text(self, state: State) -> str:
        return self._levels_text(state, range(len(state)))

    def output_text(self, output: Output) -> str:
        if list(output.values()) == [1]:
            return self._state_text(next(iter(output)))
        # The terms that differ most come first, since only a few are shown.
        states = sorted(output, key=lambda s: (-round(abs(self.left.get(s, 0) - self.right.get(s, 0)), 9), s))
        terms = [f"({_number_text(output[s])}) |{self._state_text(s)}>" for s in states[:_SHOWN_TERMS]]
        hidden = len(states) - len(terms)
        return " + ".join(terms + [counted(hidden, "more term")] * (hidden > 0))

    def _state_text(self, state: State) -> str:
        if len(state) <= _SHOWN_WIRES:
            return self._levels_text(state, range(len(state)))
        changed = [wire for wire, level in enumerate(state) if level != self.input[wire]]
        return f"the input, but {self._levels_text(state, changed)}" if changed else "the input"

    def _levels_text(self, state: State, wires: Iterable[int]) -> str:
        """`x[0:40]=0 t=1`: in a wide state, neighbours in a register that share a level are one slice."""

        def run_of(item: tuple[int, int]) -> tuple[object, ...]:
            place, wire = item
            register, bracket, _ = self.names[wire].partition("[")
            return (register, state[wire], wire - place) if bracket and len(state) > _SHOWN_WIRES else (wire,)

        parts = []
        for _, items in groupby(enumerate(wires), key=run_of):
            first, *rest = (wire for _, wire in items)
            name = self.names[first]
            index = name.partition("[")[2][:-1]
            if rest and index.isdecimal():
                name = f"{name[:-1]}:{int(index) + len(rest) + 1}]"
            elif rest:
                name = f"{name}…{self.names[rest[-1]]}"
            parts.append(f"{name}={state[first]}")
        return " ".join(parts)


def _number_text(number: complex) -> str:
    real, imaginary = round(number.real, 11) + 0.0, round(number.imag, 11) + 0.0
    return f"{real:.11g}{imaginary:+.11g}i" if imaginary else f"{real:.11g}"


class Verdict:
    """True only if the circuits are equal. `str` names the method and the scope."""

    __slots__ = ("_notes", "_reason", "counterexample", "error", "order", "outcome", "span", "tolerance")

    def __init__(
        self,
        outcome: Outcome,
        reason: str,
        notes: Iterable[str] = (),
        counterexample: Counterexample | None = None,
        span: Span | None = None,
        tolerance: float = PROOF_TOLERANCE,
    ) -> None:
        self.outcome = outcome
        self.tolerance = tolerance
        self.counterexample = counterexample
        self.span = span
        self.error = 0.0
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

    def noting(self, note: str, order: dict[str, str] | None = None) -> Verdict:
        self._notes, self.order = (*self._notes, note), order
        return self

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


class Refuted(Exception):
    """Ends a proof with the verdict that it was wrong."""

    def __init__(
        self,
        reason: str,
        counterexample: Counterexample | None = None,
        span: Span | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        super().__init__(reason)
        self.verdict = Verdict("refuted", reason, notes, counterexample, span)


def verdict_of(proof: Callable[[Effort], Verdict], effort: Effort) -> Verdict:
    """The proof's verdict, however it ends, with the tolerance that it was given."""
    try:
        verdict = proof(effort)
    except Refuted as refuted:
        verdict = refuted.verdict
    except (Undecided, OutOfTime, MemoryError) as error:
        reason, *notes = (effort.out_of_memory() if isinstance(error, MemoryError) else error).args
        verdict = Verdict("undecided", reason, notes)
    verdict.tolerance = effort.tolerance
    return verdict
