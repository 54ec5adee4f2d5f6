"""Which wire of an AND ladder absorbs which. docs/constructions.md explains slots."""

from collections.abc import Sequence

from qudit_dsl.circuit.wires import Levels

Absorbed = tuple[tuple[int, int], ...]
"""For each wire that a slot absorbs, the level that stands for its failing, and the wire."""


def has_slots(sets: Sequence[Levels], dims: Sequence[int]) -> bool:
    """Whether the first wire can gather the verdict of all. A slot of e levels makes room for e - 2 more wires."""
    room = 1
    for place, (levels, dim) in enumerate(zip(sets, dims)):
        if room < place or (not place and len(levels) > 1):
            return False
        if len(levels) == 1 and room > place:
            room += dim - 2
    return True


def rungs(sets: Sequence[Levels], dims: Sequence[int]) -> tuple[tuple[int, ...], tuple[Absorbed, ...], tuple[int, ...]]:
    """The slots in order, what each absorbs, and each one's top level, which is kept for the next slot's verdict."""
    slots, absorbed, start = [0], [], 1
    unused: list[int] = []
    while True:
        levels = dims[slots[-1]]
        last = len(sets) - start < levels
        wires = range(start, len(sets) if last else start + levels - 2)
        absorbed.append(tuple(enumerate(wires, 1)))
        if last:
            return tuple(slots), tuple(absorbed), tuple([dims[slot] - 1 for slot in slots])
        # The latest first, so that the gates stay near each other.
        unused += [wire for wire in reversed(wires) if len(sets[wire]) == 1 and dims[wire] > 2]
        slots.append(unused.pop())
        start = wires.stop
