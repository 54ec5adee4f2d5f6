"""Cirq, BQSKit and Qiskit on their fastest paths, for `speed.py` to stand beside."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

import cirq
import numpy as np

if TYPE_CHECKING:
    from speed import Swap


class Nested(cirq.Gate):
    """Decomposes into ten gates of the level below."""

    def __init__(self, level: int) -> None:
        self.level = level

    def _qid_shape_(self) -> tuple[int, ...]:
        return (3, 3)

    def _decompose_(self, qids: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        inner = Nested(self.level - 1)
        return [inner.on(*qids) for _ in range(10)]


def seconds_to_decompose_a_gate() -> float:
    operation = Nested(5).on(*cirq.LineQid.range(2, dimension=3))
    start = time.perf_counter()
    gates = cirq.decompose(operation, keep=lambda op: op.gate.level == 0)
    return (time.perf_counter() - start) / len(gates)


class ControlledSwap(cirq.Gate):
    """Works in place on two slices of the state, with no matrix."""

    def __init__(self, level: int, first: int, second: int) -> None:
        self.level, self.first, self.second = level, first, second

    def _qid_shape_(self) -> tuple[int, ...]:
        return (3, 3)

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: Any) -> Any:
        first = args.subspace_index(big_endian_bits_int=3 * self.level + self.first)
        second = args.subspace_index(big_endian_bits_int=3 * self.level + self.second)
        state, spare = args.target_tensor, args.available_buffer
        spare[first] = state[first]
        state[first] = state[second]
        state[second] = spare[first]
        return state


def _operations(swaps: Sequence[Swap], width: int) -> list[cirq.Operation]:
    wires = cirq.LineQid.range(width, dimension=3)
    return [ControlledSwap(level, i, j).on(wires[control], wires[target]) for control, level, target, i, j in swaps]


def seconds_to_compare(circuits: Sequence[Sequence[Swap]], width: int) -> float:
    """One state-vector run a circuit, from a state whose amplitudes all differ."""
    built = [cirq.Circuit(_operations(swaps, width)) for swaps in circuits]
    state = np.arange(1, 3**width + 1, dtype=np.complex64)
    state /= np.linalg.norm(state)
    order = cirq.LineQid.range(width, dimension=3)
    simulator = cirq.Simulator(split_untangled_states=False)
    start = time.perf_counter()
    first, second = (simulator.simulate(circuit, qubit_order=order, initial_state=state.copy()) for circuit in built)
    assert np.array_equal(first.final_state_vector, second.final_state_vector)
    return time.perf_counter() - start


def seconds_to_read_a_gate(count: int = 10_000) -> float:
    wires = cirq.LineQid.range(50, dimension=3)
    step = cirq.XPowGate(dimension=3)
    # This gate reads several times faster than a MatrixGate. As in a flat file, about one gate in three has a control.
    operations = [
        step.on(wires[n % 50]).controlled_by(wires[(n + 1) % 50], control_values=[0])
        if n % 3 == 0
        else step.on(wires[n % 50])
        for n in range(count)
    ]
    text = cirq.to_json(cirq.Circuit(operations), indent=None)
    start = time.perf_counter()
    cirq.read_json(json_text=text)
    return (time.perf_counter() - start) / count


def synthesise_by_qiskit(controls: int) -> None:
    from qiskit.synthesis import synth_mcx_1_clean_kg24

    synth_mcx_1_clean_kg24(controls)


def seconds_to_transpile(gates: Sequence[Sequence[int]], width: int) -> float:
    """Each gate is a target, then its controls. These all test for 1, which Qiskit does fastest."""
    from qiskit import QuantumCircuit, transpile

    circuit = QuantumCircuit(width)
    for target, *controls in gates:
        circuit.mcx(controls, target)
    start = time.perf_counter()
    transpile(circuit, basis_gates=["cx", "u"], optimization_level=0)
    return time.perf_counter() - start


def optimise_by_qiskit(path: Path) -> None:
    """From the file, at level 3."""
    from qiskit import QuantumCircuit, transpile

    transpile(
        QuantumCircuit.from_qasm_file(str(path)), basis_gates=["cz", "u"], optimization_level=3, seed_transpiler=0
    )


class InProcess:
    """Stands in for BQSKit's runtime, so that it has one core, as we have, and no server to start."""

    async def map(self, work: Callable[..., Any], items: Sequence[Any], **options: Any) -> list[Any]:
        return [work(item, **options) for item in items]


def synthesise_by_bqskit(matrix: Any) -> tuple[int, float]:
    """QSearch on two qutrits, with SUM and any one-wire gate: how many SUMs it takes, and its largest error."""
    from bqskit.compiler.passdata import PassData
    from bqskit.ir import Circuit
    from bqskit.ir.gates import CSUMGate, VariableUnitaryGate
    from bqskit.passes import QSearchSynthesisPass, SimpleLayerGenerator
    from bqskit.qis import UnitaryMatrix

    target = UnitaryMatrix(matrix, [3, 3])
    data = PassData(Circuit.from_unitary(target))
    data.seed = 0
    layers = SimpleLayerGenerator(CSUMGate(), VariableUnitaryGate(1, [3]))
    search = QSearchSynthesisPass(layer_generator=layers, instantiate_options={"method": "qfactor"})
    with patch("bqskit.passes.synthesis.qsearch.get_runtime", InProcess):
        circuit = asyncio.run(search.synthesize(target, data))
    found = circuit.get_unitary().numpy
    overlap = np.vdot(found, matrix)
    return circuit.count(CSUMGate()), float(np.abs(found * overlap / abs(overlap) - matrix).max())
