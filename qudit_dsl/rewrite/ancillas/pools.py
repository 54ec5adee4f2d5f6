"""A pool: how many ancillas a gate can have, by their dimension and by what may be done with them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from qudit_dsl.circuit.wires import Kind

Sort = tuple[Kind, int]
"""The kind of an ancilla, and its dimension."""

# What can stand in for each kind, cheapest first. The hardest kinds to find are served first.
SOURCES = {
    Kind.BURNABLE: (Kind.BURNABLE,),
    Kind.GARBAGE: (Kind.GARBAGE, Kind.BURNABLE),
    Kind.CLEAN: (Kind.CLEAN, Kind.BURNABLE),
    Kind.BORROWED: (Kind.BORROWED, Kind.GARBAGE, Kind.CLEAN, Kind.BURNABLE),
}


class Turn(IntEnum):
    """Where a gate stands. Only the last wide gate may burn wires, so that all before it can have them as clean."""

    BEFORE = auto()
    BURNS = auto()
    AFTER = auto()
    AMPLITUDES = auto()
    """Junk left in a wire would spoil interference."""
    UNSERVED = auto()
    """No rule has a use for spare wires at this gate."""

    def serves_as(self, kind: Kind) -> Kind:
        return _SERVICE.get((self, kind), kind)


_SERVICE = {
    (Turn.BEFORE, Kind.BURNABLE): Kind.CLEAN,
    (Turn.AFTER, Kind.BURNABLE): Kind.GARBAGE,
    (Turn.AMPLITUDES, Kind.BURNABLE): Kind.CLEAN,
    (Turn.AMPLITUDES, Kind.GARBAGE): Kind.BORROWED,
}


class Pool(NamedTuple):
    counts: tuple[tuple[Sort, int], ...] = ()
    """Sorted, and with no zeros."""

    @classmethod
    def of(cls, sorts: Iterable[Sort] | Mapping[Sort, int]) -> Pool:
        counts = sorts if isinstance(sorts, dict) else Counter(sorts)
        return cls(tuple(sorted([item for item in counts.items() if item[1]])))

    @property
    def size(self) -> int:
        return sum(count for _, count in self.counts)

    def most(self, kind: Kind, dim: int) -> int:
        """How many wires could serve as this kind."""
        return sum(count for (source, its_dim), count in self.counts if its_dim == dim and source in SOURCES[kind])

    def dims_for(self, kind: Kind) -> list[int]:
        return sorted({dim for (source, dim), _ in self.counts if source in SOURCES[kind]})

    def plus(self, more: Pool, turn: Turn = Turn.BURNS) -> Pool:
        """With more wires, as they serve a gate at this turn."""
        return _sum(self, more, turn) if more.counts and turn is not Turn.UNSERVED else self

    def after(self, needs: Pool) -> Pool | None:
        """What is left when the needs are met with the least valuable wires, or None if they cannot be."""
        if not needs.counts:
            return self
        left = Counter(dict(self.counts))
        for (kind, dim), wanted in sorted(needs.counts, key=lambda item: list(SOURCES).index(item[0][0])):
            for source in SOURCES[kind]:
                taken = min(wanted, left[source, dim])
                left[source, dim] -= taken
                wanted -= taken
            if wanted:
                return None
        return Pool.of(left)

    def capped(self, most: int) -> Pool:
        """Wires past what any rule could use only make equal searches look different."""
        if all(count <= most for _, count in self.counts):
            return self
        left: Counter[Sort] = Counter()
        for (kind, dim), count in self.counts:
            left[kind, dim] += min(count, most)
            left[Kind.BORROWED, dim] += max(0, count - most)
        return Pool.of({sort: min(count, most) for sort, count in left.items()})

    def rounded(self, enough: int) -> Pool:
        """Of borrowed wires of several dimensions, keep `enough` or else one. The other counts are too many to try."""
        kept = {sort: enough if count >= enough > 0 else 1 for sort, count in self.counts if sort[0] is Kind.BORROWED}
        return Pool.of(dict(self.counts) | kept) if len(kept) > 1 else self

    def scaled(self, shrink: Callable[[int], int]) -> Pool:
        return Pool.of({sort: shrink(count) for sort, count in self.counts})

    def text(self, usual_dims: Iterable[int]) -> str:
        """Dimensions are named unless the gate's wires and these all have the same."""
        plain = len({*usual_dims, *(dim for (_, dim), _ in self.counts)}) == 1
        parts = [f"{count:,} {kind}{'' if plain else f' of {dim} levels'}" for (kind, dim), count in self.counts]
        return " and ".join(parts) or "no"


@lru_cache(maxsize=4096)
def _sum(own: Pool, more: Pool, turn: Turn) -> Pool:
    counts = Counter(dict(own.counts))
    for (kind, dim), count in more.counts:
        counts[turn.serves_as(kind), dim] += count
    return Pool.of(counts)
