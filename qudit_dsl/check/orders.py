"""Whether two circuits are equal if the wires may end in another order.

An order is a guess until the claim with that order is proved. An order is ruled out without a proof only where some
input leaves the two wires in different states, which no equal circuits could do.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from random import Random

import numpy as np

from qudit_dsl.check.amplitudes.samples import sampled
from qudit_dsl.check.budget import Effort, Undecided
from qudit_dsl.check.claims import Claim
from qudit_dsl.check.running import output_of
from qudit_dsl.check.tokens import tokens_of, unitaries_in
from qudit_dsl.check.verdict import Output, Verdict
from qudit_dsl.circuit.gates import Gate, relabelling
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Wire

_INPUTS = 24
_MOST_ORDERS = 720


def verdict_up_to_order(claim: Claim, prove: Callable[[list[Gate]], Verdict], effort: Effort) -> Verdict:
    """`prove` decides the claim with some gates after its right side."""
    wires, dims = claim.wires, [wire.dim for wire in claim.wires]
    undecided = None
    for tried, ends in enumerate(_orders(_possible_ends(claim, effort), effort)):
        if tried == _MOST_ORDERS:
            raise Undecided(
                f"none of the first {tried} orders of the wires serves", "Add `relabel` lines for the order."
            )
        verdict = prove(relabelling(ends, dims))
        if verdict:
            return noting_order(verdict, wires, ends)
        undecided = verdict if verdict.outcome == "undecided" else undecided
    if undecided is not None:
        return undecided
    as_given = prove([])
    if as_given.outcome == "undecided":
        return Verdict("refuted", "the two circuits differ in every order of the wires")
    return as_given or as_given.noting("No other order of the wires serves either.")


def noting_order(verdict: Verdict, wires: Sequence[Wire], ends: Sequence[int]) -> Verdict:
    moves = [f"{wire.name} ends on {wires[end].name}" for wire, end in zip(wires, ends) if wires[end] != wire]
    order = f"In the second circuit, {', '.join(moves)}." if moves else "The wires end in the same order."
    return verdict.noting(order, {wire.name: wires[end].name for wire, end in zip(wires, ends)})


def _possible_ends(claim: Claim, effort: Effort) -> list[list[int]]:
    """For each wire of the left side, the wires of the right side that could hold it, its own first."""
    wires, dims, random = claim.wires, [wire.dim for wire in claim.wires], Random(0)
    sides = [sampled(tokens_of(side, effort)) for side in (claim.left, claim.right)]
    effort.tick(len(wires) ** 2 / 100)
    possible = np.equal.outer(dims, dims)
    is_ignored = np.array([wire.kind.ends_anywhere for wire in wires], bool)
    with suppress(Undecided):  # A state too large to follow rules nothing out.
        for _ in range(_INPUTS if unitaries_in(sides[0] + sides[1]) else _INPUTS + 4 * len(wires).bit_length()):
            state = [random.choice(wire.levels) for wire in wires]
            effort.tick(len(wires) * (30 + len(wires) * max(dims) ** 2 / 100))
            outputs = [output_of(side, dims, state, effort) for side in sides]
            effort.tick(len(wires) * sum(map(len, outputs)))
            ours, theirs = (np.array([_reduced(out, wire, max(dims)) for wire in range(len(dims))]) for out in outputs)
            # If no amplitude differs by more than the tolerance, this bounds the distance of the two states.
            margin = 1e-9 + 3 * effort.tolerance * (len(outputs[0]) + len(outputs[1])) ** 0.5
            for wire in np.flatnonzero(~is_ignored):
                possible[wire] &= np.abs(theirs - ours[wire]).max(axis=(1, 2)) <= margin
            if possible.sum(axis=1).max(initial=0) <= 1:
                break
    effort.tick()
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
