"""What would let a refuted claim pass. Advice is tried before it is given, and never changes a verdict."""

from __future__ import annotations

from qudit_dsl.check.kernel.budget import SECOND, Effort
from qudit_dsl.check.report.verdicts import Proof, Verdict, verdict_of

_WORK = 10 * SECOND
_FURTHEST_ROUNDING = 0.1


def advised(
    proof: Proof, effort: Effort, up_to_phase: Proof | None = None, up_to_order: Proof | None = None
) -> Verdict:
    """The proof's verdict. The other two are the same proof with a global phase, or another order, allowed."""
    verdict = verdict_of(proof, effort)
    example = verdict.counterexample
    if example is None or example.advice:
        return verdict
    brief = effort.share(_WORK)
    if found := _passing_tolerance(proof, verdict, brief):
        advice = f"`--tolerance {found:g}` would pass (in Python, `tolerance={found:g}`)."
    elif up_to_order and verdict_of(up_to_order, effort.share(_WORK / 10)):
        advice = "`--up-to-order` would pass: the wires only end in another order (in Python, `up_to_order=True`)."
    elif (
        example.distance
        and up_to_phase
        and (found := _passing_tolerance(up_to_phase, verdict_of(up_to_phase, brief), brief))
    ):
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
        if verdict := verdict_of(proof, effort.share(tolerance=tolerance)):
            return tolerance
    return None
