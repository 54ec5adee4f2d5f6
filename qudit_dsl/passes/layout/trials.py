"""Routing trials: the router runs from many placements, and the cheapest result is kept, as in Qiskit's `SabreLayout`.

A chain of gates on a line needs no trial at all, since a placement with no swap is looked for first. The budget counts
moves and not seconds, so one input gives one output.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice, repeat
from random import Random

from qudit_dsl.circuit.actions import swap_wires
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.native_gates import is_controlled_clock
from qudit_dsl.circuit.shapes import Shape, shape_of, shape_with
from qudit_dsl.errors import QuditError
from qudit_dsl.passes.compilation import Compilation, Estimate
from qudit_dsl.passes.layout.placement import Meetings, completed, fitted, starts, without_swaps
from qudit_dsl.passes.layout.sabre import FAR, Distances, Prices, Trial, trials
from qudit_dsl.passes.layout.traffic import Traffic
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.target.costs import Measure
from qudit_dsl.target.coupling import CouplingMap

WORK = 60_000
_MOST_STARTS = 60
_MOST_MIXED_STARTS = 400


def estimate(compilation: Compilation) -> Estimate:
    """For an expanded circuit, from an eighth of the work."""
    counts, wires = compilation.counts, compilation.used_wires
    try:
        trial, _ = best_trial(compilation, share=8)
    except QuditError:  # Another alternative may need fewer wires to meet.
        return Estimate(FAR, FAR, FAR, True, wires, [])
    depth, swaps = trial.rank
    return Estimate(depth, counts.t_count, counts.two_qudit + swaps, any(trial.rank), wires, trial.start)


def best_trial(compilation: Compilation, share: int = 1) -> tuple[Trial, Traffic | None]:
    """For an expanded circuit. There is no traffic if it needs no swap."""
    coupling, dims = compilation.coupling, compilation.program.dims[: compilation.used_wires]
    meetings = compilation.flat.flat[: len(compilation.flat.flat) - len(compilation.tail)].meetings()
    fixed = _fixed_start(compilation, coupling, dims)
    direct = fixed or without_swaps(meetings, len(dims), coupling)
    direct = fixed or (direct and fitted(direct, dims, coupling))
    if direct is not None and all(coupling.joins(direct[a], direct[b]) for a, b in meetings):
        return Trial((0, 0), direct, direct, []), None

    prices, with_gate = _prices(compilation)
    traffic = Traffic.of(compilation.graph, compilation.touched, lambda node: with_gate(compilation.gates[node]))
    guesses = (fitted(start, dims, coupling) for start in starts(meetings, dims, coupling, Random(0)))
    # A free site is a wire of the largest dimension. One that is too small for that gets 0, so nothing swaps into it.
    free = [max(dims) * coupling.holds(site, max(dims)) for site in range(len(coupling.sites))]
    tables = cache(lambda site_dims: Distances(coupling, site_dims))
    found = list[Trial]()
    work = whole = max(WORK // share, 1)
    compilation.options.report("routing", 0)
    for_depth = compilation.target.measure is Measure.DEPTH
    for seed, start in enumerate(filter(None, islice(repeat(fixed) if fixed else guesses, _MOST_MIXED_STARTS))):
        if found and seed % 3 == 2 and not fixed:  # The best so far is worth another style.
            start = min(found).start
        on_sites = dict(zip(start, dims))
        distances = tables(tuple([on_sites.get(site, dim) for site, dim in enumerate(free)]))
        if len(set(distances.dims)) > 1 and any(distances[start[a]][start[b]] >= FAR for a, b in meetings):
            continue
        for trial in trials(traffic, start, distances, prices, for_depth, bool(fixed), seed):
            found = [min([trial, *found], key=lambda trial: trial.rank)]
            work -= (2 - bool(fixed)) * len(trial.moves)
            done = max(1 - work / whole, seed / _MOST_STARTS)
            compilation.options.report(f"routing: the swaps so far cost {found[0].rank[1]:,}", done)
            if work <= 0 or seed >= _MOST_STARTS:
                return found[0], traffic
    if not found:
        raise _unmixable(compilation, meetings)
    return found[0], traffic


def _fixed_start(compilation: Compilation, coupling: CouplingMap, dims: Sequence[int]) -> list[int] | None:
    """From the program's own `place`."""
    places = {site: place for place, site in enumerate(coupling.sites)}
    given = compilation.program.aside.sites
    if not given:
        return None
    mend = "Mend the list, or remove the `place` line to have the sites chosen."
    for site in [site for site in given if site not in places][:1]:
        raise QuditError(f"`place` names site {site}, which {coupling.name} does not have", [mend])
    for site, dim in zip(given, dims):
        if not coupling.holds(places[site], dim):
            raise QuditError(f"`place` puts a wire of {dim} levels on site {site}, which has fewer", [mend])
    pinned = {wire: places[site] for wire, site in enumerate(given[: len(dims)])}
    if start := fitted(completed(pinned, len(dims), coupling), dims, coupling, len(pinned)):
        return start
    raise QuditError("`place` leaves no site with enough levels for the wires that were added", [mend])


def _prices(compilation: Compilation) -> tuple[Prices, Callable[[Gate], int]]:
    """In two-qudit gates, as the rules build them: a swap, one into an empty site, and one joined to a gate."""
    dims, plan = compilation.program.dims, compilation.planner.plan

    def cost(shape: Shape) -> int:
        found = plan(shape, Pool()).cost
        return FAR if found is None else found.two_qudit

    swap = swap_wires(max(dims))
    plain = max(cost(shape_with(swap, ())), 1)
    if plain >= FAR:
        mend = "Use `--on all`, or add a rule for `X(+a) b` to the gate set."
        raise QuditError(f"routing needs swaps, and none can be built from {compilation.target.gate_set.title}", [mend])

    @cache
    def joined(shape: Shape) -> int:
        if len(set(shape.dims)) > 1 or not may_join(shape.gate):
            return plain
        block = block_gate([shape.gate, Gate(swap_wires(shape.dims[0]), (0, 1))], (), shape.dims)
        return max(min(cost(shape_with(block.action, ())) - 1, plain), 0)

    into_empty = min(cost(shape_with(swap, (), ((0,), ()))), plain)
    return Prices(plain, into_empty), lambda gate: plain if gate.tests else joined(shape_of(gate, dims)[0])


def may_join(gate: Gate) -> bool:
    """Gates with matrices of their own are too many to plan with a swap each."""
    return gate.is_unitary and (not gate.action.has_amplitudes or is_controlled_clock(gate.action))


def _unmixable(compilation: Compilation, meetings: Meetings) -> QuditError:
    dims, coupling = compilation.program.dims, compilation.coupling
    if min(coupling.levels, default=max(dims)) < max(dims):
        return QuditError(
            f"no placement on {coupling.name} was found in which each wire fits its site and all can meet",
            ["A wire cannot pass a site of fewer levels. Choose a machine whose larger sites are joined."],
        )
    sizes = sorted(Counter(dims[wire] for pair in meetings for wire in pair))
    return QuditError(
        f"no placement on {coupling.name} was found in which wires of {' and '.join(map(str, sizes))} levels "
        "can all meet",
        [
            "Only wires of one dimension can be swapped, so a wire cannot pass one of another.",
            f"Give every wire {sizes[-1]} levels with `--levels {sizes[-1]}`, or choose a machine with more edges.",
        ],
    )
