"""Pictures as a LaTeX document that stands alone, with quantikz."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise

from qudit_dsl.formats.pictures.labels import Label
from qudit_dsl.formats.pictures.layout import EQUALS, Column, Picture
from qudit_dsl.formats.pictures.rows import MOST_ROWS, Row

_PREAMBLE = r"""\documentclass[border=8pt,varwidth=\maxdimen,multi=sheet]{standalone}
\usepackage{amsmath,tikz}
\usetikzlibrary{quantikz}
\tikzset{control/.style={draw=#1,text=#1,fill=white,rounded corners=6.5pt,minimum size=13pt,inner sep=2pt}}
\newenvironment{sheet}{}{}
\begin{document}
"""
_PARTING = r"{\color{black!30}\rule{13cm}{0.4pt}}"
_LETTERS_A_BAND = 140
_MATHEMATICS = {
    "⋆": r"\star",
    "†": r"\dagger",
    "⊗": r"\otimes",
    "≠": r"{\neq}",
    "↔": r"{\leftrightarrow}",
    "→": r"\rightarrow",
    "↓": r"\downarrow",
    "≤": r"\leq",
    "≥": r"\geq",
    "⟨": r"\langle",
    "⟩": r"\rangle",
    "−": "-",
    "·": r"\cdot",
    "×": r"\times",
    "…": r"\ldots",
    "ω": r"\omega",
    "ζ": r"\zeta",
    "θ": r"\theta",
    "π": r"\pi",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c", "`'^~\"v"))


def render_latex(pictures: Sequence[Picture]) -> str:
    sheets = ["\n\n\\medskip\n".join(parts) for picture in pictures for parts in _sheets(picture)]
    return _PREAMBLE + "".join(f"\\begin{{sheet}}\n{sheet}\n\\end{{sheet}}\n" for sheet in sheets) + "\\end{document}\n"


def _sheets(picture: Picture) -> list[list[str]]:
    """A tall picture takes several pages, since TeX limits a page's size and holds it all in memory."""
    bands = [_band(*band) for band in picture.folds(_letters, _LETTERS_A_BAND)]
    bands[1:] = [f"{_PARTING}\n\n{band}" for band in bands[1:]]
    each = max(1, MOST_ROWS // (len(picture.rows) + 1))
    sheets = [bands[start : start + each] for start in range(0, len(bands), each)] or [[]]
    if picture.title:
        sheets[0].insert(0, rf"\textbf{{{_escaped(picture.title)}}}")
    if picture.notes:
        notes = "\\par\n".join(map(_escaped, picture.notes))
        sheets[-1].append(rf"\parbox{{13cm}}{{\small\raggedright {notes}}}")
    return sheets


def _letters(column: Column) -> int:
    return 3 + max((len("".join(mark.label[:4])) for glyph in column for mark in glyph), default=1)


def _band(rows: Sequence[Row], band: Sequence[Column]) -> str:
    names = [rf"\lstick{{{_name(row)}}} &" for row in rows]
    grid = []
    if any(row.bundle for row in rows):
        names[0] += "[8mm]"  # Room for the slashes.
        grid.append([rf"\qwbundle{{{row.bundle}}}" if row.bundle else r"\qw" for row in rows])
    for column in band:
        grid += _cells(column, len(rows))
    grid.append([r"\qw"] * len(rows))
    lines = [f"{name} {' & '.join(cells)}" for name, *cells in zip(names, *grid)]
    body = " \\\\\n".join(
        re.sub(r"\\qw\b", r"\\cw", line) if row.is_outcome else line for line, row in zip(lines, rows)
    )
    return f"\\begin{{quantikz}}[column sep=2.5mm,row sep={{9mm,between origins}}]\n{body}\n\\end{{quantikz}}"


def _name(row: Row) -> str:
    return (rf"{{\scriptsize {row.ancilla}}} " if row.ancilla else "") + _escaped(row.name)


def _cells(column: Column, height: int) -> Iterator[list[str]]:
    cells = [r"\qw"] * height
    if column is EQUALS:
        yield cells
        sign = "=" if height % 2 else r"\smash{\raisebox{4.5mm}{$=$}}"
        yield [sign if place == height // 2 else "{}" for place in range(height)]
        yield ["{}"] * height
        return
    for glyph in column:
        for mark in glyph:
            label = _formula(mark.label)
            if mark.is_control:
                cells[mark.top] = rf"|[control={mark.colour}]| {label} \qw"
            else:
                wires = f"[wires={mark.bottom - mark.top + 1}]" if mark.bottom > mark.top else ""
                cells[mark.top] = rf"\gate{wires}{{{label}}}"
        for upper, lower in pairwise(glyph):
            cells[upper.bottom] += rf" \vqw{{{lower.top - upper.bottom}}}"
    yield cells


def _formula(label: Label) -> str:
    text = _symbols(label.text) if label.is_symbol else rf"\text{{{_escaped(label.text)}}}"
    below = f"_{{{_symbols(label.below)}}}" if label.below else ""
    above = f"^{{{_symbols(label.above)}}}" if label.above else ""
    after = rf"\text{{\scriptsize\,{_escaped(label.after.strip())}}}" if label.after else ""
    return text + below + above + after


def _symbols(text: str) -> str:
    """For what the layout wrote itself, and so holds nothing from a file."""
    return "".join(f"{_MATHEMATICS[character]} " if character in _MATHEMATICS else character for character in text)


def _escaped(text: str) -> str:
    return "".join(map(_character, re.sub(r"(?<=[( ,])-(?=\w)", "−", text)))


def _character(character: str) -> str:
    if character.isascii():
        if character.isalnum() or character in " .,:;()[]+=/*!?'@":
            return character
        # By its code, a character means nothing to TeX, to TikZ's matrices or to a ligature.
        # Of the fonts that every TeX has, only the typewriter holds all of ASCII.
        return rf"\{character}" if character in "#%$" else rf"\texttt{{\symbol{{{ord(character)}}}}}"
    if character in _MATHEMATICS:
        return rf"\ensuremath{{{_MATHEMATICS[character]}}}"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return rf"\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"[U+{ord(character):04X}]"  # pdfLaTeX stops at a character that its fonts lack.
