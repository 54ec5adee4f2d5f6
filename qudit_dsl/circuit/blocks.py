"""Blocks and macro calls, and the gates that they mean.

A call's body is made on demand and one level deep, so recursion needs no Python stack.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple, Protocol

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Action, add_constant
from qudit_dsl.circuit.gates import Control, Gate, Levels, OutcomeTests
from qudit_dsl.circuit.measuring import NotUnitaryError, noun_of
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError, Span

DimsByPlace = Sequence[int] | Mapping[int, int]
"""The dimension of the wire at each place in a circuit."""


_SHARE_EVERY = 1 << 13


class Macro(Protocol):
    @property
    def name(self) -> str: ...

    def body(
        self, arguments: tuple[Any, ...], operands: Sequence[Sequence[int]], dims: DimsByPlace
    ) -> Sequence[Statement]: ...


class Group(NamedTuple):
    """`outer`, then `body` under `controls`, then `outer` undone. `inverted` inverts the body."""

    body: Sequence[Statement]
    controls: tuple[Control, ...] = ()
    outer: Sequence[Statement] = ()
    inverted: bool = False
    span: Span | None = None
    tests: OutcomeTests = ()
    """On outcomes. A group with these stands in no other, has only a body, and that is unitary."""


class Call(NamedTuple):
    macro: Macro
    arguments: tuple[Any, ...]
    operands: tuple[Sequence[int], ...]
    dims: DimsByPlace
    controls: tuple[Control, ...] = ()
    inverted: bool = False
    span: Span | None = None

    def opened(self) -> Group:
        """What the call means."""
        body = self.macro.body(self.arguments, self.operands, self.dims)
        return Group(body, self.controls, (), self.inverted, self.span)


Statement = Gate | Group | Call


class Composite(Action):
    """A macro call kept whole as one gate. Its wires are its operands, joined."""

    dims: Dims
    macro: Macro
    arguments: tuple[Any, ...]
    sizes: tuple[int, ...]
    inverted: bool

    @cached_property
    def inverse(self) -> Composite:
        return Composite(self.dims, self.macro, self.arguments, self.sizes, not self.inverted)

    @cached_property
    def as_call(self) -> Composite:
        return self

    def call(self, wires: Sequence[int], controls: tuple[Control, ...] = ()) -> Call:
        dims: DimsByPlace = self.dims
        if list(wires) == list(range(len(wires))):
            wires = range(len(wires))  # Slices of a range are free, which keeps deep recursion linear.
        else:
            dims = dict(zip(wires, self.dims))
        operands = tuple(wires[start:end] for start, end in pairwise(accumulate(self.sizes, initial=0)))
        return Call(self.macro, self.arguments, operands, dims, controls, self.inverted)


@dataclass(frozen=True)
class Block:
    """A macro with no name of its own: these gates, on the wires 0, 1, 2, … of its one operand."""

    gates: tuple[Gate, ...]
    name = "block"

    def body(self, arguments: tuple[Any, ...], operands: Sequence[Sequence[int]], dims: DimsByPlace) -> list[Gate]:
        return [gate.moved(operands[0]) for gate in self.gates]


def inlined(gate: Gate) -> list[Gate]:
    """The gates that it means. Those of a block may be calls that were kept whole."""
    return flatten([as_statement(gate)]) if gate.action.macro else [gate]


def definition_of(action: Action) -> list[Gate]:
    """The gates that an action means on wires 0, 1, 2, …"""
    return inlined(Gate(action, tuple(range(action.width))))


def as_statement(gate: Gate) -> Statement:
    """A call that was kept whole as one gate is a call again."""
    action, wires, controls, tests = gate
    if not action.macro:
        return gate
    call: Call = action.as_call.call(wires, controls)
    return Group([call], tests=tests) if tests else call


def controlled(gate: Gate, controls: Iterable[Control]) -> list[Gate]:
    """The gates that mean `gate` under more controls, which may repeat a wire or never pass."""
    passing: dict[int, Levels] = {}
    for wire, levels in chain(gate.controls, controls):
        passing[wire] = tuple(level for level in levels if level in passing[wire]) if wire in passing else levels
    if any(wire in passing for wire in gate.written):
        raise OwnControlError
    action = gate.action
    if action.collapses and max(passing, default=-1) >= 0:
        mend = "Measure that wire first, and test its outcome."
        raise NotUnitaryError(f"{noun_of(action)} cannot be controlled by a wire", [mend])
    if not all(passing.values()):
        return []
    if action.addend and action.sources and gate.wires[0] in passing:
        source, target = gate.wires
        shifts = [
            Gate(add_constant(action.dim, action.addend * value), (target,), ((source, (value,)),), gate.tests)
            for value in passing.pop(source)
            if value % action.dim
        ]
        return [part for shift in shifts for part in controlled(shift, passing.items())]
    return [Gate(action, gate.wires, tuple(passing.items()), gate.tests)]


class OwnControlError(QuditError):
    def __init__(self, *given: Any) -> None:
        mend = "Test another wire, or write the whole function with `perm` or `exchange`."
        super().__init__(*given or ("a gate cannot change a wire that controls it", [mend]))


class _Frame(NamedTuple):
    statements: Iterator[Statement]
    inverted: bool
    controls: tuple[Control, ...]
    guarded: frozenset[int]
    """Wires that control an enclosing block. Its outer part runs without them, but must not change them."""
    depth: int
    span: Span | None
    opened: dict[int, tuple[Call, Group]] | None = None
    """In the outer part of a `within`, which runs twice: each call that has been opened, by its `id`."""


def flatten(
    statements: Sequence[Statement],
    keep: Callable[[Macro], bool] | None = None,
    reading: Callable[[Gate, tuple[Control, ...], frozenset[int]], list[Gate]] | None = None,
) -> list[Gate]:
    """The gates that the statements mean, in time order. Calls of macros that `keep` accepts stay whole.

    `reading` is given each gate that acts on a wire which controls a block around it, with its controls and all
    such wires. Without it, that gate is refused.
    """
    gates: list[Gate] = []
    size = shared = 0
    stack = [_Frame(iter(statements), False, (), frozenset(), 0, None)]
    try:
        while stack:
            frame = stack[-1]
            remaining, inverted, controls, guarded = frame[:4]
            for statement in remaining:
                if isinstance(statement, Gate):
                    gate = statement.inverse if inverted else statement
                    if not guarded:
                        gates.append(gate)
                        continue
                    if guarded.isdisjoint(gate.written):
                        gates += controlled(gate, controls)
                    elif reading:
                        gates += reading(gate, controls, guarded)
                    else:
                        raise OwnControlError
                    size += len(controls)
                elif isinstance(statement, Call) and keep and (whole := _whole(statement, frame, keep)):
                    gates += whole
                elif isinstance(statement, Group) and statement.tests:
                    gates += [gate.under(statement.tests) for gate in flatten(statement.body, keep)]
                else:
                    stack += _frames(statement, frame)
                    break
            else:
                stack.pop()
            limits.PROGRAM_SIZE.enforce(len(gates) + size)
            if stack and len(gates) - shared > _SHARE_EVERY:
                shared = share_equal_gates(gates, shared)
    except QuditError as error:
        raise error.at(stack[-1].span if stack else None) from None
    return gates


def share_equal_gates(statements: list[Any], start: int) -> int:
    """A long list has the same gates again and again, and one object for each saves most of the memory."""
    seen: dict[Gate, Gate] = {}
    statements[start:] = [seen.setdefault(item, item) if type(item) is Gate else item for item in statements[start:]]
    return len(statements)


def _whole(call: Call, frame: _Frame, keep: Callable[[Macro], bool]) -> list[Gate]:
    if not keep(call.macro):
        return []
    wires = tuple(chain.from_iterable(call.operands))
    if not wires or not frame.guarded.union(wire for wire, _ in call.controls).isdisjoint(wires):
        return []
    sizes = tuple(len(operand) for operand in call.operands)
    dims = tuple(map(call.dims.__getitem__, wires))
    action = Composite(dims, call.macro, call.arguments, sizes, call.inverted != frame.inverted)
    return controlled(Gate(action, wires), call.controls + frame.controls)


def _frames(statement: Group | Call, around: _Frame) -> list[_Frame]:
    """The parts of a block, last first."""
    depth = around.depth + isinstance(statement, Call)
    limits.MACRO_DEPTH.enforce(depth)
    group = _opened(statement, around.opened) if isinstance(statement, Call) else statement
    guarded = around.guarded.union(wire for wire, _ in group.controls) if group.controls else around.guarded
    span = group.span or around.span

    def part(body: Sequence[Statement], inverted: bool, controls: tuple[Control, ...], opened: Any) -> _Frame:
        return _Frame(reversed(body) if inverted else iter(body), inverted, controls, guarded, depth, span, opened)

    middle = part(group.body, around.inverted != group.inverted, group.controls + around.controls, around.opened)
    if not group.outer:
        return [middle]
    opened = {} if around.opened is None else around.opened
    return [part(group.outer, True, (), opened), middle, part(group.outer, False, (), opened)]


def _opened(call: Call, opened: dict[int, tuple[Call, Group]] | None) -> Group:
    if opened is None:
        return call.opened()
    if id(call) not in opened:
        opened[id(call)] = call, call.opened()  # With the call kept alive, no other can take its `id`.
    return opened[id(call)][1]
