"""The language server. It runs no text itself, so nothing that is typed can hang it."""

from __future__ import annotations

import asyncio
import logging
import re
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from qudit_dsl.editor.lifecycle import Lifecycle
from qudit_dsl.editor.outline import outline, visible
from qudit_dsl.editor.words import DECLARING, gate_names, keywords
from qudit_dsl.editor.workers import Worker
from qudit_dsl.files import characters, read_bytes
from qudit_dsl.language.circuits.macros import included_path
from qudit_dsl.language.functions.catalogue import FUNCTIONS
from qudit_dsl.language.rules.hints import HINTS
from qudit_dsl.language.syntax import storage
from qudit_dsl.language.syntax.parsing import RULE_WORDS

_PAUSE = 0.15
"""After a key, in which the next may come."""
_SECONDS = {"mistakes": 5, "cost": 10, "proofs": 120}
_TOO_LONG = {
    "mistakes": "this was not read in {} s. Check the bounds of its loops, and that its macros stop",
    "proofs": "this was not proved in {} s. `qdt check` takes the time that it needs",
    "cost": "This was not counted in {} s. `qdt explain` takes the time that it needs.",
}
_Kind = lsp.CompletionItemKind
# The language ends lines at U+2028 and U+2029 too, and the protocol does not. One character for one keeps all offsets.
_AS_READ = str.maketrans("\u2028\u2029", "\n\n")


class Server(LanguageServer):
    def __init__(self, gate_help: Mapping[str, str]) -> None:
        super().__init__("qdt", "1", text_document_sync_kind=lsp.TextDocumentSyncKind.Full, protocol_cls=Lifecycle)
        self.workers = {question: Worker() for question in _SECONDS}
        self._gate_help = {re.split("[( ]", example)[0]: f"{example}: {text}" for example, text in gate_help.items()}
        self._settings: Mapping[str, Any] = {}
        self._tasks: dict[Path, asyncio.Future[None]] = {}
        handlers: dict[str, Callable[..., Any]] = {
            lsp.INITIALIZE: Server._initialize,
            lsp.TEXT_DOCUMENT_DID_OPEN: Server._changed,
            lsp.TEXT_DOCUMENT_DID_CHANGE: Server._changed,
            lsp.TEXT_DOCUMENT_DID_SAVE: Server._saved,
            lsp.TEXT_DOCUMENT_DID_CLOSE: Server._closed,
            lsp.TEXT_DOCUMENT_HOVER: Server._hover,
            lsp.TEXT_DOCUMENT_COMPLETION: Server._complete,
            lsp.TEXT_DOCUMENT_DEFINITION: Server._define,
        }
        for method, handler in handlers.items():  # pygls hands over the server only as a parameter called `ls`.
            self.feature(method)(handler)

    def _initialize(ls, params: lsp.InitializeParams) -> None:
        ls._settings = given if isinstance(given := params.initialization_options, dict) else {}

    def _text(self, uri: str) -> str:
        """With the protocol's lines, for positions. The language gets it `_as_read`."""
        return _lines(self.workspace.get_text_document(uri).source)

    def _open_uris(self) -> list[str]:
        """As the client spells them. The workspace's own keys are unquoted."""
        return [document.uri for document in self.workspace.text_documents.values()]

    def _uri(self, path: Path) -> str | None:
        return next((uri for uri in self._open_uris() if _path(uri).resolve() == path.resolve()), None)

    def _text_at(self, path: Path) -> str:
        """As the editor has it, if it is open there."""
        uri = self._uri(path)
        return self._text(uri) if uri else _lines(characters(read_bytes(path.absolute())).removeprefix("\ufeff"))

    def _read(self, path: Path) -> str:
        return _as_read(self._text_at(path))

    def _position(self, text: str, offset: int) -> lsp.Position:
        before = text[text.rfind("\n", 0, offset) + 1 : offset]
        return lsp.Position(text.count("\n", 0, offset), self.workspace.position_codec.client_num_units(before))

    def _range(self, text: str, start: int, end: int) -> lsp.Range:
        return lsp.Range(self._position(text, start), self._position(text, end))

    def _offset(self, text: str, position: lsp.Position) -> int:
        *above, line = text.split("\n", position.line + 1)[: position.line + 1]
        column = min(position.character, len(line))
        while self.workspace.position_codec.client_num_units(line[:column]) > position.character:
            column -= 1
        return sum(map(len, above)) + len(above) + column

    async def _ask(self, question: str, uri: str, text: str, *more: int) -> list[Any]:
        to, rules = self._settings.get("to"), self._settings.get("rules")
        fields = [str(_path(uri)), _as_read(text), to, [rules] if isinstance(rules, str) else rules]
        found = await self.workers[question].ask([question, fields, *more], _SECONDS[question])
        late = [*(more * 2 or (0, 0)), lsp.DiagnosticSeverity.Warning, _TOO_LONG[question].format(_SECONDS[question])]
        return [late] if found is None else found

    def _publish(self, uri: str, text: str, found: list[Any]) -> None:
        diagnostics = [
            lsp.Diagnostic(self._range(text, start, end), message, lsp.DiagnosticSeverity(severity), source="qdt")
            for start, end, severity, message in found
        ]
        version = self.workspace.get_text_document(uri).version
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, diagnostics, version))

    def _replace_task(self, uri: str, work: Coroutine[Any, Any, None] | None) -> None:
        if earlier := self._tasks.pop(_path(uri), None):
            earlier.cancel()
        if work:
            self._tasks[_path(uri)] = asyncio.ensure_future(work)

    async def _diagnose(self, uri: str, proving: bool = False) -> None:
        await asyncio.sleep(_PAUSE * (not proving))
        text = self._text(uri)
        self._publish(uri, text, found := await self._ask("mistakes", uri, text))
        if proving and all(severity != lsp.DiagnosticSeverity.Error for _, _, severity, _ in found):
            self._publish(uri, text, found + await self._ask("proofs", uri, text))

    def _changed(ls, params: lsp.DidOpenTextDocumentParams | lsp.DidChangeTextDocumentParams) -> None:
        ls._replace_task(params.text_document.uri, ls._diagnose(params.text_document.uri))

    def _saved(ls, params: lsp.DidSaveTextDocumentParams) -> None:
        """The other open files may include this one."""
        saved = _path(params.text_document.uri)
        for uri in ls._open_uris():
            if _path(uri) == saved or saved.name in ls._text(uri):
                ls._replace_task(uri, ls._diagnose(uri, proving=_path(uri) == saved))

    def _closed(ls, params: lsp.DidCloseTextDocumentParams) -> None:
        ls._replace_task(uri := params.text_document.uri, None)
        ls.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, []))

    async def _hover(ls, params: lsp.HoverParams) -> lsp.Hover | None:
        text = ls._text(uri := params.text_document.uri)
        offset = ls._offset(text, params.position)
        start, end = _word_at(text, offset)
        if (function := FUNCTIONS.get(text[start:end])) and text[end : end + 1] == "(":
            message = f"`{function.signature}`\n\n{function.sentence}"
        elif found := await ls._ask("cost", uri, text, offset):
            [[start, end, _, message]] = found
        else:
            return None
        return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, message), ls._range(text, start, end))

    def _complete(ls, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
        text = ls._text(uri := params.text_document.uri)
        start, _ = _word_at(text, offset := ls._offset(text, params.position))
        if text[start - 1 : start] == "@":
            return [lsp.CompletionItem(name, kind=_Kind.Keyword) for name in (*HINTS, "whole")]
        items: dict[str, lsp.CompletionItem] = {}
        for name, kind, detail in ls._choices(_path(uri), _as_read(text), start):
            if name.startswith(text[start:offset]):
                items.setdefault(name, lsp.CompletionItem(name, kind=kind, detail=detail))
        return list(items.values())

    def _choices(self, path: Path, text: str, start: int) -> Iterator[tuple[str, _Kind, str | None]]:
        for name, home, its_text in visible(path, text, start, self._read):
            if home != path or name.start != start:
                line = its_text[its_text.rfind("\n", 0, name.start) + 1 :][:120].partition("\n")[0]
                yield name.text, _Kind.Function if name.kind == "gate" else _Kind.Variable, line.strip(" {")
        yield from ((name, _Kind.Function, self._gate_help.get(name)) for name in gate_names())
        yield from ((name, _Kind.Keyword, None) for name in (*keywords(), *DECLARING, *RULE_WORDS))
        yield from ((name, _Kind.Function, function.signature) for name, function in FUNCTIONS.items())

    def _define(ls, params: lsp.DefinitionParams) -> lsp.Location | None:
        text = ls._text(uri := params.text_document.uri)
        offset, path = ls._offset(text, params.position), _path(uri)
        for word in outline(_as_read(text)).includes:
            if 0 <= offset - word.start <= len(word.text) and (found := included_path(word.text[1:-1], path.parent)):
                return lsp.Location(ls._uri(found) or found.resolve().as_uri(), ls._range("", 0, 0))
        start, end = _word_at(text, offset)
        for name, home, _ in visible(path, _as_read(text), start, ls._read):
            if name.text == text[start:end]:
                there = ls._range(text if home == path else ls._text_at(home), name.start, name.start + len(name.text))
                return lsp.Location(uri if home == path else ls._uri(home) or home.resolve().as_uri(), there)
        return None


def _path(uri: str) -> Path:
    """A text that was never saved has no folder but the working one."""
    return Path(to_fs_path(uri) or uri.rpartition(":")[2])


def _lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _as_read(text: str) -> str:
    """As `plain_lines` has it, but with each character in its place."""
    return re.sub(r"\A\ufeff+|\x1a\Z", lambda found: " " * len(found[0]), text).translate(_AS_READ)


def _word_at(text: str, offset: int) -> tuple[int, int]:
    before, after = text[max(offset - 200, 0) : offset][::-1], text[offset : offset + 200]
    sizes = [len(re.split(r"\W", side, maxsplit=1)[0]) for side in (before, after)]
    return offset - sizes[0], offset + sizes[1]


def serve(gate_help: Mapping[str, str]) -> int:
    """Gives the exit code."""
    storage.keep_nothing()
    logging.getLogger("pygls").addHandler(logging.NullHandler())  # It tells the client, so its tracebacks add nothing.
    server = Server(gate_help)
    try:
        with suppress(BrokenPipeError):
            server.start_io()
    finally:
        for worker in server.workers.values():
            worker.end()
    return cast(Lifecycle, server.protocol).exit_code
