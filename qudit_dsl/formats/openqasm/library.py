"""What the gates of `qelib1.inc` mean. Each has the phase that Qiskit gives it, which matters under a control."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qudit_dsl.circuit.actions import Shift
from qudit_dsl.circuit.angles import Angle, OpenAngle
from qudit_dsl.circuit.evolutions import Evolution, phase
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.operators import Operator, Term
from qudit_dsl.circuit.unitaries import Matrix, Phase
from qudit_dsl.formats.matrix_gates import gates_of_matrix
from qudit_dsl.formats.openqasm.modifiers import Modifier, modified

_ROOT = math.sqrt(0.5)


class Known(NamedTuple):
    """`gates` takes the angles, and gives gates on the qubits 0, 1, 2, …"""

    angles: int
    width: int
    gates: Callable[..., list[Gate]]


def under_controls(count: int, gate: Known) -> Known:
    """The controls are the first qubits, and pass at 1."""
    modifiers = [Modifier("ctrl", count)]
    return Known(gate.angles, count + gate.width, lambda *angles: modified(gate.gates(*angles), gate.width, modifiers))


def _one(a: complex, b: complex, c: complex, d: complex) -> list[Gate]:
    """As it is written. Whether it is nearly a named gate is asked once the whole file is read."""
    if (a, b, c) == (1, 0, 0):
        return [Gate(Phase(2, 1, cmath.phase(d)), (0,))] * (d != 1)
    matrix = np.array([[a, b], [c, d]], dtype=np.complex128)
    return [Gate(Matrix((2,), (matrix + 0.0).tobytes(), None, False), (0,))]


def _turn(angle: float) -> complex:
    return cmath.exp(1j * angle)


def _evolving(angle: Angle, factor: float, *paulis: Sequence[complex]) -> list[Gate]:
    """exp(−i·angle·factor·P⊗P⊗…), for an angle that is open."""
    dims, term = (2,) * len(paulis), Term.of(factor, enumerate([np.reshape(pauli, (2, 2)) for pauli in paulis]))
    return [Gate(Evolution(dims, Operator(dims, (term,)), angle), tuple(range(len(dims))))]


def _p(lam: Angle) -> list[Gate]:
    return [Gate(phase(2, 1, lam), (0,))] if isinstance(lam, OpenAngle) else _one(1, 0, 0, _turn(lam))


def _rz(phi: Angle) -> list[Gate]:
    return (
        _evolving(phi, 0.5, (1, 0, 0, -1))
        if isinstance(phi, OpenAngle)
        else _one(_turn(-phi / 2), 0, 0, _turn(phi / 2))
    )


def _global_phase(angle: Angle) -> list[Gate]:
    return (
        _evolving(angle, -1, (1, 0, 0, 1)) if isinstance(angle, OpenAngle) else _one(_turn(angle), 0, 0, _turn(angle))
    )


def _u(theta: Angle, phi: Angle, lam: Angle) -> list[Gate]:
    if isinstance(theta, OpenAngle):
        return _p(lam) + _evolving(theta, 0.5, (0, -1j, 1j, 0)) + _p(phi)
    if isinstance(phi, OpenAngle) or isinstance(lam, OpenAngle):
        return _p(lam) + _u(theta, 0, 0) + _p(phi)
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    return _one(cos, -_turn(lam) * sin, _turn(phi) * sin, _turn(phi) * _turn(lam) * cos)


def _r(theta: Angle, phi: Angle) -> list[Gate]:
    if isinstance(theta, OpenAngle):
        return _p(-phi) + _evolving(theta, 0.5, (0, 1, 1, 0)) + _p(phi)
    if isinstance(phi, OpenAngle):
        return _p(-phi) + _r(theta, 0) + _p(phi)
    cos, sin = math.cos(theta / 2), math.sin(theta / 2)
    return _one(cos, -1j * _turn(-phi) * sin, -1j * _turn(phi) * sin, cos)


def _fixed(*entries: complex) -> Known:
    return Known(0, 1, lambda: gates_of_matrix(np.reshape(entries, (2, 2)).astype(np.complex128), (2,)))


def _coupling(*pauli: complex) -> Known:
    """exp(−iθ/2·P⊗P)."""
    pair = np.kron(np.reshape(pauli, (2, 2)), np.reshape(pauli, (2, 2)))

    def gates(angle: Angle) -> list[Gate]:
        if isinstance(angle, OpenAngle):
            return _evolving(angle, 0.5, pauli, pauli)
        matrix = math.cos(angle / 2) * np.eye(4) - 1j * math.sin(angle / 2) * pair
        return [Gate(unitary((2, 2), matrix), (0, 1))] * (angle != 0)

    return Known(1, 2, gates)


def _moving(width: int, moves: dict[int, tuple[int, complex]]) -> Known:
    """Each of these states goes to another, with a factor. The first qubit is the most significant."""

    def gates() -> list[Gate]:
        matrix = np.eye(2**width, dtype=np.complex128)
        for state, (image, factor) in moves.items():
            matrix[state, state] = 0
            matrix[image, state] = factor
        return gates_of_matrix(matrix, (2,) * width)

    return Known(0, width, gates)


def _on_last(width: int, word: str) -> Known:
    """Gates on the last qubit, as its definition has them, which no rule beats. A number is a CX from that qubit."""

    def part(name: str) -> list[Gate]:
        gates, wires = (_CX, [int(name), width - 1]) if name.isdigit() else (QELIB1[name], [width - 1])
        return [gate.moved(wires) for gate in gates.gates()]

    return Known(0, width, lambda: [gate for name in word.split() for gate in part(name)])


def _cu(theta: Angle, phi: Angle, lam: Angle, gamma: Angle) -> list[Gate]:
    return _P.gates(gamma) + under_controls(1, _U).gates(theta, phi, lam)


_U = Known(3, 1, _u)
_P = Known(1, 1, _p)
_RX = Known(1, 1, lambda theta: _r(theta, 0))
_RY = Known(1, 1, lambda theta: _u(theta, 0, 0))
_RZ = Known(1, 1, _rz)
_X, _Y, _Z = _fixed(0, 1, 1, 0), _fixed(0, -1j, 1j, 0), _fixed(1, 0, 0, -1)
_H = _fixed(_ROOT, _ROOT, _ROOT, -_ROOT)
_SX = _fixed(0.5 + 0.5j, 0.5 - 0.5j, 0.5 - 0.5j, 0.5 + 0.5j)
_SWAP = _moving(2, {0b01: (0b10, 1), 0b10: (0b01, 1)})
_CX = Known(0, 2, lambda: [Gate(Shift((2, 2), 1), (0, 1))])

DELAY = Known(1, 1, lambda _time: [])

BUILT_IN = {"U": _U, "CX": _CX}

QELIB1 = {
    "u3": _U,
    "u2": Known(2, 1, lambda phi, lam: _u(math.pi / 2, phi, lam)),
    "u1": _P,
    "id": Known(0, 1, list),
    "x": _X,
    "y": _Y,
    "z": _Z,
    "h": _H,
    "s": _fixed(1, 0, 0, 1j),
    "sdg": _fixed(1, 0, 0, -1j),
    "t": _fixed(1, 0, 0, _turn(math.pi / 4)),
    "tdg": _fixed(1, 0, 0, _turn(-math.pi / 4)),
    "rx": _RX,
    "ry": _RY,
    "rz": _RZ,
    "cx": _CX,
    "cy": under_controls(1, _Y),
    "cz": under_controls(1, _Z),
    "ch": under_controls(1, _H),
    "ccx": under_controls(2, _X),
    "crz": under_controls(1, _RZ),
    "cu1": under_controls(1, _P),
    "cu3": under_controls(1, _U),
}

# Qiskit and Cirq write these as if the file had them. The standard leaves their names free.
EXTRAS = {
    "u": _U,
    "p": _P,
    "u0": DELAY,
    "r": Known(2, 1, _r),
    "sx": _SX,
    "sxdg": _fixed(0.5 - 0.5j, 0.5 + 0.5j, 0.5 + 0.5j, 0.5 - 0.5j),
    "swap": _SWAP,
    "iswap": _moving(2, {0b01: (0b10, 1j), 0b10: (0b01, 1j)}),
    "cswap": under_controls(1, _SWAP),
    "crx": under_controls(1, _RX),
    "cry": under_controls(1, _RY),
    "cp": under_controls(1, _P),
    "csx": under_controls(1, _SX),
    "cu": Known(4, 2, _cu),
    "rxx": _coupling(0, 1, 1, 0),
    "ryy": _coupling(0, -1j, 1j, 0),
    "rzz": _coupling(1, 0, 0, -1),
    "rccx": _on_last(3, "h t 1 tdg 0 t 1 tdg h"),
    "rc3x": _on_last(4, "h t 2 tdg h 0 t 1 tdg 0 t 1 tdg h t 2 tdg h"),
    "c3x": under_controls(3, _X),
    "c3sqrtx": under_controls(3, _SX),
    "c4x": under_controls(4, _X),
}

# Version 3 has `gphase` built in, and these in `stdgates.inc`.
GLOBAL_PHASE = Known(1, 0, _global_phase)
STDGATES = {**QELIB1, "phase": _P, "cphase": EXTRAS["cp"]}
# These are read with no definition, though that file lacks them.
NOT_IN_STDGATES = frozenset(["cu1", "cu3"])
# Its specification gives these another phase than Qiskit does.
DISPUTED = _U, QELIB1["u2"]
