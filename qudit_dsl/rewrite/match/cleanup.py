"""Peephole optimisation: rules with several gates on the left, matched across the gates that commute with them.

`X(+1) t; X(+a) t; X(+1) t` becomes `X(+2) t; X(+a) t`. The gates that are tried against a left side are a *window*.

It runs on the body of every rule too, so it builds no graph: each wire lists the gates on it. A new gate looks
back along its wires for a bounded number of gates, so the time is linear.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from operator import itemgetter
from typing import Any, Final, NamedTuple

from qudit_dsl.circuit.angles import NoMatrixError
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.derivation import Edit, Position
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.graph import commute
from qudit_dsl.circuit.measuring import shared_tests
from qudit_dsl.circuit.unitaries import Matrix
from qudit_dsl.language.rules.pattern_matching import matches, may_match, proposals
from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.language.values.kinds import NoAnswerError
from qudit_dsl.rewrite.match.rulebook import Rulebook

_LOOK_BACK = 32
_CHUNK = 1 << 13
_FEW_WIRES = 16

Entry = tuple[Position, Gate, tuple[int, ...], int]
"""A gate in the list. Its form is the same for gates that differ only in their wires. There are millions."""
POSITION: Final = 0
GATE: Final = 1
TOUCHED: Final = 2
FORM: Final = 3
_position = itemgetter(POSITION)


class _Finding(NamedTuple):
    """About some gates in a row, on wires numbered as they first appear."""

    rule: str | None
    replacement: list[Gate]
    may_grow: bool
    """Whether they could be the end of a longer left side."""
    passable: bool
    """Whether the first commutes with all the others."""


class _Edits:
    """A product of matrices on one wire is one edit however long it grows, so that it is checked once."""

    def __init__(self) -> None:
        self.made: list[Edit] = []
        self._products: dict[int, int] = {}
        """The place of the last edit on a wire, if that left one matrix there."""

    def add(self, window: tuple[Entry, ...], finding: _Finding) -> tuple[Gate, ...]:
        """Gives the new gates."""
        wires, positions, rule = _wires_of(window), tuple(map(_position, window)), finding.rule or ""
        new = tuple([gate.moved(wires) for gate in finding.replacement])
        place = max([self._products.pop(wire, -1) for wire in wires])
        if (
            place >= 0
            and not wires[1:]
            and (last := self.made[place]).positions[0] == positions[0]
            and last.rule == rule
        ):
            self.made[place] = Edit(rule, last.positions + positions[1:], new)
        else:
            place = len(self.made)
            self.made.append(Edit(rule, positions, new))
        if len(wires) == 1 == len(new) and type(new[0].action) is Matrix and not new[0].tests:
            self._products[wires[0]] = place
        return new


class Cleaner:
    def __init__(self, book: Rulebook) -> None:
        self.has_rules = any(rule.is_cleanup for rule in book.rules)
        self._book = book
        self._on_same_wires = all(
            len({(frozenset(p.operands), frozenset(test.subject for test in p.tests)) for p in rule.patterns}) == 1
            and all(pattern.gate != "X" and not pattern.macro for pattern in rule.patterns)
            for rule in book.rules
            if rule.is_cleanup
        )
        """Whether every left side has all its gates on the same wires, with the same controls."""
        self._dims: Sequence[int] = ()
        self._by_kinds: dict[tuple[Any, ...], list[Rule]] = {}
        self._forms: dict[Any, int] = {}
        self._findings: dict[tuple[Any, ...], _Finding] = {}
        self._lines: dict[int, list[Entry]] = defaultdict(list)
        self._measured: dict[str, Position] = {}
        """Where each outcome was last written. A test on it cannot move back past that."""

    def clean(self, gates: Sequence[Gate], dims: Sequence[int]) -> tuple[Sequence[Gate], list[Edit]]:
        if not self.has_rules or len(gates) < 2:
            return gates, []
        self._lines, self._dims, self._measured = defaultdict(list), dims, {}
        counts, lines, edits = Counter(gates), self._lines, _Edits()
        described = dict(zip(counts, zip(map(self._describe, counts), self._are_lonely(counts))))
        for index, (description, is_lonely) in enumerate(map(described.__getitem__, gates)):
            gate = description[0]
            entry: Entry = ((index,), *description)
            hopeless = is_lonely or (gate.action.macro and self._is_walled_in(gate))
            if (name := gate.action.outcome) is not None:
                self._measured[name], hopeless = (index,), True
            while not hopeless and (found := self._search((entry,))):
                window, finding = found
                for earlier in window[:-1]:
                    self._remove(earlier)
                first, new = window[0][POSITION], edits.add(window, finding)
                if len(new) != 1:
                    for part, gate in enumerate(new):  # Later gates may still match these.
                        self._insert(((*first, part), *self._describe(gate)))
                    break
                entry = (first, *self._describe(new[0]))
            else:
                if entry[POSITION][0] != index:
                    self._insert(entry)
                    continue
                for wire in entry[TOUCHED]:  # It is the latest of all.
                    lines[wire].append(entry)
        self._lines = defaultdict(list)
        if not edits.made:
            return gates, []
        left = [entry for wire, line in lines.items() for entry in line if entry[TOUCHED][0] == wire]
        return [entry[GATE] for entry in sorted(left, key=_position)], edits.made

    def shortened(self, gates: Iterable[Gate], dims: Sequence[int]) -> list[Gate] | None:
        """With no record of the edits, and None if there is none. On few wires, a long list goes chunk by chunk."""
        done: list[Gate] = []
        shared: dict[Gate, Gate] = {}
        changed, remaining = False, iter(gates)
        while chunk := list(islice(remaining, _CHUNK if len(dims) <= _FEW_WIRES else None)):
            shorter, edits = self.clean(done[-_CHUNK // 8 :] + chunk, dims)
            done[-_CHUNK // 8 :] = [shared.setdefault(gate, gate) for gate in shorter]
            changed = changed or bool(edits)
        return done if changed else None

    def _is_walled_in(self, call: Gate) -> bool:
        """A macro call passes no gate on a wire of its own, so only the last one there could be its match."""
        lines, wires = self._lines, call.wires
        last = lines[wires[0]][-1] if lines[wires[0]] else None
        is_open = last and last[GATE].wires == wires and all(lines[wire][-1] is last for wire in reversed(wires))
        return self._on_same_wires and not is_open

    def _are_lonely(self, counts: Counter[Gate]) -> list[bool]:
        """For each gate, whether it stands once, and no other has its wires and controls where a rule needs that."""
        if not self._on_same_wires:
            return [False] * len(counts)
        places = [(wires, frozenset(controls)) for _, wires, controls, _ in counts]
        shared = Counter(places)
        return [shared[place] == times == 1 for place, times in zip(places, counts.values())]

    def _describe(self, gate: Gate) -> tuple[Gate, tuple[int, ...], int]:
        form: Any
        action, wires, controls, tests = gate
        if controls:
            tested, sets = zip(*controls)
            form, wires = (action, sets, tuple(map(self._dims.__getitem__, tested))), wires + tested
        else:
            form = action
        return gate, wires, self._forms.setdefault((form, tests) if tests else form, len(self._forms))

    def _insert(self, entry: Entry) -> None:
        for wire in entry[TOUCHED]:
            line = self._lines[wire]
            if not line or line[-1][POSITION] < entry[POSITION]:
                line.append(entry)
            else:
                insort(line, entry, key=_position)

    def _remove(self, entry: Entry) -> None:
        for wire in entry[TOUCHED]:
            line = self._lines[wire]
            del line[-1 if line[-1] is entry else bisect_left(line, entry[POSITION], key=_position)]

    def _search(self, chain: tuple[Entry, ...]) -> tuple[tuple[Entry, ...], _Finding] | None:
        """`chain` holds gates that can all move back to its first."""
        _, _, ours, form = chain[0]
        narrow = len(chain) == 1 and len(ours) <= 2
        first, last = ours[0], ours[-1]
        tests = chain[0][GATE].tests if self._measured else ()
        floor = max([self._measured.get(name, ()) for name, _ in tests]) if tests else ()
        for earlier in self._behind(chain):
            if floor and earlier[POSITION] < floor:
                break
            _, _, theirs, their_form = earlier
            key: tuple[Any, ...]
            if narrow and len(theirs) <= 2:  # Nearly every window is such a pair, which has a quicker key.
                key = (their_form, form, theirs[0] == first, theirs[0] == last, theirs[-1] == first, theirs[-1] == last)
            else:
                key = _window_key((earlier, *chain))
            finding = self._findings.get(key)
            if finding is None:
                finding = self._findings[key] = self._examine((earlier, *chain))
            if finding.rule:
                return (earlier, *chain), finding
            if finding.may_grow and (found := self._search((earlier, *chain))):
                return found
            if not finding.passable:
                break
        return None

    def _behind(self, chain: tuple[Entry, ...]) -> Iterator[Entry]:
        """The gates before the chain that share a wire with it, nearest first."""
        position, _, wires, _ = chain[0]
        behind = []
        for wire in wires if len(chain) == 1 else _wires_of(chain):
            if line := self._lines[wire]:
                end = len(line) if line[-1][POSITION] < position else bisect_left(line, position, key=_position)
                behind.append(line[max(0, end - _LOOK_BACK) : end])
        if len(behind) == 1:
            yield from reversed(behind[0])
            return
        for _ in range(_LOOK_BACK):
            nearest = None
            for line in behind:
                if line and (nearest is None or line[-1][POSITION] > nearest[POSITION]):
                    nearest = line[-1]
            if nearest is None:
                return
            yield nearest
            for line in behind:
                if line and line[-1] is nearest:
                    line.pop()

    def _examine(self, window: tuple[Entry, ...]) -> _Finding:
        numbers = {wire: number for number, wire in enumerate(_wires_of(window))}
        gates = [entry[GATE].moved(numbers) for entry in window]
        if (tests := shared_tests(gates)) is None:
            return _Finding(None, [], False, all(commute(gates[0], later) for later in gates[1:]))
        gates, may_grow = [gate.unconditional for gate in gates], False
        kinds = tuple([type(gate.action) for gate in gates])
        dims = tuple([self._dims[wire] for wire in numbers])
        key = (kinds, frozenset(dims), gates[-1].action.dim)
        if key not in self._by_kinds:
            rules = self._book.rules_on(*key[1:])
            self._by_kinds[key] = [rule for rule in rules if rule.is_cleanup and may_match(rule, kinds)]
        apart = self._on_same_wires and len({(gate.wires, frozenset(gate.controls)) for gate in gates}) > 1
        for rule in () if apart else self._by_kinds[key]:
            if len(rule.patterns) > len(gates):
                may_grow = may_grow or bool(proposals(rule, rule.patterns[-len(gates) :], gates, dims))
            else:
                for env in matches(rule, gates, dims):
                    # Only a shorter right side counts, so that cleaning always ends.
                    with suppress(NoMatrixError, NoAnswerError):
                        if isinstance(env, dict) and len(right := flatten(rule.right(env))) < len(gates):
                            return _Finding(rule.name, [gate.under(tests) for gate in right], False, False)
        return _Finding(None, [], may_grow, all(commute(gates[0], later) for later in gates[1:]))


def _wires_of(window: tuple[Entry, ...]) -> list[int]:
    return list({wire: None for entry in window for wire in entry[TOUCHED]})


def _window_key(window: tuple[Entry, ...]) -> tuple[Any, ...]:
    """The same for windows that differ only in the names of their wires."""
    numbers: dict[int, int] = {}
    coupling = tuple([numbers.setdefault(wire, len(numbers)) for entry in window for wire in entry[TOUCHED]])
    return (*[entry[FORM] for entry in window], coupling)
