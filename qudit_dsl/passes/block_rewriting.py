"""Peephole optimisation on blocks: a judge is shown each block of the circuit, and may offer other gates for it.

A judge that is shown `X(+a) b; X(-b) a; X(+a) b` on qubits may offer one swap. Blocks are taken greedily, in time
order. `circuit/block_collection.py` finds them.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from typing import NamedTuple

from qudit_dsl.circuit.block_collection import Limits, may_have_blocks
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.runs import ancestors
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.compilation import Compilation, Part

Segment = tuple[Gate, ...]
"""One wide gate of a block, after the one-wire gates that lead up to it."""
Block = tuple[Segment, ...]
"""On the wires 0, 1, 2, …, numbered as they appear."""


class Offer(NamedTuple):
    """New gates for the first so many segments of a block. Of the blocks from one start, the greatest merit wins."""

    merit: tuple[int, ...]
    segments: int
    gates: Sequence[Gate]


class Judge(NamedTuple):
    limits: Limits
    offer: Callable[[Block, Dims], Offer | None]
    takes_alone: Callable[[Gate], bool]
    """Whether it would look at a block that has only this one wide gate."""


def rewritten(compilation: Compilation, judge: Judge) -> list[Part]:
    """Empty if the judge makes no offer."""
    is_possible = may_have_blocks(compilation.touched, judge.limits.wires, judge.limits.least_weight)
    return _Rewriter(compilation, judge).parts() if is_possible else []


class _Rewriter:
    def __init__(self, compilation: Compilation, judge: Judge) -> None:
        self._view, self._touched, self._judge = compilation.narrowed, compilation.touched, judge
        self._collector = compilation.collector
        self._segments: dict[tuple[int | None, ...], Segment] = {}
        self._kinds: dict[int, int] = {}
        self._numbers: dict[Hashable, int] = {}

    def parts(self) -> list[Part]:
        """A block may wait for wide gates later in the list. Those get their own turn first, once."""
        before, placed, deferred = self._collector.before, set[int](), set[int]()
        stack, taken = list(reversed(before)), list[tuple[list[int], Part | None]]()
        while stack:
            if (seed := stack.pop()) in placed:
                continue
            wide, part = self._best(seed)
            awaited = ancestors(before.__getitem__, wide, placed)
            if seed not in deferred and any(len(self._touched[node]) > 1 for node in awaited):
                deferred.add(seed)
                stack += [seed, *reversed(awaited)]
                continue
            taken.append((awaited + wide, part))
            placed.update(awaited, wide)
        return list(self._in_order(taken)) if any(part for _, part in taken) else []

    def _in_order(self, taken: Sequence[tuple[list[int], Part | None]]) -> Iterator[Part]:
        """A one-wire gate that no offer takes in stands just before the next wide gate on its wire, or at the end."""
        left, unlisted = list[int](), set(range(len(self._touched)))
        for wide, part in taken:
            nodes = {node for each in wide for line in self._collector.leading[each].values() for node in line}
            nodes.update(wide)
            unlisted -= nodes
            left += sorted(nodes.difference(part.nodes if part else ()))
            if part:
                yield from (Part(None, left), part)
                left = []
        yield Part(None, left + sorted(unlisted))

    def _best(self, seed: int) -> tuple[list[int], Part | None]:
        """The wide gates of the best block that starts here, and the part that stands for it."""
        view, judge, best = self._view, self._judge, None
        for wide in self._collector.starting_at(seed, judge.limits):
            if len(wide) > 1 or judge.takes_alone(view.gates[seed]):
                places: dict[int, int] = {}
                block = tuple([self._segment(node, places) for node in wide])
                offer = judge.offer(block, tuple([view.sizes[wire] for wire in places]))
                if offer and (best is None or offer.merit > best[0].merit):
                    best = offer, wide[: offer.segments], list(places)
        if best is None:
            return [seed], None
        (offer, wide, wires), seen, nodes = best, set[int](), list[int]()
        for node in wide:
            nodes += self._nodes_of(node, seen)
            seen.update(self._touched[node])
        return wide, Part(view.lifted([gate.moved(wires) for gate in offer.gates]), nodes)

    def _nodes_of(self, wide: int, seen: Container[int]) -> list[int]:
        """A wide gate, after the gates that lead up to it on the wires that the block has already."""
        return [*[node for wire, line in self._collector.leading[wide].items() if wire in seen for node in line], wide]

    def _segment(self, wide: int, places: dict[int, int]) -> Segment:
        """On the places of its wires. Wires that are new to the block get the next places."""
        wires = self._touched[wide]
        key = (self._kinds.get(wide) or self._kind(wide), len(places), *map(places.get, wires))
        nodes = () if key in self._segments else self._nodes_of(wide, places)
        for wire in wires:
            places.setdefault(wire, len(places))
        if nodes:
            self._segments[key] = tuple([gate.moved(places) for gate in self._view.of(nodes)])
        return self._segments[key]

    def _kind(self, wide: int) -> int:
        """A number that is the same for segments which differ only in their wires, so that they are made once."""
        gates, sizes, lines = self._view.gates, self._view.sizes, self._collector.leading[wide]
        leading = [(sizes[wire], *[gates[node].action for node in line]) for wire, line in lines.items()]
        kind = gates[wide].action, *[levels for _, levels in gates[wide].controls], *leading
        return self._kinds.setdefault(wide, self._numbers.setdefault(kind, 1 + len(self._numbers)))
