"""Macros: their definitions, the files that hold them, and how large their calls turn out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import count
from pathlib import Path
from typing import Any, cast

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import DimsByPlace, Group, Macro, Statement, flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.errors import QuditError, Source, Span, counted
from qudit_dsl.files import SHIPPED, is_there
from qudit_dsl.language.circuits.declarations import compile_declared, declared_dims
from qudit_dsl.language.circuits.measure_statements import OUTCOME, declared_items, is_call_of
from qudit_dsl.language.circuits.primitives import PRIMITIVES
from qudit_dsl.language.circuits.scope import Scope
from qudit_dsl.language.circuits.statements import compile_body, compile_statement
from qudit_dsl.language.expressions import compile_expression, new_name
from qudit_dsl.language.syntax.parsing import RULE_WORDS, read_tree
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.dimensions import dims_of, shared_dim
from qudit_dsl.language.values.kinds import Declared, Env, Wires, Work, as_size

LIBRARY = SHIPPED / "rules" / "macros"
_SHOWN_CALLS = 3
_CALLS_A_WIRE = 20
_SHIPPED: dict[tuple[Path, int], Scope] = {}
"""Files that cannot change, by dimension. Many rule files include the same one."""


class MacroDefinition:
    def __init__(self, node: Node, source: Source, scope: Scope) -> None:
        name, parameters, *operands, block = node.children
        self.name = name.text
        self.span = name.span(source)
        self.parameters = [new_name(item, source) for names in parameters.children for item in names.children]
        self.operands = [compile_declared(operand, source) for operand in operands]
        self.node, self._source, self.scope = node, source, scope
        names = self.parameters + [operand.name for operand in self.operands]
        if len(set(names)) < len(names):
            raise QuditError("two parameters or wires have the same name", ["Rename one."], self.span)
        for declared, operand in zip(self.operands, operands):
            if declared.promise:
                mend = "Put it where the circuit declares the wire."
                raise QuditError("a macro's wires take no promise", [mend], operand.span(source))
        bound = [name for operand in self.operands for name in (operand.size_name, operand.dim_name) if name]
        self.is_whole = bool(block.children) and block.children[0].span(source).text == "@whole"
        """Whether its calls are planned as one gate in a wide body, so that equal ones are worked out once."""
        self._run = compile_body(block.children[self.is_whole :], source, {*names, *bound})
        self._dim_names = {operand.dim_name for operand in self.operands if operand.dim_name} - {"d"}

    @cached_property
    def _uses_d(self) -> bool:
        return "d" in self.node.names()

    @cached_property
    def fingerprint(self) -> tuple[tuple[str, str], ...]:
        """Equal for the same definition in two files, so that a rule file can name a program's macro."""
        return tuple((node.kind, node.text) for node in self.node.walk())

    @cached_property
    def only_permutes(self) -> bool:
        """Whether its text, and that of each macro that it calls, names no gate with amplitudes."""
        macros = [self]
        for macro in macros:
            for name in {node.children[0].text for node in macro.node.walk() if node.kind == "application"}:
                called = macro.scope.macros.get(name)
                if name not in ("X", "perm", "exchange") and called not in macros:
                    if called is None:
                        return False
                    macros.append(called)
        return True

    @property
    def usage(self) -> str:
        parameters = f"({', '.join(self.parameters)})" if self.parameters else ""
        operands = ", ".join(operand.span(self._source).text for operand in self.node.children[2:-1])
        return f"It is defined as `{self.name}{parameters} {operands}`."

    def body(
        self, arguments: tuple[Any, ...], operands: Sequence[Sequence[int]], dims: DimsByPlace, work: Work | None = None
    ) -> list[Statement]:
        env = self.scope.new_env(work)
        env["%macro"] = self
        bound = dict(zip(self.parameters, arguments))
        for declared, places in zip(self.operands, operands):
            bound[declared.name] = Wires(places, dims, declared.size is None)
            if declared.size_name not in (None, "d"):
                bound.setdefault(declared.size_name, len(places))
            if declared.dim_name not in (None, "d") and places:
                bound.setdefault(declared.dim_name, dims[places[0]])
        env.update(bound)
        for name in self._dim_names:
            if name not in bound:  # Its registers are empty.
                env[name] = env["d"]
        for declared, places in zip(self.operands, operands):
            wanted = 1 if declared.size is None else as_size(declared.size(env))
            if len(places) != wanted:
                raise QuditError(
                    f"`{self.name}` needs {counted(wanted, 'wire')} for `{declared.name}`, but got {len(places)}",
                    [self.usage],
                )
            if declared.dim or self._uses_d:
                self._require_dims(declared, places, dims, env)
        body: list[Statement] = []
        self._run(env, body)
        return body

    def _require_dims(self, declared: Declared, places: Sequence[int], dims: DimsByPlace, env: Env) -> None:
        value = declared.dim(env) if declared.dim else env["d"]
        if value == shared_dim(places, dims):
            return
        for wanted, found in zip(declared_dims(value, len(places)), dims_of(places, dims)):
            if wanted != found and declared.dim:
                message = f"`{self.name}` needs a wire of {wanted} levels in `{declared.name}`, but got one of {found}"
                raise QuditError(message, [self.usage])
            if wanted != found:
                raise QuditError(
                    f"`{self.name}` uses `d`, which could mean the file's {wanted} or the {found} levels of a wire "
                    f"in `{declared.name}`",
                    [
                        f"Write `{declared.name}: e` among its wires and use `e`, or use `dims({declared.name})`.",
                        "For the file's dimension, write `let base = d` above the macro and use `base`.",
                    ],
                )


@cache
def prelude() -> dict[str, MacroDefinition]:
    """The gates that need no `include`. They never use `d`, so one reading serves every file."""
    source, tree = read_tree(LIBRARY / "prelude.qdt")
    scope = Scope(2, LIBRARY)
    define_macros(tree.children, source, scope)
    return scope.macros


def define_macros(nodes: Sequence[Node], source: Source, scope: Scope) -> None:
    """Put a file's own macros and those that it includes into its scope."""
    _Includes().define(nodes, source, scope)


def macro_names(nodes: Sequence[Node], source: Source, folder: Path) -> set[str]:
    """Of a file's own macros and those that it includes, at any dimension."""
    names: set[str] = set()
    files, seen = [(nodes, source, folder)], set[Path]()
    for nodes, source, folder in files:
        names.update(node.children[0].text for node in nodes if node.kind == "macro")
        for node in nodes:
            path = included_path(node.children[0].span(source).text[1:-1], folder) if node.kind == "include" else None
            if path and path.resolve() not in seen:
                seen.add(path.resolve())
                included, tree = read_tree(path.absolute())
                files.append((tree.children, included, path.parent))
    return names


def included_path(name: str, folder: Path) -> Path | None:
    return next((path for path in (folder / name, LIBRARY / name) if is_there(path)), None)


def define_constants(nodes: Sequence[Node], source: Source, scope: Scope) -> None:
    """Those that do not depend on a wire."""
    taken: set[str] = set()
    wires = {item.children[0].text for node in nodes if node.kind == "wires" for item in node.children[1:]}
    for node in () if OUTCOME in scope.macros else [node for node in nodes if is_call_of(node, OUTCOME)]:
        wires.update(item.children[0].text for item in declared_items(node))
    for node in nodes:
        if node.kind == "let" and wires & node.children[1].names():
            wires |= node.children[0].names()
        elif node.kind == "let":
            env = scope.new_env()
            compile_statement(node, source, taken)(env, [])
            scope.constants.update({name: env[name] for name in taken})


class _Includes:
    def __init__(self) -> None:
        self.done: dict[Path, Scope] = {}
        self.reading: list[Path] = []

    def define(self, nodes: Sequence[Node], source: Source, scope: Scope) -> None:
        scope.prelude = prelude
        for node in nodes:
            try:
                if node.kind == "include":
                    for macro in self._included(node.children[0].span(source).text[1:-1], scope).macros.values():
                        _add(macro, scope)
                elif node.kind == "macro":
                    _add(MacroDefinition(node, source, scope), scope)
            except QuditError as error:
                raise error.at(node.span(source)) from None

    def _included(self, name: str, includer: Scope) -> Scope:
        path = included_path(name, includer.folder)
        if path is None:
            shipped = ", ".join(sorted(path.name for path in LIBRARY.glob("*.qdt")))
            raise QuditError(f"there is no file `{name}` beside this one", [f"The library holds {shipped}."])
        key = path.resolve()
        if key in self.reading:
            raise QuditError(f"`{name}` includes itself", ["Move the macros that both need to a file of their own."])
        if (key, includer.dim) in _SHIPPED:
            return _SHIPPED[key, includer.dim]
        if key not in self.done:
            limits.NESTING.enforce(len(self.reading))
            self.reading.append(key)
            source, tree = read_tree(path.absolute() if name == "-" else path)
            nodes = tree.children
            scope = Scope(includer.dim, path.parent)
            self.define(nodes, source, scope)
            define_constants(nodes, source, scope)
            _require_only_macros(nodes, source, scope)
            self.done[self.reading.pop()] = scope
            if source.shipped:
                _SHIPPED[key, scope.dim] = scope
        return self.done[key]


def _require_only_macros(nodes: Sequence[Node], source: Source, scope: Scope) -> None:
    for node in nodes:
        if node.kind == "dim":
            dim = compile_expression(node.children[0], source)(scope.new_env())
            if dim != scope.dim:
                mend = "Remove this line if the macros work at any d."
                raise QuditError(f"this file is not for d = {scope.dim}", [mend], node.span(source))
        elif node.kind not in ("let", "macro", "include", "rule"):
            mend = "Move the macros to a file of their own, or wrap this in `gate name … { … }`."
            raise QuditError("an included file can hold only macros and constants", [mend], node.span(source))


def is_shipped(macro: Macro) -> bool:
    """Whether it comes from the prelude or the library."""
    return isinstance(macro, MacroDefinition) and macro.span.source.shipped


def _add(macro: MacroDefinition, scope: Scope) -> None:
    if macro.name in PRIMITIVES or macro.name in RULE_WORDS:
        raise QuditError(f"`{macro.name}` is built in", ["Give the macro another name."], macro.span)
    earlier = scope.macros.setdefault(macro.name, macro)
    if earlier.span.source.shipped != macro.span.source.shipped:  # So that the library can grow.
        scope.macros[macro.name] = macro if earlier.span.source.shipped else earlier
    elif earlier is not macro:
        mend = f"Rename one. The other stands at {earlier.span.place}."
        raise QuditError(f"there are two macros called `{macro.name}`", [mend], macro.span)


def flatten_measured(
    statements: Sequence[Statement], width: int, keep: Callable[[Macro], bool] | None = None
) -> list[Gate]:
    """As `flatten`, but statements that make many calls for their wires are measured before they fill memory."""
    calls = count()

    def keeps(macro: Macro) -> bool:
        if next(calls) == _CALLS_A_WIRE * (width + 10):
            measure(statements, Work(), keep)
        return bool(keep and keep(macro))

    return flatten(statements, keeps)


def measure(statements: Sequence[Statement], work: Work, keep: Callable[[Macro], bool] | None = None) -> None:
    """Refuse statements that open into too much. Each different call is opened once, and kept ones not at all."""
    sizes: dict[Any, int] = {}
    calls: list[Span | None] = []

    def size_of(body: Sequence[Statement]) -> Recursion[int]:
        size = len(body)
        for statement in body:
            if isinstance(statement, Gate):
                continue
            try:
                if isinstance(statement, Group):
                    size += 2 * (yield size_of(statement.outer)) + (yield size_of(statement.body))
                elif not (keep and keep(statement.macro)):
                    macro, arguments, operands, dims = statement[:4]
                    key = (
                        macro,
                        arguments,
                        *[(len(part), shared_dim(part, dims) or dims_of(part, dims)) for part in operands],
                    )
                    if key not in sizes:
                        calls.append(statement.span)
                        limits.MACRO_DEPTH.enforce(len(calls))
                        limits.MACRO_FORMS.enforce(len(sizes))
                        inner = cast(MacroDefinition, macro).body(arguments, operands, dims, work)
                        sizes[key] = yield size_of(inner)
                        calls.pop()
                    size += sizes[key]
                limits.PROGRAM_SIZE.enforce(size)
            except QuditError as error:
                raise in_calls(error.at(statement.span), calls) from None
        return size

    run_deep(size_of(statements))


def in_calls(error: QuditError, calls: Sequence[Span | None]) -> QuditError:
    """With the calls that led to the error, which are given outermost first. Only the user's own can be mended."""
    own = [span for span in calls if span and not span.source.shipped]
    if own and (error.span is None or error.span.source.shipped):
        error.span = own.pop()
    shown = [span for span in dict.fromkeys(reversed(own)) if span != error.span]
    for span in shown[:_SHOWN_CALLS] + shown[_SHOWN_CALLS:][-1:]:
        error.notes.append(f"It is reached from {span.place}: `{span.text.splitlines()[0][:80]}`.")
    return error
