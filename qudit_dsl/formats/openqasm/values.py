"""The classical values of OpenQASM 3, and its types.

A value that is known as the file is read is a Python number, or a `Word` if its type has a width. One that depends on
measurements is a `Condition` if it is a `bool`, and else `Bits`, with a condition for each bit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.angles import OpenAngle, needs_number
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.formats.outcome_cases import Case, Condition

FALSE, TRUE = Condition.always(False), Condition.always()
_ONE, _LEVELS = frozenset([1]), frozenset([0, 1])
_MACHINE_WIDTH = 64


class Word(int):
    """A `bit[n]`, `uint[n]` or `int[n]`. After a sum or a product it may lie outside of its type: see `checked`."""

    kind: Type

    @classmethod
    def of(cls, value: int, kind: Type) -> Word:
        word = cls(value)
        word.kind = kind
        return word


class Widened(int):
    """What arithmetic makes of a `uint[n]` and a number with no width."""


class Time:
    """A `duration` or a `stretch`. Only a `delay` reads one, so its length is never worked out."""


class Bits:
    """The least significant comes first."""

    def __init__(self, bits: Sequence[Condition], sort: str = "bit") -> None:
        self.bits, self.kind = bits, Type(sort, len(bits))


class Type(NamedTuple):
    sort: str
    width: int | None

    @property
    def size(self) -> int:
        return 1 if self.width is None else self.width

    @property
    def is_real(self) -> bool:
        return self.sort in ("float", "angle")

    def wrapped(self, number: int) -> Word:
        low = -(1 << self.size - 1) if self.sort == "int" else 0
        return Word.of((number - low) % (1 << self.size) + low, Type(self.sort, self.size))

    def cast(self, value: Any) -> Any:
        sort, width = self
        if sort == "angle":
            mend = "Declare it `float`."
            raise QuditError("an `angle` is rounded and wraps round, so that type is not read here", [mend])
        if sort in ("duration", "stretch") or not isinstance(value, int | float | OpenAngle | Bits | Condition):
            raise QuditError(f"this cannot be read as a `{sort}`", ["Give a number, or bits."])
        if sort == "bool":
            return as_bool(truth(value))
        if is_open(value):
            return self._cast_bits(bits_of(value), isinstance(value, Bits) and value.kind.sort == "int")
        if sort == "float":
            return value if isinstance(value, OpenAngle) else float(checked(value))
        if width is None and sort != "bit":
            number = int(checked(fixed(value)))
            if sort == "uint" and number < 0:
                raise QuditError("a `uint` with no width cannot be negative", ["Declare it `int`."])
            return number
        limits.NUMBER_SIZE.enforce(self.size if value else 0)
        if isinstance(value, Word) and value.kind.size < self.size:
            checked(value)
        if isinstance(value, Word) and sort == value.kind.sort == "bit" and value >> self.size:
            raise self._too_narrow(value.kind.size)
        return self.wrapped(int(fixed(value)))

    def _cast_bits(self, bits: Sequence[Condition], is_signed: bool) -> Any:
        if self.sort == "float":
            raise QuditError("measured bits are no fixed number", ["Put a gate for each value under an `if`."])
        if self.width is None and self.sort != "bit":
            return Type("int", len(bits) + _MACHINE_WIDTH)._cast_bits(bits, is_signed)
        if any(bit.cases for bit in bits[self.size :]):
            raise self._too_narrow(len(bits))
        if is_signed and self.size > len(bits) and bits[-1].cases:
            raise sign_doubt(len(bits))
        limits.OPENQASM_SIZE.enforce(self.size)
        return from_bits([*bits[: self.size], *[FALSE] * (self.size - len(bits))], self.sort)

    def _too_narrow(self, width: int) -> QuditError:
        mend = f"Use `{self.sort}[{width}]`, or pick some of the bits."
        return QuditError(f"`{self.sort}[{self.size}]` cannot hold every value of these bits", [mend])


def sign_doubt(width: int) -> QuditError:
    mend = f"Use `uint[{width}]`, or compare the bits as they are."
    return QuditError("tools differ on whether the top bit of this `int` is a sign", [mend])


def is_set(outcome: str) -> Condition:
    return Condition([{outcome: _ONE}], {outcome: 2})


def negated(bit: Condition) -> Condition:
    """Most bits test one outcome, and a wide register has many."""
    if len(bit.cases) != 1 or len(bit.cases[0]) != 1:
        return bit.negated()
    return Condition([{name: _LEVELS - levels for name, levels in bit.cases[0].items()}], bit.dims)


def is_open(*values: Any) -> bool:
    return any(isinstance(value, Bits | Condition) for value in values)


def fixed(value: Any) -> Any:
    if isinstance(value, OpenAngle):
        raise needs_number(value)
    return value


def checked(value: Any) -> Any:
    """A result that overflows wraps round in its own type, but not by the promotions of C, which the types follow."""
    if isinstance(value, Word) and value.kind.wrapped(value) != value:
        shown = f"{value.kind.sort}[{value.kind.width}]"
        mend = f"Write `{shown}(…)` round it to wrap, or give the numbers more bits."
        raise QuditError(f"this overflows `{shown}`, and tools differ on whether it wraps round", [mend])
    return value


def whole(value: Any) -> int:
    if not isinstance(fixed(value), int):
        raise QuditError("a fixed whole number is needed here", ["Sizes and indices are written as in `q[2]`."])
    return int(checked(value))


def kind_of(value: Any) -> Type | None:
    """None unless it has a width. A `bool` counts as one bit."""
    if isinstance(value, Word | Bits):
        return value.kind
    return Type("bit", 1) if isinstance(value, bool | Condition) else None


def bits_of(value: Any, width: int | None = None) -> Sequence[Condition]:
    """In two's complement. `width` is by default the value's own."""
    if is_open(value):
        bits = value.bits if isinstance(value, Bits) else [value]
        return [*bits, *[FALSE] * ((width or 0) - len(bits))]
    if width is None:
        if (kind := kind_of(value)) is None:
            raise QuditError("this has no bits to pick from", ["Give it a width, as in `uint[4]`."])
        width = kind.size
    return [TRUE if value >> place & 1 else FALSE for place in range(width)]


def from_bits(bits: Sequence[Condition], sort: str = "bit") -> Word | Bits:
    if any(any(bit.cases) for bit in bits):
        return Bits(bits, sort)
    return Type(sort, len(bits)).wrapped(sum([1 << place for place, bit in enumerate(bits) if bit.cases]))


def as_bool(condition: Condition) -> bool | Condition:
    return condition if any(condition.cases) else bool(condition.cases)


def truth(value: Any) -> Condition:
    if isinstance(value, Bits):
        bits = [bit for bit in value.bits if bit.cases]
        return bits[0] if len(bits) == 1 else all_of([negated(bit) for bit in bits]).negated()
    if not isinstance(fixed(value), Condition | int | float):
        raise QuditError("this test has no fixed value", ["Test measured bits or constants."])
    return value if isinstance(value, Condition) else Condition.always(bool(checked(value)))


def all_of(conditions: Sequence[Condition]) -> Condition:
    """Those with one case are joined in one go, so a wide register takes linear time."""
    case: Case = {}
    others = []
    for condition in conditions:
        if len(condition.cases) == 1 and case.keys().isdisjoint(condition.cases[0]):
            case |= condition.cases[0]
        else:
            others.append(condition)
    result = Condition([case], dict.fromkeys(case, 2))
    for condition in others:
        result = result.both(condition)
    return result


def chosen(test: Condition, passed: Condition, failed: Condition) -> Condition:
    if passed.cases == failed.cases:
        return passed
    first, second = test.both(passed), test.negated().both(failed) if failed.cases else FALSE
    return Condition([*first.cases, *second.cases], first.dims | second.dims)


def place_in(index: int, length: int, name: str, unit: str) -> int:
    if not -length <= index < length:
        shown = f"{name[:40]}[{index if abs(index) < 10**18 else '…'}]"
        raise QuditError(f"`{shown}` is out of bounds: the register has {counted(length, unit)}", ["Count from 0."])
    return index % length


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
