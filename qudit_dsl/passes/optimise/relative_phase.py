"""A gate that is undone later may be wrong by phases, since the undoing takes them back.

Rules with the hint `@up_to_phases` give a gate as a cheaper circuit and then diagonal gates. Where a later gate finds
the same values on the wires of those diagonals, and can be built backwards in the same way, both leave them out.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from typing import NamedTuple

from qudit_dsl.circuit.actions import Permutation, Shift
from qudit_dsl.circuit.gates import Gate, undone
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.circuit.measuring import collapses
from qudit_dsl.circuit.narrowing import WITH_MATRIX, narrowed, opened
from qudit_dsl.circuit.shapes import Shape, shape_of
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.passes.optimise.affine_analysis import Values, followed, in_stretches
from qudit_dsl.passes.subspace import Subspace
from qudit_dsl.rewrite.ancillas.pools import Pool


class _Way(NamedTuple):
    """A gate is `body` and then `phases`."""

    saving: tuple[int, int]
    body: list[Gate]
    phases: list[Gate]


class _Chance(NamedTuple):
    """With the key of a way's phases just after the gate, or for one that undoes, just before it."""

    node: int
    undoes: bool
    way: _Way
    key: Hashable


def has_loose_rules(compilation: Compilation) -> bool:
    return any("up_to_phases" in rule.hints for rule in compilation.planner.book.rules)


def drop_relative_phases(compilation: Compilation) -> Compilation:
    if not has_loose_rules(compilation):
        return compilation
    view = compilation.narrowed
    ways = cache(partial(_ways, compilation, view, cache(partial(_ways_of_shape, compilation))))
    if not any(ways(gate) or ways(gate.inverse) for gate in set(view.gates) if not collapses(gate)):
        return compilation
    chances, starts, gates = list[_Chance](), list[int](), view.gates
    for node, values in followed(view):
        if node > values.start:
            chances += [_Chance(node - 1, False, way, _key(way, values)) for way in ways(gates[node - 1])]
        if node < len(gates):
            undoing = [] if collapses(gates[node]) else ways(gates[node].inverse)
            chances += [_Chance(node, True, way, _key(way, values)) for way in undoing]
            starts.append(values.start)
    chosen = _paired(chances)

    # First the phases come in beside the gates, to cancel across the circuit. Then each gate takes its own in.
    padded, parts, place = {}, [], 0
    for node, gate in enumerate(gates):
        new = [gate]
        if chance := chosen.get(node):
            body, phases = chance.way[1:]
            padded[node] = [*phases, gate] if chance.undoes else [gate, *undone(phases)]
            new = undone(body) if chance.undoes else body
        parts.append(Part(new, range(place, place := place + len(padded.get(node, new)))))
    return in_stretches(compilation, starts, padded, "phases that cancel").with_parts(parts, "undone later")


def _key(way: _Way, values: Values) -> Hashable:
    phases = [(gate.action, tuple(map(values.__getitem__, gate.wires)), values.tests(gate)) for gate in way.phases]
    return values.start, *phases


def _paired(chances: Sequence[_Chance]) -> dict[int, _Chance]:
    """The ways that save most are served first."""
    chosen: dict[int, _Chance] = {}
    for saving in sorted({chance.way.saving for chance in chances}, reverse=True):
        waiting: dict[Hashable, list[_Chance]] = {}
        for chance in chances:
            if chance.way.saving < saving or chance.node in chosen:
                continue
            earlier = waiting.setdefault(chance.key, [])
            while earlier and earlier[-1].node in chosen:
                earlier.pop()
            if not chance.undoes:
                earlier.append(chance)
            elif earlier:
                chosen |= {each.node: each for each in (earlier.pop(), chance)}
    return chosen


def _ways(compilation: Compilation, view: Subspace, of_shape: Callable[[Shape], list[_Way]], gate: Gate) -> list[_Way]:
    """Those that keep the wires to the levels which they reach."""
    if gate.width < 2 or not isinstance(gate.action, Permutation | Shift):
        return []
    dims, sizes = compilation.program.dims, view.sizes

    def held(wire: int) -> tuple[int, ...]:
        return tuple(range(sizes[wire])) * (sizes[wire] < dims[wire])

    if isinstance(gate.action, Shift) and gate.action.dims == (2, 2):
        [gate] = without_sum(gate)
    shape, places = shape_of(
        gate._replace(controls=tuple(sorted(gate.controls))), dims, held, tuple(map(held, gate.wires))
    )
    moved = [_Way(way.saving, *([part.moved(places) for part in side] for side in way[1:])) for way in of_shape(shape)]
    return [
        way for way in moved if all(narrowed(part, sizes) is not None for inner in way.body for part in opened(inner))
    ]


def _ways_of_shape(compilation: Compilation, shape: Shape) -> list[_Way]:
    planner, ways = compilation.planner, []
    rules = [rule for rule in planner.book.likely_for(shape) if "up_to_phases" in rule.hints and not rule.ancillas]
    for rewrite in [each for each in planner.book.rewrites(rules, shape, Pool()) if each.has_answer]:
        body, phases = list(rewrite.allocator.gates), list[Gate]()
        while body and isinstance(body[-1].action, WITH_MATRIX) and body[-1].action.is_diagonal:
            phases.insert(0, body.pop())
        whole, loose = (
            planner.plan_list(rewrite.allocator.instead(side), Pool()).cost for side in ([shape.gate], body)
        )
        if (
            phases
            and whole
            and loose
            and (saving := (whole.price - loose.price, whole.two_qudit - loose.two_qudit)) > (0, 0)
        ):
            ways.append(_Way(saving, body, phases))
    return ways
