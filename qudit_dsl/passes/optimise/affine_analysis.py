"""Affine analysis: what each wire holds along every path of basis states, as an affine form in symbolic values.

After `X(+a) b; X(+1) b` wire b holds a + b + 1. A gate that is not affine gives its wires new values, by value
numbering, so that its inverse brings the old ones back. Wires with equal forms hold equal levels.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from math import gcd
from typing import NamedTuple

from qudit_dsl.circuit.actions import swap_wires
from qudit_dsl.circuit.cliffords import slope_of
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.passes.compilation import Compilation, Part
from qudit_dsl.passes.subspace import Subspace

_LONGEST_FORM = 256
"""At a longer one, the analysis starts afresh. That keeps its time, and its proof's, linear in the gates."""


class Value(NamedTuple):
    """`scale` times a form, plus `shift`.

    The form lists [variable, coefficient]. Its first invertible coefficient is 1, so that multiples share one form.
    """

    form: tuple[tuple[int, int], ...]
    scale: int = 1
    shift: int = 0

    def plus(self, other: Value, times: int, dim: int) -> Value:
        if not other.form:
            return Value(self.form, self.scale, (self.shift + times * other.shift) % dim)
        terms = {variable: self.scale * factor for variable, factor in self.form}
        for variable, factor in other.form:
            terms[variable] = terms.get(variable, 0) + times * other.scale * factor
        form = sorted([item for item in terms.items() if item[1] % dim])
        scale = next((factor % dim for _, factor in form if gcd(factor, dim) == 1), 1)
        back = pow(scale, -1, dim)
        shift = (self.shift + times * other.shift) % dim
        return Value(tuple([(variable, factor * back % dim) for variable, factor in form]), scale, shift)

    def level(self, of_form: int, dim: int) -> int:
        return (self.scale * of_form + self.shift) % dim


_ZERO, _ONE = Value(()), Value((), 1, 1)
_NO_TESTS = frozenset[Hashable]()


class Values:
    def __init__(self, sizes: Sequence[int], start: int) -> None:
        self.start = start
        """The node at which this analysis began."""
        self._sizes = sizes
        self._held: dict[int, Value] = {}
        self._variables: dict[Hashable, Value] = {}
        self._undone: dict[Hashable, tuple[Value, ...]] = {}
        self.is_too_long = False

    def __getitem__(self, wire: int) -> Value:
        return self._held.get(wire) or self._variable(wire)

    def _variable(self, name: Hashable) -> Value:
        return self._variables.get(name) or self._variables.setdefault(name, Value(((len(self._variables), 1),)))

    def tests(self, gate: Gate) -> frozenset[Hashable]:
        """Each as a form, and those of its values that pass."""
        if not gate.controls:
            return _NO_TESTS
        return frozenset(
            (self[wire].form, dim, tuple([v for v in range(dim) if self[wire].level(v, dim) in levels]))
            for wire, levels in gate.controls
            for dim in [self._sizes[wire]]
        )

    def apply(self, gate: Gate) -> None:
        action, wires, controls, tests = gate
        if action.is_explicit and action.is_diagonal and not tests:
            return
        dim, old = action.dim, tuple([self[wire] for wire in wires])
        if tests or not action.permutes:
            new = tuple([self._variable(object()) for _ in wires])
        elif action.addend is not None:
            new = *old[:-1], old[-1].plus(self._added(gate), action.addend, dim)
        elif not controls and (slope := slope_of(action)):
            new = (_ZERO.plus(old[0], slope, dim).plus(_ONE, action.images[0], dim),)
        elif not controls and action.dims == (dim, dim) and action.is_listed and action is swap_wires(dim):
            new = old[::-1]
        else:
            key = action, self.tests(gate), old
            new = self._undone.get(key) or tuple([self._variable((key, place)) for place in range(len(wires))])
            self._undone.setdefault((action.inverse, key[1], new), old)
        self._held.update(zip(wires, new))
        self.is_too_long |= len(new[-1].form) > _LONGEST_FORM

    def _added(self, gate: Gate) -> Value:
        action, wires, controls, _ = gate
        if not controls and len(set(action.dims)) == 1:
            return self[wires[0]] if wires[1:] else _ONE
        if gate.width == 2 and controls and action.dim == self._sizes[controls[0][0]] == 2:
            return self[controls[0][0]].plus(_ONE, 1 - controls[0][1][0], 2)
        return self._variable((action.dims, self[wires[0]] if wires[1:] else None, self.tests(gate)))


def analysed(view: Subspace) -> Iterator[tuple[int, Values]]:
    """Each node with the values just before it, and last the end of the list. A barrier starts the analysis afresh."""
    values = Values(view.sizes, 0)
    for node, (gate, known) in enumerate(zip(view.gates, view.known)):
        yield node, values
        for part in [gate] if known is None else known:
            values.apply(part)
        if values.is_too_long or (known is None and (gate.action.macro or not gate.is_unitary)):
            values = Values(view.sizes, node + 1)
    yield len(view.gates), values


def in_stretches(
    compilation: Compilation, starts: Sequence[int], new: Mapping[int, list[Gate]], name: str
) -> Compilation:
    """With new gates for some nodes. An edit runs from where their values were first numbered to the last of them."""
    ends = {starts[node]: node + 1 for node in sorted(new)}
    parts, done, gates = [], 0, compilation.gates
    for start, end in ends.items():
        made = [gate for node in range(start, end) for gate in new.get(node, [gates[node]])]
        parts += [Part(None, range(done, start)), Part(made, range(start, done := end))]
    return compilation.with_parts([*parts, Part(None, range(done, len(gates)))], name)
