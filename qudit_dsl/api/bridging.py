"""Guessing the expansion that made a flat circuit, so that the checker can compare it with a program by way of that.

The flags are guessed from the flat circuit's gates. The guess need not be right, since the checker proves each link.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from qudit_dsl.check.kernel.wire_matching import matched_wires
from qudit_dsl.check.tactics.bridges import Bridge
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import program_text
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.language.programs import read_program

_SHAPES = ("line", "grid", "ring", "star", "heavy-hex", "all")


def bridges_between(first: Program, second: Program, by_position: bool) -> Iterator[Bridge | None] | None:
    """None unless just one of the two is flat. They are made on demand, with None for each guess that fails."""
    is_flat = [all(gate.width <= 2 for gate in set(program.gates)) for program in (first, second)]
    if is_flat[0] == is_flat[1]:
        return None
    program, flat = (second, first) if is_flat[0] else (first, second)

    def bridge(flags: dict[str, Any]) -> Bridge | None:
        from qudit_dsl.passes.schedule import compiled
        from qudit_dsl.passes.settings import Options

        with suppress(QuditError):
            made = compiled(program, Options(**flags))
            if _is_near(made.counts.two_qudit, len(_pairs(flat))):
                reread = read_program(Source("<expansion>", "".join(program_text(made.flat))), Path(), None, {})
                known = {wire.name: n for n, wire in enumerate(matched_wires(first, second, by_position)[0])}
                places = [n if by_position else known.get(wire.name, -1) for n, wire in enumerate(reread.wires)]
                if _is_near(len(reread.gates), len(flat.gates)):
                    return Bridge(program is first, made.derivation, reread, places)
        return None

    return map(bridge, _guesses(program, flat))


def _is_near(count: int, other: int) -> bool:
    return abs(count - other) <= count // 50


def _pairs(flat: Program) -> list[Gate]:
    gates = [gate.unconditional for gate in flat.gates if gate.width == 2 and not gate.action.collapses]
    return [gate for gate in gates if not gate.action.is_relabelling]


def _guesses(program: Program, flat: Program) -> Iterator[dict[str, Any]]:
    pairs = set(_pairs(flat))
    sets = ["g"] if all(gate.controls for gate in pairs) else ["ion"]
    if all(gate.action.sources for gate in pairs):
        sets = ["cz", "sum", "clifford+t", "transmon"]
    couplings: list[Any] = [None]
    if sites := flat.sites:
        used = {tuple(sorted([sites[wire] for wire in gate.touched])) for gate in pairs}
        couplings = [shape for shape in _SHAPES if _holds(shape, len(program.wires), sites, used)] + [sorted(used)]
    for minimize, tidy, on, to in product(("gates", "depth"), (False, True), couplings, sets):
        yield {"to": to, "on": on, "tidy": tidy, "minimize": minimize}


def _holds(shape: str, width: int, sites: tuple[int, ...], used: set[tuple[int, ...]]) -> bool:
    from qudit_dsl.target.coupling import coupling_named

    coupling = coupling_named(shape)(width)
    edges = (
        used
        if coupling.edges is None
        else {tuple(sorted([coupling.sites[n] for n in edge])) for edge in coupling.edges}
    )
    return used <= edges and set(sites).issubset(coupling.sites)
