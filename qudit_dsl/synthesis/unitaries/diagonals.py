"""Synthesis of diagonal gates: their factors, their determinant, and the Gray-code walk that builds any of them.

The walk shifts the last wire by the others, and gives it a phase at each stop. For example, any diagonal on two
qubits is a phase on each, a CX, a phase on the target, and the CX again.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.angles import Angle, combined
from qudit_dsl.circuit.permutations import Images
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims, Levels
from qudit_dsl.synthesis.ladders import has_slots
from qudit_dsl.synthesis.unitaries.algebra import (
    diagonal_gate,
    eigenbasis,
    eigenvectors,
    embedded,
    gate_of,
    is_negligible,
    matrix_of,
)
from qudit_dsl.synthesis.unitaries.phases import Angles, Phases
from qudit_dsl.thresholds import NEGLIGIBLE

_MOST_STOPS = 2200
_MOST_COUNTED = 243
"""The checker compares matrices of this size."""

WalkStep = tuple[int, int, int]
"""A wire, one of its levels, and 1 or -1."""


def _entries(action: Action) -> ComplexArray:
    return np.reshape(np.exp(1j * np.angle(matrix_of(action).diagonal())), action.dims)


def interactions(entries: ComplexArray) -> list[tuple[int, ...]]:
    """The largest sets of wires whose phase is no product of phases on fewer wires."""
    ratios = entries.copy()
    for axis in range(ratios.ndim):
        levels = np.moveaxis(ratios, axis, 0)
        levels[1:] /= levels[:1]
    sets = {frozenset(np.flatnonzero(digits).tolist()) for digits in np.argwhere(np.abs(ratios - 1) > NEGLIGIBLE)}
    return sorted(tuple(sorted(wires)) for wires in sets if wires and not any(wires < other for other in sets))


@lru_cache(maxsize=256)
def diagonal_factors(action: Action) -> tuple[tuple[Action, tuple[int, ...]], ...]:
    """Diagonals on fewer wires, which may overlap, each with its wires. Nothing if there are none."""
    rest, parts = _entries(action), []
    for wires in interactions(rest):
        part = rest[tuple([slice(None if wire in wires else 1) for wire in range(action.width)])]
        parts.append((diagonal_gate(part.squeeze()), wires))
        rest = rest / part
    return tuple(parts) if len(parts) > 1 and is_negligible(rest - 1) else ()


def determinant_root(action: Action) -> tuple[Action, Angle]:
    """A one-wire diagonal as one of determinant 1, and the angle of the global phase that is left."""
    phases = Phases.of(action)
    angle = phases.angles.mean(axis=1)
    if phases.is_matrix:
        entries = _entries(action)
        angle[0] = (
            np.angle(entries[0]) if is_negligible(entries - entries[0]) else np.angle(entries.prod()) / action.dim
        )
    return phases.gate(phases.angles - angle[:, None]), phases.angle(angle)


def _turned(angle: Angle, weights: Angles) -> Action:
    """The diagonal whose angles are these multiples of one."""
    return Phases((angle,), weights[None]).gate(weights[None])


def phase_on(levels: Levels, dim: int, angle: Angle) -> Action:
    return _turned(angle, np.array([float(level in levels) for level in range(dim)]))


def open_phases(action: Action) -> tuple[tuple[int, Angle], ...]:
    return tuple([(level, angle) for level, angle in enumerate(eigenangles(action)[1]) if angle])


def eigenroot(action: Action) -> tuple[Action, Action, Angle]:
    """V, a diagonal R of determinant 1 and an angle. Up to that global phase, the gate is inverse V, d times R, V."""
    basis, diagonal = eigenbasis(action)
    phases = Phases.of(diagonal)
    mean = phases.angles.mean(axis=1)
    return basis, phases.gate((phases.angles - mean[:, None]) / action.dim), phases.angle(mean)


def eigenparts(action: Action, levels: int) -> tuple[Action, Action, Action, Angle]:
    """As `eigenroot`, with diagonals P and Q for R. Q undoes P shifted by each of 1 to `levels` - 1."""
    basis, diagonal = eigenbasis(action)
    phases = Phases.of(diagonal)
    shifts = np.exp(2j * np.pi * np.outer(range(action.dim), range(1, levels)) / action.dim).sum(axis=1)
    waves = np.fft.fft(phases.angles) * np.append(0, 1 / (levels - 1 - shifts[1:]))
    part, rest = (phases.gate(np.fft.ifft(each).real) for each in (waves, -waves * shifts))
    return basis, part, rest, phases.angle(phases.angles.mean(axis=1))


def eigendifferences(action: Action, held: Sequence[int] = ()) -> tuple[Action, Images, Action, Angle] | tuple[()]:
    """V, a permutation p, a diagonal D and an angle. The gate's angle at v is that, and D's at p[v] less D's at v.

    Levels at the mean stay, and opposite ones change places, so that p takes few swaps.
    """
    basis, diagonal = eigenbasis(action)
    phases, images = Phases.of(diagonal), list(range(action.dim))
    if held and not action.is_diagonal:
        return ()
    mean = phases.angles[:, list(held or images)].mean(axis=1)
    angles, sums = (phases.angles.T - mean), np.zeros_like(phases.angles.T)
    faint = NEGLIGIBLE / 200 * np.abs(phases.angles).max()
    left = [level for level in held or images if np.abs(angles[level]).max() > faint]
    while left:
        pairs = (pair for pair in combinations(left, 2) if np.abs(angles[list(pair)].sum(axis=0)).max() <= faint)
        cycle = list(next(pairs, left))
        sums[cycle] = angles[cycle].cumsum(axis=0) - angles[cycle]
        for level, image in zip(cycle, cycle[1:] + cycle[:1]):
            images[level] = image
        left = [level for level in left if level not in cycle]
    return basis, tuple(images), phases.gate(sums.T), phases.angle(mean)


def eigenangles(action: Action) -> tuple[Action, tuple[Angle, ...]]:
    basis, diagonal = eigenbasis(action)
    phases = Phases.of(diagonal)
    return basis, tuple(map(phases.angle, phases.angles.T))


def counter_digits(action: Action, sets: Sequence[Levels], dims: Dims) -> tuple[int, ...]:
    """Which controls join the wire of a diagonal in a counter. The rest must make a ladder, or none is chosen.

    With h digits, a round takes about 8k + 8h² gates and leaves h + 1 controls fewer. A test for one level can
    be a digit's carry, and the smallest wires are missed least.
    """
    chosen, states = list[int](), action.dim
    if determinant_root(action)[0].is_identity:  # A bare phase needs no target.
        return (0,) * len(sets)
    for place in sorted((n for n, levels in enumerate(sets) if len(levels) == 1), key=lambda n: (dims[n], -n)):
        rest = [n for n in range(len(sets)) if n != place and n not in chosen]
        states *= dims[place]
        is_worth_it = states <= _MOST_COUNTED and (not chosen or 2 * (len(chosen) + 1.5) ** 2 < len(sets))
        if not (
            is_worth_it and len(rest) >= 3 and has_slots(tuple(sets[n] for n in rest), tuple(dims[n] for n in rest))
        ):
            break
        chosen.append(place)
    return tuple([int(place in chosen) for place in range(len(sets))])


def gradient(sets: Sequence[Levels], dims: Dims, angle: Angle) -> tuple[tuple[tuple[int, Action, Action], ...], Angle]:
    """For each digit, the lowest first, its place, a shift and a diagonal. Then the angle that each count takes away.

    A digit carries from the level that it is tested for. The step in which all carry gets the whole angle back.
    """
    step, digits = combined([(1 / math.prod(dims), angle)]), []
    for place, ((last,), dim) in enumerate(zip(sets, dims)):
        counted = np.roll(range(dim), last + 1) * math.prod(dims[:place])
        digits.append((place, _signed_shift(dim), _turned(step, -counted)))
    return tuple(digits), step


def _signed_shift(dim: int) -> Action:
    """The signs cancel. They set the determinant, and make it one gate under a control, as no permutation is."""
    return gate_of([dim], np.roll(np.diag([-1, -1 if dim % 2 else 1] + [1] * (dim - 2)), 1, axis=0))


def diagonal_commutator(action: Action) -> tuple[Action, ...]:
    """For a one-wire diagonal of determinant 1: a cyclic shift and a diagonal, which both have determinant 1 too."""
    phases = Phases.of(action)
    totals = phases.angles.sum(axis=1)
    if np.abs(np.exp(1j * totals) - 1 if phases.is_matrix else totals).max() > NEGLIGIBLE:
        return ()
    angles = np.cumsum(phases.angles, axis=1) - phases.angles
    return _signed_shift(action.dim), phases.gate(angles - angles.mean(axis=1, keepdims=True))


@lru_cache(maxsize=256)
def walk(action: Action, by_sums: bool = False) -> tuple[Any, ...]:
    """For each stop, the steps that lead to it and a diagonal for the last wire. Then what the others are left.

    A step adds 1 or -1 to the last wire, if another is at one level. `by_sums` it adds or subtracts that wire, which
    needs one prime dimension. The steps add up to nothing. Unless `by_sums`, each diagonal has determinant 1.
    """
    *others, dim = action.dims
    # At stop j of a wire, its level v has added shifts[v, j] to the last wire.
    shifts = [np.outer(range(e), range(e)) if by_sums else _thresholds(e) for e in others]
    phases = Phases.of(action)
    waves = np.fft.fft(phases.angles) / dim
    weights = np.zeros_like(waves)
    for wave in range(1, dim):
        solved = waves[..., wave]
        for axis, shift in enumerate(shifts, 1):
            inverse = np.linalg.inv(np.exp(2j * np.pi * (wave * shift % dim) / dim))
            solved = np.moveaxis(np.tensordot(inverse, solved, (1, axis)), 0, axis)
        weights[..., wave] = solved
    turns = np.fft.ifft(weights).real * dim

    faint = NEGLIGIBLE / turns[0].size if phases.is_matrix else NEGLIGIBLE / 200 * np.abs(phases.angles).max()
    needed = np.argwhere(np.abs(turns).max(axis=(0, -1)) > faint)
    if len(needed) > _MOST_STOPS:
        return ()
    means = phases.angles.mean(axis=-1)
    if by_sums and len(needed) and np.ptp(means.reshape(len(means), -1), axis=1).max() <= faint:
        turns[(slice(None), *needed[0])] += means.reshape(len(means), -1)[:, :1]  # A global phase needs no gate.
        means = 0 * means
    here, stops = np.zeros(len(others), dtype=int), list[Any]()
    for there in _tour(needed, dim * by_sums):
        steps = [step for wire, ends in enumerate(zip(here, there)) for step in _steps(wire, *ends, dim * by_sums)]
        stops.append((tuple(steps), phases.gate(turns[(slice(None), *there)] * (len(stops) < len(needed)))))
        here = there
    return tuple(stops), phases.gate(np.where(np.abs(means) > faint, means, 0))


def _tour(stops: NDArray[np.intp], modulus: int) -> NDArray[np.intp]:
    """A short round trip from 0 through each stop: always to the nearest, or in a Gray order if that is shorter."""

    def lengths(gaps: NDArray[np.intp]) -> Any:
        return (np.minimum(np.abs(gaps), modulus - np.abs(gaps)) if modulus else np.abs(gaps)).sum(axis=1)

    home = np.zeros((1, stops.shape[1]), np.intp)
    nearest, left = [home[0]], stops
    while len(left):
        nearest.append(left[place := lengths(left - nearest[-1]).argmin()])
        left = np.delete(left, place, axis=0)
    tours = [np.vstack([*nearest, home])]
    if modulus:  # The n-th word of this code has the differences of the digits of n, and the last is next to the first.
        tours.append(np.vstack([home, stops[np.lexsort((stops.cumsum(axis=1) % modulus).T[::-1])], home]))
    best = min(tours, key=lambda tour: lengths(np.diff(tour, axis=0)).sum())
    return best[1:] if best[-2].any() else best[1:-1]


def _thresholds(dim: int) -> NDArray[np.int_]:
    """Stop j has shifted the levels 1 to j."""
    return np.triu(np.ones((dim, dim), dtype=int)) * (np.arange(dim) > 0)[:, None]


def _steps(wire: int, start: int, end: int, modulus: int) -> list[WalkStep]:
    if modulus:
        gap = (end - start + modulus // 2) % modulus - modulus // 2
        return [(wire, 0, 1 if gap > 0 else -1)] * int(abs(gap))
    return [(wire, level + 1, 1 if end > start else -1) for level in range(min(start, end), max(start, end))]


def eigenangles_on(action: Action, levels: Sequence[int]) -> tuple[Action, tuple[float, ...]] | tuple[()]:
    inner = matrix_of(action)[np.ix_(levels, levels)]
    if abs(np.linalg.norm(inner) ** 2 - len(levels)) > NEGLIGIBLE:
        return ()
    values, basis = eigenvectors(inner)
    return gate_of(action.dims, embedded(basis, levels, action.dim)), tuple(np.angle(values).tolist())
