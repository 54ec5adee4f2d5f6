"""Rebuilding each stretch of Clifford gates, or of sums alone, from its matrix."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import compress

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.narrowing import PERMUTING
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.proposals import Part
from qudit_dsl.synthesis.cliffords.clifford_circuits import is_clifford, rebuilt

_WIDEST = 64
"""A wider stretch is rebuilt only if it has more sums than the rebuilding can take."""
_SWAPS_DEARER = 3
"""On a wiring the new sums may join any wires. Unless routing shows that they pay, they must be so many times fewer."""


def rebuild_cliffords(compilation: Compilation) -> Compilation:
    return _rebuilt_stretches(compilation, "clifford", lambda _gate: True)


def rebuild_sums(compilation: Compilation) -> Compilation:
    """Apart from other Cliffords, they stay a permutation, and may pay where the longer stretch does not."""
    return _rebuilt_stretches(compilation, "linear", lambda gate: isinstance(gate.action, PERMUTING))


def _rebuilt_stretches(compilation: Compilation, name: str, allows: Callable[[Gate], bool]) -> Compilation:
    by_factor = partial(_with_fewer_sums, compilation, name, allows)
    if not compilation.target.coupling_for or compilation.coupling.edges is None:
        return by_factor(1)
    from qudit_dsl.passes.layout.constructions import cheapest_once_routed, is_quick_to_route

    if not is_quick_to_route(compilation):
        return by_factor(_SWAPS_DEARER)
    freely = by_factor(1)
    return freely if freely is compilation else cheapest_once_routed([by_factor(_SWAPS_DEARER), freely, compilation])


def _with_fewer_sums(compilation: Compilation, name: str, allows: Callable[[Gate], bool], factor: int) -> Compilation:
    view = compilation.narrowed
    fits = cache(lambda gate: allows(gate) and is_clifford(gate, view.sizes))
    is_even = len(set(view.sizes)) == 1
    chosen = [
        gates is not None and all(map(fits, gates)) and (is_even or len({view.sizes[wire] for wire in wires}) == 1)
        for wires, gates in zip(view.touched, view.known)
    ]
    if sum([len(wires) > 1 for wires in compress(view.touched, chosen)]) < 2:
        return compilation
    shorter = cache(partial(_shorter, factor))
    parts: list[Part] = []
    for nodes in _stretches(view.touched, chosen):
        new = None
        if chosen[nodes[0]] and len(gates := view.of(nodes)) > 1 and any(gate.width > 1 for gate in gates):
            wires = sorted({wire for gate in gates for wire in gate.touched})
            places = {wire: place for place, wire in enumerate(wires)}
            new = shorter(tuple([gate.moved(places) for gate in gates]), view.sizes[wires[0]], len(wires))
        parts.append(view.part(nodes, new and [gate.moved(wires) for gate in new]))
    return compilation.regrouped(parts, name)


def _shorter(factor: int, gates: Sequence[Gate], prime: int, width: int) -> list[Gate] | None:
    pairs = [gate for gate in gates if gate.width > 1]
    sums = sum(1 if _is_one_sum(gate) else gate.width**2 - 1 for gate in pairs)
    if sums < max(width, 2) or (width > _WIDEST and sums < width**2):
        return None
    return rebuilt(gates, prime, width, sums if width == 2 else 1 + (sums - 1) // factor)


def _is_one_sum(gate: Gate) -> bool:
    return gate.width == 2 and (len(gate.written) == 1 or gate.action.is_diagonal)


def _stretches(touched: Sequence[tuple[int, ...]], chosen: Sequence[bool]) -> Iterator[list[int]]:
    """Each node once, in an order that the wires allow: the connected chosen gates together, and apart from the others.

    A gate's stage is the most times that a path to it passes between chosen gates and others.
    """
    reached: defaultdict[int, int] = defaultdict(int)
    stages: defaultdict[int, list[int]] = defaultdict(list)
    for node, wires in enumerate(touched):
        stage = max(map(reached.__getitem__, wires))
        stage += stage % 2 == chosen[node]
        for wire in wires:
            reached[wire] = stage
        stages[stage].append(node)
    for stage, nodes in sorted(stages.items()):
        yield from [nodes] if stage % 2 else _connected(nodes, touched)


def _connected(nodes: Sequence[int], touched: Sequence[tuple[int, ...]]) -> Iterable[list[int]]:
    joined: dict[int, list[int]] = {}
    """For each wire, all that are joined to it."""
    for wires in {touched[node] for node in nodes}:
        largest = max([joined.setdefault(wire, [wire]) for wire in wires], key=len)
        for wire in wires:
            if (other := joined[wire]) is not largest:
                largest += other
                joined.update(dict.fromkeys(other, largest))
    groups: dict[int, list[int]] = {}
    for node in nodes:
        groups.setdefault(joined[touched[node][0]][0], []).append(node)
    return groups.values()
