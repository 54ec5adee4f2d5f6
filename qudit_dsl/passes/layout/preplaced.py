"""A placed circuit with no wiring to route on. All that is known of its machine is which wires its own gates join."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from qudit_dsl.circuit.actions import Relabel
from qudit_dsl.circuit.program import Program
from qudit_dsl.passes.compilation import Compilation


def is_placed_alone(compilation: Compilation) -> bool:
    return bool(compilation.program.sites) and compilation.target.coupling_for is None


def leaves_the_coupling(before: Compilation, after: Compilation) -> bool:
    """Whether a pass has joined new wires in a circuit that was ready for its machine."""
    if not is_placed_alone(before) or any(gate.width > 2 for gate in set(before.program.gates)):
        return False
    new = set(after.gates).difference(before.gates)
    return _joins_others(before.program, [gate.touched for gate in new])


def unplace(compilation: Compilation) -> Compilation:
    """A rule may need a wire that its gate did not touch. `place` would then promise a routing that is not there."""
    compilation = compilation.expanded()
    flat = compilation.flat.flat
    if not _joins_others(compilation.program, flat.cut(0, len(flat) - len(compilation.tail)).meetings()):
        return compilation
    return compilation.with_free_wires(0, compilation.program.aside._replace(sites=(), site_names=()))


def _joins_others(program: Program, groups: Iterable[tuple[int, ...]]) -> bool:
    """Whether some group of wires shares no gate of the program."""
    on_wire: dict[int, set[frozenset[int]]] = defaultdict(set)
    for gate in set(program.gates):
        wires = frozenset(() if isinstance(gate.action, Relabel) else gate.touched)
        for wire in wires:
            on_wire[wire].add(wires)
    return any(len(group) > 1 and not any(map(set(group).issubset, on_wire[group[0]])) for group in set(groups))
