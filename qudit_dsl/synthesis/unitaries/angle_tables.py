"""Sparse decomposition by matching pursuit: a gate on two wires from an entangler with a free angle.

Each must be diagonal in some product basis. Up to phases on each wire, such a gate is a table of angles, and so is
the entangler. With its levels permuted, the entangler gives many tables. The task is then to write one table as a sum
of few others, modulo 2π. For example, a qubit's CZ has the table [[0, 0], [0, π]], which is one XX(π/4).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, islice, permutations, product
from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.native_gates import Called
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.unitaries.algebra import embedded, gate_of, matrix_of, polished, product_basis
from qudit_dsl.thresholds import DISTINCT, NEAR, NEGLIGIBLE, RUN_NOISE

Reals = NDArray[np.float64]
Orders = tuple[tuple[int, ...], tuple[int, ...]]

_SMALL_ANGLE = 0.125
_MOST_ORDERS = 60
_MOST_PIECES = 8


@lru_cache(maxsize=1024)
def by_angles(action: Action, entangler: Action, held: Sequence[Sequence[int]] = ()) -> tuple[Any, ...]:
    """The order in which the entangler takes the wires, steps (A, B, E) on them, and a last gate for each.

    With `held`, it is right only on those levels of each wire.
    """
    if not isinstance(entangler, Called) or sorted(action.dims) != sorted(entangler.dims):
        return ()
    tensor, held = matrix_of(action).reshape(action.dims * 2), list(held or map(range, action.dims))
    order = (0, 1) if action.dims == entangler.dims else (1, 0)
    tensor, held = tensor.transpose(*order, order[0] + 2, order[1] + 2), [list(held[wire]) for wire in order]
    for _ in range(sum(action.dims)):  # With all the levels that those lead to.
        reached = np.nonzero(np.abs(tensor[:, :, held[0]][:, :, :, held[1]]).max(axis=(2, 3)) > NEGLIGIBLE)
        held = [sorted({*levels, *more.tolist()}) for levels, more in zip(held, reached)]
    sizes = tuple(map(len, held))
    inner = tensor[np.ix_(*held, *held)].reshape(math.prod(sizes), -1)
    found, own = product_basis(inner, sizes), _generator(entangler)
    if found is None or own is None:
        return ()
    bases = [embedded(basis, levels, dim) for basis, levels, dim in zip(found[0], held, entangler.dims)]
    orders, tables = _tables(entangler, sizes)
    terms = _as_sum(_crossed(np.angle(found[1])), tables)
    steps, rest, pending = [], found[1], [basis.conj().T for basis in bases]
    for atom, angle in terms or ():
        for gate in _members(entangler, angle):
            turns = _nearest_turns(gate, own[0], orders[atom], pending)
            whole = np.kron(*turns)
            steps.append((*_gates([turn @ before for turn, before in zip(turns, pending)]), gate))
            pending = [turn.conj().T for turn in turns]
            phases = (whole.conj().T @ matrix_of(gate) @ whole).diagonal().reshape(entangler.dims)
            rest = rest / phases[: sizes[0], : sizes[1]]
    first, second = rest[:, 0], rest[0] / rest[0, 0]
    if terms is None or np.abs(np.outer(first, second) - rest).max() > NEGLIGIBLE:
        return ()
    locals_ = [np.diag([*phases, *[1] * (dim - len(phases))]) for phases, dim in zip((first, second), entangler.dims)]
    return (
        order,
        tuple(steps),
        _gates([basis @ local @ before for basis, local, before in zip(bases, locals_, pending)]),
    )


def _nearest_turns(
    gate: Action, bases: Sequence[ComplexArray], orders: Orders, pending: Sequence[ComplexArray]
) -> list[ComplexArray]:
    """Bases that give the gate the same table, chosen so that the gates before it mix few levels, for few pulses."""
    turns = [basis[:, list(levels)] for basis, levels in zip(bases, orders)]
    table = (np.kron(*turns).conj().T @ matrix_of(gate) @ np.kron(*turns)).diagonal()
    for wire, basis in enumerate(bases):
        dim, before = len(basis), pending[wire]
        others = [
            axes[:, list(order)] for axes in (np.eye(dim), basis) for order in islice(permutations(range(dim)), 24)
        ]
        mixing = [np.count_nonzero(np.abs(turn @ before) > np.eye(dim) * 2 + NEAR) for turn in others]
        for turn in [others[place] for place in np.argsort(mixing, kind="stable")]:
            whole = np.kron(*[turn if other == wire else turns[other] for other in (0, 1)])
            if np.abs(matrix_of(gate) @ whole - whole * table).max() <= NEGLIGIBLE / 100:
                turns[wire] = turn
                break
    return turns


def _gates(matrices: Sequence[ComplexArray]) -> tuple[Action, ...]:
    return tuple([gate_of((len(matrix),), polished(matrix)) for matrix in matrices])


def _crossed(angles: Reals) -> Reals:
    """What no phases on single wires can change."""
    return np.ravel(angles[1:, 1:] - angles[:1, 1:] - angles[1:, :1] + angles[0, 0])


@lru_cache(maxsize=16)
def _generator(entangler: Called) -> tuple[list[ComplexArray], Reals] | None:
    """The basis of each wire in which the entangler is diagonal, and its angles there for each unit of its own."""
    small, found = entangler.family.at_angle(entangler, _SMALL_ANGLE), product_basis(entangler.matrix, entangler.dims)
    found = (small and product_basis(small.matrix @ entangler.matrix, entangler.dims)) or found
    if not (small and found):
        return None
    whole = np.kron(*found[0])
    return found[0], np.angle((whole.conj().T @ small.matrix @ whole).diagonal()).reshape(entangler.dims) / _SMALL_ANGLE


@lru_cache(maxsize=64)
def _tables(entangler: Called, sizes: Dims) -> tuple[list[Orders], Reals]:
    """Each different table that the entangler gives on the first levels, and the orders of levels that give it."""
    own = _generator(entangler)
    assert own is not None
    angles, found = np.round(own[1], 11), dict[bytes, tuple[Orders, Reals]]()
    for orders in product(_orders(angles, sizes[0]), _orders(angles.T, sizes[1])):
        table = _crossed(angles[np.ix_(orders[0][: sizes[0]], orders[1][: sizes[1]])])
        if len(nonzero := np.flatnonzero(np.abs(table) > NEAR)):
            found.setdefault((np.round(table / table[nonzero[0]], 6) + 0.0).tobytes(), ((orders[0], orders[1]), table))
    return [orders for orders, _ in found.values()], np.array([table for _, table in found.values()])


def _orders(angles: Reals, size: int) -> list[tuple[int, ...]]:
    """Orders of its rows that differ in their first `size`. For many levels, a seeded choice."""
    random, levels = Random(0), range(len(angles))
    every = (
        permutations(levels) if len(angles) <= 6 else (tuple(random.sample(levels, len(angles))) for _ in range(4000))
    )
    found: dict[bytes, tuple[int, ...]] = {}
    for order in every:
        found.setdefault((angles[list(order[:size])] + 0.0).tobytes(), order)
    first, *others = found.values()
    return [first, *(others if len(others) < _MOST_ORDERS else random.sample(others, _MOST_ORDERS))]


def _wrapped(angles: Any) -> Any:
    return (angles + math.pi) % math.tau - math.pi


def _as_sum(goal: Reals, tables: Reals) -> list[tuple[int, float]] | None:
    """Few of the tables, each with its factor."""
    wrapped = _wrapped(goal + NEAR) - NEAR
    if np.abs(wrapped).max(initial=0) < 2 * NEAR or not len(tables):
        return []
    pivots = np.abs(tables).argmax(axis=1)
    heights = tables[range(len(tables)), pivots]
    for turns in (0, -1, 1, -2, 2, -3, 3):
        factors = (wrapped[pivots] + turns * math.tau) / heights
        errors = np.abs(_wrapped(tables * factors[:, None] - goal)).max(axis=1)
        for atom in np.flatnonzero(errors < NEAR)[:1]:
            return [(int(atom), float(factors[atom]))]
    is_small = len(goal) <= 4 and len(tables) <= 20
    goals = np.array([goal, wrapped, goal % math.tau])
    if is_small:
        goals = wrapped + math.tau * np.array(list(product((0, -1, 1), repeat=len(goal))))
    for chosen in (list(c) for size in (2, 3) for c in combinations(range(len(tables) * is_small), size)):
        solved = np.linalg.lstsq(tables[chosen].T, goals.T, rcond=None)[0]
        for lift in np.flatnonzero(np.abs(solved.T @ tables[chosen] - goals).max(axis=1) < NEAR)[:1]:
            return list(zip(chosen, solved[:, lift].tolist()))
    return min(filter(None, (_pursued(lift, tables) for lift in goals[:3])), key=len, default=None)


def _pursued(goal: Reals, tables: Reals) -> list[tuple[int, float]] | None:
    """Each next table is the one that takes most from what is left."""
    chosen: list[int] = []
    free, left = tables.copy(), goal.copy()
    while np.abs(left).max() > NEAR:
        lengths = np.linalg.norm(free, axis=1)
        gains = np.abs(free @ left) / np.where(lengths > DISTINCT, lengths, np.inf)
        if gains.max() < NEAR / 100:
            return None
        chosen.append(atom := int(gains.argmax()))
        unit = free[atom] / lengths[atom]
        free, left = free - np.outer(free @ unit, unit), left - (left @ unit) * unit
    factors = np.linalg.lstsq(tables[chosen].T, goal, rcond=None)[0].tolist()
    return [(atom, factor) for atom, factor in zip(chosen, factors) if abs(factor) > NEAR]


def _members(entangler: Called, angle: float) -> list[Action]:
    """Gates of the family that add up to this angle. A guard may allow only small ones, or only positive ones."""
    own = _generator(entangler)
    assert own is not None
    table = _crossed(own[1])
    periods = [p for p in (math.pi, math.tau, 2 * math.tau, 4 * math.tau) if np.abs(_wrapped(p * table)).max() < NEAR]
    share = round(angle / math.pi * 5040)
    angle = share * math.pi / 5040 if abs(share * math.pi / 5040 - angle) < RUN_NOISE else angle
    totals = [math.remainder(angle, periods[0]), angle % periods[0]] if periods else [angle]
    for pieces, total in product(range(1, _MOST_PIECES + 1), totals):
        if gate := entangler.family.at_angle(entangler, total / pieces):
            return [gate] * pieces
    return []
