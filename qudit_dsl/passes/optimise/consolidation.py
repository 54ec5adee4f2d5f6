"""Block consolidation, as in Qiskit's `ConsolidateBlocks`: a run of gates on one pair of wires becomes one gate.

In `X(+a) b; H a; X(+b) a` all three form one block, which the rules may then build as a whole.
"""

from __future__ import annotations

from qudit_dsl.circuit.block_collection import may_have_blocks
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.measuring import shared_tests
from qudit_dsl.circuit.runs import runs
from qudit_dsl.passes.compilation import Compilation, Part


def pair(compilation: Compilation) -> Compilation:
    """A run becomes a block if its gates cost more than one controlled gate does."""
    gates, dims, touched = compilation.gates, compilation.program.dims, compilation.touched
    costs = [plan.cost.two_qudit if plan.cost else 0 for plan in compilation.plans.each]
    dearest = max([cost for cost, wires in zip(costs, touched) if len(wires) == 2], default=0)
    if not dearest or not may_have_blocks(touched, 2, max(2, min(dims) // dearest + 1)):
        return compilation
    is_unitary, parts = compilation.program.is_unitary, []

    def may_join(first: int, node: int) -> bool:
        return len(touched[first]) == 2 and (is_unitary or shared_tests([gates[first], gates[node]]) is not None)

    for run in runs(range(len(gates)), compilation.wire_graph.predecessors, touched, may_join):
        each = [costs[node] for node in run]
        pays = len(run) > 1 and sum(each) > max(*each, *[dims[wire] for wire in touched[run[0]]])
        parts.append(Part([block_gate([gates[node] for node in run], (), dims)] if pays else None, run))
    return compilation.regrouped(parts, "pair")
