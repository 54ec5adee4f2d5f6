"""Reading DITQASM. A line that MQT's own reader would drop in silence is refused."""

from __future__ import annotations

import math
import re
from functools import cache
from pathlib import Path

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.measuring import Measurement
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Dims, Wire
from qudit_dsl.errors import QuditError, Source, Span, counted, note
from qudit_dsl.files import is_there
from qudit_dsl.formats.foreign import foreign_program
from qudit_dsl.formats.matrix_gates import gates_of_matrix
from qudit_dsl.formats.mqt.named_gates import ONE_WIRE, TWO_WIRES, UNFIXED, named_gates
from qudit_dsl.formats.wire_notes import is_wire_note, noted_wire
from qudit_dsl.language.data.matrix_input import unitary_action
from qudit_dsl.language.programs import read_value
from qudit_dsl.language.syntax.mistakes import nearest, pointing_at
from qudit_dsl.language.values.arithmetic import as_complex
from qudit_dsl.language.values.dimensions import dims_of, valid_dimension

_INDEX = r"\[\s*[0-9]{1,9}\s*\]"
_WIRE = rf"\w++\s*{_INDEX}"
_NUMBERS = r"\[\s*([0-9]{1,9}(?:\s*,\s*[0-9]{1,9})*+)\s*\]"
_SKIPPED = re.compile(r'DITQASM\s+2\.0\s*;|include\s*"qelib1\.inc"\s*;|barrier\b[^;]*;?')
_QREG = re.compile(rf"qreg\s+(\w+)\s*\[\s*([0-9]{{1,9}})\s*\]\s*(?:{_NUMBERS}\s*)?;")
_CREG = re.compile(r"creg\s+(\w+)\s*\[\s*([0-9]{1,9})\s*\]\s*;")
_MEASURE = re.compile(rf"measure\s+(\w+)\s*({_INDEX})?\s*(?:->\s*(\w+)\s*({_INDEX})?\s*)?;")
_GATE = re.compile(
    rf"(\w++)\s*+(?:\((.*)\))?\s*+({_WIRE}(?:\s*,\s*{_WIRE})*+)\s*+(?:ctl((?:[\s,]*+{_WIRE})++)\s*{_NUMBERS}\s*)?;"
)
_PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_ARITHMETIC = re.compile(r"(?:pi|[-+*/().0-9eE\s])++")
_MATRICES = {"cuone": 1, "cutwo": 2, "cumulti": 0}
_WIDTHS = dict.fromkeys(ONE_WIRE, 1) | dict.fromkeys(TWO_WIRES, 2) | _MATRICES
_FROM_OBJECT = "Pass the circuit itself to `from_mqt`."


def read_ditqasm(source: Source, code: str, folder: Path) -> Program:
    """`code` is the text without its comments."""
    reader = _Reader(folder)
    for number, line in enumerate(code.split("\n"), 1):
        try:
            reader.read(line.strip())
        except QuditError as error:
            raise error.at(Span.of_line(source, number)) from None
    with pointing_at(Span.of_line(source, 1)):
        if not reader.dims:
            raise QuditError("this file declares no qudits", ["DITQASM has a line such as `qreg q [2][3,3];`."])
        noted = _noted_wires(source, reader.dims)
        wires = [wire for wire, _ in noted] or list(map(Wire, reader.places, reader.dims))
        return foreign_program(wires, reader.gates, notes=[note for _, note in noted], bits=reader.bits)


def _noted_wires(source: Source, dims: list[int]) -> list[tuple[Wire, str]]:
    """From the comments that our own files have, one for each wire."""
    comments = [found for found in re.finditer(r"(?m)^[ \t]*//(.*)", source.text) if is_wire_note(found[1].strip())]
    if comments and len(comments) != len(dims):
        sizes = f"{counted(len(comments), 'comment')} for {counted(len(dims), 'qudit')}"
        note(f"{source.name} has {sizes} with names and kinds, so all are read as data wires, named as in `qreg`")
        return []
    wires = []
    for found, dim in zip(comments, dims):
        with pointing_at(Span(source, *found.span())):
            wires.append((noted_wire(text := " ".join(found[1].split()), dim), text))
    return wires


class _Reader:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.dims: list[int] = []
        self.places: dict[str, int] = {}
        self.gates: list[Gate] = []
        self.bits: list[str] = []
        self._measured: set[int] = set()
        self._registers: dict[str, range] = {}
        self._stray: str | None = None
        """A register that was measured and never declared, as in MQT's own examples."""
        self._gates_of, self._shapes_of = cache(self._gate_line), cache(self._shapes)

    def read(self, line: str) -> None:
        if not line.startswith(("DITQASM", "include", "creg", "barrier", "qreg", "measure")):
            if line and self._stray:
                mend = f"Measure a declared qudit in place of `{self._stray}`, or measure last."
                raise QuditError("this gate follows a measurement of an unknown qudit", [mend])
            self.gates += (gates := self._gates_of(line) if line else [])
            if self._measured and any(not self._measured.isdisjoint(gate.touched) for gate in gates):
                mend = "MQT would run it before the measurement. Measure last, or write the circuit as .qdt."
                raise QuditError("DITQASM cannot hold a measurement that a gate follows", [mend])
            limits.PROGRAM_SIZE.enforce(len(self.gates))
        elif found := _QREG.fullmatch(line):
            self._declare(found[1], int(found[2]), found[3])
        elif found := _MEASURE.fullmatch(line):
            self._measure(*(_tight(part or "") for part in found.groups()))
        elif found := _CREG.fullmatch(line):
            limits.WIRES.enforce(len(self.bits) + int(found[2]))
            self.bits += [f"{found[1]}[{index}]" for index in range(int(found[2]))]
        elif not _SKIPPED.fullmatch(line):
            raise _unreadable(line)

    def _declare(self, name: str, size: int, listed: str | None) -> None:
        wires = range(len(self.dims), len(self.dims) + size)
        limits.WIRES.enforce(wires.stop)
        dims = [valid_dimension(int(dim)) for dim in listed.split(",")] if listed else [2] * size
        if len(dims) != size or name in self._registers:
            raise QuditError("a `qreg` needs a new name, and one dimension a qudit", ["Write `qreg q [2][3,3];`."])
        self._registers[name] = wires
        self.places |= {f"{name}[{index}]": wire for index, wire in enumerate(wires)}
        self.dims += dims

    def _measure(self, name: str, index: str, bits: str, bit: str) -> None:
        if name not in self._registers:
            if self._stray is None:
                note(f"the measurements of `{name[:40]}` are dropped, since it is never declared")
            self._stray = name[:40]
            return
        wires = self._wires(name + index) if index else self._registers[name]
        limits.WIRES.enforce(len(self._measured) + len(wires))
        limits.PROGRAM_SIZE.enforce(len(self.gates) + len(wires))
        for place, wire in enumerate(wires):
            own = f"[{int((bit or index)[1:-1]) if index else place}]"
            self.gates.append(Gate(Measurement(self.dims[wire], f"{bits or 'meas'}{own}"), (wire,)))
        self._measured.update(wires)

    def _wires(self, text: str) -> list[int]:
        names = [_tight(name) for name in re.findall(_WIRE, text)]
        for name in names:
            if name not in self.places:
                raise QuditError(f"there is no qudit `{name}`", ["Declare it above, with `qreg`."])
        return [self.places[name] for name in names]

    def _gate_line(self, line: str) -> list[Gate]:
        found = _GATE.fullmatch(line)
        if found is None or re.search(r"\]\s*;", found[2] or ""):
            raise _unreadable(line)
        name, wires = found[1], self._wires(found[3])
        if name in UNFIXED:
            raise QuditError(UNFIXED[name][0], UNFIXED[name][1:])
        if name not in _WIDTHS:
            mend = nearest(name, _WIDTHS) or f"Its gates are: {', '.join(_WIDTHS)}."
            raise QuditError(f"DITQASM has no gate `{name[:40]}`", [mend])
        if len(set(wires)) < len(wires):
            raise QuditError(f"a qudit stands twice among these {counted(len(wires), 'operand')}", ["Name each once."])
        if _WIDTHS[name] not in (0, len(wires)):
            needed = counted(_WIDTHS[name], "qudit")
            raise QuditError(f"`{name}` acts on {needed}, not on {len(wires)}", ["Controls go after `ctl`."])
        controls = self._controls(found[4], found[5], wires) if found[4] else []
        if name in _MATRICES:
            wires.sort()  # MQT applies a matrix in the order of the wires, whatever the line says.
        shapes = self._shapes_of(name, (found[2] or "").strip(), dims_of(wires, self.dims))
        return [gate for shape in shapes for gate in controlled(shape.moved(wires), controls)]

    def _controls(self, names: str, listed: str, targets: list[int]) -> list[Control]:
        wires, levels = self._wires(names), [int(level) for level in listed.split(",")]
        if not set(wires).isdisjoint(targets):
            raise QuditError(
                "the control wires are lost: MQT's writer puts the target's name in their place",
                [f"Write the right wires after `ctl`. {_FROM_OBJECT}"],
            )
        if not len(set(wires)) == len(wires) == len(levels):
            raise QuditError("`ctl` needs different qudits, and one level for each", ["Write `ctl q[0] q[1] [2,0]`."])
        for wire, level in zip(wires, levels):
            if level >= (dim := self.dims[wire]):
                raise QuditError(f"a control of {dim} levels has no level {level}", [f"Use 0 to {dim - 1}."])
        return [(wire, (level,)) for wire, level in zip(wires, levels)]

    def _shapes(self, name: str, parameters: str, dims: Dims) -> list[Gate]:
        if parameters == "custom_data":
            mend = f"Save the circuit with `save_to_file`, which writes it beside the file. {_FROM_OBJECT}"
            raise QuditError("the matrix is lost: MQT's `to_qasm` does not write it", [mend])
        if name not in _MATRICES:
            listed = parameters.removeprefix("[").removesuffix("]")
            return named_gates(name, [_number(text.strip()) for text in listed.split(",")] if listed else [], dims)
        if not parameters.endswith(".npy"):
            raise QuditError(f"`{name}` needs its matrix in a .npy file", [f"Write `{name} (u.npy)`."])
        if re.search(r"CU[otm][^/\\]*_dag_[A-Za-z]{4}\.npy$", parameters[-300:]):
            raise QuditError("the dagger is lost: MQT's writer saves the matrix without it", [_FROM_OBJECT])
        # The file may come from Windows, or have been moved together with its side files.
        forward = parameters.replace("\\", "/")
        names = (parameters, forward, forward.rpartition("/")[2])
        found = next((each for each in names if is_there(self.folder / each)), parameters)
        return gates_of_matrix(unitary_action(found, dims, self.folder).matrix, dims)


def _tight(text: str) -> str:
    return "".join(text.split())


def _number(text: str) -> float:
    value = complex(math.nan)
    if _PLAIN_NUMBER.fullmatch(text):
        value = float(text)
    elif _ARITHMETIC.fullmatch(text):
        try:
            value = as_complex(read_value(text, "a parameter"))
        except QuditError as error:
            raise QuditError(f"`{text[:40]}` cannot be worked out: {error.message}", error.notes) from None
    if value.imag or not math.isfinite(value.real):
        raise QuditError(f"`{text[:40]}` is not a real number", ["Use numbers, `pi` and arithmetic, as in `-pi/2`."])
    return value.real


def _unreadable(line: str) -> QuditError:
    word = re.split(r"[\s(;]", line)[0][:40]
    if re.search(r";\s*\w", line):
        mend = "Write one a line: MQT would drop the second without a word."
    else:
        example = {
            "qreg": "qreg q [2][3,3];",
            "creg": "creg meas[2];",
            "measure": "measure q[0] -> meas[0];",
            "include": 'include "qelib1.inc";',
            "DITQASM": "DITQASM 2.0;",
        }.get(word, "rxy (0, 1, pi, 0) q[0] ctl q[1] [2];")
        mend = f"Write it as in `{example}`"
    return QuditError(f"this `{word}` line of DITQASM cannot be read", [mend])
