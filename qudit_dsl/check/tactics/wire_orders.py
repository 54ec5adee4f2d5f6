"""Finding the order in which the wires end, as after routing: `X(+1) a` against `X(+1) a; swap a, b`.

An order is a guess until the claim with that order is proved. An order is ruled out without a proof only where some
input leaves the two wires in different states, which no equal circuits could do.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from random import Random

import numpy as np

from qudit_dsl.check.kernel import inference
from qudit_dsl.check.kernel.budget import SECOND, Effort, Undecided
from qudit_dsl.check.kernel.linear_form import linear_form, unitaries_in
from qudit_dsl.check.kernel.theorems import Claim, Prove, Refuted, Theorem
from qudit_dsl.check.simulation.sampling import sampled
from qudit_dsl.check.simulation.states import Output, output_of
from qudit_dsl.circuit.measuring import as_unitary
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.thresholds import NEAR

_WORK_TO_RUN = 30 * SECOND
_INPUTS = 24
_MOST_ORDERS = 720


def up_to_order(claim: Claim, prove: Prove, effort: Effort) -> Theorem:
    given = list(range(len(claim.wires)))
    refutations, doubts = dict[tuple[int, ...], Refuted](), list[Undecided]()

    def ending_on(ends: list[int]) -> Theorem | None:
        try:
            return None if tuple(ends) in refutations else inference.up_to_order(claim, ends, prove, effort)
        except Refuted as refuted:
            refutations[tuple(ends)] = refuted
        except Undecided as undecided:
            doubts.append(undecided)
        return None

    if claim.as_channels and (theorem := ending_on(given)):  # To run these may take longer than to prove them.
        return theorem
    doubts.clear()
    for tried, ends in enumerate(_orders(_possible_ends(claim, effort), effort)):
        if tried == _MOST_ORDERS:
            raise Undecided(
                f"none of the first {tried} orders of the wires serves", "Add `relabel` lines for the order."
            )
        if theorem := ending_on(ends):
            return theorem
    if doubts:
        raise doubts[-1]
    if theorem := ending_on(given):
        return theorem
    if doubts:
        raise Undecided("running rules out each order of the wires, but no input was found that shows it for all")
    as_given = refutations[tuple(given)]
    raise Refuted(
        as_given.reason, as_given.example, notes=[*as_given.notes, "No other order of the wires serves either."]
    )


def _possible_ends(claim: Claim, effort: Effort) -> list[list[int]]:
    """For each wire of the left side, the wires of the right side that could hold it, its own first."""
    wires, dims, random = claim.wires, [wire.dim for wire in claim.wires], Random(0)
    meanings = [as_unitary(wires, side) for side in claim.gates]  # Each wire's state is then a mean over the outcomes.
    sides, effort = [sampled(linear_form(side, effort)) for _, side in meanings], effort.share(_WORK_TO_RUN)
    all_dims = [[wire.dim for wire in wider] for wider, _ in meanings]
    effort.tick(len(wires) ** 2 / 100)
    possible = np.equal.outer(dims, dims)
    is_ignored = np.array([wire.kind.ends_anywhere for wire in wires], bool)
    with suppress(Undecided):  # A state too large to follow rules nothing out.
        for _ in range(_INPUTS if unitaries_in(sides[0] + sides[1]) else _INPUTS + 4 * len(wires).bit_length()):
            state = [random.choice(wire.levels) for wire in wires]
            effort.tick(len(wires) * (30 + len(wires) * max(dims) ** 2 / 100))
            outputs = [
                output_of(side, own, state + [0] * len(own[len(dims) :]), effort) for side, own in zip(sides, all_dims)
            ]
            effort.tick(4 * len(wires) * sum(map(len, outputs)))
            ours, theirs = (np.array([_reduced(out, wire, max(dims)) for wire in range(len(dims))]) for out in outputs)
            # If no amplitude differs by more than the tolerance, this bounds the distance of the two states.
            margin = NEAR + 3 * effort.tolerance * (len(outputs[0]) + len(outputs[1])) ** 0.5
            for wire in np.flatnonzero(~is_ignored):
                possible[wire] &= np.abs(theirs - ours[wire]).max(axis=(1, 2)) <= margin
            if possible.sum(axis=1).max(initial=0) <= 1:
                break
    return [sorted(np.flatnonzero(row).tolist(), key=wire.__ne__) for wire, row in enumerate(possible)]


def _reduced(output: Output, wire: int, size: int) -> ComplexArray:
    """The density matrix of one wire."""
    columns: defaultdict[tuple[int, ...], ComplexArray] = defaultdict(lambda: np.zeros(size, np.complex128))
    for state, amplitude in output.items():
        columns[state[:wire] + state[wire + 1 :] if len(output) > 1 else ()][state[wire]] = amplitude
    matrix = np.array(list(columns.values()))
    return np.asarray(matrix.T @ matrix.conj())


def _orders(possible: Sequence[Sequence[int]], effort: Effort) -> Iterator[list[int]]:
    """Every way to give each wire an end of its own."""
    wires = sorted(range(len(possible)), key=lambda wire: len(possible[wire]))
    ends: dict[int, int] = {}
    """The wire that has each end, in the order chosen."""
    stack = [iter(possible[wires[0]])] if wires else []
    if not wires:
        yield []
    while stack:
        effort.tick()
        if len(ends) == len(stack):
            ends.popitem()
        end = next((end for end in stack[-1] if end not in ends), None)
        if end is None:
            stack.pop()
            continue
        ends[end] = wires[len(stack) - 1]
        if len(ends) == len(wires):
            yield sorted(ends, key=ends.__getitem__)
        else:
            stack.append(iter(possible[wires[len(stack)]]))
