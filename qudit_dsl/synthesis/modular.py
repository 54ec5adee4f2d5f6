"""Gauss–Jordan elimination modulo a prime.

For example, modulo 3 the rows (1, 2) and (2, 1) reduce to the one row (1, 2), and (1, 1) spans their kernel.
"""

from __future__ import annotations

import numpy as np

from qudit_dsl.circuit.cliffords import Integers


def echelon(matrix: Integers, prime: int) -> tuple[Integers, list[int]]:
    """The reduced rows that are not 0, and the column of each one's leading 1."""
    rows, pivots = matrix % prime, list[int]()
    for column in np.flatnonzero(rows.any(axis=0)).tolist():
        top = len(pivots)
        if top == len(rows):
            break
        lead = top + int(rows[top:, column].argmax())
        if value := int(rows[lead, column]):
            pivot = rows[lead] * pow(value, -1, prime) % prime
            rows[lead] = rows[top]
            [others] = rows[:, column].nonzero()
            rows[others] = (rows[others] - rows[others, column, None] * pivot) % prime
            rows[top] = pivot
            pivots.append(column)
    return rows[: len(pivots)], pivots


def kernel(matrix: Integers, prime: int) -> Integers:
    """Rows that span the vectors which the matrix takes to 0."""
    rows, pivots = echelon(matrix, prime)
    free = sorted(set(range(matrix.shape[1])).difference(pivots))
    basis = np.eye(matrix.shape[1], dtype=np.int64)[free]
    basis[:, pivots] = -rows[:, free].T % prime
    return basis
