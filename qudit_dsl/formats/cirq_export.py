"""Circuits for Cirq: as its objects, and as its JSON, which needs no Cirq to write."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from qudit_dsl.circuit.actions import Action, Exchange, Permutation, Shift, Table
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import Named
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.matrices import action_matrix
from qudit_dsl.formats.pictures.labels import Labels
from qudit_dsl.formats.stream import converted, require_wires
from qudit_dsl.formats.wire_notes import wire_note
from qudit_dsl.language.dimensions import SameDim
from qudit_dsl.language.rule_files import rule_files
from qudit_dsl.language.rules import Rule
from qudit_dsl.language.values import Tests, Wires

Operation = TypeVar("Operation")

# A permutation of more states is written as controlled one-wire gates, and not as a matrix.
_MOST_STATES = 256


def cirq_circuit(program: Program) -> Any:
    cirq = optional_package("cirq", "`to_cirq`")
    require_wires(program, "Cirq")
    qids = cirq.LineQid.range(len(program.wires), dimension=program.dim)
    idle = cirq.IdentityGate(qid_shape=(program.dim,))
    declared = cirq.Moment([idle.on(qid).with_tags(wire_note(wire)) for qid, wire in zip(qids, program.wires)])
    moments = [cirq.Moment.from_ops(*moment) for moment in _moments(program, _maker(cirq, qids))]
    return cirq.Circuit.from_moments(declared, *moments)


def cirq_operations(cirq: Any, program: Program, qids: Sequence[Any]) -> list[Any]:
    return [operation for moment in _moments(program, _maker(cirq, qids)) for operation in moment]


def _maker(cirq: Any, qids: Sequence[Any]) -> Callable[[Gate], Any]:
    @cache
    def matrix_gate(action: Action) -> Any:
        return cirq.MatrixGate(action_matrix(action), qid_shape=(action.dim,) * action.width, name=_name(action))

    def operation(gate: Gate) -> Any:
        inner = matrix_gate(gate.action).on(*(qids[wire] for wire in gate.wires))
        if not gate.controls:
            return inner
        wires, sets = zip(*gate.controls)
        return cirq.ControlledOperation([qids[wire] for wire in wires], inner, sets)

    return operation


def cirq_json(program: Program) -> Iterator[str]:
    """The text in pieces, with one moment a line."""
    require_wires(program, "Cirq")

    def qids(wires: Sequence[int]) -> str:
        return _json([{"cirq_type": "LineQid", "x": wire, "dimension": program.dim} for wire in wires])

    def applied(gate: str, wires: Sequence[int]) -> str:
        return f'{{"cirq_type":"GateOperation","gate":{gate},"qubits":{qids(wires)}}}'

    matrix_gate = cache(_matrix_gate_json)

    def operation(gate: Gate) -> str:
        inner = applied(matrix_gate(gate.action), gate.wires)
        if not gate.controls:
            return inner
        wires, sets = zip(*gate.controls)
        values = _json({"cirq_type": "ProductOfSums", "data": sets})
        return (
            f'{{"cirq_type":"ControlledOperation","controls":{qids(wires)},'
            f'"control_values":{values},"sub_operation":{inner}}}'
        )

    idle = _json({"cirq_type": "IdentityGate", "num_qubits": 1, "qid_shape": [program.dim]})
    declared = [
        f'{{"cirq_type":"TaggedOperation","sub_operation":{applied(idle, [place])},"tags":["{wire_note(wire)}"]}}'
        for place, wire in enumerate(program.wires)
    ]
    opening = '{"cirq_type":"Moment","operations":['
    yield f'{{"cirq_type":"Circuit","moments":[\n{opening}{",".join(declared)}]}}'
    for moment in _moments(program, operation):
        yield f",\n{opening}{','.join(moment)}]}}"
    yield "\n]}\n"


def _matrix_gate_json(action: Action) -> str:
    rows = [
        [
            {"cirq_type": "complex", "real": entry.real, "imag": entry.imag} if entry.imag else entry.real
            for entry in row
        ]
        for row in action_matrix(action).tolist()
    ]
    gate = {"cirq_type": "MatrixGate", "matrix": rows, "qid_shape": [action.dim] * action.width}
    return _json(gate | ({"name": name} if (name := _name(action)) else {}))


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _name(action: Action) -> str | None:
    """For Cirq's diagrams. Reading goes by the matrix alone."""
    if not isinstance(action, Permutation | Shift | Named):
        return None
    text, below, above, _, _ = Labels().of(action)
    return text + below + "†" * (above == "†")


def _moments(program: Program, make: Callable[[Gate], Operation]) -> Iterator[list[Operation]]:
    """A gate never passes an earlier one, so that a circuit comes back in the order in which it left."""
    moment: list[Operation] = []
    busy: set[int] = set()
    for parts in converted(program, lambda gate: [(make(part), part.touched) for part in _narrowed(gate)]):
        for operation, wires in parts:
            if not busy.isdisjoint(wires):
                yield moment
                moment, busy = [], set()
            moment.append(operation)
            busy.update(wires)
    if moment:
        yield moment


def _narrowed(gate: Gate) -> list[Gate]:
    """Gates that mean the same and need no large matrix, by the paper's rules."""
    action = gate.action
    if action.dim ** min(action.width, 64) <= _MOST_STATES:
        return [gate]
    dims = SameDim(action.dim)
    tests, register = Tests(gate.controls, dims), {"x": Wires(gate.wires, dims), "n": action.width}
    bound: dict[str, Any]
    match action:
        case Shift(_, sign) if sign < 0:
            return [part.inverse for part in reversed(_narrowed(gate.inverse))]
        case Shift():
            name, bound = (
                "star",
                {"s": Wires(gate.wires[:1], dims, True), "t": Wires(gate.wires[1:], dims, True), "x": tests},
            )
        case Exchange(_, first, second):
            name, bound = "two_cycle", {**register, "a": first, "b": second, "rest": tests}
        case Table(_, images):
            name, bound = "function_by_two_cycles", {**register, "f": images, "rest": tests}
        case _:
            return [gate]
    rule = _paper_rule(name, action.dim)
    env = {**rule.new_env(), **bound}
    rule.failed_guard(env, 0)  # The guards hold for any such gate. This works out the rule's constants.
    return [narrow for part in flatten(rule.right(env)) for narrow in _narrowed(part)]


@cache
def _paper_rule(name: str, dim: int) -> Rule:
    return next(rule for file in rule_files(["paper"]) for rule in file.rules(dim) if rule.name == name)
