"""`outcome m[2]`, `measure x into m` and `reset x`.

While a program is read, its outcomes are wires at the places −1, −2, …, so tests, sums and macros take them like
any wire. `OutcomeReader` then turns each use of one into a test on it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from qudit_dsl.circuit.actions import function
from qudit_dsl.circuit.blocks import Group, Statement, as_statement, controlled, flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.lifting import without_sum
from qudit_dsl.circuit.measuring import Collapse, Measurement, Reset
from qudit_dsl.circuit.wires import Dims, Wire
from qudit_dsl.errors import QuditError, Span, counted
from qudit_dsl.language.circuits.sites import IN_PROGRAM
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.dimensions import DeclaredDims, dims_of
from qudit_dsl.language.values.kinds import Env, Wires, Work, as_wires

OUTCOME, MEASURE, RESET = "outcome", "measure", "reset"
"""Like the prelude's gates, they give way to a macro of the same name."""
DECLARE = "Declare it with `outcome m` or `outcome m[2]: 3`, outside any braces."
MEASURE_FORM = "Write `measure a into m`, or `measure [a, b] into m` for `outcome m[2]`."


class DimsWithOutcomes(DeclaredDims):
    def __init__(self) -> None:
        super().__init__()
        self.outcomes: list[int] = []

    def __getitem__(self, place: Any) -> Any:
        return self.outcomes[~place] if place < 0 else super().__getitem__(place)


class _Into(Collapse):
    """A measurement of the first wire into the second."""

    dims: Dims


def is_call_of(node: Node, name: str) -> bool:
    return node.kind == "application" and node.children[0].text == name


def declared_items(node: Node) -> Iterator[Node]:
    """The operands of an `outcome` line, as the grammar would give them after `qudit`."""
    for operand in node.children[2:]:
        name, *dim = operand.children if operand.kind == "with_dimension" else (operand,)
        name, *size = name.children if name.kind == "item" else (name,)
        if node.children[1].children or name.kind != "NAME" or any(part.kind == "slice" for part in size):
            raise QuditError("outcomes are declared by name", [DECLARE])
        parts = [part._replace(kind="size", children=(part,)) for part in size]
        parts += [part._replace(kind="dimension", children=(part,)) for part in dim]
        yield operand._replace(kind="declared", text="", children=(name, *parts))


def _collapsed(env: Env, word: str, value: Any) -> Wires:
    if IN_PROGRAM not in env and "%macro" not in env:
        raise QuditError(
            f"`{word}` cannot stand in a rule", ["A rule rewrites unitary gates. Put this in the circuit."]
        )
    wires = as_wires(value)
    env[Work.KEY].charge(len(wires.places))
    if min(wires.places, default=0) < 0:
        raise QuditError(f"`{word}` acts on wires, but this is an outcome", [MEASURE_FORM])
    if len(set(wires.places)) < len(wires.places):
        raise QuditError("the same wire is given twice", ["Name each once."])
    return wires


def reset(env: Env, arguments: Sequence[Any], operands: Sequence[Any], span: Span) -> Statement:
    if arguments or len(operands) != 1:
        raise QuditError("`reset` takes one operand and no parameters", ["Write `reset a` or `reset [a, b]`."])
    wires = _collapsed(env, RESET, operands[0])
    return Group([Gate(Reset(wires.dims[wire]), (wire,)) for wire in wires.places], span=span)


def measurement(env: Env, source: Any, target: Any, span: Span) -> Statement:
    wires, outcomes = _collapsed(env, MEASURE, source), as_wires(target)
    if max(outcomes.places, default=-1) >= 0:
        raise QuditError("`into` takes outcomes, but this is a wire", [DECLARE])
    if not len(wires.places) == len(outcomes.places) == len(set(outcomes.places)):
        sizes = f"{counted(len(wires.places), 'wire')} into {counted(len(set(outcomes.places)), 'outcome')}"
        raise QuditError(f"this measures {sizes}", ["Give each wire an outcome of its own."])
    pairs = list(zip(dims_of(wires.places, wires.dims), dims_of(outcomes.places, outcomes.dims)))
    for levels, values in pairs:
        if levels > values:
            message = f"a wire of {levels} levels does not fit an outcome of {values} values"
            raise QuditError(message, [f"Give the outcome its own dimension: `outcome m: {levels}`."])
    return Group([Gate(_Into(dims), on) for dims, on in zip(pairs, zip(wires.places, outcomes.places))], span=span)


class OutcomeReader:
    def __init__(self, outcomes: Sequence[Wire]) -> None:
        self._outcomes = outcomes
        self._is_unitary: Callable[[Any], bool] = cache(_is_unitary)
        self._read = cache(self._statements)

    def statements(self, statement: Statement) -> list[Statement]:
        """With no outcome among the wires. Calls stay whole where they can, for rules and pictures."""
        result: list[Statement] = []
        waiting = flatten([statement], self._is_unitary)[::-1]
        while waiting:
            action, wires, controls, _ = gate = waiting.pop()
            if action.macro and min(wires) < 0:
                is_symmetric = action.macro.name == "CZ" and action.macro.span.source.shipped
                call = action.as_call.call(tuple(sorted(wires)) if is_symmetric else wires, controls)
                waiting += flatten([call.opened()], self._is_unitary)[::-1]
            else:
                result += self._read(gate)
        return result

    def _statements(self, gate: Gate) -> list[Statement]:
        action, wires, controls, _ = gate
        if isinstance(action, _Into):
            gate = Gate(Measurement(action.dims[0], self._outcomes[~wires[1]].name), wires[:1], controls)
        elif min(wires) < 0:
            return [statement for part in self._by_value(gate) for statement in self._read(part)]
        tests = [(self._outcomes[~wire].name, levels) for wire, levels in controls if wire < 0]
        gate = gate._replace(controls=tuple([control for control in controls if control[0] >= 0]))
        if action.collapses:
            controlled(gate, ())  # It refuses a control on a wire.
        return [as_statement(gate.under(tests))]

    def _by_value(self, gate: Gate) -> list[Gate]:
        """A sum or a table that reads outcomes, as one gate for each of their values."""
        action, wires, controls, _ = gate
        if action.sources and wires[1] >= 0:
            return without_sum(gate)
        read = [place for place, wire in enumerate(wires) if wire < 0]
        if not action.is_listed or action.width == 1:
            raise self._changed(wires[read[-1]])
        digits = np.array(np.unravel_index(action.images, action.dims)).reshape(-1, *action.dims)
        for place in read:
            if (digits[place] != np.indices(action.dims, sparse=True)[place]).any():
                raise self._changed(wires[place])
        rest = [place for place in range(len(wires)) if place not in read]
        dims, gates = tuple([action.dims[place] for place in rest]), []
        images = np.moveaxis(np.ravel_multi_index(tuple(digits[rest]), dims), read, range(len(read)))
        for values in product(*[range(action.dims[place]) for place in read]):
            if not (own := function(dims, tuple(images[values].ravel().tolist()))).is_identity:
                tests = [(wires[place], (value,)) for place, value in zip(read, values)]
                gates.append(Gate(own, tuple([wires[place] for place in rest]), (*controls, *tests)))
        return gates

    def _changed(self, place: int) -> QuditError:
        mend = "Only `measure` writes an outcome. Read it after `if`, in `X(+…)` or as the input of a `lookup`."
        return QuditError(f"this gate acts on the outcome `{self._outcomes[~place].name}`", [mend])


def _is_unitary(macro: Any) -> bool:
    """Whether its text, and that of each macro that it calls, neither measures nor resets."""
    macros = [macro]
    for each in macros:
        for node in each.node.walk():
            called = each.scope.macro(node.children[0].text) if node.kind == "application" else None
            if node.kind == "measurement" or (called is None and is_call_of(node, RESET)):
                return False
            macros += [called] if called and called not in macros else []
    return True
