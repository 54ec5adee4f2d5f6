"""The instances of a rule: values for its sizes and variables, for the checker to prove one by one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise, permutations, product, repeat
from random import Random
from typing import Any, NamedTuple

from qudit_dsl.circuit.actions import Action, Shift
from qudit_dsl.circuit.angles import NoMatrixError
from qudit_dsl.circuit.blocks import Composite, Statement, flatten
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.native_gates import controlled_clock
from qudit_dsl.circuit.unitaries import Opaque, Unitary
from qudit_dsl.circuit.wires import Dims, Kind, Wire
from qudit_dsl.errors import QuditError
from qudit_dsl.language.circuits.declarations import declared_dims, declared_promises
from qudit_dsl.language.circuits.macros import flatten_measured
from qudit_dsl.language.expressions import UnknownNameError
from qudit_dsl.language.rules.patterns import ANY, ANY_GATE, DATA
from qudit_dsl.language.rules.rule import Line, Rule
from qudit_dsl.language.rules.rule_files import gate_set_file
from qudit_dsl.language.values.kinds import Env, NoAnswerError, Tests, Wires, Work, as_size
from qudit_dsl.sweep.draws import (
    Dice,
    Domain,
    any_level,
    any_promise,
    any_set,
    draw_evolution,
    draw_gate,
    draw_table,
    draw_unitary,
    repeated,
)
from qudit_dsl.sweep.guards import variables_read
from qudit_dsl.target.gate_sets import GateSet

# Tables and matrices grow as d^n, so a sweep leaves out the larger ones.
MOST_TABLE_STATES = 81
MOST_MATRIX_ROWS = 27
# A rule for a macro of the library is a whole circuit of arithmetic at each size.
MOST_LIBRARY_STATES = 7000
MOST_FITTED_STATES = 9
_DRAWS_A_VALUE = 25
_DRAWS_FOR_A_PROMISE = 2000
_MIXED_LAYOUTS = 2
_OTHER_DIMS = (2, 2, 3, 4, 5)
_LONGEST_VALUE_TEXT = 80


class Instance(NamedTuple):
    described: dict[str, Any]
    wires: list[Wire]
    left: list[Statement]
    right: list[Statement]
    gates: list[Gate]
    """The left side, as a match would see it."""
    body: list[Gate]
    """The right side, as the engine would write it out."""
    given: dict[str, Any]
    """The values of the names that the rule leaves to the pool of ancillas."""

    @property
    def values(self) -> str:
        return _values_text(self.described)


class _NoInstanceError(Exception):
    pass


def size_names(rule: Rule) -> dict[str, str]:
    """What `--set` calls each size, and what an instance does. Controls with no size go by their own name."""
    unsized = [name for name, (kind, declared, _) in rule.variables.items() if kind == "controls" and not declared.size]
    return {name: name for name in [*rule.sizes, *rule.open_sizes]} | {name: f"len({name})" for name in unsized}


def size_choices(rule: Rule, largest: int) -> list[dict[str, int]]:
    """Smallest first, less those that a guard on sizes rules out."""
    names = size_names(rule).values()
    choices = [dict(zip(names, sizes)) for sizes in sorted(product(range(largest + 1), repeat=len(names)), key=sum)]
    return list(filter(rule.allows, choices))


def layouts(rule: Rule) -> range:
    """Layout 0 gives every wire the dimension d, where the rule allows. The others mix dimensions, by seed."""
    return range(1 + _MIXED_LAYOUTS * rule.names_dims)


@cache
def _angled_sample(dim: int) -> Action:
    return GateSet(gate_set_file("ion")).entanglers((dim,))[0]


def _gate_set_sample(rule: Rule, hint: str) -> Any:
    dim = rule.scope.dim
    if hint != "entangler":
        return tuple(pairwise(range(dim))) if hint == "pulses" else _angled_sample(dim)
    is_sum = rule.patterns[0].gate == "X"  # That is built from another entangler.
    return controlled_clock(dim) if is_sum and dim**2 <= MOST_FITTED_STATES else Shift((dim, dim), 1)


class Cell:
    """A rule at one dimension, one choice of sizes and one layout."""

    def __init__(self, rule: Rule, sizes: dict[str, int], most_values: int, layout: int = 0) -> None:
        self.rule = rule
        self.sizes = sizes
        self.layout = layout
        lightly = "sample_lightly" in rule.hints
        self._is_library = lightly and any(pattern.macro for pattern in rule.patterns)
        self._most = most_values = 1 if lightly else most_values
        self._env: Env = {**rule.new_env(), **sizes}
        self._dims: list[int] = []
        self._domains: dict[str, Domain] = {}
        self._places: dict[str, range] = {}
        self._seed = f"{rule.name} {rule.scope.dim} {sizes}{f' {layout}' * bool(layout)}"
        try:
            self._lay_out()
            self.is_empty = False
        except _NoInstanceError:
            self.is_empty = True
        self.complete = self.is_empty or math.prod(domain.size for domain in self._domains.values()) <= most_values
        """Whether the instances are all that there are."""

    def instances(self) -> Iterator[Instance]:
        if self.is_empty:
            return
        # Wide instances are slow to prove, and differ less from each other.
        wanted = self._most if self.complete else max(2, self._most // (2 * len(self._dims) + 2))
        tries = wanted * _DRAWS_A_VALUE + 100
        if self.rule.has_promises and not self.sizes:  # Few gates keep to a promise, and there is only this one size.
            tries += _DRAWS_FOR_A_PROMISE
        if self.layout and not self.complete:
            wanted, tries = 1 + wanted // _MIXED_LAYOUTS // 2, tries // _MIXED_LAYOUTS // 2
        domains, random, seen = self._domains, Dice(self._seed), set()
        every = product(*(domain.every() for domain in domains.values())) if self.complete else None
        failed: defaultdict[tuple[str, ...], set[tuple[Any, ...]]] = defaultdict(set)
        values: dict[str, Any] = {}
        stale = names = tuple(domains)
        for chosen in every or repeat(None, tries):
            values.update(
                zip(stale, [domains[name].draw(random) for name in stale]) if chosen is None else zip(names, chosen)
            )
            # Only what made a guard fail is drawn again.
            stale = next((read for read in failed if tuple([values[name] for name in read]) in failed[read]), ())
            if stale:
                continue
            stale = names
            if (key := tuple(values.values())) in seen:
                continue
            seen.add(key)
            found = self._attempt(values)
            if isinstance(found, Instance):
                yield found
                if not (wanted := wanted - 1):
                    return
            elif found:
                stale = variables_read(self.rule, names)[found.node.start]
                failed[stale].add(tuple([values[name] for name in stale]))
                if len(failed[stale]) == math.prod(domains[name].size for name in stale):  # Nothing can pass it.
                    self.complete = True
                    return

    def _lay_out(self) -> None:
        rule, env, random = self.rule, self._env, Random(self._seed) if self.layout else None

        def some_dim() -> int:
            return random.choice([*_OTHER_DIMS, env["d"]]) if random else int(env["d"])

        env.update({name: some_dim() for name in rule.open_dims})
        env.update({name: _gate_set_sample(rule, hint) for name, hint in rule.from_gate_set.items()})
        sizes = {}
        for name, (_, declared, span) in rule.variables.items():
            try:
                sizes[name] = as_size(declared.size(env)) if declared.size else self.sizes.get(f"len({name})")
            except UnknownNameError:
                raise QuditError(
                    "a size on the left is a bare name, or made of known ones", ["Write `x[k]`."], span
                ) from None
            except QuditError:
                raise _NoInstanceError from None  # Such as k - 2, at k = 0.
            if name not in rule.wires:
                continue
            count = 1 if sizes[name] is None else sizes[name] or 0
            self._places[name] = range(len(self._dims), len(self._dims) + count)
            if declared.dim_name == ANY:
                usual = some_dim()
                self._dims += [usual if self.layout % 2 else some_dim() for _ in range(count)]
            else:
                if declared.dim_name in rule.traits:
                    env.setdefault(declared.dim_name or "", some_dim())
                self._dims += declared_dims(declared.dim(env) if declared.dim else env["d"], count)
            if rule.variables[name].kind == DATA:
                env[name] = Wires(self._places[name], self._dims, declared.size is None)
        if self._is_library and math.prod(self._dims) > MOST_LIBRARY_STATES:
            raise _NoInstanceError
        if 1 < rule.hints.number("sample_lightly", env) < math.prod(self._dims):
            raise _NoInstanceError
        if "entangler" in rule.hints and math.prod(self._dims) > MOST_FITTED_STATES:
            raise _NoInstanceError
        for name, (kind, declared, _) in rule.variables.items():
            if kind != DATA:
                self._domains[name] = self._domain(name, kind, sizes[name])
            if declared.promise_name in rule.traits:
                each = [any_promise(dim) for dim in self.dims_at(name)]
                many = rule.variables[name].is_many
                self._domains.setdefault(declared.promise_name or "", repeated(each, [(0, 1)]) if many else each[0])

    def dims_at(self, name: str) -> Dims:
        """Of the wires that a variable is about."""
        parts: Iterable[str] = [name]
        for pattern in self.rule.patterns[::-1] if name not in self._places else ():
            parts = [test.subject for test in pattern.tests if test.variable == name][:1] or parts
            if name in pattern.arguments:
                parts = () if pattern.macro else pattern.operands[0]
        return tuple([self._dims[wire] for part in parts for wire in self._places[part]])

    def _domain(self, name: str, kind: str, size: int | None) -> Domain:
        dims, dim = self.dims_at(name), self.rule.scope.dim
        if kind in ("level", "levels", "controls"):
            each = dims if len(dims) == size else [min(dims, default=dim)] * (1 if size is None else size)
            if kind == "level":
                return any_level(each[0]) if size is None else repeated(list(map(any_level, each)), [0])
            singles = [(level,) for level in range(min(each, default=1))]
            return any_set(each[0]) if size is None else repeated(list(map(any_set, each)), [(0,)], singles)
        in_macro = any(pattern.macro for pattern in self.rule.patterns if name in pattern.arguments)
        if kind == "number":
            stop = math.prod(self._dims) if self._is_library else 2 * dim
            return Domain(math.inf, list, lambda random: random.randrange(stop) if in_macro else random.uniform(-3, 3))
        dims = (dim,) if in_macro else dims
        states = math.prod(dims)
        if len(dims) != 1 and not 1 < states <= (MOST_MATRIX_ROWS if kind == "unitary" else MOST_TABLE_STATES):
            raise _NoInstanceError
        if kind == "permutation":
            return Domain(
                math.factorial(states),
                lambda: permutations(range(states)),
                lambda random: draw_table(dims, random),
            )
        if kind == ANY_GATE:
            opaque = (
                "native" not in self.rule.hints
            )  # Beside other amplitudes, nothing can be proved of an unknown gate.
            turned = self.rule.asks("is_block", "is_open")  # Others would only be slow with symbolic angles.
            return Domain(math.inf, list, lambda random: draw_gate(dims, name, random, opaque, turned))
        if len(dims) == 1 and self.rule.asks("is_open"):
            return Domain(math.inf, list, lambda random: draw_evolution(dims, random))
        if len(dims) == 1:
            return Domain(1, lambda: [Opaque(states, name, False)], lambda _random: Opaque(states, name, False))
        return Domain(math.inf, list, lambda random: draw_unitary(dims, random))

    def instance(self, values: dict[str, Any]) -> Instance | None:
        found = self._attempt(values)
        return found if isinstance(found, Instance) else None

    def _attempt(self, values: dict[str, Any]) -> Instance | Line | None:
        """Or the line of the header that these values fail."""
        rule, env, dims = self.rule, self._env_with(values), tuple(self._dims)
        try:
            if failed := rule.failing_line(env, dims):
                return failed
            if not (gates := self._as_matched(left := rule.left(env))):
                return None
            right = rule.right(env)
            body = flatten_measured(right, len(dims))
            promises = self._promises(env)
        except NotImplementedError:  # The rule looks inside its unitary, so that cannot stay opaque.
            self.complete = False
            random = Dice(_values_text(self._described(values)))
            concrete = {name: draw_unitary(v.dims, random) for name, v in values.items() if isinstance(v, Opaque)}
            return self.instance(values | concrete)
        except (NoMatrixError, NoAnswerError):  # The engine would pass it over too.
            return None
        except QuditError as error:
            with suppress(QuditError):  # The left side may need the header's constants or guards.
                if not self._as_matched(rule.left(self._env_with(values))):
                    return None
            text = _values_text(self._described(values))
            error.notes.insert(0, f"This is rule `{rule.name}` at {text}. If it is not meant for that, add a `where`.")
            raise
        sorts = [*((Kind.DATA, dim) for dim in dims), *rule.ancilla_sorts(env)]
        names = rule.wire_names(env)
        wires = [Wire(names[wire], dim, kind, promises.get(wire)) for wire, (kind, dim) in enumerate(sorts)]
        given = {name: env[name] for name in [*rule.open_dims, *rule.open_sizes, *rule.from_gate_set]}
        return Instance(self._described(values), wires, left, right, gates, body, given)

    def _env_with(self, values: dict[str, Any]) -> Env:
        env, dims = self._env | values, tuple(self._dims)
        env[Work.KEY] = Work()
        for name, places in self._places.items():
            if name in values:
                env[name] = Tests(tuple(zip(places, values[name])), dims)
        return env

    def _described(self, values: dict[str, Any]) -> dict[str, Any]:
        dim = self.rule.scope.dim
        described = {"d": dim, **self.sizes, **{name: self._env[name] for name in self.rule.open_dims}, **values}
        return described | {"dimensions": tuple(self._dims)} if set(self._dims) - {dim} else described

    def _promises(self, env: Env) -> dict[int, Levels | None]:
        promises: dict[int, Levels | None] = {}
        for name, declared in self.rule.wires.items():
            if declared.promise and self._places[name]:
                found = declared_promises(declared.promise(env), self.dims_at(name), Kind.DATA)
                promises.update(zip(self._places[name], found or ()))
        return promises

    def _as_matched(self, left: Sequence[Statement]) -> list[Gate]:
        gates = flatten(left, keep=lambda _macro: True)
        return gates if len(gates) == len(self.rule.patterns) else []


_DRAWN: dict[type[Action], str] = {
    Opaque: "any unitary",
    Unitary: "a random unitary",
    Composite: "a block",
    Shift: "a sum",
}


def _values_text(described: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {_value_text(value)}" for name, value in described.items())


def _value_text(value: Any) -> str:
    if isinstance(value, Action):
        return value.row_in(_DRAWN) or f"perm({_value_text(value.images)})"
    text = str(value).replace(",)", ")").replace("(", "[").replace(")", "]").replace(" ", "")
    return text if len(text) <= _LONGEST_VALUE_TEXT else f"{text[:_LONGEST_VALUE_TEXT]}…"
