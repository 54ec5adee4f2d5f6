"""Passes that apply clean-up rules: those with several gates on the left."""

from __future__ import annotations

from pathlib import Path

from qudit_dsl.language.rules.rule_files import CLEANUP, MERGING, rule_files
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.rewrite.match.cleanup import Cleaner
from qudit_dsl.rewrite.match.rulebook import Rulebook


def cancel(compilation: Compilation) -> Compilation:
    """By the rules in force. If those have no clean-up rule, `--tidy` takes the default ones."""
    cleaner = compilation.planner.cleaner
    if compilation.derivation.stages and not cleaner.has_rules:
        return _cleaned_by(compilation, CLEANUP)
    return compilation.edited(*cleaner.clean(compilation.gates, compilation.program.dims))


def merge(compilation: Compilation) -> Compilation:
    return _cleaned_by(compilation, CLEANUP, MERGING)


def _cleaned_by(compilation: Compilation, *files: Path) -> Compilation:
    program = compilation.program
    cleaner = Cleaner(Rulebook((), rule_files(files), program.dim, program.dims, compilation.target))
    return compilation.edited(*cleaner.clean(compilation.gates, program.dims))
