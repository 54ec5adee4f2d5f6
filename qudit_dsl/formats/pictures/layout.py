"""From gates to rows and columns of marks, which the renderers only have to paint."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import outcomes_named
from qudit_dsl.circuit.native_gates import is_controlled_clock
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Register, wires_of
from qudit_dsl.errors import counted
from qudit_dsl.formats.pictures.labels import INTO, STAR, Label, Labels, control_label, printable
from qudit_dsl.formats.pictures.rows import Row, acts_on_one, as_in_a_figure, bundled, cut_short, sweeps
from qudit_dsl.language.circuits.macros import prelude

MOST_GATES = 500
_FEW_ROWS = 8
_MOST_TOUCHES = 300_000


class Mark(NamedTuple):
    """A box over the rows `top` to `bottom`, or a control's circle."""

    top: int
    bottom: int
    label: Label
    is_control: bool = False

    @property
    def colour(self) -> str:
        """As in the paper: black for 0, red for another level or ⋆, and blue for a set of levels."""
        if not self.is_control or self.label.text in ("0", INTO.text):
            return "black"
        return "red" if self.label.text.isdigit() or self.label == STAR or self.label.text[0] == "[" else "blue"


Glyph = list[Mark]
"""The marks of one gate, from the top down. A line joins them."""

Column = list[Glyph]

EQUALS: Column = []
"""The column between the sides of a rule. Test for it with `is`."""


class Band(NamedTuple):
    rows: Sequence[Row]
    columns: Sequence[Column]


class Picture(NamedTuple):
    rows: Sequence[Row]
    columns: Sequence[Column]
    title: str = ""
    notes: Sequence[str] = ()

    def folds(self, width_of: Callable[[Column], float], room: float) -> list[Band]:
        """The columns, in as many bands as the room needs. A tall circuit's bands leave out their idle rows."""
        bands: list[list[Column]] = [[]]
        used = 0.0
        for column in self.columns:
            width = width_of(column)
            if bands[-1] and used + width > room:
                bands.append([])
                used = 0
            bands[-1].append(column)
            used += width
        is_thinned = len(bands) > 1 and len(self.rows) > _FEW_ROWS and not self.title
        return [_thinned(self.rows, band) if is_thinned else Band(self.rows, band) for band in bands if self.rows]


def _thinned(rows: Sequence[Row], columns: Sequence[Column]) -> Band:
    marks = [mark for column in columns for glyph in column for mark in glyph]
    used = sorted({row for mark in marks for row in range(mark.top, mark.bottom + 1)})
    places = {row: place for place, row in enumerate(used)}

    def moved(glyph: Glyph) -> Glyph:
        return [mark._replace(top=places[mark.top], bottom=places[mark.bottom]) for mark in glyph]

    return Band([rows[row] for row in used], [list(map(moved, column)) for column in columns])


def circuit_picture(program: Program) -> Picture:
    """Macro calls are boxes."""
    gates: Sequence[Gate]
    if isinstance(program, FlatProgram):
        flat = program.flat
        gates, total = FlatProgram(program.dim, (), flat[:MOST_GATES]).gates, len(flat)
    else:
        plain = program.gates is program.statements
        gates = program.gates if plain else flatten(program.statements, keep=lambda _macro: True)
        total = len(gates)
    places = {outcome.name: n for n, outcome in enumerate(wires_of(program.aside.outcomes), len(program.wires))}
    gates = [_with_outcomes_as_wires(gate, places) for gate in _head(gates)]
    rows = bundled([*program.registers, *program.aside.outcomes], list(sweeps(gates)))
    rows = cut_short([row._replace(is_outcome=row.wires[0] >= len(program.wires)) for row in rows], gates)
    notes = _cuts(rows, len(gates), total) if rows else ["The circuit has no wires."]
    return Picture(rows, _columns(gates, rows, Labels()), "", notes)


def _with_outcomes_as_wires(gate: Gate, places: Mapping[str, int]) -> Gate:
    tests = dict(gate.tests)
    more = [(places[name], tests.get(name, ())) for name in outcomes_named(gate)]
    return gate._replace(controls=(*gate.controls, *more), tests=())


def rule_picture(
    registers: Sequence[Register], left: Sequence[Gate], right: Sequence[Gate], title: str, notes: Sequence[str]
) -> Picture:
    shown, labels = _head(right), Labels()
    rows = as_in_a_figure(bundled(registers, [*sweeps(left), *sweeps(shown)]), left, shown)
    rows = cut_short(rows, [*left, *shown])
    columns = [*_columns(left, rows, labels), EQUALS, *_columns(shown, rows, labels)]
    return Picture(rows, columns, title, [*map(printable, notes), *_cuts(rows, len(shown), len(right))])


def _head(gates: Sequence[Gate]) -> Sequence[Gate]:
    touches = 0
    for count, gate in enumerate(gates[:MOST_GATES]):
        if touches > _MOST_TOUCHES:
            return gates[:count]
        touches += gate.width
    return gates[:MOST_GATES]


def _cuts(rows: Sequence[Row], shown: int, total: int) -> list[str]:
    notes = [f"Cut short: these are the first {shown:,} of {total:,} gates."] if shown < total else []
    if rows and rows[-1].is_rest:
        notes.append(f"Cut short: the last line stands for {counted(len(rows[-1].wires), 'other wire')}.")
    return notes


def _columns(gates: Sequence[Gate], rows: Sequence[Row], labels: Labels) -> list[Column]:
    """Each gate goes as far left as it can without passing another."""
    places = {wire: place for place, row in enumerate(rows) for wire in row.wires}
    columns: list[Column] = []
    free = [0] * len(rows)
    for run in sweeps(gates):
        for _, (gate, *_) in groupby(run, key=lambda gate: places[gate.wires[-1]]):
            glyph = _glyph(gate, rows, places, labels.of(gate.action))
            top, end = glyph[0].top, glyph[-1].bottom + 1
            column = max(free[top:end])
            if column == len(columns):
                columns.append([])
            columns[column].append(glyph)
            free[top:end] = [column + 1] * (end - top)
    return columns or [[]]


def _glyph(gate: Gate, rows: Sequence[Row], places: dict[int, int], label: Label) -> Glyph:
    tests: dict[int, list[Levels]] = {}
    for wire, levels in sorted(gate.controls):
        tests.setdefault(places[wire], []).append(levels)
    marks = {
        place: Mark(place, place, Label("…") if rows[place].is_rest else control_label(sets, rows[place].dim), True)
        for place, sets in tests.items()
    }
    if gate.action.sources:
        place = places[gate.wires[0]]
        marks[place] = Mark(place, place, STAR, True)
    if acts_on_one(gate):
        place = places[gate.wires[-1]]
        if rows[place].bundle and not rows[place].is_rest:
            label = label._replace(above=f"{label.above}⊗{rows[place].bundle}")
        marks[place] = Mark(place, place, label)
    elif _is_symmetric(gate.action):  # Its wires need no numbers.
        boxes = _boxes(sorted(places[wire] for wire in gate.wires), rows, label)
        marks |= {box.top: box._replace(label=label) for box in boxes}
    else:
        marks |= {box.top: box for box in _boxes([places[wire] for wire in gate.wires], rows, label)}
    return [marks[place] for place in sorted(marks)]


def _is_symmetric(action: Action) -> bool:
    if call := action.as_call:
        return action.width == 2 and any(call.macro is prelude()[name] for name in ("CZ", "XX", "swap"))
    return is_controlled_clock(action) or action.is_relabelling


def _boxes(places: Sequence[int], rows: Sequence[Row], label: Label) -> Iterator[Mark]:
    """One box if the wires are neighbours in order. Otherwise each piece says which operands it holds."""
    breaks = [
        end
        for end in range(1, len(places))
        if places[end] != places[end - 1] and (places[end] != places[end - 1] + 1 or rows[places[end]].is_rest)
    ]
    for start, end in zip([0, *breaks], [*breaks, len(places)]):
        operands = f"#{start + 1}" if end == start + 1 else f"#{start + 1}-{end}"
        after = "…" if rows[places[start]].is_rest else operands
        yield Mark(places[start], places[end - 1], label._replace(after=f" {after}") if breaks else label)
