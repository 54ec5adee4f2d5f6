"""Group commutator decomposition: a gate or a block as A, B, inverse A, inverse B, in time order.

With A under one control and B under another, the four cancel unless both pass, so two controls need no ancilla.
For example, X(0,1), X(1,2), X(0,1), X(1,2) is a 3-cycle of a qutrit's levels. Every even permutation is such a
commutator (Ore, "Some remarks on commutators", 1951).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, reduce

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Action, Permutation, Table, function
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import as_block, block_gate
from qudit_dsl.synthesis import factors
from qudit_dsl.synthesis.block_structure import gates_of

Placed = tuple[Action, tuple[int, ...]]
"""An action, and which of the block's wires it is on."""


@lru_cache(maxsize=1024)
def commutator(action: Action) -> tuple[Action, ...]:
    """A and B, on the same wires, or nothing if none are known."""
    if action.is_listed and not permutations.parity(action.images):
        return tuple(function(action.dims, images) for images in factors.commutator(action.images))
    if action.has_amplitudes and action.width == 1 and action.is_diagonal:
        from qudit_dsl.synthesis.unitaries.diagonals import diagonal_commutator  # Kept off the start-up path.

        return diagonal_commutator(action)
    return _block_commutator(action)


def _block_commutator(action: Action) -> tuple[Action, ...]:
    """If no gate reads what another changes, the factors of each target stand side by side."""
    gates, dims = gates_of(action), action.dims
    by_target: defaultdict[tuple[int, ...], list[Gate]] = defaultdict(list)
    for gate in gates:
        by_target[gate.written].append(gate)
    written = [wire for target in by_target for wire in target]
    read = {wire for gate in gates for wire in gate.touched if wire not in gate.written}
    if not gates or len(set(written)) < len(written) or not read.isdisjoint(written):
        return ()
    pairs = [_target_factors(each) for each in by_target.values()]
    if not all(pairs):
        return ()
    return tuple(as_block([gate for pair in pairs for gate in pair[side]], dims, range(len(dims))) for side in (0, 1))


def _target_factors(gates: Sequence[Gate]) -> Sequence[Sequence[Gate]]:
    action, wires, _, _ = gates[0]
    dim, plain = action.dim, not any(gate.controls for gate in gates)
    if plain and all(gate.action.permutes_levels for gate in gates):
        action = Permutation(dim, reduce(permutations.compose, [gate.action.images for gate in gates]))
        return [[Gate(factor, wires)] for factor in commutator(action)]
    if dim % 2 and all(gate.action.addend is not None for gate in gates):
        # Halve, add f, double, subtract f: that adds f.
        halve = Permutation(dim, tuple([level * (dim + 1) // 2 % dim for level in range(dim)]))
        return [Gate(halve, gates[0].written)], gates
    return [[Gate(factor, wires)] for factor in commutator(action)] if plain and len(gates) == 1 else ()


def block_layers(action: Action) -> tuple[Placed, ...]:
    """A block as commutators and the gates that fit into none."""
    gates, dims = gates_of(action), action.dims
    if not gates or _block_commutator(action):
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
    pieces = [piece for layer in layers for piece in _pieces(layer)]
    if len(pieces) == len(gates):
        return ()
    return tuple([block_gate(piece, (), dims)[:2] for piece in pieces])


def _pieces(layer: Sequence[Gate]) -> list[list[Gate]]:
    """Two odd permutations of single wires are an even one together."""
    even, odd, others = list[Gate](), list[Gate](), list[Gate]()
    for gate in layer:
        if _target_factors([gate]):
            even.append(gate)
        else:
            (odd if gate.action.permutes_levels and not gate.controls else others).append(gate)
    for first, second in zip(odd[::2], odd[1::2]):
        size, dims = second.action.dim, first.action.dims + second.action.dims
        images = tuple([high * size + low for high in first.action.images for low in second.action.images])
        if permutations.parity(images):
            others += [first, second]
        else:
            even.append(Gate(Table(dims, images), first.wires + second.wires))
    return [even][: len(even)] + [[gate] for gate in others + odd[len(odd) // 2 * 2 :]]
