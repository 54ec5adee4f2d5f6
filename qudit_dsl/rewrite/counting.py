"""Gate counts and depth, read off a derivation without writing it out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from operator import add

from qudit_dsl.circuit.derivation import Step, Use, steps_below
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.rewrite.targets import is_t_gate

_WIDEST_DELAY_TABLE = 5
_UNREACHED = -(1 << 60)


@dataclass(frozen=True)
class Counts:
    """`two_qudit` counts the gates on exactly two wires, and `t_count` the T gates and their inverses."""

    two_qudit: int = 0
    total: int = 0
    t_count: int = 0


def _added(parts: Iterable[tuple[Counts, int]]) -> Counts:
    rows = [(part.two_qudit * times, part.total * times, part.t_count * times) for part, times in parts]
    return Counts(*map(sum, zip(*rows)))


def _one(gate: Gate) -> Counts:
    return Counts(int(gate.width == 2), 1, int(is_t_gate(gate)))


def count_gates(gates: Iterable[Gate]) -> Counts:
    return _added((_one(gate), times) for gate, times in Counter(gates).items())


def count_uses(uses: Sequence[Use], counts: Mapping[Step, Counts]) -> Counts:
    return _added((counts[step], times) for step, times in Counter(use.step for use in uses).items())


def count_steps(uses: Sequence[Use]) -> dict[Step, Counts]:
    counts: dict[Step, Counts] = {}
    for step in steps_below(uses):
        counts[step] = _one(step.gate) if step.body is None else count_uses(step.body, counts)
    return counts


def depth(uses: Sequence[Use], width: int) -> int:
    """The number of layers, with each gate as early as its wires allow."""
    # For a narrow step: the longest path to each of its wires from each of them.
    delays: dict[Step, list[tuple[int, ...]]] = {}

    def advance(body: Sequence[Use], times: list[int]) -> Recursion[list[int]]:
        for step, wires in body:
            if step.body is None:
                times[wires[0]] = times[wires[-1]] = max(times[wires[0]], times[wires[-1]]) + 1
                continue
            before = [times[wire] for wire in wires]
            if step in delays:
                after = [max(map(add, before, row)) for row in delays[step]]
            else:
                after = yield advance(step.body, before)
            for wire, time in zip(wires, after):
                times[wire] = time
        return times

    for step in steps_below(uses):
        if step.body is not None and step.width <= _WIDEST_DELAY_TABLE:
            wires = range(step.width)
            starts = ([0 if wire == source else _UNREACHED for wire in wires] for source in wires)
            delays[step] = list(zip(*(run_deep(advance(step.body, times)) for times in starts)))
    return max(run_deep(advance(uses, [0] * width)), default=0)
