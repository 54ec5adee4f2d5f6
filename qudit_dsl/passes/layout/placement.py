"""Initial placement: where the wires might start. A placement lists the site of each wire.

If only a–c and c–b meet, then on a line the order a, c, b needs no swap. That is a subgraph monomorphism, which
networkx's VF2 looks for. Where there is none, the router starts from guesses.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice, permutations
from random import Random
from typing import Any

from qudit_dsl.target.coupling import CouplingMap

Meetings = Mapping[tuple[int, int], int]
"""How often each pair of wires meets, in the order of their first gates."""

_MOST_MATCHED_WIRES = 120
_MATCHING_STEPS = 6_000
_MOST_GROWN_WIRES = 400


class _OutOfStepsError(Exception):
    pass


def without_swaps(meetings: Meetings, width: int, coupling: CouplingMap) -> list[int] | None:
    """A placement in which all that meet are neighbours, if one is found within a budget of steps."""
    if coupling.edges is None:
        return list(range(width))
    partners = _partners(meetings, width)
    for order in (range(width), _along_chains(partners)):
        placement = _in_order(order, _snake(coupling))
        if all(coupling.joins(placement[a], placement[b]) for a, b in meetings):
            return placement
    is_busier = max(map(len, partners)) > max(map(len, coupling.neighbours))
    if is_busier or len(meetings) > len(coupling.edges) or width > _MOST_MATCHED_WIRES:
        return None
    import networkx

    steps = count()

    class Matcher(networkx.isomorphism.GraphMatcher):  # type: ignore[misc]
        def semantic_feasibility(self, _site: Any, _wire: Any) -> bool:
            if next(steps) > _MATCHING_STEPS:
                raise _OutOfStepsError
            return True

    circuit = networkx.empty_graph([wire for wire in _along_chains(partners) if partners[wire]])
    circuit.add_edges_from(meetings)
    near = list(coupling.distances(_snake(coupling)[0]))[: 4 * width]
    machine = networkx.Graph([(site, other) for site in near for other in coupling.neighbours[site]])
    try:
        found = next(Matcher(machine, circuit).subgraph_monomorphisms_iter(), None)
    except _OutOfStepsError:
        return None
    return None if found is None else completed({wire: site for site, wire in found.items()}, width, coupling)


def starts(meetings: Meetings, dims: Sequence[int], coupling: CouplingMap, random: Random) -> Iterator[list[int]]:
    """Guesses without end, the likeliest first."""
    width, snake = len(dims), _snake(coupling)
    partners = _partners(meetings, width)
    by_use = list(dict.fromkeys([*(wire for pair in meetings for wire in pair), *range(width)]))
    chains = _along_chains(partners)
    yield _in_order(chains, snake)
    yield _in_order(by_use, snake)
    # Only wires of one dimension can be swapped, so each dimension gets a region of its own.
    for kinds in islice(permutations(sorted(set(dims))), 24 * (len(set(dims)) > 1)):
        for sites in (snake, list(coupling.distances(_middle(coupling)))):
            yield _in_order(sorted(chains, key=lambda wire: kinds.index(dims[wire])), sites)
    while True:
        if width <= _MOST_GROWN_WIRES:
            yield _grown(partners, by_use, coupling, random)
        yield _in_order(random.sample(range(width), width), list(coupling.distances(_middle(coupling))))


def completed(placed: Mapping[int, int], width: int, coupling: CouplingMap) -> list[int]:
    """The other wires take the free sites that are nearest."""
    taken = set(placed.values())
    nearby = coupling.distances(min(taken, default=0)) if coupling.edges else range(len(coupling.sites))
    free = (site for site in nearby if site not in taken)
    return [placed[wire] if wire in placed else next(free) for wire in range(width)]


def fitted(start: Sequence[int], dims: Sequence[int], coupling: CouplingMap, pinned: int = 0) -> list[int] | None:
    """Each wire moves to the nearest site with enough levels, largest wire first. The first `pinned` stay."""
    if not coupling.levels:
        return list(start)
    placed = dict(enumerate(start[:pinned]))
    taken = set(placed.values())
    largest_first = {w: (-dims[w], not coupling.holds(start[w], dims[w])) for w in range(pinned, len(dims))}
    for wire in sorted(largest_first, key=largest_first.__getitem__):
        nearby = coupling.distances(start[wire]) if coupling.edges else [start[wire], *range(len(coupling.sites))]
        site = next((site for site in nearby if site not in taken and coupling.holds(site, dims[wire])), None)
        if site is None:
            return None
        placed[wire] = site
        taken.add(site)
    return [placed[wire] for wire in range(len(dims))]


def _in_order(wires: Sequence[int], sites: Sequence[int]) -> list[int]:
    return [site for _, site in sorted(zip(wires, sites))]


def _partners(meetings: Meetings, width: int) -> list[Counter[int]]:
    partners: list[Counter[int]] = [Counter() for _ in range(width)]
    for (first, second), times in meetings.items():
        partners[first][second] += times
        partners[second][first] += times
    return partners


def _walk(neighbours: Sequence[Any], first: int, seen: set[int]) -> Iterator[int]:
    """Depth first, and into dead ends before the open, so that it leaves little behind."""
    stack = [first]
    while stack:
        if (here := stack.pop()) not in seen:
            seen.add(here)
            yield here
            onward = [other for other in neighbours[here] if other not in seen]
            stack += sorted(onward, key=lambda other: (-sum(far not in seen for far in neighbours[other]), -other))


def _along_chains(partners: Sequence[Counter[int]]) -> list[int]:
    seen: set[int] = set()
    ends = sorted(range(len(partners)), key=lambda wire: len(partners[wire]) or len(partners))
    far = [list(_walk(partners, ends[0], set()))[-1]] if ends else []
    first = [wire for wire in far if len(partners[wire]) <= len(partners[ends[0]])]
    return [wire for start in first + ends for wire in _walk(partners, start, seen)]


def _snake(coupling: CouplingMap) -> list[int]:
    """All sites, from a corner, with each beside the one before where that can be."""
    neighbours = coupling.neighbours
    return list(_walk(neighbours, min(range(len(neighbours)), key=lambda site: len(neighbours[site])), set()))


def _middle(coupling: CouplingMap) -> int:
    """A site halfway between two that are far apart."""
    *_, end = coupling.distances(0)
    from_end = coupling.distances(end)
    *_, other_end = from_end
    from_other = coupling.distances(other_end)
    halfway = min(max(from_end[site], from_other[site]) for site in from_end)
    middles = [site for site in from_end if max(from_end[site], from_other[site]) == halfway]
    return middles[len(middles) // 2]


def _grown(partners: Sequence[Counter[int]], by_use: Sequence[int], coupling: CouplingMap, random: Random) -> list[int]:
    """Wire after wire goes on the free site that is nearest to those that it meets."""
    placed: dict[int, int] = {}
    rows: dict[int, dict[int, int]] = {}
    rim = {_middle(coupling) if random.random() < 0.5 else _snake(coupling)[0]}
    for wire in by_use if random.random() < 0.5 else _along_chains(partners):
        met = [(rows[other], times) for other, times in partners[wire].items() if other in placed]
        site = min(sorted(rim), key=lambda site: sum(row[site] * times for row, times in met) + random.random())
        placed[wire], rows[wire] = site, coupling.distances(site)
        rim = rim.union(coupling.neighbours[site]).difference(placed.values())
    return completed(placed, len(partners), coupling)
