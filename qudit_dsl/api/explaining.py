"""Seeing what the engine does: the whole choice, or one rewrite."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from textwrap import wrap
from typing import Any

from qudit_dsl.api.circuits import Circuit, program_of
from qudit_dsl.check import Claim, prove
from qudit_dsl.circuit.blocks import as_statement
from qudit_dsl.circuit.derivation import Edit
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import gate_text, shortened
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language.rules.rule_files import SETS, rule_files
from qudit_dsl.language.syntax.mistakes import nearest
from qudit_dsl.passes.combinators import Cheapest, Event, Series
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.lower.expansion import expand
from qudit_dsl.passes.schedule import EXPAND, PHASES, REHEARSE, ROUTE, compiled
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
    """The rules that `expand` would choose, their nearest rivals, what an ancilla would save, and what the passes did.

    `all` shows every rival, failed guard and pass. `rule` says only what became of the rule of that name.
    """
    program, options = program_of(circuit), Options(rules, to, minimize, tidy, on)
    events: list[Event] = []
    last = compiled(program, options, events.append)
    kept = [event for event in events if not event.is_tentative]
    planned = next(before.after for before, event in pairwise(kept) if event.row is EXPAND)
    explainer = Explainer(planned.program, planned.planner, planned.plans, FULL if all else BRIEF)
    if rule is not None:
        return _fate_of(rule, explainer, last, None if all else _MOST_FATES)
    used = wrap(f"Rules used: {', '.join(explainer.rules_used()) or 'none'}.", 120, max_lines=None if all else 2)
    return "\n".join([*explainer.lines(), *used, "", *_alternatives(events, all), *_passes(kept, all)])


def _alternatives(events: Sequence[Event], in_full: bool) -> Iterator[str]:
    """In brief, it leaves out the choices within choices, and a pass's only proposal if that was kept."""
    lines = []
    for row, kept, is_tentative, tried in events:
        is_plain = len(tried) == 2 and kept is not next(iter(tried.values()))
        is_routed = isinstance(row, Cheapest) and row.rehearsal and all(each.estimate for each in tried.values())
        if in_full or is_routed or not (is_tentative or is_plain):
            for name, each in tried.items():
                cost = _routed_text(each) if is_routed else _counts_text(each)
                lines.append(f"  {row.name + ':':13} {'kept' if each is kept else 'dropped':7} {name:15} {cost}")
    yield from ["Alternatives that were tried:", *lines] if lines else ()
    expansions, routings, rehearsals = (
        sum(e.row.name == row.name for e in events) for row in (EXPAND, ROUTE, REHEARSE)
    )
    if routings or in_full:
        brief = f", {rehearsals:,} of them brief, to compare alternatives" * bool(rehearsals)
        yield f"That took {counted(expansions, 'expansion')} and {counted(routings + rehearsals, 'routing')}{brief}."


def _passes(events: Sequence[Event], in_full: bool) -> Iterator[str]:
    """The count after each, phase by phase. In brief, those that change no count are only named."""
    before = _counts_text(events[0].after)
    lines, idle, heading = [f"  {'as written':13} {before}"], dict[str, None](), list[str]()
    first_expansion = next(event for event in events if event.row is EXPAND)
    for event in events:
        if isinstance(row := event.row, Series):
            heading = [f" {row.name} phase"] if row in PHASES else heading
        elif (text := _counts_text(event.after)) != before or in_full or event is first_expansion:
            lines += [*heading, f"  {row.name:13} {text}"]
            before, heading = text, []
        elif row.name not in (EXPAND.name, REHEARSE.name):
            idle[row.name] = None
    yield from wrap(f"No change came from: {', '.join(idle)}.", 120) if idle else ()
    yield from ["The whole circuit, if expanded after each pass:", *lines]


def _counts_text(compilation: Compilation) -> str:
    if compilation.edited_gates is None:
        return str(compilation.counts)
    return str(expand(compilation).counts) if compilation.plans.cost else "cannot be built yet"


def _routed_text(compilation: Compilation) -> str:
    depth, t_count, two_qudit = compilation.routed_cost
    leading = f"depth {depth:,}, " * bool(depth) + f"{t_count:,} T, " * bool(t_count)
    is_placed = compilation.estimate and compilation.estimate.start
    return f"{leading}{counted(two_qudit, 'two-qudit gate')} once routed" if is_placed else "cannot be routed"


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
    uses = expand(start).derivation.stages[0].uses
    place = next((place for place, use in enumerate(uses) if use.step.body is not None), None)
    if place is None:
        raise QuditError("there is nothing left to rewrite", ["Every gate is in the gate set."])
    step, wires = uses[place]
    body = [use.gate for use in step.body or ()]
    kinds = [Kind.DATA] * step.gate.width + list(step.ancillas)
    promises = dict(step.promises)
    named = [program.wires[wire]._replace(kind=kinds[n], promise=promises.get(n)) for n, wire in enumerate(wires)]
    verdict = prove(Claim(named, [step.gate.unconditional], [gate.unconditional for gate in body]))
    verdict.require()
    before = shortened(gate_text(gates[place], [wire.name for wire in program.wires], program.dims))
    gates[place : place + 1] = [gate.moved(wires) for gate in body]
    statements = list(map(as_statement, gates))
    note = next((f"\n  {rule.note}" for rule in planner.book.rules if rule.span == step.span and rule.note), "")
    done = f"{step.rule}: `{before}` becomes {counted(len(body), 'gate')}{note}\n  {verdict}"
    return Program(
        program.dim, program.registers, statements, rules=program.rules, aside=program.aside._replace(sites=())
    ), done
