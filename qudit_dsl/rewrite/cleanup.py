"""Clean-up: rules with several gates on the left, matched across the gates that commute with them.

Each wire lists the gates on it, which is the DAG. A new gate looks back along its wires for a bounded
number of gates, so the time is linear.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Permutation, Shift
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.derivation import Edit, Position
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.language.rules import Rule
from qudit_dsl.rewrite.matching import matches, proposals

_LOOK_BACK = 32


class _Entry(NamedTuple):
    position: Position
    gate: Gate
    touched: tuple[int, ...]
    form: int
    """The same for gates that differ only in their wires."""


class _Finding(NamedTuple):
    """About some gates in a row, on wires numbered as they first appear."""

    rule: str | None
    replacement: list[Gate]
    may_grow: bool
    """Whether they could be the end of a longer left side."""
    passable: bool
    """Whether the first commutes with all the others."""


class Cleaner:
    def __init__(self, rules: Sequence[Rule]) -> None:
        self.rules = rules
        self._forms: dict[Any, int] = {}
        self._findings: dict[tuple[int, ...], _Finding] = {}
        self._lines: dict[int, list[_Entry]] = {}

    def clean(self, gates: Sequence[Gate]) -> tuple[Sequence[Gate], list[Edit]]:
        if not self.rules:
            return gates, []
        self._lines = {}
        edits: list[Edit] = []
        live: dict[Position, Gate] = {}
        described: dict[Gate, tuple[tuple[int, ...], int]] = {}
        for index, gate in enumerate(gates):
            pending: list[tuple[Position, Gate]] = [((index,), gate)]
            while pending:
                position, gate = pending.pop()
                about = described.get(gate) or described.setdefault(gate, self._describe(gate))
                entry = _Entry(position, gate, *about)
                found = self._search((entry,))
                if found is None:
                    self._insert(entry)
                    live[position] = gate
                    continue
                window, finding = found
                for earlier in window[:-1]:
                    self._remove(earlier)
                    del live[earlier.position]
                edits.append(_edit(window, finding))
                first, new = window[0].position, edits[-1].gates
                if len(new) == 1:
                    pending.append((first, new[0]))
                    continue
                for part, gate in enumerate(new):  # Later gates may still match these.
                    self._insert(_Entry((*first, part), gate, *self._describe(gate)))
                    live[*first, part] = gate
        self._lines = {}
        return [live[position] for position in sorted(live)] if edits else gates, edits

    def _describe(self, gate: Gate) -> tuple[tuple[int, ...], int]:
        form = (gate.action, *[levels for _, levels in gate.controls])
        return gate.touched, self._forms.setdefault(form, len(self._forms))

    def _insert(self, entry: _Entry) -> None:
        for wire in entry.touched:
            line = self._lines.setdefault(wire, [])
            if not line or line[-1].position < entry.position:
                line.append(entry)
            else:
                insort(line, entry)

    def _remove(self, entry: _Entry) -> None:
        for wire in entry.touched:
            line = self._lines[wire]
            del line[-1 if line[-1] is entry else bisect_left(line, (entry.position,))]

    def _search(self, chain: tuple[_Entry, ...]) -> tuple[tuple[_Entry, ...], _Finding] | None:
        """`chain` holds gates that can all move back to its first."""
        for earlier in self._behind(chain):
            window = (earlier, *chain)
            finding = self._finding(window)
            if finding.rule:
                return window, finding
            if finding.may_grow and (found := self._search(window)):
                return found
            if not finding.passable:
                break
        return None

    def _behind(self, chain: tuple[_Entry, ...]) -> Iterator[_Entry]:
        """The gates before the chain that share a wire with it, nearest first."""
        lines = [line for entry in chain for wire in entry.touched if (line := self._lines.get(wire))]
        position = chain[0].position
        for _ in range(_LOOK_BACK):
            nearest = None
            for line in lines:
                entry = line[-1]
                if entry.position >= position:
                    place = bisect_left(line, (position,))
                    if not place:
                        continue
                    entry = line[place - 1]
                if nearest is None or entry.position > nearest.position:
                    nearest = entry
            if nearest is None:
                return
            yield nearest
            position = nearest.position

    def _finding(self, window: tuple[_Entry, ...]) -> _Finding:
        numbers: dict[int, int] = {}
        parts = []
        for entry in window:
            parts.append(entry.form)
            for wire in entry.touched:
                parts.append(numbers.setdefault(wire, len(numbers)))
        key = tuple(parts)
        if key not in self._findings:
            self._findings[key] = self._examine([entry.gate.moved(numbers) for entry in window], len(numbers))
        return self._findings[key]

    def _examine(self, gates: list[Gate], width: int) -> _Finding:
        may_grow = False
        for rule in self.rules:
            if len(rule.patterns) > len(gates):
                may_grow = may_grow or bool(proposals(rule, rule.patterns[-len(gates) :], gates))
            elif len(rule.patterns) == len(gates):
                for env in matches(rule, gates, width):
                    # Only a shorter right side counts, so that cleaning always ends.
                    if isinstance(env, dict) and len(right := flatten(rule.right(env))) < len(gates):
                        return _Finding(rule.name, right, False, False)
        return _Finding(None, [], may_grow, all(_commute(gates[0], later) for later in gates[1:]))


def _edit(window: tuple[_Entry, ...], finding: _Finding) -> Edit:
    wires = list(dict.fromkeys(wire for entry in window for wire in entry.touched))
    positions = tuple([entry.position for entry in window])
    return Edit(finding.rule or "", positions, tuple([gate.moved(wires) for gate in finding.replacement]))


def _commute(first: Gate, second: Gate) -> bool:
    """Enough for it: on each shared wire, what the one does commutes with what the other does."""
    ours, theirs = _effects(first), _effects(second)
    return all(_agree(ours[wire], theirs[wire]) for wire in ours.keys() & theirs.keys())


def _effects(gate: Gate) -> dict[int, tuple[str, Any]]:
    action = gate.action
    effects: dict[int, tuple[str, Any]] = {wire: ("reads", levels) for wire, levels in gate.controls}
    if isinstance(action, Permutation):
        effects[gate.wires[0]] = ("permutes", action.images)
    elif isinstance(action, Shift):
        effects[gate.wires[0]] = ("reads", None)
        effects[gate.wires[1]] = ("permutes", permutations.rotation(action.dim, 1))
    else:
        diagonal = isinstance(action, Unitary) and action.is_diagonal
        effects.update(dict.fromkeys(gate.wires, ("reads" if diagonal else "mixes", None)))
    return effects


def _agree(first: tuple[str, Any], second: tuple[str, Any]) -> bool:
    match sorted([first, second], key=lambda effect: effect[0]):
        case [("reads", _), ("reads", _)]:
            return True
        case [("permutes", images), ("reads", levels)]:
            return levels is not None and all(images[level] in levels for level in levels)
        case [("permutes", ours), ("permutes", theirs)]:
            return permutations.compose(ours, theirs) == permutations.compose(theirs, ours)
    return False
