"""Gate counts and depth, read off a derivation without writing it out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from operator import add

from qudit_dsl.circuit.derivation import Step, Use, steps_below
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import outcomes_named
from qudit_dsl.circuit.recursion import Recursion, run_deep
from qudit_dsl.circuit.shapes import shape_of
from qudit_dsl.target import Target
from qudit_dsl.target.costs import Cost, total_cost

_WIDEST_DELAY_TABLE = 5
_UNREACHED = -(1 << 60)


def count_uses(uses: Sequence[Use], costs: Mapping[Step, Cost]) -> Cost:
    return total_cost((costs[step], times) for step, times in Counter([use.step for use in uses]).items())


def count_steps(uses: Sequence[Use], target: Target) -> dict[Step, Cost]:
    counts: dict[Step, Cost] = {}
    for step in steps_below(uses):
        if step.body is None:
            counts[step] = target.cost(shape_of(step.gate, step.dims)[0]) or Cost.of_gate(step.gate)
        else:
            counts[step] = count_uses(step.body, counts)
    return counts


def depth(uses: Sequence[Use], width: int, narrowest: int = 1) -> int:
    """The number of layers, with each gate as early as its wires allow. Narrower gates take no time."""
    # For a narrow step: the longest path to each of its wires from each of them.
    delays: dict[Step, list[tuple[int, ...]]] = {}
    written: dict[str, int] = {}
    read: dict[str, int] = {}

    def advance(body: Sequence[Use], times: list[int]) -> Recursion[list[int]]:
        for step, wires in body:
            if step.body is None:
                start = max(times[wires[0]], times[wires[-1]])
                times[wires[0]] = times[wires[-1]] = start + (len(wires) >= narrowest)
                if not step.gate.is_unitary:
                    times[wires[0]] = times[wires[-1]] = _end(step.gate, start, len(wires) >= narrowest, written, read)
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
        if step.body is not None and step.width <= _WIDEST_DELAY_TABLE and not step.gate.tests:
            wires = range(step.width)
            starts = ([0 if wire == source else _UNREACHED for wire in wires] for source in wires)
            delays[step] = list(zip(*(run_deep(advance(step.body, times)) for times in starts)))
    return max(run_deep(advance(uses, [0] * width)), default=0)


def _end(gate: Gate, start: int, length: int, written: dict[str, int], read: dict[str, int]) -> int:
    """A test waits for its measurement, and a measurement for the tests on what it overwrites."""
    names, own = outcomes_named(gate), gate.action.outcome
    end = length + max([start, *((read if name == own else written).get(name, 0) for name in names)])
    read.update({name: max(read.get(name, 0), end) for name in names})
    if own is not None:
        written[own] = end
    return end
