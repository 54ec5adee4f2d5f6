"""Operators written out in NumPy, and circuits run by Cirq, to hold `evolve` to."""

from functools import reduce

import cirq
import numpy as np
from scipy.linalg import expm

ROOT_HALF = 0.5**0.5
SPIN = {
    "x": ROOT_HALF * np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
    "y": ROOT_HALF * np.array([[0, -1j, 0], [1j, 0, -1j], [0, 1j, 0]]),
    "z": np.diag([1.0, 0, -1]),
}


def shift(dim):
    return np.eye(dim)[:, [(level + 1) % dim for level in range(dim)]]


def clock(dim):
    return np.diag(np.exp(2j * np.pi * np.arange(dim) / dim))


def kron(*factors):
    return reduce(np.kron, factors)


def placed(width, factors):
    """On qutrits: `factors` has a matrix for some of the wires."""
    return kron(*[factors.get(wire, np.eye(3)) for wire in range(width)])


def with_adjoint(matrix):
    return matrix + matrix.conj().T


def in_turn(*steps):
    """exp(-i·angle·H) for each (angle, H), in time order."""
    return reduce(lambda done, step: expm(-1j * step[0] * step[1]) @ done, steps, np.eye(len(steps[0][1])))


def unitary_of(circuit, **values):
    """Cirq fills in the symbols, and multiplies the gates."""
    named = {}
    for name, value in values.items():
        named |= {f"{name}[{n}]": each for n, each in enumerate(value)} if isinstance(value, list) else {name: value}
    return cirq.resolve_parameters(circuit.to_cirq(), named).unitary()


def listed(matrix):
    return str(np.asarray(matrix, complex).tolist())
