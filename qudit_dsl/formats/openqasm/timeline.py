"""The gates of a file in their order, each under the test that stood round it.

A test names the result of one measurement, as in static single assignment, so it keeps its meaning when the bit is
measured again. At the end each result is given an outcome. One that is tested after its bit has been overwritten is
measured twice, the second time into a spare outcome.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from operator import itemgetter

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Gate, OutcomeTests
from qudit_dsl.circuit.measuring import Measurement
from qudit_dsl.errors import Source
from qudit_dsl.formats.openqasm.values import TRUE, is_set
from qudit_dsl.formats.outcome_cases import Condition

Place = tuple[Source, int, int]


@dataclass(eq=False)
class _Result:
    wire: int
    path: Condition
    number: int
    outcome: str | None = None
    before: _Result | None = None
    """What the outcome keeps if the test fails."""
    copies: list[str] = field(default_factory=list)


class Timeline:
    place: Place
    """Of the statement that is being read."""

    def __init__(self) -> None:
        self.path = TRUE
        """The tests on measured bits that stand round it."""
        self.spares: list[str] = []
        self._steps: list[tuple[Sequence[Gate] | _Result, Condition, Place]] = []
        self._results: dict[str, _Result] = {}
        """By the name that tests have for each. An outcome's own name stands for the 0 that it starts with."""
        self._latest: dict[str, _Result] = {}
        self._size = 0

    def charge(self, size: int) -> None:
        self._size += size
        limits.OPENQASM_SIZE.enforce(self._size)

    def require_room(self, size: int) -> None:
        limits.OPENQASM_SIZE.enforce(self._size + size)

    @contextmanager
    def under(self, test: Condition) -> Iterator[bool]:
        """Whether it can pass here."""
        outer = self.path
        self.path = outer if test.cases == TRUE.cases else outer.both(test)
        yield bool(self.path.cases)
        self.path = outer

    def add(self, step: Sequence[Gate] | _Result) -> None:
        if self.path is not TRUE:
            count = 1 if isinstance(step, _Result) else len(step)
            self.charge(count * sum(1 + len(case) // 16 for case in self.path.cases))
        self._steps.append((step, self.path, self.place))

    def add_under(self, test: Condition, gates: Sequence[Gate]) -> None:
        with self.under(test):
            self.add(gates)

    def measure(self, wire: int) -> Condition:
        result = self._results[str(len(self._results))] = _Result(wire, self.path, len(self._results))
        self.add(result)
        return is_set(str(result.number))

    def is_measured(self, outcome: str) -> bool:
        return outcome in self._latest

    def holds(self, outcome: str, value: Condition) -> bool:
        if latest := self._latest.get(outcome):
            return value.cases == is_set(str(latest.number)).cases
        return not value.cases or value.cases == is_set(outcome).cases

    def keep(self, outcome: str, value: Condition) -> bool:
        """Whether the value is a new result that can be measured straight into this outcome. If so, it is."""
        key = next(iter(value.cases[0]), "") if value.cases else ""
        result, latest = self._results.get(key), self._latest.get(outcome)
        if not result or result.outcome or result.path is not self.path or value.cases != is_set(key).cases:
            return False
        if latest and latest.number > result.number:
            return False
        result.outcome, result.before = outcome, None if self.path is TRUE else latest
        self._latest[outcome] = result
        return True

    def uses(self) -> Counter[Action]:
        gates = chain.from_iterable([step for step, _, _ in self._steps if not isinstance(step, _Result)])
        return Counter(map(itemgetter(0), gates))

    def written(self, spare: str, simpler: Mapping[Action, list[Gate]]) -> Iterator[tuple[Sequence[Gate], Place]]:
        """With `simpler` gates for some actions. `spare` names the register of the spare outcomes."""
        tests = list(self._tests(spare))

        @cache
        def simplest(gate: Gate) -> list[Gate]:
            if gate.action not in simpler:
                return [gate]
            parts = [part.moved(gate.wires) for part in simpler[gate.action]]
            return [whole for part in parts for whole in controlled(part, gate.controls)]

        for (step, _, place), cases in zip(self._steps, tests):
            if isinstance(step, _Result):
                step = [Gate(Measurement(2, name), (step.wire,)) for name in (step.outcome, *step.copies) if name]
            elif simpler:
                step = simplest(step[0]) if len(step) == 1 else [part for gate in step for part in simplest(gate)]
            yield step if cases is None else [gate.under(case) for gate in step for case in cases], place

    def _tests(self, spare: str) -> Iterator[list[OutcomeTests] | None]:
        """The cases of each step, on the outcomes that then hold the results."""
        held: dict[str | None, _Result] = {}
        copies: dict[_Result, str] = {}

        def new_spare() -> str:
            self.spares.append(f"{spare}[{len(self.spares)}]")
            return self.spares[-1]

        def outcome_of(key: str) -> str | None:
            """None for a 0 that has been overwritten."""
            if (result := self._results.get(key)) is None:
                return None if key in held else key
            if held[result.outcome] is result:
                return result.outcome
            if result not in copies:
                copy = copies[result] = new_spare()
                source: _Result | None = result
                while source:
                    self.charge(len(source.path.cases))
                    source.copies.append(copy)
                    source = source.before
            return copies[result]

        for step, path, _ in self._steps:
            if isinstance(step, _Result):  # First, since no measurement may test the outcome that it writes.
                step.outcome = step.outcome or new_spare()
                held[step.outcome] = step
            if path is TRUE or not step:
                yield None
                continue
            cases = [[(outcome_of(key), tuple(levels)) for key, levels in case.items()] for case in path.cases]
            possible = [case for case in cases if all(name or 0 in levels for name, levels in case)]
            yield [tuple([(name, levels) for name, levels in case if name]) for case in possible]
