"""Block consolidation, as in Qiskit's `ConsolidateBlocks`: a run of gates on one pair of wires becomes one gate.

In `X(+a) b; H a; X(+b) a` all three form one block, which the rules may then build as a whole.
"""

from __future__ import annotations

from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.measuring import shared_tests
from qudit_dsl.circuit.runs import has_repeated_pair, runs
from qudit_dsl.passes.compilation import Compilation, Part


def pair(compilation: Compilation) -> Compilation:
    """A run becomes a block if its gates cost more than one controlled gate does."""
    gates, dims, touched = compilation.gates, compilation.program.dims, compilation.touched
    if not has_repeated_pair(touched):
        return compilation
    is_unitary = compilation.program.is_unitary

    def may_join(first: int, node: int) -> bool:
        return len(touched[first]) == 2 and (is_unitary or shared_tests([gates[first], gates[node]]) is not None)

    costs, parts = [plan.cost.two_qudit if plan.cost else 0 for plan in compilation.plans.each], []
    for run in runs(range(len(gates)), compilation.wire_graph.predecessors, touched, may_join):
        each = [costs[node] for node in run]
        pays = len(run) > 1 and sum(each) > max(*each, *[dims[wire] for wire in touched[run[0]]])
        parts.append(Part([block_gate([gates[node] for node in run], (), dims)] if pays else None, run))
    return compilation.regrouped(parts, "pair")
