"""Numerical synthesis: a unitary as layers of one entangling gate, between one-wire gates that a seeded fit finds.

The number of layers starts from a count of parameters. For example, a general unitary on two qutrits takes six.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, cycle, islice
from typing import TYPE_CHECKING

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.unitaries.algebra import Slot, gate_of, matrix_of, rank, schmidt_weights
from qudit_dsl.thresholds import NEAR, NEGLIGIBLE, PROMISING

if TYPE_CHECKING:
    from qudit_dsl.synthesis.unitaries.levenberg_marquardt import Goal

_MOST_STATES = 27
"""A fit's time grows as the sixth power of this."""

_SMALL = 12
_STARTS = 36
_MARGIN = 1.06
"""On three wires or more, a few layers above the bound halve the time."""
_MOST_LAYERS = 40
"""As a multiple of the bound. A weak entangler needs many."""

Pair = tuple[int, int]
Layer = tuple[int, int, Action, Action]
Fit = tuple[tuple[Layer, ...], tuple[Action, ...]]


@lru_cache(maxsize=4096)
def layers(action: Action, entangler: Action | None = None) -> Fit:
    """The layers in time order, and a last gate for each wire. Both lists are empty if no fit is found.

    A layer (a, b, A, B) is A on wire a, B on wire b, and the entangler on [a, b]. With no entangler, it is A on
    wire a, and then B on wire b if a is 0.
    """
    if not can_fit(action, entangler):
        return (), ()
    from qudit_dsl.synthesis.unitaries.levenberg_marquardt import matrix_goal

    search = Search(action.dims, matrix_goal(matrix_of(action), by_chord=action.width == 2), entangler)
    enough = generic_layers(action.dims, entangler)
    if action.width == 2:
        least, tries = least_layers(action, entangler), 9 if math.prod(action.dims) <= _SMALL else 3
        # A gate that is far from any with a layer fewer has no structure to look for.
        is_special = _schmidt_rank(action) < min(action.dims) ** 2 or least <= 1
        if not is_special and least < enough:
            is_special = bool(search.attempt(enough - 1, 3)) or search.error < PROMISING
        for count in growing(least, enough) if is_special else ():
            # Few layers are quick to try, and have the most false minima.
            if found := search.attempt(count, max(tries, _STARTS // max(1, count))):
                return found
    for count in growing(enough, enough * _MOST_LAYERS + 2 if entangler else enough + 2 + enough // 5):
        if found := search.attempt(count, 2):
            return found
    return (), ()


def can_fit(action: Action, entangler: Action | None = None) -> bool:
    """Whether the gate is small enough, and the entangler can join its wires."""
    return math.prod(action.dims) <= _MOST_STATES and bool(_pairs(action.dims, entangler))


def least_layers(action: Action, entangler: Action | None = None) -> int:
    """No fit has fewer. On two wires, each layer multiplies the operator Schmidt rank by its own at most."""
    if action.width > 2:
        return generic_layers(action.dims, entangler)
    each = max(2, _schmidt_rank(entangler)) if entangler else 2
    least = math.ceil(math.log(_schmidt_rank(action), each) - NEAR)
    if least == 1 and entangler and sorted(entangler.dims) == sorted(action.dims):  # One-wire gates keep the weights.
        return 1 if np.allclose(schmidt_weights(action), schmidt_weights(entangler), rtol=0, atol=NEAR) else 2
    return least


def generic_layers(dims: Dims, entangler: Action | None = None) -> int:
    """How many layers the fit of a unitary with no structure starts from."""
    missing = math.prod(dims) ** 2 - 1 - sum(dim**2 - 1 for dim in dims)
    return layers_for(missing * (_MARGIN if len(dims) > 2 else 1), dims, entangler)


def layers_for(parameters: float, dims: Dims, entangler: Action | None = None) -> int:
    """The fewest layers that bring so many parameters."""
    gains = [_gain(entangler) if entangler else 2 * dims[a] + dims[b] ** 2 - 3 for a, b in _pairs(dims, entangler)]
    return math.ceil(parameters * len(gains) / sum(gains)) if gains else 0


def growing(start: int, stop: int) -> Iterator[int]:
    while start < stop:
        yield start
        start += 1 + start // 20


class Search:
    def __init__(self, dims: Dims, goal: Goal, entangler: Action | None = None) -> None:
        self._dims, self._goal, self._pairs = dims, goal, _pairs(dims, entangler)
        self._fixed = matrix_of(entangler) if entangler else None
        self._may_turn = len(dims) == 2 and (not entangler or dims[0] == dims[1])
        self.error = math.inf
        """The least that any attempt has reached."""

    def attempt(self, count: int, tries: int) -> Fit | None:
        from qudit_dsl.synthesis.unitaries.levenberg_marquardt import Descent

        for seed in range(tries):
            pairs = list(islice(cycle(self._pairs), count))
            if self._may_turn:  # The same way each time, by turns, or the other way.
                pairs = [(b, a) if (False, n % 2, True)[seed % 3] else (a, b) for n, (a, b) in enumerate(pairs)]
            slots = [*self._slots(pairs), *(Slot((wire,)) for wire in range(len(self._dims)))]
            found, error = Descent(self._dims, slots, self._goal).from_seed(seed)
            self.error = min(self.error, error)
            if found:
                gates = iter([gate_of([len(gate)], gate) for gate, slot in zip(found, slots) if slot.fixed is None])
                return tuple([(a, b, next(gates), next(gates)) for a, b in pairs]), tuple(gates)
        return None

    def _slots(self, pairs: Sequence[Pair]) -> Iterator[Slot]:
        for a, b in pairs:
            yield Slot((a,))
            yield from [Slot((b,), a)] if self._fixed is None else [Slot((b,)), Slot((a, b), None, self._fixed)]


def _pairs(dims: Dims, entangler: Action | None) -> list[Pair]:
    """The pairs that the layers visit in turn. Nothing if the entangler cannot join all the wires."""
    size = len(dims)
    pairs = sorted(combinations(range(size), 2), key=lambda pair: (min(gap := pair[1] - pair[0], size - gap), pair))
    pairs = [(b, a) if 2 * (b - a) > size > 2 else (a, b) for a, b in pairs]
    if not entangler:  # A gate has more parameters on the larger wire.
        return [(b, a) if dims[a] > dims[b] else (a, b) for a, b in pairs]
    turned = [(a, b) if (dims[a], dims[b]) == entangler.dims else (b, a) for a, b in pairs]
    fitting = [(a, b) for a, b in turned if (dims[a], dims[b]) == entangler.dims]
    return fitting if len({wire for pair in fitting for wire in pair}) == size and _gain(entangler) else []


@lru_cache(maxsize=64)
def _gain(entangler: Action) -> int:
    """The parameters that a layer brings: those of the one-wire gates that do not pass through it."""
    matrix, (first, second) = matrix_of(entangler), entangler.dims
    local: ComplexArray = np.array(
        [np.kron(unit.reshape(first, -1), np.eye(second)) for unit in np.eye(first**2)]
        + [np.kron(np.eye(first), unit.reshape(second, -1)) for unit in np.eye(second**2)]
    )
    both = np.concatenate([local, matrix @ local @ matrix.conj().T])
    return rank(both.reshape(len(both), -1)) - (len(local) - 1)


@lru_cache(maxsize=64)
def _schmidt_rank(action: Action) -> int:
    return int(np.count_nonzero(schmidt_weights(action) > NEGLIGIBLE))
