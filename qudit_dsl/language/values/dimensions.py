"""The dimension of each wire, in forms that answer for a long register at once."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import DimsByPlace
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError
from qudit_dsl.language.values.kinds import as_whole


class SameDim(dict[int, int]):
    """Every place has this dimension."""

    def __init__(self, dim: int) -> None:
        self.dim = dim

    def __missing__(self, _place: int) -> int:
        return self.dim


class DeclaredDims(list[int]):
    """Those of a program, which grow as it declares wires."""

    def __init__(self) -> None:
        self.changes: list[int] = []
        """The places whose dimension is not that of the place before."""

    def declare(self, dims: Dims) -> None:
        for dim, run in groupby(dims):
            if self and self[len(self) - 1] != dim:
                self.changes.append(len(self))
            self.extend(run)


def dims_of(places: Sequence[int], dims: DimsByPlace) -> Dims:
    return (dims.dim,) * len(places) if type(dims) is SameDim else tuple(map(dims.__getitem__, places))


def shared_dim(places: Sequence[int], dims: DimsByPlace) -> int | None:
    """The one dimension that these wires have, if there are any and they have one."""
    if not places:
        return None
    dim = dims[places[0]]
    if len(places) == 1 or type(dims) is SameDim:
        return dim
    if type(dims) is DeclaredDims:
        changes = dims.changes
        in_one_run = type(places) is range and bisect_right(changes, places[0]) == bisect_right(changes, places[-1])
        if in_one_run or not changes:
            return dim
    elif type(dims) is tuple and type(places) is range and places.step == 1:
        return dim if dims[places.start : places.stop].count(dim) == len(places) else None
    return dim if dims_of(places, dims).count(dim) == len(places) else None


def valid_dimension(value: Any) -> int:
    dim = as_whole(value, "the dimension")
    limits.DIMENSION.enforce(dim)
    if dim < 2:
        raise QuditError("a wire needs at least 2 levels", ["Write `dim 3` for qutrits."])
    return dim


def states_of(dims: Sequence[int], limit: limits.Limit) -> int:
    """How many basis states these wires have, which must be within the limit."""
    states = 1
    for dim in dims:
        states *= dim
        limit.enforce(states)
    return states


def dims_text(dims: Sequence[int]) -> str:
    """`at d = 3`, or `of dimensions [2, 3]`."""
    return f"at d = {dims[0]}" if len(set(dims)) == 1 else f"of dimensions {list(dims[:20])}"
