"""Comparing generators, for every value of the symbolic parameters, and without the matrix of a wide `evolve`.

So `phase(1, t) a; phase(1, t) a` equals `phase(1, 2*t) a` because the generators of each side add up to the same.
Each such gate is exp(-i·Σ p·G_p), over the parameters p and a constant 1. Three facts serve, for Hermitian A and B:

- U·exp(-iA) is exp(-i·U A U†)·U, so a fixed gate can be moved past.
- exp(-iA)·exp(-iB) is within ‖[A, B]‖/2 of exp(-i(A + B)).
- exp(-iA) is within ‖A - B‖ of exp(-iB).

No value is ever tried. Each method gives a bound on the distance of the two circuits for all parameters within
`REACH` of 0, or None. Beyond that the bound grows with at most the square of the largest parameter.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate, groupby
from math import inf, prod
from operator import mul
from typing import Any

import numpy as np

from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.linear_form import gates_of
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Prove, Refuted, Theorem, premise
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import REACH, Angle, OpenAngle, slopes_of
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import rows_of
from qudit_dsl.circuit.operators import Operator, Term, matrix_norm, packed, unpacked
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims, Levels, Wire
from qudit_dsl.thresholds import NOISE, TOLERANCE

_MOST_INPUTS = 1 << 17
_MOST_WORK = 1 << 28
_MOST_COLUMNS, _MOST_ENTRIES = 729, 1 << 21
_MOST_LOCAL_STATES = 1 << 10
_FEW_STATES, _MOST_CASES, _MOST_SCALES = 16, 64, 1 << 22
_MOST_TERMS = 1 << 14
_MOST_WAITING = 8
_SPENT = TOLERANCE / 10

Sides = Sequence[Sequence[Gate]]


def by_generators(claim: Claim, prove: Prove, effort: Effort) -> Theorem | None:
    methods = [Method.GENERATORS | Method.FLOATS]

    def from_nothing(gates: Sequence[Gate]) -> float:
        with suppress(Undecided, Refuted):
            equal = premise(Claim([Wire("", wire.dim) for wire in claim.wires], [], gates), prove, effort).equal
            methods[0] |= equal.methods
            return equal.error
        return inf

    bound = distance_for_all_values(claim.problem(effort), effort, from_nothing)
    return None if bound is None else Theorem(claim, Equal(methods[0], bound))


def distance_for_all_values(problem: Problem, effort: Effort, fixed: Callable[[Sequence[Gate]], float]) -> float | None:
    """A bound that is within the tolerance, or None. `fixed` bounds how far some fixed gates are from doing nothing."""
    sides = [_without_inverse_pairs(gates_of(side)) for side in (problem.left, problem.right)]
    if sides[0] == sides[1]:
        return 0.0
    actions = {gate.action for side in sides for gate in side}
    if any(not (action.has_matrix or action.operator) for action in actions):
        return None
    wires = sorted({wire for side in sides for gate in side for wire in gate.touched})
    places = {wire: place for place, wire in enumerate(wires)}
    moved = [[gate.moved(places) for gate in side] for side in sides]
    dims, domains = tuple([problem.dims[wire] for wire in wires]), [problem.domains[wire] for wire in wires]
    every = [tuple(range(dim)) for dim in dims]
    attempts: list[Callable[[], float]] = [
        lambda: _by_phases(moved, domains, effort),
        lambda: _by_products(moved, dims, effort, lambda gates: fixed([gate.moved(wires) for gate in gates])),
        lambda: _by_cases(moved, dims, domains, effort),
        lambda: _by_columns(moved, dims, domains, effort),
        lambda: _by_columns(moved, dims, every, effort) if domains != every else inf,
        lambda: _by_columns(moved, dims, domains, effort, True),
    ]
    # The methods take each operator for Hermitian.
    skew = sum(_size(g.action.angle) * g.action.operator.skew for s in sides for g in s if g.action.operator)
    return next((bound for attempt in attempts if (bound := attempt() + skew) <= effort.tolerance), None)


def _without_inverse_pairs(gates: Iterable[Gate]) -> list[Gate]:
    """A gate cancels its inverse if that is the last on each of its wires."""
    kept: dict[int, Gate] = {}
    lines: defaultdict[int, list[int]] = defaultdict(lambda: [-1])
    for place, gate in enumerate(gates):
        own = [lines[wire] for wire in gate.touched]
        if kept.get(last := own[0][-1]) == gate.inverse and all(line[-1] == last for line in own):
            del kept[last]
            for line in own:
                line.pop()
        else:
            kept[place] = gate
            for line in own:
                line.append(place)
    return list(kept.values())


def _reach(name: str) -> float:
    return REACH if name else 1


def _size(angle: Angle) -> float:
    return sum(_reach(name) * abs(slope) for name, slope in slopes_of(angle).items())


@lru_cache(maxsize=1024)
def _monomial(action: Action) -> Any:
    """Where each basis state goes and its factor, if a fixed gate mixes none."""
    if action.operator or prod(action.dims) > _MOST_INPUTS:
        return None
    if action.permutes:
        return np.array(action.images), None
    columns, images = np.nonzero(action.matrix.T)
    return (images, action.matrix[images, columns]) if len(images) == len(action.matrix) else None


def _by_phases(sides: Sides, domains: Sequence[Levels], effort: Effort) -> float:
    """Gates that mix no states take each input to one output, with a phase that is linear in the parameters."""
    inputs = prod(map(len, domains))
    gates = [gate for side in sides for gate in side]
    if inputs > _MOST_INPUTS or inputs * (len(gates) + len(domains)) > _MOST_WORK:
        return inf
    if not all(g.action.is_diagonal if g.action.operator else _monomial(g.action) for g in gates):
        return inf
    starts = _every_input(domains)
    ends, factors = [], []
    angles: defaultdict[str, Any] = defaultdict(float)
    for side, sign in zip(sides, (1, -1)):
        digits = list(starts)
        factor = np.ones(inputs, np.complex128)
        for action, wires, controls, _ in side:
            effort.tick(30 + inputs / 30)
            passing = np.ones(inputs, bool)
            for wire, levels in controls:
                passing &= np.isin(digits[wire], levels)
            own = [digits[wire] for wire in wires]
            if action.operator:
                is_listed = prod(action.dims) <= inputs
                values = action.operator.diagonal[tuple(own)] if is_listed else action.operator.diagonal_at(own)
                for name, slope in slopes_of(action.angle).items():
                    angles[name] = angles[name] + sign * slope * values.real * passing
                continue
            images, entries = _monomial(action)
            states = np.ravel_multi_index(own, action.dims)
            if entries is not None:
                factor *= np.where(passing, entries[states], 1)
            for wire, new in zip(wires, np.unravel_index(np.where(passing, images[states], states), action.dims)):
                digits[wire] = new
        ends.append(digits)
        factors.append(factor)
    if not np.array_equal(ends[0], ends[1]):
        return inf
    constant = np.abs(factors[0] * np.exp(-1j * angles.pop("", 0.0)) - factors[1])
    return float(np.max(constant + REACH * sum(np.abs(each) for each in angles.values())))


class _Exponent:
    """exp(-i·Σ p·parts[p]), which is within `error` of the product of all that was added to it."""

    def __init__(self, norm: Callable[[Any], float], commutator: Callable[[Any, Any], Any]) -> None:
        self.parts: dict[str, Any] = {}
        self.error = 0.0
        self._norm, self._commutator = norm, commutator

    def add(self, generator: Any, angle: Angle, most: float) -> bool:
        """On either side of it. False, with nothing changed, if that would add more than `most` to the error."""
        parts, error = dict(self.parts), 0.0
        for name, slope in slopes_of(angle).items():
            parts[name] = parts[name] + generator * slope if name in parts else generator * slope
            if (size := _reach(name) * self._norm(parts[name])) <= _SPENT and name in self.parts:
                error += size  # By so much the old part differs from one that the generator undoes exactly.
                del parts[name]
        # The generator commutes with itself, so the new parts serve as the old ones would, and are mostly smaller.
        for name in parts.keys() & self.parts.keys():
            error += _reach(name) * _size(angle) * self._norm(self._commutator(generator, parts[name])) / 2
        if error <= most:
            self.parts, self.error = parts, self.error + error
        return error <= most

    def distance_from_nothing(self) -> float:
        return self.error + sum(_reach(name) * self._norm(part) for name, part in self.parts.items())


def _by_columns(sides: Sides, dims: Dims, domains: Sequence[Levels], effort: Effort, in_runs: bool = False) -> float:
    """With its fixed gates moved to its end, each side is a row of exponentials. Those must cancel across the sides.

    Only the allowed inputs are followed. What a generator leads out of their span is counted as error.
    """
    inputs = prod(map(len, domains))
    if inputs > _MOST_COLUMNS or inputs * prod(dims) > _MOST_ENTRIES:
        return inf
    start = np.zeros((prod(dims), inputs), np.complex128)
    start[np.ravel_multi_index(np.ix_(*domains), dims).ravel(), range(inputs)] = 1
    ends, leaks = [start, start], [0.0]

    def exponentials(place: int) -> Iterator[tuple[ComplexArray, Angle]]:
        for gate in sides[place]:
            effort.tick(60 + start.size * (1 + inputs / 40) / 100)
            action, columns = gate.action, ends[place]
            if action.operator and action.is_open:
                image = _applied(action.operator.matrix, gate, dims, columns, 0)
                generator = columns.conj().T @ image
                leaks[0] += _size(action.angle) * matrix_norm(image - columns @ generator) * (inputs < len(columns))
                yield generator, -action.angle if place else action.angle
            else:
                ends[place] = _applied(action.matrix, gate, dims, columns, 1)

    if any(prod(gate.action.dims) > _MOST_LOCAL_STATES for side in sides for gate in side):
        return inf
    # The left side times the inverse of the right grows outwards from its middle. Each side adds at its own end.
    between = deque[_Exponent]()
    rows = [_runs(exponentials(place), leaks) if in_runs else exponentials(place) for place in (0, 1)]
    waiting = [next(row, None) for row in rows]
    counts = [sum(gate.action.operator is not None for gate in side) for side in sides]
    longer = int(counts[1] >= counts[0])
    while any(waiting):
        turns = [(p, item) for p in ((longer, 1 - longer) if between else (1 - longer, longer)) if (item := waiting[p])]
        place = next((p for p, item in turns if between and between[-p].add(*item, effort.tolerance)), None)
        if place is None:  # Neither commutes with its neighbour, so one waits for its own inverse.
            if len(between) == _MOST_WAITING:
                return inf
            place, item = turns[0]
            between.insert(place * len(between), _Exponent(matrix_norm, lambda a, b: a @ b - b @ a))
            between[-place].add(*item, inf)
        if not between[-place].parts:
            leaks[0] += (between.pop() if place else between.popleft()).error
        waiting[place] = next(rows[place], None)
    return sum(each.distance_from_nothing() for each in between) + leaks[0] + matrix_norm(ends[0] - ends[1])


def _runs(row: Iterator[tuple[ComplexArray, Angle]], errors: list[float]) -> Iterator[tuple[ComplexArray, Angle]]:
    """Neighbours that commute and have one angle are one exponential, within half their commutator.

    The pieces of one term of H need not commute with its other terms, though their sum does.
    """
    held: tuple[ComplexArray, Angle] | None = None
    for generator, angle in row:
        if len(slopes := slopes_of(angle)) == 1:
            [(name, slope)] = slopes.items()
            generator, angle = generator * slope, OpenAngle.named(name)
        if held and angle in (held[1], -held[1]):
            error = _size(angle) ** 2 * matrix_norm(generator @ held[0] - held[0] @ generator) / 2
            if error <= _SPENT:
                errors[0] += error
                held = held[0] + (generator if angle == held[1] else -generator), held[1]
                continue
        if held:
            yield held
        held = generator, angle
    if held:
        yield held


def _by_cases(sides: Sides, dims: Dims, domains: Sequence[Levels], effort: Effort) -> float:
    """Wires on which every gate is diagonal keep their levels, and only scale the terms on the few others.

    Inputs that scale them alike are one small claim. Different inputs stay orthogonal, so the worst case is the bound.
    """
    gates = list(dict.fromkeys(gate for side in sides for gate in side))
    generators = {gate: _generator(gate, dims) for gate in gates if _angle_of(gate) is not None}
    fixed = [gate for gate in gates if gate not in generators]
    factors = {factor for each in generators.values() for term in each.terms for factor in term.factors}
    mixed = {wire for wire, factor in factors if not Operator.of(unpacked(factor)).is_diagonal}
    targets = sorted(mixed.union(*[gate.touched for gate in fixed]))
    others = [wire for wire in range(len(dims)) if wire not in targets]
    terms = [(gate, term) for gate, each in generators.items() for term in each.terms]
    inputs = prod(len(domains[wire]) for wire in others)
    if not (targets and others) or prod(dims[w] for w in targets) > _FEW_STATES or inputs * len(terms) > _MOST_SCALES:
        return inf
    digits = dict(zip(others, _every_input([domains[wire] for wire in others])))
    scales = np.ones((len(terms), inputs), np.complex128)
    for row, (_, term) in zip(scales, terms):
        for wire, factor in term.factors:
            row *= unpacked(factor).diagonal()[digits[wire]] if wire in digits else 1
    # Any grouping is sound, since each input's distance from the first of its group is added.
    keys = np.round(np.random.default_rng(0).normal(size=len(terms)) @ scales, 8)
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    if len(firsts) > _MOST_CASES:
        return inf
    places, small = {wire: place for place, wire in enumerate(targets)}, tuple([dims[wire] for wire in targets])
    parts = [Term(c, tuple([(places[w], f) for w, f in own if w in places])) for _, (c, own) in terms]
    sizes = {gate: sum(side.count(gate) for side in sides) * _size(_angle_of(gate) or 0.0) for gate in generators}
    spreads = np.abs(scales - scales[:, firsts[groups]]).max(axis=1)
    error = sum(sizes[g] * Operator(small, (part,)).norm * each for (g, _), part, each in zip(terms, parts, spreads))

    def in_case(gate: Gate, column: ComplexArray) -> Gate:
        if gate not in generators:
            return gate.moved(places)
        own = [Term(c * scale, part) for (g, _), (c, part), scale in zip(terms, parts, column) if g == gate]
        return Gate(Evolution(small, Operator(small, tuple(own)), _angle_of(gate) or 0.0), tuple(range(len(small))))

    cases = ([[in_case(gate, column) for gate in side] for side in sides] for column in scales[:, firsts].T)
    return float(error + max(_by_columns(case, small, [domains[w] for w in targets], effort) for case in cases))


def _every_input(domains: Sequence[Levels]) -> list[Any]:
    """For each wire, its level in each input."""
    strides, inputs = accumulate(map(len, domains), mul, initial=1), np.arange(prod(map(len, domains)))
    return [np.array(own, np.uint8)[inputs // stride % len(own)] for own, stride in zip(domains, strides)]


def _applied(matrix: ComplexArray, gate: Gate, dims: Dims, columns: ComplexArray, otherwise: int) -> ComplexArray:
    """The matrix on the gate's wires where its controls pass, and a number elsewhere."""
    rows, result = rows_of(gate.wires, dims, gate.controls), columns * otherwise
    result[rows] = np.tensordot(matrix, columns[rows], 1)
    return result


def _by_products(sides: Sides, dims: Dims, effort: Effort, fixed: Callable[[Sequence[Gate]], float]) -> float:
    """The inverse of the left side and then the right is followed as fixed gates and then one exponential.

    Its generators stay sums of products, since each fixed gate is on two wires at most. Both parts must do nothing.
    """
    word = [gate.inverse for gate in reversed(sides[0])] + list(sides[1])
    if any(g.width > 2 or prod(dims[w] for w in g.touched) > _MOST_LOCAL_STATES for g in word if _angle_of(g) is None):
        return inf
    exponent = _Exponent(lambda operator: operator.norm, Operator.commutator)
    uncancelled: list[Gate] = []
    for _, items in groupby(enumerate(word), _run_of):
        gates = [gate for _, gate in items]
        effort.tick(len(gates) * (30 + 10 * sum(len(part.terms) for part in exponent.parts.values())))
        angle = _angle_of(gates[0])
        if angle is not None:
            generator = Operator(dims, tuple([term for gate in gates for term in _generator(gate, dims).terms]))
            if not exponent.add(generator, angle, effort.tolerance):
                return inf
            continue
        for gate in gates:
            uncancelled[-1:] = [] if uncancelled[-1:] == [gate.inverse] else [*uncancelled[-1:], gate]
        for run in _on_pairs(gates) if exponent.parts else ():
            for name, part in exponent.parts.items():
                exponent.parts[name], error = _conjugated(part, run)
                exponent.error += _reach(name) * error
                if len(exponent.parts[name].terms) > max(len(part.terms), _MOST_TERMS // len(dims)):
                    return inf
    bound = exponent.distance_from_nothing()
    return bound + fixed(uncancelled) if uncancelled and bound <= effort.tolerance else bound


def _run_of(item: tuple[int, Gate]) -> object:
    """Diagonals commute, so neighbours with one angle are one exponential."""
    place, gate = item
    return None if _angle_of(gate) is None else (_angle_of(gate), gate.action.is_diagonal or -1 - place)


def _on_pairs(gates: Sequence[Gate]) -> list[list[Gate]]:
    """In runs on one pair of wires, which may keep a product that their single gates tear. A gate joins a run only
    if that is the last on each of its wires."""
    runs: list[list[Gate]] = []
    latest: dict[int, list[Gate]] = {}
    for gate in gates:
        run = latest.get(gate.touched[0], [])
        if not (run and all(latest.get(wire) is run for wire in gate.touched)):
            runs.append(run := [])
        run.append(gate)
        latest.update(dict.fromkeys(gate.touched, run))
    return runs


def _angle_of(gate: Gate) -> Angle | None:
    return gate.action.angle if gate.action.operator else None


def _generator(gate: Gate, dims: Dims) -> Operator:
    """A control is a factor that is 1 where it passes, and 0 elsewhere."""
    assert gate.action.operator
    tests = [(wire, np.diag(np.isin(range(dims[wire]), levels))) for wire, levels in gate.controls]
    terms = gate.action.operator.moved(gate.wires, dims).terms
    return Operator(dims, tuple([Term.of(coefficient, [*own, *tests]) for coefficient, own in terms]))


def _conjugated(operator: Operator, run: Sequence[Gate]) -> tuple[Operator, float]:
    """U A U† for a run of gates on one or two wires, and the norm of what is dropped from it."""
    wires = run[0].touched
    local = tuple([gate.moved({wire: place for place, wire in enumerate(wires)}) for gate in run])
    dims = tuple([operator.dims[wire] for wire in wires])
    terms, error = [], 0.0
    for term in operator.terms:
        factors = dict(term.factors)
        if factors.keys().isdisjoint(wires):
            terms.append(term)
            continue
        own = tuple([factors.pop(wire, b"") or packed(np.eye(dim)) for wire, dim in zip(wires, dims)])
        products, dropped = _conjugated_factors(local, dims, own)
        terms += [Term.of(term.coefficient, [*factors.items(), *zip(wires, each)]) for each in products]
        error += dropped and dropped * Operator(operator.dims, (Term(term.coefficient, (*factors.items(),)),)).norm
    if len(terms) <= len(operator.terms):
        return Operator(operator.dims, tuple(terms)), error
    simple, moved = Operator(operator.dims, tuple(terms)).simplified()
    return simple, error + moved


@lru_cache(maxsize=4096)
def _conjugated_factors(
    run: Sequence[Gate], dims: Dims, own: tuple[bytes, ...]
) -> tuple[list[tuple[bytes, ...]], float]:
    """As a sum of products, by elimination with the largest pivot, and the norm of the rest."""
    unitary: ComplexArray = np.eye(prod(dims), dtype=np.complex128)
    for gate in run:
        unitary = _applied(gate.action.matrix, gate, dims, unitary, 1)
    if len(dims) == 1:
        return [(packed(unitary @ unpacked(own[0]) @ unitary.conj().T),)], 0.0
    whole = unitary @ np.kron(*map(unpacked, own)) @ unitary.conj().T
    rest = whole.reshape(dims * 2).swapaxes(1, 2).reshape(dims[0] ** 2, -1)
    products: list[tuple[bytes, ...]] = []
    while np.abs(rest).max() > NOISE * np.abs(whole).max():
        row, column = np.unravel_index(np.abs(rest).argmax(), rest.shape)
        first, second = rest[:, column] / rest[row, column], rest[row]
        products.append((packed(first.reshape(dims[0], -1)), packed(second.reshape(dims[1], -1))))
        rest = rest - np.outer(first, second)
    return products, float(np.linalg.norm(rest))
