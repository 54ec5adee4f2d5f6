"""Every example in the docs is run: the blocks of a page in order, in a folder that holds the examples."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import qudit_dsl as qdt
from qudit_dsl import limits

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(.*)\n((?s:.*?))^```", re.MULTILINE)
RUNNABLE = ("qdt", "qdr", "python", "console", "repl")


def assert_reads(actual, expected):
    """`...` stands for any text, and alone on a line for any lines."""
    pattern = re.escape(expected).replace("\\.\\.\\.\\\n", "...").replace(r"\.\.\.", "...").replace("...", ".*")
    assert re.fullmatch(pattern, re.sub(r" +\n", "\n", actual), re.DOTALL), f"{actual}\nis not\n{expected}"


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in RUNNABLE for kind, _, _ in BLOCK.findall(page.read_text()))],
    ids=lambda page: page.name,
)
def test_examples(page, write, command):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for kind, flags, text in BLOCK.findall(page.read_text()):
        title = re.search(r'title="(.*?)"', flags)
        path = write(title[1] if title else f"block.{kind}", text)
        if kind == "qdt":
            circuit = qdt.load(path)
            assert circuit.dim == 2 or qdt.expand(circuit).verdict
        elif kind == "qdr":
            assert bool(qdt.check_rules(path, max_size=4)) != ("wrong" in flags.split())
        elif kind == "python":
            exec(text, names)
        elif kind == "console":
            command("--help")  # Drops what a Python block has printed.
            for line, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                program, *arguments = shlex.split(line)
                result = command(*arguments)
                assert program == "qdt"
                assert (result.code != 0) == bool(re.search("error:|refuted", expected)), result.err
                assert_reads(result.out + result.err, expected)
        elif kind == "repl":
            result = command("repl", stdin="".join(re.findall(r"^qdt> (.*\n)", text, re.MULTILINE)))
            assert result.code == 0
            assert_reads(result.out, re.sub(r"(?m)^qdt> .*\n", "", text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_limits_page_lists_each_limit():
    rows = {
        f"| {limit.name} | {limit.most:,} {limit.unit} |"
        for limit in vars(limits).values()
        if isinstance(limit, limits.Limit)
    }
    assert rows == set(re.findall(r"(?m)^\| [A-Za-z ]+ \| \d.*", (ROOT / "docs" / "limits.md").read_text()))


def test_the_readme_repeats_the_measured_counts():
    measured = (ROOT / "docs" / "counts.md").read_text()
    headline = re.findall(r"\| [\d,]+ \| [\d,]+ \|", (ROOT / "README.md").read_text())
    assert len(headline) == 4
    assert all(pair in measured for pair in headline)
