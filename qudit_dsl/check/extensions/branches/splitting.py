"""Parting two circuits into a permutation of the other wires, and gates on the targets that it switches on."""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.inputs import Problem, State
from qudit_dsl.check.kernel.linear_form import Close, Op, Open, by_id, unitaries_in, written_by
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Prove, Refuted, Theorem, premise, together
from qudit_dsl.circuit.actions import add_constant, swap_levels
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.circuit.wires import Kind, Wire, digits_of
from qudit_dsl.thresholds import LAST_DIGIT

MOST_BRANCHES = 1024
_FEW_TARGETS = 4


class Switched(NamedTuple):
    """A gate on the targets, which acts just if wire `flag` ends at 1."""

    flag: int
    gate: Gate
    origin: int
    """The wire that it was written on. That differs only for a phase."""


def targets_of(problem: Problem, seeds: Iterable[int]) -> set[int]:
    """The seeds, and every wire that a gate changes as it reads or changes a target."""
    spreads: defaultdict[int, list[int]] = defaultdict(list)  # A block is a node too, with a negative number.
    blocks: list[int] = []
    for place, op in enumerate([*problem.left, *problem.right]):
        if isinstance(op, Close):
            blocks.pop()
            continue
        reads = [*(wire for wire, _ in op.controls), *blocks[-1:]]
        if isinstance(op, Open):
            blocks.append(~place)
            changed = blocks[-1:]
        else:
            changed = [*op.written]
            reads = [*op.wires, *([] if is_diagonal(op) else reads)]
        for node in reads:
            spreads[node] += changed
    found = set(queue := list(seeds))
    for node in queue:
        queue += (fresh := set(spreads[node]) - found)
        found |= fresh
    return {node for node in found if node >= 0}


def is_diagonal(gate: Gate) -> bool:
    """And has entries to take phases from."""
    return gate.action.is_diagonal and gate.action.has_matrix


class Split:
    """`rest` is the problem of the other wires. It has a new wire, a flag, for each test that switches gates on.

    The targets grow from the seeds, which are hints, and from the wires of each unitary that is not diagonal. A
    diagonal gate on other wires is only a phase, which is put on one more target that has a single level.
    """

    def __init__(self, claim: Claim, seeds: set[int], prove: Prove, effort: Effort) -> None:
        problem = claim.problem(effort)
        ops = [*problem.left, *problem.right]
        targets = targets_of(problem, seeds.union(*(gate.wires for gate in unitaries_in(ops) if not is_diagonal(gate))))
        used = written_by(ops).union(wire for op in by_id(ops).values() for wire, _ in op.controls)
        if all(wire in targets or len(problem.domains[wire]) == 1 for wire in used):
            raise Undecided("every wire is a target, so there is only one case")
        self.tolerance = effort.tolerance
        self._claim, self._problem, self._targets, self._prove, self._effort = claim, problem, targets, prove, effort
        self._kept = targets if problem.has_amplitudes else set(problem.compared)
        self._decided: dict[tuple[tuple[Gate, ...], ...], Equal | dict[int, int]] = {}
        self._is_rounded = False
        self.phase_wire = len(problem.dims)
        self.flags = range(self.phase_wire + 1, self.phase_wire + 1)
        self.switched: tuple[list[Switched], list[Switched]] = [], []
        left, right = map(self._part, (problem.left, problem.right), self.switched)
        dims = [*problem.dims, 1, *[2] * len(self.flags)]
        domains = [(0,) if wire in targets else own for wire, own in enumerate(problem.domains)]
        domains += [(0,)] * (1 + len(self.flags))
        self.rest = Problem(left, right, dims, domains, [wire for wire in problem.compared if wire not in targets])

    def _part(self, ops: Sequence[Op], switched: list[Switched]) -> list[Op]:
        rest: list[Op] = []
        around: list[tuple[Control, ...]] = [()]  # The tests on targets of the blocks around.
        latest = None  # Neighbours under the same tests share a flag.
        for op in ops:
            if isinstance(op, Close):
                around.pop()
            elif isinstance(op, Open):
                inner, outer = self._sorted(op.controls)
                around.append(around[-1] + inner)
                op = Open(outer)
            elif op.wires[-1] in self._targets or is_diagonal(op):
                for piece in self._pieces(op):
                    inner, outer = self._sorted(piece.controls)
                    if outer != latest:
                        latest, self.flags = outer, range(self.flags.start, self.flags.stop + 1)
                        rest.append(Gate(swap_levels(2, 0, 1), (self.flags[-1],), outer))
                    gates = controlled(piece._replace(controls=()), inner + around[-1])
                    switched += [Switched(self.flags[-1], gate, op.wires[0]) for gate in gates]
                continue
            rest.append(op)
            latest = None
        return rest

    def _sorted(self, controls: Sequence[Control]) -> tuple[tuple[Control, ...], tuple[Control, ...]]:
        inner = tuple([control for control in controls if control[0] in self._targets])
        return inner, tuple([control for control in controls if control[0] not in self._targets])

    def _pieces(self, gate: Gate) -> Iterator[Gate]:
        """The gate as gates that act on targets alone, and only test the other wires."""
        action, wires, controls, _ = gate
        if wires[0] in self._targets:
            yield gate
        elif action.sources and action.addend:
            for level in range(1, action.dims[0]):
                yield Gate(
                    add_constant(action.dim, action.addend * level), wires[1:], (*controls, (wires[0], (level,)))
                )
        else:
            assert action.is_diagonal
            self._is_rounded = True
            for state, entry in enumerate(action.matrix.diagonal().tolist()):
                if entry != 1:
                    tests = [(wire, (level,)) for wire, level in zip(wires, digits_of(state, action.dims))]
                    yield self.phase(cmath.log(entry) / 1j)._replace(controls=(*controls, *tests))

    def phase(self, angle: complex) -> Gate:
        if abs(angle.imag) > LAST_DIGIT:  # Its modulus is not 1, and no error may be lost.
            raise Undecided("a diagonal gate is too far from unitary")
        return Gate(Phase(1, 0, angle.real), (self.phase_wire,))

    def decide_branch(self, left: Iterable[Gate], right: Iterable[Gate]) -> Equal | dict[int, int]:
        """Whether these gates on the targets are equal. If that is not shown: levels of the targets to try."""
        sides = _cancelled(left), _cancelled(right)
        if sides not in self._decided:
            results = [self._decide_group(wires, sides) for wires in _groups(sides[0] + sides[1])]
            failed = [result for result in results if isinstance(result, dict)]
            whole = together([r for r in results if isinstance(r, Equal)] + [Equal(Method.FLOATS)] * self._is_rounded)
            if results[1:] and whole.error > self.tolerance:  # Each group is near enough, but their errors add up.
                failed.append({})
            self._decided[sides] = failed[0] if failed else whole
        return self._decided[sides]

    def _decide_group(self, group: Sequence[int], sides: Sequence[Sequence[Gate]]) -> Equal | dict[int, int]:
        places = {wire: place for place, wire in enumerate(group)}
        dims, domains = self._problem.dims, self._problem.domains
        wires = [
            Wire("", 1)
            if wire == self.phase_wire
            else Wire("", dims[wire], Kind.DATA if wire in self._kept else Kind.GARBAGE, domains[wire])
            for wire in group
        ]
        left, right = ([gate.moved(places) for gate in side if gate.wires[0] in places] for side in sides)
        try:
            return premise(Claim(wires, left, right), self._prove, self._effort).equal
        except Refuted as refuted:
            return dict(zip(group, refuted.example.input))

    def theorem(self, shown: Iterable[Equal]) -> Theorem:
        """From the branches that can occur. They cover different inputs, and their outputs cannot overlap."""
        shown = list(shown)
        error = max([equal.error for equal in shown], default=0)
        # An input takes one branch, and no branch that was shown has an amplitude past the tolerance.
        return Theorem(self._claim, together(shown, Method.CASES)._replace(error=error), min(error, self.tolerance))

    def inputs_with(self, levels: dict[int, int]) -> list[State]:
        """Two inputs of the whole problem: these levels, and the lowest or the highest elsewhere."""
        return [tuple([levels.get(w, own[end]) for w, own in enumerate(self._problem.domains)]) for end in (0, -1)]


def _cancelled(gates: Iterable[Gate]) -> tuple[Gate, ...]:
    kept: list[Gate] = []
    for gate in gates:
        if kept and kept[-1] == gate.inverse:
            kept.pop()
        else:
            kept.append(gate)
    return tuple(kept)


def _groups(gates: Sequence[Gate]) -> list[list[int]]:
    """Sets of wires that no gate joins. A few wires stay together, since their phases may cancel each other."""
    groups: dict[int, list[int]] = {wire: [wire] for gate in gates for wire in gate.touched}
    if len(groups) <= _FEW_TARGETS:
        return [list(groups)]
    for gate in gates:
        for wire in gate.touched[1:]:
            small, large = sorted((groups[wire], groups[gate.wires[0]]), key=len)
            if small is not large:
                large += small
                groups.update(dict.fromkeys(small, large))
    return list({id(group): group for group in groups.values()}.values())
