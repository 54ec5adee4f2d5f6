"""`x[k]: 4 in [0,1]`: a name with its size, its dimensions and its promise."""

from __future__ import annotations

from typing import Any

from qudit_dsl.circuit.wires import Dims, Kind, Levels, Register
from qudit_dsl.errors import QuditError, Source, counted
from qudit_dsl.language import slips
from qudit_dsl.language.expressions import compile_expression, new_name
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.conditions import level_sets
from qudit_dsl.language.values.dimensions import valid_dimension
from qudit_dsl.language.values.kinds import Declared, Env, as_list, as_size, length


def compile_declared(node: Node, source: Source) -> Declared:
    name, *parts = node.children
    written = {part.kind: part.children[0] for part in parts}
    fields: list[Any] = []
    for part in map(written.get, ("size", "dimension", "promise")):
        fields += [part and compile_expression(part, source), part.text if part and part.kind == "NAME" else None]
    if "promise" in written:
        fields[4] = slips.watched_promise(written["promise"], source, fields[4])
    return Declared(new_name(name, source), *fields)


def declared_register(declared: Declared, kind: Kind, env: Env) -> Register:
    size = as_size(declared.size(env)) if declared.size else None
    dims = declared_dims(declared.dim(env) if declared.dim else env["d"], 1 if size is None else size)
    promises = declared_promises(declared.promise(env), dims, kind) if declared.promise else None
    return Register(declared.name, size, dims, kind, promises)


def declared_dims(value: Any, width: int) -> Dims:
    """From one dimension for all the wires, or a list with one for each."""
    if not isinstance(value, tuple | range):
        return (valid_dimension(value),) * width
    if length(value) != width:
        raise QuditError(
            f"this gives {counted(length(value), 'dimension')} to {counted(width, 'wire')}",
            ["Give one number for all, or one a wire, as in `qudit q[3]: [2, 3, 5]`."],
        )
    return tuple(map(valid_dimension, as_list(value)))


def declared_promises(value: Any, dims: Dims, kind: Kind) -> tuple[Levels | None, ...] | None:
    """From one set of levels for all the wires, or one for each. A promise that says nothing is left out."""
    sets = level_sets(value, dims)
    if not all(sets):
        raise QuditError("a wire must start on some level", ["List the levels, as in `in [0,1]`."])
    if kind.starts_at_zero:
        if set(sets) - {(0,)}:
            mend = "Drop the promise, or declare it `borrowed` or `garbage`."
            raise QuditError(f"a `{kind}` wire starts at 0, so it takes no other promise", [mend])
        return None
    promises = tuple([levels if len(levels) < dim else None for levels, dim in zip(sets, dims)])
    return promises if any(promises) else None
