"""Circuits for Cirq: as its objects, and as its JSON, which needs no Cirq to write."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import Any, TypeVar

from qudit_dsl.circuit.actions import Action, Permutation, Shift
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import Called, Named, is_controlled_clock
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.matrices import action_matrix
from qudit_dsl.formats.narrowing import narrowed
from qudit_dsl.formats.pictures.labels import Labels
from qudit_dsl.formats.qids import own_qids, qid_object, site_qids
from qudit_dsl.formats.sites import on_sites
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
    gates = _gate_moments(program, operation_maker(cirq, qids))
    measured = _moments(
        (cirq.measure(*(qids[wire] for wire in wires), key=cirq.MeasurementKey.parse_serialized(key)), wires)
        for key, wires in program.aside.measurements
    )
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*moment) for moment in chain([declared], gates, measured)))


def operation_maker(cirq: Any, qids: Sequence[Any]) -> Callable[[Gate], Any]:
    @cache
    def matrix_gate(action: Action) -> Any:
        return cirq.MatrixGate(action_matrix(action), qid_shape=action.dims, name=_name(action))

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
    measured = _moments(
        (bare("MeasurementGate", wires, key=key, invert_mask=[]), wires) for key, wires in program.aside.measurements
    )
    for moment in chain(_gate_moments(program, operation), measured):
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
    gate = {"cirq_type": "MatrixGate", "matrix": rows, "qid_shape": action.dims}
    return _json(gate | ({"name": name} if (name := _name(action)) else {}))


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _name(action: Action) -> str | None:
    """For Cirq's diagrams. Reading goes by the matrix alone."""
    if not isinstance(action, Permutation | Shift | Named | Called) and not is_controlled_clock(action):
        return None
    text, below, above, _, _ = Labels().of(action)
    return text + below + "†" * (above == "†")


def _gate_moments(program: Program, make: Callable[[Gate], Operation]) -> Iterator[list[Operation]]:
    return _moments(placed_operations(program, make))


def placed_operations(program: Program, make: Callable[[Gate], Operation]) -> Iterator[tuple[Operation, Sequence[int]]]:
    return chain.from_iterable(converted(program, lambda gate: [(make(part), part.touched) for part in narrowed(gate)]))


def _moments(placed: Iterable[tuple[Operation, Sequence[int]]]) -> Iterator[list[Operation]]:
    """A gate never passes an earlier one, so that a circuit comes back in the order in which it left."""
    moment: list[Operation] = []
    busy: set[int] = set()
    for operation, wires in placed:
        if not busy.isdisjoint(wires):
            yield moment
            moment, busy = [], set()
        moment.append(operation)
        busy.update(wires)
    if moment:
        yield moment
