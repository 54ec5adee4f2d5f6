"""Finding the wide qudit gates of a Cirq circuit, under their tags, conditions and subcircuits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from qudit_dsl.errors import QuditError, note
from qudit_dsl.formats.cirq.operations import by_type, without_if


class Wrapping(NamedTuple):
    """What stands around a gate, and so around each of its parts."""

    tags: tuple[Any, ...] = ()
    conditions: frozenset[Any] = frozenset()

    def around(self, operation: Any) -> Any:
        if self.conditions:
            operation = operation.with_classical_controls(*sorted(self.conditions, key=repr))
        return operation.with_tags(*self.tags) if self.tags else operation


class WideGates:
    def __init__(self, cirq: Any, ignored_tags: Iterable[Any]) -> None:
        self._cirq = cirq
        self._ignored = set(ignored_tags)

    def split(self, moments: Iterable[Any]) -> Iterator[tuple[Any, Wrapping | None]]:
        """In time order: each wide gate with its wrapping, and with None the moments that stay as they are."""
        for moment in moments:
            kept: list[Any] = []
            for operation in moment:
                found = self._within(operation)
                if found and (earlier := [other for other in kept if self._may_feed(other, operation)]):
                    yield self._cirq.Moment(earlier), None
                    kept = [other for other in kept if other not in earlier]
                yield from found
                kept += [] if found else [operation]
            # What stays goes second, so that a closing measurement is still one if its qid is borrowed.
            if kept or not moment:
                yield moment if len(kept) == len(moment) else self._cirq.Moment(kept), None

    def _may_feed(self, earlier: Any, operation: Any) -> bool:
        """Within one moment. What has no qid and is no gate can act only on variables, as `SetVariable` does."""
        keys = self._cirq.control_keys(operation)
        is_tested = bool(keys) and not keys.isdisjoint(self._cirq.measurement_key_objs(earlier))
        return is_tested or not (earlier.qubits or earlier.gate)

    def _within(self, operation: Any) -> list[tuple[Any, Wrapping | None]]:
        """Empty if there is nothing in it to expand."""
        cirq, qids = self._cirq, operation.qubits
        if len(qids) < 3 or all(qid.dimension == 2 for qid in qids):
            return []
        core, layers = operation, []
        while True:
            core = without_if(cirq, core)
            if isinstance(core, cirq.TaggedOperation) and not self._ignored.isdisjoint(core.tags):
                return []
            if isinstance(core, cirq.TaggedOperation | cirq.ControlledOperation):
                layers.append(core)
                core = core.sub_operation
            elif isinstance(core, cirq.ClassicallyControlledOperation):
                layers.append(core)
                core = core._sub_operation  # The public way to it drops its tags.
            else:
                break
        tags = tuple([tag for layer in layers if isinstance(layer, cirq.TaggedOperation) for tag in layer.tags])
        conditions = [layer for layer in layers if isinstance(layer, cirq.ClassicallyControlledOperation)]
        wrapping = Wrapping(tags, frozenset().union(*(layer.classical_controls for layer in conditions)))
        controls = [layer for layer in layers if isinstance(layer, cirq.ControlledOperation)]
        if isinstance(core, cirq.CircuitOperation):
            return self._within_subcircuit(core, controls, wrapping)
        if is_idle(cirq, core) or isinstance(core.gate, cirq.MeasurementGate):
            return []
        is_open_gate = cirq.is_parameterized(core) and core.gate is not None
        if not (controls or cirq.has_unitary(core) or is_open_gate) or cirq.control_keys(core):
            return self._within_unknown(core, controls, wrapping)
        return [(operation if len(controls) == len(layers) else self._under(controls, core), wrapping)]

    def _within_unknown(self, core: Any, controls: list[Any], wrapping: Wrapping) -> list[Any]:
        """It is neither a gate nor a plain measurement. It stays without a word only if it hides no wide gate."""
        cirq = self._cirq
        if (parts := cirq.decompose_once(core, None)) is not None:
            if {qid for part in parts for qid in part.qubits} <= set(core.qubits):
                return self._opened(cirq.Circuit(parts), controls, wrapping)
        elif isinstance(body := getattr(core, "sub_operation", None), cirq.Operation):
            if not self._within(body):
                return []
        elif cirq.has_kraus(core):
            note(f"{by_type(core)} is noise, so it stays as it is")
            return []
        mend = "Expand the gates in it first, and give it a tag of `context.tags_to_ignore`."
        raise QuditError(f"`cirq_expand` cannot expand an operation of this kind: {by_type(core)}", [mend])

    def _opened(self, body: Any, controls: list[Any], wrapping: Wrapping) -> list[Any]:
        """Empty if the body has no wide gate."""
        if controls or wrapping != Wrapping():
            body = self._cirq.Circuit(
                wrapping.around(self._under(controls, part.untagged).with_tags(*part.tags))
                for part in body.all_operations()
            )
        found = list(self.split(body))
        return found if any(wrapped is not None for _, wrapped in found) else []

    def _within_subcircuit(self, core: Any, controls: list[Any], wrapping: Wrapping) -> list[Any]:
        once = core.replace(repetitions=1, repetition_ids=None, repeat_until=None).mapped_circuit()
        if not self._opened(once, controls, wrapping):
            return []
        try:
            body = core.mapped_circuit()
        except ValueError as error:
            mend = "Give it a fixed number of repetitions, or a tag of `context.tags_to_ignore`."
            raise QuditError(f"this CircuitOperation cannot be opened: {error}", [mend]) from None
        return self._opened(body, controls, wrapping)

    def _under(self, controls: list[Any], operation: Any) -> Any:
        for layer in reversed(controls):
            operation = self._cirq.ControlledOperation(layer.controls, operation, layer.control_values)
        return operation


def is_idle(cirq: Any, operation: Any) -> bool:
    return isinstance(operation.gate, cirq.IdentityGate | cirq.WaitGate)
