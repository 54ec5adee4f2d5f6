"""The Cirq transformer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import groupby
from typing import Any

from qudit_dsl.api.comparing import require_ancillas_back
from qudit_dsl.api.expanding import expand_program
from qudit_dsl.check import SECOND, Budget, ProvedSteps, prove_derivation, unreturned_ancilla
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Register
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.cirq.export import operation_maker, placed_operations
from qudit_dsl.formats.cirq.operations import OperationReader, require_circuit
from qudit_dsl.formats.cirq.wide_gates import WideGates, Wrapping, is_idle
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.foreign import commonest
from qudit_dsl.passes.settings import Options, Rules

# A clean qid that has been busy for more operations than this is not looked at again, until it is reset.
_LONGEST_HISTORY = 200
_GLANCE = Budget(work=2 * SECOND)


@collector_paused()
def cirq_expand(circuit: Any, *, context: Any = None, clean: Iterable[Any] = (), rules: Rules = None) -> Any:
    """A Cirq transformer that expands each qudit gate on three qids or more, and proves it.

    The `clean` qids start at 0, and need not be in the circuit. Any other qid may be borrowed.
    """
    cirq = optional_package("cirq", "`cirq_expand`")
    require_circuit(cirq, circuit)
    promised = {clean} if isinstance(clean, cirq.Qid) else set(clean)
    if not all(isinstance(qid, cirq.Qid) for qid in promised):
        raise TypeError("`clean` takes qids")
    if context:
        context.logger.register_initial(circuit, cirq_expand.__name__)
    qids = sorted(circuit.all_qubits() | promised)
    expander = _Expander(cirq, qids, promised, Options(rules))
    found = WideGates(cirq, context.tags_to_ignore if context else ()).split(circuit)
    moments = []
    for wrapping, run in groupby(found, key=lambda pair: pair[1]):
        parts = [part for part, _ in run]
        moments += expander.kept(parts) if wrapping is None else expander.expanded(parts, wrapping)
    if idle := sorted(circuit.all_qubits() - expander.used):
        moments.insert(0, cirq.Moment(cirq.IdentityGate(qid_shape=(qid.dimension,)).on(qid) for qid in idle))
    result = cirq.Circuit.from_moments(*moments)
    result = result.with_tags(*circuit.tags) if getattr(circuit, "tags", ()) else result
    if context:
        context.logger.register_final(result, cirq_expand.__name__)
    return result


class _Expander:
    """It is shown the circuit in time order, and follows which qids are at 0 and which have been measured."""

    def __init__(self, cirq: Any, qids: Sequence[Any], clean: set[Any], options: Options) -> None:
        self.used: set[Any] = set()
        self._cirq, self._qids, self._clean, self._options = cirq, qids, clean, options
        self._measured: set[Any] = set()
        self._history: list[Any] = []
        self._busy_since: dict[Any, int] = {}
        """For a clean qid that is not known to be at 0: the place in the history where it last was."""
        self._proved = ProvedSteps()
        self._flat = cache(self._expansion)
        self._maker = cache(lambda wires: cache(operation_maker(cirq, [qids[wire] for wire in wires])))

    @cached_property
    def _reader(self) -> OperationReader:
        return OperationReader(self._cirq, self._qids)

    def kept(self, moments: list[Any]) -> list[Any]:
        for moment in moments:
            self.used |= moment.qubits
            self._follow(moment.operations)
        return moments

    def expanded(self, operations: list[Any], wrapping: Wrapping) -> list[Any]:
        gates = tuple(self._reader.gates(operations))
        zero = frozenset(self._reader.wires(filter(self._is_at_zero, self._clean)))
        self._follow([Wrapping((), wrapping.conditions).around(operation) for operation in operations])
        every = tuple(range(len(self._qids)))
        spared = set(self._reader.wires(self._measured))
        spared.difference_update(*(gate.touched for gate in gates) if spared else ())
        wires = tuple([wire for wire in every if wire not in spared])
        try:
            flat = self._flat(gates, wires, zero)
        except QuditError as error:
            if not spared or type(error) is not QuditError:
                raise
            wires, flat = every, self._flat(gates, every, zero)
        make = self._maker(wires)
        moments: list[list[Any]] = []
        free = [0] * len(wires)
        for operation, touched in placed_operations(flat, lambda gate: wrapping.around(make(gate))):
            first, last = touched[0], touched[-1]
            time = max(free[first], free[last])
            if time == len(moments):
                moments.append([])
            moments[time].append(operation)
            free[first] = free[last] = time + 1
        self.used.update(self._qids[wire] for wire, time in zip(wires, free) if time)
        return [self._cirq.Moment.from_ops(*moment) for moment in moments]

    def _expansion(self, gates: tuple[Gate, ...], wires: tuple[int, ...], zero: frozenset[int]) -> Program:
        written = {wire for gate in gates for wire in gate.written} if zero else set()
        left_busy = {wire for wire in zero & written if not self._gives_back(gates, wire)}
        registers = [self._register(wire, wire in zero, wire not in left_busy) for wire in wires]
        if len(wires) < len(self._qids):
            places = {wire: place for place, wire in enumerate(wires)}
            gates = tuple([gate.moved(places) for gate in gates])
        try:
            program = Program(commonest(self._reader.dims), registers, gates)
            require_ancillas_back(program, Budget())
            result = expand_program(program, self._options, None)
            prove_derivation(result._derivation, result._program.flat, earlier=self._proved, program=program).require()
            return result._program
        except QuditError as error:
            error.notes.append("In Cirq, `clean=[qid]` gives a spare wire. q0, q1, … are the sorted qids.")
            raise

    def _register(self, wire: int, starts_at_zero: bool, ends_at_zero: bool = True) -> Register:
        register = Register(f"q{wire}", None, (self._reader.dims[wire],))
        if not starts_at_zero:
            return register
        return register._replace(kind=Kind.CLEAN) if ends_at_zero else register._replace(promises=((0,),))

    def _gives_back(self, gates: Sequence[Gate], clean: int) -> bool:
        registers = [self._register(wire, wire == clean) for wire in range(len(self._qids))]
        return bool(unreturned_ancilla(Program(self._reader.dims[clean], registers, gates), _GLANCE))

    def _follow(self, operations: Iterable[Any]) -> None:
        for operation in operations:
            if is_idle(self._cirq, operation):
                continue
            qids = operation.qubits
            if self._cirq.is_measurement(operation):
                self._measured.update(qids)
            elif self._measured:
                self._measured.difference_update(qids)
            for qid in self._clean.intersection(qids):
                if isinstance(operation.gate, self._cirq.ResetChannel):
                    self._busy_since.pop(qid, None)
                elif not isinstance(operation.gate, self._cirq.MeasurementGate):
                    self._busy_since.setdefault(qid, len(self._history))
            self._history.append(operation)

    def _is_at_zero(self, qid: Any) -> bool:
        """The promise says only how it starts. That it is back at 0 must be proved."""
        start = self._busy_since.get(qid)
        if start is None or len(self._history) - start > _LONGEST_HISTORY:
            return start is None
        since = self._history[start:]
        while qid not in since[-1].qubits:
            since.pop()
        try:
            is_back = self._gives_back(self._reader.gates(since), *self._reader.wires([qid]))
        except QuditError:  # Something in between is no gate.
            return False
        if is_back:
            del self._busy_since[qid]
        return is_back
