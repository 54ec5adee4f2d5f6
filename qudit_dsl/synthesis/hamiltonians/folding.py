"""Phase gadgets for qudits: folding a wide phase onto fewer wires, by moving one wire's part in it onto the next.

For example, exp(−i·t·Z⊗Z) on qubits depends only on the sum of the two bits. So it is a CX, a phase on the target,
and the CX again. A fold does that for any diagonal that, up to new names for the levels, depends on such a sum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, permutations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.operators import Operator, Term, unpacked
from qudit_dsl.circuit.permutations import Images, cycles, invert
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.synthesis.hamiltonians.commuting_terms import evolution_of, simple
from qudit_dsl.synthesis.unitaries.algebra import gate_of, is_negligible
from qudit_dsl.synthesis.unitaries.phases import diagonal_operator, unwrapped
from qudit_dsl.thresholds import NEGLIGIBLE

_MOST_STATES = 2200
_MOST_MATCHINGS = 500
_LOOK_AHEAD = 8
_FEW_PAIRS = 1 << 13

Classes = NDArray[np.intp]


class _Phase:
    """A sum of products of functions of single wires. `columns[w][r, v]` is term r's factor if wire w holds v."""

    def __init__(self, operator: Operator) -> None:
        self.dims, terms = operator.dims, simple(operator).terms
        self.coefficients = np.array([term.coefficient for term in terms])
        self.columns = {wire: np.ones((len(terms), dim), np.complex128) for wire, dim in enumerate(self.dims)}
        for row, term in enumerate(terms):
            for wire, factor in term.factors:
                self.columns[wire][row] = unpacked(factor).diagonal()

    def slices(self, *wires: int) -> Iterator[ComplexArray]:
        """With an axis for each of these wires, and one for what else the phase depends on: terms, or else states."""
        own: Any = np.ones((len(self.coefficients), 1))
        for wire in wires:
            own = (own[:, :, None] * self.columns[wire][:, None]).reshape(len(own), -1)
        shape = [*(self.dims[wire] for wire in wires), -1]
        yield own.T.reshape(shape)
        if len(own) > 1 and math.prod(self.dims[wire] for wire in self.columns) <= _MOST_STATES:
            rest = self.coefficients[:, None] / np.abs(self.coefficients).max()
            for column in (column for wire, column in self.columns.items() if wire not in wires):
                rest = (rest[:, :, None] * column[:, None]).reshape(len(rest), -1)
            yield (own.T @ rest).reshape(shape)

    def fix(self, wire: int, level: int) -> None:
        self.coefficients = self.coefficients * self.columns.pop(wire)[:, level]

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Neighbours first, so that the gates suit a line."""
        for wire in range(len(self.dims)):
            later = [other for other in range(wire + 1, len(self.dims)) if other in self.columns][:_LOOK_AHEAD]
            for pair in [(wire, other) for other in later] + [(other, wire) for other in later[:1]]:
                if all(each in self.columns for each in pair):
                    yield pair

    def operator(self) -> Operator:
        terms = [
            Term.of(coefficient, [(wire, np.diag(column[row])) for wire, column in self.columns.items()])
            for row, coefficient in enumerate(self.coefficients)
        ]
        return simple(Operator(self.dims, tuple(terms)))


def _classes(slices: ComplexArray) -> Classes:
    """The same number for slices that are equal, and 0 for those that vanish."""
    rows = np.vstack([np.zeros(slices.shape[-1]), slices.reshape(-1, slices.shape[-1])])
    if len(rows) * rows.size <= _FEW_PAIRS:
        firsts: Classes = (np.abs(rows[1:, None] - rows).max(axis=2) <= NEGLIGIBLE / 10).argmax(axis=1)
        return firsts.reshape(slices.shape[:-1])
    numbers = np.full(len(rows), -1)
    while (numbers < 0).any():
        first = int(numbers.argmin())
        numbers[(numbers < 0) & (np.abs(rows - rows[first]).max(axis=1) <= NEGLIGIBLE / 10)] = first
    return numbers[1:].reshape(slices.shape[:-1])


def _matchings(row: Classes, model: Classes) -> Iterator[Images]:
    """The permutations p for which `row[v]` is `model[p[v]]`."""
    if sorted(row) == sorted(model):
        order, values = np.argsort(row, kind="stable").argsort(), sorted(set(row.tolist()))
        choices = [list(islice(permutations(np.flatnonzero(model == v).tolist()), _MOST_MATCHINGS)) for v in values]
        for choice in islice(product(*choices), _MOST_MATCHINGS):
            yield tuple(np.concatenate(choice)[order].tolist())


def _as_sum(classes: Classes) -> tuple[Images, Images] | None:
    """New names for the levels of two wires, after which the phase depends only on their sum."""
    size, dim = classes.shape
    if (np.sort(classes) != np.sort(classes[0])).any() or (classes == classes[0]).all():
        return None
    for row in classes[1:]:
        for levels in (found[0] for p in _matchings(row, classes[0]) if len(found := cycles(p)) == 1):
            if len(levels) == dim:
                ordered, free, names = classes[:, list(levels)], list(range(size)), []
                for each in ordered:
                    names.append(next((k for k in free if (each == np.roll(ordered[0], -k)).all()), -1))
                    free = [k for k in free if k != names[-1]]
                if not free:
                    return tuple(names), invert(tuple(levels))
    return None


def _generator(action: Action) -> Any:
    if action.entries and action.is_diagonal:
        return Evolution(action.dims, diagonal_operator(unwrapped(action.matrix.diagonal().reshape(action.dims))), -1.0)
    return action if action.operator and action.is_diagonal else None


@lru_cache(maxsize=1024)
def fold_by_sums(action: Action) -> tuple[Any, ...]:
    """Folds (a, b, p, q), after which the phase no longer depends on a; the diagonal that is left; and its wires."""
    if not (like := _generator(action)) or not (phase := _Phase(like.operator)).coefficients.size:
        return ()
    folds = []
    for first, second in phase.pairs():
        if names := next(filter(None, (_as_sum(_classes(each)) for each in phase.slices(first, second))), None):
            folds.append((first, second, *names))
            phase.fix(first, 0)
            phase.columns[second] = phase.columns[second][:, list(invert(names[1]))]
    return (tuple(folds), *evolution_of(phase.operator(), like)) if folds else ()


@lru_cache(maxsize=1024)
def fold_by_levels(action: Action) -> tuple[Any, ...]:
    """Folds (a, v, b, p), after which level v of a counts as an earlier one; the diagonal that is left; its wires;
    and the wires that now only switch it on, with their levels."""
    if not (like := _generator(action)) or not (phase := _Phase(like.operator)).coefficients.size:
        return ()
    folds: list[tuple[int, int, int, Images]] = []
    tests: dict[int, tuple[int, ...]] = {}

    def take_out(wire: int) -> bool:
        for classes in map(_classes, phase.slices(wire)) if len(phase.columns) > 1 else ():
            if len(set(classes.tolist()) - {0}) == 1:
                tests[wire] = tuple(np.flatnonzero(classes).tolist())
                phase.fix(wire, tests[wire][0])
                return True
        return False

    for wire in range(action.width):
        take_out(wire)
    for first, second in phase.pairs():
        for classes in map(_classes, phase.slices(first, second)):
            passing = np.flatnonzero(classes.any(axis=1)).tolist()
            moves = [next(_matchings(classes[level], classes[passing[0]]), None) for level in passing]
            if passing and all(moves):
                folds += [(first, v, second, p) for v, p in zip(passing, moves) if p and p != tuple(sorted(p))]
                tests[first] = tuple(passing)
                phase.fix(first, passing[0])
                break
    if not tests:
        return ()
    left = phase.operator()
    wires = left.wires or tuple(phase.columns)[:1]
    tests = {wire: levels for wire, levels in sorted(tests.items()) if len(levels) < action.dims[wire]}
    return (
        tuple(folds),
        Evolution(left.on(wires).dims, left.on(wires), like.angle),
        wires,
        tuple(tests),
        (*tests.values(),),
    )


@lru_cache(maxsize=256)
def halves(action: Action) -> tuple[Any, ...]:
    """For a product of signs, which are 0 or ±1, times a last factor that is ±c on two levels and 0 on the others.

    The number m of signs in its first half; a quarter turn Y of the last wire's two levels; the turns that undo
    one and two of those, times the first m signs; and half the gate without those signs.
    """
    terms = simple(action.operator).terms if action.operator and action.is_diagonal else ()
    if len(terms) != 1 or len(terms[0].factors) < action.width:
        return ()
    [(coefficient, factors)] = terms
    *signs, last = (unpacked(factor).diagonal() for _, factor in factors)
    up, down = (np.flatnonzero(np.abs(last - value) <= NEGLIGIBLE) for value in (1, -1))
    if not (len(up) == len(down) == 1) or not all(is_negligible(each**3 - each) for each in [*signs, last]):
        return ()
    axis, size = np.zeros((action.dim,) * 2, np.complex128), (action.width - 1) // 2
    axis[up, down], axis[down, up] = -1j, 1j
    first = Operator(action.dims, (Term.of(1, [*factors[:size], (action.width - 1, axis)]),))
    second = Operator(action.dims, (Term(coefficient / 2, factors[size:]),))
    quarter, turn = Evolution((action.dim,), Operator.of(axis), math.pi / 4), first.on(first.wires)
    quarter_matrix = gate_of(quarter.dims, quarter.matrix)
    turns = [Evolution(turn.dims, turn, angle) for angle in (-math.pi / 4, -math.pi / 2)]
    return size, quarter_matrix, *turns, evolution_of(second, action)[0]
