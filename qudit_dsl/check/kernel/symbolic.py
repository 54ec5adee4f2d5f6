"""Symbolic simulation of permutation gates, on all inputs at once.

Plane `state[w][v]` is the set of inputs on which wire w now holds level v. So `X(0,1) t if c == 0` exchanges
the inputs in `state[c][0]` between `state[t][0]` and `state[t][1]`.

An algebra supplies the sets: any objects with `&`, `|` and `^`. A wire's list of planes is never changed
in place, so old lists can be kept and shared.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.linear_form import Op, Open, written_by
from qudit_dsl.circuit.actions import Action, Exchange
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.wires import digits_of
from qudit_dsl.errors import QuditError

Plane = Any
Planes = list[Plane]


class Algebra:
    """`zero` and `one` are the empty set and the set of all inputs. `tick` may end the evaluation."""

    zero: Plane
    one: Plane
    tick: Callable[[], None]

    def select(self, mask: Plane, inside: Plane, outside: Plane) -> Plane:
        return outside ^ ((inside ^ outside) & mask)

    def swap(self, mask: Plane, first: Plane, second: Plane) -> tuple[Plane, Plane]:
        change = first ^ second
        change &= mask
        first = first ^ change
        change ^= second  # In place where planes are arrays, which spares the cache one of them.
        return first, change

    def ordered(self, controls: Sequence[Control]) -> Sequence[Control]:
        """The controls in the order in which their conjunction is cheapest."""
        return controls

    def wants_cases(self, wire: int, planes: Planes, length: int) -> bool:
        """Whether a block is cheaper when run once for each level of its pivot."""
        return False

    def constant(self, dim: int, level: int) -> Planes:
        return [self.one if other == level else self.zero for other in range(dim)]

    def passing(self, controls: Sequence[Control], state: list[Planes]) -> Plane:
        zero, one = self.zero, self.one
        mask = one
        for wire, levels in self.ordered(controls) if len(controls) > 2 else controls:
            planes, plane = state[wire], zero
            for level in levels:
                if planes[level] is not zero:
                    plane = planes[level] if plane is zero else plane | planes[level]
            if plane is zero:
                return zero
            if plane is not one:
                mask = plane if mask is one else mask & plane
        return mask

    def move_states(self, action: Action, wires: Sequence[int], mask: Plane, state: list[Planes]) -> None:
        """Apply a permutation of several wires, one basis state at a time."""
        new = [list(state[wire]) for wire in wires]
        for source, image in _moves(action):
            self.tick()
            inputs = self.passing([(wire, (level,)) for wire, level in zip(wires, source)], state)
            if inputs is not self.zero:
                inputs = inputs & mask
                for planes, old_level, new_level in zip(new, source, image):
                    if old_level != new_level:
                        planes[old_level] = planes[old_level] ^ inputs
                        planes[new_level] = planes[new_level] ^ inputs
        for wire, planes in zip(wires, new):
            state[wire] = planes


def _moves(action: Action) -> Iterable[tuple[Sequence[int], Sequence[int]]]:
    if isinstance(action, Exchange):  # Its images may be too many to list.
        return [(action.first, action.second), (action.second, action.first)]
    return ((digits_of(state, action.dims), digits_of(action.images[state], action.dims)) for state in action.moved)


def evaluate(ops: Iterable[Op], state: list[Planes], algebra: Algebra) -> None:
    """Run the ops on `state`. A block runs on every input, and is then undone where its controls fail."""
    zero, one, tick, passing, select = (
        algebra.zero,
        algebra.one,
        algebra.tick,
        algebra.passing,
        algebra.select,
    )
    blocks: list[tuple[Open, dict[int, Planes]]] = []
    before: dict[int, Planes] = {}  # What the innermost block has changed, as it was when the block began.
    remaining = iter(ops)
    for op in remaining:
        tick()
        if isinstance(op, Gate):
            mask = passing(op.controls, state) if op.controls else one
            if mask is not zero:
                if blocks:
                    for wire in op.written:
                        before.setdefault(wire, state[wire])
                _apply(op.action, op.wires, mask, state, algebra)
        elif isinstance(op, Open):
            blocks.append((op, before))
            before, pivot = {}, op.pivot
            if pivot is not None and algebra.wants_cases(pivot, state[pivot], op.length):
                for wire, planes in _by_cases(list(islice(remaining, op.length)), pivot, state, algebra).items():
                    before[wire], state[wire] = state[wire], planes
        else:
            (opening, outer), changed = blocks.pop(), before
            if any(wire in changed for wire, _ in opening.controls):
                raise QuditError("a body cannot change a wire that controls it", ["Test another wire."])
            mask, before = passing(opening.controls, state), outer
            for wire, old in changed.items():
                before.setdefault(wire, old)
                if mask is not one:
                    state[wire] = [select(mask, *pair) for pair in zip(state[wire], old)]


def _apply(action: Action, wires: Sequence[int], mask: Plane, state: list[Planes], algebra: Algebra) -> None:
    old = state[wires[-1]]
    if action.permutes_levels:
        new, images, moved = list(old), action.images, action.moved
        if mask is algebra.one:
            for level in moved:
                new[images[level]] = old[level]
        elif len(moved) == 2:
            first, second = moved
            new[first], new[second] = algebra.swap(mask, old[first], old[second])
        else:
            for level in moved:
                new[images[level]] = algebra.select(mask, old[level], old[images[level]])
        state[wires[0]] = new
    elif action.sources and action.addend:
        sources, dim = action.dims
        for power in (1 << bit for bit in range((sources - 1).bit_length())):  # The source, in binary.
            algebra.tick()
            here = algebra.passing([(wires[0], tuple([v for v in range(sources) if v & power]))], state)
            if here is not algebra.zero:
                here, step = here if mask is algebra.one else here & mask, action.addend * power
                old = [algebra.select(here, old[(level - step) % dim], old[level]) for level in range(dim)]
        state[wires[1]] = old
    else:
        algebra.move_states(action, wires, mask, state)


def _by_cases(ops: Sequence[Op], pivot: int, state: list[Planes], algebra: Algebra) -> dict[int, Planes]:
    """The new planes of the wires that change. Inside a case, nothing depends on how the pivot got its level."""
    cases = [list(state) for _ in state[pivot]]
    for level, case in enumerate(cases):
        case[pivot] = algebra.constant(len(cases), level)
        evaluate(ops, case, algebra)
    changed = {}
    for wire in written_by(ops):
        algebra.tick()
        inputs: dict[tuple[Plane, ...], Plane] = {}  # Cases that end alike are joined first, which is far cheaper.
        for case, plane in zip(cases, state[pivot]):
            inputs[tuple(case[wire])] = inputs.get(tuple(case[wire]), algebra.zero) | plane
        changed[wire] = cases[0][wire]
        for planes, mask in islice(inputs.items(), 1, None):
            changed[wire] = [algebra.select(mask, *pair) for pair in zip(planes, changed[wire])]
    return changed


def differences(problem: Problem, start: Sequence[Planes], algebra: Algebra) -> Iterator[Plane]:
    """Sets of inputs whose union is where the two circuits differ."""
    left, right = list(start), list(start)
    evaluate(problem.right, right, algebra)
    evaluate(problem.left, left, algebra)
    for wire in problem.compared:
        for first, second in zip(left[wire], right[wire]):
            if first is not second:
                yield first ^ second
