"""What the readers of other tools' circuits share."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import Measurement, any_classical, outcomes_named
from qudit_dsl.circuit.program import Aside, Program
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.formats.names import declarable, declarable_outcomes, require_declarable
from qudit_dsl.formats.site_order import unplaced
from qudit_dsl.formats.wire_notes import noted_routing

# The name of a side file or an included one may hold what looks like a comment.
_COMMENT = re.compile(r"(?m)(^[ \t]*cu(?:one|two|multi) *\([^)\n]*|\"[^\"\n]*\")|//.*|/\*(?s:.*?)(\*/|\Z)")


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
    qids: Sequence[dict[str, Any]] = (),
    is_tagged: bool = False,
    spans: Callable[[], Iterable[Span]] = tuple,
    notes: Sequence[str] = (),
    bits: Sequence[str] = (),
    keys: Mapping[str, tuple[str, ...]] = {},
    parameters: Sequence[str] = (),
) -> Program:
    """The wires have the names that the other tool gives them. `notes` are those that our own exports give each.

    `bits` are the outcomes that the file declares, and `keys` those of each of Cirq's keys.
    """
    dims = [wire.dim for wire in wires]
    require_qudits(dims)
    sites: tuple[int, ...] = ()
    if any(routings := list(map(noted_routing, notes))):
        order, gates, sites = unplaced(wires, gates, routings)
        wires, qids, spans = [wires[place] for place in order], (), tuple
    registers = declarable(wires)
    taken = {register.name for register in registers}
    require_declarable(named := [*parameters, *parameters_of(gates)], registers)
    aside = Aside(qids=tuple(qids), is_tagged=is_tagged, sites=sites, parameters=tuple(parameters))
    if any_classical(gates):
        used = {name: 2 for gate in gates for name in outcomes_named(gate)}
        used |= {
            name: gate.action.dim
            for gate in sorted(set(gates), key=lambda g: g.action.dim)
            if (name := gate.action.outcome)
        }
        outcomes, names = declarable_outcomes(used, bits, taken.union(name.partition("[")[0] for name in named))
        gates = renamed(gates, names) if any(old != new for old, new in names.items()) else gates
        aside = aside._replace(
            outcomes=tuple(outcomes),
            keys=tuple([(key, tuple(map(names.__getitem__, own))) for key, own in keys.items()]),
        )
    return Program(commonest(dims), registers, gates, spans, aside=aside)


def renamed(gates: Sequence[Gate], names: Mapping[str, str]) -> list[Gate]:
    """With other names for some outcomes."""

    def changed(gate: Gate) -> Gate:
        action, wires, controls, tests = gate
        if action.outcome is not None:
            action = Measurement(action.dim, names.get(action.outcome, action.outcome))
        return Gate(action, wires, controls).under([(names.get(name, name), levels) for name, levels in tests])

    return [gate if gate.is_unitary else changed(gate) for gate in gates]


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
