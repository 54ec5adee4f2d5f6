"""Text to statements, by the Lark grammar."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, Tree, UnexpectedInput, UnexpectedToken, logger, v_args

from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.files import SHIPPED
from qudit_dsl.formats.openqasm.angles import Angle
from qudit_dsl.language.syntax.storage import cache_file

_PIECE = re.compile(r"\s*+([^;{}]*+[;{}]?)")
_BRACE = re.compile(r"[{}]")
_CALL = re.compile(r"(\w++(?:\s*+\(.*\))?+)([^()]*);", re.DOTALL)
_NUMERIC_HEAD = re.compile(r"([a-z]\w*)\(((?:-?[0-9]++\.[0-9]++(?:e-?[0-9]++)?(?:, ?(?!\))|(?=\))))++)\)", re.ASCII)
_VERSION_3 = re.compile(r"(?:qubit|bit|input|output|const|def|for|while|let|u?int|float|angle|gphase)\b|[^;{]*@")
_WORDS = {"NAME": "a name", "NUMBER": "a number", "STRING": "a name in quotes", "SIGN": "a sign", "$END": "its end"}
_SAVE_AS_2 = "Save it with `qiskit.qasm2.dump`."


class Operand(NamedTuple):
    """A whole register if `place` is None."""

    name: str
    place: int | None


class Head(NamedTuple):
    name: Token
    angles: tuple[Angle, ...]


def whole_number(text: str) -> int:
    if not text.isdigit():
        raise QuditError(f"`{text[:40]}` is not a whole number", ["Sizes and indices are written as in `q[2]`."])
    return int(text.lstrip("0")[:18] or 0)  # Any longer one is past every limit.


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    """The parts of statements. A statement itself stays a `Tree`, named after its rule."""

    def number(self, text: str) -> Angle:
        return Angle(float(text))

    def variable(self, name: str) -> Angle:
        return Angle(str(name))

    def function(self, name: str, angle: Angle) -> Angle:
        return angle.passed_to(name)

    def signed(self, sign: str, angle: Angle) -> Angle:
        return angle.negated() if sign == "-" else angle

    def binary(self, left: Angle, sign: str, right: Angle) -> Angle:
        return left.joined(sign, right)

    def operand(self, name: str, index: str | None = None) -> Operand:
        return Operand(str(name), None if index is None else whole_number(index))

    def head(self, name: Token, *angles: Angle) -> Head:
        return Head(name, angles)

    def operands(self, *items: Any) -> tuple[Any, ...]:
        return items

    parameters = names = body = operands


@cache
def _parser() -> Lark:
    logger.setLevel(logging.CRITICAL)  # A damaged cache is rebuilt, which needs no word.
    with suppress(OSError):
        return build_parser(cache=str(cache_file("openqasm") or "") or False)
    return build_parser()


def build_parser(**options: Any) -> Lark:
    grammar = (SHIPPED / "grammar" / "openqasm.lark").read_text(encoding="utf-8")
    starts = ["statement", "head", "operands"]
    return Lark(
        grammar, parser="lalr", lexer="basic", start=starts, maybe_placeholders=False, transformer=_Builder(), **options
    )


def pieces(code: str) -> Iterator[tuple[int, str]]:
    """Where each statement starts, and its text: up to a `;`, or to the brace that closes its block."""
    end = 0
    while (found := _PIECE.match(code, end)) and found[1]:
        start, end = found.span(1)
        depth = int(code[end - 1] == "{")
        while depth and end < len(code):
            brace = _BRACE.search(code, end)
            end = brace.end() if brace else len(code)
            depth += 1 if code[end - 1] == "{" else -1
        yield start, code[start:end]


class Statements:
    """It parses each different head and list of operands once."""

    def __init__(self) -> None:
        self._part = cache(_part)

    def parsed(self, text: str, source: Source, start: int) -> Tree[Any]:
        """`text` stands at `start` in the source."""
        found = _CALL.fullmatch(text)
        if found and (head := self._part(found[1], "head")) and (operands := self._part(found[2], "operands")):
            return Tree("call", [head, operands])
        try:
            return _parser().parse(text, "statement")
        except UnexpectedInput as error:
            raise _syntax_error(error, text, source, start) from None


def _part(text: str, rule: str) -> Any:
    if found := _NUMERIC_HEAD.fullmatch(text):  # These seldom repeat, and the parser takes ten times as long.
        return Head(Token("NAME", found[1]), tuple([Angle(float(number)) for number in found[2].split(",")]))
    try:
        return _parser().parse(text, rule)
    except UnexpectedInput:
        return None


def other_version(span: Span | None = None) -> QuditError:
    return QuditError("this is OpenQASM 3, and only version 2.0 is read", [_SAVE_AS_2], span)


def _syntax_error(error: UnexpectedInput, text: str, source: Source, start: int) -> QuditError:
    if _VERSION_3.match(text):
        return other_version(Span(source, start, start + len(text)))
    place = error.pos_in_stream or 0
    if not isinstance(error, UnexpectedToken):
        span = Span(source, start + place, start + place + 1)
        return QuditError(f"OpenQASM 2 has no `{text[place]}`", ["Remove it, or start a comment with `//`."], span)
    accepted = error.accepts or error.expected
    is_end = error.token.type == "$END"
    last = len((text if is_end else text[:place]).rstrip())
    if is_end or ("SEMICOLON" in accepted and "\n" in text[last:place]):
        found, span = (
            "the end of file" if is_end else "the end of the line",
            Span(source, start + last - 1, start + last),
        )
    else:
        found, span = f"`{error.token[:40]}`", Span(source, start + place, start + place + len(error.token))
    if re.match(r"qreg[^\]]*\]\s*\[", text):
        mend = "A list of dimensions is DITQASM, which starts with `DITQASM 2.0;`."
    elif "SEMICOLON" in accepted and "RBRACE" not in accepted and last:
        mend = "End each statement with `;`, and put `,` between operands."
    else:
        words = sorted(
            {_WORDS.get(name) or f"`{_parser().get_terminal(name).pattern.value}`" for name in accepted - {"TIMES"}}
        )
        mend = f"Write {' or '.join(words)} there." if len(words) < 7 else "A statement looks like `rx(pi/2) q[0];`."
    return QuditError(f"this OpenQASM cannot be read: {found} is not expected here", [mend], span)
