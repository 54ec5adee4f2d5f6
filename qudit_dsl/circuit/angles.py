"""A symbolic angle: a real number plus real multiples of parameters. The manual calls it open."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NoReturn

from qudit_dsl.errors import QuditError

REACH = math.tau
"""A verdict's tolerance holds while each parameter is within this of 0."""


class NoMatrixError(QuditError):
    """A number or a matrix is asked of a gate that has none. A rule that asks for one does not apply."""


@dataclass(frozen=True)
class OpenAngle:
    slopes: tuple[tuple[str, float], ...]
    """Each parameter, as `t` or `gamma[0]`, with its factor. They are sorted, and no factor is 0."""
    constant: float = 0.0

    @classmethod
    def named(cls, name: str) -> OpenAngle:
        return cls(((name, 1.0),))

    def __neg__(self) -> OpenAngle:
        return OpenAngle(tuple([(name, -slope) for name, slope in self.slopes]), 0.0 - self.constant)

    def __float__(self) -> NoReturn:
        raise needs_number(self)

    def text(self, number: Callable[[float], str] = repr) -> str:
        signs = {1.0: "", -1.0: "-"}
        parts = [signs.get(slope, f"{number(slope)}*") + name for name, slope in self.slopes]
        return " + ".join(parts + [number(self.constant)] * bool(self.constant)).replace("+ -", "- ")

    def __str__(self) -> str:
        return self.text()


Angle = float | OpenAngle


def needs_number(angle: OpenAngle) -> NoMatrixError:
    name = angle.slopes[0][0]
    register, bracket, _ = name.partition("[")
    given = f"{register}={'[…]' if bracket else 0.3}"
    mend = f"Give it a value with `--set {given}`, or in Python with `circuit.bind({given})`."
    return NoMatrixError(f"this needs a number, but the parameter `{name}` is open", [mend])


def slopes_of(angle: Angle) -> dict[str, float]:
    """The constant is the factor of a parameter with no name, whose value is 1."""
    slopes, constant = (dict(angle.slopes), angle.constant) if isinstance(angle, OpenAngle) else ({}, angle)
    return slopes | {"": constant} if constant else slopes


def combined(parts: Iterable[tuple[float, Angle]]) -> Angle:
    """The sum of some multiples of angles. It is a float if no parameter is left."""
    slopes: dict[str, float] = {}
    for factor, angle in parts:
        for name, slope in slopes_of(angle).items():
            slopes[name] = slopes.get(name, 0.0) + float(factor) * slope
    if not all(map(math.isfinite, slopes.values())):
        raise QuditError("this angle has no finite value", ["Check its factors."])
    constant = slopes.pop("", 0.0)
    kept = tuple(sorted(item for item in slopes.items() if item[1]))
    return OpenAngle(kept, constant) if kept else constant


def filled(angle: OpenAngle, values: Mapping[str, float]) -> Angle:
    """With these parameters at their values. The others stay open."""
    kept = tuple([item for item in angle.slopes if item[0] not in values])
    constant = angle.constant + sum([slope * values[name] for name, slope in angle.slopes if name in values])
    return OpenAngle(kept, constant) if kept else constant
