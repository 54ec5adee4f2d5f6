"""Symplectic Gaussian elimination: taking a Clifford's matrix to one that acts on each wire alone, in few moves.

`matrix[r, w]` is the part (x, z) on wire w of the image of generator r. A move is a sum between one-wire Cliffords.
For example, one move clears CZ, whose image of X⊗I is X⊗Z.
"""

from __future__ import annotations

from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from qudit_dsl.circuit.cliffords import Integers
from qudit_dsl.thresholds import NEAR

Vector = tuple[int, int]

_MOST_WORK = 400_000
"""Numbers that one step of the greedy search may work out."""
_BLOCK_COSTS = np.array([[0, 1, 1.6], [1.2, 0.6, 0]])
"""About how many sums a 2 by 2 block of each rank takes, off the diagonal and on it."""


class Move(NamedTuple):
    """Each Pauli v gains a·⟨b, v[second]⟩ on the first wire, and b·⟨a, v[first]⟩ on the second."""

    first: int
    second: int
    a: Vector
    b: Vector


def form(a: Any, b: Any) -> Any:
    """⟨a, b⟩, which is 0 just if the two Paulis commute."""
    a, b = np.asarray(a), np.asarray(b)
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def make(matrix: Integers, move: Move, prime: int) -> None:
    first, second, a, b = move
    gains = form(b, matrix[:, second])[:, None] * a, form(a, matrix[:, first])[:, None] * b
    matrix[:, first], matrix[:, second] = (matrix[:, first] + gains[0]) % prime, (matrix[:, second] + gains[1]) % prime


def cleared(matrix: Integers, prime: int, most: int) -> list[Move] | None:
    """Fewer than `most` moves, or None. There are at most n² - 1, and a linear map takes only plain sums."""
    best, rest, taken = None, matrix.copy(), list[Move]()
    while len(taken) < most:
        if (moves := _wire_by_wire(rest.copy(), prime, most - len(taken))) is not None:
            best = taken + moves
            most = len(best)
        if not (move := _greedy_move(rest, prime)):
            break
        make(rest, move, prime)
        taken.append(move)
    return best


def _costs(parts: Integers, is_own: Any, prime: int) -> Any:
    """For the parts (…, generator, 2) on one wire: what is left to do for the X and Z of each wire."""
    xs, zs = parts[..., 0::2, :], parts[..., 1::2, :]
    ranks = (xs | zs).any(axis=-1) + (form(xs, zs) % prime > 0).astype(np.int64)
    return _BLOCK_COSTS[is_own, ranks]


def _greedy_move(matrix: Integers, prime: int) -> Move | None:
    """The one that most lowers a measure which likes rows and columns that are nearly clear."""
    width = matrix.shape[1]
    if matrix[0::2, :, 1].any() or matrix[1::2, :, 0].any():
        axes = [(0, 1), *((1, z) for z in range(prime))]
        kinds = [(a, (m * x % prime, m * z % prime)) for a, (x, z) in product(axes, axes) for m in range(1, prime)]
    else:
        kinds = [kind for m in range(1, prime) for kind in (((0, 1), (m, 0)), ((m, 0), (0, 1)))]
    if width < 2 or len(kinds) * width**3 > _MOST_WORK:
        return None
    parts, own = matrix.swapaxes(0, 1), np.eye(width, dtype=np.int64)
    costs = _costs(parts, own, prime)
    first, second = np.array(list(combinations(range(width), 2))).T
    a, b = (np.array(side)[:, None, None] for side in zip(*kinds))
    ours = _costs((parts[first] + form(b, parts[second])[..., None] * a) % prime, own[first], prime)
    theirs = _costs((parts[second] + form(a, parts[first])[..., None] * b) % prime, own[second], prime)

    def measure(totals: Any) -> Any:
        return np.log(0.5 + totals)

    by_wire, by_row = measure(costs.sum(axis=1)), costs.sum(axis=0)
    change = measure(ours.sum(axis=-1)) + measure(theirs.sum(axis=-1)) - by_wire[first] - by_wire[second]
    change += measure(by_row - costs[first] - costs[second] + ours + theirs).sum(axis=-1) - measure(by_row).sum()
    kind, pair = np.unravel_index(change.round(9).argmin(), change.shape)
    return Move(int(first[pair]), int(second[pair]), *kinds[kind]) if change[kind, pair] < -NEAR else None


def _wire_by_wire(matrix: Integers, prime: int, most: int) -> list[Move] | None:
    """The wire that looks cheapest goes first. Beside k others it takes 2k + 1 moves at most."""
    moves: list[Move] = []
    left = list(range(matrix.shape[1]))
    while left and len(moves) < most:
        costs = _costs(matrix.swapaxes(0, 1), np.eye(matrix.shape[1], dtype=np.int64), prime).sum(axis=0)
        left.remove(wire := min(left, key=costs.__getitem__))
        moves += _clear_wire(matrix, wire, prime) if costs[wire] else []
    return moves if len(moves) < most else None


def _clear_wire(matrix: Integers, wire: int, prime: int) -> list[Move]:
    moves = []
    xs, zs = matrix[2 * wire], matrix[2 * wire + 1]

    def dual(part: Integers, value: int) -> Integers:
        """A b on one of the axes with ⟨b, part⟩ = value."""
        x, z = part.tolist()
        return np.array([value * pow(z, -1, prime), 0] if z else [0, -value * pow(x, -1, prime)])

    def move(first: int, second: int, a: Integers, b: Integers) -> None:
        moves.append(Move(first, second, tuple((a % prime).tolist()), tuple((b % prime).tolist())))
        make(matrix, moves[-1], prime)

    def others(image: Integers) -> list[int]:
        return [other for other in np.flatnonzero(image.any(axis=1)).tolist() if other != wire]

    waiting: dict[int, int] = {}
    for other in others(zs):  # Two blocks with opposite determinants both lose a rank in one move.
        if determinant := int(form(xs[other], zs[other])) % prime:
            if (partner := waiting.pop(prime - determinant, None)) is None:
                waiting[determinant] = other
            else:
                move(other, partner, zs[other], dual(zs[partner], -1))
    if not zs[wire].any():
        axis = np.array([1, 0] if xs[wire, 1] else [0, 1])
        move(wire, other := others(zs)[0], axis, dual(zs[other], 1))
    for other in sorted(others(zs), key=lambda other: form(xs[other], zs[other]) % prime > 0):
        # Any multiple of the pivot may be added to b, and one may clear the image of X too.
        choices = dual(zs[wire], -1) + np.arange(prime)[:, None] * zs[wire]
        remains = ((xs[other] + form(choices, xs[wire])[:, None] * zs[other]) % prime).any(axis=1)
        move(other, wire, zs[other], choices[remains.argmin()])
    for other in others(xs):
        move(other, wire, xs[other], -zs[wire] * pow(int(form(zs[wire], xs[wire])), -1, prime))
    return moves
