"""Circuits for every export, each with its matrix worked out here from what the language promises."""

import itertools

import numpy as np

OMEGA = np.exp(2j * np.pi / 3)
FOURIER = np.array([[1, 1, 1], [1, OMEGA, OMEGA**2], [1, OMEGA**2, OMEGA]]) / np.sqrt(3)


def permutation_matrix(dim, width, function):
    dims = [dim] * width if isinstance(dim, int) else dim
    states = list(itertools.product(*map(range, dims)))
    matrix = np.zeros((len(states), len(states)))
    for column, state in enumerate(states):
        matrix[states.index(tuple(level % own for level, own in zip(function(*state), dims))), column] = 1
    return matrix


def swapped(level, first, second):
    return {first: second, second: first}.get(level, level)


def random_unitary(size, seed):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size, size))
    return np.linalg.qr(real + 1j * imaginary)[0]


def matrix_text(matrix):
    return str(matrix.tolist()).replace("(", "").replace(")", "")


HAAR = random_unitary(9, seed=5)
SWAP = permutation_matrix(3, 2, lambda a, b: (b, a))

CASES = {
    "a shift at d = 3": ("dim 3; qudit t; X(+1) t", np.roll(np.eye(3), 1, axis=0)),
    "a shift at d = 4": ("dim 4; qudit t; X(+1) t", np.roll(np.eye(4), 1, axis=0)),
    "qubits": ("dim 2; qudit a, b; X(0,1) a if b == 0", permutation_matrix(2, 2, lambda a, b: (a + (b == 0), b))),
    "an idle last wire": ("dim 3; qudit a, b; X(0,2) a", permutation_matrix(3, 2, lambda a, b: (2 - a, b))),
    "an idle first wire": ("dim 3; qudit a, b; X(0,2) b", permutation_matrix(3, 2, lambda a, b: (a, 2 - b))),
    "no gates": ("dim 3; qudit a, b", np.eye(9)),
    "two sums": ("dim 3; qudit a, b; X(+a) b; X(+a) b", permutation_matrix(3, 2, lambda a, b: (a, b + 2 * a))),
    "three alternating sums": (
        "dim 3; qudit a, b; X(+a) b; X(+b) a; X(+a) b",
        permutation_matrix(3, 2, lambda a, b: (2 * a + b, 2 * b)),
    ),
    "a source before its target": (
        "dim 5; qudit x[3]; X(-x[0]) x[2]",
        permutation_matrix(5, 3, lambda a, b, c: (a, b, c - a)),
    ),
    "a source after its target": (
        "dim 5; qudit x[3]; X(-x[2]) x[0]",
        permutation_matrix(5, 3, lambda a, b, c: (a - c, b, c)),
    ),
    "control levels through a macro": (
        "dim 3; qudit a, t, b, c; gate g u, v, w { X(+1) w if u == 0 and v == 2 }; inverse g b, a, t if c == 1",
        permutation_matrix(3, 4, lambda a, t, b, c: (a, t - ((b, a, c) == (0, 2, 1)), b, c)),
    ),
    "sets of levels across an idle wire": (
        "dim 3; qudit a, idle, t, b; X(1,2) t if b != 1 and a != 0",
        permutation_matrix(3, 4, lambda a, i, t, b: (a, i, swapped(t, 1, 2) if b != 1 and a else t, b)),
    ),
    "a table on wires out of order": (
        "dim 3; qudit a, b; perm(v -> (v + 1) % 9) [b, a]",
        permutation_matrix(3, 2, lambda a, b: (a + 1, b + (a == 2))),
    ),
    "an exchange": (
        "dim 3; qudit x[3]; exchange([0,1,2], [2,2,0]) x",
        permutation_matrix(3, 3, lambda *state: swapped(state, (0, 1, 2), (2, 2, 0))),
    ),
    "a global phase": ("dim 3; qudit t; unitary([[-1,0,0],[0,-1,0],[0,0,-1]]) t", -np.eye(3)),
    "a global phase under a control": (
        "dim 3; qudit t, c; let w = exp(2*pi*I/3); unitary([[w,0,0],[0,w,0],[0,0,w]]) t if c == 1",
        np.kron(np.eye(3), np.diag([1, OMEGA, 1])),
    ),
    "named gates and phases": (
        "dim 3; qudit t; H t; Z t; inverse T t; S t; phase(1, 0.3) t",
        np.diag([1, np.exp(0.3j), 1])
        @ np.diag([1, 1, OMEGA])
        @ np.diag(np.exp(-2j * np.pi * np.array([0, 1, 8]) / 9))
        @ np.diag([1, OMEGA, OMEGA**2])
        @ FOURIER,
    ),
    "a unitary on wires out of order": (
        f"dim 3; qudit a, b; inverse unitary({matrix_text(HAAR)}) [b, a]",
        SWAP @ HAAR.conj().T @ SWAP,
    ),
    "sums between dimensions": (
        "dim 3; qudit a: 5, b: 2, c; X(+a) b; X(-b) a; X(-a) c",
        permutation_matrix([5, 2, 3], 3, lambda a, b, c: (a - (a + b) % 2, a + b, c - (a - (a + b) % 2) % 5)),
    ),
    "controls of other dimensions": (
        "dim 3; qudit a: 4, t: 2, b in [0,1]; X(0,1) t if b == 1 and a is odd",
        permutation_matrix([4, 2, 3], 3, lambda a, t, b: (a, t + (b == 1 and a % 2), b)),
    ),
    "a table on a qutrit and a qubit": (
        "dim 3; qudit a: 2, b; perm(v -> (v + 1) % 6) [b, a]",
        permutation_matrix([2, 3], 2, lambda a, b: (a + 1, b + (a == 1))),
    ),
    "a unitary on a qubit and a qutrit": (
        f"dim 3; qudit a: 2, b; unitary({matrix_text(random_unitary(6, 1))}) [a, b]",
        random_unitary(6, 1),
    ),
}

ANCILLAS = """dim 3
qudit x[2], t in [0,1]
clean c
borrowed a[2]: [2,4]
burnable b
garbage g
X(+1) c if x == 0
X(0,1) t if c == 1
X(-1) c if x == 0
X(-x[1]) b
"""
