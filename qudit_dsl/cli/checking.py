"""`qdt check`: telling rule files, derivations and circuits apart, and reporting on each."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qudit_dsl.api.comparing import require_ancillas_back
from qudit_dsl.check import Budget, Verdict, is_saved_derivation, replay, unreturned_ancilla
from qudit_dsl.cli.options import Reading
from qudit_dsl.cli.output import progress, remark, say
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.files import read_source
from qudit_dsl.formats.endings import foreign_format, is_cirq_json

if TYPE_CHECKING:
    from concurrent.futures import Executor


def check_paths(
    paths: Sequence[str],
    dims: list[int] | None,
    largest: int,
    values: int,
    budget: Budget,
    executor: Executor | None,
    reading: Reading,
) -> int:
    """The exit code: a refutation outranks an undecided proof."""
    codes, has_many_dims = [], len(dims or ()) > 1
    rules: list[str | Source] = []
    for path in paths:
        source = read_source(path) if path == "-" or os.path.isfile(path) else None
        if source is not None and is_saved_derivation(source.text) and not is_cirq_json(source.text):
            reading.require_circuit("a derivation")
            with progress("replaying"):
                verdict = replay(source, budget, executor)
            codes.append(_report(verdict))
        elif source is not None and (path.lower().endswith(".qdt") or foreign_format(source)):
            for dim in dims or (None,):
                with progress("proving"):
                    program = reading._replace(dim=dim).program(source, Path(source.name).parent)
                    verdict = (unreturned_ancilla if has_many_dims else require_ancillas_back)(program, budget)
                if has_many_dims:
                    say(f"At d = {dim}:")
                codes.append(_report(verdict))
            rules += [source] if program.rules else []
        else:
            reading.require_circuit("rules")
            rules.append(source if source is not None and path == "-" else path)
    if not paths:
        reading.require_circuit("rules")
    if rules or not paths:
        codes.append(_check_rules(rules, dims, largest, values, budget, executor))
    return min(filter(None, codes), default=0)


def _check_rules(
    names: Sequence[Any],
    dims: list[int] | None,
    largest: int,
    values: int,
    budget: Budget,
    executor: Executor | None,
) -> int:
    from qudit_dsl.api.sweeping import Range, summary, sweep
    from qudit_dsl.language.rules.rule_files import SETS, RuleFile, rule_files

    files = rule_files(
        [RuleFile(name, Path(name.name).parent) if isinstance(name, Source) else name for name in names] or SETS
    )
    scope = Range(dims or Range().dims, largest, values)
    pending = sweep(files, scope, budget, executor)
    coverages = []
    while True:
        with progress("proving"):
            coverage = next(pending, None)
        if coverage is None:
            break
        coverages.append(coverage)
        say(coverage)
        if coverage.failure is not None:
            _report(coverage.failure)
    verdict = summary(coverages, scope, budget.tolerance)
    if verdict:
        say(verdict)
    return verdict.exit_code


def _report(verdict: Verdict) -> int:
    try:
        verdict.require()
    except QuditError as error:
        remark(error)
    else:
        say(verdict)
    return verdict.exit_code
