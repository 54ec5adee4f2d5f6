"""The gates that a file may call: those of the library, and those that it defines."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from lark import Tree

from qudit_dsl import limits
from qudit_dsl.circuit.angles import Angle
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.errors import QuditError, Slip, Span, counted, note, warn
from qudit_dsl.formats.openqasm import library
from qudit_dsl.formats.openqasm.library import Known
from qudit_dsl.formats.openqasm.modifiers import Modifier, modified
from qudit_dsl.formats.openqasm.multi_controls import Nearly, as_one_gate
from qudit_dsl.formats.openqasm.parsing import ARITHMETIC, Head, Operand
from qudit_dsl.formats.openqasm.registers import turns_of
from qudit_dsl.formats.openqasm.variables import require_distinct
from qudit_dsl.language.syntax.mistakes import nearest

# A deep chain of definitions would take quadratic memory if each kept more gates than this.
_FEW = 64


class Call(NamedTuple):
    """A gate with its modifiers and angles. `names` has the constants that those may use."""

    gate: Known | Defined
    head: Head
    names: Mapping[str, Any]

    def angles(self, names: Mapping[str, Any]) -> tuple[Angle, ...]:
        return tuple([angle.angle(names) for angle in self.head.angles])

    def modifiers(self, names: Mapping[str, Any], only_controls: bool = False) -> list[Modifier]:
        found = []
        for word, amount in self.head.modifiers:
            if (amount is None) if word == "pow" else (word == "inv" and amount is not None):
                raise QuditError(f"this is not the form of `{word}`", ["Write `pow(2) @` or `inv @`."])
            if word in ("ctrl", "negctrl"):
                if (count := amount.whole(names) if amount else 1) < 1:
                    raise QuditError(f"`{word}` needs at least one control", [f"Write `{word}(2) @`."])
                found.append(Modifier(word, min(count, limits.OPENQASM_SIZE.most)))
            elif not only_controls:
                found.append(Modifier(word, float(amount.angle(names)) if amount else -1))
        return found


@dataclass(frozen=True, eq=False)
class Defined:
    parameters: tuple[str, ...]
    width: int
    body: Sequence[tuple[Call, tuple[int, ...]]]
    size: int
    """Each gate inside counts once for each call. It is known without opening them, since each line can double it."""
    depth: int
    is_disputed: bool

    @property
    def angles(self) -> int:
        return len(self.parameters)


def size_of(gate: Known | Defined) -> int:
    return gate.size if isinstance(gate, Defined) else 1


def _is_disputed(gate: Known | Defined) -> bool:
    return gate.is_disputed if isinstance(gate, Defined) else gate in library.DISPUTED


class Definitions:
    def __init__(self, version: int) -> None:
        self._version, self._has_warned, self._cost = version, False, 0
        self._phased: set[str] = set()
        """Which of `gphase` and `U` have been called."""
        self._free = set(library.EXTRAS) | (library.NOT_IN_STDGATES if version > 2 else set())
        """The names of the library that a file may define for itself."""
        self._library: dict[str, Known] = library.BUILT_IN | library.EXTRAS
        if version > 2:
            self._library["gphase"] = library.GLOBAL_PHASE
        self._as_one_gate = lru_cache(maxsize=4)(as_one_gate)  # A call may be opened again, with no error allowed.
        self._own: dict[str, Known | Defined] = {}
        self._opened: dict[tuple[Known | Defined, tuple[Angle, ...], bool], Nearly] = {}

    def include(self, gates: dict[str, Known]) -> None:
        for name in sorted(self._own.keys() & (gates.keys() - self._library.keys() - self._free)):
            note(f"`{name}` is defined above the `include` that has it too, and keeps its first meaning. Rename it.")
        self._library |= gates

    def called(self, head: Head, width: int, names: Mapping[str, Any], span: Span) -> Call:
        name = head.name
        gate = self._own.get(name) or self._library.get(name)
        if gate is None:
            file, gates = ("qelib1", library.QELIB1) if self._version == 2 else ("stdgates", library.STDGATES)
            mend = f'Add `include "{file}.inc";` above.' if name in gates else None
            mend = mend or nearest(name, [*self._own, *self._library]) or "Define it above, with `gate`."
            raise QuditError(f"there is no gate `{name[:40]}`", [mend])
        call = Call(gate, head, names)
        controls = sum(modifier.controls for modifier in call.modifiers(names, True)) if head.modifiers else 0
        if (gate.angles, gate.width + controls) != (len(head.angles), width):
            needed, found = (
                f"{counted(angles, 'angle')} and {counted(qubits, 'qubit')}"
                for angles, qubits in ((gate.angles, gate.width + controls), (len(head.angles), width))
            )
            raise QuditError(f"`{name[:40]}` takes {needed}, not {found}", ["Check the call against its definition."])
        if gate is library.GLOBAL_PHASE or _is_disputed(gate):
            self._doubt_phase(call, span)
        return call

    def _doubt_phase(self, call: Call, span: Span) -> None:
        """A file shows that it cares for the phase of `U` by a modifier on it, or by a `gphase` anywhere."""
        is_phase, words = call.gate is library.GLOBAL_PHASE, {word for word, _ in call.head.modifiers}
        self._phased.add("gphase" if is_phase else "U")
        shown = "A modifier" if words - {"inv"} and not is_phase else "`gphase`" * (len(self._phased) > 1)
        if shown and not self._has_warned:
            doubt = f"`U`, `u2` and `u3` have Qiskit's phase here, and not the specification's. {shown} shows it"
            warn(Slip(doubt, "Use `rz` and `ry`, on which the two agree.", span))
            self._has_warned = True

    def declare_opaque(self, span: Span, name: str, parameters: Sequence[str], qubits: Sequence[str]) -> None:
        def refuse(*_angles: float) -> list[Gate]:
            raise QuditError(
                f"the opaque gate `{name[:40]}` has no meaning to expand", ["Give it a body, with `gate`."]
            )

        gate = Known(len(parameters), len(qubits), refuse)
        self._add(span, name, library.DELAY if name == "delay" and gate[:2] == library.DELAY[:2] else gate)

    def define(
        self,
        span: Span,
        constants: Mapping[str, Any],
        name: str,
        parameters: Sequence[str],
        qubits: Sequence[str],
        body: Sequence[Tree[Any]],
    ) -> None:
        require_distinct(parameters, "parameter")
        require_distinct(qubits, "qubit")
        for parameter in ARITHMETIC[self._version].constants.keys() & set(parameters):
            raise QuditError(f"`{parameter}` is a constant, so it cannot be a parameter", ["Choose another name."])
        places = {Operand(qubit, None): place for place, qubit in enumerate(qubits)}
        outer = {key: value for key, value in constants.items() if key not in parameters}
        calls = []
        for statement, names in _unrolled(body, outer):
            parts: list[Any] = statement.children
            if statement.data == "call":
                head, operands = parts[0], parts[1] if parts[1:] else ()
                place = Span(span.source, *(span.start + end for end in (head.name.start_pos, head.name.end_pos)))
                try:
                    require_distinct(wires := _formal(operands, places), "qubit")
                    for formula in filter(None, (*head.angles, *(amount for _, amount in head.modifiers))):
                        formula.require_names({*parameters, *names})
                    calls.append((self.called(head, len(wires), names, place), wires))
                except QuditError as error:
                    raise error.at(place) from None
            elif parts and statement.data == "barrier":
                _formal(parts[0], places)
        inner = [call.gate for call, _ in calls]
        size = min(1 + sum(map(size_of, inner)), limits.OPENQASM_SIZE.most + 1)
        depth = 1 + max((gate.depth for gate in inner if isinstance(gate, Defined)), default=0)
        limits.MACRO_DEPTH.enforce(depth)
        gate = Defined(tuple(map(str, parameters)), len(qubits), calls, size, depth, any(map(_is_disputed, inner)))
        self._add(span, name, gate)

    def _add(self, span: Span, name: str, gate: Known | Defined) -> None:
        if name in self._own or (name in self._library and name not in self._free):
            warn(Slip(f"`{name[:40]}` is defined again, and has its new meaning from here on", "Rename one.", span))
        self._own[str(name)] = gate

    def gates(self, call: Call, angles: tuple[Angle, ...], may_err: bool) -> Nearly:
        """On the qubits 0, 1, 2, …"""
        return run_deep(self._call(call, angles, call.names, may_err))

    def _charge(self, cost: int) -> None:
        self._cost += cost
        limits.OPENQASM_SIZE.enforce(self._cost)

    def _call(
        self, call: Call, angles: tuple[Angle, ...], names: Mapping[str, Any], may_err: bool
    ) -> Recursion[Nearly]:
        opened: Nearly = yield self._open(call.gate, angles, may_err)
        if not call.head.modifiers:
            return opened
        modifiers = call.modifiers(names)
        gates = modified(opened.gates, call.gate.width, modifiers, self._charge)
        powers = [max(abs(modifier.amount), 1) for modifier in modifiers if not modifier.controls]
        return Nearly(gates, opened.error and opened.error * math.prod(powers))

    def _open(self, gate: Known | Defined, angles: tuple[Angle, ...], may_err: bool) -> Recursion[Nearly]:
        if (opened := self._opened.get((gate, angles, may_err))) is not None:
            return opened
        if isinstance(gate, Known):
            gates, error = gate.gates(*angles), 0.0
        else:
            gates, error, values = [], 0.0, dict(zip(gate.parameters, angles))
            for call, wires in gate.body:
                names = ChainMap(call.names, values) if call.names else values  # type: ignore[arg-type]
                parts, more = yield from self._call(call, call.angles(names), names, may_err)
                gates += parts if wires == tuple(range(len(wires))) else [part.moved(wires) for part in parts]
                error += more
                limits.OPENQASM_SIZE.enforce(len(gates))
            whole = self._as_one_gate(tuple(gates)) if gate.width > 2 and gate.depth <= limits.NESTING.most else None
            if whole and (may_err or not whole.error):
                gates, error = whole.gates, error + whole.error
        opened = Nearly(gates, error)
        if not isinstance(gate, Defined) or gate.depth <= limits.NESTING.most or len(gates) < _FEW:
            self._opened[gate, angles, may_err] = opened
        return opened


def _unrolled(body: Sequence[Tree[Any]], names: dict[str, Any]) -> Iterator[tuple[Tree[Any], dict[str, Any]]]:
    """Each call or barrier, with the constants at its place."""
    stack, count = [iter([(statement, names) for statement in body])], 0
    while stack:
        statement, names = next(stack[-1], (None, names))
        limits.OPENQASM_SIZE.enforce(count := count + 1)
        if statement is None:
            stack.pop()
        elif statement.data == "block":
            stack.append(iter([(inner, names) for inner in statement.children]))
        elif statement.data == "loop":
            name, values, inner = turns_of(statement.children, names)
            stack.append(iter([(inner, names | {name: value}) for value in values]))
        elif statement.data in ("call", "barrier", "delay", "empty"):
            yield statement, names
        else:
            raise QuditError("a `gate` holds only gates and loops", ["Move the rest out of its definition."])


def _formal(operands: Sequence[Operand], places: dict[Operand, int]) -> tuple[int, ...]:
    for name, place in set(operands) - places.keys():
        shown = name[:40] if place is None else f"{name[:40]}[{place if isinstance(place, int) else '…'}]"
        raise QuditError(f"`{shown}` is no qubit of this gate", ["A body uses only the names in its `gate` line."])
    return tuple([places[operand] for operand in operands])
