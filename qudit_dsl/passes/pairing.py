"""Bringing each run of gates on one pair of wires together, for the rules to build as a whole."""

from __future__ import annotations

from qudit_dsl.circuit.blocks import block_gate
from qudit_dsl.circuit.measuring import shared_tests
from qudit_dsl.passes.compilation import Compilation, Part


def pair(compilation: Compilation) -> Compilation:
    """A run becomes a block if its gates cost more than one controlled gate does."""
    gates, dims = compilation.gates, compilation.program.dims
    costs = [plan.cost.two_qudit if plan.cost else 0 for plan in compilation.plans.each]
    runs: list[list[int]] = []
    latest: dict[int, list[int]] = {}
    """The run that each wire is in. Nothing has touched the wire since, so its next gate can move back there."""
    for node, gate in enumerate(gates):
        run = latest.get(gate.wires[0], [])
        fits = run and gates[run[0]].width == 2 >= gate.width and all(latest.get(w) is run for w in gate.touched)
        if not fits or shared_tests([gates[run[0]], gate]) is None:
            runs.append(run := [])
        run.append(node)
        latest.update(dict.fromkeys(gate.touched, run))
    parts = []
    for run in runs:
        each = [costs[node] for node in run]
        if sum(each) > max(*each, *[dims[wire] for wire in gates[run[0]].touched]):
            parts.append(Part([block_gate([gates[node] for node in run], (), dims)], run))
        else:
            parts += [Part([gates[node]], [node]) for node in run]
    return compilation.regrouped(parts, "pair")
