"""Text to a syntax tree, by the Lark grammar."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, cast
from zlib import crc32

from lark import Lark, Token, Tree, UnexpectedInput
from lark.lark import PostLex

from qudit_dsl import limits
from qudit_dsl.errors import Source, Span
from qudit_dsl.files import SHIPPED, read_source
from qudit_dsl.language.syntax.mistakes import KEYWORDS, syntax_error
from qudit_dsl.language.syntax.storage import stored, stored_parser
from qudit_dsl.language.syntax.tree import Node

# Words that open a line of a rule when a name follows, and are plain names elsewhere.
RULE_WORDS = {
    **dict.fromkeys(("level", "levels", "permutation", "unitary", "number", "controls"), "VARIABLE_KIND"),
    "beats": "BEATS",
}

# What a PDF or a word processor puts for spaces and operators. One for one, so that columns hold.
PASTED = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u200b\u202f\u3000\ufeff", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2217\u00d7", "*")
)

_MEANINGFUL = frozenset(
    [
        "NAME",
        "NUMBER",
        "STRING",
        "VARIABLE_KIND",
        "SIGN",
        "POWER",
        "TIMES",
        "SHIFT",
        "BAR",
        "CARET",
        "AMPERSAND",
    ]
)
_SHORTEST_KEPT, _MOST_KEPT = 400, 4096
_WORD_RULES = ("wire_kind", "comparator")


class _Layout(PostLex):
    """The pass between lexer and parser that the grammar's first comment describes."""

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        brackets = 0
        held: Token | None = None
        at_start = True
        for token in _with_into(stream):
            if held is not None:
                if held.type == "NAME" and token.type == "NAME":
                    held = held.update(RULE_WORDS[held.value])
                if held.type != "NEWLINE" or token.type not in ("ELSE", "APPLY", "NEWLINE"):
                    yield held
                held = None
            if token.type == "NEWLINE":
                held = None if brackets else token
            elif at_start and token.value in RULE_WORDS:
                held = token
            else:
                brackets += (token in ("(", "[")) - (token in (")", "]"))
                yield token
            at_start = not brackets and token in ("\n", ";", "{")
        if held is not None:
            yield held


def _with_into(stream: Iterator[Token]) -> Iterator[Token]:
    """`into` is a word only after an operand of `measure`, where no name could stand."""
    last, measures, depth = "\n", False, 0
    for token in stream:
        if token == "measure" and last in ("\n", ";", "{", "inverse"):
            measures, last = True, ","
            yield token
            continue
        if measures and token == "into" and (last == "]" or (last.isidentifier() and last not in KEYWORDS)):
            token = token.update("INTO")
        if measures:
            depth += (token in ("(", "[")) - (token in (")", "]"))
            measures = token.type != "INTO" and (depth > 0 or token not in ("\n", ";", "}", "if"))
        last = token.value
        yield token


class _TooDeepError(Exception):
    pass


class _Builder:
    def __default__(self, kind: str, parts: list[Any], _meta: object) -> Any:
        if kind.startswith("_"):
            return Tree(kind, parts)  # The parser splices these into their parent.
        nodes = [part if type(part) is Node else _leaf(part) for part in parts]
        placed = [node for node in nodes if node.end]
        start, end = (placed[0].start, placed[-1].end) if placed else (0, 0)
        if kind in _WORD_RULES:
            return Node(str(kind), " ".join(parts), (), start, end, 0)
        children = tuple([node for node in nodes if node.kind in _MEANINGFUL or node.kind.islower()])
        depth = max([child.depth for child in children], default=0) + 1
        if depth > limits.NESTING.most:
            raise _TooDeepError(start, end)
        return Node(str(kind), "", children, start, end, depth)


def _leaf(token: Any) -> Node:
    return Node(token.type, token.value, (), token.start_pos, token.end_pos, 0)


def build_parser(**options: Any) -> Lark:
    return Lark(
        grammar_text(),
        parser="lalr",
        lexer="basic",
        keep_all_tokens=True,
        maybe_placeholders=False,
        postlex=_Layout(),
        transformer=_Builder(),
        **options,
    )


_RULES = (SHIPPED / "rules").resolve()


@cache
def grammar_text() -> str:
    return (SHIPPED / "grammar" / "qudit.lark").read_text(encoding="utf-8")


@cache
def _parser() -> Lark:
    return stored_parser("parser", build_parser)


def _kept_tree(source: Source) -> tuple[Source, Node]:
    """The tree of a long file is kept between runs."""
    if len(source.text) < _SHORTEST_KEPT:
        return source, parse_tree(source)
    key = (source.text, grammar_text(), Path(__file__).stat().st_mtime_ns)
    return source, stored(f"tree-{crc32(ascii(source.text).encode()) % _MOST_KEPT}", key, lambda: parse_tree(source))


@cache
def _read_shipped(path: Path) -> tuple[Source, Node]:
    return _kept_tree(Source(path.relative_to(_RULES.parent).as_posix(), read_source(path).text, shipped=True))


def read_tree(path: Path) -> tuple[Source, Node]:
    """Of a rule file, or of a file of macros."""
    real = Path(os.path.realpath(path))
    return _read_shipped(real) if real.is_relative_to(_RULES) else _kept_tree(read_source(path))


def parse_tree(source: Source) -> Node:
    text = source.text if source.text.isascii() else source.text.translate(PASTED)
    try:
        return cast(Node, _parser().parse(text))
    except UnexpectedInput as error:
        raise syntax_error(error, source, text) from None
    except _TooDeepError as error:
        raise limits.NESTING.error().at(Span(source, *error.args)) from None
