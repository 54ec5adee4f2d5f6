"""Reading Cirq's measurements, resets and classical controls."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, reduce
from itertools import product
from numbers import Integral
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.measuring import Measurement, Reset
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import index_of
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.cirq.operations import MEASUREMENT, OperationReader, refusal, require_circuit
from qudit_dsl.formats.cirq.qids import last_notes, qid_fields, qid_wires
from qudit_dsl.formats.foreign import foreign_program
from qudit_dsl.formats.names import digit_names
from qudit_dsl.formats.outcome_cases import Condition
from qudit_dsl.formats.wire_notes import is_wire_note
from qudit_dsl.language.values.dimensions import states_of

_ALTERED = "a measurement with an invert mask or a confusion map", "Remove it, and measure the result in Cirq."
_CONDITION = "a classical control of this kind", "Test the last value of a key, with `==`, `<`, sums and products."

Digits = Mapping[str, int]
Reading = tuple[tuple[str, ...], Callable[[Digits], bool]]
"""The outcomes that a condition reads, and whether it holds on them."""


class MeasuringReader(OperationReader):
    def __init__(self, cirq: Any, qids: Sequence[Any], keys: set[str]) -> None:
        super().__init__(cirq, qids)
        self.keys: dict[str, tuple[str, ...]] = {}
        """The outcomes of each key that has been measured."""
        self._indexed = {key.partition("[")[0] for key in keys if "[" in key}
        self._values: dict[str, int] = {}
        self._condition = cache(self._all_of)

    def _read(self, operation: Any, controls: tuple[Control, ...]) -> list[Gate]:
        cirq, gate = self._cirq, operation.gate
        if isinstance(gate, cirq.MeasurementGate):
            return [whole for part in self._measured(operation) for whole in controlled(part, controls)]
        if isinstance(gate, cirq.ResetChannel):
            return controlled(Gate(Reset(gate.dimension), tuple(self.wires(operation.qubits))), controls)
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            # The public way also takes the conditions of what is inside, and those may belong to a loop.
            condition = self._condition(frozenset(operation._conditions))
            return condition.applied(self.gates([operation._sub_operation], controls))
        if isinstance(operation, cirq.CircuitOperation) and cirq.is_measurement(operation):
            if operation.repeat_until is not None:
                raise refusal(MEASUREMENT, "repeat_until")
            times = self._numeric(operation.repetitions, f"{operation.repetitions} repetitions")
            limits.OPENQASM_SIZE.enforce(abs(times) * sum(map(len, operation.circuit)))
            return self.gates(operation.mapped_circuit().all_operations(), controls)  # Each turn may have its own keys.
        return super()._read(operation, controls)

    def _measured(self, operation: Any) -> list[Gate]:
        gate, wires = operation.gate, self.wires(operation.qubits)
        if any(gate.invert_mask) or gate.confusion_map:
            raise refusal(_ALTERED, operation)
        names = self.keys.setdefault(gate.key, digit_names(gate.key, len(wires), self._indexed))
        dims = [self.dims[wire] for wire in wires]
        if [self._values.setdefault(name, dim) for name, dim in zip(names, dims)] != dims or len(names) != len(dims):
            mend = "Give each a key of its own, as Cirq's simulator needs too."
            raise QuditError(f"the key `{gate.key[:40]}` is measured on qids of different shapes", [mend])
        return [Gate(Measurement(dim, name), (wire,)) for wire, dim, name in zip(wires, dims, names)]

    def _all_of(self, conditions: frozenset[Any]) -> Condition:
        """Those on the same digits are tried together, so that they give as few cases as can be."""
        parts, alike = [], defaultdict(list)
        for condition in sorted(conditions, key=repr):
            names, holds = self._reading(condition)
            if type(condition) is self._cirq.KeyCondition and len(names) > 1:
                zero = Condition([dict.fromkeys(names, frozenset([0]))], {name: self._values[name] for name in names})
                parts.append(zero.negated())
            else:
                alike[names].append(holds)
        for names, tests in alike.items():
            dims = {name: self._values[name] for name in names}
            states_of(list(dims.values()), limits.CONDITION_SIZE)
            rows = product(*map(range, dims.values()))
            parts.append(Condition.of_values(dims, [r for r in rows if all(t(dict(zip(names, r))) for t in tests)]))
        return reduce(Condition.both, parts, Condition.always())

    def _reading(self, condition: Any) -> Reading:
        cirq = self._cirq
        for key in map(str, condition.keys):
            if key not in self.keys:
                raise QuditError(f"the key `{key[:40]}` is tested before it is measured", ["Measure it first."])
        if type(condition) is cirq.SympyCondition:
            return self._formula(condition.expr)
        if type(condition) not in (cirq.KeyCondition, cirq.BitMaskKeyCondition) or condition.index != -1:
            raise refusal(_CONDITION, condition)
        key, mask = str(condition.key), getattr(condition, "bitmask", None)
        wanted, is_equal = getattr(condition, "target_value", 0), getattr(condition, "equal_target", False)
        if not all(isinstance(number, Integral) for number in (wanted, 0 if mask is None else mask)):
            raise refusal(_CONDITION, repr(condition))
        names = self.keys[key]
        if mask is not None and all(self._values[name] == 2 for name in names):
            names = tuple([name for place, name in enumerate(names[::-1]) if mask >> place & 1])
        return names, lambda digits: (self._number(key, digits) & (-1 if mask is None else mask) == wanted) == is_equal

    def _number(self, key: str, digits: Digits) -> int:
        return index_of([digits.get(name, 0) for name in self.keys[key]], map(self._values.__getitem__, self.keys[key]))

    def _formula(self, formula: Any) -> Reading:
        """Cirq's own way to work it out hands the keys to SymPy as text."""
        import sympy

        try:
            items = {item: self.keys[item.base.name][int(item.indices[0])] for item in formula.atoms(sympy.Indexed)}
        except (IndexError, TypeError):
            raise refusal(_CONDITION, formula) from None
        whole = formula.xreplace({item: sympy.Dummy() for item in items}).free_symbols & formula.free_symbols
        if formula.has(sympy.Pow) or any(len(item.indices) > 1 for item in items):
            raise refusal(_CONDITION, formula)

        def holds(digits: Digits) -> bool:
            values = {item: digits[name] for item, name in items.items()}
            values |= {symbol: self._number(symbol.name, digits) for symbol in whole}
            try:
                return bool(formula.xreplace({part: sympy.Integer(value) for part, value in values.items()}))
            except TypeError:
                raise refusal(_CONDITION, formula) from None

        return tuple(sorted({*items.values(), *(name for symbol in whole for name in self.keys[symbol.name])})), holds


def cirq_program(cirq: Any, circuit: Any) -> Program:
    """The wires are the qids in Cirq's own order."""
    require_circuit(cirq, circuit)
    qids = sorted(circuit.all_qubits())
    plain = {op.gate.key for op in circuit.all_operations() if isinstance(op.gate, cirq.MeasurementGate)}
    reader = MeasuringReader(cirq, qids, plain)
    tags: dict[int, list[str]] = {}
    gates: list[Gate] = []
    for operation in circuit.all_operations():
        for tag in filter(is_wire_note, operation.tags if len(operation.qubits) == 1 else ()):
            tags.setdefault(reader.wires(operation.qubits)[0], []).append(tag)
        gates += reader.gates([operation])
        limits.PROGRAM_SIZE.enforce(len(gates))
    fields = [qid_fields(cirq, qid) for qid in qids]
    wires, notes = qid_wires(fields, reader.dims, tags), last_notes(tags, len(fields))
    return foreign_program(wires, gates, fields, bool(tags), notes=notes, keys=reader.keys)
