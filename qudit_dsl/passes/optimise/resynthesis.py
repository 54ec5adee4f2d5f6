"""Block resynthesis: gates on a few wires are multiplied out, and built again from their matrix.

The 15 gates of a Toffoli in CX, H and T multiply out to one controlled flip. The pass `raise` puts that gate in their
place, for the rules to build in the way that suits the machine.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache, partial
from itertools import chain
from math import inf, pi, prod
from operator import attrgetter
from weakref import WeakKeyDictionary

import numpy as np

from qudit_dsl.circuit.actions import Action, Table
from qudit_dsl.circuit.block_collection import Limits, may_have_blocks
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.matrices import product_of
from qudit_dsl.circuit.shapes import shape_of
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.passes.block_rewriting import Block, Judge, Offer, rewritten
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.search.planning import Planner
from qudit_dsl.synthesis.controlled_forms import as_controlled_gates, pair_of_qubits, weight
from qudit_dsl.synthesis.unitaries.algebra import gate_of, polished
from qudit_dsl.synthesis.unitaries.layers import generic_layers, layers

_RAISED = {
    3: Limits(3, 27, wide_gates=12, fewest_wires=3, least_weight=4),
    4: Limits(4, 16, wide_gates=16, fewest_wires=4, least_weight=4, by_runs=True),
}
_PAIRS = Limits(wires=2, states=64, wide_gates=1000)
_QUICKLY_FITTED = 12
_matrix_of = lru_cache(maxsize=4096)(product_of)
_FITTED = tuple(Limits(wires, 16, 1000, wires, least, by_runs=True) for wires, least in ((4, 43), (3, 10)))
"""Even the strongest entangler takes so many layers."""
_FOUND: WeakKeyDictionary[Compilation, dict[int, list[Part]]] = WeakKeyDictionary()
"""The blocks to raise, by their number of wires. Both alternatives start from one search."""


def has_gates_to_raise(compilation: Compilation, wires: int) -> bool:
    """A wide gate that is there already may still gain from the frames around it. The first round sees to that."""
    if not _has_amplitudes(compilation):
        return False
    return bool(_to_raise(compilation, wires)) or (wires == 3 and any(gate.width > 2 for gate in compilation.gates))


def raise_every_block(compilation: Compilation, wires: int) -> Compilation:
    return compilation.with_parts(_to_raise(compilation, wires), "raise")


def raise_cheaper_blocks(compilation: Compilation, wires: int) -> Compilation:
    return compilation.regrouped(_to_raise(compilation, wires), "raise", clearly=True)


def _to_raise(compilation: Compilation, wires: int) -> list[Part]:
    found = _FOUND.setdefault(compilation, {})
    if wires not in found:
        found[wires] = rewritten(compilation, Judge(_RAISED[wires], cache(_raised), _is_matrix))
    return found[wires]


def rebuild_pairs(compilation: Compilation) -> Compilation:
    """For a machine's entangler, `pair` builds the small runs that have no closed form."""
    has_matrix = any(gate.width == 2 and _is_matrix(gate) for gate in set(compilation.gates))
    if not (has_matrix or may_have_blocks(compilation.touched, 2, 2)):
        return compilation
    offer = partial(_paired, compilation, compilation.narrowed.takes_matrices())
    is_fixed = compilation.planner.book.fits_entanglers and not compilation.target.gate_set.has_angled_entangler(2)
    if is_fixed and set(compilation.program.dims) == {2}:
        offer = partial(_if_fewer, compilation.planner, offer)
    parts = rewritten(compilation, Judge(_PAIRS, cache(offer), _is_matrix))
    return compilation.regrouped(parts, "two wires", clearly=True)


def fit_blocks(compilation: Compilation) -> Compilation:
    """Many gates on three or four qubits give way to as many as any unitary takes."""
    for limits in _FITTED:
        if _has_amplitudes(compilation) and 2 in compilation.narrowed.sizes:
            parts = rewritten(compilation, Judge(limits, cache(partial(_fitted, compilation)), _is_matrix))
            compilation = compilation.regrouped(parts, "fit", clearly=True)
    return compilation


def _is_matrix(gate: Gate) -> bool:
    """Any other gate is as simple as it gets, when it stands alone."""
    return gate.action.entries is not None


def _has_amplitudes(compilation: Compilation) -> bool:
    """Permutations stay permutations, and a gate set that has only some one-wire gates could build no matrix."""
    return _mixes(set(compilation.gates)) and compilation.narrowed.takes_matrices()


def _products(block: Block, dims: Dims) -> Iterator[tuple[list[Gate], ComplexArray, Dims]]:
    """After each segment: the gates so far, and their matrix on the wires so far, with those wires' dimensions."""
    gates: list[Gate] = []
    matrix: ComplexArray = np.eye(prod(dims), dtype=np.complex128)
    width = 0
    for segment in block:
        width, gates = max([width, *[1 + wire for gate in segment for wire in gate.touched]]), [*gates, *segment]
        matrix, stride = _matrix_of(segment, dims) @ matrix, prod(dims[width:])
        yield gates, matrix[::stride, ::stride], dims[:width]


def _mixes(gates: Iterable[Gate]) -> bool:
    return not all(gate.action.permutes for gate in gates)


def _raised(block: Block, dims: Dims) -> Offer | None:
    """The lightest result from the fewest segments, since more may take the first gates of the next one."""
    if len(dims) < 3 or not _mixes(chain(*block)):
        return None
    offers = []
    for segments, (old, matrix, own) in enumerate(_products(block, dims), 1):
        if own == dims and _mixes(old) and weight(old) > 3 and (new := as_controlled_gates(matrix, own, 3)):
            is_wider = max(gate.width for gate in new) > max(2, *(gate.width for gate in old))
            if is_wider and weight(new) < weight(old):
                offers.append(Offer((-weight(new), -segments), segments, new))
    return max(offers, key=attrgetter("merit"), default=None)


def _is_worth_a_fit(compilation: Compilation, segments: int, dims: Dims) -> bool:
    """A fit is slow. A segment is one controlled gate, or up to d of them."""
    tidy, is_large = compilation.options.tidy, prod(dims) > _QUICKLY_FITTED
    if compilation.planner.book.fits_entanglers:
        entangler = _entangler(compilation, dims) if tidy and is_large else None
        return entangler is not None and segments > generic_layers(dims, entangler) > 0
    if is_large:
        return tidy and segments > generic_layers(dims)
    return segments > 1 and segments * (max(dims) if tidy else 1) > generic_layers(dims)


def _entangler(compilation: Compilation, dims: Dims) -> Action | None:
    """The machine's, if it acts on just these levels."""
    is_there = compilation.planner.book.fits_entanglers and set(dims) <= set(compilation.program.dims)
    return next(iter(compilation.target.gate_set.entanglers(dims)), None) if is_there else None


def _paired(compilation: Compilation, takes_matrices: bool, block: Block, dims: Dims) -> Offer | None:
    """In closed form if there is one. Else as one table or matrix, for the rules to build."""
    mixes = _mixes([*chain(*block)])
    as_one_gate = not compilation.planner.book.fits_entanglers
    if len(dims) < 2 or not (takes_matrices if mixes else as_one_gate and len(block) > 2):
        return None
    *_, (_, matrix, _) = _products(block, dims)
    new = as_controlled_gates(matrix := polished(matrix), dims) if mixes else None
    if mixes and dims == (2, 2) and (new is None or weight(new) > 1):
        new = pair_of_qubits(matrix) or new
    is_open = new is None or (not as_one_gate and weight(new) > 1)  # Each controlled gate takes several entanglers.
    if is_open and (not mixes or _is_worth_a_fit(compilation, len(block), dims)):
        action = gate_of(dims, matrix) if mixes else Table(dims, tuple(np.abs(matrix).argmax(axis=0).tolist()))
        new = [] if action.is_identity else [Gate(action, (0, 1))]
    return None if new is None else Offer((), len(block), new)


def _if_fewer(planner: Planner, judge: Callable[[Block, Dims], Offer | None], block: Block, dims: Dims) -> Offer | None:
    """Only a controlled flip or sign takes as few as one entangler here. So most offers need no plan."""
    costs = [planner.plan(shape_of(gate, dims)[0], Pool()).cost for gate in chain(*block) if gate.width > 1]
    old = sum([cost.two_qudit if cost else inf for cost in costs])
    offer = judge(block, dims) if old > 1 else None
    if offer is None:
        return None
    dearer = sum(g.action.phase_level is not None and g.action.angle != pi for g in offer.gates if g.controls)
    return offer if weight(offer.gates) + dearer < old else None


def _fitted(compilation: Compilation, block: Block, dims: Dims) -> Offer | None:
    """With a machine's entangler where it acts on just these levels, and else with controlled gates."""
    entangler = _entangler(compilation, dims)
    gain = weight([*chain(*block)]) - generic_layers(dims, entangler)
    if len(dims) < 3 or gain <= 0:
        return None
    *_, (old, matrix, own) = _products(block, dims)
    if own != dims or not _mixes(old):
        return None
    fit, last = layers(gate_of(dims, polished(matrix)), entangler)
    new = []
    for a, b, first, second in fit:
        joined = [Gate(second, (b,)), Gate(entangler, (a, b))] if entangler else [Gate(second, (b,), ((a, (0,)),))]
        new += [Gate(first, (a,)), *joined]
    new += [Gate(action, (wire,)) for wire, action in enumerate(last)]
    return Offer((gain,), len(block), new) if last else None
