"""Which values of a rule's variables make its left side equal to some gates.

A pattern only proposes values. The left side is then built from them and compared, and that decides.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, Exchange, Permutation, Shift, Table
from qudit_dsl.circuit.blocks import Composite, DimsByPlace, flatten
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.gates import Control, Gate, Levels
from qudit_dsl.circuit.unitaries import Named, Phase, Unitary
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError, Span
from qudit_dsl.language.circuits.declarations import declared_dims
from qudit_dsl.language.expressions import UnknownNameError
from qudit_dsl.language.rules.patterns import ANY, ANY_GATE, DATA, GatePattern, TestPattern
from qudit_dsl.language.rules.rule import Form
from qudit_dsl.language.values.conditions import level_sets
from qudit_dsl.language.values.dimensions import SameDim, dims_of
from qudit_dsl.language.values.kinds import Declared, Env, Tests, Wires, as_size, length

_ACTIONS_OF: dict[str, tuple[type, ...]] = {
    "X": (Permutation, Shift),
    "perm": (Permutation, Table),
    "exchange": (Exchange,),
    "phase": (Phase, Evolution),
    "unitary": (Unitary,),
    ANY_GATE: (Action,),
}

Held = Mapping[int, Levels]
"""The levels that each wire may hold, where those are not all."""
_NONE: Mapping[Any, Any] = MappingProxyType({})


class _Site(NamedTuple):
    """A rule, and the wires of the gates that it is tried on."""

    rule: Form
    dims: DimsByPlace
    held: Held


def may_match(rule: Form, kinds: Sequence[type]) -> bool:
    """Whether actions of these classes could be the end of the rule's left side."""
    return len(kinds) <= len(rule.patterns) and all(
        issubclass(kind, _ACTIONS_OF.get(pattern.gate, (Composite if pattern.macro else Named,)))
        for pattern, kind in zip(rule.patterns[-len(kinds) :], kinds)
    )


def could_fit(rule: Form, action: Action, tests: int, dims: Collection[int]) -> bool:
    """A quick answer for all gates of this kind, with so many wires and tests, on wires of these dimensions."""
    (pattern,) = rule.patterns
    if pattern.gate == "X":
        source = pattern.arguments[0] if len(pattern.arguments) == 1 else None
        if bool(action.sources) != bool(source and rule.variables[source].kind == DATA):
            return False
    traits = {
        declared.dim_name or "": action.dim
        for name, declared in rule.wires.items()
        if len(dims) == 1 and declared.dim_name in rule.traits and not rule.variables[name].is_many
    }
    return has_room(rule, action.width, tests, traits)


def has_room(rule: Form, wires: int, tests: int, known: Mapping[str, int] = _NONE) -> bool:
    """Whether its one gate could have so many wires and tests, for all that its guards on sizes say."""
    (pattern,) = rule.patterns
    sources = [name for name in pattern.arguments if name in rule.wires]
    operands = [*sources, *(name for operand in pattern.operands for name in operand)]
    sizes = dict(known)
    for names, left in ((operands, wires), ({test.subject for test in pattern.tests}, tests)):
        many = []
        for name in names:
            declared = rule.wires[name]
            is_open = declared.size_name or (rule.variables[name].is_many and not declared.size)
            if is_open or (size := _known_size(rule, rule.new_env(), name)) is None:
                many.append(declared.size_name)
            else:
                left -= size
        if left < 0 or (left and not many):
            return False
        if len(set(many)) == 1 and many[0] in rule.sizes:
            sizes[many[0] or ""] = left // len(many)
    return rule.allows(sizes)


def matches(
    rule: Form, gates: Sequence[Gate], dims: Dims, held: Held = _NONE, given: Mapping[str, Any] = _NONE
) -> Iterator[Env | Span]:
    """For gates on wires of these dimensions: each match, and each guard that spoilt one."""
    for env in proposals(rule, rule.patterns, gates, dims, held):
        env.update(given)
        if failed := rule.read_header(env, dims):
            yield failed
        elif _sizes_agree(rule, env):
            left = flatten(rule.left(env), keep=lambda _macro: True)
            if len(left) == len(gates) and all(map(_same, left, gates)):
                yield env


def on_wires(rule: Form, dims: Dims, places: Sequence[int]) -> Env | None:
    """For a form with no variable but its wires: those on these places, if it takes these dimensions."""
    env, site = rule.new_env(), _Site(rule, dims, _NONE)
    fits = _give_wires(site, env, list(rule.wires), places) and all(
        _suit(site, declared, _places(env[name]), env) for name, declared in rule.wires.items()
    )
    return env if fits and not rule.read_header(env, dims) else None


def proposals(
    rule: Form, patterns: Sequence[GatePattern], gates: Sequence[Gate], dims: Dims, held: Held = _NONE
) -> list[Env]:
    for pattern, gate in zip(patterns, gates):
        for test in pattern.tests:
            if test.levels and not any(levels == test.levels for _, levels in gate.controls):
                return []
    plain = dims.count(rule.scope.dim) == len(dims)
    readings = [_arguments(rule, pattern, gate.action) for pattern, gate in zip(patterns, gates)]
    if not all(readings) or not (plain or rule.names_dims) or (len(gates) > 1 and _clash(patterns, readings)):
        return []
    site = _Site(rule, SameDim(rule.scope.dim) if plain else dims, held)
    envs = [rule.new_env()]
    for pattern, gate, reading in zip(patterns, gates, readings):
        envs = [found for env in envs for values in reading for found in _bind(site, pattern, gate, values, env)]
    return [
        env
        for env in envs
        if _wires_differ(rule, env)
        and all(_suit(site, declared, _places(env[name]), env) for name, declared in rule.wires.items() if name in env)
    ]


def _clash(patterns: Sequence[GatePattern], readings: Sequence[list[tuple[Any, ...]]]) -> bool:
    """Whether one name would stand for two different gates. Macros are compared by their text, and so not here."""
    named: dict[str | None, Action] = {}
    for pattern, [values, *_] in zip(patterns, readings):
        is_plain = pattern.gate == ANY_GATE and not values[0].macro
        if is_plain and named.setdefault(pattern.arguments[0], values[0]) is not values[0]:
            return True
    return False


def _places(value: Wires | Tests) -> Sequence[int]:
    return value.places if isinstance(value, Wires) else [wire for wire, _ in value.controls]


def _suit(site: _Site, declared: Declared, places: Sequence[int], env: Env) -> bool:
    """Whether wires have the dimensions and keep the promise that a declaration asks for. It binds open names."""
    if declared.dim_name != ANY and (declared.dim or type(site.dims) is not SameDim):
        dims = dims_of(places, site.dims)
        if declared.dim_name in site.rule.traits and (dims or declared.dim_name not in env):
            env.setdefault(declared.dim_name or "", dims[0] if dims else env["d"])
        if dims != declared_dims(declared.dim(env) if declared.dim else env["d"], len(dims)):
            return False
    if not declared.promise:
        return True
    dims = dims_of(places, site.dims)
    held = tuple([site.held.get(wire) or tuple(range(dim)) for wire, dim in zip(places, dims)])
    if declared.promise_name in site.rule.traits and declared.promise_name not in env:
        env[declared.promise_name or ""] = held if site.rule.variables[declared.name].is_many else held[0]
        return True
    allowed = level_sets(declared.promise(env), [limits.DIMENSION.most] * len(dims))
    return all(set(levels) <= set(bound) for levels, bound in zip(held, allowed))


def _same(first: Gate, second: Gate) -> bool:
    def identity(action: Action) -> Any:
        call = action.as_call
        return (_fingerprint(call), call.arguments, call.sizes, call.inverted) if action.macro else action

    return (
        identity(first.action) == identity(second.action)
        and first.wires == second.wires
        and set(first.controls) == set(second.controls)
    )


def _fingerprint(action: Action) -> object:
    return getattr(action.macro, "fingerprint", None)


def _sizes_agree(rule: Form, env: Env) -> bool:
    return all(
        declared.size is None or as_size(declared.size(env)) == length(env[name])
        for name, (_, declared, _) in rule.variables.items()
    )


def _wires_differ(rule: Form, env: Env) -> bool:
    if len(rule.patterns) == 1:
        return True  # One gate has no wire twice.
    wires = [wire for name in rule.wires if name in env for wire in _places(env[name])]
    return len(set(wires)) == len(wires)


def _arguments(rule: Form, pattern: GatePattern, action: Action) -> list[tuple[Any, ...]]:
    """The ways to read an action as the pattern's gate. A wire's value is left as None."""
    action = action.inverse if pattern.inverted else action
    match pattern.gate:
        case "X" if len(pattern.arguments) == 2:
            moved = action.moved if action.permutes_levels else ()
            return [moved, moved[::-1]][: 1 + any(pattern.arguments)] if len(moved) == 2 else []
        case "X" if (name := pattern.arguments[0]) and rule.variables[name].kind == DATA:
            return [(None,)] if action.sources and action.addend == pattern.sign else []
        case "X" if action.permutes_levels and action.addend is not None:
            return [(pattern.sign * action.addend % action.dim,)]
        case "perm" if action.is_listed:
            return [(action.images,)]
        case "exchange" if isinstance(action, Exchange):
            return [(action.first, action.second)]
        case "phase" if action.phase_level is not None:
            return [(action.phase_level, action.angle)]
        case "unitary" if action.has_amplitudes:
            return [(action,)]
        case "gate":
            return [(action,)]
        case _ if pattern.gate == action.standard_name and action is Named(action.dim, pattern.gate, False):
            return [()]
        case _ if pattern.macro and pattern.macro.fingerprint == _fingerprint(action):
            return [] if action.as_call.inverted else [action.as_call.arguments]
    return []


def _bind(site: _Site, pattern: GatePattern, gate: Gate, values: tuple[Any, ...], env: Env) -> Iterator[Env]:
    env, rule = dict(env), site.rule
    action, wires = gate.action, gate.wires
    if action.sources and pattern.gate == "X":
        values, wires = (Wires(wires[:1], site.dims, True),), wires[1:]
    operands = action.as_call.call(wires).operands if action.macro and pattern.macro else [wires]
    if all(name is None or _give(rule, env, name, value) for name, value in zip(pattern.arguments, values)) and all(
        _give_wires(site, env, names, places) for names, places in zip(pattern.operands, operands)
    ):
        # Single wires choose first and `controls` last, since the later ones take all that is left.
        order = sorted(enumerate(pattern.tests), key=lambda item: _appetite(rule, item[1]))
        first_many = next((n for n, test in enumerate(pattern.tests) if _appetite(rule, test)), len(order))
        yield from _bind_tests(site, [(test, n > first_many) for n, test in order], list(gate.controls), env)


def _appetite(rule: Form, test: TestPattern) -> int:
    kind, declared, _ = rule.variables[test.subject]
    if kind != DATA:
        return 3
    return 0 if declared.size is None else 2 if declared.size_name in rule.sizes else 1


def _give(rule: Form, env: Env, name: str, value: Any) -> bool:
    """Bind a name, unless it is bound: then building the left side will tell if the two agree."""
    if name in env:
        return True
    kind, declared, _ = rule.variables[name]
    if kind == "level" and not isinstance(value, tuple if declared.size else int):
        return False
    env[name] = value
    if declared.size_name in rule.sizes:
        env.setdefault(declared.size_name, length(value))
    return True


def _known_size(rule: Form, env: Env, name: str) -> int | None:
    _, size, size_name = rule.variables[name].declared[:3]
    if size_name in rule.sizes:
        return env.get(size_name)
    try:
        return 1 if size is None else as_size(size(env))
    except UnknownNameError:
        return None


def _register(site: _Site, name: str, places: Sequence[int]) -> Wires:
    if len(places) > 2 and tuple(places) == tuple(span := range(places[0], places[-1] + 1)):
        places = span
    return Wires(places, site.dims, site.rule.variables[name].declared.size is None)


def _give_wires(site: _Site, env: Env, names: Sequence[str], places: Sequence[int]) -> bool:
    rule = site.rule
    sizes = [_known_size(rule, env, name) for name in names]
    spare = len(places) - sum(size or 0 for size in sizes)
    if spare < 0 or (spare and None not in sizes):
        return False
    for name, size in zip(names, sizes):
        if size is None:
            size, spare = spare, 0
        if name in env and tuple(env[name].places) != tuple(places[:size]):
            return False
        _give(rule, env, name, _register(site, name, places[:size]))
        places = places[size:]
    return True


def _bind_tests(
    site: _Site, tests: Sequence[tuple[TestPattern, bool]], controls: list[Control], env: Env
) -> Iterator[Env]:
    if not tests:
        if not controls:
            yield env
        return
    rule, ((test, from_end), *later) = site.rule, tests
    for taken in _choices(site, test, controls[::-1] if from_end else controls, env):
        taken = taken[::-1] if from_end else taken
        inner = dict(env)
        if rule.variables[test.subject].kind != DATA:
            _give(rule, inner, test.subject, Tests(tuple(taken), site.dims))
        else:
            _give(rule, inner, test.subject, _register(site, test.subject, tuple([wire for wire, _ in taken])))
        if test.variable:
            kind, declared, _ = rule.variables[test.variable]
            values = [levels[0] if kind == "level" else levels for _, levels in taken]
            unused = 0 if kind == "level" else (0,)
            _give(rule, inner, test.variable, tuple(values) if declared.size else next(iter(values), unused))
        gone = set(taken) if len(taken) < len(controls) else None
        left = [] if gone is None else [control for control in controls if control not in gone]
        yield from _bind_tests(site, later, left, inner)


def _choices(site: _Site, test: TestPattern, controls: list[Control], env: Env) -> list[list[Control]]:
    """The controls that a test may take."""
    rule = site.rule
    kind, declared, _ = rule.variables[test.subject]
    if test.subject in env:
        wires = set(_places(env[test.subject]))
        return [[control for control in controls if control[0] in wires]]
    size = _known_size(rule, env, test.subject) if kind == DATA or declared.size else None
    if kind != DATA:
        return [controls[:size]]
    if type(site.dims) is SameDim and not (declared.promise and site.held):
        return _alike(rule, test, controls, size, env, rule.scope.dim)
    # Wires of one dimension that hold the same levels are alike. A register may take several such classes.
    classes: dict[tuple[int, Levels | None], list[Control]] = {}
    for control in controls:
        classes.setdefault((site.dims[control[0]], site.held.get(control[0])), []).append(control)
    pools = [(dim, pool) for (dim, _), pool in classes.items() if _may_suit(site, declared, pool[0][0], env)]
    if size != 1:
        suited = {control for _, pool in pools for control in pool}
        one_dim = declared.dim_name in rule.traits
        groups = [[dim] for dim in dict(pools)] if one_dim else [list(dict(pools))]
        pools = [
            (max(dims, default=rule.scope.dim), [c for c in controls if c in suited and site.dims[c[0]] in dims])
            for dims in groups or [[]]
        ]
    return [choice for dim, pool in pools for choice in _alike(rule, test, pool, size, env, dim)]


def _may_suit(site: _Site, declared: Declared, wire: int, env: Env) -> bool:
    try:
        return _suit(site, declared, [wire], dict(env))
    except QuditError:  # It asks something of each wire, or uses names that are not bound yet.
        return True


def _alike(
    rule: Form, test: TestPattern, controls: list[Control], size: int | None, env: Env, dim: int
) -> list[list[Control]]:
    """Controls with the same levels are alike, so only the first are tried."""
    if test.variable:
        kind, declared, _ = rule.variables[test.variable]
        controls = [control for control in controls if kind == "levels" or len(control[1]) == 1]
        if declared.size:
            return [controls[:size]] if len(controls) >= (size or 0) else []
    wanted = _fixed_levels(test, env, size, dim)
    if wanted is not None and len(set(wanted)) > 1:
        return [_one_of_each(wanted, controls)]
    options = wanted[:1] if wanted is not None else list(dict.fromkeys(levels for _, levels in controls))
    groups = [[control for control in controls if control[1] == levels][:size] for levels in options]
    return [group for group in groups or [[]] if len(group) >= (size or 0)]


def _fixed_levels(test: TestPattern, env: Env, size: int | None, dim: int) -> list[Levels] | None:
    """The levels that a test names, if they are known by now."""
    if test.variable and test.variable not in env:
        return None
    try:
        tests = test.evaluate({**env, test.subject: Wires(range(size or 1), SameDim(dim), size == 1)})
    except UnknownNameError:
        return None
    except QuditError:
        return []  # It names a level that this wire lacks. `qdt check` says if no guard rules that out.
    return [levels for _, levels in tests.controls] if isinstance(tests, Tests) else []


def _one_of_each(wanted: Sequence[Levels], controls: list[Control]) -> list[Control]:
    pools = {levels: iter([control for control in controls if control[1] == levels]) for levels in set(wanted)}
    return [control for levels in wanted if (control := next(pools[levels], None))]
