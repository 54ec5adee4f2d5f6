"""The methods of this folder in turn, on the levels that the wires can reach."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

from qudit_dsl.check.algebra.lockstep import can_run_in_step, decide_in_lockstep
from qudit_dsl.check.budget import SECOND, Effort, Undecided
from qudit_dsl.check.tokens import Problem, Token, by_id, gates_of, unitaries_in
from qudit_dsl.check.verdict import Apart, Equal
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.narrowing import closed_sizes, narrowed
from qudit_dsl.circuit.wires import Dims, Wire

Found = TypeVar("Found")

_WORK_FIRST = 2 * SECOND
_WORK_IN_STEP = 200 * SECOND


def decide_at_once(problem: Problem, wires: Sequence[Wire], effort: Effort) -> Equal | Apart | None:
    """By the methods that soon see whether they apply. They compare every wire. None shows nothing."""
    tokens = by_id([*problem.left, *problem.right]).values()
    may_be_clifford = all(len(token.controls) < 2 for token in tokens)
    if not (may_be_clifford or (unitaries_in(tokens) and _mixers(problem.left) == _mixers(problem.right))):
        return None
    from qudit_dsl.check.algebra.phases import decide_by_phases  # Few proofs need these.
    from qudit_dsl.check.algebra.stabilisers import decide_cliffords

    left, right, sizes = _narrowed_sides(problem, wires)
    if equal := decide_by_phases(left, right, sizes, effort):
        return equal
    return decide_cliffords(left, right, sizes, problem.domains, effort) if may_be_clifford else None


def or_in_lockstep(problem: Problem, effort: Effort, search: Callable[[Effort], Found]) -> Found | Equal | Apart | None:
    """`search` has the exact methods, and gets a short turn first. None if neither shows anything."""
    if not can_run_in_step(problem):
        return None
    with suppress(Undecided, MemoryError):
        return search(effort.share(_WORK_FIRST))
    with suppress(Undecided, MemoryError):
        return decide_in_lockstep(problem, effort.share(_WORK_IN_STEP))
    return None


def _mixers(tokens: Sequence[Token]) -> int:
    return sum(not gate.action.is_diagonal for gate in unitaries_in(tokens))


def _narrowed_sides(problem: Problem, wires: Sequence[Wire]) -> tuple[list[Gate], list[Gate], Dims]:
    left, right = list(gates_of(problem.left)), list(gates_of(problem.right))
    sizes = closed_sizes(wires, left + right)
    if list(sizes) == list(problem.dims):
        return left, right, sizes
    parts = {gate: narrowed(gate, sizes) for gate in {*left, *right}}
    known = {gate: part for gate, part in parts.items() if part is not None}
    if len(known) < len(parts):
        return left, right, tuple(problem.dims)
    return [part for gate in left for part in known[gate]], [part for gate in right for part in known[gate]], sizes
