"""A file's statements, one after another, as a program."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit.angles import NoMatrixError, OpenAngle
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import Reset
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import QuditError, Source, Span, counted, note
from qudit_dsl.files import is_there, read_source
from qudit_dsl.formats.foreign import foreign_program, without_comments
from qudit_dsl.formats.names import parameter_name
from qudit_dsl.formats.openqasm import library
from qudit_dsl.formats.openqasm.definitions import Definitions, size_of
from qudit_dsl.formats.openqasm.flow import Flow, item_names, unequal_sizes
from qudit_dsl.formats.openqasm.parsing import (
    Head,
    Operand,
    Statements,
    other_version,
    pieces,
    whole_number,
    without_directives,
)
from qudit_dsl.formats.openqasm.postfix import Formula
from qudit_dsl.formats.openqasm.rounding import ErrorBudget
from qudit_dsl.formats.openqasm.values import TRUE, Time, Type, is_open
from qudit_dsl.formats.openqasm.variables import Qubits, require_distinct
from qudit_dsl.language.circuits.parameters import given_value
from qudit_dsl.language.syntax.parsing import PASTED
from qudit_dsl.language.values.arithmetic import as_real


@collector_paused()
def read_openqasm(source: Source, code: str, folder: Path, version: int, given: dict[str, Any]) -> Program:
    """`code` is the text without its comments. `folder` holds the files that it includes.

    The values of its inputs are taken out of `given`.
    """
    reader = _Reader(folder, version, given)
    try:
        reader.read(source, code, is_main=True)
        return reader.program()
    except NoMatrixError as error:  # No circuit comes of it, so none can be bound later.
        mends = [re.sub(r"circuit\.bind\(", "load(path, ", mend) for mend in error.notes]
        raise NoMatrixError(error.message, mends, error.span) from None
    except QuditError as error:
        raise error.at(Span.of_line(source, 1)) from None


class _Applied(NamedTuple):
    """What a call comes to."""

    gates: list[Gate]
    size: int


class _Reader:
    def __init__(self, folder: Path, version: int, given: dict[str, Any]) -> None:
        self._folder, self._version, self._given = folder, version, given
        self._statements, self._definitions, self._flow = Statements(version), Definitions(version), Flow(version)
        self._names, self._timeline, self._errors = self._flow.names, self._flow.timeline, ErrorBudget()
        self._qubits: list[str] = []
        self._parameters: list[str] = []
        self._words: set[str] = set()
        self._calls: dict[str, tuple[int, _Applied]] = {}
        """By their text, with the count of `Flow.changes` at which they hold."""
        self._zeroed: set[int] = set()
        self._including: list[str] = []
        self._has_begun = False
        self._flow.actions |= {
            "version": self._header,
            "include": self._include,
            "qreg": lambda _, name, size: self._declare_qubits(name, self._size_in(size)),
            "creg": lambda _, name, size: self._flow.declare(name, Type("bit", self._size_in(size))),
            "qubits": lambda _, size, name: self._declare_qubits(name, self._size_in(size)),
            "declaration": self._declaration,
            "gate": lambda span, *parts: self._definitions.define(span, self._names.constants(), *parts),
            "opaque": self._definitions.declare_opaque,
            "call": lambda *parts: self._add(self._call(*parts)),
            "reset": self._reset,
            "barrier": self._barrier,
            "delay": self._delay,
        }

    def read(self, source: Source, code: str, is_main: bool = False) -> None:
        code = code if code.isascii() else code.translate(PASTED)
        if self._version > 2:
            code = without_directives(source, code)
            self._declare_physical(code if is_main else "")
        for start, text in pieces(code, self._version):
            self._timeline.place = source, start, start + len(text)
            try:
                if (known := self._calls.get(text)) and known[0] == self._flow.changes:
                    self._add(known[1])
                else:
                    self._statement(text, Span(*self._timeline.place))
            except QuditError as error:
                raise error.at(Span(source, start, start + len(text))) from None

    def program(self) -> Program:
        if self._zeroed:
            qubits = counted(len(self._zeroed), "qubit")
            note(f"a reset before any gate is read as the promise to start at 0, on {qubits}")
        wires = [Wire(name, 2, promise=(0,) if at in self._zeroed else None) for at, name in enumerate(self._qubits)]
        if self._flow.write_outcomes(len(wires)):
            wires.append(Wire(name := self._free_name("scratch"), 2, Kind.CLEAN))
            note(f"some bits end with a value that was assigned, which is measured from the clean wire `{name}`")
        gates: list[Gate] = []
        places, spare = [], self._free_name("spare")
        for own, place in self._timeline.written(spare, self._errors.rounded(self._timeline.uses())):
            gates += own
            places.append((len(own), place))
        if self._timeline.spares:
            note(f"the outcomes `{spare}` hold the results of measurements that no bit of the file keeps")
        bits = [cell.outcome for register in self._flow.registers for cell in register.items if cell.outcome]

        def spans() -> Iterator[Span]:
            for count, place in places:
                yield from repeat(Span(*place), count)

        return foreign_program(
            wires, gates, spans=spans, bits=bits + self._timeline.spares, parameters=self._parameters
        )

    def _free_name(self, name: str) -> str:
        while name in self._names.values or name in self._parameters:
            name += "_"
        return name

    def _statement(self, text: str, span: Span) -> None:
        statement = self._statements.parsed(text, span.source, span.start)
        kind, parts = statement.data, statement.children
        if kind == "empty":
            return
        if not self._has_begun and kind != "version" and self._version == 2:
            self._definitions.include(library.QELIB1)  # With no header, nothing says that the file is strict.
        if kind == "call":
            self._calls[text] = self._flow.changes, (applied := self._call(span, *parts))  # type: ignore[arg-type]
            self._add(applied)
        else:
            self._flow.actions[kind](span, *parts)
        self._flow.changes += kind in ("gate", "opaque")  # The name may have had another meaning.
        self._has_begun = True

    def _add(self, applied: _Applied) -> None:
        self._timeline.charge(applied.size)
        self._timeline.add(applied.gates)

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
        self._timeline.charge(source.text.count(";"))
        self._has_begun = True
        self.read(source, without_comments(source))
        self._including.pop()

    def _size_in(self, size: str | Formula | None) -> int | None:
        if size is None:
            return None
        number = whole_number(size) if isinstance(size, str) else size.whole(self._names.values)
        if number < 0:
            raise QuditError("a size cannot be negative", ["Write it as in `qubit[2] q;`."])
        return number

    def _new_qubits(self, name: str, size: int | None) -> range:
        self._timeline.charge(size or 0)
        first = len(self._qubits)
        self._qubits += item_names(name, size)
        return range(first, len(self._qubits))

    def _declare_qubits(self, name: str, size: int | None) -> None:
        self._names.declare(name, Qubits(self._new_qubits(name, size)))

    def _declare_physical(self, code: str) -> None:
        """A machine's own qubits `$0`, `$1`, … are `q[0]`, `q[1]`, …, up to the highest that is used."""
        if numbers := set(re.findall(r"\$([0-9]+)", code)):
            self._new_qubits("q", 1 + max(map(whole_number, numbers)))
            for number in numbers:
                self._names.declare(f"${number}", Qubits([whole_number(number)]))

    def _declaration(self, span: Span, role: str, written: Formula, name: str, *given: Any) -> None:
        kind: Type = written.value(self._names.values)
        if kind.sort in ("duration", "stretch"):
            self._require_time(given[-1] if given else Formula(0))
            self._names.declare(name, Time())
        elif role == "input":
            if given or not self._names.is_global:
                raise QuditError("an `input` stands at the top of the file, with no value", ["Write `input float t;`."])
            self._names.declare(name, self._input(span, kind, name))
        elif role != "const":
            self._flow.declare(name, kind, self._flow.value(span, given[-1], kind) if given else None)
        elif given and not is_open(value := self._flow.value(span, given[-1], kind)):
            self._names.declare(name, kind.cast(value))
        else:
            raise QuditError(f"`{name[:40]}` has no fixed value", ["Give it a number, or drop `const`."])

    def _input(self, span: Span, kind: Type, name: str) -> Any:
        words = self._words = self._words or set(re.findall(r"\w+", span.source.text))
        words.add(own := parameter_name(name, words))
        if (key := own if own in self._given else name) in self._given:
            value = given_value(key, None, self._given.pop(key))
            if not kind.is_real and (not isinstance(value, int) or kind.cast(value) != value):
                raise QuditError(f"the input `{name[:40]}` cannot hold this value", ["Set a whole number that fits."])
            return as_real(value) if kind.is_real else kind.cast(value)
        if not kind.is_real:
            mend = f"Give it a value with `--set {own}=1`, or in Python with `load(path, {own}=1)`."
            raise QuditError("an `input` stays open only as an angle", [mend])
        self._parameters.append(own)
        return OpenAngle.named(own)

    def _call(self, span: Span, head: Head, operands: Sequence[Operand] = ()) -> _Applied:
        names = self._names.values
        if callable(names.get(head.name)):
            if operands or head.modifiers:
                mend = f"Write `{head.name[:40]}(q[0]);`, or define it as a `gate`."
                raise QuditError("a subroutine takes its qubits in its brackets, and no modifier", [mend])
            names[head.name](names, head.angles)
            return _Applied([], 0)
        call = self._definitions.called(head, len(operands), names, span)
        columns = [self._names.qubits(operand, span) for operand in operands]
        lengths = set(map(len, columns)) - {1}
        if len(lengths) > 1:
            raise unequal_sizes()
        times = lengths.pop() if lengths else 1
        self._timeline.require_room(times * size_of(call.gate))
        angles = call.angles(names)
        shapes, error = self._definitions.gates(call, angles, may_err=True) if times else ([], 0)
        if error:
            self._flow.changes += 1  # Each use must pay for its error.
            if not self._errors.spend(times * error):
                shapes = self._definitions.gates(call, angles, may_err=False).gates
        self._timeline.require_room(size := times * max(size_of(call.gate), len(shapes)))
        gates: list[Gate] = []
        for turn in range(times):
            wires = [column[turn % len(column)] for column in columns]
            require_distinct(wires, "qubit")
            if shapes:
                gates += [shape.moved(wires or [0]) for shape in shapes]
                self._flow.busy.update(wires)
        return _Applied(gates, size)

    def _reset(self, span: Span, qubits: Operand) -> None:
        wires, busy = self._names.qubits(qubits, span), self._flow.busy
        busy.update(() if self._timeline.path is TRUE else wires)
        self._zeroed.update(set(wires) - busy)
        self._add(_Applied([Gate(Reset(2), (wire,)) for wire in wires if wire in busy], len(wires)))

    def _barrier(self, span: Span, operands: Sequence[Operand] = ()) -> None:
        for operand in operands:
            self._names.qubits(operand, span)

    def _delay(self, span: Span, time: Formula, operands: Sequence[Operand] = ()) -> None:
        self._require_time(time)
        self._barrier(span, operands)

    def _require_time(self, time: Any) -> None:
        if not isinstance(time, Formula) or time.calls:
            raise QuditError("a time is not worked out, so it cannot measure or call a `def`", ["Write it as `10ns`."])
        time.require_names(self._names.values)
