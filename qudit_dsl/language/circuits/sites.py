"""`place [3, 1, 0]` and `relabel a, b`: where a routed circuit's wires start, and where they end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Relabel
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language.values.dimensions import dims_of
from qudit_dsl.language.values.kinds import Env, as_wholes, as_wires

PLACE, RELABEL = "place", "relabel"
"""Like the prelude's gates, they give way to a macro of the same name."""
IN_PROGRAM = "%program"


def sites_of(value: Any, width: int) -> tuple[int, ...]:
    sites = tuple(as_wholes(value))
    if len(sites) != width or len(set(sites)) < width or min(sites, default=0) < 0:
        mend = "Give each wire a number of its own from 0 up, in the order declared, as in `place [2, 0, 1]`."
        raise QuditError(f"this list does not give a site to each of the circuit's {counted(width, 'wire')}", [mend])
    limits.SITES.enforce(max(sites, default=0))
    return sites


def relabel(env: Env, arguments: Sequence[Any], operands: Sequence[Any]) -> list[Gate]:
    if IN_PROGRAM not in env:
        raise QuditError("`relabel` cannot stand in a macro or a rule", ["Write `swap`, which means the same."])
    env[IN_PROGRAM].add(RELABEL)
    sides = list(map(as_wires, operands))
    dims = [dims_of(side.places, side.dims) for side in sides]
    if arguments or len(sides) != 2 or dims[0] != dims[1] or not {*sides[0].places}.isdisjoint(sides[1].places):
        raise QuditError("`relabel` takes two different wires of one dimension", ["Write `relabel a, b`."])
    return [Gate(Relabel.of(dim), pair) for dim, pair in zip(dims[0], zip(sides[0].places, sides[1].places))]


def require_relabels_last(program: Program) -> None:
    for gate in program.gates[: len(program.gates) - len(program.relabels)]:
        if gate.action.is_relabelling:
            mend = "Move it after the last gate, or write `swap`, which means the same and costs gates."
            raise QuditError("`relabel` stands only at the end, with no `if`", [mend], program.span_of_gate(gate))
