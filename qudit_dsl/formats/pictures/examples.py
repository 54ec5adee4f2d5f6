"""A small instance of a rule that shows what it does: the paper's own, where the rule has that."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from qudit_dsl.circuit.actions import function
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.permutations import compose, rotation, swap
from qudit_dsl.circuit.unitaries import Opaque
from qudit_dsl.circuit.wires import Register, registers_of
from qudit_dsl.language.rules.patterns import ANY_GATE, DATA
from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.sweep.instances import Cell, Instance, size_names

# At d = 3 the controls o and e are single levels, so the paper's figures need 5 and 4.
DIMENSIONS = (5, 4, 3, 6, 7, 8, 2)
_SHORT_ENOUGH = 36
_MOST_FOUND = 12
_MOST_SIZES = 100
_MOST_LAYOUTS = 8
_MOST_VALUES = 200
_SHOWN_BETTER = re.compile(r"^len\(|= \[[][]|unitary$|= perm|= a sum")


class Example(NamedTuple):
    values: str
    registers: list[Register]
    left: list[Gate]
    right: list[Gate]


def telling_example(readings: Iterable[Rule], fixed: Mapping[str, int], boxed: Collection[str]) -> Example | None:
    """`readings` are one rule at each d to try. Macros are opened, but for those named in `boxed`."""
    found: list[Example] = []
    readings = list(readings)
    for layout, rule in product(range(_MOST_LAYOUTS), readings):
        if layout and (found or not rule.names_dims):
            break
        examples = (_example(Cell(rule, sizes, _MOST_VALUES, layout), boxed) for sizes in _size_choices(rule, fixed))
        for example in islice(filter(None, examples), _MOST_FOUND // 3):
            if len(example.right) <= _SHORT_ENOUGH:
                return example
            found.append(example)
        if len(found) >= _MOST_FOUND:
            break
    return min(found, key=lambda example: len(example.right), default=None)


def _size_choices(rule: Rule, fixed: Mapping[str, int]) -> Iterator[dict[str, int]]:
    choices = {
        key: [fixed[name]] if name in fixed else _liked_sizes(rule, key) for name, key in size_names(rule).items()
    }
    for ranks in islice(_by_total([len(sizes) for sizes in choices.values()]), _MOST_SIZES):
        yield {key: choices[key][rank] for key, rank in zip(choices, ranks)}


def _by_total(lengths: Sequence[int]) -> list[tuple[int, ...]]:
    """Ways to pick from several lists, those nearest their fronts first."""
    return sorted(islice(product(*map(range, lengths)), 10_000), key=sum)


def _liked_sizes(rule: Rule, name: str) -> Sequence[int]:
    if name in rule.open_sizes:
        return (2, 3, 4, 1, 5, 6, 7, 8)
    if name not in rule.sizes:
        return (0, 1, 2, 3, 4, 5) if rule.sizes else (1, 2, 3, 0, 4, 5)
    pattern = rule.patterns[0]
    operands = [rule.variables[part] for operand in pattern.operands for part in operand]
    if all(operand.declared.size_name != name for operand in operands):
        return (5, 4, 3, 2, 6, 7, 8, 1, 0)
    if pattern.macro:
        return (4, 3, 2, 5, 6, 7, 8, 1, 0)
    has_table = any(variable.kind in ("permutation", "unitary", ANY_GATE) for variable in rule.variables.values())
    return range(1, 9) if has_table else (3, 2, 4, 5, 6, 7, 8, 1)


def _example(cell: Cell, boxed: Collection[str]) -> Example | None:
    dull = None
    for instance in islice(_instances(cell), 20):
        right = flatten(instance.right, keep=lambda macro: macro.name in boxed)
        example = Example(_caption(instance), registers_of(instance.wires), instance.gates, right)
        if right and right != instance.gates:
            return example
        dull = dull or example
    return dull


def _instances(cell: Cell) -> Iterator[Instance]:
    """Plain values first. A rule that wants others gets those that a sweep would draw."""
    drawn = cell.instances()
    first = next(drawn, None)
    if first is None:
        return
    names = [name for name, variable in cell.rule.variables.items() if variable.kind != DATA]
    choices = [_liked_values(cell, name) for name in names]
    for name, declared in cell.rule.wires.items():
        if declared.promise_name in cell.rule.traits:
            names.append(declared.promise_name or "")
            choices.append([((0, 1),) * len(cell.dims_at(name)) if cell.rule.variables[name].is_many else (0, 1)])
    for ranks in islice(_by_total([len(values) for values in choices]), _MOST_VALUES):
        if instance := cell.instance({name: values[rank] for name, values, rank in zip(names, choices, ranks)}):
            yield instance
    yield first
    yield from drawn


def _liked_values(cell: Cell, name: str) -> Sequence[Any]:
    rule, dims = cell.rule, cell.dims_at(name) or (cell.rule.scope.dim,)
    dim = min(dims)
    kind, declared, _ = rule.variables[name]
    size = declared.size({**rule.new_env(), **cell.sizes}) if declared.size else cell.sizes.get(f"len({name})")
    sets = [levels for levels in [(0,), (1, 3), (1, 2), (1,), (0, 1, 2)] if levels[-1] < dim > len(levels)]
    if kind == "level":
        return range(dim) if size is None else [tuple((at + step) % dim for at in range(size)) for step in range(dim)]
    if kind in ("levels", "controls"):
        if size is None:
            return sets
        return [(levels,) * many + ((0,),) * (size - many) for many in sorted({min(1, size), size}) for levels in sets]
    if kind == "number":
        return (1, 2)
    states = math.prod(dims)
    tables = [swap(dim, 0, 1), rotation(dim, 1), swap(dim, dim - 2, dim - 1)]
    if len(dims) > 1:
        tables = [compose(swap(states, 1, dim), swap(states, 1, states - 1))]
    if kind == "permutation":
        return tables
    unknown = [Opaque(dim, name, False)] if len(dims) == 1 else []
    if kind == ANY_GATE:
        return [*unknown, *(function(dims, table) for table in tables)]
    turn = np.eye(states, dtype=np.complex128)
    if not unknown:
        turn[np.ix_([0, dims[-1] + 1], [0, dims[-1] + 1])] = [[0.6, 0.8], [0.8, -0.6]]
    return unknown or [unitary(dims, turn)]


def _caption(instance: Instance) -> str:
    """Less the values that the left side shows better: tables, matrices and lists of controls."""
    values = instance.values.split(", ")
    return ", ".join(value for value in values if len(value) < 30 and not _SHOWN_BETTER.search(value))
