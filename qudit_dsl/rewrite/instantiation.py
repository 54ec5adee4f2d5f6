"""Template instantiation: a derivation is written out, each step at all of its places at once, by indexing arrays.

A step with the body `H 1; CZ 0, 1` that is used on (a, b) and on (c, a) fills four rows of the output in two writes.
"""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from qudit_dsl.circuit.derivation import Step, Use, steps_below
from qudit_dsl.circuit.flat import FlatGates, IndexArray
from qudit_dsl.target.costs import Cost


def instantiate(uses: Sequence[Use], width: int, counts: Mapping[Step, Cost]) -> FlatGates:
    size, wire_type = sum(counts[use.step].total for use in uses), np.min_scalar_type(width)
    form = np.empty(size, np.min_scalar_type(len(counts)))
    first, second = np.empty((2, size), wire_type)
    forms: dict[Step, int] = {}
    # For each step: where its copies start, and a row of wires for each copy.
    copies: dict[Step, list[tuple[IndexArray, IndexArray]]] = defaultdict(list)

    def spread(body: Sequence[Use], starts: IndexArray, wires: IndexArray) -> None:
        groups: dict[Step, tuple[array[int], array[int]]] = defaultdict(lambda: (array("i"), array("i")))
        offset = 0
        for step, places in body:
            offsets, rows = groups[step]
            offsets.append(offset)
            rows.extend(places)
            offset += counts[step].total
        for step, (offsets, rows) in groups.items():
            at = (starts[:, None] + np.array(offsets, dtype=np.int32)).ravel()
            on = wires[:, np.array(rows, dtype=np.int32)].reshape(len(at), -1)
            if step.body is None:
                form[at], first[at], second[at] = forms.setdefault(step, len(forms)), on[:, 0], on[:, -1]
            else:
                copies[step].append((at, on))

    spread(uses, np.zeros(1, dtype=np.int32), np.arange(width, dtype=wire_type)[None, :])
    for step in reversed(steps_below(uses)):
        pieces = copies.pop(step, None)
        if pieces and step.body:
            spread(step.body, *map(np.concatenate, zip(*pieces)))
    return FlatGates(tuple(step.gate for step in forms), form, first, second)
