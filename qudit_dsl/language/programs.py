"""A `.qdt` file to a program."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, cast

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import Group, OwnControlError, Statement, flatten
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.measuring import NotUnitaryError
from qudit_dsl.circuit.program import Aside, Program
from qudit_dsl.circuit.wires import Kind, Register, wires_of
from qudit_dsl.errors import QuditError, Source, Span, slips_held
from qudit_dsl.language.circuits.declarations import compile_declared, declared_register
from qudit_dsl.language.circuits.flat_lines import FlatTail
from qudit_dsl.language.circuits.macros import define_macros, in_calls, macro_names, measure
from qudit_dsl.language.circuits.measure_statements import (
    OUTCOME,
    DimsWithOutcomes,
    OutcomeReader,
    declared_items,
    is_call_of,
)
from qudit_dsl.language.circuits.parameters import declared_by, given_value, name_of, open_value
from qudit_dsl.language.circuits.scope import Scope
from qudit_dsl.language.circuits.sites import IN_PROGRAM, PLACE, require_relabels_last, sites_of
from qudit_dsl.language.circuits.statements import claim_name, compile_statement
from qudit_dsl.language.expressions import compile_expression
from qudit_dsl.language.rules.rule import read_rules
from qudit_dsl.language.syntax.mistakes import nearest, pointing_at
from qudit_dsl.language.syntax.parsing import parse_tree
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.dimensions import DeclaredDims
from qudit_dsl.language.values.dimensions import valid_dimension as valid_dimension
from qudit_dsl.language.values.kinds import Env, Wires, Work, mentions_wires


@collector_paused()
def read_program(
    source: Source,
    folder: Path,
    dim: int | None = None,
    settings: Mapping[str, Any] | None = None,
    unused: set[str] | None = None,
) -> Program:
    """`folder` holds the files that the text names. `dim` and `settings` override `dim` and `let`.

    A setting that the text lacks is an error, unless `unused` is given: then those that it has are taken from that.
    """
    tail = FlatTail(source)
    if tail.lines:
        with suppress(QuditError), slips_held() as slips:  # The general reader then says what is wrong, and where.
            program = _Reader(tail.head, folder, dim, settings or {}, unused).program(tail)
            if not slips:
                return program
    return _Reader(source, folder, dim, settings or {}, unused).program()


def read_value(text: str, name: str) -> Any:
    """The value of an expression that stands alone, as after `--set k=`."""
    source = Source(name, f"let value = {text}")
    nodes = parse_tree(source).children
    if len(nodes) != 1:
        raise QuditError(f"{name} takes one value", ["Write `--set k=50`."])
    env = Scope(2, Path()).new_env()
    if "d" in nodes[0].names():
        raise QuditError(f"{name} cannot use `d`", ["Give a number."])
    compile_statement(nodes[0], source, set())(env, [])
    return env["value"]


def read_declarations(source: Source, dim: int) -> Sequence[Register]:
    """The wires of a text that declares some and does nothing else."""
    nodes = parse_tree(source).children
    for span in [node.span(source) for node in nodes if node.kind != "wires"] if nodes else [None]:
        raise QuditError(f"{source.name} takes declarations of wires", ['Write `--add "clean c[2]"`.'], span)
    return _Reader(source, Path(), dim, {}, None).registers


def _with_tests_in_tables(statement: Statement, span: Span) -> Statement:
    """A table deep in a block may only read a wire that controls the block. The block is then written out."""
    from qudit_dsl.language.circuits.oracles import table_under  # Few programs need it.

    with suppress(OwnControlError):
        flatten([statement])
        return statement
    try:
        return Group(flatten([statement], reading=table_under), span=span)
    except OwnControlError as error:
        raise _reached_from(error, span) from None


def _reached_from(error: QuditError, span: Span) -> QuditError:
    is_elsewhere = error.span and not (error.span.source == span.source and span.start <= error.span.start < span.end)
    return in_calls(error, [span] if is_elsewhere else []).at(span)


def _with_its_statement(error: QuditError, statements: Sequence[Statement], spans: Iterator[Span]) -> QuditError:
    """A macro that measures is sound by itself, so the mistake is where it is inverted or controlled."""
    for statement, span in zip(statements, spans) if isinstance(error, NotUnitaryError) else ():
        try:
            flatten([statement])
        except NotUnitaryError:
            return _reached_from(error, span)
    return error


def _with_outcomes_as_tests(program: Program) -> Program:
    reader, statements, spans = OutcomeReader(wires_of(program.aside.outcomes)), list[Statement](), list[Span]()
    for statement, span in zip(program.statements, program.spans()):
        try:
            statements += reader.statements(statement)
            limits.PROGRAM_SIZE.enforce(len(statements))
        except QuditError as error:
            raise _reached_from(error, span) from None
        spans += [span] * (len(statements) - len(spans))
    rest = program.declarations, program.rules, program.aside
    return Program(program.dim, program.registers, statements, lambda: spans, *rest)


class _Reader:
    def __init__(
        self,
        source: Source,
        folder: Path,
        dim: int | None,
        settings: Mapping[str, Any],
        unused: set[str] | None,
    ) -> None:
        self.source = source
        self.settings = settings
        self.registers: list[Register] = []
        self.declarations: list[Span] = []
        self.statements: list[Statement] = []
        self.spans: list[Span] = []
        self.outcomes: list[Register] = []
        self.taken: set[str] = set()
        self.parameters: list[str] = []
        nodes = parse_tree(source).children
        self.dims = DimsWithOutcomes() if any(is_call_of(node, OUTCOME) for node in nodes) else DeclaredDims()
        self._check_settings(nodes, unused, folder)
        self.scope = Scope(self._dimension(nodes, dim), folder)
        self.env = self.scope.new_env()
        self.env[IN_PROGRAM], places = set(), list[Node]()
        define_macros(nodes, source, self.scope)
        for node in nodes:
            if node.kind == "wires":
                self._declare(node.children[1:], Kind(node.children[0].text))
            elif is_call_of(node, OUTCOME) and not self.scope.macro(OUTCOME):
                self._declare_outcomes(node)
            elif node.kind == "let":
                self._define(node, self.env, self.taken)
                self._share_with_macros(node)
            elif declared_by(node, self.scope.macros):
                self._declare_parameters(node)
            elif node.kind == "application" and node.children[0].text == PLACE and not self.scope.macro(PLACE):
                places.append(node)
            elif node.kind not in ("dim", "macro", "include", "rule"):
                compile_statement(node, source, self.taken)(self.env, self.statements)
                self.spans += [node.span(source)] * (len(self.statements) - len(self.spans))
        self.aside = Aside(outcomes=tuple(self.outcomes), parameters=tuple(self.parameters), sites=self._sites(places))
        self.rules = read_rules(nodes, source, self.scope)
        measure(self.statements, self.env[Work.KEY])

    def program(self, tail: FlatTail | None = None) -> Program:
        def spans() -> Iterator[Span]:
            return chain(self.spans, tail.spans() if tail else ())

        if tail:
            places = {wire.name: place for place, wire in enumerate(wires_of(self.registers))}
            start = len(self.statements)
            self.statements += tail.statements(self.dims, places, self.env)
            measure(self.statements[start:] if tail.has_calls else (), self.env[Work.KEY])

        def opened(statements: Sequence[Statement]) -> Program:
            program = Program(
                self.scope.dim, self.registers, statements, spans, self.declarations, self.rules, self.aside
            )
            limits.PROGRAM_SIZE.enforce(len(program.gates))  # Opening the blocks also finds their mistakes.
            if self.env[IN_PROGRAM]:
                require_relabels_last(program)
            return program

        try:
            program = opened(self.statements)
        except OwnControlError:
            program = opened(list(map(_with_tests_in_tables, self.statements, spans())))
        except QuditError as error:
            raise _with_its_statement(error, self.statements, spans()) from None
        return _with_outcomes_as_tests(program) if self.outcomes or not program.is_unitary else program

    def _sites(self, nodes: Sequence[Node]) -> tuple[int, ...]:
        for node in nodes[-1:]:
            _, listed, *operands = node.children
            with pointing_at(node.span(self.source)):
                if len(nodes) > 1 or listed.children or len(operands) > 1:
                    raise QuditError("`place` stands once, with one list", ["Write `place [2, 0, 1]`."])
                return sites_of(compile_expression(operands[0], self.source)(self.env), len(self.dims))
        return ()

    def _check_settings(self, nodes: Sequence[Node], unused: set[str] | None, folder: Path) -> None:
        names = [name.text for node in nodes if node.kind == "let" for name in node.children[0].children]
        if self.settings and any(declared_by(node, ()) for node in nodes):
            macros = macro_names(nodes, self.source, folder)
            names += [name_of(item) for node in nodes for item in declared_by(node, macros)]
        for name in self.settings:
            if unused is not None:
                unused.difference_update(names)
            elif name not in names:
                mend = nearest(name, names) or f"Its constants are: {', '.join(names) or 'none'}."
                mend = "Use `--dim` for the dimension." if name in ("d", "dim") else mend
                raise QuditError(f"{self.source.name} has no `let {name}` to set", [mend])

    def _dimension(self, nodes: Sequence[Node], override: int | None) -> int:
        places = [place for place, node in enumerate(nodes) if node.kind == "dim"]
        if len(places) > 1:
            span = nodes[places[1]].span(self.source)
            raise QuditError("`dim` is given twice", ["Keep one. A wire can have its own: `qudit a: 2`."], span)
        if override is not None:
            return valid_dimension(override)
        if not places:
            span = nodes[0].span(self.source) if nodes else Span(self.source, 0, 0)
            if any(node.kind == "rule" for node in nodes):
                raise QuditError("this is a rule file, not a circuit", ["Pass it with `--rules`."], span)
            raise QuditError("the dimension is not given", ["Start the file with `dim 3` for qutrits."], span)
        # The constants above `dim` may give it, so they are worked out once before d is known.
        expression = nodes[places[0]].children[0]
        env: Env = Scope(2, Path()).new_env()
        for node in nodes[: places[0]] if expression.names() else ():
            if node.kind == "let" and "d" not in node.children[1].names():
                with slips_held():  # It is read again.
                    self._define(node, env, set())
        with pointing_at(expression.span(self.source)):
            if "d" in expression.names():
                raise QuditError("`dim` needs a number", ["Write `dim 3` for qutrits."])
            return valid_dimension(compile_expression(expression, self.source)(env))

    def _define(self, node: Node, env: Env, taken: set[str]) -> None:
        run = compile_statement(node, self.source, taken)
        names = [name.text for name in node.children[0].children]
        if not all(name in self.settings for name in names):
            run(env, [])
        for name in filter(self.settings.__contains__, names):
            env[name] = self.settings[name]

    def _share_with_macros(self, node: Node) -> None:
        with pointing_at(node.span(self.source)):
            values = {name: self.env[name] for name in node.children[0].names()}
            self.scope.constants.update((name, value) for name, value in values.items() if not mentions_wires(value))

    def _declare_parameters(self, node: Node) -> None:
        for item in node.children[2:]:
            name, span = name_of(item), item.span(self.source)
            with pointing_at(span):
                if node.children[1].children:
                    raise QuditError("`parameter` takes no brackets", ["Write `parameter t, gamma[2]`."])
                value = open_value(item, self.source, self.env)
                claim_name(name, span, self.taken)
                if name in self.settings:
                    value = given_value(name, len(value) if isinstance(value, tuple) else None, self.settings[name])
                else:
                    self.parameters += map(str, value if isinstance(value, tuple) else [value])
            self.env[name] = self.scope.constants[name] = value

    def _declare_outcomes(self, node: Node) -> None:
        known, span = cast(DimsWithOutcomes, self.dims).outcomes, node.span(self.source)
        with pointing_at(span):
            for item in declared_items(node):
                declared = compile_declared(item, self.source)
                claim_name(declared.name, item.span(self.source), self.taken)
                self.outcomes.append(register := declared_register(declared, Kind.DATA, self.env))
                limits.WIRES.enforce(len(known) + register.width)
                places = range(~len(known), ~(len(known) + register.width), -1)
                known += register.dims
                self.env[register.name] = Wires(places, self.dims, register.size is None)

    def _declare(self, items: Sequence[Node], kind: Kind) -> None:
        for item in items:
            span = item.span(self.source)
            with pointing_at(span):
                declared = compile_declared(item, self.source)
                claim_name(declared.name, span, self.taken)
                register = declared_register(declared, kind, self.env)
                places = range(len(self.dims), len(self.dims) + register.width)
                limits.WIRES.enforce(places.stop)
            self.dims.declare(register.dims)
            self.env[register.name] = Wires(places, self.dims, register.size is None)
            self.registers.append(register)
            self.declarations.append(span)
