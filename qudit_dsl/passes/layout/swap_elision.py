"""Swap elision, as in Qiskit's `ElidePermutations`: a program's own swap need not run, if later gates follow it.

`swap a, b; H a` becomes `H b`, and the two wires end on each other's sites, as routed wires may anyway.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from qudit_dsl.circuit.actions import Relabel, swap_wires
from qudit_dsl.circuit.block_collection import Limits
from qudit_dsl.circuit.derivation import Route
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import applied
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.block_rewriting import Block, Judge, Offer, rewritten
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.layout.routing import ending_at

_SWAPS = Limits(wires=2, states=169, wide_gates=3)


def elide_swaps(compilation: Compilation) -> Compilation:
    """With `place` the user has chosen the sites, and the swaps stay."""
    dims, touched = compilation.program.dims, compilation.touched
    if compilation.program.aside.sites:
        return compilation
    parts = []
    for part in rewritten(compilation, Judge(_SWAPS, cache(_as_swap), lambda _gate: True)):
        is_even = len({dims[wire] for node in part.nodes for wire in touched[node]}) == 1
        parts.append(part if is_even else part._replace(gates=None))
    if (marked := compilation.with_parts(parts, "swap")) is compilation:
        return compilation
    places, moved = list(range(len(dims))), []
    for gate in marked.gates:
        if gate.only_relabels:
            first, second = gate.wires
            places[first], places[second] = places[second], places[first]
        else:
            moved.append(gate.moved(places))
    closing, relabels = ending_at(places, compilation.tail, dims)
    edits = (*marked.edits, Route([], relabels))
    return replace(marked, edits=edits, edited_gates=moved, tail=(*closing, *relabels))


def _as_swap(block: Block, dims: Dims) -> Offer | None:
    states = np.arange(dims[0] * dims[1], dtype=np.complex128)[:, None]
    for segments, segment in enumerate(block if dims[0] == dims[1] else (), 1):
        if not all(gate.action.permutes for gate in segment):
            return None
        applied(segment, states, dims)
        if tuple(states.ravel()) == swap_wires(dims[0]).images:
            return Offer((), segments, [Gate(Relabel.of(dims[0]), (0, 1))])
    return None
