"""The Cirq transformer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import Any

from qudit_dsl.api.circuits import Circuit, program_of
from qudit_dsl.api.expanding import Rules, expand
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Register
from qudit_dsl.errors import QuditError
from qudit_dsl.formats.cirq_export import cirq_operations
from qudit_dsl.formats.cirq_import import OperationReader, require_circuit
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.stream import require_one_dimension
from qudit_dsl.language.programs import valid_dimension


def cirq_expand(circuit: Any, *, context: Any = None, clean: Iterable[Any] = (), rules: Rules = None) -> Any:
    """A Cirq transformer that expands each qudit gate on three qids or more, and proves it.

    The `clean` qids start and end at 0, and need not be in the circuit. Any other qid may be borrowed.
    """
    cirq = optional_package("cirq", "`cirq_expand`")
    require_circuit(cirq, circuit)
    zero = {clean} if isinstance(clean, cirq.Qid) else set(clean)
    if not all(isinstance(qid, cirq.Qid) for qid in zero):
        raise TypeError("`clean` takes qids")
    promised, all_qids = frozenset(zero), sorted(circuit.all_qubits() | zero)
    ignored = set(context.tags_to_ignore if context else ())
    sources = list(rules) if isinstance(rules, Iterator) else rules

    def is_wide(operation: Any) -> bool:
        on_qudits = any(qid.dimension > 2 for qid in operation.qubits)
        return len(operation.qubits) > 2 and on_qudits and ignored.isdisjoint(operation.tags)

    def dimension(operation: Any) -> int:
        """0 for an operation that stays as it is."""
        dims = {qid.dimension for qid in operation.qubits}
        if is_wide(operation):
            stays = isinstance(operation.gate, cirq.IdentityGate) or cirq.is_measurement(operation)
            return 0 if stays else valid_dimension(require_one_dimension(dims))
        # The engine must see the small gates on a clean qid too, to know when it is back at 0.
        is_seen = not promised.isdisjoint(operation.qubits) and len(dims) == 1 and min(dims) > 2
        is_gate = is_seen and not isinstance(operation.gate, cirq.IdentityGate) and cirq.has_unitary(operation)
        return min(dims) if is_gate and ignored.isdisjoint(operation.tags) else 0

    @cache
    def on_qids(dim: int) -> tuple[list[Any], OperationReader]:
        qids = [qid for qid in all_qids if qid.dimension == dim]
        return qids, OperationReader(cirq, qids, dim)

    @cache
    def expanded(dim: int, gates: tuple[Gate, ...], at_zero: frozenset[Any]) -> list[Any]:
        qids = on_qids(dim)[0]
        kinds = [Kind.CLEAN if qid in at_zero else Kind.DATA for qid in qids]
        registers = [Register(f"q{place}", None, (dim,), kind) for place, kind in enumerate(kinds)]
        try:
            flat = expand(Circuit(Program(dim, registers, gates)), rules=sources)
        except QuditError as error:
            error.notes.append("In Cirq, `clean=[qid]` gives a spare wire. q0, q1, … are the sorted qids.")
            raise
        return cirq_operations(cirq, program_of(flat), qids)

    runs = [(dim, list(run)) for dim, run in groupby(_unrolled(cirq, circuit, is_wide), key=dimension)]
    last = max((place for place, (dim, _) in enumerate(runs) if dim), default=0)
    operations: list[Any] = []
    for place, (dim, run) in enumerate(runs):
        touched = _touched(cirq, run)
        if any(map(is_wide, run)) and dim:
            # Only the last run must leave at 0 a clean qid that it uses.
            at_zero = frozenset(zero if place == last else zero - touched)
            operations += expanded(dim, tuple(on_qids(dim)[1].gates(run)), at_zero)
        else:
            operations += run
        zero -= touched
    idle = sorted(circuit.all_qubits().difference(*(operation.qubits for operation in operations)))
    result = cirq.Circuit([cirq.IdentityGate(qid_shape=(qid.dimension,)).on(qid) for qid in idle], operations)
    return result.with_tags(*circuit.tags) if getattr(circuit, "tags", ()) else result


def _touched(cirq: Any, run: Sequence[Any]) -> set[Any]:
    return {qid for operation in run if not isinstance(operation.gate, cirq.IdentityGate) for qid in operation.qubits}


def _unrolled(cirq: Any, circuit: Any, is_wide: Callable[[Any], bool]) -> Iterator[Any]:
    for operation in circuit.all_operations():
        if isinstance(operation.untagged, cirq.CircuitOperation) and is_wide(operation):
            try:
                body = operation.untagged.mapped_circuit()
            except ValueError as error:
                mend = "Give it a fixed number of repetitions, or a tag of `context.tags_to_ignore`."
                raise QuditError(f"this CircuitOperation cannot be opened: {error}", [mend]) from None
            yield from _unrolled(cirq, body, is_wide)
        else:
            yield operation
