"""Reversible functions: truth tables as people save them, and the test for a bijection."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import Dims, digits_of, index_of
from qudit_dsl.errors import QuditError, Source, Span, counted
from qudit_dsl.files import read_source
from qudit_dsl.language.table_columns import wire_order
from qudit_dsl.language.values import as_whole, describe

_WHOLE = re.compile(r"[+']?([0-9]+)(?:[.,]0*)?")
_NUMERIC = re.compile(r"[-+−']?[0-9][0-9.,\s]*(?:[eE][-+]?[0-9]+)?")
_COMMENT = re.compile(r"^\s*(?:#(?!N/A|[A-Z/0]+[!?])|```).*|\s#.*")
_ROLE = re.compile(r"(?i)(?<![a-z])(?:in|out)(?:put)?(?![a-z])")

Row = tuple[int, dict[int, str]]
"""A line's number, and its filled cells by column."""


def bijection(values: Sequence[Any], dims: Dims, place: Callable[[int], Span | None] = lambda _state: None) -> Images:
    images = tuple([as_whole(value, "each image") for value in values])
    sources: dict[int, int] = {}
    for state, image in enumerate(images):
        if not 0 <= image < len(images):
            raise QuditError(
                f"input {_shown(state, dims)} goes to {describe(image)}, which is no state",
                [f"Images run from 0 to {len(images) - 1}. In a formula, end with `% {len(images)}`."],
            )
        if sources.setdefault(image, state) != state:
            raise QuditError(
                f"this function is not reversible: inputs {_shown(sources[image], dims)} and "
                f"{_shown(state, dims)} both go to {_shown(image, dims)}",
                ["Each output must occur once. To compute any f, add f(x) to more wires and keep x."],
                place(state),
            )
    return images


def _shown(state: int, dims: Dims) -> str:
    return f"{state} ({_digits_text(state, dims)})" if len(dims) > 1 else str(state)


def _digits_text(state: int, dims: Dims) -> str:
    return ",".join(map(str, digits_of(state, dims)))


def read_table(path: Path, dims: Dims, names: Sequence[str]) -> Images:
    """`names` are those of the wires, which the header may list in another order."""
    width = len(dims)
    source = read_source(path.absolute() if str(path) == "-" else path)
    above, rows = _split(source)
    columns = _data_columns(source, above, rows)
    if above and len(columns) == 2 * width:
        line, header = above[-1]
        try:
            columns = [columns[place] for place in wire_order([header.get(column, "") for column in columns], names)]
        except QuditError as error:
            raise error.at(Span.of_line(source, line)) from None
    outputs: dict[int, int] = {}
    lines: dict[int, int] = {}
    for line, cells in rows:
        try:
            digits = _row_digits([cells.get(column, "") for column in columns], dims)
        except QuditError as error:
            raise error.at(Span.of_line(source, line)) from None
        state = index_of(digits[:width], dims)
        if state in lines:
            raise QuditError(
                f"input {_digits_text(state, dims)} is repeated: line {lines[state]} has it too",
                ["Keep one row an input. If the first is a header, put words in it."],
                Span.of_line(source, line),
            )
        outputs[state], lines[state] = index_of(digits[width:], dims), line
    states = range(math.prod(dims))
    if len(outputs) < len(states):
        missing = next(state for state in states if state not in outputs)
        notes = [f"The table has {counted(len(outputs), 'row')} and needs {len(states):,}, one an input."]
        notes += [f"Line {line} is not all numbers, so it was taken for a header." for line, _ in above[-1:]]
        place = Span.of_line(source, lines.get(missing - 1) or min(lines.values(), default=1))
        raise QuditError(f"the row for input {_digits_text(missing, dims)} is missing", notes, place)
    return bijection([outputs[state] for state in states], dims, lambda s: Span.of_line(source, lines[s]))


def _split(source: Source) -> tuple[list[Row], list[Row]]:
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
            is_data = rows or sum(map(_is_numeric, filled.values())) > max(1, len(filled) / 2)
            (rows if is_data else above).append((number, filled))
    return above, rows


def _is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def _data_columns(source: Source, above: list[Row], rows: list[Row]) -> list[int]:
    """Those with a number in them, less an unnamed first one that only numbers the rows."""
    columns = sorted({column for _, cells in rows for column, cell in cells.items() if _is_numeric(cell)})
    line, header = above[-1] if above else (1, {})
    if len(columns) % 2 and columns[0] not in header and header.keys() >= set(columns[1:]):
        del columns[0]
    roles = "".join(role[0][0].lower() for column in columns if (role := _ROLE.search(header.get(column, ""))))
    if "oi" in roles:
        mend = "Put the input's columns first, then the output's."
        raise QuditError("the header has an output before an input", [mend], Span.of_line(source, line))
    return columns


def _row_digits(cells: list[str], dims: Dims) -> list[int]:
    width = len(dims)
    if not all(cells):
        raise QuditError("a cell of this row is empty", ["Fill it in, or remove the row."])
    if len(cells) == 2 and width > 1:
        cells = [digit for cell in cells for digit in _packed_digits(cell, max(dims), width)]
    if len(cells) != 2 * width:
        raise QuditError(
            f"this table has {counted(len(cells), 'column')} of numbers, "
            f"but a function on {counted(width, 'wire')} needs {2 * width}",
            ["Give the input's digits, then the output's, and no other numbers."],
        )
    return list(map(_level, cells, dims + dims))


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


def _packed_digits(cell: str, dim: int, width: int) -> list[str]:
    """A whole state in one cell: `012`, `0 1 2` or `0,1,2`."""
    parts = re.split(r"[\s,]+", cell)
    if len(parts) == width:
        return parts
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
