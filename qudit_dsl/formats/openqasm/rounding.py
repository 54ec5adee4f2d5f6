"""Taking a gate for the simple one that it nearly is, with an account of how far that moves the whole circuit."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.from_matrix import allowed_error
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import product_of
from qudit_dsl.circuit.operators import matrix_norm
from qudit_dsl.circuit.unitaries import ComplexArray, Phase
from qudit_dsl.errors import note
from qudit_dsl.formats.matrix_gates import exact_if_simple, gates_of_matrix
from qudit_dsl.thresholds import FLOAT_ERROR, NEAR, NEGLIGIBLE, NOISE, TOLERANCE


class ErrorBudget:
    """Unitary gates keep distances, so the errors of all uses add up to a bound for the circuit.

    Beyond the rounding of floats, a file may spend half of the checker's tolerance.
    """

    def __init__(self) -> None:
        self._left = self._most = (allowed_error() or TOLERANCE) / 2
        self._has_noted = False

    def spend(self, error: float) -> bool:
        """Whether so much was left."""
        if error <= self._left:
            self._left -= error
            return True
        if not self._has_noted:
            reason = f"to simplify them could move the circuit by more than {self._most:g}"
            note(f"some gates are kept as written, since {reason}. A larger `--tolerance` allows more")
            self._has_noted = True
        return False

    def rounded(self, uses: Mapping[Action, int]) -> dict[Action, list[Gate]]:
        """The simple gates on qubits 0, 1, 2, … that replace some of these actions. The nearest are served first."""
        found = {action: simple for action in uses if (simple := _simple(action))}
        errors = {action: max(error - FLOAT_ERROR, 0) * uses[action] for action, (_, error) in found.items()}
        return {
            action: found[action][0] for action in sorted(errors, key=errors.__getitem__) if self.spend(errors[action])
        }


def _simple(action: Action) -> tuple[list[Gate], float] | None:
    """With its distance from the action."""
    if action.phase_level is not None and isinstance(action.angle, float):
        if abs(math.sin(action.angle)) > NEAR:
            exact = Phase(2, action.phase_level, exact_if_simple(action.angle, NOISE))
            error = abs(float(exact.angle) - action.angle)
            return None if isinstance(exact.angle, float) else ([Gate(exact, (0,))], error)
    elif action.entries is None:
        return None
    matrix = action.matrix
    if len(matrix) == 2:  # Most angles give no named gate, and the search for one would take most of the time.
        (a, b), (_, d) = matrix.tolist()
        if min(abs(a - 1), abs(b - 1), abs(d - 1), abs(d + math.sqrt(0.5))) > NEAR:
            return None
    gates = gates_of_matrix(matrix, action.dims, NEGLIGIBLE)
    return gates, matrix_norm(matrix - matrix_of(gates, action.width))


def matrix_of(gates: Sequence[Gate], width: int) -> ComplexArray:
    return product_of(gates, (2,) * width)
