"""A gate set: the gates that an expansion may end in, and their prices, as a rule file declares them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from qudit_dsl.circuit.actions import Action, Shift, add_constant, swap_levels
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.circuit.blocks import Composite, Group, Statement, flatten
from qudit_dsl.circuit.evolutions import phase
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.native_gates import Called
from qudit_dsl.circuit.shapes import Shape, shape_of, shape_with
from qudit_dsl.circuit.unitaries import Matrix, Named, Phase
from qudit_dsl.circuit.wires import Dims
from qudit_dsl.language.circuits.macros import prelude
from qudit_dsl.language.rules.natives import Native
from qudit_dsl.language.rules.pattern_matching import matches, may_match, on_wires
from qudit_dsl.language.rules.rule_files import RuleFile
from qudit_dsl.target.families import Family


class _Declared(NamedTuple):
    price: int
    native: Native | None = None
    env: Any = None
    inverted: bool = False


class GateSet:
    def __init__(self, file: RuleFile, in_pulses: bool = False) -> None:
        """Where the machine has pulses, any gate on one wire counts as free, unless the set is `in_pulses`."""
        self.file, self._in_pulses = file, in_pulses
        self.title, *self.notes = file.notes or [f"the gates of {file.source.name}"]
        self._known: dict[Shape, _Declared | None] = {}
        self._fixed: dict[Dims, dict[Shape, _Declared]] = {}
        self._any_gate = cache(self._find_any_gate)
        self._families = cache(lambda dim: [Family(native) for native in file.natives(dim) if native.is_family])

    @cached_property
    def in_pulses(self) -> GateSet:
        return self if self._in_pulses else GateSet(self.file, True)

    @property
    def counts_t(self) -> bool:
        """Whether T gates are what it pays for."""
        return self._any_gate(3) is None and bool(self.price(shape_with(Named(3, "T", False), ())))

    def has_gates_at(self, dim: int) -> bool:
        """Whether some permutation or unitary of one wire of this dimension is native."""
        actions = (swap_levels(dim, 0, 1), add_constant(dim, 1), Named(dim, "H", False))
        return self.has_pulses(dim) or any(self.price(shape_with(action, ())) is not None for action in actions)

    def takes_any_one_wire_gate(self, dim: int) -> bool:
        return self._any_gate(dim) is not None

    def has_pulses(self, dim: int) -> bool:
        """Whether gates on one wire must be built from a macro with free angles."""
        return any(family.native.is_on_one_wire for family in self._families(dim)) and not self._declared(_any(dim))

    def has_free_phases(self, dim: int) -> bool:
        return self.in_pulses.price(shape_with(phase(dim, 1, OpenAngle.named("t")), ())) is not None

    def has_angled_entangler(self, dim: int) -> bool:
        return any(not family.native.is_on_one_wire for family in self._families(dim))

    def joined_levels(self, dim: int) -> tuple[tuple[int, int], ...]:
        """The pairs of levels on which `rotate` is native, or the left side of one of the file's rules."""
        rotate = prelude()["rotate"]
        forms = [f for f in (*self.file.natives(dim), *self.file.rules(dim)) if f.patterns[0].macro is rotate]

        def is_joined(pair: tuple[int, int]) -> bool:
            gate = Gate(Composite((dim,), rotate, (*pair, 0.7, 0.3), (1,), False), (0,))
            return any(isinstance(env, dict) for form in forms for env in matches(form, [gate], (dim,)))

        return tuple(filter(is_joined, combinations(range(dim), 2)))

    def price(self, shape: Shape) -> int | None:
        """None for a gate that is not native."""
        is_plain = type(shape.action) in (Matrix, Phase) and shape.width == 1
        if is_plain and self._any_gate(shape.action.dim) == _Declared(0):  # Long circuits have thousands of these.
            return 0
        found = None if shape.width > 2 or shape.action.macro else self._declaration(shape)
        return found and found.price

    def declaration_of(self, gate: Gate, dims: Dims) -> Sequence[Statement] | None:
        """What the declaration that makes a gate native says, for the checker to compare it with."""
        found = self._declaration(shape_of(gate, dims)[0])
        return found and ([Group(found.native.left(found.env), inverted=found.inverted)] if found.native else [gate])

    def by_name(self, gate: Gate) -> Gate:
        """A call of a native macro as the one gate that stands for it. Any other gate as it is."""
        action = gate.action
        if gate.controls or not (action.macro or (type(action) is Called and action.inverted)):
            return gate
        families = (family for dim in set(action.dims) for family in self._families(dim))
        wanted = action.width > 1 or self._in_pulses
        return next((gate._replace(action=found) for f in families if wanted and (found := f.member(action))), gate)

    def entanglers(self, dims: Dims) -> list[Action]:
        """Native gates on two wires of some of these dimensions, each as an action with no controls."""
        found = []
        for pair in sorted({(first, second) for first in dims for second in dims}):
            usual = [shape_with(Shift(pair, 1), ()), shape_with(swap_levels(pair[0], 0, 1), (((0,), pair[1], ()),))]
            shapes = [*self._fixed_on(pair)] or [shape for shape in usual if self.price(shape) is not None]
            found += [block_gate([s.gate], (), s.dims).action if s.tests else s.action for s in shapes]
            found += filter(None, [family.sample(pair) for dim in set(pair) for family in self._families(dim)])
        return list(dict.fromkeys(found))

    def _declaration(self, shape: Shape) -> _Declared | None:
        if shape not in self._known:
            found = self._any_gate(shape.action.dim) if shape.width == 1 else None
            if shape.action.is_relabelling or shape.action.collapses:
                found = _Declared(0)
            elif shape.action.operator and not self._may_stay(shape.action):
                found = None
            elif not (found and self.has_pulses(shape.action.dim)):
                bare = shape_of(shape.gate, shape.dims)[0]
                found = self._declared(shape) or self._fixed_on(shape.dims).get(bare) or found
            self._known[shape] = found
        return self._known[shape]

    def _may_stay(self, action: Action) -> bool:
        """A fixed one is output as its matrix. Before pulses, a change of basis must be free to merge."""
        return action.is_open and (action.is_diagonal or not self.has_pulses(action.dim))

    def _declared(self, shape: Shape) -> _Declared | None:
        gate, action = shape.gate, shape.action
        gates = (
            [(gate._replace(action=action.call), False)] if isinstance(action, Called) and not action.inverted else []
        )
        # The inverse of a sum, or of a named gate such as T, comes with it.
        gates += [(gate, False), (gate.inverse, True)][: 1 + bool(action.standard_name or action.sources)]
        found = [
            _Declared(native.price(env, shape.width), native, env, inverted)
            for gate, inverted in gates
            for native in self._natives(shape.dims)
            if may_match(native, [type(gate.action)])
            for env in matches(native, [gate], shape.dims)
            if isinstance(env, dict)
        ]
        return min(found, key=lambda each: each.price, default=None)

    def _find_any_gate(self, dim: int) -> _Declared | None:
        """A set that names no one-wire gate has them all. One that lists its level swaps has no other permutation."""
        kinds = {native.patterns[0].gate for native in self.file.natives(dim) if native.is_on_one_wire}
        if not kinds or self.has_pulses(dim):
            return None if kinds and self._in_pulses else _Declared(0)
        found = None if "X" in kinds and "gate" not in kinds else self._declared(_any(dim))
        return found and _Declared(found.price)

    def _natives(self, dims: Dims) -> Iterator[Native]:
        return (native for dim in set(dims) for native in self.file.natives(dim))

    def _fixed_on(self, dims: Dims) -> dict[Shape, _Declared]:
        """The natives that have no variable. A macro of several gates becomes its matrix."""
        if dims not in self._fixed:
            self._fixed[dims] = fixed = {}
            for native in self._natives(dims):
                for order in {dims, dims[::-1]} if native.is_fixed else ():
                    for places in ((0, 1), (1, 0))[: len(order)]:
                        env = on_wires(native, order, places[: len(order)])
                        if env and (gates := flatten(native.left(env))):
                            gate = gates[0] if len(gates) == 1 else _as_one(gates, order)
                            if gate.touched[0] == 0:  # So that the declaration is written on the shape's own wires.
                                fixed[shape_of(gate, order)[0]] = _Declared(native.price(env, gate.width), native, env)
        return self._fixed[dims]


def _as_one(gates: list[Gate], dims: Dims) -> Gate:
    from qudit_dsl.synthesis.unitaries.algebra import as_one_matrix

    action, wires, _, _ = block_gate(gates, (), dims)
    return Gate(as_one_matrix(action), wires)


@cache
def _any(dim: int) -> Shape:
    """A unitary with no structure that a guard could ask for."""
    angles = np.arange(1, 1 + dim * dim).reshape(dim, dim) ** 1.5
    return shape_with(unitary((dim,), np.linalg.qr(np.exp(1j * angles))[0]), ())
