"""Whether two programs that measure or reset are equal. Outcomes are matched by name, and are 0 until measured."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import permutations
from math import prod
from typing import TYPE_CHECKING

from qudit_dsl.check.advice import advised
from qudit_dsl.check.budget import Budget, Effort, Undecided
from qudit_dsl.check.claims import LONG_ATTEMPT, scope_text
from qudit_dsl.check.measured.densities import Densities
from qudit_dsl.check.measured.pieces import Sides, before_closing, decide_by_pieces, without_unseen_phases
from qudit_dsl.check.orders import noting_order
from qudit_dsl.check.parameters import range_note
from qudit_dsl.check.programs import matched_wires, proof_of
from qudit_dsl.check.verdict import Method, State, Verdict, verdict_of
from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.gates import Gate, relabelling
from qudit_dsl.circuit.measuring import as_unitary, bare, collapses, split_closing
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.circuit.wires import Kind, Register, Wire

if TYPE_CHECKING:
    from concurrent.futures import Executor

_FEW_STATES = 3**7
_FEW_WIRES = 5
_SAME = "Each outcome has the same probability in both, and leaves the same state."


def equivalent_measured(
    a: Program, b: Program, budget: Budget, executor: Executor | None, by_position: bool, up_to_order: bool
) -> Verdict:
    """No outcome shows a global phase, so one is always allowed."""
    wires, places = matched_wires(a, b, by_position)
    sides = a.gates, [gate.moved(places) for gate in b.gates]
    in_order, any_order = (partial(proof, wires, sides) for proof in (_compared, _in_some_order))
    return advised(any_order if up_to_order else in_order, Effort(budget, executor), None, any_order)


def _compared(wires: Sequence[Wire], sides: Sides, effort: Effort) -> Verdict:
    likely, notes, has_garbage = list[State](), list[str](), any(wire.kind.ends_anywhere for wire in wires)
    compared, cores = before_closing(wires, sides)
    shorter = before_closing(wires, (without_unseen_phases(wires, sides[0]), without_unseen_phases(wires, sides[1])))[1]
    cuts = sum(collapses(gate) for gate in cores[0])
    for pair in [shorter] if shorter[0] == shorter[1] else [cores] * bool(cuts) + [shorter] * (shorter != cores):
        with suppress(Undecided):
            if not (equal := decide_by_pieces(wires, pair, effort.share(LONG_ATTEMPT))):
                continue
            how = f"{equal.method} between the measurements and resets"
            ranges = range_note(parameters_of([*cores[0], *cores[1]]), equal.method is not Method.FLOATS)
            return Verdict(equal.method.outcome, f"equal on {scope_text(wires)}, by {how}", [_SAME, *ranges])

    def as_unitaries() -> Verdict | None:
        verdict = _as_unitaries(compared, cores, effort, has_garbage=has_garbage)
        likely.extend([verdict.counterexample.input[: len(wires)]] if verdict.counterexample else ())
        notes.extend(verdict.notes if verdict.outcome == "undecided" else ())
        return verdict.noting(_SAME) if verdict and verdict.error <= effort.tolerance else None

    def by_densities() -> Verdict | None:
        try:
            Densities(wires, *sides, effort).compare_all()
        except Undecided as error:
            notes.append(f"Branch by branch, {error.args[0]}.")
            return None
        return Verdict(Method.FLOATS.outcome, f"equal on {scope_text(wires)}, by following each outcome", [_SAME])

    # Each measurement adds a wire to the unitaries. That is cheap without amplitudes.
    has_amplitudes = any(isinstance(bare(gate).action, Unitary) for side in cores for gate in set(side))
    is_slow = has_amplitudes and cuts and prod(wire.dim for wire in wires) * 3**cuts > _FEW_STATES
    for method in (by_densities, as_unitaries) if is_slow else (as_unitaries, by_densities):
        if verdict := method():
            return verdict
    with suppress(Undecided):
        Densities(wires, *sides, effort).try_some(likely)
    differ = ["Their gates differ, but perhaps only in ways that no outcome shows."] * bool(likely)
    raise Undecided("no outcome was found that differs, but not all could be compared", *differ, *notes)


def _as_unitaries(
    wires: Sequence[Wire], sides: Sides, effort: Effort, up_to_order: bool = False, has_garbage: bool = False
) -> Verdict:
    """Enough for equality: the two meanings are equal as unitaries, also on the wires that are never seen again.

    Beside garbage those are garbage too.
    """
    programs = []
    for side in sides:
        wider, gates = as_unitary([wire._replace(name=str(place)) for place, wire in enumerate(wires)], side)
        wider = [w._replace(kind=Kind.BURNABLE) if has_garbage and w.name.startswith("lost") else w for w in wider]
        registers = [Register(name, None, (dim,), kind, (promise,)) for name, dim, kind, promise in wider]
        programs.append(Program(max(wire.dim for wire in wires), registers, gates))
    return verdict_of(proof_of(programs[0], programs[1], True, False, up_to_order), effort.share(LONG_ATTEMPT))


def _in_some_order(wires: Sequence[Wire], sides: Sides, effort: Effort) -> Verdict:
    """An order is a guess, until the circuits are compared with it."""
    places, dims = range(len(wires)), [wire.dim for wire in wires]

    def ending_on(ends: Sequence[int]) -> Verdict:
        last: list[Gate] = relabelling(ends, dims)
        verdict = verdict_of(partial(_compared, wires, (sides[0], [*sides[1], *last])), effort)
        return noting_order(verdict, wires, ends) if verdict else verdict

    if as_given := ending_on(places):
        return as_given
    if len(wires) <= _FEW_WIRES:
        orders = [ends for ends in permutations(places) if [dims[end] for end in ends] == dims]
        verdicts = [as_given]
        for ends in orders[1:]:
            verdicts.append(ending_on(ends))
            if verdicts[-1]:
                return verdicts[-1]
        undecided = [verdict for verdict in verdicts if verdict.outcome == "undecided"]
        return undecided[0] if undecided else as_given.noting("No other order of the wires serves either.")
    cores = split_closing(sides[0])[0], split_closing(sides[1])[0]
    guess = _as_unitaries(wires, cores, effort, True).order or {}
    found = [int(end) for place in places if (end := guess.get(str(place), "")).isdigit()]
    if len(found) == len(wires) and (verdict := ending_on(found)):
        return verdict
    raise Undecided("no order of the wires was found that serves", "Add `relabel` lines for the order.")
