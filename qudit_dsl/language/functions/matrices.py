"""The functions on unitaries and states that rule files may call."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, function
from qudit_dsl.circuit.blocks import Block, Composite
from qudit_dsl.circuit.unitaries import Matrix, Unitary
from qudit_dsl.circuit.wires import Dims, Levels
from qudit_dsl.language.data.matrices import require_preparation, state_vector, unitary_action
from qudit_dsl.language.functions.loading import loaded
from qudit_dsl.language.values.dimensions import states_of, valid_dimension
from qudit_dsl.language.values.kinds import Tests, as_level, as_list, as_truth
from qudit_dsl.language.values.numbers import as_real


def _of_gate(module: str, name: str, widths: range = range(1, 64)) -> Callable[..., Any]:
    def call(gate: Any) -> Any:
        return loaded(f"unitaries.{module}", name)(_gate(gate, widths))

    return call


def _gate(value: Any, widths: range) -> Action:
    if not isinstance(value, Action) or value.width not in widths:
        raise TypeError
    return value


def _with_entangler(name: str) -> Callable[..., Any]:
    def call(gate: Any, entangler: Any = None) -> Any:
        return loaded("unitaries.layers", name)(_gate(gate, _SEVERAL), entangler and _gate(entangler, range(2, 3)))

    return call


def _dims(value: Any) -> Dims:
    return tuple(map(valid_dimension, as_list(value)))


def _is_diagonal(gate: Any) -> bool:
    # Asking for the matrix tells a sweep that the rule needs more than an unknown unitary.
    return isinstance(_gate(gate, range(1, 64)), Unitary) and gate.matrix is not None and gate.is_diagonal


def _as_matrix(gate: Any, tests: Any = None) -> Any:
    sets, dims = _sets_and_dims(Tests((), ()) if tests is None else tests)
    return loaded("unitaries.algebra", "with_controls")(_gate(gate, range(1, 64)), sets, dims)


def _sets_and_dims(tests: Any) -> tuple[list[Levels], Dims]:
    return [levels for _, levels in tests.controls], tuple([tests.dims[wire] for wire, _ in tests.controls])


def _counter_digits(gate: Any, tests: Any) -> Any:
    return loaded("unitaries.diagonals", "counter_digits")(_gate(gate, _ONE), *_sets_and_dims(tests))


def _gradient(tests: Any, angle: Any) -> Any:
    return loaded("unitaries.diagonals", "gradient")(*_sets_and_dims(tests), as_real(angle))


def _gate_from(entries: Any, dims: Any) -> Action:
    if not all(isinstance(entry, int) for entry in as_list(entries)):
        return unitary_action(entries, _dims(dims), Path())
    if sorted(entries) != list(range(states_of(_dims(dims), limits.MATRIX_SIZE))):
        raise ValueError
    return function(_dims(dims), tuple(entries))


def _phase_on(levels: Any, dim: Any, angle: Any) -> Any:
    chosen = [as_level(level, valid_dimension(dim)) for level in as_list(levels)]
    return loaded("unitaries.diagonals", "phase_on")(chosen, valid_dimension(dim), as_real(angle))


def _preparation(amplitudes: Any, dims: Any) -> Any:
    state = state_vector(amplitudes, _dims(dims))
    moves = loaded("unitaries.states", "preparation")(state.tobytes(), _dims(dims))
    require_preparation(moves, state.reshape(_dims(dims)))
    return moves


_ONE: range = range(1, 2)
_SEVERAL: range = range(2, 64)

MATRIX_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "as_matrix": _as_matrix,
    "is_matrix": lambda gate: isinstance(gate, Matrix),
    "is_macro": lambda gate: isinstance(gate, Composite),
    "is_block": lambda gate: isinstance(gate, Composite) and isinstance(gate.macro, Block),
    "is_same": lambda first, second: loaded("unitaries.algebra", "is_same")(
        _gate(first, range(64)), _gate(second, range(64))
    ),
    "product": lambda first, second: loaded("unitaries.algebra", "product")(_gate(first, _ONE), _gate(second, _ONE)),
    "gate_from": _gate_from,
    "eigenbasis": _of_gate("algebra", "eigenbasis"),
    "preparation": _preparation,
    # Structure.
    "tensor_factors": _of_gate("structure", "tensor_factors"),
    "is_whole": lambda gate: not _of_gate("structure", "tensor_factors")(gate),
    "selector": _of_gate("structure", "selector", _SEVERAL),
    "monomial": _of_gate("structure", "monomial"),
    "disguised_permutation": _of_gate("structure", "disguised_permutation", _ONE),
    "turned_states": _of_gate("structure", "turned_states"),
    "least_for_states": _of_gate("structure", "least_for_states"),
    # Diagonals.
    "is_diagonal": _is_diagonal,
    "diagonal_factors": _of_gate("diagonals", "diagonal_factors"),
    "determinant_root": _of_gate("diagonals", "determinant_root", _ONE),
    "eigenangles": _of_gate("diagonals", "eigenangles", _ONE),
    "eigenroot": _of_gate("diagonals", "eigenroot", _ONE),
    "eigenparts": lambda gate, dim: loaded("unitaries.diagonals", "eigenparts")(
        _gate(gate, _ONE), valid_dimension(dim)
    ),
    "counter_digits": _counter_digits,
    "gradient": _gradient,
    "phase_on": _phase_on,
    "walk": lambda gate, by_sums=False: loaded("unitaries.diagonals", "walk")(_gate(gate, _SEVERAL), as_truth(by_sums)),
    # Any unitary.
    "can_fit": _with_entangler("can_fit"),
    "layers": _with_entangler("layers"),
    "generic_layers": lambda gate, entangler: loaded("unitaries.layers", "generic_layers")(gate.dims, entangler),
    "least_layers": _with_entangler("least_layers"),
    "givens": _of_gate("givens", "givens", _SEVERAL),
    "least_for_givens": _of_gate("givens", "least_for_givens", _SEVERAL),
}
