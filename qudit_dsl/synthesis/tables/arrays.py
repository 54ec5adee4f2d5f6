"""A table as an array with one axis for each wire."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims

Array = NDArray[Any]


class Part(NamedTuple):
    """A table on some of the wires."""

    images: Images
    wires: tuple[int, ...]


def inputs(dims: Sequence[int]) -> Array:
    digits = np.empty((len(dims), *dims), np.int16)
    for wire, levels in enumerate(_axes(tuple(dims))):
        digits[wire] = levels
    return digits


@lru_cache(maxsize=8)
def outputs(images: Images, dims: Dims) -> Array:
    """Item [w, *x] is what wire w becomes on the input x."""
    digits = np.array(np.unravel_index(np.array(images), dims), np.int16).reshape(-1, *dims)
    digits.flags.writeable = False
    return digits


def images_from(digits: Array) -> Images:
    return tuple(np.ravel_multi_index(tuple(digits), digits.shape[1:]).ravel().tolist())


def changed(digits: Array) -> list[int]:
    return [wire for wire, old in enumerate(_axes(digits.shape[1:])) if np.count_nonzero(digits[wire] != old)]


@lru_cache(maxsize=256)
def _axes(dims: Dims) -> Sequence[Array]:
    return np.indices(dims, sparse=True)


def support(values: Array) -> list[int]:
    """The axes along which the values vary."""
    return [axis for axis in range(values.ndim) if np.count_nonzero(values != values.take([0], axis))]


def restricted(values: Array, axes: Sequence[int]) -> Array:
    """With these axes in this order, and the others at 0."""
    rest = [axis for axis in range(values.ndim) if axis not in axes]
    index: Any = (*[0] * len(rest), ...)
    return values.transpose([*rest, *axes])[index]  # type: ignore[no-any-return]


@lru_cache(maxsize=8)
def rows_of(images: Images, dims: Dims) -> Array | None:
    """The permutation of the last wire for each value of the others, if only it changes and all of them matter."""
    if max(images[: dims[-1]]) >= dims[-1]:  # The first row tells of most tables.
        return None
    digits = outputs(images, dims)
    is_plain = changed(digits) == [len(dims) - 1] and len(support(digits[-1])) == len(dims)
    return digits[-1] if is_plain else None


def from_rows(rows: Array) -> Images:
    dim = rows.shape[-1]
    return tuple((np.arange(0, rows.size, dim)[:, None] + rows.reshape(-1, dim)).ravel().tolist())


def shifts(values: Array, dim: int) -> Array:
    """The rows that add these values."""
    return (np.asarray(values, np.int64)[..., None] + np.arange(dim)) % dim


def added(rows: Array | None) -> Array | None:
    """The values that these rows add, if that is all they do."""
    if rows is None or (shifts(rows[..., 0], rows.shape[-1]) != rows).any():
        return None
    return rows[..., 0].astype(np.int64)


def adding(values: Array, dim: int, target: int) -> Part:
    """Adds the values to the wire `target`. Their axes are the wires 0, 1, 2, …"""
    axes = support(values)
    return Part(from_rows(shifts(restricted(values, axes), dim)), (*axes, target))
