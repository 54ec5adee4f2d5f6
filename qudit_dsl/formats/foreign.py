"""What the readers of other tools' circuits share."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Aside, Measurement, Program
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import QuditError, Source, Span, counted, note
from qudit_dsl.formats.names import declarable
from qudit_dsl.formats.sites import unplaced
from qudit_dsl.formats.wire_notes import noted_routing

# The name of a side file or an included one may hold what looks like a comment.
_COMMENT = re.compile(r"(?m)(^[ \t]*cu(?:one|two|multi) *\([^)\n]*|\"[^\"\n]*\")|//.*|/\*(?s:.*?)(\*/|\Z)")


class ClosingMeasurements:
    """Those after which no gate touches the wire, so that they can all wait until the end."""

    def __init__(self) -> None:
        self.found: list[Measurement] = []
        self._keys: dict[int, str] = {}

    def add(self, key: str, wires: Sequence[int]) -> None:
        self.found.append(Measurement(key, tuple(wires)))
        self._keys.update(dict.fromkeys(wires, key))

    def before(self, gates: list[Gate]) -> list[Gate]:
        """The gates, if they may go before the measurements so far."""
        for gate in gates if self._keys else ():
            for wire in self._keys.keys() & gate.touched:
                raise QuditError(
                    f"a circuit here cannot hold a measurement that a gate follows: `{self._keys[wire][:80]}`",
                    ["Only closing measurements are set aside. Split the circuit there, or use `cirq_expand`."],
                )
        return gates


def require_qudits(dims: Sequence[int]) -> None:
    if not dims:
        raise QuditError("this circuit has no qudits, and so no dimension", ["Give it at least one."])


def commonest(dims: Sequence[int]) -> int:
    """The `d` of a circuit that names none."""
    tally = Counter(dims)
    return max(tally, key=lambda dim: (tally[dim], dim))


def foreign_program(
    wires: Sequence[Wire],
    gates: Sequence[Gate],
    closing: ClosingMeasurements | None = None,
    qids: Sequence[dict[str, Any]] = (),
    is_tagged: bool = False,
    spans: Callable[[], Iterable[Span]] = tuple,
    notes: Sequence[str] = (),
) -> Program:
    """The wires have the names that the other tool gives them. `notes` are those that our own exports give each."""
    dims = [wire.dim for wire in wires]
    require_qudits(dims)
    measurements, sites = tuple(closing.found if closing else ()), tuple[int, ...]()
    if any(routings := list(map(noted_routing, notes))):
        order, gates, holders, sites = unplaced(wires, gates, routings)
        wires, qids, spans = [wires[place] for place in order], (), tuple
        measurements = tuple([each._replace(wires=tuple([holders[w] for w in each.wires])) for each in measurements])
    registers = declarable(wires)
    if measurements:
        note(f"{counted(len(measurements), 'closing measurement')} set aside, to be put back in .json and .qasm output")
    return Program(commonest(dims), registers, gates, spans, aside=Aside(measurements, tuple(qids), is_tagged, sites))


def blanked(text: str) -> str:
    """Spaces in its place, so that lines and columns hold."""
    return re.sub(r"[^\n]", " ", text)


def without_comments(source: Source) -> str:
    """The text of a `.qasm` file."""

    def replacement(found: re.Match[str]) -> str:
        if found[2] == "":
            span = Span(source, found.start(), found.start() + 2)
            raise QuditError("this comment is never closed", ["End it with `*/`."], span)
        return found[1] or blanked(found[0])

    text = source.text.replace("\u00a0", " ")
    return _COMMENT.sub(replacement, text) if "//" in text or "/*" in text else text
