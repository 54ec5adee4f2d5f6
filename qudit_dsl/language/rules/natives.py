"""`native gate name costs 1 { … }`: a gate that a machine has, written like the left side of a rule."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from itertools import count

from qudit_dsl.errors import QuditError, Source
from qudit_dsl.language.circuits.macros import define_macros
from qudit_dsl.language.circuits.primitives import PRIMITIVES
from qudit_dsl.language.circuits.scope import Scope
from qudit_dsl.language.expressions import compile_expression
from qudit_dsl.language.rules.patterns import ANY
from qudit_dsl.language.rules.rule import Form
from qudit_dsl.language.syntax.parsing import RULE_WORDS, parse_tree
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.kinds import Env, as_whole

_USAGE = "Write `native gate name costs 1 { qudit a, b; X(+a) b }`. `costs` may be left out."


class Native(Form):
    def __init__(self, node: Node, source: Source, scope: Scope) -> None:
        word, name, *costs, side = node.children
        if word.text != "native" or (costs and costs[0].text != "costs"):
            raise QuditError("this is not how a native gate is declared", [_USAGE], node.span(source))
        super().__init__(name, side, source, scope)
        self._price = compile_expression(costs[1], source) if costs else None
        wide = len(self.wires) > 2 or any(self.variables[name].kind == "controls" for name in self.wires)
        if len(self.patterns) > 1 or self.ancillas or self.has_promises or wide:
            raise QuditError("a native gate is one gate, on one or two plain wires", [_USAGE], self.span)
        self.is_fixed = self.variables.keys() == self.wires.keys()
        """Whether it is one gate, where others are a family."""
        self.is_family = bool(self.patterns[0].macro) and not (self.is_fixed or self.patterns[0].tests)
        """Whether it is a macro with free parameters, which the output calls by name."""
        self.parameters = {name: found for name, found in self.variables.items() if name not in self.wires}
        others = self.parameters.values()
        self.has_plain_parameters = all(v.kind in ("level", "number") and not v.is_many for v in others)
        if self.patterns[0].macro and not self.has_plain_parameters:
            mend = "Write it as in `{ qudit a, b; number theta; XX(theta) a, b }`."
            raise QuditError("a native macro's variables are single levels and numbers", [mend], self.span)

    @property
    def is_on_one_wire(self) -> bool:
        return len(self.wires) == 1 and not any(declared.size for declared in self.wires.values())

    def price(self, env: Env, width: int) -> int:
        """Unless it says otherwise, a gate on two wires costs 1 and so does a pulse. Any other is free."""
        try:
            price = as_whole(self._price(env), "a cost") if self._price else max(width - 1, self.is_family)
        except QuditError as error:
            raise error.at(self.span) from None
        if price < 0:
            raise QuditError("a cost cannot be negative", ["Use 0 or more."], self.span)
        return price


def read_natives(nodes: Sequence[Node], source: Source, scope: Scope) -> list[Native]:
    natives = []
    for node in [node for node in nodes if node.kind == "native"]:
        natives.append(native := Native(node, source, scope))
        if native.is_family or native.is_fixed or not native.has_plain_parameters:
            continue
        has_angle = any(found.kind == "number" for found in native.parameters.values())
        if (has_angle and not native.is_on_one_wire) or native.patterns[0].macro:
            with suppress(QuditError):  # It is then native only as it is written.
                natives.append(_as_macro(native, node, nodes, source, scope))
    return natives


def _as_macro(native: Native, node: Node, nodes: Sequence[Node], source: Source, scope: Scope) -> Native:
    """Rules can choose an entangler's angles only in a macro. So a gate that is written out gets one, of its name."""

    def text(parts: Sequence[Node], *kinds: str) -> str:
        return "".join(f"{part.span(source).text}\n" for part in parts if not kinds or part.kind in kinds)

    def operand(name: str) -> str:
        declared = native.wires[name]
        size = f"[{2 // len(native.wires)}]" if declared.size else ""
        return f"{name}{size}" + f": {declared.dim_name}" * (declared.dim_name not in (None, ANY))

    *header, gate = (side := node.children[-1]).children
    names = (native.name + "_" * n for n in count())
    name = next(name for name in names if not (scope.macro(name) or name in PRIMITIVES or name in RULE_WORDS))
    head = f"{name}({', '.join(native.parameters)})"
    macro = f"gate {head} {', '.join(map(operand, native.wires))} {{ {text(header, 'let')}{gate.span(source).text} }}\n"
    call = f"{source.text[node.start : side.start]}{text(header)}{head} {', '.join(native.wires)} }}\n"
    wrapped = Source(source.name, text(nodes, "let") + macro + call)
    *_, macro_node, native_node = parse_tree(wrapped).children
    inner = copy(scope)
    inner.macros = dict(scope.macros)
    inner.constants = scope.constants | {Scope.KEY: inner}
    define_macros([macro_node], wrapped, inner)
    return Native(native_node, wrapped, inner)
