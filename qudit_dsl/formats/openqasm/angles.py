"""Angles, as the steps that work them out. These are in postfix order, so a long formula needs no recursion."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from qudit_dsl import limits
from qudit_dsl.errors import QuditError

_CONSTANTS = {"pi": math.pi}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "ln": math.log,
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "sqrt", "asin", "acos", "atan")},
}
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_REASONS: dict[type, str] = {ZeroDivisionError: "it has a division by zero", OverflowError: "it is out of range"}


class _Apply(NamedTuple):
    function: Callable[..., float]
    arity: int


class Angle:
    """A number or a name at first. The parser then grows it in place."""

    def __init__(self, first: float | str) -> None:
        self._steps: list[float | str | _Apply] = [first]
        self._depth = 1

    def joined(self, sign: str, right: Angle) -> Angle:
        self._depth = max(self._depth, right._depth + 1)
        limits.NESTING.enforce(self._depth)
        self._steps += [*right._steps, _Apply(_OPERATORS[sign], 2)]
        return self

    def negated(self) -> Angle:
        self._steps.append(_Apply(operator.neg, 1))
        return self

    def passed_to(self, name: str) -> Angle:
        if name not in _FUNCTIONS:
            raise QuditError(f"OpenQASM has no function `{name[:40]}`", [f"Use {', '.join(_FUNCTIONS)}."])
        self._steps.append(_Apply(_FUNCTIONS[name], 1))
        return self

    def require_names(self, parameters: Collection[str]) -> None:
        for step in self._steps:
            if isinstance(step, str) and step not in parameters and step not in _CONSTANTS:
                mend = "An angle holds numbers, `pi`, and the parameters of the `gate` that it stands in."
                raise QuditError(f"`{step[:40]}` has no value here", [mend])

    def value(self, parameters: Mapping[str, float]) -> float:
        stack: list[float] = []
        try:
            for step in self._steps:
                if isinstance(step, _Apply):
                    stack[-step.arity :] = [step.function(*stack[-step.arity :])]
                elif isinstance(step, str):
                    stack.append(parameters[step] if step in parameters else _CONSTANTS[step])
                else:
                    stack.append(step)
                if not math.isfinite(stack[-1]):
                    raise OverflowError
        except KeyError:
            self.require_names(parameters)
            raise
        except (ArithmeticError, ValueError) as error:
            reason = _REASONS.get(type(error), "it is not a real number")
            raise QuditError(f"this angle cannot be worked out: {reason}", ["Check its formula."]) from None
        return stack[0]


def require_parameter(name: str) -> None:
    if name in _CONSTANTS:
        raise QuditError(f"`{name}` is a constant, so it cannot be a parameter", ["Choose another name."])
