"""A file's statements, one after another, as a program."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import QuditError, Source, Span, counted, note
from qudit_dsl.files import is_there, read_source
from qudit_dsl.formats.foreign import ClosingMeasurements, foreign_program, without_comments
from qudit_dsl.formats.openqasm import library
from qudit_dsl.formats.openqasm.definitions import Definitions, require_distinct, size_of
from qudit_dsl.formats.openqasm.parsing import Head, Operand, Statements, other_version, pieces, whole_number
from qudit_dsl.language.syntax.mistakes import nearest
from qudit_dsl.language.syntax.parsing import PASTED


@collector_paused()
def read_openqasm(source: Source, code: str, folder: Path) -> Program:
    """`code` is the text without its comments. `folder` holds the files that it includes."""
    reader = _Reader(folder)
    reader.read(source, code)
    try:
        return reader.program()
    except QuditError as error:
        raise error.at(Span.of_line(source, 1)) from None


class _Applied(NamedTuple):
    """What a call comes to."""

    gates: list[Gate]
    size: int


class _Reader:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._statements, self._definitions, self._closing = Statements(), Definitions(), ClosingMeasurements()
        self._qubits: list[str] = []
        self._registers: dict[str, dict[str, range]] = {"qreg": {}, "creg": {}}
        self._gates: list[Gate] = []
        self._places: list[tuple[int, Source, int, int]] = []
        """For each call: how many gates it gave, and where it stands."""
        self._calls: dict[str, _Applied] = {}
        self._size = 0
        self._busy: set[int] = set()
        """The qubits that have been measured, or touched by a gate."""
        self._zeroed: set[int] = set()
        self._including: list[str] = []
        self._has_begun = False
        # Each takes the statement's place, and then its parts as the grammar lists them.
        self._actions: dict[str, Callable[..., None]] = {
            "version": self._version,
            "include": self._include,
            "qreg": lambda _, *parts: self._declare("qreg", *parts),
            "creg": lambda _, *parts: self._declare("creg", *parts),
            "gate": self._definitions.define,
            "opaque": self._definitions.declare_opaque,
            "conditional": self._conditional,
            "measure": self._measure,
            "assigned_measure": lambda span, bits, qubits: self._measure(span, qubits, bits),
            "reset": self._reset,
            "barrier": self._barrier,
        }

    def read(self, source: Source, code: str) -> None:
        for start, text in pieces(code if code.isascii() else code.translate(PASTED)):
            try:
                applied = self._calls.get(text) or self._statement(text, Span(source, start, start + len(text)))
                if applied:
                    self._charge(applied.size)
                    self._gates += self._closing.before(applied.gates)
                    self._places.append((len(applied.gates), source, start, start + len(text)))
            except QuditError as error:
                raise error.at(Span(source, start, start + len(text))) from None

    def program(self) -> Program:
        if self._zeroed:
            qubits = counted(len(self._zeroed), "qubit")
            note(f"a reset before any gate is read as the promise to start at 0, on {qubits}")
        wires = [Wire(name, 2, promise=(0,) if at in self._zeroed else None) for at, name in enumerate(self._qubits)]
        places = self._places

        def spans() -> Iterator[Span]:
            for count, source, start, end in places:
                yield from repeat(Span(source, start, end), count)

        return foreign_program(wires, self._gates, self._closing, spans=spans)

    def _statement(self, text: str, span: Span) -> _Applied | None:
        statement = self._statements.parsed(text, span.source, span.start)
        kind, parts = statement.data, statement.children
        if kind == "empty":
            return None
        if not self._has_begun and kind != "version":  # With no header, nothing says that the file is strict.
            self._definitions.include(library.QELIB1)
        if kind == "call":
            self._calls[text] = self._call(*parts)  # type: ignore[arg-type]
        else:
            self._actions[kind](span, *parts)
        if kind in ("gate", "opaque"):
            self._calls.clear()  # The name may have had another meaning.
        self._has_begun = True
        return self._calls.get(text)

    def _charge(self, size: int) -> None:
        self._size += size
        limits.OPENQASM_SIZE.enforce(self._size)

    def _version(self, _: Span, number: str) -> None:
        if 3 <= float(number) < 4:
            raise other_version()
        if float(number) != 2:
            raise QuditError("only version 2.0 of OpenQASM is read", ["Write `OPENQASM 2.0;`."])
        if self._has_begun and not self._including:
            raise QuditError("the version must be the first statement", ["Keep one `OPENQASM 2.0;`, at the top."])

    def _include(self, _: Span, quoted: str) -> None:
        name = quoted[1:-1]
        if name == "qelib1.inc":
            self._definitions.include(library.QELIB1)
            return
        if name == "stdgates.inc":
            raise other_version()
        path = self._folder / name
        if not is_there(path):
            mend = "Put it beside the circuit's file, or paste its gates into that."
            raise QuditError(f"there is no file {name[:80]} to include, and only qelib1.inc is built in", [mend])
        if os.path.realpath(path) in self._including:
            raise QuditError(f"{name[:80]} includes itself", ["Remove this line."])
        source = read_source(path)
        self._including.append(os.path.realpath(path))
        limits.NESTING.enforce(len(self._including))
        self._charge(source.text.count(";"))
        self._has_begun = True
        self.read(source, without_comments(source))
        self._including.pop()

    def _declare(self, kind: str, name: str, length: str) -> None:
        if any(name in registers for registers in self._registers.values()):
            raise QuditError(f"`{name[:40]}` is already declared", ["Give each register a name of its own."])
        self._charge(size := whole_number(length))
        first = len(self._qubits) if kind == "qreg" else 0
        self._registers[kind][str(name)] = range(first, first + size)
        self._qubits += [f"{name}[{index}]" for index in range(size)] if kind == "qreg" else ()

    def _items(self, operand: Operand, kind: str = "qreg") -> range:
        """The wires of an operand, or the indices of its bits."""
        name, place = operand
        register = self._registers[kind].get(name)
        if register is None:
            mend = nearest(name, self._registers[kind]) or f"Declare it above, as in `{kind} {name[:40]}[2];`."
            raise QuditError(f"there is no `{kind}` called `{name[:40]}`", [mend])
        if place is None:
            return register
        if place >= len(register):
            size = counted(len(register), "qubit" if kind == "qreg" else "bit")
            raise QuditError(f"`{name[:40]}[{place}]` is out of bounds: the register has {size}", ["Count from 0."])
        return register[place : place + 1]

    def _call(self, head: Head, operands: Sequence[Operand]) -> _Applied:
        gate = self._definitions.called(head, len(operands))
        columns = [self._items(operand) for operand in operands]
        lengths = set(map(len, columns)) - {1}
        if len(lengths) > 1:
            raise _unequal_sizes()
        times = lengths.pop() if lengths else 1
        limits.OPENQASM_SIZE.enforce(self._size + times * size_of(gate))
        angles = tuple([angle.value({}) for angle in head.angles])
        gates: list[Gate] = []
        for turn in range(times):
            wires = [column[turn % len(column)] for column in columns]
            require_distinct(wires, "qubit")
            if shapes := self._definitions.gates(gate, angles):
                gates += [shape.moved(wires) for shape in shapes]
                self._busy.update(wires)
        return _Applied(gates, times * size_of(gate))

    def _measure(self, _: Span, qubits: Operand, bits: Operand) -> None:
        wires, indices = self._items(qubits), self._items(bits, "creg")
        if len(wires) != len(indices):
            raise _unequal_sizes()
        self._charge(len(wires))
        self._busy.update(wires)
        for wire, index in zip(wires, indices):
            self._closing.add(f"{bits.name}[{index}]", [wire])

    def _reset(self, _: Span, qubits: Operand) -> None:
        wires = self._items(qubits)
        self._charge(len(wires))
        for wire in filter(self._busy.__contains__, wires):
            raise QuditError(
                f"a circuit here cannot hold a reset of a qubit that is in use: `{self._qubits[wire]}`",
                ["Only a reset before a qubit's first gate is read. Take a new qubit, or split the circuit here."],
            )
        self._zeroed.update(wires)

    def _barrier(self, _: Span, operands: Sequence[Operand] = ()) -> None:
        for operand in operands:
            self._items(operand)

    def _conditional(self, *_: Any) -> None:
        mend = "Control it on the qubit instead."
        raise QuditError("a circuit here cannot hold a classically controlled operation", [mend])


def _unequal_sizes() -> QuditError:
    return QuditError("these registers differ in size", ["Use registers of one size, or name single items: `q[0]`."])
