"""QR decomposition by Givens rotations: a gate on one wire as pulses on the pairs of levels that a machine drives.

For example, a qutrit that is driven on levels 0–1 and 1–2 needs at most three pulses, and a phase on each level.
Source: Brennen, O'Leary and Bullock, "Criteria for exact qudit universality", 2005.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.synthesis.unitaries.algebra import matrix_of
from qudit_dsl.thresholds import NEGLIGIBLE, NOISE

Turn = tuple[int, int, float, float]
"""The parameters of `rotate`."""

_MOST_LEVELS_SEARCHED = 4


def pulses(
    action: Action, joined: Sequence[Sequence[int]]
) -> tuple[tuple[tuple[int, float], ...], tuple[Turn, ...]] | tuple[()]:
    """A phase for some levels, and then at most d(d - 1)/2 rotations. Nothing if no pulses reach what it mixes."""
    neighbours = [[a + b - level for a, b in joined if level in (a, b)] for level in range(action.dim)]
    turns, rest = _cleared(matrix_of(action), neighbours, frozenset(range(action.dim)))
    if np.abs(rest - np.diag(rest.diagonal())).max() > NEGLIGIBLE:
        return ()
    phases = [(level, cmath.phase(entry)) for level, entry in enumerate(rest.diagonal())]
    # A turn is undone by the same angle about the opposite axis, so no pulse has a negative length.
    undone = [(low, high, theta, math.remainder(phi + math.pi, math.tau)) for low, high, theta, phi in turns[::-1]]
    undone = [(low, high, theta, phi if abs(phi) > NOISE else 0.0) for low, high, theta, phi in undone]
    return tuple([phase for phase in phases if abs(phase[1]) > NOISE]), tuple(undone)


def _tree(root: int, neighbours: Sequence[Sequence[int]], left: frozenset[int]) -> dict[int, int]:
    """The parent of each level that is left and can be reached, nearest first."""
    parents, queue = {root: root}, [root]
    for level in queue:
        for other in neighbours[level]:
            if other in left and other not in parents:
                parents[other] = level
                queue.append(other)
    return parents


def _cleared(
    matrix: ComplexArray, neighbours: Sequence[Sequence[int]], left: frozenset[int]
) -> tuple[list[Turn], ComplexArray]:
    """A level that the others can do without has its column swept onto it, and is then dropped."""
    ways = []
    for root in sorted(left):
        parents = _tree(root, neighbours, left)
        others = frozenset(parents) - {root}
        if others and len(_tree(min(others), neighbours, others)) < len(others):
            continue
        rest, turns = matrix.copy(), []
        for level, parent in reversed(parents.items()):
            kept, lost = rest[parent, root], rest[level, root]
            if level != root and abs(lost) > NOISE:
                theta, phi = 2 * math.atan2(abs(lost), abs(kept)), cmath.phase(lost) - cmath.phase(kept) - math.pi / 2
                stay, move = math.cos(theta / 2), -1j * math.sin(theta / 2) * cmath.exp(1j * phi)
                rest[[parent, level]] = np.array([[stay, -move.conjugate()], [move, stay]]) @ rest[[parent, level]]
                turns.append((parent, level, theta, phi) if parent < level else (level, parent, theta, -phi))
        ways.append((turns, rest, root))
    if len(left) > _MOST_LEVELS_SEARCHED:
        ways = [min(ways, key=lambda way: len(way[0]))]
    ends = [(turns, _cleared(rest, neighbours, left - {root})) for turns, rest, root in ways]
    return min(
        [(turns + more, rest) for turns, (more, rest) in ends], key=lambda way: len(way[0]), default=([], matrix)
    )
