"""Expanding and counting."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from qudit_dsl.api.circuits import Circuit, program_of
from qudit_dsl.api.comparing import MEMORY, SECONDS, TOLERANCE, budget_of, require_ancillas_back
from qudit_dsl.check import Budget, Verdict, prove_derivation
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.counts import Counts
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import Slip, warn
from qudit_dsl.files import write_whole
from qudit_dsl.language.circuits.macros import is_shipped
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.schedule import compiled
from qudit_dsl.passes.settings import GateSetName, Options, Rules
from qudit_dsl.rewrite.tallies import depth
from qudit_dsl.synthesis.bounds import hardest_function_bound

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Expansion(Circuit):
    """A flat circuit. `verdict` says what was proved of it, and is None if the proof was skipped."""

    _program: FlatProgram

    def __init__(self, compilation: Compilation, verdict: Verdict | None) -> None:
        super().__init__(compilation.flat)
        self._derivation, self._uses = compilation.derivation, compilation.uses
        self._coupling = compilation.coupling if compilation.derivation.machine else None
        self._as_proved = compilation.flat.flat
        self.counts = compilation.counts
        self.verdict = verdict

    @cached_property
    def depth(self) -> int:
        return depth(self._uses, len(self._program.wires))

    @cached_property
    def two_qudit_depth(self) -> int:
        """Layers of two-qudit gates, which is what `minimize="depth"` spends least of."""
        return depth(self._uses, len(self._program.wires), narrowest=2)

    @cached_property
    def ancillas(self) -> dict[str, list[str]]:
        """The names of the wires that were allocated to gates as ancillas, by the kind that they served as."""
        used: dict[str, set[int]] = {}
        for step, wires in Counter(self._derivation.stages[0].uses):
            for kind, wire in zip(step.ancillas, wires[step.gate.width :]):
                used.setdefault(kind.value, set()).add(wire)
        return {kind: [self._program.wires[wire].name for wire in sorted(used[kind])] for kind in used}

    def bind(self, /, **values: Any) -> Expansion:
        """With these parameters at these values, and nothing expanded again. The verdict was for all values."""
        bound = copy(self)
        bound._program = cast(FlatProgram, super().bind(**values)._program)
        vars(bound).pop("dag", None)
        return bound

    def save_proof(self, path: str | os.PathLike[str]) -> None:
        """Write the derivation, for `qdt check` or `check_proof` to replay."""
        write_whole({Path(path): self._proof_text()})

    def _proof_text(self) -> Iterator[str]:
        from qudit_dsl.check import dump_derivation

        return dump_derivation(self._derivation, self._as_proved)


def expand(
    circuit: Circuit,
    *,
    rules: Rules = None,
    to: GateSetName = None,
    minimize: str = "gates",
    tidy: bool = False,
    on: Any = None,
    check: bool = True,
    tolerance: float = TOLERANCE,
    seconds: float = SECONDS,
    memory: int = MEMORY,
    executor: Executor | None = None,
) -> Expansion:
    """Expand into G-gates, or the gate set that `to` names, route it if `on` names a coupling map, and prove it.

    Raises if it cannot.
    """
    program = program_of(circuit)
    budget = budget_of(seconds, memory, tolerance)
    return expand_program(program, Options(rules, to, minimize, tidy, on), budget if check else None, executor)


def count(
    circuit: Circuit,
    *,
    rules: Rules = None,
    to: GateSetName = None,
    minimize: str = "gates",
    tidy: bool = False,
    on: Any = None,
) -> Counts:
    """The counts of what `expand` would give. Nothing is written out, unless a pass needs the flat circuit."""
    return count_program(program_of(circuit), Options(rules, to, minimize, tidy, on))


@collector_paused()
def count_program(program: Program, options: Options) -> Counts:
    return compiled(program, options).counts


def function_bound(circuit: Circuit) -> tuple[int, int]:
    """The size of the widest table outside the library's macros, and the counting bound for that size, or 0 and 0."""
    program = program_of(circuit)

    def widest_table(gates: Sequence[Gate]) -> int:
        return max([g.action.width for g in set(gates) if g.action.is_listed and g.action.width > 1], default=0)

    size = widest_table(program.gates) and widest_table(flatten(program.statements, is_shipped))
    return size, size and hardest_function_bound(program.dim, size, len(program.wires))


@collector_paused()
def expand_program(
    program: Program, options: Options, budget: Budget | None, executor: Executor | None = None
) -> Expansion:
    """With no budget there is no proof."""
    if budget:
        require_ancillas_back(program, budget)
    compilation = compiled(program, options)
    if program.sites and not compilation.program.sites:
        message = "`place` is dropped, since the expansion joins wires that no gate of the input joins"
        warn(Slip(message, "Name the coupling map with `--on`, to have the output routed from those sites."))
    options.report("writing out gates")
    flat, verdict = compilation.flat.flat, None
    if budget:
        options.report("proving")
        verdict = prove_derivation(compilation.derivation, flat, budget, executor, program=program)
        verdict.require()
    return Expansion(compilation, verdict)
