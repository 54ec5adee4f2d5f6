"""Wide constructions on qutrits, as data. The controls are wires 0 to k − 1, and pass at 0."""

import numpy as np

from qudit_dsl.circuit.actions import add_constant
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Phase
from tests.check import circuits as c


def absorb(slot, first, second):
    """A slot and a test are each a wire and a level. The slot's verdict is the test that it returns."""
    wire, level = slot
    middle, end = (level + 1) % 3, (level + 2) % 3
    return [c.swap(3, wire, first, levels=(level, middle)), c.swap(3, wire, second, levels=(middle, end))], (wire, end)


def tree(controls, free):
    """Gates of logarithmic depth, and the test that then holds just if all controls pass and the slots were free."""
    gates, spine, tests, free = [], [], [(wire, 0) for wire in controls], list(free)
    while tests:
        head = free.pop()
        batch, tests, freed = tests[: len(free) + 1], tests[len(free) + 1 :], []
        while batch[1:]:
            rung, verdict = absorb(free.pop(), *batch[:2])
            gates += rung
            freed, batch = freed + batch[:2], [*batch[2:], verdict]
        free += freed + batch
        spine.append((head, batch[0]))
        gates.append(c.swap(3, head[0], batch[0], levels=(head[1], (head[1] + 1) % 3)))
    verdict = spine[-1][0][0], (spine[-1][0][1] + 1) % 3
    for (wire, level), _ in spine[-2::-1]:
        gates.append(c.swap(3, wire, verdict, levels=((level + 1) % 3, (level + 2) % 3)))
        verdict = wire, (level + 2) % 3
    return gates, verdict


def under(action, target, gates, *tests):
    return [*gates, Gate(action, (target,), c.on(*tests)), *c.undone(gates)]


def with_two_clean(action, k):
    """The target is wire k, and the next two are clean."""
    return under(action, k, *tree(range(k), [(k + 1, 0), (k + 2, 0)]))


def commutator(first, second, k):
    """`first`, `second` and both undone, on wire k. Two controls guard the first, and are slots for the second."""
    gates, verdict = tree(range(2, k), [(0, 0), (1, 0)])
    guarded = Gate(first, (k,), c.on(0, 1))
    return [guarded, *under(second, k, gates, verdict), guarded.inverse, *under(second.inverse, k, gates, verdict)]


def rotation(k, rng):
    """A matrix of determinant 1, and the gates that put it under k controls."""
    basis, diagonal = c.haar(rng, 3), np.diag(np.exp(1j * rng.normal(size=3)))
    cycle = np.roll(np.eye(3), 1, axis=0)
    wanted = basis.conj().T @ diagonal.conj() @ cycle.T @ diagonal @ cycle @ basis
    change = Gate(unitary((3,), basis), (k,))
    return unitary((3,), wanted), [change, *commutator(add_constant(3, 1), unitary((3,), diagonal), k), change.inverse]


class Decrement:
    """Wire 0 is the lowest digit."""

    name = "decrement"

    def body(self, arguments, operands, dims):
        [x] = operands
        return [c.Call(self, (), (x[1:],), dims, c.on(x[0])), c.add(3, -1, x[0])] if x else []


def gradient(angle, k):
    """The phase where all k wires are 0: only there does a decrement not lower a gradient by one step."""
    steps = [angle * 3.0 ** (wire - k) for wire in range(k)]
    slope = [Gate(Phase(3, level, level * step), (wire,)) for wire, step in enumerate(steps) for level in (1, 2)]
    down = c.Call(Decrement(), (), (range(k),), [3] * k)
    everywhere = [Gate(Phase(3, level, steps[0]), (0,)) for level in range(3)]
    return [*c.undone(slope), down, *slope, down._replace(inverted=True), *everywhere]


def flattened(gates):
    """As G-gates, in the manner of the engine: each gate on its own, so that an undoing is no mirror image."""
    flat = []
    for gate in gates:
        if len(gate.controls) == 2:
            (a, [first]), (b, [second]) = gate.controls
            around = [c.add(3, -first, a), c.add(3, -second, b)]
            flat += [*around, *flattened(c.two_controls(3, a, b, gate.wires[0])), *c.undone(around)]
        elif gate.controls and len(gate.action.moved) == 2:
            [(wire, [level])], (low, high) = gate.controls, gate.action.moved
            around = [c.add(3, -level, wire), c.add(3, -(2 if high - low == 2 else low), gate.wires[0])]
            flat += [*around, c.swap(3, gate.wires[0], wire), *c.undone(around)]
        else:
            flat.append(gate)
    return flat


def by_depth(gates):
    """Each gate as early as its wires allow."""
    reached, layers = {}, []
    for gate in gates:
        layers.append(1 + max(reached.get(wire, 0) for wire in gate.touched))
        reached |= dict.fromkeys(gate.touched, layers[-1])
    return [gates[place] for place in np.argsort(layers, kind="stable")]
