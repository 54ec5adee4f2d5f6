"""Other tools' conditions on outcomes, as cases that exclude each other. A gate is then written once for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.errors import QuditError

Case = dict[str, frozenset[int]]


class Condition(NamedTuple):
    """It holds in any one of the cases. `dims` has the dimension of each outcome that they name."""

    cases: Sequence[Case]
    dims: dict[str, int]

    @classmethod
    def always(cls, holds: bool = True) -> Condition:
        return cls([{}] * holds, {})

    @classmethod
    def of_values(cls, dims: dict[str, int], passing: Iterable[tuple[int, ...]]) -> Condition:
        """From the digits on which it holds. Values of a digit that leave the same to pass are one case."""

        def cases(names: Sequence[str], rows: frozenset[tuple[int, ...]]) -> list[Case]:
            if not names or not rows:
                return [{}] * bool(rows)
            alike: dict[frozenset[tuple[int, ...]], set[int]] = {}
            for value in range(dims[names[0]]):
                alike.setdefault(frozenset([row[1:] for row in rows if row[0] == value]), set()).add(value)
            first = [({names[0]: frozenset(values)} if len(alike) > 1 else {}, rest) for rest, values in alike.items()]
            return [test | case for test, rest in first for case in cases(names[1:], rest)]

        return cls(cases(list(dims), frozenset(passing)), dims)

    def both(self, other: Condition) -> Condition:
        limits.CONDITION_SIZE.enforce(len(self.cases) * len(other.cases))
        joined = [
            ours | {name: ours.get(name, values) & values for name, values in theirs.items()}
            for ours in self.cases
            for theirs in other.cases
        ]
        return Condition([case for case in joined if all(case.values())], self.dims | other.dims)

    def either(self, other: Condition) -> Condition:
        rest = self.negated().both(other)
        return Condition([*self.cases, *rest.cases], rest.dims)

    def negated(self) -> Condition:
        """Each case fails at one first test."""
        result = Condition([{}], self.dims)
        for case in self.cases:
            limits.CONDITION_SIZE.enforce(len(case))
            tests = list(case.items())
            failing = [
                dict(tests[:place]) | {name: frozenset(range(self.dims[name])) - values}
                for place, (name, values) in enumerate(tests)
            ]
            result = result.both(Condition(failing, {}))
        return result

    def applied(self, gates: Sequence[Gate]) -> list[Gate]:
        """The gates, under this condition as it stands before them."""
        read = {name for case in self.cases for name in case}
        for name in read.intersection(gate.action.outcome for gate in gates):
            mend = "Measure into another bit, or after the `if`."
            raise QuditError(f"`{name[:40]}` is measured under a test on itself", [mend])
        result = []
        for gate in gates:
            own = Condition([{name: frozenset(values) for name, values in gate.tests}], {})
            for case in self.both(own).cases:
                result.append(gate.unconditional.under([(name, tuple(sorted(case[name]))) for name in case]))
        return result
