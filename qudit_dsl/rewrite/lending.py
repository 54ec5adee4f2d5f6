"""Lending ancillas: how many of each kind a gate can have, and which wires they are."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.rewrite.shapes import shape_of
from qudit_dsl.rewrite.zeros import ZeroTracker


class Supply(NamedTuple):
    """Numbers of spare wires, by what may be done with them."""

    clean: int = 0
    borrowed: int = 0
    burnable: int = 0
    garbage: int = 0

    @classmethod
    def of(cls, kinds: Sequence[Kind]) -> Supply:
        return cls(*map(kinds.count, KINDS))

    def plus(self, more: Supply) -> Supply:
        return Supply(*map(sum, zip(self, more)))

    def after(self, needs: Supply) -> Supply | None:
        """What is left when the needs are met with the least valuable wires, or None if they cannot be."""
        left = dict(zip(KINDS, self))
        for kind, sources in _SOURCES.items():
            wanted = needs[KINDS.index(kind)]
            for source in sources:
                taken = min(wanted, left[source])
                left[source] -= taken
                wanted -= taken
            if wanted:
                return None
        return Supply(*left.values())

    def capped(self, most: int) -> Supply:
        """Wires past what any rule could use only make equal searches look different."""
        clean, burnable, garbage = min(self.clean, most), min(self.burnable, most), min(self.garbage, most)
        return Supply(clean, min(most, sum(self) - clean - burnable - garbage), burnable, garbage)


KINDS = (Kind.CLEAN, Kind.BORROWED, Kind.BURNABLE, Kind.GARBAGE)

# What can stand in for each kind, cheapest first. The hardest kinds to find are served first.
_SOURCES = {
    Kind.BURNABLE: (Kind.BURNABLE,),
    Kind.GARBAGE: (Kind.GARBAGE, Kind.BURNABLE),
    Kind.CLEAN: (Kind.CLEAN, Kind.BURNABLE),
    Kind.BORROWED: (Kind.BORROWED, Kind.GARBAGE, Kind.CLEAN, Kind.BURNABLE),
}

BEFORE, BURNS, AFTER = range(3)


class Demand(NamedTuple):
    """What a gate of a body can have of the spare wires, whatever those are."""

    shape: Gate
    zeros: int
    """How many of the body's own wires hold 0 and are idle."""
    turn: int
    """Only the last wide gate may burn wires, so that all before it can have them as clean."""

    def supply(self, width: int, spare: Supply) -> Supply:
        """In a body on `width` wires of its own."""
        clean = self.zeros + spare.clean + (spare.burnable if self.turn == BEFORE else 0)
        burnable = spare.burnable if self.turn == BURNS else 0
        garbage = spare.garbage + (spare.burnable if self.turn == AFTER else 0)
        idle = width + sum(spare) - self.shape.width
        return Supply(clean, idle - clean - burnable - garbage, burnable, garbage)


def last_wide(gates: Sequence[Gate]) -> int:
    return next((place for place in reversed(range(len(gates))) if gates[place].width > 2), len(gates))


def demands(gates: Sequence[Gate], zeros: Collection[int]) -> Iterator[Demand]:
    burner = last_wide(gates)
    if not zeros:  # Then equal gates ask for the same, and a ladder has each gate several times.
        for turn, part in enumerate((gates[:burner], gates[burner : burner + 1], gates[burner + 1 :])):
            asked = {gate: Demand(shape_of(gate), 0, turn) for gate in set(part)}
            yield from map(asked.__getitem__, part)
        return
    tracker = ZeroTracker(zeros)
    for place, gate in enumerate(gates):
        idle_zeros = len(tracker.zeros) - len(tracker.zeros.intersection(gate.touched))
        tracker.apply(gate)
        yield Demand(shape_of(gate), idle_zeros, BEFORE if place < burner else BURNS if place == burner else AFTER)


class Pool(NamedTuple):
    """The wires around a gate at one moment, in groups that need not be copied. `borrowed` may list them all."""

    clean: Sequence[Iterable[int]]
    borrowed: Sequence[Iterable[int]]
    burnable: Sequence[Iterable[int]]
    garbage: Sequence[Iterable[int]]

    def lend(self, kinds: Sequence[Kind], busy: Iterable[int]) -> tuple[int, ...]:
        """A wire for each kind. The supply must have been found large enough."""
        taken = set(busy)
        lent: dict[Kind, Iterator[int]] = {}
        for kind, sources in _SOURCES.items():
            offered = (wire for source in sources for group in self[KINDS.index(source)] for wire in group)
            wires = list(islice(_untaken(offered, taken), kinds.count(kind)))
            lent[kind] = iter(wires)
        return tuple([next(lent[kind]) for kind in kinds])


def _untaken(wires: Iterable[int], taken: set[int]) -> Iterator[int]:
    for wire in wires:
        if wire not in taken:
            taken.add(wire)
            yield wire
