"""Clifford synthesis from a stabiliser tableau, in sums and named gates on one wire, with the global phase.

The tableau lists the image of each X and Z. For example, a sum takes X⊗I to X⊗X and I⊗Z to Z⁻¹⊗Z, and fixes the other
two. For tableaus of qudits, see Hostens, Dehaene and De Moor, arXiv:quant-ph/0408190.
"""

from __future__ import annotations

import cmath
from collections import deque
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from qudit_dsl.circuit.actions import Action, Permutation, Shift, add_constant
from qudit_dsl.circuit.cliffords import (
    Clifford,
    Integers,
    Paulis,
    Products,
    clifford_of,
    generators,
    pauli_matrix,
)
from qudit_dsl.circuit.gates import Gate, undone
from qudit_dsl.circuit.unitaries import Named, Phase
from qudit_dsl.circuit.wires import digits_of, index_of
from qudit_dsl.synthesis.cliffords.symplectic_elimination import Move, cleared, make
from qudit_dsl.synthesis.modular import echelon, kernel
from qudit_dsl.synthesis.unitaries.algebra import gate_of, matrix_of
from qudit_dsl.thresholds import DISTINCT, NEGLIGIBLE


@lru_cache(maxsize=256)
def clifford_steps(action: Action) -> tuple[tuple[Action, tuple[int, ...]], ...]:
    """Sums and named gates that make a Clifford. Nothing for any other gate, or for one that is named already."""
    gate = Gate(action, tuple(range(action.width)))
    if action.standard_name or not is_clifford(gate, action.dims):
        return ()
    return tuple([part[:2] for part in rebuilt([gate], action.dim, action.width, action.width**2) or ()])


def is_clifford(gate: Gate, dims: Sequence[int]) -> bool:
    clifford = clifford_of(gate, dims)
    return clifford is not None and (clifford.error or 0) <= NEGLIGIBLE / 10


def rebuilt(gates: Sequence[Gate], prime: int, width: int, most: int) -> list[Gate] | None:
    """Cliffords on the wires 0, 1, 2, … in fewer than `most` sums, or None."""
    old, best = images_under(gates, prime, width), None
    for images in (old, images_under(undone(gates), prime, width)):
        matrix = images.vectors.reshape(2 * width, width, 2).copy()
        if (moves := cleared(matrix, prime, most)) is not None:
            most, best = len(moves), _spelt(matrix, moves, prime)
            best = best if images is old else undone(best)
    if best is None:
        return None
    lag = ((old.phases - images_under(best, prime, width).phases) // 2 % prime).tolist()
    paulis = [
        Gate(action, (wire,))
        for wire in range(width)
        for action in (*powers(Named(prime, "Z", False), lag[2 * wire]), add_constant(prime, -lag[2 * wire + 1]))
        if not action.is_identity
    ]
    best = paulis + best
    turn = _scalar([*gates, *undone(best)], prime, width)
    return best + [Gate(action, (0,)) for action in global_phase(turn, prime)]


def images_under(gates: Sequence[Gate], prime: int, width: int) -> Paulis:
    paulis, known = generators(width), _cliffords(gates, prime, width)
    for gate in gates:
        known[gate].conjugate(paulis, gate.touched)
    return paulis


def _cliffords(gates: Sequence[Gate], prime: int, width: int) -> dict[Gate, Clifford]:
    return {gate: found for gate in set(gates) if (found := clifford_of(gate, (prime,) * width))}


def powers(action: Action, times: int) -> list[Action]:
    """For a gate whose order is its dimension."""
    times %= action.dim
    return [action] * times if 2 * times <= action.dim else [action.inverse] * (action.dim - times)


def shear(prime: int, times: int) -> list[Action]:
    """Diagonal gates that take X to a multiple of X times this power of Z."""
    if prime == 2:
        import sympy

        return [Phase(2, 1, sympy.pi / 2)] * (times % 2)
    if prime == 3 or not times % prime:
        return powers(Named(prime, "S", False), times)
    levels = np.arange(prime)
    return [gate_of([prime], np.diag(np.exp(2j * np.pi * (times * levels * (levels - 1) // 2 % prime) / prime)))]


class _Frame:
    """The one-wire Clifford by which a wire stands turned, as its 2 by 2 matrix."""

    def __init__(self, matrix: Integers, wire: int, prime: int, gates: list[Gate]) -> None:
        self._matrix, self._wire, self._prime, self._gates = matrix, wire, prime, gates

    def _add(self, actions: Sequence[Action], matrix: list[list[int]]) -> None:
        self._gates += [Gate(action, (self._wire,)) for action in actions if not action.is_identity]
        self._matrix = self._matrix @ matrix % self._prime

    def _shear(self, times: int) -> None:
        self._add(shear(self._prime, times), [[1, times], [0, 1]])

    def align(self, vector: tuple[int, int], axis: int, size: int) -> None:
        """Takes the Pauli to this power of X, for axis 0, or of Z."""
        prime = self._prime
        x, z = (vector @ self._matrix % prime).tolist()
        if x:
            self._shear(-z * pow(x, -1, prime))
        if bool(x) == bool(axis):
            self._add([Named(prime, "H", False)], [[0, 1], [-1, 0]])
        ratio = size * pow(int((vector @ self._matrix)[axis]), -1, prime) % prime
        by, back = (ratio, pow(ratio, -1, prime))[:: 1 - 2 * axis]
        self._add([Permutation(prime, tuple([by * level % prime for level in range(prime)]))], [[by, 0], [0, back]])

    def straighten(self) -> None:
        self.align((0, 1), 1, 1)
        self._shear(-int(self._matrix[0, 1]))


def _spelt(matrix: Integers, moves: Sequence[Move], prime: int) -> list[Gate]:
    """Gates with this matrix, up to Paulis. A wire is turned only when its next sum needs that."""
    matrix, gates, frames = matrix.copy(), list[Gate](), []
    for move in moves:
        make(matrix, move, prime)
    for wire in range(matrix.shape[1]):
        (a, b), (c, d) = matrix[2 * wire : 2 * wire + 2, wire].tolist()
        frames.append(_Frame(np.array([[d, -b], [-c, a]]), wire, prime, gates))
    for first, second, a, b in reversed(moves):
        if a[0] and not b[0]:
            first, second, a, b = second, first, b, a
        frames[first].align(a, 1, 1)
        frames[second].align(b, 0, 1)
        gates.append(Gate(Shift((prime, prime), 1), (first, second)))
    for frame in frames:
        frame.straighten()
    return gates


def _scalar(gates: Sequence[Gate], prime: int, width: int) -> complex:
    """What gates multiply by, if that is all that they do. One amplitude of what they make of |0…0⟩ is followed."""
    stabilisers = Paulis(generators(width).vectors[1::2], np.zeros(width, np.int64))
    state, turn, known = np.zeros(width, np.int64), 1 + 0j, _cliffords(gates, prime, width)
    for gate in gates:
        clifford, wires = known[gate], list(gate.touched)
        dims = (prime,) * len(wires)
        here = index_of(state[wires].tolist(), dims)
        local = np.eye(len(clifford.matrix))[here] + 0j
        if clifford.mixes:  # The stabilisers that shift no other wire project onto the amplitudes that it mixes.
            ways = kernel(np.delete(stabilisers.vectors[:, 0::2], wires, axis=1).T, prime)
            ways = echelon(np.hstack([ways @ stabilisers.vectors[:, 0::2][:, wires], ways]), prime)[0][: len(wires)]
            for vector, phase in zip(*Products(stabilisers, prime)(ways[:, len(wires) :])):
                beside = vector[1::2] @ state - vector[1::2][wires] @ state[wires]
                step = pauli_matrix(vector.reshape(-1, 2)[wires].ravel(), phase + 2 * beside, prime)
                local = sum(np.linalg.matrix_power(step, power) for power in range(prime)) @ local
        after = clifford.matrix @ local / local[here]
        state[wires] = digits_of(index := int(np.abs(after).argmax()), dims)
        turn *= after[index] / abs(after[index])
        clifford.conjugate(stabilisers, wires)
    return turn


def global_phase(turn: complex, dim: int) -> Sequence[Action]:
    """Gates on one wire that only multiply by this. They are exact where Cliffords can make it."""
    steps = round(cmath.phase(turn) * 4 * dim / cmath.pi)
    if abs(turn - cmath.exp(1j * cmath.pi * steps / (4 * dim))) <= NEGLIGIBLE:
        if dim <= 3 and steps % 2 == 0:
            return _shortest_word(dim, steps // 2 % (4 * dim))
        if not steps:
            return ()
    return [gate_of([dim], np.diag(np.full(dim, turn)))]


@cache
def _shortest_word(dim: int, power: int) -> tuple[Action, ...]:
    """For a power of the root of unity of order 4d, on a qubit or a qutrit."""
    named = [Named(dim, "H", False), Named(dim, "Z", False), *shear(dim, 1), add_constant(dim, 1)]
    letters = list(dict.fromkeys([*named, *(action.inverse for action in named)]))
    factors = np.array([matrix_of(action) for action in letters])
    goal, seen = np.exp(1j * np.pi * power / (2 * dim)) * np.eye(dim), set()
    queue = deque([(tuple[Action, ...](), np.eye(dim) + 0j)])
    while np.abs(queue[0][1] - goal).max() > DISTINCT:
        word, matrix = queue.popleft()
        products = factors @ matrix
        for action, longer, rounded in zip(letters, products, products.round(4) + 0.0):
            if (key := rounded.tobytes()) not in seen:
                seen.add(key)
                queue.append(((*word, action), longer))
    return queue[0][0]
