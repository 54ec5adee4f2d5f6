"""A cheap controlled gate with given eigenvalues. Where a general gate stands on each side, no more is needed."""

from __future__ import annotations

import math

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.unitaries.algebra import Slot, diagonal_gate, eigenvectors, gate_of
from qudit_dsl.thresholds import DISTINCT

_MOST_STATES = 81
_SPARE = 1.5
"""Parameters for each eigenvalue."""

Round = tuple[tuple[Action, ...], tuple[tuple[Action, tuple[int, ...]], ...]]
"""Links, each on a wire if the one before is 0. Then gates with their wires, which the control reaches."""


def rounds_for(values: ComplexArray, dims: Dims) -> tuple[tuple[Round, ...], ComplexArray, ComplexArray]:
    """Rounds, and unitaries V and A. They are A where the control fails, and else A·V·diag(values)·V†."""
    identity = np.eye(len(values), dtype=np.complex128)
    count = max(2, math.ceil(_SPARE * len(values) / sum(dim**2 - 1 for dim in dims)))
    gaps = np.abs(values[:, None] - values) + identity.real
    # Repeated eigenvalues are a sign of structure, which the diagonal's own rules can use.
    if len(dims) > 1 and 4 < len(values) <= _MOST_STATES and gaps.min() > DISTINCT:
        for seed in range(4):
            if found := _fitted(values, dims, count + seed // 2, seed):
                return found
    return (((), ((diagonal_gate(values.reshape(dims)), tuple(range(len(dims)))),)),), identity, identity


def _fitted(
    values: ComplexArray, dims: Dims, count: int, seed: int
) -> tuple[tuple[Round, ...], ComplexArray, ComplexArray] | None:
    from qudit_dsl.synthesis.unitaries.levenberg_marquardt import Descent, matched, spectrum_goal

    random, wires = np.random.default_rng(seed), range(len(dims))
    links = [
        [np.linalg.qr(random.normal(size=(dim, dim, 2)) @ [1, 1j])[0] for dim in dims[1:]] for _ in range(1, count)
    ]
    between = [[Slot((wire + 1,), wire, link) for wire, link in enumerate(row)] for row in [[], *links]]
    slots = [slot for row in between for slot in row + [Slot((wire,)) for wire in wires]]
    idle = Descent.product(dims, [slot for row in between for slot in row])
    slots.append(Slot(tuple(wires), None, idle.conj().T))
    found, _ = Descent(dims, slots, spectrum_goal(values)).from_seed(seed)
    if not found:
        return None
    reached, basis = eigenvectors(Descent.product(dims, [s._replace(fixed=gate) for s, gate in zip(slots, found)]))
    gates = iter([gate_of([len(gate)], gate) for gate in found[:-1]])
    rounds = [(tuple([next(gates) for _ in row]), tuple([(next(gates), (wire,)) for wire in wires])) for row in between]
    return tuple(rounds), basis[:, matched(reached, values)], idle
