"""Proving a saved derivation again, from the file alone."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import TYPE_CHECKING, Any, cast

from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Budget, Effort
from qudit_dsl.check.kernel.replay.steps import Replay
from qudit_dsl.check.kernel.theorems import Refuted
from qudit_dsl.check.kernel.wire_matching import claim_of_output
from qudit_dsl.check.questions import verdict_on_output
from qudit_dsl.check.report.advice import advised
from qudit_dsl.check.report.verdicts import Verdict
from qudit_dsl.check.saved.reading import Loader, Malformed
from qudit_dsl.check.tactics.search import decide
from qudit_dsl.circuit.flat import FlatGates, FlatProgram
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import declarations_text, gate_writer, outcomes_text, program_text
from qudit_dsl.errors import QuditError, Source, counted

if TYPE_CHECKING:
    from concurrent.futures import Executor

FORMAT = "qudit-dsl derivation"
VERSIONS = 1, 2, 3

_SHOWN_GATES = 5
_SHOWN_COLUMNS = 100
_BYTES_A_CHARACTER = 12
_SAVE_AGAIN = "Save it again with `qdt expand --proof`."


def is_saved_derivation(text: str) -> bool:
    """No circuit or rule file starts as a JSON object does. `replay` says if it is some other JSON."""
    return re.match(r'\s*\{\s*("|$)', text) is not None


def replay(source: Source, budget: Budget = DEFAULT_BUDGET, executor: Executor | None = None) -> Verdict:
    """Raises QuditError if the file is cut or malformed. A file that is well formed but wrong is refuted."""

    def proof(effort: Effort) -> Verdict:
        effort.reserve(len(source.text) * _BYTES_A_CHARACTER)
        version, content = _content(source)
        try:
            derivation = Loader(content, version, effort).derivation()
        except Malformed as error:
            raise QuditError(f"{source.name} is malformed: check {error}", [_SAVE_AGAIN]) from None
        program = derivation.program
        theorem = (replayed := Replay(derivation, decide, effort)).theorem()
        flat = cast(FlatGates, theorem.claim.right)
        output = digest(_timed(output_text(program, flat), effort))
        if output != content.get("output_sha256"):
            raise Refuted("the rewrites do not add up to the output that the file names")
        written = ", with the machine's own gates as matrices," * bool(content.get("has_named_gates"))
        notes = [*_described(program), f"The output's text{written} has SHA-256 {output}."]
        return verdict_on_output(
            theorem, claim_of_output(program, program.wires, flat), derivation, replayed, effort, notes
        )

    return advised(proof, Effort(budget, executor))


def _content(source: Source) -> tuple[int, dict[str, Any]]:
    try:
        document = json.loads(source.text)
        match document:
            case {"format": name, "version": int(version)} if name == FORMAT and version not in VERSIONS:
                notes = [f"This qudit_dsl reads versions up to {VERSIONS[-1]}. Install a newer one."]
                raise QuditError(f"{source.name} is a derivation in format version {version}", notes)
            case {"format": name, "version": int(version), "sha256": str(stated), "content": dict(content)} if (
                name == FORMAT
            ):
                if digest([canonical(content)]) != stated:
                    raise Refuted(f"{source.name} was altered after it was saved")
                return version, content
    except (ValueError, RecursionError):
        raise QuditError(f"{source.name} is cut short, or is not JSON", [_SAVE_AGAIN]) from None
    raise QuditError(f"{source.name} is not a saved derivation", ["Save one with `qdt expand --proof`."])


def output_text(program: Program, flat: FlatGates) -> Iterator[str]:
    """It calls no macro of a user's, since only the language could say what that means."""
    output = FlatProgram(program.dim, program.registers, flat)
    output.aside = program.aside
    return program_text(output, by_name=False)


def canonical(content: Any) -> str:
    return json.dumps(content, sort_keys=True, separators=(",", ":"))


def digest(pieces: Iterable[str]) -> str:
    hashed = sha256()
    for piece in pieces:
        hashed.update(piece.encode())
    return hashed.hexdigest()


def _timed(pieces: Iterator[str], effort: Effort) -> Iterator[str]:
    for piece in pieces:
        effort.tick()
        yield piece


def _described(program: Program) -> list[str]:
    gates = program.gates
    lines = [f"dim {program.dim}", *declarations_text(program.registers, program.dim).splitlines()]
    lines += outcomes_text(program).splitlines()
    lines += map(gate_writer(program), gates[:_SHOWN_GATES])
    if len(gates) > _SHOWN_GATES:
        lines.append(f"… and {counted(len(gates) - _SHOWN_GATES, 'more gate')}")
    shown = [f"  {line[:_SHOWN_COLUMNS]}{'…' * (len(line) > _SHOWN_COLUMNS)}" for line in lines]
    if any(gate.action.macro for gate in gates):
        return ["The program, with its macros as the file defines them:", *shown]
    return [f"The program, whose text has SHA-256 {digest(program_text(program))}:", *shown]
