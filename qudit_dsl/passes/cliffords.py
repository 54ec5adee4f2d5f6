"""Rebuilding each stretch of Clifford gates, or of sums alone, from its matrix."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.narrowing import PERMUTING
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.passes.narrowing import Narrowed
from qudit_dsl.synthesis.cliffords.circuits import is_clifford, rebuilt

_WIDEST = 64
"""A wider stretch is rebuilt only if it has more sums than the rebuilding can take."""
_SWAPS_DEARER = 3
"""On a wiring, the new sums may join any wires, so they must be this many times fewer."""


def rebuild_cliffords(compilation: Compilation) -> Compilation:
    return _rebuilt_stretches(compilation, "clifford", lambda _gate: True)


def rebuild_sums(compilation: Compilation) -> Compilation:
    """Apart from other Cliffords, they stay a permutation, and may pay where the longer stretch does not."""
    return _rebuilt_stretches(compilation, "linear", lambda gate: isinstance(gate.action, PERMUTING))


def _rebuilt_stretches(compilation: Compilation, name: str, allows: Callable[[Gate], bool]) -> Compilation:
    view = Narrowed(compilation)
    fits = cache(lambda gate: allows(gate) and is_clifford(gate, view.sizes))
    chosen = [
        gates is not None and len({view.sizes[wire] for wire in gate.touched}) == 1 and all(map(fits, gates))
        for gate, gates in zip(view.gates, view.known)
    ]
    if sum(is_chosen and gate.width > 1 for gate, is_chosen in zip(view.gates, chosen)) < 2:
        return compilation
    shorter = cache(partial(_shorter, _SWAPS_DEARER if compilation.target.wiring_for else 1))
    parts: list[Part] = []
    for nodes in _stretches(view.gates, chosen):
        new = None
        if chosen[nodes[0]] and len(gates := view.of(nodes)) > 1:
            wires = sorted({wire for gate in gates for wire in gate.touched})
            places = {wire: place for place, wire in enumerate(wires)}
            new = shorter(tuple([gate.moved(places) for gate in gates]), view.sizes[wires[0]], len(wires))
        parts += view.parts(nodes, new and [gate.moved(wires) for gate in new])
    return compilation.regrouped(parts, name)


def _shorter(factor: int, gates: Sequence[Gate], prime: int, width: int) -> list[Gate] | None:
    pairs = [gate for gate in gates if gate.width > 1]
    sums = sum(1 if _is_one_sum(gate) else gate.width**2 - 1 for gate in pairs)
    if sums < max(width, 2) or (width > _WIDEST and sums < width**2):
        return None
    return rebuilt(gates, prime, width, sums if width == 2 else 1 + (sums - 1) // factor)


def _is_one_sum(gate: Gate) -> bool:
    return gate.width == 2 and (len(gate.written) == 1 or gate.action.is_diagonal)


def _stretches(gates: Sequence[Gate], chosen: Sequence[bool]) -> Iterator[list[int]]:
    """Each node once, in an order that the wires allow: the connected chosen gates together, and the others alone.

    A gate's stage is the most times that a path to it passes between chosen gates and others.
    """
    reached: dict[int, int] = {}
    stages: defaultdict[int, list[int]] = defaultdict(list)
    for node, gate in enumerate(gates):
        stage = max([reached.get(wire, 0) for wire in gate.touched])
        stage += stage % 2 == chosen[node]
        reached.update(dict.fromkeys(gate.touched, stage))
        stages[stage].append(node)
    for stage, nodes in sorted(stages.items()):
        if stage % 2:
            yield from ([node] for node in nodes)
            continue
        from networkx.utils import UnionFind

        joined, groups = UnionFind(), defaultdict[int, list[int]](list)
        for node in nodes:
            joined.union(*gates[node].touched)
        for node in nodes:
            groups[joined[gates[node].wires[0]]].append(node)
        yield from groups.values()
