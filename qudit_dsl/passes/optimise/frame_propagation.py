"""Frame propagation: one-wire gates are carried through controlled gates, so that they meet and cancel.

It is a Pauli frame, generalised to any one-wire gate. On qubits, `H t; phase(1, pi) t if a == 1 and b == 1; H t`
becomes `X(0,1) t if a == 1 and b == 1`: the first H passes the phase, turns it into a flip, and meets the second.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from qudit_dsl.circuit.actions import Permutation
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.circuit.runs import runs
from qudit_dsl.circuit.unitaries import ComplexArray, Phase
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.synthesis.controlled_forms import plain_action
from qudit_dsl.synthesis.unitaries.algebra import matrix_of
from qudit_dsl.thresholds import BLOCK_NOISE

Frames = dict[int, ComplexArray]
"""What is carried along some wires."""


def carry_frames(compilation: Compilation) -> Compilation:
    """With F the frames that reach a gate, it becomes the inverse of F, a simpler gate, and F."""
    view, carried = compilation.narrowed, Frames()
    parts = []
    for node, (gate, known) in enumerate(zip(view.gates, view.known)):
        plain = [part for inner in known or () for part in without_sum(inner)]
        own = {wire: carried.pop(wire, np.eye(view.sizes[wire], dtype=np.complex128)) for wire in gate.touched}
        new = None
        if known is not None and gate.width == 1:
            carried[gate.wires[0]] = _product(plain, own[gate.wires[0]])
        elif len(plain) == 1 == len(plain[0].wires):
            inner, frames = _passed(plain[0], own)
            carried |= frames
            turns = [Gate(action, (wire,)) for wire in frames if not (action := plain_action(frames[wire])).is_identity]
            new = [*(turn.inverse for turn in turns), inner, *turns] if turns else None
        parts.append(Part(view.lifted(new), [node]))
    return compilation.with_parts(parts, "carry")


def _product(gates: Sequence[Gate], matrix: ComplexArray) -> ComplexArray:
    return reduce(lambda product, gate: matrix_of(gate.action) @ product, gates, matrix)


def multiply_runs(compilation: Compilation) -> Compilation:
    """Each run of gates on one wire becomes its product."""
    view, touched, parts = compilation.narrowed, compilation.touched, []
    is_local = [len(wires) == 1 and known is not None for wires, known in zip(touched, view.known)]
    graph = compilation.wire_graph
    for run in runs(graph, graph.predecessors, touched, lambda first, node: is_local[first] and is_local[node]):
        new = None
        if len(run) > 1 and (gates := view.of(run)):
            action = plain_action(_product(gates[1:], matrix_of(gates[0].action)))
            new = [] if action.is_identity else [Gate(action, gates[0].wires)]
        parts.append(Part(view.lifted(new), run))
    return compilation.with_parts(parts, "join")


def _passed(gate: Gate, carried: Frames) -> tuple[Gate, Frames]:
    """The gate as it is before some frames, and those. Each is what its wire carries, or all of that but phases."""
    action, [target], controls, _ = gate
    tests, frames = dict(controls), Frames()
    if action.phase_level is not None:  # Any wire that is tested for one level can serve as its target.
        tests[target] = (action.phase_level,)
        options = {w: Phase(len(carried[w]), own[0], action.angle) for w, own in tests.items() if len(own) == 1}
        target = next((w for w, phase in options.items() if _as_permutation(phase.matrix, carried[w])), target)
        action = options[target]
        del tests[target]
    if found := _as_permutation(matrix_of(action), carried[target]):
        action, frames[target] = found
    elif action.is_diagonal and _images(frame := carried[target]) is not None:
        action, frames[target] = plain_action(frame.conj().T @ matrix_of(action) @ frame), frame
    for wire, levels in tests.items():
        if (images := _images(carried[wire])) is not None:
            tests[wire] = tuple([level for level, image in enumerate(images) if image in levels])
            frames[wire] = carried[wire]
    return Gate(action, (target,), tuple(sorted(tests.items()))), frames


def _images(matrix: ComplexArray) -> list[int] | None:
    """Where it takes each level, if that is to one."""
    filled = np.abs(matrix) > BLOCK_NOISE
    return list(filled.argmax(axis=0).tolist()) if filled.sum() == len(matrix) else None


def _as_permutation(matrix: ComplexArray, frame: ComplexArray) -> tuple[Permutation, ComplexArray] | None:
    """The gate before the frame, if the frame's phases can be chosen to make it a permutation, and that frame."""
    seen = frame.conj().T @ matrix @ frame
    if (images := _images(seen)) is None or images == sorted(images):
        return None
    phases: dict[int, complex] = {}
    for start in range(len(images)):
        level, phase = start, 1 + 0j
        while level not in phases:
            phases[level], phase, level = phase, phase * seen[images[level], level], images[level]
        if abs(phase - 1) > BLOCK_NOISE:
            return None
    return Permutation(len(images), tuple(images)), frame * np.array([phases[level] for level in range(len(images))])
