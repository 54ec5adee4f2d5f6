"""Peephole cancellation by clean-up rules, which are those with several gates on the left.

In `X(+1) a; X(+b) a; X(-1) a` the outer gates commute with the middle one, meet and cancel.
"""

from __future__ import annotations

from pathlib import Path

from qudit_dsl.language.rules.rule_files import CLEANUP, MERGING, rule_files
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.rewrite.match.cleanup import Cleaner
from qudit_dsl.rewrite.match.rulebook import Rulebook


def cancel(compilation: Compilation) -> Compilation:
    """By the rules in force."""
    return compilation.edited(*compilation.planner.cleaner.clean(compilation.gates, compilation.program.dims))


def cancel_flat(compilation: Compilation) -> Compilation:
    """`--tidy` asks for clean-up. So if the rules in force have none, it takes the default ones."""
    return cancel(compilation) if compilation.planner.cleaner.has_rules else _cleaned_by(compilation, CLEANUP)


def merge(compilation: Compilation) -> Compilation:
    """Each run of gates on one wire becomes one gate."""
    return _cleaned_by(compilation, CLEANUP, MERGING)


def _cleaned_by(compilation: Compilation, *files: Path) -> Compilation:
    program = compilation.program
    cleaner = Cleaner(Rulebook((), rule_files(files), program.dim, program.dims, compilation.target))
    return compilation.edited(*cleaner.clean(compilation.gates, program.dims))
