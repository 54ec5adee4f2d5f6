"""Finding and reading `.qdr` files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from qudit_dsl.errors import QuditError, Source
from qudit_dsl.files import SHIPPED, is_there
from qudit_dsl.language.macros import define_constants, define_macros
from qudit_dsl.language.rules import Rule, read_rules
from qudit_dsl.language.statements import Scope
from qudit_dsl.language.syntax import parse_tree, read_tree
from qudit_dsl.language.tree import Node

SETS = {"best": ("best", "paper"), "paper": ("paper",), "clifford_t": ("clifford_t",)}
CLEANUP = SHIPPED / "rules" / "best" / "cleanup.qdr"


class RuleFile:
    """A file parsed once, and read for each dimension that is asked for."""

    def __init__(self, source: Source, folder: Path, tree: Node | None = None) -> None:
        self.source = source
        self.folder = folder
        self.nodes = (tree or parse_tree(source)).children
        self._read: dict[int, list[Rule]] = {}

    def rules(self, dim: int) -> list[Rule]:
        if dim not in self._read:
            scope = Scope(dim, self.folder)
            define_macros(self.nodes, self.source, scope)
            define_constants(self.nodes, self.source, scope)
            self._read[dim] = read_rules(self.nodes, self.source, scope)
        return self._read[dim]


RuleSource = str | os.PathLike[str] | RuleFile


def rule_files(names: Iterable[RuleSource]) -> list[RuleFile]:
    """The files of shipped sets, folders and paths, each once."""
    files: dict[object, RuleFile] = {}
    for name in names:
        if isinstance(name, RuleFile):
            files[name] = name
            continue
        for path in _paths(name):
            key = os.path.realpath(path)
            if key not in files:
                source, tree = read_tree(path)
                files[key] = _shipped(path) if source.shipped else _only_rules(RuleFile(source, path.parent, tree))
    return list(files.values())


@cache
def _shipped(path: Path) -> RuleFile:
    source, tree = read_tree(path)
    return RuleFile(source, path.parent, tree)


def _only_rules(file: RuleFile) -> RuleFile:
    for node in file.nodes:
        if node.kind not in ("rule", "macro", "let", "include"):
            mend = "Write `rule name { … => … }`. For one dimension only, put `where d == 3` in the rule."
            raise QuditError("a rule file holds only rules, macros and constants", [mend], node.span(file.source))
    return file


def _paths(name: str | os.PathLike[str]) -> list[Path]:
    if isinstance(name, str) and name in SETS:
        return [path for folder in SETS[name] for path in sorted((SHIPPED / "rules" / folder).glob("*.qdr"))]
    path = Path(name)
    if name != "-" and not is_there(path):
        raise QuditError(f"there are no rules called `{name}`", [f"Name a .qdr file, or one of {', '.join(SETS)}."])
    found = sorted(path.rglob("*.qdr")) if path.is_dir() else [path]
    if not found:
        raise QuditError(f"the folder {name} holds no .qdr file", ["Name a rule file."])
    return found
