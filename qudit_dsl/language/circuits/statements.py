"""Blocks, loops and tests, compiled once into closures that add statements to a list."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import Call, Group, Statement, controlled, share_equal_gates
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.language.circuits.applications import compile_application, compile_measurement
from qudit_dsl.language.circuits.scope import Run
from qudit_dsl.language.expressions import compile_expression, compile_when_needed, new_name, when_needed
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.conditions import complement, negate
from qudit_dsl.language.values.kinds import (
    Env,
    Evaluate,
    Tests,
    Work,
    as_items,
    as_truth,
    length,
    unpack,
)

_SHARE_EVERY = 1 << 16
_BLANK_WIRE = "%_"
_TOP_LEVEL = "Move it out of the braces."
_IN_RULE = "It belongs in a `rule`, above the left side."
_MISPLACED = {
    "dim": ("`dim`", _TOP_LEVEL),
    "wires": ("a declaration of wires", _TOP_LEVEL + " A macro takes its ancillas as operands."),
    "include": ("`include`", _TOP_LEVEL),
    "macro": ("a macro's definition", _TOP_LEVEL),
    "rule": ("a rule", _TOP_LEVEL),
    "note": ("a string", "A comment starts with `#`."),
    "variables": ("a rule's variable", _IN_RULE),
    "gate_variable": ("a rule's variable", "A macro needs wires and a body: `gate name t { … }`."),
    "native": ("a native gate", "It belongs in a .qdr file, which `--to` names."),
    "beats": ("`beats`", _IN_RULE),
    "hint": ("this hint", _IN_RULE + " `@whole` is the first line of a macro."),
}


_WATCHED: ContextVar[tuple[Span | None, Any]] = ContextVar("watched", default=(None, None))


def compile_body(nodes: Sequence[Node], source: Source, taken: set[str]) -> Run:
    """A macro's or a rule's block."""
    return when_needed(source, lambda: compile_block(nodes, source, taken))


def compile_block(nodes: Sequence[Node], source: Source, taken: set[str]) -> Run:
    """`taken` holds the names that a `let` may not use again."""
    taken = taken - {_BLANK_WIRE}
    runs = [compile_statement(node, source, taken) for node in nodes]
    has_constants = any(node.kind == "let" for node in nodes)
    if len(runs) == 1 and not has_constants:
        return runs[0]

    def run(env: Env, out: list[Statement]) -> None:
        inner = dict(env) if has_constants else env
        for statement in runs:
            statement(inner, out)

    return run


def compile_statement(node: Node, source: Source, taken: set[str]) -> Run:
    span = node.span(source)
    if node.kind in _MISPLACED:
        what, mend = _MISPLACED[node.kind]
        raise QuditError(f"{what} cannot stand here", [mend], span)
    try:
        run = _COMPILERS[node.kind](node, source, taken)
    except QuditError as error:
        raise error.at(span) from None

    def located(env: Env, out: list[Statement]) -> None:
        try:
            run(env, out)
        except QuditError as error:
            raise error.at(span) from None
        except RecursionError:
            raise limits.NESTING.error().at(span) from None

    def watched(env: Env, out: list[Statement]) -> None:
        start = len(out)
        located(env, out)
        turns.append(out[start:])

    place, turns = _WATCHED.get()
    return watched if place == span else located


@contextmanager
def watching(span: Span) -> Iterator[list[Sequence[Statement]]]:
    """What the statement at this place gives, each time that it runs."""
    turns: list[Sequence[Statement]] = []
    token = _WATCHED.set((span, turns))
    try:
        yield turns
    finally:
        _WATCHED.reset(token)


def claim_name(name: str, span: Span, taken: set[str], is_constant: bool = False) -> None:
    """Constants may share the name `_`, and a wire may take it from them. Nothing beside that wire may have it then."""
    if (_BLANK_WIRE if name == "_" else name) in taken:
        raise QuditError(f"`{name}` is already declared", ["A name keeps its meaning, so choose another."], span)
    taken.add(name)
    if name == "_" and not is_constant:
        taken.add(_BLANK_WIRE)


def compile_let(node: Node, source: Source, taken: set[str]) -> tuple[list[str], Evaluate]:
    names = [new_name(name, source) for name in node.children[0].children]
    for name in node.children[0].children:
        claim_name(name.text, name.span(source), taken, is_constant=True)
    return names, compile_when_needed(node.children[1], source)


def _let(node: Node, source: Source, taken: set[str]) -> Run:
    names, value = compile_let(node, source, taken)
    return lambda env, _out: unpack(names, value(env), env)


def _where(node: Node, source: Source, _taken: set[str]) -> Run:
    """What a macro needs of its call."""
    (test,) = node.children
    holds = compile_expression(test, source)

    def run(env: Env, _out: list[Statement]) -> None:
        if "%macro" not in env:
            raise QuditError(
                "`where` cannot stand here", ["It belongs in a macro, or in a `rule` above the left side."]
            )
        if not as_truth(holds(env)):
            values = ", ".join(f"{name} = {env[name]}" for name in sorted(test.names()) if type(env.get(name)) is int)
            message = f"`{env['%macro'].name}` needs `{test.span(source).text}`"
            raise QuditError(f"{message}, but here {values}" if values else message, [env["%macro"].usage])

    return run


def _reads_control(statement: Statement, controls: tuple[Control, ...]) -> bool:
    is_table = type(statement) is Gate and statement.action.is_listed and len(statement.wires) > 1
    return is_table and any(wire in cast(Gate, statement).wires for wire, _ in controls)


def _under(controls: tuple[Control, ...], body: list[Statement], span: Span) -> Sequence[Statement]:
    if not controls:
        return body
    if len(body) == 1 and type(gate := body[0]) is Gate and not gate.controls:
        if len({*gate.wires, *[wire for wire, _ in controls]}) == len(gate.wires) + len(controls):
            return [Gate(gate.action, gate.wires, controls)]
        if not _reads_control(gate, controls):
            return controlled(gate, controls)
    if any(_reads_control(statement, controls) for statement in body):
        from qudit_dsl.language.circuits.oracles import table_under

        parts = [
            table_under(cast(Gate, item), controls)
            if _reads_control(item, controls)
            else _under(controls, [item], span)
            for item in body
        ]
        return [statement for part in parts for statement in part]
    return [Group(body, controls, span=span)]


def _tested(node: Node, source: Source, test: Node, then: Run, otherwise: Run | None) -> Run:
    condition, span = compile_expression(test, source), node.span(source)

    def run(env: Env, out: list[Statement]) -> None:
        value = condition(env)
        if type(value) is not Tests:
            if chosen := then if as_truth(value) else otherwise:
                chosen(env, out)
            return
        if len(value.controls) > 1:
            env[Work.KEY].charge(len(value.controls) // 8)
        out += _under(value.controls, _collect(then, env), span)
        if otherwise and value.controls:
            rest = _collect(otherwise, env)
            opposite = negate(value) if len(value.controls) == 1 else None
            if isinstance(opposite, Tests):
                out += _under(opposite.controls, rest, span)
            elif max(value.controls)[0] < 0:  # Outcomes are free to test, so each first test to fail is a case.
                for place, (wire, levels) in enumerate(value.controls):
                    env[Work.KEY].charge(place + len(rest))
                    failing = wire, complement(levels, value.dims[wire])
                    out += _under((*value.controls[:place], failing), rest, span)
            else:  # Always, and taken back where the tests pass.
                out += [Group(rest, value.controls, inverted=True, span=span), *rest]

    return run


def _collect(run: Run, env: Env) -> list[Statement]:
    body: list[Statement] = []
    run(env, body)
    return body


def _conditional(node: Node, source: Source, taken: set[str]) -> Run:
    step, test = node.children
    return _tested(node, source, test, _COMPILERS[step.kind](step, source, taken), None)


def _branch(node: Node, source: Source, taken: set[str]) -> Run:
    then, *otherwise = (compile_statement(part, source, taken) for part in node.children[1:])
    return _tested(node, source, node.children[0], then, otherwise[0] if otherwise else None)


def _inverse(node: Node, source: Source, taken: set[str]) -> Run:
    inner, span = compile_statement(node.children[0], source, taken), node.span(source)

    def run(env: Env, out: list[Statement]) -> None:
        match _collect(inner, env):
            case [Gate() as gate]:
                out.append(gate.inverse)
            case [Call() as call]:
                out.append(call._replace(inverted=not call.inverted))
            case body:
                out.append(Group(body, inverted=True, span=span))

    return run


def _within(node: Node, source: Source, taken: set[str]) -> Run:
    outer, middle = (compile_statement(part, source, taken) for part in node.children)
    span = node.span(source)
    return lambda env, out: out.append(Group(outer=_collect(outer, env), body=_collect(middle, env), span=span))


def _loop(node: Node, source: Source, taken: set[str]) -> Run:
    targets, over_node, block = node.children
    names = [new_name(name, source) for name in targets.children]
    over = compile_expression(over_node, source)
    body = compile_block(block.children, source, taken | set(names))
    same_each_turn = len(names) == 1 and names[0] not in block.names()

    def run(outer: Env, out: list[Statement]) -> None:
        values = over(outer)
        turns, work = length(values), outer[Work.KEY]
        if same_each_turn and turns:
            once = _collect(body, outer)
            work.charge(turns * max(1, len(once)))
            out += once * turns
            return
        env, start = dict(outer), len(out)
        with work.loop(turns):
            for value in as_items(values):
                unpack(names, value, env)
                body(env, out)
                if len(out) - start > _SHARE_EVERY:
                    start = share_equal_gates(out, start)

    return run


_COMPILERS: dict[str, Callable[[Node, Source, set[str]], Run]] = {
    "let": _let,
    "where": _where,
    "application": compile_application,
    "measurement": compile_measurement,
    "conditional": _conditional,
    "branch": _branch,
    "block": lambda node, source, taken: compile_block(node.children, source, taken),
    "inverse": _inverse,
    "within": _within,
    "loop": _loop,
}
