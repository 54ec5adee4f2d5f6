"""The list of trusted code in docs/proofs.md, held to the files themselves."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "qudit_dsl"
SECTION = (ROOT / "docs" / "proofs.md").read_text().partition("## What is trusted")[2].partition("\n## ")[0]
ROWS = [
    ([PACKAGE / folder / f"{name}.py" for name in re.findall(r"`(\w+)`", names)], int(lines.replace(",", "")))
    for folder, names, lines in re.findall(r"(?m)^\| `([\w/]+)/` \| (.*?) \| ([\d,]+) \|", SECTION)
]
TRUSTED = {path for paths, _ in ROWS for path in paths}
UNTRUSTED = {PACKAGE / name for name in re.findall(r"(?m)^- `([\w/]+\.py)`", SECTION)}


def imported_by(path):
    modules = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
    return {file for module in modules if (file := ROOT / f"{module.replace('.', '/')}.py").exists()}


def test_the_list_is_the_checker_and_all_that_it_imports():
    checker = {path for path in (PACKAGE / "check").rglob("*.py") if path.name != "__init__.py"}
    assert checker.union(*map(imported_by, TRUSTED)) == TRUSTED | UNTRUSTED
    assert not TRUSTED & UNTRUSTED


def test_each_count_of_lines_is_within_a_tenth():
    counted = [sum(len(path.read_text().splitlines()) for path in paths) for paths, _ in ROWS]
    assert [stated for _, stated in ROWS] == pytest.approx(counted, rel=0.1)
