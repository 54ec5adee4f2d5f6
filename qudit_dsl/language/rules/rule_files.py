"""Finding and reading `.qdr` files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from qudit_dsl.errors import QuditError, Source
from qudit_dsl.files import SHIPPED, is_there
from qudit_dsl.language.circuits.macros import define_constants, define_macros
from qudit_dsl.language.circuits.scope import Scope
from qudit_dsl.language.rules.natives import Native, read_natives
from qudit_dsl.language.rules.rule import Rule, read_rules
from qudit_dsl.language.syntax.parsing import parse_tree, read_tree
from qudit_dsl.language.syntax.tree import Node

_FIRST_SETS = {"best": ("best", "paper"), "paper": ("paper",), "clifford_t": ("targets/clifford+t.qdr",)}
SETS = _FIRST_SETS | {"depth": ("depth",), "native": ("native",)}
"""A user's file or folder goes before a set of the same name, unless that is one of the first three."""
DEPTH = SHIPPED / "rules" / "depth"
GATE_SETS = SHIPPED / "rules" / "targets"
ENTANGLER = SHIPPED / "rules" / "native" / "entangler.qdr"
ANGLES, PULSES = (SHIPPED / "rules" / "native" / name for name in ("angles.qdr", "pulses.qdr"))
MERGING = SHIPPED / "rules" / "native" / "merging.qdr"
CLEANUP = SHIPPED / "rules" / "best" / "cleanup.qdr"


class RuleFile:
    """A file parsed once, and read for each dimension that is asked for."""

    def __init__(self, source: Source, folder: Path, tree: Node | None = None) -> None:
        self.source = source
        self.folder = folder
        self.nodes = (tree or parse_tree(source)).children
        self.notes = [node.children[0].span(source).text[1:-1] for node in self.nodes if node.kind == "note"]
        self._read: dict[int, tuple[list[Rule], list[Native]]] = {}

    def rules(self, dim: int) -> list[Rule]:
        return self._at(dim)[0]

    def natives(self, dim: int) -> list[Native]:
        return self._at(dim)[1]

    def _at(self, dim: int) -> tuple[list[Rule], list[Native]]:
        if dim not in self._read:
            scope = Scope(dim, self.folder)
            define_macros(self.nodes, self.source, scope)
            define_constants(self.nodes, self.source, scope)
            natives = read_natives(self.nodes, self.source, scope)
            self._read[dim] = read_rules(self.nodes, self.source, scope), natives
        return self._read[dim]


_SHIPPED: dict[Path, RuleFile] = {}
RuleSource = str | os.PathLike[str] | RuleFile


def rule_files(names: Iterable[RuleSource]) -> list[RuleFile]:
    """The files of shipped sets, folders and paths, each once."""
    files: dict[object, RuleFile] = {}
    for name in names:
        for file in [name] if isinstance(name, RuleFile) else map(_read, _paths(name)):
            files.setdefault((file.source.text, os.path.realpath(file.folder)), file)
    return list(files.values())


def _read(path: Path) -> RuleFile:
    source, tree = read_tree(path)
    if not source.shipped:
        return _only_rules(RuleFile(source, path.parent, tree))
    return _SHIPPED.get(path) or _SHIPPED.setdefault(path, RuleFile(source, path.parent, tree))


def shipped_gate_sets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(GATE_SETS.glob("*.qdr"))}


def gate_set_file(name: str | os.PathLike[str]) -> RuleFile:
    """A shipped gate set by its name, or a user's by its path."""
    shipped = shipped_gate_sets()
    path = shipped.get(name.lower()) if isinstance(name, str) else None
    if path is None and not (is_there(Path(name)) and not Path(name).is_dir()):
        mend = f"The sets are {', '.join(shipped)}, or a .qdr file that declares its native gates."
        raise QuditError(f"there is no gate set called `{name}`", [mend])
    (file,) = rule_files([path or Path(name)])
    if not any(node.kind == "native" for node in file.nodes):
        mend = "Declare one: `native gate sum { qudit a, b; X(+a) b }`. For rules alone, use `--rules`."
        raise QuditError(f"{file.source.name} declares no native gate", [mend])
    return file


def _only_rules(file: RuleFile) -> RuleFile:
    is_gate_set = any(node.kind == "native" for node in file.nodes)
    for node in file.nodes:
        if node.kind not in ("rule", "macro", "let", "include", "hint", *("native", "note") * is_gate_set):
            mend = "Write `rule name { … => … }`. For one dimension only, put `where d == 3` in the rule."
            raise QuditError("a rule file holds only rules, macros and constants", [mend], node.span(file.source))
    return file


def _paths(name: str | os.PathLike[str]) -> list[Path]:
    if isinstance(name, str) and name in SETS and (name in _FIRST_SETS or not is_there(Path(name))):
        parts = [SHIPPED / "rules" / part for part in SETS[name]]
        return [path for part in parts for path in (sorted(part.glob("*.qdr")) if part.is_dir() else [part])]
    path = Path(name)
    if name != "-" and not is_there(path):
        raise QuditError(f"there are no rules called `{name}`", [f"Name a .qdr file, or one of {', '.join(SETS)}."])
    found = sorted(path.rglob("*.qdr")) if path.is_dir() else [path]
    if not found:
        raise QuditError(f"the folder {name} holds no .qdr file", ["Name a rule file."])
    return found
