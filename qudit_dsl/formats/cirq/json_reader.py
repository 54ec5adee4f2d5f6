"""Reading Cirq's JSON. What we write is read here, and Cirq builds the rest."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.formats.cirq.classical_controls import cirq_program
from qudit_dsl.formats.cirq.qids import last_notes, qid_wires
from qudit_dsl.formats.cirq.safe_loading import SAVE_AGAIN, safely_loaded
from qudit_dsl.formats.foreign import foreign_program
from qudit_dsl.formats.matrix_gates import gates_of_matrix
from qudit_dsl.formats.wire_notes import is_wire_note
from qudit_dsl.language.programs import valid_dimension

# What `_PlainReader` knows of each type. It leaves any other field to Cirq's reader, which takes it or refuses it.
_FIELDS = {
    kind: frozenset(["cirq_type", *names.split()])
    for kind, names in {
        "complex": "real imag",
        "LineQid": "x dimension",
        "ProductOfSums": "data",
        "IdentityGate": "num_qubits qid_shape",
        "MatrixGate": "matrix qid_shape name",
        "GateOperation": "gate qubits",
        "ControlledOperation": "controls control_values sub_operation",
        "TaggedOperation": "sub_operation tags",
        "Moment": "operations tags",
        "Circuit": "moments tags",
    }.items()
}


def read_cirq_json(source: Source) -> Program:
    try:
        with suppress(_ForeignError, TypeError, KeyError, AttributeError):
            return _PlainReader().program(source.text)
        return cirq_program(*safely_loaded(source.text))
    except json.JSONDecodeError as error:
        span = Span(source, error.pos, error.pos + 1)
        raise QuditError(f"this is not JSON: {error.msg.lower()}", [SAVE_AGAIN], span) from None
    except QuditError as error:
        error.notes.insert(0, f"This is in {source.name}.")
        raise
    except MemoryError:
        raise
    except Exception as error:  # Cirq's constructors raise many kinds, and deep nesting one more.
        reason = " ".join(str(error).split())[:160]
        raise QuditError(f"{source.name} is no valid Cirq circuit: {reason}", [SAVE_AGAIN]) from None


class _ForeignError(Exception):
    """The text holds something that `_PlainReader` leaves to Cirq."""


class _Qid(NamedTuple):
    x: int
    dim: int


class _Shape(NamedTuple):
    dims: Dims
    gates: tuple[Gate, ...]


class _Operation(NamedTuple):
    """Its wires are the qids' own numbers."""

    wires: tuple[int, ...]
    gates: tuple[Gate, ...]


class _PlainReader:
    """Builds as the JSON is parsed, and each different gate once, so a long circuit takes little memory."""

    def __init__(self) -> None:
        self._dims: dict[int, int] = {}
        self._tags: dict[int, list[str]] = {}
        self._shape, self._applied, self._controlled = cache(self._of_matrix), cache(_applied), cache(self._under)
        self._builders: dict[str, Callable[[dict[str, Any]], Any]] = {
            "complex": lambda fields: complex(fields["real"], fields["imag"]),
            "LineQid": self._qid,
            "ProductOfSums": lambda fields: tuple(map(tuple, fields["data"])),
            "IdentityGate": lambda fields: _Shape(tuple(fields["qid_shape"]), ()),
            "MatrixGate": lambda fields: self._shape(tuple(map(tuple, fields["matrix"])), tuple(fields["qid_shape"])),
            "GateOperation": lambda fields: self._applied(fields["gate"], tuple(fields["qubits"])),
            "ControlledOperation": lambda fields: self._controlled(
                fields["sub_operation"], tuple(fields["controls"]), fields["control_values"]
            ),
            "TaggedOperation": self._tagged,
            "Moment": _moment,
            "Circuit": lambda fields: {"gates": [gate for moment in fields["moments"] for gate in moment.gates]},
        }

    def program(self, text: str) -> Program:
        gates = json.loads(text, object_hook=self._built)["gates"]
        numbers = sorted(self._dims)
        if numbers != list(range(len(numbers))):
            places = {number: place for place, number in enumerate(numbers)}
            gates = list(map(cache(lambda gate: gate.moved(places)), gates))
        qids = [{"cirq_type": "LineQid", "x": number} for number in numbers]
        tags = {place: self._tags[number] for place, number in enumerate(numbers) if number in self._tags}
        wires = qid_wires(qids, [self._dims[number] for number in numbers], tags)
        return foreign_program(wires, gates, qids=qids, is_tagged=bool(tags), notes=last_notes(tags, len(wires)))

    def _built(self, fields: dict[str, Any]) -> Any:
        if not _FIELDS[kind := fields["cirq_type"]].issuperset(fields):
            raise _ForeignError
        return self._builders[kind](fields)

    def _qid(self, fields: dict[str, Any]) -> _Qid:
        number, dim = fields["x"], fields["dimension"]
        if type(number) is not int:
            raise _ForeignError
        if number not in self._dims:
            self._dims[number] = valid_dimension(dim)
        if self._dims[number] != dim:
            raise _ForeignError
        return _Qid(number, dim)

    def _of_matrix(self, rows: tuple[tuple[Any, ...], ...], shape: tuple[Any, ...]) -> _Shape:
        dims = tuple(map(valid_dimension, shape))
        limits.MATRIX_SIZE.enforce(len(rows))
        if not dims or {len(rows), *map(len, rows)} != {math.prod(dims[:64])}:
            raise _ForeignError
        try:
            return _Shape(dims, tuple(gates_of_matrix(np.array(rows, dtype=np.complex128), dims)))
        except QuditError as error:
            error.notes.insert(0, f"This is a MatrixGate whose first row starts with {str(rows[0][:3])[1:-1][:80]}.")
            raise

    def _under(self, inner: _Operation, qids: tuple[_Qid, ...], sets: tuple[Levels, ...]) -> _Operation:
        wires = (*(qid.x for qid in qids), *inner.wires)
        are_levels = all(type(level) is int and 0 <= level < qid.dim for qid, own in zip(qids, sets) for level in own)
        if len(set(wires)) < len(wires) or len(sets) != len(qids) or not are_levels:
            raise _ForeignError
        controls = [(qid.x, tuple(sorted(set(own)))) for qid, own in zip(qids, sets) if len(set(own)) < qid.dim]
        return _Operation(wires, tuple(whole for gate in inner.gates for whole in controlled(gate, controls)))

    def _tagged(self, fields: dict[str, Any]) -> _Operation:
        operation: _Operation = fields["sub_operation"]
        if not isinstance(fields["tags"], list):
            raise _ForeignError
        for tag in filter(is_wire_note, fields["tags"] if len(operation.wires) == 1 else ()):
            self._tags.setdefault(operation.wires[0], []).append(tag)
        return operation


def _applied(shape: _Shape, qids: tuple[_Qid, ...]) -> _Operation:
    wires = tuple(qid.x for qid in qids)
    if len(set(wires)) < len(wires) or tuple(qid.dim for qid in qids) != shape.dims:
        raise _ForeignError
    return _Operation(wires, tuple(gate.moved(wires) for gate in shape.gates))


def _moment(fields: dict[str, Any]) -> _Operation:
    operations = fields["operations"]
    wires = [wire for operation in operations for wire in operation.wires]
    if len(set(wires)) < len(wires):
        raise _ForeignError
    return _Operation((), tuple([gate for operation in operations for gate in operation.gates]))
