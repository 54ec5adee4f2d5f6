"""Expressions, as the steps that work them out. These are in postfix order, so a long one needs no recursion."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Mapping
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.angles import Angle, OpenAngle
from qudit_dsl.errors import QuditError

_REASONS: dict[type, str] = {ZeroDivisionError: "it has a division by zero", OverflowError: "it is out of range"}


class Arithmetic(NamedTuple):
    """What the words and signs of one version mean."""

    number: Callable[[str], Any]
    constants: Mapping[str, Any]
    functions: Mapping[str, Callable[[Any], Any]]
    signs: Mapping[str, Callable[[Any], Any]]
    operators: Mapping[str, Callable[[Any, Any], Any]]


REALS = Arithmetic(
    float,
    {"pi": math.pi},
    {"ln": math.log}
    | {name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "sqrt", "asin", "acos", "atan")},
    {"+": operator.pos, "-": operator.neg},
    {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow},
)


class _Apply(NamedTuple):
    function: Callable[..., Any]
    arity: int


class Formula:
    """A value or a name at first. The parser then grows it in place."""

    def __init__(self, first: Any) -> None:
        self._steps: list[Any] = [first]
        self._depth = 1

    def passed_to(self, function: Callable[..., Any], *others: Formula) -> Formula:
        for other in others:
            self._depth = max(self._depth, other._depth + 1)
            limits.NESTING.enforce(self._depth)
            self._steps += other._steps
        self._steps.append(_Apply(function, 1 + len(others)))
        return self

    def require_names(self, known: Container[str]) -> None:
        for step in self._steps:
            if isinstance(step, str) and step not in known:
                mend = "An angle holds numbers, `pi`, constants, and the parameters of the `gate` that it stands in."
                raise QuditError(f"`{step[:40]}` has no value here", [mend])

    def value(self, names: Mapping[str, Any]) -> Any:
        stack: list[Any] = []
        try:
            for step in self._steps:
                if isinstance(step, _Apply):
                    stack[-step.arity :] = [step.function(*stack[-step.arity :])]
                else:
                    stack.append(names[step] if isinstance(step, str) else step)
                if isinstance(stack[-1], float) and not math.isfinite(stack[-1]):
                    raise OverflowError
                if isinstance(stack[-1], int):
                    limits.NUMBER_SIZE.enforce(stack[-1].bit_length())
        except KeyError:
            self.require_names(names)
            raise
        except (ArithmeticError, ValueError) as error:
            reason = _REASONS.get(type(error), "it is not a real number")
            raise QuditError(f"this cannot be worked out: {reason}", ["Check its formula."]) from None
        except TypeError:
            mend = "Compare measured bits with a number in an `if`, and use `&`, `|` and `^` on whole numbers."
            raise QuditError("this expression has no fixed value", [mend]) from None
        return stack[0]

    def whole(self, names: Mapping[str, Any]) -> int:
        value = self.value(names)
        if not isinstance(value, int):
            raise QuditError("a whole number is needed here", ["Sizes and indices are written as in `q[2]`."])
        return int(value)

    def angle(self, names: Mapping[str, Any]) -> Angle:
        value = self.value(names)
        if isinstance(value, OpenAngle):
            return value
        if not isinstance(value, int | float) or abs(value) > 1e308:
            raise QuditError("this angle is no fixed number", ["Put a gate for each value of the bits under an `if`."])
        return float(value)
