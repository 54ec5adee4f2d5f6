"""One level of a Beneš network: peels two multiplexed one-wire permutations off a function.

For example, any permutation of a 3 by 3 grid is one within each column, one within each row, and one within each
column again. Source: Beneš, "Mathematical theory of connecting networks and telephone traffic", 1965.
"""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from qudit_dsl.circuit.permutations import Images

Multiplexor = tuple[Images, ...]
"""The permutation of one wire for each value of the other wires, read as a number."""


class Split(NamedTuple):
    """A function as `enter`, `inner`, `leave`. The outer two change one wire, and `inner` keeps it."""

    enter: Multiplexor
    inner: Images
    leave: Multiplexor


def split(images: Images, dim: int, place: int, rng: Random) -> Split:
    """One of the many splits on the wire whose digit is worth `place`."""
    size = len(images)
    colours = _colours(images, dim, place, rng)
    # Going in, the wire takes the state's colour. Coming out, it trades the colour for its image.
    enter = [_with_digit(state, dim, place, colours[state]) for state in range(size)]
    inner = [0] * size
    leave = [0] * size
    for state, image in enumerate(images):
        inner[enter[state]] = _with_digit(image, dim, place, colours[state])
        leave[inner[enter[state]]] = image
    return Split(multiplexor(enter, dim, place), tuple(inner), multiplexor(leave, dim, place))


def _with_digit(state: int, dim: int, place: int, digit: int) -> int:
    return state + (digit - state // place % dim) * place


def multiplexor(images: Sequence[int], dim: int, place: int) -> Multiplexor:
    """The table of a function that changes only the digit at `place`."""
    return tuple(
        tuple(images[state + level * place] // place % dim for level in range(dim))
        for state in range(len(images))
        if state // place % dim == 0
    )


def _colours(images: Images, dim: int, place: int, rng: Random) -> list[int]:
    """A level for each state, different among states whose other digits agree, before or after.

    States are the edges of a d-regular bipartite graph on the other digits, and this is König's edge
    colouring. A state keeps its own digit as colour where it can, so that an idle wire stays idle.
    """
    size = len(images)
    ends = [
        (_with_digit(state, dim, place, 0), size + _with_digit(image, dim, place, 0))
        for state, image in enumerate(images)
    ]
    holder: dict[tuple[int, int], int] = {}
    colours = [0] * size
    for state in rng.sample(range(size), size):
        own = state // place % dim
        wishes = [(own + step) % dim for step in range(dim)]
        colour, other = (next(c for c in wishes if (end, c) not in holder) for end in ends[state])
        # Free `colour` at the far end by exchanging the two colours along their alternating path.
        path = []
        end, wanted = ends[state][1], colour
        while (end, wanted) in holder:
            path.append(holder.pop((end, wanted)))
            end = sum(ends[path[-1]]) - end
            del holder[end, wanted]
            wanted = colour + other - wanted
        for edge in path:
            colours[edge] = colour + other - colours[edge]
        colours[state] = colour
        for edge in [*path, state]:
            for end in ends[edge]:
                holder[end, colours[edge]] = edge
    return colours
