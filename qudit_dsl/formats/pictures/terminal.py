"""Pictures as text, folded to a width."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from qudit_dsl.formats.pictures.layout import EQUALS, Column, Mark, Picture
from qudit_dsl.formats.pictures.rows import Row

_DOUBLED = str.maketrans("─┼", "═╪")


def render_text(pictures: Sequence[Picture], width: int) -> str:
    return "\n\n".join("\n\n".join(_paragraphs(picture, width)) for picture in pictures)


def _paragraphs(picture: Picture, width: int) -> Iterator[str]:
    if picture.title:
        yield picture.title
    name_width = max([len(_name(row)) for row in picture.rows], default=0)
    slash_width = max([len(_slash(row)) for row in picture.rows], default=0)
    margin = name_width + 2 + slash_width
    bands = picture.folds(lambda column: _width(column) + 2, width - margin - 1)
    for number, (rows, band) in enumerate(bands):
        start, end = "«" if number else "─", "»" if number < len(bands) - 1 else "─"
        lines = [" " * margin] * (2 * len(rows) - 1)
        lines[::2] = [f"{_name(row):>{name_width}} {start}{_slash(row):─<{slash_width}}" for row in rows]
        for column in band:
            lines = [line + cell for line, cell in zip(lines, _cells(column, len(lines)))]
        lines[::2] = [line + end for line in lines[::2]]
        lines[::2] = [line.translate(_DOUBLED) if row.is_outcome else line for line, row in zip(lines[::2], rows)]
        # Where the bands have different wires, a blank line alone would not part them.
        rule = ["┄" * len(lines[0]), ""] * (number > 0 and any(each.rows is not picture.rows for each in bands))
        yield "\n".join([*rule, *(line.rstrip() for line in lines)])
    if picture.notes:
        yield "\n".join(textwrap.fill(note, max(width, 1)) for note in picture.notes)


def _name(row: Row) -> str:
    return f"{row.ancilla} {row.name}".strip()


def _slash(row: Row) -> str:
    return row.bundle and f"/{row.bundle}"


def _words(mark: Mark) -> str:
    text, below, above, after, _ = mark.label
    # A bundle's slash gives its size, and X_eo has one form at each d, so the text needs neither exponent.
    return text + below + ("" if mark.is_control else above.lstrip("eo")) + after


def _width(column: Column) -> int:
    return max((cell_len(_words(mark)) + 2 for glyph in column for mark in glyph), default=1)


def _cells(column: Column, height: int) -> list[str]:
    """Wires are on the even lines."""
    width = _width(column) + 2
    if column is EQUALS:
        return [" = " if line == height // 2 else "   " for line in range(height)]
    cells = [(" " if line % 2 else "─") * width for line in range(height)]
    for glyph in column:
        for line in range(2 * glyph[0].top, 2 * glyph[-1].bottom):
            cells[line] = _centred("│", width, " ") if line % 2 else _centred("┼", width, "─")
        for mark in glyph:
            words = _words(mark)
            if mark.top == mark.bottom:
                cells[2 * mark.top] = _centred(f"({words})" if mark.is_control else f"[{words}]", width, "─")
                continue
            for line in range(2 * mark.top, 2 * mark.bottom + 1):
                sides = {2 * mark.top: "┌┐", 2 * mark.bottom: "└┘"}.get(line, "││")
                inside = _centred(words if line == mark.top + mark.bottom else "", width - 4, " ")
                cells[line] = _centred(inside.join(sides), width, " " if line % 2 else "─")
    return cells


def _centred(text: str, width: int, fill: str) -> str:
    spare = width - cell_len(text)
    return fill * (spare // 2) + text + fill * (spare - spare // 2)
