"""What the named gates of DITQASM mean."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Shift, add_constant, function, swap_levels
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import ComplexArray, Named
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.formats.matrix_gates import gates_of_matrix, rotation_matrix
from qudit_dsl.language.values.dimensions import states_of

# The parameters of each. `pm` has one for each level.
ONE_WIRE = {
    **dict.fromkeys(("x", "z", "h", "s", "pm"), ""),
    **dict.fromkeys(("rh", "noisex", "noisey"), "a, b"),
    "rxy": "a, b, theta, phi",
    "rz": "a, b, phi",
    "virtrz": "a, phi",
}
TWO_WIRES = {"cx": "a, b, c, phi", "csum": "", "ls": "theta", "ms": "theta"}
UNFIXED = {
    "rdu": ("MQT draws a new random matrix each time that `rdu` is used", "Draw one, and give it to `cu_multi`."),
    "gell": ("`gell` is a Gell-Mann matrix, which is not unitary", "Use a rotation, such as `rxy`."),
}
_PLAIN_CX = (0, 1, 1, 0.0)


def named_gates(name: str, values: Sequence[float], dims: Dims) -> list[Gate]:
    """On wires 0 and 1, which are its operands in order."""
    dim = dims[-1]
    if name == "pm":
        if sorted(values) != list(range(dim)):
            raise QuditError(f"`pm` needs each of the {dim} levels once", ["List the image of each level."])
        action = function(dims, tuple(map(int, values)))
        return [] if action.is_identity else [Gate(action, (0,))]
    usage = (ONE_WIRE | TWO_WIRES)[name]
    values = values or (_PLAIN_CX if name == "cx" else ())
    if len(values) != (needed := len(usage.split())):
        mend = f"Write `{name} ({usage})`." if usage else f"Write `{name}` alone."
        raise QuditError(f"`{name}` takes {counted(needed, 'parameter')}, not {len(values)}", [mend])
    match name:
        case "x":
            return [Gate(add_constant(dim, 1), (0,))]
        case "z" | "h":
            return [Gate(Named(dim, name.upper(), False), (0,))]
        case "noisex":
            return [Gate(swap_levels(dim, *_pair(values, dim)), (0,))]
        case "csum":
            return [Gate(Shift(dims, 1), (0, 1))]
        case "cx":
            if values[0] > values[1]:
                raise QuditError("the levels of `cx` must rise", ["Exchange them, and negate the angle."])
            turn = rotation_matrix(dim, *_pair(values, dim), math.pi, values[3])
            return _under(level_of(values[2], dims[0]), turn)
        case "ls":
            return [gate for level in range(min(dims)) for gate in _under(level, _phases(dim, {level: -values[0]}))]
        case "ms":
            return gates_of_matrix(_molmer_sorensen(values[0], dims), dims)
    return gates_of_matrix(_one_wire_matrix(name, values, dim), dims)


def _one_wire_matrix(name: str, values: Sequence[float], dim: int) -> ComplexArray:
    if name == "s":
        if any(dim % factor == 0 for factor in range(2, dim)):
            raise QuditError(f"`s` needs a prime dimension, and this wire has {dim}", ["Use `virtrz` for each level."])
        turns = {level: level * (level + 1) // 2 % dim / dim for level in range(dim)} if dim > 2 else {1: 0.25}
        return _phases(dim, {level: math.tau * turn for level, turn in turns.items()})
    if name == "virtrz":
        return _phases(dim, {level_of(values[0], dim): -values[1]})
    low, high = _pair(values, dim)
    if name == "rxy":
        return rotation_matrix(dim, low, high, *values[2:])
    if name == "rz":
        return _phases(dim, {low: -values[2] / 2, high: values[2] / 2})
    matrix = np.eye(dim, dtype=np.complex128)
    block = np.array([[1j, 1j], [1j, -1j]]) / math.sqrt(2) if name == "rh" else np.array([[0, -1j], [1j, 0]])
    matrix[np.ix_([low, high], [low, high])] = block
    return matrix


def _molmer_sorensen(theta: float, dims: Dims) -> ComplexArray:
    """exp(-i θ G²/4) for G = σx ⊗ 1 + 1 ⊗ σx, where σx is 0 above level 1."""
    states_of(dims, limits.MATRIX_SIZE)
    first, second = (np.pad(np.array([[0, 1], [1, 0]]), (0, dim - 2)) for dim in dims)
    values, vectors = np.linalg.eigh(np.kron(first, np.eye(dims[1])) + np.kron(np.eye(dims[0]), second))
    return np.asarray(vectors * np.exp(-0.25j * theta * np.rint(values) ** 2) @ vectors.T)


def _phases(dim: int, angles: dict[int, float]) -> ComplexArray:
    return np.diag([cmath.exp(1j * angles.get(level, 0)) for level in range(dim)])


def _under(level: int, matrix: ComplexArray) -> list[Gate]:
    shapes = gates_of_matrix(matrix, (len(matrix),))
    return [gate for shape in shapes for gate in controlled(shape.moved([1]), [(0, (level,))])]


def _pair(values: Sequence[float], dim: int) -> tuple[int, int]:
    """MQT sorts the two levels, and keeps the signs of the angles."""
    low, high = sorted(level_of(value, dim) for value in values[:2])
    if low == high:
        raise QuditError(f"this gate names level {low} twice", ["Give it two different levels."])
    return low, high


def level_of(value: float, dim: int) -> int:
    if value not in range(dim):
        raise QuditError(f"a wire of {dim} levels has no level {value:g}", [f"Use levels from 0 to {dim - 1}."])
    return int(value)
