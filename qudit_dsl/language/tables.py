"""Reversible functions: truth tables as people save them, and the test for a bijection."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.wires import digits_of, index_of
from qudit_dsl.errors import QuditError, Source, Span, counted
from qudit_dsl.files import read_source
from qudit_dsl.language.values import as_whole, describe

_WHOLE = re.compile(r"[+']?([0-9]+)(?:[.,]0*)?")
_NUMERIC = re.compile(r"[-+−']?[0-9][0-9.,\s]*(?:[eE][-+]?[0-9]+)?")


def bijection(
    values: Sequence[Any], dim: int, width: int, place: Callable[[int], Span | None] = lambda _state: None
) -> Images:
    images = tuple([as_whole(value, "each image") for value in values])
    sources: dict[int, int] = {}
    for state, image in enumerate(images):
        if not 0 <= image < len(images):
            raise QuditError(
                f"input {_shown(state, dim, width)} goes to {describe(image)}, which is no state",
                [f"Images run from 0 to {len(images) - 1}. In a formula, end with `% {len(images)}`."],
            )
        if sources.setdefault(image, state) != state:
            raise QuditError(
                f"this function is not reversible: inputs {_shown(sources[image], dim, width)} and "
                f"{_shown(state, dim, width)} both go to {_shown(image, dim, width)}",
                ["Each output must occur once. To compute any f, add f(x) to more wires and keep x."],
                place(state),
            )
    return images


def _shown(state: int, dim: int, width: int) -> str:
    return f"{state} ({_digits_text(state, dim, width)})" if width > 1 else str(state)


def _digits_text(state: int, dim: int, width: int) -> str:
    return ",".join(map(str, digits_of(state, dim, width)))


def read_table(path: Path, dim: int, width: int) -> Images:
    source = read_source(path.absolute() if str(path) == "-" else path)
    outputs: dict[int, int] = {}
    lines: dict[int, int] = {}
    for line, cells in _data_rows(source):
        try:
            digits = _row_digits(cells, dim, width)
        except QuditError as error:
            raise error.at(Span.of_line(source, line)) from None
        state = index_of(digits[:width], dim)
        if state in lines:
            raise QuditError(
                f"input {_digits_text(state, dim, width)} is repeated: line {lines[state]} has it too",
                ["Keep one row an input. If the first is a header, put words in it."],
                Span.of_line(source, line),
            )
        outputs[state], lines[state] = index_of(digits[width:], dim), line
    states = range(dim**width)
    if len(outputs) < len(states):
        missing = next(state for state in states if state not in outputs)
        raise QuditError(
            f"the row for input {_digits_text(missing, dim, width)} is missing",
            [f"The table has {counted(len(outputs), 'row')} and needs {len(states):,}, one an input."],
            Span.of_line(source, lines.get(missing - 1, 1)),
        )
    return bijection([outputs[state] for state in states], dim, width, lambda s: Span.of_line(source, lines[s]))


def _data_rows(source: Source) -> Iterator[tuple[int, list[str]]]:
    """The rows from the first that holds only numbers. Titles and headers stand above it."""
    lines = source.text.split("\n")
    last = next((line for line in reversed(lines) if re.match(r"[\s\"',;]*[0-9]", line)), "")
    unquoted = re.sub(r'"[^"]*"', "", last)
    delimiter = next((mark for mark in "\t;,|" if mark in unquoted.strip()), " ")
    started = False
    for number, line in enumerate(lines, 1):
        line = line.partition("#")[0].replace("\u00a0", " ")
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            raise QuditError(
                "this line is no row of a table", ["Save it as CSV."], Span.of_line(source, number)
            ) from None
        cells = [cell.strip().removeprefix("=").strip('"“”') for cell in cells]
        filled = [place for place, cell in enumerate(cells) if cell]
        if not filled:
            continue
        started = started or (len(filled) > 1 and all(_NUMERIC.fullmatch(cells[place]) for place in filled))
        if started:
            yield number, [cells[place] for place in filled]


def _row_digits(cells: list[str], dim: int, width: int) -> list[int]:
    if len(cells) == 2 and width > 1:
        cells = [digit for cell in cells for digit in _packed_digits(cell, dim, width)]
    if len(cells) != 2 * width:
        raise QuditError(
            f"this row has {counted(len(cells), 'filled cell')}, but a function on {counted(width, 'wire')} "
            f"needs {2 * width}",
            ["Give the input's digits, then the output's, and nothing else."],
        )
    digits = []
    for cell in cells:
        whole = _WHOLE.fullmatch(cell)
        if whole is None or len(whole[1]) > 9 or int(whole[1]) >= dim:
            raise QuditError(f"at d = {dim}, `{cell[:20]}` is not a level", [f"Use digits from 0 to {dim - 1}."])
        digits.append(int(whole[1]))
    return digits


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
