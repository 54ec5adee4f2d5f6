"""Truth tables as people save them."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims, index_of
from qudit_dsl.errors import QuditError, Source, Span, counted
from qudit_dsl.files import read_source
from qudit_dsl.language.data.bijections import USE_LOOKUP, digits_text, require_one_to_one
from qudit_dsl.language.data.table_columns import oracle_order, wire_order
from qudit_dsl.language.syntax.mistakes import pointing_at
from qudit_dsl.language.values.kinds import Partial

_WHOLE = re.compile(r"[+']?([0-9]+)(?:[.,]0*)?")
_NUMERIC = re.compile(r"[-+−']?[0-9][0-9.,\s]*(?:[eE][-+]?[0-9]+)?")
_COMMENT = re.compile(r"^\s*(?:#(?!N/A|[A-Z/0]+[!?])|```).*|\s#.*")
_ROLE = re.compile(r"(?i)(?<![a-z])(?:in|out)(?:put)?(?![a-z])")
_ANY = frozenset("-*–—−")
_WITH_ANY = re.compile(r"'?[-*–—−0-9][-*–—−0-9,\s]*")
_OPEN = -1

Row = tuple[int, dict[int, str]]
"""A line's number, and its filled cells by column."""


class Rows(NamedTuple):
    source: Source
    outputs: dict[int, list[int]]
    """The output's digits for each input that has a row. One that is left open is -1."""
    lines: dict[int, int]

    def place(self, state: int) -> Span:
        return Span.of_line(self.source, self.lines[state])


def read_table(given: str | Partial, folder: Path, dims: Dims, names: Sequence[str]) -> Images:
    """A reversible function. `names` are those of the wires, which the header may list in another order."""
    rows, states = read_rows(given, folder, dims, dims, names, in_place=True), range(math.prod(dims))
    whole = {state: index_of(digits, dims) for state, digits in sorted(rows.outputs.items()) if _OPEN not in digits}
    require_one_to_one(whole.items(), dims, rows.place)
    if len(whole) == len(states):
        return tuple(whole.values())
    import numpy as np

    from qudit_dsl.synthesis.tables.completions import completed_function

    images = completed_function(np.array([rows.outputs.get(state, [_OPEN] * len(dims)) for state in states]), dims)
    if images is None:
        message = "no reversible function has all of these rows: too many of them must share the same few outputs"
        raise QuditError(message, [USE_LOOKUP], rows.place(min(rows.outputs.keys() - whole.keys())))
    return images


def read_rows(
    given: str | Partial, folder: Path, inputs: Dims, outputs: Dims, names: Sequence[str], in_place: bool = False
) -> Rows:
    """`names` are those of the input wires and then of the output wires, unless those are the same."""
    is_partial, width = isinstance(given, Partial), len(inputs) + len(outputs)
    path = folder / (given if isinstance(given, str) else given.name)
    source = read_source(path.absolute() if str(path) == "-" else path)
    above, lines = _split(source, is_partial)
    columns = _data_columns(source, above, lines, width, is_partial)
    if above and len(columns) == width:
        line, header = above[-1]
        with pointing_at(Span.of_line(source, line)):
            order = (wire_order if in_place else oracle_order)([header.get(column, "") for column in columns], names)
        columns = [columns[place] for place in order]
    rows = Rows(source, {}, {})
    for line, cells in lines:
        try:
            digits = _row_digits([cells.get(column, "") for column in columns], inputs, outputs, is_partial, in_place)
        except QuditError as error:
            raise error.at(Span.of_line(source, line)) from None
        state = index_of(digits[: len(inputs)], inputs)
        if state in rows.lines:
            raise QuditError(
                f"input {digits_text(state, inputs)} is repeated: line {rows.lines[state]} has it too",
                ["Keep one row an input. If the first is a header, put words in it."],
                Span.of_line(source, line),
            )
        rows.outputs[state], rows.lines[state] = digits[len(inputs) :], line
    states = range(math.prod(inputs))
    if is_partial:
        _require_no_row_above(source, above, columns, lines)
    elif len(rows.outputs) < len(states):
        missing = next(state for state in states if state not in rows.outputs)
        notes = [f"The table has {counted(len(rows.outputs), 'row')} and needs {len(states):,}, one an input."]
        notes += [f"Line {line} is not all numbers, so it was taken for a header." for line, _ in above[-1:]]
        notes.append('If any output will do there, write `partial("…")`.')
        place = Span.of_line(source, rows.lines.get(missing - 1) or min(rows.lines.values(), default=1))
        raise QuditError(f"the row for input {digits_text(missing, inputs)} is missing", notes, place)
    return rows


def _require_no_row_above(source: Source, above: list[Row], columns: list[int], rows: list[Row]) -> None:
    """In a partial table nothing would miss a first row that was mistyped, and so taken for a header."""
    for line, cells in above:
        if any(_is_numeric(cells.get(column, "")) for column in columns) and cells.keys() >= set(columns):
            mend = "Mend the row. A header holds no numbers, and a title can be a `#` comment."
            raise QuditError("this could be a header or a row", [mend], Span.of_line(source, line))
    if not rows:
        raise QuditError("this table has no rows", ["Give each row's digits as numbers."], Span.of_line(source, 1))


def _split(source: Source, is_partial: bool) -> tuple[list[Row], list[Row]]:
    """The titles and headers, and the rows from the first that is mostly numbers."""
    lines = unicodedata.normalize("NFKC", source.text).split("\n")
    last = next((line for line in reversed(lines) if re.match(r"[\s\"',;|=]*[0-9]", line)), "")
    unquoted = re.sub(r'"[^"]*"', "", last).strip()
    delimiter = next((mark for mark in "\t;,|" if mark in unquoted), " ")
    above: list[Row] = []
    rows: list[Row] = []
    for number, line in enumerate(lines, 1):
        try:
            cells = next(csv.reader([_COMMENT.sub("", line)], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            raise QuditError("this is no row of a table", ["Save it as CSV."], Span.of_line(source, number)) from None
        filled = {column: text for column, cell in enumerate(cells) if (text := cell.strip().strip('="“”'))}
        if filled:
            numbers = sum(map(_is_numeric, filled.values()))
            digits = sum(map(_is_digits, filled.values())) if is_partial and numbers else numbers
            is_data = rows or digits > max(1, len(filled) / 2)
            (rows if is_data else above).append((number, filled))
    return above, rows


def _is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def _is_digits(cell: str) -> bool:
    return _is_numeric(cell) or _WITH_ANY.fullmatch(cell) is not None


def _data_columns(source: Source, above: list[Row], rows: list[Row], width: int, is_partial: bool) -> list[int]:
    """Those with a number in them, less an unnamed first one that only numbers the rows."""
    counts = _is_digits if is_partial else _is_numeric
    columns = sorted({column for _, cells in rows for column, cell in cells.items() if counts(cell)})
    line, header = above[-1] if above else (1, {})
    if len(columns) in (3, width + 1) and columns[0] not in header and header.keys() >= set(columns[1:]):
        del columns[0]
    roles = "".join(role[0][0].lower() for column in columns if (role := _ROLE.search(header.get(column, ""))))
    if "oi" in roles:
        mend = "Put the input's columns first, then the output's."
        raise QuditError("the header has an output before an input", [mend], Span.of_line(source, line))
    return columns


def _row_digits(cells: list[str], inputs: Dims, outputs: Dims, is_partial: bool, in_place: bool) -> list[int]:
    dims = inputs + outputs
    if not all(cells):
        mend = "For a digit that may be anything, write `-`." if is_partial else "Fill it in, or remove the row."
        raise QuditError("a cell of this row is empty", [mend])
    if len(cells) == 2 < len(dims) and inputs and outputs:
        cells = [digit for cell, side in zip(cells, (inputs, outputs)) for digit in _packed_digits(cell, side)]
    if len(cells) != len(dims):
        wires = counted(len(inputs), "wire")
        what = f"a function on {wires}" if in_place else f"a function from {wires} to {len(outputs)}"
        mends = ["Give the input's digits, then the output's, and no other numbers."]
        raise QuditError(
            f"this table has {counted(len(cells), 'column')} of numbers, but {what} needs {len(dims)}",
            mends + ["For a function from some wires to others, write `lookup(f) x, y`."] * in_place,
        )
    if _ANY.isdisjoint(cells):
        return list(map(_level, cells, dims))
    if not is_partial or not _ANY.isdisjoint(cells[: len(inputs)]):
        mend = "Give each input a row of its own." if is_partial else 'To allow that, write `partial("…")`.'
        raise QuditError(f"this row leaves {'an input' if is_partial else 'a'} digit open", [mend])
    return [_OPEN if cell in _ANY else _level(cell, dim) for cell, dim in zip(cells, dims)]


@lru_cache(maxsize=1024)
def _level(cell: str, dim: int) -> int:
    """`1`, or as other programs write it: `1.0`, `1,0`, `1.000e+00`."""
    with suppress(ValueError):
        number = float(cell.lstrip("'").replace(",", ".")) if _is_numeric(cell) else -1.0
        if 0 <= number < dim and number.is_integer():
            return int(number)
    mend = f"Use whole numbers from 0 to {dim - 1}."
    if re.fullmatch(r"[-−][1-9][0-9]*(?:[.,]0*)?", cell):
        mend = (
            f"If these are balanced digits, write -1 as {dim - 1}, which keeps sums right modulo {dim}; "
            f"or add {dim // 2} to every digit, which keeps their order."
        )
    raise QuditError(f"at d = {dim}, `{cell[:20]}` is not a level", [mend])


def _packed_digits(cell: str, dims: Dims) -> list[str]:
    """A whole state in one cell: `012`, `0 1 2` or `0,1,2`."""
    parts, dim, width = re.split(r"[\s,]+", cell), max(dims), len(dims)
    if width == 1 or cell in _ANY:
        return [cell] * width
    if len(parts) == width:
        return parts
    if not _ANY.isdisjoint(cell) and dim <= 10 and len(cell.lstrip("'")) == width:
        return list(cell.lstrip("'"))
    whole = _WHOLE.fullmatch(cell)
    if whole is None or dim > 10 or len(whole[1]) > width:
        raise QuditError(f"`{cell[:20]}` is not a state of {width} digits", ["Put each digit in its own cell."])
    if len(whole[1]) < width:
        raise QuditError(
            f"`{cell}` has {counted(len(whole[1]), 'digit')} and a state has {width}: "
            "its leading zeros were lost, or it is a decimal number",
            ["Format the column as text and put the zeros back, or give each digit its own cell."],
        )
    return list(whole[1])
