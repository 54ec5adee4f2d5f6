"""Asking the checker: are two circuits equal, what does one do, does a saved proof hold."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from numbers import Real
from typing import TYPE_CHECKING, Any

from qudit_dsl import check
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Budget
from qudit_dsl.circuit.collector import collector_paused
from qudit_dsl.circuit.measuring import split_closing
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, wires_of
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.files import read_source
from qudit_dsl.thresholds import NOISE

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qudit_dsl.api.circuits import Circuit
    from qudit_dsl.check.simulation.mixtures import Result

SECONDS, MEMORY, TOLERANCE, _ = DEFAULT_BUDGET


def valid_tolerance(tolerance: object) -> float:
    """Below the range, the checker's own rounding would decide. Above it, two different basis states would be equal."""
    if not (isinstance(tolerance, Real) and NOISE <= float(tolerance) < 1):
        mend = f"Give the most by which two amplitudes may differ, from {NOISE} to below 1, as in 1e-6."
        raise QuditError(f"{tolerance!r} cannot be a tolerance", [mend])
    return float(tolerance)


def budget_of(seconds: float, memory: int, tolerance: float) -> Budget:
    return Budget(seconds, memory, valid_tolerance(tolerance))


@collector_paused()
def equiv(
    a: Circuit,
    b: Circuit,
    *,
    up_to_phase: bool = False,
    up_to_order: bool = False,
    by_position: bool = False,
    tolerance: float = TOLERANCE,
    seconds: float = SECONDS,
    memory: int = MEMORY,
    executor: Executor | None = None,
) -> check.Verdict:
    """A verdict that is true only if the circuits agree on every input that their declarations allow.

    `up_to_phase` allows one global phase. `by_position` matches wires in the order declared, and not by name.
    `up_to_order` lets the wires end in another order, which the verdict gives as `order`.
    `tolerance` is the most by which two amplitudes may differ, where floating point is needed.
    Circuits that measure are equal if each outcome has the same probability in both, and leaves the same state.
    """
    from qudit_dsl.api.bridging import bridges_between
    from qudit_dsl.api.circuits import program_of
    from qudit_dsl.formats.matching import matched

    budget = budget_of(seconds, memory, tolerance)
    first, second = matched(program_of(a), program_of(b), by_position)
    bridges = bridges_between(first, second, by_position)
    return check.equivalent(first, second, budget, executor, up_to_phase, by_position, up_to_order, bridges)


def check_proof(
    path: str | os.PathLike[str],
    *,
    tolerance: float = TOLERANCE,
    seconds: float = SECONDS,
    memory: int = MEMORY,
    executor: Executor | None = None,
) -> check.Verdict:
    """Replay a saved derivation, without the engine."""
    return check.replay(read_source(path), budget_of(seconds, memory, tolerance), executor)


def run(
    circuit: Circuit, state: str | Sequence[int], *, outcome: Sequence[int] | None = None
) -> dict[tuple[int, ...], complex]:
    """The amplitude of each basis state in the output. A state without the ancillas has each at its lowest level.

    That is the state before any closing measurements. With an `outcome`, it is the state which those digits leave.
    """
    from qudit_dsl.api.circuits import program_of

    program = program_of(circuit)
    outcome = None if outcome is None else _digits(outcome, "an outcome")
    if outcome is None and not program.is_unitary:
        program = Program(program.dim, program.registers, split_closing(program.gates)[0], aside=program.aside)
    if outcome is None and program.is_unitary:
        return check.run(program, _start(program, state))
    found = [result for result in results(program, state) if outcome is None or result.outcome == tuple(outcome)]
    if not found:
        raise QuditError(f"the outcome {tuple(outcome or ())} cannot occur", ["`outcomes` lists those that can."])
    if len(found) > 1:
        mend = f"Pick one, as in `outcome={found[0].outcome}`. `outcomes` lists them."
        raise QuditError(f"this circuit leaves a state for each of {len(found):,} outcomes", [mend])
    if len(found[0].states) > 1:
        mend = "`qdt run` lists them. To pick one, measure each wire before it is reset, into an outcome of its own."
        raise QuditError(f"this leaves a mixture of {len(found[0].states):,} states", [mend])
    return dict(found[0].states[0][1])


def outcomes(circuit: Circuit, state: str | Sequence[int]) -> dict[tuple[int, ...], float]:
    """The probability of each outcome that can occur. Its digits are in the order of `circuit.outcomes`."""
    from qudit_dsl.api.circuits import program_of

    return {result.outcome: result.probability for result in results(program_of(circuit), state)}


def results(program: Program, state: str | Sequence[int]) -> list[Result]:
    from qudit_dsl.check.simulation.mixtures import results_of

    names = [outcome.name for outcome in wires_of(program.aside.outcomes)]
    return results_of(program.wires, program.gates, names, tuple(_start(program, state)))


def _start(program: Program, state: str | Sequence[int]) -> list[int]:
    levels = _read_state(state, program) if isinstance(state, str) else _digits(state, "a basis state")
    data = sum(wire.kind is Kind.DATA for wire in program.wires)
    if len(levels) == data:
        given = iter(levels)
        levels = [next(given) if wire.kind is Kind.DATA else wire.levels[0] for wire in program.wires]
    if len(levels) != len(program.wires):
        raise QuditError(
            f"the state has {counted(len(levels), 'level')}, but the circuit has {counted(len(program.wires), 'wire')}",
            ["Give one level a wire, in the order declared, as in `0,0,1`."],
        )
    for level, wire in zip(levels, program.wires):
        if not 0 <= level < wire.dim:
            mend = f"Use levels from 0 to {wire.dim - 1}."
            raise QuditError(f"at d = {wire.dim}, {wire.name} cannot hold {level}", [mend])
        if level and wire.kind.starts_at_zero:
            mend = "Give it 0, or declare it `qudit` or `borrowed`."
            raise QuditError(f"{wire.name} is {wire.kind}, so it starts at 0 and not at {level}", [mend])
        if level not in wire.levels:
            mend = "Give it one of those, or widen the promise."
            raise QuditError(f"{wire.name} is promised to start in {list(wire.levels)}, and not at {level}", [mend])
    return levels


def _digits(given: Any, what: str) -> list[int]:
    """`int` would cut an amplitude down to 0, and a dictionary or a set would give its keys in any order."""
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(given, Mapping | Set):
            items = [item.item() if hasattr(item, "item") else item for item in given]
            if all(isinstance(item, str) or item == int(item) for item in items):
                return list(map(int, items))
    mend = "Give whole numbers in order, as in `[0, 0, 1]`. To start from amplitudes, begin the circuit with `prepare`."
    raise QuditError(f"{given!r:.60} is not {what}", [mend])


def _read_state(text: str, program: Program) -> list[int]:
    cells = re.findall(r"[^\s,]+", text.strip().strip("|>⟩[]()"))
    if len(cells) == 1 and max(program.dims, default=0) <= 10:
        cells = list(cells[0])
    if not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells):
        raise QuditError(f"`{text[:40]}` is not a basis state", ["Write one level a wire, as in `0,0,1`."])
    return [int(cell) for cell in cells]


def require_ancillas_back(program: Program, budget: Budget) -> check.Verdict:
    """A program that breaks the promise of its own ancilla is bad input, not a wrong rewrite."""
    verdict = check.unreturned_ancilla(program, budget)
    example = verdict.counterexample
    if example is not None and example.wire is not None:
        name, _, kind, _ = program.wires[example.wire]
        other = Kind.BURNABLE if kind is Kind.CLEAN else Kind.GARBAGE
        mend = f"Undo what is done to it, as `within {{ … }} apply {{ … }}` does, or declare it `{other}`."
        mends = [mend, *[f"Or end with `reset {name}`."] * (kind is Kind.CLEAN and not program.is_unitary)]
        raise QuditError(f"the {kind} wire {name} is not given back", [*example.lines(), *mends], verdict.span)
    verdict.require()
    return verdict
