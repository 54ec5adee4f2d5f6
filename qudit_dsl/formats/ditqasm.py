"""DITQASM, for MQT Qudits.

Its reader loses the parameters of its own gates, and gets some controls wrong. So every gate is written as its
whole matrix in a side file, on wires in rising order.
"""

from __future__ import annotations

import hashlib
import io
import os
import re
from collections.abc import Iterable
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError, Source, Span, counted
from qudit_dsl.files import is_there, read_bytes
from qudit_dsl.formats.matrices import action_matrix, gates_of_matrix, ranked, whole_matrix
from qudit_dsl.formats.stream import converted, require_one_dimension, require_wires
from qudit_dsl.formats.wire_notes import is_wire_note, noted_registers, wire_note
from qudit_dsl.language.matrices import unitary_action
from qudit_dsl.language.programs import valid_dimension

_HEADER = re.compile(r"DITQASM\s+2\.0\s*;")
_QREG = re.compile(r"qreg\s+(\w+)\s*\[\s*([0-9]{1,7})\s*\]\s*\[([0-9]{1,9}(?:,\s*[0-9]{1,9})*)\]\s*;")
_CREG = re.compile(r"creg\s+\w+\s*\[\s*[0-9]+\s*\]\s*;")
_GATE = re.compile(r"cu(?:one|two|multi)\s*\(([^)]*\.npy)\)\s*(\w+\[[0-9]+\](?:\s*,\s*\w+\[[0-9]+\])*)\s*;")


def ditqasm_files(program: Program, path: Path) -> dict[Path, Iterable[str | bytes]]:
    """The side files come first, so that the main one never names a file that is not yet there."""
    require_wires(program, "DITQASM")
    folder, stem = Path(os.path.realpath(path.parent)), re.sub(r"[^A-Za-z0-9_-]", "_", path.stem)[:100]
    # MQT looks for a relative path in the working folder, so only a full one is read from anywhere.
    # But its reader ends a path at the first bracket, and reads the file in the locale's encoding.
    is_nameable = re.fullmatch(r"[ -(*-~]*", str(folder)) is not None
    files: dict[Path, Iterable[str | bytes]] = {}

    @cache
    def head(shape: Gate) -> str:
        stream = io.BytesIO()
        np.save(stream, np.ascontiguousarray(whole_matrix(shape, "DITQASM")))
        data = stream.getvalue()
        side = folder / f"{stem}.{hashlib.sha256(data).hexdigest()[:16]}.npy"
        if not is_there(side):
            files[side] = [data]
        elif read_bytes(side) != data:
            raise QuditError(f"{side} is in the way, and holds something else", ["Move it, or choose another name."])
        gate_name = {1: "cuone", 2: "cutwo"}.get(shape.width, "cumulti")
        return f"{gate_name} ({side if is_nameable else side.name})"

    def line(gate: Gate) -> str:
        shape, wires = ranked(gate)
        return f"{head(shape)} {', '.join(f'q[{wire}]' for wire in wires)};\n"

    lines = list(converted(program, line))
    header = [
        "DITQASM 2.0;\n",
        "" if is_nameable else "// Load this file with its own folder as the working folder.\n",
        *(f"// {wire_note(wire)}\n" for wire in program.wires),
        f"qreg q [{len(program.wires)}][{','.join([str(program.dim)] * len(program.wires))}];\n",
    ]
    return files | {path: chain(header, lines)}


def read_ditqasm(source: Source, folder: Path) -> Program:
    reader = _Reader(folder)
    gates: list[Gate] = []
    read_line = cache(reader.gates)
    for number, written in enumerate(source.text.split("\n"), 1):
        line = written.strip()
        try:
            if line.startswith("cu") and reader.has_header:
                gates += read_line(line)
            elif line:
                reader.declare(line)
        except QuditError as error:
            raise error.at(Span.of_line(source, number)) from None
    if not reader.places:
        raise QuditError(f"{source.name} declares no qudits", ["DITQASM has a line such as `qreg q [2][3,3];`."])
    notes = reader.notes if len(reader.notes) == len(reader.places) else [None] * len(reader.places)
    return Program(reader.dim, noted_registers(notes, reader.dim), gates)


class _Reader:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.has_header = False
        self.dim = 0
        self.places: dict[str, int] = {}
        self.notes: list[str | None] = []
        self._shapes: dict[tuple[str, int], list[Gate]] = {}

    def declare(self, line: str) -> None:
        if line.startswith("//"):
            self.notes += filter(is_wire_note, [line[2:].strip()])
        elif not self.has_header:
            if not _HEADER.fullmatch(line):
                raise QuditError("this is not DITQASM", ["It starts with `DITQASM 2.0;`. OpenQASM has no qudits."])
            self.has_header = True
        elif found := _QREG.fullmatch(line):
            name, dims = found[1], [int(dim) for dim in found[3].split(",")]
            if len(dims) != int(found[2]) or f"{name}[0]" in self.places:
                raise QuditError("a `qreg` needs a new name, and one dimension a qudit", ["Write `qreg q [2][3,3];`."])
            self.dim = valid_dimension(require_one_dimension({*dims, self.dim or dims[0]}))
            self.places |= {f"{name}[{index}]": len(self.places) + index for index in range(len(dims))}
        elif not _CREG.fullmatch(line):
            raise _refusal(line)

    def gates(self, line: str) -> list[Gate]:
        found = _GATE.fullmatch(line)
        if found is None:
            raise _refusal(line)
        names = [name.strip() for name in found[2].split(",")]
        for name in names:
            if name not in self.places:
                raise QuditError(f"there is no qudit `{name}`", ["Declare it above, with `qreg`."])
        wires = sorted({self.places[name] for name in names})
        if len(wires) < len(names):
            raise QuditError(f"a qudit stands twice among these {counted(len(names), 'operand')}", ["Name each once."])
        key = (found[1], len(wires))
        if key not in self._shapes:
            # The file may have been moved, together with its side files.
            beside = os.path.basename(found[1])
            is_moved = not is_there(self.folder / found[1]) and is_there(self.folder / beside)
            action = unitary_action(beside if is_moved else found[1], (self.dim,) * len(wires), self.folder)
            self._shapes[key] = gates_of_matrix(action_matrix(action), self.dim, len(wires))
        return [gate.moved(wires) for gate in self._shapes[key]]


def _refusal(line: str) -> QuditError:
    word = re.split(r"[\s(;]", line)[0][:40]
    if word == "measure":
        return QuditError("a circuit here cannot hold a measurement", ["Remove the `measure` lines."])
    if word == "qreg":
        return QuditError("this `qreg` cannot be read", ["Give its size and dimensions: `qreg q [2][3,3];`."])
    what = "`ctl`" if re.search(r"\]\s*ctl\b", line) else f"this `{word}` line"
    mend = "Only `cuone`, `cutwo` and `cumulti` are read, one a line, each with its whole matrix in a .npy file."
    return QuditError(f"{what} of DITQASM cannot be read", [mend])
