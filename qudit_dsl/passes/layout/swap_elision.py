"""On a wiring, wires may end on each other's sites. So a program's own swap need not run: later gates follow it."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from qudit_dsl.circuit.actions import Relabel, swap_wires
from qudit_dsl.circuit.derivation import Route
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.narrowing import PERMUTING
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.block_rewriting import Limits, Offer, Step, rewritten
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.layout.constructions import cheapest_once_routed
from qudit_dsl.passes.layout.routing import ending_at
from qudit_dsl.synthesis.controlled_forms import followed_by

_SWAPS = Limits(wires=2, states=169, steps=3, alone=True)


def rename_swapped(compilation: Compilation) -> Compilation:
    """A swap may be just what routing needs there, so both ways are tried. With `place` the user has chosen."""
    dims, gates = compilation.program.dims, compilation.gates
    if compilation.coupling.edges is None or compilation.program.aside.sites:
        return compilation
    parts = [
        part
        if len({dims[wire] for node in part.nodes for wire in gates[node].touched}) == 1
        else part._replace(gates=None)
        for part in rewritten(compilation.narrowed, _SWAPS, cache(_as_swap))
    ]
    if (marked := compilation.with_parts(parts, "swap")) is compilation:
        return compilation
    places, moved = list(range(len(dims))), []
    for gate in marked.gates:
        if isinstance(gate.action, Relabel):
            first, second = gate.wires
            places[first], places[second] = places[second], places[first]
        else:
            moved.append(gate.moved(places))
    closing, relabels = ending_at(places, compilation.tail, dims)
    renamed = replace(
        marked, edits=(*marked.edits, Route([], relabels)), edited_gates=moved, tail=(*closing, *relabels)
    )
    return cheapest_once_routed([renamed, compilation])


def _as_swap(window: tuple[Step, ...], dims: Dims) -> Offer | None:
    states = np.arange(dims[0] * dims[1], dtype=np.complex128)[:, None]
    for steps, step in enumerate(window if dims[0] == dims[1] else (), 1):
        for gate in step:
            if not isinstance(gate.action, PERMUTING):
                return None
            states = followed_by(states, gate, dims)
        if tuple(states.ravel()) == swap_wires(dims[0]).images:
            return Offer((), steps, [Gate(Relabel.of(dims[0]), (0, 1))])
    return None
