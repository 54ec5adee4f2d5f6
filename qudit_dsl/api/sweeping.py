"""Proving rule files over a range of dimensions, sizes and values."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qudit_dsl.api.comparing import MEMORY, SECONDS, TOLERANCE, budget_of
from qudit_dsl.check import Budget, Claim, Verdict, all_of, prove
from qudit_dsl.circuit.from_matrix import rounding_allowed
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.errors import QuditError, Source, counted
from qudit_dsl.language.programs import valid_dimension
from qudit_dsl.language.rules.pattern_matching import matches
from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.language.rules.rule_files import SETS, RuleFile, RuleSource, rule_files
from qudit_dsl.limits import SWEEP_SIZE, SWEEP_VALUES
from qudit_dsl.sweep.instances import (
    MOST_FITTED_STATES,
    MOST_LIBRARY_STATES,
    MOST_MATRIX_ROWS,
    MOST_TABLE_STATES,
    Cell,
    Instance,
    layouts,
    size_choices,
)

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Range(NamedTuple):
    """What a sweep covers."""

    dims: Sequence[int] = range(3, 9)
    largest: int = SWEEP_SIZE
    values: int = SWEEP_VALUES
    only: Collection[str] | None = None
    """The names of the rules to prove, if not all."""


@dataclass
class Coverage:
    """What was proved of one rule."""

    name: str
    instances: int = 0
    rounded: int = 0
    """How many of the instances were only checked in floating point."""
    dims: list[int] = field(default_factory=list)
    sizes: dict[str, set[int]] = field(default_factory=dict)
    complete: bool = True
    matched: bool = False
    failure: Verdict | None = None
    unreached: dict[str, list[int]] = field(default_factory=dict)
    """The sizes, and the dimensions, at which no value that was drawn passed the guards."""
    passes: dict[tuple[str, ...], Verdict] = field(default_factory=dict)
    """One verdict for each set of methods that served."""

    def absorb(self, other: Coverage) -> None:
        self.passes |= other.passes
        self.instances += other.instances
        self.rounded += other.rounded
        self.dims += other.dims
        for name, sizes in other.sizes.items():
            self.sizes.setdefault(name, set()).update(sizes)
        for text, dims in other.unreached.items():
            self.unreached.setdefault(text, []).extend(dims)
        self.complete &= other.complete
        self.matched |= other.matched
        if self.failure is None or (other.failure is not None and other.failure.exit_code < self.failure.exit_code):
            self.failure = other.failure

    def __str__(self) -> str:
        if self.failure is not None:
            return f"{self.failure.outcome:9} {self.name}"
        ranges = [f"d = {_numbers_text(self.dims)}"]
        ranges += [f"{name} = {_numbers_text(sizes)}" for name, sizes in self.sizes.items()]
        ranges.append("all values" if self.complete else "some values")
        if self.unreached:
            (sizes_text, dims), more = next(iter(self.unreached.items())), len(self.unreached) - 1
            where = ", ".join(filter(None, [f"d = {_numbers_text(dims)}", sizes_text]))
            ranges.append(f"no draw passed its guards at {where}" + f" and {counted(more, 'other size')}" * bool(more))
        outcome = "checked" if self.rounded else "proved"
        return f"{outcome:9} {self.name}: {counted(self.instances, 'instance')}; {'; '.join(ranges)}"


def check_rules(
    *rules: RuleSource,
    dims: Iterable[int] = Range().dims,
    max_size: int = Range().largest,
    values: int = Range().values,
    tolerance: float = TOLERANCE,
    seconds: float = SECONDS,
    memory: int = MEMORY,
    executor: Executor | None = None,
) -> Verdict:
    """Prove rule files, by default the shipped ones. The budget is for each instance."""
    scope = Range(list(dims), max_size, values)
    budget = budget_of(seconds, memory, tolerance)
    with rounding_allowed(budget.tolerance):
        return summary(list(sweep(rule_files(rules or SETS), scope, budget, executor)), scope, budget.tolerance)


def sweep(
    files: Sequence[RuleFile], scope: Range, budget: Budget, executor: Executor | None = None
) -> Iterator[Coverage]:
    """Each rule in turn. A rule at one dimension is one piece of work for the executor."""
    dims = sorted({valid_dimension(dim) for dim in scope.dims})
    rules = [(file, place, rule) for file in files for place, rule in enumerate(file.rules(dims[0]))] if dims else []
    rules = [entry for entry in rules if scope.only is None or entry[2].name in scope.only]
    if not rules:
        raise QuditError("there is no rule to prove", ["Name a file with `rule name { … => … }` in it."])
    run = os.urandom(16)
    pieces = [[(run, file.source, file.folder, place, dim, scope, budget) for dim in dims] for file, place, _ in rules]
    futures = [[executor.submit(_cover, *piece) for piece in row] for row in pieces] if executor else []
    try:
        for index, (_, _, rule) in enumerate(rules):
            coverage = Coverage(rule.name)
            for column, piece in enumerate(pieces[index]):
                coverage.absorb(futures[index][column].result() if futures else _cover(*piece))
                if coverage.failure is not None and coverage.failure.outcome == "refuted":
                    break
            if coverage.failure is None and not coverage.matched:
                coverage.failure = _unusable(rule, coverage, scope)
            yield coverage
    finally:
        for future in (future for row in futures for future in row):
            future.cancel()


def summary(coverages: Sequence[Coverage], scope: Range, tolerance: float = TOLERANCE) -> Verdict:
    failures = [coverage.failure for coverage in coverages if coverage.failure is not None]
    if failures:
        return min(failures, key=lambda failure: failure.exit_code)
    instances = sum(coverage.instances for coverage in coverages)
    notes = [
        f"Tables have up to {MOST_TABLE_STATES} states, and matrices up to {MOST_MATRIX_ROWS} rows. "
        f"The library's macros have up to {MOST_LIBRARY_STATES:,} states, "
        f"and a gate that is fitted to an entangler up to {MOST_FITTED_STATES}. "
        "A rule's `@sample_lightly` may allow fewer."
    ]
    if sampled := sum(not coverage.complete for coverage in coverages):
        notes.append(
            f"For {counted(sampled, 'rule')} the variables have too many values, so these are a seeded choice. "
            "Nothing is claimed of the others: `expand` proves each instance that it uses."
        )
    if rounded := sum(coverage.rounded for coverage in coverages):
        notes.append(f"Floating point was needed for {counted(rounded, 'instance')}. The rest are proved.")
    size = f"{counted(instances, 'instance')} of {counted(len(coverages), 'rule')}, each on every input"
    reason = f"{size}, for d = {_numbers_text(scope.dims)} and sizes up to {scope.largest}"
    return all_of([verdict for coverage in coverages for verdict in coverage.passes.values()], reason, notes, tolerance)


@lru_cache(maxsize=64)
def _rule_file(_run: bytes, source: Source, folder: Path) -> RuleFile:
    """Read once in each worker, but anew for each sweep, since a file that it includes may have changed."""
    return RuleFile(source, folder)


def _cover(run: bytes, source: Source, folder: Path, place: int, dim: int, scope: Range, budget: Budget) -> Coverage:
    with rounding_allowed(budget.tolerance):  # This may be another process.
        return _cover_rule(_rule_file(run, source, folder).rules(dim)[place], dim, scope, budget)


def _cover_rule(rule: Rule, dim: int, scope: Range, budget: Budget) -> Coverage:
    coverage = Coverage(rule.name)
    for layout, sizes in product(layouts(rule), size_choices(rule, scope.largest)):
        cell, before = Cell(rule, sizes, scope.values, layout), coverage.instances
        for instance in cell.instances():
            verdict = prove(Claim(instance.wires, instance.left, instance.body), budget)
            if not verdict:
                coverage.failure = _failure(rule, instance, verdict)
                return coverage
            matched = coverage.matched or _is_matched(rule, instance)
            seen = {name: {size} for name, size in sizes.items()}
            coverage.passes[tuple(verdict.methods)] = verdict
            coverage.absorb(Coverage("", 1, verdict.outcome == "checked", [dim], seen, cell.complete, matched))
        coverage.complete &= cell.complete and not layout
        if not (cell.complete or layout) and coverage.instances == before:
            coverage.unreached[", ".join(f"{name} = {size}" for name, size in sizes.items())] = [dim]
    return coverage


def _is_matched(rule: Rule, instance: Instance) -> bool:
    wires = [wire for wire in instance.wires if wire.kind is Kind.DATA]
    held = {place: wire.promise for place, wire in enumerate(wires) if wire.promise}
    found = matches(rule, instance.gates, tuple([wire.dim for wire in wires]), held, instance.given)
    return any(isinstance(each, dict) for each in found)


def _failure(rule: Rule, instance: Instance, verdict: Verdict) -> Verdict:
    if verdict.counterexample is None:
        return Verdict(
            "undecided",
            f"rule `{rule.name}` at {instance.values}",
            str(verdict).split("\n  "),
            None,
            rule.span,
        )
    reason = f"rule `{rule.name}` is wrong at {instance.values}"
    return Verdict("refuted", reason, (), verdict.counterexample, rule.span)


def _unusable(rule: Rule, coverage: Coverage, scope: Range) -> Verdict:
    if coverage.instances:
        mend = "Give each register on the left its own test, so that a match can tell them apart."
        return Verdict("refuted", f"rule `{rule.name}` can never match its own left side", [mend], None, rule.span)
    where = f"for d = {_numbers_text(scope.dims)} and sizes up to {scope.largest}"
    mend = "Mend its `where`, or widen the range with `--dim`, `--max-size` or `--values`."
    return Verdict("refuted", f"rule `{rule.name}` has no instance {where}", [mend], None, rule.span)


def _numbers_text(numbers: Iterable[int]) -> str:
    ordered = sorted(set(numbers))
    unbroken = len(ordered) > 2 and ordered[-1] - ordered[0] == len(ordered) - 1
    return f"{ordered[0]} to {ordered[-1]}" if unbroken else ", ".join(map(str, ordered))
