"""A miter: one circuit times the inverse of the other, built from the middle (Burgholzer and Wille, 2020).

It serves two circuits of any width that do much the same at much the same places, as a circuit and its expansion do.
After `CZ a, b` on one side and `H b; X(-a) b; inverse H b` on the other, nothing remains, however many wires there are.

One side leads, and after each of its gates the other takes as many as leave the least between them. Each side's gates
are taken in the order of their wires, and all are taken, so the choice affects only whether the remainder stays small.
If it ends as P, then R·P = L·P: the lead keeps to the levels of P.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np

from qudit_dsl.check.extensions.miter_tensors import Remainder, TooWide
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.linear_form import Open, by_id, distinct_gates, gates_of
from qudit_dsl.check.kernel.theorems import Apart, Claim, Disproof, Equal, Method, Theorem
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import dense, form_of
from qudit_dsl.circuit.narrowing import closed_sizes, narrowed
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims, Wire
from qudit_dsl.thresholds import NEGLIGIBLE

_MOST_STATES = 2187
"""Of one gate, with its controls."""
_WORK_A_GATE = 250
_PATIENCE = 24, 200
"""How many gates on several wires the follower tries beyond its best place so far, in each of two attempts."""


def by_miter(claim: Claim, effort: Effort) -> Theorem | Disproof | None:
    problem = claim.problem(effort)
    found = decide_miter(problem, effort) if has_small_gates(problem) else None
    if isinstance(found, Equal):  # Two permutations that differ do so by a whole amplitude.
        return Theorem(claim, found if problem.has_amplitudes else Equal(Method.MITER))
    return found and Disproof(claim, found)


def has_small_gates(problem: Problem) -> bool:
    """Whether each gate has a small matrix."""
    ops = [*problem.left, *problem.right]
    has_blocks = any(isinstance(op, Open) for op in by_id(ops).values())
    return all(
        gate.action.is_explicit and prod(problem.dims[w] for w in gate.touched[:64]) <= _MOST_STATES
        for gate in (gates_of(ops) if has_blocks else distinct_gates(ops))
    )


def decide_miter(problem: Problem, effort: Effort) -> Equal | Apart | None:
    """Apart only for a global phase. None shows nothing."""
    dims, domains = problem.dims, problem.domains
    sides = [list(gates_of(side)) for side in problem[:2]]
    wires = [Wire("", dim, promise=levels if len(levels) < dim else None) for dim, levels in zip(dims, domains)]
    reaches = [_reach(wires, side) for side in sides]
    first = min((0, 1), key=lambda n: (sum(map(len, reaches[n])), sum(gate.width > 1 for gate in sides[n])))
    sizes = tuple(map(len, reaches[first]))
    parts = {gate: narrowed(gate, sizes) for gate in set(sides[first])}
    if None in parts.values():
        return None
    lead = [part for gate in sides[first] for part in parts[gate] or ()]
    starts = [np.eye(dim, dtype=np.complex128)[levels] for dim, levels in zip(dims, reaches[first])]

    for near, patience in zip((NEGLIGIBLE, effort.tolerance / 20), _PATIENCE):
        with suppress(TooWide):
            end = _Race(sides[1 - first], dims, patience, effort).run(lead, sizes, Remainder(starts, near))
            if (found := _as_phase(end, starts)) and (error := found[1]) <= effort.tolerance:
                turn = found[0] if first else found[0].conjugate()
                if (miss := error + abs(turn - 1)) <= effort.tolerance:
                    return Equal(Method.MITER | Method.FLOATS, miss)
                return Apart(tuple([levels[0] for levels in domains]), turn)
    return None


def _reach(wires: Sequence[Wire], gates: Sequence[Gate]) -> list[Sequence[int]]:
    """The levels of each wire that the gates keep to. An idle wire keeps those that it starts on."""
    used = {wire for gate in set(gates) for wire in gate.touched}
    return [range(size) if n in used else list(wires[n].levels) for n, size in enumerate(closed_sizes(wires, gates))]


def _as_phase(end: Remainder, starts: Sequence[ComplexArray]) -> tuple[complex, float] | None:
    """The multiple of P that the remainder is near, and how near."""
    turn = complex(end.phases.get((), 1))
    error = end.error + sum(float(np.abs(table - 1).max()) for key, table in end.phases.items() if len(key) > 1)
    for wire, start in enumerate(starts):
        xs, ys, tensor = end.holders[wire]
        if ys != (wire,) or xs != (wire,) * (len(start) > 1):
            return None
        piece = tensor * np.reshape(end.phases.get((wire,), 1), (-1, 1))
        phase = cmath.exp(1j * cmath.phase(np.vdot(start, piece)))
        turn, error = turn * phase, error + float(np.linalg.norm(piece - phase * start))
    return turn, error


_matrix = lru_cache(maxsize=4096)(dense)


@lru_cache(maxsize=4096)
def _tensor(gate: Gate, dims: Dims) -> ComplexArray:
    """With an axis for each wire afterwards, and one for each wire that it changes, before."""
    before = [len(dims) + wire if wire in gate.changed else wire for wire in range(len(dims))]
    kept = [*range(len(dims)), *(len(dims) + wire for wire in gate.changed)]
    operands: list[Any] = [dense(gate, dims).reshape(dims * 2), [*range(len(dims)), *before], kept]
    return np.asarray(np.einsum(*operands))


class _Race:
    def __init__(self, follower: list[Gate], dims: Sequence[int], patience: int, effort: Effort) -> None:
        self._gates, self._dims, self._patience, self._effort = follower, dims, patience, effort
        self._lines: list[list[int]] = [[] for _ in dims]
        """The follower's gates on each wire."""
        for node, gate in enumerate(follower):
            for wire in gate.touched:
                self._lines[wire].append(node)

    def run(self, lead: Sequence[Gate], sizes: Dims, remainder: Remainder) -> Remainder:
        done = [0] * len(self._lines)
        for gate in lead:
            self._effort.tick(_WORK_A_GATE)
            tensor = _tensor(*form_of(gate, sizes))
            remainder.take_first(tensor, gate.touched, gate.changed, gate.action.permutes)
            if gate.width > 1:
                remainder, done = self._catch_up(remainder, done, gate.touched)
        for node in sorted({node for line, start in zip(self._lines, done) for node in line[start:]}):
            self._take(remainder, node)
        return remainder

    def _take(self, remainder: Remainder, node: int) -> None:
        self._effort.tick(_WORK_A_GATE + remainder.size / 20)
        remainder.take_second(_matrix(*form_of(self._gates[node], self._dims)), self._gates[node].touched)

    def _catch_up(self, remainder: Remainder, done: list[int], xs: Sequence[int]) -> tuple[Remainder, list[int]]:
        best, least, tried = (remainder, done), _size(remainder), 0
        remainder, done = remainder.copy(), list(done)
        with suppress(TooWide):
            while tried < self._patience and (node := self._next(_busy(remainder, xs), done)) is not None:
                while True:  # The gates that it waits for come first.
                    wires = self._gates[ready := self._first_needed(node, done)].touched
                    is_inside = set(wires).issubset(remainder.holders[wires[0]].ys)
                    self._take(remainder, ready)
                    for wire in wires:
                        done[wire] += 1
                    tried += len(wires) > 1
                    if len(wires) > 1 and ((size := _size(remainder)) < least or (is_inside and size == least)):
                        best, least, tried = (remainder.copy(), list(done)), size, 0
                    if ready == node or tried >= self._patience:
                        break
        return best

    def _next(self, wires: Iterable[int], done: Sequence[int]) -> int | None:
        """The follower's next gate on several wires: one among these wires alone, if one is ready."""
        gates, own = self._gates, set(wires)
        heads = {}
        for wire in own:
            line = self._lines[wire]
            heads[wire] = next((line[n] for n in range(done[wire], len(line)) if gates[line[n]].width > 1), None)
        nodes = {node for node in heads.values() if node is not None}
        return min(nodes, key=lambda n: (not all(heads.get(w) == n for w in gates[n].touched), n), default=None)

    def _first_needed(self, node: int, done: Sequence[int]) -> int:
        """A gate that is next on all of its wires, and that this one is or waits for."""
        while (first := min(self._lines[wire][done[wire]] for wire in self._gates[node].touched)) != node:
            node = first
        return node


def _size(remainder: Remainder) -> tuple[int, int]:
    return remainder.size, sum(table.size for key, table in remainder.phases.items() if len(key) > 1)


def _busy(remainder: Remainder, xs: Sequence[int]) -> set[int]:
    """The follower's wires that depend on these wires of the lead, unless those are all in step."""
    readers = remainder.readers(xs)
    is_pending = any(len(factor.xs) > 1 for factor in readers) or any(
        len(set(xs).intersection(key)) > 1 for key in remainder.phases
    )
    return {y for factor in readers for y in factor.ys} if is_pending else set()
