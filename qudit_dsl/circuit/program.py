"""A circuit: declared wires and the statements on them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import count, filterfalse, islice, takewhile
from typing import Any, NamedTuple, cast

from qudit_dsl.circuit.blocks import Statement, flatten
from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import any_classical
from qudit_dsl.circuit.wires import Dims, Register, Wire, wires_of
from qudit_dsl.errors import Span


class Aside(NamedTuple):
    """What another tool's file held beside its gates. It has no part in the meaning, and goes back into exports."""

    keys: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Cirq's measurement keys, each with its outcomes."""
    qids: tuple[dict[str, Any], ...] = ()
    """Those of the first wires, as Cirq's JSON has them."""
    is_tagged: bool = False
    """Whether the wires on those qids were named by our own tags."""
    sites: tuple[int, ...] = ()
    """Where the first wires start on a machine."""
    site_names: tuple[Any, ...] = ()
    """What the user's own graph or device calls those sites, if that is no number."""
    outcomes: tuple[Register, ...] = ()
    """As they are declared. Gates name them, so these give only their order and their sizes."""
    parameters: tuple[str, ...] = ()
    """Those that are declared and open, as `t` or `gamma[0]`, whether or not a gate has them."""


class Program:
    def __init__(
        self,
        dim: int,
        registers: Sequence[Register],
        statements: Sequence[Statement],
        spans: Callable[[], Iterable[Span]] = tuple,
        declarations: Sequence[Span] = (),
        rules: Sequence[Any] = (),
        aside: Aside | None = None,
    ) -> None:
        """`spans` and `declarations` say where the statements and the registers were written.

        `dim` is the file's `d`: the dimension of a wire that names none.
        """
        self.dim = dim
        self.registers = tuple(registers)
        self.statements = statements
        self.spans = spans
        self.declarations = declarations
        self.rules = rules
        """Those written in its file. They do not change what it means."""
        self.aside = aside or Aside()

    @cached_property
    def wires(self) -> tuple[Wire, ...]:
        return wires_of(self.registers)

    @cached_property
    def dims(self) -> Dims:
        return tuple([wire.dim for wire in self.wires])

    @cached_property
    def gates(self) -> Sequence[Gate]:
        """The gates in time order, with blocks and macros opened."""
        if set(map(type, self.statements)) <= {Gate}:
            return cast(Sequence[Gate], self.statements)
        return flatten(self.statements)

    @property
    def parameters(self) -> dict[str, int | None]:
        """The symbolic parameters, each with its size if it is a list."""
        sizes: dict[str, int | None] = {}
        for parameter in (*self.aside.parameters, *self.used_parameters):
            name, _, index = parameter.partition("[")
            sizes[name] = max(sizes.get(name) or 0, int(index[:-1]) + 1) if index else None
        return sizes

    @cached_property
    def used_parameters(self) -> list[str]:
        return parameters_of(self.gates)

    @cached_property
    def is_unitary(self) -> bool:
        """Whether no gate measures, resets, or tests an outcome."""
        return not any_classical(self.gates)

    @cached_property
    def relabels(self) -> list[Gate]:
        """The gates at the end that only give wires their names back."""
        return [*takewhile(lambda gate: gate.only_relabels, self._backwards())][::-1]

    def _backwards(self) -> Iterable[Gate]:
        return reversed(self.gates)

    @property
    def sites(self) -> tuple[int, ...]:
        """The site of each wire, if the circuit is placed. Wires added since take the lowest sites that are free."""
        given = self.aside.sites
        free = filterfalse(set(given).__contains__, count())
        return given and (*given, *islice(free, len(self.wires) - len(given)))

    def span_of_gate(self, gate: Gate) -> Span | None:
        return self.source_of_gate(gate)[1]

    def source_of_gate(self, gate: Gate) -> tuple[Statement | None, Span | None]:
        """The first statement that holds a gate on these wires, with this action if there is one, and its place."""
        fallback = None
        for statement, span in zip(self.statements, self.spans()):
            inner = flatten([statement])
            if gate in inner:
                return statement, span
            if fallback is None and any(set(other.touched) == set(gate.touched) for other in inner):
                fallback = statement, span
        return fallback or (None, None)

    def span_of_wire(self, wire: int) -> Span | None:
        for register, span in zip(self.registers, self.declarations):
            wire -= register.width
            if wire < 0:
                return span
        return None
