"""Common subexpression elimination for controls: gates that share controls, or make a small table, become one block.

In `X(+1) a if x == 0; H b if x == 0` the test of x is then computed once. This pass only brings the gates together.
Rules decide how a block is built, and one way is always gate by gate.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.graph import gate_graph
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.measuring import shared_tests
from qudit_dsl.circuit.runs import ancestors
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.synthesis.block_structure import LARGEST_TABLE, is_worth_a_table

_PATIENCE = 64
"""A search for more of a group ends after this many gates in a row that are not of it."""
_DEEPEST = 4


class _Group(NamedTuple):
    members: list[int]
    passengers: list[int]
    """Other gates that must run between the members."""


def share(compilation: Compilation) -> Compilation:
    parts = _grouped(compilation.gates, compilation.program.dims, lambda: compilation.graph, 0)
    return compilation.regrouped(parts, "group") if parts else compilation


def _grouped(gates: Sequence[Gate], dims: Dims, graph: Callable[[], Any], depth: int) -> list[Part] | None:
    """None if nothing is worth grouping."""
    seeds = _seeds(gates) if depth < _DEEPEST else set()
    spans = _spans(seeds, len(gates))
    if 2 * sum(map(len, spans)) > len(gates):
        parts = list(_Grouper(gates, dims, graph(), depth).parts(seeds))
    else:  # The graph of a long circuit costs more than all else, so only those of the spans are built.
        parts, end = [], 0
        for span in spans:
            own, start = gates[span.start : span.stop], span.start
            found = _Grouper(own, dims, gate_graph(own), depth).parts({n - start for n in seeds.intersection(span)})
            parts += [Part(None, range(end, start)), *(Part(made, [start + n for n in nodes]) for made, nodes in found)]
            end = span.stop
        parts.append(Part(None, range(end, len(gates))))
    return parts if any(made and len(nodes) > 1 for made, nodes in parts) else None


def _spans(seeds: set[int], size: int) -> list[range]:
    """Stretches that hold the seeds, and as many gates after each as a search would reach."""
    spans: list[range] = []
    for seed in sorted(seeds):
        start = spans.pop().start if spans and seed < spans[-1].stop else seed
        spans.append(range(start, min(seed + 2 * _PATIENCE + 2, size)))
    return spans


def _seeds(gates: Sequence[Gate]) -> set[int]:
    """The gates that may start a group: a later one has the same tests or wires. With none, no graph is built."""
    seeds = set()
    holders: dict[Control, int] = {}
    alike: dict[tuple[tuple[int, ...], frozenset[int]], int] = {}
    changed: defaultdict[int, int] = defaultdict(lambda: -1)
    for node, gate in enumerate(gates):
        controls = gate.controls
        for wire in gate.changed:
            changed[wire] = node
        if len(controls) < 2 and not (controls and _is_rotation(gate)):
            continue
        earlier = []
        for control in controls:
            if (other := holders.get(control, -1)) > changed[control[0]] and node - other <= _PATIENCE:
                earlier.append(other)
            holders[control] = node
        if len(set(earlier)) < len(earlier):
            for other, shared in Counter(earlier).items():
                if _gain(shared, [gates[other], gate]) > 0:
                    seeds.add(other)
        key = gate.wires, frozenset(dict(controls))
        other, alike[key] = alike.get(key, -1), node
        if node - other <= _PATIENCE and other > max(map(changed.__getitem__, key[1])):
            seeds.add(other)
    return seeds


def _is_rotation(gate: Gate) -> bool:
    return len(gate.wires) == 1 and not gate.action.permutes_levels


def _turn_alike(first: Gate, second: Gate) -> bool:
    from qudit_dsl.synthesis.hamiltonians.multiplexed_rotations import share_an_axis  # Few programs need it.

    return share_an_axis(first.action, second.action)


def _gain(shared: int, gates: Sequence[Gate]) -> int:
    """About how many tests one ladder saves. A gate's own tests cost double under it, as it holds the clean wire."""
    return sum(2 * shared - len(gate.controls) for gate in gates) - shared - 1


class _Grouper:
    def __init__(self, gates: Sequence[Gate], dims: Dims, graph: Any, depth: int) -> None:
        self._gates, self._dims, self._graph, self._depth = gates, dims, graph, depth
        self._placed: set[int] = set()

    def parts(self, seeds: set[int]) -> Iterator[Part]:
        for node in self._after(-1):
            found = (self._table(node) or self._shared(node)) if node in seeds else None
            part = found or Part([self._gates[node]], [node])
            waited_for = ancestors(self._graph.predecessors, part.nodes, self._placed) if found else []
            yield from (Part([self._gates[other]], [other]) for other in waited_for)
            yield part
            self._placed.update(waited_for, part.nodes)

    def _after(self, seed: int) -> Iterator[int]:
        return (node for node in range(seed + 1, len(self._gates)) if node not in self._placed)

    def _collect(self, seed: int, joins: Callable[[Gate], bool], may_ride: Callable[[Gate], bool]) -> _Group:
        """The later gates that join the seed.

        A gate that follows the group and does not join it is a rider, if it may run inside the block. If it may
        not, it is stuck, and so is all that waits for it.
        """
        members, riders, stuck, misses = [seed], set[int](), set[int](), 0
        following = {seed}
        for node in self._after(seed):
            gate, before = self._gates[node], self._graph.pred[node]
            misses += 1
            if not stuck.isdisjoint(before):
                stuck.add(node)
            elif (is_alike := shared_tests([self._gates[seed], gate]) is not None) and joins(gate):
                members.append(node)
                following.add(node)
                misses = 0
            elif not following.isdisjoint(before):
                (riders if is_alike and may_ride(gate) else stuck).add(node)
                following.add(node)
            if misses > _PATIENCE:
                break
        awaited = ancestors(self._graph.predecessors, members, self._placed) if riders else []
        return _Group(members, [node for node in awaited if node in riders])

    def _table(self, seed: int) -> Part | None:
        """Gates that permute one wire, or turn it about one axis, by the values of a few others."""
        first = self._gates[seed]
        wires = set(first.touched)

        def joins(gate: Gate) -> bool:
            if gate.written != first.written or not wires.issuperset(gate.touched):
                return False
            if _is_rotation(first):
                return _turn_alike(first, gate)
            return gate.action.permutes and len(gate.written) == 1

        if first.tests or len(wires) > LARGEST_TABLE.bit_length() or not joins(first):
            return None
        members = self._collect(seed, joins, lambda _gate: False).members
        gates = [self._gates[node] for node in members]
        rows = math.prod([self._dims[wire] for wire in wires - {first.written[0]}])
        if len(gates) < 2 or not is_worth_a_table(gates * (3 if _is_rotation(first) else 1), rows):
            return None
        return Part([block_gate(gates, (), self._dims)], members)

    def _shared(self, seed: int) -> Part | None:
        shared = self._best_tests(seed)
        if not shared:
            return None
        wires = {wire for wire, _ in shared}
        members, passengers = self._collect(
            seed,
            lambda gate: shared.issubset(gate.controls) and len(gate.controls) < 2 * len(shared),
            lambda gate: wires.isdisjoint(gate.touched),
        )
        gates = [self._gates[node] for node in members]
        if len(gates) < 2 or _gain(len(shared), gates) <= 0:
            return None
        if passengers:
            nodes = sorted(members + passengers)
            return Part([block_gate([self._gates[node] for node in nodes], (), self._dims)], nodes)
        inner = [gate._replace(controls=tuple([c for c in gate.controls if c not in shared])) for gate in gates]
        if parts := _grouped(inner, self._dims, lambda: gate_graph(inner), self._depth + 1):
            inner = [gate for made, nodes in parts for gate in made or map(inner.__getitem__, nodes)]
            members = [members[node] for part in parts for node in part.nodes]
        controls = tuple([control for control in self._gates[seed].controls if control in shared])
        return Part([block_gate(inner, controls, self._dims)], members)

    def _best_tests(self, seed: int) -> frozenset[Control]:
        """Those of the seed's tests that it pays most to share with the gates soon after it."""
        first = self._gates[seed]
        tests = frozenset(first.controls)
        live, common = dict(first.controls), list[tuple[frozenset[Control], Gate]]()
        for _, node in zip(range(_PATIENCE), self._after(seed)):
            gate = self._gates[node]
            if len(both := tests.intersection(gate.controls)) > 1:
                common.append((both, gate))
            if lost := [(wire, live.pop(wire)) for wire in gate.changed if wire in live]:
                tests = tests.difference(lost)

        def gain(shared: frozenset[Control]) -> int:
            others = [gate for both, gate in common if shared <= both and len(gate.controls) < 2 * len(shared)]
            return _gain(len(shared), [first, *others])

        return max(dict(common), key=gain, default=frozenset())
