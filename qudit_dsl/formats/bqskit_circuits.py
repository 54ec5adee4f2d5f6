"""Circuits for BQSKit, which has no file format for qudits."""

from __future__ import annotations

from collections import UserList
from functools import cache, cached_property
from typing import Any

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import Named
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.matrix_gates import require_matrix
from qudit_dsl.formats.site_order import on_sites
from qudit_dsl.formats.stream import converted, require_wires, without_closing
from qudit_dsl.language.values.dimensions import dims_of

_WIDEST_DENSE = 200


@collector_paused()
def bqskit_circuit(program: Program) -> Any:
    ir, gates = (optional_package(name, "`to_bqskit`") for name in ("bqskit.ir", "bqskit.ir.gates"))
    require_wires(program, "BQSKit")
    program, _ = on_sites(without_closing(program, "BQSKit"), with_idle=True)

    @cache
    def shape(action: Action, dims: Dims, sets: tuple[Levels, ...]) -> Any:
        require_matrix(dims + action.dims, "BQSKit")
        # Without radixes, BQSKit takes a 4 by 4 matrix for two qubits.
        inner = _named(gates, action) or gates.ConstantUnitaryGate(action.matrix, action.dims)
        return gates.ControlledGate(inner, len(dims), list(dims), list(map(list, sets))) if sets else inner

    def placed(gate: Gate) -> tuple[Any, Any]:
        tested = [wire for wire, _ in gate.controls]
        whole = shape(gate.action, dims_of(tested, program.dims), tuple([levels for _, levels in gate.controls]))
        return whole, ir.CircuitLocation([*tested, *gate.wires])

    circuit = ir.Circuit(len(program.wires), program.dims)
    if len(program.wires) > _WIDEST_DENSE:
        circuit._append_cycle = lambda: circuit._circuit.append(_SparseCycle(circuit.num_qudits))
    for gate, location in converted(program, placed):
        circuit.append_gate(gate, location)
    vars(circuit).pop("_append_cycle", None)
    return circuit


class _SparseCycle(UserList[Any]):
    """BQSKit keeps a list of all wires for each cycle, so a ladder would take its width times its depth.

    This one holds only its gates, until it is asked for more than an item. Then it becomes that list.
    """

    def __init__(self, width: Any) -> None:
        if type(width) is int:
            self._width, self._gates = width, dict[int, Any]()
        else:  # A slice or a copy.
            super().__init__(width)

    @cached_property
    def data(self) -> list[Any]:  # type: ignore[override]
        return list(map(self._gates.get, range(self._width)))

    def _is_sparse_at(self, wire: Any) -> bool:
        return "data" not in vars(self) and type(wire) is int and 0 <= wire < self._width

    def __getitem__(self, wire: Any) -> Any:
        return self._gates.get(wire) if self._is_sparse_at(wire) else self.data[wire]

    def __setitem__(self, wire: Any, operation: Any) -> None:
        (self._gates if self._is_sparse_at(wire) else self.data)[wire] = operation


def _named(gates: Any, action: Action) -> Any:
    """BQSKit's own gate for the action, if it has one."""
    if forward := _uninverted(gates, action):
        return forward
    backward = _uninverted(gates, action.inverse)
    return backward and gates.DaggerGate(backward)


def _uninverted(gates: Any, action: Action) -> Any:
    dim = action.dim
    if action.permutes_levels and len(action.moved) == 2:
        return gates.XGate() if dim == 2 else gates.EmbeddedGate(gates.XGate(), dim, list(action.moved))
    if action.addend == 1 and set(action.dims) == {dim}:
        return (gates.CSUMGate if action.sources else gates.ShiftGate)(dim)
    if action in (Named(dim, "H", False), Named(dim, "Z", False)):
        return (gates.HGate if action.standard_name == "H" else gates.ClockGate)(dim)
    if (level := action.phase_level) is not None:
        turn = gates.U1Gate().with_all_frozen_params([float(action.angle)])
        return gates.EmbeddedGate(turn, dim, [int(level == 0), level])
    return None
