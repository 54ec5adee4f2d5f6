"""The functions on tables that rule files may call. Each takes a list of images and the dimensions of its wires."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from qudit_dsl.circuit.permutations import Images, is_permutation
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError
from qudit_dsl.language.functions.loading import loaded
from qudit_dsl.language.values.dimensions import valid_dimension
from qudit_dsl.language.values.kinds import as_list, as_whole, as_wholes

_MOST_WIRES = 21
_MODULES = {
    "structure": ("moved_states", "stages", "under_tests", "affine"),
    "summands": ("summands", "unit_factors", "squares"),
    "targets": ("has_target", "cases", "least_for_cases", "powers", "sign_walk", "square_root", "factors", "visits"),
}


def as_images(value: Any) -> Images:
    images = as_list(value)
    if not set(map(type, images)) <= {int}:
        images = tuple(as_wholes(images))
    if not is_permutation(images):
        raise QuditError("this list is not a permutation", ["It must hold each of 0, 1, 2, … once."])
    return images


def _call(module: str, name: str, table: Any, dims: Dims) -> Any:
    images = as_images(table)
    if not 2 <= len(dims) <= _MOST_WIRES or math.prod(dims) != len(images):
        mend = "It needs one item for each state of two wires or more."
        raise QuditError("this list is not a function of that many wires", [mend])
    return loaded(f"tables.{module}", name)(images, dims)


def _dims(value: Any, width: Any = None) -> Dims:
    if width is not None and isinstance(value, int):
        value = (value,) * min(as_whole(width, "the width"), _MOST_WIRES + 1)
    return tuple(map(valid_dimension, as_list(value)))


def _of_table(module: str, name: str) -> Callable[..., Any]:
    return lambda table, dims: _call(module, name, table, _dims(dims))


def _three_cycles(table: Any, dim: Any, width: Any) -> Any:
    if max(dims := _dims(dim, width), default=3) < 3:
        raise ValueError
    return _call("three_cycles", "three_cycles", table, dims)


TABLE_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _of_table(module, name) for module, names in _MODULES.items() for name in names},
    "three_cycles": _three_cycles,
    "multiplexors": lambda table, width: _call("multiplexors", "multiplexors", table, _dims(3, width)),
}
