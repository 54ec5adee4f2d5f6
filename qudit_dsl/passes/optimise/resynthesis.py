"""Gates on a few wires are multiplied out, and built again from their matrix."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache, partial
from math import inf, pi, prod
from operator import attrgetter

import numpy as np

from qudit_dsl.circuit.actions import Action, Table
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.narrowing import PERMUTING
from qudit_dsl.circuit.shapes import shape_of
from qudit_dsl.circuit.unitaries import ComplexArray, Phase
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.block_rewriting import Judge, Limits, Offer, Step, rewritten
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.optimise.frame_propagation import absorbed
from qudit_dsl.passes.optimise.relative_phase import drop_relative_phases
from qudit_dsl.passes.subspace import Subspace
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.search.planning import Planner
from qudit_dsl.synthesis.controlled_forms import as_controlled_gates, followed_by, pair_of_qubits, weight
from qudit_dsl.synthesis.unitaries.algebra import gate_of, polished
from qudit_dsl.synthesis.unitaries.layers import generic_layers, layers

_RAISED = (
    Limits(3, 27, steps=12, fewest_wires=3, least_weight=4),
    Limits(4, 16, steps=16, fewest_wires=4, least_weight=4, by_runs=True),
)
_PAIRS = Limits(wires=2, states=64, steps=1000)
_QUICKLY_FITTED = 12
_FITTED = tuple(Limits(wires, 16, 1000, wires, least, by_runs=True) for wires, least in ((4, 43), (3, 10)))
"""Even the strongest entangler takes so many layers."""


def raise_gates(compilation: Compilation) -> Compilation:
    """A raised gate may cost what its parts did, and pay only once its undoing is found. So both ways are costed."""
    for limits in _RAISED[: 1 + compilation.options.tidy]:
        if not (view := _with_amplitudes(compilation)):
            break
        parts = rewritten(view, limits, cache(_raised))
        every = compilation.with_parts(parts, "raise")
        if every is compilation and not (limits is _RAISED[0] and any(gate.width > 2 for gate in view.gates)):
            continue
        every, plain = absorbed(every), compilation.regrouped(parts, "raise", clearly=True)
        for option in (every, drop_relative_phases(every), plain):
            new, old = option.plans.cost, compilation.plans.cost
            compilation = option if new and (old is None or new[:3] < old[:3]) else compilation
    return compilation


def rebuild_pairs(compilation: Compilation) -> Compilation:
    """For a machine's entangler, `pair` builds the small runs that have no closed form."""
    view = compilation.narrowed
    judge = partial(_paired, compilation, view.takes_matrices())
    is_fixed = compilation.planner.book.fits_entanglers and not compilation.target.gate_set.has_angled_entangler(2)
    if is_fixed and set(compilation.program.dims) == {2}:
        judge = partial(_if_fewer, compilation.planner, judge)
    return compilation.regrouped(rewritten(view, _PAIRS, cache(judge)), "two wires", clearly=True)


def fit_windows(compilation: Compilation) -> Compilation:
    """Many gates on three or four qubits give way to as many as any unitary takes."""
    for limits in _FITTED:
        if (view := _with_amplitudes(compilation)) and 2 in view.sizes:
            parts = rewritten(view, limits, cache(partial(_fitted, compilation)))
            compilation = compilation.regrouped(parts, "fit", clearly=True)
    return compilation


def _with_amplitudes(compilation: Compilation) -> Subspace | None:
    """Permutations stay permutations, and a gate set that has only some one-wire gates could build no matrix."""
    if not _mixes(set(compilation.gates)):
        return None
    view = compilation.narrowed
    return view if view.takes_matrices() else None


def _products(window: Sequence[Step], dims: Dims) -> Iterator[tuple[list[Gate], ComplexArray, Dims]]:
    """After each step: the gates so far, and their matrix on the wires so far, with those wires' dimensions."""
    gates: list[Gate] = []
    matrix: ComplexArray = np.eye(prod(dims), dtype=np.complex128)
    width = 0
    for step in window:
        width, gates = max([width, *[1 + wire for gate in step for wire in gate.touched]]), [*gates, *step]
        matrix, stride = _matrix_of(step, dims) @ matrix, prod(dims[width:])
        yield gates, matrix[::stride, ::stride], dims[:width]


@lru_cache(maxsize=4096)
def _matrix_of(step: Step, dims: Dims) -> ComplexArray:
    matrix: ComplexArray = np.eye(prod(dims), dtype=np.complex128)
    for gate in step:
        matrix = followed_by(matrix, gate, dims)
    return matrix


def _mixes(gates: Iterable[Gate]) -> bool:
    return not all(isinstance(gate.action, PERMUTING) for gate in gates)


def _raised(window: tuple[Step, ...], dims: Dims) -> Offer | None:
    """The lightest result from the fewest steps, since more may take the first gates of the next one."""
    offers, old_weight = [], 0
    if len(dims) > 2 and _mixes([gate for step in window for gate in step]):
        for steps, (old, matrix, own) in enumerate(_products(window, dims), 1):
            old_weight += weight(window[steps - 1])
            if (
                len(own) == len(dims)
                and old_weight > 3
                and _mixes(old)
                and (new := as_controlled_gates(matrix, own, 3))
            ):
                is_wider = max(gate.width for gate in new) > max(2, *(gate.width for gate in old))
                if is_wider and weight(new) < old_weight:
                    offers.append(Offer((-weight(new), -steps), steps, new))
    return max(offers, key=attrgetter("merit"), default=None)


def _is_worth_a_fit(compilation: Compilation, steps: int, dims: Dims) -> bool:
    """A fit is slow. A step is one controlled gate, or up to d of them."""
    tidy, is_large = compilation.options.tidy, prod(dims) > _QUICKLY_FITTED
    if compilation.planner.book.fits_entanglers:
        entangler = _entangler(compilation, dims) if tidy and is_large else None
        return entangler is not None and steps > generic_layers(dims, entangler) > 0
    if is_large:
        return tidy and steps > generic_layers(dims)
    return steps > 1 and steps * (max(dims) if tidy else 1) > generic_layers(dims)


def _entangler(compilation: Compilation, dims: Dims) -> Action | None:
    """The machine's, if it acts on just these levels."""
    is_there = compilation.planner.book.fits_entanglers and set(dims) <= set(compilation.program.dims)
    return next(iter(compilation.target.gate_set.entanglers(dims)), None) if is_there else None


def _paired(compilation: Compilation, takes_matrices: bool, window: tuple[Step, ...], dims: Dims) -> Offer | None:
    """In closed form if there is one. Else as one table or matrix, for the rules to build."""
    mixes = _mixes([gate for step in window for gate in step])
    as_one_gate = not compilation.planner.book.fits_entanglers
    if len(dims) < 2 or not (takes_matrices if mixes else as_one_gate and len(window) > 2):
        return None
    *_, (_, matrix, _) = _products(window, dims)
    new = as_controlled_gates(matrix := polished(matrix), dims) if mixes else None
    if mixes and dims == (2, 2) and (new is None or weight(new) > 1):
        new = pair_of_qubits(matrix) or new
    is_open = new is None or (not as_one_gate and weight(new) > 1)  # Each controlled gate takes several entanglers.
    if is_open and (not mixes or _is_worth_a_fit(compilation, len(window), dims)):
        action = gate_of(dims, matrix) if mixes else Table(dims, tuple(np.abs(matrix).argmax(axis=0).tolist()))
        new = [] if action.is_identity else [Gate(action, (0, 1))]
    return None if new is None else Offer((), len(window), new)


def _if_fewer(planner: Planner, judge: Judge, window: tuple[Step, ...], dims: Dims) -> Offer | None:
    """Only a controlled flip or sign takes as few as one entangler here. So most offers need no plan."""
    costs = [planner.plan(shape_of(gate, dims)[0], Pool()).cost for step in window for gate in step if gate.width > 1]
    old = sum([cost.two_qudit if cost else inf for cost in costs])
    offer = judge(window, dims) if old > 1 else None
    phases = [gate.action for gate in offer.gates if gate.controls and isinstance(gate.action, Phase)] if offer else []
    return offer if offer and weight(offer.gates) + sum(each.angle != pi for each in phases) < old else None


def _fitted(compilation: Compilation, window: tuple[Step, ...], dims: Dims) -> Offer | None:
    """With a machine's entangler where it acts on just these levels, and else with controlled gates."""
    entangler = _entangler(compilation, dims)
    gain = weight([gate for step in window for gate in step]) - generic_layers(dims, entangler)
    if len(dims) < 3 or gain <= 0:
        return None
    *_, (old, matrix, own) = _products(window, dims)
    if own != dims or not _mixes(old):
        return None
    steps, last = layers(gate_of(dims, polished(matrix)), entangler)
    new = []
    for a, b, first, second in steps:
        joined = [Gate(second, (b,)), Gate(entangler, (a, b))] if entangler else [Gate(second, (b,), ((a, (0,)),))]
        new += [Gate(first, (a,)), *joined]
    return (
        Offer((gain,), len(window), new + [Gate(action, (wire,)) for wire, action in enumerate(last)]) if last else None
    )
