"""A long circuit of gates on one or two wires, held as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Register

IndexArray = NDArray[np.integer]

_CHUNK = 1 << 18
_SPARSEST_TABLE = 64


@dataclass(frozen=True, eq=False)
class FlatGates:
    """Gate n is `forms[form[n]]` with its wire 0 on `first[n]` and its wire 1 on `second[n]`.

    A form's `touched` is (0,) or (0, 1). For a gate on one wire, `second` repeats `first`.
    """

    forms: tuple[Gate, ...]
    form: IndexArray
    first: IndexArray
    second: IndexArray

    def __len__(self) -> int:
        return len(self.form)

    def chunks(self) -> Iterator[tuple[list[Gate], NDArray[np.intp]]]:
        """In pieces: the different gates of the piece, and for each place which of them stands there."""
        width = int(max(self.first.max(initial=0), self.second.max(initial=0))) + 1
        made: dict[int, Gate] = {}
        for start in range(0, len(self), _CHUNK):
            piece = slice(start, start + _CHUNK)
            # In two rounds, so that the keys of each are few enough to tick off in a table.
            heads, ranks = _ranked(self.form[piece].astype(np.intp) * width + self.first[piece])
            pairs, ranks = _ranked(ranks * width + self.second[piece])
            keys = (heads[pairs // width] * width + pairs % width).tolist()
            for key in keys:
                if key not in made:
                    form, places = divmod(key, width * width)
                    made[key] = self.forms[form].moved(divmod(places, width))
            yield [made[key] for key in keys], ranks


def _ranked(keys: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The different keys, and which of them each key is: `np.unique`, without its sort where a table will do."""
    size = int(keys.max()) + 1
    if size > _SPARSEST_TABLE * len(keys):
        return np.unique(keys, return_inverse=True)
    seen = np.zeros(size, bool)
    seen[keys] = True
    distinct, ranks = np.flatnonzero(seen), np.empty(size, np.intp)
    ranks[distinct] = np.arange(len(distinct))
    return distinct, ranks[keys]


class FlatProgram(Program):
    """A program whose gates become objects only when they are asked for."""

    def __init__(self, dim: int, registers: Sequence[Register], flat: FlatGates) -> None:
        super().__init__(dim, registers, ())
        del self.statements
        self.flat = flat

    @cached_property
    def gates(self) -> Sequence[Gate]:
        gates: list[Gate] = []
        for distinct, places in self.flat.chunks():
            gates += map(distinct.__getitem__, places.tolist())
        return gates

    @cached_property
    def statements(self) -> Sequence[Gate]:  # type: ignore[override]
        return self.gates
