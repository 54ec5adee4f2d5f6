"""What makes a gate or a step well formed. A proof about any other would mean nothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import prod
from typing import Any, cast

import numpy as np

from qudit_dsl.check.kernel.theorems import Refuted
from qudit_dsl.circuit.actions import Action, Exchange, Permuting, Relabel, Shift
from qudit_dsl.circuit.blocks import Block, Composite
from qudit_dsl.circuit.derivation import Step
from qudit_dsl.circuit.evolutions import Evolution, is_hermitian
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import Measurement, Reset, any_classical
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.circuit.wires import Dims, Kind, Wire
from qudit_dsl.errors import counted
from qudit_dsl.thresholds import NEAR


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
    tested = dict(gate.tests)
    if len(tested) < len(gate.tests) or (tested and action.is_relabelling):
        return "its tests on outcomes do not fit it"
    return "it tests the outcome that it writes" if action.outcome in tested else flaw_of_action(action)


@lru_cache(maxsize=256)
def flaw_of_action(action: Action) -> str | None:
    if action.macro:
        return _flaw_of_block(action.as_call) if isinstance(action.macro, Block) else None
    is_sound, flaw = action.row_in(_CONDITIONS) or (lambda _: False, "it is of no known kind")
    return None if is_sound(action) else flaw


def _flaw_of_block(action: Composite) -> str | None:
    if action.sizes != (action.width,):
        return "a block has one operand"
    gates = cast(Block, action.macro).gates
    if any_classical(gates):
        return "a block measures, resets, or tests an outcome"
    return next(filter(None, (flaw_of(gate, action.dims) for gate in set(gates))), None)


def _is_unitary(action: Unitary) -> bool:
    """Proofs cancel a gate against its inverse, and add up errors, without looking at the matrices."""
    matrix, rows = action.matrix, prod(action.dims)
    if matrix.shape != (rows, rows):
        return False
    return bool(np.abs(matrix.conj().T @ matrix - np.eye(rows)).max() <= NEAR)


def _is_bijection(action: Action) -> bool:
    states = prod(action.dims[:64])
    return len(action.images) == states and sorted(action.images) == list(range(states))


def _names_two_states(action: Exchange) -> bool:
    return all(
        len(state) == action.width and all(0 <= level < dim for level, dim in zip(state, action.dims))
        for state in (action.first, action.second)
    )


_NO_PERMUTATION = "it is not a permutation of its basis states"
_CONDITIONS: dict[type[Action], tuple[Callable[[Any], bool], str]] = {
    Permuting: (_is_bijection, _NO_PERMUTATION),
    Relabel: (lambda action: action is Relabel.of(action.dim), _NO_PERMUTATION),
    Exchange: (_names_two_states, _NO_PERMUTATION),
    Shift: (lambda action: action.sign in (1, -1) and action.width == 2, _NO_PERMUTATION),
    Unitary: (_is_unitary, "its matrix is not unitary"),
    Evolution: (lambda a: a.operator.dims == a.dims and is_hermitian(a.operator), "it is not Hermitian"),
    Measurement: (lambda _: True, ""),
    Reset: (lambda _: True, ""),
}
"""What each kind of action must satisfy, and its flaw if it does not."""


@lru_cache(maxsize=256)
def is_set_of_levels(levels: Levels, dim: int) -> bool:
    return len(levels) > 0 and levels == tuple([level for level in range(dim) if level in levels])
