"""A gate as a commutator: A, B, inverse A, inverse B, in time order."""

from functools import lru_cache

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Action, Permutation, Table, function
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.synthesis import blocks, factors
from qudit_dsl.synthesis.unitaries.diagonals import diagonal_commutator


@lru_cache(maxsize=1024)
def commutator(action: Action) -> tuple[Action, ...]:
    """A and B, on the same wires, or nothing if none are known."""
    if isinstance(action, Permutation | Table) and not permutations.parity(action.images):
        return tuple(function(action.dims, images) for images in factors.commutator(action.images))
    if isinstance(action, Unitary) and action.width == 1 and action.is_diagonal:
        return diagonal_commutator(action)
    return blocks.block_commutator(action, commutator)


def block_layers(action: Action) -> tuple[blocks.Placed, ...]:
    return blocks.block_layers(action, commutator)
