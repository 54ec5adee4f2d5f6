"""Seeing what the engine does: the whole choice, or one rewrite."""

from __future__ import annotations

from qudit_dsl.api.circuits import Circuit, program_of
from qudit_dsl.api.expanding import GateSetName, Rules, planner_for
from qudit_dsl.check import Claim, prove
from qudit_dsl.circuit.blocks import Composite, Statement
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import gate_text
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.rewrite.counting import count_steps, count_uses
from qudit_dsl.rewrite.deriving import Deriver
from qudit_dsl.rewrite.explaining import Explainer
from qudit_dsl.rewrite.refusals import shortened


def explain(circuit: Circuit, *, rules: Rules = None, to: GateSetName = None, minimize: str = "gates") -> str:
    """Which rules `expand` would choose, why the others lose, and what one more ancilla would save."""
    program = program_of(circuit)
    deriver = Deriver(program, planner_for(program, rules, to, minimize))
    planned = deriver.plan(deriver.source_gates())
    uses = deriver.stage(planned).uses
    total = f"The whole circuit, after clean-up: {count_uses(uses, count_steps(uses)).counts}"
    return "\n".join([*Explainer(deriver).lines(planned), total])


def rewrite_once(program: Program, rules: Rules, to: GateSetName, minimize: str) -> tuple[Program, str]:
    """The program with its first gate that is not native rewritten and proved, and what was done."""
    planner = planner_for(program, rules, to, minimize)
    deriver = Deriver(program, planner)
    deriver.builder.cleaner.has_rules = False  # So that the right side shows as its rule has it.
    gates = list(deriver.source_gates())
    uses = deriver.stage(deriver.plan(gates)).uses
    place = next((place for place, use in enumerate(uses) if use.step.body is not None), None)
    if place is None:
        raise QuditError("there is nothing left to rewrite", ["Every gate is in the gate set."])
    step, wires = uses[place]
    body = [use.gate for use in step.body or ()]
    kinds = [Kind.DATA] * step.gate.width + list(step.ancillas)
    promises = dict(step.promises)
    named = [program.wires[wire]._replace(kind=kinds[n], promise=promises.get(n)) for n, wire in enumerate(wires)]
    verdict = prove(Claim(named, [step.gate], body))
    verdict.require()
    before = shortened(gate_text(gates[place], [wire.name for wire in program.wires], program.dims))
    gates[place : place + 1] = [gate.moved(wires) for gate in body]
    statements: list[Statement] = [
        gate.action.call(gate.wires, gate.controls) if isinstance(gate.action, Composite) else gate for gate in gates
    ]
    note = next((f"\n  {rule.note}" for rule in planner.book.rules if rule.span == step.span and rule.note), "")
    done = f"{step.rule}: `{before}` becomes {counted(len(body), 'gate')}{note}\n  {verdict}"
    return Program(program.dim, program.registers, statements, rules=program.rules), done
