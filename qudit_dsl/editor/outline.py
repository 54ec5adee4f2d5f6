"""The names that a text declares, and where each can be seen. Nothing is run, so any half-typed text will do."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from qudit_dsl.editor.words import DECLARING, Word, words_of
from qudit_dsl.errors import QuditError
from qudit_dsl.language.circuits.macros import LIBRARY, included_path
from qudit_dsl.language.syntax.parsing import RULE_WORDS

_LISTING = {*DECLARING, *RULE_WORDS, "let", "for"} - {"beats"}
_MOST_FILES = 100
_MOST_CHARACTERS = 500_000

Read = Callable[[Path], str]


@dataclass
class Name:
    text: str
    kind: str
    """The word that declares it."""
    start: int
    seen_from: int
    seen_to: int | None = None
    """None outside any braces."""

    def is_seen_at(self, offset: int) -> bool:
        return self.seen_from <= offset and (self.seen_to is None or offset <= self.seen_to)


class Outline(NamedTuple):
    names: list[Name]
    includes: list[Word]


class Found(NamedTuple):
    name: Name
    path: Path
    text: str
    """Of that file."""


def _is_name(word: Word) -> bool:
    return word.token.startswith("Name") and word.text.isidentifier()


def _statements(text: str) -> Iterator[tuple[list[Word], Word]]:
    """Each with the mark that ends it. A brace or a word that declares ends a bracket that was left open."""
    words: list[Word] = []
    depth, last = 0, "\n"
    for word in chain(words_of(text), [Word("\n", "", len(text))]):
        if depth and last == "\n" and word.text in (*DECLARING, "let", "gate", "rule"):
            yield words, Word("\n", "", word.start)
            words, depth = [], 0
        last = word.text
        depth = max(0, depth + (word.text in "([") - (word.text in ")]"))
        if word.text in "{};" or (word.text == "\n" and (not depth or word.start == len(text))):
            yield words, word
            words, depth = [], 0
        elif word.text != "\n":
            words.append(word)


def _listed(words: list[Word], is_macro: bool) -> Iterator[Word]:
    """The names that open the items of a list. In a macro's head, also those of its sizes and dimensions."""
    depth, opens_item = 0, True
    for word in words:
        if not depth and (word.text == "=" or (word.text == "in" and not is_macro and opens_item)):
            return
        if _is_name(word) and (is_macro or (opens_item and not depth)):
            yield word
        depth += (word.text in "([") - (word.text in ")]")
        opens_item = word.text == "," and not depth


@lru_cache(maxsize=64)
def outline(text: str) -> Outline:
    names, includes = list[Name](), list[Word]()
    scopes: list[list[Name]] = [[]]
    for words, end in _statements(text[:_MOST_CHARACTERS]):
        words = words[1:] if words and words[0].text == "native" else words
        head = words[0].text if len(words) > 1 else ""
        own: list[Word] = []
        if head == "include" and words[1].token == "String":
            includes.append(words[1])
        elif head in ("gate", "rule") and _is_name(words[1]):
            is_variable = end.text != "{" and len(scopes) > 1
            scopes[-1].append(Name(words[1].text, head, words[1].start, words[1].start if is_variable else 0))
            names.append(scopes[-1][-1])
            own = [word for word in _listed(words[2:], True) if word.text != "d"]
        elif head in _LISTING and words[1].text != "(":
            stop = next((place for place, word in enumerate(words) if word.text == "in" and head == "for"), None)
            own = list(_listed(words[1:stop], False))
        if end.text == "{":
            scopes.append([])
        declared = [Name(word.text, head if head != "gate" else "qudit", word.start, word.start) for word in own]
        names += declared
        scopes[-1] += declared
        if end.text == "}" and len(scopes) > 1:
            for name in scopes.pop():
                name.seen_to = end.start
    for name in chain.from_iterable(scopes[1:]):
        name.seen_to = len(text)
    return Outline(names, includes)


def visible(path: Path, text: str, offset: int, read: Read) -> Iterator[Found]:
    """The nearest first: the file's own names, then the macros that it includes, and those that need no `include`."""
    own = outline(text).names
    for name in [*(n for n in reversed(own) if n.is_seen_at(offset)), *(n for n in own if n.seen_to is None)]:
        yield Found(name, path, text)
    files, seen = [(path, text)], {path}
    for includer, its_text in files:
        paths = [included_path(word.text[1:-1], includer.parent) for word in outline(its_text).includes]
        for other in [*filter(None, paths), *[LIBRARY / "prelude.qdt"] * (includer == path)]:
            if other.resolve() not in seen and len(seen) < _MOST_FILES:
                seen.add(other.resolve())
                with suppress(QuditError):
                    files.append((other, read(other)))
    for other, its_text in sorted(files[1:], key=lambda file: file[0].name == "prelude.qdt"):
        macros = [name for name in outline(its_text).names if name.kind == "gate" and name.seen_to is None]
        yield from (Found(name, other, its_text) for name in macros)
