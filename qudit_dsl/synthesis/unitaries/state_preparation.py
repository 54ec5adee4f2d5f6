"""State preparation: gates that take |0…0⟩ to a given state, as a graph state or by the cheapest of three methods.

Those are a numerical fit, one Householder reflection for each branch of the digits, and merging basis states in pairs
(for qubits: Gleinig and Hoefler, "An efficient algorithm for sparse quantum state preparation", 2021). For example,
a sum takes a|00⟩ + b|11⟩ to a|00⟩ + b|10⟩, which one gate merges. The circuit is those two undone.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, swap_levels
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.reflections import mirror_of, reduction
from qudit_dsl.synthesis.unitaries.algebra import gate_of, matrix_of, rank
from qudit_dsl.synthesis.unitaries.graph_states import as_graph_state
from qudit_dsl.synthesis.unitaries.layers import Search, growing, layers_for
from qudit_dsl.synthesis.unitaries.matrix_structure import separated
from qudit_dsl.thresholds import NEGLIGIBLE

_MOST_TO_FIT = 256
_MOST_TO_REDUCE = 60_000

Places = tuple[int, ...]
Move = tuple[Action, int, Places, Places]
"""A one-wire gate, its wire, the wires that it tests, and the level of each."""


@lru_cache(maxsize=256)
def preparation(amplitudes: bytes, dims: Dims) -> tuple[tuple[Action, Places, Places, Places], ...]:
    """The gates that prepare a unit vector, in time order, each with its wires, its controls and their levels."""
    state = np.frombuffer(amplitudes, dtype=np.complex128).reshape(dims)
    return tuple(
        (gate, tuple([wires[wire] for wire in own]), tuple([wires[wire] for wire in tested]), levels)
        for wires, factor in separated(state)
        for gate, own, tested, levels in _steps(factor / np.linalg.norm(factor))
    )


def _steps(state: ComplexArray) -> list[tuple[Action, Places, Places, Places]]:
    if gates := as_graph_state(state):
        return [(gate, wires, (), ()) for gate, wires in gates]
    return [(gate, (target,), tested, levels) for gate, target, tested, levels in _cheapest(state)]


def _cheapest(state: ComplexArray) -> list[Move]:
    # All that is dropped together is negligible.
    state = np.where(np.abs(state) > NEGLIGIBLE / math.sqrt(state.size), state, 0)
    options, filled = [], int(np.count_nonzero(state))
    if state.size > _MOST_TO_REDUCE:
        limits.STATE_SIZE.enforce(filled)
    if state.size > _MOST_TO_REDUCE or filled <= min(state.size // 2, limits.STATE_SIZE.most):
        options.append(_undone(list(_merges(state))))
    if state.size <= _MOST_TO_REDUCE:
        most = _price(options[0]) + state.ndim + 2 if options else None
        if len(moves := list(islice(_reduced(state), most))) != most:
            options.append(_undone(moves))
    best = min(options, key=_price)
    return (_fitted(state, _price(best)) if state.ndim > 1 and state.size <= _MOST_TO_FIT else None) or best


def _price(moves: Sequence[Move]) -> int:
    """How many two-qudit gates the moves take, if each has determinant 1."""
    return sum(max(len(tested), 8 * len(tested) - 12) for _, _, tested, _ in moves)


def _undone(moves: Sequence[Move]) -> list[Move]:
    return [(gate.inverse, *place) for gate, *place in reversed(moves)]  # type: ignore[misc]


def _unphased(amplitude: complex, dim: int, level: int = 0) -> Action:
    return gate_of([dim], matrix_of(swap_levels(dim, 0, level)) * cmath.exp(-1j * cmath.phase(amplitude)))


def _reduced(state: ComplexArray) -> Iterator[Move]:
    """Householder reflections that take the state to |0…0⟩, with one control at most on each gate."""
    left = state.copy()
    for gate, wire, control, level in reduction(left):
        yield gate_of(gate.dims, matrix_of(gate)), wire, (control,) * (control >= 0), (level,) * (control >= 0)
    yield _unphased(left.flat[0], state.shape[0]), 0, (), ()


def _merges(state: ComplexArray) -> Iterator[Move]:
    """Gates that take a sparse state to |0…0⟩.

    Two basis states are made to differ in one wire, and are then merged under controls that no other passes.
    """
    dims, rows, amplitudes = state.shape, np.argwhere(state), state[state != 0]
    while len(rows) > 1:
        last, partner = rows[-1], rows[(rows[:-1] != rows[-1]).sum(axis=1).argmin()].copy()
        pivot, *others = np.flatnonzero(last != partner).tolist()
        for wire in others:
            swap = swap_levels(dims[wire], int(last[wire]), int(partner[wire]))
            yield swap, wire, (pivot,), (int(partner[pivot]),)
            passing = rows[:, pivot] == partner[pivot]
            rows[passing, wire] = np.array(swap.images)[rows[passing, wire]]
        differs = rows != last
        differs[:, pivot] = False
        merged, tested = ~differs.any(axis=1), []
        while differs.any():
            tested.append(wire := int(differs.sum(axis=0).argmax()))
            differs = differs[~differs[:, wire]]
        column = np.zeros(dims[pivot], dtype=np.complex128)
        column[rows[merged, pivot]] = amplitudes[merged]
        turn = mirror_of(column) * cmath.exp(1j * math.pi / dims[pivot])
        yield gate_of([dims[pivot]], turn), pivot, tuple(tested), tuple(last[tested].tolist())
        last[pivot], amplitudes[-1], merged[-1] = 0, turn[0] @ column, False
        rows, amplitudes = rows[~merged], amplitudes[~merged]
    for wire, level in enumerate(rows[0].tolist()):
        yield _unphased(1 if wire else amplitudes[0], dims[wire], level), wire, (), ()


def _fitted(state: ComplexArray, to_beat: int) -> list[Move] | None:
    dims = state.shape
    least = layers_for(2 * state.size - 2 - sum(2 * dim - 2 for dim in dims) + sum(dims) * (len(dims) > 2), dims)
    if len(dims) == 2:  # A layer at most doubles the Schmidt rank.
        least = (rank(state) - 1).bit_length()
    if least >= to_beat:
        return None
    from qudit_dsl.synthesis.unitaries.levenberg_marquardt import state_goal

    search = Search(dims, state_goal(state.ravel()))
    for count in islice(growing(least, to_beat), 5):
        if found := search.attempt(count, 1):
            layers, last = found
            moves: list[Move] = [move for a, b, A, B in layers for move in ((A, a, (), ()), (B, b, (a,), (0,)))]
            return moves + [(gate, wire, (), ()) for wire, gate in enumerate(last)]
    return None
