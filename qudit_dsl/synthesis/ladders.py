"""The AND ladder on conditionally clean ancillas: which wire absorbs the test of which.

A slot is a wire that is known to hold one level. A test that fails moves the slot to a level of its own, so a slot of
d levels absorbs d − 1 tests. A control that has passed its test holds a known level too, and so is the next slot.
For example, for `x[0:3] == 0` on qutrits, x[0] absorbs x[1] and x[2], and a clean wire absorbs x[0].

For qubits, see Khattar and Gidney, arXiv:2407.17966. docs/constructions.md has a picture.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from itertools import count, islice

from qudit_dsl.circuit.wires import Levels

Absorbed = tuple[tuple[int, int], ...]
"""For each wire that a slot absorbs, the level that stands for its failing, and the wire."""
Stretch = tuple[tuple[int, ...], tuple[Levels, ...], tuple[int, ...], tuple[Absorbed, ...]]
"""Some wires, their tests, the slots among them with the next stretch's first, and what each of its own absorbs."""

_SLOTS_A_STRETCH = 50


def stretches(length: int) -> tuple[tuple[int, int], ...]:
    """The ends of the pieces that a long row of wires is cut into."""
    return tuple([(start, min(start + _SLOTS_A_STRETCH, length)) for start in range(0, length, _SLOTS_A_STRETCH)])


def has_slots(sets: Sequence[Levels], dims: Sequence[int]) -> bool:
    """Whether the first wire can gather the verdict of all. A slot of e levels makes room for e - 2 more wires."""
    room = 1
    for place, (levels, dim) in enumerate(zip(sets, dims)):
        if room < place or (not place and len(levels) > 1):
            return False
        if len(levels) == 1 and room > place:
            room += dim - 2
    return True


def rungs(sets: Sequence[Levels], dims: Sequence[int]) -> tuple[Stretch, ...]:
    """The ladder in stretches. Each numbers its own wires from 0, so those of a long ladder come out alike."""
    slots, absorbed = _slots(sets, dims)
    parts = []
    for start, end in stretches(len(slots)):
        own, tested = slots[start : end + 1], absorbed[start:end]
        wires = sorted({*own, *range(tested[0].start, tested[-1].stop)})
        places = {wire: place for place, wire in enumerate(wires)}
        rows = _rows(bisect_left(wires, tested[0].start), tuple(map(len, tested)))
        own_sets = tuple(map(sets.__getitem__, wires))
        parts.append((tuple(wires), own_sets, tuple(map(places.__getitem__, own)), rows))
    return tuple(parts)


@lru_cache(maxsize=16)
def _rows(first: int, sizes: tuple[int, ...]) -> tuple[Absorbed, ...]:
    """Slots absorb the wires from `first` on, in order, so many each."""
    wires = count(first)
    return tuple([tuple(enumerate(islice(wires, size), 1)) for size in sizes])


def _slots(sets: Sequence[Levels], dims: Sequence[int]) -> tuple[list[int], list[range]]:
    """The slots in order, and what each absorbs. Its top level is kept for the next slot's verdict."""
    slots, absorbed, start = [0], [], 1
    unused: list[int] = []
    may_be_slot = [len(levels) == 1 and dim > 2 for levels, dim in zip(sets, dims)].__getitem__
    while True:
        levels = dims[slots[-1]]
        last = len(sets) - start < levels
        wires = range(start, len(sets) if last else start + levels - 2)
        absorbed.append(wires)
        if last:
            return slots, absorbed
        # The latest first, so that the gates stay near each other.
        unused += filter(may_be_slot, reversed(wires))
        slots.append(unused.pop())
        start = wires.stop
