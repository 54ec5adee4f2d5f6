"""Which claim two programs make: which wire is which, and what their two declarations together allow."""

from __future__ import annotations

from collections.abc import Sequence

from qudit_dsl.check.kernel.inference import moved
from qudit_dsl.check.kernel.linear_form import by_id
from qudit_dsl.check.kernel.theorems import Claim, Refuted
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import QuditError

_KINDS = {(kind.starts_at_zero, kind.ends_anywhere): kind for kind in Kind if kind is not Kind.DATA}


def claim_of(
    a: Program, b: Program, by_position: bool = False, up_to_phase: bool = False, up_to_order: bool = False
) -> Claim:
    """An ancilla that only one program declares is idle in the other.

    They are compared as channels if one measures, or if there are amplitudes and a gate touches garbage.
    """
    wires, places = matched_wires(a, b, by_position)
    theirs = moved(b.gates, places)
    as_channels = not (a.is_unitary and b.is_unitary)
    if not as_channels and (garbage := {place for place, wire in enumerate(wires) if wire.kind.ends_anywhere}):
        gates = [*by_id(a.gates).values(), *by_id(theirs).values()]
        has_amplitudes = any(not gate.action.permutes and not gate.action.is_identity for gate in gates)
        as_channels = has_amplitudes and any(not garbage.isdisjoint(gate.touched) for gate in gates)
    right = b.statements if theirs is b.gates else theirs
    claim = Claim(wires, a.statements, right, up_to_phase, up_to_order, as_channels)
    vars(claim)["gates"] = a.gates, theirs  # They are inlined already.
    return claim


def claim_of_output(program: Program, wires: Sequence[Wire], output: Sequence[Gate]) -> Claim:
    """The output has the program's wires, and after them may have clean ones."""
    own = len(program.wires)
    if tuple(wires[:own]) != program.wires or any(wire.kind is not Kind.CLEAN for wire in wires[own:]):
        raise Refuted("the output does not have the program's wires")
    return Claim(wires, program.statements, output, as_channels=not program.is_unitary)


def matched_wires(a: Program, b: Program, by_position: bool) -> tuple[list[Wire], list[int]]:
    """The wires of both, with the first's in their places, and the places of the second's."""
    first, second = (_keyed(program.wires, by_position) for program in (a, b))
    index = {key: place for place, key in enumerate(first | second)}
    unsaid = [by_position and _names_no_kinds(program) for program in (a, b)]
    wires = [_shared(first.get(key), second.get(key), by_position, unsaid) for key in index]
    return wires, [index[key] for key in second]


def _keyed(wires: Sequence[Wire], by_position: bool) -> dict[str | int, Wire]:
    keyed: dict[str | int, Wire] = {}
    for place, wire in enumerate(wires):
        if keyed.setdefault(place if by_position else wire.name, wire) is not wire:
            raise QuditError(f"two wires of one circuit are called `{wire.name}`", ["Rename one."])
    return keyed


def _names_no_kinds(program: Program) -> bool:
    """A circuit from another tool has no declarations, so it cannot say that a wire is an ancilla."""
    return not program.declarations and all(wire.kind is Kind.DATA for wire in program.wires)


def _shared(first: Wire | None, second: Wire | None, by_position: bool, unsaid: Sequence[bool]) -> Wire:
    """The inputs are those that both declarations allow. An output is ignored only if neither calls the wire data.

    `unsaid` tells for each circuit whether its data wires may stand against ancillas.
    """
    declared = [wire for wire in (first, second) if wire is not None]
    wire, other, kinds = declared[0], declared[-1], [wire.kind for wire in declared]
    if kinds.count(Kind.DATA) == 1:
        side = 0 if first and first.kind is Kind.DATA else 1
        if not (first and second and unsaid[side]):
            order = ", in the same places" if by_position else ""
            by_name = "Wires are matched by name, or in order with `--by-position`. " * (not by_position)
            raise QuditError(
                f"`{declared[-side].name}` is a data wire of the {('first', 'second')[side]} circuit only",
                [f"{by_name}Give both the same `qudit` wires{order}; only ancillas may differ."],
            )
    if wire.dim != other.dim:
        raise QuditError(
            f"the circuits give `{wire.name}` different dimensions: {wire.dim} and {other.dim}",
            [f"Declare it alike in both, or lift the smaller with `--levels {max(wire.dim, other.dim)}`."],
        )
    if wire[2:] == other[2:]:
        return wire
    levels = tuple([level for level in wire.levels if level in other.levels])
    if not levels:
        raise QuditError(f"no level of `{wire.name}` keeps the promises of both circuits", ["Promise the same levels."])
    is_ignored = Kind.DATA not in kinds and any(kind.ends_anywhere for kind in kinds)
    kind = _KINDS[any(kind.starts_at_zero for kind in kinds), is_ignored]
    return wire._replace(kind=kind, promise=levels if wire.promise or other.promise else None)
