"""Symbolic parameters as Cirq's symbols, and back. A formula is walked as a tree, and no text is ever worked out."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import swap_levels
from qudit_dsl.circuit.angles import Angle, OpenAngle, combined, slopes_of
from qudit_dsl.circuit.binding import bound_gate
from qudit_dsl.circuit.evolutions import Evolution, eigenvectors_of, parameters_of
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.operators import Operator
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.names import spelled_symbol, symbol_name
from qudit_dsl.language.values.operator_values import calculate
from qudit_dsl.thresholds import LAST_DIGIT, NEAR


def as_ramps(gate: Gate) -> Iterator[Gate]:
    """An open gate as fixed ones and ramps: phases that grow evenly with the level, as those of `ZPowGate` do."""
    action, wires, controls, _ = gate
    if not (action.operator and action.is_open):
        yield gate
        return
    if math.prod(action.dims) > limits.HAMILTONIAN_SIZE.most:
        raise QuditError(f"an open `evolve` on {action.width} wires is too wide for Cirq", ["Expand it first."])
    values, basis = eigenvectors_of(action.operator)
    change = [] if action.is_diagonal else [Gate(unitary(action.dims, basis), wires)]
    yield from [each.inverse for each in change]
    for levels, row in zip(np.ndindex(action.dims[:-1]), values.reshape(-1, action.dim)):
        tests = (*controls, *[(wire, (level,)) for wire, level in zip(wires, levels)])
        for swapped, weights in _ramps(row):
            swap = [Gate(swap_levels(action.dim, level, level + 1), wires[-1:]) for level in swapped]
            yield from [
                *swap,
                Gate(Evolution(action.dims[-1:], Operator.of(np.diag(weights)), action.angle), wires[-1:], tests),
                *swap,
            ]
    yield from change


def _ramps(weights: Any) -> list[tuple[list[int], Any]]:
    """Ramps that add up to the weights. Each but the first is met with one level and the next swapped."""
    levels = np.arange(len(weights))
    shapes = [levels, *(np.take(levels, swap_levels(len(levels), v, v + 1).images) for v in levels[:-2].tolist())]
    *slopes, constant = np.linalg.solve(np.array([*shapes, levels**0], float).T, weights)
    faint = LAST_DIGIT * len(levels) ** 2 * np.abs(weights).max()
    ramps = [([place - 1] * (place > 0), slope * levels) for place, slope in enumerate(slopes) if abs(slope) > faint]
    if not ramps:
        return [([], constant * (1 + levels)), ([], -constant * levels)] * bool(constant)
    return [(ramps[0][0], ramps[0][1] + constant), *ramps[1:]]


def _power_fields(ramp: Evolution) -> tuple[dict[str, float], dict[str, Any]]:
    """The factor of each symbol in the exponent of a `ZPowGate`, and its other fields."""
    first, second = ramp.operator.diagonal.real[:2].tolist()
    step = (second - first) * ramp.dim / 2
    slopes = {symbol_name(name): -slope * step / math.pi for name, slope in slopes_of(ramp.angle).items()}
    return slopes, {"global_shift": first / step, "dimension": ramp.dim}


def power_gate(cirq: Any, ramp: Any) -> Any:
    import sympy

    slopes, fields = _power_fields(ramp)
    exponent = sympy.Add(*[slope * (sympy.Symbol(name) if name else 1) for name, slope in slopes.items()])
    return cirq.ZPowGate(exponent=exponent, **fields)


def power_gate_json(ramp: Any) -> dict[str, Any]:
    slopes, fields = _power_fields(ramp)
    terms = [
        {"cirq_type": "sympy.Mul", "args": [number, {"cirq_type": "sympy.Symbol", "name": name}]} if name else number
        for name, slope in slopes.items()
        for number in [{"cirq_type": "sympy.Float", "approx": slope}]
    ]
    return {"cirq_type": "ZPowGate", "exponent": {"cirq_type": "sympy.Add", "args": terms}, **fields}


def _angle(formula: Any) -> Any:
    """A symbolic angle, or a number."""
    if not getattr(formula, "free_symbols", None):
        return complex(formula)
    if formula.is_Symbol:
        return OpenAngle.named(spelled_symbol(formula.name))
    if not (formula.is_Add or formula.is_Mul):
        raise QuditError(f"the angle `{str(formula)[:80]}` is not linear in its symbols", [_RESOLVE])
    total, *others = map(_angle, formula.args)
    for other in others:
        total = calculate("+" if formula.is_Add else "*", total, other)
    return total


_RESOLVE = "Give them values first, with `cirq.resolve_parameters`."


def symbolic_gate(cirq: Any, gate: Any, dims: Dims) -> Gate | None:
    """On wires 0, 1, 2, …, for a power of a fixed gate whose exponent is open. None for any other."""
    if not isinstance(gate, cirq.EigenGate) or math.prod(dims) > limits.HAMILTONIAN_SIZE.most:
        return None
    if cirq.is_parameterized(gate._with_exponent(1.0)):
        return None
    matrix: Any = -math.pi * sum(
        (turn + gate._global_shift) * np.asarray(part) for turn, part in gate._eigen_components()
    )
    found = Gate(Evolution(dims, Operator.of_matrix(matrix, dims), _angle(gate.exponent)), tuple(range(len(dims))))
    # A subclass may mean something else than its components say.
    values = {name: 0.3 + place / 7 for place, name in enumerate(parameters_of([found]))}
    theirs = cirq.unitary(cirq.resolve_parameters(gate, {symbol_name(name): value for name, value in values.items()}))
    ours: Any = bound_gate(found, values).action
    return found if np.allclose(ours.matrix, theirs, rtol=0, atol=NEAR) else None


def global_angle(coefficient: Any) -> Angle | None:
    """Of a factor such as `1j ** t` or `exp(1j * t)`."""
    base, exponent = coefficient.as_base_exp()
    if base.free_symbols:
        return None
    factor, rest = exponent.as_independent(*exponent.free_symbols, as_Add=False)
    turn = cmath.log(complex(base)) * complex(factor)
    return combined([(turn.imag, _angle(rest))]) if abs(turn.real) <= LAST_DIGIT * abs(turn) else None
