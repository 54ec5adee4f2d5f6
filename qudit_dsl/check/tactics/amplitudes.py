"""Tactics for unitary circuits with amplitudes. The extensions are loaded only when a claim needs them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import inf, prod

from qudit_dsl import limits
from qudit_dsl.check.extensions import counting
from qudit_dsl.check.kernel import columns, congruence
from qudit_dsl.check.kernel.budget import SECOND, Effort, Undecided
from qudit_dsl.check.kernel.inputs import State
from qudit_dsl.check.kernel.linear_form import by_id, unitaries_in, written_by
from qudit_dsl.check.kernel.theorems import Disproof, Refuted, Theorem
from qudit_dsl.check.simulation.sampling import sample_inputs, sampled
from qudit_dsl.check.tactics.goals import Goal, Proposal
from qudit_dsl.check.tactics.variable_orders import attempts

_FEW_STATES = 81
_SAVE_A_PROOF = (
    "To check an expansion of this circuit, use `expand --proof`. Or give the parameters values with `--set`."
)


def may_be_clifford(goal: Goal) -> bool:
    return all(len(op.controls) < 2 for op in by_id([*goal.problem.left, *goal.problem.right]).values())


def mix_alike(goal: Goal) -> bool:
    """Whether both sides have as many gates that mix basis states."""
    return len({sum(not gate.action.is_diagonal for gate in unitaries_in(side)) for side in goal.problem[:2]}) == 1


def has_generators(goal: Goal) -> bool:
    evolutions = (action for action in set(goal.unitaries) if action.operator)
    return any(action.is_open or prod(action.dims) > _FEW_STATES for action in evolutions)


def by_path_sums(goal: Goal, effort: Effort) -> Proposal:
    from qudit_dsl.check.extensions.path_sums import by_path_sums

    return by_path_sums(goal.claim, effort)


def by_tableau(goal: Goal, effort: Effort) -> Proposal:
    """Where the matrices fit, they show the smallest input that differs."""
    from qudit_dsl.check.extensions.tableau import by_tableau

    found = by_tableau(goal.claim, effort)
    return None if isinstance(found, Disproof) and goal.problem.has_amplitudes and goal.entries < inf else found


def by_miter(goal: Goal, effort: Effort) -> Proposal:
    from qudit_dsl.check.extensions.miter import by_miter

    return by_miter(goal.claim, effort)


def by_generators(goal: Goal, effort: Effort) -> Proposal:
    from qudit_dsl.check.extensions.generators import by_generators

    return by_generators(goal.claim, goal.prove, effort)


def by_counting(goal: Goal, effort: Effort) -> Proposal:
    try:
        return counting.by_counting(goal.claim, goal.prove, effort)
    except Refuted as refuted:  # A counter's level is no level of its wire.
        return [tuple([v if v in own else own[0] for v, own in zip(refuted.example.input, goal.problem.domains)])]


def by_alignment(goal: Goal, effort: Effort) -> Proposal:
    from qudit_dsl.check.tactics.alignment import aligned

    parts = aligned(goal.problem.dims, *goal.claim.gates, effort)
    return congruence.by_parts(goal.claim, parts, goal.prove, effort) if parts and parts[1:] else None


def between_unitaries(goal: Goal, effort: Effort) -> Proposal:
    """If both sides have the same unitaries, only the permutations between those are compared."""
    from qudit_dsl.check.tactics.alignment import cut_at

    parts = cut_at(lambda gate: gate.action.has_amplitudes, *goal.claim.gates)
    try:
        return congruence.by_parts(goal.claim, parts, goal.prove, effort) if parts and parts[1:] else None
    except Refuted:
        return sample_inputs(goal.problem)


def by_cases(goal: Goal, effort: Effort, seeds: int) -> Proposal:
    """The targets are those of the shorter side, or as few as can be. Last, diagrams list the cases exactly."""
    from qudit_dsl.check.extensions.branches import cases, sets, splitting

    targets = set() if seeds else written_by(min(goal.problem.left, goal.problem.right, key=len))
    split = splitting.Split(goal.claim, targets, goal.prove, effort)
    return cases.by_cases(split, effort) if seeds < 2 else sets.by_sets(split, attempts(split.rest, effort), effort)


def by_columns(goal: Goal, effort: Effort, exactly: bool = False) -> Proposal:
    found = columns.by_columns(goal.claim, exactly, effort)
    return found if isinstance(found, Theorem) else [found]


def on_a_few_inputs(goal: Goal, effort: Effort) -> Proposal:
    return sample_inputs(goal.problem)


def at_one_sample(goal: Goal, effort: Effort) -> Iterator[State]:
    """Of the parameters and the unknown unitaries. It can only refute, and says why nothing else served."""
    too_wide = any(u.operator and prod(u.dims) > limits.MATRIX_SIZE.most for u in set(goal.unitaries))
    if all(action.has_matrix for action in goal.unitaries if action.operator):
        reason = "the circuits agree for one sample of the unknown unitary, which proves nothing"
        mend = "A proof for every unitary needs it on a wire that no other gate touches."
    elif too_wide or goal.entries == inf:
        raise Undecided("the circuits are too wide to compare through their generators", _SAVE_A_PROOF)
    else:
        reason = "the circuits agree for one sample of the parameters, which proves nothing"
        mend = f"{_SAVE_A_PROOF} Large factors in angles magnify rounding, and may need a higher `--tolerance`."
    problem = goal.problem._replace(left=sampled(goal.problem.left), right=sampled(goal.problem.right))
    found = None
    with suppress(Undecided):  # An expansion's whole output seldom differs, and its user is waiting for the advice.
        found = columns.Columns(problem, effort.share((100 if goal.as_programs else 2) * SECOND)).search()
    yield from [found] if found else []
    raise Undecided(reason, mend)
