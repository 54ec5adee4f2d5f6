"""The branches of a tree or a ladder, found by cases of the first control that fails.

A case is a set of inputs. Plane `may[t][v]` has a bit for each case, which is set if term t may be at level v in it.
A bit may be set needlessly, but is never clear wrongly, so every branch that occurs in a case is listed for it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import product
from math import prod
from operator import or_

from qudit_dsl.check.extensions.branches.splitting import MOST_BRANCHES, Split, Switched
from qudit_dsl.check.extensions.branches.terms import Choice, Terms
from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.inputs import State
from qudit_dsl.check.kernel.linear_form import gates_of
from qudit_dsl.check.kernel.theorems import Equal, Theorem
from qudit_dsl.circuit.gates import Control

_MOST_ROUNDS = 40
_MOST_GROWTH = 32
_NEAREST_TERMS = 32

Planes = dict[int, list[int]]


def by_cases(split: Split, effort: Effort) -> Theorem | list[State]:
    """If the circuits are not shown equal: some inputs to try."""
    cases = _Cases(split, effort)
    pending = cases.tests()
    if not cases.permute_alike:
        return [state for place in (0, len(pending)) for state in split.inputs_with(cases.example(pending, place))]

    # Every input that fails a test which is no longer pending is known to be right.
    passed: list[Control] = []
    for _ in range(_MOST_ROUNDS):
        doubts = cases.doubts(passed, pending, in_turn=True)
        if not doubts:
            return split.theorem(cases.shown)
        suspects = [
            state
            for mask, levels in doubts[:4]
            for place in {(mask & -mask).bit_length() - 1, mask.bit_length() - 1}
            for state in split.inputs_with(cases.example(passed + pending, len(passed) + place) | levels)
        ]
        # The order was wrong, perhaps. Some tests may be settled whatever the other pending ones do.
        bad = reduce(or_, [mask for mask, _ in cases.doubts(passed, pending, in_turn=False)], 0)
        settled = [test for place, test in enumerate(pending) if not bad >> place & 1]
        if not settled:
            break
        passed, pending = passed + settled, [test for place, test in enumerate(pending) if bad >> place & 1]
    return suspects


class _Cases:
    def __init__(self, split: Split, effort: Effort) -> None:
        self._split, self._effort, self._domains = split, effort, split.rest.domains
        self._terms = terms = Terms(split.rest.dims)
        self.shown: set[Equal] = set()
        room = _MOST_GROWTH * (len(split.rest.left) + len(split.rest.right) + len(split.rest.dims))
        left, right = ends = list(terms.start), list(terms.start)
        for ops, held in zip((split.rest.left, split.rest.right), ends):
            for gate in gates_of(ops):
                effort.tick()
                room -= gate.width
                if room < 0 or not terms.apply(gate, held):
                    raise Undecided("the circuit is no tree of tests")
        self.permute_alike = all(left[wire] == right[wire] for wire in split.rest.compared)

        # A flag starts at 0, so it is a constant, or a function of one selector: 1 on these levels of it.
        self._switches: dict[int, tuple[int, tuple[int, ...]]] = {}
        for switched, held in zip(split.switched, ends):
            for flag, _, _ in switched:
                number, labels = held[flag]
                term = terms.made.get(number)
                if isinstance(term, Choice):
                    self._switches[flag] = term.selector, tuple([labels[images[0]] for images in term.images])
                else:
                    self._switches[flag] = number, labels
        self._sides = [self._without_undone_phases(side) for side in split.switched]
        self._switches = {flag: self._switches[flag] for side in self._sides for flag, _, _ in side}
        self._roots, self._between = self._common_parts()

    def _without_undone_phases(self, side: Sequence[Switched]) -> list[Switched]:
        """A bare phase commutes with everything, so it cancels against its inverse under the same switch."""
        kept = dict(enumerate(side))
        waiting: defaultdict[Hashable, list[int]] = defaultdict(list)
        for place, (flag, gate, _) in enumerate(side):
            if gate.touched == (self._split.phase_wire,):
                if inverses := waiting[self._switches[flag], gate.inverse]:
                    del kept[place], kept[inverses.pop()]
                else:
                    waiting[self._switches[flag], gate].append(place)
        return list(kept.values())

    def tests(self) -> list[Control]:
        """Those of the widest gate, in the order in which their wires are first read. Any tests would be sound."""
        made = self._terms.made.values()
        widest = max((term for term in made if not isinstance(term, Choice)), key=len, default=frozenset())
        levels = {
            wire: passing
            for wire, passing in sorted(widest)
            if wire < len(self._domains) and len({level in passing for level in self._domains[wire]}) == 2
        }
        read = [part for term in made if isinstance(term, Choice) for part in (term.base, term.selector)]
        return [(wire, levels[wire]) for wire in dict.fromkeys([*read, *levels]) if wire in levels]

    def example(self, tests: Sequence[Control], failing: int) -> dict[int, int]:
        return {
            wire: next(level for level in self._domains[wire] if (level in passing) != (place == failing))
            for place, (wire, passing) in enumerate(tests)
        }

    def _common_parts(self) -> tuple[list[int], list[int]]:
        """Few terms that settle the switches, and those made from them. Trying their levels keeps switches in step."""
        front = {selector for selector, _ in self._switches.values()}
        best: tuple[list[int], list[int]] = sorted(front), []
        opened: list[int] = []
        for _ in range(_NEAREST_TERMS):
            narrow = [term for term in front if term in self._terms.made and len(self._terms.parts(term)) <= 3]
            if not narrow:
                break
            opened.insert(0, max(narrow))
            front = front - {opened[0]} | {*self._terms.parts(opened[0])}
            if len(front) < len(best[0]) or (len(front) == len(best[0]) and not best[1]):
                best = sorted(front), list(opened)
        return best

    def doubts(
        self, passed: Sequence[Control], pending: Sequence[Control], in_turn: bool
    ) -> list[tuple[int, dict[int, int]]]:
        """For each branch that is not shown equal: the cases in which it may occur, and levels of targets to try.

        In case n, the passed tests pass and pending test n fails. `in_turn`, the pending ones before it pass too.
        """
        every = (2 << len(pending)) - 1
        dims = self._split.rest.dims
        self._effort.reserve((len(pending) + len(self._terms.made)) * max(dims) * len(pending) // 8)
        may = {wire: [every if v in own else 0 for v in range(dims[wire])] for wire, own in enumerate(self._domains)}
        for wire, passing in passed:
            may[wire] = [plane if level in passing else 0 for level, plane in enumerate(may[wire])]
        for place, (wire, passing) in enumerate(pending):
            passes, fails = every ^ 1 << place, (2 << place) - 1 if in_turn else every
            may[wire] = [plane & (passes if level in passing else fails) for level, plane in enumerate(may[wire])]
        self._evaluate(self._terms.made, may, every)

        doubts = []
        for raised, mask in self._branches(may, every).items():
            sides = ([gate for flag, gate, _ in side if flag in raised] for side in self._sides)
            if isinstance(result := self._split.decide_branch(*sides), Equal):
                self.shown.add(result)
            else:
                doubts.append((mask, result))
        return doubts

    def _evaluate(self, numbers: Iterable[int], may: Planes, every: int) -> None:
        for number in numbers:
            self._effort.tick()
            term = self._terms.made[number]
            if isinstance(term, Choice):
                planes = [0] * len(may[term.base])
                for chosen, images in zip(may[term.selector], term.images):
                    for plane, image in zip(may[term.base], images):
                        planes[image] |= chosen & plane
            else:
                planes = [0, every]
                for part, passing in term:
                    planes[0] |= reduce(or_, [plane for v, plane in enumerate(may[part]) if v not in passing], 0)
                    planes[1] &= reduce(or_, [may[part][level] for level in passing], 0)
            may[number] = planes

    def _branches(self, may: Planes, every: int) -> dict[frozenset[int], int]:
        """The flags that may be raised together, with the cases in which they may."""
        branches: dict[frozenset[int], int] = {}
        for known, mask in self._settings(may, every):
            self._evaluate(self._between, known, 1)
            raised = frozenset(flag for flag, (term, ends) in self._switches.items() if ends[known[term].index(1)])
            branches[raised] = branches.get(raised, 0) | mask
        return branches

    def _settings(self, may: Planes, every: int) -> Iterator[tuple[Planes, int]]:
        """Each choice of levels for the roots, as planes of one case, with the cases in which it may occur."""
        choices = [[level for level, plane in enumerate(may[root]) if plane] for root in self._roots]
        if prod(map(len, choices)) > MOST_BRANCHES:
            raise Undecided("there are too many branches")
        for levels in product(*choices):
            mask = every
            for root, level in zip(self._roots, levels):
                mask &= may[root][level]
            if mask:
                yield {r: [int(v == level) for v in range(len(may[r]))] for r, level in zip(self._roots, levels)}, mask
