"""The AND tree on conditionally clean ancillas: which wire absorbs the test of which, and when.

It is the ladder of `ladders.py` at logarithmic depth. Each control that has been absorbed is a slot for later ones,
so the slots that work side by side about double with each batch. docs/constructions.md has a picture.
"""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from qudit_dsl.circuit.wires import Dims, Levels

Move = tuple[int, int, int, int, Levels]
"""A wire, two of its levels to swap, and the wire and the levels that must pass for it."""
Tree = tuple[tuple[Move, ...], tuple[int, ...], tuple[Levels, ...]]
"""The moves, and then the wires and the levels that pass just if every test did."""


class _Test(NamedTuple):
    ready: int
    """The layer after which its wire is idle."""
    wire: int
    levels: Levels


class _Grower:
    def __init__(self, dims: Dims, slots: Sequence[_Test]) -> None:
        self.dims, self.free, self.moves = dims, list(slots), list[Move]()
        self.absorbed: list[_Test] = []

    def absorb(self, slot: _Test, test: _Test) -> _Test:
        """The slot moves on by a level if the test passes."""
        (level,) = slot.levels
        onward, ready = (level + 1) % self.dims[slot.wire], max(slot.ready, test.ready) + 1
        self.moves.append((slot.wire, level, onward, test.wire, test.levels))
        if len(test.levels) == 1 and self.dims[test.wire] > 2:
            self.absorbed.append(test._replace(ready=ready))
        return _Test(ready, slot.wire, (onward,))

    def merged(self, batch: list[_Test]) -> _Test:
        """The two earliest go first, into the earliest slot."""
        heapify(batch)
        while len(batch) > 1:
            heappush(batch, self.absorb(self.absorb(heappop(self.free), heappop(batch)), heappop(batch)))
        return batch[0]

    def next_batch(self) -> None:
        """What a batch absorbed is known wherever a later batch matters, so it serves those as slots."""
        self.free, self.absorbed = sorted(self.free + self.absorbed), []


def and_tree(sets: Sequence[Levels], dims: Dims, known: int) -> Tree | tuple[()]:
    """The first `known` wires are taken to pass, and are the first slots. Nothing, if the slots run out."""
    tests = [_Test(0, wire, levels) for wire, levels in enumerate(sets)]
    if len(tests) <= known or any(len(sets[wire]) > 1 or dims[wire] < 3 for wire in range(known)):
        return ()
    grower, start = _Grower(dims, tests[:known]), known
    spine, verdicts = list[_Test](), list[_Test]()
    while len(tests) - start > len(grower.free) + 1:
        if not grower.free:
            return ()
        head = grower.free.pop()
        alone = not grower.free and not spine
        end = start + len(grower.free) + 1
        head = grower.absorb(head, grower.merged(tests[start:end]))
        if alone:  # One slot must make two, or nothing would grow. On a qutrit that leaves no level for the rest.
            head, end = grower.absorb(head, tests[end]), end + 1
        if alone and dims[head.wire] == 3:
            if verdicts:
                return ()
            verdicts.append(head)
        else:
            spine.append(head)
        grower.next_batch()
        start = end
    verdict = grower.merged(tests[start:])
    for head in reversed(spine):
        verdict = grower.absorb(head, verdict)
    verdicts.append(verdict)
    return tuple(grower.moves), tuple([test.wire for test in verdicts]), tuple([test.levels for test in verdicts])


def spare_tree(size: int) -> tuple[tuple[int, ...], ...]:
    """The children of each wire, which have higher numbers. Wire 0 is the root.

    One child takes a layer. Of two, the first takes three layers, and the second the one in the middle.
    """
    most = [1, 2, 3]
    while most[-1] < size:
        most.append(1 + most[-2] + most[-3])
    children: list[tuple[int, ...]] = [()] * size
    stack = [(0, size)]
    while stack:
        root, count = stack.pop()
        layers = next(layers for layers, room in enumerate(most) if room >= count)
        if 1 < count <= most[layers - 1] + 1:
            children[root] = (root + 1,)
            stack.append((root + 1, count - 1))
        elif count > 1:
            late = min(most[layers - 2], count - 2)
            children[root] = (root + 1 + late, root + 1)
            stack += [(root + 1, late), (root + 1 + late, count - 1 - late)]
    return tuple(children)
