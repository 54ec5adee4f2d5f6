"""`evolve(t, H) x`, and the refusal of an H that is no Hamiltonian of those wires, or cannot be built exactly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import Angle, OpenAngle, combined, slopes_of
from qudit_dsl.circuit.evolutions import Evolution, is_hermitian
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.numbers import to_angle
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language.data.matrix_input import saved_matrix
from qudit_dsl.language.values.arithmetic import as_angle
from qudit_dsl.language.values.dimensions import dims_of
from qudit_dsl.language.values.kinds import Wires
from qudit_dsl.language.values.operator_values import as_operator, sizes_text, square_matrix
from qudit_dsl.synthesis.hamiltonians.commuting_terms import stubborn_wires
from qudit_dsl.synthesis.unitaries.algebra import matrix_of

_ORDINARY = 2.0**10


def evolve(values: Sequence[Any], operands: Sequence[Wires], folder: Path) -> list[Gate]:
    if (len(values), len(operands)) != (2, 1):
        mend = "Write `evolve(t, H) x`, and join wires into one operand with `[a, b]`."
        raise QuditError("`evolve` takes an angle, an operator and one operand", [mend])
    [(given, operator), [wires]] = values, operands
    angle = as_angle(given)
    dims = dims_of(wires.places, wires.dims)
    used, operator = _hamiltonian(_on_wires(operator, dims, folder))
    if not operator.norm:
        return []
    _require_accuracy(angle, operator)
    angle, operator = _in_natural_units(angle, operator)
    action: Action = Evolution(operator.dims, operator, angle)
    if len(used) == 1 and not isinstance(angle, OpenAngle):
        action = unitary(operator.dims, matrix_of(action))
    return [] if action.is_identity else [Gate(action, tuple([wires.places[wire] for wire in used]))]


def _require_accuracy(angle: Angle, operator: Operator) -> None:
    for name, slope in slopes_of(angle).items():
        try:
            to_angle(slope * operator.norm)
        except QuditError:
            size = f"{abs(slope) * operator.norm:.3g}" + f" times `{name}`" * bool(name)
            units = f"Choose a unit in which `{name}` is near 1, as in `evolve(1e-9*{name}, H)`."
            mend = units if name else "Check the units: the gate is exp(-i·t·H), with ħ = 1."
            raise QuditError(f"this turns phases by up to {size}, which is too large to be accurate", [mend]) from None


def _in_natural_units(angle: Angle, operator: Operator) -> tuple[Angle, Operator]:
    """The rules tell rounding from structure by size, so an H in joules or hertz trades a factor with its angle.

    That is a power of two, which rounds nothing.
    """
    steepest = max(map(abs, slopes_of(angle).values()), default=0)
    if max(operator.norm, steepest) <= _ORDINARY or not 1e-300 < operator.norm < 1e300:
        return angle, operator
    unit = 2.0 ** round(math.log2(operator.norm))
    return combined([(unit, angle)]), operator * (1 / unit)


def _on_wires(value: Any, dims: Dims, folder: Path) -> Operator:
    if isinstance(value, str) and dims:
        limits.HAMILTONIAN_SIZE.enforce(math.prod(dims))
        return Operator.of_matrix(saved_matrix(folder / value, dims), dims)
    if len(dims) > 1 and isinstance(value, tuple) and len(value) == math.prod(dims):
        limits.HAMILTONIAN_SIZE.enforce(len(value))
        return Operator.of_matrix(square_matrix(value), dims)
    operator = as_operator(value)
    if operator.dims != dims:
        raise QuditError(
            f"the size of this operator does not fit the wires: it is {sizes_text(operator.dims)}, "
            f"and they are {sizes_text(dims) or 'none'}",
            ["Give `tensor` one factor for each wire, of that wire's dimension. `identity(d)` leaves a wire alone."],
        )
    return operator


@lru_cache(maxsize=1024)
def _hamiltonian(operator: Operator) -> tuple[tuple[int, ...], Operator]:
    """The wires that it acts on, and the operator on those alone."""
    used = operator.wires or (0,)
    operator = operator.on(used)
    if len(used) == 1 < len(operator.terms):  # As its text reads back.
        operator = Operator.of(operator.matrix)
    if not is_hermitian(operator):
        mend = "Add its adjoint, as in `hop + dagger(hop)`."
        raise QuditError(f"this operator is not Hermitian: it is {operator.skew:.2g} from its adjoint", [mend])
    if stubborn := stubborn_wires(operator):
        raise QuditError(
            f"terms of this operator do not commute, and their {counted(stubborn, 'wire')} are too wide for one matrix",
            [
                "Nothing is approximated here. For a Trotter step, write one `evolve` for each term.",
                f"Terms that do not commute may span {limits.HAMILTONIAN_SIZE.most} states.",
            ],
        )
    return used, operator
