"""Circuits for Cirq: as its objects, and as its JSON, which needs no Cirq to write."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain
from typing import Any, TypeVar

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.native_gates import is_controlled_clock
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import at_gate
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.cirq.keys import KeyTest, Measured, Tested, in_cirqs_terms
from qudit_dsl.formats.cirq.qids import own_qids, qid_object, site_qids
from qudit_dsl.formats.cirq.symbols import as_ramps, power_gate, power_gate_json
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.large_permutations import narrowed
from qudit_dsl.formats.pictures.labels import Labels
from qudit_dsl.formats.site_order import on_sites
from qudit_dsl.formats.stream import converted, require_wires

Operation = TypeVar("Operation")


def cirq_circuit(program: Program, on_own_qids: bool = False) -> Any:
    cirq = optional_package("cirq", "`to_cirq`")
    require_wires(program, "Cirq")
    program, notes = on_sites(program)
    fields = own_qids(program, site_qids(program) or (program.aside.qids if on_own_qids else ()))
    qids = [qid_object(cirq, qid, dim) for qid, dim in zip(fields, program.dims)]
    declared = [
        cirq.IdentityGate(qid_shape=(wire.dim,)).on(qid).with_tags(note)
        for qid, wire, note in zip(qids, program.wires, notes)
    ]

    def measured(key: str, wires: Sequence[int]) -> Any:
        return cirq.measure(*(qids[wire] for wire in wires), key=cirq.MeasurementKey.parse_serialized(key))

    def tested(operation: Any, tests: Sequence[KeyTest]) -> Any:
        named = cirq.MeasurementKey.parse_serialized
        conditions = [cirq.BitMaskKeyCondition(named(key), -1, value, is_equal) for key, value, is_equal in tests]
        return operation.with_classical_controls(*conditions)

    moments = _all_moments(program, operation_maker(cirq, qids), measured, tested)
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*moment) for moment in chain([declared], moments)))


def operation_maker(cirq: Any, qids: Sequence[Any]) -> Callable[[Gate], Any]:
    @cache
    def matrix_gate(action: Action) -> Any:
        if action.is_open:
            return power_gate(cirq, action)
        return cirq.MatrixGate(action.matrix, qid_shape=action.dims, name=_name(action))

    def operation(gate: Gate) -> Any:
        if gate.action.collapses:
            return cirq.reset(qids[gate.wires[0]])
        inner = matrix_gate(gate.action).on(*(qids[wire] for wire in gate.wires))
        if not gate.controls:
            return inner
        wires, sets = zip(*gate.controls)
        return cirq.ControlledOperation([qids[wire] for wire in wires], inner, sets)

    return operation


def cirq_json(program: Program) -> Iterator[str]:
    """The text in pieces, with one moment a line."""
    require_wires(program, "Cirq")
    program, notes = on_sites(program)
    known = site_qids(program) or program.aside.qids
    known = (
        known if all("cirq_type" in qid for qid in known) else [{"cirq_type": "LineQid", "x": x} for x in program.sites]
    )
    qid_texts = [_json(fields) for fields in own_qids(program, known)]

    def qids(wires: Sequence[int]) -> str:
        return f"[{','.join([qid_texts[wire] for wire in wires])}]"

    def bare(kind: str, wires: Sequence[int], **fields: object) -> str:
        shape = [program.dims[wire] for wire in wires]
        return applied(_json({"cirq_type": kind, "num_qubits": len(wires), **fields, "qid_shape": shape}), wires)

    def applied(gate: str, wires: Sequence[int]) -> str:
        return f'{{"cirq_type":"GateOperation","gate":{gate},"qubits":{qids(wires)}}}'

    matrix_gate = cache(_matrix_gate_json)

    def operation(gate: Gate) -> str:
        if gate.action.collapses:
            return applied(_json({"cirq_type": "ResetChannel", "dimension": gate.action.dim}), gate.wires)
        inner = applied(matrix_gate(gate.action), gate.wires)
        if not gate.controls:
            return inner
        wires, sets = zip(*gate.controls)
        values = _json({"cirq_type": "ProductOfSums", "data": sets})
        return (
            f'{{"cirq_type":"ControlledOperation","controls":{qids(wires)},'
            f'"control_values":{values},"sub_operation":{inner}}}'
        )

    declared = [
        f'{{"cirq_type":"TaggedOperation","sub_operation":{bare("IdentityGate", [place])},"tags":["{note}"]}}'
        for place, note in enumerate(notes)
    ]
    opening = '{"cirq_type":"Moment","operations":['
    yield f'{{"cirq_type":"Circuit","moments":[\n{opening}{",".join(declared)}]}}'
    moments = _all_moments(
        program, operation, lambda key, wires: bare("MeasurementGate", wires, key=key, invert_mask=[]), _tested_json
    )
    for moment in moments:
        yield f",\n{opening}{','.join(moment)}]}}"
    yield "\n]}\n"


def _tested_json(operation: str, tests: Sequence[KeyTest]) -> str:
    conditions = [
        {
            "cirq_type": "BitMaskKeyCondition",
            "key": {"cirq_type": "MeasurementKey", "name": key.split(":")[-1], "path": key.split(":")[:-1]},
            **{"index": -1, "target_value": value, "equal_target": same, "bitmask": None},
        }
        for key, value, same in tests
    ]
    return (
        f'{{"cirq_type":"ClassicallyControlledOperation","conditions":{_json(conditions)},"sub_operation":{operation}}}'
    )


def _matrix_gate_json(action: Action) -> str:
    if action.is_open:
        return _json(power_gate_json(action))
    rows = [
        [
            {"cirq_type": "complex", "real": entry.real, "imag": entry.imag} if entry.imag else entry.real
            for entry in row
        ]
        for row in action.matrix.tolist()
    ]
    gate = {"cirq_type": "MatrixGate", "matrix": rows, "qid_shape": action.dims}
    return _json(gate | ({"name": name} if (name := _name(action)) else {}))


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _name(action: Action) -> str | None:
    """For Cirq's diagrams. Reading goes by the matrix alone."""
    is_short = action.permutes_levels or action.sources or action.standard_name or action.as_call
    if not (is_short or is_controlled_clock(action)):
        return None
    text, below, above, _, _ = Labels().of(action)
    return text + below + "†" * (above == "†")


def _all_moments(
    program: Program,
    make: Callable[[Gate], Operation],
    measured: Callable[[str, Sequence[int]], Operation],
    tested: Callable[[Operation, Sequence[KeyTest]], Operation],
) -> Iterator[list[Operation]]:
    """The closing measurements get moments of their own."""
    if program.is_unitary:
        return _moments(placed_operations(program, make))

    @cache
    def placed(item: Measured | Tested) -> list[tuple[Operation, Sequence[int | str]]]:
        if isinstance(item, Measured):
            return [(measured(*item), (*item.wires, item.key))]
        try:
            made = _operations(make, item.gate)
        except QuditError as error:
            raise at_gate(error, program, item.gate) from None
        keys = [test.key for test in item.tests]
        return [(tested(operation, item.tests) if keys else operation, (*wires, *keys)) for operation, wires in made]

    return chain(*(_moments(chain.from_iterable(map(placed, part))) for part in in_cirqs_terms(program)))


def placed_operations(program: Program, make: Callable[[Gate], Operation]) -> Iterator[tuple[Operation, Sequence[int]]]:
    return chain.from_iterable(converted(program, partial(_operations, make)))


def _operations(make: Callable[[Gate], Operation], gate: Gate) -> list[tuple[Operation, Sequence[int]]]:
    return [(make(part), part.touched) for narrow in narrowed(gate) for part in as_ramps(narrow)]


def _moments(placed: Iterable[tuple[Operation, Sequence[int | str]]]) -> Iterator[list[Operation]]:
    """A gate never passes an earlier one, so that a circuit comes back in the order in which it left."""
    moment: list[Operation] = []
    busy: set[int | str] = set()
    for operation, wires in placed:
        if not busy.isdisjoint(wires):
            yield moment
            moment, busy = [], set()
        moment.append(operation)
        busy.update(wires)
    if moment:
        yield moment
