"""A tactic only suspects an input. It becomes a counterexample when both circuits have been run on it and differ."""

from __future__ import annotations

from collections import defaultdict
from typing import cast

from qudit_dsl.check.kernel.ancillas import Stray
from qudit_dsl.check.kernel.budget import SECOND, Effort, Undecided
from qudit_dsl.check.kernel.inputs import State
from qudit_dsl.check.kernel.linear_form import linear_form
from qudit_dsl.check.kernel.theorems import Apart, Claim, Disproof
from qudit_dsl.check.report.counterexamples import Counterexample
from qudit_dsl.check.simulation.sampling import sample_values, sampled
from qudit_dsl.check.simulation.states import Output, distance, output_of

_WORK_TO_LIST = 2 * SECOND


class OnlyOnGarbage(Undecided):
    """No other method would say more of this claim."""

    def __init__(self, claim: Claim) -> None:
        reason = "the circuits have amplitudes, and may differ only on garbage or burnable wires"
        super().__init__(reason, "Restore those wires, and declare them `borrowed` or `clean`.")
        self.claim = claim


def confirmed(claim: Claim, state: State, effort: Effort) -> Counterexample | None:
    """For circuits that do not measure. None if the input is not allowed, or shows no difference."""
    wires, problem = claim.wires, claim.problem(effort)
    if len(state) != len(wires) or any(level not in wire.levels for level, wire in zip(state, wires)):
        return None
    sides = map(sampled, problem[:2]) if problem.has_amplitudes else problem[:2]
    left, right = (output_of(side, problem.dims, state, effort) for side in sides)
    if not (apart := distance(left, right)) > effort.tolerance:
        return None
    kept = (wire for wire in problem.compared if not wires[wire].kind.ends_anywhere)
    wire = next((w for w in kept if distance(_chances(left, w), _chances(right, w)) > effort.tolerance), None)
    example = Counterexample([wire.name for wire in wires], state, left, right, wire)
    if not problem.has_amplitudes:
        return None if wire is None else example
    values = sample_values([*problem.left, *problem.right])
    return _unless_on_garbage(claim, example._replace(distance=apart, values=values), effort)


def _unless_on_garbage(claim: Claim, example: Counterexample, effort: Effort) -> Counterexample:
    is_changed = any(claim.wires[wire].kind.ends_anywhere for wire in claim.problem(effort).compared)
    if example.wire is None and (is_changed or claim.as_channels):
        raise OnlyOnGarbage(claim)
    return example


def _chances(output: Output, wire: int) -> Output:
    chances: defaultdict[State, complex] = defaultdict(complex)
    total = sum(abs(amplitude) ** 2 for amplitude in output.values())
    for state, amplitude in output.items():
        chances[state[wire : wire + 1]] += abs(amplitude) ** 2 / total
    return chances


def example_of_disproof(disproof: Disproof, effort: Effort) -> Counterexample | None:
    """With both outputs if they can be listed soon, and else with the overlap that the extension found."""
    claim, witness = disproof
    names = [wire.name for wire in claim.wires]
    if not isinstance(witness, Apart):
        from qudit_dsl.check.report.outcomes import example_of  # Few claims need it.

        return example_of(names, witness)
    try:
        return confirmed(claim, witness.input, effort.share(_WORK_TO_LIST))
    except (Undecided, MemoryError):
        if not claim.problem(effort).has_amplitudes:
            return None
    example = Counterexample(names, witness.input, {}, {}, None, distance=abs(witness.overlap - 1))
    return _unless_on_garbage(claim, example._replace(overlap=witness.overlap), effort)


def example_of_stray(stray: Stray, effort: Effort) -> Counterexample:
    wires, statements, example, wire, level = stray
    start = cast(Counterexample, example).input[: len(wires)]
    output = output_of(sampled(linear_form(statements, effort)), [each.dim for each in wires], start, effort)
    wanted = start if level is None else (*start[:wire], level, *start[wire + 1 :])
    names, labels = [each.name for each in wires], ("wanted", "output")
    return cast(Counterexample, example)._replace(
        names=names, input=start, left={wanted: 1}, right=output, wire=wire, labels=labels, overlap=None
    )
