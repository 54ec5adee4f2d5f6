"""What a statement is compiled into, and the definitions that it runs among."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.language.values.kinds import (
    Env,
    Work,
)

Run = Callable[[Env, list[Statement]], None]


class Scope:
    """What one file defines at one dimension."""

    KEY = "%scope"

    def __init__(self, dim: int, folder: Path) -> None:
        self.dim = dim
        self.folder = folder
        self.macros: dict[str, Any] = {}
        self.prelude: Callable[[], dict[str, Any]] = dict
        self.constants: Env = {"d": dim, Scope.KEY: self}

    def macro(self, name: str) -> Any:
        """The file's macro of this name, or else the prelude's, or None."""
        return self.macros.get(name) or self.prelude().get(name)

    def new_env(self, work: Work | None = None) -> Env:
        return {**self.constants, Work.KEY: work or Work()}
