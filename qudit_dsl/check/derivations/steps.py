"""Proving that a derivation leads from its program to a flat circuit, trusting nothing that it says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from qudit_dsl.check.budget import DEFAULT_BUDGET, Budget, Effort, Undecided
from qudit_dsl.check.claims import Claim, Method, decide
from qudit_dsl.check.derivations.edits import Editor
from qudit_dsl.check.derivations.loans import check_loans
from qudit_dsl.check.derivations.stamping import check_same_flat, stamp
from qudit_dsl.check.derivations.well_formed import are_distinct_wires, check_gate
from qudit_dsl.check.tokens import by_id, distinct_gates
from qudit_dsl.check.verdict import Counterexample, Refuted, Verdict, verdict_of
from qudit_dsl.circuit.blocks import Composite, Statement, flatten
from qudit_dsl.circuit.derivation import Derivation, Stage, Step, Use
from qudit_dsl.circuit.flat import FlatGates, FlatProgram
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import counted

if TYPE_CHECKING:
    from concurrent.futures import Executor


def prove_derivation(
    derivation: Derivation, flat: FlatGates, budget: Budget = DEFAULT_BUDGET, executor: Executor | None = None
) -> Verdict:
    effort = Effort(budget, executor)

    def proof() -> Verdict:
        prover = Prover(derivation.program, effort)
        check_same_flat(prover.flat_result(derivation), flat)
        return prover.verdict(len(flat))

    return verdict_of(proof, effort)


class Prover:
    def __init__(self, program: Program, effort: Effort) -> None:
        self._program, self._effort = program, effort
        self._proved: set[Step] = set()
        self._reversible: dict[tuple[Gate, tuple[Kind, ...]], tuple[Sequence[Gate], Method]] = {}
        self._rewrites: Counter[Method] = Counter()
        self._loan_methods: set[Method] = set()

    def flat_result(self, derivation: Derivation) -> FlatGates:
        """The circuit that the derivation ends with, once all of it has been proved."""
        program, gates = self._program, derivation.gates
        distinct = distinct_gates(gates)
        for gate in distinct:
            check_gate(gate, program.dim, len(program.wires))
        keeps_macros = any(isinstance(gate.action, Composite) for gate in distinct)
        if (keeps_macros or not _same_gates(gates, program.gates)) and not _spell_out(gates, program.statements):
            raise Refuted("the derivation does not start from the program's gates")
        if not derivation.stages:
            raise Refuted("the derivation has no stage")
        flat = self._prove_stage(gates, derivation.stages[0])
        for stage in derivation.stages[1:]:
            flat = self._prove_stage(FlatProgram(program.dim, program.registers, flat).gates, stage)
        return flat

    def verdict(self, gates: int, notes: Iterable[str] = ()) -> Verdict:
        statement = f"the output of {counted(gates, 'gate')} equals the program on every input"
        ways = [f"{self._rewrites[method]:,} by {method}" for method in Method if self._rewrites[method]]
        how = counted(self._rewrites.total(), "rewrite") + (f": {', '.join(ways)}" if ways else "")
        inexact = Method.FLOATS in {*self._rewrites, *self._loan_methods}
        return Verdict("checked" if inexact else "proved", f"{statement} ({how})", notes)

    def _prove_stage(self, gates: Sequence[Gate], stage: Stage) -> FlatGates:
        wires = self._program.wires
        if stage.edits:
            editor = Editor(wires, gates, self._effort)
            for edit in stage.edits:
                editor.apply(edit)
            gates = editor.gates
            self._rewrites += editor.methods
        distinct = by_id(stage.uses)
        steps = _steps_in_order(distinct.values())
        for step in steps:
            if step not in self._proved:
                self._prove_step(step)
                self._proved.add(step)
        if not _same_gates(self._gates_of(stage.uses, distinct, wires), gates):
            raise Refuted("the rewrites are not applied to the program's gates")
        return stamp(stage.uses, distinct, steps, len(wires), self._effort)

    def _gates_of(self, uses: Sequence[Use], distinct: Mapping[int, Use], wires: Sequence[Wire]) -> list[Gate]:
        """The gates that the uses stand for, given that their steps are proved."""
        gates = {}
        for key, use in distinct.items():
            self._effort.tick()
            if len(use.wires) != use.step.width or not are_distinct_wires(use.wires, len(wires)):
                raise Refuted(f"rule `{use.step.rule}` is used on wires that do not fit it", span=use.step.span)
            gates[key] = use.gate
        if any(use.step.ancillas for use in distinct.values()):
            self._loan_methods |= check_loans(wires, uses, gates, self._effort)
        return list(map(gates.__getitem__, map(id, uses)))

    def _prove_step(self, step: Step) -> None:
        gate, dim = step.gate, self._program.dim
        names = [*step.names, *(f"w[{wire}]" for wire in range(len(step.names), step.width))]
        wires = [Wire(name, dim, kind) for name, kind in zip(names, [Kind.DATA] * gate.width + [*step.ancillas])]
        check_gate(gate, dim, len(wires))
        if gate.touched != tuple(range(gate.width)):
            raise Refuted(f"the gate of rule `{step.rule}` is not on its first wires", span=step.span)
        if step.body is None:
            if gate.width > 2 or isinstance(gate.action, Composite):
                raise Refuted("a gate that is not flat is left without a rewrite", span=step.span)
            return
        body = self._gates_of(step.body, by_id(step.body), wires)
        method = self._method_for(step, wires, body)
        self._rewrites[method] += 1
        if not any(kind.ends_anywhere for kind in step.ancillas):
            self._reversible[gate, step.ancillas] = body, method

    def _method_for(self, step: Step, wires: Sequence[Wire], body: Sequence[Gate]) -> Method:
        """How the step's gate is shown to equal its body."""
        if step.rule == "unfold" and _unfolds_to(step.gate, body):
            return Method.SAME_GATES
        # A rewrite that gives back all of its ancillas also holds backwards.
        forward, method = self._reversible.get((step.gate.inverse, step.ancillas), ((), None))
        if method and _same_gates(body, [gate.inverse for gate in reversed(forward)]):
            return method
        where = f"at d = {self._program.dim}, on {counted(len(wires), 'wire')}"
        try:
            result = decide(Claim(wires, [step.gate], body), self._effort)
        except Undecided as error:
            raise Undecided(*error.args, f"It stopped at rule `{step.rule}` {where}.") from None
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


def _unfolds_to(gate: Gate, body: Sequence[Gate]) -> bool:
    action = gate.action
    return isinstance(action, Composite) and _spell_out(body, [action.call(gate.wires, gate.controls).opened()])


def _spell_out(gates: Sequence[Gate], statements: Sequence[Statement]) -> bool:
    """Whether the gates are those of the statements, but for macro calls that are kept whole."""
    kept = {gate.action.macro for gate in distinct_gates(gates) if isinstance(gate.action, Composite)}
    if gates is statements or _same_gates(gates, flatten(statements, kept.__contains__)):
        return True
    calls = [g.action.call(g.wires, g.controls) if isinstance(g.action, Composite) else g for g in gates]
    return _same_gates(*([g for g in flatten(side) if not g.action.is_identity] for side in (calls, statements)))


def _same_gates(first: Sequence[Gate], second: Sequence[Gate]) -> bool:
    """Controls may stand in any order."""
    if first == second:
        return True
    pairs = dict(zip(zip(map(id, first), map(id, second)), zip(first, second))).values()
    return len(first) == len(second) and all(
        a[:2] == b[:2] and sorted(a.controls) == sorted(b.controls) for a, b in pairs
    )
