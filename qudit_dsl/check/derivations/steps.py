"""Proving that a derivation leads from its program to a flat circuit, trusting nothing that it says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qudit_dsl.check.advice import advised
from qudit_dsl.check.budget import DEFAULT_BUDGET, Budget, Effort, OutOfTime, Undecided
from qudit_dsl.check.claims import Claim, decide
from qudit_dsl.check.derivations.edits import Editor
from qudit_dsl.check.derivations.loans import check_loans
from qudit_dsl.check.derivations.routing import check_edges, check_native, check_relabels
from qudit_dsl.check.derivations.spelling import same_gates, spell_out, unfolds_to
from qudit_dsl.check.derivations.stamping import check_same_flat, stamp
from qudit_dsl.check.derivations.well_formed import are_distinct_wires, check_gate, dims_text, wires_of_step
from qudit_dsl.check.parameters import range_note
from qudit_dsl.check.tokens import by_id, distinct_gates
from qudit_dsl.check.verdict import Counterexample, Equal, Method, Refuted, Verdict
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.derivation import Derivation, Stage, Step, Use
from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.flat import FlatGates, FlatProgram
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import as_unitary, bare, collapses, shared_tests
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Dims, Wire
from qudit_dsl.errors import counted

if TYPE_CHECKING:
    from concurrent.futures import Executor


class ProvedSteps:
    """What one proof leaves for the next. It holds there too, since a step that gives its own dimensions is a claim
    about itself alone. A verdict counts all of them, so it is `proved` only if every one was exact."""

    def __init__(self) -> None:
        self.errors: dict[Step, float] = {}
        """For each step that is proved, how far its whole expansion may be from its gate."""
        self.rewrites: Counter[Method] = Counter()
        self.loan_methods: set[Method] = set()


def prove_derivation(
    derivation: Derivation,
    flat: FlatGates,
    budget: Budget = DEFAULT_BUDGET,
    executor: Executor | None = None,
    earlier: ProvedSteps | None = None,
) -> Verdict:
    def proof(effort: Effort) -> Verdict:
        prover = Prover(derivation.program, effort, earlier if effort.tolerance == budget.tolerance else None)
        check_same_flat(prover.flat_result(derivation), flat)
        return prover.verdict(len(flat))

    return advised(proof, Effort(budget, executor))


class Prover:
    def __init__(self, program: Program, effort: Effort, earlier: ProvedSteps | None = None) -> None:
        self._program, self._effort = program, effort
        known = earlier or ProvedSteps()
        if not all(step.dims for step in known.errors):  # Those took theirs from the earlier program.
            known = ProvedSteps()
        self._errors, self._rewrites, self._loan_methods = known.errors, known.rewrites, known.loan_methods
        self._error, self._relabels, self._collapses, self._suits = 0.0, 0, 0, ""
        self._parameters: Sequence[str] = ()
        self._under_tests: dict[Hashable, Equal] = {}
        self._reversible: dict[Hashable, tuple[Sequence[Gate], Equal]] = {}

    def flat_result(self, derivation: Derivation) -> FlatGates:
        """The circuit that the derivation ends with, once all of it has been proved."""
        program, gates = self._program, derivation.gates
        distinct = distinct_gates(gates)
        for gate in distinct:
            check_gate(gate, program.dims)
        self._parameters = parameters_of(distinct)
        keeps_macros = any(isinstance(bare(gate).action, Composite) for gate in distinct)
        if (keeps_macros or not same_gates(gates, program.gates)) and not spell_out(gates, program.statements):
            raise Refuted("the derivation does not start from the program's gates")
        if not derivation.stages:
            raise Refuted("the derivation has no stage")
        flat = self._prove_stage(gates, derivation.stages[0])
        for stage in derivation.stages[1:]:
            flat = self._prove_stage(FlatProgram(program.dim, program.registers, flat).gates, stage)
        if not self._error <= self._effort.tolerance:
            self._compare_whole(flat)
        self._relabels = check_relabels(flat)
        if collapsing := [number for number, form in enumerate(flat.forms) if collapses(form)]:
            self._collapses = int(np.isin(flat.form, collapsing).sum())
        if machine := derivation.machine:
            check_edges(flat, len(flat) - self._relabels, program.sites, machine, program.wires)
            for step in _steps_in_order(by_id(derivation.stages[-1].uses).values()):
                if step.body is None:
                    check_native(step, self._dims_of(step), machine, self._effort)
            self._suits = f", and each gate {'is native and ' * bool(machine.declared)}lies on an edge"
        return flat

    def _compare_whole(self, flat: FlatGates) -> None:
        """The sum of the rewrites' errors is only a bound, so the output may yet be near enough."""
        program, tolerance = self._program, self._effort.tolerance
        output = FlatProgram(program.dim, program.registers, flat).gates
        added = f"each rewrite holds to {tolerance}, but their rounding errors may add up to {self._error:.1e}"
        enough = f"{2 * self._error:.0e}"
        mends = [f"`--tolerance {enough}` would pass (in Python, `tolerance={enough}`)."] * (self._error < 0.01)
        mends.append("If the program or its rules round their numbers, give those more digits.")
        claim = Claim(program.wires, program.statements, output)
        try:
            if not program.is_unitary:
                (wires, left), (others, right) = (as_unitary(program.wires, side) for side in (program.gates, output))
                if wires != others:
                    raise Undecided("the output measures in another order")
                claim = Claim(wires, left, right)
            result = decide(claim, self._effort)
        except (Undecided, OutOfTime) as error:
            raise Undecided(added, *mends, f"The output could not be compared as a whole: {error.args[0]}.") from None
        if isinstance(result, Counterexample):
            example = result._replace(labels=("program", "output"))
            raise Refuted(
                f"rounding takes the output more than {tolerance} from the program", example, notes=mends[-1:]
            )

    def verdict(self, gates: int, notes: Iterable[str] = ()) -> Verdict:
        size = counted(gates - self._relabels - self._collapses, "gate")
        statement = f"the output of {size} equals the program on every input{self._suits}"
        ways = [f"{self._rewrites[method]:,} by {method}" for method in Method if self._rewrites[method]]
        how = counted(self._rewrites.total(), "rewrite") + (f": {', '.join(ways)}" if ways else "")
        inexact = Method.FLOATS in {*self._rewrites, *self._loan_methods}
        notes = [*range_note(self._parameters, not inexact), *notes]
        return Verdict("checked" if inexact else "proved", f"{statement} ({how})", notes)

    def _prove_stage(self, gates: Sequence[Gate], stage: Stage) -> FlatGates:
        wires = self._program.wires
        if stage.edits:
            editor = Editor(wires, gates, self._effort)
            for edit in stage.edits:
                editor.apply(edit)
            gates = editor.gates
            self._rewrites += editor.methods
            self._error += editor.error
        distinct = by_id(stage.uses)
        steps = _steps_in_order(distinct.values())
        for step in steps:
            if step not in self._errors:
                self._errors[step] = self._prove_step(step)
        rewritten, error = self._gates_of(stage.uses, distinct, wires)
        self._error += error
        if not same_gates(rewritten, gates):
            raise Refuted("the rewrites are not applied to the program's gates")
        return stamp(stage.uses, distinct, steps, len(wires), self._effort)

    def _gates_of(
        self, uses: Sequence[Use], distinct: Mapping[int, Use], wires: Sequence[Wire], is_body: bool = False
    ) -> tuple[list[Gate], float]:
        """The gates that the uses stand for, given that their steps are proved, and the error of expanding them.

        Those of a body are given as they are where its tests on outcomes pass.
        """
        gates, dims = {}, [wire.dim for wire in wires]
        for key, use in distinct.items():
            self._effort.tick()
            step, places = use
            if len(places) != step.width or not are_distinct_wires(places, len(wires)):
                raise Refuted(f"rule `{step.rule}` is used on wires that do not fit it", span=step.span)
            if (there := tuple([dims[wire] for wire in places])) != self._dims_of(step):
                misfit = f"it is for {dims_text(self._dims_of(step))}, in a circuit with {dims_text(there)}"
                raise Refuted(f"rule `{step.rule}` is used on wires that do not fit it: {misfit}", span=step.span)
            gates[key] = bare(use.gate) if is_body else use.gate
        error = 0.0
        if any(self._errors[use.step] for use in distinct.values()):
            error += sum(self._errors[use.step] for use in uses)
        if any(use.step.ancillas or use.step.promises for use in distinct.values()):
            for evaluated in check_loans(wires, uses, gates, self._effort):
                self._loan_methods.add(evaluated.method)
                error += evaluated.error
        return list(map(gates.__getitem__, map(id, uses))), error

    def _dims_of(self, step: Step) -> Dims:
        return step.dims or (self._program.dim,) * step.width

    def _prove_step(self, step: Step) -> float:
        gate, dims = step.gate, self._dims_of(step)
        wires = wires_of_step(step, dims)
        check_gate(gate, dims)
        if gate.touched != tuple(range(gate.width)):
            raise Refuted(f"the gate of rule `{step.rule}` is not on its first wires", span=step.span)
        if step.body is None:
            if gate.width > 2 or isinstance(bare(gate).action, Composite):
                raise Refuted("a gate that is not flat is left without a rewrite", span=step.span)
            return 0.0
        # With the same tests on all and no measurement among them, either both sides run in full, or neither runs.
        tests = shared_tests({gate, *(use.step.gate for use in step.body)})
        if tests is None:
            raise Refuted(f"rule `{step.rule}` measures, resets, or changes a test on outcomes", span=step.span)
        body, error = self._gates_of(step.body, by_id(step.body), wires, is_body=True)
        if tests:
            step = replace(step, gate=(gate := bare(gate)))
            claim = gate, step.ancillas, step.dims, step.promises, tuple(body)
            equal = self._under_tests[claim] = self._under_tests.get(claim) or self._decide_step(step, wires, body)
        else:
            equal = self._decide_step(step, wires, body)
        self._rewrites[equal.method] += 1
        # A rewrite also holds backwards if it gives back all of its ancillas, and its gate keeps its promises.
        keeps_promises = dict(step.promises).keys().isdisjoint(gate.written)
        if keeps_promises and not any(kind.ends_anywhere for kind in step.ancillas):
            self._reversible[gate, step.ancillas, step.dims, step.promises] = body, equal
        return error + equal.error

    def _decide_step(self, step: Step, wires: Sequence[Wire], body: Sequence[Gate]) -> Equal:
        """How the step's gate is shown to equal its body."""
        if step.rule == "unfold" and unfolds_to(step.gate, body):
            return Equal(Method.SAME_GATES)
        forward, equal = self._reversible.get((step.gate.inverse, step.ancillas, step.dims, step.promises), ((), None))
        if equal and same_gates(body, [gate.inverse for gate in reversed(forward)]):
            return equal
        where = f"at {dims_text(self._dims_of(step))}, on {counted(len(wires), 'wire')}"
        try:
            result = decide(Claim(wires, [step.gate], body), self._effort)
        except (Undecided, OutOfTime) as error:
            raise type(error)(*error.args, f"It stopped at rule `{step.rule}` {where}.") from None
        if isinstance(result, Counterexample):
            raise Refuted(f"rule `{step.rule}` is wrong {where}", result, step.span)
        return result


def _steps_in_order(uses: Iterable[Use]) -> list[Step]:
    """Every step that the uses reach, each after those of its body. A circle of steps proves nothing."""
    done: dict[Step, None] = {}
    path: dict[Step, None] = {}
    stack = [iter(uses)]
    while stack:
        step = next((use.step for use in stack[-1] if use.step not in done), None)
        if step is None:
            stack.pop()
            if path:
                done[path.popitem()[0]] = None
        elif step in path:
            raise Refuted(f"rule `{step.rule}` rests on itself", span=step.span)
        else:
            path[step] = None
            stack.append(iter(step.body or ()))
    return list(done)
