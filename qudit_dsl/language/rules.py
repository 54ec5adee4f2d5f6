"""A rule: two circuits over the same declarations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.language.declarations import compile_declared
from qudit_dsl.language.dimensions import SameDim
from qudit_dsl.language.expressions import compile_expression
from qudit_dsl.language.patterns import DATA, Variable, read_pattern
from qudit_dsl.language.statements import Scope, claim_name, compile_body, compile_statement
from qudit_dsl.language.tree import Node
from qudit_dsl.language.values import Declared, Env, Wires, as_size, as_truth

_HEADER = ("note", "wires", "variables", "where", "let", "beats")


class Ancillas(NamedTuple):
    declared: Declared
    kind: Kind


class Rule:
    def __init__(self, node: Node, source: Source, scope: Scope) -> None:
        name, before, after = node.children
        self.name = name.text
        self.span = name.span(source)
        self.scope = scope
        self.note = ""
        self.beats: set[str] = set()
        """The rules that it claims to beat, under any condition."""
        self._claims: list[tuple[set[str], Callable[[Env], bool]]] = []
        self.variables: dict[str, Variable] = {}
        """What a match binds: the data wires too, in the order declared."""
        self.sizes: list[str] = []
        """The names that a match binds to sizes."""
        self.ancillas: list[Ancillas] = []
        self._header: list[Ancillas | Callable[[Env], Span | None]] = []
        taken: set[str] = set()
        split = next((n for n, part in enumerate(before.children) if part.kind not in _HEADER), None)
        if split is None:
            raise QuditError("this rule has no left side", ["Put a gate above `=>`."], self.span)
        for part in before.children[:split]:
            self._read_header(part, source, taken)
        left = before.children[split:]
        self._left = compile_body(left, source, taken)
        self._right = compile_body(after.children, source, taken)
        self.patterns = [read_pattern(part, source, self.variables, scope) for part in left]
        bound = {name for pattern in self.patterns for name in pattern.names}
        for unbound in self.variables.keys() - bound:
            mend = "Use it there on its own. A wire that only the right side needs is `borrowed` or `clean`."
            raise QuditError(f"the left side does not bind `{unbound}`", [mend], self.variables[unbound].span)
        if self.is_cleanup and self.ancillas:
            raise QuditError("a rule with several gates on the left takes no ancilla", ["Remove it."], self.span)

    @property
    def is_cleanup(self) -> bool:
        return len(self.patterns) > 1

    def new_env(self) -> Env:
        """The file's constants, less those that the rule's own names hide."""
        env = self.scope.new_env()
        for name in env.keys() & {*self.variables, *self.sizes}:
            del env[name]
        return env

    def _read_header(self, node: Node, source: Source, taken: set[str]) -> None:
        first, *others = node.children
        if node.kind == "note":
            self.note = f"{self.note} {first.span(source).text[1:-1]}".strip()
        elif node.kind == "beats":
            names = {name.text for name in first.children}
            tests = [(compile_expression(test, source), test.span(source)) for test in others]
            self.beats |= names
            self._claims.append((names, lambda env: all(_holds(test(env), span) for test, span in tests)))
        elif node.kind == "let":
            define = compile_statement(node, source, taken)
            self._header.append(lambda env: define(env, []))
        elif node.kind == "where":
            guard, span = compile_expression(first, source), first.span(source)
            self._header.append(lambda env: None if _holds(guard(env), span) else span)
        else:
            for item in others:
                self._declare(first.text, compile_declared(item, source), item.span(source), taken)

    def _declare(self, kind: str, declared: Declared, span: Span, taken: set[str]) -> None:
        claim_name(declared.name, span, taken)
        if kind != DATA and kind in list(Kind):
            self.ancillas.append(Ancillas(declared, Kind(kind)))
            self._header.append(self.ancillas[-1])
            return
        if declared.size and kind in ("permutation", "unitary", "number"):
            raise QuditError(f"a `{kind}` takes no size", [f"Write `{kind} {declared.name}`."], span)
        self.variables[declared.name] = Variable(kind, declared, span)
        size = declared.size_name
        if size and size not in taken and size != "d":
            self.sizes.append(size)
            taken.add(size)

    def failed_guard(self, env: Env, width: int) -> Span | None:
        """Work through the header, adding its constants to `env`, and its ancillas as wires from `width` on."""
        try:
            for line in self._header:
                if isinstance(line, Ancillas):
                    name, size = line.declared[:2]
                    count = as_size(size(env)) if size else 1
                    env[name] = Wires(range(width, width + count), SameDim(env["d"]), size is None)
                    width += count
                elif failed := line(env):
                    return failed
        except RecursionError:
            raise limits.NESTING.error().at(self.span) from None
        except QuditError as error:
            raise error.at(self.span) from None
        return None

    def beaten(self, env: Env) -> set[str]:
        return {name for names, holds in self._claims if holds(env) for name in names}

    def ancilla_kinds(self, env: Env) -> tuple[Kind, ...]:
        return tuple(kind for declared, kind in self.ancillas for _ in env[declared.name].places)

    def wire_names(self, env: Env) -> list[str]:
        """The rule's own name for wire 0, 1, 2, …"""
        names: dict[int, str] = {}
        for name in [*self.variables, *(declared.name for declared, _ in self.ancillas)]:
            value = env[name]
            if isinstance(value, Wires) and value.single:
                names[value.places[0]] = name
            elif isinstance(value, Wires) or self.variables[name].kind == "controls":
                places = value.places if isinstance(value, Wires) else [wire for wire, _ in value.controls]
                names.update((wire, f"{name}[{index}]") for index, wire in enumerate(places))
        return [names[wire] for wire in range(len(names))]

    def left(self, env: Env) -> list[Statement]:
        statements: list[Statement] = []
        self._left(env, statements)
        return statements

    def right(self, env: Env) -> list[Statement]:
        statements: list[Statement] = []
        self._right(env, statements)
        return statements


def read_rules(nodes: Sequence[Node], source: Source, scope: Scope) -> list[Rule]:
    rules: dict[str, Rule] = {}
    for node in nodes:
        if node.kind == "rule":
            rule = Rule(node, source, scope)
            if rules.setdefault(rule.name, rule) is not rule:
                raise QuditError(f"there are two rules called `{rule.name}`", ["Rename one."], rule.span)
    return list(rules.values())


def _holds(value: object, span: Span) -> bool:
    try:
        return as_truth(value)
    except QuditError as error:
        raise error.at(span) from None
