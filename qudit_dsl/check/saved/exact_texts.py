"""Exact numbers in a saved derivation. The output shows their text, so it must mean their value."""

from __future__ import annotations

import ast
import cmath
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass

from qudit_dsl.circuit.unitaries import TOLERANCE

_PLAIN = re.compile(r"[A-Za-z0-9 +\-*/().]{1,20000}")
_CONSTANTS = {"pi": cmath.pi, "E": cmath.e, "I": 1j}
_FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    **{name: getattr(cmath, name) for name in ("sqrt", "exp", "log")},
    **{a + f + h: getattr(cmath, a + f + h) for a in ("", "a") for f in ("sin", "cos", "tan") for h in ("", "h")},
    "cot": lambda number: 1 / cmath.tan(number),
    "Abs": abs,
    "conjugate": complex.conjugate,
}
_OPERATORS: dict[type, Callable[[complex, complex], complex]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


@dataclass(frozen=True)
class WrittenAngle:
    """Stands in for a SymPy angle: it prints, negates and converts as that did."""

    text: str
    negated: str
    value: float

    def __str__(self) -> str:
        return self.text

    def __float__(self) -> float:
        return self.value

    def __neg__(self) -> WrittenAngle:
        return WrittenAngle(self.negated, self.text, -self.value)


def means(text: str, value: complex) -> bool:
    """The text is parsed, and never run."""
    try:
        return bool(_PLAIN.fullmatch(text)) and abs(
            _value(ast.parse(text, mode="eval").body) - value
        ) <= TOLERANCE + 1e-15 * abs(value)
    except (SyntaxError, ValueError, KeyError, ArithmeticError, RecursionError, MemoryError):
        return False


def _value(node: ast.expr) -> complex:
    # Adding 0j clears negative zeros, which would pick the wrong side of a branch cut.
    match node:
        case ast.Constant(int() | float() | complex() as number):
            return complex(number)
        case ast.Name(name):
            return complex(_CONSTANTS[name])
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand) + 0j
        case ast.BinOp(left, symbol, right):
            return _OPERATORS[type(symbol)](_value(left), _value(right)) + 0j
        case ast.Call(ast.Name(name), [argument], []):
            return _FUNCTIONS[name](_value(argument)) + 0j
    raise ValueError(node)
