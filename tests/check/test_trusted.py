"""What must be right is small, is listed in docs/proofs.md, and is the only code that can pass a claim."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "qudit_dsl"
CHECK = PACKAGE / "check"
KERNEL, EXTENSIONS = ({*(CHECK / folder).rglob("*.py")} for folder in ("kernel", "extensions"))
SECTION = (ROOT / "docs" / "proofs.md").read_text().partition("## What is trusted")[2].partition("\n## ")[0]


def nodes(path):
    return ast.walk(ast.parse(path.read_text()))


def with_imports(paths):
    """And all of the package that they import, at any depth."""
    found = list(paths)
    for path in found:
        for node in nodes(path):
            if isinstance(node, ast.ImportFrom):
                modules = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
                files = {ROOT / f"{module.replace('.', '/')}.py" for module in modules}
                found += [file for file in files if file.exists() and file not in found]
    return set(found)


def lines(paths):
    return sum(len(path.read_text().splitlines()) for path in paths)


def callers_of(*names):
    """The files that call one of these names, or rename it on import."""
    return {
        path
        for path in PACKAGE.rglob("*.py")
        for node in nodes(path)
        if (isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in names)
        or (isinstance(node, ast.alias) and node.name in names and node.asname)
    }


def test_only_the_kernel_and_the_extensions_make_a_theorem():
    makers = callers_of("Theorem", "Disproof")
    assert makers <= KERNEL | EXTENSIONS
    assert makers & KERNEL


def test_only_one_function_makes_a_verdict_that_is_true():
    made = [
        (path.name, ast.unparse(node.args[0]))
        for path in callers_of("Verdict")
        for node in nodes(path)
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("Verdict")
    ]
    passing = [(name, outcome) for name, outcome in made if outcome not in ("'refuted'", "'undecided'")]
    assert passing == [("verdicts.py", "'checked' if _ROUNDING in methods else 'proved'")]


def test_the_trusted_code_is_small_and_the_manual_gives_its_size():
    meaning = {path for path in with_imports(KERNEL) if path.parent.name == "circuit"}
    beyond = with_imports(EXTENSIONS) - with_imports(KERNEL)
    saved = with_imports(CHECK / "saved" / name for name in ["reading.py"]) - with_imports(KERNEL)
    assert lines(KERNEL) <= 3500
    assert lines(KERNEL | meaning) <= 5000
    assert with_imports(KERNEL) - KERNEL - meaning == {
        PACKAGE / f"{name}.py" for name in ("errors", "limits", "thresholds")
    }
    stated = [int(number.replace(",", "")) for number in re.findall(r"(?m)^\| .*? \| ([\d,]+) \|", SECTION)]
    assert stated == pytest.approx([lines(each) for each in (KERNEL, meaning, beyond, saved)], rel=0.1)
