"""Checking ancilla allocation: each step's wires hold what it takes them to hold, and may end as it leaves them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from qudit_dsl.check.kernel.ancillas import holds_one_of
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.linear_form import by_id, meaning_of
from qudit_dsl.check.kernel.theorems import Equal, Method, Prove, Refuted
from qudit_dsl.check.kernel.value_numbering import Values
from qudit_dsl.circuit.derivation import Use
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.wires import Kind, Wire


class _Need(NamedTuple):
    """What a step needs of a wire. `levels` is None if the wire may hold any, and `kind` is None for a promise."""

    wire: int
    levels: Levels | None
    kind: Kind | None = None


def check_allocation(
    wires: Sequence[Wire], uses: Sequence[Use], gates: Mapping[int, Gate], prove: Prove, effort: Effort
) -> list[Equal]:
    """`gates` has the gate of each use, by the use's `id`. Returns how it was shown."""
    needs = {key: own for key, use in by_id(uses).items() if (own := list(_needs(use)))}
    distinct = {need for own in needs.values() for need in own}
    if any(kind and kind.ends_anywhere for _, _, kind in distinct):
        _check_spoiled(wires, uses, gates, needs, effort)

    written = {wire for gate in gates.values() for wire in gate.written}
    if all(wire not in written and _among(wires[wire].levels, levels) for wire, levels, _ in distinct if levels):
        return []

    evaluated = [Equal(Method.VALUE_NUMBERING)]
    values = Values(wires, effort)
    for place, use in enumerate(uses):
        for need in needs.get(id(use), ()):
            wire, levels, _ = need
            if levels and (held := values.held(wire)) != levels and not _among(held, levels):
                if wire not in written and len(held) == wires[wire].dim:
                    raise _unmet(use, wires, need, "it can start at any level")
                earlier = [gates[id(early)] for early in uses[:place]]
                try:
                    evaluated.append(holds_one_of(wires, earlier, wire, levels, prove, effort))
                except Refuted as wrong:
                    raise _unmet(use, wires, need, f"it does not hold {_either(levels)} there", wrong.example) from None
                values.learn(wire, levels)
        values.apply(gates[id(use)])
    return evaluated


def _among(held: Levels, levels: Levels) -> bool:
    return set(held).issubset(levels)


def _needs(use: Use) -> Iterator[_Need]:
    """Any wire that the gate does not touch can be borrowed, so those needs are left out."""
    for wire, kind in zip(use.wires[use.step.gate.width :], use.step.ancillas):
        if kind.starts_at_zero or kind.ends_anywhere:
            yield _Need(wire, (0,) if kind.starts_at_zero else None, kind)
    for place, levels in use.step.promises:
        yield _Need(use.wires[place], levels)


def _check_spoiled(
    wires: Sequence[Wire],
    uses: Sequence[Use],
    gates: Mapping[int, Gate],
    needs: Mapping[int, Sequence[_Need]],
    effort: Effort,
) -> None:
    """Nothing may depend on a wire once a step has been free to leave it in any state."""
    has_amplitudes = any(
        not meaning_of(action, effort).is_permutation if action.macro else not (action.permutes or action.collapses)
        for action in {gate.action for gate in gates.values()}
    )
    touched = {key: frozenset(gate.touched) for key, gate in gates.items()}
    spoiled: dict[int, tuple[Use, _Need]] = {}
    for use in uses:
        if spoiled and not spoiled.keys().isdisjoint(touched[id(use)]):
            earlier, need = spoiled[min(spoiled.keys() & touched[id(use)])]
            raise _unmet(earlier, wires, need, "a later gate uses it")
        own = needs.get(id(use), ())
        for need in own:
            if need.levels and need.wire in spoiled:
                raise _unmet(use, wires, need, "an earlier step may have left it at any level")
        for need in own:
            if need.kind and need.kind.ends_anywhere:
                if not wires[need.wire].kind.ends_anywhere:
                    raise _unmet(use, wires, need, "its final level matters")
                if has_amplitudes:
                    raise _unmet(use, wires, need, "the circuit has amplitudes")
                spoiled[need.wire] = use, need


def _either(levels: Iterable[int]) -> str:
    return " or ".join(map(str, levels))


def _unmet(use: Use, wires: Sequence[Wire], need: _Need, why: str, example: object = None) -> Refuted:
    role = need.kind or f"holding {_either(need.levels or ())}"
    reason = f"wire {wires[need.wire].name} is given to rule `{use.step.rule}` as {role}, but {why}"
    return Refuted(reason, example, use.step.span)
