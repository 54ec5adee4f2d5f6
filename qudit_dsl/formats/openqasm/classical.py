"""The operators and functions of OpenQASM 3, on numbers and on measured bits alike."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.openqasm.postfix import REALS, Arithmetic
from qudit_dsl.formats.openqasm.values import (
    FALSE,
    Bits,
    Type,
    Widened,
    Word,
    all_of,
    as_bool,
    bits_of,
    checked,
    chosen,
    fixed,
    from_bits,
    is_open,
    kind_of,
    negated,
    sign_doubt,
    truth,
    whole,
)
from qudit_dsl.formats.outcome_cases import Condition
from qudit_dsl.language.values.operator_values import calculate

_Binary = Callable[[Any, Any], Any]


def _differ(left: Condition, right: Condition) -> Condition:
    return chosen(left, right.negated(), right)


def _same(left: Condition, right: Condition) -> Condition:
    if not any(right.cases):
        return left if right.cases else negated(left)
    return chosen(left, right, right.negated())


def _is_signed(value: Any) -> bool:
    """Whether it is measured, and may be negative."""
    return isinstance(value, Bits) and value.kind.sort == "int" and bool(value.bits[-1].cases)


def _width(value: Any) -> int:
    return kind.size if (kind := kind_of(value)) else operator.index(value).bit_length()


def _operands(left: Any, right: Any) -> tuple[Any, Any]:
    """For an operator whose result would show an overflow, or that C would turn a negative number round for."""
    for one, other in ((left, right), (right, left)):
        if not isinstance(checked(fixed(one)), int | float | Bits | Condition):
            raise TypeError
        kind = kind_of(other)
        if isinstance(one, Word) and one < 0 and kind and kind.sort == "uint" and kind.size >= one.kind.size:
            raise QuditError("tools differ on a negative `int` beside a `uint`", ["Cast one to the other's type."])
    return left, right


def _promoted(left: Any, right: Any) -> Type | None:
    """The wider type, or else the unsigned one. A number with no width takes that of the other side."""
    kinds = [kind for kind in (kind_of(left), kind_of(right)) if kind]
    return max(kinds, key=lambda kind: (kind.size, ("bit", "int", "uint").index(kind.sort)), default=None)


def _pairs(left: Any, right: Any) -> list[tuple[Condition, Condition]]:
    width = max(_width(left), _width(right))
    return list(zip(bits_of(left, width), bits_of(right, width)))


def _is_negative(value: Any) -> bool:
    return not is_open(value) and operator.index(value) < 0


def _equal(left: Any, right: Any) -> Any:
    if not is_open(*_operands(left, right)):
        return left == right
    for one, other in ((left, right), (right, left)):
        # A sign does not matter between like types, nor against a number that lacks the top bit.
        if _is_signed(one) and not (kind_of(other) == one.kind if is_open(other) else other >> _width(one) - 1 == 0):
            raise sign_doubt(_width(one))
    if _is_negative(left) or _is_negative(right):
        return False
    return as_bool(all_of([_same(*pair) for pair in _pairs(left, right)]))


def _less(left: Any, right: Any) -> Any:
    if not is_open(*_operands(left, right)):
        return left < right
    for value in filter(_is_signed, (left, right)):
        raise sign_doubt(_width(value))
    if _is_negative(left) or _is_negative(right):
        return _is_negative(left)
    less = FALSE
    for one, other in _pairs(left, right):  # The highest bit in which they differ decides.
        less = chosen(_same(one, other), less, other)
        limits.CONDITION_SIZE.enforce(max([len(less.cases), *map(len, less.cases)]))
    return as_bool(less)


def _not(value: Any) -> Any:
    return as_bool(truth(value).negated())


def _flipped(value: Any) -> Any:
    if isinstance(value, bool | Condition):
        return _not(value)
    if isinstance(value, Bits):
        return Bits([negated(bit) for bit in value.bits], value.kind.sort)
    if isinstance(value, Widened):
        raise QuditError("tools differ on how many bits this `~` flips", ["Cast first, as in `~uint[4](k + 1)`."])
    return value.kind.wrapped(~checked(value)) if isinstance(value, Word) else ~fixed(value)


def _logical(join: Callable[[Condition, Condition], Condition], left: Any, right: Any) -> Any:
    return as_bool(join(truth(left), truth(right)))


def _bitwise(numeric: _Binary, join: Callable[[Condition, Condition], Condition], left: Any, right: Any) -> Any:
    if isinstance(left, bool | Condition) and isinstance(right, bool | Condition):
        return _logical(join, left, right)
    kind = _promoted(*_operands(left, right))
    if kind is None or not is_open(left, right):
        result = numeric(left, right)
        return kind.wrapped(result) if kind and kind.wrapped(result) == result else int(result)
    width = max(kind.size, *[_width(side) for side in (left, right) if numeric is not operator.and_] or [0])
    for side in (left, right):
        if (_is_signed(side) and kind != side.kind) or (_is_negative(side) and numeric is not operator.and_):
            raise sign_doubt(kind.size)
    return from_bits(list(map(join, bits_of(left, width), bits_of(right, width))), kind.sort)


def _shifted(sign: int, value: Any, places: Any) -> Any:
    """Bits fall off the end, if the type has one."""
    if (places := whole(places)) < 0:
        raise QuditError("a shift cannot be negative", ["Shift the other way."])
    if isinstance(value, Bits):
        if _is_signed(value) and sign < 0:
            raise sign_doubt(_width(value))
        bits, sort = value.bits, value.kind.sort
        sources = [place - sign * places for place in range(len(bits))]
        return from_bits([bits[place] if 0 <= place < len(bits) else FALSE for place in sources], sort)
    limits.NUMBER_SIZE.enforce(sign * places)
    result = checked(fixed(value)) << places if sign > 0 else checked(fixed(value)) >> places
    return value.kind.wrapped(result) if isinstance(value, Word) else result


def _rotated(sign: int, value: Any, places: Any) -> Any:
    bits = bits_of(checked(value))
    cut = -sign * whole(places) % len(bits)
    return from_bits([*bits[cut:], *bits[:cut]], value.kind.sort if isinstance(value, Word | Bits) else "bit")


def _popcount(value: Any) -> Any:
    if not is_open(value):
        return sum(bool(bit.cases) for bit in bits_of(checked(value), None if whole(value) < 0 else _width(value)))
    count = [FALSE] * _width(value).bit_length()
    for carry in bits_of(value):
        for place, bit in enumerate(count):
            count[place], carry = _differ(bit, carry), bit.both(carry)
    return Type("uint", None).cast(from_bits(count))


def _arithmetic(sign: str, numeric: _Binary, left: Any, right: Any) -> Any:
    if type(left) in (int, float) and type(right) in (int, float):  # The usual case, in every turn of a loop.
        return numeric(left, right)
    if is_open(left, right):
        mend = "Compare them with each value in an `if`, or use `&`, `|`, `^` and `popcount`."
        raise QuditError(f"`{sign}` on measured bits has no fixed value", [mend])
    if not all(isinstance(side, int | float | OpenAngle) for side in (left, right)):
        raise TypeError
    if OpenAngle in (type(left), type(right)):
        return calculate(
            sign, *[side if isinstance(side, OpenAngle) else float(checked(side)) for side in (left, right)]
        )
    kinds = [kind for kind in (kind_of(left), kind_of(right)) if kind and kind.sort != "bit"]
    # A sum of overflows is the overflow of the sum, so it can wait for a cast.
    if sign not in ("+", "-", "*") or len(kinds) < 2 or kinds[0] != kinds[1]:
        _operands(left, right)
    result = numeric(left, right)
    if not isinstance(result, int) or not (kind := _promoted(left, right)):
        return result
    return Word.of(result, kind) if len(kinds) == 2 else result if kind.sort == "int" else Widened(result)


def _divided(rounds: bool, left: Any, right: Any) -> Any:
    if not (isinstance(left, int) and isinstance(right, int)):
        return left / right
    if left % right and not rounds:
        mend = "Write a decimal point, as in `1.0/2`, or round with `floor`."
        raise QuditError("tools differ on whether the quotient of two whole numbers is rounded", [mend])
    if left % right and (left < 0) != (right < 0):
        raise QuditError("tools differ on which way a negative quotient is rounded", ["Divide positive numbers."])
    return left // right


def _remainder(left: Any, right: Any) -> Any:
    if (left < 0 or right < 0) and left % right:
        raise QuditError("tools differ on the sign of this remainder", ["Make both numbers positive."])
    return left % right


def _power(base: Any, exponent: Any) -> Any:
    if not (isinstance(base, int) and isinstance(exponent, int) and exponent >= 0):
        return math.pow(base, exponent)
    limits.NUMBER_SIZE.enforce((abs(base).bit_length() - 1) * exponent)
    return base**exponent


def _number(text: str) -> int | float:
    digits = text.replace("_", "")
    is_whole = digits.isdigit() or digits[:2].lower() in ("0x", "0b", "0o")
    if is_whole and (len(digits) > 4000 or digits[-1].lower() in "xo" or digits.lower() == "0b"):
        raise QuditError(f"`{text[:40]}` cannot be read as a number", ["Give it from 1 to 4,000 digits."])
    return int(digits, 10 if digits.isdigit() else 0) if is_whole else float(digits)


def _on_number(function: Callable[[Any], Any], value: Any) -> Any:
    return function(checked(fixed(value)))


def _negative(value: Any) -> Any:
    return -value if isinstance(value, float | OpenAngle) else _arithmetic("-", operator.sub, 0, value)


_NUMERIC: dict[str, _Binary] = {
    **{sign: REALS.operators[sign] for sign in "+-*"},
    "/": partial(_divided, False),
    "%": _remainder,
    "**": _power,
}
_REAL_FUNCTIONS: dict[str, Any] = {**REALS.functions, "log": math.log, "floor": math.floor, "ceiling": math.ceil} | {
    f"arc{name}": REALS.functions[f"a{name}"] for name in ("sin", "cos", "tan")
}

WHOLE_DIVISION = partial(_arithmetic, "/", partial(_divided, True))
"""The specification's, which holds wherever no real number is wanted."""
TWO_ARGUMENTS = frozenset(["mod", "pow", "rotl", "rotr"])
REAL_ARGUMENT = frozenset(_REAL_FUNCTIONS)

TYPED = Arithmetic(
    _number,
    {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
    | {"true": True, "false": False},
    {
        **{name: partial(_on_number, function) for name, function in _REAL_FUNCTIONS.items()},
        "mod": partial(_arithmetic, "%", _remainder),
        "pow": partial(_arithmetic, "**", _power),
        "rotl": partial(_rotated, 1),
        "rotr": partial(_rotated, -1),
        "popcount": _popcount,
    },
    {"-": _negative, "+": partial(_arithmetic, "*", operator.mul, 1), "!": _not, "~": _flipped},
    {
        **{sign: partial(_arithmetic, sign, numeric) for sign, numeric in _NUMERIC.items()},
        "<<": partial(_shifted, 1),
        ">>": partial(_shifted, -1),
        "==": _equal,
        "!=": lambda left, right: _not(_equal(left, right)),
        "<": _less,
        ">": lambda left, right: _less(right, left),
        "<=": lambda left, right: _not(_less(right, left)),
        ">=": lambda left, right: _not(_less(left, right)),
        "&&": partial(_logical, Condition.both),
        "||": partial(_logical, Condition.either),
        "&": partial(_bitwise, operator.and_, Condition.both),
        "|": partial(_bitwise, operator.or_, Condition.either),
        "^": partial(_bitwise, operator.xor, _differ),
    },
)
