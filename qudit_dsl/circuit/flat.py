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

IndexArray = NDArray[np.int32]

_CHUNK = 1 << 17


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
            keys = (self.form[piece].astype(np.int64) * width + self.first[piece]) * width + self.second[piece]
            # Sorting and then searching is several times faster than np.unique's inverse.
            ordered = np.sort(keys)
            distinct = ordered[np.concatenate(([True], ordered[1:] != ordered[:-1]))]
            for key in distinct.tolist():
                if key not in made:
                    form, places = divmod(key, width * width)
                    made[key] = self.forms[form].moved(divmod(places, width))
            yield [made[key] for key in distinct.tolist()], np.searchsorted(distinct, keys)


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
