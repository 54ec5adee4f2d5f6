"""Binary decision diagrams (Bryant, 1986) as planes, which cover every input of a circuit of any width.

The inputs on which k controls all pass are one chain of about k nodes. The order of the variables decides whether the
diagrams stay that small. It is a hint, since any order gives the same sets.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import TypeVar

from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.inputs import Problem, State
from qudit_dsl.check.kernel.linear_form import Close, Op, Open
from qudit_dsl.check.kernel.symbolic import Algebra, Plane, Planes, differences
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Theorem
from qudit_dsl.circuit.gates import Control, Gate

_BYTES_A_NODE = 80
# OxiDD recurses once for each variable. Past this many, it needs a thread with a larger stack.
_SHALLOW_VARIABLES = 1_000
_STACK_A_VARIABLE = 512
_LONG_BLOCK = 64
_NODES_A_STEP = 24
"""For each level: about the most new nodes that a gate needs under a good order."""

Result = TypeVar("Result")


Cuts = tuple[int, Sequence[int]]
"""A wire, and the places in a circuit from which it is run once for each level of that wire."""


@dataclass
class Attempt:
    """Hints. `progress` is set to the steps that were made with them, or to None if more slack would not help."""

    order: Sequence[int]
    """Each wire once, from the top of the diagram down."""
    left: Cuts = (0, ())
    right: Cuts = (0, ())
    slack: int = 1
    progress: int | None = 0


class _TooSlow(Exception):
    pass


class Diagrams(Algebra):
    """One attempt, under one variable order. It ends early if it needs `slack` times the nodes of a good one."""

    def __init__(self, problem: Problem, order: Sequence[int], slack: int, effort: Effort) -> None:
        # With complement edges, OxiDD takes quadratic time over some long chains of parities.
        from oxidd.bdd import BDDManager

        if sorted(order) != list(range(len(problem.dims))):
            raise ValueError("a variable order must have each wire once")
        self.effort = effort
        self.depth = {wire: depth for depth, wire in enumerate(order)}
        size = (len(problem.left) + len(problem.right) + len(order)) * max(problem.dims)
        self.most_nodes = min(effort.bytes // _BYTES_A_NODE, 1 << 31)
        self.capacity = min(self.most_nodes, slack * ((1 << 16) + 64 * size))
        # OxiDD would reserve 1 GB of address space for a worker thread that stays idle.
        os.environ.setdefault("OXIDD_STACK_SIZE", str(1 << 23))
        self.cache = min(max(self.capacity // 4, 16), slack << 20)
        self.manager = BDDManager(self.capacity, self.cache, 1)
        self.zero, self.one = self.manager.false(), self.manager.true()
        self.ticks = self.nodes = self.made = 0
        self.nodes_a_tick = slack * _NODES_A_STEP * max(problem.dims)
        self.start: list[Planes] = []
        self.allowed = float("inf")

    def declare(self, problem: Problem) -> None:
        """Give each wire its variables. Every assignment of them means some allowed level."""
        widths = [(len(problem.domains[wire]) - 1).bit_length() for wire in self.depth]
        variables = map(self.manager.var, self.manager.add_vars(sum(widths)))
        self.start = [[self.zero] * dim for dim in problem.dims]
        for wire, width in zip(self.depth, widths):
            domain, bits = problem.domains[wire], [next(variables) for _ in range(width)]
            for level, plane in zip(domain, self._partition(len(domain), bits)):
                self.start[wire][level] = plane
        self.nodes = self.manager.approx_num_inner_nodes()
        self.allowed = 200 * self.nodes_a_tick

    def _partition(self, parts: int, bits: Sequence[Plane]) -> Planes:
        if parts <= 2:
            return [self.one] if parts == 1 else [~bits[0], bits[0]]
        low, high = self._partition(parts // 2, bits[1:]), self._partition(parts - parts // 2, bits[1:])
        clear = ~bits[0]
        return [clear if plane is self.one else clear & plane for plane in low] + [bits[0] & plane for plane in high]

    def tick(self) -> None:
        self.ticks += 1
        nodes, earlier = self.manager.approx_num_inner_nodes(), self.nodes
        self.nodes, self.made = nodes, self.made + max(nodes - earlier, 0)
        self.effort.tick(10 + max(nodes - earlier, 0) / 3)
        # An operation cannot be interrupted, and can take exponential time once it outgrows the cache.
        if nodes - earlier > self.cache // 2:
            raise MemoryError
        if self.made > self.allowed + self.ticks * self.nodes_a_tick:
            raise _TooSlow
        if nodes > 0.75 * self.capacity:
            self.manager.gc()
            if self.manager.num_inner_nodes() > 0.5 * self.capacity:
                raise MemoryError

    def select(self, mask: Plane, inside: Plane, outside: Plane) -> Plane:
        return mask.ite(inside, outside)

    def swap(self, mask: Plane, first: Plane, second: Plane) -> tuple[Plane, Plane]:
        return mask.ite(second, first), mask.ite(first, second)

    def ordered(self, controls: Sequence[Control]) -> Sequence[Control]:
        self.ticks += len(controls)
        return sorted(controls, key=lambda control: self.depth[control[0]], reverse=True)

    def wants_cases(self, wire: int, planes: Planes, length: int) -> bool:
        return length > _LONG_BLOCK and planes != self.start[wire]

    def search(self, problem: Problem) -> State | None:
        self.declare(problem)
        differing = [plane for plane in differences(problem, self.start, self) if plane.satisfiable()]
        if not differing:
            return None
        self.take_your_time()
        try:
            return self.smallest(reduce(or_, differing))
        except MemoryError:
            self.manager.gc()
            return self.smallest(differing[0])

    def take_your_time(self) -> None:
        """The order has served, so the pace no longer counts."""
        self.allowed = float("inf")

    def smallest(self, inputs: Plane) -> State:
        """Fix the wires in turn, each as low as it can be. Runs of zeros are found by halving."""
        levels = [0] * len(self.start)
        pending = [(range(len(levels)), 0)]
        while pending:
            self.tick()
            wires, level = pending.pop()
            narrowed = inputs & self.passing([(wire, (level,)) for wire in wires], self.start)
            if narrowed.satisfiable():
                inputs, levels[wires[0]] = narrowed, level
            elif len(wires) == 1:
                pending.append((wires, level + 1))
            else:
                pending += [(wires[len(wires) // 2 :], 0), (wires[: len(wires) // 2], 0)]
        return tuple(levels)


def by_diagrams(claim: Claim, attempts: Iterable[Attempt], effort: Effort) -> Theorem | State:
    found = on_diagrams(claim.problem(effort), Diagrams.search, attempts, effort)
    return Theorem(claim, Equal(Method.DIAGRAMS)) if found is None else found


def on_diagrams(
    problem: Problem, work: Callable[[Diagrams, Problem], Result], attempts: Iterable[Attempt], effort: Effort
) -> Result:
    """The result of some work, from the first attempt that finishes it."""

    def first() -> Result:
        for attempt in attempts:
            left, right = with_cases(problem.left, *attempt.left), with_cases(problem.right, *attempt.right)
            hinted = problem._replace(left=left, right=right)
            algebra = Diagrams(hinted, attempt.order, attempt.slack, effort)
            try:
                return work(algebra, hinted)
            except (_TooSlow, MemoryError) as error:
                may_grow = isinstance(error, _TooSlow) or algebra.capacity < algebra.most_nodes
                attempt.progress = algebra.ticks if may_grow else None
            del algebra
        raise Undecided("no order of the variables keeps the decision diagrams small")

    variables = sum((len(domain) - 1).bit_length() for domain in problem.domains)
    return first() if variables <= _SHALLOW_VARIABLES else _on_large_stack(first, variables * _STACK_A_VARIABLE)


def with_cases(ops: Sequence[Op], pivot: int, cuts: Sequence[int]) -> Sequence[Op]:
    """From each cut to the next, the gates become a block with no controls, which means the same gates."""
    if not cuts or not all(isinstance(op, Gate) for op in ops):
        return ops
    starts = set(cuts)
    runs: list[list[Op]] = [[]]
    for place, op in enumerate(ops):
        if place in starts:
            runs.append([])
        runs[-1].append(op)
    marked = runs[0]
    for run in runs[1:]:
        marked += [Open((), pivot, len(run)), *run, Close()]
    return marked


def _on_large_stack(work: Callable[[], Result], size: int) -> Result:
    results: list[Result | BaseException] = []

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            results.append(error)

    thread = threading.Thread(target=run, daemon=True)
    usual = threading.stack_size()
    try:
        threading.stack_size((size // 2**20 + 8) * 2**20)
        thread.start()
    except (RuntimeError, ValueError):  # Windows refuses a stack of 256 MiB.
        raise MemoryError from None
    finally:
        threading.stack_size(usual)
    thread.join()
    if isinstance(results[0], BaseException):
        raise results[0]
    return results[0]
