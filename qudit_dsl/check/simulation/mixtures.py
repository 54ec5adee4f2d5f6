"""Running a circuit that measures. Each measurement or reset splits a branch by the level that it finds.

A branch is a vector whose squared norm is its probability. The state left with an outcome is the sum of v·v† over its
branches, so those may be replaced by fewer with the same sum.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qudit_dsl import limits
from qudit_dsl.check.kernel.budget import Budget, Effort, Undecided
from qudit_dsl.check.kernel.inputs import State
from qudit_dsl.check.kernel.value_numbering import Values
from qudit_dsl.check.simulation.states import (
    MOST_AMPLITUDES,
    MOST_DIGITS,
    Digits,
    Output,
    advanced,
    enforce_size,
    state_keys,
)
from qudit_dsl.circuit.gates import Gate, OutcomeTests
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import QuditError
from qudit_dsl.thresholds import NEAR, NO_CHANCE, NOISE

Numbers = NDArray[np.int64]

BYTE = 256
_BRANCH, _INPUT = slice(-3, None), slice(-6, -3)
_ROWS = 7
"""After the wires: whether the tests at hand pass, then the input and the branch in three bytes each."""


class Result(NamedTuple):
    """One outcome. It leaves each of the `states` with the chance that stands beside it."""

    outcome: State
    probability: float
    states: list[tuple[float, Output]]


class TooManyOutcomes(Undecided):
    pass


def numbered(keys: Numbers) -> tuple[Numbers, Numbers]:
    """Where each different key first stands, and which of them each key is."""
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def runs_of(keys: Numbers) -> list[Numbers]:
    """The places of each different key, in rising order of key."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _bytes(numbers: Numbers) -> Digits:
    return np.array([numbers >> 16, numbers >> 8 & 255, numbers & 255], np.uint8)


def _number(rows: Digits) -> Numbers:
    return np.asarray(np.array([1 << 16, 1 << 8, 1]) @ rows)


class Branches:
    def __init__(self, dims: Sequence[int], names: Sequence[str], starts: Sequence[Output], effort: Effort) -> None:
        """All of the `starts` are followed at once. They share branches, so their superpositions are known too."""
        self._dims, self._effort = [*dims, 2, *[BYTE] * (_ROWS - 1)], effort
        self._columns = {name: column for column, name in enumerate(names)}
        states = [state for start in starts for state in start]
        self.digits: Digits = np.zeros((len(self._dims), len(states)), np.uint8)
        self.digits[:-_ROWS] = np.array(states, np.uint8).T
        self.digits[_INPUT] = _bytes(np.repeat(np.arange(len(starts)), list(map(len, starts))))
        self.amplitudes: ComplexArray = np.array([a for start in starts for a in start.values()], np.complex128)
        self.outcomes: Digits = np.zeros((1, len(names)), np.uint8)
        """A row for each branch."""
        self._after_joining = 1

    @property
    def levels(self) -> Digits:
        return self.digits[:-_ROWS]

    @property
    def branch(self) -> Numbers:
        return _number(self.digits[_BRANCH])

    @property
    def input(self) -> Numbers:
        return _number(self.digits[_INPUT])

    def follow(self, gates: Sequence[Gate]) -> Branches:
        flag = len(self._dims) - _ROWS
        for (tests, splits), run in groupby(gates, key=lambda gate: (gate.tests, gate.action.collapses)):
            if splits:
                for gate in run:
                    self._split(gate)
            elif (passing := self._passing(tests)).any():
                more = () if passing.all() else ((flag, (1,)),)
                self.digits[flag] = passing[self.branch] if more else 0
                inner = [gate._replace(controls=gate.controls + more, tests=()) if tests else gate for gate in run]
                self.digits, self.amplitudes = advanced(inner, self._dims, self.digits, self.amplitudes, self._effort)
        self._join()
        return self

    def _passing(self, tests: OutcomeTests) -> NDArray[np.bool_]:
        passing = np.ones(len(self.outcomes), bool)
        for name, levels in tests:
            passing &= np.isin(self.outcomes[:, self._columns[name]], levels) if name in self._columns else 0 in levels
        return passing

    def _split(self, gate: Gate) -> None:
        self._effort.tick(100 + len(self.amplitudes) / 5)
        branch, wire, name = self.branch, gate.wires[0], gate.action.outcome
        runs = self._passing(gate.tests)[branch]
        firsts, new = numbered(branch * BYTE + self.digits[wire] * runs)
        most = min(limits.OUTCOMES.most, MOST_DIGITS // max(len(self._columns), 1))
        if len(firsts) > most:
            found = f"The measurements and resets can go more than {most:,} ways."
            raise TooManyOutcomes("the outcomes are too many to list", found)
        self.outcomes = self.outcomes[branch[firsts]]
        self.digits[_BRANCH] = _bytes(new)
        if name is None:
            self.digits[wire, runs] = 0
        else:
            self.outcomes[new[runs], self._columns[name]] = self.digits[wire, runs]
        if len(firsts) >= 2 * self._after_joining:
            self._join()

    def _join(self) -> None:
        """Else a wire that is reset again and again would multiply the branches each time."""
        branch, groups = self.branch, numbered(state_keys(self.outcomes.T, BYTE))[1]
        is_alone = (np.bincount(groups) == 1)[groups[branch]]
        digits, amplitudes = [self.digits[:, is_alone]], [self.amplitudes[is_alone]]
        others = np.flatnonzero(~is_alone)
        self.digits[-_ROWS] = 0
        states = state_keys(self.digits[: _BRANCH.start, others], BYTE)
        for run in runs_of(groups[branch[others]]) if len(others) else ():
            self._effort.tick(100 + len(run) / 5)
            entries = others[run]
            (firsts, rows), (heads, columns) = numbered(states[run]), numbered(branch[entries])
            own, values = self.digits[:, entries], self.amplitudes[entries]
            if len(firsts) * len(heads) <= MOST_AMPLITUDES:
                matrix = np.zeros((len(firsts), len(heads)), np.complex128)
                matrix[rows, columns] = values
                if (fewer := _fewer_columns(matrix, self._effort)) is not None:
                    rows, columns = np.nonzero(np.abs(fewer) > NOISE * np.abs(fewer).max())
                    own, values = own[:, firsts[rows]], fewer[rows, columns]
                    own[_BRANCH] = _bytes(branch[entries[heads[columns]]])
            digits.append(own)
            amplitudes.append(values)
        self.digits, self.amplitudes = np.concatenate(digits, axis=1), np.concatenate(amplitudes)
        enforce_size(len(self.amplitudes), len(self.digits))
        firsts, new = numbered(branch := self.branch)
        self.outcomes, self.digits[_BRANCH], self._after_joining = (
            self.outcomes[branch[firsts]],
            _bytes(new),
            len(firsts),
        )

    def results(self) -> Iterator[Result]:
        """For one start, in rising order of outcome. Each state is normalised, with its first amplitude positive."""
        vectors: defaultdict[int, dict[State, complex]] = defaultdict(dict)
        for branch, state, amplitude in zip(self.branch.tolist(), self.levels.T.tolist(), self.amplitudes.tolist()):
            if abs(amplitude) ** 2 > NO_CHANCE:
                vectors[branch][tuple(state)] = amplitude
        parts: defaultdict[State, list[tuple[float, Output]]] = defaultdict(list)
        for branch, vector in vectors.items():
            chance, first = sum(abs(amplitude) ** 2 for amplitude in vector.values()), vector[min(vector)]
            scale = abs(first) / first / chance**0.5
            parts[tuple(self.outcomes[branch].tolist())].append(
                (chance, {s: vector[s] * scale for s in sorted(vector)})
            )
        for outcome in sorted(parts):
            total = sum(chance for chance, _ in parts[outcome])
            ordered = sorted(parts[outcome], key=lambda part: min(part[1]))
            yield Result(outcome, total, [(chance / total, state) for chance, state in ordered])


def _fewer_columns(matrix: ComplexArray, effort: Effort) -> ComplexArray | None:
    """A matrix with the same M·M†, by Gram-Schmidt on the rows. None if it would have as many columns."""
    columns: list[ComplexArray] = []
    least = NEAR * np.abs(matrix).max()
    while (norms := np.linalg.norm(matrix, axis=1)).max() > least:
        effort.tick(20 + matrix.size / 50)
        if len(columns) + 1 == matrix.shape[1]:
            return None
        row = int(np.argmax(norms >= norms.max() / 2))
        direction = matrix[row] / norms[row]
        columns.append(matrix @ direction.conj())
        matrix = matrix - np.outer(columns[-1], direction)
    return np.array(columns).T


def results_of(wires: Sequence[Wire], gates: Sequence[Gate], names: Sequence[str], state: State) -> list[Result]:
    """Each outcome that can occur, as the digits of `names`."""
    effort = Effort(Budget(seconds=float("inf"), megabytes=1 << 20))
    try:
        return list(Branches([wire.dim for wire in wires], names, [{state: 1}], effort).follow(gates).results())
    except Undecided as error:
        reason, *notes = error.args
        values = Values([wire._replace(promise=(level,)) for wire, level in zip(wires, state)], effort)
        for gate in () if isinstance(error, TooManyOutcomes) else gates:
            values.apply(gate)
        if prod(len(values.outcome_held(name)) for name in names) > limits.OUTCOMES.most:
            reason += ", and its outcomes may be too many to list"
        raise QuditError(reason, [*notes, limits.OUTCOMES.mend]) from None
