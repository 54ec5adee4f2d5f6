"""What rules need to know of a block: its table, the tests that its gates share, and its factors."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import numpy as np

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Action, Exchange, Permutation, Shift, Table, images_of, is_addition
from qudit_dsl.circuit.blocks import Block, Composite, block_gate, flatten
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims

LARGEST_TABLE = 3**9
Placed = tuple[Action, tuple[int, ...]]
"""An action, and which of the block's wires it is on."""
Factors = Callable[[Action], tuple[Action, ...]]


def gates_of(action: Action) -> list[Gate]:
    """A block's gates on its own wires. Any other action has none."""
    if isinstance(action, Composite) and isinstance(action.macro, Block):
        return flatten([action.call(range(action.width)).opened()])
    return []


def is_worth_a_table(gates: Sequence[Gate], rows: int) -> bool:
    """A table takes about a gate a row, and a gate on its own at least four for each test."""
    return rows <= LARGEST_TABLE and sum(max(4 * gate.width - 7, 1) for gate in gates) > rows


@lru_cache(maxsize=4)
def table_of(action: Action) -> Images:
    """The images of a block that is worth a table, or nothing."""
    gates, dims = gates_of(action), action.dims
    plain = all(isinstance(gate.action, Permutation | Shift | Table | Exchange) for gate in gates)
    if not (gates and plain and is_worth_a_table(gates, math.prod(dims) // max(dims))):
        return ()
    digits = np.indices(dims).reshape(len(dims), -1)
    for inner, wires, controls in gates:
        rows = np.arange(digits.shape[1])
        for wire, levels in controls:
            rows = rows[np.isin(digits[wire, rows], levels)]
        cells = np.ix_(np.array(wires), rows)
        images = np.array(images_of(inner))[np.ravel_multi_index(tuple(digits[cells]), inner.dims)]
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
    return *zip(*tests), _block(gates, (*action.dims, dim), (flag, *rest)), rest


def block_commutator(action: Action, factors: Factors) -> tuple[Action, ...]:
    """If no gate reads what another changes, the factors of each target stand side by side."""
    gates, dims = gates_of(action), action.dims
    by_target: defaultdict[tuple[int, ...], list[Gate]] = defaultdict(list)
    for gate in gates:
        by_target[gate.written].append(gate)
    written = [wire for target in by_target for wire in target]
    read = {wire for gate in gates for wire in gate.touched if wire not in gate.written}
    if not gates or len(set(written)) < len(written) or not read.isdisjoint(written):
        return ()
    pairs = [_target_factors(each, factors) for each in by_target.values()]
    if not all(pairs):
        return ()
    return tuple(_block([gate for pair in pairs for gate in pair[side]], dims, range(len(dims))) for side in (0, 1))


def _target_factors(gates: Sequence[Gate], factors: Factors) -> Sequence[Sequence[Gate]]:
    action, wires, _ = gates[0]
    dim, plain = action.dim, not any(gate.controls for gate in gates)
    if plain and all(isinstance(gate.action, Permutation) for gate in gates):
        action = Permutation(dim, reduce(permutations.compose, [images_of(gate.action) for gate in gates]))
        return [[Gate(factor, wires)] for factor in factors(action)]
    if dim % 2 and all(is_addition(gate.action) for gate in gates):
        # Halve, add f, double, subtract f: that adds f.
        halve = Permutation(dim, tuple([level * (dim + 1) // 2 % dim for level in range(dim)]))
        return [Gate(halve, gates[0].written)], gates
    return [[Gate(factor, wires)] for factor in factors(action)] if plain and len(gates) == 1 else ()


def block_layers(action: Action, factors: Factors) -> tuple[Placed, ...]:
    """A block as commutators and the gates that fit into none."""
    gates, dims = gates_of(action), action.dims
    if not gates or block_commutator(action, factors):
        return ()
    layers: list[list[Gate]] = [[]]
    written: set[int] = set()
    read: set[int] = set()
    for gate in gates:
        if not (written.isdisjoint(gate.touched) and read.isdisjoint(gate.written)):
            layers.append([])
            written, read = set(), set()
        layers[-1].append(gate)
        written.update(gate.written)
        read.update(gate.touched)
    pieces = [piece for layer in layers for piece in _pieces(layer, factors)]
    if len(pieces) == len(gates):
        return ()
    return tuple([block_gate(piece, (), dims)[:2] for piece in pieces])


def _pieces(layer: Sequence[Gate], factors: Factors) -> list[list[Gate]]:
    """Two odd permutations of single wires are an even one together."""
    even, odd, others = list[Gate](), list[Gate](), list[Gate]()
    for gate in layer:
        if _target_factors([gate], factors):
            even.append(gate)
        else:
            (odd if isinstance(gate.action, Permutation) and not gate.controls else others).append(gate)
    for first, second in zip(odd[::2], odd[1::2]):
        size, dims = second.action.dim, first.action.dims + second.action.dims
        images = tuple([high * size + low for high in images_of(first.action) for low in images_of(second.action)])
        if permutations.parity(images):
            others += [first, second]
        else:
            even.append(Gate(Table(dims, images), first.wires + second.wires))
    return [even][: len(even)] + [[gate] for gate in others + odd[len(odd) // 2 * 2 :]]


def _block(gates: Sequence[Gate], dims: Dims, wires: Sequence[int]) -> Action:
    places = {wire: place for place, wire in enumerate(wires)}
    block = Block(tuple([gate.moved(places) for gate in gates]))
    return Composite(tuple([dims[wire] for wire in wires]), block, (), (len(wires),), False)
