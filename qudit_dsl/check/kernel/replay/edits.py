"""Replaying clean-up edits: the gates of each must be able to meet, and must equal what replaces them.

They must do so on every level that their wires can reach: below sizes that no gate of the list leads out of.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.linear_form import by_id
from qudit_dsl.check.kernel.replay.inlining import unfolds_to
from qudit_dsl.check.kernel.replay.swaps import routed
from qudit_dsl.check.kernel.replay.well_formed import check_gate
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Prove, Refuted, premise, together
from qudit_dsl.circuit.blocks import inlined
from qudit_dsl.circuit.derivation import Change, Edit, Position, Reorder, Route
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import any_classical, as_unitary, outcomes_named, shared_tests
from qudit_dsl.circuit.narrowing import closed_sizes, narrowed
from qudit_dsl.circuit.wires import Dims, Wire

_PAGE = 512
_FIRST = itemgetter(0)
_NO_ROLES = frozenset[int]()

Slot = tuple[tuple[Position, Gate], ...]
"""What stands where one original gate stood, each gate with the rest of its position, in order."""

Pair = tuple[tuple[Gate, ...], tuple[Gate, ...]]


class _Roles(dict[Gate, frozenset[int]]):
    """For each wire w of a gate: 2w + 1 if the gate can change its level, else 2w. Outcomes are the wires −1, −2, …

    A measurement adds its wire to another, so it changes only its outcome.
    """

    def __init__(self) -> None:
        self._outcomes: dict[str, int] = {}

    def __missing__(self, gate: Gate) -> frozenset[int]:
        changed = () if gate.action.outcome is not None else set(gate.changed)
        roles = [2 * wire + (wire in changed) for wire in gate.touched]
        for name in outcomes_named(gate):
            roles.append(2 * self._outcomes.setdefault(name, ~len(self._outcomes)) + (name == gate.action.outcome))
        return self.setdefault(gate, frozenset(roles))


class _Sorted:
    """A set of numbers in rising order, cut into pages so that a change moves little memory."""

    def __init__(self, numbers: Sequence[int] = ()) -> None:
        self._pages = [list(numbers[start : start + _PAGE]) for start in range(0, len(numbers), _PAGE)]

    def _page_of(self, number: int) -> int:
        return max(bisect_right(self._pages, number, key=_FIRST) - 1, 0)

    def add(self, number: int) -> None:
        if self._pages:
            insort(self._pages[self._page_of(number)], number)
        else:
            self._pages.append([number])

    def remove(self, number: int) -> None:
        page = self._pages[place := self._page_of(number)]
        del page[bisect_left(page, number)]
        if not page:
            del self._pages[place]

    def between(self, first: int, last: int) -> Iterator[int]:
        for page in self._pages[self._page_of(first) : self._page_of(last) + 1]:
            yield from page[bisect_left(page, first) : bisect_right(page, last)]


class Editor:
    def __init__(self, wires: Sequence[Wire], gates: Sequence[Gate], prove: Prove, effort: Effort) -> None:
        self.methods: Counter[Method] = Counter()
        self.error = 0.0
        self._wires, self._dims, self._effort = wires, [wire.dim for wire in wires], effort
        self._prove, self._roles = prove, _Roles()
        self._well_formed: set[Gate] = set()
        self._equal: dict[Pair, Equal] = {}
        self._shapes: dict[tuple[Pair, Dims, Dims], Equal] = {}
        self._sizes: Dims = ()
        self._is_narrow = False
        self._start(gates)

    def _start(self, gates: Sequence[Gate]) -> None:
        shared = {key: (((), gate),) for key, gate in by_id(gates).items()}
        self._slots: list[Slot] = list(map(shared.__getitem__, map(id, gates)))
        self._holders: defaultdict[int, _Sorted] | None = None
        """For each role, the slots that have a gate in it. None until a gate must move."""
        self._find_sizes(gates)

    def _find_holders(self) -> defaultdict[int, _Sorted]:
        holders: defaultdict[int, list[int]] = defaultdict(list)
        for index, slot in enumerate(self._slots):
            self._effort.tick()
            for role in self._roles_of(slot):
                holders[role].append(index)
        return defaultdict(_Sorted, {role: _Sorted(indices) for role, indices in holders.items()})

    def _find_sizes(self, gates: Sequence[Gate]) -> None:
        if (sizes := closed_sizes(self._wires, gates)) != self._sizes:
            self._sizes, self._equal = sizes, {}
            self._is_narrow = list(sizes) != self._dims

    @property
    def gates(self) -> list[Gate]:
        return [gate for slot in self._slots for _, gate in slot]

    def apply(self, edit: Change) -> None:
        self._effort.tick()
        if isinstance(edit, Route):
            self._start(list(routed(self.gates, edit, self._dims)))
            self.methods[Method.SAME_GATES] += 1
            return
        method, error = together(self._reorder(edit) if isinstance(edit, Reorder) else self._replace(edit))
        self.methods[method] += 1
        self.error += error

    def _reorder(self, edit: Reorder) -> list[Equal]:
        """Each gate in turn leaves for the front, past those that have not left yet."""
        gates = self.gates
        if sorted(edit.order) != list(range(len(gates))):
            raise Refuted("a reordering does not name each gate once")
        parts: list[Equal] = []
        if self._passes_an_obstacle(gates, edit.order):
            self._start(gates)
            for index in edit.order:
                self._effort.tick()
                self._store(index, ())
                parts += self._move_back(gates[index], (-1,), (index,), "a reordering")
        self._start([gates[index] for index in edit.order])
        return parts

    def _passes_an_obstacle(self, gates: Sequence[Gate], order: Sequence[int]) -> bool:
        """Whether a gate comes to follow a later one, where either changes a wire of the other."""
        latest: defaultdict[int, int] = defaultdict(int)
        for index in order:
            for role in self._roles[gates[index]]:
                if latest[role | 1] > index or (role & 1 and latest[role - 1] > index):
                    return True
                latest[role] = max(latest[role], index)
        return False

    def _move_back(self, gate: Gate, start: Position, end: Position, who: str) -> Iterator[Equal]:
        for other in self._obstacles(gate, start, end):
            yield self._equal_pair(((other, gate), (gate, other)), f"{who} swaps gates that do not commute")

    def _replace(self, edit: Edit) -> list[Equal]:
        positions = sorted(edit.positions)
        if not positions:
            raise Refuted(f"an edit by rule `{edit.rule}` names no gate")
        # Each gate leaves before the next one moves, so what remains between is what must be passed.
        first, old, parts = positions[0], [], list[Equal]()
        is_next = True
        for place, position in enumerate(positions):
            old.append(gate := self._remove(position, edit))
            is_next = place == 0 or (is_next and position == (first[0] + place,) and not self._slots[position[0] - 1])
            if not is_next:  # Else all the slots since the first are empty.
                parts += self._move_back(gate, first, position, f"an edit by rule `{edit.rule}`")
        wrong = f"an edit by rule `{edit.rule}` changes what the gates do"
        result = self._equal_pair((tuple(old), tuple(edit.gates)), wrong)
        if edit.gates:
            rests = [(*first[1:], n) for n in range(len(edit.gates))] if edit.gates[1:] else [first[1:]]
            entries = [*self._slots[first[0]], *zip(rests, edit.gates)]
            self._store(first[0], tuple(sorted(entries, key=_FIRST)))
        if self._is_narrow and any(
            narrowed(part, self._sizes) is None for gate in edit.gates for part in inlined(gate)
        ):
            self._find_sizes(self.gates)
        return [*parts, result]

    def _remove(self, position: Position, edit: Edit) -> Gate:
        slot = self._slots[position[0]] if position and 0 <= position[0] < len(self._slots) else ()
        for place, (rest, gate) in enumerate(slot):
            if rest == position[1:]:
                self._store(position[0], slot[:place] + slot[place + 1 :])
                return gate
        raise Refuted(f"an edit by rule `{edit.rule}` names position {position}, where no gate stands")

    def _store(self, index: int, slot: Slot) -> None:
        if self._holders is not None:
            old, new = self._roles_of(self._slots[index]), self._roles_of(slot)
            for role in old - new:
                self._holders[role].remove(index)
            for role in new - old:
                self._holders[role].add(index)
        self._slots[index] = slot

    def _roles_of(self, slot: Slot) -> frozenset[int]:
        if len(slot) == 1:
            return self._roles[slot[0][1]]
        return frozenset().union(*[self._roles[gate] for _, gate in slot]) if slot else _NO_ROLES

    def _obstacles(self, gate: Gate, start: Position, end: Position) -> Iterator[Gate]:
        """The gates between two positions that change a wire of `gate`, or test one that it changes."""
        if self._holders is None:
            self._holders = self._find_holders()
        roles = self._roles[gate]
        clashes = [role | 1 for role in roles] + [role - 1 for role in roles if role & 1]
        for role in clashes:
            for index in self._holders[role].between(start[0], end[0]):
                for rest, other in self._slots[index]:
                    if start < (index, *rest) < end and role in self._roles[other]:
                        yield other

    def _equal_pair(self, pair: Pair, otherwise: str) -> Equal:
        """That two lists of gates are equal below the sizes, worked out once for each shape."""
        self._effort.tick()
        if equal := self._equal.get(pair):
            return equal
        gates = pair[0] + pair[1]
        for gate in gates:
            if gate not in self._well_formed:
                check_gate(gate, self._dims)
                self._well_formed.add(gate)
        if any_classical(gates) and shared_tests(gates) is not None:  # Either all of them run, or none does.
            before, after = (tuple([gate.unconditional for gate in side]) for side in pair)
            return self._equal_pair((before, after), otherwise)
        places = {wire: place for place, wire in enumerate(_first_touched(gates))}
        moved = tuple([gate.moved(places) for gate in gates])
        left, right = moved[: len(pair[0])], moved[len(pair[0]) :]
        dims, sizes = tuple(map(self._dims.__getitem__, places)), tuple(map(self._sizes.__getitem__, places))
        shape = (left, right), dims, sizes
        if shape not in self._shapes:
            wires = [
                Wire(self._wires[wire].name, dim, promise=tuple(range(size)) if size < dim else None)
                for wire, dim, size in zip(places, dims, sizes)
            ]
            regroups = len(right) == 1 and unfolds_to(right[0], left)
            claim = _without_measuring(wires, left, right, max(self._dims))
            try:
                result = Equal(Method.SAME_GATES) if regroups else premise(claim, self._prove, self._effort).equal
            except Refuted as refuted:
                raise Refuted(otherwise, refuted.example) from None
            self._shapes[shape] = result
        equal = self._equal[pair] = self._shapes[shape]
        return equal


def _without_measuring(wires: Sequence[Wire], left: Sequence[Gate], right: Sequence[Gate], top: int) -> Claim:
    """By the meaning, for any earlier values of the outcomes. Wires never seen again may pair in any way."""
    if not any_classical([*left, *right]):
        return Claim(wires, left, right)
    names = sorted({name for gate in (*left, *right) for name in outcomes_named(gate)})
    (ours, left), (theirs, right) = (as_unitary(wires, side, names, top) for side in (left, right))
    if [wire.dim for wire in ours] != [wire.dim for wire in theirs]:
        raise Refuted("an edit changes the measurements or resets")
    return Claim(ours, left, right)


def _first_touched(gates: Iterable[Gate]) -> Iterable[int]:
    return dict.fromkeys([wire for gate in gates for wire in gate.touched])
