"""What makes a gate or a step well formed. A proof about any other would mean nothing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import prod

import numpy as np

from qudit_dsl.check.kernel.theorems import Refuted
from qudit_dsl.circuit.actions import Action, Exchange, Permutation, Relabel, Shift, Table
from qudit_dsl.circuit.blocks import Block, Composite
from qudit_dsl.circuit.derivation import Step
from qudit_dsl.circuit.evolutions import Evolution, is_hermitian
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import Classical, Conditioned, Measurement, Reset, any_classical
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.circuit.wires import Dims, Kind, Wire
from qudit_dsl.errors import counted

_NEARLY_UNITARY = 1e-9


def are_distinct_wires(wires: Sequence[int], width: int) -> bool:
    return len(set(wires)) == len(wires) > 0 and min(wires) >= 0 and max(wires) < width


def dims_text(dims: Sequence[int]) -> str:
    return f"d = {', '.join(map(str, sorted(set(dims))))}"


def wires_of_step(step: Step, dims: Dims) -> list[Wire]:
    """The wires on which the step makes its claim."""
    promises = dict(step.promises)
    if (
        len(dims) != step.width
        or len(promises) != len(step.promises)
        or not all(0 <= wire < len(dims) and is_set_of_levels(levels, dims[wire]) for wire, levels in step.promises)
    ):
        raise Refuted(
            f"the dimensions or promises of rule `{step.rule}` do not fit its {counted(step.width, 'wire')}",
            span=step.span,
        )
    names = [*step.names, *(f"w[{wire}]" for wire in range(len(step.names), step.width))]
    kinds = [Kind.DATA] * step.gate.width + [*step.ancillas]
    return list(map(Wire, names, dims, kinds, map(promises.get, range(len(dims)))))


def check_gate(gate: Gate, dims: Sequence[int]) -> None:
    if flaw := flaw_of(gate, dims):
        raise Refuted(f"a gate is not well formed: {flaw}")


def flaw_of(gate: Gate, dims: Sequence[int]) -> str | None:
    """`dims` has the dimension of each wire of the circuit."""
    action = gate.action
    if not are_distinct_wires(gate.touched, len(dims)) or not len(gate.wires) == action.width > 0:
        return "it repeats a wire, or does not fit its wires"
    if action.dims != (own := tuple([dims[wire] for wire in gate.wires])):
        return f"it is for {dims_text(action.dims)}, on wires with {dims_text(own)}"
    for wire, levels in gate.controls:
        if not (len(levels) < dims[wire] and is_set_of_levels(levels, dims[wire])):
            return "a control does not list some of its wire's levels in rising order"
    return flaw_of_action(action)


@lru_cache(maxsize=256)
def flaw_of_action(action: Action) -> str | None:
    if isinstance(action, Conditioned):
        inner, tests = action.action, dict(action.tests)
        if isinstance(inner, Conditioned | Relabel) or inner.dims != action.dims or len(tests) != len(action.tests):
            return "its tests on outcomes do not fit it"
        is_own = isinstance(inner, Measurement) and inner.outcome in tests
        return "it tests the outcome that it writes" if is_own else flaw_of_action(inner)
    if isinstance(action, Classical):
        return None if isinstance(action, Measurement | Reset) else "it is of no known kind"
    if isinstance(action, Composite) and isinstance(action.macro, Block):
        if action.sizes != (action.width,):
            return "a block has one operand"
        if any_classical(action.macro.gates):
            return "a block measures, resets, or tests an outcome"
        return next(filter(None, (flaw_of(gate, action.dims) for gate in set(action.macro.gates))), None)
    if isinstance(action, Evolution):
        return None if action.operator.dims == action.dims and is_hermitian(action.operator) else "it is not Hermitian"
    if isinstance(action, Unitary):
        return None if _is_unitary(action) else "its matrix is not unitary"
    return None if _is_reversible(action) else "it is not a permutation of its basis states"


def _is_unitary(action: Unitary) -> bool:
    """Proofs cancel a gate against its inverse, and add up errors, without looking at the matrices."""
    matrix, rows = action.matrix, prod(action.dims)
    if matrix.shape != (rows, rows):
        return False
    return bool(np.abs(matrix.conj().T @ matrix - np.eye(rows)).max() <= _NEARLY_UNITARY)


def _is_reversible(action: Action) -> bool:
    if isinstance(action, Relabel):
        return action is Relabel.of(action.dim)
    if isinstance(action, Permutation | Table):
        states = prod(action.dims[:64])
        return len(action.images) == states and sorted(action.images) == list(range(states))
    if isinstance(action, Exchange):
        return all(
            len(state) == action.width and all(0 <= level < dim for level, dim in zip(state, action.dims))
            for state in (action.first, action.second)
        )
    return not isinstance(action, Shift) or (action.sign in (1, -1) and action.width == 2)


@lru_cache(maxsize=256)
def is_set_of_levels(levels: Levels, dim: int) -> bool:
    return len(levels) > 0 and levels == tuple([level for level in range(dim) if level in levels])
