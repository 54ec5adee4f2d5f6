"""Circuits that begin and end with the same gates are equal if their cores, the gates between, are."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from qudit_dsl.check.budget import Effort, Undecided
from qudit_dsl.check.claims import LONG_ATTEMPT, WORK_TO_SHRINK, Claim, decide_phase, verdict_from, verdict_on
from qudit_dsl.check.running import output_of
from qudit_dsl.check.tokens import unitaries_in
from qudit_dsl.check.verdict import Counterexample, Refuted, Verdict
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import counted


class Split(NamedTuple):
    shared: list[Gate]
    left: list[Gate]
    right: list[Gate]


def verdict_by_cores(
    claim: Claim, left: Sequence[Gate], right: Sequence[Gate], effort: Effort, up_to_phase: bool
) -> Verdict | None:
    """`left` and `right` are the gates of the claim's sides. None if the cores do not settle it."""
    total = len(left) + len(right)
    if 4 * min(len(left), len(right)) <= total:
        return None
    front = shared_front(left, right, len(claim.wires), effort)
    back = shared_front(front.left[::-1], front.right[::-1], len(claim.wires), effort)
    shared = len(front.shared) + len(back.shared)
    if 4 * shared < total:  # A core can be harder than the whole, so it must be much shorter.
        return None

    # The gates before the cores may leave any wire at any level, and those after them may read it.
    wires = [Wire(wire.name, wire.dim) for wire in claim.wires]
    cores = Claim(wires, back.left[::-1], back.right[::-1])
    note = f"Both begin or end with the same {counted(shared, 'gate')}, so only the others were evaluated."
    try:
        equal, angle = decide_phase(cores, effort.share(LONG_ATTEMPT), up_to_phase)
        is_near = equal.error <= effort.tolerance
        return verdict_from(cores, equal, angle, [note] * (2 * shared < total)) if is_near else None
    except (Undecided, MemoryError):
        return None
    except Refuted as refuted:
        verdict = refuted.verdict
    is_plain = not any(len(wire.levels) < wire.dim or wire.kind.ends_anywhere for wire in claim.wires)
    if verdict.counterexample is None or not is_plain or unitaries_in([*left, *right]):
        return None

    # They differ. The whole circuits show the smallest input, if they can do so soon.
    if (whole := verdict_on(claim, effort.share(WORK_TO_SHRINK))).counterexample:
        return whole
    dims = [wire.dim for wire in wires]
    [start] = output_of([gate.inverse for gate in front.shared[::-1]], dims, verdict.counterexample.input, effort)
    [ours], [theirs] = outputs = [output_of(side, dims, start, effort) for side in (left, right)]
    wire = next(wire for wire in range(len(wires)) if ours[wire] != theirs[wire])
    example = Counterexample([wire.name for wire in wires], start, outputs[0], outputs[1], wire)
    return Verdict("refuted", "the two circuits differ", (), example)


def shared_front(left: Sequence[Gate], right: Sequence[Gate], width: int, effort: Effort) -> Split:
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
    return Split(shared, rest, [gate for place, gate in enumerate(right) if place not in taken])
