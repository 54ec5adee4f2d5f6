"""The linear form of a circuit: one list of ops, with each controlled block between an `Open` and a `Close`.

Macros are inlined, but controls are not copied onto each gate, so a recursive macro stays linear in size.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

from qudit_dsl import limits
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.blocks import Call, Group, Statement, controlled
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.measuring import any_classical, noun_of
from qudit_dsl.errors import QuditError

_BYTES_AN_OP = 100
_NARROW_BLOCK = 64

Item = TypeVar("Item")


class Open(NamedTuple):
    """A hint: the block is the next `length` ops, and is best run once for each level of wire `pivot`."""

    controls: tuple[Control, ...]
    pivot: int | None = None
    length: int = 0


class Close(NamedTuple):
    controls: tuple[Control, ...] = ()


Op = Gate | Open | Close


class Meaning(NamedTuple):
    """What a kept macro call does, on wires 0, 1, 2, …"""

    ops: list[Op]
    written: list[int]
    is_permutation: bool


def linear_form(statements: Sequence[Statement], effort: Effort) -> list[Op]:
    ops: list[Op] = []
    stack: list[tuple[Iterator[Statement | Op], bool, int]] = [(iter(statements), False, 0)]
    while stack:
        remaining, inverted, depth = stack[-1]
        for item in remaining:
            if isinstance(item, Gate):
                gate = item.inverse if inverted else item
                if not gate.is_unitary:
                    raise _not_unitary(noun_of(gate.action))
                if gate.action.macro:
                    ops += _opened(gate, meaning_of(gate.action, effort))
                    break
                if not gate.action.is_identity:
                    ops.append(gate)
            elif isinstance(item, Open | Close):
                ops.append(item)
            else:
                limits.MACRO_DEPTH.enforce(depth)
                parts = _parts(item.opened() if isinstance(item, Call) else item, inverted, ops)
                inner = depth + isinstance(item, Call)
                stack += [(reversed(part) if back else iter(part), back, inner) for part, back in parts[::-1]]
                break
        else:
            stack.pop()
            continue
        effort.tick()
        effort.reserve(len(ops) * _BYTES_AN_OP)
    return ops


def _not_unitary(what: str) -> QuditError:
    mend = "Rules, and the macros that they name, hold only unitary gates."
    return QuditError(f"{what} cannot stand where a unitary is needed", [mend])


def _parts(group: Group, inverted: bool, ops: list[Op]) -> list[tuple[Sequence[Statement | Op], bool]]:
    """The parts of a block in time order, each with whether it runs backwards."""
    if group.tests:
        raise _not_unitary("a test on an outcome")
    middle: list[tuple[Sequence[Statement | Op], bool]] = [(group.body, inverted != group.inverted)]
    if group.controls:
        # A gate that never acts together with the block may wait until after it. A recursive macro is
        # then evaluated from its innermost call outwards, which keeps decision diagrams small.
        waiting: list[Op] = []
        while not group.outer and ops and _excludes(ops[-1], group.controls):
            waiting.append(ops.pop())
        middle = [([Open(group.controls)], False), *middle, ([Close(), *reversed(waiting)], False)]
    return [(group.outer, False), *middle, (group.outer, True)] if group.outer else middle


def _excludes(op: Op, controls: Iterable[Control]) -> bool:
    tests = dict(op.controls) if isinstance(op, Gate) else {}
    return any(wire in tests and set(levels).isdisjoint(tests[wire]) for wire, levels in controls)


def meaning_of(action: Action, effort: Effort) -> Meaning:
    if action not in effort.meanings:
        ops = linear_form([action.as_call.call(range(action.width))], effort)
        effort.meanings[action] = Meaning(ops, sorted(written_by(ops)), not unitaries_in(ops))
    meaning: Meaning = effort.meanings[action]
    return meaning


def only_permute(gates: Collection[Gate], effort: Effort) -> bool:
    return not any_classical(gates) and all(
        meaning_of(action, effort).is_permutation if action.macro else action.permutes
        for action in {gate.action for gate in gates}
    )


def _opened(gate: Gate, meaning: Meaning) -> list[Op]:
    places = gate.wires

    def moved(op: Op) -> Op:
        if isinstance(op, Open):
            return Open(tuple([(places[wire], levels) for wire, levels in op.controls]))
        return op.moved(places) if isinstance(op, Gate) else op

    if not gate.controls and len(places) <= _NARROW_BLOCK:
        return list(map(moved, meaning.ops))
    pivot = places[meaning.written[0]] if len(meaning.written) == 1 else None
    return [Open(gate.controls, pivot, len(meaning.ops)), *map(moved, meaning.ops), Close()]


def by_id(items: Sequence[Item]) -> dict[int, Item]:
    """Each object once. A long circuit repeats a few objects, which `id` tells apart at no cost."""
    return dict(zip(map(id, items), items))


def distinct_gates(ops: Sequence[Op]) -> list[Gate]:
    return [op for op in by_id(ops).values() if isinstance(op, Gate)]


def written_by(ops: Sequence[Op]) -> set[int]:
    return {wire for gate in distinct_gates(ops) for wire in gate.written}


def unitaries_in(ops: Iterable[Op]) -> list[Gate]:
    """The gates that are not known to permute basis states."""
    return [op for op in ops if isinstance(op, Gate) and not op.action.permutes]


def gates_of(ops: Iterable[Op]) -> Iterator[Gate]:
    """The gates, each under the controls of the blocks around it."""
    around: list[tuple[Control, ...]] = []
    for op in ops:
        if isinstance(op, Open):
            around.append(op.controls)
        elif isinstance(op, Close):
            around.pop()
        elif around:
            yield from controlled(op, chain.from_iterable(around))
        else:
            yield op
