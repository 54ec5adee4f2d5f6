"""The questions that the checker answers. Each states its claim, has it decided, and words the verdict."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from qudit_dsl.check.kernel.ancillas import given_back
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Budget, Effort, OutOfTime, Undecided
from qudit_dsl.check.kernel.linear_form import distinct_gates
from qudit_dsl.check.kernel.replay.steps import ProvedSteps, Replay
from qudit_dsl.check.kernel.theorems import Claim, Prove, Refuted, Theorem
from qudit_dsl.check.kernel.wire_matching import claim_of, claim_of_output
from qudit_dsl.check.report.advice import advised
from qudit_dsl.check.report.verdicts import Verdict, passed
from qudit_dsl.check.report.wording import equality_text, main_method, phase_text, range_note, rewrites_text
from qudit_dsl.check.tactics.global_phases import may_be_a_phase
from qudit_dsl.check.tactics.search import decide, decide_programs
from qudit_dsl.circuit.derivation import Derivation
from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.flat import FlatGates
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import counted

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qudit_dsl.check.tactics.bridges import Bridge


def prove(claim: Claim, budget: Budget = DEFAULT_BUDGET, executor: Executor | None = None) -> Verdict:
    return advised(partial(_equality, claim, decide, ()), Effort(budget, executor))


def equivalent(
    a: Program,
    b: Program,
    budget: Budget = DEFAULT_BUDGET,
    executor: Executor | None = None,
    up_to_phase: bool = False,
    by_position: bool = False,
    up_to_order: bool = False,
    bridges: Iterable[Bridge | None] | None = None,
) -> Verdict:
    """Wires are matched by name or in order. `bridges` are expansions of one side that may be like the other."""
    claim = claim_of(a, b, by_position, up_to_phase, up_to_order)
    parameters, unused = sorted({*a.used_parameters, *b.used_parameters}), [bridges] if bridges is not None else []

    def search(claim: Claim, effort: Effort) -> Theorem:
        if not unused:  # Advice gets no expansions, which take long to make.
            return decide_programs(claim, effort)
        from qudit_dsl.check.tactics.bridges import by_bridges  # Few claims need it.

        return by_bridges(claim, unused.pop(), decide_programs, decide, effort)

    def allowing(**flags: bool) -> partial[Verdict]:
        return partial(_equality, replace(claim, **flags), decide_programs, parameters)  # type: ignore[arg-type]

    with_phase = None if up_to_phase or claim.as_channels else allowing(up_to_phase=True)
    proof = partial(_equality, claim, search, parameters)
    verdict = advised(proof, Effort(budget, executor), with_phase, None if up_to_order else allowing(up_to_order=True))
    if verdict.counterexample:
        verdict.counterexample = verdict.counterexample._replace(labels=("first", "second"))
    return verdict


def _equality(claim: Claim, search: Prove, parameters: Sequence[str], effort: Effort) -> Verdict:
    try:
        theorem = search(claim, effort)
    except Refuted as refuted:
        if not (claim.up_to_phase or claim.as_channels) and may_be_a_phase(refuted.example, effort.tolerance):
            with suppress(Refuted, Undecided, OutOfTime, MemoryError):
                phase = phase_text(search(replace(claim, up_to_phase=True), effort))
                advice = "To allow that, use `--up-to-phase` (in Python, `up_to_phase=True`)."
                refuted.reason = f"the two circuits differ by the global phase {phase}"
                refuted.example = refuted.example._replace(advice=advice)
        raise
    reason, notes = equality_text(theorem, claim)
    return passed(theorem, claim, effort, reason, notes + range_note(parameters, theorem))


def unreturned_ancilla(program: Program, budget: Budget = DEFAULT_BUDGET) -> Verdict:
    """Refuted if a clean or borrowed wire can end at another level. `counterexample.wire` is that wire."""
    watched = tuple([place for place, wire in enumerate(program.wires) if wire.kind.given_back])
    measures = bool(watched) and not program.is_unitary
    claim = Claim(
        program.wires, [], program.gates if measures else program.statements, as_channels=measures, watched=watched
    )

    def proof(effort: Effort) -> Verdict:
        try:
            theorem = given_back(claim, decide, effort)
        except Refuted as refuted:
            name, _, kind, _ = program.wires[wire := refuted.example.wire]
            mend = f"Undo what changes it, or declare it `{Kind.BURNABLE if kind is Kind.CLEAN else Kind.GARBAGE}`."
            reason = f"the {kind} wire `{name}` is not given back"
            raise Refuted(reason, refuted.example, program.span_of_wire(wire), [mend]) from None
        how = main_method(theorem.equal.methods)
        return passed(theorem, claim, effort, f"{counted(len(watched), 'ancilla')} given back on every input, by {how}")

    return advised(proof, Effort(budget))


def prove_derivation(
    derivation: Derivation,
    flat: FlatGates,
    budget: Budget = DEFAULT_BUDGET,
    executor: Executor | None = None,
    earlier: ProvedSteps | None = None,
    program: Program | None = None,
) -> Verdict:
    """That `flat` equals the program. That is the derivation's own, unless the one that was asked for is given."""

    def proof(effort: Effort) -> Verdict:
        replay = Replay(derivation, decide, effort, earlier if effort.tolerance == budget.tolerance else None)
        asked = claim_of_output(program or derivation.program, derivation.program.wires, flat)
        return verdict_on_output(replay.theorem(flat), asked, derivation, replay, effort)

    return advised(proof, Effort(budget, executor))


def verdict_on_output(
    theorem: Theorem, asked: Claim, derivation: Derivation, replay: Replay, effort: Effort, notes: Iterable[str] = ()
) -> Verdict:
    flat, machine = cast(FlatGates, asked.right), derivation.machine
    free = [n for n, form in enumerate(flat.forms) if form.action.collapses or form.action.is_relabelling]
    size = counted(len(flat) - (int(np.isin(flat.form, free).sum()) if free else 0), "gate")
    suits = f", and each gate {'is native and ' * bool(machine.declared)}lies on an edge" if machine else ""
    how = counted(replay.rewrites.total(), "rewrite") + f": {rewrites_text(replay.rewrites)}" * bool(replay.rewrites)
    reason = f"the output of {size} equals the program on every input{suits} ({how})"
    return passed(
        theorem, asked, effort, reason, [*range_note(parameters_of(distinct_gates(derivation.gates)), theorem), *notes]
    )
