"""Random circuits for the methods of `check/algebra/`, and a simulator that shares nothing with them."""

import numpy as np
import sympy

from qudit_dsl.circuit.actions import Permutation, swap_wires
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.native_gates import controlled_clock
from qudit_dsl.circuit.unitaries import Phase, Unitary
from qudit_dsl.circuit.wires import index_of
from tests.check import circuits as c


def matrix(gates, dim, width):
    tensor = np.eye(dim**width, dtype=complex).reshape(*[dim] * width, -1)
    for action, wires, controls, _ in flatten(gates):
        if isinstance(action, Unitary):
            own = action.matrix
        else:
            images = [index_of(c.image(action, state), action.dims) for state in np.ndindex(*action.dims)]
            own = np.eye(len(images))[:, images]
        front = np.moveaxis(tensor, wires, range(len(wires)))
        acted = np.moveaxis((own @ front.reshape(len(own), -1)).reshape(front.shape), range(len(wires)), wires)
        passes = np.ones(tensor.shape, bool)
        for wire, levels in controls:
            passes &= np.isin(np.indices(tensor.shape, sparse=True)[wire], levels)
        tensor = np.where(passes, acted, tensor)
    return tensor.reshape(dim**width, -1)


def quadratic_phase(dim, wire):
    if dim == 2:
        return Gate(Phase(2, 1, sympy.pi / 2), (wire,))
    if dim == 3:
        return c.named("S", wire)
    return Gate(unitary((dim,), np.diag(np.exp(2j * np.pi * np.arange(dim) ** 2 / dim))), (wire,))


def linear_gate(rng, dim, width):
    a, b = rng.permutation(width)[:2].tolist()
    unit = int(rng.integers(1, dim))
    scale = Permutation(dim, tuple([(unit * level + 1) % dim for level in range(dim)]))
    options = [c.shift(dim, 1, a, b), c.shift(dim, -1, a, b), Gate(scale, (a,)), Gate(swap_wires(dim), (a, b))]
    return options[rng.integers(4)]


def clifford_gate(rng, dim, width, exact=True):
    a, b = rng.permutation(width)[:2].tolist()
    options = [linear_gate(rng, dim, width)] * 3 + [c.named(name, a, dim=dim) for name in ("H", "H'", "Z")]
    options += [quadratic_phase(dim, a)] * (dim < 5 or not exact)
    if not exact:
        fourier = c.named("H", 0, dim=dim).action.matrix
        mixed = np.kron(fourier, fourier) @ controlled_clock(dim).matrix * np.exp(0.3j)
        options += [Gate(controlled_clock(dim), (a, b)), Gate(unitary((dim, dim), mixed), (a, b))]
    return options[rng.integers(len(options))]


def cliffords(rng, dim, width, count, exact=True):
    return [clifford_gate(rng, dim, width, exact) for _ in range(count)]


def slip(rng, dim, width, gates):
    """With one small change, which may be harmless."""
    place, wire = int(rng.integers(len(gates))), int(rng.integers(width))
    clock, step = c.named("Z", wire, dim=dim), c.add(dim, 1, wire)
    changes = [
        [],
        [gates[place].inverse],
        [gates[place], clock],
        [gates[place], quadratic_phase(dim, wire)],
        [gates[place], clock, step, clock.inverse, step.inverse],  # Only a global phase.
    ]
    return [*gates[:place], *changes[rng.integers(len(changes))], *gates[place + 1 :]]
