"""An input on which two circuits differ, and how it reads."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from qudit_dsl.check.kernel.inputs import State
from qudit_dsl.check.simulation.states import Output
from qudit_dsl.errors import counted

_SHOWN_WIRES = 12
_SHOWN_TERMS = 4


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
    """Of the symbolic parameters."""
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
