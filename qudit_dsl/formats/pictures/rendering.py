"""Choosing a renderer."""

from __future__ import annotations

import shutil
from collections.abc import Sequence

from qudit_dsl.formats.pictures.latex import render_latex
from qudit_dsl.formats.pictures.layout import Picture
from qudit_dsl.formats.pictures.svg import render_svg
from qudit_dsl.formats.pictures.terminal import render_text


def render(pictures: Sequence[Picture], ending: str = "", width: int | None = None) -> str:
    """SVG or LaTeX by a file's ending, and otherwise text, by default as wide as the terminal."""
    if ending == ".svg":
        return render_svg(pictures)
    if ending == ".tex":
        return render_latex(pictures)
    return render_text(pictures, width or shutil.get_terminal_size().columns)
