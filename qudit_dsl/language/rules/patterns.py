"""The left side of a rule, read as patterns that say which name takes which part of a gate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.language.circuits.primitives import PRIMITIVES
from qudit_dsl.language.circuits.scope import Scope
from qudit_dsl.language.expressions import compile_expression, compile_when_needed
from qudit_dsl.language.syntax.mistakes import unknown_gate
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.kinds import Declared, Evaluate

DATA = "qudit"
ANY = "_"
"""As a dimension: any, wire by wire."""
ANY_GATE = "gate"


class Variable(NamedTuple):
    kind: str
    declared: Declared
    span: Span

    @property
    def is_many(self) -> bool:
        return self.kind == "controls" or self.declared.size is not None


class TestPattern(NamedTuple):
    """`subject == variable`, `subject in variable`, a test that binds no levels, or `controls` alone."""

    subject: str
    variable: str | None
    evaluate: Evaluate
    levels: tuple[int, ...] = ()
    """Those on which it passes, if it is plainly one wire and one level, as `c == 0`."""


class GatePattern(NamedTuple):
    gate: str
    macro: Any
    """The definition, if `gate` is not built in."""
    inverted: bool
    arguments: tuple[str | None, ...]
    """The variable that each argument is, or None for any other expression."""
    sign: int
    operands: tuple[tuple[str, ...], ...]
    tests: tuple[TestPattern, ...]
    values: tuple[Evaluate, ...] = ()
    """How to work out each argument."""

    @property
    def names(self) -> set[str | None]:
        tested = [name for test in self.tests for name in (test.subject, test.variable)]
        return {*self.arguments, *tested, *(name for operand in self.operands for name in operand)}


def read_pattern(node: Node, source: Source, variables: Mapping[str, Variable], scope: Scope) -> GatePattern:
    def variable(part: Node, *kinds: str) -> str | None:
        found = variables.get(part.text) if part.kind == "NAME" else None
        return part.text if found and (not kinds or found.kind in kinds) else None

    def wire_name(part: Node) -> str:
        if name := variable(part, DATA):
            return name
        raise QuditError(
            "on the left side, wires are whole names that `qudit` declares",
            ["Declare each part on its own, as in `qudit x[k], c, t`."],
            part.span(source),
        )

    def test(part: Node) -> TestPattern:
        evaluate = compile_expression(part, source)
        if name := variable(part, "controls"):
            return TestPattern(name, None, evaluate)
        if part.kind not in ("comparison", "class_test"):
            mend = "Join tests such as `c == 0` and a name declared `controls` with `and`. Guards follow `where`."
            raise QuditError("this cannot be matched as a control", [mend], part.span(source))
        kind = {"==": "level", "in": "levels"}.get(part.children[1].text, "none")
        subject, value = wire_name(part.children[0]), part.children[-1]
        is_plain = kind == "level" and len(part.children) == 3 and not variables[subject].is_many
        levels = (int(value.text),) if is_plain and value.kind == "NUMBER" and value.text.isdigit() else ()
        return TestPattern(subject, variable(value, kind), evaluate, levels)

    tests: tuple[Node, ...] = ()
    if node.kind == "conditional":
        node, condition = node.children
        tests = condition.children if condition.kind == "conjunction" else (condition,)
    inverted = False
    while node.kind == "inverse":
        node, inverted = node.children[0], not inverted
    if node.kind != "application":
        mend = "Put these statements in a macro, and call that here."
        raise QuditError("the left side holds only gates and macro calls", [mend], node.span(source))
    head, listed, *operands = node.children
    wire_names = tuple(tuple(map(wire_name, part.children if part.kind == "list" else [part])) for part in operands)
    if variable(head, ANY_GATE):
        if listed.children or len(operands) > 1:
            mend = f"Write `{head.text} t`, or `{head.text} [a, b]`."
            raise QuditError(f"`{head.text}` takes one operand and no parameters", [mend], node.span(source))
        return GatePattern(ANY_GATE, None, inverted, (head.text,), 1, wire_names, tuple(map(test, tests)))
    if head.text not in PRIMITIVES and not scope.macro(head.text):
        raise unknown_gate(head.text, [*PRIMITIVES, *scope.macros]).at(head.span(source))
    arguments, sign = listed.children, 1
    if head.text == "X" and len(arguments) == 1 and arguments[0].kind == "signed":
        sign, arguments = -1 if arguments[0].children[0].text == "-" else 1, arguments[0].children[1:]
    return GatePattern(
        head.text,
        None if head.text in PRIMITIVES else scope.macro(head.text),
        inverted,
        tuple(variable(argument) for argument in arguments),
        sign,
        wire_names,
        tuple(map(test, tests)),
        tuple([compile_when_needed(argument, source) for argument in arguments]),
    )
