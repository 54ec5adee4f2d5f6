"""`parameter t, gamma[2]`: real numbers that stay open, unless a setting gives them values."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.circuit.binding import bound, bound_gate
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError, Source, counted
from qudit_dsl.language.expressions import compile_expression, new_name
from qudit_dsl.language.syntax.mistakes import nearest
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.arithmetic import as_real, is_number
from qudit_dsl.language.values.kinds import Env, as_list, as_size, describe, length

PARAMETER = "parameter"
"""Like the prelude's gates, it gives way to a macro of the same name."""


def declared_by(node: Node, macros: Container[str]) -> Sequence[Node]:
    """The items that a statement declares as parameters, if it does."""
    if node.kind != "application" or node.children[0].text != PARAMETER or PARAMETER in macros:
        return ()
    return node.children[2:]


def name_of(item: Node) -> str:
    return (item.children[0] if item.kind == "item" else item).text


def open_value(item: Node, source: Source, env: Env) -> OpenAngle | tuple[OpenAngle, ...]:
    head, *size = item.children if item.kind == "item" else [item]
    if head.kind != "NAME" or any(node.kind == "slice" for node in size):
        raise QuditError("`parameter` takes names, each perhaps with a size", ["Write `parameter t, gamma[2]`."])
    name = new_name(head, source)
    if not size:
        return OpenAngle.named(name)
    limits.PARAMETERS.enforce(count := as_size(compile_expression(size[0], source)(env)))
    return tuple([OpenAngle.named(f"{name}[{index}]") for index in range(count)])


@collector_paused()
def with_values(program: Program, given: Mapping[str, Any]) -> Program:
    """With some of its parameters filled in. A flat program only has each of its different gates made anew."""
    sizes, values = program.parameters, dict[str, float]()
    for name, value in given.items():
        if name not in sizes:
            mend = nearest(name, sizes) or f"Its open parameters are: {', '.join(sizes) or 'none'}."
            raise QuditError(f"the circuit has no open parameter `{name}`", [mend])
        value = given_value(name, sizes[name], value)
        named = {name: value} if sizes[name] is None else {f"{name}[{n}]": each for n, each in enumerate(value)}
        values |= {key: as_real(each) for key, each in named.items()}
    result: Program
    if isinstance(program, FlatProgram):
        forms = tuple([bound_gate(form, values) for form in program.flat.forms])
        result = FlatProgram(program.dim, program.registers, replace(program.flat, forms=forms))
    else:
        result = Program(program.dim, program.registers, bound(program.statements, values), program.spans)
    result.declarations, result.rules = program.declarations, program.rules
    result.aside = program.aside._replace(parameters=tuple([p for p in program.aside.parameters if p not in values]))
    return result


def given_value(name: str, size: int | None, value: Any) -> Any:
    """The value of a parameter, or of a list of them, if it is real and has that size."""
    if size is None and is_number(value):
        as_real(value)
        return value
    if size is not None and isinstance(value, tuple | range) and length(value) == size:
        return tuple([given_value(f"{name}[{index}]", None, each) for index, each in enumerate(as_list(value))])
    wanted = "a real number" if size is None else f"a list of {counted(size, 'real number')}"
    given = f"a list of {length(value)}" if isinstance(value, tuple | range) else describe(value)
    example = 0.3 if size is None else [0.3] * size if size < 5 else "[0.3, …]"
    raise QuditError(f"the parameter `{name}` takes {wanted}, but this is {given}", [f"Write `{name}={example}`."])
