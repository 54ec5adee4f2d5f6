"""A routed circuit in the order of its sites, as other tools take it, and back."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from qudit_dsl.circuit.flat import FlatGates, FlatProgram
from qudit_dsl.circuit.gates import Gate, ends_of, relabelling
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Register, Wire
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.wire_notes import Routing, wire_note


def on_sites(program: Program, with_idle: bool = False) -> tuple[Program, list[str]]:
    """With no relabelling, and a note for each wire. `with_idle`, wire n is site n, so unused sites get wires too."""
    if not (program.sites or program.relabels):
        return program, list(map(wire_note, program.wires))
    wires, sites = list(program.wires), list(program.sites or range(len(program.wires)))
    taken = {register.name for register in program.registers}
    for site in sorted(set(range(max(sites) * with_idle)).difference(sites)):
        name = next(name for n in range(len(taken) + 1) if (name := f"idle_{site}{'_' * n}") not in taken)
        wires.append(Wire(name, program.dim, Kind.CLEAN))
        sites.append(site)
    ends, order = ends_of(program.relabels, len(wires)), sorted(range(len(wires)), key=sites.__getitem__)
    places = np.argsort(order)
    notes = [wire_note(wires[wire], Routing(wire, sites[wire], sites[ends[wire]])) for wire in order]
    registers = [
        Register(name, None, (dim,), kind, (promise,)) for name, dim, kind, promise in map(wires.__getitem__, order)
    ]
    placed: Program
    if isinstance(program, FlatProgram):
        flat = program.flat[: len(program.flat) - len(program.relabels)]
        placed = FlatProgram(
            program.dim, registers, FlatGates(flat.forms, flat.form, places[flat.first], places[flat.second])
        )
    else:
        gates, listed = program.gates[: len(program.gates) - len(program.relabels)], places.tolist()
        placed = Program(program.dim, registers, list(map(cache(lambda gate: gate.moved(listed)), gates)))
    aside, names = program.aside, program.aside.site_names
    names = tuple([names[wire] for wire in order]) if len(names) == len(wires) else ()
    placed.aside = aside._replace(qids=(), sites=tuple(sorted(sites)), site_names=names)
    return placed, notes


def unplaced(
    wires: Sequence[Wire], gates: Sequence[Gate], routings: Sequence[Routing | None]
) -> tuple[list[int], list[Gate], tuple[int, ...]]:
    """The inverse of `on_sites`: the wires in the order declared, their gates, and their sites."""
    known = [routing for routing in routings if routing]
    sites = {routing.start: routing.number for routing in known}
    dims = {routing.start: wire.dim for routing, wire in zip(known, wires)}
    if not (
        sorted(routing.number for routing in known) == list(range(len(wires)))
        and sorted(routing.end for routing in known) == sorted(sites)
        and all(dims[routing.start] == dims[routing.end] for routing in known)
    ):
        mend = "Export it again, or remove all of these notes to read the gates as they stand."
        raise QuditError("the notes on where this routed circuit's wires start and end do not add up", [mend])
    order = sorted(range(len(wires)), key=lambda place: known[place].number)
    numbers, ends = [routing.number for routing in known], [sites[known[place].end] for place in order]
    moved = [*map(cache(lambda gate: gate.moved(numbers)), gates), *relabelling(ends, [wires[p].dim for p in order])]
    return order, moved, tuple([known[place].start for place in order])
