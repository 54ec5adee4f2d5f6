"""Operators and symbolic angles as values of the language: how they are made, added and multiplied."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.angles import Angle, NoMatrixError, OpenAngle, combined
from qudit_dsl.circuit.numbers import is_exact, to_complex, to_real
from qudit_dsl.circuit.operators import Operator, Term
from qudit_dsl.circuit.unitaries import ComplexArray, Named
from qudit_dsl.errors import QuditError
from qudit_dsl.language.values.dimensions import valid_dimension
from qudit_dsl.language.values.kinds import as_level, as_list, describe, not_a_number
from qudit_dsl.thresholds import NEAR

_GELL_MANN_PAIRS = {1: (0, 1), 2: (0, 1), 4: (0, 2), 5: (0, 2), 6: (1, 2), 7: (1, 2)}


def _is_number(value: Any) -> bool:
    return isinstance(value, float | complex) or is_exact(value)


def _is_empty_sum(value: Any) -> bool:
    """`sum([])` is 0, which a sum over the bonds of a lattice often meets at its edge."""
    return type(value) is int and value == 0


def _is_square(value: Any) -> bool:
    rows = value if isinstance(value, tuple) else ()
    return bool(rows) and all(
        isinstance(row, tuple) and len(row) == len(rows) and all(map(_is_number, row)) for row in rows
    )


def square_matrix(value: Any) -> ComplexArray:
    if not _is_square(value):
        mend = "Write `spin_z(3)`, `tensor(A, B)`, or a square list of numbers such as `[[0, 1], [1, 0]]`."
        if isinstance(value, tuple) and value and all(isinstance(row, tuple) for row in value):
            mend = "It must be square, and hold numbers. `*` and `+` repeat and join lists, so write `2 * tensor(A)`."
        mend = "Put the parameter in the angle, and give each its own `evolve`." if _mentions_open(value) else mend
        raise QuditError(f"an operator is needed, but this is {describe(value)}", [mend])
    return np.array([[to_complex(entry) for entry in row] for row in value])


def _mentions_open(value: Any) -> bool:
    return any(map(_mentions_open, value)) if isinstance(value, tuple) else isinstance(value, OpenAngle)


def as_operator(value: Any) -> Operator:
    if isinstance(value, Operator):
        return value
    matrix = square_matrix(value)
    valid_dimension(len(matrix))
    return Operator.of(matrix)


def tensor(*values: Any) -> Operator:
    if len(values) == 1 and isinstance(values[0], tuple) and not _is_square(values[0]):
        values = as_list(values[0])
    parts = list(map(as_operator, values))
    if not parts:
        raise QuditError("`tensor` needs at least one operator", ["Write `tensor(spin_z(3), spin_z(3))`."])
    limits.OPERATOR_SIZE.enforce(math.prod(len(part.terms) for part in parts))
    dims: list[int] = []
    terms: list[tuple[complex, list[tuple[int, bytes]]]] = [(1, [])]
    for part in parts:
        moved = [(c, [(wire + len(dims), factor) for wire, factor in own]) for c, own in part.terms]
        terms = [(first * second, ours + theirs) for first, ours in terms for second, theirs in moved]
        dims += part.dims
        limits.OPERATOR_WIDTH.enforce(len(dims))
    return _finite(Operator(tuple(dims), tuple([Term(complex(c), tuple(factors)) for c, factors in terms])))


def _finite(operator: Operator) -> Operator:
    limits.OPERATOR_SIZE.enforce(len(operator.terms))
    for term in operator.terms:
        to_complex(term.coefficient)
    return operator


def ket_bra(row: Any, column: Any, dim: int) -> Operator:
    return Operator.of(np.outer(np.eye(dim)[as_level(row, dim)], np.eye(dim)[as_level(column, dim)]))


def shift(dim: int) -> Operator:
    return Operator.of(np.roll(np.eye(dim), 1, axis=0))


def clock(dim: int) -> Operator:
    return Operator.of(np.diag([1, -1]) if dim == 2 else Named(dim, "Z", False).matrix)


def spin(axis: str, dim: int) -> Operator:
    """Level v has the projection (dim - 1)/2 - v."""
    levels = np.arange(1, dim)
    raising = np.diag(np.sqrt(levels * (dim - levels)), 1)
    heights = np.diag((dim - 1) / 2 - np.arange(dim))
    return Operator.of({"x": (raising + raising.T) / 2, "y": (raising - raising.T) / 2j, "z": heights}[axis])


def gell_mann(number: int) -> Operator:
    if not 1 <= number <= 8:
        raise QuditError(f"there is no Gell-Mann matrix {number}", ["They are numbered from 1 to 8."])
    if number not in _GELL_MANN_PAIRS:
        return Operator.of(np.diag([1, -1, 0]) if number == 3 else np.diag([1, 1, -2]) / math.sqrt(3))
    upper = ket_bra(*_GELL_MANN_PAIRS[number], 3) * (-1j if number in (2, 5, 7) else 1)
    return upper + upper.adjoint


def total(items: Sequence[Any]) -> Operator | Angle:
    if Operator not in map(type, items):
        return combined([(1, _as_angle(item)) for item in items])
    parts = [as_operator(item) for item in items if not _is_empty_sum(item)]
    for part in parts:
        _require_same_size(parts[0], part)
    whole = Operator(parts[0].dims, tuple([term for part in parts for term in part.terms]))
    return _finite(whole + Operator(whole.dims))


def _require_same_size(first: Operator, second: Operator) -> None:
    if first.dims != second.dims:
        raise QuditError(
            f"the sizes of these operators do not fit: {sizes_text(first.dims)} against {sizes_text(second.dims)}",
            ["Fill the wires that a term leaves alone with `identity(d)`."],
        )


def sizes_text(dims: Sequence[int]) -> str:
    return (
        f"{len(dims)} wires of {dims[0]} levels"
        if len(dims) > 4 and len(set(dims)) == 1
        else " ⊗ ".join(map(str, dims))
    )


def calculate(symbol: str, left: Any, right: Any) -> Operator | Angle:
    """One side is an operator or a symbolic angle."""
    sides = left, right
    if Operator not in map(type, sides):
        return _with_angles(symbol, left, right)
    if OpenAngle in map(type, sides):
        mend = "Put the parameter in the angle, as in `evolve(2*t, H) x`, and give each its own `evolve`."
        raise QuditError("a parameter cannot be part of an operator", [mend])
    if symbol in "+-" and all(_is_empty_sum(side) or not _is_number(side) for side in sides):
        return total([left, as_operator(right) * -1 if symbol == "-" and not _is_empty_sum(right) else right])
    if symbol == "*" and any(map(_is_number, sides)):
        return _finite(left * to_complex(right) if _is_number(right) else right * to_complex(left))
    if symbol == "/" and _is_number(right):
        return _finite(left * _reciprocal(to_complex(right)))
    if symbol == "**" and type(right) is int and 0 <= right <= limits.DIMENSION.most:
        result = Operator(left.dims, (Term(1 + 0j, ()),))
        for _ in range(right):
            result = _finite(result @ left)
        return result
    if symbol == "*":
        first, second = map(as_operator, sides)
        _require_same_size(first, second)
        return _finite(first @ second)
    takes = "Operators take `+`, `-`, `*`, `/` by a number, and `**` with a whole power from 0."
    mend = "To add a number, multiply it by `identity(d)`." if symbol in "+-" else takes
    raise QuditError(f"`{symbol}` does not work on {describe(left)} and {describe(right)}", [mend])


def _reciprocal(number: Any) -> Any:
    if not number:
        raise QuditError("this divides by zero", ["Check the divisor."])
    return 1 / number


def _as_angle(value: Any) -> Angle:
    if not (isinstance(value, OpenAngle) or _is_number(value)):
        raise not_a_number(value)
    return value if isinstance(value, OpenAngle) else to_real(value)


def _with_angles(symbol: str, left: Any, right: Any) -> Angle:
    if any(_is_number(side) and abs(to_complex(side).imag) > NEAR for side in (left, right)):
        name = (left if isinstance(left, OpenAngle) else right).slopes[0][0]
        mend = f"It cannot stand in a matrix or under `exp`. Write `phase(1, {name}) x` or `evolve({name}, H) x`."
        raise QuditError(f"an angle with the open parameter `{name}` must be real", [mend])
    first, second = _as_angle(left), _as_angle(right)
    if symbol in "+-":
        return combined([(1, first), (-1 if symbol == "-" else 1, second)])
    if symbol == "*" and not isinstance(first, OpenAngle):
        return combined([(first, second)])
    if symbol in "*/" and not isinstance(second, OpenAngle):
        return combined([(second if symbol == "*" else _reciprocal(second), first)])
    raise not_linear(next(side for side in (first, second) if isinstance(side, OpenAngle)))


def not_linear(angle: OpenAngle) -> NoMatrixError:
    name = angle.slopes[0][0]
    mend = f"Only angles of `phase`, `rotate`, `XX` and `evolve` may stay open, as sums such as `2*{name} + pi/4`."
    return NoMatrixError(
        f"this is not linear in the parameter `{name}`, or needs a number", [mend, "Or fix it with `--set`."]
    )
