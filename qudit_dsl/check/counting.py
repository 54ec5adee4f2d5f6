"""A unitary on wires that nothing else touches is known by how often it acts, whatever its matrix."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from qudit_dsl.check.planes import Problem
from qudit_dsl.check.tokens import Token, unitaries_in
from qudit_dsl.circuit.actions import Action, add_constant
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Unitary

_MOST_USES = 200


def with_counters(problem: Problem) -> Problem | None:
    """The problem with each unitary's first wire as a counter of its net power, if that is possible."""
    tokens = [*problem.left, *problem.right]
    unitaries = unitaries_in(tokens)
    uses = Counter(gate.wires for gate in unitaries)
    forward: dict[tuple[int, ...], Action] = {gate.wires: gate.action for gate in unitaries}
    owned = [wire for wires in uses for wire in wires]
    others = {wire for token in tokens for wire, _ in token.controls}
    others.update(
        w for t in tokens if isinstance(t, Gate) and not isinstance(t.action, Unitary) for w in t.wires
    )
    if (
        len(set(owned) - others) < len(owned)
        or max(uses.values()) > _MOST_USES
        or any(forward[gate.wires] not in (gate.action, gate.action.inverse) for gate in unitaries)
    ):
        return None

    # The two sides' powers differ by at most the number of uses, so one more level cannot wrap round.
    dims, domains = list(problem.dims), list(problem.domains)
    for wires, count in uses.items():
        dims[wires[0]] = count + 1
    for wire in owned:
        domains[wire] = (0,)

    def counting(side: Sequence[Token]) -> list[Token]:
        return [
            Gate(
                add_constant(dims[t.wires[0]], 1 if t.action is forward[t.wires] else -1),
                t.wires[:1],
                t.controls,
            )
            if isinstance(t, Gate) and isinstance(t.action, Unitary)
            else t
            for t in side
        ]

    return Problem(counting(problem.left), counting(problem.right), dims, domains, problem.compared)
