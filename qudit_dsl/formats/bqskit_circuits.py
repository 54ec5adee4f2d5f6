"""Circuits for BQSKit, which has no file format for qudits."""

from __future__ import annotations

from functools import cache
from typing import Any

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.matrices import ranked, whole_matrix
from qudit_dsl.formats.stream import converted, require_wires


def bqskit_circuit(program: Program) -> Any:
    bqskit = optional_package("bqskit", "`to_bqskit`")
    require_wires(program, "BQSKit")

    @cache
    def constant(shape: Gate) -> Any:
        # Without radixes, BQSKit takes a 4 by 4 matrix for two qubits.
        return bqskit.ir.gates.ConstantUnitaryGate(whole_matrix(shape, "BQSKit"), [program.dim] * shape.width)

    def placed(gate: Gate) -> tuple[Any, list[int]]:
        shape, wires = ranked(gate)
        return constant(shape), wires

    circuit = bqskit.Circuit(len(program.wires), [program.dim] * len(program.wires))
    for gate, wires in converted(program, placed):
        circuit.append_gate(gate, wires)
    return circuit
