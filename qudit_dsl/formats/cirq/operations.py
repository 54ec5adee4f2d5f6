"""Cirq's unitary operations as gates. What a program cannot hold is refused by name."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import function
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.evolutions import phase
from qudit_dsl.circuit.gates import Control, Gate, undone
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.cirq.symbols import global_angle, symbolic_gate
from qudit_dsl.formats.foreign import require_qudits
from qudit_dsl.formats.matrix_gates import gates_of_matrix
from qudit_dsl.language.values.dimensions import dims_of, states_of, valid_dimension
from qudit_dsl.thresholds import NEAR

_LONGEST_NAME = 80
_FEW_STATES = 256
_CULPRIT = "This is Cirq's"
MEASUREMENT = "a measurement of this kind", "Use `cirq.measure`, a fixed number of times."
_IRREVERSIBLE = "an ArithmeticGate that is not reversible", "Its `apply` must be one to one, and keep its constants."
_ALLOCATING = (
    "a wide gate whose decomposition allocates qids of its own",
    "Decompose it in Cirq first, and name those qids with `cirq.map_clean_and_borrowable_qubits`.",
)
CLASSICAL = "a classically controlled operation", "Control it on the qudit instead."
SYMBOL = "a symbol in this place", "Give it a value first, with `cirq.resolve_parameters`."
NOISE = "noise or any other operation with no unitary", "Remove it, and add it to the result in Cirq."
FLOW = "control flow of this kind", "Write it out a fixed number of times, with `with_classical_controls`."
UNKNOWN = "an operation of this kind, which has no unitary", "Decompose it in Cirq first, or remove it."


def refusal(reason: tuple[str, str], culprit: object) -> QuditError:
    what, mend = reason
    return QuditError(f"a circuit here cannot hold {what}: {_brief(culprit)}", [mend])


def by_type(operation: Any) -> str:
    """For an operation that we do not know, whose own text may not say what it is."""
    return f"{type(operation.gate or operation).__name__} on {', '.join(map(str, operation.qubits)) or 'no qid'}"


def without_if(cirq: Any, operation: Any) -> Any:
    """`cirq.If`, which came with Cirq 1.8, is another spelling of a classical control."""
    if type(operation) is getattr(cirq, "If", None):
        return cirq.ClassicallyControlledOperation(operation.sub_operation, operation.conditions)
    return operation


def _brief(culprit: object) -> str:
    return " ".join(str(culprit).split())[:_LONGEST_NAME]


def require_circuit(cirq: Any, circuit: object) -> None:
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"expected a cirq.Circuit, but got {type(circuit).__name__}")


class OperationReader:
    def __init__(self, cirq: Any, qids: Sequence[Any]) -> None:
        self._cirq = cirq
        for qid in filter(cirq.is_parameterized, qids):  # It may turn out to be one of the others.
            raise refusal(SYMBOL, f"the {type(qid).__name__} {qid}")
        self.dims = tuple([valid_dimension(qid.dimension) for qid in qids])
        self._places = {qid: place for place, qid in enumerate(qids)}
        self._shapes: dict[tuple[bytes, Dims], list[Gate]] = {}
        self._known: dict[int, tuple[Any, list[Gate]]] = {}
        """By identity, since Cirq takes some gates of different dimensions for equal. The gate is held to keep it."""

    def wires(self, qids: Iterable[Any]) -> list[int]:
        return [self._places[qid] for qid in qids]

    def gates(self, operations: Iterable[Any], controls: tuple[Control, ...] = ()) -> list[Gate]:
        gates: list[Gate] = []
        for operation in operations:
            gates += self._read(without_if(self._cirq, operation.untagged), controls)
            limits.PROGRAM_SIZE.enforce(len(gates))
        return gates

    def _read(self, operation: Any, controls: tuple[Control, ...]) -> list[Gate]:
        cirq = self._cirq
        if isinstance(operation, cirq.ControlledOperation):
            return self._controlled(operation.sub_operation, operation.controls, operation.control_values, controls)
        gate = operation.gate
        wires = self.wires(operation.qubits)
        if id(gate) in self._known:
            return _placed(self._known[id(gate)][1], wires, controls)
        if isinstance(gate, cirq.ControlledGate):
            tested, inner = operation.qubits[: gate.num_controls()], operation.qubits[gate.num_controls() :]
            return self._controlled(gate.sub_gate.on(*inner), tested, gate.control_values, controls)
        if isinstance(gate, cirq.IdentityGate):
            return []
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            raise refusal(CLASSICAL, operation)
        if isinstance(operation, cirq.CircuitOperation):
            return self._repeated(operation, controls)
        if cirq.control_keys(operation):
            raise refusal(FLOW, by_type(operation))
        if gate is None and not wires and not cirq.has_unitary(operation):
            raise refusal(UNKNOWN, by_type(operation))
        if cirq.is_measurement(operation):
            raise refusal(MEASUREMENT, operation if gate else by_type(operation))
        if cirq.parameter_names(operation):
            return self._symbolic(operation, wires, controls)
        operation = self._numeric(operation, operation)
        try:
            return self._unitary(operation, wires, controls)
        except QuditError as error:
            name = _brief(by_type(operation))
            is_named = name in error.message or _brief(operation) in error.message
            if not is_named and not any(_CULPRIT in note for note in error.notes):
                error.notes.insert(0, f"{_CULPRIT} {name}.")
            raise

    def _symbolic(self, operation: Any, wires: list[int], controls: tuple[Control, ...]) -> list[Gate]:
        cirq, gate = self._cirq, operation.gate
        if isinstance(gate, cirq.GlobalPhaseGate) and (angle := global_angle(gate.coefficient)) is not None:
            require_qudits(self.dims)
            wire, levels = controls[-1] if controls else (0, tuple(range(self.dims[0])))
            return [Gate(phase(self.dims[wire], level, angle), (wire,), controls[:-1]) for level in levels]
        if found := symbolic_gate(cirq, gate, dims_of(wires, self.dims)):
            return _placed([found], wires, controls)
        parts = None if isinstance(gate, cirq.EigenGate) and len(wires) == 1 else cirq.decompose_once(operation, None)
        if parts is None or not {qid for part in parts for qid in part.qubits} <= set(operation.qubits):
            raise refusal(SYMBOL, operation)
        # Cirq lets a decomposition drop a global phase, which would change the gate's meaning here.
        values = {name: 0.3 + place / 7 for place, name in enumerate(sorted(cirq.parameter_names(operation)))}
        if math.prod(dims_of(wires, self.dims)) <= _FEW_STATES:
            whole, joined = (cirq.resolve_parameters(cirq.Circuit(each), values) for each in (operation, parts))
            if np.abs(whole.unitary(operation.qubits) - joined.unitary(operation.qubits)).max() > NEAR:
                raise refusal(SYMBOL, operation)
        return self.gates(parts, controls)

    def _numeric(self, value: Any, culprit: object) -> Any:
        """An expression with no free symbol is a number, but Cirq works it out only for a resolver that has a key."""
        cirq = self._cirq
        if cirq.is_parameterized(value) and not cirq.parameter_names(value):
            value = cirq.resolve_parameters(value, {"unused": 0})
        if cirq.is_parameterized(value):
            raise refusal(SYMBOL, culprit)
        return value

    def _unitary(self, operation: Any, wires: list[int], controls: tuple[Control, ...]) -> list[Gate]:
        cirq, gate = self._cirq, operation.gate
        dims = dims_of(wires, self.dims)
        states = math.prod(dims[:64])
        if isinstance(gate, cirq.ArithmeticGate) and states > _FEW_STATES:
            shapes = _arithmetic(gate, dims)
        else:
            # A wide gate's own parts say more than its matrix does, and cost less to expand.
            is_wide = len(dims) > 2 and (max(dims) > 2 or states > _FEW_STATES)
            parts = cirq.decompose_once(operation, None) if is_wide else None
            if parts is not None and {qid for part in parts for qid in part.qubits} <= set(operation.qubits):
                return self.gates(parts, controls)
            if parts is not None and states > limits.MATRIX_SIZE.most:
                raise refusal(_ALLOCATING, operation)
            limits.MATRIX_SIZE.enforce(states)
            matrix = cirq.unitary(operation, None)
            if matrix is None:
                raise refusal(NOISE, operation) if cirq.has_kraus(operation) else refusal(UNKNOWN, by_type(operation))
            if not wires:
                return self._global_phase(matrix.item(), controls)
            shapes = self._of_matrix(matrix, dims)
        if type(operation) is cirq.GateOperation:
            self._known[id(gate)] = gate, shapes
        return _placed(shapes, wires, controls)

    def _controlled(self, inner: Any, qids: Sequence[Any], values: Any, outer: tuple[Control, ...]) -> list[Gate]:
        wires = self.wires(qids)
        if isinstance(values, self._cirq.ProductOfSums):
            cases = [[tuple(sorted({int(level) for level in levels})) for levels in values]]
        else:  # The cases exclude each other, so each is a gate of its own.
            cases = [[(int(level),) for level in case] for case in dict.fromkeys(values.expand())]
        tests = [[test for test in zip(wires, case) if len(test[1]) < self.dims[test[0]]] for case in cases]
        return [gate for case in tests for gate in self.gates([inner], (*outer, *case))]

    def _repeated(self, operation: Any, controls: tuple[Control, ...]) -> list[Gate]:
        times = self._numeric(operation.repetitions, f"{operation.repetitions} repetitions")
        if times != int(times):
            raise QuditError(f"a subcircuit cannot be repeated {times} times", ["Give it a whole number."])
        times = int(times)
        if operation.repeat_until is not None:
            raise refusal(MEASUREMENT, "repeat_until")
        body = operation.replace(repetitions=1, repetition_ids=None).mapped_circuit()
        once = self.gates(body.all_operations(), controls)
        limits.PROGRAM_SIZE.enforce(len(once) * abs(times))
        return (undone(once) if times < 0 else once) * abs(times)

    def _of_matrix(self, matrix: Any, dims: Dims) -> list[Gate]:
        """On wires 0, 1, 2, …"""
        matrix = np.asarray(matrix, np.complex128)
        key = matrix.tobytes(), dims
        if key not in self._shapes:
            self._shapes[key] = gates_of_matrix(matrix, dims)
        return self._shapes[key]

    def _global_phase(self, factor: complex, controls: tuple[Control, ...]) -> list[Gate]:
        """A gate on any wire, and under controls a phase on the levels of the last."""
        require_qudits(self.dims)
        wire, levels = controls[-1] if controls else (0, tuple(range(self.dims[0])))
        matrix = np.diag(np.where(np.isin(range(self.dims[wire]), levels), factor, 1))
        return _placed(self._of_matrix(matrix, (self.dims[wire],)), [wire], controls[:-1])


def _placed(shapes: list[Gate], wires: list[int], controls: tuple[Control, ...]) -> list[Gate]:
    return [gate for shape in shapes for gate in controlled(shape.moved(wires), controls)]


def _arithmetic(gate: Any, dims: Dims) -> list[Gate]:
    """The table of a `cirq.ArithmeticGate`. As in Cirq, results wrap around, and those left out are the inputs."""
    states = states_of(dims, limits.TABLE_SIZE)
    sizes = [math.prod(register) if isinstance(register, Sequence) else 0 for register in gate.registers()]
    images = []
    for given in product(*(range(size) if size else [value] for size, value in zip(sizes, gate.registers()))):
        result = gate.apply(*given)
        results = list(result) if isinstance(result, Iterable) else [result]
        image = 0
        for size, before, after in zip(sizes, given, [*results, *given[len(results) :]]):
            if not size and before != after:
                raise refusal(_IRREVERSIBLE, gate)
            image = image * size + int(after) % size if size else image
        images.append(image)
    if len(set(images)) < states:
        raise refusal(_IRREVERSIBLE, gate)
    action = function(dims, tuple(images))
    return [] if action.is_identity else [Gate(action, tuple(range(len(dims))))]
