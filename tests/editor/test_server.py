"""`qdt lsp`, over the protocol, with pygls's client. One server takes every test in turn, as in a long session."""

import asyncio
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

import qudit_dsl as qdt

ROOT = Path(__file__).parents[2]
MAIN = """dim 3
include "own.qdt"
qudit x[4], t  # 😀
clean c
for i in range(3) {
  X(0,1) t if x == i; bump t
}
if x[0] == 1 { X(+1) t if x[1] == 2 }
"""
WRONG_RULE = "rule halves {\n  qudit c, t\n  X(+1) t if c == 0\n  =>\n  X(0,1) t if c == 0\n}\n"


class Editor:
    def __init__(self, folder):
        self.folder, self.loop, self.client = folder, asyncio.new_event_loop(), LanguageClient("test", "1")
        self.published, self.version = asyncio.Queue(), 0
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: self.published.put_nowait(params))
        environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "PYTHONPATH": str(ROOT)}
        self.wait(self.client.start_io(sys.executable, "-m", "qudit_dsl", "lsp", env=environment, cwd=folder))
        self.wait(self.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities())))

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, 120))

    def send(self, notify, params):
        async def sent():
            notify(params)

        self.wait(sent())

    def open(self, name, text):
        self.uri, self.text, self.version = (self.folder / name).as_uri(), text, self.version + 1
        item = lsp.TextDocumentItem(self.uri, "qdt", self.version, text)
        self.send(self.client.text_document_did_open, lsp.DidOpenTextDocumentParams(item))
        return self.marks()

    def type(self, text):
        self.text, self.version = text, self.version + 1
        document = lsp.VersionedTextDocumentIdentifier(self.version, self.uri)
        changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
        self.send(self.client.text_document_did_change, lsp.DidChangeTextDocumentParams(document, changes))

    def save(self):
        params = lsp.DidSaveTextDocumentParams(lsp.TextDocumentIdentifier(self.uri))
        self.send(self.client.text_document_did_save, params)
        return self.marks() or self.marks()

    def marks(self):
        while (params := self.wait(self.published.get())).version != self.version:
            pass
        assert params.uri == self.uri
        return [(mark.range.start.line, mark.severity, mark.message) for mark in params.diagnostics]

    def ask(self, method, kind, before):
        """At the place that ends the first `before`."""
        head = self.text[: self.text.index(before) + len(before)].split("\n")
        position = lsp.Position(len(head) - 1, len(head[-1].encode("utf-16-le")) // 2)

        async def asked():
            request = getattr(self.client, f"text_document_{method}_async")
            return await request(kind(text_document=lsp.TextDocumentIdentifier(self.uri), position=position))

        return self.wait(asked())

    def hover(self, before):
        return (found := self.ask("hover", lsp.HoverParams, before)) and found.contents.value

    def completions(self, before):
        return [item.label for item in self.ask("completion", lsp.CompletionParams, before)]

    def definition(self, before):
        found = self.ask("definition", lsp.DefinitionParams, before)
        return found and (Path(found.uri).name, found.range.start.line, found.range.start.character)


@pytest.fixture(scope="module")
def editor(tmp_path_factory):
    folder = tmp_path_factory.mktemp("editing")
    (folder / "own.qdt").write_text("# Macros.\ngate bump w { X(+1) w }\n")
    editor = Editor(folder)
    yield editor

    async def stop():
        await editor.client.shutdown_async(None)
        editor.client.exit(None)
        await editor.client.stop()

    editor.wait(stop())
    assert [path.name for path in folder.iterdir()] == ["own.qdt"]


def test_a_session(editor):
    for step in (
        marks_come_and_go,
        hovering,
        completing,
        going_to_definitions,
        saving,
        odd_names,
        odd_lines,
        any_text_is_survived,
    ):
        step(editor)


def marks_come_and_go(editor):
    assert editor.open("main.qdt", MAIN.replace("\n", "\r\n")) == []
    editor.type(broken := "dim 3\nqudit t\nX(0,3) t")
    with pytest.raises(qdt.QuditError) as caught:
        qdt.parse(broken)
    assert editor.marks() == [(2, 1, "\n".join([caught.value.message, *caught.value.notes]))]
    editor.type("dim 3\nqudit x[2^2]")
    assert [mark[:2] for mark in editor.marks()] == [(1, 2)]
    editor.type("gate lone w { X(+1) w }")
    assert editor.marks() == []
    editor.type(MAIN)
    assert editor.marks() == []


def hovering(editor):
    alone = qdt.count(qdt.parse("dim 3; qudit x[4], t; clean c; X(0,1) t if x == 0"))
    text = editor.hover("X(0,1) t i")
    assert text.startswith(f"**{alone.two_qudit} two-qudit gates**")
    assert "By `" in text and "first time" in text
    assert editor.hover("; bu").startswith("**0 two-qudit gates**, 2 in all")
    under_both = qdt.count(qdt.parse("dim 3; qudit x[4], t; clean c; X(+1) t if x[:2] == [1, 2]"))
    assert editor.hover("{ X(+").startswith(f"**{under_both.two_qudit} two-qudit")
    assert "By `standard_form`, then `" in editor.hover("{ X(+")
    assert "range(" in editor.hover("in ran")
    assert editor.hover("qudit x") is None


def completing(editor):
    editor.type(MAIN + "gate mine(turns) wire {\n  X(+tu\n  bu")
    assert editor.completions("X(+tu")[0] == "turns"
    assert {"bump", "burnable"} <= set(editor.completions("tu\n  bu"))
    assert "turns" not in editor.completions("X(0,1) t")


def going_to_definitions(editor):
    editor.type(MAIN + "swap t, x[0]\ngate other t { let s = '😀'; let u = 1; X(+u) t }")
    assert editor.definition("; bu") == ("own.qdt", 1, 5)
    assert editor.definition('include "o') == ("own.qdt", 0, 0)
    assert editor.definition("swap t") == ("main.qdt", 2, 12)
    assert editor.definition("X(+u) t") == ("main.qdt", 9, 11)
    assert editor.definition("X(+u") == ("main.qdt", 9, 33)
    assert editor.definition("\nsw")[0] == "prelude.qdt"


def saving(editor):
    assert editor.open("rules.qdr", WRONG_RULE) == []
    [(line, severity, message)] = editor.save()
    assert (line, severity) == (0, 1)
    assert "is wrong at d = 3" in message and "input:" in message
    editor.type(WRONG_RULE.replace("X(0,1) t if c == 0", "for v in range(1, d) { X(0,v) t if c == 0 }"))
    assert editor.marks() == editor.save() == []
    assert editor.open("kept.qdt", "dim 3\nclean c\nX(+1) c") == []
    assert "not given back" in editor.save()[0][2]


def odd_names(editor):
    for folder in ("my dir", "café", "50%25 #1"):
        assert editor.open(f"{folder}/rules.qdr", WRONG_RULE) == []
        assert [mark[:2] for mark in editor.save()] == [(0, 1)]


def odd_lines(editor):
    """The language ends a line at U+2028, and the protocol does not."""
    assert editor.open("odd.qdt", "\ufeffdim 3 # one\u2028qudit t\nH u")[0][:2] == (1, 1)
    editor.type("dim 3 # one\u2028qudit t\nH t")
    assert editor.definition("H t") == ("odd.qdt", 0, 18)


def any_text_is_survived(editor):
    editor.type("dim 3\nqudit t\nfor i in range(7000) { for j in range(7000) { let u = pow(3, 9000, i + j + 2) } }")
    assert editor.completions("qudit t") != []
    assert [(severity, "loop" in message) for _, severity, message in editor.marks()] == [(2, True)]
    for end in range(0, len(MAIN), 7):
        editor.type(MAIN[:end])
        editor.completions(MAIN[:end])
        editor.definition(MAIN[:end])
    editor.type("dim 3\nqudit t\nH u")
    assert editor.marks()[0][:2] == (2, 1)


def exchange(*messages):
    """The exit code, and the error code that answers each request."""
    bodies = [json.dumps({"jsonrpc": "2.0"} | message) for message in messages]
    sent = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies).encode()
    done = subprocess.run([sys.executable, "-m", "qudit_dsl", "lsp"], input=sent, capture_output=True, cwd=ROOT)
    assert done.stderr == b""
    answers = map(json.loads, re.split(rb"Content-Length:.*?\r\n\r\n", done.stdout, flags=re.S)[1:])
    return done.returncode, {each["id"]: each.get("error", {}).get("code") for each in answers}


def test_messages_out_of_turn():
    document = {"uri": "file:///a.qdt", "languageId": "qdt", "version": 1, "text": "H"}
    place = {"textDocument": {"uri": document["uri"]}, "position": {"line": 0, "character": 0}}
    hover, start = (
        {"method": "textDocument/hover", "params": place},
        {"method": "initialize", "params": {"capabilities": {}}},
    )
    early = [hover | {"id": 1}, {"method": "textDocument/didOpen", "params": {"textDocument": document}}]
    middle = [start | {"id": 2}, start | {"id": 3}, hover | {"id": 4, "params": {}}]
    late = [{"method": "shutdown", "id": 5}, hover | {"id": 6}, {"method": "exit"}]
    assert exchange(*early, *middle, *late) == (0, {1: -32002, 2: None, 3: -32600, 4: -32602, 5: None, 6: -32600})
    assert exchange(start | {"id": 1}, {"method": "exit"}) == (1, {1: None})


def test_a_busy_worker_ends_when_its_pipe_closes():
    """Its parent lives on here, which is how a killed server looks on Windows."""
    endless = "dim 3\nqudit t\nfor i in range(7000) { for j in range(7000) { let u = pow(3, 9000, i + j + 2) } }"
    command = [sys.executable, "-m", "qudit_dsl.editor.analysis"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT, text=True) as worker:
        assert worker.stdout.readline() == "ready\n"
        answer, _ = worker.communicate(json.dumps(["mistakes", ["a.qdt", endless]]) + "\n")
    assert (worker.returncode, answer) == (0, "")
