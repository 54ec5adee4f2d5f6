"""Simultaneous diagonalisation of a Hamiltonian's terms: which commute, and a basis of each wire that suits them.

For example, in X⊗X + Z⊗Z on qubits the two terms commute, so the evolution is that by one and then that by the
other. The first is diagonal between Hadamard gates.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, function
from qudit_dsl.circuit.evolutions import Evolution, eigenvectors_of
from qudit_dsl.circuit.operators import Operator, Term, normal_form, packed, unpacked
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.synthesis.unitaries.algebra import Placed, gate_of, is_negligible, product_basis
from qudit_dsl.synthesis.unitaries.phases import diagonal_operator, unwrapped
from qudit_dsl.thresholds import DISTINCT, LAST_DIGIT, NEGLIGIBLE

Bases = dict[int, ComplexArray]


def evolution_of(operator: Operator, like: Action) -> Placed:
    """The evolution under an operator by the angle of `like`, on only the wires that the operator acts on."""
    wires = operator.wires or (0,)
    return Evolution(operator.on(wires).dims, operator.on(wires), like.angle), wires


def simple(operator: Operator) -> Operator:
    """With like terms joined, and none that is only rounding."""
    terms = operator.simplified()[0].terms
    faint = NEGLIGIBLE / 500 * max([abs(term.coefficient) for term in terms], default=0)
    return Operator(operator.dims, tuple([term for term in terms if abs(term.coefficient) > faint]))


def _joined(parts: Sequence[Operator]) -> Operator:
    return Operator(parts[0].dims, tuple([term for part in parts for term in part.terms]))


@lru_cache(maxsize=4096)
def common_basis(factors: tuple[bytes, ...]) -> ComplexArray | None:
    """A unitary of eigenvectors of them all. If there is one, a random Hermitian sum of them has it."""
    matrices = list(map(unpacked, factors))
    best, error = None, math.inf
    for seed in range(4):  # A sum with eigenvalues that are nearly equal gives a rough basis.
        weights = np.random.default_rng(seed).normal(size=(len(matrices), 2)) @ [1, 1j]
        basis = eigenvectors_of(Operator.of(np.tensordot(weights, matrices, 1)))[1]
        turned = basis.conj().T @ np.array(matrices) @ basis
        if (found := np.abs(turned * (1 - np.eye(len(basis)))).max()) < error:
            best, error = basis, found
        if not LAST_DIGIT < error < DISTINCT:
            break
    return best if error <= NEGLIGIBLE / 20 else None


def _bases(operator: Operator) -> Bases | None:
    factors: defaultdict[int, dict[bytes, None]] = defaultdict(dict)
    for term in operator.terms:
        for wire, factor in term.factors:
            factors[wire][normal_form(factor)[1]] = None
    bases = {wire: basis for wire, own in factors.items() if (basis := common_basis(tuple(own))) is not None}
    return bases if len(bases) == len(factors) else None


def _changes(bases: Bases) -> tuple[tuple[int, Action], ...]:
    gates = [(wire, gate_of([len(basis)], basis)) for wire, basis in sorted(bases.items())]
    return tuple([item for item in gates if not item[1].is_identity])


@lru_cache(maxsize=1024)
def product_eigenbasis(action: Action) -> tuple[tuple[tuple[int, Action], ...], Action] | tuple[()]:
    """Gates V on single wires and a diagonal D. The gate is each inverse V, D, each V in time order."""
    if action.is_diagonal:
        return ()
    if action.operator and (bases := _bases(action.operator)):
        terms = [
            Term.of(c, [(w, np.diag(np.diag(bases[w].conj().T @ unpacked(f) @ bases[w]))) for w, f in own])
            for c, own in action.operator.terms
        ]
        return _changes(bases), Evolution(action.dims, Operator(action.dims, tuple(terms)), action.angle)
    if action.operator and math.prod(action.dims) <= limits.HAMILTONIAN_SIZE.most:
        if found := product_basis(action.operator.matrix, action.dims):
            diagonal = Evolution(action.dims, diagonal_operator(found[1].real), action.angle)
            return _changes(dict(enumerate(found[0]))), diagonal
    elif action.entries and (found := product_basis(action.matrix, action.dims)):
        return _changes(dict(enumerate(found[0]))), Evolution(action.dims, diagonal_operator(unwrapped(found[1])), -1.0)
    return ()


def _pieces(operator: Operator) -> list[Operator]:
    """Each term together with its adjoint."""
    pieces: defaultdict[frozenset[tuple[bytes, ...]], list[Term]] = defaultdict(list)
    for term in simple(operator).terms:
        keys = [
            (bytes(str(term.wires), "ascii"), *(normal_form(packed(turn(unpacked(f))))[2] for _, f in term.factors))
            for turn in (np.asarray, lambda matrix: matrix.conj().T)
        ]
        pieces[frozenset(keys)].append(term)
    whole = [Operator(operator.dims, tuple(terms)) for terms in pieces.values()]
    return [simple(_joined([piece, piece.adjoint]) * 0.5) for piece in whole]


@lru_cache(maxsize=256)
def _groups(operator: Operator) -> list[Operator]:
    """Hermitian parts of the operator that commute with each other and add up to it."""
    pieces = _pieces(operator)
    groups = {place: [place] for place in range(len(pieces))}
    on_wire: defaultdict[int, list[int]] = defaultdict(list)
    for place, piece in enumerate(pieces):
        for wire in piece.wires:
            on_wire[wire].append(place)
    for first, second in sorted({pair for places in on_wire.values() for pair in combinations(places, 2)}):
        ours, theirs = pieces[first], pieces[second]
        if groups[first] is not groups[second] and ours.commutator(theirs).norm > NEGLIGIBLE * ours.norm * theirs.norm:
            joined = sorted(groups[first] + groups[second])
            groups.update(dict.fromkeys(joined, joined))
    return [_joined([pieces[place] for place in group]) for group in dict.fromkeys(map(tuple, groups.values()))]


def stubborn_wires(operator: Operator) -> int:
    """How many wires the first group of terms has that can neither be made diagonal nor be multiplied out, or 0."""

    def is_easy(part: Operator) -> bool:
        is_small = math.prod(part.dims[wire] for wire in part.wires) <= limits.HAMILTONIAN_SIZE.most
        return is_small or part.is_diagonal or _bases(part) is not None

    if is_easy(operator):
        return 0
    return next((len(group.wires) for group in _groups(operator) if not (is_easy(group) or _hops(group))), 0)


@lru_cache(maxsize=256)
def commuting_terms(action: Action) -> tuple[Placed, ...]:
    """Evolutions that commute and make it, each with its wires. Terms that can share work stay together."""
    if not action.operator:
        return ()
    operator = simple(action.operator)
    if operator.is_diagonal:
        parts = operator.by_widest_wires()
        parts = [simple(_joined([p, p.adjoint]) * 0.5) for p in parts] if len(parts) > 1 else _pieces(operator)
    elif _bases(operator) is None:
        parts = []
        for group in _groups(operator):
            home = next((n for n, part in enumerate(parts) if _bases(_joined([part, group])) is not None), len(parts))
            parts[home : home + 1] = [_joined([*parts[home : home + 1], group])]
    else:
        parts = [operator]
    found = tuple([evolution_of(part, action) for part in parts])
    if not found:
        return ((Evolution(action.dims[:1], Operator(action.dims[:1]), action.angle), (0,)),)
    return found if len(found) > 1 or len(found[0][1]) < action.width else ()


def _hops(operator: Operator) -> Bases:
    """For a product plus its adjoint: the wires whose factor takes one state to another, with a basis that starts
    with those two. The other factors must be Hermitian, unless the operator is small."""
    terms, bases = simple(operator).terms, {}
    if len(terms) != 2 or terms[0].wires != terms[1].wires:
        return {}
    for (wire, factor), (_, other) in zip(*(term.factors for term in terms)):
        matrix = unpacked(factor)
        left, sizes, right = np.linalg.svd(matrix)
        if is_negligible(sizes[1:]) and is_negligible(matrix @ matrix):
            start = np.column_stack([right[0].conj(), left[:, 0], np.eye(len(matrix))])
            bases[wire] = np.linalg.qr(start)[0]
        elif factor != other:
            return {}
    return bases


@lru_cache(maxsize=256)
def hopping(action: Action) -> tuple[tuple[tuple[int, Action], ...], tuple[int, ...], Action] | tuple[()]:
    """For a product of `ket_bra` plus its adjoint, perhaps with other factors: V for each such wire, those wires, and
    what is left once each V is undone and each of them has been subtracted from the one before."""
    if not action.operator or len(bases := _hops(action.operator)) < 2:
        return ()
    (coefficient, own), wires = simple(action.operator).terms[0], sorted(bases)
    factors = {wire: unpacked(factor) for wire, factor in own}
    for wire, basis in bases.items():
        coefficient *= (basis.conj().T @ factors[wire] @ basis)[1, 0]
        factors[wire] = np.outer(np.eye(len(basis))[int(wire == wires[-1])], np.eye(len(basis))[0])
    last = coefficient * factors[wires[-1]]
    # Up to a phase, which the last factor takes on, the other factors are Hermitian.
    for wire in factors.keys() - bases.keys():
        turn = np.sqrt(np.trace(factors[wire] @ factors[wire]) + 0j)
        factors[wire], last = factors[wire] * abs(turn) / turn, last * turn / abs(turn)
    factors[wires[-1]] = last + last.conj().T
    left = Evolution(action.dims, Operator(action.dims, (Term.of(1, factors.items()),)), action.angle)
    return _changes(bases), tuple(wires), left


def multiplied_out(action: Action) -> tuple[Action, Action] | tuple[()]:
    """V and D, such that a small evolution is inverse V, D, V. With a fixed angle, D is its whole matrix."""
    if not action.operator or math.prod(action.dims) > limits.HAMILTONIAN_SIZE.most:
        return ()
    if not action.is_open:
        return function(action.dims, tuple(range(len(action.matrix)))), gate_of(action.dims, action.matrix)
    values, basis = eigenvectors_of(action.operator)
    diagonal = Evolution(action.dims, diagonal_operator(values.real.reshape(action.dims)), action.angle)
    return () if action.is_diagonal else (gate_of(action.dims, basis), diagonal)


def least_multiplied_out(action: Action) -> int:
    """Where its terms can be built as they are, a matrix seldom does better, and takes far longer."""
    states = math.prod(action.dims)
    return (0, states // 2, states * action.width)[min(action.width, 3) - 1]
