"""A gate's shape: the gate up to a renaming of its wires, with what is known of those wires."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any
from weakref import WeakValueDictionary

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.wires import Dims

Test = tuple[Levels, int, Levels]
"""A control without its wire: the levels that pass, the dimension, and the levels that it may hold, or () for all."""

_test = itemgetter(0)
_LIVE: WeakValueDictionary[Any, Shape] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Shape:
    """Equal shapes are one object. Get one from `shape_with`."""

    action: Action
    tests: tuple[Test, ...]
    starts: tuple[Levels, ...]
    """The levels that each of the action's wires may hold. Empty unless a rule could ask."""

    @cached_property
    def gate(self) -> Gate:
        """On wires 0, 1, 2, …"""
        first = self.action.width
        return Gate(self.action, tuple(range(first)), tuple(enumerate([test[0] for test in self.tests], first)))

    @cached_property
    def dims(self) -> Dims:
        return self.action.dims + tuple([test[1] for test in self.tests])

    @cached_property
    def width(self) -> int:
        return self.action.width + len(self.tests)

    @cached_property
    def held(self) -> dict[int, Levels]:
        """The wires that have spare levels, and the levels that they may hold."""
        controls = {wire: test[2] for wire, test in enumerate(self.tests, self.action.width) if test[2]}
        return {wire: levels for wire, levels in enumerate(self.starts) if levels} | controls


def shape_with(action: Action, tests: tuple[Test, ...], starts: tuple[Levels, ...] = ()) -> Shape:
    key = (action, tests, starts if any(starts) else ())
    return _LIVE.get(key) or _LIVE.setdefault(key, Shape(*key))


def shape_of(
    gate: Gate, dims: Sequence[int], held: Callable[[int], Levels] | None = None, starts: tuple[Levels, ...] = ()
) -> tuple[Shape, tuple[int, ...]]:
    """The shape, which has its controls sorted, and where its wire 0, 1, 2, … stands in the gate.

    It is of the gate without its tests on outcomes, which go onto each gate of the expansion afterwards.
    """
    action, wires, controls, _ = gate
    if len(controls) < 2:
        only = tuple([(levels, dims[wire], held(wire) if held else ()) for wire, levels in controls])
        return shape_with(action, only, starts), gate.touched
    if held:
        rows = [((levels, dims[wire], held(wire)), wire) for wire, levels in controls]
    else:
        rows = [((levels, dims[wire], ()), wire) for wire, levels in controls]
    tests, places = zip(*sorted(rows, key=_test))
    return shape_with(action, tests, starts), wires + places
