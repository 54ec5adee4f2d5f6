"""Value numbering, as compilers do it: each value that a wire takes gets a number, and the levels that it may be.

After `X(+a) c; X(-a) c`, wire `c` has its first number again, so it is given back. A circuit's output is a sum over
paths of basis states. Only what is true along every path is stated here, so it is true of the sum.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import lru_cache
from itertools import count

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.linear_form import gates_of, linear_form, meaning_of
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.wires import Wire

_BYTES_A_FACT = 500
_BYTES_A_WIRE = 100

Tests = frozenset[tuple[int, Levels]]
"""Controls, each with the number of the value that it tests in place of a wire."""


class Values:
    """Along every path of basis states, wires with equal numbers hold equal levels, which are among `held`.

    A number that is not negative is that very level. A permutation's results are a function of the values that it
    reads, so the same gate on the same numbers gives the same numbers, and its inverse gives the earlier ones back.
    """

    def __init__(self, wires: Sequence[Wire], effort: Effort) -> None:
        self._effort = effort
        self._fresh = count(-1, -1)
        self._levels: dict[int, Levels] = {}
        self._results: dict[Hashable, tuple[int, ...]] = {}
        self._size = 0
        self._outcomes: dict[str, int] = {}
        self._functions: dict[int, tuple[int, Levels]] = {}
        """Of some values: an outcome's value that fixes this one, and its level for each that the outcome may hold."""
        self.numbers = [self._new(wire.levels) for wire in wires]

    def held(self, wire: int) -> Levels:
        """The levels that the wire may hold now."""
        return self._among(self.numbers[wire])

    def outcome_held(self, name: str) -> Levels:
        return self._among(self._outcomes.get(name, 0))

    def _among(self, number: int) -> Levels:
        return self._levels[number] if number < 0 else (number,)

    def learn(self, wire: int, levels: Levels) -> None:
        """It has been shown in another way that the wire holds one of these levels."""
        self.numbers[wire] = self._new(levels)

    def open_tests(self, gate: Gate) -> Tests | None:
        """The controls and tests on outcomes that may pass or fail. None if one is sure to fail."""
        tests, read = [], [(self.numbers[wire], levels) for wire, levels in gate.controls]
        for number, levels in read + [(self._outcomes.get(name, 0), levels) for name, levels in gate.tests]:
            may_pass, may_fail = _outcomes(self._among(number), levels)
            if not may_pass:
                return None
            if may_fail:
                tests.append((number, levels))
        return frozenset(tests)

    def apply(self, gate: Gate) -> None:
        self._effort.tick()
        action, wires, _, _ = gate
        if action.is_diagonal or (tests := self.open_tests(gate)) is None:
            return
        if action.collapses:
            self._collapse(action, wires[0], bool(tests))
            return
        if not (action.permutes or action.macro):
            for wire, levels in zip(wires, _reached(action, tuple(map(self.held, wires)), bool(tests))):
                self.learn(wire, levels)
            return
        if action.macro and not meaning_of(action, self._effort).is_permutation:
            self._apply_inside(gate)
            return
        if gate.tests and action.permutes_levels and self._correct(action, wires[0], tests):
            return
        numbers = self.numbers
        before = tuple([numbers[wire] for wire in wires])
        if (known := self._results.get((action, tests, before))) is not None:
            for wire, number in zip(wires, known):
                numbers[wire] = number
            return
        self._permute(gate, bool(tests))
        after = self._results[action, tests, before] = tuple([numbers[wire] for wire in wires])
        self._results[action.inverse, tests, after] = before
        self._size += _BYTES_A_FACT + _BYTES_A_WIRE * gate.width
        if self._size > self._effort.bytes // 2:  # To forget is always safe.
            self._results, self._size = {}, 0

    def _correct(self, action: Action, wire: int, tests: Tests) -> bool:
        """Follow a gate that tests only the outcome which fixes its wire's level, if this is one.

        The new level is then fixed by that outcome too. So `measure c into m; X(-m) c` is seen to leave 0.
        """
        number = self.numbers[wire]
        source, levels = self._functions.get(number) or (number, self.held(wire))
        if {tested for tested, _ in tests} != {source}:
            return False
        runs = [all(value in passing for _, passing in tests) for value in self._among(source)]
        levels = tuple([action.images[level] if is_run else level for level, is_run in zip(levels, runs)])
        self.numbers[wire] = source if levels == self._among(source) else self._new(tuple(sorted(set(levels))))
        if self.numbers[wire] < 0:
            self._functions[self.numbers[wire]] = source, levels
        return True

    def _collapse(self, action: Action, wire: int, may_skip: bool) -> None:
        """A measurement copies a level, and a reset leaves 0. So it is along every path of their meaning."""
        if action.outcome is None:
            self.learn(wire, tuple(sorted({0, *self.held(wire)})) if may_skip else (0,))
        elif may_skip:
            levels = tuple(sorted({*self.outcome_held(action.outcome), *self.held(wire)}))
            self._outcomes[action.outcome] = self._new(levels)
        else:
            self._outcomes[action.outcome] = self.numbers[wire]

    def _permute(self, gate: Gate, may_skip: bool) -> None:
        action, wires, _, _ = gate
        held = tuple(map(self.held, wires))
        if action.macro:
            if tuple(map(len, held)) != action.dims:
                self._apply_inside(gate)
                return
            for place in meaning_of(action, self._effort).written:
                self.learn(wires[place], held[place])  # Some other value, which may also be any level.
        elif not (action.permutes_levels and set(held[0]).isdisjoint(action.moved)):
            for wire, levels in zip(gate.written[::-1], _reached(action, held, may_skip)[::-1]):
                self.learn(wire, levels)

    def _apply_inside(self, gate: Gate) -> None:
        for inner in gates_of(linear_form([gate.unconditional], self._effort)):
            self.apply(inner.under(gate.tests))

    def _new(self, levels: Levels) -> int:
        if len(levels) == 1:
            return levels[0]
        number = next(self._fresh)
        self._levels[number] = levels
        return number


@lru_cache(maxsize=4096)
def _outcomes(held: Levels, passing: Levels) -> tuple[bool, bool]:
    return any(level in passing for level in held), any(level not in passing for level in held)


@lru_cache(maxsize=4096)
def _reached(action: Action, held: tuple[Levels, ...], may_skip: bool) -> list[Levels]:
    """For each of the action's wires, the levels that it may hold afterwards."""
    if tuple(map(len, held)) == action.dims:
        return [tuple(range(dim)) for dim in action.dims]
    return [tuple(sorted(end.union(levels) if may_skip else end)) for end, levels in zip(action.reached(held), held)]
