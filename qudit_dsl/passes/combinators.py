"""The kinds of row that the schedule is made of, and the loop that runs them.

Passes are composed as in tket's `CompilerPass`: a sequence and a choice are rows like any other. So

    Cheapest("shorten", (Pass("a", a), Series("b and c", (Pass("b", b), Pass("c", c)))))

runs `a`, runs `b` and `c` from the same start, and keeps whichever circuit costs least, which may be the old one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import inf
from typing import NamedTuple

from qudit_dsl.passes.compilation import Compilation, Estimate
from qudit_dsl.passes.layout.preplaced import leaves_the_coupling

Condition = Callable[[Compilation], bool]
UNCHANGED = "unchanged"


def always(_compilation: Compilation) -> bool:
    return True


class Pass(NamedTuple):
    """One function on circuits. It only proposes: the checker confirms its edits."""

    name: str
    run: Callable[[Compilation], Compilation]
    when: Condition = always


class Series(NamedTuple):
    """Rows that run one after another."""

    name: str
    rows: tuple[Row, ...]
    when: Condition = always


class Rehearsal(NamedTuple):
    """Finds `compilation.estimate` by lowering a copy of the circuit and routing that. The circuit stays as it is."""

    name: str
    lower: Pass
    estimate: Callable[[Compilation], Estimate]
    when: Condition


class Cheapest(NamedTuple):
    """Runs each alternative on the same circuit, and keeps the cheapest result. A tie goes to the old circuit."""

    name: str
    alternatives: tuple[Row, ...]
    when: Condition = always
    rehearsal: Rehearsal | None = None
    """If it can be run on every result, they are compared by its estimates, and else by their plans."""
    clearly: bool = False
    """Whether it is not enough to have fewer gates on one wire."""


Row = Pass | Series | Rehearsal | Cheapest


class Event(NamedTuple):
    """A row has run, or a series has begun."""

    row: Row
    after: Compilation
    is_tentative: bool
    """Whether it ran within an alternative or a rehearsal."""
    tried: Mapping[str, Compilation]
    """For `Cheapest`, the old circuit and what each alternative made of it. Empty if none made anything."""


Listener = Callable[[Event], object]


def run(row: Row, compilation: Compilation, hear: Listener, is_tentative: bool = False) -> Compilation:
    """A series is opened in place, so that no caller holds on to the long circuits that it has left behind."""
    waiting = [row]
    while waiting:
        row, tried = waiting.pop(), dict[str, Compilation]()
        if not row.when(compilation) or (isinstance(row, Rehearsal) and compilation.estimate):
            continue
        if isinstance(row, Series):
            waiting += reversed(row.rows)
        elif not is_tentative:
            compilation.options.report(f"pass `{row.name}`")
        if isinstance(row, Pass):
            compilation = row.run(compilation)
        elif isinstance(row, Rehearsal):
            compilation.estimates[compilation.key] = row.estimate(run(row.lower, compilation, hear, True))
        elif isinstance(row, Cheapest):
            compilation, tried = _cheapest(row, compilation, hear)
        hear(Event(row, compilation, is_tentative, tried))
    return compilation


def _cheapest(row: Cheapest, old: Compilation, hear: Listener) -> tuple[Compilation, dict[str, Compilation]]:
    tried = {UNCHANGED: old}
    for alternative in row.alternatives:
        new = run(alternative, old, hear, True)
        if new is not old and not leaves_the_coupling(old, new):
            tried[alternative.name] = new
    if len(tried) == 1:  # Then not even the old circuit need be costed.
        return old, {}

    def planned(compilation: Compilation) -> tuple[float, ...]:
        cost = compilation.plans.cost
        return (inf,) if cost is None else cost.coarse if row.clearly else cost

    if row.rehearsal and all(map(row.rehearsal.when, tried.values())):
        rehearsed = [run(row.rehearsal, each, hear, True) for each in tried.values()]
        return min(rehearsed, key=lambda each: (each.routed_cost, planned(each))), tried
    return min(tried.values(), key=planned), tried
