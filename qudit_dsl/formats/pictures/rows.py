"""Which wires share a line of a picture, and in what order the lines stand."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, repeat
from typing import NamedTuple

from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.wires import Kind, Register
from qudit_dsl.formats.pictures.labels import clipped

MOST_ROWS = 64
_LONGEST_NAME = 40


class Row(NamedTuple):
    name: str
    kind: Kind
    wires: Sequence[int]
    dim: int
    is_rest: bool = False
    """Whether it stands for all the wires that there was no room for."""
    is_outcome: bool = False

    @property
    def ancilla(self) -> str:
        if self.is_outcome:
            return "outcome"
        return "" if self.kind is Kind.DATA else self.kind.value

    @property
    def bundle(self) -> str:
        """The number beside its slash, if it has one."""
        return str(len(self.wires)) if len(self.wires) > 1 else ""


def acts_on_one(gate: Gate) -> bool:
    return len(gate.written) == 1


def sweeps(gates: Sequence[Gate]) -> Iterator[list[Gate]]:
    """Runs of one gate on wire after wire, as `H x` makes. The gates of a run commute."""
    run: list[Gate] = []
    for gate in gates:
        if run and not _continues(run, gate):
            yield run
            run = []
        run.append(gate)
    if run:
        yield run


def _continues(run: Sequence[Gate], gate: Gate) -> bool:
    last = run[-1]
    steps = (1, -1) if len(run) == 1 else (last.wires[-1] - run[-2].wires[-1],)
    alike = (gate.action, gate.wires[:-1], gate.controls) == (last.action, last.wires[:-1], last.controls)
    return alike and acts_on_one(gate) and gate.wires[-1] - last.wires[-1] in steps


def bundled(registers: Sequence[Register], runs: Sequence[list[Gate]]) -> list[Row]:
    """Neighbours in a register share a row if every gate treats them alike."""
    roles: defaultdict[int, list[tuple[int, object]]] = defaultdict(list)
    for time, run in enumerate(runs):
        first = run[0]
        for wire, levels in first.controls:
            roles[wire].append((time, levels))
        if acts_on_one(first):
            for gate in run:
                roles[gate.wires[-1]].append((time, "target"))
            for source in first.wires[:-1]:
                roles[source].append((time, "source"))
        else:
            for place, wire in enumerate(first.wires):
                roles[wire].append((time, wire - place))
    rows: list[Row] = []
    start = 0
    is_mixed = len({dim for register in registers for dim in register.dims}) > 1
    for register in registers:
        wires = range(start, start + register.width)
        traits = zip(register.dims, register.promises or repeat(None))
        uses = [[(-1, _traits_text(*own, is_mixed)), *roles.get(wire, [])] for wire, own in zip(wires, traits)]
        rows += _rows_of(register, wires, uses)
        start = wires.stop
    return rows


def _traits_text(dim: int, promise: Levels | None, is_mixed: bool) -> str:
    """As a declaration has it."""
    listed = f" in [{clipped(','.join(map(str, promise)))}]" if promise else ""
    return f": {dim}{listed}" if is_mixed or promise else ""


def _rows_of(register: Register, wires: range, roles: Sequence[list[tuple[int, object]]]) -> Iterator[Row]:
    """A wire's first role is the text of its traits."""
    name = clipped(register.name, _LONGEST_NAME)
    # `x == [1,0,2]` still uses x whole, so which single level a control tests does not matter here.
    outlines = {
        tuple((time, "level" if isinstance(role, tuple) and len(role) == 1 else role) for time, role in uses)
        for uses in roles
    }
    if len(outlines) == 1:
        yield Row(f"{name}{roles[0][0][1]}", register.kind, wires, register.dims[0])
        return
    sizes = [len(list(run)) for _, run in groupby(roles)]
    if 1 in sizes:  # Among single wires, a bundle of two saves too little.
        sizes = [part for size in sizes for part in ([1, 1] if size == 2 else [size])]
    start = 0
    for size in sizes:
        index = f"{start}:{start + size}" if size > 1 else start
        yield Row(
            f"{name}[{index}]{roles[start][0][1]}", register.kind, wires[start : start + size], register.dims[start]
        )
        start += size


def cut_short(rows: list[Row], gates: Sequence[Gate]) -> list[Row]:
    """The rows that the gates reach first, and one more for all the others."""
    if len(rows) <= MOST_ROWS:
        return rows
    reached = {wire: rank for rank, wire in enumerate(dict.fromkeys(wire for gate in gates for wire in gate.touched))}
    ranked = sorted(range(len(rows)), key=lambda place: reached.get(rows[place].wires[0], len(reached)))
    others = [wire for place in ranked[MOST_ROWS - 1 :] for wire in rows[place].wires]
    return [*(rows[place] for place in sorted(ranked[: MOST_ROWS - 1])), Row("others", Kind.DATA, others, 0, True)]


def as_in_a_figure(rows: list[Row], left: Sequence[Gate], right: Sequence[Gate]) -> list[Row]:
    """For a rule: controls above targets, and the ancillas of a ladder between its rungs."""
    targets = {wire for gate in left for wire in gate.written}
    sources = {gate.wires[0] for gate in left if gate.action.sources}
    rows = sorted(rows, key=lambda row: (bool(row.ancilla), row.wires[0] in targets, row.wires[0] not in sources))
    ancillas = [row for row in rows if row.ancilla]
    if len(rows) > MOST_ROWS // 2:
        return rows

    def untidiness(order: Sequence[Row]) -> tuple[int, int]:
        places = {wire: place for place, row in enumerate(order) for wire in row.wires}
        boxes = [gate.wires for gate in right if not acts_on_one(gate)]
        breaks = sum(places[b] - places[a] not in (0, 1) for wires in boxes for a, b in pairwise(wires))
        spans = [[places[wire] for wire in gate.touched] for gate in right if len(ancillas) > 1]
        return breaks, sum(max(span) - min(span) for span in spans)

    for ancilla in ancillas * 2:
        rest = [row for row in rows if row is not ancilla]
        rows = min(([*rest[:place], ancilla, *rest[place:]] for place in range(len(rest), -1, -1)), key=untidiness)
    return rows
