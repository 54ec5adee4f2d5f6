"""Bringing each run of gates on one pair of wires together, for the rules to build as a whole."""

from __future__ import annotations

from qudit_dsl.circuit.blocks import block_gate
from qudit_dsl.circuit.measuring import shared_tests
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.proposals import Part


def pair(compilation: Compilation) -> Compilation:
    """A run becomes a block if its gates cost more than one controlled gate does."""
    gates, dims = compilation.gates, compilation.program.dims
    touched, is_unitary = [gate.touched for gate in gates], compilation.program.is_unitary
    costs = [plan.cost.two_qudit if plan.cost else 0 for plan in compilation.plans.each]
    runs: list[list[int]] = []
    latest: dict[int, list[int]] = {}
    """The run that each wire is in. Nothing has touched the wire since, so its next gate can move back there."""
    for node, wires in enumerate(touched):
        run = latest.get(wires[0], [])
        fits = run and len(touched[run[0]]) == 2 >= len(wires) and latest.get(wires[-1]) is run
        if not fits or not (is_unitary or shared_tests([gates[run[0]], gates[node]]) is not None):
            runs.append(run := [])
        run.append(node)
        for wire in wires:
            latest[wire] = run
    parts = []
    for run in runs:
        each = [costs[node] for node in run]
        if sum(each) > max(each) and sum(each) > max([dims[wire] for wire in touched[run[0]]]):
            parts.append(Part([block_gate([gates[node] for node in run], (), dims)], run))
        else:
            parts.append(Part(None, run))
    return compilation.regrouped(parts, "pair")
