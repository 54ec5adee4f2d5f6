"""A circuit's gates one by one, for exports that must stay fast on millions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import TypeVar

from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import split_closing
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import at_gate
from qudit_dsl.errors import QuditError, counted, note

Converted = TypeVar("Converted")


def converted(program: Program, convert: Callable[[Gate], Converted]) -> Iterator[Converted]:
    """In time order. Each different gate is converted once."""

    def located(gate: Gate) -> Converted:
        try:
            return convert(gate)
        except QuditError as error:
            raise at_gate(error, program, gate) from None

    if isinstance(program, FlatProgram):
        yield from program.flat.converted(located)
    else:
        yield from map(cache(located), program.gates)


def apart_from_closing(program: Program, tool: str) -> tuple[Program, list[Gate]]:
    """For a tool that measures only at the end: the unitary circuit, and the measurements that follow it."""
    if program.is_unitary:
        return program, []
    gates, closing = split_closing(program.gates)
    if classical := [gate for gate in gates if not gate.is_unitary]:
        gate = next((gate for gate in classical if gate.tests), classical[0])
        collapse = "a measurement that a gate follows" if gate.action.outcome else "a reset"
        what = "a test on an outcome" if gate.tests else collapse
        mend = "Save the circuit as .qdt, or for Cirq as .json."
        raise at_gate(QuditError(f"{tool} cannot hold {what}", [mend]), program, gate)
    unitary = Program(program.dim, program.registers, gates, aside=program.aside)
    unitary.source_of_gate = program.source_of_gate  # type: ignore[method-assign]
    return unitary, closing


def without_closing(program: Program, tool: str) -> Program:
    program, closing = apart_from_closing(program, tool)
    if closing:
        note(f"{tool} gets the gates without their {counted(len(closing), 'closing measurement')}")
    return program


def require_wires(program: Program, tool: str) -> None:
    if not program.wires:
        raise QuditError(f"{tool} cannot hold a circuit with no wires", ["Declare one: `qudit t`."])
