"""Expanding and counting."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from qudit_dsl import limits
from qudit_dsl.api.circuits import Circuit, program_of
from qudit_dsl.api.comparing import MEMORY, SECONDS, TOLERANCE, budget_of, require_ancillas_back
from qudit_dsl.check import Budget, Verdict, dump_derivation, prove_derivation
from qudit_dsl.circuit.actions import Table
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.counts import Counts
from qudit_dsl.circuit.derivation import Derivation, Stage
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.program import Program
from qudit_dsl.files import write_whole
from qudit_dsl.language.rules.files import (
    CLEANUP,
    DEPTH,
    ENTANGLER,
    MERGING,
    RuleFile,
    RuleSource,
    gate_set_file,
    rule_files,
)
from qudit_dsl.rewrite.cleanup import Cleaner
from qudit_dsl.rewrite.costs import Measure
from qudit_dsl.rewrite.counting import count_steps, count_uses, depth
from qudit_dsl.rewrite.deriving import Deriver
from qudit_dsl.rewrite.gate_sets import GateSet
from qudit_dsl.rewrite.planning import Planner
from qudit_dsl.rewrite.rulebook import Rulebook
from qudit_dsl.rewrite.stamping import stamp
from qudit_dsl.synthesis.bounds import hardest_function_bound

if TYPE_CHECKING:
    from concurrent.futures import Executor

Rules = RuleSource | Iterable[RuleSource] | None
GateSetName = str | os.PathLike[str] | None


class Expansion(Circuit):
    """A flat circuit. `verdict` says what was proved of it, and is None if the proof was skipped."""

    _program: FlatProgram

    def __init__(self, flat: FlatProgram, derivation: Derivation, counts: Counts, verdict: Verdict | None) -> None:
        super().__init__(flat)
        flat.aside, flat.declarations = derivation.program.aside, derivation.program.declarations
        self._derivation = derivation
        self.counts = counts
        self.verdict = verdict

    @cached_property
    def depth(self) -> int:
        return depth(self._derivation.stages[-1].uses, len(self._program.wires))

    @cached_property
    def two_qudit_depth(self) -> int:
        """Layers of two-qudit gates, which is what `minimize="depth"` spends least of."""
        return depth(self._derivation.stages[-1].uses, len(self._program.wires), narrowest=2)

    @cached_property
    def ancillas(self) -> dict[str, list[str]]:
        """The names of the wires that were lent to gates, by the kind that they served as."""
        lent: dict[str, set[int]] = {}
        for step, wires in Counter(self._derivation.stages[0].uses):
            for kind, wire in zip(step.ancillas, wires[step.gate.width :]):
                lent.setdefault(kind.value, set()).add(wire)
        return {kind: [self._program.wires[wire].name for wire in sorted(lent[kind])] for kind in lent}

    def save_proof(self, path: str | os.PathLike[str]) -> None:
        """Write the derivation, for `qdt check` or `check_proof` to replay."""
        write_whole({Path(path): self._proof_text()})

    def _proof_text(self) -> Iterator[str]:
        return dump_derivation(self._derivation, self._program.flat)


def expand(
    circuit: Circuit,
    *,
    rules: Rules = None,
    to: GateSetName = None,
    minimize: str = "gates",
    tidy: bool = False,
    check: bool = True,
    tolerance: float = TOLERANCE,
    seconds: float = SECONDS,
    memory: int = MEMORY,
    executor: Executor | None = None,
) -> Expansion:
    """Expand into G-gates, or the gate set that `to` names, and prove it. Raises if it cannot."""
    program = program_of(circuit)
    budget = budget_of(seconds, memory, tolerance)
    planner = planner_for(program, rules, to, minimize)
    return expand_program(program, planner, tidy, budget if check else None, executor)


def count(
    circuit: Circuit, *, rules: Rules = None, to: GateSetName = None, minimize: str = "gates", tidy: bool = False
) -> Counts:
    """The counts of what `expand` would give. Nothing is written out, unless `tidy` needs it."""
    program = program_of(circuit)
    return count_program(program, planner_for(program, rules, to, minimize), tidy)


@collector_paused()
def count_program(program: Program, planner: Planner, tidy: bool = False) -> Counts:
    uses = _derive(program, planner, tidy).stages[-1].uses
    return count_uses(uses, count_steps(uses)).counts


def function_bound(circuit: Circuit) -> tuple[int, int]:
    """The size of the widest `perm` table, and the counting bound for that size. Both are 0 with no table."""
    program = program_of(circuit)
    size = max((gate.action.width for gate in set(program.gates) if isinstance(gate.action, Table)), default=0)
    return size, size and hardest_function_bound(program.dim, size, len(program.wires))


def planner_for(
    program: Program, rules: Rules, to: GateSetName, minimize: str = "gates", thorough: bool = False
) -> Planner:
    names: list[RuleSource]
    names = [rules] if isinstance(rules, str | os.PathLike | RuleFile) else ["best"] if rules is None else list(rules)
    gate_set = GateSet(gate_set_file(to or "g"))
    measure = Measure.named(minimize)
    for_depth = measure is Measure.DEPTH
    names += [DEPTH] * (for_depth and "best" in names)
    names += [ENTANGLER] * all(map(gate_set.takes_any_one_wire_gate, set(program.dims) or {program.dim}))
    book = Rulebook(
        program.rules, list(dict.fromkeys([gate_set.file, *rule_files(names)])), program.dim, for_depth, gate_set
    )
    return Planner(book, gate_set, measure, thorough)


@collector_paused()
def expand_program(
    program: Program,
    planner: Planner,
    tidy: bool,
    budget: Budget | None,
    executor: Executor | None = None,
    report: Callable[[str], None] = lambda _doing: None,
) -> Expansion:
    """With no budget there is no proof. `report` hears what is being done."""
    if budget:
        require_ancillas_back(program, budget)
    report("choosing rules")
    derivation = _derive(program, planner, tidy)
    report("stamping gates")
    flat, counts = _stamped(program, derivation.stages[-1])
    verdict = None
    if budget:
        report("proving")
        verdict = prove_derivation(derivation, flat.flat, budget, executor)
        verdict.require()
    return Expansion(flat, derivation, counts, verdict)


def _derive(program: Program, planner: Planner, tidy: bool) -> Derivation:
    deriver = Deriver(program, planner)
    gates = deriver.source_gates()
    stages = [deriver.stage(deriver.plan(gates))]
    if tidy:
        flat, _ = _stamped(program, stages[0])
        cleaner = deriver.builder.cleaner
        if not cleaner.has_rules:
            cleaner = Cleaner(Rulebook((), rule_files([CLEANUP]), program.dim))
        planned = deriver.plan(flat.gates, cleaner)
        if planned.edits:
            stages.append(deriver.stage(planned))
    if planner.book.fits_entanglers:
        merger = Cleaner(Rulebook((), rule_files([CLEANUP, MERGING]), program.dim))
        planned = deriver.cleaned(_stamped(program, stages[-1])[0].gates, merger)
        if planned.edits:
            stages.append(deriver.stage(planned))
    return Derivation(program, gates, stages)


def _stamped(program: Program, stage: Stage) -> tuple[FlatProgram, Counts]:
    each = count_steps(stage.uses)
    counts = count_uses(stage.uses, each).counts
    limits.OUTPUT_SIZE.enforce(counts.total)
    return FlatProgram(program.dim, program.registers, stamp(stage.uses, len(program.wires), each)), counts
