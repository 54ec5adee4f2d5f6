"""Value numbering: which levels each wire may hold, gate after gate.

With `clean c`, after `X(+a) c` wire c holds a new value. `X(-a) c` finds a unchanged, so c has its old value back: 0.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import count
from typing import Any

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.blocks import inlined
from qudit_dsl.circuit.gates import Gate, Levels

_UNSEEN = -1


class Tracker:
    """Each value that a wire holds gets a number, and a gate's inverse brings back the number before it.

    A known level is its own number. Unknown values have negative ones, and some have a set of levels.
    """

    def __init__(self, starts: Mapping[int, Levels]) -> None:
        self.zeros = {wire for wire, levels in starts.items() if levels == (0,)}
        """Those that started at 0 or were reset, and hold 0 now."""
        self._watched = set(self.zeros)
        self._measured: Counter[str] = Counter()
        self._fresh = count(_UNSEEN - 1, -1)
        self._sets: dict[int, Levels] = {}
        self._numbers = {wire: self._new(levels) for wire, levels in starts.items()}
        self._known = set(starts)
        """The wires that cannot hold every level."""
        self._before: dict[tuple[int, ...], tuple[Any, tuple[int, ...]]] = {}

    def held(self, wire: int) -> Levels:
        """The levels that the wire may hold, or () for all."""
        number = self._numbers.get(wire, _UNSEEN)
        return (number,) if number >= 0 else self._sets.get(number, ())

    def knows_any(self, wires: Iterable[int]) -> bool:
        return not self._known.isdisjoint(wires)

    def apply(self, gate: Gate) -> None:
        action, wires, controls, tests = gate
        if action.outcome is not None:
            self._measured[action.outcome] += 1
        elif action.collapses and (not tests or self.held(wires[0]) != (0,)):
            self._watched.update(wires)
            self._set(wires, [self._new(() if tests else (0,))])
        if action.is_diagonal or action.collapses:
            return
        reads: set[Any] = {(name, self._measured[name], levels) for name, levels in tests}
        for wire, levels in controls:
            held = self.held(wire)
            passing = sum(level in levels for level in held) if held else 0
            if held and not passing:
                return
            if not held or passing < len(held):
                reads.add((self._number(wire), levels))
        if action.macro:
            if self.knows_any(wires) or not self._watched.isdisjoint(wires):  # It may be giving a clean wire back.
                for inner in inlined(gate):
                    self.apply(inner)
            else:
                self.forget(wires)
            return
        before = tuple(map(self.held, wires))
        if action.has_amplitudes:
            self._set(wires, map(self._new, _reached(action, before, bool(reads))))
        else:
            self._permute(gate, before, frozenset(reads))

    def forget(self, wires: Collection[int]) -> None:
        self._numbers.update(zip(wires, self._fresh))
        self.zeros.difference_update(wires)
        self._known.difference_update(wires)

    def _permute(self, gate: Gate, before: tuple[Levels, ...], reads: frozenset[Any]) -> None:
        action, written = gate.action, gate.written
        if action.permutes_levels and before[0] and all(action.images[v] == v for v in before[0]):
            return
        now = tuple(map(self._number, written))
        sources = (gate.wires, tuple(map(self._number, gate.wires[: -len(written)])), reads)
        undo, earlier = self._before.get(now, (None, ()))
        if undo == (action, sources):
            del self._before[now]
            self._set(written, earlier)
            return
        after = tuple(map(self._new, _reached(action, before, bool(reads))[-len(written) :]))
        self._set(written, after)
        if min(after) < 0:
            self._before[after] = ((action.inverse, sources), now)

    def _new(self, levels: Levels) -> int:
        if len(levels) == 1:
            return levels[0]
        number = next(self._fresh)
        if levels:
            self._sets[number] = levels
        return number

    def _number(self, wire: int) -> int:
        if wire not in self._numbers:
            self._numbers[wire] = next(self._fresh)
        return self._numbers[wire]

    def _set(self, wires: Iterable[int], numbers: Iterable[int]) -> None:
        for wire, number in zip(wires, numbers):
            self._numbers[wire] = number
            (self._known.add if number >= 0 or number in self._sets else self._known.discard)(wire)
            if number == 0 and wire in self._watched:
                self.zeros.add(wire)
            else:
                self.zeros.discard(wire)


@lru_cache(maxsize=4096)
def _reached(action: Action, before: tuple[Levels, ...], may_skip: bool) -> Sequence[Levels]:
    """What the action's wires may hold after it."""
    if not any(before):
        return [()] * action.width
    starts = [levels or range(dim) for levels, dim in zip(before, action.dims)]
    ends = action.reached(tuple(map(tuple, starts)))
    if may_skip:
        ends = [levels.union(start) for levels, start in zip(ends, starts)]
    return [tuple(sorted(levels)) if len(levels) < dim else () for levels, dim in zip(ends, action.dims)]
