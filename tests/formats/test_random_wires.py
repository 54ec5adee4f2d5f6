"""Random circuits on wires of 2 to 7 levels, each built twice: as our text, and from Cirq's own parts."""

import math
from functools import reduce

import cirq
import numpy as np
import pytest

import qudit_dsl as qdt
from tests.formats.cases import matrix_text, permutation_matrix, random_unitary
from tests.reference import named_matrix


def random_action(random, dims, wires):
    """Its text, its matrix, and how many of the wires it takes."""
    target, other = wires[:2]
    dim = dims[target]
    i, j = sorted(random.choice(dim, 2, replace=False))
    images, haar = random.permutation(dim).tolist(), random_unitary(dim, random.integers(99))
    pair = [dim, dims[other]]
    choices = [
        (f"X({i},{j}) q{target}", np.eye(dim)[[{i: j, j: i}.get(level, level) for level in range(dim)]], 1),
        (f"X(+{j}) q{target}", np.roll(np.eye(dim), j, axis=0), 1),
        (f"perm({images}) q{target}", np.eye(dim)[:, images], 1),
        (f"H q{target}", named_matrix("H", dim), 1),
        (f"phase({j}, 0.7) q{target}", np.diag(np.exp(0.7j * (np.arange(dim) == j))), 1),
        (f"unitary({matrix_text(haar)}) q{target}", haar, 1),
        (f"X(-q{other}) q{target}", permutation_matrix(pair, 2, lambda t, s: (t - s, s)), 2),
        (
            f"exchange([{i}, 0], [{j}, 1]) [q{target}, q{other}]",
            permutation_matrix(pair, 2, lambda *state: {(i, 0): (j, 1), (j, 1): (i, 0)}.get(state, state)),
            2,
        ),
    ]
    return choices[random.integers(len(choices))]


def random_circuit(seed, with_promises):
    """Our text, Cirq's circuit, and a random state within the promises. The last wire is clean."""
    random = np.random.default_rng(seed)
    dims = [*random.integers(2, 8, 4).tolist(), int(random.integers(3, 5))]
    sizes = [random.integers(1, dim + 1) if with_promises else dim for dim in dims[:-1]]
    starts = [*(sorted(random.choice(dim, size, replace=False).tolist()) for dim, size in zip(dims, sizes)), [0]]
    qids = cirq.LineQid.for_qid_shape(dims)
    lines = ["dim 3", *(f"qudit q{wire}: {dims[wire]} in {starts[wire]}" for wire in range(4)), f"clean c: {dims[4]}"]
    theirs = cirq.Circuit(cirq.IdentityGate(qid_shape=dims)(*qids))
    for _ in range(3):
        wires = random.permutation(4).tolist()
        text, matrix, width = random_action(random, dims, wires)
        tested = wires[width : random.integers(2, 5)]
        sets = [sorted(set(random.integers(dims[wire], size=random.integers(1, 3)).tolist())) for wire in tested]
        tests = " and ".join(f"q{wire} in {levels}" for wire, levels in zip(tested, sets))
        lines.append(f"{text} if {tests}" if tests else text)
        gate = cirq.MatrixGate(matrix, qid_shape=[dims[wire] for wire in wires[:width]])
        operation = gate(*(qids[wire] for wire in wires[:width]))
        theirs.append(operation.controlled_by(*(qids[wire] for wire in tested), control_values=sets))
    allowed = reduce(np.kron, [np.isin(range(dim), levels) for dim, levels in zip(dims, starts)])
    state = allowed * (random.normal(size=math.prod(dims)) + 1j * random.normal(size=math.prod(dims)))
    return "\n".join(lines), theirs, state / np.linalg.norm(state)


def simulated(circuit, state):
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    return simulator.simulate(circuit, initial_state=state).final_state_vector


@pytest.mark.parametrize("with_promises", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_cirq_agrees_before_and_after_expansion(seed, with_promises):
    text, theirs, state = random_circuit(seed, with_promises)
    circuit = qdt.parse(text)
    flat = qdt.expand(circuit).to_cirq()
    assert max(len(operation.qubits) for operation in flat.all_operations()) <= 2
    expected = simulated(theirs, state)
    for ours in (circuit.to_cirq(), qdt.from_cirq(theirs).to_cirq(), flat):
        assert np.allclose(simulated(ours, state), expected, rtol=0, atol=1e-9)
