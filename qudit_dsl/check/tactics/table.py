"""The table of tactics: what to try on a claim, in which order, and with how much work.

A tactic only proposes. `by_tactics` takes a theorem only if it covers the claim, and an input only if it is run and
differs. So a wrong tactic can leave a claim undecided, and no more.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import inf

from qudit_dsl.check.kernel.budget import SECOND, Effort, Undecided
from qudit_dsl.check.kernel.inference import by_uncomputation
from qudit_dsl.check.kernel.linear_form import by_id
from qudit_dsl.check.kernel.theorems import Disproof, Refuted, Theorem, by_same_gates
from qudit_dsl.check.report.confirming import OnlyOnGarbage, confirmed, example_of_disproof
from qudit_dsl.check.report.counterexamples import Counterexample
from qudit_dsl.check.tactics import amplitudes, channels, permuting
from qudit_dsl.check.tactics.goals import Goal, Tactic
from qudit_dsl.check.tactics.variable_orders import is_shallow
from qudit_dsl.circuit.gates import Gate

BRIEF, LONG = 2 * SECOND, 100 * SECOND
_FEW_WIRES = 12
_FEW_ENTRIES = 1 << 16


def _always(goal: Goal) -> bool:
    return True


def _is_slow(goal: Goal) -> bool:
    """Whether the matrices would take long, or cannot be had."""
    return goal.has_unknowns or (goal.entries > _FEW_ENTRIES and not goal.is_exact)


def _is_small_program(goal: Goal) -> bool:
    """Unlike a rewrite, it seldom has few cases."""
    return bool(goal.as_programs) and goal.entries * goal.length < 100 * BRIEF


def _is_long_and_sparse(goal: Goal) -> bool:
    """Diagrams do better with blocks and with many controls."""
    ops = by_id([*goal.problem.left, *goal.problem.right]).values()
    is_long = _FEW_WIRES < len(goal.claim.wires) < goal.length
    return is_long and all(len(op.controls) < 2 and (isinstance(op, Gate) or not op.controls) for op in ops)


def _wants_miter(goal: Goal) -> bool:
    if goal.problem.has_amplitudes:
        return not goal.is_quick and not goal.is_exact and goal.suits_miter
    return len(goal.claim.wires) > _FEW_WIRES and goal.suits_miter


def _cases(name: str, when: Callable[[Goal], object], work: float) -> list[Tactic]:
    return [Tactic(name, when, partial(amplitudes.by_cases, seeds=seeds), work) for seeds in range(3)]


TACTICS = {
    "channels": [
        Tactic("garbage compared", lambda g: not g.measures, channels.with_garbage_compared, LONG),
        Tactic("only unseen phases", _always, partial(channels.without_unseen_phases, if_same=True), LONG),
        Tactic("between measurements", _always, channels.between_measurements, LONG),
        Tactic("densities first", channels.is_slow_to_defer, channels.by_densities),
        Tactic("deferring", lambda g: g.measures, channels.by_deferring, LONG),
        Tactic("densities", lambda g: not channels.is_slow_to_defer(g), channels.by_densities),
        Tactic("unseen phases", _always, partial(channels.without_unseen_phases, if_same=False), LONG),
        Tactic("a few inputs", _always, channels.on_a_few_inputs, LONG),
    ],
    "unitaries": [
        Tactic("shared gates", lambda g: g.as_programs, permuting.by_shared_gates, LONG),
        Tactic("uncomputation", lambda g: len(g.claim.wires) >= 64, lambda g, e: by_uncomputation(g.claim, g.prove, e)),
        Tactic("relations", lambda g: len(g.claim.wires) > 500, permuting.by_relations, LONG),
        Tactic("same gates", _always, lambda goal, effort: by_same_gates(goal.claim, effort)),
    ],
    "permutations": [
        Tactic("path sums", _is_long_and_sparse, amplitudes.by_path_sums),
        Tactic("tableau", _is_long_and_sparse, amplitudes.by_tableau),
        Tactic("bits", lambda g: g.inputs <= permuting.FEW_INPUTS, permuting.by_bits),
        Tactic("diagrams, in the likeliest order", lambda g: not is_shallow(g.problem), permuting.by_first_order),
        Tactic("cases", _always, permuting.by_cases),
        Tactic("diagrams or bits, in brief", _wants_miter, permuting.by_diagrams_or_bits, BRIEF),
        Tactic("miter", _wants_miter, amplitudes.by_miter, 2 * LONG),
        Tactic("diagrams or bits", _always, permuting.by_diagrams_or_bits),
    ],
    "amplitudes": [
        Tactic("path sums", lambda g: not g.is_quick and amplitudes.mix_alike(g), amplitudes.by_path_sums),
        Tactic("tableau", lambda g: not g.is_quick and amplitudes.may_be_clifford(g), amplitudes.by_tableau),
        Tactic("counting", _always, amplitudes.by_counting, LONG),
        Tactic("alignment", lambda g: g.as_programs and _is_slow(g), amplitudes.by_alignment, LONG),
        Tactic("generators", amplitudes.has_generators, amplitudes.by_generators),
        Tactic("between unitaries", lambda g: g.entries == inf, amplitudes.between_unitaries, 5 * BRIEF),
        *_cases("cases, in brief", lambda g: _is_slow(g) and _wants_miter(g) and not _is_small_program(g), BRIEF / 2),
        Tactic("floats, in brief", lambda g: g.entries < inf and _wants_miter(g), amplitudes.by_columns, BRIEF),
        Tactic("miter", _wants_miter, amplitudes.by_miter, 2 * LONG),
        Tactic("a few inputs", lambda g: g.entries == inf and g.suits_miter, amplitudes.on_a_few_inputs, LONG),
        *_cases("cases", _is_slow, LONG),
        Tactic("a few inputs, in brief", lambda g: g.entries == inf, amplitudes.on_a_few_inputs, 2 * BRIEF),
        Tactic("exact arithmetic", lambda g: g.is_exact, partial(amplitudes.by_columns, exactly=True)),
        Tactic("floats", lambda g: not g.has_unknowns, amplitudes.by_columns),
        Tactic("one sample", lambda g: g.has_unknowns, amplitudes.at_one_sample),
    ],
}
"""A claim about channels gets the first list. Any other gets the second, and then the third or the fourth."""


def by_tactics(goal: Goal, effort: Effort) -> Theorem:
    """Raises Refuted with a counterexample that was confirmed, or Undecided with what the tactics gave up on."""
    reason = Undecided("no method decides this")
    for tactic in _tactics_for(goal):
        try:
            found = _judged(tactic, goal, effort) if tactic.when(goal) else None
        except Refuted:  # That was a premise, which says nothing of the claim.
            continue
        except (Undecided, MemoryError) as error:
            if isinstance(error, OnlyOnGarbage) and error.claim is goal.claim and not goal.claim.as_channels:
                raise
            effort.tick()  # The work of the whole may be spent too.
            if tactic.work == inf:
                reason = error if isinstance(error, Undecided) else effort.out_of_memory()
            continue
        if isinstance(found, Counterexample):
            raise Refuted("the two circuits differ", found)
        if found:
            return found
    if goal.claim.as_channels:
        notes = ["Their gates differ, but perhaps only in ways that no outcome shows."] * bool(goal.likely)
        notes.append(f"With density matrices, {reason.args[0]}.")
        raise Undecided("no outcome was found that differs, but not all could be compared", *notes)
    raise reason


def _tactics_for(goal: Goal) -> Iterator[Tactic]:
    if goal.claim.as_channels:
        yield from TACTICS["channels"]
    else:
        yield from TACTICS["unitaries"]
        yield from TACTICS["amplitudes" if goal.problem.has_amplitudes else "permutations"]


def _judged(tactic: Tactic, goal: Goal, effort: Effort) -> Theorem | Counterexample | None:
    claim, share = goal.claim, effort if tactic.work == inf else effort.share(tactic.work)
    proposal = tactic.run(goal, share)
    if isinstance(proposal, Theorem):
        return proposal if proposal.covers(claim, effort.tolerance) else None
    if isinstance(proposal, Disproof):
        return example_of_disproof(proposal, effort) if proposal.claim is claim else None
    if proposal is None or goal.measures:
        return None
    return next(filter(None, (confirmed(claim, state, share) for state in proposal)), None)
