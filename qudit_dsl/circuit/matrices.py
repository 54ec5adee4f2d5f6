"""Gates applied to dense matrices and state vectors. The first wire is the most significant.

No gate here may have a test on outcomes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from qudit_dsl.circuit.blocks import inlined
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.operators import ComplexArray
from qudit_dsl.circuit.wires import Dims


@lru_cache(maxsize=1024)
def rows_of(wires: tuple[int, ...], dims: Dims, controls: tuple[Control, ...] = ()) -> Any:
    """Row v lists the basis states in which the controls pass and the wires hold v."""
    rows, passing = np.zeros((), np.intp), dict(controls)
    for wire in (*wires, *(wire for wire in range(len(dims)) if wire not in wires)):
        rows = np.add.outer(rows, np.multiply(passing.get(wire, range(dims[wire])), math.prod(dims[wire + 1 :])))
    return rows.reshape(math.prod([dims[wire] for wire in wires]), -1)


def turned(columns: ComplexArray, factor: ComplexArray, wires: Sequence[int], dims: Dims) -> ComplexArray:
    """The factor, on these wires, times the columns."""
    return _turn(columns.copy(), factor, rows_of(tuple(wires), dims, ()))


def applied(gates: Iterable[Gate], columns: ComplexArray, dims: Dims) -> ComplexArray:
    """The columns after the gates, each of which is a call or has a matrix. They are changed in place."""
    for gate in gates:
        if gate.action.macro:
            applied(inlined(gate), columns, dims)
        else:
            _turn(columns, gate.action.matrix, rows_of(gate.wires, dims, gate.controls))
    return columns


def _turn(columns: ComplexArray, factor: ComplexArray, rows: Any) -> ComplexArray:
    before = columns[rows]
    columns[rows] = (factor @ before.reshape(len(factor), -1)).reshape(before.shape)
    return columns


def product_of(gates: Iterable[Gate], dims: Dims) -> ComplexArray:
    """The matrix of these gates in turn."""
    return applied(gates, np.eye(math.prod(dims), dtype=np.complex128), dims)


def placed(factor: ComplexArray, wires: Sequence[int], dims: Dims, controls: tuple[Control, ...] = ()) -> ComplexArray:
    """The matrix on all wires, of a factor on these that acts where the controls pass."""
    rows, matrix = rows_of(tuple(wires), dims, controls), np.eye(math.prod(dims), dtype=np.complex128)
    matrix[rows[:, None], rows[None]] = factor[..., None]
    return matrix


def dense(gate: Gate, dims: Sequence[int]) -> ComplexArray:
    """The matrix on `gate.touched`, controls included."""
    form, own = form_of(gate, dims)
    return placed(form.action.matrix, form.wires, own, form.controls)


def form_of(gate: Gate, dims: Sequence[int]) -> tuple[Gate, Dims]:
    """The gate on wires 0, 1, 2, …, and their dimensions: a key for what is worked out once for each."""
    wires = gate.touched
    return gate.moved({wire: place for place, wire in enumerate(wires)}), tuple([dims[wire] for wire in wires])
