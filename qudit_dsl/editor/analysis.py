"""What the language server asks of a text: its mistakes, the proof of its rules, and what a gate costs.

A text can take any time, so `python -m` runs this as a process that the server may end. It answers lines of JSON.
"""

from __future__ import annotations

import json
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.api.sweeping import Range, sweep
from qudit_dsl.check import Budget, unreturned_ancilla
from qudit_dsl.circuit.blocks import Statement, flatten
from qudit_dsl.circuit.derivation import Step, Use, steps_below
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import Note, QuditError, Source, Span, counted, slips_held
from qudit_dsl.language.circuits.statements import watching
from qudit_dsl.language.programs import read_program
from qudit_dsl.language.rules.rule_files import RuleFile
from qudit_dsl.language.syntax import storage
from qudit_dsl.language.syntax.parsing import parse_tree
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.lower.expansion import expand
from qudit_dsl.passes.settings import Options
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.building import ROUNDING, Builder
from qudit_dsl.rewrite.search.refusals import refusal
from qudit_dsl.rewrite.tallies import count_steps

ERROR, WARNING, INFORMATION = 1, 2, 3
_SMALL = Range(dims=(3, 4, 5), largest=4, values=8)
_BRIEF = Budget(seconds=3)
_MOST_GATES = 200
_MOST_RULES = 3


class Finding(NamedTuple):
    start: int
    end: int
    severity: int
    message: str


class Text(NamedTuple):
    path: str
    text: str
    to: str | None = None
    rules: Sequence[str] | None = None

    @property
    def source(self) -> Source:
        return Source(self.path, self.text)

    @property
    def folder(self) -> Path:
        return Path(self.path).parent

    @property
    def options(self) -> Options:
        return _options(self.to, None if self.rules is None else tuple(self.rules))

    @property
    def holds_rules(self) -> bool:
        return self.path.endswith(".qdr")

    def program(self) -> Program:
        """A file of macros needs no `dim`."""
        try:
            return read_program(self.source, self.folder)
        except QuditError:
            if any(node.kind not in ("let", "macro", "include", "rule") for node in parse_tree(self.source).children):
                raise
        return read_program(self.source, self.folder, 3)

    def finding(self, severity: int, message: str, notes: Sequence[str], span: Span | None) -> Finding:
        """What is wrong in another file is marked where this one names that."""
        if span and span.source.name != self.path:
            notes, name = [f"This is at {span.place}.", *notes], Path(span.source.name).name
            start = max(self.text.find(name), 0)
            span = Span(self.source, start, start + len(name) * (name in self.text))
        return Finding(*(span[1:] if span else (0, 0)), severity, "\n".join([message, *notes]))


def mistakes(text: Text) -> Iterator[Finding]:
    with slips_held() as slips, warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", Note)
        try:
            RuleFile(text.source, text.folder).rules(3) if text.holds_rules else text.program()
        except QuditError as error:
            yield text.finding(ERROR, error.message, error.notes, error.span)
    yield from (text.finding(WARNING, slip.message, [slip.mend], slip.span) for slip in slips)
    for message in dict.fromkeys(str(note.message) for note in notes if note.category is Note):
        yield Finding(0, 0, INFORMATION, message)


def proofs(text: Text) -> Iterator[Finding]:
    """Of its rules at small sizes. Of a circuit: that its ancillas are given back, and that it can be built."""
    try:
        program = None if text.holds_rules else text.program()
        file, dim = RuleFile(text.source, text.folder), program.dim if program else 3
        if not program or program.rules:
            yield from _wrong_rules(text, file, dim)
        if program and (verdict := unreturned_ancilla(program, _BRIEF)).outcome == "refuted":
            verdict.require()
    except QuditError as error:
        yield text.finding(ERROR, error.message, error.notes, error.span)
        return
    try:
        if program:
            expand(Compilation.of(program, text.options))
    except QuditError as error:  # Other options may build it.
        yield text.finding(WARNING, error.message, error.notes, error.span)


def _wrong_rules(text: Text, file: RuleFile, dim: int) -> Iterator[Finding]:
    scope = _SMALL._replace(dims=sorted({*_SMALL.dims, dim}))
    for coverage in sweep([file], scope, _BRIEF) if file.rules(dim) else ():
        if (verdict := coverage.failure) is not None:
            is_wrong = verdict.outcome == "refuted" and (coverage.instances or verdict.counterexample)
            headline, *notes = str(verdict).split("\n  ")
            yield text.finding(ERROR if is_wrong else INFORMATION, headline, notes, verdict.span)


@lru_cache(maxsize=4)
def _options(to: str | None, rules: tuple[str, ...] | None) -> Options:
    return Options(rules, to)


def cost(text: Text, offset: int) -> Iterator[Finding]:
    """Of the gate or the call at this place, with the ancillas that it would have there."""
    node = _gate_at(parse_tree(text.source), offset)
    if node is None or text.holds_rules:
        return
    with watching(node.span(text.source)) as turns:
        program = text.program()
    try:
        message = _cost_text(program, text.options, turns)
    except QuditError as error:
        message = "\n\n".join([error.message, *error.notes])
    yield Finding(node.start, node.end, INFORMATION, message)


def _gate_at(node: Node, offset: int) -> Node | None:
    """The innermost, with its `inverse` and its controls."""
    core = node
    while core.kind in ("conditional", "inverse"):
        core = core.children[0]
    if core.kind in ("application", "measurement"):
        return node
    inner = (_gate_at(child, offset) for child in node.children if child.start <= offset < child.end)
    return next(filter(None, inner), None) or (node if core is not node else None)


def _cost_text(program: Program, options: Options, turns: Sequence[Sequence[Statement]]) -> str:
    if not turns:
        return "This line makes no gate in this file."
    start = Compilation.of(program, options)
    gates = flatten(turns[0], start.planner.book.names_macro)
    if len(gates) > _MOST_GATES:  # It is then built as a circuit of its own.
        start, gates = (
            Compilation.of(Program(program.dim, program.registers, turns[0], rules=program.rules), options),
            [],
        )
    steps = _steps(start, gates) if gates else [use.step for use in expand(start).uses] * bool(turns[0])
    costs = count_steps([Use(step, ()) for step in steps], start.target)
    two_qudit, total = (sum(getattr(costs[step], name) for step in steps) for name in ("two_qudit", "total"))
    lines = [f"**{counted(two_qudit, 'two-qudit gate')}**, {total:,} in all, in {start.target.gate_set.title}"]
    notes = {rule.name: rule.note for rule in start.planner.book.rules}
    chains = (tuple(filter(notes.__contains__, _telling_rules(step))) for step in steps)
    for names in list(dict.fromkeys(filter(None, chains)))[:_MOST_RULES]:
        note = notes[names[-1]]
        lines.append(f"By `{'`, then `'.join(names)}`" + (f": {note}" if note else "."))
    if steps and all(not step.body or step.rule == ROUNDING for step in steps):
        lines.append("It is native, and needs no rule.")
    if any(turn != turns[0] for turn in turns):
        lines.append("That is for the first time that this line runs.")
    return "\n\n".join(lines)


def _telling_rules(step: Step) -> Iterator[str]:
    """For a macro that is built as it is written, the rule of the first gate in it that needs one.

    A rule that leaves all the work to one gate, as by renaming its levels, is followed by that gate's.
    """
    inner = reversed(steps_below([Use(step, ())]))
    if chosen := next((each for each in inner if each.body is not None and each.rule != "unfold"), None):
        yield chosen.rule
        wide = [use.step for use in chosen.body or () if use.step.gate.width > 1]
        if len(wide) == 1:
            yield from _telling_rules(wide[0])


def _steps(start: Compilation, gates: Sequence[Gate]) -> list[Step]:
    """A gate is found again in the program, where the blocks around it have added their controls."""
    allocator = start.allocator([*start.gates, *gates])
    places: dict[Any, list[tuple[Gate, Any]]] = {}
    for gate, demand in zip(allocator.gates, allocator.demands):
        places.setdefault(gate.wires, []).append((gate, demand))
    steps = []
    for gate in gates:
        alike = [gate.action] if gate.action.collapses else [gate.action, gate.inverse.action]
        same = [(g, d) for g, d in places[gate.wires] if g.action in alike and g.tests == gate.tests]
        demand = next(d for g, d in same if {*g.controls} >= {*gate.controls})
        plan = start.planner.plan(demand.shape, demand.pool(Pool()))
        if plan.cost is None:
            raise refusal(start.program, gate, plan, start.planner)
        steps.append(Builder(start.planner).step(plan))
    return steps


_QUESTIONS: dict[str, Callable[..., Iterator[Finding]]] = {"mistakes": mistakes, "proofs": proofs, "cost": cost}


def _listen(questions: SimpleQueue[str]) -> None:
    """A server that is killed cannot end us. But on every system its pipe closes, which this sees even in mid-work."""
    try:
        for line in sys.stdin:
            questions.put(line)
    finally:
        os._exit(0)


def main() -> None:
    questions: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=[questions], daemon=True).start()
    storage.keep_nothing()
    _limit_memory()
    warnings.simplefilter("ignore")
    _options(None, None).planner(Text("", "dim 3").program())  # So that no question pays for the grammar and rules.
    print("ready", flush=True)
    while True:
        question, fields, *more = json.loads(questions.get())
        found: list[Finding] = []
        with suppress(QuditError):
            try:
                found += _QUESTIONS[question](Text(*fields), *more)
            except MemoryError:
                found.append(Finding(0, 0, WARNING, "this needs more memory than an editor should take"))
        print(json.dumps(found), flush=True)


def _limit_memory() -> None:
    with suppress(ImportError, OSError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (2 * limits.PROOF_MEGABYTES << 20,) * 2)


if __name__ == "__main__":
    main()
