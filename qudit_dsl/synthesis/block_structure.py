"""What rules need to know of a block: its table, and the tests that its gates share."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from qudit_dsl.circuit.actions import Action, swap_wires
from qudit_dsl.circuit.blocks import Block, definition_of
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.grouping import as_block
from qudit_dsl.circuit.native_gates import controlled_clock, is_controlled_clock
from qudit_dsl.circuit.permutations import Images

LARGEST_TABLE = 3**9


def gates_of(action: Action) -> list[Gate]:
    """A block's gates on its own wires. Any other action has none."""
    return definition_of(action) if isinstance(action.macro, Block) else []


def is_worth_a_table(gates: Sequence[Gate], rows: int) -> bool:
    """A table takes about a gate a row, and a gate on its own at least four for each test."""
    return rows <= LARGEST_TABLE and sum(max(4 * gate.width - 7, 1) for gate in gates) > rows


@lru_cache(maxsize=4)
def table_of(action: Action) -> Images:
    """The images of a block that is worth a table, or nothing."""
    gates, dims = gates_of(action), action.dims
    plain = all(gate.action.permutes for gate in gates)
    if not (gates and plain and (len(dims) == 2 or is_worth_a_table(gates, math.prod(dims) // max(dims)))):
        return ()
    digits = np.indices(dims).reshape(len(dims), -1)
    for inner, wires, controls, _ in gates:
        rows = np.arange(digits.shape[1])
        for wire, levels in controls:
            rows = rows[np.isin(digits[wire, rows], levels)]
        cells = np.ix_(np.array(wires), rows)
        images = np.array(inner.images)[np.ravel_multi_index(tuple(digits[cells]), inner.dims)]
        digits[cells] = np.unravel_index(images, inner.dims)
    return tuple(np.ravel(np.ravel_multi_index(tuple(digits), dims)).tolist())


@lru_cache(maxsize=4)
def shared_tests(action: Action, dim: int) -> tuple[object, ...]:
    """For a block in which several gates share tests, and the others leave those wires alone.

    It gives the tested wires, their levels, and the block as it is when a first wire of `dim` levels holds 0 in
    place of those tests, with its other wires.
    """
    gates = gates_of(action)
    users: defaultdict[int, list[int]] = defaultdict(list)
    holders: defaultdict[Control, list[int]] = defaultdict(list)
    for place, gate in enumerate(gates):
        for wire in gate.touched:
            users[wire].append(place)
        for control in gate.controls:
            holders[control].append(place)
    classes: defaultdict[tuple[int, ...], list[Control]] = defaultdict(list)
    for control, places in holders.items():
        if places == users[control[0]]:
            classes[tuple(places)].append(control)
    members, tests = max(classes.items(), key=lambda item: (len(item[0]) - 1) * (len(item[1]) - 1), default=((), []))
    if min(len(members), len(tests)) < 2:
        return ()
    flag, shared = action.width, set(tests)
    for place in members:
        own = [control for control in gates[place].controls if control not in shared]
        gates[place] = gates[place]._replace(controls=((flag, (0,)), *own))
    rest = tuple(sorted(users.keys() - dict(tests).keys()))
    return *zip(*tests), as_block(gates, (*action.dims, dim), (flag, *rest)), rest


def ends_in_swap(action: Action) -> bool:
    return any(gate.action is swap_wires(action.dim) and not gate.controls for gate in gates_of(action)[-1:])


def clock_before_swap(action: Action) -> tuple[int, Action] | tuple[()]:
    match gates_of(action):
        case [Gate(first, _, ()), _] if ends_in_swap(action) and is_controlled_clock(first):
            return (1 if first is controlled_clock(first.dim) else -1), first
    return ()
