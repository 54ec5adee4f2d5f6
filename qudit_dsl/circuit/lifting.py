"""A circuit moved into wires with more levels, which its gates leave alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import (
    Action,
    Exchange,
    Permutation,
    Relabel,
    Table,
    add_constant,
    function,
    states_within,
)
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import Measurement, Reset
from qudit_dsl.circuit.operators import Operator, Term, unpacked
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import NINTHS, Matrix, Named, Phase
from qudit_dsl.circuit.wires import Dims, Register


def lifted(program: Program, levels: int) -> Program:
    """Each wire of fewer levels gets this many, and the promise that it starts on its own."""
    if min(program.dims, default=levels) >= levels:
        return program
    action_of = cache(lambda action: _lifted_action(action, tuple(max(dim, levels) for dim in action.dims)))

    @cache
    def gates_of(gate: Gate) -> list[Gate]:
        if min(gate.action.dims) >= levels:
            return [gate]
        return [part._replace(action=action_of(part.action)) for part in without_sum(gate)]

    def spans() -> Any:
        for statement, span in zip(program.statements, program.spans()):
            yield from repeat(span, sum(len(gates_of(gate)) for gate in flatten([statement])))

    registers = [_lifted_register(register, levels) for register in program.registers]
    gates = [part for gate in program.gates for part in gates_of(gate)]
    dim = max(program.dim, levels)
    outcomes = [_lifted_register(register, levels) for register in program.aside.outcomes]
    aside = program.aside._replace(outcomes=tuple([register._replace(promises=None) for register in outcomes]))
    return Program(dim, registers, gates, spans, program.declarations, program.rules, aside)


def lifted_gates(gate: Gate, dims: Dims) -> list[Gate]:
    """On wires that may have more levels than its action."""
    if all(dims[wire] == dim for wire, dim in zip(gate.wires, gate.action.dims)):
        return [gate]
    return [
        part._replace(action=_lifted_action(part.action, tuple([dims[wire] for wire in part.wires])))
        for part in without_sum(gate)
    ]


def _lifted_register(register: Register, levels: int) -> Register:
    promises = tuple(
        promise or (tuple(range(dim)) if dim < levels and not register.kind.starts_at_zero else None)
        for dim, promise in zip(register.dims, register.promises or repeat(None))
    )
    dims = tuple(max(dim, levels) for dim in register.dims)
    return register._replace(dims=dims, promises=promises if any(promises) else None)


def without_sum(gate: Gate) -> list[Gate]:
    """A sum as one controlled gate for each amount that it adds."""
    action, wires, controls, tests = gate
    if not (action.sources and action.addend):
        return [gate]
    sources, dim = action.dims
    addend, passing = action.addend, {step: tuple(range(step, sources, dim)) for step in range(1, min(sources, dim))}
    return [
        Gate(add_constant(dim, addend * step), wires[1:], ((wires[0], levels), *controls), tests)
        for step, levels in passing.items()
    ]


def _lifted_action(action: Action, dims: Dims) -> Action:
    if dims == action.dims:
        return action
    if (row := action.row_in(_LIFTED)) is None:
        raise TypeError(action)
    return row(action, dims)


def _lifted_evolution(action: Evolution, dims: Dims) -> Action:
    terms = [
        Term.of(c, [(w, np.pad(unpacked(f), (0, dims[w] - action.dims[w]))) for w, f in own])
        for c, own in action.operator.terms
    ]
    return Evolution(dims, Operator(dims, tuple(terms)), action.angle)


def _lifted_images(action: Action, dims: Dims) -> Action:
    limits.TABLE_SIZE.enforce(math.prod(dims))
    places, wider = states_within(action.dims, dims), list(range(math.prod(dims)))
    for place, image in zip(places, action.images):
        wider[place] = places[image]
    return function(dims, tuple(wider))


def _lifted_named(action: Named, dims: Dims) -> Action:
    import sympy

    if (action.dim, action.name) == (2, "Z"):
        return Phase(dims[0], 1, sympy.pi)
    return _lifted_matrix(action, _exact_rows(action.inverse if action.inverted else action), dims)


def _lifted_matrix(action: Named | Matrix, exact: Any, dims: Dims) -> Matrix:
    """`exact` has the rows as they were written, before any `inverse`."""
    if action.inverted:
        return _lifted_matrix(action.inverse, exact, dims).inverse
    size = math.prod(dims)
    limits.MATRIX_SIZE.enforce(size)
    places = states_within(action.dims, dims)

    def embedded(entries: Any, kind: type) -> Any:
        matrix: Any = np.eye(size, dtype=kind)
        matrix[np.ix_(places, places)] = np.array(entries, dtype=kind)
        return matrix

    rows = exact and tuple(map(tuple, embedded(exact, object).tolist()))
    # Rounded from the exact entries where there are any, as reading its text back would.
    matrix = embedded(exact or action.matrix, np.complex128) + 0.0
    return Matrix(dims, matrix.tobytes(), rows, False)


_LIFTED: dict[type[Action], Callable[[Any, Dims], Action]] = {
    Permutation: _lifted_images,
    Table: _lifted_images,
    Relabel: lambda action, dims: Relabel.of(dims[0]),
    Exchange: lambda action, dims: Exchange(dims, action.first, action.second),
    Named: _lifted_named,
    Phase: lambda action, dims: Phase(dims[0], action.level, action.angle),
    Matrix: lambda action, dims: _lifted_matrix(action, action.exact, dims),
    Evolution: _lifted_evolution,
    Measurement: lambda action, dims: Measurement(dims[0], action.outcome),
    Reset: lambda action, dims: Reset(dims[0]),
}


def _exact_rows(action: Named) -> list[list[Any]]:
    import sympy

    levels = range(action.dim)

    @cache
    def root(power: int, order: int, scale: int = 1) -> Any:
        value = sympy.exp(2 * sympy.pi * sympy.I * power / order) / sympy.sqrt(scale)
        return int(value) if value.is_Integer else value

    if action.name == "H":
        return [[root(row * column % action.dim, action.dim, action.dim) for column in levels] for row in levels]
    powers, order = (levels, action.dim) if action.name == "Z" else (NINTHS[action.name], 9)
    return [[root(powers[row], order) if row == column else 0 for column in levels] for row in levels]
