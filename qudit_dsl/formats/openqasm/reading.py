"""A file's statements, one after another, as a program."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from lark import Tree

from qudit_dsl import limits
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import Measurement, Reset
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import QuditError, Source, Span, counted, note
from qudit_dsl.files import is_there, read_source
from qudit_dsl.formats.foreign import foreign_program, without_comments
from qudit_dsl.formats.names import parameter_name
from qudit_dsl.formats.openqasm import library
from qudit_dsl.formats.openqasm.classical import TYPED, Bits, Type, truth
from qudit_dsl.formats.openqasm.definitions import Definitions, require_distinct, size_of
from qudit_dsl.formats.openqasm.formulas import Formula
from qudit_dsl.formats.openqasm.parsing import Head, Operand, Statements, other_version, pieces, whole_number
from qudit_dsl.formats.openqasm.registers import Qubits, Registers, turns_of
from qudit_dsl.language.syntax.parsing import PASTED


@collector_paused()
def read_openqasm(source: Source, code: str, folder: Path, version: int) -> Program:
    """`code` is the text without its comments. `folder` holds the files that it includes."""
    reader = _Reader(folder, version)
    try:
        if version > 2:
            reader.declare_physical(code)
        reader.read(source, code)
        return reader.program()
    except QuditError as error:
        raise error.at(Span.of_line(source, 1)) from None


class _Applied(NamedTuple):
    """What a call comes to."""

    gates: list[Gate]
    size: int


class _Reader:
    def __init__(self, folder: Path, version: int) -> None:
        self._folder, self._version = folder, version
        self._statements, self._definitions, self._names = Statements(version), Definitions(version), Registers(version)
        self._qubits: list[str] = []
        self._bits: list[str] = []
        self._parameters: list[str] = []
        self._words: set[str] = set()
        self._gates: list[Gate] = []
        self._places: list[tuple[int, Source, int, int]] = []
        """For each statement: how many gates it gave, and where it stands."""
        self._calls: dict[str, _Applied] = {}
        self._size = 0
        self._busy: set[int] = set()
        """The qubits that have been measured, or touched by a gate."""
        self._zeroed: set[int] = set()
        self._including: list[str] = []
        self._has_begun = False
        self._tests = 0
        """How many tests on measured bits stand around the statement."""
        # Each takes the statement's place, and then its parts as the grammar lists them.
        self._actions: dict[str, Callable[..., None]] = {
            "version": self._header,
            "include": self._include,
            "qreg": lambda _, name, size: self._declare_qubits(name, self._size_in(size)),
            "creg": lambda _, name, size: self._declare_bits(name, self._size_in(size)),
            "qubits": lambda _, size, name: self._declare_qubits(name, size and self._size_in(size)),
            "declaration": self._declaration,
            "alias": self._alias,
            "assignment": self._assignment,
            "gate": lambda span, *parts: self._definitions.define(span, self._names.constants(), *parts),
            "opaque": self._definitions.declare_opaque,
            "call": lambda *parts: self._add(self._call(*parts)),
            "conditional": self._conditional,
            "loop": self._loop,
            "block": self._block,
            "measure": self._measure,
            "assigned_measure": lambda span, bits, *rest: self._measure(span, rest[-1], bits),
            "reset": self._reset,
            "barrier": self._barrier,
            "empty": lambda _: None,
        }

    def read(self, source: Source, code: str) -> None:
        for start, text in pieces(code if code.isascii() else code.translate(PASTED), self._version):
            before, end = len(self._gates), start + len(text)
            try:
                if applied := self._calls.get(text):
                    self._add(applied)
                elif not self._statement(text, Span(source, start, end)):
                    continue
            except QuditError as error:
                raise error.at(Span(source, start, end)) from None
            self._places.append((len(self._gates) - before, source, start, end))

    def program(self) -> Program:
        if self._zeroed:
            qubits = counted(len(self._zeroed), "qubit")
            note(f"a reset before any gate is read as the promise to start at 0, on {qubits}")
        wires = [Wire(name, 2, promise=(0,) if at in self._zeroed else None) for at, name in enumerate(self._qubits)]
        places = self._places

        def spans() -> Iterator[Span]:
            for count, source, start, end in places:
                yield from repeat(Span(source, start, end), count)

        return foreign_program(wires, self._gates, spans=spans, bits=self._bits, parameters=self._parameters)

    def _statement(self, text: str, span: Span) -> bool:
        """Whether the gates that it gave are its own."""
        statement = self._statements.parsed(text, span.source, span.start)
        kind, parts = statement.data, statement.children
        if kind == "empty":
            return False
        if not self._has_begun and kind != "version" and self._version == 2:
            self._definitions.include(library.QELIB1)  # With no header, nothing says that the file is strict.
        if kind == "call":
            self._add(self._calls.setdefault(text, self._call(span, *parts)))  # type: ignore[arg-type]
        else:
            self._actions[kind](span, *parts)
        if kind in ("gate", "opaque"):
            self._calls.clear()  # The name may have had another meaning.
        self._has_begun = True
        return kind != "include"

    def _run(self, span: Span, statement: Tree[Any]) -> None:
        """A statement inside another."""
        self._charge(1)
        try:
            self._actions[statement.data](span, *statement.children)
        except QuditError as error:
            name = statement.children[0].name if statement.data == "call" else None  # type: ignore[union-attr]
            raise error.at(name and Span(span.source, span.start + name.start_pos, span.start + name.end_pos)) from None

    def _add(self, applied: _Applied) -> None:
        self._charge(applied.size)
        self._gates += applied.gates

    def _charge(self, size: int) -> None:
        self._size += size
        limits.OPENQASM_SIZE.enforce(self._size)

    def _header(self, _: Span, number: str) -> None:
        if not re.fullmatch(r"0*2(\.0*)?" if self._version == 2 else r"3(\.[0-9]*)?", number):
            if self._version == 2 and number.startswith("3"):
                raise other_version()
            raise QuditError("only versions 2.0 and 3 of OpenQASM are read, one a file", ["Write `OPENQASM 3.0;`."])
        if self._has_begun and not self._including:
            raise QuditError("the version must be the first statement", ["Keep one `OPENQASM` line, at the top."])

    def _include(self, _: Span, quoted: str) -> None:
        name = quoted[1:-1]
        if name == "stdgates.inc" and self._version == 2:
            raise other_version()
        if name in ("qelib1.inc", "stdgates.inc"):
            self._definitions.include(library.QELIB1 if name == "qelib1.inc" else library.STDGATES)
            return
        path = self._folder / name
        if not is_there(path):
            mend = "Put it beside the circuit's file, or paste its gates into that."
            built_in = "only qelib1.inc and stdgates.inc are built in"
            raise QuditError(f"there is no file {name[:80]} to include, and {built_in}", [mend])
        if os.path.realpath(path) in self._including:
            raise QuditError(f"{name[:80]} includes itself", ["Remove this line."])
        source = read_source(path)
        self._including.append(os.path.realpath(path))
        limits.NESTING.enforce(len(self._including))
        self._charge(source.text.count(";"))
        self._has_begun = True
        self.read(source, without_comments(source))
        self._including.pop()

    def _size_in(self, size: str | Formula) -> int:
        number = whole_number(size) if isinstance(size, str) else size.whole(self._names.values)
        if number < 0:
            raise QuditError("a size cannot be negative", ["Write it as in `qubit[2] q;`."])
        return number

    def _items(self, name: str, size: int | None) -> list[str]:
        self._charge(size or 0)
        return [str(name)] if size is None else [f"{name}[{index}]" for index in range(size)]

    def _declare_qubits(self, name: str, size: int | None) -> None:
        items = self._items(name, size)
        self._names.declare(name, Qubits(range(len(self._qubits), len(self._qubits) + len(items))))
        self._qubits += items

    def _declare_bits(self, name: str, size: int | None) -> None:
        if len(self._names.values.maps) > 1:
            raise QuditError("bits inside a block are not read", ["Declare them at the top of the file."])
        self._names.declare(name, Bits(items := self._items(name, size)))
        self._bits += items

    def declare_physical(self, code: str) -> None:
        """A machine's own qubits `$0`, `$1`, … are `q[0]`, `q[1]`, …, up to the highest that is used."""
        if numbers := set(re.findall(r"\$([0-9]+)", code)):
            self._qubits = self._items("q", 1 + max(map(whole_number, numbers)))
            for number in numbers:
                self._names.declare(f"${number}", Qubits([whole_number(number)]))

    def _declaration(self, span: Span, role: str, written: Formula, name: str, *given: Any) -> None:
        kind: Type = written.value(self._names.values)
        is_measured = bool(given) and isinstance(given[-1], Tree)
        value = None if is_measured or not given else given[-1].value(self._names.values)
        if role == "input":
            if given or kind.sort not in ("float", "angle") or len(self._names.values.maps) > 1:
                mend = "Write `input float theta;` at the top of the file, or declare it `const`, with its value."
                raise QuditError("an `input` is read only as an angle with no value", [mend])
            words = self._words = self._words or set(re.findall(r"\w+", span.source.text))
            self._parameters.append(own := parameter_name(name, words))
            words.add(own)
            self._names.declare(name, OpenAngle.named(own))
            return
        if kind.sort == "bit" and role != "const" and not value:
            self._declare_bits(name, kind.width)
            if is_measured:
                self._measure(span, given[-1].children[0], Operand(name, None))
        elif isinstance(value, int | float | OpenAngle):
            self._names.declare(name, kind.cast(value), None if role == "const" else kind)
        else:
            mend = "Give it a number. Only a `bit` takes the result of a measurement."
            raise QuditError(f"`{name[:40]}` has no fixed value", [mend])

    def _alias(self, _: Span, name: str, *parts: Any) -> None:
        wires = [wire for part in parts if isinstance(part, Operand) for wire in self._names.qubits(part)]
        self._charge(len(wires))
        require_distinct(wires, "qubit")
        self._names.declare(name, Qubits(wires))

    def _assignment(self, _: Span, target: Operand, sign: str, formula: Formula) -> None:
        if self._tests or target.place is not None:
            mend = "Assign a whole variable, outside any test on measured bits."
            raise QuditError(f"this assignment to `{target.name[:40]}` is not read", [mend])
        if sign != "=":
            formula = Formula(target.name).passed_to(TYPED.operators[sign[0]], formula)
        self._names.assign(target.name, formula.value(self._names.values))
        self._calls.clear()

    def _call(self, span: Span, head: Head, operands: Sequence[Operand] = ()) -> _Applied:
        call = self._definitions.called(head, len(operands), self._names.values, span)
        columns = [self._names.qubits(operand) for operand in operands]
        lengths = set(map(len, columns)) - {1}
        if len(lengths) > 1:
            raise _unequal_sizes()
        times = lengths.pop() if lengths else 1
        limits.OPENQASM_SIZE.enforce(self._size + times * size_of(call.gate))
        shapes = self._definitions.gates(call) if times else []
        size = times * max(size_of(call.gate), len(shapes))
        limits.OPENQASM_SIZE.enforce(self._size + size)
        gates: list[Gate] = []
        for turn in range(times):
            wires = [column[turn % len(column)] for column in columns]
            require_distinct(wires, "qubit")
            if shapes:
                gates += [shape.moved(wires or [0]) for shape in shapes]
                self._busy.update(wires)
        return _Applied(gates, size)

    def _measure(self, _: Span, qubits: Operand, bits: Operand | None = None) -> None:
        if bits is None:
            raise QuditError("this measurement has no bit for its result", ["Write `c[0] = measure q[0];`."])
        wires, names = self._names.qubits(qubits), self._names.bits(bits)
        if len(wires) != len(names):
            raise _unequal_sizes()
        self._busy.update(wires)
        self._add(_Applied([Gate(Measurement(2, name), (wire,)) for wire, name in zip(wires, names)], len(wires)))

    def _reset(self, _: Span, qubits: Operand) -> None:
        wires = self._names.qubits(qubits)
        self._busy.update(wires if self._tests else ())
        self._zeroed.update(set(wires) - self._busy)
        self._add(_Applied([Gate(Reset(2), (wire,)) for wire in wires if wire in self._busy], len(wires)))

    def _barrier(self, _: Span, operands: Sequence[Operand] = ()) -> None:
        for operand in operands:
            self._names.qubits(operand)

    def _block(self, span: Span, *statements: Tree[Any]) -> None:
        with self._names.block():
            for statement in statements:
                self._run(span, statement)

    def _loop(self, span: Span, *parts: Any) -> None:
        name, values, body = turns_of(parts, self._names.values)
        for value in values:
            with self._names.block():
                self._names.declare(name, value)
                self._run(span, body)

    def _conditional(self, span: Span, test: Any, *parts: Any) -> None:
        if isinstance(test, Operand):
            number, *parts = parts  # type: ignore[assignment]
            whole_number(number)
            condition = Bits(self._names.bits(test)).equal_to(TYPED.number(number))
        else:
            condition = truth(test.value(self._names.values))
        is_open = any(condition.cases)
        for is_else, body in enumerate(parts):
            condition = condition.negated() if is_else else condition
            if condition.cases:
                before, self._tests = len(self._gates), self._tests + is_open
                self._run(span, body)
                self._tests -= is_open
                if is_open:
                    self._charge((len(self._gates) - before) * sum(1 + len(case) // 16 for case in condition.cases))
                    self._gates[before:] = condition.applied(self._gates[before:])


def _unequal_sizes() -> QuditError:
    return QuditError("these registers differ in size", ["Use registers of one size, or name single items: `q[0]`."])
