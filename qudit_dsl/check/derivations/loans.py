"""Checking that each wire lent to a step keeps the promise of the ancilla that it stands for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qudit_dsl.check.budget import Effort
from qudit_dsl.check.claims import Method
from qudit_dsl.check.tokens import by_id, meaning_of
from qudit_dsl.check.tracking.numbering import Values, decide_unchanged
from qudit_dsl.check.verdict import Counterexample, Refuted
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.derivation import Use
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.circuit.wires import Kind, Wire


def check_loans(wires: Sequence[Wire], uses: Sequence[Use], gates: Mapping[int, Gate], effort: Effort) -> set[Method]:
    """`gates` has the gate of each use, by the use's `id`. Returns the methods that evaluation needed."""
    loans = {key: lent for key, use in by_id(uses).items() if (lent := _binding_loans(use))}
    if not loans:
        return set()
    if any(kind.ends_anywhere for lent in loans.values() for _, kind in lent):
        _check_spoiled(wires, uses, gates, loans, effort)

    zeros = {wire for lent in loans.values() for wire, kind in lent if kind.starts_at_zero}
    written = {wire for gate in gates.values() for wire in gate.written}
    if all(wires[wire].kind.starts_at_zero and wire not in written for wire in zeros):
        return set()

    methods = set()
    values = Values(wires, effort)
    for place, use in enumerate(uses):
        for wire, kind in loans.get(id(use), ()):
            if kind.starts_at_zero and values.numbers[wire] != 0:
                if not wires[wire].kind.starts_at_zero:
                    raise _bad_loan(use, wires[wire], kind, "it can start at any level")
                result = decide_unchanged(wires, [gates[id(early)] for early in uses[:place]], [wire], effort)
                if isinstance(result, Counterexample):
                    example = result._replace(labels=("wanted", "there"))
                    raise _bad_loan(use, wires[wire], kind, "it does not hold 0 there", example)
                methods.add(result)
                values.numbers[wire] = 0
        values.apply(gates[id(use)])
    return methods


def _binding_loans(use: Use) -> list[tuple[int, Kind]]:
    """Any wire that the gate does not touch can be borrowed, so those loans are left out."""
    lent = zip(use.wires[use.step.gate.width :], use.step.ancillas)
    return [(wire, kind) for wire, kind in lent if kind.starts_at_zero or kind.ends_anywhere]


def _check_spoiled(
    wires: Sequence[Wire],
    uses: Sequence[Use],
    gates: Mapping[int, Gate],
    loans: Mapping[int, Sequence[tuple[int, Kind]]],
    effort: Effort,
) -> None:
    """Nothing may depend on a wire once a step has been free to leave it in any state."""
    has_amplitudes = any(
        not meaning_of(action, effort).is_permutation if isinstance(action, Composite) else isinstance(action, Unitary)
        for action, _, _ in gates.values()
    )
    touched = {key: frozenset(gate.touched) for key, gate in gates.items()}
    spoiled: dict[int, tuple[Use, Kind]] = {}
    for use in uses:
        if spoiled and not spoiled.keys().isdisjoint(touched[id(use)]):
            wire = min(spoiled.keys() & touched[id(use)])
            raise _bad_loan(spoiled[wire][0], wires[wire], spoiled[wire][1], "a later gate uses it")
        for wire, kind in loans.get(id(use), ()):
            if kind.starts_at_zero and wire in spoiled:
                raise _bad_loan(use, wires[wire], kind, "an earlier step may have left it at any level")
            if kind.ends_anywhere:
                if not wires[wire].kind.ends_anywhere:
                    raise _bad_loan(use, wires[wire], kind, "its final level matters")
                if has_amplitudes:
                    raise _bad_loan(use, wires[wire], kind, "the circuit has amplitudes")
                spoiled[wire] = use, kind


def _bad_loan(use: Use, wire: Wire, kind: Kind, why: str, example: Counterexample | None = None) -> Refuted:
    return Refuted(f"wire {wire.name} is lent to rule `{use.step.rule}` as {kind}, but {why}", example, use.step.span)
