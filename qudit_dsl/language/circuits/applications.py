"""`name(parameters) operands`: a built-in gate, a macro's call, or a gate that a rule holds by name."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.blocks import Call, DimsByPlace, Statement
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.errors import QuditError, Source, counted
from qudit_dsl.language.circuits.measure_statements import (
    DECLARE,
    MEASURE,
    MEASURE_FORM,
    OUTCOME,
    RESET,
    measurement,
    reset,
)
from qudit_dsl.language.circuits.parameters import PARAMETER
from qudit_dsl.language.circuits.primitives import PRIMITIVES, Site
from qudit_dsl.language.circuits.scope import Run, Scope
from qudit_dsl.language.circuits.sites import RELABEL, relabel
from qudit_dsl.language.expressions import compile_expression
from qudit_dsl.language.syntax.mistakes import unknown_gate
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.dimensions import dims_of
from qudit_dsl.language.values.kinds import (
    Env,
    Evaluate,
    Wires,
    Work,
    as_wires,
    mentions_wires,
)

LOOKUP, EVOLVE = "lookup", "evolve"
"""Like the prelude's gates, they give way to a macro of the same name."""


def compile_application(node: Node, source: Source, _taken: set[str]) -> Run:
    head, listed, *operand_nodes = node.children
    name, span = head.text, node.span(source)
    arguments = [compile_expression(argument, source) for argument in listed.children]
    operands = [compile_expression(operand, source) for operand in operand_nodes]

    def call_macro(env: Env, out: list[Statement]) -> None:
        if isinstance(action := env.get(name), Action) and name not in env[Scope.KEY].macros and not arguments:
            out += _applied(
                name,
                action,
                as_wires(operands[0](env) if len(operands) == 1 else tuple([operand(env) for operand in operands])),
            )
            return
        macro = env[Scope.KEY].macro(name)
        if macro is None and name == LOOKUP:
            out += _lookup(env, [argument(env) for argument in arguments], operands, operand_nodes)
            return
        if macro is None and name == RELABEL:
            out += relabel(env, arguments, [operand(env) for operand in operands])
            return
        if macro is None and name == EVOLVE:
            out += _evolve(env, [argument(env) for argument in arguments], [as_wires(each(env)) for each in operands])
            return
        if macro is None and name == RESET:
            out.append(reset(env, arguments, [operand(env) for operand in operands], span))
            return
        if macro is None and name in (MEASURE, OUTCOME):
            what = "this measurement has no `into`" if name == MEASURE else "outcomes cannot be declared here"
            raise QuditError(what, [MEASURE_FORM if name == MEASURE else DECLARE])
        if macro is None and name == PARAMETER:
            raise QuditError("parameters are declared outside any braces", ["Move this to the top."])
        if macro is None:
            raise unknown_gate(name, [*env[Scope.KEY].macros, *PRIMITIVES, LOOKUP, EVOLVE]).at(head.span(source))
        if (len(arguments), len(operands)) != (len(macro.parameters), len(macro.operands)):
            wanted = f"{counted(len(macro.parameters), 'parameter')} and {counted(len(macro.operands), 'operand')}"
            raise QuditError(f"`{name}` takes {wanted}", [macro.usage, "Join wires into one operand with `[a, b]`."])
        values = tuple([argument(env) for argument in arguments])
        if values and mentions_wires(values):  # A macro's meaning must not depend on where it is called.
            raise QuditError(
                "wires and tests on them cannot be parameters",
                ["Pass wires as operands, after the brackets, and put controls after `if`."],
            )
        if macro.span.source.shipped and str in map(type, values):  # A file is named from the caller's folder.
            values = tuple([str(env[Scope.KEY].folder.absolute() / v) if type(v) is str else v for v in values])
        given = [as_wires(operand(env)) for operand in operands]
        places = tuple([wires.places for wires in given])
        _require_distinct(places)
        dims: DimsByPlace = ()
        for wires in given:
            if wires.places:
                dims = wires.dims
        out.append(Call(macro, values, places, dims, span=span))

    if name not in PRIMITIVES:
        return call_macro
    arities, example, build = PRIMITIVES[name]
    unsigned = name == "X" and len(arguments) == 1 and not _starts_with_sign(listed)
    if len(arguments) not in arities or unsigned:
        raise QuditError(f"these are not the parameters of `{name}`", [f"Write `{example}`."])
    if len(operands) > 1:
        mend = "Join wires with brackets, `[a, b]`. Controls follow `if`, as in `X(0,1) t if c == 1`."
        raise QuditError(f"`{name}` takes one operand", [mend])

    def apply(env: Env, out: list[Statement]) -> None:
        wires = as_wires(operands[0](env))
        places = wires.places
        if len(places) > 1:
            _require_distinct([places])
            env[Work.KEY].charge(len(places))
        site = Site(wires.dims, env[Scope.KEY].folder, env, operand_nodes)
        out += build(site, places, [argument(env) for argument in arguments])

    return apply


def compile_measurement(node: Node, source: Source, _taken: set[str]) -> Run:
    _, listed, *operands = node.children
    if listed.children or len(operands) != 2:
        raise QuditError("`measure` takes one operand and no parameters", [MEASURE_FORM])
    (wires, outcomes), span = [compile_expression(operand, source) for operand in operands], node.span(source)
    return lambda env, out: out.append(measurement(env, wires(env), outcomes(env), span))


def _lookup(env: Env, values: Sequence[Any], operands: Sequence[Evaluate], nodes: Sequence[Node]) -> list[Gate]:
    from qudit_dsl.language.circuits.oracles import lookup  # Few programs need it.

    if (len(values), len(operands)) != (1, 2):
        mend = "Write `lookup(f) x, y`, and join wires into one operand with `[a, b]`."
        raise QuditError("`lookup` takes 1 parameter and 2 operands", [mend])
    inputs, outputs = (as_wires(operand(env)) for operand in operands)
    _require_distinct([inputs.places, outputs.places])
    site = Site((outputs if outputs.places else inputs).dims, env[Scope.KEY].folder, env, nodes)
    return lookup(site, values[0], inputs.places, outputs.places)


def _evolve(env: Env, values: Sequence[Any], operands: Sequence[Wires]) -> list[Gate]:
    from qudit_dsl.language.circuits.evolving import evolve  # Few programs need it.

    _require_distinct([wires.places for wires in operands])
    return evolve(values, operands, env[Scope.KEY].folder)


def _applied(name: str, action: Action, wires: Wires) -> list[Gate]:
    """A gate that a rule has matched or worked out."""
    if dims_of(wires.places, wires.dims) != action.dims:
        raise QuditError(f"`{name}` is a gate on other wires", [f"It takes wires of dimensions {list(action.dims)}."])
    _require_distinct([wires.places])
    return [] if action.is_identity else [Gate(action, tuple(wires.places))]


def _starts_with_sign(node: Node) -> bool:
    return next(part for part in node.walk() if not part.children).kind == "SIGN"


def _require_distinct(operands: Sequence[Sequence[int]]) -> None:
    if len(operands) == 1 and (type(only := operands[0]) is range or len(set(only)) == len(only)):
        return
    # Comparing ends first keeps a recursion over slices linear.
    if all(len(places) == 1 or isinstance(places, range) for places in operands):
        ends = sorted(sorted((places[0], places[-1])) for places in operands if places)
        if all(before[1] < after[0] for before, after in pairwise(ends)):
            return
    if len({wire for places in operands for wire in places}) < sum(map(len, operands)):
        raise QuditError("the same wire is given twice", ["The wires of a gate must all differ."])
