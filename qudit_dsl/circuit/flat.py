"""A long circuit of gates on one or two wires, held as arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain
from typing import TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import any_classical
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Register

IndexArray = NDArray[np.integer]
Item = TypeVar("Item")

_SHORTEST_CHUNK, _LONGEST_CHUNK = 1 << 12, 1 << 18
_SPARSEST_TABLE = 64


@dataclass(frozen=True, eq=False)
class FlatGates(Sequence[Gate]):
    """Gate n is `forms[form[n]]` with its wire 0 on `first[n]` and its wire 1 on `second[n]`.

    A form's `touched` is (0,) or (0, 1). For a gate on one wire, `second` repeats `first`.
    """

    forms: tuple[Gate, ...]
    form: IndexArray
    first: IndexArray
    second: IndexArray

    def __len__(self) -> int:
        return len(self.form)

    def __iter__(self) -> Iterator[Gate]:
        return self.converted(lambda gate: gate)

    @overload
    def __getitem__(self, index: int) -> Gate: ...
    @overload
    def __getitem__(self, index: slice) -> FlatGates: ...
    def __getitem__(self, index: int | slice) -> Gate | FlatGates:
        if isinstance(index, slice):
            return FlatGates(self.forms, self.form[index], self.first[index], self.second[index])
        return self.forms[int(self.form[index])].moved((int(self.first[index]), int(self.second[index])))

    def chunks(self, make: Callable[[int, int, int], Item]) -> Iterator[list[Item]]:
        """In pieces, `make(form, first, second)` for each gate. A piece makes each of its different gates once."""
        width = int(max(self.first.max(initial=0), self.second.max(initial=0))) + 1
        # Long pieces repeat more gates, but as Python objects they must stay small beside the arrays.
        length = min(max(len(self) // 32, _SHORTEST_CHUNK), _LONGEST_CHUNK)
        for start in range(0, len(self), length):
            piece = slice(start, start + length)
            # In two rounds, so that the keys of each are few enough to tick off in a table.
            heads, ranks = _ranked(self.form[piece].astype(np.intp) * width + self.first[piece])
            pairs, ranks = _ranked(ranks * width + self.second[piece])
            forms, firsts = np.divmod(heads[pairs // width], width)
            made = map(make, forms.tolist(), firsts.tolist(), (pairs % width).tolist())
            yield np.fromiter(made, object, len(pairs))[ranks].tolist()

    def meetings(self) -> dict[tuple[int, int], int]:
        """How many gates each pair of wires has, in the order of their first ones."""
        low, high = np.sort(np.array([self.first, self.second], np.int64)[:, self.first != self.second], axis=0)
        _, firsts, times = np.unique(low * (int(high.max(initial=0)) + 1) + high, return_index=True, return_counts=True)
        return {(int(low[first]), int(high[first])): int(count) for first, count in sorted(zip(firsts, times))}

    def converted(self, convert: Callable[[Gate], Item]) -> Iterator[Item]:
        """`convert(gate)` for each gate, made once for all that are equal."""
        return chain.from_iterable(self.chunks(cache(lambda form, *places: convert(self.forms[form].moved(places)))))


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
        return list(self.flat)

    @cached_property
    def used_parameters(self) -> list[str]:
        return parameters_of(self.flat.forms)

    @cached_property
    def is_unitary(self) -> bool:
        return not any_classical(self.flat.forms)

    def _backwards(self) -> Iterator[Gate]:
        return reversed(self.flat)

    @cached_property
    def statements(self) -> Sequence[Gate]:  # type: ignore[override]
        return self.gates
