"""Permutation gates that stand in for unitaries, so that a proof holds whatever their matrices.

If the stand-ins make two circuits equal, they are equal. If not, they may still be.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from qudit_dsl.check.tokens import Open, Problem, Token, unitaries_in
from qudit_dsl.circuit.actions import Action, Shift, add_constant, swap_wires
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Unitary

_MOST_USES = 200


def with_counters(problem: Problem) -> Problem | None:
    """A unitary on wires that nothing else touches is known by its net power, which its first wire counts."""
    tokens = [*problem.left, *problem.right]
    unitaries = unitaries_in(tokens)
    uses = Counter(gate.wires for gate in unitaries)
    forward: dict[tuple[int, ...], Action] = {gate.wires: gate.action for gate in unitaries}
    owned = [wire for wires in uses for wire in wires]
    others = {wire for token in tokens for wire, _ in token.controls}
    others.update(w for t in tokens if isinstance(t, Gate) and not isinstance(t.action, Unitary) for w in t.wires)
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


def with_records(problem: Problem) -> Problem | None:
    """Where both circuits apply the same unitaries in the same order, compare them path by path.

    A path picks the level that each unitary puts out. New wires supply those levels, and record whether
    the unitary acted and on what, which fixes the path's amplitude.
    """
    runs = [
        [(key, len(list(run))) for key, run in groupby(unitaries_in(side), key=lambda gate: gate[:2])]
        for side in (problem.left, problem.right)
    ]
    if [key for key, _ in runs[0]] != [key for key, _ in runs[1]]:
        return None
    dims, domains = list(problem.dims), list(problem.domains)
    records: tuple[list[range], list[range]] = [], []
    for ((action, wires), ours), (_, theirs) in zip(*runs):
        # One gate may stand against several. If the counts then agree, at most one of the several acts.
        if ours != theirs and (min(ours, theirs) > 1 or max(ours, theirs) > _MOST_USES):
            return None
        for uses in [(1, 1)] * ours if ours == theirs else [(ours, theirs)]:
            for side, count in zip(records, uses):
                side += [range(len(dims), len(dims) + 1 + len(wires))] * count
            dims += [max(uses) + 1, *action.dims]
            domains += [(0,), *[(0,) if action.is_diagonal else tuple(range(dim)) for dim in action.dims]]

    def recording(side: Sequence[Token], places: Iterator[range]) -> Iterator[Token]:
        for token in side:
            if not (isinstance(token, Gate) and isinstance(token.action, Unitary)):
                yield Open(token.controls) if isinstance(token, Open) else token
                continue
            counter, *stores = next(places)
            yield Gate(add_constant(dims[counter], 1), (counter,), token.controls)
            for dim, wire, store in zip(token.action.dims, token.wires, stores):
                keep = Shift((dim, dim), 1) if token.action.is_diagonal else swap_wires(dim)
                yield Gate(keep, (wire, store), token.controls)

    left, right = (list(recording(s, iter(r))) for s, r in zip((problem.left, problem.right), records))
    return Problem(left, right, dims, domains, [*problem.compared, *range(len(problem.dims), len(dims))])
