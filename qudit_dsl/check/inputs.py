"""Fewer inputs that stand for all: wires that are only tested matter only through their tests."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from qudit_dsl.check.tokens import Token, by_id, distinct_gates
from qudit_dsl.circuit.gates import Levels
from qudit_dsl.circuit.wires import Wire


def domains_of(wires: Sequence[Wire], tokens: Sequence[Token], collapse: bool = True) -> list[Levels]:
    """For each wire, the levels that it must start from.

    A wire that no action names needs one level for each way to pass and fail its tests. Wires that
    each have one test, and always stand together, count only as a conjunction: with `collapse`, the
    last of them varies and the others pass.
    """
    acted_on = {wire for gate in distinct_gates(tokens) for wire in gate.wires}
    tests: defaultdict[int, set[Levels]] = defaultdict(set)
    places: defaultdict[int, list[int]] = defaultdict(list)
    for place, token in by_id(tokens).items():
        for wire, levels in token.controls:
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
