"""Which gates are Cliffords, and what they do to Paulis. All wires have one prime dimension p.

A Pauli is τ^k times X^x Z^z on each wire, with τ = exp(πi/p). It is held as the vector (x₀, z₀, x₁, z₁, …) modulo p,
and k modulo 2p. A Clifford U takes each Pauli P to the Pauli U P U†, and that fixes U up to a global phase.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import dense, form_of
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims, digits_of
from qudit_dsl.thresholds import NEAR

Integers = NDArray[np.int64]

_MOST_STATES = 1024
_LARGEST_TABLE = 256


class Paulis(NamedTuple):
    """Several Paulis, one in each row."""

    vectors: Integers
    phases: Integers


class Products:
    """Products of some Paulis in their order, each to a power."""

    def __init__(self, factors: Paulis, prime: int) -> None:
        self._vectors, self._prime = factors.vectors, prime
        # Each Z that moves to the right of an X brings τ².
        passes = factors.vectors[:, 1::2] @ factors.vectors[:, 0::2].T
        self._linear = factors.phases - passes.diagonal()
        self._square = np.triu(passes) + np.triu(passes, 1)

    def __call__(self, powers: Integers) -> Paulis:
        phases = ((powers @ self._square + self._linear) * powers).sum(axis=-1)
        return Paulis(powers @ self._vectors % self._prime, phases % (2 * self._prime))


class Clifford:
    """`matrix` is a Clifford exactly, and within `error` of the gate's. An exact gate has None for an error."""

    def __init__(self, prime: int, matrix: ComplexArray, images: Paulis, error: float | None) -> None:
        self.prime, self.matrix, self.images, self.error = prime, matrix, images, error
        self._products = Products(images, prime)

    @cached_property
    def mixes(self) -> bool:
        """Whether it takes a basis state to several."""
        return bool(np.count_nonzero(self.matrix[:, 0]) > 1)

    def conjugate(self, paulis: Paulis, wires: Sequence[int]) -> None:
        """In place, with the gate on these wires."""
        columns = [2 * wire + half for wire in wires for half in (0, 1)]
        paulis.vectors[:, columns], phases = self._products(paulis.vectors[:, columns])
        paulis.phases[:] = (paulis.phases + phases) % (2 * self.prime)


def generators(width: int) -> Paulis:
    """X₀, Z₀, X₁, Z₁, …"""
    return Paulis(np.eye(2 * width, dtype=np.int64), np.zeros(2 * width, np.int64))


def is_prime(number: int) -> bool:
    return number > 1 and all(number % factor for factor in range(2, number))


def clifford_of(gate: Gate, dims: Sequence[int]) -> Clifford | None:
    """The gate as a Clifford on `gate.touched`, or None if it is none."""
    if gate.tests or len(gate.controls) > 1 or not gate.action.is_explicit:
        return None
    return _of_form(*form_of(gate, dims))


@lru_cache(maxsize=4096)
def _of_form(gate: Gate, dims: Dims) -> Clifford | None:
    most = _LARGEST_TABLE if len(dims) > 2 and gate.action.permutes else _MOST_STATES
    if prod(dims[:64]) > most or len(set(dims)) > 1 or not is_prime(dims[0]):
        return None
    found, action = clifford_from(dense(gate, dims), dims), gate.action
    is_root = (turns := exact_turns(action)) is not None and 2 * dims[0] * turns % 1 == 0
    if found and (is_root or action.permutes or action.standard_name):
        found.error = None
    return found


@lru_cache(maxsize=1024)
def exact_turns(action: Action) -> Fraction | None:
    """The angle of a `phase` as a share of a whole turn, if it is given exactly as one."""
    if action.phase_level is None or not hasattr(action.angle, "is_Rational"):
        return None
    import sympy

    share = action.angle / (2 * sympy.pi)
    return Fraction(int(share.p), int(share.q)) if share.is_Rational else None


@lru_cache(maxsize=1024)
def slope_of(action: Action) -> int:
    """The a of a permutation that takes each level v to a·v + b. For any other action, 0."""
    images = action.images if action.permutes_levels else ()
    steps = {(after - before) % action.dim for before, after in pairwise(images)}
    return steps.pop() if len(steps) == 1 else 0


def clifford_from(matrix: ComplexArray, dims: Dims) -> Clifford | None:
    """The entries are rounded to those that a Clifford can have, and the result is tested on each X and Z.

    Two such entries are equal or far apart, so a loose threshold cannot mistake one for another.
    """
    prime, filled = dims[0], np.abs(matrix) > np.abs(matrix).max() / 2
    first = matrix[filled].flat[0]
    powers = np.rint(np.angle(matrix / first) * prime / np.pi)
    rounded = filled * np.exp(1j * np.pi * powers / prime) / np.sqrt(max(filled[:, 0].sum(), 1))
    overlap = np.vdot(rounded, matrix)
    rounded = rounded * np.exp(1j * np.angle(overlap))
    if not (error := float(np.linalg.norm(matrix - rounded))) <= NEAR:
        return None
    images = generators(len(dims))
    units = [prime**place for place in reversed(range(len(dims)))]
    for row, generator in enumerate(generators(len(dims)).vectors):
        places, factors = _moves(generator, 0, prime)
        after = rounded[:, places] * factors
        columns = after @ rounded[[0, *units]].conj().T  # A few of the image suggest which Pauli it is.
        ends = np.abs(columns).argmax(axis=0)
        phases = np.rint(np.angle(columns[ends, range(len(ends))]) * prime / np.pi).astype(np.int64)
        images.vectors[row] = np.stack(
            [digits_of(int(ends[0]), dims), (phases[1:] - phases[0]) // 2 % prime], 1
        ).ravel()
        images.phases[row] = phases[0] % (2 * prime)
        places, factors = _moves(images.vectors[row], images.phases[row], prime)
        if np.abs(after[places] - factors[:, None] * rounded).max() > NEAR:
            return None
    return Clifford(prime, rounded, images, error)


def _moves(vector: Integers, phase: int, prime: int) -> tuple[Integers, ComplexArray]:
    """Where a Pauli takes each basis state, and with what factor."""
    dims = (prime,) * (len(vector) // 2)
    digits = np.indices(dims).reshape(len(dims), -1)
    places = np.ravel(np.ravel_multi_index(tuple((digits + vector[0::2, None]) % prime), dims))
    return places, np.exp(1j * np.pi * ((phase + 2 * vector[1::2] @ digits) % (2 * prime)) / prime)


def pauli_matrix(vector: Integers, phase: int, prime: int) -> ComplexArray:
    places, factors = _moves(vector, phase, prime)
    return np.diag(factors)[np.argsort(places)]
