"""Clifford resynthesis: each stretch of Clifford gates, or of sums alone, is rebuilt from its tableau.

`X(+a) b; X(+b) c; X(-a) b; X(-b) c` has the tableau of `X(+a) c`, and becomes that one gate. The elimination is in
`synthesis/cliffords/`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial
from itertools import compress

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.runs import stretches
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.synthesis.cliffords.clifford_circuits import is_clifford, rebuilt

_WIDEST = 64
"""A wider stretch is rebuilt only if it has more sums than the rebuilding can take."""


def rebuild_stretches(compilation: Compilation, factor: int, only_sums: bool) -> Compilation:
    """Where that gives `factor` times fewer sums.

    A stretch of sums alone stays a permutation, and may pay where the longer stretch of all Cliffords does not.
    """
    view, touched = compilation.narrowed, compilation.touched
    fits = cache(lambda gate: (gate.action.permutes or not only_sums) and is_clifford(gate, view.sizes))
    suits = {
        gate: known is not None and all(map(fits, known)) and len({view.sizes[wire] for wire in gate.touched}) == 1
        for gate, known in dict(zip(view.gates, view.known)).items()
    }
    chosen = list(map(suits.__getitem__, view.gates))
    if sum([len(wires) > 1 for wires in compress(touched, chosen)]) < 2:
        return compilation
    shorter = cache(partial(_shorter, factor))
    parts: list[Part] = []
    for nodes in stretches(compilation.wire_graph, touched, chosen):
        new = None
        gates = view.of(nodes) if chosen[nodes[0]] else []
        if len(gates) > 1 and any(gate.width > 1 for gate in gates):
            wires = sorted({wire for gate in gates for wire in gate.touched})
            places = {wire: place for place, wire in enumerate(wires)}
            new = shorter(tuple([gate.moved(places) for gate in gates]), view.sizes[wires[0]], len(wires))
        parts.append(Part(new and view.lifted([gate.moved(wires) for gate in new]), nodes))
    return compilation.regrouped(parts, "linear" if only_sums else "clifford")


def _shorter(factor: int, gates: Sequence[Gate], prime: int, width: int) -> list[Gate] | None:
    pairs = [gate for gate in gates if gate.width > 1]
    sums = sum(1 if _is_one_sum(gate) else gate.width**2 - 1 for gate in pairs)
    if sums < max(width, 2) or (width > _WIDEST and sums < width**2):
        return None
    return rebuilt(gates, prime, width, sums if width == 2 else 1 + (sums - 1) // factor)


def _is_one_sum(gate: Gate) -> bool:
    return gate.width == 2 and (len(gate.written) == 1 or gate.action.is_diagonal)
