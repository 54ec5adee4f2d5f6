"""A claim on only the levels that its wires can reach, where qubits that were lifted into qutrits are qubits again."""

from __future__ import annotations

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.linear_form import gates_of
from qudit_dsl.check.kernel.theorems import Claim
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.narrowing import closed_sizes, narrowed
from qudit_dsl.circuit.wires import Dims


def on_reached_levels(claim: Claim, effort: Effort) -> tuple[list[Gate], list[Gate], Dims]:
    """Both sides, and the dimensions that they are then for."""
    problem = claim.problem(effort)
    left, right = list(gates_of(problem.left)), list(gates_of(problem.right))
    sizes = closed_sizes(claim.wires, left + right)
    if list(sizes) == list(problem.dims):
        return left, right, sizes
    parts = {gate: narrowed(gate, sizes) for gate in {*left, *right}}
    known = {gate: part for gate, part in parts.items() if part is not None}
    if len(known) < len(parts):
        return left, right, tuple(problem.dims)
    return [part for gate in left for part in known[gate]], [part for gate in right for part in known[gate]], sizes
