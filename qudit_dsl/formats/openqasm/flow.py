"""The classical statements: variables, blocks, loops, tests and subroutines. All are run as the file is read."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from lark import Tree

from qudit_dsl import limits
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.errors import QuditError, Span, counted
from qudit_dsl.formats.openqasm.classical import TYPED, WHOLE_DIVISION
from qudit_dsl.formats.openqasm.library import QELIB1
from qudit_dsl.formats.openqasm.parsing import Operand, whole_number
from qudit_dsl.formats.openqasm.postfix import Formula
from qudit_dsl.formats.openqasm.registers import Registers, turns_of
from qudit_dsl.formats.openqasm.timeline import Timeline
from qudit_dsl.formats.openqasm.values import FALSE, TRUE, Bits, Type, bits_of, chosen, from_bits, truth
from qudit_dsl.formats.openqasm.variables import Cell, Cells, Qubits, Variable, loaded, require_distinct
from qudit_dsl.formats.outcome_cases import Condition

# Python's stack grows by this many levels of nesting with each call of a subroutine.
_CALL_DEPTH = 2


class _Subroutine(NamedTuple):
    name: str
    span: Span
    parameters: Sequence[tuple[Type, str]]
    result: Type | None
    body: Tree[Any]


@dataclass
class _Frame:
    """One call of a subroutine."""

    result: Variable | None
    returned: Condition = FALSE


class Flow:
    def __init__(self, version: int) -> None:
        self.names, self.timeline = Registers(version), Timeline()
        self.busy: set[int] = set()
        """The qubits that have been measured, or touched by a gate."""
        self.registers: list[Cells] = []
        """Those of the bits that have outcomes."""
        self._unassigned: dict[str, Sequence[Cell]] = {}
        self.changes = 0
        """It grows whenever the same text may come to mean other gates."""
        self._frame, self._depth = _Frame(None), 0
        # Each takes the statement's place, and then its parts as the grammar lists them.
        self.actions: dict[str, Callable[..., None]] = {
            "alias": self._alias,
            "assignment": self._assignment,
            "measure": self._measure,
            "assigned_measure": lambda span, bits, *rest: self._measure(span, rest[-1], bits),
            "conditional": self._conditional,
            "loop": self._loop,
            "block": self._block,
            "subroutine": self._define,
            "return": self._return,
            "empty": lambda _: None,
        }

    def _run(self, span: Span, statement: Tree[Any]) -> None:
        """A statement inside another."""
        self.timeline.charge(1)
        self._depth += 1
        limits.NESTING.enforce(self._depth)
        try:
            action, returned = self.actions[statement.data], self._frame.returned
            with self.timeline.under(returned.negated()) if returned.cases else nullcontext(True) as is_reached:
                if is_reached:
                    action(span, *statement.children)
        except QuditError as error:
            name = statement.children[0].name if statement.data == "call" else None  # type: ignore[union-attr]
            raise error.at(name and Span(span.source, span.start + name.start_pos, span.start + name.end_pos)) from None
        self._depth -= 1

    def value(self, span: Span, written: Formula | Tree[Any], kind: Type) -> Any:
        """Of a formula or a measurement, for a variable of this type."""
        if isinstance(written, Formula):
            return written.value(self.names.values, kind.is_real)
        bits = self._measured(span, written.children[0])  # type: ignore[arg-type]
        if kind.sort == "bit" and kind.size != bits.kind.size:
            raise unequal_sizes()
        return bits

    def declare(self, name: str, kind: Type, value: Any = None) -> None:
        path = self.timeline.path
        if kind.sort != "bit":
            self.names.declare(name, variable := Variable(kind, path))
            if value is not None:
                variable.store(name, value, path)
            return
        self.timeline.charge(kind.size)
        if self.names.is_global:
            self.registers.append(cells := Cells([Cell(item) for item in item_names(name, kind.width)]))
            self._unassigned[name] = cells.items
        else:
            cells = Cells([Cell(None, path) for _ in range(kind.size)])
        self.names.declare(name, cells)
        if value is not None:
            self._store(cells.items, value)

    def _store(self, cells: Sequence[Cell], value: Any) -> None:
        timeline = self.timeline
        for cell, bit in zip(cells, bits_of(Type("bit", len(cells)).cast(value))):
            old = cell.value
            self.changes += not any(old.cases)
            # A measurement that a test holds back leaves its outcome as it was, which may be all that is wanted.
            is_held = cell.outcome is not None and timeline.holds(cell.outcome, old)
            is_kept = cell.outcome is not None and timeline.keep(cell.outcome, bit)
            is_plain = timeline.path is cell.path or (is_held and is_kept)
            cell.stored = bit if is_plain else chosen(timeline.path, bit, old)
            if not is_kept:  # The register may never be measured, so no test is to name its outcomes.
                for other in self._unassigned.pop((cell.outcome or "").partition("[")[0], ()):
                    other.stored = other.stored or FALSE

    def write_outcomes(self, wire: int) -> bool:
        """Make each outcome end as its bit does. Whether that needed the clean wire, which is set and measured."""
        timeline, flip = self.timeline, [gate.moved([wire]) for gate in QELIB1["x"].gates()]
        is_used = False
        for register in self.registers:
            ends = {cell.outcome: cell.stored for cell in register.items if cell.outcome and cell.stored}
            if not any(timeline.is_measured(name) or any(value.cases) for name, value in ends.items()):
                continue  # It is a variable like any other.
            for name, value in ends.items():
                if not timeline.holds(name, value):
                    timeline.add_under(value, flip)
                    timeline.keep(name, result := timeline.measure(wire))
                    timeline.add_under(result, flip)
                    is_used = True
        return is_used

    def _measured(self, span: Span, qubits: Operand) -> Bits:
        self.busy.update(wires := self.names.qubits(qubits, span))
        self.timeline.charge(len(wires))
        return Bits([self.timeline.measure(wire) for wire in wires])

    def _measure(self, span: Span, qubits: Operand, bits: Operand | None = None) -> None:
        if bits is None:
            self._measured(span, qubits)
        else:
            self._assignment(span, bits, "=", Tree("measured", [qubits]))

    def _assignment(self, span: Span, target: Operand, sign: str, written: Formula | Tree[Any]) -> None:
        name, variable = target.name, self.names.values.get(target.name)
        cells: Sequence[Cell] = ()
        if not isinstance(variable, Variable):
            if isinstance(written, Formula) and name in self.names.values and not isinstance(variable, Cells):
                raise QuditError(f"`{name[:40]}` takes no assignment", ["Declare a variable, with no `const`."])
            cells = self.names.bits(target, span)
        elif target.place is not None:
            own = [Cell(None, self.timeline.path, bit) for bit in bits_of(loaded(name, variable))]
            cells = self.names.picked(target, own, "bit", span)
        is_whole = isinstance(variable, Variable) and target.place is None
        kind = variable.kind if isinstance(variable, Variable) and is_whole else Type("bit", len(cells))
        value = self.value(span, written, kind)
        if sign != "=":
            old = Formula(loaded(name, variable if is_whole else Cells(cells)))
            rounding = WHOLE_DIVISION if sign == "/=" else None
            value = old.passed_to(TYPED.operators[sign[:-1]], Formula(value), rounding=rounding).value({})
        if not is_whole:
            require_distinct(cells, "bit")
            self._store(cells, value)
        if isinstance(variable, Variable):
            value = value if is_whole else from_bits([cell.value for cell in own])
            variable.store(name, value, self.timeline.path)
            self.changes += 1

    def _alias(self, span: Span, name: str, *parts: Any) -> None:
        operands = [part for part in parts if isinstance(part, Operand)]
        is_bits = isinstance(self.names.values.get(operands[0].name), Cells)
        items: list[Any] = []
        for operand in operands:
            items += (found := self.names.bits(operand, span) if is_bits else self.names.qubits(operand, span))
            self.timeline.charge(len(found))
        require_distinct(items, "bit" if is_bits else "qubit")
        self.names.declare(name, Cells(items) if is_bits else Qubits(items))

    def _block(self, span: Span, *statements: Tree[Any]) -> None:
        with self.names.block():
            for statement in statements:
                self._run(span, statement)

    def _loop(self, span: Span, *parts: Any) -> None:
        name, values, body = turns_of(parts, self.names.values)
        for value in values:
            with self.names.block():
                self.names.declare(name, value)
                self._run(span, body)

    def _conditional(self, span: Span, test: Any, *parts: Any) -> None:
        if isinstance(test, Operand):
            number, *parts = parts  # type: ignore[assignment]
            whole_number(number)
            bits = loaded(test.name, Cells(self.names.bits(test, span)))
            condition = truth(TYPED.operators["=="](bits, TYPED.number(number)))
        else:
            condition = truth(test.value(self.names.values))
        for is_else, body in enumerate(parts):
            with self.timeline.under(condition.negated() if is_else else condition) as can_pass:
                if can_pass:
                    self._run(span, body)

    def _define(self, span: Span, name: str, arguments: Sequence[tuple[Formula, str]], *rest: Any) -> None:
        if name in TYPED.functions:
            raise QuditError(f"`{name}` is a function of OpenQASM", ["Give the subroutine another name."])
        parameters = [(kind.value(self.names.values), str(own)) for kind, own in arguments]
        require_distinct([own for _, own in parameters], "parameter")
        result = rest[0].value(self.names.values) if rest[1:] else None
        self.names.declare(name, partial(self._invoke, _Subroutine(name[:40], span, parameters, result, rest[-1])))
        self.changes += 1

    def _invoke(self, subroutine: _Subroutine, names: Any, arguments: Sequence[Formula]) -> Any:
        name, span, parameters, kind, body = subroutine
        if len(arguments) != len(parameters):
            message = f"`{name}` takes {counted(len(parameters), 'argument')}, not {len(arguments)}"
            raise QuditError(message, ["Check the call against its `def`."])
        self._depth += _CALL_DEPTH
        limits.NESTING.enforce(self._depth)
        values = [formula.value(names, wanted.is_real) for formula, (wanted, _) in zip(arguments, parameters)]
        require_distinct([wire for value in values if isinstance(value, Qubits) for wire in value.items], "qubit")
        caller, self.changes = self._frame, self.changes + 1
        self._frame = frame = _Frame(kind and Variable(kind, self.timeline.path))
        with self.names.block(is_subroutine=True):
            for (wanted, own), value in zip(parameters, values):
                if wanted.sort != "qubit":
                    self.declare(own, Type("float", None) if _is_plain_angle(wanted, value) else wanted, value)
                elif isinstance(value, Qubits) and len(value.items) == wanted.size:
                    self.names.declare(own, value)
                else:
                    message = f"`{name}` takes {counted(wanted.size, 'qubit')} for `{own[:40]}`"
                    raise QuditError(message, ["Check the call against its `def`."])
            try:
                self._run(span, body)
            except QuditError as error:
                raise error.at(span) from None
        self._frame, self._depth = caller, self._depth - _CALL_DEPTH
        if frame.result and frame.result.where_set is not TRUE:
            raise QuditError(f"`{name}` may end with no value", ["End each way through it with `return`."], span)
        return frame.result.value if frame.result else None

    def _return(self, span: Span, written: Formula | Tree[Any] | None = None) -> None:
        frame, path = self._frame, self.timeline.path
        if not self.names.is_in_subroutine:
            raise QuditError("this `return` stands outside of a `def`", ["Remove it."])
        if (written is None) != (frame.result is None):
            raise QuditError("this `return` does not match its `def`", ["Return a value if the `def` has a `->`."])
        if frame.result and written is not None:
            frame.result.store("return", self.value(span, written, frame.result.kind), path)
        frame.returned = frame.returned.either(path)


def _is_plain_angle(kind: Type, value: Any) -> bool:
    """Whether it need not be rounded or wrapped round. An open one is left as its `input` is."""
    is_within = isinstance(value, float | int) and 0 <= value < math.tau
    return kind == ("angle", None) and (is_within or isinstance(value, OpenAngle))


def item_names(name: str, size: int | None) -> list[str]:
    return [str(name)] if size is None else [f"{name}[{index}]" for index in range(size)]


def unequal_sizes() -> QuditError:
    return QuditError("these registers differ in size", ["Use registers of one size, or name single items: `q[0]`."])
