"""Pictures as SVG. There is no style sheet, since one would leak into a notebook that shows the picture."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from html import escape

from rich.cells import cell_len

from qudit_dsl.formats.pictures.labels import Label
from qudit_dsl.formats.pictures.layout import EQUALS, Column, Mark, Picture
from qudit_dsl.formats.pictures.rows import Row

# In pixels. The font is monospaced, so that the width of a text is known without measuring it.
_LETTER, _SMALL_LETTER = 8.5, 6.1
_ROW, _BOX, _CIRCLE, _GAP, _LINE, _BORDER = 34, 26, 20, 8, 17, 12
_PAGE = 1060
_NOTE_LETTERS = 90
_FONT = "DejaVu Sans Mono,Menlo,Consolas,monospace"
_COLOURS = {"black": "#000", "red": "#c01818", "blue": "#1040c8"}


def render_svg(pictures: Sequence[Picture]) -> str:
    sheet = _Sheet()
    for picture in pictures:
        sheet.add(picture)
    width, height = sheet.width + _BORDER, sheet.y
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="{_FONT}" font-size="14" role="img">',
            # Its own white ground keeps it readable on a dark page.
            f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>',
            f'<g stroke="#000" fill="#fff"><path fill="none" d="{"".join(sheet.lines)}"/>',
            *sheet.shapes,
            '</g><g fill="#000" text-anchor="middle">',
            *sheet.texts,
            "</g></svg>\n",
        ]
    )


class _Sheet:
    """Filled from the top down. Shapes cover lines, and texts cover shapes."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.shapes: list[str] = []
        self.texts: list[str] = []
        self.width = 0
        self.y = _BORDER

    def add(self, picture: Picture) -> None:
        if picture.title:
            self._caption(picture.title, 'font-weight="bold"', _LETTER)
        margin = _BORDER + _GAP + max(map(_name_width, picture.rows), default=0)
        lead = _GAP + max(
            (12 + round(_SMALL_LETTER * len(row.bundle)) for row in picture.rows if row.bundle), default=0
        )
        bands = picture.folds(_column_width, _PAGE - margin - lead)
        for number, band in enumerate(bands):
            if number:
                self.shapes.append(f'<path stroke="#bbb" d="M{_BORDER} {self.y - _ROW // 4}H{self.width}"/>')
            self._band(*band, margin, lead, number < len(bands) - 1)
        for note in picture.notes:
            for line in textwrap.wrap(note, _NOTE_LETTERS):
                self._caption(line, 'font-size="12" fill="#444"', _LETTER * 12 / 14)
        self.y += _BORDER

    def _caption(self, text: str, style: str, letter: float) -> None:
        self._text(_BORDER, self.y + _LINE // 2, escape(text, quote=False), f'text-anchor="start" {style}')
        self.width = max(self.width, _BORDER + round(letter * cell_len(text)))
        self.y += _LINE

    def _text(self, x: int, middle: int, content: str, style: str = "") -> None:
        self.texts.append(f'<text x="{x}" y="{middle + 5}"{style and " "}{style}>{content}</text>')

    def _middle(self, row: int) -> int:
        return self.y + row * _ROW + _ROW // 2

    def _band(self, rows: Sequence[Row], band: Sequence[Column], margin: int, lead: int, goes_on: bool) -> None:
        x, ends = margin + lead, [margin]
        for column in band:
            width = _column_width(column)
            if column is EQUALS:
                ends += [x + _GAP, x + width - _GAP]
                self._text(x + width // 2, self.y + len(rows) * _ROW // 2, "=", 'font-size="20"')
            for glyph in column:
                if len(glyph) > 1:
                    self.lines.append(f"M{x + width // 2} {self._middle(glyph[0].top)}V{self._middle(glyph[-1].top)}")
                for mark in glyph:
                    self._mark(mark, x + width // 2)
            x += width
        ends.append(x + _GAP)
        for place, row in enumerate(rows):
            y = self._middle(place)
            heights = (y - 2, y + 2) if row.is_outcome else (y,)
            self.lines += [
                f"M{start} {height}H{end}" for start, end in zip(ends[::2], ends[1::2]) for height in heights
            ]
            kind = f'<tspan font-size="10" fill="#555">{row.ancilla}</tspan>&#160;' if row.ancilla else ""
            self._text(margin - _GAP, y, kind + escape(row.name), 'text-anchor="end"')
            if row.bundle:
                self.lines.append(f"M{margin + 4} {y + 6}l7 -12")
                self._text(margin + 13, y - 10, row.bundle, 'text-anchor="start" font-size="10"')
            if goes_on:
                self._text(ends[-1] + _GAP, y - 1, "»")
        self.width = max(self.width, ends[-1] + 2 * _GAP * goes_on)
        self.y += len(rows) * _ROW + (_ROW // 2 if goes_on else _GAP // 2)

    def _mark(self, mark: Mark, x: int) -> None:
        top, bottom, width = self._middle(mark.top), self._middle(mark.bottom), _mark_width(mark)
        height = _CIRCLE if mark.is_control else _BOX
        colour = "" if mark.colour == "black" else f'"{_COLOURS[mark.colour]}"'
        style = f' rx="{_CIRCLE // 2}"' * mark.is_control + (colour and f" stroke={colour}")
        self.shapes.append(
            f'<rect x="{x - width // 2}" y="{top - height // 2}" width="{width}" '
            f'height="{bottom - top + height}"{style}/>'
        )
        self._text(x, (top + bottom) // 2, _spans(mark.label), colour and f"fill={colour}")


def _spans(label: Label) -> str:
    text = escape(label.text, quote=False)
    spans = [f'<tspan font-style="italic">{text}</tspan>' if label.is_symbol and text.isalpha() else text]
    level = 0
    for part, drop in ((label.below, 3), (label.above, -5), (label.after, 0)):
        if part:
            small = escape(part, quote=False).replace("-", "−")
            spans.append(f'<tspan dy="{drop - level}" font-size="10">{small}</tspan>')
            level = drop
    # Most fonts make the star a speck.
    return "".join(spans).replace("⋆", '<tspan font-size="150%">⋆</tspan>')


def _name_width(row: Row) -> int:
    return round(_LETTER * (len(row.name) + bool(row.ancilla)) + _SMALL_LETTER * len(row.ancilla))


def _mark_width(mark: Mark) -> int:
    text, below, above, after, _ = mark.label
    words = _LETTER * cell_len(text) + _SMALL_LETTER * cell_len(below + above + after)
    return max(_CIRCLE if mark.is_control else _BOX, 2 * round(words / 2) + (14 if "⋆" in below else 10))


def _column_width(column: Column) -> int:
    if column is EQUALS:
        return 6 * _GAP
    return _GAP + max((_mark_width(mark) for glyph in column for mark in glyph), default=_CIRCLE)
