"""Statements as one flat list, in which a controlled block stands between an `Open` and a `Close`.

Macros are opened, but controls are not copied onto each gate, so a recursive macro stays linear in size.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple, TypeVar

from qudit_dsl import limits
from qudit_dsl.check.budget import Effort
from qudit_dsl.circuit.blocks import Call, Composite, Group, Statement, controlled
from qudit_dsl.circuit.gates import Control, Gate, Levels
from qudit_dsl.circuit.measuring import Classical
from qudit_dsl.circuit.narrowing import PERMUTING
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.errors import QuditError

_BYTES_A_TOKEN = 100
_NARROW_BLOCK = 64

Item = TypeVar("Item")


class Open(NamedTuple):
    """A hint: the block is the next `length` tokens, and is best run once for each level of wire `pivot`."""

    controls: tuple[Control, ...]
    pivot: int | None = None
    length: int = 0


class Close(NamedTuple):
    controls: tuple[Control, ...] = ()


Token = Gate | Open | Close


class Problem(NamedTuple):
    """Do two circuits agree on the `compared` wires, whenever each wire w starts in `domains[w]`?"""

    left: Sequence[Token]
    right: Sequence[Token]
    dims: Sequence[int]
    domains: Sequence[Levels]
    compared: Sequence[int]


class Meaning(NamedTuple):
    """What a kept macro call does, on wires 0, 1, 2, …"""

    tokens: list[Token]
    written: list[int]
    is_permutation: bool


def tokens_of(statements: Sequence[Statement], effort: Effort) -> list[Token]:
    tokens: list[Token] = []
    stack: list[tuple[Iterator[Statement | Token], bool, int]] = [(iter(statements), False, 0)]
    while stack:
        remaining, inverted, depth = stack[-1]
        for item in remaining:
            if isinstance(item, Gate):
                gate = item.inverse if inverted else item
                if isinstance(gate.action, Composite):
                    tokens += _opened(gate, meaning_of(gate.action, effort))
                    break
                if isinstance(gate.action, Classical):
                    mend = "Rules, and the macros that they name, hold only unitary gates."
                    raise QuditError(f"{gate.action.noun} cannot stand where a unitary is needed", [mend])
                if not gate.action.is_identity:
                    tokens.append(gate)
            elif isinstance(item, Open | Close):
                tokens.append(item)
            else:
                limits.MACRO_DEPTH.enforce(depth)
                parts = _parts(item.opened() if isinstance(item, Call) else item, inverted, tokens)
                inner = depth + isinstance(item, Call)
                stack += [(reversed(part) if back else iter(part), back, inner) for part, back in parts[::-1]]
                break
        else:
            stack.pop()
            continue
        effort.tick()
        effort.reserve(len(tokens) * _BYTES_A_TOKEN)
    return tokens


def _parts(group: Group, inverted: bool, tokens: list[Token]) -> list[tuple[Sequence[Statement | Token], bool]]:
    """The parts of a block in time order, each with whether it runs backwards."""
    middle: list[tuple[Sequence[Statement | Token], bool]] = [(group.body, inverted != group.inverted)]
    if group.controls:
        # A gate that never acts together with the block may wait until after it. A recursive macro is
        # then evaluated from its innermost call outwards, which keeps decision diagrams small.
        waiting: list[Token] = []
        while not group.outer and tokens and _excludes(tokens[-1], group.controls):
            waiting.append(tokens.pop())
        middle = [([Open(group.controls)], False), *middle, ([Close(), *reversed(waiting)], False)]
    return [(group.outer, False), *middle, (group.outer, True)] if group.outer else middle


def _excludes(token: Token, controls: Iterable[Control]) -> bool:
    tests = dict(token.controls) if isinstance(token, Gate) else {}
    return any(wire in tests and set(levels).isdisjoint(tests[wire]) for wire, levels in controls)


def meaning_of(action: Composite, effort: Effort) -> Meaning:
    if action not in effort.meanings:
        tokens = tokens_of([action.call(range(action.width))], effort)
        effort.meanings[action] = Meaning(tokens, sorted(written_by(tokens)), not unitaries_in(tokens))
    meaning: Meaning = effort.meanings[action]
    return meaning


def only_permute(gates: Iterable[Gate], effort: Effort) -> bool:
    return all(
        meaning_of(action, effort).is_permutation if isinstance(action, Composite) else isinstance(action, PERMUTING)
        for action in {gate.action for gate in gates}
    )


def _opened(gate: Gate, meaning: Meaning) -> list[Token]:
    places = gate.wires

    def moved(token: Token) -> Token:
        if isinstance(token, Open):
            return Open(tuple([(places[wire], levels) for wire, levels in token.controls]))
        return token.moved(places) if isinstance(token, Gate) else token

    if not gate.controls and len(places) <= _NARROW_BLOCK:
        return list(map(moved, meaning.tokens))
    pivot = places[meaning.written[0]] if len(meaning.written) == 1 else None
    return [Open(gate.controls, pivot, len(meaning.tokens)), *map(moved, meaning.tokens), Close()]


def by_id(items: Sequence[Item]) -> dict[int, Item]:
    """Each object once. A long circuit repeats a few objects, which `id` tells apart at no cost."""
    return dict(zip(map(id, items), items))


def distinct_gates(tokens: Sequence[Token]) -> list[Gate]:
    return [token for token in by_id(tokens).values() if isinstance(token, Gate)]


def written_by(tokens: Sequence[Token]) -> set[int]:
    return {wire for gate in distinct_gates(tokens) for wire in gate.written}


def unitaries_in(tokens: Iterable[Token]) -> list[Gate]:
    return [token for token in tokens if isinstance(token, Gate) and isinstance(token.action, Unitary)]


def gates_of(tokens: Iterable[Token]) -> Iterator[Gate]:
    """The gates, each under the controls of the blocks around it."""
    around: list[tuple[Control, ...]] = []
    for token in tokens:
        if isinstance(token, Open):
            around.append(token.controls)
        elif isinstance(token, Close):
            around.pop()
        elif around:
            yield from controlled(token, chain.from_iterable(around))
        else:
            yield token
