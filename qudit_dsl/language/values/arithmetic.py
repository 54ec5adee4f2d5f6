"""Arithmetic on the language's values: on lists, on wires, and by `circuit.numbers` on numbers."""

from __future__ import annotations

from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit import numbers
from qudit_dsl.circuit.angles import Angle, OpenAngle
from qudit_dsl.circuit.numbers import ANALYTIC as ANALYTIC
from qudit_dsl.circuit.numbers import OPERATORS, arithmetic, is_exact
from qudit_dsl.circuit.numbers import writable as writable
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.errors import QuditError
from qudit_dsl.language.values import operator_values, polynomials
from qudit_dsl.language.values.kinds import Polynomial, Wires, as_list, as_whole, length, not_a_number

_MODEST = frozenset(["+", "-", "*", "%", "//"])
_PLAIN = (int, float, complex)
_SMALL = 1 << 60
_FIELD_OPERATORS = ("+", "-", "*", "/", "**")


def is_number(value: Any) -> bool:
    return isinstance(value, _PLAIN) or is_exact(value)


def as_number(value: Any) -> Any:
    if type(value) in _PLAIN:
        return value
    if isinstance(value, OpenAngle):
        raise operator_values.not_linear(value)
    if not is_number(value):
        raise not_a_number(value)
    return value


def as_complex(value: Any) -> complex:
    return numbers.to_complex(as_number(value))


def as_real(value: Any) -> float:
    return numbers.to_real(as_number(value))


def as_angle(value: Any) -> Angle:
    return value if isinstance(value, OpenAngle) else as_real(value)


def analytic(name: str, value: Any) -> Any:
    return numbers.analytic(name, as_number(value))


def calculate(symbol: str, left: Any, right: Any) -> Any:
    if type(left) is int is type(right):
        if right and symbol in _MODEST:  # Most of what a loop does.
            result = OPERATORS[symbol](left, right)
            if -_SMALL < result < _SMALL:
                return result
        return arithmetic(symbol, left, right)
    is_operator = isinstance(left, Operator) or isinstance(right, Operator)
    if not is_operator and (isinstance(left, tuple | range) or isinstance(right, tuple | range)):
        return _lists(symbol, left, right)
    if is_operator or isinstance(left, OpenAngle) or isinstance(right, OpenAngle):
        return operator_values.calculate(symbol, left, right)
    if isinstance(left, Wires | Polynomial) or isinstance(right, Wires | Polynomial):
        return polynomials.calculate(symbol, left, right)
    if symbol not in _FIELD_OPERATORS:
        return arithmetic(symbol, *(as_whole(side, f"each side of `{symbol}`") for side in (left, right)))
    return arithmetic(symbol, as_number(left), as_number(right))


def _lists(symbol: str, left: Any, right: Any) -> tuple[Any, ...]:
    if symbol == "+":
        limits.LIST_SIZE.enforce(length(left) + length(right))
        return as_list(left) + as_list(right)
    if symbol != "*":
        raise QuditError(f"`{symbol}` does not work on a list", ["Write `[… for v in list]`."])
    items, times = (left, right) if isinstance(left, tuple | range) else (right, left)
    limits.LIST_SIZE.enforce(max(1, length(items)) * as_whole(times, "the number of copies"))
    return as_list(items) * max(0, int(times))
