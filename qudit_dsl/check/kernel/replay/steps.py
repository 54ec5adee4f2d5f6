"""Proving that a derivation leads from its program to a flat circuit, trusting nothing that it says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

from qudit_dsl.check.kernel.budget import Effort, OutOfTime, Undecided
from qudit_dsl.check.kernel.linear_form import by_id, distinct_gates
from qudit_dsl.check.kernel.replay.allocation import check_allocation
from qudit_dsl.check.kernel.replay.edits import Editor
from qudit_dsl.check.kernel.replay.inlining import are_inlined, same_gates, unfolds_to
from qudit_dsl.check.kernel.replay.instantiation import check_same_flat, instantiate
from qudit_dsl.check.kernel.replay.swaps import check_edges, check_native, check_relabels
from qudit_dsl.check.kernel.replay.well_formed import are_distinct_wires, check_gate, dims_text, wires_of_step
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Prove, Refuted, Theorem, premise, together
from qudit_dsl.circuit.derivation import Derivation, Stage, Step, Use
from qudit_dsl.circuit.flat import FlatGates
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import shared_tests
from qudit_dsl.circuit.wires import Dims, Wire
from qudit_dsl.errors import counted


class ProvedSteps:
    """What one proof leaves for the next. It holds there too, since a step that gives its own dimensions is a claim
    about itself alone. A verdict counts all of them, so it is `proved` only if every one was exact."""

    def __init__(self) -> None:
        self.errors: dict[Step, float] = {}
        """For each step that is proved, how far its whole expansion may be from its gate."""
        self.rewrites: Counter[Method] = Counter()
        self.allocation_methods: set[Method] = set()


class Replay:
    """One derivation's proof. `rewrites` counts its steps and edits by their methods."""

    def __init__(
        self, derivation: Derivation, prove: Prove, effort: Effort, earlier: ProvedSteps | None = None
    ) -> None:
        self._derivation, self._program, self._prove, self._effort = derivation, derivation.program, prove, effort
        known = earlier or ProvedSteps()
        if not all(step.dims for step in known.errors):  # Those took theirs from the earlier program.
            known = ProvedSteps()
        self._errors, self.rewrites, self._methods = known.errors, known.rewrites, known.allocation_methods
        self._error = 0.0
        self._under_tests: dict[Hashable, Equal] = {}
        self._reversible: dict[Hashable, tuple[Sequence[Gate], Equal]] = {}

    def theorem(self, output: FlatGates | None = None) -> Theorem:
        """That the program equals what the derivation ends with. That must be `output`, if one is given."""
        program, (_, gates, stages, machine) = self._program, self._derivation
        distinct = distinct_gates(gates)
        for gate in distinct:
            check_gate(gate, program.dims)
        keeps_macros = any(gate.action.macro for gate in distinct)
        if (keeps_macros or not same_gates(gates, program.gates)) and not are_inlined(gates, program.statements):
            raise Refuted("the derivation does not start from the program's gates")
        if not stages:
            raise Refuted("the derivation has no stage")
        flat = self._prove_stage(gates, stages[0])
        for stage in stages[1:]:
            flat = self._prove_stage(list(flat), stage)
        if output is not None:
            check_same_flat(flat, output)
        claim = Claim(
            program.wires, program.statements, flat if output is None else output, as_channels=not program.is_unitary
        )
        shown, distance = [Equal(Method.REPLAY, self._error)], None
        shown += map(Equal, {*self.rewrites, *self._methods})
        if not self._error <= self._effort.tolerance:
            whole = self._as_a_whole(claim)
            shown, distance = [*shown, Equal(whole.equal.methods)], whole.distance
        relabels = check_relabels(flat)
        if machine:
            check_edges(flat, len(flat) - relabels, program.sites, machine, program.wires)
            for step in _steps_in_order(by_id(stages[-1].uses).values()):
                if step.body is None:  # Rounding here has no bearing on whether the output equals the program.
                    methods = check_native(step, self._dims_of(step), machine, self._prove, self._effort)
                    shown.append(Equal(methods & Method.EXTENSIONS))
        return Theorem(claim, together(shown), distance)

    def _as_a_whole(self, claim: Claim) -> Theorem:
        """The sum of the rewrites' errors is only a bound, so the output may yet be near enough."""
        tolerance, enough = self._effort.tolerance, f"{2 * self._error:.0e}"
        added = f"each rewrite holds to {tolerance}, but their rounding errors may add up to {self._error:.1e}"
        mends = [f"`--tolerance {enough}` would pass (in Python, `tolerance={enough}`)."] * (self._error < 0.01)
        mends.append("If the program or its rules round their numbers, give those more digits.")
        try:
            return premise(replace(claim, right=list(claim.right)), self._prove, self._effort)
        except (Undecided, OutOfTime) as error:
            raise Undecided(added, *mends, f"The output could not be compared as a whole: {error.args[0]}.") from None
        except Refuted as refuted:
            reason = f"rounding takes the output more than {tolerance} from the program"
            raise Refuted(reason, refuted.example._replace(labels=("program", "output")), notes=mends[-1:]) from None

    def _prove_stage(self, gates: Sequence[Gate], stage: Stage) -> FlatGates:
        wires = self._program.wires
        if stage.edits:
            editor = Editor(wires, gates, self._prove, self._effort)
            for edit in stage.edits:
                editor.apply(edit)
            gates = editor.gates
            self.rewrites += editor.methods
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
        return instantiate(stage.uses, distinct, steps, len(wires), self._effort)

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
            gates[key] = use.gate.unconditional if is_body else use.gate
        error = 0.0
        if any(self._errors[use.step] for use in distinct.values()):
            error += sum(self._errors[use.step] for use in uses)
        if any(use.step.ancillas or use.step.promises for use in distinct.values()):
            for evaluated in check_allocation(wires, uses, gates, self._prove, self._effort):
                self._methods.add(evaluated.methods)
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
            if gate.width > 2 or gate.action.macro:
                raise Refuted("a gate that is not flat is left without a rewrite", span=step.span)
            return 0.0
        # With the same tests on all and no measurement among them, either both sides run in full, or neither runs.
        tests = shared_tests({gate, *(use.step.gate for use in step.body)})
        if tests is None:
            raise Refuted(f"rule `{step.rule}` measures, resets, or changes a test on outcomes", span=step.span)
        body, error = self._gates_of(step.body, by_id(step.body), wires, is_body=True)
        if tests:
            step = replace(step, gate=(gate := gate.unconditional))
            claim = gate, step.ancillas, step.dims, step.promises, tuple(body)
            equal = self._under_tests[claim] = self._under_tests.get(claim) or self._decide_step(step, wires, body)
        else:
            equal = self._decide_step(step, wires, body)
        self.rewrites[equal.methods] += 1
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
            return premise(Claim(wires, [step.gate], body), self._prove, self._effort).equal
        except (Undecided, OutOfTime) as error:
            error.args = (*error.args, f"It stopped at rule `{step.rule}` {where}.")
            raise
        except Refuted as refuted:
            raise Refuted(f"rule `{step.rule}` is wrong {where}", refuted.example, step.span) from None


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
