"""Writing DITQASM, for MQT Qudits.

Its reader loses the parameters of its own gates, and gets some controls wrong. So every gate is written as its
whole matrix in a side file, on wires in rising order.
"""

from __future__ import annotations

import hashlib
import io
import os
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import placed
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Dims, Register
from qudit_dsl.errors import QuditError
from qudit_dsl.files import is_there, read_bytes
from qudit_dsl.formats.matrix_gates import ranked, require_matrix
from qudit_dsl.formats.names import register_and_index, spelled
from qudit_dsl.formats.site_order import on_sites
from qudit_dsl.formats.stream import apart_from_closing, converted, require_wires


def ditqasm_files(program: Program, path: Path) -> dict[Path, Iterable[str | bytes]]:
    """The side files come first, so that the main one never names a file that is not yet there."""
    require_wires(program, "DITQASM")
    program, notes = on_sites(program, with_idle=True)
    program, closing = apart_from_closing(program, "DITQASM")
    folder, stem = Path(os.path.realpath(path.parent)), re.sub(r"[^A-Za-z0-9_-]", "_", path.stem)[:100]
    # MQT looks for a relative path in the working folder, so only a full one is read from anywhere.
    # But its reader ends a path at the first bracket, and reads the file in the locale's encoding.
    is_nameable = re.fullmatch(r"[ -(*-~]*", str(folder)) is not None
    files: dict[Path, Iterable[str | bytes]] = {}

    @cache
    def head(shape: Gate, dims: Dims) -> str:
        require_matrix(dims, "DITQASM")
        matrix = placed(shape.action.matrix, shape.wires, dims, shape.controls)
        np.save(stream := io.BytesIO(), matrix + 0.0)  # No negative zeros, which would change the file's name.
        data = stream.getvalue()
        side = folder / f"{stem}.{hashlib.sha256(data).hexdigest()[:16]}.npy"
        if not is_there(side):
            files[side] = [data]
        elif read_bytes(side) != data:
            raise QuditError(f"{side} is in the way, and holds something else", ["Move it, or choose another name."])
        gate_name = {1: "cuone", 2: "cutwo"}.get(shape.width, "cumulti")
        return f"{gate_name} ({side if is_nameable else side.name})"

    def line(gate: Gate) -> str:
        shape, dims, wires = ranked(gate, program.dims)
        return f"{head(shape, dims)} {', '.join(f'q[{wire}]' for wire in wires)};\n"

    lines = list(converted(program, line))
    classical, measured = _measure_lines(program.aside.outcomes, closing)
    header = [
        "DITQASM 2.0;\n",
        "" if is_nameable else "// Load this file with its own folder as the working folder.\n",
        *(f"// {note}\n" for note in notes),
        f"qreg q [{len(program.wires)}][{','.join(map(str, program.dims))}];\n",
        *classical,
    ]
    return files | {path: chain(header, lines, measured)}


def _measure_lines(outcomes: Sequence[Register], closing: Sequence[Gate]) -> tuple[list[str], list[str]]:
    """The classical registers, and the measurements into them."""
    names = {register.name: spelled("q") if register.name == "q" else register.name for register in outcomes}
    bits = [(*register_and_index(gate.action.outcome or ""), gate.wires[0]) for gate in closing]
    lines = [f"measure q[{wire}] -> {names[name]}[{index}];\n" for name, index, wire in bits]
    return [f"creg {names[register.name]}[{register.width}];\n" for register in outcomes if register.width], lines
