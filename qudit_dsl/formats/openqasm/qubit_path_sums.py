"""Qubit gates as a sum over paths, which shows what a wide definition does without its matrix.

Each qubit holds a polynomial modulo 2 in the inputs and in path variables, and each path has a phase that is a real
polynomial in them. A Hadamard gate brings a new variable. One that no qubit holds any more is summed out, where its
phase allows, by one of two identities (Amy, arXiv:1805.06908):

    Σ_y (−1)^(y·(z + g)) = 2 if z = g, and else 0        Σ_y i^y · (−1)^(y·g) = (1 + i) · (−i)^g

If none is left, the gates take each input to one output with one phase. Angles are in half turns.

An angle that is nearly what a step needs is taken to be so. All that is dropped in this way is added up.
"""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.thresholds import LAST_DIGIT, NEGLIGIBLE

Bits = frozenset[int]
"""A sum modulo 2 of products of variables. A product has a binary digit for each, so 0 is the constant 1."""

_NEAR = 20 * NEGLIGIBLE
"""Qiskit writes an angle below 1e-12 as 0, and a phase here may be the sum of several such."""
_MOST_TERMS = 256
_ONE = frozenset([0])
_FOURIER = np.array([[1, 1], [1, -1]]) / math.sqrt(2)


class _TooLong(Exception):
    pass


def summed(gates: Sequence[Gate], width: int) -> tuple[list[Bits], dict[int, float], float] | None:
    """What each qubit ends with, the phase of each product of inputs, and the error. None if a variable is left."""
    paths = _Paths(width)
    try:
        for gate in gates:
            for action, wires, controls, _ in without_sum(gate):
                if len(wires) > 1:
                    return None
                paths.apply(action, wires[0], controls)
        for wire in range(width):
            paths.value(wire, False)
    except _TooLong:
        return None
    if paths.variables:
        return None
    phases = {term: angle for term, angle in paths.phases[0].items() if not _is_even(angle)}
    paths.drop([angle for angle in paths.phases[0].values() if _is_even(angle)], 2)
    return paths.values, phases, paths.error


def _is_even(angle: float) -> bool:
    return abs(math.remainder(angle, 2)) <= _NEAR


def _times(first: Bits, second: Bits) -> Bits:
    terms: set[int] = set()
    for own in first:
        for other in second:
            terms ^= {own | other}
    if len(terms) > _MOST_TERMS:
        raise _TooLong
    return frozenset(terms)


@lru_cache(maxsize=256)
def _steps(action: Action, is_controlled: bool) -> tuple[list[tuple[bool, float, float]], float]:
    """Diagonals that make it: whether each stands between Hadamard gates, and its two angles. Then the error."""
    matrix = action.matrix
    views = [matrix, _FOURIER @ matrix @ _FOURIER]
    is_turned = bool(abs(views[1][0, 1]) < abs(matrix[0, 1]))
    if abs((seen := views[is_turned])[0, 1]) < LAST_DIGIT:
        return [(is_turned, _angle(seen[0, 0]), _angle(seen[1, 1]))], abs(seen[0, 1])
    if is_controlled:
        raise _TooLong
    (a, b), (c, _) = matrix
    turn = math.atan2(abs(c), abs(a))
    first, last = _angle(1j * b) - _angle(a), _angle(1j * c) - _angle(a)
    middle = _angle(a) - turn / math.pi, _angle(a) + turn / math.pi
    return [(False, 0, first), (True, *middle), (False, 0, last)], 0.0


def _angle(number: complex) -> float:
    return cmath.phase(number) / math.pi


class _Paths:
    def __init__(self, width: int) -> None:
        self.values = [frozenset([1 << wire]) for wire in range(width)]
        self._is_turned = [False] * width
        """Whether a Hadamard gate waits on the qubit, after its value."""
        self._inputs = (1 << width) - 1
        self.variables = 0
        self.phases: defaultdict[int, defaultdict[int, float]] = defaultdict(lambda: defaultdict(float))
        """By the path variables in a product, and then its inputs."""
        self.error = 0.0
        """In radians."""

    def drop(self, angles: Iterable[float], unit: float) -> None:
        """Each is taken for the nearest multiple of the unit."""
        self.error += math.pi * sum([abs(math.remainder(angle, unit)) for angle in angles])

    def apply(self, action: Action, target: int, controls: Sequence[Control]) -> None:
        matrix = action.matrix
        if not controls and (gap := np.abs(matrix - _FOURIER).max()) < LAST_DIGIT:
            self.error += 2 * gap
            self._is_turned[target] ^= True
            return
        for wire, _ in controls:
            self.value(wire, False)
        steps, error = _steps(action, bool(controls))
        self.error += error
        for is_turned, low, high in steps:
            flips = is_turned and _is_even(high - low - 1)
            value = self.value(target, is_turned and not flips)
            tests = [self.values[wire] ^ (frozenset() if level else _ONE) for wire, (level,) in controls]
            passes = reduce(_times, tests, _ONE)
            self._add(passes, low)
            if flips:
                self.drop([high - low], 1)
                self.values[target] = value ^ passes
            else:
                self._add(_times(passes, value), high - low)
            if flips and self.variables:
                self._reduce()

    def value(self, wire: int, is_turned: bool) -> Bits:
        """In the basis that is asked for."""
        if self._is_turned[wire] != is_turned:
            self._is_turned[wire] = is_turned
            taken = self._inputs | self.variables
            new = ~taken & (taken + 1)
            if new >> 4 * len(self.values):
                raise _TooLong
            self.variables |= new
            for term in self.values[wire]:
                self._add_term(term | new, 1)
            self.values[wire] = frozenset([new])
            self._reduce()
        return self.values[wire]

    def _add_term(self, term: int, angle: float) -> None:
        terms = self.phases[term & ~self._inputs]
        terms[term & self._inputs] = math.remainder(terms[term & self._inputs] + angle, 2)

    def _add(self, value: Bits, angle: float) -> None:
        """The angle where the value is 1. As real numbers, a ⊕ b is a + b − 2ab."""
        real: defaultdict[int, float] = defaultdict(float)
        for term in value if angle else ():
            for other, factor in list(real.items()):
                real[other | term] -= 2 * factor
            real[term] += angle
            real = defaultdict(float, {key: factor for key, factor in real.items() if math.remainder(factor, 2)})
            if len(real) > 16 * _MOST_TERMS:
                raise _TooLong
        for term, factor in real.items():
            self._add_term(term, factor)

    def _reduce(self) -> None:
        while True:
            held = reduce(int.__or__, [term for value in self.values for term in value], 0)
            free = self.variables & ~held
            if not any(self._sum_out(1 << place) for place in range(free.bit_length()) if free >> place & 1):
                return

    def _terms_with(self, variable: int) -> dict[int, float]:
        """Each without that variable."""
        keys = [key for key in self.phases if key & variable]
        return {(key ^ variable) | own: a for key in keys for own, a in self.phases[key].items() if not _is_even(a)}

    def _forget(self, variable: int, unit: float) -> None:
        """Its terms have been dealt with as multiples of the unit, or as they are if that is 2."""
        self.variables ^= variable
        for key in [key for key in self.phases if key & variable]:
            angles = self.phases.pop(key).values()
            self.drop(filter(_is_even, angles) if unit == 2 else angles, unit)

    def _sum_out(self, variable: int) -> bool:
        terms = self._terms_with(variable)
        alone = terms.pop(0, 0)
        if not (_is_even(4 * alone) and all(_is_even(angle - 1) for angle in terms.values())):
            return False
        rest = frozenset(terms)
        if not _is_even(2 * alone):
            self._forget(variable, 0.5)
            self._add_term(0, (quarter := math.copysign(0.5, alone)) / 2)
            self._add(rest, -quarter)
            return True
        lone = [z for z in rest if z & self.variables and z.bit_count() == 1 and sum(bool(z & m) for m in rest) == 1]
        if not lone:
            return False
        self._forget(variable, 1)
        solved = max(lone)
        value = rest ^ {solved} ^ (frozenset() if _is_even(alone) else _ONE)
        terms = self._terms_with(solved)
        self._forget(solved, 2)
        for term, angle in terms.items():
            self._add(_times(frozenset([term]), value), angle)
        for wire, old in enumerate(self.values):
            if own := frozenset([term ^ solved for term in old if term & solved]):
                self.values[wire] = frozenset([term for term in old if not term & solved]) ^ _times(own, value)
        return True
