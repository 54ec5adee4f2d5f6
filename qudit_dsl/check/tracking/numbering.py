"""Showing that a wire holds what it held before: by numbering values, or failing that by evaluation."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import count

from qudit_dsl.check.budget import Effort
from qudit_dsl.check.claims import Claim, Method, decide
from qudit_dsl.check.running import output_of
from qudit_dsl.check.tokens import gates_of, meaning_of, tokens_of, unitaries_in
from qudit_dsl.check.verdict import Counterexample
from qudit_dsl.circuit.actions import Permutation
from qudit_dsl.circuit.blocks import Composite, Statement
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Named, Unitary
from qudit_dsl.circuit.wires import Kind, Wire

_BYTES_A_FACT = 500
_BYTES_A_WIRE = 100


class Values:
    """Wires with equal numbers hold equal levels, along every path of basis states through the circuit.

    A number below the dimension is that very level.
    """

    def __init__(self, wires: Sequence[Wire], effort: Effort) -> None:
        self._effort = effort
        self._fresh = count(max((wire.dim for wire in wires), default=0))
        self._results: dict[Hashable, tuple[int, ...]] = {}
        self._size = 0
        self.numbers = [0 if wire.kind.starts_at_zero else next(self._fresh) for wire in wires]

    def forget(self, wire: int) -> None:
        self.numbers[wire] = next(self._fresh)

    def apply(self, gate: Gate) -> None:
        self._effort.tick()
        (action, wires, controls), numbers, written = gate, self.numbers, gate.written
        if any(numbers[wire] < action.dim and numbers[wire] not in levels for wire, levels in controls):
            return
        if isinstance(action, Composite):
            meaning = meaning_of(action, self._effort)
            written = tuple([wires[place] for place in meaning.written])
            if not meaning.is_permutation:
                for inner in gates_of(tokens_of([gate], self._effort)):
                    self.apply(inner)
                return
        if isinstance(action, Unitary):
            for wire in () if action.is_diagonal else wires:
                self.forget(wire)
            return
        tests = frozenset([(numbers[wire], levels) for wire, levels in controls if numbers[wire] >= action.dim])
        before = tuple([numbers[wire] for wire in wires])
        if isinstance(action, Permutation) and before[0] < action.dim:
            image = action.images[before[0]]
            if not tests or image == before[0]:
                numbers[wires[0]] = image
                return
        after = self._results.get((action, tests, before))
        if after is None:
            for wire in written:
                self.forget(wire)
            after = self._results[action, tests, before] = tuple([numbers[wire] for wire in wires])
            self._results[action.inverse, tests, after] = before
            self._size += _BYTES_A_FACT + _BYTES_A_WIRE * gate.width
            if self._size > self._effort.bytes // 2:  # To forget is always safe.
                self._results, self._size = {}, 0
        for wire, number in zip(wires, after):
            numbers[wire] = number


def decide_unchanged(
    wires: Sequence[Wire], statements: Sequence[Statement], watched: Sequence[int], effort: Effort
) -> Method | Counterexample:
    """Whether each watched wire ends at the level that it started from, on every allowed input."""
    tokens = tokens_of(statements, effort) if watched else []
    if not unitaries_in(tokens):
        kept = set(watched)
        wires = [_with_output(wire, index in kept) for index, wire in enumerate(wires)]
        result = decide(Claim(wires, [], statements if watched else []), effort)
        return result._replace(labels=("wanted", "output")) if isinstance(result, Counterexample) else result

    # With amplitudes, a wire keeps its level just if the circuit commutes with the clock gate on it.
    wires = [_with_output(wire, True) for wire in wires]
    methods = []
    for wire in watched:
        clock = Gate(Named(wires[wire].dim, "Z", False), (wire,))
        result = decide(Claim(wires, [clock, *statements], [*statements, clock]), effort)
        if isinstance(result, Counterexample):
            output = output_of(tokens, wires[wire].dim, result.input, effort)
            return result._replace(left={result.input: 1}, right=output, wire=wire, labels=("wanted", "output"))
        methods.append(result)
    return Method.FLOATS if Method.FLOATS in methods else methods[0]


def _with_output(wire: Wire, counts: bool) -> Wire:
    if wire.kind.starts_at_zero:
        return wire._replace(kind=Kind.CLEAN if counts else Kind.BURNABLE)
    return wire._replace(kind=Kind.DATA if counts else Kind.GARBAGE)
