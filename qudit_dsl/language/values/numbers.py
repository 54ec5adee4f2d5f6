"""Arithmetic. Whole numbers are Python's, decimals are floats, and all else stays exact in SymPy."""

from __future__ import annotations

import cmath
import operator
from collections.abc import Callable
from functools import lru_cache
from itertools import islice
from typing import Any

from qudit_dsl import limits
from qudit_dsl.errors import QuditError
from qudit_dsl.language.values import polynomials
from qudit_dsl.language.values.kinds import Polynomial, Wires, as_list, as_whole, describe, length

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "//": operator.floordiv,
    "%": operator.mod,
    "|": operator.or_,
    "^": operator.xor,
    "&": operator.and_,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
CONSTANTS = ("pi", "I", "E")
# SymPy turns some of these into others, and what it prints must read back.
ANALYTIC: dict[str, Callable[[complex], complex]] = {
    **{name: getattr(cmath, name) for name in ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(cmath, name) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    "cot": lambda value: 1 / cmath.tan(value),
    "coth": lambda value: 1 / cmath.tanh(value),
}

_MODEST = frozenset(["+", "-", "%", "//"])
_SMALL = 1 << 60
_FIELD_OPERATORS = ("+", "-", "*", "/", "**")
# SymPy factors integers and evaluates to any depth, so exact numbers get tighter bounds than whole ones.
_EXACT_BITS = 128
_EXACT_TERMS = 200
_EXACT_EXPONENT = 1000


def literal(text: str) -> int | float | complex:
    if text.isdigit():
        limits.NUMBER_SIZE.enforce(len(text) * 10 // 3)
        return int(text)
    return _finite(complex(text) if text.endswith("j") else float(text))


def is_exact(value: Any) -> bool:
    return isinstance(value, int) or hasattr(value, "is_Rational")


def is_number(value: Any) -> bool:
    return isinstance(value, float | complex) or is_exact(value)


def as_complex(value: Any) -> complex:
    if not is_number(value):
        raise QuditError(f"a number is needed, but this is {describe(value)}", ["Write a number."])
    try:
        return complex(_finite(complex(value)))
    except (OverflowError, TypeError):
        raise _not_finite() from None


def as_real(value: Any) -> float:
    number = as_complex(value)
    if abs(number.imag) > 1e-15 * abs(number.real) or getattr(value, "is_real", None) is False:
        raise QuditError(f"a real number is needed, but this is {describe(value)}", ["Leave out `I`."])
    return number.real


def constant(name: str) -> Any:
    import sympy

    return getattr(sympy, name)


def calculate(symbol: str, left: Any, right: Any) -> Any:
    try:
        if type(left) is int is type(right) and symbol in _MODEST:  # Most of what a loop does.
            result = OPERATORS[symbol](left, right)
            if -_SMALL < result < _SMALL:
                return result
        if isinstance(left, int) and isinstance(right, int):
            return _whole(symbol, left, right)
        if isinstance(left, tuple | range) or isinstance(right, tuple | range):
            return _lists(symbol, left, right)
        if isinstance(left, Wires | Polynomial) or isinstance(right, Wires | Polynomial):
            return polynomials.calculate(symbol, left, right)
        if symbol not in _FIELD_OPERATORS:
            return _whole(symbol, *(as_whole(side, f"each side of `{symbol}`") for side in (left, right)))
        if is_exact(left) and is_exact(right):
            return _exact(symbol, left, right)
        return _finite(OPERATORS[symbol](_finite(as_complex(left)), _finite(as_complex(right))))
    except ZeroDivisionError:
        raise QuditError("this divides by zero", ["Check the divisor."]) from None
    except (OverflowError, ValueError):
        raise _not_finite() from None


def _whole(symbol: str, left: int, right: int) -> Any:
    if symbol == "/":
        return left // right if left % right == 0 else _exact(symbol, left, right)
    if symbol == "**":
        if right < 0:
            return _exact(symbol, left, right)
        limits.NUMBER_SIZE.enforce((left.bit_length() - 1) * right)
    elif symbol == "<<":
        limits.NUMBER_SIZE.enforce(right)
    result = OPERATORS[symbol](left, right)
    limits.NUMBER_SIZE.enforce(result.bit_length())
    return result


def _lists(symbol: str, left: Any, right: Any) -> tuple[Any, ...]:
    if symbol == "+":
        limits.LIST_SIZE.enforce(length(left) + length(right))
        return as_list(left) + as_list(right)
    if symbol != "*":
        raise QuditError(f"`{symbol}` does not work on a list", ["Write `[… for v in list]`."])
    items, times = (left, right) if isinstance(left, tuple | range) else (right, left)
    limits.LIST_SIZE.enforce(max(1, length(items)) * as_whole(times, "the number of copies"))
    return as_list(items) * max(0, int(times))


@lru_cache(maxsize=4096)
def _exact(symbol: str, left: Any, right: Any) -> Any:
    left, right = _in_sympy(left), _in_sympy(right)
    if symbol == "**":
        _require_small_exponent(right)
    if symbol == "/" and right == 0:
        raise ZeroDivisionError
    return writable(OPERATORS[symbol](left, right))


def _require_small_exponent(exponent: Any) -> None:
    if max(abs(as_complex(exponent)), getattr(exponent, "q", 1)) > _EXACT_EXPONENT:
        raise _too_intricate()


@lru_cache(maxsize=4096, typed=True)
def analytic(name: str, value: Any) -> Any:
    try:
        approximate = _finite(ANALYTIC[name](as_complex(value)))
    except (ArithmeticError, ValueError):
        raise _not_finite() from None
    if not is_exact(value):
        return approximate
    import sympy

    return writable(getattr(sympy, name)(_in_sympy(value)))


def _in_sympy(value: Any) -> Any:
    import sympy

    if isinstance(value, int) and value.bit_length() > _EXACT_BITS:
        raise _too_intricate()
    return sympy.Integer(int(value)) if isinstance(value, int) else value


def writable(value: Any) -> Any:
    """The exact number, if it is within the limits and its text will read back."""
    import sympy

    parts = list(islice(sympy.preorder_traversal(value), _EXACT_TERMS))
    bits = max([max(abs(part.p), part.q).bit_length() for part in parts if part.is_Rational], default=0)
    if len(parts) == _EXACT_TERMS or bits > _EXACT_BITS:
        raise _too_intricate()
    if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise _not_finite()
    for part in parts:
        if part.is_Pow:
            _require_small_exponent(part.exp)
        elif part.func is sympy.exp:
            analytic("exp", as_complex(part.exp))
        elif not (part.is_Rational or part.is_Add or part.is_Mul or part in (sympy.pi, sympy.I, sympy.E)):
            name = str(part.func) if part.args else str(part)
            if name not in ANALYTIC:
                mend = "Write one of its numbers as a decimal, such as `2.0`."
                raise QuditError(f"this exact number needs `{name}`, which the language lacks", [mend])
    return int(value) if value.is_Integer else value


def _finite(value: complex) -> float | complex:
    if not cmath.isfinite(value):
        raise _not_finite()
    return value if value.imag else value.real


def _not_finite() -> QuditError:
    return QuditError("this has no finite value, or is past the limit on number size", ["Check its operands."])


def _too_intricate() -> QuditError:
    return QuditError(
        f"this is past the limit on number size for exact fractions and roots: {_EXACT_BITS} bits, "
        f"{_EXACT_TERMS} terms and exponents up to {_EXACT_EXPONENT}",
        ["Write one of its numbers as a decimal, such as `2.0`."],
    )
