"""Deciding a claim: first the order of the wires, then the global phase, then the table of tactics."""

from __future__ import annotations

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.theorems import Claim, Theorem
from qudit_dsl.check.tactics.global_phases import up_to_phase
from qudit_dsl.check.tactics.goals import Goal
from qudit_dsl.check.tactics.table import by_tactics

_WORK_A_CLAIM = 200


def decide(claim: Claim, effort: Effort, are_programs: bool = False) -> Theorem:
    """A theorem that covers the claim. Raises Refuted or Undecided.

    Whole programs also get the tactics that look for gates in common, which the sides of a rewrite seldom have.
    """
    effort.tick(_WORK_A_CLAIM)
    prove = decide_programs if are_programs else decide
    if claim.up_to_order:
        from qudit_dsl.check.tactics.wire_orders import up_to_order  # Few claims need it.

        return up_to_order(claim, prove, effort)
    if claim.up_to_phase and not claim.as_channels:
        return up_to_phase(claim, prove, effort)
    return by_tactics(Goal(claim, decide, decide_programs if are_programs else None, effort), effort)


def decide_programs(claim: Claim, effort: Effort) -> Theorem:
    return decide(claim, effort, are_programs=True)
