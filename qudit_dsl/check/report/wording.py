"""What a passing verdict says: on which inputs, by which methods, and for which values of the parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from math import pi, prod

from qudit_dsl.check.kernel.theorems import Claim, Method, Theorem
from qudit_dsl.circuit.angles import OpenAngle, slopes_of
from qudit_dsl.circuit.wires import Wire

_NAMES = {
    Method.REPLAY: "replaying a derivation",
    Method.CHAINING: "chaining",
    Method.GLOBAL_PHASE: "a global phase",
    Method.WIRE_ORDER: "an order of the wires",
    Method.UNCOMPUTATION: "uncomputation",
    Method.SHARED_GATES: "shared gates",
    Method.PARTS: "equal parts",
    Method.DEPHASING: "dephasing",
    Method.DEFERRED_MEASUREMENT: "deferred measurement",
    Method.SAME_GATES: "comparing gates",
    Method.VALUE_NUMBERING: "value numbering",
    Method.BITS: "exhaustive evaluation",
    Method.DIAGRAMS: "decision diagrams",
    Method.COLUMNS: "dense matrices",
    Method.RELATIONS: "joining relations",
    Method.CASES: "case splitting",
    Method.COUNTING: "counting the powers of a unitary",
    Method.PATH_SUM: "a path sum",
    Method.TABLEAU: "a stabiliser tableau",
    Method.MITER: "a miter",
    Method.GENERATORS: "comparing generators",
    Method.DENSITIES: "density matrices",
    Method.EXACT: "exact arithmetic",
    Method.FLOATS: "floating point",
}
_SHOWN_PARAMETERS = 4


@cache
def names_of(methods: Method) -> tuple[str, ...]:
    return tuple([name for method, name in _NAMES.items() if method in methods])


def main_method(methods: Method) -> str:
    return names_of(methods)[-1]


def rewrites_text(rewrites: Counter[Method]) -> str:
    """`2 by exhaustive evaluation, 1 by floating point`."""
    counts = Counter[str]()
    for methods, count in rewrites.items():
        counts[main_method(methods)] += count
    return ", ".join(f"{counts[name]:,} by {name}" for name in _NAMES.values() if counts[name])


def scope_text(wires: Sequence[Wire]) -> str:
    sizes = Counter(size for wire in wires if (size := len(wire.levels)) > 1)
    if not sizes:
        return "the one input"
    powers = " × ".join(f"{size}^{count}" if count > 1 else f"{size}" for size, count in sorted(sizes.items()))
    inputs = "promised inputs" if any(wire.promise for wire in wires) else "inputs"
    return f"all {prod(sizes.elements()):,} {inputs}" if sizes.total() <= 12 else f"all {powers} {inputs}"


def phase_text(theorem: Theorem) -> str:
    """Empty if there is none."""
    constant = slopes_of(theorem.phase).get("")
    factors = [f"exp({constant / pi:.10g}·πi)"] if constant else []
    factors += [f"exp(i·({OpenAngle(theorem.phase.slopes)}))"] if isinstance(theorem.phase, OpenAngle) else []
    return " · ".join(factors)


def equality_text(theorem: Theorem, claim: Claim) -> tuple[str, list[str]]:
    """The reason, and the notes."""
    methods, wires, notes = theorem.equal.methods, claim.wires, []
    but = f" up to the global phase {phase}," if (phase := phase_text(theorem)) else ""
    if Method.SHARED_GATES in methods:
        notes.append("Gates with which both begin or end were set aside.")
    if Method.REPLAY in methods:
        notes.append("The circuit that is not flat was expanded first, and that was proved.")
    if theorem.claim.as_channels:
        notes.append("Each outcome has the same probability in both, and leaves the same state.")
        notes += ["Garbage was thrown away."] * any(wire.kind.ends_anywhere for wire in wires)
    if theorem.order:
        moves = [
            f"{wire.name} ends on {wires[end].name}" for wire, end in zip(wires, theorem.order) if wires[end] != wire
        ]
        notes.append(f"In the second circuit, {', '.join(moves)}." if moves else "The wires end in the same order.")
    return f"equal on {scope_text(wires)},{but} by {main_method(methods)}", notes


def range_note(parameters: Iterable[str], theorem: Theorem) -> list[str]:
    names = list(dict.fromkeys(name.partition("[")[0] for name in parameters))
    listed = ", ".join(names[:_SHOWN_PARAMETERS]) + ", …" * (len(names) > _SHOWN_PARAMETERS)
    bound = " The tolerance holds from -2π to 2π. Beyond, it grows at most as the square of the largest value."
    return [f"That is for all values of {listed}.{bound * (Method.FLOATS in theorem.equal.methods)}"] * bool(names)
