"""A rule: two circuits over the same declarations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.angles import NoMatrixError
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.wires import Dims, Kind
from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.language.circuits.declarations import compile_declared, declared_dims
from qudit_dsl.language.circuits.primitives import PRIMITIVES
from qudit_dsl.language.circuits.scope import Scope
from qudit_dsl.language.circuits.statements import claim_name, compile_body, compile_let
from qudit_dsl.language.expressions import compile_expression, compile_side, when_needed
from qudit_dsl.language.rules.hints import OPENING, Hints
from qudit_dsl.language.rules.patterns import ANY, DATA, Variable, read_pattern
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.dimensions import SameDim
from qudit_dsl.language.values.kinds import (
    Declared,
    Env,
    Evaluate,
    NoAnswerError,
    Tests,
    Wires,
    as_size,
    as_truth,
    unpack,
)

_HEADER = ("note", "wires", "variables", "gate_variable", "where", "let", "beats", "hint")


class Ancillas(NamedTuple):
    declared: Declared
    kind: Kind


class Line(NamedTuple):
    """Of a header: a `let`, a declaration of ancillas, or a guard. Each side of a guard's `and` is a line."""

    node: Node
    span: Span
    work: Ancillas | Callable[[Env], object]
    """A guard's value, or whether a `let` has one."""
    declares: Sequence[str] = ()


class Form:
    """A header and the gates below it: the left side of a rule, or a native gate."""

    def __init__(self, name: Node, side: Node, source: Source, scope: Scope, hints: Sequence[Node] = ()) -> None:
        self.name = name.text
        self.span = name.span(source)
        self.scope = scope
        self.note = ""
        self.hints = Hints()
        self.from_gate_set: dict[str, str] = {}
        """The names whose values the gate set gives, each with the hint that declares it."""
        self.variants: list[Node] = []
        """The other names under which it is a rule too. Each is a constant, which is true only under that name."""
        self.beats: set[str] = set()
        """The rules that it claims to beat, under any condition."""
        self._claims: list[tuple[set[str], Callable[[Env], bool]]] = []
        self.variables: dict[str, Variable] = {}
        """What a match binds: the data wires too, in the order declared."""
        self.sizes: list[str] = []
        """The names that a match binds to sizes."""
        self.traits: list[str] = []
        """The names that it binds to a dimension, or to the levels that wires may hold."""
        self.ancillas: list[Ancillas] = []
        self.open_dims: dict[str, Kind] = {}
        self.open_sizes: dict[str, Ancillas] = {}
        """Names in an ancilla's declaration that are left to the pool of ancillas."""
        self.header: list[Line] = []
        self._guards: list[Node] = []
        self._taken: set[str] = set()
        split = next((n for n, part in enumerate(side.children) if part.kind not in _HEADER), None)
        if split is None:
            raise QuditError("this rule has no left side", ["Put a gate above `=>`."], self.span)
        for part in (*hints, *side.children[:split]):
            self._read_header(part, source)
        left = side.children[split:]
        self._left = compile_body(left, source, self._taken)
        self.patterns = [read_pattern(part, source, self.variables, scope) for part in left]
        bound = {name for pattern in self.patterns for name in pattern.names}
        for unbound in self.variables.keys() - bound:
            mend = "Use it there on its own. A wire that only the right side needs is `borrowed` or `clean`."
            raise QuditError(f"the left side does not bind `{unbound}`", [mend], self.variables[unbound].span)
        self.wires = {
            name: found.declared for name, found in self.variables.items() if found.kind in (DATA, "controls")
        }
        self.has_promises = any(declared.promise for declared in self.wires.values())
        targets = {*self.patterns[0].arguments, *chain(*self.patterns[0].operands)}
        self.has_promised_targets = any(declared.promise for name, declared in self.wires.items() if name in targets)
        declared_dims = [declared.dim for declared in [*self.wires.values(), *(line[0] for line in self.ancillas)]]
        self.names_dims = any(declared_dims)
        self.has_plain_wires = not all(declared_dims)
        """Whether some wire has the dimension `d`."""

    def new_env(self) -> Env:
        """The file's constants, less those that the rule's own names hide."""
        env = self.scope.new_env()
        for name in env.keys() & {*self.variables, *self.sizes}:
            del env[name]
        for variant in self.variants:
            env[variant.text] = variant.text == self.name
        return env

    def _read_header(self, node: Node, source: Source) -> None:
        first, *others = node.children
        if node.kind == "note":
            self.note = f"{self.note} {first.span(source).text[1:-1]}".strip()
        elif node.kind == "beats":
            names = {name.text for name in first.children}
            tests = [(compile_expression(test, source), test.span(source)) for test in others]
            self.beats |= names
            self._claims.append((names, lambda env: all(_holds(test(env), span) for test, span in tests)))
        elif node.kind == "hint":
            self.hints.read(node, source)
            for name in others if first.text in OPENING else ():
                claim_name(name.text, name.span(source), self._taken)
                self.from_gate_set[name.text] = first.text
            for name in others[0].children if first.text == "variants" else ():
                claim_name(name.text, name.span(source), self._taken)
                self.variants.append(name)
        elif node.kind == "let":
            (declared, value), span = compile_let(node, source, self._taken), node.span(source)
            self.header.append(Line(others[0], span, partial(_unpacks, declared, value), declared))
        elif node.kind == "where":
            for side in first.children if first.kind == "conjunction" else [first]:
                guard = when_needed(source, partial(compile_side, side, first, source))
                self.header.append(Line(side, first.span(source), guard))
                self._guards.append(side)
        elif node.kind == "gate_variable":
            if first.text in PRIMITIVES or first.text in self.scope.macros:
                raise QuditError(f"`{first.text}` is a gate already", ["Choose another name."], first.span(source))
            self._declare("gate", Declared(first.text, None, None), first, source)
        else:
            for item in others:
                self._declare(first.text, compile_declared(item, source), item, source)

    def _declare(self, kind: str, declared: Declared, node: Node, source: Source) -> None:
        span = node.span(source)
        claim_name(declared.name, span, self._taken)
        if kind != DATA and kind in list(Kind):
            self._declare_ancillas(Ancillas(declared, Kind(kind)), node, span)
            return
        if declared.size and kind in ("permutation", "unitary", "number"):
            raise QuditError(f"a `{kind}` takes no size", [f"Write `{kind} {declared.name}`."], span)
        if (declared.dim or declared.promise) and kind not in (DATA, "controls"):
            raise QuditError("only wires have a dimension or a promise", ["Give it to the wire."], span)
        self.variables[declared.name] = Variable(kind, declared, span)
        size = declared.size_name
        if size and size not in self._taken and size != "d":
            self.sizes.append(size)
            self._taken.add(size)
        self.traits += filter(self._opens, (declared.dim_name, declared.promise_name))  # type: ignore[arg-type]

    def _declare_ancillas(self, line: Ancillas, node: Node, span: Span) -> None:
        declared = line.declared
        if declared.promise or declared.dim_name == ANY:
            mend = f"Write `{line.kind} {declared.name}: e` for an ancilla of any dimension."
            raise QuditError("an ancilla of a rule takes no promise, and no `_`", [mend], span)
        self.ancillas.append(line)
        self.header.append(Line(node, span, line, [declared.name]))
        if declared.dim_name and self._opens(declared.dim_name):
            self.open_dims[declared.dim_name] = line.kind
        if declared.size_name and self._opens(declared.size_name):
            self.open_sizes[declared.size_name] = line

    def _opens(self, name: str | None) -> bool:
        """Take the name, if nothing has given it a value."""
        if name is None or name == ANY or name in self._taken or name in self.scope.constants:
            return False
        self._taken.add(name)
        return True

    def read_header(self, env: Env, gate_dims: Dims) -> Span | None:
        """Add the header's constants to `env`, and its ancillas as wires after the gate's. Gives a failed guard."""
        failed = self.failing_line(env, gate_dims)
        return failed.span if failed else None

    def failing_line(self, env: Env, gate_dims: Dims) -> Line | None:
        width = len(gate_dims)
        dims: SameDim | list[int] = SameDim(env["d"])
        if self.names_dims and self.ancillas and not self._all_plain(env, gate_dims):
            dims = list(gate_dims)
        for name in env.keys() & self.wires.keys() if self.ancillas else ():
            old = env[name]  # It must learn the dimensions of the ancillas, since it may be joined to them.
            env[name] = Tests(old.controls, dims) if isinstance(old, Tests) else Wires(old.places, dims, old.single)
        for line in self.header:
            try:
                if isinstance(work := line.work, Ancillas):
                    declared = work.declared
                    count = as_size(declared.size(env)) if declared.size else 1
                    if isinstance(dims, list):
                        dims += declared_dims(declared.dim(env) if declared.dim else env["d"], count)
                    env[declared.name] = Wires(range(width, width + count), dims, declared.size is None)
                    width += count
                elif (value := work(env)) is not True and not as_truth(value):
                    return line
            except NoMatrixError as error:
                return line._replace(span=error.span or line.span)
            except RecursionError:
                raise limits.NESTING.error().at(self.span) from None
            except QuditError as error:
                raise error.at(self.span if isinstance(work, Ancillas) else line.span) from None
        return None

    def allows(self, sizes: dict[str, int]) -> bool:
        """False if a guard fails that asks only about these sizes and `d`."""
        env = {**self.new_env(), **sizes}
        try:
            return all(test(env) for names, test in self._size_guards if names <= {"d", *sizes})
        except QuditError:  # It may need a guard above it. A match reads them all, in order.
            return True

    def asks(self, *functions: str) -> bool:
        """Whether a guard calls one of these."""
        return any(not node.names().isdisjoint(functions) for node in self._guards)

    @cached_property
    def _size_guards(self) -> list[tuple[set[str], Evaluate]]:
        fixed = {variant.text for variant in self.variants}
        simple = [node for node in self._guards if node.names() <= {"d", *self.sizes, *self.traits, *fixed}]
        return [(set(node.names()) - fixed, compile_expression(node, self.span.source)) for node in simple]

    def _all_plain(self, env: Env, gate_dims: Dims) -> bool:
        ancillas = [env.get(declared.dim_name or "") for declared, _ in self.ancillas if declared.dim]
        return gate_dims.count(env["d"]) + ancillas.count(env["d"]) == len(gate_dims) + len(ancillas)

    def left(self, env: Env) -> list[Statement]:
        statements: list[Statement] = []
        self._left(env, statements)
        return statements


class Rule(Form):
    def __init__(self, node: Node, source: Source, scope: Scope, hints: Sequence[Node], variant: Node | None) -> None:
        name, before, self._after = node.children
        super().__init__(variant or name, before, source, scope, hints)
        self._right = compile_body(self._after.children, source, self._taken)
        if self.is_cleanup and (self.ancillas or self.has_promises):
            message = f"a rule with several gates on the left takes no {'ancilla' if self.ancillas else 'promise'}"
            raise QuditError(message, ["Remove it."], self.span)

    @property
    def is_cleanup(self) -> bool:
        return len(self.patterns) > 1

    @cached_property
    def may_only_rename(self) -> bool:
        """Whether it takes no ancilla, and its right side is one gate, perhaps in the middle of a `within`."""
        parts = self._after.children
        if len(parts) == 1 and parts[0].kind == "within":
            parts = parts[0].children[1].children
        return not self.ancillas and len(parts) == 1 and parts[0].kind == "conditional"

    def beaten(self, env: Env) -> set[str]:
        return {name for names, holds in self._claims if holds(env) for name in names}

    def ancilla_sorts(self, env: Env) -> tuple[tuple[Kind, int], ...]:
        """The kind and the dimension of each."""
        wires = [(kind, env[declared.name]) for declared, kind in self.ancillas]
        return tuple([(kind, given.dims[place]) for kind, given in wires for place in given.places])

    def wire_names(self, env: Env) -> list[str]:
        """The rule's own name for wire 0, 1, 2, …"""
        names: dict[int, str] = {}
        for name in [*self.wires, *(declared.name for declared, _ in self.ancillas)]:
            value = env[name]
            if isinstance(value, Wires) and value.single:
                names[value.places[0]] = name
            else:
                places = value.places if isinstance(value, Wires) else [wire for wire, _ in value.controls]
                names.update((wire, f"{name}[{index}]") for index, wire in enumerate(places))
        return [names[wire] for wire in range(len(names))]

    def right(self, env: Env) -> list[Statement]:
        statements: list[Statement] = []
        self._right(env, statements)
        return statements


def read_rules(nodes: Sequence[Node], source: Source, scope: Scope) -> list[Rule]:
    """A hint that stands outside the rules is for all of them."""
    rules: dict[str, Rule] = {}
    hints = [node for node in nodes if node.kind == "hint"]
    for node in [node for node in nodes if node.kind == "rule"]:
        first = Rule(node, source, scope, hints, None)
        for rule in [first, *(Rule(node, source, scope, hints, variant) for variant in first.variants)]:
            if rules.setdefault(rule.name, rule) is not rule:
                raise QuditError(f"there are two rules called `{rule.name}`", ["Rename one."], rule.span)
    return list(rules.values())


def _unpacks(names: Sequence[str], evaluate: Evaluate, env: Env) -> bool:
    """A `let` that unpacks an empty answer fails, as a guard does."""
    with suppress(NoAnswerError):
        unpack(names, evaluate(env), env)
        return True
    return False


def _holds(value: object, span: Span) -> bool:
    try:
        return as_truth(value)
    except QuditError as error:
        raise error.at(span) from None
