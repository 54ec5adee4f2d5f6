"""Expressions, compiled once into closures over a dictionary of names."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.circuit.blocks import DimsByPlace
from qudit_dsl.circuit.numbers import CONSTANTS, constant, literal
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.language import slips
from qudit_dsl.language.functions.catalogue import FUNCTIONS
from qudit_dsl.language.syntax.mistakes import nearest
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values import arithmetic, conditions, polynomials
from qudit_dsl.language.values.kinds import (
    Env,
    Evaluate,
    Formula,
    Polynomial,
    Tests,
    Wires,
    Work,
    as_items,
    as_truth,
    as_whole,
    describe,
    item_of,
    length,
    mentions_wires,
    unpack,
)

_CHAINS = ("bit_or", "bit_xor", "bit_and", "shift", "sum", "product", "power")


class UnknownNameError(QuditError):
    pass


def compile_expression(node: Node, source: Source) -> Evaluate:
    """Errors point at the innermost expression that failed."""
    span = node.span(source)
    try:
        evaluate = _COMPILERS["chain" if node.kind in _CHAINS else node.kind](node, source)
    except QuditError as error:
        raise error.at(span) from None
    if not node.children or node.kind == "parenthesised":
        return evaluate

    def located(env: Env) -> Any:
        try:
            return evaluate(env)
        except QuditError as error:
            raise error.at(span) from None

    return located


def when_needed(source: Source, build: Callable[[], Callable[..., Any]]) -> Callable[..., Any]:
    """A shipped file has no mistake to report, and most of its lines never run, so they wait until they do."""
    if not source.shipped:
        return build()
    built: list[Callable[..., Any]] = []

    def run(*arguments: Any) -> Any:
        if not built:
            built.append(build())
        return built[0](*arguments)

    return run


def compile_when_needed(node: Node, source: Source) -> Evaluate:
    return when_needed(source, lambda: compile_expression(node, source))


def new_name(node: Node, source: Source) -> str:
    if node.text == "d":
        mend = "Choose another name. The dimension is set with `dim`."
        raise QuditError("`d` is the dimension, so nothing else can be called `d`", [mend], node.span(source))
    return node.text


def _parts(nodes: tuple[Node, ...], source: Source) -> list[Evaluate]:
    return [compile_expression(node, source) for node in nodes]


def _name(node: Node, source: Source) -> Evaluate:
    name = node.text

    def evaluate(env: Env) -> Any:
        try:
            return env[name]
        except KeyError:
            if name in CONSTANTS:
                return constant(name)
            mend = nearest(name, env) or f"Declare it first: `qudit {name}` or `let {name} = …`."
            if "%macro" in env:
                mend += " A macro sees only the wires that are passed to it."
            raise UnknownNameError(f"`{name}` is not declared", [mend], node.span(source)) from None

    return evaluate


def _number(node: Node, source: Source) -> Evaluate:
    slips.check_number(node, source)
    value = literal(node.text)
    return lambda _env: value


def _string(node: Node, source: Source) -> Evaluate:
    value = node.span(source).text[1:-1]
    return lambda _env: value


def _chain(node: Node, source: Source) -> Evaluate:
    slips.check_carets(node, source)
    first, *others = _parts(node.children[::2], source)
    steps = list(zip([symbol.text for symbol in node.children[1::2]], others))

    only, second = steps[0]

    def evaluate(env: Env) -> Any:
        value = first(env)
        for symbol, operand in steps:
            value = arithmetic.calculate(symbol, value, operand(env))
        return value

    def pair(env: Env) -> Any:
        return arithmetic.calculate(only, first(env), second(env))

    def add_up(env: Env) -> Any:
        value, remaining = first(env), iter(steps)
        for symbol, operand in remaining:
            value = arithmetic.calculate(symbol, value, operand(env))
            if type(value) is Polynomial:  # Term by term, a long one would be copied again and again.
                rest = [(-1 if sign == "-" else 1, term(env)) for sign, term in remaining]
                return polynomials.total([(1, value), *rest])
        return value

    return add_up if node.kind == "sum" and len(steps) > 2 else evaluate if steps[1:] else pair


def _signed(node: Node, source: Source) -> Evaluate:
    sign = -1 if node.children[0].text == "-" else 1
    operand = compile_expression(node.children[1], source)

    def evaluate(env: Env) -> Any:
        value = operand(env)
        if type(value) is int:
            return sign * value
        if isinstance(value, Polynomial) or (isinstance(value, Wires) and len(value.places) == 1):
            return polynomials.total([(sign, value)])
        if isinstance(value, Operator | OpenAngle):
            return arithmetic.calculate("*", sign, value)
        if not arithmetic.is_number(value):
            raise QuditError(f"{describe(value)} cannot take a sign", ["Use a number or one wire."])
        return sign * value

    return evaluate


def _comparison(node: Node, source: Source) -> Evaluate:
    sides = _parts(node.children[::2], source)
    symbols = [symbol.text for symbol in node.children[1::2]]

    def link(symbol: str, left: Evaluate, right: Evaluate, *nodes: Node) -> Evaluate:
        of_whole_numbers = conditions.COMPARISONS.get(symbol)
        watch = slips.comparison_watch(symbol, nodes, source)

        def evaluate(env: Env) -> bool | Tests:
            first, second = left(env), right(env)
            if type(first) is int and type(second) is int and of_whole_numbers:
                return of_whole_numbers(first, second)
            if watch:
                watch(first, second, env)
            return conditions.compare(symbol, first, second)

        return evaluate

    links = list(map(link, symbols, sides, sides[1:], node.children[::2], node.children[2::2]))
    return links[0] if len(links) == 1 else _all_of(links)


def _class_test(node: Node, source: Source) -> Evaluate:
    subject = compile_expression(node.children[0], source)
    name = " ".join(word.text for word in node.children[1:])
    if name not in conditions.CLASSES:
        known = ", ".join(f"`is {known}`" for known in conditions.CLASSES)
        raise QuditError(f"`is {name}` is not a test", [f"The tests are {known}."])
    return lambda env: conditions.class_test(name, subject(env))


def _all_of(parts: list[Evaluate]) -> Evaluate:
    def evaluate(env: Env) -> Any:
        controls: list[Any] | None = None
        dims: DimsByPlace = ()
        for part in parts:
            value = part(env)
            if type(value) is Tests:
                controls = controls or []
                if value.controls:
                    controls += value.controls
                    dims = value.dims
            elif value is not True and not as_truth(value):
                return value
        return value if controls is None else Tests(tuple(controls), dims)

    return evaluate


def compile_side(side: Node, join: Node, source: Source) -> Evaluate:
    """A side of `and` or `or`, or else the whole."""
    evaluate = compile_expression(side, source)
    return evaluate if side is join else slips.watched_side(side, join, source, evaluate)


def _joined(node: Node, source: Source) -> list[Evaluate]:
    return [compile_side(side, node, source) for side in node.children]


def _disjunction(node: Node, source: Source) -> Evaluate:
    parts = _joined(node, source)

    def evaluate(env: Env) -> Any:
        tests = []
        for part in parts:
            value = part(env)
            if type(value) is Tests:
                tests.append(value)
            elif as_truth(value):
                return True if tests else value
        return conditions.either(tests) if tests else value

    return evaluate


def _negated(node: Node, source: Source) -> Evaluate:
    (operand,) = _parts(node.children, source)
    return lambda env: conditions.negate(operand(env))


def _choice(node: Node, source: Source) -> Evaluate:
    then, condition, otherwise = _parts(node.children, source)
    return lambda env: then(env) if as_truth(condition(env)) else otherwise(env)


def _formula(node: Node, source: Source) -> Evaluate:
    parameter = new_name(node.children[0], source)
    body = compile_expression(node.children[1], source)
    used = node.names() | {"d"}

    def evaluate(env: Env) -> Formula:
        captured = {name: env[name] for name in used if name in env}

        def apply(value: Any, work: Work) -> Any:
            result = body({**captured, parameter: value, Work.KEY: work})
            if type(result) is not int and mentions_wires(result):  # It would carry them into a macro.
                raise QuditError("a formula cannot give wires", ["Name them with `let`."], node.span(source))
            return result

        return Formula(apply)

    return evaluate


def _call(node: Node, source: Source) -> Evaluate:
    name = node.children[0].text
    arguments = _parts(node.children[1:], source)
    only = arguments[0] if len(arguments) == 1 else None

    def evaluate(env: Env) -> Any:
        values = [only(env)] if only else [argument(env) for argument in arguments]
        if name in env and isinstance(formula := env[name], Formula):
            if len(values) != 1:
                raise QuditError(f"`{name}` takes one value", [f"Write `{name}(v)`."])
            env[Work.KEY].charge(Formula.TURNS)
            return formula.apply(values[0], env[Work.KEY])
        if name not in FUNCTIONS:
            mend = nearest(name, FUNCTIONS) or f"Define it: `let {name} = v -> …`."
            raise QuditError(f"there is no function called `{name}`", [mend])
        return FUNCTIONS[name].call(values)

    return evaluate


def _item(node: Node, source: Source) -> Evaluate:
    subject, index = _parts(node.children, source)
    if source.shipped or node.children[1].kind != "slice":
        return lambda env: item_of(subject(env), index(env))
    return slips.watched_slice(node, source, subject, index)


def _slice(node: Node, source: Source) -> Evaluate:
    bounds = [_parts(bound.children, source) for bound in node.children]

    def evaluate(env: Env) -> slice:
        cut = slice(*[as_whole(bound[0](env), "a bound") if bound else None for bound in bounds])
        if cut.step == 0:
            raise QuditError("a slice cannot step by 0", ["Leave the step out."])
        return cut

    return evaluate


def _with_dimension(_node: Node, _source: Source) -> Evaluate:
    raise QuditError("a dimension cannot stand here", ["Give it where the wire or the outcome is declared."])


def _list(node: Node, source: Source) -> Evaluate:
    items = _parts(node.children, source)
    return slips.watched_list(node, source, lambda env: tuple([item(env) for item in items]))


def _comprehension(node: Node, source: Source) -> Evaluate:
    item, over, *filters = _parts(node.children[:1] + node.children[2:], source)
    names = [new_name(name, source) for name in node.children[1].children]

    def evaluate(outer: Env) -> tuple[Any, ...]:
        env = dict(outer)
        values = over(env)
        limits.LIST_SIZE.enforce(length(values))
        made = []
        with env[Work.KEY].loop(length(values)):
            for value in as_items(values):
                unpack(names, value, env)
                if not filters or as_truth(filters[0](env)):
                    made.append(item(env))
        return tuple(made)

    return evaluate


_COMPILERS: dict[str, Callable[[Node, Source], Evaluate]] = {
    "NAME": _name,
    "with_dimension": _with_dimension,
    "NUMBER": _number,
    "STRING": _string,
    "chain": _chain,
    "signed": _signed,
    "comparison": _comparison,
    "class_test": _class_test,
    "conjunction": lambda node, source: _all_of(_joined(node, source)),
    "disjunction": _disjunction,
    "negated": _negated,
    "choice": _choice,
    "formula": _formula,
    "parenthesised": lambda node, source: compile_expression(node.children[0], source),
    "call": _call,
    "item": _item,
    "slice": _slice,
    "list": _list,
    "comprehension": _comprehension,
}
