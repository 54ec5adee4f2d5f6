"""Choosing constructions for the wiring, which a router that sees only flat gates cannot do.

Each choice is expanded and routed in brief, and the cheapest in the end is kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.errors import QuditError
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.layout.routing import WORK
from qudit_dsl.passes.layout.sabre import FAR, Trial
from qudit_dsl.passes.layout.trials import best_trial
from qudit_dsl.passes.proposals import Part
from qudit_dsl.target.costs import Measure
from qudit_dsl.target.coupling import require_room

_MOST_GATES = 3000
_RIVALS = 2


def fill_sites(compilation: Compilation) -> Compilation:
    coupling, dims = compilation.coupling, compilation.program.dims
    require_room(coupling, dims)
    large = (
        sum(levels >= max(dims, default=0) for levels in coupling.levels) if coupling.levels else len(coupling.sites)
    )
    return compilation.with_free_wires(min(max(large - len(dims), 0), 2 * len(dims) + 2))


def arrange(compilation: Compilation) -> Compilation:
    if not is_quick_to_route(compilation) or compilation.coupling.edges is None:
        return compilation
    if all(gate.width <= 2 for gate in compilation.gates):
        return compilation
    best, (rank, trial) = compilation, _routed(compilation)
    for choices in (_without_free_sites, _other_rules, _controls_by_site):
        for choice in list(choices(best, trial)) if trial is None or any(trial.rank) else ():
            cost = choice.plans.cost
            if cost and (compilation.target.measure is Measure.DEPTH or (cost.t_count, cost.two_qudit) < rank[1:]):
                its_rank, its_trial = _routed(choice)
                if its_rank < rank:
                    best, rank, trial = choice, its_rank, its_trial
    return best


def cheapest_once_routed(choices: Sequence[Compilation]) -> Compilation:
    """The first, if they are too large to try or cannot all be built."""
    distinct = list({tuple(choice.gates): choice for choice in reversed(choices)}.values())[::-1]
    return min(distinct, key=lambda choice: _routed(choice)[0]) if all(map(is_quick_to_route, distinct)) else choices[0]


def is_quick_to_route(compilation: Compilation) -> bool:
    cost = compilation.plans.cost
    return cost is not None and cost.two_qudit <= _MOST_GATES


def _routed(compilation: Compilation) -> tuple[tuple[int, int, int], Trial | None]:
    expanded = compilation.expanded()
    try:
        trial, traffic = best_trial(expanded, WORK // 8)
    except QuditError:  # Another choice may need fewer wires to meet.
        return (FAR, FAR, FAR), None
    cost = compilation.plans.cost
    depth = trial.rank[0] if traffic or not cost else cost.depth
    return (depth, expanded.counts.t_count, expanded.counts.two_qudit + trial.rank[1]), trial


def _without_free_sites(compilation: Compilation, _trial: Trial | None) -> Iterator[Compilation]:
    """An ancilla saves gates, but must be reached."""
    if compilation.expanded().used_wires > compilation.own_wires:
        yield compilation.with_free_wires(0)


def _other_rules(compilation: Compilation, _trial: Trial | None) -> Iterator[Compilation]:
    """For the dearest gate. A rule that sends every control to one wire may lose to one that runs along a line."""
    plans = compilation.plans.counted
    dearest = max(plans, key=lambda plan: plans[plan] * (plan.cost.two_qudit if plan.cost else 0))
    for rival in compilation.planner.rivals(dearest)[:_RIVALS]:
        yield replace(compilation, instead={dearest: rival})


def _controls_by_site(compilation: Compilation, trial: Trial | None) -> Iterator[Compilation]:
    """Ladders climb the controls in the order given, so each should stand beside the one before it."""
    if trial is None or len(trial.start) > 400:
        return
    distances, sites = cache(compilation.coupling.distances), trial.start

    @cache
    def chained(gate: Gate) -> Gate:
        left, chain, here = list(gate.controls), [], gate.wires[-1]
        while len(gate.controls) > 2 and left:
            chain.append(control := min(left, key=lambda control: distances(sites[here])[sites[control[0]]]))
            left.remove(control)
            here = control[0]
        return gate._replace(controls=(*chain, *left))

    parts = [Part([chained(gate)], [node]) for node, gate in enumerate(compilation.gates)]
    if (choice := compilation.with_parts(parts, "order of controls")) is not compilation:
        yield choice
