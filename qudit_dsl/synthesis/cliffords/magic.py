"""Diagonal gates of qutrit Clifford+T in the fewest T gates, by Dijkstra's search over their phases.

For example, T is diag(1, ζ, ζ⁸) with ζ = exp(2πi/9). So diag(1, ζ³, ζ⁶) is T³, but it is also Z, and needs no T.
"""

from __future__ import annotations

from functools import cache
from heapq import heappop, heappush
from itertools import count

from qudit_dsl.circuit.actions import Action, add_constant
from qudit_dsl.circuit.unitaries import NINTHS, Named

Ninths = tuple[int, ...]
"""The phase of each level, as a power of exp(2πi/9)."""

_PRICE_OF_T = 100


def ninths_word(ninths: Ninths) -> tuple[Action, ...]:
    """A product of T, S, Z and their shifts, in the fewest T gates and then the fewest gates."""
    return _words()[0, ninths]


@cache
def _words() -> dict[tuple[int, Ninths], tuple[Action, ...]]:
    """By how far the wire has been shifted, and the phases so far."""
    letters = [Named(3, name, inverted) for name in "ZST" for inverted in (False, True)]
    words: dict[tuple[int, Ninths], tuple[Action, ...]] = {}
    order = count()
    queue: list[tuple[int, int, int, Ninths, tuple[Action, ...]]] = [(0, 0, 0, (0, 0, 0), ())]
    while queue:
        price, _, shift, ninths, word = heappop(queue)
        if (shift, ninths) in words:
            continue
        words[shift, ninths] = word
        for step in (1, 2):
            heappush(queue, (price + 1, next(order), (shift + step) % 3, ninths, (*word, add_constant(3, step))))
        for letter in letters:
            own, sign = NINTHS.get(letter.name, (0, 3, 6)), -1 if letter.inverted else 1
            turned = tuple([(ninth + sign * own[(level + shift) % 3]) % 9 for level, ninth in enumerate(ninths)])
            heappush(
                queue, (price + (_PRICE_OF_T if letter.name == "T" else 1), next(order), shift, turned, (*word, letter))
            )
    return words
