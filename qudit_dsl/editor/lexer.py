"""The Pygments lexer, which Pygments finds through its entry point, and which colours the REPL and our messages."""

from __future__ import annotations

import re
from typing import Any, ClassVar

from pygments import highlight
from pygments.formatters import TerminalFormatter
from pygments.lexer import RegexLexer
from pygments.token import Text, Whitespace, string_to_tokentype

from qudit_dsl.editor.words import styles


class QuditLexer(RegexLexer):  # type: ignore[misc]
    name = "qudit_dsl"
    aliases: ClassVar[list[str]] = ["qdt", "qdr"]
    filenames: ClassVar[list[str]] = ["*.qdt", "*.qdr"]
    tokens: ClassVar[dict[str, Any]] = {
        "root": [
            *((style.pattern, string_to_tokentype(style.token)) for style in styles()),
            (r"\s+", Whitespace),
            (r".", Text),
        ]
    }


def coloured(message: str) -> str:
    """A message for a terminal, with the lines that it quotes in colour."""

    def quoted(line: re.Match[str]) -> str:
        return line[1] + str(highlight(line[2], QuditLexer(ensurenl=False, stripnl=False), TerminalFormatter()))

    return re.sub(r"(?m)^(\d+ \| )(.*)", quoted, message)
