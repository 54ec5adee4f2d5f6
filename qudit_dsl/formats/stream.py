"""A circuit's gates one by one, for exports that must stay fast on millions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import TypeVar

from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError

Converted = TypeVar("Converted")


def converted(program: Program, convert: Callable[[Gate], Converted]) -> Iterator[Converted]:
    """In time order. Each different gate is converted once."""

    def located(gate: Gate) -> Converted:
        try:
            return convert(gate)
        except QuditError as error:
            raise error.at(program.span_of_gate(gate)) from None

    if isinstance(program, FlatProgram):
        yield from program.flat.converted(located)
    else:
        yield from map(cache(located), program.gates)


def require_wires(program: Program, tool: str) -> None:
    if not program.wires:
        raise QuditError(f"{tool} cannot hold a circuit with no wires", ["Declare one: `qudit t`."])
