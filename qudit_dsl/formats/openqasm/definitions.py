"""The gates that a file may call: those of the library, and those that it defines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from lark import Tree

from qudit_dsl import limits
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.errors import QuditError, Slip, Span, counted, note, warn
from qudit_dsl.formats.openqasm import library
from qudit_dsl.formats.openqasm.angles import Angle, require_parameter
from qudit_dsl.formats.openqasm.library import Known
from qudit_dsl.formats.openqasm.parsing import Head, Operand
from qudit_dsl.formats.openqasm.raising import as_one_gate
from qudit_dsl.language.syntax.mistakes import nearest

# A deep chain of definitions would take quadratic memory if each kept more gates than this.
_FEW = 64


class _Call(NamedTuple):
    gate: Known | Defined
    angles: tuple[Angle, ...]
    wires: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Defined:
    parameters: tuple[str, ...]
    width: int
    body: Sequence[_Call]
    size: int
    """Each gate inside counts once for each call. It is known without opening them, since each line can double it."""
    depth: int

    @property
    def angles(self) -> int:
        return len(self.parameters)


def size_of(gate: Known | Defined) -> int:
    return gate.size if isinstance(gate, Defined) else 1


def require_distinct(items: Sequence[object], what: str) -> None:
    if len(set(items)) < len(items):
        raise QuditError(f"one {what} stands twice here", ["Name each once."])


class Definitions:
    def __init__(self) -> None:
        self._library: dict[str, Known] = library.BUILT_IN | library.EXTRAS
        self._own: dict[str, Known | Defined] = {}
        self._opened: dict[tuple[Known | Defined, tuple[float, ...]], list[Gate]] = {}

    def include(self, gates: dict[str, Known]) -> None:
        for name in sorted(self._own.keys() & (gates.keys() - self._library.keys())):
            note(f"`{name}` is defined above the `include` that has it too, and keeps its first meaning. Rename it.")
        self._library |= gates

    def called(self, head: Head, width: int) -> Known | Defined:
        name = head.name
        gate = self._own.get(name) or self._library.get(name)
        if gate is None:
            mend = 'Add `include "qelib1.inc";` above.' if name in library.QELIB1 else None
            mend = mend or nearest(name, [*self._own, *self._library]) or "Define it above, with `gate`."
            raise QuditError(f"there is no gate `{name[:40]}`", [mend])
        if (gate.angles, gate.width) != (len(head.angles), width):
            needed, found = (
                f"{counted(angles, 'angle')} and {counted(qubits, 'qubit')}"
                for angles, qubits in ((gate.angles, gate.width), (len(head.angles), width))
            )
            raise QuditError(f"`{name[:40]}` takes {needed}, not {found}", ["Check the call against its definition."])
        return gate

    def declare_opaque(self, span: Span, name: str, parameters: Sequence[str], qubits: Sequence[str]) -> None:
        def refuse(*_angles: float) -> list[Gate]:
            raise QuditError(
                f"the opaque gate `{name[:40]}` has no meaning to expand", ["Give it a body, with `gate`."]
            )

        gate = Known(len(parameters), len(qubits), refuse)
        self._add(span, name, library.DELAY if name == "delay" and gate[:2] == library.DELAY[:2] else gate)

    def define(
        self, span: Span, name: str, parameters: Sequence[str], qubits: Sequence[str], body: Sequence[Tree[Any]]
    ) -> None:
        require_distinct(parameters, "parameter")
        require_distinct(qubits, "qubit")
        for parameter in parameters:
            require_parameter(parameter)
        places = {Operand(qubit, None): place for place, qubit in enumerate(qubits)}
        calls = []
        for statement in body:
            parts: list[Any] = statement.children
            if statement.data == "call":
                head, operands = parts
                try:
                    calls.append(self._call(head, _formal(operands, places), parameters))
                except QuditError as error:
                    raise error.at(
                        Span(span.source, *(span.start + end for end in (head.name.start_pos, head.name.end_pos)))
                    ) from None
            elif parts:
                _formal(parts[0], places)
        size = min(1 + sum(size_of(call.gate) for call in calls), limits.OPENQASM_SIZE.most + 1)
        depth = 1 + max((call.gate.depth for call in calls if isinstance(call.gate, Defined)), default=0)
        limits.MACRO_DEPTH.enforce(depth)
        self._add(span, name, Defined(tuple(map(str, parameters)), len(qubits), calls, size, depth))

    def _call(self, head: Head, wires: tuple[int, ...], parameters: Sequence[str]) -> _Call:
        require_distinct(wires, "qubit")
        for angle in head.angles:
            angle.require_names(parameters)
        return _Call(self.called(head, len(wires)), head.angles, wires)

    def _add(self, span: Span, name: str, gate: Known | Defined) -> None:
        if name in self._own or (name in self._library and name not in library.EXTRAS):
            warn(Slip(f"`{name[:40]}` is defined again, and has its new meaning from here on", "Rename one.", span))
        self._own[str(name)] = gate

    def gates(self, gate: Known | Defined, angles: tuple[float, ...]) -> list[Gate]:
        """On the qubits 0, 1, 2, …"""
        return run_deep(self._open(gate, angles))

    def _open(self, gate: Known | Defined, angles: tuple[float, ...]) -> Recursion[list[Gate]]:
        if (gates := self._opened.get((gate, angles))) is not None:
            return gates
        if isinstance(gate, Known):
            gates = gate.gates(*angles)
        else:
            gates, values = [], dict(zip(gate.parameters, angles))
            for inner, formulas, wires in gate.body:
                parts = yield self._open(inner, tuple([formula.value(values) for formula in formulas]))
                gates += parts if wires == tuple(range(len(wires))) else [part.moved(wires) for part in parts]
            if gate.width > 2 and gate.depth <= limits.NESTING.most:
                gates = as_one_gate(gates) or gates
        if not isinstance(gate, Defined) or gate.depth <= limits.NESTING.most or len(gates) < _FEW:
            self._opened[gate, angles] = gates
        return gates


def _formal(operands: Sequence[Operand], places: dict[Operand, int]) -> tuple[int, ...]:
    for name, place in set(operands) - places.keys():
        shown = name[:40] if place is None else f"{name[:40]}[{place}]"
        raise QuditError(f"`{shown}` is no qubit of this gate", ["A body uses only the names in its `gate` line."])
    return tuple([places[operand] for operand in operands])
