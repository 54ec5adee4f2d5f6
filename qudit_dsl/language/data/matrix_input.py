"""The matrix of a `unitary` gate and the vector of `prepare`, from a list or a `.npy` file."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.from_matrix import rounding, unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import applied
from qudit_dsl.circuit.numbers import is_exact
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError, counted, note
from qudit_dsl.files import read_bytes
from qudit_dsl.language.values.arithmetic import as_complex, is_number
from qudit_dsl.language.values.dimensions import dims_text, states_of
from qudit_dsl.language.values.kinds import as_list, length
from qudit_dsl.thresholds import RUN_NOISE, SINGLE_PRECISION, TOLERANCE


def unitary_action(given: Any, dims: Dims, folder: Path) -> Action:
    if isinstance(given, Action):
        if given.dims != dims:
            wires = [f"{counted(len(each), 'wire')} {dims_text(each)}" for each in (given.dims, dims)]
            raise QuditError("this unitary acts on {}, not on {}".format(*wires))
        return given
    size = states_of(dims, limits.MATRIX_SIZE)
    exact = None
    if isinstance(given, str):
        matrix = saved_matrix(folder / given, dims)
    elif isinstance(given, Operator):
        mend = "For exp(-i·t·H), write `evolve(t, H) x`. The gates for `shift` and `clock` are `X(+1)` and `Z`."
        raise QuditError("`unitary` takes a list of rows or a file, but this is an operator", [mend])
    else:
        if length(given) and all(map(is_number, as_list(given))):
            _require_shape((length(given),), dims)
        odd_row = next((length(row) for row in as_list(given) if length(row) != size), size)
        _require_shape((length(given), odd_row), dims)
        rows = tuple(as_list(row) for row in given)
        matrix = np.array([[as_complex(entry) for entry in row] for row in rows], dtype=np.complex128)
        if all(is_exact(entry) for row in rows for entry in row):
            exact = tuple(tuple(+entry for entry in row) for row in rows)
    return unitary(dims, nearest_unitary(matrix, exact is None), exact)


def saved_matrix(path: Path, dims: Dims) -> ComplexArray:
    _require_finite(matrix := _read_npy(path, dims, _require_shape))
    return matrix


def _require_finite(matrix: ComplexArray) -> None:
    if not np.isfinite(matrix).all():
        raise QuditError("this matrix holds an entry that is not a finite number", ["Check how it was made."])


def nearest_unitary(matrix: ComplexArray, is_rounded: bool = True) -> ComplexArray:
    """The matrix itself if it is unitary. One that is off only by its rounding is mended, with a note."""
    _require_finite(matrix)
    distance = float(np.abs(np.linalg.svd(matrix, compute_uv=False) - 1).max())
    # Any more is mended, since no circuit can follow a matrix that is not unitary, and its errors would add up.
    if distance <= (RUN_NOISE if is_rounded else TOLERANCE / 10):
        return matrix
    if distance > rounding() or not is_rounded:
        mend = (
            "Give more digits, or write the entries exactly, as in `1/sqrt(2)`."
            + " A `--tolerance` above that distance takes the nearest one." * is_rounded
            if distance < 1e-2
            else "Its columns must have length 1 and be orthogonal."
        )
        raise QuditError(f"this matrix is not unitary: its distance from the nearest one is {distance:.2g}", [mend])
    if distance > TOLERANCE / 10:
        size = len(matrix)
        note(f"a {size} by {size} matrix is replaced by the nearest unitary, at a distance of {distance:.2g}")
    # Newton's steps square the distance, and unlike an SVD they keep blocks of zeros.
    for _ in range(2 if distance <= SINGLE_PRECISION else 6):
        matrix = 1.5 * matrix - 0.5 * matrix @ matrix.conj().T @ matrix
    return matrix


def state_vector(given: Any, dims: Dims) -> ComplexArray:
    """Amplitudes of norm 1. A vector that is off only by its rounding is mended, with a note."""
    if not dims:
        raise QuditError("`prepare` needs at least one wire", ["Name a wire or a register after the brackets."])
    states_of(dims, limits.TABLE_SIZE)
    if isinstance(given, str):
        state, is_rounded = _read_npy(Path(given), dims, _require_vector).ravel(), True
    else:
        rows = [length(row) for row in as_list(given)[:1] if isinstance(row, tuple | range)]
        _require_vector((length(given), *rows), dims)
        entries = [entry for row in given for entry in as_list(row)] if rows else given
        _require_vector((len(entries),), dims)
        state = np.array(list(map(as_complex, entries)), dtype=np.complex128)
        is_rounded = not all(map(is_exact, entries))
    with np.errstate(all="ignore"):
        norm = float(np.linalg.norm(state))
    if not abs(norm - 1) <= (rounding() if is_rounded else TOLERANCE / 10):
        mend = "Divide each amplitude by that." if 0 < norm < math.inf else "Check how it was made."
        raise QuditError(f"this vector is not normalised: its norm is {norm:.12g}", [mend])
    if abs(norm - 1) > TOLERANCE / 10:
        note(f"a vector of {len(state):,} amplitudes is divided by its norm, {norm:.12g}")
    return state / norm


def require_preparation(moves: Iterable[tuple[Any, Dims, Dims, Dims]], state: ComplexArray) -> None:
    """The gates of `prepare` are its meaning, so the checker never sees the vector. They are held to it here."""
    made = np.zeros(state.shape, np.complex128)
    made.flat[0] = 1
    gates = [Gate(action, wires, tuple(zip(tested, zip(levels)))) for action, wires, tested, levels in moves]
    applied(gates, made.reshape(-1), state.shape)
    if not (distance := np.linalg.norm(made - state)) <= TOLERANCE:
        mend = "This is a fault of qudit_dsl. Give `unitary` a matrix with this first column instead."
        raise QuditError(f"the gates found for this state miss it by {distance:.2g}", [mend])


def _require_vector(shape: tuple[int, ...], dims: Dims) -> None:
    size = math.prod(dims)
    if shape not in ((size,), (size, 1), (1, size)):
        found = f"has {counted(shape[0], 'amplitude')}" if len(shape) == 1 else "is no vector"
        mend = "For a matrix, write `unitary(…)`." if shape == (size, size) else "Give one for each of 0, 1, 2, …"
        wires = f"{counted(len(dims), 'wire')} {dims_text(dims)}"
        raise QuditError(f"this {found}, but a state of {wires} has {counted(size, 'amplitude')}", [mend])


def _require_shape(shape: tuple[int, ...], dims: Dims) -> None:
    size = math.prod(dims)
    needed = f"one on {counted(len(dims), 'wire')} {dims_text(dims)} is {size} by {size}"
    if len(shape) == 1 or sorted(shape) == [1, size]:
        mend = "To make the state with these amplitudes, write `prepare(…)`."
        raise QuditError(f"this is a vector of {counted(max(shape), 'number')}, not a matrix: {needed}", [mend])
    if shape != (size, size):
        found = " by ".join(map(str, shape)) or "one number"
        raise QuditError(f"this matrix is {found}, but {needed}", ["Check the wires and their dimensions."])


def _read_npy(path: Path, dims: Dims, require: Callable[[tuple[int, ...], Dims], None]) -> ComplexArray:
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
    require(array.shape, dims)
    with np.errstate(all="ignore"):  # What does not fit becomes NaN, and is refused as not unitary.
        return np.array(array, dtype=np.complex128)
