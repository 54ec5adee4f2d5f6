"""Marking stretches of a circuit to be run once for each level of one wire."""

from __future__ import annotations

from collections.abc import Sequence

from qudit_dsl.check.tokens import Close, Open, Token
from qudit_dsl.circuit.gates import Gate


def with_cases(tokens: Sequence[Token], pivot: int, cuts: Sequence[int]) -> Sequence[Token]:
    """From each cut to the next, the gates become a block with no controls, which means the same gates."""
    if not cuts or not all(isinstance(token, Gate) for token in tokens):
        return tokens
    starts = set(cuts)
    stretches: list[list[Token]] = [[]]
    for place, token in enumerate(tokens):
        if place in starts:
            stretches.append([])
        stretches[-1].append(token)
    marked = stretches[0]
    for stretch in stretches[1:]:
        marked += [Open((), pivot, len(stretch)), *stretch, Close()]
    return marked
