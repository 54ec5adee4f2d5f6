"""Finding what a matrix is made of: a tensor product, a multiplexor, or a permutation with phases.

For example, CZ is a multiplexor, whose first wire chooses a power of Z. Each function gives nothing if the matrix
lacks its structure.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.permutations import Images, rotation
from qudit_dsl.circuit.unitaries import ComplexArray, Named
from qudit_dsl.circuit.wires import Levels
from qudit_dsl.synthesis.unitaries.algebra import (
    Placed,
    blocks_of,
    diagonal_gate,
    eigenvectors,
    gate_of,
    is_negligible,
    matrix_of,
)
from qudit_dsl.synthesis.unitaries.diagonals import interactions
from qudit_dsl.synthesis.unitaries.phases import Phases
from qudit_dsl.thresholds import NEAR, NEGLIGIBLE

Selector = tuple[int, Action, Action, tuple[tuple[Levels, Action], ...]]


def separated(tensor: ComplexArray) -> Iterator[tuple[tuple[int, ...], ComplexArray]]:
    """The finest factors of an array, each with its axes. All but the last have their largest entry at 1."""
    axes, size = tuple(range(tensor.ndim)), 1
    while 2 * size <= len(axes):
        peak = np.unravel_index(np.abs(tensor).argmax(), tensor.shape)
        for chosen in combinations(range(len(axes)), size):
            one = tensor[tuple([slice(None) if n in chosen else slice(at, at + 1) for n, at in enumerate(peak)])]
            rest = tensor[tuple([slice(at, at + 1) if n in chosen else slice(None) for n, at in enumerate(peak)])]
            one = one / tensor[peak]
            # The norms of a product multiply, which is far quicker to try.
            near = math.isclose(np.linalg.norm(one) * np.linalg.norm(rest), np.linalg.norm(tensor), rel_tol=NEAR)
            if near and is_negligible(one * rest - tensor):
                yield tuple([axes[n] for n in chosen]), one.squeeze()
                axes, tensor = tuple([axis for n, axis in enumerate(axes) if n not in chosen]), rest.squeeze()
                break
        else:
            size += 1
    yield axes, tensor


@lru_cache(maxsize=256)
def tensor_factors(action: Action) -> tuple[Placed, ...]:
    """Smaller unitaries side by side."""
    dims, width = action.dims, action.width
    paired = matrix_of(action).reshape(dims * 2).transpose(np.arange(2 * width).reshape(2, -1).T.ravel())
    parts = []
    for wires, factor in separated(paired.reshape([dim**2 for dim in dims])):
        own = [dims[wire] for wire in wires]
        tensor = factor.reshape(np.repeat(own, 2)).transpose(np.arange(2 * len(own)).reshape(-1, 2).T.ravel())
        parts.append(
            (own, tensor.reshape(math.prod(own), -1) * math.sqrt(math.prod(own)) / np.linalg.norm(tensor), wires)
        )
    if len(parts) == 1:
        return ()
    # The global phase goes to a factor that has work to do anyway.
    own, last, wires = parts[-1]
    busy = next((matrix for _, matrix, _ in parts if _ratio(matrix, np.eye(len(matrix), dtype=complex)) is None), None)
    if busy is not None and (phase := _ratio(last, np.eye(len(last), dtype=complex))):
        busy *= phase
        last /= phase
    return tuple([(gate_of(own, matrix), wires) for own, matrix, wires in parts])


def _ratio(matrix: ComplexArray, other: ComplexArray) -> complex | None:
    """The phase by which the first unitary differs from the second, if that is all."""
    phase = cmath.exp(1j * cmath.phase(np.vdot(other, matrix)))
    return phase if is_negligible(matrix - phase * other) else None


@lru_cache(maxsize=256)
def selector(action: Action) -> Selector | tuple[()]:
    """A wire that only chooses among gates on the others.

    With it: its own phases, a gate that the others always get, and for some sets of its levels a gate to follow.
    """
    if action.operator and action.is_diagonal and action.width <= 3:
        return _fewest_cases(Phases.of(action))
    found = []
    for wire, dim in enumerate(action.dims):
        blocks, others = blocks_of(matrix_of(action), action.dims, wire), action.dims[:wire] + action.dims[wire + 1 :]
        if not is_negligible(blocks[~np.eye(dim, dtype=bool)]):
            continue
        kinds, sets, phases = [np.eye(blocks.shape[2], dtype=np.complex128)], [list[int]()], []
        for level in range(dim):
            block = blocks[level, level]
            kind, phase = next(((n, p) for n, m in enumerate(kinds) if (p := _ratio(block, m))), (len(kinds), 1))
            if kind == len(kinds):
                kinds, sets = [*kinds, block], [*sets, []]
            sets[kind].append(level)
            phases.append(phase)
        usual = 0 if sets[0] and len(others) > 1 else max(range(len(sets)), key=lambda kind: len(sets[kind]))
        cases = [
            (tuple(levels), gate_of(others, kind @ kinds[usual].conj().T))
            for kind, levels in zip(kinds, sets)
            if levels and levels is not sets[usual]
        ]
        option = (wire, diagonal_gate(np.array(phases, dtype=complex)), gate_of(others, kinds[usual]), tuple(cases))
        found.append(((len(cases), bool(usual), dim), option))
    return min(found, key=lambda item: item[0])[1] if found else ()


def selector_where_held(action: Action, held: Sequence[Levels]) -> Selector | tuple[()]:
    """A level that a wire cannot hold is taken to act as its first that it can."""
    if not (action.operator and action.is_diagonal):
        return ()
    phases = Phases.of(action)
    like = [[level if level in own else own[0] for level in range(dim)] for own, dim in zip(held, action.dims)]
    return _fewest_cases(phases._replace(angles=phases.angles[np.ix_([0], *like)]))


def _fewest_cases(phases: Phases) -> Selector:
    return min(
        [_cases_of_phases(phases, wire) for wire in range(phases.angles.ndim - 1)], key=lambda each: len(each[3])
    )


def _cases_of_phases(phases: Phases, wire: int) -> Selector:
    rows = np.moveaxis(phases.angles[0], wire, 0)
    own = rows.reshape(len(rows), -1).mean(axis=1)
    rows, sets = (rows.T - own).T, dict[int, list[int]]()
    for level, row in enumerate(rows):
        sets.setdefault(next(first for first, other in enumerate(rows) if is_negligible(row - other)), []).append(level)
    usual = max(sets, key=lambda first: len(sets[first]))
    cases = [(tuple(S), phases.gate((rows[first] - rows[usual])[None])) for first, S in sets.items() if first != usual]
    return wire, phases.gate(own[None]), phases.gate(rows[usual][None]), tuple(cases)


@lru_cache(maxsize=256)
def monomial(action: Action) -> tuple[Action, Images, Action] | tuple[()]:
    """A diagonal, a permutation and a diagonal, in time order. The phases go where they join fewer wires."""
    matrix = matrix_of(action).copy()
    images, states = np.abs(matrix).argmax(axis=0), np.arange(len(matrix))
    phases = matrix[images, states]
    matrix[images, states] = 0
    if not is_negligible(matrix):
        return ()
    before, after = (np.exp(1j * np.angle(each)).reshape(action.dims) for each in (phases, phases[images.argsort()]))
    early = sum(map(len, interactions(before))) <= sum(map(len, interactions(after)))
    return diagonal_gate(before**early), tuple(images.tolist()), diagonal_gate(after ** (not early))


@lru_cache(maxsize=256)
def disguised_permutation(action: Action) -> tuple[Action, Images] | tuple[()]:
    """V and p, such that a one-wire gate is inverse V, p, V in time order."""
    dim = action.dim
    if action.standard_name == "Z":
        return Named(dim, "H", False), rotation(dim, 1 if action is Named(dim, "Z", False) else -1)
    matrix = matrix_of(action)
    if abs((trace := matrix.trace()) - round(trace.real)) > NEAR:  # It counts the levels that stay.
        return ()
    values, vectors = eigenvectors(matrix)
    left, images, columns = list(range(dim)), list[int](), []
    # A cycle's eigenvalues are all the roots of unity of its length.
    for length in range(dim, 0, -1):
        roots = np.exp(2j * np.pi * np.arange(length) / length)
        while len(left) >= length:
            taken = [min(left, key=lambda n: abs(values[n] - root)) for root in roots]
            if np.abs(values[taken] - roots).max() > NEGLIGIBLE:
                break
            left = [n for n in left if n not in taken]
            images += [len(images) + image for image in rotation(length, 1)]
            columns.append(vectors[:, taken] @ Named(length, "H", False).matrix)
    return () if left else (gate_of(action.dims, np.hstack(columns)), tuple(images))


@lru_cache(maxsize=16)
def turned_states(action: Action) -> tuple[float, tuple[tuple[tuple[complex, ...], float], ...]]:
    """The angle of the commonest eigenvalue, and each other eigenvector with its angle from that."""
    values, vectors = eigenvectors(matrix_of(action))
    candidates = np.append(1, values)
    alike = np.abs(candidates[:, None] - values) <= NEGLIGIBLE
    usual = alike.sum(axis=1).argmax()
    return cmath.phase(candidates[usual]), tuple(
        [
            (tuple(vectors[:, n].tolist()), cmath.phase(values[n] / candidates[usual]))
            for n in np.flatnonzero(~alike[usual])
        ]
    )


def least_for_states(action: Action) -> int:
    """About what it takes to reach and turn those eigenvectors. The first may well be a product."""
    sizes = [len(state) - state.count(0) for state, _ in turned_states(action)[1]]
    reach = [2 * min(size - 1, math.prod(action.dims) // 8) for size in sizes]
    return len(sizes) * (4 * action.width - 7) + sum(reach[1:])
