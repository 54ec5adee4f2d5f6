"""Counting the powers of a unitary: an abstraction that puts a counter in its place, so any matrix will do.

If only U and its inverse touch a wire, the wire ends under a power of U. So `U t if c == 0; U t if c != 0` equals `U t`
because the same circuits with `X(+1)` in place of U are equal. If the counts differ, the circuits may still be equal.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.linear_form import Op, unitaries_in
from qudit_dsl.check.kernel.theorems import Claim, Method, Prove, Theorem, premise, together
from qudit_dsl.circuit.actions import Action, add_constant
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Wire

_MOST_USES = 200


def by_counting(claim: Claim, prove: Prove, effort: Effort) -> Theorem | None:
    counted = with_counters(claim.problem(effort))
    if counted is None:
        return None
    return Theorem(claim, together([premise(counted, prove, effort).equal], Method.COUNTING))


def with_counters(problem: Problem) -> Claim | None:
    """The first wire of each unitary counts its net power."""
    ops = [*problem.left, *problem.right]
    unitaries = unitaries_in(ops)
    uses = Counter(gate.wires for gate in unitaries)
    forward: dict[tuple[int, ...], Action] = {gate.wires: gate.action for gate in unitaries}
    owned = [wire for wires in uses for wire in wires]
    others = {wire for op in ops for wire, _ in op.controls}
    others.update(w for t in ops if isinstance(t, Gate) and t.action.permutes for w in t.wires)
    if (
        len(set(owned) - others) < len(owned)
        or max(uses.values(), default=0) > _MOST_USES
        or any(forward[gate.wires] not in (gate.action, gate.action.inverse) for gate in unitaries)
    ):
        return None

    # The two sides' powers differ by at most the number of uses, so one more level cannot wrap round.
    dims, domains = list(problem.dims), list(problem.domains)
    for wires, count in uses.items():
        dims[wires[0]] = count + 1
    for wire in owned:
        domains[wire] = (0,)

    def counting(side: Sequence[Op]) -> list[Any]:
        return [
            Gate(
                add_constant(dims[t.wires[0]], 1 if t.action is forward[t.wires] else -1),
                t.wires[:1],
                t.controls,
            )
            if isinstance(t, Gate) and not t.action.permutes
            else t
            for t in side
        ]

    counters = [Wire("", dim, promise=levels) for dim, levels in zip(dims, domains)]
    return Claim(counters, counting(problem.left), counting(problem.right))
