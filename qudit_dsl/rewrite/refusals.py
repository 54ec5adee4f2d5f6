"""Why a gate cannot be built, and what would help."""

from __future__ import annotations

import math

from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Exchange, Permutation, Table
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import gate_text
from qudit_dsl.circuit.unitaries import Unitary
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.rewrite.lending import KINDS, Supply
from qudit_dsl.rewrite.planning import Candidate, Plan, Planner

_LONGEST_GATE_TEXT = 90
_MOST_RULES_NAMED = 4


def refusal(program: Program, gate: Gate, plan: Plan, planner: Planner) -> QuditError:
    span, width = program.span_of_gate(gate), len(program.wires)
    if planner.target.counts_t and isinstance(gate.action, Unitary):
        notes = [
            "The set takes permutations and `Z` under any controls, and `H`, `S` and `T` under none.",
            "Nothing is approximated, so write it with those, or drop `--to`.",
        ]
        return QuditError("this gate is outside the Clifford+T set", notes, span)
    message = f"this gate cannot be built from {planner.target.title} on these {counted(width, 'wire')}"
    if program.dim % 2 == 0 and gate.width == width > 2 and _is_odd(gate):
        reason = f"At d = {program.dim} it is an odd permutation, and every G-gate on {width} wires is an even one."
        return QuditError(message, [reason, f"Add one spare wire: `borrowed {_free_name(program)}`."], span)
    for kind, more in (
        ("borrowed", Supply(borrowed=1)),
        ("clean", Supply(clean=1)),
        ("clean", Supply(clean=2)),
    ):
        if planner.plan(plan.shape, plan.supply.plus(more)).cost is not None:
            need = "known to hold 0 here" if more.clean else "that it does not touch"
            size = "[2]" if more.clean > 1 else ""
            notes = [
                f"The rules need {counted(sum(more), 'more wire')} {need}.",
                f"Declare `{kind} {_free_name(program)}{size}`.",
            ]
            return QuditError(message, notes, span)
    return QuditError(message, _dead_end(plan, planner), span)


def _is_odd(gate: Gate) -> bool:
    action = gate.action
    if isinstance(action, Permutation | Table):
        odd = permutations.parity(action.images) == 1
    else:
        odd = isinstance(action, Exchange)
    return odd and math.prod(len(levels) % 2 for _, levels in gate.controls) == 1


def _free_name(program: Program) -> str:
    taken = {register.name for register in program.registers}
    return next(name for n in range(len(taken) + 1) if (name := f"spare{n or ''}") not in taken)


def shape_text(shape: Gate) -> str:
    """A shape as a gate on targets `t` and controls `x`."""
    targets = len(shape.wires)
    names = ["t"] if targets == 1 else [f"t[{index}]" for index in range(targets)]
    return shortened(gate_text(shape, names + [f"x[{index}]" for index in range(len(shape.controls))]))


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_GATE_TEXT else f"{text[:40]}…{text[-45:]}"


def supply_text(supply: Supply) -> str:
    return " and ".join(f"{count:,} {kind}" for kind, count in zip(KINDS, supply) if count) or "no"


def blocking_part(candidate: Candidate) -> Plan | None:
    """A gate of its body that cannot be built."""
    parts = [candidate.stopped_at] if candidate.stopped_at else candidate.parts or []
    return next((part for part in parts if part.cost is None), None)


def _dead_end(plan: Plan, planner: Planner) -> list[str]:
    """Follow the first rule that applies, down to a gate with none or back to one that was met before."""
    path: dict[Plan, str] = {}
    while plan not in path:
        tried = ((candidate, blocking_part(candidate)) for candidate in plan.candidates)
        onward = next(((candidate, part) for candidate, part in tried if part), None)
        if onward is None:
            break
        path[plan], plan = onward[0].rewrite.name, onward[1]
    else:
        loop = list(path.items())[list(path).index(plan) :]
        steps = [f"`{name}` rewrites `{shape_text(met.shape)}`," for met, name in loop[:8]]
        return [
            "The rules loop:",
            *steps,
            "and that gives the first gate again. Add a rule that leaves the loop.",
        ]
    way = f", which {' → '.join(list(path.values())[-6:])} leads to" if path else ""
    reasons = [
        f"`{candidate.rewrite.name}` needs {supply_text(candidate.rewrite.needs)} wires."
        for candidate in plan.candidates
    ]
    guards = planner.book.offers(plan.shape).failed_guards
    reasons += [f"`{rule.name}` needs `{span.text}`." for rule, span in guards.items()]
    return [
        f"No rule applies to `{shape_text(plan.shape)}`{way}.",
        *reasons[:_MOST_RULES_NAMED],
        "Add a rule for it. `--rules` replaces the default, so give `--rules best` too to keep the shipped ones.",
    ]
