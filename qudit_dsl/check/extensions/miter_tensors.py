"""A miter as a tensor network: what remains between two circuits, held as a product of small tensors.

With L and R the gates taken so far, and P the allowed inputs, the remainder is R·P·L†. Its entry for levels y of the
second side's wires and x of the first's is a product of *factors*. Each y belongs to one factor, and any number of
them may depend on an x. For each x, a factor is a vector of length 1. One with no y is a phase.

Every change either multiplies by a gate, or puts simpler factors in place of one and adds the distance to `error`.
The remainder keeps lengths, so with the x of that factor fixed, the other factors do too. The root of the sum of the
squares of the changed entries therefore bounds the change in the spectral norm. For a phase, the largest one does.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from math import prod
from typing import Any, NamedTuple

import numpy as np

from qudit_dsl.circuit.unitaries import ComplexArray

MOST_ENTRIES = 1 << 18


class Factor(NamedTuple):
    """The tensor has an axis for each x and then each y."""

    xs: tuple[int, ...]
    ys: tuple[int, ...]
    tensor: ComplexArray


class TooWide(Exception):
    pass


def _product(factors: Sequence[Factor], summed: Sequence[int] = ()) -> Factor:
    """Summed over these x."""
    labels = [[*xs, *(~y - _APART for y in ys)] for xs, ys, _ in factors]
    sizes = {label: size for own, factor in zip(labels, factors) for label, size in zip(own, factor.tensor.shape)}
    xs = sorted({x for factor in factors for x in factor.xs}.difference(summed))
    ys = [y for factor in factors for y in factor.ys]
    kept = [*xs, *(~y - _APART for y in ys)]
    if prod(sizes[label] for label in kept) > MOST_ENTRIES or len(sizes) > 30:
        raise TooWide
    numbers = {label: number for number, label in enumerate(sizes)}
    operands: list[Any] = [x for own, f in zip(labels, factors) for x in (f.tensor, [numbers[each] for each in own])]
    return Factor(tuple(xs), tuple(ys), np.einsum(*operands, [numbers[label] for label in kept]))


_APART = 1 << 40
"""Labels below minus this are those of a y. While a gate is taken in, ~x is the level that x had before."""


def _first(tensor: ComplexArray, axis: int) -> ComplexArray:
    """The slice at level 0, which keeps its axis."""
    return tensor[(slice(None),) * axis + (slice(1),)]


def _slim(xs: Sequence[int], ys: tuple[int, ...], tensor: ComplexArray) -> Factor:
    """Without the x that have one level."""
    idle = tuple([axis for axis in range(len(xs)) if tensor.shape[axis] == 1])
    return Factor(tuple([x for x, size in zip(xs, tensor.shape) if size > 1]), ys, tensor.squeeze(idle))


class Remainder:
    def __init__(self, starts: Sequence[ComplexArray], near: float) -> None:
        """Row x of `starts[w]` is that level of wire w on the second side. Tensors this `near` count as equal."""
        self._near, self.error = near, 0.0
        self.holders = {wire: _slim([wire], (wire,), start) for wire, start in enumerate(starts)}
        """The factor of each y."""
        self.phases: dict[tuple[int, ...], ComplexArray] = {}
        self.size = 0
        """How many more entries the holders have than at the start."""

    def copy(self) -> Remainder:
        other = copy(self)
        other.holders, other.phases = dict(self.holders), dict(self.phases)
        return other

    def readers(self, xs: Sequence[int]) -> list[Factor]:
        """The holders that depend on any of these."""
        wanted = set(xs)
        return [factor for y, factor in self.holders.items() if y == factor.ys[0] and not wanted.isdisjoint(factor.xs)]

    def take_second(self, matrix: ComplexArray, wires: Sequence[int]) -> None:
        """Either of these may raise TooWide, which spoils the remainder."""
        old = [*{id(factor): factor for factor in map(self.holders.__getitem__, wires)}.values()]
        xs, ys, tensor = _product(old) if old[1:] else old[0]
        axes = [len(xs) + ys.index(wire) for wire in wires]
        tensor = np.moveaxis(tensor, axes, range(-len(axes), 0))
        tensor = (tensor.reshape(-1, len(matrix)) @ matrix.T).reshape(tensor.shape)
        new = Factor(xs, (*(y for y in ys if y not in wires), *wires), tensor)
        if wires[1:]:
            self._replace(old, new, wires)
        else:
            self.holders.update(dict.fromkeys(ys, new))

    def take_first(self, gate: ComplexArray, xs: Sequence[int], changed: Sequence[int], permutes: bool) -> None:
        """`gate` has an axis for each x afterwards, and then one for each changed x before."""
        earlier = [~x for x in changed]
        own = Factor((*xs, *earlier), (), gate.conj())

        def before(factor: Factor) -> Factor:
            return factor._replace(xs=tuple([~x if x in changed else x for x in factor.xs]))

        if not changed:
            self._add_phases(_product([own]))
            return
        phases = [
            Factor(key, (), self.phases.pop(key)) for key in list(self.phases) if not set(changed).isdisjoint(key)
        ]
        readers = self.readers(changed)
        # A permutation only renames the levels, in each factor apart.
        for group in [[factor] for factor in readers + phases] if permutes else [readers + phases]:
            joined = group[0]
            for factor in group[1:]:
                joined = _product([joined, factor])
            new = _product([before(joined), own], earlier)
            self._replace([factor for factor in group if factor.ys], new, new.ys)

    def _allows(self, distance: float) -> bool:
        if is_near := distance <= self._near:
            self.error += distance
        return is_near

    def _replace(self, old: Sequence[Factor], new: Factor, touched: Sequence[int]) -> None:
        """Each y that can leaves for a factor of its own, and then the rest leave their phases."""
        parts = []
        for y in touched:
            if new.ys[1:] and (found := self._parted(new, (y,))):
                parts.append(found[0])
                new = found[1]
        if new.ys and (found := self._parted(new, new.ys)):
            parts.append(found[0])
            new = found[1]
        if new.ys:
            parts.append(new)
        else:
            self._add_phases(new)
        self.size += sum(part.tensor.size for part in parts) - sum(factor.tensor.size for factor in old)
        self.holders.update({y: part for part in parts for y in part.ys})

    def _parted(self, factor: Factor, own: tuple[int, ...]) -> tuple[Factor, Factor] | None:
        """A factor for these y that depends on as few x as it can, and what is left."""
        xs, ys, tensor = factor
        tensor = np.moveaxis(tensor, [len(xs) + ys.index(y) for y in own], range(len(xs), len(xs) + len(own)))
        outer, inner, rest = np.split(np.array(tensor.shape, int), [len(xs), len(xs) + len(own)])
        blocks = tensor.reshape(-1, prod(inner), prod(rest))
        weights = (blocks.real**2 + blocks.imag**2).sum(axis=1)
        rows, columns = np.arange(len(blocks)), weights.argmax(axis=1)
        vectors = blocks[rows, :, columns] / np.sqrt(weights[rows, columns])[:, None]
        if len(rest) and np.abs((np.abs(vectors.conj()[:, None] @ blocks) ** 2).sum(axis=(1, 2)) - 1).max() > _FAR:
            return None
        vectors = vectors.reshape(*outer, -1)
        for axis in range(len(xs)):
            first = _first(vectors, axis)
            if np.abs(vectors - first * (first.conj() * vectors).sum(axis=-1, keepdims=True)).max() <= self._near / 8:
                vectors = first
        blocks = blocks.reshape(*outer, *blocks.shape[1:])
        left = vectors.conj()[..., None, :] @ blocks
        if not self._allows(float(np.linalg.norm(blocks - vectors[..., None] * left))):
            return None
        others = tuple([y for y in ys if y not in own])
        return _slim(xs, own, vectors.reshape(*vectors.shape[:-1], *inner)), Factor(
            xs, others, left.reshape([*outer, *rest])
        )

    def _add_phases(self, table: Factor) -> None:
        """As terms that are 1 wherever an x is 0. Those on the same x multiply, and so can cancel."""
        xs, _, tensor = table
        for axis in range(len(xs)):
            if self._allows(float(np.abs(tensor - _first(tensor, axis)).max())):
                tensor = _first(tensor, axis)
        xs, _, tensor = _slim(xs, (), tensor)
        for axis in range(len(xs)) if xs[1:] else ():
            if np.abs((lowest := np.exp(1j * np.angle(_first(tensor, axis)))) - 1).max() > self._near:
                self._add_phases(_slim(xs, (), lowest))
                self._add_phases(Factor(xs, (), tensor / lowest))
                return
        if (known := self.phases.pop(xs, None)) is None:
            self.phases[xs] = tensor
        elif xs[1:]:
            self._add_phases(Factor(xs, (), known * tensor))
        else:
            self.phases[xs] = known * tensor


_FAR = 0.1
