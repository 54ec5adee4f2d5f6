"""Choosing constructions for the coupling map, which a router that sees only flat gates cannot do.

On a line, a rule that sends every control to one ancilla may need more swaps than a dearer one that runs along the
controls. Each function here proposes one such change. The schedule rehearses it, and keeps it if it pays.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.target.coupling import require_room

_MOST_WIRES_CHAINED = 400


def fill_sites(compilation: Compilation) -> Compilation:
    """The sites that the program leaves free become clean wires, for rules to use as ancillas."""
    coupling, dims = compilation.coupling, compilation.program.dims
    require_room(coupling, dims)
    large = sum(coupling.holds(site, max(dims, default=0)) for site in range(len(coupling.sites)))
    return compilation.with_free_wires(min(max(large - len(dims), 0), 2 * len(dims) + 2))


def without_free_sites(compilation: Compilation) -> Compilation:
    """An ancilla saves gates, but it takes swaps to reach it."""
    if compilation.estimate and compilation.estimate.wires > compilation.own_wires:
        return _if_it_could_win(compilation.with_free_wires(0), compilation)
    return compilation


def by_rival_rule(compilation: Compilation, place: int) -> Compilation:
    """With the dearest gate built by the runner-up at this place."""
    plans = compilation.plans.counted
    dearest = max(plans, key=lambda plan: plans[plan] * (plan.cost.two_qudit if plan.cost else 0))
    for rival in compilation.planner.rivals(dearest)[place : place + 1]:
        return _if_it_could_win(replace(compilation, instead={dearest: rival}), compilation)
    return compilation


def controls_by_site(compilation: Compilation) -> Compilation:
    """Ladders climb the controls in the order given, so each should stand beside the one before it."""
    sites = compilation.estimate.start if compilation.estimate else []
    if not 0 < len(sites) <= _MOST_WIRES_CHAINED:
        return compilation
    distances = cache(compilation.coupling.distances)

    @cache
    def chained(gate: Gate) -> Gate:
        left, chain, here = list(gate.controls), [], gate.wires[-1]
        while len(gate.controls) > 2 and left:
            chain.append(control := min(left, key=lambda control: distances(sites[here])[sites[control[0]]]))
            left.remove(control)
            here = control[0]
        return gate._replace(controls=(*chain, *left))

    parts = [Part([chained(gate)], [node]) for node, gate in enumerate(compilation.gates)]
    return _if_it_could_win(compilation.with_parts(parts, "order of controls"), compilation)


def _if_it_could_win(new: Compilation, old: Compilation) -> Compilation:
    """A circuit that costs more with no swap than the old one does with its swaps is not worth a rehearsal."""
    cost = new.plans.cost
    return new if cost and (0, cost.t_count, cost.two_qudit) < old.routed_cost else old
