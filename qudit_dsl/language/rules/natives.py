"""`native gate name costs 1 { … }`: a gate that a machine has, written like the left side of a rule."""

from __future__ import annotations

from qudit_dsl.errors import QuditError, Source
from qudit_dsl.language.circuits.scope import Scope
from qudit_dsl.language.expressions import compile_expression
from qudit_dsl.language.rules.rule import Form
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
        self.is_family = bool(self.patterns[0].macro) and not self.is_fixed
        """Whether it is a macro with free parameters, which the output calls by name."""
        others = [found for name, found in self.variables.items() if name not in self.wires]
        if self.is_family and (
            self.patterns[0].tests or any(v.kind not in ("level", "number") or v.is_many for v in others)
        ):
            mend = "Write it as in `{ qudit a, b; number theta; XX(theta) a, b }`, with any controls inside the macro."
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
