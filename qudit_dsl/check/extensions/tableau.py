"""A stabiliser tableau (Gottesman; Aaronson and Gottesman), for Clifford circuits of any width at a prime dimension.

A Clifford takes each Pauli to another, as H takes X to Z, and that fixes it up to a phase.

Let W be the left side and then the right side undone. It is followed as the state W|0…0⟩, which is its stabilisers and
one amplitude that is not 0, and as the Pauli W X W† for the X of each wire. An input x is X^x|0…0⟩, so those give W|x⟩.
If W|0…0⟩ is |0…0⟩ and each X comes back as itself, but for Z on wires that hold 0, then W keeps every input.

Paulis are integers. The amplitude is a float, but for exact gates it ends as a root of unity of an order that divides
8p, so the nearest of those is its value. A gate in floating point is taken for a Clifford near it, and the distances
are added up.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.check.extensions.subspaces import on_reached_levels
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.theorems import Apart, Claim, Disproof, Equal, Method, Theorem
from qudit_dsl.circuit.actions import add_constant
from qudit_dsl.circuit.cliffords import Clifford, Integers, Paulis, Products, clifford_of, generators
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Levels, digits_of, index_of
from qudit_dsl.thresholds import TOLERANCE


def by_tableau(claim: Claim, effort: Effort) -> Theorem | Disproof | None:
    found = decide_cliffords(*on_reached_levels(claim, effort), claim.problem(effort).domains, effort)
    return Theorem(claim, found) if isinstance(found, Equal) else found and Disproof(claim, found)


def decide_cliffords(
    left: Sequence[Gate], right: Sequence[Gate], dims: Sequence[int], domains: Sequence[Levels], effort: Effort
) -> Equal | Apart | None:
    """None if a gate is no Clifford, or if no allowed input is found to differ."""
    miter = [*left, *(gate.inverse for gate in reversed(right))]
    scalars = [gate.action for gate in miter if gate.width == 1 == dims[gate.wires[0]]]
    miter = [gate for gate in miter if not gate.width == 1 == dims[gate.wires[0]]]
    used = sorted({wire for gate in set(miter) for wire in gate.touched})
    if len({dims[wire] for wire in used}) != 1:
        return None
    prime, places = dims[used[0]], {wire: place for place, wire in enumerate(used)}
    lowest = [Gate(add_constant(prime, domains[wire][0]), (wire,)) for wire in used if domains[wire][0]]
    miter = [*lowest, *miter, *(gate.inverse for gate in lowest)]
    known: dict[Gate, tuple[Clifford, list[int]]] = {}
    for gate in dict.fromkeys(miter):
        if not (clifford := clifford_of(gate, dims)):
            return None
        known[gate] = clifford, [places[wire] for wire in gate.touched]

    effort.reserve(100 * len(used) ** 2)
    run, errors = _Run(len(used), prime), list[float]()
    for gate in miter:
        effort.tick(100 + len(used))
        run.apply(*known[gate])
        if (error := known[gate][0].error) is not None:
            errors.append(error)
    for scalar in scalars:
        if not (scalar.is_explicit and scalar.has_amplitudes):
            return None
        run.turn *= scalar.matrix[0, 0]
        errors.append(0.0)
    run.reduce()

    steps = [[(level - domains[wire][0]) % prime for level in domains[wire]] for wire in used]
    if run.keeps_each_x(np.array([len(levels) > 1 for levels in steps])):
        miss = abs(run.overlap(np.zeros(len(used), np.int64)) - 1)
        if not errors and miss < 1 / (4 * prime):
            return Equal(Method.TABLEAU)
        if errors and miss + sum(errors) <= effort.tolerance:
            return Equal(Method.TABLEAU | Method.FLOATS, miss + sum(errors))
    for state in _simple_inputs(steps):
        effort.tick(100 + len(used))
        if abs((overlap := run.overlap(state)) - 1) > max(effort.tolerance, TOLERANCE / 10) + sum(errors):
            moved = dict(zip(used, state.tolist()))
            return Apart(tuple([(own[0] + moved.get(w, 0)) % dims[w] for w, own in enumerate(domains)]), overlap)
    return None


def _simple_inputs(steps: Sequence[Sequence[int]]) -> Iterator[Integers]:
    """An affine map and a quadratic phase are fixed by the inputs that leave 0 on two wires at most."""
    moves = [(wire, step) for wire in reversed(range(len(steps))) for step in steps[wire][1:3]]
    for count in range(3):
        for chosen in combinations_with_replacement(moves, count):
            state = np.zeros(len(steps), np.int64)
            for wire, step in chosen:
                state[wire] = step
            yield state


class _Run:
    """Row 2w is the image of X on wire w. The odd rows stabilise the state, and may be multiplied into each other."""

    def __init__(self, width: int, prime: int) -> None:
        self._prime, self._paulis = prime, generators(width)
        self._stabilisers = Paulis(self._paulis.vectors[1::2], self._paulis.phases[1::2])
        self._shifts = self._stabilisers.vectors[:, 0::2]
        self._pivots: dict[int, int] = {}
        """For some wires, the one stabiliser that shifts it, and by 1."""
        self._state = np.zeros(width, np.int64)
        self.turn = 1 + 0j
        """The phase of the state's amplitude at `_state`. All amplitudes that are not 0 have one size."""

    def apply(self, gate: Clifford, wires: Sequence[int]) -> None:
        dims = (self._prime,) * len(wires)
        if gate.mixes:
            self.reduce()
            nearby = np.zeros(len(gate.matrix), np.complex128)
            for index, levels in enumerate(product(range(self._prime), repeat=len(wires))):
                state = self._state.copy()
                state[wires] = levels
                nearby[index] = self._turn_at(state)
            after = gate.matrix @ nearby
        else:
            after = gate.matrix[:, index_of(self._state[wires].tolist(), dims)] * self.turn
        index = int(np.abs(after).argmax())
        self._state[wires], self.turn = digits_of(index, dims), after[index] / abs(after[index])
        gate.conjugate(self._paulis, wires)
        for wire in wires:
            self._pivots.pop(wire, None)

    def reduce(self) -> None:
        """Gives a pivot to each stabiliser that shifts a wire. That changes the rows, and not their group."""
        prime, (vectors, phases) = self._prime, self._stabilisers
        for row in sorted(set(range(len(phases))).difference(self._pivots.values())):
            [wires] = self._shifts[row].nonzero()
            if not len(wires):
                continue
            wire = int(wires[0])
            powers = Products(Paulis(vectors[row : row + 1].copy(), phases[row : row + 1]), prime)
            wanted = np.arange(len(phases)) == row
            times = (wanted - self._shifts[:, wire]) * pow(int(self._shifts[row, wire]), -1, prime) % prime
            [rows] = times.nonzero()
            factors = powers(times[rows, None])
            passes = (vectors[rows, 1::2] * factors.vectors[:, 0::2]).sum(axis=1)
            phases[rows] = (phases[rows] + factors.phases + 2 * passes) % (2 * prime)
            vectors[rows] = (vectors[rows] + factors.vectors) % prime
            self._pivots[wire] = row

    def _turn_at(self, state: Integers) -> complex:
        """The phase of an amplitude, or 0, from the stabiliser that leads there. The rows must be reduced."""
        shift = (state - self._state) % self._prime
        wires = [wire for wire in shift.nonzero()[0].tolist() if wire in self._pivots]
        rows = [self._pivots[wire] for wire in wires]
        factors = Paulis(self._stabilisers.vectors[rows], self._stabilisers.phases[rows])
        vector, phase = Products(factors, self._prime)(shift[wires])
        return self.turn * self._root(phase, vector, self._state) if (vector[0::2] == shift).all() else 0

    def _root(self, phase: Integers, vector: Integers, state: Integers) -> complex:
        """The factor with which a Pauli moves a basis state."""
        return cmath.exp(1j * cmath.pi * (int(phase + 2 * vector[1::2] @ state) % (2 * self._prime)) / self._prime)

    def overlap(self, state: Integers) -> complex:
        """⟨x|W|x⟩"""
        [wires] = state.nonzero()
        factors = Paulis(self._paulis.vectors[2 * wires], self._paulis.phases[2 * wires])
        vector, phase = Products(factors, self._prime)(state[wires])
        source = (state - vector[0::2]) % self._prime
        return complex(
            self._turn_at(source) * self._root(phase, vector, source) * self._prime ** (-len(self._pivots) / 2)
        )

    def keeps_each_x(self, varies: NDArray[np.bool_]) -> bool:
        """For the wires that vary. A Z on another wire finds it at 0."""
        vectors, phases = self._paulis.vectors[0::2][varies], self._paulis.phases[0::2][varies]
        are_same = np.array_equal(vectors[:, 0::2], np.eye(len(varies), dtype=np.int64)[varies])
        return are_same and not vectors[:, 1::2][:, varies].any() and not phases.any()
