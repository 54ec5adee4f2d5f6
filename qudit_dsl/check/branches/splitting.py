"""Parting two circuits into a permutation of the other wires, and gates on the targets that it switches on."""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from qudit_dsl.check.budget import Undecided
from qudit_dsl.check.tokens import Close, Open, Problem, Token
from qudit_dsl.check.verdict import Counterexample, Equal, Method, State, together
from qudit_dsl.circuit.actions import Shift, add_constant, swap_levels
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.evolutions import lacks_matrix
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.unitaries import Phase, Unitary
from qudit_dsl.circuit.wires import Kind, Wire, digits_of

MOST_BRANCHES = 1024
_FEW_TARGETS = 4

Decide = Callable[[Sequence[Wire], Sequence[Gate], Sequence[Gate]], Equal | Counterexample]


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
    for place, token in enumerate([*problem.left, *problem.right]):
        if isinstance(token, Close):
            blocks.pop()
            continue
        reads = [*(wire for wire, _ in token.controls), *blocks[-1:]]
        if isinstance(token, Open):
            blocks.append(~place)
            changed = blocks[-1:]
        else:
            changed = [*token.written]
            reads = [*token.wires, *([] if is_diagonal(token) else reads)]
        for node in reads:
            spreads[node] += changed
    found = set(queue := list(seeds))
    for node in queue:
        queue += (fresh := set(spreads[node]) - found)
        found |= fresh
    return {node for node in found if node >= 0}


def is_diagonal(gate: Gate) -> bool:
    """And has entries to take phases from."""
    return isinstance(gate.action, Unitary) and gate.action.is_diagonal and not lacks_matrix(gate.action)


class Split:
    """`rest` is the problem of the other wires. It has a new wire, a flag, for each test that switches gates on.

    The targets must be closed under `targets_of`, and hold every wire of a unitary that is not diagonal. A diagonal
    gate on other wires is only a phase, which is put on one more target that has a single level.
    """

    def __init__(
        self, problem: Problem, targets: set[int], has_amplitudes: bool, decide: Decide, tolerance: float
    ) -> None:
        self.tolerance = tolerance
        self._problem, self._targets, self._decide = problem, targets, decide
        self._kept = targets if has_amplitudes else set(problem.compared)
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

    def _part(self, tokens: Sequence[Token], switched: list[Switched]) -> list[Token]:
        rest: list[Token] = []
        around: list[tuple[Control, ...]] = [()]  # The tests on targets of the blocks around.
        latest = None  # Neighbours under the same tests share a flag.
        for token in tokens:
            if isinstance(token, Close):
                around.pop()
            elif isinstance(token, Open):
                inner, outer = self._sorted(token.controls)
                around.append(around[-1] + inner)
                token = Open(outer)
            elif token.wires[-1] in self._targets or is_diagonal(token):
                for piece in self._pieces(token):
                    inner, outer = self._sorted(piece.controls)
                    if outer != latest:
                        latest, self.flags = outer, range(self.flags.start, self.flags.stop + 1)
                        rest.append(Gate(swap_levels(2, 0, 1), (self.flags[-1],), outer))
                    gates = controlled(piece._replace(controls=()), inner + around[-1])
                    switched += [Switched(self.flags[-1], gate, token.wires[0]) for gate in gates]
                continue
            rest.append(token)
            latest = None
        return rest

    def _sorted(self, controls: Sequence[Control]) -> tuple[tuple[Control, ...], tuple[Control, ...]]:
        inner = tuple([control for control in controls if control[0] in self._targets])
        return inner, tuple([control for control in controls if control[0] not in self._targets])

    def _pieces(self, gate: Gate) -> Iterator[Gate]:
        """The gate as gates that act on targets alone, and only test the other wires."""
        action, wires, controls = gate
        if wires[0] in self._targets:
            yield gate
        elif isinstance(action, Shift):
            for level in range(1, action.dims[0]):
                yield Gate(add_constant(action.dim, action.sign * level), wires[1:], (*controls, (wires[0], (level,))))
        else:
            assert isinstance(action, Unitary)
            self._is_rounded = True
            for state, entry in enumerate(action.matrix.diagonal().tolist()):
                if entry != 1:
                    tests = [(wire, (level,)) for wire, level in zip(wires, digits_of(state, action.dims))]
                    yield self.phase(cmath.log(entry) / 1j)._replace(controls=(*controls, *tests))

    def phase(self, angle: complex) -> Gate:
        if abs(angle.imag) > 1e-15:  # Its modulus is not 1, and no error may be lost.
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
        result = self._decide(wires, left, right)
        return result if isinstance(result, Equal) else dict(zip(group, result.input))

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
