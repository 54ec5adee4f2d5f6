"""What other tools' files add to a comparison: qids say which wire is which, and measurements must agree."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Register
from qudit_dsl.errors import QuditError, note
from qudit_dsl.formats.names import measured_bits, spelled
from qudit_dsl.formats.qids import qid_text

_Results = dict[str, dict[int, list[str]]]
"""The wires that are measured into each bit of each register, in time order."""


def matched(first: Program, second: Program, by_position: bool = False) -> tuple[Program, Program]:
    """The two programs, ready for the checker to match by name or in order."""
    if first.aside.qids and second.aside.qids and not by_position:
        second = _on_same_qids(first, second)
    if first.aside.measurements and second.aside.measurements:
        _require_same_measurements(first, second, by_position)
    return first, second


def _on_same_qids(first: Program, second: Program) -> Program:
    """The second, with each wire called what the first calls its qid. Our own tags go before qids."""
    programs = first, second
    ours, theirs = ({qid_text(qid): wire for qid, wire in zip(each.aside.qids, each.wires)} for each in programs)
    if len(ours) < len(first.aside.qids) or len(theirs) < len(second.aside.qids):
        return second  # Some differ only in their dimension, which their names then hold.
    if first.aside.is_tagged and second.aside.is_tagged:
        places = {wire.name: qid for qid, wire in ours.items()}
        for qid, wire in theirs.items():
            if wire.kind is Kind.DATA and places.get(wire.name, qid) != qid:
                note(f"wires are matched by their tags, and `{wire.name}` is on {places[wire.name]} and on {qid}")
                break
        return second
    data = [[qid for qid, wire in side.items() if wire.kind is Kind.DATA] for side in (ours, theirs)]
    if strays := set(data[0]) ^ set(data[1]):
        if any(map(_is_moved_by_export, programs)):
            return second
        stray = next(qid for qid in data[0] + data[1] if qid in strays)
        raise QuditError(
            f"{stray[:80]} is a qid of the {'first' if stray in ours else 'second'} circuit only",
            ["Qids are matched as qids, or in order with `--by-position`. An identity gate adds an idle one."],
        )
    shared = {wire.name: ours[qid].name for qid, wire in theirs.items() if qid in ours}
    if all(old == new for old, new in shared.items()):
        return second
    taken = set(shared.values())
    registers = [
        Register(shared.get(name) or (spelled(name) if name in taken else name), None, (dim,), kind, (promise,))
        for name, dim, kind, promise in second.wires
    ]
    return Program(second.dim, registers, second.statements, second.spans, aside=second.aside)


def _is_moved_by_export(program: Program) -> bool:
    """`to_cirq` puts wire i on `LineQid(i)` wherever it came from, and then only its tag says which it is."""
    return program.aside.is_tagged and all(qid.get("x") == place for place, qid in enumerate(program.aside.qids))


def _require_same_measurements(first: Program, second: Program, by_position: bool) -> None:
    names = [
        [f"wire {place}" if by_position else f"`{wire.name}`" for place, wire in enumerate(program.wires)]
        for program in (first, second)
    ]
    ours, theirs = _results(first, *names), _results(second, *reversed(names))
    our_own = {name: bits for name, bits in ours.items() if name not in theirs}
    their_own = {name: bits for name, bits in theirs.items() if name not in ours}
    if our_own and _are_alike(our_own, their_own):
        listed = [", ".join(f"`{name[:40]}`" for name in sorted(own, key=_natural)[:4]) for own in (our_own, their_own)]
        note(f"the results in {listed[0]} are taken for those in {listed[1]}")
        ours, theirs = ours | their_own, theirs | our_own
    for name in ours | theirs:
        one, other = ours.get(name, {}), theirs.get(name, {})
        for index in one | other:
            if one.get(index) != other.get(index):
                held = [" and then ".join(side.get(index, ["nothing"])[:4]) for side in (one, other)]
                raise QuditError(
                    f"the circuits measure differently: `{name[:40]}[{index}]` gets {held[0]} in the first, "
                    f"and {held[1]} in the second",
                    ["Measure alike in both. To compare the gates alone, remove the measurements from one."],
                )


def _results(program: Program, names: Sequence[str], others: Sequence[str]) -> _Results:
    """A clean wire that the other circuit lacks gives 0, like a bit that is never written."""
    results: _Results = {}
    shared = set(others)
    for register, index, wire in measured_bits(program.aside.measurements):
        is_idle = program.wires[wire].kind is Kind.CLEAN and names[wire] not in shared
        if not is_idle or index in results.get(register, ()):
            results.setdefault(register, {}).setdefault(index, []).append(names[wire])
    return results


def _are_alike(ours: _Results, theirs: _Results) -> bool:
    """Whether registers of other names hold the same wires, one for one or joined, in the order of their names."""
    one, other = ([sorted(side[name].items()) for name in sorted(side, key=_natural)] for side in (ours, theirs))
    if len(one) == len(other):
        return one == other
    return [wires for bits in one for _, wires in bits] == [wires for bits in other for _, wires in bits]


def _natural(name: str) -> str:
    """`c2` goes before `c10`."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(9), name)
