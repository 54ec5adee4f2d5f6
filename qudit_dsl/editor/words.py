"""What kind of word each piece of a text is. Every highlighter is made from this, and this from the grammar."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from qudit_dsl.circuit.numbers import CONSTANTS
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.language.circuits.applications import EVOLVE, LOOKUP
from qudit_dsl.language.circuits.macros import prelude
from qudit_dsl.language.circuits.measure_statements import MEASURE, OUTCOME, RESET
from qudit_dsl.language.circuits.parameters import PARAMETER
from qudit_dsl.language.circuits.primitives import PRIMITIVES
from qudit_dsl.language.circuits.sites import PLACE, RELABEL
from qudit_dsl.language.functions.catalogue import FUNCTIONS
from qudit_dsl.language.syntax.parsing import RULE_WORDS, grammar_text

DECLARING = (*(kind.value for kind in Kind), PARAMETER, OUTCOME)
"""These words open a list of names."""


class Style(NamedTuple):
    """The pattern means the same to Python and to TextMate's Oniguruma, and stays within one line."""

    pattern: str
    token: str
    """Pygments' name for it."""
    scope: str
    """TextMate's."""


def keywords() -> list[str]:
    lines = [line.partition("//")[0] for line in grammar_text().splitlines() if not re.match(r"[A-Z%]", line)]
    return sorted(set(re.findall(r'"([a-z]+)"', "\n".join(lines))))


def gate_names() -> list[str]:
    return [*PRIMITIVES, *prelude(), LOOKUP, EVOLVE, MEASURE, RESET, RELABEL]


def terminal(name: str) -> str:
    """The grammar's own pattern, with no group that captures."""
    [pattern] = re.findall(rf"(?m)^{name}: /(.*)/$", grammar_text())
    return re.sub(r"\((?!\?)", "(?:", pattern)


def _any_of(words: Iterable[str]) -> str:
    return rf"\b(?:{'|'.join(sorted(words))})\b"


@cache
def styles() -> list[Style]:
    """The first that matches decides. A word that is not reserved counts only where it could open a statement."""
    kept, name = keywords(), terminal("NAME")
    before_a_name = rf"(?=[ \t]+(?!{_any_of(kept)})[A-Za-z_\[])"
    opening = _any_of([*RULE_WORDS, PARAMETER, OUTCOME, PLACE, "into"])
    return [
        Style(r"#.*", "Comment.Single", "comment.line.number-sign"),
        Style(terminal("STRING"), "String", "string.quoted"),
        Style(rf"@{name}", "Name.Decorator", "storage.modifier"),
        Style(rf"(?<=\bgate ){name}|(?<=\brule ){name}", "Name.Function", "entity.name.function"),
        Style(_any_of(set(kept) & set(DECLARING)), "Keyword.Type", "storage.type"),
        Style(
            rf"{_any_of(kept)}|=>|\bnative(?= gate\b)|(?<=\bis )(?:nonzero )?(?:odd|even)\b",
            "Keyword",
            "keyword.control",
        ),
        Style(opening + before_a_name, "Keyword.Type", "storage.type"),
        Style(rf"{_any_of(gate_names())}(?:(?=\()|{before_a_name})", "Name.Class", "support.class"),
        Style(rf"{_any_of(FUNCTIONS)}(?=\()", "Name.Builtin", "support.function"),
        Style(_any_of([*CONSTANTS, "d"]), "Name.Constant", "constant.language"),
        Style(name, "Name", "variable.other"),
        Style(terminal("NUMBER"), "Number", "constant.numeric"),
        Style(r"[-+*/%<>=!|^&]+", "Operator", "keyword.operator"),
        Style(r"[\[\](){},;:]", "Punctuation", "punctuation"),
    ]


class Word(NamedTuple):
    text: str
    token: str
    start: int


def words_of(text: str) -> Iterator[Word]:
    """Of any text, however broken. Line ends count as punctuation, and spaces and comments are left out."""
    every = styles()
    pattern = re.compile("|".join([*(f"({style.pattern})" for style in every), "\n"]))
    for found in pattern.finditer(text):
        token = every[found.lastindex - 1].token if found.lastindex else "Punctuation"
        if token != "Comment.Single":
            yield Word(found[0], token, found.start())


def textmate_grammar() -> dict[str, object]:
    patterns = [{"match": style.pattern, "name": f"{style.scope}.qdt"} for style in styles()]
    return {"name": "qudit_dsl", "scopeName": "source.qdt", "fileTypes": ["qdt", "qdr"], "patterns": patterns}
