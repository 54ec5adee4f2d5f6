"""Two circuits are equal if they fall into parts that are, one for one."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress

from qudit_dsl.check.budget import Effort, Undecided
from qudit_dsl.check.claims import Claim, decide
from qudit_dsl.check.guesses.alignment import aligned
from qudit_dsl.check.verdict import Equal, together
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Wire


def decide_by_parts(wires: Sequence[Wire], left: Sequence[Gate], right: Sequence[Gate], effort: Effort) -> Equal | None:
    """Each pair of parts is compared on every level of its own wires. None shows nothing."""
    with suppress(Undecided):
        pairs = aligned([wire.dim for wire in wires], left, right, effort)
        if not pairs or not all(
            _keeps_order(side, [n for pair in pairs for n in pair[place]]) for place, side in enumerate((left, right))
        ):
            return None
        shown, known = [], dict[Hashable, Equal]()
        for ours, theirs in pairs:
            gates = [left[n] for n in ours] + [right[n] for n in theirs]
            places = {wire: n for n, wire in enumerate(dict.fromkeys(w for gate in gates for w in gate.touched))}
            own, moved = [Wire("", wires[wire].dim) for wire in places], [gate.moved(places) for gate in gates]
            key = tuple(own), tuple(moved[: len(ours)]), tuple(moved[len(ours) :])
            if not isinstance(equal := known.get(key) or decide(Claim(*key), effort), Equal):
                return None
            shown.append(known.setdefault(key, equal))
        return equal if (equal := together(shown)).error <= effort.tolerance else None
    return None


def _keeps_order(gates: Sequence[Gate], order: Sequence[int]) -> bool:
    """Whether it lists each gate once, and those on each wire in their old order."""
    latest: dict[int, int] = {}
    for place in order if sorted(order) == list(range(len(gates))) else ():
        if any(latest.get(wire, -1) > place for wire in gates[place].touched):
            return False
        latest.update(dict.fromkeys(gates[place].touched, place))
    return sorted(order) == list(range(len(gates)))
