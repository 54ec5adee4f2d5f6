"""A derivation: the engine's account of an expansion, as plain data for the checker to doubt."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Dims, Kind
from qudit_dsl.errors import Span


@dataclass(frozen=True, eq=False)
class Step:
    """One rewrite, made once for a shape of gate and used wherever that shape stands.

    The gate's `touched` is 0, 1, 2, …, and the ancillas follow. The claim is that the body's gates equal
    the gate, given what each ancilla's kind promises. A step with no body is written out as it is.
    """

    rule: str
    gate: Gate
    ancillas: tuple[Kind, ...]
    body: Sequence[Use] | None
    names: Sequence[str] = ()
    """The rule's names for the leading wires. Like `span`, they serve messages only."""
    span: Span | None = None
    dims: Dims = ()
    """Of each wire: the gate's, then the ancillas'."""
    promises: tuple[tuple[int, Levels], ...] = ()
    """The claim is only for inputs on which these wires hold these levels."""

    @property
    def width(self) -> int:
        return self.gate.width + len(self.ancillas)


class Use(NamedTuple):
    """A step with its wire w on `wires[w]`."""

    step: Step
    wires: tuple[int, ...]

    @property
    def gate(self) -> Gate:
        return self.step.gate.moved(self.wires)


Position = tuple[int, ...]
"""Gate n of a list stands at (n,). Positions are ordered as tuples, and an edit never moves the others."""


class Edit(NamedTuple):
    """A clean-up: the gates at `positions` move back to the first of them, p, and `gates` replace them.

    One new gate takes p. Several take p + (0,), p + (1,) and so on.
    """

    rule: str
    positions: tuple[Position, ...]
    gates: tuple[Gate, ...]


class Reorder(NamedTuple):
    """Gates that commute change places: gate `order[n]` of the list, as it now is, comes to stand at (n,)."""

    order: Sequence[int]


class Route(NamedTuple):
    """Swaps enter the list, and later gates follow their wires. The places are then numbered afresh."""

    swaps: Sequence[tuple[int, int, int]]
    """(n, a, b): before gate n, wires a and b are swapped."""
    relabels: Sequence[Gate]
    """They end the list, and take each wire back to its name."""


Change = Edit | Reorder | Route


class Machine(NamedTuple):
    """What the output must suit."""

    sites: Sequence[int]
    edges: Sequence[tuple[int, int]] | None
    """Pairs of sites, or None if all are joined."""
    declared: Callable[[Gate, Dims], Sequence[Statement] | None] | None = None
    """For a gate on wires 0 and 1, the gates of the declaration that is said to make it native."""


class Stage(NamedTuple):
    """A list of gates is edited, and then each gate that remains is expanded by its own use."""

    edits: Sequence[Change]
    uses: Sequence[Use]


class Derivation(NamedTuple):
    """The first stage starts from `gates`, and each later one from the flat result of the one before.

    `gates` are the program's, except that calls of macros which rules name may be kept whole.
    """

    program: Program
    gates: Sequence[Gate]
    stages: Sequence[Stage]
    machine: Machine | None = None


def steps_below(uses: Sequence[Use]) -> list[Step]:
    """Every step that the uses reach, each after all the steps of its body."""
    done: dict[Step, None] = {}
    stack = [(step, False) for step in reversed(dict.fromkeys(use.step for use in uses))]
    while stack:
        step, opened = stack.pop()
        if opened:
            done.setdefault(step)
        elif step not in done:
            stack.append((step, True))
            stack += [(inner, False) for inner in dict.fromkeys(use.step for use in step.body or ())]
    return list(done)
