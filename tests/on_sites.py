"""A routed circuit on its sites, in Cirq's simulator, against the program's own matrix."""

import cirq
import numpy as np


def assert_runs_as(flat, circuit):
    """A random state of the allowed inputs goes in on the first sites, and must come out on the last."""
    names, dims, rng = list(circuit.wires), dict(zip(flat.wires, flat.dims)), np.random.default_rng(0)
    state = rng.normal(size=circuit.dims) + 1j * rng.normal(size=circuit.dims)
    for axis, wire in enumerate(circuit._program.wires):
        np.moveaxis(state, axis, 0)[[level for level in range(wire.dim) if level not in wire.levels]] = 0
    state /= np.linalg.norm(state)
    free = [name for name in flat.wires if name not in names]
    zeros = np.eye(int(np.prod([dims[name] for name in free])))[0]
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    wanted = simulator.simulate(circuit.to_cirq(), initial_state=state.ravel()).final_state_vector
    starts, ends = (
        [cirq.LineQid(sites.get(name, place), dims[name]) for place, name in enumerate(flat.wires)]
        for sites in (flat.placement, flat.final_placement)
    )
    got = simulator.simulate(flat.to_cirq(), qubit_order=starts, initial_state=np.kron(state.ravel(), zeros))
    moved = got.final_state_vector.reshape(flat.dims).transpose([starts.index(qid) for qid in ends])
    assert np.abs(moved.ravel() - np.kron(wanted, zeros)).max() < 1e-9


def pairs_in(flat):
    return {frozenset(op.qubits) for op in flat.to_cirq().all_operations() if len(op.qubits) > 1}
