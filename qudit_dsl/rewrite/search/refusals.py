"""Why a gate cannot be built, and what would help. What is impossible is told apart from what our rules lack."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

from qudit_dsl import limits
from qudit_dsl.circuit import permutations
from qudit_dsl.circuit.actions import Exchange, Shift
from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.shapes import Shape, shape_with
from qudit_dsl.circuit.text import at_gate, gate_text, shortened
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.rewrite.ancillas.pools import Pool
from qudit_dsl.rewrite.search.planning import Planner
from qudit_dsl.rewrite.search.plans import Candidate, Plan
from qudit_dsl.target.gate_sets import GateSet

_MOST_RULES_NAMED = 4


def refusal(program: Program, gate: Gate, plan: Plan, planner: Planner) -> QuditError:
    return at_gate(_refusal(program, gate.unconditional, plan, planner), program, gate)


def _refusal(program: Program, gate: Gate, plan: Plan, planner: Planner) -> QuditError:
    gate_set, shape = planner.gate_set, plan.shape
    for dim in set(shape.dims):
        if not gate_set.has_gates_at(dim):
            notes = [*gate_set.notes[:1], "Drop `--to` to get G-gates, which exist at any d."]
            return QuditError(f"there are no {gate_set.title} at d = {dim}", notes)
    if (parameters := parameters_of([gate])) and not gate_set.has_free_phases(shape.action.dim):
        notes = [f"It has no phase at a free angle. Give `{parameters[0]}` a value with `--set`, or drop `--to`."]
        return QuditError(f"the parameter `{parameters[0]}` cannot stay open in {gate_set.title}", notes)
    if shape.width == 1 and gate_set.has_pulses(shape.action.dim):
        return _beyond_the_pulses(program.wires[gate.wires[0]], gate_set)
    message = f"this gate cannot be built from {gate_set.title} on these {counted(len(program.wires), 'wire')}"
    if planner.book.fits_entanglers and (notes := _beyond_the_entanglers(shape, planner, max(program.dims))):
        return QuditError(message, notes)
    reason = None if planner.book.fits_entanglers else _impossibility(program, shape)
    for kind, dim, count in _more_wires(shape):
        if planner.plan(shape, plan.pool.plus(Pool.of({(kind, dim): count}))).cost is None:
            continue
        need = "known to hold 0 here" if kind is Kind.CLEAN else "that it does not touch"
        levels = f" of {dim} levels" * (dim != program.dim)
        wire = f"{kind} {_free_name(program)}{f'[{count}]' * (count > 1)}{f': {dim}' * (dim != program.dim)}"
        notes = [reason or f"Our rules need {counted(count, 'more wire')}{levels} {need}.", f"Declare `{wire}`."]
        if max(shape.dims) == 2:
            notes.insert(1, "Give each qubit a spare level with `--levels 3`, or add a wire that has one.")
        return QuditError(message, notes)
    if gate.action.has_amplitudes and gate_set.counts_t:
        notes = [*gate_set.notes, "Write it with those, or drop `--to`."]
        return QuditError(f"this gate is outside the set of {gate_set.title}", notes)
    is_wide = gate.action.operator and math.prod(gate.action.dims) > limits.HAMILTONIAN_SIZE.most
    if is_wide and not gate.controls and planner.book.builds_blocks:
        why = "A wide product is built if its factors are clocks or shifts, or have no eigenvalues but 0 and ±c."
        return QuditError(message, [why, "Write other factors as sums of those, with one `evolve` for each term."])
    return QuditError(message, [*filter(None, [reason]), *_dead_end(plan, planner)])


def _beyond_the_pulses(wire: Wire, gate_set: GateSet) -> QuditError:
    joined, reached = gate_set.joined_levels(wire.dim), {0}
    for _ in joined:
        reached.update(level for pair in joined if reached.intersection(pair) for level in pair)
    for level in sorted(set(range(wire.dim)) - reached)[:1]:
        pairs = ", ".join(f"{low}–{high}" for low, high in joined) or "no levels"
        notes = [
            f"In {gate_set.file.source.name}, `rotate` with both angles free joins {pairs}.",
            "Widen the `where` of its native gate. For a pulse of your own, add a rule that builds `rotate` from it.",
        ]
        return QuditError(f"no pulse reaches level {level} of {wire.name} from level 0", notes)
    mend = "Allow any angles, and declare `native gate frame { qudit t; level i; number a; phase(i, a) t }`."
    return QuditError(f"a gate on {wire.name} needs a phase or a pulse that {gate_set.file.source.name} lacks", [mend])


def _beyond_the_entanglers(shape: Shape, planner: Planner, largest: int) -> list[str]:
    """Every closed form ends in sums, so a gate can be built if those can."""
    for pair in product(sorted(set(shape.dims)), repeat=2):
        is_there = pair[0] != pair[1] or shape.dims.count(pair[0]) > 1
        if is_there and planner.plan(shape_with(Shift(pair, 1), ()), Pool()).cost is None:
            wires = f"a wire of {pair[0]} levels and one of {pair[1]}"
            if any(sorted(action.dims) == sorted(pair) for action in planner.gate_set.entanglers(pair)):
                found = f"No fit makes a sum from the native gates on {wires}. A fit takes up to 27 states."
                return [found, "Declare a gate that entangles, or add a rule for `X(+a) b` to the gate set's file."]
            natives = planner.gate_set.file.natives(pair[0]) if pair[0] == pair[1] else []
            for native in [each for each in natives if not (each.is_fixed or each.is_on_one_wire)][:1]:
                found = f"No rule finds values of the native gate `{native.name}` that make a sum on {wires}."
                return [
                    found,
                    "Also declare it at fixed values that entangle, or add a rule for `X(+a) b` to its file.",
                ]
            lift = f"Put every wire on {largest} levels with `--levels {largest}`, or declare such a gate."
            return [f"No native gate joins {wires}.", lift if pair[0] != pair[1] else "Declare one for that dimension."]
    return []


def _more_wires(shape: Shape) -> Iterator[tuple[Kind, int, int]]:
    """Some ancillas that might help, the least demanding first."""
    dims = list(dict.fromkeys([shape.action.dim, *sorted(shape.dims), 3, 4]))
    if max(shape.dims) == 2:
        yield Kind.CLEAN, 3, 1
    yield from ((Kind.BORROWED, dim, 1) for dim in dims if dim in shape.dims)
    yield from ((Kind.CLEAN, dim, count) for count in (1, 2) for dim in dims)


def _impossibility(program: Program, shape: Shape) -> str | None:
    """Why no circuit of permutations on two wires each can be this gate, whatever the rules."""
    if not shape.action.permutes or shape.width < 3:
        return None
    if max(program.dims) == 2 and not shape.held and _is_not_affine(shape):
        return "This is impossible, because on qubits alone permutations of two wires make only affine maps."
    all_even = sum(dim % 2 == 0 for dim in program.dims)
    even = sum(dim % 2 == 0 for dim in shape.dims)
    free = not any(len(wire.levels) < wire.dim or wire.kind.ends_anywhere for wire in program.wires)
    if free and even == all_even > 2 and _is_odd(shape):
        return (
            f"This is impossible, because it is an odd permutation, and with {even} wires of even dimension "
            "every permutation of two wires is an even one."
        )
    return None


def _is_not_affine(shape: Shape) -> bool:
    if len(shape.tests) > 1 or isinstance(shape.action, Exchange):
        return True
    images = shape.action.images
    linear = [image ^ images[0] for image in images]
    if shape.tests:  # Under a control, only adding a constant is affine.
        return linear != list(range(len(images)))
    return any(linear[state] != linear[state & -state] ^ linear[state & (state - 1)] for state in range(len(images)))


def _is_odd(shape: Shape) -> bool:
    odd = isinstance(shape.action, Exchange) or permutations.parity(shape.action.images) == 1
    return odd and all(len(levels) % 2 for levels, _, _ in shape.tests)


def _free_name(program: Program) -> str:
    taken = {register.name for register in program.registers}
    return next(name for n in range(len(taken) + 1) if (name := f"spare{n or ''}") not in taken)


def shape_text(shape: Shape) -> str:
    """A shape as a gate on targets `t` and controls `x`."""
    targets = shape.action.width
    names = ["t"] if targets == 1 else [f"t[{index}]" for index in range(targets)]
    return shortened(gate_text(shape.gate, names + [f"x[{index}]" for index in range(len(shape.tests))], shape.dims))


def blocking_part(candidate: Candidate) -> Plan | None:
    """A gate of its body that cannot be built."""
    parts = candidate.parts.by_demand.values() if candidate.parts else ()
    return candidate.blocked_by or next((part for part in parts if part.cost is None), None)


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
        f"`{candidate.rewrite.name}` needs {candidate.rewrite.needs.text(plan.shape.dims)} wires."
        for candidate in plan.candidates
        if candidate.rewrite.ancillas
    ]
    guards = planner.book.failed_guards(plan.shape, plan.pool)
    reasons += [f"`{rule.name}` needs `{span.text}`." for rule, span in guards.items()]
    return [
        f"No rule applies to `{shape_text(plan.shape)}`{way}.",
        *reasons[:_MOST_RULES_NAMED],
        "Add a rule for it. `--rules` replaces the default, so give `--rules best` too to keep the shipped ones.",
    ]
