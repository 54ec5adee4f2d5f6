"""A gate's shape: the gate up to a renaming of its wires."""

from functools import lru_cache
from operator import itemgetter

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Gate, Levels

_LEVELS = itemgetter(1)


def shape_of(gate: Gate) -> Gate:
    """The same gate on wires 0, 1, 2, …, with its controls sorted by their levels."""
    return _shape(gate.action, *sorted(map(_LEVELS, gate.controls)))


def places_of(gate: Gate) -> tuple[int, ...]:
    """Where wire 0, 1, 2, … of the shape stands in the gate."""
    return gate.wires + tuple([wire for wire, _ in sorted(gate.controls, key=_LEVELS)])


@lru_cache(maxsize=4096)
def _shape(action: Action, *levels: Levels) -> Gate:
    return Gate(action, tuple(range(action.width)), tuple(enumerate(levels, action.width)))
