"""Expressions, as the steps that work them out. These are in postfix order, so a long one needs no recursion."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.angles import Angle, OpenAngle
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.openqasm.values import checked, whole

_REASONS: dict[type, str] = {ZeroDivisionError: "it has a division by zero", OverflowError: "it is out of range"}


class Arithmetic(NamedTuple):
    """What the words and signs of one version mean."""

    number: Callable[[str], Any]
    constants: Mapping[str, Any]
    functions: Mapping[str, Callable[..., Any]]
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
    rounding: Callable[..., Any] | None = None
    """What a division does instead, where no real number is wanted."""


class _Call(NamedTuple):
    name: str
    arguments: Sequence[Formula]


class Formula:
    """A value or a name at first. The parser then grows it in place."""

    def __init__(self, first: Any) -> None:
        self._steps: list[Any] = [first]
        self._depth = 1
        self.calls = False
        """Whether it calls a subroutine, and so may act on qubits."""

    def passed_to(
        self, function: Callable[..., Any], *others: Formula, rounding: Callable[..., Any] | None = None
    ) -> Formula:
        for other in others:
            self._depth = max(self._depth, other._depth + 1)
            limits.NESTING.enforce(self._depth)
            self._steps += other._steps
            self.calls |= other.calls
        self._steps.append(_Apply(function, 1 + len(others), rounding))
        return self

    @classmethod
    def of_call(cls, name: str, arguments: Sequence[Formula]) -> Formula:
        """The subroutine works its arguments out itself, since it knows their types."""
        formula = cls(name)
        formula._steps.append(_Call(name, arguments))
        formula._depth, formula.calls = 1 + max([argument._depth for argument in arguments], default=0), True
        limits.NESTING.enforce(formula._depth)
        return formula

    @property
    def is_quotient(self) -> bool:
        """Whether its only division is its last step."""
        roundings = [isinstance(step, _Apply) and step.rounding is not None for step in self._steps]
        return roundings[-1] and sum(roundings) == 1

    def settled(self, is_real: bool) -> Formula:
        """Whether its divisions round no longer depends on what stands around it."""
        for place, step in enumerate(self._steps):
            if isinstance(step, _Apply) and step.rounding:
                self._steps[place] = _Apply(step.function if is_real else step.rounding, step.arity)
        return self

    def require_names(self, known: Container[str]) -> None:
        for step, after in zip(self._steps, [*self._steps[1:], None]):
            if isinstance(step, str) and step not in known:
                if isinstance(after, _Call):
                    mend = "Define it with `def`, and call it outside of any `gate`."
                    raise QuditError(f"OpenQASM has no function `{step[:40]}` here", [mend])
                mend = "Declare it above. A `gate` sees only constants and its own parameters."
                raise QuditError(f"`{step[:40]}` has no value here", [mend])

    def value(self, names: Mapping[str, Any], is_real: bool = False) -> Any:
        stack: list[Any] = []
        try:
            for step in self._steps:
                if isinstance(step, _Apply):
                    function = step.function if is_real else step.rounding or step.function
                    stack[-step.arity :] = [function(*stack[-step.arity :])]
                elif isinstance(step, _Call):
                    if not callable(stack[-1]):
                        raise QuditError(f"`{step.name[:40]}` is no function", ["Write `*` for a product."])
                    stack[-1] = stack[-1](names, step.arguments)
                    if stack[-1] is None:
                        raise QuditError(f"`{step.name[:40]}` has no value", ["Give its `def` a `->` and a `return`."])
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
            mend = "Compare measured bits with a number in an `if`, and use `&`, `|` and `^` on bits and whole numbers."
            raise QuditError("this expression has no fixed value", [mend]) from None
        return stack[0]

    def whole(self, names: Mapping[str, Any]) -> int:
        return whole(self.value(names))

    def angle(self, names: Mapping[str, Any]) -> Angle:
        value = checked(self.value(names, is_real=True))
        if isinstance(value, OpenAngle):
            return value
        if not isinstance(value, int | float) or abs(value) > 1e308:
            raise QuditError("this angle is no fixed number", ["Put a gate for each value of the bits under an `if`."])
        return float(value)
