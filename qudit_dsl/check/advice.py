"""What would let a refuted claim pass. Advice is tried before it is given, and never changes a verdict."""

from __future__ import annotations

from collections.abc import Callable

from qudit_dsl.check.budget import Effort
from qudit_dsl.check.verdict import Verdict, verdict_of

_SECONDS = 10
_FURTHEST_ROUNDING = 0.1

Proof = Callable[[Effort], Verdict]


def advised(proof: Proof, effort: Effort, up_to_phase: Proof | None = None) -> Verdict:
    """The proof's verdict. `up_to_phase` is the same proof with a global phase allowed."""
    verdict = verdict_of(proof, effort)
    example = verdict.counterexample
    if example is None or example.distance is None or example.advice:
        return verdict
    brief = effort.share(_SECONDS)
    if found := _passing_tolerance(proof, verdict, brief):
        advice = f"`--tolerance {found:g}` would pass (in Python, `tolerance={found:g}`)."
    elif up_to_phase and (found := _passing_tolerance(up_to_phase, verdict_of(up_to_phase, brief), brief)):
        in_python = f"up_to_phase=True, tolerance={found:g}"
        advice = f"`--up-to-phase --tolerance {found:g}` would pass (in Python, `{in_python}`)."
    else:
        return verdict
    verdict.counterexample = example._replace(advice=advice)
    return verdict


def _passing_tolerance(proof: Proof, verdict: Verdict, effort: Effort) -> float | None:
    """Each refutation gives a distance, which is rounded up to one digit and tried as the next tolerance."""
    from decimal import ROUND_UP, Context

    while verdict.counterexample and (distance := verdict.counterexample.distance):
        tolerance = float(Context(1, ROUND_UP).create_decimal(distance * (1 + 1e-4)))
        if not verdict.tolerance < tolerance <= _FURTHEST_ROUNDING:
            break
        budget = effort.budget._replace(seconds=effort.seconds_left, tolerance=tolerance)
        if verdict := verdict_of(proof, Effort(budget, effort.executor)):
            return tolerance
    return None
