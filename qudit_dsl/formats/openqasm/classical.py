"""The values of OpenQASM 3: numbers, which are worked out as the file is read, and bits that are measured."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.formats.conditions import Condition
from qudit_dsl.formats.openqasm.formulas import REALS, Arithmetic
from qudit_dsl.language.values.operators import calculate


class Bits:
    """Outcomes, the least significant first."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names

    def equal_to(self, value: int) -> Condition:
        case = {name: frozenset([value >> place & 1]) for place, name in enumerate(self.names)}
        return Condition([case] * (value >= 0 and value.bit_length() <= len(self.names)), dict.fromkeys(self.names, 2))

    def below(self, value: int) -> Condition:
        """They first differ from it, counting from the top, at one of its ones."""
        if value <= 0 or value.bit_length() > len(self.names):
            return Condition.always(value > 0)
        limits.CONDITION_SIZE.enforce(len(self.names))
        tops = [Bits(self.names[n:]).equal_to(value >> n ^ 1) for n in range(len(self.names)) if value >> n & 1]
        return Condition([top.cases[0] for top in tops], dict.fromkeys(self.names, 2))


class SignedBits(Bits):
    """Tools differ on whether the top bit is a sign. That does not matter for equality with a smaller number."""

    def equal_to(self, value: int) -> Condition:
        if not 0 <= value < 1 << len(self.names) - 1:
            raise self._doubt()
        return super().equal_to(value)

    def below(self, value: int) -> Condition:
        raise self._doubt()

    def _doubt(self) -> QuditError:
        mend = f"Use `uint[{len(self.names)}]`, or compare the bits as they are."
        return QuditError("tools differ on whether the top bit of this `int` is a sign", [mend])


class Word(int):
    """A number with so many bits."""

    width: int

    @classmethod
    def of(cls, value: int, width: int) -> Word:
        word = cls(value)
        word.width = width
        return word


class Type(NamedTuple):
    sort: str
    width: int | None

    def cast(self, value: Any) -> Any:
        sort, width = self
        if width is not None:
            limits.NUMBER_SIZE.enforce(width)
        if sort == "bool":
            return truth(value) if isinstance(value, Bits | Condition) else bool(truth(value).cases)
        if isinstance(value, Bits) and sort in ("bit", "uint", "int"):
            if sort == "int" and width == len(value.names):
                return SignedBits(value.names)
            if width is not None and width < len(value.names):
                mend = f"Use `uint[{len(value.names)}]`, or compare the bits as they are."
                raise QuditError(f"`{sort}[{width}]` cannot hold every value of these bits as it stands", [mend])
            return value
        if isinstance(value, OpenAngle) and sort == "float":
            return value
        if sort == "float":
            return float(value)
        if sort == "angle":
            mend = "Declare it `float`."
            raise QuditError("an `angle` is rounded and wraps round, so only an `input` may have that type", [mend])
        width = width or (1 if sort == "bit" else None)
        if width is None:
            if sort == "uint" and value < 0:
                raise QuditError("a `uint` with no width cannot be negative", ["Declare it `int`."])
            return int(value)
        low = -(1 << width - 1) if sort == "int" else 0
        return Word.of((int(value) - low) % (1 << width) + low, width)


def place_in(index: int, length: int, name: str, unit: str) -> int:
    if not -length <= index < length:
        shown = f"{name[:40]}[{index if abs(index) < 10**18 else '…'}]"
        raise QuditError(f"`{shown}` is out of bounds: the register has {counted(length, unit)}", ["Count from 0."])
    return index % length


def item(name: str, value: Any, index: Any) -> Any:
    if isinstance(value, Bits):
        return Bits([value.names[place_in(operator.index(index), len(value.names), name, "bit")]])
    if not isinstance(value, Word):
        raise QuditError(f"`{name[:40]}` has no bits to pick from", ["Give it a width, as in `uint[4]`."])
    return Word.of(value >> place_in(operator.index(index), value.width, name, "bit") & 1, 1)


def items(name: str, kind: str, value: Any, *numbers: Any) -> Bits:
    if not isinstance(value, Bits):
        raise QuditError(f"`{name[:40]}` is no register of measured bits", ["Pick one bit of a number at a time."])
    size = len(value.names)
    names = [value.names[place_in(operator.index(n), size, name, "bit")] for n in indices_of(kind, numbers, size)]
    if len(set(names)) < len(names):
        raise QuditError("one bit stands twice here", ["Name each once."])
    return Bits(names)


def indices_of(kind: str, numbers: Sequence[Any], length: int | None) -> Sequence[int]:
    """Of a set or a range, which holds its last value. In a register, it may count from the end or lack a bound."""
    if kind == "set":
        return numbers
    first, step, last = numbers[0], numbers[1] if len(numbers) > 2 and numbers[1] is not None else 1, numbers[-1]
    if length is not None:
        ends = (0, length - 1) if step > 0 else (length - 1, 0)
        first, last = (end if n is None else n + length * (-length <= n < 0) for n, end in zip((first, last), ends))
    if first is None or last is None or not step:
        raise QuditError("this range needs both ends, and a step that is not 0", ["Write `[0:3]` or `[3:-1:0]`."])
    limits.OPENQASM_SIZE.enforce((last - first) // step)
    return range(first, last + (1 if step > 0 else -1), step)


def truth(value: Any) -> Condition:
    if isinstance(value, Bits):
        return value.equal_to(1) if len(value.names) == 1 else value.equal_to(0).negated()
    if not isinstance(value, Condition | int | float):
        raise QuditError("this test has no fixed value", ["Test measured bits or constants."])
    return value if isinstance(value, Condition) else Condition.always(bool(value))


def _is_open(*values: Any) -> bool:
    return any(isinstance(value, Bits | Condition) for value in values)


def _differ(left: Any, right: Any) -> Condition:
    one, other = truth(left), truth(right)
    cases = [*one.both(other.negated()).cases, *one.negated().both(other).cases]
    return Condition(cases, one.dims | other.dims)


def _is_bit(value: Any) -> bool:
    return len(value.names) == 1 if type(value) is Bits else isinstance(value, Condition) or value in (0, 1)


def _equal(left: Any, right: Any) -> Any:
    if OpenAngle in (type(left), type(right)):
        raise TypeError
    if not _is_open(left, right):
        return left == right
    if isinstance(left, Bits) and type(left) is type(right) and len(left.names) == len(right.names):
        pairs = [_differ(Bits([one]), Bits([other])).negated() for one, other in zip(left.names, right.names)]
        return reduce(Condition.both, pairs, Condition.always())
    if _is_bit(left) and _is_bit(right):
        return _differ(left, right).negated()
    bits, value = (left, right) if isinstance(left, Bits) else (right, left)
    return _as_bits(bits).equal_to(operator.index(value))


def _less(left: Any, right: Any) -> Any:
    if not _is_open(left, right):
        return left < right
    if isinstance(left, Bits):
        return left.below(operator.index(right))
    return _as_bits(right).below(operator.index(left) + 1).negated()


def _as_bits(value: Any) -> Bits:
    if not isinstance(value, Bits):
        raise TypeError
    return value


def _not(value: Any) -> Any:
    return truth(value).negated() if _is_open(value) else not truth(value).cases


def _flipped(value: Any) -> Any:
    if _is_open(value) and _is_bit(value):
        return _not(value)
    return Word.of(~value % (1 << value.width), value.width) if isinstance(value, Word) and value >= 0 else ~value


def _logical(join: Callable[[Condition, Condition], Condition], left: Any, right: Any) -> Any:
    result = join(truth(left), truth(right))
    return result if _is_open(left, right) else bool(result.cases)


def _bitwise(numeric: Callable[[Any, Any], Any], join: Callable[[Any, Any], Condition], left: Any, right: Any) -> Any:
    if _is_open(left, right) and _is_bit(left) and _is_bit(right):
        return _logical(join, left, right)
    return _fitted(numeric, left, right)


def _linear(sign: str, left: Any, right: Any) -> Any:
    if OpenAngle in (type(left), type(right)) and not _is_open(left, right):
        return calculate(sign, *[side if isinstance(side, OpenAngle) else float(side) for side in (left, right)])
    return _fitted(_NUMERIC[sign], left, right)


def _fitted(numeric: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    """A test is a tuple, which must not be added or repeated."""
    if _is_open(left, right):
        raise TypeError
    result = numeric(left, right)
    return Word.of(result, left.width) if isinstance(left, Word) and numeric is operator.rshift else result


def _divided(left: Any, right: Any) -> Any:
    if not (isinstance(left, int) and isinstance(right, int)):
        return left / right
    if left % right:
        mend = "Write a decimal point, as in `1.0/2`, or round with `floor`."
        raise QuditError("tools differ on whether the quotient of two whole numbers is rounded", [mend])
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


def _shifted(value: Any, places: Any) -> Any:
    limits.NUMBER_SIZE.enforce(places)
    if isinstance(value, Word) and (value << places) >> value.width:
        raise QuditError("this shift drops bits off the end", ["Give the number more bits."])
    return value << places


def _number(text: str) -> int | float:
    digits = text.replace("_", "")
    is_whole = digits.isdigit() or digits[:2].lower() in ("0x", "0b", "0o")
    if is_whole and (len(digits) > 4000 or digits[-1].lower() in "xo" or digits.lower() == "0b"):
        raise QuditError(f"`{text[:40]}` cannot be read as a number", ["Give it from 1 to 4,000 digits."])
    return int(digits, 10 if digits.isdigit() else 0) if is_whole else float(digits)


_NUMERIC: dict[str, Callable[[Any, Any], Any]] = {
    **{sign: REALS.operators[sign] for sign in "+-*"},
    "/": _divided,
    "%": _remainder,
    "**": _power,
    "<<": _shifted,
    ">>": operator.rshift,
}

TYPED = Arithmetic(
    _number,
    {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
    | {"true": True, "false": False},
    {**REALS.functions, "log": math.log, "floor": math.floor, "ceiling": math.ceil}
    | {f"arc{name}": REALS.functions[f"a{name}"] for name in ("sin", "cos", "tan")},
    {**REALS.signs, "+": lambda value: _linear("*", 1, value), "!": _not, "~": _flipped},
    {
        **{sign: partial(_linear, sign) for sign in _NUMERIC},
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
