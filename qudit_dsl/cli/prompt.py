"""The REPL on a terminal: history, highlighting, completion, and blocks over several lines."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import Lexer

from qudit_dsl.cli.gate_help import GATES
from qudit_dsl.cli.session import Session
from qudit_dsl.errors import Source
from qudit_dsl.files import plain_lines
from qudit_dsl.language.functions.table import FUNCTIONS
from qudit_dsl.language.syntax.mistakes import KEYWORDS
from qudit_dsl.language.syntax.parsing import RULE_WORDS

_GATES = list(dict.fromkeys(re.split("[( ]", example)[0] for example in GATES))
_WORDS = [*KEYWORDS, *RULE_WORDS, "odd", "even", "nonzero"]
_STYLES = {
    "ansibrightblack": r"#.*",
    "ansigreen": r'"[^"]*"?',
    "ansimagenta bold": r"^\s*:\w*",
    "ansicyan bold": rf"\b(?:{'|'.join(_GATES)})\b",
    "ansiblue bold": rf"\b(?:{'|'.join(_WORDS)})\b|=>",
    "ansiyellow": r"\b\d[\d.]*",
    "": r"\w+|.",
}
_TOKEN = re.compile("|".join(f"({pattern})" for pattern in _STYLES.values()))


class _Highlighter(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        styles = list(_STYLES)
        return lambda row: [
            (styles[(part.lastindex or 0) - 1], part[0]) for part in _TOKEN.finditer(document.lines[row])
        ]


class _Names(Completer):
    def __init__(self, session: Session, commands: Sequence[str]) -> None:
        self._session = session
        self._commands = commands

    def get_completions(self, document: Document, event: CompleteEvent) -> Iterator[Completion]:
        before = document.text_before_cursor.lstrip()
        if path := re.fullmatch(r":(?:load|save|check|rules|to)\s+(?:\S+\s+)*(\S*)", before):
            yield from PathCompleter().get_completions(Document(path[1]), event)
            return
        word = re.split(r"[^\w:]", before)[-1] if before.startswith(":") else re.split(r"\W", before)[-1]
        text = self._session.now.text
        names = [register.name for register in self._session.now.program.registers]
        names += re.findall(r"\b(?:let|gate|rule) (\w+)", text)
        choices = (
            [f":{name}" for name in self._commands] if word.startswith(":") else [*names, *_GATES, *_WORDS, *FUNCTIONS]
        )
        yield from (Completion(name, -len(word)) for name in dict.fromkeys(choices) if word and name.startswith(word))


def _history() -> History:
    try:
        path = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "qudit_dsl" / "history"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    except (OSError, RuntimeError):
        return InMemoryHistory()
    return FileHistory(path)


def typed_entries(session: Session, commands: Sequence[str], is_unfinished: Callable[[str], bool]) -> Iterator[Source]:
    keys = KeyBindings()

    @keys.add("enter")
    def _enter(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if is_unfinished(buffer.text):
            buffer.newline()
        else:
            buffer.validate_and_handle()

    prompt: PromptSession[str] = PromptSession(
        "qdt> ",
        multiline=True,
        prompt_continuation="...  ",
        history=_history(),
        lexer=_Highlighter(),
        completer=_Names(session, commands),
        complete_while_typing=False,
        key_bindings=keys,
    )
    while True:
        try:
            text = prompt.prompt()
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
        if text.strip():
            yield Source("<input>", plain_lines(text))
