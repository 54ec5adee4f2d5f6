"""The lexer against the grammar's own, and `%%qdt` in IPython."""

import json
import re
import tomllib
from pathlib import Path
from pkgutil import resolve_name

import pytest
from IPython.core.error import UsageError
from IPython.core.interactiveshell import InteractiveShell
from pygments.token import Comment, Keyword, Name, Number, String, Text

from qudit_dsl.editor.lexer import QuditLexer, coloured
from qudit_dsl.language.syntax.parsing import build_parser

ROOT = Path(__file__).parents[2]
FILES = sorted([*ROOT.glob("examples/*.qd[tr]"), *ROOT.glob("rules/*/*.qd[tr]")])


def kinds(text):
    return {word: kind for kind, word in QuditLexer().get_tokens(text)}


def test_it_cuts_every_shipped_file_as_the_parser_does():
    parser, wanted = build_parser(), {"NUMBER": Number, "STRING": String}
    for path in FILES:
        text = path.read_text()
        ours = {start: (kind, word) for start, kind, word in QuditLexer().get_tokens_unprocessed(text)}
        assert all(kind is not Text for kind, _ in ours.values()), path
        for token in parser.lex(text):
            if token.type in wanted:
                assert ours[token.start_pos] == (wanted[token.type], token.value), path
            elif token.type == token.upper() and token.isalpha():
                assert ours[token.start_pos][0] in Keyword, (path, token)


def test_a_word_that_is_not_reserved_is_plain_as_a_name():
    assert kinds("parameter t")["parameter"] in Keyword
    assert kinds("X(+1) parameter if level == 1 # H t")["parameter"] is Name
    assert kinds("X(+1) swap if level == 1 # H t").items() >= {"swap": Name, "# H t": Comment.Single}.items()
    assert kinds("swap a, b")["swap"] is Name.Class


def test_pygments_and_vs_code_are_pointed_to_it():
    [target] = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"][
        "pygments.lexers"
    ].values()
    assert resolve_name(target) is QuditLexer
    folder = ROOT / "editors" / "vscode"
    [listed] = json.loads((folder / "package.json").read_text())["contributes"]["grammars"]
    assert json.loads((folder / listed["path"]).read_text())["scopeName"] == listed["scopeName"]


def test_colour_changes_nothing_of_a_message():
    message = "error: `if` is wrong\n  |\n4 | X(0,1) t if a == 0  \n  | ^^^"
    assert "\x1b[" in coloured(message).splitlines()[2]
    assert re.sub("\x1b.*?m", "", coloured(message)) == message


def test_the_notebook_runs(tmp_path):
    shell = InteractiveShell(ipython_dir=str(tmp_path))
    for cell in json.loads((ROOT / "examples" / "tour.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            (result := shell.run_cell("".join(cell["source"]))).raise_error()
    assert result.result == {(1, 1, 2): 0.5}
    marked = shell.user_ns["marked"]
    assert "<svg" in shell.display_formatter.format(marked)[0]["image/svg+xml"]
    with pytest.raises(UsageError, match="<cell>:3:3"):
        shell.run_cell_magic("qdt", "marked", "dim 3\nH t")
    assert shell.user_ns["marked"] is marked
