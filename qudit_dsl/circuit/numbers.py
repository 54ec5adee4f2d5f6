"""What a number means, for the language and for saved derivations alike.

Whole numbers are Python's, decimals are floats, and all else stays exact in SymPy.
"""

from __future__ import annotations

import cmath
import operator
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any

from qudit_dsl import limits
from qudit_dsl.errors import QuditError
from qudit_dsl.thresholds import LAST_DIGIT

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

_LARGEST_ANGLE = 1e4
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


def to_complex(number: Any) -> complex:
    try:
        return complex(_finite(complex(number)))
    except (OverflowError, TypeError):
        raise _not_finite() from None


def to_real(number: Any) -> float:
    rounded = to_complex(number)
    if abs(rounded.imag) <= LAST_DIGIT * abs(rounded.real) and getattr(number, "is_real", None) is not False:
        return rounded.real
    raise QuditError(f"a real number is needed, but this is {rounded:.6g}", ["Leave out `I`."])


@lru_cache(maxsize=4096, typed=True)
def to_angle(number: Any) -> Any:
    """A float, or an exact number that `float` takes. One that is real need not look so, as `exp(I) + exp(-I)`."""
    if is_exact(number) and not isinstance(number, int) and not number.evalf().is_Number:
        with suppress(QuditError):
            real, imaginary = number.as_real_imag()
            number = writable(real) if imaginary == 0 else number
    rounded = to_real(number)
    if abs(rounded) > _LARGEST_ANGLE:
        raise QuditError(f"as an angle, {rounded:.6g} is too large to be accurate", ["Reduce it by 2*pi."])
    return number if is_exact(number) and not isinstance(number, int) and number.evalf().is_Number else rounded


def constant(name: str) -> Any:
    import sympy

    return getattr(sympy, name)


def arithmetic(symbol: str, left: Any, right: Any) -> Any:
    """Of two numbers, which must be whole for any symbol but `+ - * / **`."""
    try:
        if isinstance(left, int) and isinstance(right, int):
            return _whole(symbol, left, right)
        if is_exact(left) and is_exact(right):
            return _exact(symbol, left, right)
        return _finite(OPERATORS[symbol](_finite(to_complex(left)), _finite(to_complex(right))))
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


@lru_cache(maxsize=4096)
def _exact(symbol: str, left: Any, right: Any) -> Any:
    left, right = _in_sympy(left), _in_sympy(right)
    if symbol == "**":
        _require_small_exponent(right)
    if symbol == "/" and right == 0:
        raise ZeroDivisionError
    return writable(OPERATORS[symbol](left, right))


def _require_small_exponent(exponent: Any) -> None:
    if max(abs(to_complex(exponent)), getattr(exponent, "q", 1)) > _EXACT_EXPONENT:
        raise _too_intricate()


@lru_cache(maxsize=4096, typed=True)
def analytic(name: str, value: Any) -> Any:
    try:
        approximate = _finite(ANALYTIC[name](to_complex(value)))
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
            analytic("exp", to_complex(part.exp))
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
