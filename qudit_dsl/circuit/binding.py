"""Giving symbolic parameters their values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qudit_dsl.circuit.angles import OpenAngle, filled
from qudit_dsl.circuit.blocks import Group, Statement, flatten
from qudit_dsl.circuit.evolutions import Evolution, parameters_of, phase
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.numbers import to_angle


def bound_gate(gate: Gate, values: Mapping[str, float]) -> Gate:
    """The gate with these parameters at their values."""
    action = gate.action
    if not (action.operator and action.is_open):
        return gate
    angle = filled(action.angle, values)
    if not isinstance(angle, OpenAngle):
        to_angle(angle * action.operator.norm)
    level = action.phase_level
    made = Evolution(action.dims, action.operator, angle) if level is None else phase(action.dim, level, angle)
    return gate._replace(action=made)


def bound(statements: Sequence[Statement], values: Mapping[str, float]) -> list[Statement]:
    """The statements with these parameters at their values.

    A call with no symbolic angle stays whole, so that rules can still name it.
    """

    def each(statement: Statement) -> Statement:
        if isinstance(statement, Gate):
            return bound_gate(statement, values)
        if isinstance(statement, Group):
            return statement._replace(body=bound(statement.body, values), outer=bound(statement.outer, values))
        gates = flatten([statement])
        is_open = bool(parameters_of(gates))
        return Group([bound_gate(gate, values) for gate in gates], span=statement.span) if is_open else statement

    return list(map(each, statements))
