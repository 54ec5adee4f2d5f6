"""Gates and reference simulators for the checker's tests. Nothing here uses the checker."""

from itertools import product

import numpy as np

from qudit_dsl.circuit.actions import Exchange, Permutation, Shift, Table, add_constant, swap_levels
from qudit_dsl.circuit.blocks import Call, Composite, Group, flatten
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import Named, Phase, Unitary
from qudit_dsl.circuit.wires import Kind, Register, Wire, digits_of, index_of, registers_of


def on(*controls):
    """Controls from wires, which are tested for 0, and from pairs of a wire and its level or levels."""
    pairs = [control if isinstance(control, tuple) else (control, 0) for control in controls]
    return tuple((wire, (test,) if isinstance(test, int) else tuple(test)) for wire, test in pairs)


def swap(dim, target, *controls, levels=(0, 1)):
    return Gate(swap_levels(dim, *levels), (target,), on(*controls))


def add(dim, step, target, *controls):
    return Gate(add_constant(dim, step), (target,), on(*controls))


def shift(dim, sign, source, target, *controls):
    return Gate(Shift((dim, dim), sign), (source, target), on(*controls))


def named(name, target, *controls, dim=3):
    return Gate(Named(dim, name[0], name.endswith("'")), (target,), on(*controls))


def wires(dim, count, *ancillas):
    return [Wire(f"x[{n}]", dim, kind) for n, kind in enumerate([Kind.DATA] * count + list(ancillas))]


def program(dim, count, statements, **ancillas):
    extra = [Register(name, None, (dim,), Kind(kind)) for name, kind in ancillas.items()]
    return Program(dim, [Register("x", count, (dim,) * count), *extra], statements)


def declared(*specs):
    """Wires w0, w1, … from dimensions, or from tuples of a dimension, a kind and a promise."""
    specs = [spec if isinstance(spec, tuple) else (spec, "qudit") for spec in specs]
    return [Wire(f"w{n}", dim, Kind(kind), *promise) for n, (dim, kind, *promise) in enumerate(specs)]


def program_on(wires, statements):
    return Program(3, registers_of(wires), statements)


def undone(gates):
    return [gate.inverse for gate in reversed(gates)]


def two_controls(dim, a, b, t):
    """Fig. 5 of the paper, for odd d."""
    test = swap(dim, t, (b, range(2, dim, 2)))
    return [swap(dim, t, a), add(dim, 1, b, a), test, add(dim, -1, b, a), test]


def ladder(dim, controls, borrowed, target):
    """target += 1 if the controls are all 0, with two borrowed wires fewer than controls (Fig. 7)."""
    steps = [*borrowed, target]
    rungs = [shift(dim, -1, steps[n], steps[n + 1], control) for n, control in enumerate(controls[2:])]
    top = add(dim, 1, steps[0], *controls[:2])
    return [*rungs[::-1], top, *undone(rungs[::-1]), *rungs[-2::-1], top.inverse, *undone(rungs[-2::-1])]


class LastNonzero:
    """The paper's P: subtract 1 from t unless the last wire of x that is not 0 is odd."""

    name = "P"

    def __init__(self, dim):
        self.dim = dim

    def body(self, arguments, operands, dims):
        x, (t,) = operands
        if not x:
            return [add(self.dim, -1, t)]
        return [
            add(self.dim, -1, t, (x[-1], range(2, self.dim, 2))),
            Call(self, (), (x[:-1], (t,)), dims, on(x[-1])),
        ]

    def gate(self, x, t):
        return Gate(Composite((self.dim,) * (len(x) + 1), self, (), (len(x), 1), False), (*x, t))


def haar(rng, size):
    return np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))[0]


def random_gate(rng, dim, places, amplitudes=False, tested=()):
    actions = [
        lambda: swap_levels(dim, *rng.permutation(dim)[:2].tolist()),
        lambda: Permutation(dim, tuple(rng.permutation(dim).tolist())),
        lambda: Shift((dim, dim), int(rng.choice([-1, 1]))),
        lambda: Table((dim, dim), tuple(rng.permutation(dim**2).tolist())),
        lambda: Exchange((dim, dim), *map(tuple, rng.integers(dim, size=(2, 2)).tolist())),
        lambda: Named(dim, str(rng.choice(["H", "Z"])), bool(rng.integers(2))),
        lambda: Phase(dim, int(rng.integers(dim)), float(rng.normal())),
        lambda: unitary((dim, dim), haar(rng, dim**2)),
    ]
    action = actions[rng.integers(8 if amplitudes else 5)]()
    places = rng.permutation(list(places)).tolist()
    others = rng.permutation([*places[action.width :], *tested]).tolist()[: rng.integers(3)]
    controls = [(wire, sorted(rng.permutation(dim)[: rng.integers(1, dim)].tolist())) for wire in others]
    return Gate(action, tuple(places[: action.width]), on(*controls))


def random_statements(rng, dim, places, count, amplitudes=False, tested=()):
    statements = []
    for _ in range(count):
        if len(places) > 2 and rng.random() < 0.3:
            control, *rest = rng.permutation(list(places)).tolist()
            body, outer = (random_statements(rng, dim, rest, n, amplitudes, [control]) for n in (2, rng.integers(2)))
            statements.append(Group(body, on((control, int(rng.integers(dim)))), outer, bool(rng.integers(2))))
        else:
            statements.append(random_gate(rng, dim, places, amplitudes, tested))
    return statements


def image(action, levels):
    if isinstance(action, Shift):
        return levels[0], (levels[1] + action.sign * levels[0]) % action.dim
    if isinstance(action, Exchange):
        return {action.first: action.second, action.second: action.first}.get(levels, levels)
    return digits_of(action.images[index_of(levels, action.dims)], action.dims)


def table(statements, dim, width):
    """The output for each input, in rising order of input."""
    gates, outputs = flatten(statements), {}
    for start in product(range(dim), repeat=width):
        state = list(start)
        for action, places, controls, _ in gates:
            if all(state[wire] in levels for wire, levels in controls):
                for wire, level in zip(places, image(action, tuple(state[wire] for wire in places))):
                    state[wire] = level
        outputs[start] = tuple(state)
    return outputs


def cirq_unitary(statements, dim, width):
    import cirq

    qudits, operations = cirq.LineQid.range(width, dimension=dim), []
    for action, places, controls, _ in flatten(statements):
        if isinstance(action, Unitary):
            matrix = action.matrix
        else:
            images = [index_of(image(action, state), action.dims) for state in product(range(dim), repeat=len(places))]
            matrix = np.eye(len(images))[:, images]
        operation = cirq.MatrixGate(matrix, qid_shape=(dim,) * len(places)).on(*(qudits[w] for w in places))
        tested, values = [qudits[wire] for wire, _ in controls], [levels for _, levels in controls]
        operations.append(operation.controlled_by(*tested, control_values=values) if controls else operation)
    return cirq.Circuit(operations).unitary(qubit_order=qudits, qubits_that_should_be_present=qudits)
