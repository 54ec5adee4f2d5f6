"""Questions about whole programs: are two equal, and does one give back its ancillas?"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qudit_dsl.check.advice import Proof, advised
from qudit_dsl.check.budget import DEFAULT_BUDGET, Budget, Effort
from qudit_dsl.check.claims import Claim, verdict_from, verdict_on
from qudit_dsl.check.orders import verdict_up_to_order
from qudit_dsl.check.parameters import global_drift, range_note
from qudit_dsl.check.parts import decide_by_parts
from qudit_dsl.check.shared_gates import verdict_by_cores
from qudit_dsl.check.tokens import Token, distinct_gates, gates_of, tokens_of, written_by
from qudit_dsl.check.tracking.evaluating import decide_unchanged
from qudit_dsl.check.tracking.numbering import Values
from qudit_dsl.check.verdict import Counterexample, Method, Refuted, Verdict, verdict_of
from qudit_dsl.circuit.angles import OpenAngle, combined
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import TOLERANCE
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import QuditError, counted

if TYPE_CHECKING:
    from concurrent.futures import Executor

_KINDS = {(kind.starts_at_zero, kind.ends_anywhere): kind for kind in Kind if kind is not Kind.DATA}


def equivalent(
    a: Program,
    b: Program,
    budget: Budget = DEFAULT_BUDGET,
    executor: Executor | None = None,
    up_to_phase: bool = False,
    by_position: bool = False,
    up_to_order: bool = False,
) -> Verdict:
    """Wires are matched by name or in order. An ancilla that only one program declares is idle in the other."""
    proof = partial(proof_of, a, b, by_position=by_position)
    verdict = advised(
        proof(up_to_phase=up_to_phase, up_to_order=up_to_order),
        Effort(budget, executor),
        None if up_to_phase else lambda effort: proof(up_to_phase=True, up_to_order=up_to_order)(effort),
        None if up_to_order else lambda effort: proof(up_to_phase=up_to_phase, up_to_order=True)(effort),
    )
    if verdict.counterexample:
        verdict.counterexample = verdict.counterexample._replace(labels=("first", "second"))
    return verdict


def proof_of(a: Program, b: Program, up_to_phase: bool, by_position: bool, up_to_order: bool) -> Proof:
    wires, places = matched_wires(a, b, by_position)
    right: Sequence[Statement] = b.statements
    gates = b.gates
    if places != list(range(len(places))):
        moved = {id(gate): gate.moved(places) for gate in distinct_gates(b.gates)}
        right = gates = [moved[id(gate)] for gate in b.gates]
    parameters, dims = sorted({*a.used_parameters, *b.used_parameters}), [wire.dim for wire in wires]
    notes = []
    if up_to_phase and parameters:
        drift = combined([(1, global_drift(a.gates, dims)), (-1, global_drift(gates, dims))])
        if isinstance(drift, OpenAngle) and max(abs(slope) for _, slope in drift.slopes) > TOLERANCE:
            turn = Gate(Evolution((dims[0],), Operator.of(np.eye(dims[0])), drift), (0,))
            right, gates = [turn, *right], [turn, *gates]
            notes.append(f"The second circuit was given the global phase exp(-i·({drift})).")
    claim = Claim(wires, a.statements, right)

    def followed_by(last: list[Gate], effort: Effort) -> Verdict:
        whole = claim._replace(right=[*right, *last]) if last else claim
        theirs = [*gates, *last] if last else gates
        verdict = verdict_by_cores(whole, a.gates, theirs, effort, up_to_phase)
        if verdict is None and parameters and (equal := decide_by_parts(wires, a.gates, theirs, effort)):
            verdict = verdict_from(whole, equal, 0)
        return verdict_on(whole, effort, up_to_phase) if verdict is None else verdict

    def proof(effort: Effort) -> Verdict:
        if up_to_order:
            verdict = verdict_up_to_order(claim, lambda last: verdict_of(partial(followed_by, last), effort), effort)
        else:
            verdict = followed_by([], effort)
        for note in notes + (range_note(parameters, verdict.outcome == "proved") if verdict else []):
            verdict.noting(note, verdict.order)
        return verdict

    return proof


def matched_wires(a: Program, b: Program, by_position: bool) -> tuple[list[Wire], list[int]]:
    """The wires of both, with the first's in their places, and the places of the second's."""
    first, second = (_keyed(program.wires, by_position) for program in (a, b))
    index = {key: place for place, key in enumerate(first | second)}
    unsaid = [by_position and _names_no_kinds(program) for program in (a, b)]
    wires = [_shared(first.get(key), second.get(key), by_position, unsaid) for key in index]
    return wires, [index[key] for key in second]


def touches_garbage(a: Program, b: Program, by_position: bool) -> bool:
    wires, places = matched_wires(a, b, by_position)
    touched = {wire for gate in set(a.gates) for wire in gate.touched}
    touched.update(places[wire] for gate in set(b.gates) for wire in gate.touched)
    return any(wires[wire].kind.ends_anywhere for wire in touched)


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


def unreturned_ancilla(program: Program, budget: Budget = DEFAULT_BUDGET) -> Verdict:
    """Refuted if a clean or borrowed wire can end at another level. `counterexample.wire` is that wire."""
    promised = [index for index, wire in enumerate(program.wires) if wire.kind.given_back]

    def proof(effort: Effort) -> Verdict:
        statements = program.statements if not promised or program.is_unitary else program.gates
        tokens: Sequence[Token] = []
        if promised:
            tokens = tokens_of(statements, effort) if program.is_unitary else program.gates
        doubtful = sorted(written_by(tokens).intersection(promised))
        if doubtful:
            values = Values(program.wires, effort)
            start = list(values.numbers)
            for gate in gates_of(tokens):
                values.apply(gate)
            doubtful = [wire for wire in doubtful if values.numbers[wire] != start[wire]]
        result = decide_unchanged(program.wires, statements, doubtful, effort)
        if isinstance(result, Counterexample):
            assert result.wire is not None
            name, _, kind, _ = program.wires[result.wire]
            raise Refuted(
                f"the {kind} wire `{name}` is not given back",
                result,
                program.span_of_wire(result.wire),
                [f"Undo what changes it, or declare it `{_KINDS[kind.starts_at_zero, True]}`."],
            )
        method = result.method
        how = "following values" if method is Method.SAME_GATES else method
        return Verdict(method.outcome, f"{counted(len(promised), 'ancilla')} given back on every input, by {how}")

    return advised(proof, Effort(budget))
