"""Outcomes as Cirq's measurement keys, and tests on them as its conditions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import split_closing, strands
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError, note

_MOST_VALUES = 256
"""Of a key on several qids that is tested, since a test lists the values that fail it."""


class Measured(NamedTuple):
    """One of Cirq's measurements."""

    key: str
    wires: tuple[int, ...]


class KeyTest(NamedTuple):
    """The key's digits, read as one number, equal this value or differ from it."""

    key: str
    value: int
    is_equal: bool


class Tested(NamedTuple):
    gate: Gate
    tests: tuple[KeyTest, ...] = ()


def in_cirqs_terms(program: Program) -> tuple[list[Measured | Tested], list[Measured | Tested]]:
    """What precedes the closing measurements, and then those. An outcome is its own key, unless it came with one."""
    gates, closing = split_closing(program.gates, [names for _, names in program.aside.keys])
    dims: dict[str, int] = {}
    settled = list(_settled(program, [*gates, *closing], dims))
    keys = _whole_keys({key: names for key, names in program.aside.keys if set(names) <= dims.keys()}, settled, dims)
    homes = {name: (name, (name,)) for name in dims} | {name: (k, own) for k, own in keys.items() for name in own}
    items: list[Measured | Tested] = []
    waiting: dict[str, int] = {}
    before_closing = 0
    for place, gate in enumerate(settled):
        if (name := gate.action.outcome) is None:
            items.append(Tested(gate.unconditional, tuple(_key_tests(dict(gate.tests), homes, dims))))
        else:
            (key, names), waiting[name] = homes[name], gate.wires[0]
            if len(waiting) >= len(names) and all(name in waiting for name in names):
                items.append(Measured(key, tuple(map(waiting.pop, names))))
        before_closing = len(items) if place < len(settled) - len(closing) else before_closing
    return items[:before_closing], items[before_closing:]


def _settled(program: Program, gates: Sequence[Gate], dims: dict[str, int]) -> Iterator[Gate]:
    """Cirq cannot test a key before it is measured, so such tests are decided here. `dims` gets each key's."""
    for gate in gates:
        tests, name = gate.tests, gate.action.outcome
        known = [(n, tuple([level for level in levels if level < dims[n]])) for n, levels in tests if n in dims]
        if not all(levels for _, levels in known) or any(n not in dims and 0 not in levels for n, levels in tests):
            continue
        known = [(n, levels) for n, levels in known if len(levels) < dims[n]]
        if name is not None and known:
            mend = "Measure outside the `if`, or save the circuit as .qdt."
            raise QuditError(
                "Cirq cannot hold a measurement under a test on outcomes", [mend], program.span_of_gate(gate)
            )
        if name is not None and dims.setdefault(name, gate.action.dim) != gate.action.dim:
            message = f"Cirq cannot hold the outcome `{name}`, which is measured from wires of different dimensions"
            raise QuditError(message, ["Give each dimension an outcome of its own."], program.span_of_gate(gate))
        yield gate._replace(tests=tuple(known))


def _whole_keys(
    keys: dict[str, tuple[str, ...]], gates: Sequence[Gate], dims: Mapping[str, int]
) -> dict[str, tuple[str, ...]]:
    """Those whose measurements can each wait for the last of them."""
    homes = {name: key for key, names in keys.items() if len(names) > 1 for name in names}
    waiting: dict[str, set[int | str]] = {key: set() for key in homes.values()}
    holders: dict[int | str, str] = {}
    split: set[str] = set()
    for gate in gates if homes else ():
        split.update(holders[strand] for strand in strands(gate) if strand in holders)
        for key in {homes[name] for name, _ in gate.tests if name in homes}:
            if waiting[key] or prod(dims[name] for name in keys[key]) > _MOST_VALUES:
                split.add(key)
        if (name := gate.action.outcome) in homes:
            key = homes[name]
            waiting[key].update(strands(gate))
            holders.update(dict.fromkeys(strands(gate), key))
            while len(waiting[key]) >= 2 * len(keys[key]):
                for strand in waiting[key]:
                    holders.pop(strand, None)
                waiting[key] = set()
    for key in sorted(split.union(key for key in waiting if waiting[key])):
        names = keys.pop(key)
        note(f"the key `{key[:40]}` cannot stay one measurement, so each digit gets a key, from `{names[0]}` on")
    return keys


def _key_tests(
    tests: Mapping[str, Sequence[int]], homes: Mapping[str, tuple[str, tuple[str, ...]]], dims: Mapping[str, int]
) -> Iterator[KeyTest]:
    for key, names in dict.fromkeys(homes[name] for name in tests):
        rows = product(*[range(dims[name]) for name in names])
        passes = [all(digit in tests.get(name, [digit]) for name, digit in zip(names, row)) for row in rows]
        if sum(passes) == 1:
            yield KeyTest(key, passes.index(True), True)
        else:
            yield from (KeyTest(key, value, False) for value, is_passing in enumerate(passes) if not is_passing)
