"""Path sums (Amy, arXiv:1805.06908), compared term by term, for circuits that differ only in diagonal and affine gates.

In `T a; X(+a) b` and in `X(+a) b; T a`, the T reads the same form a, so the two are equal.

Along a path of basis states, each wire holds an affine form in some variables: the inputs, what each gate with
amplitudes puts out, and results of permutations that are not affine. Equal forms are equal levels on every path. A
variable is named by the gate and the forms that it comes from, in the same way on both sides.

Let both sides have the same gates with amplitudes, on the same forms, and end with the same forms. Then they have the
same paths, with the same amplitudes but for the diagonals. So they are equal if the diagonals that read each form
multiply to the same on both.

In floating point, the error on one form is the effect of one diagonal gate near the identity, so the errors add up.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from qudit_dsl.check.extensions.subspaces import on_reached_levels
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Theorem
from qudit_dsl.circuit.actions import Action, swap_wires
from qudit_dsl.circuit.cliffords import exact_turns, slope_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import NINTHS, Named

_LONGEST_FORM = 1024
"""Longer ones would make the time quadratic in the gates."""


class _Form(NamedTuple):
    """Modulo the dimension of its wire: a constant, and each variable with its coefficient."""

    terms: frozenset[tuple[int, int]]
    constant: int = 0


class _Reading(NamedTuple):
    """A diagonal that acts where the tests pass, on wires that hold the forms. Its level is `scale` times the first
    form, plus `shift`, if it has one wire."""

    tests: frozenset[Hashable]
    forms: tuple[tuple[_Form, int], ...]
    scale: int
    shift: int
    action: Action


def by_path_sums(claim: Claim, effort: Effort) -> Theorem | None:
    equal = decide_by_phases(*on_reached_levels(claim, effort), effort)
    return equal and Theorem(claim, equal)


def decide_by_phases(left: Sequence[Gate], right: Sequence[Gate], dims: Sequence[int], effort: Effort) -> Equal | None:
    """None shows nothing."""
    paths, uses, ends = _Paths(dims), dict[_Reading, int](), []
    for side, sign in ((left, 1), (right, -1)):
        paths.restart()
        for gate in side:
            effort.tick(10)
            if _is_phase(gate):
                reading = paths.reading(gate)
                if (undone := _Reading(*reading[:-1], gate.action.inverse)) in uses:
                    uses[undone] -= sign
                else:
                    uses[reading] = uses.get(reading, 0) + sign
                continue
            paths.apply(gate)
            if len(paths.forms[gate.wires[-1]].terms) > _LONGEST_FORM:
                return None
        ends.append((paths.forms, paths.mixers))
    if ends[0] != ends[1]:
        return None
    return _balance({reading: times for reading, times in uses.items() if times}, effort)


def _is_phase(gate: Gate) -> bool:
    return gate.action.is_explicit and gate.action.is_diagonal


def _balance(uses: dict[_Reading, int], effort: Effort) -> Equal | None:
    """Angles are in turns, and stay fractions while they are exact."""
    tables: dict[Hashable, list[Fraction | float]] = {}
    error = 0.0
    for (tests, forms, scale, shift, action), times in uses.items():
        turns = list(_turns(action))
        table = tables.setdefault((tests, forms), [Fraction(0)] * len(turns))
        for value in range(len(table)):
            table[value] += times * turns[(scale * value + shift) % len(turns)]
        if not action.standard_name and action.phase_level is None:
            error += abs(times) * float(abs(abs(action.matrix.diagonal()) - 1).max())
    common: list[Fraction | float] = []
    for key, table in tables.items():
        if isinstance(key, tuple) and not key[0]:  # With no test, a constant is a global phase.
            common.append(table[0])
            table[:] = [turn - common[-1] for turn in table]
    rests = [*tables.values(), [sum(common, Fraction(0))]]
    if all(isinstance(turn, Fraction) for table in rests for turn in table):
        return None if any(turn % 1 for table in rests for turn in table) else Equal(Method.PATH_SUM)
    error += sum(2 * cmath.pi * max(abs(math.remainder(turn, 1)) for turn in table) for table in rests)
    return Equal(Method.PATH_SUM | Method.FLOATS, error) if error <= effort.tolerance else None


def _turns(action: Action) -> Iterator[Fraction | float]:
    for level in range(math.prod(action.dims)):
        if isinstance(action, Named):
            turn = Fraction(level, action.dim) if action.name == "Z" else Fraction(NINTHS[action.name][level], 9)
            yield -turn if action.inverted else turn
        elif (exact := exact_turns(action)) is not None:
            yield exact * (level == action.phase_level)
        else:
            yield cmath.phase(action.matrix[level, level]) / (2 * cmath.pi)


class _Paths:
    def __init__(self, dims: Sequence[int]) -> None:
        self._dims, self._fresh = dims, count()
        self._inputs = [self._variable() for _ in dims]
        self._results: dict[Hashable, tuple[_Form, ...]] = {}

    def restart(self) -> None:
        self.forms = list(self._inputs)
        self.mixers: dict[Hashable, int] = {}
        """How often each gate with amplitudes has met the same forms."""

    def _variable(self) -> _Form:
        return _Form(frozenset([(next(self._fresh), 1)]))

    def _named(self, name: Hashable, count: int) -> tuple[_Form, ...]:
        """New variables, unless the name has some."""
        return self._results.get(name) or self._results.setdefault(
            name, tuple([self._variable() for _ in range(count)])
        )

    def _tests(self, gate: Gate) -> frozenset[Hashable]:
        """Each as the values of a plain form on which it passes."""
        tests = []
        for wire, levels in gate.controls:
            (form, dim), scale, shift = self._plain(wire)
            tests.append((form, dim, frozenset([v for v in range(dim) if (scale * v + shift) % dim in levels])))
        return frozenset(tests)

    def _plain(self, wire: int) -> tuple[tuple[_Form, int], int, int]:
        """The wire holds a unit times this form, and a constant. Its multiples get the same form, where they can."""
        (terms, shift), dim = self.forms[wire], self._dims[wire]
        scale = next((factor for _, factor in sorted(terms) if math.gcd(factor, dim) == 1), 1) if dim > 2 else 1
        return (_Form(terms) if scale == 1 else _combined(dim, (pow(scale, -1, dim), _Form(terms))), dim), scale, shift

    def reading(self, gate: Gate) -> _Reading:
        forms, scale, shift = [(self.forms[wire], self._dims[wire]) for wire in gate.wires], 1, 0
        if len(forms) == 1:
            forms[0], scale, shift = self._plain(gate.wires[0])
        return _Reading(self._tests(gate), tuple(forms), scale, shift, gate.action)

    def apply(self, gate: Gate) -> None:
        action, wires, controls, _ = gate
        forms, dim, target = self.forms, action.dim, wires[-1]
        if not action.permutes:
            key = action, self._tests(gate), tuple([forms[wire] for wire in wires])
            self.mixers[key] = times = self.mixers.get(key, 0) + 1
            for wire, form in zip(wires, self._named((key, times), len(wires))):
                forms[wire] = form
        elif action.addend is not None:
            forms[target] = _combined(dim, (1, forms[target]), (action.addend, self._amount(gate)))
        elif not controls and (slope := slope_of(action)):
            forms[target] = _combined(dim, (slope, forms[target]), (action.images[0], _ONE))
        elif not controls and action.dims == (dim, dim) and action is swap_wires(dim):
            forms[wires[0]], forms[target] = forms[target], forms[wires[0]]
        else:  # The results are a function of what it reads, and its inverse gives the earlier values back.
            tests, before = self._tests(gate), tuple([forms[wire] for wire in wires])
            after = self._named((action, tests, before), len(wires))
            self._results.setdefault((action.inverse, tests, after), before)
            for wire, form in zip(wires, after):
                forms[wire] = form

    def _amount(self, gate: Gate) -> _Form:
        """What an addition adds a multiple of: its source or 1 where the tests pass, and else 0."""
        dim, sources = gate.action.dim, tuple([(self.forms[wire], self._dims[wire]) for wire in gate.wires[:-1]])
        match gate.controls, sources:
            case (), ():
                return _ONE
            case (), ((form, own),) if own == dim:
                return form
            case ((wire, (level,)),), () if dim == self._dims[wire] == 2:
                return self.forms[wire] if level else _combined(dim, (1, self.forms[wire]), (1, _ONE))
        return self._named((dim, sources, self._tests(gate)), 1)[0]


_ONE = _Form(frozenset(), 1)


def _combined(dim: int, *parts: tuple[int, _Form]) -> _Form:
    terms, constant = dict[int, int](), 0
    for factor, form in parts:
        constant += factor * form.constant
        for variable, coefficient in form.terms:
            terms[variable] = (terms.get(variable, 0) + factor * coefficient) % dim
    return _Form(frozenset([term for term in terms.items() if term[1]]), constant % dim)
