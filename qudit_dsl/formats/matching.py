"""What other tools' files add to a comparison: qids say which wire is which, and outcomes may have other names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import chain

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import outcomes_named, split_closing
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Register
from qudit_dsl.errors import QuditError, counted, note
from qudit_dsl.formats.cirq.qids import qid_text
from qudit_dsl.formats.foreign import renamed
from qudit_dsl.formats.names import register_and_index, spelled


def matched(first: Program, second: Program, by_position: bool = False) -> tuple[Program, Program]:
    """The two programs, ready for the checker to match by name or in order."""
    if first.aside.qids and second.aside.qids and not by_position:
        second = _on_same_qids(first, second)
    if first.is_unitary and second.is_unitary:
        return first, second
    is_foreign = not (first.declarations and second.declarations)
    if is_foreign and any(each.is_unitary and not each.aside.outcomes for each in (first, second)):
        return _without_closing(first), _without_closing(second)
    gates = renamed(second.gates, _paired_outcomes(first, second, is_foreign))
    return first, second if gates == list(second.gates) else _with_gates(second, gates)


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


def _with_gates(program: Program, gates: Sequence[Gate]) -> Program:
    return Program(program.dim, program.registers, gates, declarations=program.declarations, aside=program.aside)


def _without_closing(program: Program) -> Program:
    gates, closing = ([], []) if program.is_unitary else split_closing(program.gates)
    if closing:
        note(f"only one circuit measures, so its {counted(len(closing), 'closing measurement')} cannot be compared")
    return _with_gates(program, gates) if closing else program


def _paired_outcomes(first: Program, second: Program, is_foreign: bool) -> dict[str, str]:
    """What the first calls each outcome of the second.

    Registers that only one has are paired in the order of their names, one for one or joined, if they are measured
    alike. Other tools' files may declare registers that they do not use.
    """
    ours, theirs = _measured(first), _measured(second)
    names = {name: ours[base][i] for base, own in theirs.items() for i, name in own.items() if i in ours.get(base, ())}
    declared = [{register.name for register in each.aside.outcomes if not is_foreign} for each in (first, second)]
    our_own = sorted(ours.keys() - theirs.keys() - declared[1], key=_natural)
    their_own = sorted(theirs.keys() - ours.keys() - declared[0], key=_natural)
    one, other = [sorted(ours[base].items()) for base in our_own], [sorted(theirs[base].items()) for base in their_own]
    indices = [[[index for index, _ in bits] for bits in side] for side in (one, other)]
    if one and (indices[0] == indices[1] if len(one) == len(other) else sum(map(len, one)) == sum(map(len, other))):
        listed = [", ".join(f"`{name[:40]}`" for name in own[:4]) for own in (our_own, their_own)]
        note(f"the results in {listed[0]} are taken for those in {listed[1]}")
        names |= {old: new for (_, new), (_, old) in zip(chain(*one), chain(*other))}
    # One that is tested and never measured stays 0, whatever has taken its name.
    taken = set(names.values())
    return {name: f"{name}'" for gate in set(second.gates) for name in outcomes_named(gate) if name in taken} | names


def _measured(program: Program) -> dict[str, dict[int, str]]:
    registers: dict[str, dict[int, str]] = {}
    for name in filter(None, (gate.action.outcome for gate in set(program.gates))):
        base, index = register_and_index(name)
        registers.setdefault(base, {})[index] = name
    return registers


def _natural(name: str) -> str:
    """`c2` goes before `c10`."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(9), name)
