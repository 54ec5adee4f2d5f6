"""MQT's circuit objects as programs. They hold what its files lose: controls, daggers and matrices."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Dims, Wire
from qudit_dsl.errors import QuditError, note
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.foreign import foreign_program
from qudit_dsl.formats.matrix_gates import gates_of_matrix
from qudit_dsl.formats.mqt.named_gates import ONE_WIRE, TWO_WIRES, UNFIXED, level_of
from qudit_dsl.language.values.dimensions import dims_of, dims_text, states_of, valid_dimension

# MQT builds these two in the order of their operands, and every other matrix in the order of the wires.
_IN_OPERAND_ORDER = ("ls", "ms")
_KNOWN = {*ONE_WIRE, *TWO_WIRES, *UNFIXED, "cuone", "cutwo", "cumulti"}


def mqt_program(circuit: Any) -> Program:
    mqt = optional_package("mqt.qudits.quantum_circuit", "`from_mqt`")
    if not isinstance(circuit, mqt.QuantumCircuit):
        raise TypeError(f"expected a QuantumCircuit of MQT Qudits, but got {type(circuit).__name__}")
    dims = tuple([valid_dimension(int(dim)) for dim in circuit.dimensions])

    @cache
    def shapes(entries: bytes, own: Dims) -> list[Gate]:
        size = states_of(own, limits.MATRIX_SIZE)
        matrix = np.frombuffer(entries, np.complex128)
        if len(matrix) != size * size:
            raise QuditError(f"a gate {dims_text(own)} needs a {size} by {size} matrix", ["Check its qudits."])
        return gates_of_matrix(matrix.reshape(size, size), own)

    gates: list[Gate] = []
    for number, instruction in enumerate(circuit.instructions):
        if not (isinstance(instruction, mqt.gate.Gate) and instruction.qasm_tag in _KNOWN):
            message = f"instruction {number} is a {type(instruction).__name__}, which is no gate that is known here"
            raise QuditError(message, ["Give its matrix to `cu_one`, `cu_two` or `cu_multi`, or remove it."])
        try:
            wires, controls = _operands(instruction, dims)
            states_of(own := dims_of(wires, dims), limits.MATRIX_SIZE)
            for shape in shapes(_entries(instruction, dims), own):
                gates += controlled((shape.inverse if instruction.dagger else shape).moved(wires), controls)
        except QuditError as error:
            error.notes.insert(0, f"This is instruction {number}, `{instruction.qasm_tag}`.")
            raise
    if any(list(levels) != sorted(levels) for levels in circuit.mappings or ()):
        note("this circuit is compiled, so its gates act on physical levels; its `mappings` are not applied")
    names = ["{}[{}]".format(*circuit.inverse_sitemap[wire]) for wire in range(len(dims))]
    return foreign_program(list(map(Wire, names, dims)), gates)


def _entries(instruction: Any, dims: Dims) -> bytes:
    """Of its matrix, which MQT builds without a look at the parameters."""
    name = instruction.qasm_tag
    if (ONE_WIRE.get(name) and instruction._params is None) or (name == "pm" and not hasattr(instruction, "perm_data")):
        mend = "MQT's `from_qasm` and `load_from_file` drop them. Read the file itself, with `qudit_dsl.load`."
        raise QuditError(f"this `{name}` has lost its parameters", [mend])
    usage = (ONE_WIRE | TWO_WIRES).get(name, "").split(", ")
    *_, target = operands = dims_of(np.ravel(instruction.target_qudits).tolist(), dims)
    for letter, value in zip(usage, instruction._params if "a" in usage else ()):
        if letter in ("a", "b", "c"):
            level_of(value, operands[0] if letter == "c" else target)
    try:
        return np.asarray(instruction.__array__(), np.complex128).tobytes()
    except (AssertionError, AttributeError, LookupError, TypeError, ValueError):
        raise QuditError("MQT cannot build this gate's matrix", ["Check its parameters and its qudits."]) from None


def _operands(instruction: Any, dims: Dims) -> tuple[list[int], list[tuple[int, tuple[int]]]]:
    name = instruction.qasm_tag
    if name in UNFIXED:
        raise QuditError(UNFIXED[name][0], UNFIXED[name][1:])
    wires = np.ravel(instruction.target_qudits).tolist()
    tests = instruction.control_info["controls"]
    tested, levels = (list(map(int, tests.indices)), list(map(int, tests.ctrl_states))) if tests else ([], [])
    touched = wires + tested
    are_wires = len(set(touched)) == len(touched) and all(0 <= wire < len(dims) for wire in touched)
    if not (are_wires and len(tested) == len(levels) and all(0 <= v < dims[w] for w, v in zip(tested, levels))):
        mend = "Name each qudit once, counting from 0, and give each control one of its own levels."
        raise QuditError("this gate's qudits or control levels do not fit the circuit", [mend])
    return wires if name in _IN_OPERAND_ORDER else sorted(wires), [(w, (v,)) for w, v in zip(tested, levels)]
