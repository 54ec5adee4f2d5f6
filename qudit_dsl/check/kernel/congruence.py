"""Congruence: to replace a part of a circuit by an equal part keeps the circuit equal.

So `H a; Z b; Z b` equals `H a; inverse Z b` because the gates on `b` are equal, however many other wires there are.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import NamedTuple

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.inference import require
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Prove, Theorem, premise, together
from qudit_dsl.check.kernel.value_numbering import Values
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import as_unitary, strands
from qudit_dsl.circuit.wires import Wire

Part = tuple[Sequence[int], Sequence[int]]
"""The places of some gates on the left, and of those on the right that stand for them."""


def by_parts(claim: Claim, parts: Sequence[Part], prove: Prove, effort: Effort) -> Theorem:
    """Both sides fall into parts, in an order that their wires allow. Each pair is equal on its own wires.

    A pair need be equal only on the levels that the left side can have left there, and for any values of the outcomes.
    Between channels, it may differ by a phase. A part that measures or resets must be the same on both sides.
    """
    for place, side in enumerate(claim.gates):
        require(_keeps_order(side, list(chain.from_iterable(part[place] for part in parts))), "gates pass each other")
    values, top = Values(claim.wires, effort), max([2, *(wire.dim for wire in claim.wires)])
    shown, known = [], dict[Hashable, Equal]()
    for part in parts:
        left, right = ([side[place] for place in places] for side, places in zip(claim.gates, part))
        if left != right:
            require(not any(gate.action.collapses for gate in left + right), "a measurement or a reset differs")
            used = {wire: n for n, wire in enumerate(dict.fromkeys(w for gate in left + right for w in gate.touched))}
            own = [Wire("", claim.wires[wire].dim, promise=values.held(wire)) for wire in used]
            names = list(dict.fromkeys(name for gate in left + right for name, _ in gate.tests))
            (own, ours), (_, theirs) = (as_unitary(own, [g.moved(used) for g in s], names, top) for s in (left, right))
            if (key := (tuple(own), tuple(ours), tuple(theirs))) not in known:
                known[key] = premise(Claim(*key, up_to_phase=claim.as_channels), prove, effort).equal
            shown.append(known[key])
        for gate in left:
            values.apply(gate)
    return Theorem(claim, together(shown, Method.PARTS | Method.SAME_GATES))


def _keeps_order(gates: Sequence[Gate], order: Sequence[int]) -> bool:
    """Whether it lists each gate once, and those of each wire and each outcome in their old order."""
    if sorted(order) != list(range(len(gates))):
        return False
    latest: dict[int | str, int] = {}
    for place in order:
        if any(latest.get(strand, -1) > place for strand in strands(gates[place])):
            return False
        latest.update(dict.fromkeys(strands(gates[place]), place))
    return True


class _Split(NamedTuple):
    shared: list[Gate]
    left: list[Gate]
    right: list[Gate]


class Cores:
    """Two unitary circuits, without the gates with which both begin or end. They are equal if these cores are."""

    def __init__(self, claim: Claim, effort: Effort) -> None:
        require(not claim.as_channels, "the circuits may measure")
        front = _shared_front(*claim.gates, len(claim.wires), effort)
        back = _shared_front(front.left[::-1], front.right[::-1], len(claim.wires), effort)
        self.front, self.shared = front.shared, len(front.shared) + len(back.shared)
        # The gates before the cores may leave any wire at any level, and those after them may read it.
        self._whole = claim
        self._cores = Claim([Wire(wire.name, wire.dim) for wire in claim.wires], back.left[::-1], back.right[::-1])

    def theorem(self, prove: Prove, effort: Effort) -> Theorem:
        return Theorem(self._whole, together([premise(self._cores, prove, effort).equal], Method.SHARED_GATES))


def _shared_front(left: Sequence[Gate], right: Sequence[Gate], width: int, effort: Effort) -> _Split:
    """Takes from both sides each gate that, on each side, has no remaining gate before it on any of its wires."""
    lines: defaultdict[int, deque[int]] = defaultdict(deque)  # The places of the right side's gates, by wire.
    unread = enumerate(right)
    shared, rest = [], []
    blocked: set[int] = set()
    taken: set[int] = set()
    remaining = iter(left)
    for gate in remaining:
        effort.tick()
        wires = gate.touched
        if blocked.isdisjoint(wires):
            line = lines[wires[0]]
            while not line and (entry := next(unread, None)):
                for wire in entry[1].touched:
                    lines[wire].append(entry[0])
            if line and right[place := line[0]] == gate and all(lines[wire][0] == place for wire in wires):
                for wire in wires:
                    lines[wire].popleft()
                shared.append(gate)
                taken.add(place)
                continue
        rest.append(gate)
        blocked.update(wires)
        if len(blocked) == width:
            rest += remaining
    return _Split(shared, rest, [gate for place, gate in enumerate(right) if place not in taken])
