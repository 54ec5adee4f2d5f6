"""Sparse state-vector simulation: only the basis states that have an amplitude are held, so a GHZ state has d."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from math import ceil, prod

import numpy as np
from numpy.typing import NDArray

from qudit_dsl.check.kernel.bits import Bits
from qudit_dsl.check.kernel.budget import Budget, Effort, Undecided
from qudit_dsl.check.kernel.inputs import State
from qudit_dsl.check.kernel.linear_form import Op, distinct_gates, gates_of, linear_form, unitaries_in
from qudit_dsl.check.kernel.symbolic import evaluate
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.operators import Operator, unpacked
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.thresholds import NOISE

MOST_AMPLITUDES = 2_000_000
MOST_DIGITS = 50_000_000
_MOST_MULTIPLIED_OUT = 256

Output = Mapping[State, complex]
Digits = NDArray[np.uint8]
"""Entry (w, n) is the level of wire w in the n-th basis state."""
_State = tuple[Digits, ComplexArray]


def run(program: Program, state: Sequence[int]) -> dict[State, complex]:
    """The amplitude of each basis state in the output, in rising order of state."""
    if len(state) != len(program.wires) or not all(0 <= level < dim for level, dim in zip(state, program.dims)):
        top = program.dims[0] - 1 if len(set(program.dims)) == 1 else "its wire's highest"
        wanted = f"Give {counted(len(program.wires), 'level')}, each from 0 to {top}."
        raise QuditError("this is not a basis state of the circuit", [wanted])
    effort = Effort(Budget(seconds=float("inf"), megabytes=1 << 20))
    try:
        return output_of(linear_form(program.statements, effort), program.dims, state, effort)
    except Undecided as error:
        raise QuditError(error.args[0], error.args[1:]) from None


def output_of(ops: Sequence[Op], dims: Sequence[int], state: Sequence[int], effort: Effort) -> dict[State, complex]:
    if not unitaries_in(ops):
        algebra = Bits(1, effort)
        planes = [algebra.constant(dim, level) for dim, level in zip(dims, state)]
        evaluate(ops, planes, algebra)
        return {tuple([wire.index(1) for wire in planes]): 1 + 0j}
    digits, amplitudes = np.array(state, np.uint8)[:, None], np.ones(1, np.complex128)
    digits, amplitudes = advanced(gates_of(ops), dims, digits, amplitudes, effort)
    return dict(sorted(zip(map(tuple, digits.T.tolist()), amplitudes.tolist())))


def distance(left: Output, right: Output) -> float:
    """The most by which an amplitude differs."""
    return max(abs(left.get(state, 0) - right.get(state, 0)) for state in {*left, *right})


def advanced(
    gates: Iterable[Gate], dims: Sequence[int], digits: Digits, amplitudes: ComplexArray, effort: Effort
) -> _State:
    """The state after the gates. The digits may be changed in place."""
    for mixes, run in groupby(gates, key=lambda gate: not gate.action.permutes):
        if not mixes:
            _permute(list(run), dims, digits, effort)
            continue
        for gate in run:
            effort.tick(130 + len(amplitudes) * (0.3 + len(dims) / 100))
            digits, amplitudes = _apply(gate, max(dims), digits, amplitudes, effort)
    return digits, amplitudes


def _permute(gates: Sequence[Gate], dims: Sequence[int], digits: Digits, effort: Effort) -> None:
    effort.tick(20 + digits.size / 100)
    algebra = Bits(digits.shape[1], effort)
    touched = {wire for gate in distinct_gates(gates) for wire in gate.touched}
    start = [algebra.planes(levels, dims[wire]) if wire in touched else [] for wire, levels in enumerate(digits)]
    state = list(start)
    evaluate(gates, state, algebra)
    for wire in touched:
        if state[wire] is not start[wire]:
            digits[wire] = algebra.levels(state[wire])


def _apply(gate: Gate, most_levels: int, digits: Digits, amplitudes: ComplexArray, effort: Effort) -> _State:
    action, wires = gate.action, list(gate.wires)
    passing = np.ones(len(amplitudes), bool)
    for wire, levels in gate.controls:
        passing &= np.isin(digits[wire], levels)
    if action.operator and prod(action.dims) > _MOST_MULTIPLIED_OUT:
        operator, angle = action.operator.moved(wires, (most_levels,) * len(digits)), float(action.angle)
        if action.is_diagonal:
            return digits, amplitudes * np.exp(-1j * angle * operator.diagonal_at(list(digits)).real * passing)
        moved = _evolved(operator, angle, (digits[:, passing], amplitudes[passing]), effort)
        return _added([(digits[:, ~passing], amplitudes[~passing]), moved], most_levels)
    if action.is_diagonal:
        values = np.ravel_multi_index(tuple(digits[wires]), action.dims)
        return digits, np.where(passing, amplitudes * action.matrix.diagonal()[values], amplitudes)
    return _mix(action.matrix, action.dims, wires, passing, most_levels, (digits, amplitudes))


def _evolved(operator: Operator, angle: float, state: _State, effort: Effort) -> _State:
    """By the series of the exponential, in steps so short that its terms only shrink."""
    steps, most_levels = ceil(abs(angle) * operator.norm), operator.dims[0]
    for _ in range(steps):
        series = [state]
        while len(series[-1][1]):
            parts = []
            for coefficient, factors in operator.terms:
                part = series[-1][0], series[-1][1] * coefficient * -1j * angle / steps / len(series)
                for wire, matrix in [(wire, unpacked(factor)) for wire, factor in factors]:
                    effort.tick(130 + len(part[1]) * (0.3 + len(part[0]) / 100))
                    part = _mix(matrix, (len(matrix),), [wire], np.ones(len(part[1]), bool), most_levels, part)
                parts.append(part)
            series.append(_added(parts, most_levels))
        state = _added(series, most_levels)
    return state


def _added(parts: Sequence[_State], most_levels: int) -> _State:
    digits, amplitudes = (np.concatenate(each, axis=-1) for each in zip(*parts))
    enforce_size(len(amplitudes) // 20, len(digits))
    _, firsts, places = np.unique(state_keys(digits, most_levels), return_index=True, return_inverse=True)
    sums = np.zeros(len(firsts), np.complex128)
    np.add.at(sums, places, amplitudes)
    return digits[:, firsts[np.abs(sums) > NOISE]], sums[np.abs(sums) > NOISE]


def _mix(
    matrix: ComplexArray, shape: Dims, wires: list[int], passing: NDArray[np.bool_], most_levels: int, state: _State
) -> _State:
    """States that agree on all the other wires mix with each other, as one column of a block."""
    digits, amplitudes = state
    values = np.ravel_multi_index(tuple(digits[wires]), shape)
    others = digits[:, passing]
    others[wires] = 0
    _, firsts, columns = np.unique(state_keys(others, most_levels), return_index=True, return_inverse=True)
    enforce_size(len(firsts) * len(matrix) // 4, 0)
    block = np.zeros((len(matrix), len(firsts)), np.complex128)
    block[values[passing], columns] = amplitudes[passing]
    block = matrix @ block
    values, columns = np.nonzero(np.abs(block) > NOISE)
    enforce_size(len(values) + int(np.count_nonzero(~passing)), len(digits))
    mixed = others[:, firsts[columns]]
    mixed[wires] = np.unravel_index(values, shape)
    return (
        np.concatenate([digits[:, ~passing], mixed], axis=1),
        np.concatenate([amplitudes[~passing], block[values, columns]]),
    )


def state_keys(digits: Digits, dim: int) -> NDArray[np.int64]:
    """Numbers that are equal just where the basis states are."""
    keys, bound = np.zeros(digits.shape[1], np.int64), 1
    for levels in digits[(digits != digits[:, :1]).any(axis=1)]:
        if bound * dim >= 1 << 62:
            keys, bound = np.unique(keys, return_inverse=True)[1], len(keys)
        keys, bound = keys * dim + levels, bound * dim
    return keys


def enforce_size(amplitudes: int, wires: int) -> None:
    if amplitudes > MOST_AMPLITUDES or amplitudes * wires > MOST_DIGITS:
        raise Undecided(
            "the state has too many amplitudes to follow",
            f"The most is {MOST_AMPLITUDES:,} that are not zero, and {MOST_DIGITS:,} for those times wires.",
        )
