"""A wide claim whose right side ends by undoing how it began need not run the undoing.

Let the right side be A, M and the inverse of A, all permutations. If M changes no wire of A, then the inverse finds
A's wires as A left them, and restores them. It touches no other wire, so those end as they do after A and M. If the
left side changes no wire of A either, the sides agree on A's wires, and only the others remain to be compared.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from qudit_dsl.check.budget import Effort
from qudit_dsl.check.tokens import only_permute
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Kind, Wire

_FEWEST_WIRES = 64


def without_undoing(
    wires: Sequence[Wire], left: Sequence[Statement], right: Sequence[Statement], effort: Effort
) -> tuple[list[Wire], Sequence[Statement], Sequence[Statement]] | None:
    """A claim with a shorter right side, which implies this one."""
    if len(wires) < _FEWEST_WIRES or not all(isinstance(item, Gate) for side in (left, right) for item in side):
        return None
    ours, gates = cast(Sequence[Gate], left), cast(Sequence[Gate], right)
    half = len(gates) // 2
    size = next((place for place in range(half) if gates[place].inverse != gates[~place]), half)
    outer, rest = gates[:size], [*ours, *gates[size : len(gates) - size]]
    restored = set[int]().union(*[gate.touched for gate in outer])
    if not outer or any(not restored.isdisjoint(gate.written) for gate in rest):
        return None
    if not only_permute([*outer, *rest], effort):
        return None
    ignored = {kind: Kind.BURNABLE if kind.starts_at_zero else Kind.GARBAGE for kind in Kind}
    loose = [
        Wire(name, dim, ignored[kind] if place in restored else kind, promise)
        for place, (name, dim, kind, promise) in enumerate(wires)
    ]
    return loose, left, gates[: len(gates) - size]
