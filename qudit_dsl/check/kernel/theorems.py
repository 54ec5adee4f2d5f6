"""Claims, theorems, and the one test of whether a theorem covers a claim."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property, reduce
from operator import or_
from typing import Any, NamedTuple, cast

from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.inputs import Problem, State, problem_of
from qudit_dsl.circuit.angles import Angle
from qudit_dsl.circuit.blocks import Statement, flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import Span


@dataclass(frozen=True, eq=False)
class Claim:
    """`left` equals `right`, phases included, on every state of the levels that the wires allow.

    If both only permute those basis states, they need not agree on garbage and burnable wires. Each flag allows more.
    """

    wires: Sequence[Wire]
    left: Sequence[Statement]
    right: Sequence[Statement]
    up_to_phase: bool = False
    up_to_order: bool = False
    as_channels: bool = False
    """With garbage thrown away, each outcome need only have the same probability and leave the same state."""
    watched: tuple[int, ...] | None = None
    """If given, the claim is only that `right` leaves each of these wires on the level that it started from."""

    @cached_property
    def gates(self) -> tuple[Sequence[Gate], Sequence[Gate]]:
        """Both sides, with blocks and macro calls inlined."""
        return _inlined(self.left), _inlined(self.right)

    def problem(self, effort: Effort) -> Problem:
        """What the evaluators work on. It is made once."""
        if "_problem" not in vars(self):
            vars(self)["_problem"] = problem_of(self.wires, self.left, self.right, effort)
        return cast(Problem, vars(self)["_problem"])


def _inlined(side: Sequence[Statement]) -> Sequence[Gate]:
    return cast(Sequence[Gate], side) if set(map(type, side)) <= {Gate} else flatten(side)


class Method(Flag):
    """What a proof used. Rules of inference come first. Of the others, the last one names the proof."""

    REPLAY = auto()
    CHAINING = auto()
    GLOBAL_PHASE = auto()
    WIRE_ORDER = auto()
    UNCOMPUTATION = auto()
    SHARED_GATES = auto()
    PARTS = auto()
    DEPHASING = auto()
    DEFERRED_MEASUREMENT = auto()
    SAME_GATES = auto()
    VALUE_NUMBERING = auto()
    BITS = auto()
    DIAGRAMS = auto()
    COLUMNS = auto()
    RELATIONS = auto()
    CASES = auto()
    COUNTING = auto()
    PATH_SUM = auto()
    TABLEAU = auto()
    MITER = auto()
    GENERATORS = auto()
    DENSITIES = auto()
    EXACT = auto()
    FLOATS = auto()
    """Some step rounds, so the claim is checked and not proved."""

    EXTENSIONS = RELATIONS | CASES | COUNTING | PATH_SUM | TABLEAU | MITER | GENERATORS | DENSITIES


class Equal(NamedTuple):
    """How two circuits were shown equal.

    `error` bounds the distance between their outputs for any state of allowed inputs, on these wires and any
    others. Unitary gates keep distances, so the errors of the parts of a circuit add up to a bound for the whole.
    """

    methods: Method
    error: float = 0.0


def together(parts: Iterable[Equal], methods: Method = Method.SAME_GATES) -> Equal:
    """For parts that follow each other."""
    parts = list(parts)
    return Equal(reduce(or_, {part.methods for part in parts}, methods), sum(part.error for part in parts))


class Theorem:
    """A claim that holds, to within `distance`.

    The distance is what a tolerance bounds: the difference of one amplitude, or for channels the differences added up
    over the outcomes. It is never more than the error, and unlike the error it may grow when gates are added.
    """

    __slots__ = ("claim", "distance", "equal", "order", "phase")

    def __init__(
        self,
        claim: Claim,
        equal: Equal,
        distance: float | None = None,
        phase: Angle = 0.0,
        order: Sequence[int] | None = None,
    ) -> None:
        """The right side is ahead by the angle `phase`, and its wire `order[w]` ends with what wire w does."""
        self.claim, self.equal, self.phase, self.order = claim, equal, phase, order
        self.distance = equal.error if distance is None else distance

    def covers(self, claim: Claim, tolerance: float) -> bool:
        """Whether it implies the claim. Every premise and every passing verdict goes through this test."""
        own = self.claim
        if not self.distance <= tolerance:
            return False
        return own is claim or (
            own.up_to_phase <= (claim.up_to_phase or claim.as_channels)
            and own.up_to_order <= claim.up_to_order
            and own.as_channels <= claim.as_channels
            and own.watched == claim.watched
            and len(own.wires) == len(claim.wires)
            and (own.wires == claim.wires or all(map(_covers_wire, own.wires, claim.wires)))
            and are_same(own.left, claim.left)
            and are_same(own.right, claim.right)
        )


def _covers_wire(proved: Wire, asked: Wire) -> bool:
    compares_enough = proved.kind.ends_anywhere <= asked.kind.ends_anywhere
    return proved.dim == asked.dim and compares_enough and set(proved.levels).issuperset(asked.levels)


def are_same(first: Sequence[Statement], second: Sequence[Statement]) -> bool:
    return first is second or list(_inlined(first)) == list(_inlined(second))


class Apart(NamedTuple):
    """An input on which two circuits differ, and the inner product of their outputs, the right side's first."""

    input: State
    overlap: complex


class Disproof(NamedTuple):
    """An extension's finding that a claim is false, where running one basis state may not show it."""

    claim: Claim
    witness: Any


class Refuted(Exception):
    """Ends a proof with the verdict that it was wrong. The kernel only hands `example` on."""

    def __init__(self, reason: str, example: Any = None, span: Span | None = None, notes: Iterable[str] = ()) -> None:
        super().__init__(reason)
        self.reason, self.example, self.span, self.notes = reason, example, span, tuple(notes)


Prove = Callable[[Claim, Effort], Theorem]
"""The tactics. They may raise Refuted or Undecided."""


def premise(claim: Claim, prove: Prove, effort: Effort) -> Theorem:
    """A theorem that covers the claim, whatever `prove` does."""
    theorem = prove(claim, effort)
    if type(theorem) is not Theorem or not theorem.covers(claim, effort.tolerance):
        raise Undecided("what was proved does not cover what was asked")
    return theorem


def by_same_gates(claim: Claim, effort: Effort) -> Theorem | None:
    problem = claim.problem(effort)
    return Theorem(claim, Equal(Method.SAME_GATES)) if problem.left == problem.right else None
