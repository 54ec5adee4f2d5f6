"""Whether two numbers are equal, and which is larger. Exact ones are decided exactly, or refused."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

from qudit_dsl.circuit.numbers import is_exact
from qudit_dsl.errors import QuditError
from qudit_dsl.language.values.arithmetic import as_complex, as_real

_DIGITS = 100
_HIGHEST_ROOT = 2000
_MOST_TERMS = 20_000


def equal(left: Any, right: Any) -> bool:
    if is_exact(left) and is_exact(right):
        return not _difference(left, right)
    return _rounded(left, as_complex) == _rounded(right, as_complex)  # type: ignore[no-any-return]


def order(left: Any, right: Any) -> int:
    """-1, 0 or 1, as `left` is below, at or above `right`."""
    first, second = _rounded(left, as_real), _rounded(right, as_real)
    if is_exact(left) and is_exact(right):
        first, second = _difference(left, right).as_real_imag()[0], 0
    return bool(first > second) - bool(first < second)


def _rounded(value: Any, rounding: Any) -> Any:
    """As in Python, a whole number meets a decimal unrounded."""
    return value if isinstance(value, int) else rounding(value)


@lru_cache(maxsize=1024)
def _difference(left: Any, right: Any) -> Any:
    """To many digits, and 0 only if it is exactly 0."""
    import sympy

    first, second = (sympy.Integer(int(side)) if isinstance(side, int) else side for side in (left, right))
    difference = first - second
    if difference.is_Rational:
        return difference
    # What is only rounding does not stay the same when the digits double.
    coarse, fine = (difference.evalf(digits) for digits in (_DIGITS, 2 * _DIGITS))
    if fine != 0 and abs(coarse - fine) < abs(fine) / 10**20:
        return fine
    if _is_zero(difference):
        return sympy.Integer(0)
    raise QuditError(
        "these numbers agree to many digits, but it cannot be decided whether they are equal",
        ["Write both in the same form."],
    )


def _is_zero(value: Any) -> bool:
    """By multiplying out, and by the relations among roots of unity. False means only that this did not show it."""
    import sympy

    top = value.as_numer_denom()[0]
    if _terms(top) > _MOST_TERMS:
        return False
    top = sympy.expand(top.rewrite([sympy.sin, sympy.cos, sympy.tan, sympy.sinh, sympy.cosh], sympy.exp))
    if top == 0 or sympy.expand(sympy.expand_complex(top)) == 0:
        return True
    terms = [term.as_coeff_Mul(rational=True) for term in sympy.Add.make_args(top)]
    turns = [_half_turns(rest) for _, rest in terms]
    if None in turns or (order := 2 * math.lcm(*(turn.q for turn in turns))) > _HIGHEST_ROOT:
        return False
    root = sympy.Dummy()
    polynomial = sum(factor * root ** (turn * order // 2 % order) for (factor, _), turn in zip(terms, turns))
    return bool(sympy.rem(polynomial, sympy.cyclotomic_poly(order, root), root) == 0)


def _terms(value: Any) -> int:
    """A bound on how many terms multiplying out would give."""
    inner = [_terms(part) for part in value.args]
    if value.is_Pow and value.exp.is_Rational:
        return min(_MOST_TERMS + 1, math.comb(abs(int(value.exp)) + inner[0], inner[0] - 1))
    return math.prod(inner) if value.is_Mul else sum(inner) + (not value.is_Add)


def _half_turns(value: Any) -> Any:
    """The fraction r for which the value is exp(iπr), if that is plain from its form."""
    import sympy

    total = sympy.Integer(0)
    for factor in sympy.Mul.make_args(value):
        base, exponent = factor.as_base_exp()
        turns = exponent / (sympy.I * sympy.pi) if base == sympy.E else exponent if base == -1 else None
        if factor != 1 and not (turns is not None and turns.is_Rational):
            return None
        total += turns or 0
    return total
