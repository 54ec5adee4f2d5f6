"""Circuits for MQT Qudits, from `r`, `virtrz`, `x`, `z`, `h` and `cx`.

Its compilers refuse controls and get every other two-qudit gate wrong, and one simulator takes no matrices.
They also miss the sign of the angle of `cx` where they reorder levels, so that angle is always 0 here.
The one exception is an ion trap's XX, which stays one `ms` for a back end to run as it stands.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from qudit_dsl.circuit.actions import add_constant
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.circuit.native_gates import Called
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import ComplexArray, Named
from qudit_dsl.circuit.wires import Dims, Register
from qudit_dsl.errors import QuditError, Slip, counted, warn
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.matrix_gates import ranked, require_matrix, rotation_matrix
from qudit_dsl.formats.site_order import on_sites
from qudit_dsl.formats.stream import converted, require_wires, without_closing
from qudit_dsl.thresholds import NOISE, RUN_NOISE


class _Native(NamedTuple):
    method: str
    wires: tuple[int, ...]
    parameters: tuple[int | float, ...] = ()


class _Turn(NamedTuple):
    low: int
    high: int
    theta: float
    phi: float

    @property
    def inverse(self) -> _Turn:
        return self._replace(theta=-self.theta)


@collector_paused()
def mqt_circuit(program: Program) -> Any:
    mqt = optional_package("mqt.qudits.quantum_circuit", "`to_mqt`")
    require_wires(program, "MQT")
    circuit, program = mqt.QuantumCircuit(), without_closing(program, "MQT")
    placed_program, _ = on_sites(program, with_idle=True)
    registers = program.registers if placed_program is program else [Register("q", 0, placed_program.dims)]
    program = placed_program
    for register in registers:
        if register.width:
            circuit.append(mqt.QuantumRegister(register.name, register.width, list(register.dims)))
    natives_of = cache(lambda shape: list(_natives(shape)))

    def placed(gate: Gate) -> list[_Native]:
        shape, _, wires = ranked(gate, program.dims)
        return [native._replace(wires=tuple([wires[rank] for rank in native.wires])) for native in natives_of(shape)]

    for natives in converted(program, placed):
        for method, wires, parameters in natives:
            getattr(circuit, method)(list(wires) if wires[1:] else wires[0], *[list(parameters)] * bool(parameters))
    if any(gate.qasm_tag == "ms" for gate in circuit.instructions):
        message = "XX is handed over as `ms`, on which MQT's compilers and `misim` give wrong results without a word"
        warn(Slip(message, "Run it as it is, on a back end or `tnsim`. For the others, expand without `--to ion`."))
    return circuit


def _natives(gate: Gate) -> Iterator[_Native]:
    action, wires, controls, _ = gate
    if gate.width > 2:
        raise QuditError(
            f"MQT's compilers take gates on one or two wires, and this one is on {counted(gate.width, 'wire')}",
            ["Expand the circuit first."],
        )
    if isinstance(action, Called) and not (controls or action.inverted) and (own := _same_in_mqt(action, wires)):
        yield from own
    elif action.sources:
        for part in without_sum(gate):
            yield from _natives(part)
    elif controls:
        yield from _controlled(*controls[0], wires[0], action.matrix)
    elif action.width == 2:
        require_matrix(action.dims, "MQT")
        yield from _on_two(wires, action.dims, action.matrix)
    elif action is add_constant(action.dim, 1):
        yield _Native("x", wires)
    elif action in (Named(action.dim, "H", False), Named(action.dim, "Z", False)):
        yield _Native("h" if action.standard_name == "H" else "z", wires)
    else:
        turns, diagonal = _cleared(action.matrix)
        for level, entry in enumerate(diagonal):
            yield from _phase(wires[0], level, cmath.phase(entry))
        yield from (_Native("r", wires, turn.inverse) for turn in reversed(turns))


def _same_in_mqt(action: Called, wires: tuple[int, ...]) -> list[_Native]:
    """A pulse stays one pulse on its own levels, and XX becomes one `ms` with a phase on each wire."""
    match action.call.macro.name, action.call.arguments:
        case "rotate", (low, high, theta, phi) if action.definitions == ():
            return [_Native("r", wires, (low, high, float(theta), float(phi)))]
        case "XX", (chi,) if action.definitions == () and len(set(action.dims)) == 1:
            theta = 2 * math.remainder(chi, math.tau)
            # `ms` takes 0 to 2π. A sign on level 1 of one wire, before and after, negates the angle.
            sign = _phase(wires[0], 1, math.pi) if theta < 0 else []
            phases = [part for wire in wires for level in (0, 1) for part in _phase(wire, level, abs(theta) / 4)]
            return [*sign, _Native("ms", tuple(sorted(wires)), (abs(theta),)), *sign, *phases] if theta else []
    return []


def _cleared(matrix: ComplexArray, by_neighbours: bool = False) -> tuple[list[_Turn], ComplexArray]:
    """Givens rotations that, done after the unitary, leave a diagonal; and that diagonal."""
    rest, turns = matrix.copy(), []
    for column in range(len(rest)):
        for high in range(len(rest) - 1, column, -1):
            low = high - 1 if by_neighbours else column
            kept, lost = rest[low, column], rest[high, column]
            if abs(lost) > NOISE:
                theta, phi = 2 * math.atan2(abs(lost), abs(kept)), cmath.phase(lost) - cmath.phase(kept) - math.pi / 2
                rest[[low, high]] = rotation_matrix(2, 0, 1, theta, phi) @ rest[[low, high]]
                turns.append(_Turn(low, high, theta, phi))
    return turns, rest.diagonal()


def _phase(wire: int, level: int, angle: float) -> list[_Native]:
    return [] if _is_whole_turn(angle) else [_Native("virtrz", (wire,), (level, -angle % math.tau))]


def _is_whole_turn(angle: float) -> bool:
    return abs(math.remainder(angle, math.tau)) < RUN_NOISE


def _controlled(control: int, levels: Sequence[int], target: int, matrix: ComplexArray) -> Iterator[_Native]:
    """In the basis that makes it diagonal, it is a phase on the control and opposite phases on pairs of levels."""
    values, vectors = np.linalg.eig(matrix)
    vectors = np.linalg.qr(vectors)[0]
    order = np.argsort(np.abs(vectors).argmax(axis=0), kind="stable")
    turns, _ = _cleared(vectors[:, order])
    common, steps = _opposite_phases(np.angle(values[order]).tolist())
    yield from (_Native("r", (target,), turn) for turn in turns)
    for level in levels:
        yield from _phase(control, level, common)
        for low, high, angle in steps:
            flip = _Native("cx", (control, target), (low, high, level, 0.0))
            if _is_whole_turn(2 * angle + math.pi):  # The phases are ±i, as those of one `cx` are in its own basis.
                turn = _Turn(low, high, -math.copysign(math.pi / 2, math.sin(angle)), math.pi / 2)
                yield from (_Native("r", (target,), turn), flip, _Native("r", (target,), turn.inverse))
            else:
                yield from (flip, *_phase(target, high, angle - math.pi), flip, *_phase(target, high, math.pi - angle))
    yield from (_Native("r", (target,), turn.inverse) for turn in reversed(turns))


def _opposite_phases(angles: Sequence[float]) -> tuple[float, list[tuple[int, int, float]]]:
    """An angle for all levels, and the fewest steps found that add an angle to one level and take it from another."""
    ways = []
    for turns in range(len(angles)):
        common = (sum(angles) + turns * math.tau) / len(angles)
        levels = [level for level, angle in enumerate(angles) if not _is_whole_turn(angle - common)]
        levels.sort(key=lambda level: abs(math.remainder(angles[level] - common, math.tau)))
        carried = accumulate(angles[level] - common for level in levels)
        steps = [
            (a, b, angle) if a < b else (b, a, -angle)
            for (a, b), angle in zip(pairwise(levels), carried)
            if not _is_whole_turn(angle)
        ]
        ways.append((common, steps))
    return min(ways, key=lambda way: len(way[1]))


def _on_two(wires: Sequence[int], dims: Dims, matrix: ComplexArray) -> Iterator[_Native]:
    """Along a snake through the states, neighbours differ on one wire: a rotation of two is a controlled one."""
    snake = [(a, dims[1] - 1 - b if a % 2 else b) for a in range(dims[0]) for b in range(dims[1])]
    order = [a * dims[1] + b for a, b in snake]
    turns, diagonal = _cleared(matrix[np.ix_(order, order)], by_neighbours=True)
    for level, row in enumerate(diagonal[np.argsort(order)].reshape(dims)):
        yield from _controlled(wires[0], [level], wires[1], np.diag(row))
    for low, high, theta, phi in reversed(turns):
        moved = int(snake[low][1] != snake[high][1])
        rotation = rotation_matrix(dims[moved], snake[low][moved], snake[high][moved], -theta, phi)
        yield from _controlled(wires[1 - moved], [snake[low][1 - moved]], wires[moved], rotation)
