"""Beneš decomposition: a reversible function on n qutrits as 2n - 1 multiplexors, for rules/best/functions.qdr.

A multiplexor permutes one wire in a way that the others choose. For example, a function of (a, b) is one multiplexor
on a, one on b, and one on a again. Every permutation of a qutrit is t -> ±(t + r), so a multiplexor is a shift and a
negation, each by a function of the other wires.
"""

from functools import lru_cache
from random import Random
from typing import NamedTuple

from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.synthesis.tables import benes
from qudit_dsl.synthesis.tables.arrays import changed, outputs
from qudit_dsl.synthesis.tables.sign_walks import PLAIN, Walk, length, move, negated, walk

# Both searches repeat this many times, divided by the number of entries in their table.
_SPLIT_EFFORT = 500
_NEGATION_EFFORT = 200


class Visit(NamedTuple):
    """Shift `wire` along `walk` over the wires before it, then negate the target if it is in `levels`."""

    wire: int
    walk: Walk
    levels: tuple[int, ...]


class Stage(NamedTuple):
    """A multiplexor on `wire`. In `walk` and `visits`, the other wires are numbered without it."""

    wire: int
    walk: Walk
    visits: tuple[Visit, ...]


@lru_cache(maxsize=64)
def multiplexors(images: Images, dims: Dims) -> tuple[Stage, ...]:
    """Works from the outside in, and takes the cheapest of some splits on each wire that is left."""
    rng, width = Random(0), len(dims)
    wires = changed(outputs(images, dims)) or [0]
    before: list[Stage] = []
    after: list[Stage] = []
    while len(wires) > 1:
        options = []
        for wire in wires * min(8, _SPLIT_EFFORT // len(images)) or wires[-1:]:
            enter, inner, leave = benes.split(images, 3, 3 ** (width - 1 - wire), rng)
            options.append((_stage(wire, enter, width, rng), _stage(wire, leave, width, rng), inner))
        first, last, images = min(options, key=lambda option: _cost(option[0]) + _cost(option[1]))
        wires.remove(first.wire)
        before.append(first)
        after.append(last)
    middle = benes.multiplexor(images, 3, 3 ** (width - 1 - wires[0]))
    return (*before, _stage(wires[0], middle, width, rng), *reversed(after))


def _cost(stage: Stage) -> int:
    return length(stage.walk) + _visits_cost(stage.visits)


def _visits_cost(visits: tuple[Visit, ...]) -> int:
    return sum(length(visit.walk) + (0 < len(visit.levels) < 3) for visit in visits)


def _stage(wire: int, table: benes.Multiplexor, width: int, rng: Random) -> Stage:
    # t + r is 0 at t = -r, whatever the sign.
    steps, end = walk(tuple(-images.index(0) % 3 for images in table), (PLAIN,) * (width - 1))
    # The walk does not go home: the sign it leaves is mended along with the table's own.
    signs = [((images[1] - images[0]) % 3 == 2) != left for images, left in zip(table, negated(end))]
    return Stage(wire, steps, _negation(signs, width - 2, rng))


def _negation(signs: list[bool], wire: int, rng: Random) -> tuple[Visit, ...]:
    """Negates the target where `signs` says, a function of the wires up to `wire`."""
    rows = [tuple(level for level in range(3) if signs[at + level]) for at in range(0, len(signs), 3)]
    if wire == 0:
        return (Visit(0, (), rows[0]),)
    # A row is no level or a pair of levels, or the complement of that, which the earlier wires decide.
    pairs = [tuple(level for level in range(3) if (level in row) != len(row) % 2) for row in rows]
    if len(set(pairs)) == 1:
        visits: tuple[Visit, ...] = (Visit(wire, (), pairs[0]),)
    else:
        tries = max(1, min(8, _NEGATION_EFFORT // len(signs)))
        visits = min((_two_visits(pairs, wire, rng) for _ in range(tries)), key=_visits_cost)
    return visits + _negation([len(row) % 2 == 1 for row in rows], wire - 1, rng)


def _two_visits(pairs: list[tuple[int, ...]], wire: int, rng: Random) -> tuple[Visit, ...]:
    """Brings each level of the pair to 0 in turn, or one level twice, and then restores the wire."""
    idle = rng.randrange(3)
    # Few different rows make for few terms, so equal pairs are taken in the same order.
    orders = {pair: rng.sample(pair, 2) if pair else [idle, idle] for pair in sorted(set(pairs))}
    chosen = [orders[pair] for pair in pairs]
    home = (PLAIN,) * wire
    out, here = walk(tuple(-first % 3 for first, _ in chosen), home)
    across, here = walk(tuple((first - second) % 3 for first, second in chosen), here)
    back, here = walk(tuple(second for _, second in chosen), here)
    return Visit(wire, out, (0,)), Visit(wire, across, (0,)), Visit(wire, back + move(here, home), ())
