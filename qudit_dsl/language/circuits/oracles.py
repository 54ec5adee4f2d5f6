"""`lookup`, and tables under a test on a wire that they only read."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Table, function
from qudit_dsl.circuit.blocks import OwnControlError, controlled
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.wires import Dims, digits_of
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language.circuits.primitives import Site
from qudit_dsl.language.data.bijections import shown
from qudit_dsl.language.data.truth_tables import read_rows
from qudit_dsl.language.values.dimensions import dims_of, dims_text, states_of
from qudit_dsl.language.values.kinds import Formula, Partial, Work, as_level, as_list, as_whole, describe, length
from qudit_dsl.synthesis.tables import arrays
from qudit_dsl.synthesis.tables.completions import FREE, completed_summand


def lookup(site: Site, given: Any, inputs: Sequence[int], outputs: Sequence[int]) -> list[Gate]:
    """One table for each output wire, on the inputs that its digit depends on."""
    sources, targets = dims_of(inputs, site.dims), dims_of(outputs, site.dims)
    states, work = states_of(sources, limits.TABLE_SIZE), site.env[Work.KEY]
    limits.LOOKUP_SIZE.enforce(states * sum(targets))
    if isinstance(given, str | Partial):
        digits = np.full((states, len(targets)), FREE)
        rows = read_rows(given, site.folder, sources, targets, site.wire_names([*inputs, *outputs]))
        for state, row in rows.outputs.items():
            digits[state] = row
    elif isinstance(given, Formula):
        with work.loop(states):
            digits = _digits([given.apply(state, work) for state in range(states)], sources, targets)
    elif length(given) == states:
        digits = _digits(as_list(given), sources, targets)
    else:
        raise QuditError(
            f"the list has {counted(length(given), 'value')}, but {counted(len(sources), 'wire')} "
            f"{dims_text(sources)} can hold {counted(states, 'state')}",
            ["Give the value for each of 0, 1, 2, …"],
        )
    gates = []
    for target, dim, column in zip(outputs, targets, digits.T):
        values = completed_summand(column.reshape(sources), dim)
        states_of((*[sources[wire] for wire in arrays.support(values)], dim), limits.TABLE_SIZE)
        images, used = arrays.adding(values, dim, len(inputs))
        places = tuple([(*inputs, target)[wire] for wire in used])
        if values.any():
            gates.append(Gate(function(dims_of(places, site.dims), images), places))
    return gates


def _digits(values: Sequence[Any], sources: Dims, targets: Dims) -> arrays.Array:
    """Each value is a number, or the list of its digits."""
    most, rows = prod(targets), []
    for state, value in enumerate(values):
        if isinstance(value, tuple | range) and length(value) == len(targets):
            rows.append(tuple(map(as_level, value, targets)))
        elif isinstance(value, tuple | range):
            message = f"input {shown(state, sources)} gives {counted(length(value), 'digit')}"
            raise QuditError(f"{message} for {counted(len(targets), 'wire')}", ["Give one digit a wire, or a number."])
        elif 0 <= as_whole(value, "each value") < most:
            rows.append(digits_of(value, targets))
        else:
            mend = f"Values run from 0 to {most - 1}. In a formula, end with `% {most}`." if most < 10**20 else ""
            raise QuditError(
                f"input {shown(state, sources)} gives {describe(value)}, which the output wires cannot hold",
                [mend or "Give a value from 0 up, with one digit an output wire."],
            )
    return np.array(rows, np.int64).reshape(len(rows), len(targets))


def table_under(gate: Gate, controls: Sequence[Control], guarded: frozenset[int] = frozenset()) -> list[Gate]:
    """Tests on wires that the table only reads become part of it. It must not change a `guarded` wire."""
    action = gate.action
    if not action.is_listed or action.width == 1:
        raise OwnControlError
    digits, idle = arrays.outputs(action.images, action.dims), arrays.inputs(action.dims)
    read = {wire: idle[n] for n, wire in enumerate(gate.wires) if n not in arrays.changed(digits)}
    if not guarded.intersection(gate.wires) <= read.keys():
        raise OwnControlError
    for wire, levels in controls:
        if wire in read:
            digits = np.where(np.isin(read[wire], levels), digits, idle)
    folded = Table(action.dims, arrays.images_from(digits))
    gates = controlled(gate._replace(action=folded), [control for control in controls if control[0] not in read])
    return [] if folded.is_identity else gates
