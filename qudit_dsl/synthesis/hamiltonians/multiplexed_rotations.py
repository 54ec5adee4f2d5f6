"""Uniformly controlled rotations: gates on one wire that share an eigenbasis, under tests on a few others.

In that basis they are one diagonal. For example, a rotation about X by a if c == 0 and by b if c == 1 is a diagonal on
both wires between Hadamard gates. For qubits, see Möttönen and others, arXiv:quant-ph/0407010.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import Angle, OpenAngle, slopes_of
from qudit_dsl.circuit.blocks import Block, definition_of
from qudit_dsl.circuit.operators import normal_form, packed
from qudit_dsl.synthesis.hamiltonians.commuting_terms import common_basis
from qudit_dsl.synthesis.unitaries.algebra import gate_of, is_negligible
from qudit_dsl.synthesis.unitaries.phases import Phases


@lru_cache(maxsize=4096)
def _axis(action: Action) -> Any:
    """For a unitary on one wire, a matrix with its eigenvectors."""
    inner = [gate.action for gate in definition_of(action)] if action.width == 1 else []
    if len(inner) != 1 or not (only := inner[0]).has_amplitudes:
        return None
    return only.operator.matrix if only.operator else only.matrix


def share_an_axis(first: Action, second: Action) -> bool:
    ours, theirs = _axis(first), _axis(second)
    return ours is not None and theirs is not None and is_negligible(ours @ theirs - theirs @ ours)


@lru_cache(maxsize=64)
def rotation_table(action: Action) -> tuple[Action, Action, tuple[int, ...]] | tuple[()]:
    """For a block: V, a diagonal D, and the block's wires with the target last. It is inverse V, D, V there."""
    if not isinstance(action.macro, Block):
        return ()
    listed = action.macro.gates
    if math.prod(action.dims) > limits.MATRIX_SIZE.most or len({gate.wires for gate in listed}) != 1:
        return ()
    axes = [axis for gate in listed if (axis := _axis(gate.action)) is not None]
    basis = common_basis(tuple(dict.fromkeys(normal_form(packed(axis))[1] for axis in axes))) if axes else None
    if len(axes) < len(listed) or basis is None:
        return ()
    [target] = listed[0].wires
    order = (*(wire for wire in range(action.width) if wire != target), target)
    dims = tuple([action.dims[wire] for wire in order])
    tables: dict[Angle, Any] = {}
    for inner, _, controls, _ in definition_of(action):
        values = np.diag(basis.conj().T @ _axis(inner) @ basis)
        scale, angles = (inner.angle, -values.real) if inner.operator else (1.0, np.angle(values))
        if len(slopes := slopes_of(scale)) == 1:  # Multiples of one parameter are one table.
            [(name, slope)] = slopes.items()
            scale, angles = OpenAngle.named(name) if name else 1.0, slope * angles
        where = np.ix_(*[dict(controls).get(wire, range(action.dims[wire])) for wire in order])
        tables.setdefault(scale, np.zeros(dims))[where] += angles
    phases = Phases(tuple(tables), np.array([*tables.values()]))
    diagonal = phases.gate(phases.angles)
    return gate_of(dims[-1:], basis), diagonal, order
