"""What a REPL session holds: the text of one `.qdt` file, and every earlier version of it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from qudit_dsl.api.sweeping import Range, summary, sweep
from qudit_dsl.check import Budget
from qudit_dsl.circuit.evolutions import evolutions_in
from qudit_dsl.circuit.native_gates import is_controlled_clock
from qudit_dsl.circuit.program import Aside, Program
from qudit_dsl.circuit.text import gate_writer, program_text
from qudit_dsl.errors import QuditError, Source, Span, slips_held, warn
from qudit_dsl.language.circuits.applications import EVOLVE
from qudit_dsl.language.circuits.flat_lines import FlatTail
from qudit_dsl.language.circuits.macros import macro_names
from qudit_dsl.language.circuits.measure_statements import OUTCOME, RESET, is_call_of
from qudit_dsl.language.circuits.parameters import PARAMETER, declared_by, name_of
from qudit_dsl.language.circuits.sites import PLACE
from qudit_dsl.language.programs import read_program
from qudit_dsl.language.rules.rule_files import RuleFile
from qudit_dsl.language.syntax.parsing import parse_tree
from qudit_dsl.language.syntax.tree import Node

NAME = "<session>"
_START = "dim 3\n"
_DEFINITIONS = ("dim", "let", "wires", "include", "macro", "rule")


class State(NamedTuple):
    text: str
    program: Program
    """What the text means. After a single rewrite it still has the macro calls that the text has inlined."""
    rules: tuple[str, ...] = ("best",)
    to: str = "g"
    minimize: str = "gates"
    on: str | None = None
    written: Program | None = None
    """Its gates are the first of the text. We wrote them, so no definition may change what they mean."""

    def choices(self, to: str = "") -> dict[str, Any]:
        """The arguments of `expand`. A gate set that is given stands in for the session's."""
        return {"rules": self.rules, "to": to or self.to, "minimize": self.minimize, "on": self.on}


class Session:
    def __init__(self) -> None:
        self.states = [State(_START, _read(_START))]
        self._said: set[tuple[str, str]] = set()

    @property
    def now(self) -> State:
        return self.states[-1]

    def reset(self) -> None:
        self.states.append(self.states[0])

    def undo(self) -> None:
        if len(self.states) == 1:
            raise QuditError("there is nothing to undo", ["`:help` lists the commands."])
        self.states.pop()

    def add(self, typed: Source, anew: bool = False, written: Program | None = None) -> list[str]:
        """Add statements to the text, or start it `anew`. Gives what was proved of the rules among them.

        A new `dim`, `let`, macro or rule takes the place of an older one of its name. `written` is the program
        whose text this is, if we wrote it.
        """
        text, aside = "" if anew else self.now.text, (written.aside if written else Aside()) if anew else None
        written = written if anew else self.now.written
        body = typed.text.lstrip("\n").rstrip() + "\n"
        with _pointing_into(typed, len(text), [(len(text), len(text) + len(body), len(text))], self._said):
            nodes = _nodes(Source(NAME, text + body))
        merged, origins = _merged(text + body, nodes, len(text))
        rules = [node.children[0].text for node in nodes if node.kind == "rule" and node.start >= len(text)]
        with _pointing_into(typed, len(text), origins, self._said):
            if written and any(node.kind in ("macro", "include") and node.start >= len(text) for node in nodes):
                merged = _respelled(merged, written, origins)
            program = _read(merged)
            proofs = _proved(merged, program.dim, rules) if rules else []
        said = program.aside
        program.aside = (aside or self.now.program.aside)._replace(
            sites=said.sites, site_names=(), outcomes=said.outcomes, parameters=said.parameters
        )
        self.states.append(self.now._replace(text=merged, program=program, written=written))
        return proofs

    def replace_gates(self, program: Program) -> None:
        """Keep the definitions, and put this program's gates for the session's."""
        source = Source(NAME, self.now.text)
        head, *gates = program_text(program, _names_defined(source))
        kinds = set(_DEFINITIONS)
        if (program.wires, program.aside.outcomes) == (self.now.program.wires, self.now.program.aside.outcomes):
            head = ""
        else:
            kinds -= {"dim", "wires"}
        macros = macro_names(nodes := _nodes(source), source, Path())
        kept = [f"{node.span(source).text}\n" for node in nodes if node.kind in kinds or declared_by(node, macros)]
        program.rules = self.now.program.rules
        program.aside = self.now.program.aside._replace(
            sites=program.sites or self.now.program.sites, outcomes=program.aside.outcomes
        )
        self.states.append(self.now._replace(text="".join([head, *kept, *gates]), program=program, written=program))


def _names_defined(source: Source) -> set[str]:
    """Those that could hide a name that we write: every constant's, parameter's and macro's."""
    nodes = _nodes(source)
    constants = {name for node in nodes if node.kind == "let" for name in node.children[0].names()}
    macros = macro_names(nodes, source, Path())
    return constants | macros | {name_of(item) for node in nodes for item in declared_by(node, macros)}


def _respelled(text: str, written: Program, origins: list[Origin]) -> str:
    """A macro holds in the whole text, so one that is typed later could take over a gate that we wrote.

    The origins move with the text.
    """
    source = Source(NAME, text)
    defined = _names_defined(source)
    needed = {OUTCOME, RESET} if not written.is_unitary else set()
    if written.parameters or any(evolutions_in(gate.action) for gate in set(written.gates)):
        needed |= {PARAMETER, EVOLVE}
    for name in needed & defined:
        raise QuditError(f"a macro `{name}` would change the lines that were written above", ["Choose another name."])
    if "CZ" not in defined:
        return text
    write = gate_writer(written, {"CZ"})
    steps = [node for node in _nodes(source) if node.kind not in _DEFINITIONS]
    steps = [node for node in steps if node.children[0].text not in (PARAMETER, PLACE)]
    pieces, end = [], len(text)
    for node, gate in reversed([*zip(steps, written.gates)]):
        if is_controlled_clock(gate.action):
            pieces += [text[node.end : end], line := write(gate)]
            end, growth = node.start, len(line) - (node.end - node.start)
            origins[:] = [(a + growth, b + growth, c) if a >= node.end else (a, b, c) for a, b, c in origins]
    return text[:end] + "".join(reversed(pieces))


def _read(text: str) -> Program:
    return read_program(Source(NAME, text), Path())


def _nodes(source: Source) -> Sequence[Node]:
    """The statements, less any long run of plain gates at the end."""
    nodes = parse_tree(FlatTail(source).head).children
    if any(is_call_of(node, OUTCOME) for node in nodes) and OUTCOME not in macro_names(nodes, source, Path()):
        return [node._replace(kind="wires") if is_call_of(node, OUTCOME) else node for node in nodes]
    return nodes


def _defined(node: Node) -> tuple[str, ...] | None:
    if node.kind == "dim":
        return ("dim",)
    if node.kind in ("let", "macro", "rule"):
        return (node.kind, *sorted(node.children[0].names()))
    return None


Origin = tuple[int, int, int]
"""Where a piece of typed text starts and ends in the new text, and where it started before merging."""


def _merged(text: str, nodes: Sequence[Node], typed_from: int) -> tuple[str, list[Origin]]:
    older = {_defined(node): node for node in nodes if node.start < typed_from}
    swaps = [
        (older.pop(key), node)
        for node in nodes
        if node.start >= typed_from and (key := _defined(node)) in older and key
    ]
    cuts = sorted(
        [(old.start, old.end, new.start, new.end) for old, new in swaps]
        + [(new.start, new.end + (text[new.end] == "\n"), 0, 0) for _, new in swaps]
    )
    pieces, position = [], 0
    for start, end, *replacement in [*cuts, (len(text), len(text), 0, 0)]:
        pieces += [(position, start), (replacement[0], replacement[1])]
        position = end
    merged, origins = "", []
    for start, end in pieces:
        origins.append((len(merged), len(merged) + end - start, start))
        merged += text[start:end]
    return merged if merged.endswith("\n") else f"{merged}\n", origins


@contextmanager
def _pointing_into(
    typed: Source, typed_from: int, origins: Sequence[Origin], said: set[tuple[str, str]]
) -> Iterator[None]:
    """An error points into what was just typed, if it is there. Warnings of older lines are not given again."""
    blank = len(typed.text) - len(typed.text.lstrip("\n"))

    def as_typed(span: Span | None) -> Span | None:
        for start, end, before in origins if span and span.source.name == NAME else ():
            if span and start <= span.start < end and (place := span.start - start + before - typed_from) >= 0:
                return Span(typed, blank + place, blank + place + span.end - span.start)
        return None

    try:
        with slips_held() as slips:
            yield
    except QuditError as error:
        error.span = as_typed(error.span) or error.span
        raise
    finally:
        for slip in slips:
            # A macro's line may go wrong only at a later call, so a slip is new if its words are.
            words = slip.message, slip.span.text if slip.span else ""
            if (span := as_typed(slip.span)) or words not in said:
                warn(slip._replace(span=span or slip.span))
            said.add(words)


def _proved(text: str, dim: int, names: Sequence[str]) -> list[str]:
    scope = Range(sorted({*Range().dims, dim}), only=names)
    coverages = list(sweep([RuleFile(FlatTail(Source(NAME, text)).head, Path())], scope, Budget()))
    summary(coverages, scope).require()
    return [str(coverage) for coverage in coverages]


def rebased(source: Source, old: Path, new: Path) -> str:
    """The text, with the files that it names in the folder `old` named as seen from `new`."""
    text = source.text
    if os.path.realpath(old) == os.path.realpath(new):
        return text
    notes = {part.children[0] for node in _nodes(source) for part in node.walk() if part.kind == "note"}
    strings = [part for node in _nodes(source) for part in node.walk() if part.kind == "STRING" and part not in notes]
    for part in reversed(strings):
        name = text[part.start + 1 : part.end - 1]
        if os.path.isfile(old / name) and not os.path.isabs(name):
            text = text[: part.start + 1] + _seen_from(new, old / name) + text[part.end - 1 :]
    return text


def _seen_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # On Windows, no relative path leads to another drive.
        return Path(os.path.abspath(file)).as_posix()
