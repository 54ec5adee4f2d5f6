"""The REPL on a terminal: history, highlighting, completion, and blocks over several lines."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import PygmentsLexer

from qudit_dsl.cli.session import Session
from qudit_dsl.editor.lexer import QuditLexer
from qudit_dsl.editor.outline import outline
from qudit_dsl.editor.words import DECLARING, gate_names, keywords
from qudit_dsl.errors import Source
from qudit_dsl.files import plain_lines
from qudit_dsl.language.functions.catalogue import FUNCTIONS
from qudit_dsl.language.syntax.parsing import RULE_WORDS

_CLASSES = ("odd", "even", "nonzero")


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
        names = [name.text for name in outline(self._session.now.text).names if name.seen_to is None]
        choices = (
            [f":{name}" for name in self._commands]
            if word.startswith(":")
            else [*names, *gate_names(), *keywords(), *DECLARING, *RULE_WORDS, *_CLASSES, *FUNCTIONS]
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
        lexer=PygmentsLexer(QuditLexer),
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
