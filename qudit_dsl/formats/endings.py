"""A file's ending picks its format. Each format is loaded only when it is used."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import program_text
from qudit_dsl.errors import QuditError, Slip, Source, warn

FOREIGN = (".json", ".qasm", ".real")
PICTURES = (".svg", ".tex")
WRITTEN = (".qdt", ".json", ".qasm", *PICTURES)
# Text under one of these would pass for something that it is not.
_MISLEADING = (
    ".png",
    ".pdf",
    ".jpg",
    ".jpeg",
    ".gif",
    ".eps",
    ".html",
    ".npy",
    ".csv",
    ".py",
    ".qdr",
    ".qpy",
    ".gz",
    ".real",
)
_QASM_START = re.compile(r'\s*(//|/\*|(DIT|OPEN)QASM\s|qreg\s|include\s+"(qelib1|stdgates)|qubit\s*\[)')
_REAL_START = re.compile(r"(?:\s++|#.*+)*+\.(?i:version|numvars)\s")


def require_ending(path: Path, endings: Collection[str]) -> None:
    """A name with no ending, such as a device's, gets text."""
    if path.suffix and path.suffix.lower() not in endings:
        raise QuditError(f"cannot write {path}: `{path.suffix}` is no format here", [f"Use {', '.join(endings)}."])


def require_honest_ending(path: Path) -> None:
    if path.suffix.lower() in _MISLEADING:
        require_ending(path, WRITTEN)


def warn_of_ending(path: Path) -> None:
    """For a file that gets `.qdt` text."""
    if path.suffix.lower() not in ("", ".qdt", ".txt"):
        mend = f"For another format, use {', '.join(WRITTEN[1:])}."
        warn(Slip(f"`{path.suffix}` is no format here, so {path} gets .qdt text", mend))


def files_of(program: Program, path: Path) -> dict[Path, Iterable[str | bytes]]:
    """Everything that saving to `path` writes."""
    require_honest_ending(path)
    ending = path.suffix.lower()
    if ending == ".qasm":
        from qudit_dsl.formats.mqt.ditqasm_writing import ditqasm_files

        return ditqasm_files(program, path)
    if ending == ".json":
        from qudit_dsl.formats.cirq.export import cirq_json

        return {path: cirq_json(program)}
    if ending in PICTURES:
        from qudit_dsl.formats.pictures.layout import circuit_picture
        from qudit_dsl.formats.pictures.rendering import render

        return {path: [render([circuit_picture(program)], ending)]}
    warn_of_ending(path)
    return {path: program_text(program)}


def foreign_format(source: Source) -> str | None:
    """The ending of another tool's format, if the source has one. For standard input, its first word tells."""
    ending = Path(source.name.lower().removesuffix(".gz")).suffix
    if not ending:
        ending = ".json" if is_cirq_json(source.text) else ".qasm" if _QASM_START.match(source.text) else ""
        ending = ending or ".real" * bool(_REAL_START.match(source.text))
    return ending if ending in FOREIGN else None


def is_cirq_json(text: str) -> bool:
    return re.match(r'\s*+\[?\s*+\{\s*"cirq_type"', text) is not None


def read_foreign(source: Source, folder: Path, given: dict[str, Any]) -> Program:
    """A reader takes the values that it uses out of `given`."""
    if foreign_format(source) == ".json":
        from qudit_dsl.formats.cirq.json_reader import read_cirq_json

        return read_cirq_json(source)
    if foreign_format(source) == ".real":
        from qudit_dsl.formats.revlib import read_real

        return read_real(source)
    from qudit_dsl.formats.dialects import openqasm_version
    from qudit_dsl.formats.foreign import without_comments

    code = without_comments(source)
    if version := openqasm_version(source, code):
        from qudit_dsl.formats.openqasm.reader import read_openqasm

        return read_openqasm(source, code, folder, version, given)
    from qudit_dsl.formats.mqt.ditqasm_reading import read_ditqasm

    return read_ditqasm(source, code, folder)
