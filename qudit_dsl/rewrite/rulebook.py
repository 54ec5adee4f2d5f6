"""The rules in force, and the rewrites that they offer for a shape of gate."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple, cast

from qudit_dsl.circuit.blocks import Composite, Group, Macro, flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import Span
from qudit_dsl.language.macros import MacroDefinition, measure
from qudit_dsl.language.rules import Rule
from qudit_dsl.language.values import Env, Work
from qudit_dsl.rewrite.lending import Demand, Supply, demands
from qudit_dsl.rewrite.matching import matches, may_match


class Rewrite:
    """A rule matched on a shape, or with no rule, a macro's own body."""

    def __init__(self, book: Rulebook, shape: Gate, rule: Rule | None, env: Env, backwards: bool) -> None:
        self._book, self._shape, self._env, self._backwards = book, shape, env, backwards
        self.rule = rule
        self.name = rule.name if rule else "unfold"
        self.ancillas = rule.ancilla_kinds(env) if rule else ()
        self.needs = Supply.of(self.ancillas)
        self.beats = rule.beaten(env) if rule else set()

    @cached_property
    def body(self) -> list[Gate]:
        if self.rule is None:
            action, wires, controls = self._shape
            return flatten([cast(Composite, action).call(wires, controls).opened()], self._book.names_macro)
        statements = self.rule.right(self._env)
        if not self.rule.span.source.shipped:
            measure(statements, Work(), self._book.names_macro)
        return flatten([Group(statements, inverted=self._backwards)], self._book.names_macro)

    @cached_property
    def demands(self) -> Counter[Demand]:
        return Counter(demands(self.body, self.zeros))

    @property
    def zeros(self) -> list[int]:
        return [wire for wire, kind in enumerate(self.ancillas, self._shape.width) if kind.starts_at_zero]

    @property
    def wire_names(self) -> list[str]:
        return self.rule.wire_names(self._env) if self.rule else []


class Offers(NamedTuple):
    rewrites: list[Rewrite]
    failed_guards: dict[Rule, Span]
    """Rules that would match, but for this guard."""


class Rulebook:
    def __init__(self, rules: Iterable[Rule]) -> None:
        rules = list(rules)
        self.cleanups = [rule for rule in rules if rule.is_cleanup]
        self.expansions = _winners_first([rule for rule in rules if not rule.is_cleanup])
        self._macros = {rule.patterns[0].macro.fingerprint for rule in self.expansions if rule.patterns[0].macro}
        self._named: dict[Macro, bool] = {}
        self._by_kind: dict[type, list[Rule]] = {}
        self._offers: dict[Gate, Offers] = {}

    def names_macro(self, macro: Macro) -> bool:
        if macro not in self._named:
            self._named[macro] = cast(MacroDefinition, macro).fingerprint in self._macros
        return self._named[macro]

    def offers(self, shape: Gate) -> Offers:
        if shape not in self._offers:
            offers = self._offers[shape] = Offers([], {})
            kind = type(shape.action)
            if kind not in self._by_kind:
                self._by_kind[kind] = [rule for rule in self.expansions if may_match(rule, [kind])]
            for rule in self._by_kind[kind]:
                self._add_offers(offers, rule, shape)
            if isinstance(shape.action, Composite):
                offers.rewrites.append(Rewrite(self, shape, None, {}, False))
        return self._offers[shape]

    def _add_offers(self, offers: Offers, rule: Rule, shape: Gate) -> None:
        """A rule also serves the inverse of its left side, run backwards, unless it starts from 0 and ends anywhere."""
        reversible = shape.action.inverse is not shape.action and all(
            kind is not Kind.BURNABLE for _, kind in rule.ancillas
        )
        for backwards in (False, True)[: 1 + reversible]:
            found = list(matches(rule, [shape.inverse if backwards else shape], shape.width))
            envs = [env for env in found if isinstance(env, dict)]
            offers.rewrites.extend(Rewrite(self, shape, rule, env, backwards) for env in envs)
            if envs:
                offers.failed_guards.pop(rule, None)
                return
            if found:
                offers.failed_guards.setdefault(rule, cast(Span, found[0]))


def _winners_first(rules: list[Rule]) -> list[Rule]:
    """The rules in their own order, except that each follows all that claim to beat it."""
    ranks = dict.fromkeys(rules, 0)
    contests = [(rule, other) for rule in rules if rule.beats for other in rules if other.name in rule.beats]
    for _ in rules:
        late = [(rule, other) for rule, other in contests if ranks[other] <= ranks[rule]]
        if not late:
            break
        for rule, other in late:
            ranks[other] = max(ranks[other], ranks[rule] + 1)
    return [rule for rule, _ in sorted(ranks.items(), key=itemgetter(1))]
