"""Finding windows: gates on a few wires that can be brought together, wherever they stand in the list."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Matrix
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.proposals import Part
from qudit_dsl.passes.subspace import Subspace

_PATIENCE = 20
"""A window ends after this many strangers on several wires."""


class Offer(NamedTuple):
    """New gates for the first so many steps of a window."""

    merit: tuple[int, ...]
    steps: int
    gates: Sequence[Gate]


Step = tuple[Gate, ...]
"""What a gate on several wires means, after the one-wire gates that lead up to it."""

Judge = Callable[[tuple[Step, ...], Dims], Offer | None]
"""It sees a window on the wires 0, 1, 2, …, numbered as they appear."""


class Limits(NamedTuple):
    wires: int
    states: int
    steps: int
    fewest_wires: int = 2
    least_weight: int = 0
    """In two-qudit gates. No narrower or lighter window is shown to the judge."""
    by_runs: bool = False
    """Whether a window starts only where a run of gates on the same wires does."""
    alone: bool = False
    """Whether any one gate is a window. Else only a matrix is."""


def rewritten(view: Subspace, limits: Limits, judge: Judge) -> list[Part]:
    """Nothing if the judge makes no offer."""
    return _Finder(view, limits, judge).parts() if _has_heavy_run(view.touched, limits) else []


def _has_heavy_run(touched: Sequence[tuple[int, ...]], limits: Limits) -> bool:
    """Each gate of a window counts on two wires, so one wire has such a share of the weight, in gates in a row."""
    least = 2 * limits.least_weight / limits.wires
    lines: dict[int, list[tuple[int, ...]]] = {}
    for wires in touched:
        for wire in wires if len(wires) > 1 else ():
            (line := lines.setdefault(wire, [])).append(wires)
            seen, weight = set[int](), 0
            for earlier in reversed(line):
                seen.update(earlier)
                if len(seen) > limits.wires:
                    break
                if (weight := weight + 2 * len(earlier) - 3) >= least:
                    return True
    return False


class _Finder:
    """It walks from joint to joint. A joint is a gate on several wires, or a barrier, and the others hang on it."""

    def __init__(self, view: Subspace, limits: Limits, judge: Judge) -> None:
        self._view, self._limits, self._judge, self._wires = view, limits, judge, view.touched
        self._masks: dict[int, int] = {}
        self._next: dict[int, list[int]] = {}
        self._before: dict[int, list[int]] = {}
        self._leading: dict[int, list[list[int]]] = {}
        """On each wire of a joint, the other gates since the joint before."""
        self._trailing: dict[int, list[int]] = {}
        self._placed: set[int] = set()
        self._room: dict[int, bool] = {}
        self._steps: dict[tuple[int | None, ...], Step] = {}
        self._kinds: dict[int, int] = {}
        """Joints of one kind differ only in their wires, and so do the gates that lead up to them."""
        last, kinds, gates = dict[int, int](), dict[Hashable, int](), view.gates
        for node, wires in enumerate(self._wires):
            if len(wires) == 1 and view.known[node] is not None:
                self._trailing.setdefault(wires[0], []).append(node)
                continue
            self._next[node], self._before[node], self._leading[node], mask = [], [], [], 0
            for wire in wires:
                if wire in last:
                    self._next[last[wire]].append(node)
                    self._before[node].append(last[wire])
                self._leading[node].append(self._trailing.pop(wire, []))
                last[wire] = node
                mask |= 1 << wire
            self._masks[node] = mask
            if len(wires) > limits.wires:  # It can join no window.
                continue
            action, _, controls = gates[node]
            leading = [tuple([gates[other].action for other in line]) for line in self._leading[node]]
            kind = (action, *[levels for _, levels in controls], *leading, *map(view.sizes.__getitem__, wires))
            self._kinds[node] = kinds.setdefault(kind, len(kinds))

    def parts(self) -> list[Part]:
        """A window may wait for joints later in the list. Those get their own turn first, once."""
        stack, deferred, taken = list(reversed(self._masks)), set[int](), list[tuple[list[int], Part | None]]()
        while stack:
            if (seed := stack.pop()) in self._placed:
                continue
            joints, part = self._best(seed)
            waited_for = self._ancestors(joints)
            if seed not in deferred and any(len(self._wires[node]) > 1 for node in waited_for):
                deferred.add(seed)
                stack += [seed, *reversed(waited_for)]
                continue
            taken.append((waited_for + joints, part))
            self._placed.update(waited_for, joints)
        return list(self._in_order(taken)) if any(part for _, part in taken) else []

    def _in_order(self, taken: Sequence[tuple[list[int], Part | None]]) -> Iterator[Part]:
        """A gate on one wire stands just before the next joint there."""
        left: list[int] = []
        for joints, part in taken:
            needed = {node for joint in joints for line in self._leading[joint] for node in line}
            left += sorted(needed.union(joints).difference(part.nodes if part else ()))
            if part:
                yield from (Part(None, left), part)
                left = []
        yield Part(None, left + sorted([node for line in self._trailing.values() for node in line]))

    def _ancestors(self, joints: Sequence[int]) -> list[int]:
        found, waiting = set(joints), list(joints)
        while waiting:
            for earlier in self._before[waiting.pop()]:
                if earlier not in self._placed and earlier not in found:
                    found.add(earlier)
                    waiting.append(earlier)
        return sorted(found.difference(joints))

    def _best(self, seed: int) -> tuple[list[int], Part | None]:
        """The joints of the best window that starts here, and the part that stands for it."""
        view, limits, merit, best = self._view, self._limits, tuple[int, ...](), None
        if len(self._wires[seed]) < 2 or view.known[seed] is None or not self._fits(self._masks[seed]):
            return [seed], None
        choices: list[tuple[int, ...]] = [] if limits.by_runs and self._goes_on(seed) else [()]
        for banned in choices:
            joints, own, weight, entries = self._grown(seed, banned)
            choices += [(*banned, entry) for entry in entries if not banned or entry > banned[-1]]
            if own.bit_count() < limits.fewest_wires or weight < limits.least_weight:
                continue
            if len(joints) < 2 and not (limits.alone or isinstance(view.gates[seed].action, Matrix)):
                continue
            places: dict[int, int] = {}
            window = tuple([self._step(joint, places) for joint in joints])
            offer = self._judge(window, tuple([view.sizes[wire] for wire in places]))
            if offer and (best is None or offer.merit > merit):
                merit, best = offer.merit, (joints[: offer.steps], [gate.moved(list(places)) for gate in offer.gates])
        if best is None:
            return [seed], None
        seen: set[int] = set()
        nodes = []
        for joint in best[0]:
            nodes += self._nodes_of(joint, seen)
            seen.update(self._wires[joint])
        return best[0], view.part(nodes, best[1])

    def _goes_on(self, joint: int) -> bool:
        """Whether the joint before it is on just the same wires."""
        earlier = self._before[joint]
        return len(earlier) > 1 and len(set(earlier)) == 1 and self._masks[earlier[0]] == self._masks[joint]

    def _nodes_of(self, joint: int, seen: Container[int]) -> list[int]:
        """The joint, after the gates that lead up to it on the wires that the window has already."""
        lines = zip(self._wires[joint], self._leading[joint])
        return [*[node for wire, line in lines if wire in seen for node in line], joint]

    def _step(self, joint: int, places: dict[int, int]) -> Step:
        """On the places of its wires. Those that are new get the next ones."""
        wires = self._wires[joint]
        key = (self._kinds[joint], len(places), *map(places.get, wires))
        nodes = () if key in self._steps else self._nodes_of(joint, places)
        for wire in wires:
            places.setdefault(wire, len(places))
        if nodes:
            self._steps[key] = tuple([gate.moved(places) for gate in self._view.of(nodes)])
        return self._steps[key]

    def _fits(self, mask: int) -> bool:
        """Whether a window has room for the wires whose bits are set."""
        if mask.bit_count() > self._limits.wires:
            return False
        if mask not in self._room:
            states, rest = 1, mask
            while rest:
                states *= self._view.sizes[wire := rest.bit_length() - 1]
                rest ^= 1 << wire
            self._room[mask] = states <= self._limits.states
        return self._room[mask]

    def _grown(self, seed: int, banned: Container[int]) -> tuple[list[int], int, int, list[int]]:
        """The joints, a bit for each wire, the weight, and the joints that brought a wire. Banned ones may not join.

        A wire is closed once a stranger that follows the window has touched it. So no path leaves and comes back.
        Strangers are followed only while another wire may yet join.
        """
        joints, entries = list[int](), list[int]()
        own = closed = strangers = weight = 0
        queue, last, is_full = [seed], -1, False
        masks, following, known, most_steps = self._masks, self._next, self._view.known, self._limits.steps
        while queue:
            if (joint := heappop(queue)) == last:
                continue
            last, mask = joint, masks[joint]
            is_new = mask & ~own
            if (
                mask & closed
                or known[joint] is None
                or (is_new and (is_full or joint in banned or not self._fits(own | mask)))
            ):
                closed |= mask
                strangers += mask & (mask - 1) > 0
                if not own & ~closed or strangers >= _PATIENCE:
                    break
                if is_full:
                    continue
            else:
                if is_new:
                    entries += [joint] * bool(own)
                    own |= mask
                    is_full = own.bit_count() == self._limits.wires
                joints.append(joint)
                weight += 2 * mask.bit_count() - 3
                if len(joints) == most_steps:
                    break
            for later in following[joint]:
                heappush(queue, later)
        return joints, own, weight, entries
