"""Reading the saved form of an `evolve`. Its text must mean what is checked, so only names of the language pass."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence, Set
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.angles import OpenAngle, combined
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.operators import Operator, Term
from qudit_dsl.circuit.wires import Dims

_NAME = re.compile(r"[A-Za-z_]\w*(\[(0|[1-9]\d{0,4})\])?", re.ASCII)


def _are_floats(values: Sequence[Any]) -> bool:
    return all(type(value) is float and math.isfinite(value) for value in values)


def read_evolution(dims: Dims, slopes: list[Any], records: list[Any]) -> Evolution | None:
    parts, terms = [], []
    for record in slopes:
        match record:
            case [str(name), slope] if _are_floats([slope]) and (not name or _NAME.fullmatch(name)):
                parts.append((slope, OpenAngle.named(name) if name else 1.0))
            case _:
                return None
    for record in records[: limits.OPERATOR_SIZE.most + 1]:
        match record:
            case [real, imaginary, list(own)] if _are_floats([real, imaginary]):
                factors = {factor[0]: factor[1] for factor in own if _is_factor(factor, dims)}
                if len(factors) < len(own):
                    return None
                terms.append(
                    Term.of(complex(real, imaginary), [(w, np.array(f).tobytes()) for w, f in factors.items()])
                )
            case _:
                return None
    limits.OPERATOR_SIZE.enforce(len(terms))
    return Evolution(dims, Operator(dims, tuple(terms)), combined(parts))


def _is_factor(record: Any, dims: Dims) -> bool:
    match record:
        case [int(wire), list(parts)] if type(wire) is int and 0 <= wire < len(dims):
            return len(parts) == 2 * dims[wire] ** 2 and _are_floats(parts)
    return False


def are_parameters(declared: Sequence[Any], used: Sequence[str], wires: Set[str]) -> bool:
    """Whether one `parameter` line can declare them all, beside these wires."""
    if not all(type(name) is str and _NAME.fullmatch(name) for name in declared):
        return False
    forms = {name.partition("[")[:2] for name in (*declared, *used)}
    return len(dict(forms)) == len(forms) and wires.isdisjoint(dict(forms))
