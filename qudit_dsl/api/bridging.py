"""Comparing a program with a flat circuit by way of a fresh expansion, where no method compares the two at once.

The flags that made the flat circuit are guessed from its gates. The guess need not be right: the expansion is proved
equal to the program like any other, and the checker then compares it with the flat circuit.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from qudit_dsl.check import SECOND, Budget, Verdict, prove_derivation
from qudit_dsl.circuit.actions import Relabel, Shift
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import bare, collapses
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import program_text
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.language.programs import read_program

Comparison = Callable[[Program, Program, Budget], Verdict]

_WORK_FIRST, _WORK_A_LINK = 8 * SECOND, 100 * SECOND
_SHAPES = ("line", "grid", "ring", "star", "heavy-hex", "all")


def compared_or_bridged(first: Program, second: Program, compare: Comparison, budget: Budget) -> Verdict:
    """The direct comparison gets a short turn first, and all the time that is left at the end."""
    is_flat = [all(gate.width <= 2 for gate in set(program.gates)) for program in (first, second)]
    if is_flat[0] == is_flat[1]:
        return compare(first, second, budget)
    deadline = time.time() + budget.seconds
    verdict = compare(first, second, budget._replace(work=_WORK_FIRST))
    if verdict.outcome != "undecided":
        return verdict

    def left() -> Budget:
        return budget._replace(seconds=max(deadline - time.time(), 0))

    from qudit_dsl.passes.schedule import compiled
    from qudit_dsl.passes.settings import Options

    program, flat = (second, first) if is_flat[0] else (first, second)
    for flags in _guesses(program, flat):
        if not left().seconds:
            break
        with suppress(QuditError):
            made = compiled(program, Options(**flags))
            if not _is_near(made.counts.two_qudit, len(_pairs(flat))):
                continue
            bridge = read_program(Source("<expansion>", "".join(program_text(made.flat))), Path(), None, {})
            # The expansion is proved only for the inputs and outputs that its own wires declare.
            added = bridge.wires[len(program.wires) :]
            if not _is_near(len(bridge.gates), len(flat.gates)) or added != flat.wires[len(program.wires) :]:
                continue
            half = budget.tolerance / 2
            proof = prove_derivation(made.derivation, made.flat.flat, left()._replace(tolerance=half))
            ends = (flat, bridge) if is_flat[0] else (bridge, flat)
            if proof and (found := compare(*ends, left()._replace(tolerance=half, work=_WORK_A_LINK))):
                found.outcome, found.tolerance = (
                    min(found.outcome, proof.outcome),
                    budget.tolerance,
                )  # "checked" is less.
                return found.noting(
                    "The circuit that is not flat was expanded first, and that was proved.", found.order
                )
    return compare(first, second, budget._replace(seconds=round(left().seconds, 1)))


def _is_near(count: int, other: int) -> bool:
    return abs(count - other) <= count // 50


def _pairs(flat: Program) -> list[Gate]:
    gates = [bare(gate) for gate in flat.gates if gate.width == 2 and not collapses(gate)]
    return [gate for gate in gates if not isinstance(gate.action, Relabel)]


def _guesses(program: Program, flat: Program) -> Iterator[dict[str, Any]]:
    pairs = set(_pairs(flat))
    sets = ["g"] if all(gate.controls for gate in pairs) else ["ion"]
    if all(isinstance(gate.action, Shift) for gate in pairs):
        sets = ["cz", "sum", "clifford+t", "transmon"]
    wirings: list[Any] = [None]
    if sites := flat.sites:
        used = {tuple(sorted([sites[wire] for wire in gate.touched])) for gate in pairs}
        wirings = [shape for shape in _SHAPES if _holds(shape, len(program.wires), sites, used)] + [sorted(used)]
    for minimize, tidy, on, to in product(("gates", "depth"), (False, True), wirings, sets):
        yield {"to": to, "on": on, "tidy": tidy, "minimize": minimize}


def _holds(shape: str, width: int, sites: tuple[int, ...], used: set[tuple[int, ...]]) -> bool:
    from qudit_dsl.target.coupling import coupling_named

    wiring = coupling_named(shape)(width)
    edges = used if wiring.edges is None else {tuple(sorted([wiring.sites[n] for n in edge])) for edge in wiring.edges}
    return used <= edges and set(sites).issubset(wiring.sites)
