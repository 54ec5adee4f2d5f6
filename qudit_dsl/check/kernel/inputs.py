"""The inputs that a claim must be tried on. Few may stand for all, since a wire that is only tested matters only
through its tests: for `X(0,1) t if x == 0` on a thousand qutrits, six inputs do."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.linear_form import Op, by_id, distinct_gates, linear_form, unitaries_in, written_by
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.gates import Levels
from qudit_dsl.circuit.wires import Wire

State = tuple[int, ...]


class Problem(NamedTuple):
    """Do two circuits agree on the `compared` wires, whenever each wire w starts in `domains[w]`?"""

    left: Sequence[Op]
    right: Sequence[Op]
    dims: Sequence[int]
    domains: Sequence[Levels]
    compared: Sequence[int]
    has_amplitudes: bool = False


def problem_of(wires: Sequence[Wire], left: Sequence[Statement], right: Sequence[Statement], effort: Effort) -> Problem:
    """Beside amplitudes, garbage is compared like any wire, since what it is left with can change what interferes."""
    ours, theirs = linear_form(left, effort), linear_form(right, effort)
    ops = ours + theirs
    has_amplitudes = bool(unitaries_in(ops))
    compared = [wire for wire in sorted(written_by(ops)) if has_amplitudes or not wires[wire].kind.ends_anywhere]
    return Problem(ours, theirs, [wire.dim for wire in wires], domains_of(wires, ops), compared, has_amplitudes)


def domains_of(wires: Sequence[Wire], ops: Sequence[Op], collapse: bool = True) -> list[Levels]:
    """For each wire, the levels that it must start from.

    A wire that no action names needs one level for each way to pass and fail its tests. Wires that
    each have one test, and always stand together, count only as a conjunction: with `collapse`, the
    last of them varies and the others pass.
    """
    acted_on = {wire for gate in distinct_gates(ops) for wire in gate.wires}
    tests: defaultdict[int, set[Levels]] = defaultdict(set)
    places: defaultdict[int, list[int]] = defaultdict(list)
    for place, op in by_id(ops).items():
        for wire, levels in op.controls:
            if wire not in acted_on:
                tests[wire].add(levels)
                places[wire].append(place)

    domains: list[Levels] = []
    varying: dict[tuple[int, ...], int] = {}
    for index, allowed in enumerate(wire.levels for wire in wires):
        if index in acted_on:
            domains.append(allowed)
        else:
            domains.append(lowest := _lowest_of_each(allowed, frozenset(tests[index])))
            if collapse and len(tests[index]) == 1 and len(lowest) == 2:
                company = tuple(places[index])
                if company in varying:
                    [passing] = tests[varying[company]]
                    domains[varying[company]] = tuple([v for v in domains[varying[company]] if v in passing])
                varying[company] = index
    return domains


@lru_cache(maxsize=4096)
def _lowest_of_each(allowed: Levels, tests: frozenset[Levels]) -> Levels:
    """One level for each way to pass and fail the tests."""
    return tuple(sorted({tuple([level in test for test in tests]): level for level in allowed[::-1]}.values()))
