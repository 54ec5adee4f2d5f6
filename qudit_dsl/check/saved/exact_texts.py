"""Exact numbers in a saved derivation. The output shows their text, so the proof is of what that text means.

The text is in the part of the language that is written as in Python, and each operation is the language's own.
"""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from qudit_dsl.circuit import numbers
from qudit_dsl.errors import QuditError

_PLAIN = re.compile(r"[A-Za-z0-9 +\-*/().]{1,20000}")
_SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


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


def written_angle(text: str, negated: str) -> WrittenAngle | None:
    """None unless the texts are angles, and each is just the negative of the other."""
    try:
        first, second = (float(numbers.to_angle(_number(each))) for each in (text, negated))
    except QuditError:
        return None
    return WrittenAngle(text, negated, first) if first == -second else None


def written_entry(text: str) -> complex | None:
    """None unless it is exact, since the language mends a matrix that has decimals."""
    try:
        return numbers.to_complex(number) if numbers.is_exact(number := _number(text)) else None
    except QuditError:
        return None


@lru_cache(maxsize=4096)
def _number(text: str) -> Any:
    """The text is parsed, and never run."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() | complex()):
                return numbers.literal(text[node.col_offset : node.end_col_offset])
            case ast.Name(name) if name in numbers.CONSTANTS:
                return numbers.constant(name)
            case ast.UnaryOp(ast.USub(), operand):
                return -1 * value(operand)
            case ast.BinOp(left, symbol, right):
                return numbers.arithmetic(_SYMBOLS[type(symbol)], value(left), value(right))
            case ast.Call(ast.Name(name), [argument], []):
                return numbers.analytic(name, value(argument))
        raise ValueError(node)

    try:
        if _PLAIN.fullmatch(text):
            return value(ast.parse(text, mode="eval").body)
    except (SyntaxError, ValueError, KeyError, RecursionError, MemoryError):
        pass
    raise QuditError("this is not the text of a number")
