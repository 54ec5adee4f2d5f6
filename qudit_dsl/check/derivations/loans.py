"""Checking that the wires lent to each step hold what the step takes them to hold, and may end as it leaves them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qudit_dsl.check.budget import Effort
from qudit_dsl.check.tokens import by_id, meaning_of
from qudit_dsl.check.tracking.evaluating import decide_held
from qudit_dsl.check.tracking.numbering import Values
from qudit_dsl.check.verdict import Counterexample, Equal, Refuted
from qudit_dsl.circuit.blocks import Composite
from qudit_dsl.circuit.derivation import Use
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.measuring import bare
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.circuit.wires import Kind, Wire


class _Loan(NamedTuple):
    """`levels` is None if the wire may hold any, and `kind` is None for a promise."""

    wire: int
    levels: Levels | None
    kind: Kind | None = None


def check_loans(wires: Sequence[Wire], uses: Sequence[Use], gates: Mapping[int, Gate], effort: Effort) -> list[Equal]:
    """`gates` has the gate of each use, by the use's `id`. Returns what had to be shown by evaluation."""
    loans = {key: lent for key, use in by_id(uses).items() if (lent := list(_binding_loans(use)))}
    distinct = {loan for lent in loans.values() for loan in lent}
    if any(kind and kind.ends_anywhere for _, _, kind in distinct):
        _check_spoiled(wires, uses, gates, loans, effort)

    written = {wire for gate in gates.values() for wire in gate.written}
    if all(wire not in written and _among(wires[wire].levels, levels) for wire, levels, _ in distinct if levels):
        return []

    evaluated = []
    values = Values(wires, effort)
    for place, use in enumerate(uses):
        for loan in loans.get(id(use), ()):
            wire, levels, _ = loan
            if levels and (held := values.held(wire)) != levels and not _among(held, levels):
                if wire not in written and len(held) == wires[wire].dim:
                    raise _bad_loan(use, wires, loan, "it can start at any level")
                result = decide_held(wires, [gates[id(early)] for early in uses[:place]], wire, levels, effort)
                if isinstance(result, Counterexample):
                    example = result._replace(labels=("wanted", "there"))
                    raise _bad_loan(use, wires, loan, f"it does not hold {_either(levels)} there", example)
                evaluated.append(result)
                values.learn(wire, levels)
        values.apply(gates[id(use)])
    return evaluated


def _among(held: Levels, levels: Levels) -> bool:
    return set(held).issubset(levels)


def _binding_loans(use: Use) -> Iterator[_Loan]:
    """Any wire that the gate does not touch can be borrowed, so those loans are left out."""
    for wire, kind in zip(use.wires[use.step.gate.width :], use.step.ancillas):
        if kind.starts_at_zero or kind.ends_anywhere:
            yield _Loan(wire, (0,) if kind.starts_at_zero else None, kind)
    for place, levels in use.step.promises:
        yield _Loan(use.wires[place], levels)


def _check_spoiled(
    wires: Sequence[Wire],
    uses: Sequence[Use],
    gates: Mapping[int, Gate],
    loans: Mapping[int, Sequence[_Loan]],
    effort: Effort,
) -> None:
    """Nothing may depend on a wire once a step has been free to leave it in any state."""
    has_amplitudes = any(
        not meaning_of(action, effort).is_permutation if isinstance(action, Composite) else isinstance(action, Unitary)
        for action, _, _ in map(bare, gates.values())
    )
    touched = {key: frozenset(gate.touched) for key, gate in gates.items()}
    spoiled: dict[int, tuple[Use, _Loan]] = {}
    for use in uses:
        if spoiled and not spoiled.keys().isdisjoint(touched[id(use)]):
            earlier, loan = spoiled[min(spoiled.keys() & touched[id(use)])]
            raise _bad_loan(earlier, wires, loan, "a later gate uses it")
        lent = loans.get(id(use), ())
        for loan in lent:
            if loan.levels and loan.wire in spoiled:
                raise _bad_loan(use, wires, loan, "an earlier step may have left it at any level")
        for loan in lent:
            if loan.kind and loan.kind.ends_anywhere:
                if not wires[loan.wire].kind.ends_anywhere:
                    raise _bad_loan(use, wires, loan, "its final level matters")
                if has_amplitudes:
                    raise _bad_loan(use, wires, loan, "the circuit has amplitudes")
                spoiled[loan.wire] = use, loan


def _either(levels: Iterable[int]) -> str:
    return " or ".join(map(str, levels))


def _bad_loan(use: Use, wires: Sequence[Wire], loan: _Loan, why: str, example: Counterexample | None = None) -> Refuted:
    role = loan.kind or f"holding {_either(loan.levels or ())}"
    reason = f"wire {wires[loan.wire].name} is lent to rule `{use.step.rule}` as {role}, but {why}"
    return Refuted(reason, example, use.step.span)
