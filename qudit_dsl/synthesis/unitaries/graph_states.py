"""Graph-state form: a stabiliser state at prime d is a graph state between one-wire gates, with one CZ for each edge.

For example, the GHZ state of three wires is a path of two edges. For qubits, see Van den Nest, Dehaene and De Moor,
arXiv:quant-ph/0308151.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import combinations, product

import numpy as np

from qudit_dsl.circuit.actions import Action, Permutation
from qudit_dsl.circuit.cliffords import Integers, is_prime
from qudit_dsl.circuit.native_gates import controlled_clock
from qudit_dsl.circuit.unitaries import ComplexArray, Named
from qudit_dsl.synthesis.modular import echelon
from qudit_dsl.synthesis.unitaries.algebra import Placed, gate_of
from qudit_dsl.thresholds import NEGLIGIBLE

_MOST_GRAPHS = 2000
_LARGEST_DIM = 43
"""Beyond it, the matrix of CZ is over the limit on size."""


def as_graph_state(state: ComplexArray) -> list[Placed] | None:
    """Gates that make it from |0…0⟩, or None. The state has an axis for each wire. Phases on single wires are free."""
    prime, sizes = len(state), np.abs(state[np.abs(state) > NEGLIGIBLE])
    if state.ndim < 2 or set(state.shape) != {prime} or not is_prime(prime) or prime > _LARGEST_DIM:
        return None
    if np.ptp(sizes) > NEGLIGIBLE:
        return None
    support = np.argwhere(np.abs(state) > NEGLIGIBLE)
    free = echelon(support - support[0], prime)[1]
    fourier = Named(prime, "H", False)
    lasts: list[list[Action]] = [[] if wire in free else [fourier.inverse] for wire in range(state.ndim)]
    for wire in set(range(state.ndim)).difference(free):
        state = _turned(state, fourier.matrix, wire)
    if (graph := _graph(state)) is None:
        return None
    for wire, weight in _fewer_edges(graph, prime):
        turn = _complementing(prime, weight) * _lines(state)[wire].conj()
        state = _turned(state, turn, wire)
        lasts[wire].insert(0, gate_of([prime], turn.conj().T))
    if (graph := _graph(state)) is None:
        return None
    gates: list[Placed] = [(fourier, (wire,)) for wire in range(state.ndim)]
    gates += _edges(graph, prime)
    for wire, phases in enumerate(_lines(state)):
        common = state.flat[0] / abs(state.flat[0]) if wire == 0 else 1
        gates += [(action, (wire,)) for action in (gate_of([prime], np.diag(phases * common)), *lasts[wire])]
    return [(action, wires) for action, wires in gates if not action.is_identity]


def _turned(state: ComplexArray, matrix: ComplexArray, wire: int) -> ComplexArray:
    return np.moveaxis(np.tensordot(matrix, state, (1, wire)), 0, wire)


def _lines(state: ComplexArray) -> list[ComplexArray]:
    """The phases along each wire, with the others at 0."""
    lines = [np.moveaxis(state, wire, 0).reshape(len(state), -1)[:, 0] for wire in range(state.ndim)]
    return [np.exp(1j * np.angle(line * line[0].conjugate())) for line in lines]


def _graph(state: ComplexArray) -> Integers | None:
    """The power of CZ between each two wires, if those and phases on single wires make the state from an even one."""
    prime, levels = len(state), np.indices(state.shape, sparse=True)
    made = np.full(state.shape, state.flat[0])
    for wire, line in enumerate(_lines(state)):
        made *= line[levels[wire]]
    graph = np.zeros((state.ndim,) * 2, np.int64)
    for a, b in combinations(range(state.ndim), 2):
        corner = tuple([int(wire in (a, b)) for wire in range(state.ndim)])
        graph[a, b] = graph[b, a] = (
            round(np.angle(state[corner] * made[corner].conjugate()) * prime / (2 * np.pi)) % prime
        )
        if graph[a, b]:
            made *= np.exp(2j * np.pi * (graph[a, b] * levels[a] * levels[b] % prime) / prime)
    return graph if np.linalg.norm(made - state) <= NEGLIGIBLE else None


def _complementing(prime: int, weight: int) -> ComplexArray:
    """On a wire of a graph state, it joins each two neighbours by this multiple of the product of their edges."""
    levels, fourier = np.arange(prime), Named(prime, "H", False).matrix
    half = 0.5 if prime == 2 else (prime + 1) // 2
    return np.asarray((fourier * np.exp(2j * np.pi * (weight * half * levels**2 % prime) / prime)) @ fourier.conj().T)


def _fewer_edges(graph: Integers, prime: int) -> Sequence[tuple[int, int]]:
    """The wire and weight of each complementing that leads to the sparsest graph which a short search finds."""
    queue = [(int(np.count_nonzero(graph)), 0, tuple[tuple[int, int], ...](), graph.tobytes())]
    best, seen = queue[0], {graph.tobytes()}
    while queue and len(seen) < _MOST_GRAPHS:
        best = min(best, entry := heappop(queue))
        here = np.frombuffer(entry[3], np.int64).reshape(graph.shape)
        for wire, weight in product(range(len(graph)), range(1, prime)):
            other = (here + weight * np.outer(here[wire], here[wire])) % prime
            np.fill_diagonal(other, 0)
            if (key := other.tobytes()) not in seen:
                seen.add(key)
                heappush(queue, (int(np.count_nonzero(other)), entry[1] + 1, (*entry[2], (wire, weight)), key))
    return best[2]


def _edges(graph: Integers, prime: int) -> Iterator[Placed]:
    for a, b in np.argwhere(np.triu(graph)).tolist():
        scale = Permutation(prime, tuple([int(graph[a, b]) * level % prime for level in range(prime)]))
        yield from [(scale, (b,)), (controlled_clock(prime), (a, b)), (scale.inverse, (b,))]
