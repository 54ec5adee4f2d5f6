"""Which wires are known to hold 0, gate after gate."""

from collections.abc import Iterable
from itertools import count
from typing import Any

from qudit_dsl.circuit.actions import Permutation
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Unitary


class ZeroTracker:
    """Each value that a wire holds gets a number, and undoing a gate brings back the number before it.

    A known level is its own number. Unknown values have negative ones.
    """

    def __init__(self, zeros: Iterable[int]) -> None:
        self.zeros = set(zeros)
        """Those of the starting zeros that hold 0 now."""
        self._watched = frozenset(self.zeros)
        self._numbers = dict.fromkeys(self.zeros, 0)
        self._fresh = count(-1, -1)
        self._before: dict[tuple[int, ...], tuple[Any, tuple[int, ...]]] = {}

    def apply(self, gate: Gate) -> None:
        action, written = gate.action, gate.written
        if isinstance(action, Unitary | Composite):
            if not (isinstance(action, Unitary) and action.is_diagonal):
                self.forget(written)
            return
        now = tuple(map(self._number, written))
        reads = frozenset([(self._number(wire), wire, levels) for wire, levels in gate.controls])
        sources = (gate.wires, tuple(map(self._number, gate.wires[: -len(written)])), reads)
        undo, before = self._before.get(now, (None, ()))
        if undo == (action, sources):
            del self._before[now]
            self._set(written, before)
        elif isinstance(action, Permutation) and now[0] >= 0 and all(read[0] >= 0 for read in reads):
            if all(number in levels for number, _, levels in reads):
                self._set(written, [action.images[now[0]]])
        else:
            self.forget(written)
            self._before[tuple(map(self._number, written))] = ((action.inverse, sources), now)

    def forget(self, wires: Iterable[int]) -> None:
        self._set(wires, self._fresh)

    def _number(self, wire: int) -> int:
        if wire not in self._numbers:
            self._numbers[wire] = next(self._fresh)
        return self._numbers[wire]

    def _set(self, wires: Iterable[int], numbers: Iterable[int]) -> None:
        for wire, number in zip(wires, numbers):
            self._numbers[wire] = number
            if number == 0 and wire in self._watched:
                self.zeros.add(wire)
            else:
                self.zeros.discard(wire)
