"""Which values of a rule's variables make its left side equal to some gates.

A pattern only proposes values. The left side is then built from them and compared, and that decides.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Action, Exchange, Permutation, Shift, Table
from qudit_dsl.circuit.blocks import Composite, flatten
from qudit_dsl.circuit.gates import Control, Gate, Levels
from qudit_dsl.circuit.unitaries import Named, Phase, Unitary
from qudit_dsl.errors import Span
from qudit_dsl.language.dimensions import SameDim
from qudit_dsl.language.expressions import UnknownNameError
from qudit_dsl.language.patterns import DATA, GatePattern, TestPattern
from qudit_dsl.language.rules import Rule
from qudit_dsl.language.values import Env, Tests, Wires, as_size, length

_ACTIONS_OF: dict[str, tuple[type, ...]] = {
    "X": (Permutation, Shift),
    "perm": (Permutation, Table),
    "exchange": (Exchange,),
    "phase": (Phase,),
    "unitary": (Unitary,),
}


def may_match(rule: Rule, kinds: Sequence[type]) -> bool:
    """Whether actions of these classes could be the end of the rule's left side."""
    return len(kinds) <= len(rule.patterns) and all(
        issubclass(kind, _ACTIONS_OF.get(pattern.gate, (Composite if pattern.macro else Named,)))
        for pattern, kind in zip(rule.patterns[-len(kinds) :], kinds)
    )


def matches(rule: Rule, gates: Sequence[Gate], width: int) -> Iterator[Env | Span]:
    """For gates on wires 0 to `width`: each match, and each guard that spoilt one."""
    for env in proposals(rule, rule.patterns, gates):
        if failed := rule.failed_guard(env, width):
            yield failed
        elif _sizes_agree(rule, env):
            left = flatten(rule.left(env), keep=lambda _macro: True)
            if len(left) == len(gates) and all(map(_same, left, gates)):
                yield env


def proposals(rule: Rule, patterns: Sequence[GatePattern], gates: Sequence[Gate]) -> list[Env]:
    readings = [_arguments(rule, pattern, gate.action) for pattern, gate in zip(patterns, gates)]
    if not all(readings):
        return []
    envs = [rule.new_env()]
    for pattern, gate, reading in zip(patterns, gates, readings):
        envs = [found for env in envs for values in reading for found in _bind(rule, pattern, gate, values, env)]
    return [env for env in envs if _wires_differ(rule, env)]


def _same(first: Gate, second: Gate) -> bool:
    def identity(action: Any) -> Any:
        if isinstance(action, Composite):
            return _fingerprint(action), action.arguments, action.sizes, action.inverted
        return action

    return (
        identity(first.action) == identity(second.action)
        and first.wires == second.wires
        and set(first.controls) == set(second.controls)
    )


def _fingerprint(action: Composite) -> object:
    return getattr(action.macro, "fingerprint", None)


def _sizes_agree(rule: Rule, env: Env) -> bool:
    return all(
        declared.size is None or as_size(declared.size(env)) == length(env[name])
        for name, (_, declared, _) in rule.variables.items()
    )


def _wires_differ(rule: Rule, env: Env) -> bool:
    if not rule.is_cleanup:
        return True  # One gate has no wire twice.
    wires: list[int] = []
    for name, variable in rule.variables.items():
        if name in env and variable.kind == DATA:
            wires += env[name].places
        elif name in env and variable.kind == "controls":
            wires += [wire for wire, _ in env[name].controls]
    return len(set(wires)) == len(wires)


def _arguments(rule: Rule, pattern: GatePattern, action: Action) -> list[tuple[Any, ...]]:
    """The ways to read an action as the pattern's gate. A wire's value is left as None."""
    action = action.inverse if pattern.inverted else action
    match pattern.gate, action:
        case "X", Permutation() if len(pattern.arguments) == 2:
            return [action.moved, action.moved[::-1]][: 1 + any(pattern.arguments)] if len(action.moved) == 2 else []
        case "X", _ if (name := pattern.arguments[0]) and rule.variables[name].kind == DATA:
            return [(None,)] if isinstance(action, Shift) and action.sign == pattern.sign else []
        case "X", Permutation(dim, images) if images == permutations.rotation(dim, images[0]):
            return [(pattern.sign * images[0] % dim,)]
        case "perm", Permutation() | Table():
            return [(action.images,)]
        case "exchange", Exchange(_, first, second):
            return [(first, second)]
        case "phase", Phase(_, level, angle):
            return [(level, angle)]
        case "unitary", Unitary():
            return [(action,)]
        case _, Named(_, name, False) if name == pattern.gate:
            return [()]
        case _, Composite() if pattern.macro and pattern.macro.fingerprint == _fingerprint(action):
            return [] if action.inverted else [action.arguments]
    return []


def _bind(rule: Rule, pattern: GatePattern, gate: Gate, values: tuple[Any, ...], env: Env) -> Iterator[Env]:
    env = dict(env)
    action, wires = gate.action, gate.wires
    if isinstance(action, Shift):
        values, wires = (Wires(wires[:1], SameDim(env["d"]), True),), wires[1:]
    operands = action.call(wires).operands if isinstance(action, Composite) else [wires]
    if all(name is None or _give(rule, env, name, value) for name, value in zip(pattern.arguments, values)) and all(
        _give_wires(rule, env, names, places) for names, places in zip(pattern.operands, operands)
    ):
        # Single wires choose first and `controls` last, since the later ones take all that is left.
        order = sorted(enumerate(pattern.tests), key=lambda item: _appetite(rule, item[1]))
        first_many = next((n for n, test in enumerate(pattern.tests) if _appetite(rule, test)), len(order))
        yield from _bind_tests(rule, [(test, n > first_many) for n, test in order], list(gate.controls), env)


def _appetite(rule: Rule, test: TestPattern) -> int:
    kind, declared, _ = rule.variables[test.subject]
    if kind != DATA:
        return 3
    return 0 if declared.size is None else 2 if declared.size_name in rule.sizes else 1


def _give(rule: Rule, env: Env, name: str, value: Any) -> bool:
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


def _known_size(rule: Rule, env: Env, name: str) -> int | None:
    _, size, size_name = rule.variables[name].declared[:3]
    if size_name in rule.sizes:
        return env.get(size_name)
    try:
        return 1 if size is None else as_size(size(env))
    except UnknownNameError:
        return None


def _register(rule: Rule, name: str, places: Sequence[int]) -> Wires:
    if len(places) > 2 and tuple(places) == tuple(span := range(places[0], places[-1] + 1)):
        places = span
    return Wires(places, SameDim(rule.scope.dim), rule.variables[name].declared.size is None)


def _give_wires(rule: Rule, env: Env, names: Sequence[str], places: Sequence[int]) -> bool:
    sizes = [_known_size(rule, env, name) for name in names]
    spare = len(places) - sum(size or 0 for size in sizes)
    if spare < 0 or (spare and None not in sizes):
        return False
    for name, size in zip(names, sizes):
        if size is None:
            size, spare = spare, 0
        _give(rule, env, name, _register(rule, name, places[:size]))
        places = places[size:]
    return True


def _bind_tests(
    rule: Rule, tests: Sequence[tuple[TestPattern, bool]], controls: list[Control], env: Env
) -> Iterator[Env]:
    if not tests:
        if not controls:
            yield env
        return
    (test, from_end), *later = tests
    for taken in _choices(rule, test, controls[::-1] if from_end else controls, env):
        taken = taken[::-1] if from_end else taken
        inner = dict(env)
        if rule.variables[test.subject].kind != DATA:
            _give(rule, inner, test.subject, Tests(tuple(taken), SameDim(env["d"])))
        else:
            _give(rule, inner, test.subject, _register(rule, test.subject, tuple([wire for wire, _ in taken])))
        if test.variable:
            kind, declared, _ = rule.variables[test.variable]
            values = [levels[0] if kind == "level" else levels for _, levels in taken]
            unused = 0 if kind == "level" else (0,)
            _give(rule, inner, test.variable, tuple(values) if declared.size else next(iter(values), unused))
        gone = set(taken)
        yield from _bind_tests(rule, later, [control for control in controls if control not in gone], inner)


def _choices(rule: Rule, test: TestPattern, controls: list[Control], env: Env) -> list[list[Control]]:
    """The controls that a test may take. Those with the same levels are alike, so only the first are tried."""
    subject = rule.variables[test.subject]
    if test.subject in env:
        bound = env[test.subject]
        wires = set(bound.places) if subject.kind == DATA else {wire for wire, _ in bound.controls}
        return [[control for control in controls if control[0] in wires]]
    size = _known_size(rule, env, test.subject) if subject.kind == DATA or subject.declared.size else None
    if subject.kind != DATA:
        return [controls[:size]]
    if test.variable:
        kind, declared, _ = rule.variables[test.variable]
        controls = [control for control in controls if kind == "levels" or len(control[1]) == 1]
        if declared.size:
            return [controls[:size]] if len(controls) >= (size or 0) else []
    wanted = _fixed_levels(test, env, size)
    if wanted is not None and len(set(wanted)) > 1:
        return [_one_of_each(wanted, controls)]
    options = wanted[:1] if wanted is not None else list(dict.fromkeys(levels for _, levels in controls))
    groups = [[control for control in controls if control[1] == levels][:size] for levels in options]
    return [group for group in groups or [[]] if len(group) >= (size or 0)]


def _fixed_levels(test: TestPattern, env: Env, size: int | None) -> list[Levels] | None:
    """The levels that a test names, if they are known by now."""
    if test.variable and test.variable not in env:
        return None
    try:
        tests = test.evaluate({**env, test.subject: Wires(range(size or 1), SameDim(env["d"]), size == 1)})
    except UnknownNameError:
        return None
    return [levels for _, levels in tests.controls] if isinstance(tests, Tests) else []


def _one_of_each(wanted: Sequence[Levels], controls: list[Control]) -> list[Control]:
    pools = {levels: iter([control for control in controls if control[1] == levels]) for levels in set(wanted)}
    return [control for levels in wanted if (control := next(pools[levels], None))]
