"""Finding a global phase. The inputs that differ suggest one, and the claim with that phase is proved as any other."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from math import prod

from qudit_dsl.check.kernel import inference
from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.theorems import Claim, Prove, Refuted, Theorem
from qudit_dsl.check.report.counterexamples import Counterexample
from qudit_dsl.check.simulation.states import Output, distance
from qudit_dsl.circuit.angles import Angle, OpenAngle, combined
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.operators import unpacked
from qudit_dsl.thresholds import DISTINCT

_MOST_FITS = 8


def up_to_phase(claim: Claim, prove: Prove, effort: Effort) -> Theorem:
    dims = [wire.dim for wire in claim.wires]
    drift = combined([(sign, _drift(side, dims)) for sign, side in zip((1, -1), claim.gates)])
    is_open = isinstance(drift, OpenAngle) and max(abs(slope) for _, slope in drift.slopes) > effort.tolerance
    angle, found, examples = 0.0, list[Counterexample](), list[Counterexample]()
    while len(examples) <= _MOST_FITS:
        try:
            return inference.up_to_phase(claim, angle, drift if is_open else 0.0, prove, effort)
        except Refuted as refuted:
            found.append(refuted.example)
        examples.append((listed := _listed(found[-1]))._replace(left=_turned(listed.left, -angle)))
        angle, apart = _fitted(examples)
        if apart > effort.tolerance:
            first = found[0]
            if first.distance is None:
                raise Refuted("the two circuits differ", first)
            notes = [f"That phase does not serve for {first.input_text(e.input[: len(dims)])}." for e in found[1:][-1:]]
            notes.append("The distance is taken at the global phase that fits best.")
            raise Refuted("the two circuits differ", first._replace(distance=apart), notes=notes)
    raise Undecided("no global phase was found that serves every input")


def may_be_a_phase(example: Counterexample, tolerance: float) -> bool:
    return example.distance is not None and not example.told and _fitted([_listed(example)])[1] <= tolerance


def _drift(gates: Sequence[Gate], dims: Sequence[int]) -> Angle:
    """The mean eigenvalue of each generator, times the parameters in its angle."""
    parts = []
    for gate in gates:
        if (action := gate.action).operator and action.is_open:
            terms = action.operator.terms
            mean = sum(c * prod(unpacked(factor).diagonal().mean() for _, factor in own) for c, own in terms)
            share = prod(len(levels) / dims[wire] for wire, levels in gate.controls)
            parts.append((share * mean.real, OpenAngle(action.angle.slopes)))
    return combined(parts)


def _listed(example: Counterexample) -> Counterexample:
    """Outputs of which only the overlap is known, in a basis that starts with the right side's."""
    if example.overlap is None:
        return example
    rest = max(1 - abs(example.overlap) ** 2, 0) ** 0.5
    return example._replace(left={(0,): example.overlap, (1,): rest * (rest > DISTINCT)}, right={(0,): 1})


def _fitted(examples: Sequence[Counterexample]) -> tuple[float, float]:
    """The angle midway between those that fit each input, and the distance that it leaves."""
    overlaps = [sum(e.right.get(state, 0) * a.conjugate() for state, a in e.left.items()) for e in examples]
    offsets = [cmath.phase(overlap * overlaps[0].conjugate()) for overlap in overlaps[1:]]
    angle = cmath.phase(overlaps[0]) + (min([0, *offsets]) + max([0, *offsets])) / 2
    return angle, max(distance(_turned(example.left, angle), example.right) for example in examples)


def _turned(output: Output, angle: float) -> Output:
    return {state: amplitude * cmath.exp(1j * angle) for state, amplitude in output.items()}
