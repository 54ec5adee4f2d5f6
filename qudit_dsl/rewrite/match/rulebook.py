"""The rules in force, and the rewrites that they offer for a shape of gate."""

from __future__ import annotations

import weakref
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial
from itertools import product
from typing import Any, cast

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import NoMatrixError
from qudit_dsl.circuit.blocks import Group, Macro, definition_of, flatten
from qudit_dsl.circuit.evolutions import evolutions_in
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.shapes import Shape, shape_of, shape_with
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import Span
from qudit_dsl.language.circuits.macros import MacroDefinition, flatten_measured
from qudit_dsl.language.rules.hints import Hints
from qudit_dsl.language.rules.pattern_matching import could_fit, has_room, matches, may_match
from qudit_dsl.language.rules.patterns import ANY_GATE
from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.language.rules.rule_files import RuleFile
from qudit_dsl.language.values.kinds import Env, NoAnswerError
from qudit_dsl.rewrite.ancillas.allocator import Allocator, Frame, Policy
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.target import Target
from qudit_dsl.target.costs import Measure

_Given = tuple[tuple[str, Any], ...]
"""Values for the names that a rule leaves to the pool, as in `clean c[m]: e`, or to the gate set."""


_WIDEST_WRITTEN_OUT = 256


def _is_whole(macro: Macro) -> bool:
    return isinstance(macro, MacroDefinition) and macro.is_whole


def _permutes_each_wire(action: Action) -> bool:
    return all(gate.width == 1 for gate in definition_of(action)) if _is_whole(action.macro) else action.permutes_levels


class Rewrite:
    """A rule matched on a shape, or with no rule, a macro's own body."""

    def __init__(self, book: Rulebook, shape: Shape, rule: Rule | None, env: Env, backwards: bool) -> None:
        self._book, self._shape, self._env, self._backwards = book.weakly, shape, env, backwards
        self.rule = rule
        self.name = rule.name if rule else "unfold"
        self.rank = book.rank(rule)
        self.ancillas = rule.ancilla_sorts(env) if rule else ()
        self.needs = Pool.of(self.ancillas)
        self.beats = rule.beaten(env) if rule else set()
        self.hints = hints = rule.hints if rule else Hints()
        self.at_least, self.is_last_resort = hints.number("at_least", env), bool(hints.number("last_resort", env))

    @cached_property
    def allocator(self) -> Allocator:
        return Allocator(Frame.of_body(self._shape, self.ancillas), self._book.by_name(self._body()), self._book.policy)

    @cached_property
    def has_answer(self) -> bool:
        """Works out the right side. False if a function there finds nothing, as a fit may. It has no allocator then."""
        with suppress(NoAnswerError):
            return bool(self.allocator)
        return False

    @property
    def only_renames(self) -> bool:
        """Whether it leaves one gate of the same kind and no wider, between permutations of single wires."""
        renames = {action for action in {gate.action for gate in self.allocator.gates} if _permutes_each_wire(action)}
        rest = [gate for gate in self.allocator.gates if gate.controls or gate.action not in renames]
        action = self._shape.action
        return len(rest) <= 1 and all(
            type(gate.action) is type(action) and gate.action.width == action.width for gate in rest
        )

    @property
    def wire_names(self) -> list[str]:
        return self.rule.wire_names(self._env) if self.rule else []

    def _body(self) -> list[Gate]:
        if self.rule is None:
            action, wires, controls, _ = gate = self._shape.gate
            if self._book.by_name([gate]) != [gate]:
                return [gate]
            call = action.as_call.call(wires, controls)._replace(dims=self._shape.dims)
            return flatten([call.opened()], self._book.names_macro)
        keep = self._book.names_macro if self._shape.width <= _WIDEST_WRITTEN_OUT else self._book.keeps_when_wide
        return flatten_measured([Group(self.rule.right(self._env), inverted=self._backwards)], self._shape.width, keep)


class Rulebook:
    def __init__(
        self, own: Sequence[Rule], files: Sequence[RuleFile], dim: int, dims: Collection[int], target: Target
    ) -> None:
        """A program's `own` rules keep its `dim`. Files are read anew for each of the `dims` that its wires have."""
        self._own, self._files, self._dims, self._target = own, files, {*dims} or {dim}, target
        self.rules = _winners_first([*own, *(rule for file in files for rule in file.rules(dim))])
        self._ranks = {rule.span: rank for rank, rule in enumerate(self.rules)}
        self.builds_blocks = any(rule.patterns[0].gate == ANY_GATE and not rule.is_cleanup for rule in self.rules)
        self.fits_entanglers = any("entangler" in rule.hints for rule in self.rules)
        named = [rule.patterns[0].macro for rule in self.rules if not rule.is_cleanup]
        named += [native.patterns[0].macro for each in {dim, *dims} for native in target.gate_set.file.natives(each)]
        self._macros = {macro.fingerprint for macro in named if macro}
        self._has_families = any(
            native.is_family for each in self._dims for native in target.gate_set.file.natives(each)
        )
        self.weakly: Rulebook = weakref.proxy(self)
        """For what it holds. With no circle, all of that is freed at once, and the collector has nothing to search."""
        self._named: dict[Macro, bool] = {}
        self._by_kind: dict[object, list[Rule]] = {}
        self._found: dict[tuple[Shape, Rule, _Given], list[Rewrite] | Span] = {}

    @cached_property
    def policy(self) -> Policy:
        """Gates too narrow for any rule that takes an ancilla get none.

        Any rule may lead to one that asks for a promise. Where all that ask are uniform, only a match keeps it.
        """
        rules = {rule for dim in self._dims for rule in self.rules_on(self._dims, dim)}
        asking = [r for r in rules if (r.ancillas or (r.has_promises and "uniform" not in r.hints)) and r.allows({})]
        widths = [w + tests for w, tests in ((1, 0), (1, 1), (2, 0)) if any(has_room(r, w, tests) for r in asking)]
        keeps_all = any(rule.has_promises and "uniform" not in rule.hints for rule in asking)
        useful = partial(Rulebook._asks, self.weakly), cache(partial(Rulebook._kept, self.weakly))
        asks, kept = (lambda _shape: True, lambda shape: shape) if keeps_all else useful
        return Policy(min(widths, default=3), asks, kept, self._target.measure is Measure.DEPTH)

    def _askers(self, shape: Shape) -> list[Rule]:
        """The rules for a promise of which the shape would not tell: one on a target, or on a narrow gate."""
        key = (Rule, type(shape.action), shape.action.dims, frozenset(shape.dims), len(shape.tests))
        if key not in self._by_kind:
            rules = [r for r in self.rules_on(key[3], shape.action.dim) if r.has_promises]
            rules = [r for r in rules if may_match(r, [key[1]]) and could_fit(r, shape.action, key[4], key[3])]
            self._by_kind[key] = [r for r in rules if shape.width <= 2 or r.has_promised_targets]
        return self._by_kind[key]

    def _asks(self, shape: Shape) -> bool:
        return bool(self._askers(shape)) and self._target.gate_set.price(shape) is None

    def _kept(self, shape: Shape) -> Shape:
        """Without the promises that no rule has a use for, so that it shares the plan of its like."""
        if shape.held and self.rewrites(self._askers(shape), shape, Pool()):
            return shape
        return shape_with(shape.action, shape.tests) if shape.width > 2 else shape_of(shape.gate, shape.dims)[0]

    def by_name(self, gates: list[Gate]) -> list[Gate]:
        """With each call of a native macro as one gate."""
        gate_set = self._target.gate_set
        return list(map(gate_set.by_name, gates)) if self._has_families else gates

    def rank(self, rule: Rule | None) -> int:
        return self._ranks[rule.span] if rule else len(self._ranks)

    def names_macro(self, macro: Macro) -> bool:
        if macro not in self._named:
            self._named[macro] = isinstance(macro, MacroDefinition) and macro.fingerprint in self._macros
        return self._named[macro]

    def keeps_when_wide(self, macro: Macro) -> bool:
        return _is_whole(macro) or self.names_macro(macro)

    def rules_on(self, dims: Collection[int], target_dim: int) -> list[Rule]:
        """Those that could be about wires of these dimensions. Where no wire has `d`, that is the target's."""
        rules = [rule for rule in self._own if rule.scope.dim in dims or not rule.has_plain_wires]
        for dim in sorted(dims):
            rules += [r for file in self._files for r in file.rules(dim) if r.has_plain_wires or dim == target_dim]
        return sorted(rules, key=self.rank)

    def rules_for(self, shape: Shape) -> list[Rule]:
        """Those for its kind of gate."""
        action, dims = shape.action, frozenset(shape.dims)
        key = (type(action), action.dim, dims, bool(shape.held))
        if key not in self._by_kind:
            rules = [r for r in self.rules_on(dims, action.dim) if not r.is_cleanup and may_match(r, [type(action)])]
            self._by_kind[key] = [r for r in rules if shape.held or not (r.has_promises and "uniform" in r.hints)]
        return self._by_kind[key]

    def likely_for(self, shape: Shape) -> list[Rule]:
        """The same, less those that are for other numbers of wires."""
        action = shape.action
        if _is_whole(action.macro) and not self.names_macro(action.macro):
            return []
        key = (type(action), action.dim, frozenset(shape.dims), bool(shape.held), action.width, len(shape.tests))
        if key not in self._by_kind:
            self._by_kind[key] = [r for r in self.rules_for(shape) if could_fit(r, action, len(shape.tests), key[2])]
        return self._by_kind[key]

    def could_have_ancillas(self, rule: Rule, pool: Pool) -> bool:
        return all(declared.size or pool.dims_for(kind) for declared, kind in rule.ancillas)

    def rewrites(self, rules: Iterable[Rule], shape: Shape, pool: Pool) -> list[Rewrite]:
        found = [self._match(shape, rule, given) for rule in rules for given in self._choices(rule, shape, pool)]
        return [rewrite for rewrites in found if isinstance(rewrites, list) for rewrite in rewrites]

    def unfolding(self, shape: Shape) -> Rewrite:
        return Rewrite(self, shape, None, {}, False)

    def failed_guards(self, shape: Shape, pool: Pool) -> dict[Rule, Span]:
        """The rules that would match, but for this guard."""
        guards = {}
        for rule in self.rules_for(shape):
            found = [self._match(shape, rule, given) for given in self._choices(rule, shape, pool)]
            if found and all(isinstance(each, Span) for each in found):
                guards[rule] = cast(Span, found[0])
        return guards

    def _choices(self, rule: Rule, shape: Shape, pool: Pool) -> Iterator[_Given]:
        """Each dimension that the pool has for an ancilla, and for an open size, all the wires of that dimension."""
        options: dict[str, Sequence[Any]] = {
            name: pool.dims_for(kind) or [rule.scope.dim] for name, kind in rule.open_dims.items()
        }
        gate_set = self._target.gate_set
        for name, hint in rule.from_gate_set.items():
            if hint == "pulses":
                options[name] = [gate_set.joined_levels(shape.action.dim)]
            else:
                found = gate_set.entanglers(shape.dims) if shape.width <= 3 else []
                options[name] = [gate for gate in found if hint == "entangler" or (gate.as_call and not gate.macro)]
        for values in product(*options.values()):
            given = dict(zip(options, values))
            for name, (declared, kind) in rule.open_sizes.items():
                given[name] = pool.most(kind, given.get(declared.dim_name or "", rule.scope.dim))
            yield tuple(given.items())

    def _match(self, shape: Shape, rule: Rule, given: _Given) -> list[Rewrite] | Span:
        """A rule also serves the inverse of its left side, run backwards, unless it starts from 0 or from a promise."""
        if (shape, rule, given) not in self._found:
            result: list[Rewrite] | Span = []
            reversible = shape.action.inverse is not shape.action and not (shape.starts and rule.has_promises)
            for backwards in (False, True)[
                : 1 + (reversible and all(k is not Kind.BURNABLE for _, k in rule.ancillas))
            ]:
                gate = shape.gate.inverse if backwards else shape.gate
                found = list(matches(rule, [gate], shape.dims, shape.held, dict(given)))
                if envs := [env for env in found if isinstance(env, dict)]:
                    result = [each for env in envs if (each := self._rewrite(shape, rule, env, backwards))]
                    break
                if found and not isinstance(result, Span):
                    result = cast(Span, found[0])
            self._found[shape, rule, given] = result
        return self._found[shape, rule, given]

    def _rewrite(self, shape: Shape, rule: Rule, env: Env, backwards: bool) -> Rewrite | None:
        """None if the rule asks for a matrix that the gate lacks. Only its right side may tell."""
        with suppress(NoMatrixError):
            rewrite = Rewrite(self, shape, rule, env, backwards)
            inside = evolutions_in(shape.action)
            if any(not each.has_matrix or (each.width > 1 and not rewrite.is_last_resort) for each in inside):
                return rewrite if rewrite.has_answer else None
            return rewrite
        return None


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
    return sorted(rules, key=ranks.__getitem__)
