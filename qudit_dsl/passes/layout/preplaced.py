"""A circuit with `place` but no coupling map. All that is known of its machine is which wires its own gates join.

If it has `X(+a) b; X(+b) c` and no other gate, then a and c must not meet.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from qudit_dsl.circuit.program import Program
from qudit_dsl.passes.compilation import Compilation


def is_preplaced(compilation: Compilation) -> bool:
    return bool(compilation.program.sites) and compilation.target.coupling_for is None


def leaves_the_coupling(before: Compilation, after: Compilation) -> bool:
    """Whether a pass has joined new wires in a circuit that was ready for its machine."""
    if not is_preplaced(before) or any(gate.width > 2 for gate in set(before.program.gates)):
        return False
    new = set(after.gates).difference(before.gates)
    return _joins_others(before.program, [gate.touched for gate in new])


def unplace(compilation: Compilation) -> Compilation:
    """A rule may need a wire that its gate did not touch. `place` would then promise a routing that is not there."""
    flat = compilation.flat.flat
    if not _joins_others(compilation.program, flat[: len(flat) - len(compilation.tail)].meetings()):
        return compilation
    return compilation.with_free_wires(0, compilation.program.aside._replace(sites=(), site_names=()))


def _joins_others(program: Program, groups: Iterable[tuple[int, ...]]) -> bool:
    """Whether some group of wires shares no gate of the program."""
    on_wire: dict[int, set[frozenset[int]]] = defaultdict(set)
    for gate in set(program.gates):
        wires = frozenset(() if gate.action.is_relabelling else gate.touched)
        for wire in wires:
            on_wire[wire].add(wires)
    return any(len(group) > 1 and not any(map(set(group).issubset, on_wire[group[0]])) for group in set(groups))
