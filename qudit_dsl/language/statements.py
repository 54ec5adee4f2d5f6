"""Gates, blocks and macros, compiled once into closures that add statements to a list."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, Table
from qudit_dsl.circuit.blocks import Call, DimsByPlace, Group, Statement, controlled, share_equal_gates
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.errors import QuditError, Source, Span, counted
from qudit_dsl.language.conditions import negate
from qudit_dsl.language.dimensions import dims_of
from qudit_dsl.language.expressions import compile_expression, new_name
from qudit_dsl.language.mistakes import unknown_gate
from qudit_dsl.language.primitives import PRIMITIVES, Site
from qudit_dsl.language.tree import Node
from qudit_dsl.language.values import (
    Env,
    Evaluate,
    Tests,
    Wires,
    Work,
    as_items,
    as_truth,
    as_wires,
    length,
    mentions_wires,
    unpack,
)

Run = Callable[[Env, list[Statement]], None]

LOOKUP = "lookup"
"""Like the prelude's gates, it gives way to a macro of the same name."""

_SHARE_EVERY = 1 << 16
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
}


class Scope:
    """What one file defines at one dimension."""

    KEY = "%scope"

    def __init__(self, dim: int, folder: Path) -> None:
        self.dim = dim
        self.folder = folder
        self.macros: dict[str, Any] = {}
        self.constants: Env = {"d": dim, Scope.KEY: self}

    def macro(self, name: str) -> Any:
        """The file's macro of this name, or else the prelude's, or None."""
        if name in self.macros:
            return self.macros[name]
        from qudit_dsl.language.macros import prelude  # Macros are made of statements, so it imports this file.

        return prelude().get(name)

    def new_env(self, work: Work | None = None) -> Env:
        return {**self.constants, Work.KEY: work or Work()}


def compile_body(nodes: Sequence[Node], source: Source, taken: set[str]) -> Run:
    """A macro's or a rule's block. Few of the shipped ones run in any one expansion, so those wait until they do."""
    if not source.shipped:
        return compile_block(nodes, source, taken)
    compiled = cache(lambda: compile_block(nodes, source, taken))
    return lambda env, out: compiled()(env, out)


def compile_block(nodes: Sequence[Node], source: Source, taken: set[str]) -> Run:
    """`taken` holds the names that a `let` may not use again."""
    taken = set(taken)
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

    return located


def claim_name(name: str, span: Span, taken: set[str]) -> None:
    if name in taken and name != "_":
        raise QuditError(f"`{name}` is already declared", ["A name keeps its meaning, so choose another."], span)
    taken.add(name)


def _let(node: Node, source: Source, taken: set[str]) -> Run:
    names = [new_name(name, source) for name in node.children[0].children]
    for name in node.children[0].children:
        claim_name(name.text, name.span(source), taken)
    value = compile_expression(node.children[1], source)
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


def _application(node: Node, source: Source, _taken: set[str]) -> Run:
    head, listed, *operand_nodes = node.children
    name, span = head.text, node.span(source)
    arguments = [compile_expression(argument, source) for argument in listed.children]
    operands = [compile_expression(operand, source) for operand in operand_nodes]

    def call_macro(env: Env, out: list[Statement]) -> None:
        if isinstance(action := env.get(name), Action) and name not in env[Scope.KEY].macros and not arguments:
            out += _applied(name, action, as_wires(tuple([operand(env) for operand in operands])))
            return
        macro = env[Scope.KEY].macro(name)
        if macro is None and name == LOOKUP:
            out += _lookup(env, [argument(env) for argument in arguments], operands, operand_nodes)
            return
        if macro is None:
            raise unknown_gate(name, [*env[Scope.KEY].macros, *PRIMITIVES, LOOKUP]).at(head.span(source))
        if (len(arguments), len(operands)) != (len(macro.parameters), len(macro.operands)):
            wanted = f"{counted(len(macro.parameters), 'parameter')} and {counted(len(macro.operands), 'operand')}"
            raise QuditError(f"`{name}` takes {wanted}", [macro.usage, "Join wires into one operand with `[a, b]`."])
        values = tuple([argument(env) for argument in arguments])
        if values and mentions_wires(values):  # A macro's meaning must not depend on where it is called.
            raise QuditError(
                "wires and tests on them cannot be parameters",
                ["Pass wires as operands, after the brackets, and put controls after `if`."],
            )
        if macro.span.source.shipped and str in map(type, values):  # A file is named from the caller's folder.
            values = tuple([str(env[Scope.KEY].folder.absolute() / v) if type(v) is str else v for v in values])
        given = [as_wires(operand(env)) for operand in operands]
        places = tuple([wires.places for wires in given])
        _require_distinct(places)
        dims: DimsByPlace = ()
        for wires in given:
            if wires.places:
                dims = wires.dims
        out.append(Call(macro, values, places, dims, span=span))

    if name not in PRIMITIVES:
        return call_macro
    arities, example, build = PRIMITIVES[name]
    unsigned = name == "X" and len(arguments) == 1 and not _starts_with_sign(listed)
    if len(arguments) not in arities or unsigned:
        raise QuditError(f"these are not the parameters of `{name}`", [f"Write `{example}`."])
    if len(operands) > 1:
        mend = "Join wires with brackets, `[a, b]`. Controls follow `if`, as in `X(0,1) t if c == 1`."
        raise QuditError(f"`{name}` takes one operand", [mend])

    def apply(env: Env, out: list[Statement]) -> None:
        wires = as_wires(operands[0](env))
        places = wires.places
        if len(places) > 1:
            _require_distinct([places])
            env[Work.KEY].charge(len(places))
        site = Site(wires.dims, env[Scope.KEY].folder, env, operand_nodes)
        out += build(site, places, [argument(env) for argument in arguments])

    return apply


def _lookup(env: Env, values: Sequence[Any], operands: Sequence[Evaluate], nodes: Sequence[Node]) -> list[Gate]:
    from qudit_dsl.language.oracles import lookup  # Few programs need it.

    if (len(values), len(operands)) != (1, 2):
        mend = "Write `lookup(f) x, y`, and join wires into one operand with `[a, b]`."
        raise QuditError("`lookup` takes 1 parameter and 2 operands", [mend])
    inputs, outputs = (as_wires(operand(env)) for operand in operands)
    _require_distinct([inputs.places, outputs.places])
    site = Site((outputs if outputs.places else inputs).dims, env[Scope.KEY].folder, env, nodes)
    return lookup(site, values[0], inputs.places, outputs.places)


def _applied(name: str, action: Action, wires: Wires) -> list[Gate]:
    """A gate that a rule has matched or worked out."""
    if dims_of(wires.places, wires.dims) != action.dims:
        raise QuditError(f"`{name}` is a gate on other wires", [f"It takes wires of dimensions {list(action.dims)}."])
    _require_distinct([wires.places])
    return [] if action.is_identity else [Gate(action, tuple(wires.places))]


def _starts_with_sign(node: Node) -> bool:
    return next(part for part in node.walk() if not part.children).kind == "SIGN"


def _require_distinct(operands: Sequence[Sequence[int]]) -> None:
    # Comparing ends first keeps a recursion over slices linear.
    if all(len(places) == 1 or isinstance(places, range) for places in operands):
        ends = sorted(sorted((places[0], places[-1])) for places in operands if places)
        if all(before[1] < after[0] for before, after in pairwise(ends)):
            return
    if len({wire for places in operands for wire in places}) < sum(map(len, operands)):
        raise QuditError("the same wire is given twice", ["The wires of a gate must all differ."])


def _reads_control(statement: Statement, controls: tuple[Control, ...]) -> bool:
    is_table = type(statement) is Gate and type(statement.action) is Table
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
        from qudit_dsl.language.oracles import table_under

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
    "application": _application,
    "conditional": _conditional,
    "branch": _branch,
    "block": lambda node, source, taken: compile_block(node.children, source, taken),
    "inverse": _inverse,
    "within": _within,
    "loop": _loop,
}
