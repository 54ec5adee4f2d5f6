"""Instantiation: the flat circuit that a list of uses adds up to, worked out apart from the engine's own code."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.linear_form import by_id
from qudit_dsl.check.kernel.theorems import Refuted
from qudit_dsl.circuit.derivation import Step, Use
from qudit_dsl.circuit.flat import FlatGates
from qudit_dsl.circuit.gates import Gate

_CHUNK = 1 << 18
_PIECES = 1 << 13


def instantiate(
    uses: Sequence[Use], distinct: Mapping[int, Use], steps: Sequence[Step], width: int, effort: Effort
) -> FlatGates:
    """`steps` lists each step after those of its body. Arrays are held as bytes, which join fastest."""
    forms = {gate: n for n, gate in enumerate(dict.fromkeys(s.gate for s in steps if s.body is None))}
    form_type, wire_type = np.min_scalar_type(len(forms)), np.min_scalar_type(width)
    last_user = {use.step: step for step in steps for use in step.body or ()}
    for use in distinct.values():
        last_user.pop(use.step, None)
    templates: dict[Step, tuple[bytes, bytes]] = {}  # The form of each gate, and its two wires.
    held = 0

    def joined(body: Sequence[Use], distinct: Mapping[int, Use]) -> tuple[bytes, bytes]:
        form_pieces = {key: templates[use.step][0] for key, use in distinct.items()}
        gates = sum(map(len, map(form_pieces.__getitem__, map(id, body)))) // form_type.itemsize
        effort.reserve(held + 3 * gates * (form_type.itemsize + 2 * wire_type.itemsize))
        wire_pieces = {}
        for key, (step, wires) in distinct.items():
            effort.tick()
            if wire_type.itemsize == 1:  # The same look-up, without an array for each use.
                wire_pieces[key] = templates[step][1].translate(bytes(wires).ljust(256))
            else:
                wire_pieces[key] = np.array(wires, wire_type)[np.frombuffer(templates[step][1], wire_type)].tobytes()
        return _join(form_pieces, body), _join(wire_pieces, body)

    for step in steps:
        if step.body is None:
            ends = np.array([0, step.gate.width - 1], wire_type)
            templates[step] = np.array(forms[step.gate], form_type).tobytes(), ends.tobytes()
        else:
            templates[step] = joined(step.body, by_id(step.body))
        held += sum(map(len, templates[step]))
        for inner in {use.step for use in step.body or ()}:
            if last_user.get(inner) is step:
                held -= sum(map(len, templates.pop(inner)))
    form, wires = joined(uses, distinct)
    ends = np.frombuffer(wires, wire_type)
    return FlatGates(tuple(forms), np.frombuffer(form, form_type), ends[0::2], ends[1::2])


def _join(pieces: Mapping[int, bytes], uses: Sequence[Use]) -> bytes:
    """In two rounds, since `join` needs 80 bytes for each piece."""
    parts = (uses[start : start + _PIECES] for start in range(0, len(uses), _PIECES))
    return b"".join([b"".join(map(pieces.__getitem__, map(id, part))) for part in parts])


def check_same_flat(expected: FlatGates, flat: FlatGates) -> None:
    if not len(expected) == len(flat) == len(flat.first) == len(flat.second):
        raise Refuted(f"the rewrites add up to {len(expected):,} gates, but the output has {len(flat):,}")
    numbers: dict[Gate, int] = {gate: number for number, gate in enumerate(expected.forms)}
    renumbered = np.array([*(numbers.get(gate, -1) for gate in flat.forms), -1], np.int32)
    for start in range(0, len(flat), _CHUNK):
        piece = slice(start, start + _CHUNK)
        same = (renumbered.take(flat.form[piece], mode="clip") == expected.form[piece]) & (flat.form[piece] >= 0)
        same &= (flat.first[piece] == expected.first[piece]) & (flat.second[piece] == expected.second[piece])
        if not same.all():
            raise Refuted(f"gate {start + int(same.argmin()) + 1:,} of the output is not what the rewrites give")
