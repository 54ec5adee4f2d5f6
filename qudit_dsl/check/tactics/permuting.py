"""Tactics for circuits that only permute basis states."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from math import inf, prod

from qudit_dsl.check.kernel import bits
from qudit_dsl.check.kernel.budget import SECOND, Effort, OutOfTime, Undecided
from qudit_dsl.check.kernel.congruence import Cores
from qudit_dsl.check.kernel.diagrams import Diagrams, by_diagrams, on_diagrams
from qudit_dsl.check.kernel.inputs import State, domains_of
from qudit_dsl.check.kernel.linear_form import by_id, written_by
from qudit_dsl.check.kernel.theorems import Refuted, Theorem
from qudit_dsl.check.simulation.states import output_of
from qudit_dsl.check.tactics.goals import Goal, Proposal
from qudit_dsl.check.tactics.variable_orders import attempts, for_work
from qudit_dsl.circuit.gates import Gate, undone

FEW_INPUTS = 1 << 20
WORK_TO_SHRINK = 2 * SECOND
_WORK_A_PIECE = SECOND / 20
_GATE_INPUTS_A_SECOND = 3e10


def by_bits(goal: Goal, effort: Effort) -> Proposal:
    return _with_smallest(goal, bits.by_bits(goal.claim, effort), effort)


def by_first_order(goal: Goal, effort: Effort) -> Proposal:
    return _with_smallest(goal, by_diagrams(goal.claim, for_work(goal.attempts, 0, effort), effort), effort)


def by_diagrams_or_bits(goal: Goal, effort: Effort) -> Proposal:
    """Diagrams get an eighth of the work of trying every input. They get all if that would take too long."""
    seconds = goal.inputs * goal.length / _GATE_INPUTS_A_SECOND
    is_in_reach = seconds <= effort.budget.seconds * (1000 if effort.executor else 1)  # An executor may be a cluster.
    hints = for_work(goal.attempts, seconds * SECOND / 8 if is_in_reach else inf, effort)
    with suppress(*(Undecided,) if is_in_reach else ()):
        return _with_smallest(goal, by_diagrams(goal.claim, hints, effort), effort)
    return by_bits(goal, effort)


def by_relations(goal: Goal, effort: Effort) -> Proposal:
    from qudit_dsl.check.extensions.relations import by_relations  # Few claims need it.

    return by_relations(goal.claim, lambda piece: for_work(attempts(piece, effort), _WORK_A_PIECE, effort), effort)


def by_cases(goal: Goal, effort: Effort) -> Proposal:
    """The targets are what the shorter side changes. Then also the sources of its sums, and borrowed wires."""
    from qudit_dsl.check.extensions.branches.cases import by_cases  # Few claims need these.
    from qudit_dsl.check.extensions.branches.splitting import Split

    problem, suspects = goal.problem, list[State]()
    shorter = [*by_id(min(problem.left, problem.right, key=len)).values()]
    tested = {wire for op in shorter for wire, _ in op.controls}
    acted_on = {wire for op in shorter if isinstance(op, Gate) for wire in op.wires}
    borrowed = {wire for wire in problem.compared if wire not in tested and len(problem.domains[wire]) > 1}
    first, second = written_by(shorter), acted_on | borrowed
    for seeds in [first, second] if first != second and len(second) <= len(tested) else [first]:
        with suppress(Undecided, MemoryError):
            if isinstance(found := by_cases(Split(goal.claim, seeds, goal.prove, effort), effort), Theorem):
                return found
            suspects += found
    return _smallest_first(goal, [state for state in suspects if _differs(goal, state, effort)][:1], effort)


def by_shared_gates(goal: Goal, effort: Effort) -> Proposal:
    """It serves circuits with amplitudes too, but finds no input for those."""
    lengths = [len(side) for side in goal.claim.gates]
    if 4 * min(lengths) <= sum(lengths):
        return None
    if 4 * (cores := Cores(goal.claim, effort)).shared < sum(lengths):  # A core can be harder than the whole.
        return None
    try:
        return cores.theorem(goal.prove, effort)
    except Refuted as refuted:
        if goal.problem.has_amplitudes:
            return None
        start = output_of(undone(cores.front), goal.problem.dims, refuted.example.input, effort)
        return _smallest_first(goal, list(start), effort)


def _differs(goal: Goal, state: State, effort: Effort) -> bool:
    [ours], [theirs] = (output_of(side, goal.problem.dims, state, effort) for side in goal.problem[:2])
    return any(ours[wire] != theirs[wire] for wire in goal.problem.compared)


def _with_smallest(goal: Goal, found: Theorem | State, effort: Effort) -> Proposal:
    """The evaluators give the smallest of the inputs that they try, but a smaller one may have been left out."""
    if isinstance(found, Theorem):
        return found
    is_collapsed = _uncollapsed(goal) != goal.problem.domains
    return _smallest_first(goal, [found], effort) if is_collapsed else [found]


def _uncollapsed(goal: Goal) -> list[tuple[int, ...]]:
    return domains_of(goal.claim.wires, [*goal.problem.left, *goal.problem.right], collapse=False)


def _smallest_first(goal: Goal, suspects: Iterable[State], effort: Effort) -> Iterator[State]:
    """Before the suspects, if there are any: the smallest input that differs, if it can be found soon."""
    for state in suspects:
        problem, brief, smallest = goal.problem._replace(domains=_uncollapsed(goal)), effort.share(WORK_TO_SHRINK), None
        with suppress(Undecided, OutOfTime, MemoryError):
            if prod(map(len, problem.domains[:1000])) <= FEW_INPUTS:
                smallest = bits.search(problem, brief)
            else:
                smallest = on_diagrams(problem, Diagrams.search, attempts(problem, brief), brief)
        yield smallest or state
