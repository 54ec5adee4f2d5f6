"""What a verdict says of open parameters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import prod

from qudit_dsl.circuit.angles import Angle, OpenAngle, combined
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.operators import unpacked

_SHOWN = 4


def range_note(parameters: Iterable[str], is_exact: bool) -> list[str]:
    names = list(dict.fromkeys(name.partition("[")[0] for name in parameters))
    listed = ", ".join(names[:_SHOWN]) + ", …" * (len(names) > _SHOWN)
    bound = " The tolerance holds from -2π to 2π. Beyond, it grows at most as the square of the largest value."
    return [f"That is for all values of {listed}.{bound * (not is_exact)}"] * bool(names)


def global_drift(gates: Sequence[Gate], dims: Sequence[int]) -> Angle:
    """The mean eigenvalue of each open generator, times its angle. It only suggests a global phase."""
    parts = []
    for action, _, controls in gates:
        if isinstance(action, Evolution) and isinstance(action.angle, OpenAngle):
            terms = action.operator.terms
            mean = sum(c * prod(unpacked(factor).diagonal().mean() for _, factor in own) for c, own in terms)
            share = prod(len(levels) / dims[wire] for wire, levels in controls)
            parts.append((share * mean.real, OpenAngle(action.angle.slopes)))
    return combined(parts)
