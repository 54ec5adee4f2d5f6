"""Comparing what two circuits leave with each outcome, in floating point.

A branch over all inputs is one Kraus operator, written as a vector v. The sum of v·v† over an outcome's branches holds
what that outcome does to each |i⟩⟨j|, and so by linearity to every state of those inputs. Two circuits agree on
those states just if these sums agree.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, product
from math import prod
from random import Random

import numpy as np

from qudit_dsl.check.amplitudes.samples import sample_values
from qudit_dsl.check.budget import Effort, Undecided
from qudit_dsl.check.measured.following import BYTE, Branches, Result, numbered, runs_of
from qudit_dsl.check.running import MOST_DIGITS, state_keys
from qudit_dsl.check.verdict import Counterexample, Output, Refuted, State
from qudit_dsl.circuit.evolutions import bound_gate
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import Reset, outcome_of
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import counted

_MOST_INPUTS = 1 << 16
_SAMPLES = 4
_SHOWN_OUTCOMES, _SHOWN_STATES = 24, 3
_ROOT = 0.5**0.5


class Densities:
    def __init__(self, wires: Sequence[Wire], left: Sequence[Gate], right: Sequence[Gate], effort: Effort) -> None:
        self._wires, self._effort = wires, effort
        gates = dict.fromkeys([*left, *right])
        self._names = list(dict.fromkeys(filter(None, map(outcome_of, gates))))
        touched = {wire for gate in gates for wire in gate.touched}
        # A wire that neither touches stays as it is, whatever it is entangled with. Garbage is thrown away.
        self._domains = [wire.levels if place in touched else wire.levels[:1] for place, wire in enumerate(wires)]
        dropped = [Gate(Reset(wires[wire].dim), (wire,)) for wire in sorted(touched) if wires[wire].kind.ends_anywhere]
        self._values = sample_values(list(gates))
        self._sides = [[bound_gate(gate, self._values) for gate in (*side, *dropped)] for side in (left, right)]

    def compare_all(self) -> None:
        """Returns only if they are equal."""
        if prod(map(len, self._domains)) > min(_MOST_INPUTS, MOST_DIGITS // len(self._wires)):
            raise Undecided("the inputs are too many to follow", f"The most is {_MOST_INPUTS:,}.")
        self._compare(list(product(*self._domains)))
        if self._values:
            raise Undecided("they agree for one sample of the parameters, which proves nothing")

    def try_some(self, likely: Sequence[State]) -> None:
        """It can refute, and shows nothing else."""
        random, lowest = Random(0), tuple([levels[0] for levels in self._domains])
        drawn = [tuple(map(random.choice, self._domains)) for _ in range(_SAMPLES)]
        first, *others = dict.fromkeys([*likely, lowest, *drawn])
        for inputs in [[first], *([first, other] for other in others)]:
            self._compare(inputs)

    def _followed(self, starts: Sequence[Output]) -> list[Branches]:
        dims = [wire.dim for wire in self._wires]
        return [Branches(dims, self._names, starts, self._effort).follow(side) for side in self._sides]

    def _compare(self, inputs: Sequence[State]) -> None:
        ours, theirs = self._followed([{state: 1} for state in inputs])
        outcomes = np.concatenate([ours.outcomes, theirs.outcomes])
        branch = np.concatenate([ours.branch, theirs.branch + len(ours.outcomes)])
        group = numbered(state_keys(outcomes.T, BYTE))[1][branch]
        start, amplitudes = (
            np.concatenate([ours.input, theirs.input]),
            np.concatenate([ours.amplitudes, theirs.amplitudes]),
        )
        signs = np.where(branch < len(ours.outcomes), 1.0, -1.0)

        # A probability that differs on a basis state is the plainest refutation.
        firsts, cells = numbered(start * len(outcomes) + group)
        gaps = np.bincount(cells, signs * np.abs(amplitudes) ** 2)
        for cell in np.flatnonzero(np.abs(gaps) > self._effort.tolerance)[:1]:
            entry = firsts[cell]
            raise self._refutation(
                [{inputs[start[entry]]: 1}], tuple(outcomes[branch[entry]].tolist()), abs(gaps[cell])
            )

        levels = np.concatenate([ours.levels, theirs.levels], axis=1)
        states = numbered(state_keys(levels, BYTE))[1] + start * len(start)
        for run in runs_of(group):
            self._effort.tick()
            (firsts, rows), (heads, columns) = numbered(states[run]), numbered(branch[run])
            self._effort.reserve(64 * len(firsts) * len(heads))
            matrix = np.zeros((len(firsts), len(heads)), np.complex128)
            matrix[rows, columns] = amplitudes[run]
            for row, column, distance in _entries_apart(matrix, signs[run[heads]], self._effort):
                entries = run[firsts[[row, column]]]
                one, other = (inputs[number] for number in start[entries])
                # If that entry differs for neither input, then it does for one of these sums of the two.
                starts: list[Output] = [{one: 1}, {other: 1}]
                starts += [{one: _ROOT, other: _ROOT * phase} for phase in (1, 1j) if one != other]
                ends = list(map(tuple, levels[:, entries].T.tolist()))
                raise self._refutation(starts, tuple(outcomes[branch[run[0]]].tolist()), distance, ends)

    def _refutation(self, starts: Sequence[Output], outcome: State, gap: float, ends: Sequence[State] = ()) -> Refuted:
        """With the first of the starts that shows it well, at the entry of the density matrix for these two ends."""

        def entry(result: Result) -> complex:
            terms = (chance * own.get(ends[0], 0) * own.get(ends[1], 0).conjugate() for chance, own in result.states)
            return result.probability * sum(terms)

        for start in starts:
            results = [
                next((result for result in side.results() if result.outcome == outcome), Result(outcome, 0, []))
                for side in self._followed([start])
            ]
            if not ends or abs(entry(results[0]) - entry(results[1])) > gap / 8:
                break
        left, right = (result.states[0][1] if result.states else {} for result in results)
        names, digits = [wire.name for wire in self._wires], dict(zip(self._names, outcome))
        example = Counterexample(names, min(start), left, right, None, ("first", "second"), gap, outcome=digits)
        lines = [f"input:    {example.output_text(start)}"]
        lines += [f"with:     {' '.join(map('{0[0]}={0[1]}'.format, self._values.items()))}"] * bool(self._values)
        shown = digits if len(digits) <= _SHOWN_OUTCOMES else {name: digit for name, digit in digits.items() if digit}
        listed = [f"{name}={digit}" for name, digit in islice(shown.items(), _SHOWN_OUTCOMES)]
        listed += ["…"] if len(shown) > _SHOWN_OUTCOMES else ["(any other is 0)"] * (shown is not digits)
        lines += [f"outcome:  {' '.join(listed)}"] * bool(listed)
        lines += [f"{label + ':':10}{_told(result, example)}" for label, result in zip(example.labels, results)]
        is_likelier = abs(results[0].probability - results[1].probability) > self._effort.tolerance
        what = "the probability of this outcome" if is_likelier else "the state that they leave"
        return Refuted(
            "the two circuits differ", example._replace(values=self._values, told=(*lines, f"They differ in {what}."))
        )


def _entries_apart(matrix: ComplexArray, signs: np.ndarray, effort: Effort) -> Iterator[tuple[int, int, float]]:
    """In each row of D = M·diag(signs)·M† that has an entry past the tolerance, the largest.

    D is Σ λ·u·u†, so by Cauchy-Schwarz no entry passes both its row's and its column's value of Σ |λ|·|u|².
    """
    basis, small = np.linalg.qr(matrix)
    values, vectors = np.linalg.eigh(small * signs @ small.conj().T)
    bounds = np.abs(basis @ vectors) ** 2 @ np.abs(values)
    for row in np.argsort(-bounds.round(13), kind="stable").tolist():
        if not bounds[row] <= effort.tolerance:
            effort.tick()
            sizes = np.abs(matrix.conj() @ (matrix[row] * signs))
            if not sizes.max() <= effort.tolerance:
                yield row, int(sizes.argmax()), float(sizes.max())


def _told(result: Result, example: Counterexample) -> str:
    states = [
        f"{example.output_text(state)}{f' (chance {chance:.6g})' * (len(result.states) > 1)}"
        for chance, state in result.states[:_SHOWN_STATES]
    ]
    more = len(result.states) - len(states)
    leaving = " or ".join(states + [counted(more, "more state")] * (more > 0))
    return f"probability {result.probability:.11g}{', leaving ' * bool(states)}{leaving}"
