"""Rules of inference on whole circuits. Each works out its premise or its conclusion itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.linear_form import by_id, only_permute
from qudit_dsl.check.kernel.theorems import Claim, Method, Prove, Theorem, are_same, premise, together
from qudit_dsl.circuit.angles import Angle, combined
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.gates import Gate, relabelling
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.circuit.wires import Kind, Wire


def require(condition: object, what: str) -> None:
    """A hint that does not fit shows nothing."""
    if not condition:
        raise Undecided(f"a rule of inference does not apply: {what}")


def with_output(wire: Wire, is_compared: bool) -> Wire:
    """The wire with the same inputs."""
    if wire.kind.starts_at_zero:
        return wire._replace(kind=Kind.CLEAN if is_compared else Kind.BURNABLE)
    return wire._replace(kind=Kind.DATA if is_compared else Kind.GARBAGE)


def moved(gates: Sequence[Gate], places: Sequence[int]) -> Sequence[Gate]:
    if list(places) == list(range(len(places))):
        return gates
    made = {key: gate.moved(places) for key, gate in by_id(gates).items()}
    return [made[id(gate)] for gate in gates]


def chained(first: Theorem, second: Theorem) -> Theorem:
    """From A = B and B = C, that A = C: on the inputs that both allow, and the outputs that both compare."""
    one, other, wires = first.claim, second.claim, []
    require(are_same(one.right, other.left), "the circuits in the middle differ")
    require([wire.dim for wire in one.wires] == [wire.dim for wire in other.wires], "the wires differ")
    require(one.watched is other.watched is None and not (first.order and second.order), "they cannot be joined")
    for ours, theirs in zip(one.wires, other.wires):
        levels = tuple([level for level in ours.levels if level in theirs.levels])
        require(levels, "no input is allowed by both")
        kind = Kind.GARBAGE if ours.kind.ends_anywhere or theirs.kind.ends_anywhere else Kind.DATA
        wires.append(Wire(ours.name, ours.dim, kind, levels))
    order = first.order or second.order
    require(all(wires[end].kind is wire.kind for wire, end in zip(wires, order or ())), "the order moves garbage")
    flags = one.up_to_phase or other.up_to_phase, one.up_to_order or other.up_to_order
    return Theorem(
        Claim(wires, one.left, other.right, *flags, one.as_channels or other.as_channels),
        together([first.equal, second.equal], Method.CHAINING),
        # An error bounds a distance of either kind, but two distances may be of different kinds.
        min(first.equal.error + second.distance, first.distance + second.equal.error),
        combined([(1, first.phase), (1, second.phase)]),
        order,
    )


def symmetric(theorem: Theorem) -> Theorem:
    """From A = B, that B = A."""
    claim = theorem.claim
    require(not claim.up_to_order and claim.watched is None, "its sides are not alike")
    return Theorem(replace(claim, left=claim.right, right=claim.left), theorem.equal, theorem.distance, -theorem.phase)


def embedded(theorem: Theorem, dims: Sequence[int], places: Sequence[int]) -> Theorem:
    """The same with its wire w on `places[w]`, among idle wires of these dimensions."""
    claim, wires = theorem.claim, [Wire("", dim) for dim in dims]
    require(not claim.up_to_order and claim.watched is None, "it names wires by their places")
    require(len(set(places) & set(range(len(dims)))) == len(places) == len(claim.wires), "the places do not fit")
    for place, wire in zip(places, claim.wires):
        wires[place] = wire
    left, right = (moved(side, places) for side in claim.gates)
    return Theorem(replace(claim, wires=wires, left=left, right=right), theorem.equal, theorem.distance, theorem.phase)


def up_to_phase(claim: Claim, angle: float, drift: Angle, prove: Prove, effort: Effort) -> Theorem:
    """From exp(i·angle)·A = exp(-i·drift)·B, that A = B up to a global phase. The drift may hold parameters."""
    wires, left, right = claim.wires, claim.left, claim.right
    if drift:
        right = [Gate(Evolution((wires[0].dim,), Operator.of(np.eye(wires[0].dim)), drift), (0,)), *right]
    if angle:  # A wire of one level holds it.
        wires, left = [*wires, Wire("", 1)], [*left, Gate(Phase(1, 0, angle), (len(wires),))]
    strict = premise(Claim(wires, left, right), prove, effort)
    equal = together([strict.equal], Method.GLOBAL_PHASE) if angle or drift else strict.equal
    phase = combined([(1, angle), (1, drift)])
    return Theorem(Claim(claim.wires, claim.left, claim.right, up_to_phase=True), equal, strict.distance, phase)


def up_to_order(claim: Claim, ends: Sequence[int], prove: Prove, effort: Effort) -> Theorem:
    """From A = B followed by swaps that bring back wire w from `ends[w]`, that A = B up to the order of the wires."""
    dims = [wire.dim for wire in claim.wires]
    require(sorted(ends) == list(range(len(dims))) and [dims[end] for end in ends] == dims, "that is no order")
    fixed = premise(replace(claim, right=[*claim.right, *relabelling(ends, dims)], up_to_order=False), prove, effort)
    equal = together([fixed.equal], Method.WIRE_ORDER)
    return Theorem(replace(claim, up_to_order=True), equal, fixed.distance, fixed.phase, tuple(ends))


def by_uncomputation(claim: Claim, prove: Prove, effort: Effort) -> Theorem | None:
    """Let the right side be A, M and the inverse of A, all permutations. Then that inverse need not be run.

    If M changes no wire of A, the inverse finds A's wires as A left them, and restores them. It touches no other wire.
    If the left side changes no wire of A either, the sides agree on A's wires, and only the others remain to compare.
    """
    if not all(isinstance(item, Gate) for side in (claim.left, claim.right) for item in side):
        return None
    left, right = cast(Sequence[Gate], claim.left), cast(Sequence[Gate], claim.right)
    half = len(right) // 2
    size = next((place for place in range(half) if right[place].inverse != right[~place]), half)
    outer, rest = right[:size], [*left, *right[size : len(right) - size]]
    restored = set[int]().union(*[gate.touched for gate in outer])
    if not outer or any(not restored.isdisjoint(gate.written) for gate in rest):
        return None
    if not only_permute([*outer, *rest], effort):
        return None
    ignored = {kind: Kind.BURNABLE if kind.starts_at_zero else Kind.GARBAGE for kind in Kind}
    wires = [
        Wire(name, dim, ignored[kind] if place in restored else kind, promise)
        for place, (name, dim, kind, promise) in enumerate(claim.wires)
    ]
    shorter = premise(Claim(wires, left, right[: len(right) - size]), prove, effort)
    return Theorem(claim, together([shorter.equal], Method.UNCOMPUTATION))
