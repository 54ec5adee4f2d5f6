"""Relative-phase gates (Maslov, arXiv:1508.03273): a gate that is uncomputed later may be wrong by phases.

A Toffoli on qubits is 3 sums and then a controlled sign. In `within { Toffoli } apply { … }` the two signs cancel, so
the pair takes 6 sums in place of 12.

Rules with the hint `@up_to_phases` give a gate as a cheaper circuit and then diagonal gates. Where a later gate finds
the same values on the wires of those diagonals, and can be built backwards in the same way, both leave them out.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial
from typing import NamedTuple

from qudit_dsl.circuit.blocks import inlined
from qudit_dsl.circuit.gates import Gate, undone
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.circuit.narrowing import narrowed
from qudit_dsl.circuit.shapes import Shape, shape_of
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.passes.optimise.affine_analysis import Values, analysed, in_stretches
from qudit_dsl.passes.subspace import Subspace
from qudit_dsl.rewrite.ancillas.pools import Pool


class _Way(NamedTuple):
    """A gate is `body` and then `phases`."""

    saving: tuple[int, int]
    body: list[Gate]
    phases: list[Gate]


class _Candidate(NamedTuple):
    """A gate that could leave its phases out. Two cancel if the phases have one `key`: the values that they act on."""

    node: int
    uncomputes: bool
    way: _Way
    key: Hashable


def drop_relative_phases(compilation: Compilation) -> Compilation:
    if not any("up_to_phases" in rule.hints for rule in compilation.planner.book.rules):
        return compilation
    view = compilation.narrowed
    ways = cache(partial(_ways, compilation, view, cache(partial(_ways_of_shape, compilation))))
    if not any(ways(gate) or ways(gate.inverse) for gate in set(view.gates) if not gate.action.collapses):
        return compilation
    candidates, starts, gates = list[_Candidate](), list[int](), view.gates
    for node, values in analysed(view):
        if node > values.start:
            candidates += [_Candidate(node - 1, False, way, _key(way, values)) for way in ways(gates[node - 1])]
        if node < len(gates):
            backwards = [] if gates[node].action.collapses else ways(gates[node].inverse)
            candidates += [_Candidate(node, True, way, _key(way, values)) for way in backwards]
            starts.append(values.start)
    chosen = _paired(candidates)

    # First the phases come in beside the gates, to cancel across the circuit. Then each gate takes its own in.
    padded, parts, place = {}, [], 0
    for node, gate in enumerate(gates):
        new = [gate]
        if candidate := chosen.get(node):
            body, phases = candidate.way[1:]
            padded[node] = [*phases, gate] if candidate.uncomputes else [gate, *undone(phases)]
            new = undone(body) if candidate.uncomputes else body
        parts.append(Part(new, range(place, place := place + len(padded.get(node, new)))))
    return in_stretches(compilation, starts, padded, "phases that cancel").with_parts(parts, "undone later")


def _key(way: _Way, values: Values) -> Hashable:
    phases = [(gate.action, tuple(map(values.__getitem__, gate.wires)), values.tests(gate)) for gate in way.phases]
    return values.start, *phases


def _paired(candidates: Sequence[_Candidate]) -> dict[int, _Candidate]:
    """The ways that save most are served first."""
    chosen: dict[int, _Candidate] = {}
    for saving in sorted({candidate.way.saving for candidate in candidates}, reverse=True):
        waiting: dict[Hashable, list[_Candidate]] = {}
        for candidate in candidates:
            if candidate.way.saving < saving or candidate.node in chosen:
                continue
            earlier = waiting.setdefault(candidate.key, [])
            while earlier and earlier[-1].node in chosen:
                earlier.pop()
            if not candidate.uncomputes:
                earlier.append(candidate)
            elif earlier:
                chosen |= {each.node: each for each in (earlier.pop(), candidate)}
    return chosen


def _ways(compilation: Compilation, view: Subspace, of_shape: Callable[[Shape], list[_Way]], gate: Gate) -> list[_Way]:
    """Those that keep the wires to the levels which they reach."""
    if gate.width < 2 or gate.tests or not (gate.action.permutes_levels or gate.action.sources):
        return []
    dims, sizes = compilation.program.dims, view.sizes

    def held(wire: int) -> tuple[int, ...]:
        return tuple(range(sizes[wire])) * (sizes[wire] < dims[wire])

    if gate.action.sources and gate.action.dims == (2, 2):
        [gate] = without_sum(gate)
    in_order = gate._replace(controls=tuple(sorted(gate.controls)))
    shape, places = shape_of(in_order, dims, held, tuple(map(held, gate.wires)))
    ways = []
    for saving, *sides in of_shape(shape):
        body, phases = ([part.moved(places) for part in side] for side in sides)
        if all(narrowed(part, sizes) is not None for inner in body for part in inlined(inner)):
            ways.append(_Way(saving, body, phases))
    return ways


def _ways_of_shape(compilation: Compilation, shape: Shape) -> list[_Way]:
    planner, ways = compilation.planner, []
    rules = [rule for rule in planner.book.likely_for(shape) if "up_to_phases" in rule.hints and not rule.ancillas]
    for rewrite in [each for each in planner.book.rewrites(rules, shape, Pool()) if each.has_answer]:
        body, phases = list(rewrite.allocator.gates), list[Gate]()
        while body and body[-1].action.is_explicit and body[-1].action.is_diagonal:
            phases.insert(0, body.pop())
        whole, loose = (planner.plan_list(rewrite.allocator.instead(g), Pool()).cost for g in ([shape.gate], body))
        saving = (whole.price - loose.price, whole.two_qudit - loose.two_qudit) if whole and loose else (0, 0)
        if phases and saving > (0, 0):
            ways.append(_Way(saving, body, phases))
    return ways
