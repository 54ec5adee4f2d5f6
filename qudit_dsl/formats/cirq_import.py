"""Cirq's circuits as programs. What a program cannot hold is refused by name."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.matrices import gates_of_matrix
from qudit_dsl.formats.stream import require_one_dimension
from qudit_dsl.formats.wire_notes import is_wire_note, noted_registers, wire_note
from qudit_dsl.language.programs import valid_dimension

_LONGEST_NAME = 80
MEASUREMENT = "a measurement", "Remove it, and measure the result in Cirq."
CLASSICAL = "a classically controlled operation", "Control it on the qudit instead."
SYMBOL = "a symbol", "Give it a value first, with `cirq.resolve_parameters`."
NOISE = "noise, a reset or any other operation with no unitary", "Remove it, and add it to the result in Cirq."


def refusal(reason: tuple[str, str], culprit: object) -> QuditError:
    what, mend = reason
    return QuditError(f"a circuit here cannot hold {what}: {' '.join(str(culprit).split())[:_LONGEST_NAME]}", [mend])


def require_circuit(cirq: Any, circuit: object) -> None:
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"expected a cirq.Circuit, but got {type(circuit).__name__}")


def cirq_program(cirq: Any, circuit: Any) -> Program:
    """The wires are the qids in Cirq's own order."""
    require_circuit(cirq, circuit)
    qids = sorted(circuit.all_qubits())
    dim = valid_dimension(require_one_dimension({qid.dimension for qid in qids}))
    notes = {qid: wire_note(Wire(qid.name, dim)) for qid in qids if isinstance(qid, cirq.NamedQid | cirq.NamedQubit)}
    for operation in circuit.all_operations():
        for note in filter(is_wire_note, operation.tags if len(operation.qubits) == 1 else ()):
            notes[operation.qubits[0]] = note
    gates = OperationReader(cirq, qids, dim).gates(circuit.all_operations())
    return Program(dim, noted_registers([notes.get(qid) for qid in qids], dim), gates)


class OperationReader:
    def __init__(self, cirq: Any, qids: Sequence[Any], dim: int) -> None:
        self._cirq = cirq
        self._dim = dim
        self._places = {qid: place for place, qid in enumerate(qids)}
        self._shapes: dict[bytes, list[Gate]] = {}

    def gates(self, operations: Iterable[Any], controls: tuple[Control, ...] = ()) -> list[Gate]:
        gates: list[Gate] = []
        for operation in operations:
            gates += self._read(operation.untagged, controls)
            limits.PROGRAM_SIZE.enforce(len(gates))
        return gates

    def _read(self, operation: Any, controls: tuple[Control, ...]) -> list[Gate]:
        cirq, gate = self._cirq, operation.gate
        if isinstance(operation, cirq.ControlledOperation):
            return self._controlled(operation.sub_operation, operation.controls, operation.control_values, controls)
        if isinstance(gate, cirq.ControlledGate):
            tested, inner = operation.qubits[: gate.num_controls()], operation.qubits[gate.num_controls() :]
            return self._controlled(gate.sub_gate.on(*inner), tested, gate.control_values, controls)
        if isinstance(gate, cirq.IdentityGate):
            return []
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            raise refusal(CLASSICAL, operation)
        if isinstance(operation, cirq.CircuitOperation):
            return self._repeated(operation, controls)
        if cirq.is_measurement(operation):
            raise refusal(MEASUREMENT, operation)
        if cirq.is_parameterized(operation):
            raise refusal(SYMBOL, operation)
        width = len(operation.qubits)
        # A wide gate's own parts say more than its matrix does, and cost less to expand.
        parts = cirq.decompose_once(operation, None) if (width > 2 and self._dim > 2) or width > 8 else None
        if parts is not None and all(qid in operation.qubits for part in parts for qid in part.qubits):
            return self.gates(parts, controls)
        limits.MATRIX_SIZE.enforce(self._dim ** min(width, 64))
        matrix = cirq.unitary(operation, None)
        if matrix is None:
            raise refusal(NOISE, operation)
        return self._of_matrix(np.asarray(matrix, np.complex128), [self._places[q] for q in operation.qubits], controls)

    def _controlled(self, inner: Any, qids: Sequence[Any], values: Any, outer: tuple[Control, ...]) -> list[Gate]:
        wires = [self._places[qid] for qid in qids]
        if isinstance(values, self._cirq.ProductOfSums):
            cases = [[tuple(sorted({int(level) for level in levels})) for levels in values]]
        else:  # The cases exclude each other, so each is a gate of its own.
            cases = [[(int(level),) for level in case] for case in dict.fromkeys(values.expand())]
        return [gate for case in cases for gate in self.gates([inner], (*outer, *zip(wires, case)))]

    def _repeated(self, operation: Any, controls: tuple[Control, ...]) -> list[Gate]:
        times = operation.repetitions
        if self._cirq.is_parameterized(times):
            raise refusal(SYMBOL, f"{times} repetitions")
        if operation.repeat_until is not None:
            raise refusal(MEASUREMENT, "repeat_until")
        body = operation.replace(repetitions=1, repetition_ids=None).mapped_circuit()
        once = self.gates(body.all_operations(), controls)
        limits.PROGRAM_SIZE.enforce(len(once) * abs(times))
        return ([gate.inverse for gate in reversed(once)] if times < 0 else once) * abs(int(times))

    def _of_matrix(self, matrix: Any, wires: list[int], controls: tuple[Control, ...]) -> list[Gate]:
        if not wires:
            # A global phase is a gate on any wire, and under controls a phase on the levels of the last.
            wire, levels = controls[-1] if controls else (0, tuple(range(self._dim)))
            matrix = np.diag(np.where(np.isin(range(self._dim), levels), matrix.item(), 1))
            wires, controls = [wire], controls[:-1]
        key = matrix.tobytes()
        if key not in self._shapes:
            self._shapes[key] = gates_of_matrix(matrix, self._dim, len(wires))
        return [gate for shape in self._shapes[key] for gate in controlled(shape.moved(wires), controls)]
