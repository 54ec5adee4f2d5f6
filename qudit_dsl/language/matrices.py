"""The matrix of a `unitary` gate, from a list of rows or a `.npy` file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.unitaries import TOLERANCE, ComplexArray, unitary
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.files import read_bytes
from qudit_dsl.language.numbers import as_complex, is_exact
from qudit_dsl.language.values import as_list, length


def unitary_action(given: Any, dim: int, width: int, folder: Path) -> Action:
    if isinstance(given, Action):
        if given.width != width:
            raise QuditError(f"this unitary acts on {counted(given.width, 'wire')}, not on {width}")
        return given
    limits.MATRIX_SIZE.enforce(dim ** min(width, 64))
    size = dim**width
    exact = None
    if isinstance(given, str):
        matrix = _read_npy(folder / given, size, dim, width)
    else:
        odd_row = next((length(row) for row in as_list(given) if length(row) != size), size)
        _require_shape((length(given), odd_row), size, dim, width)
        rows = tuple(as_list(row) for row in given)
        matrix = np.array([[as_complex(entry) for entry in row] for row in rows], dtype=np.complex128)
        if all(is_exact(entry) for row in rows for entry in row):
            exact = tuple(tuple(+entry for entry in row) for row in rows)
    require_unitary(matrix)
    return unitary((dim,) * width, matrix, exact)


def require_unitary(matrix: ComplexArray) -> None:
    if not np.isfinite(matrix).all():
        raise QuditError("this matrix holds an entry that is not a finite number", ["Check how it was made."])
    distance = float(np.abs(np.linalg.svd(matrix, compute_uv=False) - 1).max())
    if distance > TOLERANCE / 10:
        mend = (
            "Give more digits, or write the entries exactly, as in `1/sqrt(2)`."
            if distance < 1e-2
            else "Its columns must have length 1 and be orthogonal."
        )
        raise QuditError(f"this matrix is not unitary: its distance from the nearest one is {distance:.2g}", [mend])


def _require_shape(shape: tuple[int, ...], size: int, dim: int, width: int) -> None:
    if shape != (size, size):
        raise QuditError(
            f"this matrix is {' by '.join(map(str, shape)) or 'one number'}, "
            f"but one on {counted(width, 'wire')} at d = {dim} is {size} by {size}",
            ["Check the wires and `dim`."],
        )


def _read_npy(path: Path, size: int, dim: int, width: int) -> ComplexArray:
    mend = ["Save an array of numbers with `numpy.save`."]
    if not read_bytes(path).startswith(b"\x93NUMPY"):
        raise QuditError(f"{path} is not a .npy file", mend)
    try:
        # Mapping the file reads the header alone, so a false size costs no memory.
        array = np.load(path, allow_pickle=False, mmap_mode="r")
    except Exception:  # NumPy's header parser raises many kinds.
        raise QuditError(f"{path} is damaged, or holds Python objects, which are never loaded", mend) from None
    if array.dtype.kind not in "biufc":
        raise QuditError(f"{path} does not hold numbers", mend)
    _require_shape(array.shape, size, dim, width)
    with np.errstate(all="ignore"):  # What does not fit becomes NaN, and is refused as not unitary.
        return np.array(array, dtype=np.complex128)
