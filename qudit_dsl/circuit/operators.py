"""An operator: a sum of products of one-wire matrices. It is multiplied out only on few wires."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qudit_dsl import limits
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.thresholds import NOISE, RUN_NOISE

ComplexArray = NDArray[np.complex128]

_MOST_STATES = 256
_MOST_DIAGONAL = 1 << 16


class Term(NamedTuple):
    """`factors` has the wires that it acts on, in rising order, each with its matrix as bytes."""

    coefficient: complex
    factors: tuple[tuple[int, bytes], ...]

    @classmethod
    def of(cls, coefficient: complex, factors: Iterable[tuple[int, Any]]) -> Term:
        kept = [(wire, packed(matrix)) for wire, matrix in factors]
        return cls(complex(coefficient) + 0.0, tuple(sorted(item for item in kept if not _is_identity(item[1]))))

    @property
    def wires(self) -> tuple[int, ...]:
        return tuple([wire for wire, _ in self.factors])


def packed(matrix: Any) -> bytes:
    return matrix if isinstance(matrix, bytes) else (np.asarray(matrix, np.complex128) + 0.0).tobytes()


def unpacked(factor: bytes) -> ComplexArray:
    entries = np.frombuffer(factor, np.complex128)
    return entries.reshape(math.isqrt(len(entries)), -1)


@lru_cache(maxsize=256)
def _identity(dim: int) -> bytes:
    return packed(np.eye(dim))


@lru_cache(maxsize=4096)
def _is_identity(factor: bytes) -> bool:
    return factor == _identity(len(unpacked(factor)))


@lru_cache(maxsize=4096)
def _is_diagonal(factor: bytes) -> bool:
    return bool(np.count_nonzero(unpacked(factor)) == np.count_nonzero(unpacked(factor).diagonal()))


@lru_cache(maxsize=256)
def _adjoint(factor: bytes) -> bytes:
    return packed(unpacked(factor).conj().T)


@lru_cache(maxsize=4096)
def normal_form(factor: bytes) -> tuple[complex, bytes, bytes]:
    """A number and a matrix of norm 1 whose product it is, and a key that nearly equal such matrices share."""
    matrix = unpacked(factor)
    sizes = np.abs(matrix).ravel()
    if not sizes.any():
        return 0, factor, factor
    # Thresholds that no simple entry lies on, so that rounding does not move it across.
    pivot = matrix.flat[np.argmax(sizes > 0.6180339 * sizes.max())]
    scale = complex(np.linalg.norm(matrix, 2) * pivot / abs(pivot))
    return scale, packed(matrix / scale), np.floor((matrix / scale).view(float) * 1e6 + 0.3819660).tobytes()


@lru_cache(maxsize=4096)
def _distance(first: bytes, second: bytes) -> float:
    return float(np.linalg.norm(unpacked(first) - unpacked(second)))


def matrix_norm(matrix: ComplexArray) -> float:
    """No less than the spectral norm."""
    sizes = np.abs(matrix)
    return min(float(np.linalg.norm(sizes)), math.sqrt(sizes.sum(axis=0).max() * sizes.sum(axis=1).max()))


@dataclass(frozen=True)
class Operator:
    dims: Dims
    terms: tuple[Term, ...] = ()

    @classmethod
    def of(cls, matrix: Any) -> Operator:
        """On one wire."""
        return cls((len(matrix),), (Term.of(1, [(0, matrix)]),))

    @classmethod
    def of_blocks(cls, dims: Dims, blocks: Iterable[tuple[Sequence[int], Sequence[int], ComplexArray]]) -> Operator:
        """Each block acts on the last wire, as the others go from some levels to others."""
        units = [np.eye(dim) for dim in dims]
        terms = [
            Term.of(1, enumerate([*(np.outer(unit[i], unit[j]) for unit, i, j in zip(units, ends, starts)), block]))
            for ends, starts, block in blocks
            if block.any()
        ]
        return cls(dims, tuple(terms))

    @classmethod
    def of_matrix(cls, matrix: ComplexArray, dims: Dims) -> Operator:
        tensor, others = matrix.reshape(dims * 2), list(np.ndindex(dims[:-1]))
        return cls.of_blocks(dims, [(i, j, tensor[(*i, slice(None), *j)]) for i in others for j in others])

    def __add__(self, other: Operator) -> Operator:
        if len(self.dims) == 1:  # Kept apart, such sums would double the terms of a product at each wire.
            return Operator.of(self.matrix + other.matrix)
        return Operator(self.dims, self.terms + other.terms)

    def __mul__(self, factor: complex) -> Operator:
        return Operator(self.dims, tuple([Term(factor * own + 0.0, factors) for own, factors in self.terms]))

    def __sub__(self, other: Operator) -> Operator:
        return self + other * -1

    def __matmul__(self, other: Operator) -> Operator:
        limits.OPERATOR_SIZE.enforce(len(self.terms) * len(other.terms))
        terms = []
        for first in self.terms:
            for second in other.terms:
                factors: dict[int, Any] = dict(first.factors)
                for wire, factor in second.factors:
                    factors[wire] = unpacked(factors[wire]) @ unpacked(factor) if wire in factors else factor
                terms.append(Term.of(first.coefficient * second.coefficient, factors.items()))
        return Operator(self.dims, tuple(terms))

    @property
    def adjoint(self) -> Operator:
        terms = [Term.of(c.conjugate(), [(w, _adjoint(f)) for w, f in own]) for c, own in self.terms]
        return Operator(self.dims, tuple(terms))

    @cached_property
    def wires(self) -> tuple[int, ...]:
        """The wires that it acts on."""
        return tuple(sorted({wire for term in self.terms for wire, _ in term.factors}))

    def moved(self, places: Sequence[int] | Mapping[int, int], dims: Dims) -> Operator:
        """With wire w on `places[w]`, among wires of these dimensions."""
        terms = [Term(c, tuple(sorted([(places[wire], f) for wire, f in own]))) for c, own in self.terms]
        return Operator(dims, tuple(terms))

    def on(self, wires: Sequence[int]) -> Operator:
        """On these wires alone, which must include all that it acts on."""
        return self.moved({wire: place for place, wire in enumerate(wires)}, tuple([self.dims[w] for w in wires]))

    @cached_property
    def is_diagonal(self) -> bool:
        return all(_is_diagonal(factor) for term in self.terms for _, factor in term.factors)

    @property
    def matrix(self) -> ComplexArray:
        total = np.zeros((math.prod(self.dims),) * 2, np.complex128)
        for coefficient, own in self.terms:
            factors = dict(own)
            parts: list[Any] = [
                unpacked(factors[w]) if w in factors else np.eye(dim) for w, dim in enumerate(self.dims)
            ]
            total += coefficient * reduce(np.kron, parts)
        return total

    def diagonal_at(self, digits: Sequence[NDArray[Any]]) -> ComplexArray:
        """Its diagonal entries, at the basis states whose wire w holds `digits[w]`."""
        total = np.zeros(np.broadcast_shapes(*{each.shape for each in digits}), np.complex128)
        for coefficient, own in self.terms:
            total += reduce(np.multiply, [unpacked(factor).diagonal()[digits[w]] for w, factor in own], coefficient)
        return total

    @cached_property
    def diagonal(self) -> ComplexArray:
        """Its diagonal entries, as an array with an axis for each wire."""
        return self.diagonal_at(np.indices(self.dims, sparse=True))

    def simplified(self) -> tuple[Operator, float]:
        """With like terms joined and every factor of norm 1, and a bound on the norm of what that changes.

        Two products of factors of norm 1 differ by at most the sum of the distances of their factors.
        """
        seen = {normal_form(unit := _identity(dim))[2]: unit for dim in set(self.dims)}
        sums: dict[tuple[tuple[int, bytes], ...], list[complex]] = defaultdict(list)
        error = 0.0
        for coefficient, own in self.terms:
            factors, moved = [], 0.0
            for wire, factor in own:
                scale, unit, key = normal_form(factor)
                coefficient *= scale
                if (distance := _distance(unit, seen.setdefault(key, unit))) <= RUN_NOISE:
                    unit, moved = seen[key], moved + distance
                factors += [(wire, unit)] * (not _is_identity(unit))
            sums[tuple(factors)].append(coefficient)
            error += abs(coefficient) * moved
        terms = []
        for key_factors, parts in sums.items():
            if abs(total := sum(parts)) > NOISE * sum(map(abs, parts)):
                terms.append(Term(total, key_factors))
            else:
                error += abs(total)
        return Operator(self.dims, tuple(terms)), error

    @cached_property
    def norm(self) -> float:
        """No less than the spectral norm: a sum over groups of terms, of which the narrow ones are multiplied out."""
        simple, total = self.simplified()
        for group in [simple] if simple._is_narrow else simple.by_widest_wires():
            if not group._is_narrow or len(group.terms) < 2:
                total += sum(abs(term.coefficient) for term in group.terms)
                continue
            narrow = group.on(group.wires)
            total += float(np.abs(narrow.diagonal).max()) if group.is_diagonal else matrix_norm(narrow.matrix)
        return total

    @property
    def _is_narrow(self) -> bool:
        states = math.prod(self.dims[wire] for wire in self.wires)
        return states <= (_MOST_DIAGONAL if self.is_diagonal else _MOST_STATES)

    def by_widest_wires(self) -> list[Operator]:
        """Its terms in groups, in the order written. Each joins a term that acts on all of its wires, if one does."""
        homes: dict[tuple[int, ...], frozenset[int]] = {}
        holding: defaultdict[int, list[frozenset[int]]] = defaultdict(list)
        for wires in sorted(dict.fromkeys(term.wires for term in self.terms), key=len, reverse=True):
            others = holding[wires[0]] if wires else homes.values()
            home = homes[wires] = next((other for other in others if other.issuperset(wires)), frozenset(wires))
            for wire in wires if len(home) == len(wires) else ():
                holding[wire].append(home)
        groups: defaultdict[frozenset[int], list[Term]] = defaultdict(list)
        for term in self.terms:
            groups[homes[term.wires]].append(term)
        return [Operator(self.dims, tuple(terms)) for terms in groups.values()]

    @cached_property
    def skew(self) -> float:
        """How far it may be from its adjoint."""
        return (self - self.adjoint).norm

    def commutator(self, other: Operator) -> Operator:
        if self.is_diagonal and other.is_diagonal:
            return Operator(self.dims)
        ours, theirs = self._meeting(other), other._meeting(self)
        return ours @ theirs - theirs @ ours

    def _meeting(self, other: Operator) -> Operator:
        wires = set(other.wires)
        return Operator(self.dims, tuple([term for term in self.terms if not wires.isdisjoint(term.wires)]))
