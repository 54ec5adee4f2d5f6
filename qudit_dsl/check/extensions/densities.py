"""Density matrices, as the Choi matrix of each outcome: what two circuits leave with it, in floating point.

`Z a; measure a into m` and the measurement alone both take |i⟩⟨j| to |i⟩⟨i| if i = j = m, and else to 0.

A branch over all inputs is one Kraus operator, written as a vector v. The sum of v·v† over an outcome's branches holds
what that outcome does to each |i⟩⟨j|, and so by linearity to every state of those inputs. Two circuits agree on
those states just if these sums agree. Their distance on an input is half of what the outcomes' differences add up to,
as for two probability distributions, so many unlikely outcomes hide nothing.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from math import inf, prod
from typing import NamedTuple

import numpy as np

from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.inputs import State
from qudit_dsl.check.kernel.theorems import Claim, Disproof, Equal, Method, Theorem
from qudit_dsl.check.simulation.mixtures import BYTE, Branches, Numbers, Result, numbered, runs_of
from qudit_dsl.check.simulation.sampling import sample_values
from qudit_dsl.check.simulation.states import MOST_DIGITS, Output, state_keys
from qudit_dsl.circuit.binding import bound_gate
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import Reset
from qudit_dsl.circuit.unitaries import ComplexArray

_MOST_INPUTS = 1 << 16
_ROOT = 0.5**0.5


class Unequal(NamedTuple):
    """From the state `start`, each side has its result with this outcome."""

    start: Output
    outcome: Mapping[str, int]
    results: Sequence[Result]
    distance: float
    values: Mapping[str, float]
    """Of the symbolic parameters."""


def by_densities(claim: Claim, effort: Effort) -> Theorem | Disproof:
    densities = Densities(claim, effort)
    if prod(map(len, densities.domains)) > min(_MOST_INPUTS, MOST_DIGITS // len(claim.wires)):
        raise Undecided("the inputs are too many to follow each outcome", f"The most is {_MOST_INPUTS:,}.")
    if isinstance(found := densities.compare(list(product(*densities.domains))), Unequal):
        return Disproof(claim, found)
    if densities.values:
        raise Undecided("they agree for one sample of the parameters, which proves nothing")
    channels = Claim(claim.wires, claim.left, claim.right, as_channels=True)
    return Theorem(channels, Equal(Method.DENSITIES | Method.FLOATS, inf), found)  # It bounds entries, and no norm.


def on_some_inputs(claim: Claim, trials: Sequence[Sequence[State]], effort: Effort) -> Disproof | None:
    """Each trial is a few inputs, with their superpositions. They can refute, and show nothing else."""
    densities = Densities(claim, effort)
    for inputs in trials:
        is_allowed = all(level in wire.levels for state in inputs for level, wire in zip(state, claim.wires))
        if is_allowed and isinstance(found := densities.compare(list(dict.fromkeys(inputs))), Unequal):
            return Disproof(claim, found)
    return None


class Densities:
    def __init__(self, claim: Claim, effort: Effort) -> None:
        wires, (left, right) = claim.wires, claim.gates
        self._wires, self._effort = wires, effort
        gates = dict.fromkeys([*left, *right])
        self._names = list(dict.fromkeys(filter(None, (gate.action.outcome for gate in gates))))
        touched = {wire for gate in gates for wire in gate.touched}
        # A wire that neither touches stays as it is, whatever it is entangled with. Garbage is thrown away.
        self.domains = [wire.levels if place in touched else wire.levels[:1] for place, wire in enumerate(wires)]
        dropped = [Gate(Reset(wires[wire].dim), (wire,)) for wire in sorted(touched) if wires[wire].kind.ends_anywhere]
        self.values, self._has_garbage = sample_values(list(gates)), any(wire.kind.ends_anywhere for wire in wires)
        self._sides = [[bound_gate(gate, self.values) for gate in (*side, *dropped)] for side in (left, right)]

    def _followed(self, starts: Sequence[Output]) -> list[Branches]:
        dims = [wire.dim for wire in self._wires]
        return [Branches(dims, self._names, starts, self._effort).follow(side) for side in self._sides]

    def compare(self, inputs: Sequence[State]) -> float | Unequal:
        """The distance on the span of these inputs, if it is within the tolerance."""
        ours, theirs = self._followed([{state: 1} for state in inputs])
        outcomes = np.concatenate([ours.outcomes, theirs.outcomes])
        branch = np.concatenate([ours.branch, theirs.branch + len(ours.outcomes)])
        group = numbered(state_keys(outcomes.T, BYTE))[1][branch]
        start, amplitudes = (
            np.concatenate([ours.input, theirs.input]),
            np.concatenate([ours.amplitudes, theirs.amplitudes]),
        )
        signs = np.where(branch < len(ours.outcomes), 1.0, -1.0)

        levels = np.concatenate([ours.levels, theirs.levels], axis=1)
        states = numbered(numbered(state_keys(levels, BYTE))[1] + start * len(start))[1]
        tolerance, distances = self._effort.tolerance, np.zeros(len(inputs))

        # A probability that differs on a basis state is the plainest refutation: an outcome's, then a final state's.
        for keys in (start, states):
            firsts, cells = numbered(keys * len(outcomes) + group)
            gaps = np.abs(np.bincount(cells, signs * np.abs(amplitudes) ** 2))
            totals = np.bincount(start[firsts], gaps, len(inputs)) / 2
            for number in np.flatnonzero(~(totals <= tolerance))[:1]:
                entry = firsts[np.argmax((gaps * (start[firsts] == number)).round(13))]
                outcome = tuple(outcomes[branch[entry]].tolist())
                return self._witness([{inputs[number]: 1}], outcome, totals[number])
        if self._has_garbage and all(_only_permutes(side, self._effort) for side in (ours, theirs)):
            return float(totals.max())

        runs, loose = runs_of(group), np.zeros(len(inputs))
        self._effort.tick(150 * len(runs) + len(start))
        differences = [_Difference(run, states, branch, amplitudes, signs, self._effort) for run in runs]
        for each in differences:
            firsts, cells = numbered(start[each.entries])
            np.maximum.at(largest := np.zeros(len(firsts)), cells, each.bounds)
            loose[start[each.entries[firsts]]] += largest / 2
        for number in np.argsort(-loose.round(13), kind="stable").tolist():
            if loose[number] <= tolerance:
                distances[number] = loose[number]
                continue
            found = [each.largest_in(start[each.entries] == number) for each in differences]
            distances[number] = sum(size for size, _ in found) / 2
            if not distances[number] <= tolerance:
                size, entries = max(found, key=lambda item: round(item[0], 13))
                one, other = (inputs[number] for number in start[entries])
                # If that entry differs for neither input, then it does for one of these sums of the two.
                starts: list[Output] = [{one: 1}, {other: 1}]
                starts += [{one: _ROOT, other: _ROOT * phase} for phase in (1, 1j) if one != other]
                ends = list(map(tuple, levels[:, entries].T.tolist()))
                outcome = tuple(outcomes[branch[entries[0]]].tolist())
                return self._witness(starts, outcome, distances[number], ends, size)
        return float(max(distances.max(), totals.max()))

    def _witness(
        self, starts: Sequence[Output], outcome: State, gap: float, ends: Sequence[State] = (), size: float = 0
    ) -> Unequal:
        """With the first of the starts that shows it well, at the entry of the density matrix for these two ends."""

        def entry(result: Result) -> complex:
            terms = (chance * own.get(ends[0], 0) * own.get(ends[1], 0).conjugate() for chance, own in result.states)
            return result.probability * sum(terms)

        for start in starts:
            results = [
                next((result for result in side.results() if result.outcome == outcome), Result(outcome, 0, []))
                for side in self._followed([start])
            ]
            if not ends or abs(entry(results[0]) - entry(results[1])) > size / 8:
                break
        return Unequal(start, dict(zip(self._names, outcome)), results, gap, self.values)


class _Difference:
    """For one outcome: D = M·diag(signs)·M†, where M has a column for each branch of either side.

    D is Σ λ·u·u†, so by Cauchy-Schwarz an entry is at most the root of its row's and its column's Σ |λ|·|u|².
    """

    def __init__(
        self,
        run: Numbers,
        states: Numbers,
        branch: Numbers,
        amplitudes: ComplexArray,
        signs: np.ndarray,
        effort: Effort,
    ) -> None:
        (firsts, rows), (heads, columns) = numbered(states[run]), numbered(branch[run])
        effort.reserve(64 * len(firsts) * len(heads))
        effort.tick(len(firsts) * len(heads) ** 2 / 200)
        self._effort, self._signs, self.entries = effort, signs[run[heads]], run[firsts]
        self._matrix = np.zeros((len(firsts), len(heads)), np.complex128)
        self._matrix[rows, columns] = amplitudes[run]
        basis, small = np.linalg.qr(self._matrix)
        values, vectors = np.linalg.eigh(small * self._signs @ small.conj().T)
        weights = np.abs(basis @ vectors) ** 2 @ np.abs(values)
        self.bounds = np.sqrt(weights * weights.max())
        """For each row, of its entries."""

    def largest_in(self, rows: np.ndarray) -> tuple[float, Numbers]:
        """The largest entry in these rows: its size, and where its row and its column stand among the amplitudes."""
        size, places = 0.0, [0, 0]
        for row in sorted(np.flatnonzero(rows).tolist(), key=lambda row: -round(self.bounds[row], 13)):
            if not self.bounds[row] <= size:
                self._effort.tick(10 + self._matrix.size / 200)
                sizes = np.abs(self._matrix.conj() @ (self._matrix[row] * self._signs))
                if not sizes.max() <= size:
                    size, places = float(sizes.max()), [row, int(sizes.argmax())]
        return size, self.entries[places]


def _only_permutes(side: Branches, effort: Effort) -> bool:
    """Whether it leaves what some circuit with no amplitudes would, once the garbage is thrown away.

    Such a circuit takes each input to one basis state, and two inputs to the same garbage or to orthogonal garbage.
    So with a row for each input and end, and a column for each branch, all products of two rows are 0 or 1.
    """
    from scipy.sparse import csr_array

    branch, outcome = side.branch, numbered(state_keys(side.outcomes.T, BYTE))[1]
    states = numbered(numbered(state_keys(side.levels, BYTE))[1] + side.input * len(branch))[1]
    matrix = csr_array((side.amplitudes, (numbered(states * len(outcome) + outcome[branch])[1], branch)))
    # Rows that are alike are multiplied once. Any grouping is sound, since each is held to the first of its group.
    keys = (matrix @ np.random.default_rng(0).normal(size=matrix.shape[1])).round(4)
    firsts, groups = numbered(keys)
    if (abs(matrix - matrix[firsts[groups]]) ** 2).sum(axis=1).max() > effort.tolerance**2:
        return False
    effort.reserve(32 * int((np.bincount((few := matrix[firsts]).indices) ** 2).sum()))
    products = (few @ few.conj().T).data
    is_certain = np.count_nonzero(np.bincount(side.input, np.abs(side.amplitudes) ** 2) > 0.5) == np.count_nonzero(
        (abs(matrix) ** 2).sum(axis=1) > 0.5
    )
    return bool(is_certain and np.minimum(np.abs(products), np.abs(products - 1)).max() <= effort.tolerance)
