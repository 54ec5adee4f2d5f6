"""Comparing a program with a flat circuit by way of an expansion, since a gate under many controls has no small matrix.

The program equals its expansion by the derivation, and the expansion is then compared with the flat circuit. The
kernel chains the two, so a wrong guess at the expansion only leaves the claim undecided.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from qudit_dsl.check.kernel.budget import SECOND, Effort, Undecided
from qudit_dsl.check.kernel.congruence import by_parts
from qudit_dsl.check.kernel.inference import chained, embedded, symmetric
from qudit_dsl.check.kernel.replay.steps import Replay
from qudit_dsl.check.kernel.theorems import Claim, Prove, Refuted, Theorem
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.derivation import Derivation
from qudit_dsl.circuit.program import Program

WORK_FIRST, _WORK_A_LINK = 8 * SECOND, 100 * SECOND


class Bridge(NamedTuple):
    """An expansion of one side of a claim."""

    is_left: bool
    derivation: Derivation
    reread: Program
    """Its output, written and read again. The other side was read too, so its gates are likely written like these."""
    places: list[int]
    """Of its wires, among those of the claim."""


def by_bridges(
    claim: Claim, bridges: Iterable[Bridge | None], directly: Prove, prove: Prove, effort: Effort
) -> Theorem:
    """The direct comparison gets a short turn first, and all the time that is left at the end."""
    try:
        return directly(claim, first := effort.share(WORK_FIRST))
    except Undecided as error:
        undecided, is_final = error, not first.is_spent
    for bridge in bridges:
        with suppress(Undecided, Refuted, MemoryError):
            share = effort.share(_WORK_A_LINK, effort.tolerance / 2)
            if bridge and (theorem := _across(claim, bridge, directly, prove, share)).covers(claim, effort.tolerance):
                return theorem
        effort.tick()
    if is_final:
        raise undecided
    return directly(claim, effort)


def _across(claim: Claim, bridge: Bridge, directly: Prove, prove: Prove, effort: Effort) -> Theorem:
    expanded = Replay(bridge.derivation, prove, effort).theorem()
    ends = pairwise(accumulate((len(flatten([line])) for line in bridge.reread.statements), initial=0))
    same_lines = replace(expanded.claim, left=expanded.claim.right, right=bridge.reread.gates)
    reread = by_parts(same_lines, [([n], range(*own)) for n, own in enumerate(ends)], prove, effort)
    near = embedded(chained(expanded, reread), [wire.dim for wire in claim.wires], bridge.places)
    if bridge.is_left:
        return chained(near, directly(replace(claim, left=near.claim.right), effort))
    return chained(directly(replace(claim, right=near.claim.right), effort), symmetric(near))
