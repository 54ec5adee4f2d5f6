"""The errors that users see: what is wrong, where, and how to mend it."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

_SHOWN_COLUMNS = 120


class Source(NamedTuple):
    """A text that was read, under the name that messages give it."""

    name: str
    text: str
    shipped: bool = False
    """Shipped rules are tested, so they are spared the search for mistakes that a user's get."""


class Span(NamedTuple):
    """The characters `start` to `end` of a source."""

    source: Source
    start: int
    end: int

    @classmethod
    def of_line(cls, source: Source, line: int) -> Span:
        """The whole of a line, counted from 1."""
        lines = source.text.split("\n", line)
        start = sum(len(earlier) + 1 for earlier in lines[: line - 1])
        return cls(source, start, start + len(lines[line - 1]))

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def place(self) -> str:
        column = self.start - self.source.text.rfind("\n", 0, self.start)
        return f"{self.source.name}:{self.line}:{column}"

    def excerpt(self) -> list[str]:
        """The line, with carets under the span."""
        text = self.source.text
        first = max(text.rfind("\n", 0, self.start) + 1, self.start - _SHOWN_COLUMNS // 2)
        shown = text[first : first + _SHOWN_COLUMNS].partition("\n")[0]
        offset = self.start - first
        carets = "^" * max(1, min(self.end - self.start, len(shown) - offset))
        margin = " " * len(str(self.line))
        return [
            f"{margin}--> {self.place}",
            f"{margin} |",
            f"{self.line} | {shown.replace(chr(9), ' ')}",
            f"{margin} | {' ' * offset}{carets}",
        ]


class QuditError(Exception):
    """Bad input or an impossible request. `str` gives the whole message."""

    exit_code = 2

    def __init__(self, message: str, notes: Iterable[str] = (), span: Span | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.notes = list(notes)
        self.span = span

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.message, self.notes, self.span)

    def at(self, span: Span | None) -> QuditError:
        """Point at `span`, unless a closer place is known."""
        self.span = self.span or span
        return self

    def __str__(self) -> str:
        return _report(f"error: {self.message}", self.notes, self.span)


class RefutedError(QuditError):
    """The checker found an input on which a rewrite is wrong."""

    exit_code = 1


class UndecidedError(QuditError):
    """The checker ran out of budget, so nothing is claimed."""

    exit_code = 3


class Note(UserWarning):
    """The input was taken, but not quite as it stands."""


def note(text: str) -> None:
    """A warning in Python, and a line on standard error from `qdt`."""
    warnings.warn(_printable(text), Note, stacklevel=2)


class Slip(NamedTuple):
    """A form that has a meaning, which it keeps, but likely not the one that was meant."""

    message: str
    mend: str
    span: Span | None = None


class SlipWarning(UserWarning):
    """`str` gives the whole message."""


_HELD: ContextVar[list[Slip] | None] = ContextVar("slips", default=None)


def warn(slip: Slip) -> None:
    """A warning in Python, and one on standard error from `qdt`."""
    if (held := _HELD.get()) is None:
        warnings.warn(_report(slip.message, [slip.mend], slip.span), SlipWarning, stacklevel=2)
    elif slip not in held:
        held.append(slip)


@contextmanager
def slips_held() -> Iterator[list[Slip]]:
    """They are listed and not given, for a caller that reads a text twice or knows their places better."""
    held: list[Slip] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def _report(headline: str, notes: Iterable[str], span: Span | None) -> str:
    margin = " " * len(str(span.line)) if span else " "
    return _printable("\n".join([headline, *(span.excerpt() if span else ()), *(f"{margin} = {n}" for n in notes)]))


def _printable(text: str) -> str:
    """A file must not be able to steer the terminal through a message that quotes it."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def counted(number: int, noun: str) -> str:
    """`1 wire`, `2 wires`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
