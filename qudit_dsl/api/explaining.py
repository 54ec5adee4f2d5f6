"""Seeing what the engine does: the whole choice, or one rewrite."""

from __future__ import annotations

from itertools import islice, pairwise
from textwrap import wrap
from typing import Any

from qudit_dsl.api.circuits import Circuit, program_of
from qudit_dsl.check import Claim, prove
from qudit_dsl.circuit.blocks import as_statement
from qudit_dsl.circuit.derivation import Edit
from qudit_dsl.circuit.measuring import bare
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import gate_text, shortened
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language.rules.rule_files import SETS, rule_files
from qudit_dsl.language.syntax.mistakes import nearest
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.schedule import EXPAND, each_pass
from qudit_dsl.passes.settings import GateSetName, Options, Rules
from qudit_dsl.rewrite.search.rule_tree import BRIEF, FULL, Explainer

_MOST_FATES = 6


def explain(
    circuit: Circuit,
    *,
    rules: Rules = None,
    to: GateSetName = None,
    minimize: str = "gates",
    tidy: bool = False,
    on: Any = None,
    all: bool = False,
    rule: str | None = None,
) -> str:
    """The rules that `expand` would choose, their nearest rivals, what an ancilla would save, and each pass's count.

    `all` shows every rival, failed guard and pass. `rule` says only what became of the rule of that name.
    """
    program, options = program_of(circuit), Options(rules, to, minimize, tidy, on)
    rows = list(each_pass(program, options))
    planned = next(before for (_, before), (row, _) in pairwise(rows) if row is EXPAND)
    explainer = Explainer(planned.program, planned.planner, planned.plans, FULL if all else BRIEF)
    if rule is not None:
        return _fate_of(rule, explainer, rows[-1][1].expanded(), None if all else _MOST_FATES)
    used = wrap(f"Rules used: {', '.join(explainer.rules_used()) or 'none'}.", 120, max_lines=None if all else 2)
    counts = [("as written", _counts_text(Compilation.of(program, options)))]
    counts += [(row.name, _counts_text(after)) for row, after in rows]
    idle = [] if all else [name for (_, before), (name, text) in pairwise(counts) if text == before]
    idle = [name for name in idle if name != EXPAND.name]
    table = [f"  {name:13} {text}" for name, text in counts if name not in idle]
    unchanged = wrap(f"No change came from: {', '.join(idle)}.", 120) if idle else []
    return "\n".join(
        [*explainer.lines(), *used, "", *unchanged, "The whole circuit, if expanded after each pass:", *table]
    )


def _counts_text(compilation: Compilation) -> str:
    return (
        "cannot be built yet"
        if compilation.edited_gates is not None and not compilation.plans.cost
        else str(compilation.expanded().counts)
    )


def _fate_of(name: str, explainer: Explainer, last: Compilation, most: int | None) -> str:
    edits = [edit for stage in last.derivation.stages for edit in stage.edits if isinstance(edit, Edit)]
    rule = next((rule for rule in last.planner.book.rules if rule.name == name), None)
    if (times := sum(edit.rule == name for edit in edits)) or (rule and rule.is_cleanup):
        return f"{name} is a clean-up rule. Between the program's gates it was used {counted(times, 'time')}."
    if rule is None:
        homes = {other.name: home for home in SETS for file in rule_files([home]) for other in file.rules(3)}
        if name not in homes:
            mend = nearest(name, [*homes, *(rule.name for rule in last.planner.book.rules)])
            raise QuditError(f"there is no rule called `{name}`", [mend or "Name its file with `--rules`."])
        return f"{name} is not in force. It is in the set `{homes[name]}`, which these options do not use."
    fates = list(islice(explainer.fate_of(name), most))
    return "\n".join(fates) or f"The left side of {name} matches no gate that has to be rewritten here."


def rewrite_once(program: Program, rules: Rules, to: GateSetName, minimize: str, on: Any = None) -> tuple[Program, str]:
    """The program with its first gate that is not native rewritten and proved, and what was done."""
    start = Compilation.of(program, Options(rules, to, minimize))
    planner, gates = start.planner, [*start.gates, *start.tail]
    planner.cleaner.has_rules = False  # So that the right side shows as its rule has it.
    uses = start.expanded().derivation.stages[0].uses
    place = next((place for place, use in enumerate(uses) if use.step.body is not None), None)
    if place is None:
        raise QuditError("there is nothing left to rewrite", ["Every gate is in the gate set."])
    step, wires = uses[place]
    body = [use.gate for use in step.body or ()]
    kinds = [Kind.DATA] * step.gate.width + list(step.ancillas)
    promises = dict(step.promises)
    named = [program.wires[wire]._replace(kind=kinds[n], promise=promises.get(n)) for n, wire in enumerate(wires)]
    verdict = prove(Claim(named, [bare(step.gate)], list(map(bare, body))))
    verdict.require()
    before = shortened(gate_text(gates[place], [wire.name for wire in program.wires], program.dims))
    gates[place : place + 1] = [gate.moved(wires) for gate in body]
    statements = list(map(as_statement, gates))
    note = next((f"\n  {rule.note}" for rule in planner.book.rules if rule.span == step.span and rule.note), "")
    done = f"{step.rule}: `{before}` becomes {counted(len(body), 'gate')}{note}\n  {verdict}"
    return Program(
        program.dim, program.registers, statements, rules=program.rules, aside=program.aside._replace(sites=())
    ), done
