"""The built-in gates: from their parameters and wires to what they do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit import actions
from qudit_dsl.circuit.actions import Action, Exchange
from qudit_dsl.circuit.angles import OpenAngle
from qudit_dsl.circuit.blocks import DimsByPlace
from qudit_dsl.circuit.evolutions import phase
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.numbers import to_angle
from qudit_dsl.circuit.unitaries import NINTHS, Named
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language.data.bijections import bijection
from qudit_dsl.language.data.matrix_input import unitary_action
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values import arithmetic, polynomials
from qudit_dsl.language.values.dimensions import dims_of, dims_text, states_of
from qudit_dsl.language.values.kinds import (
    Env,
    Formula,
    Partial,
    Polynomial,
    Wires,
    Work,
    as_level,
    as_list,
    as_whole,
    length,
)


class Site(NamedTuple):
    """What a gate needs to know of the place where it is written."""

    dims: DimsByPlace
    folder: Path
    env: Env
    operands: Sequence[Node]

    def wire_names(self, wires: Sequence[int]) -> list[str]:
        """As the operands spell them, so that a macro means the same wherever it is called."""
        names: dict[int, str] = {}
        for name in sorted({name for operand in self.operands for name in operand.names()}):
            if isinstance(value := self.env.get(name), Wires):
                names |= {
                    wire: name if value.single else f"{name}[{value.places.index(wire)}]"
                    for wire in wires
                    if wire in value.places
                }
        return [names.get(wire, "") for wire in wires]


class Primitive(NamedTuple):
    arities: tuple[int, ...]
    example: str
    build: Callable[[Site, Sequence[int], Sequence[Any]], list[Gate]]


def _on_each(action_at: Callable[[int], Action], site: Site, wires: Sequence[int]) -> list[Gate]:
    """One gate a wire, at that wire's dimension."""
    if len(wires) == 1:
        action = action_at(site.dims[wires[0]])
        return [] if action.is_identity else [Gate(action, (wires[0],))]
    dims = dims_of(wires, site.dims)
    made = {dim: action for dim in sorted(set(dims)) if not (action := action_at(dim)).is_identity}
    return [Gate(made[dim], (wire,)) for wire, dim in zip(wires, dims) if dim in made]


def _on_all(action: Action, wires: Sequence[int]) -> list[Gate]:
    return [] if action.is_identity or not wires else [Gate(action, tuple(wires))]


def _x(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    if len(values) == 2:
        i, j = values
        if len(wires) == 1:  # The commonest gate of all.
            dim = site.dims[wires[0]]
            i, j = as_level(i, dim), as_level(j, dim)
            return [Gate(actions.swap_levels(dim, i, j), (wires[0],))] if i != j else []
        return _on_each(lambda dim: actions.swap_levels(dim, as_level(i, dim), as_level(j, dim)), site, wires)
    step = values[0]
    if not isinstance(step, Polynomial):
        amount = as_whole(step, "what `X` adds")
        return _on_each(lambda dim: actions.add_constant(dim, amount), site, wires)
    if not {wire for monomial in step.terms for wire, _ in monomial}.isdisjoint(wires):
        raise QuditError("a wire cannot be added to itself", ["Use two wires, or `perm(v -> 2*v % d)`."])
    return [gate for wire in wires for gate in polynomials.gates_adding(step, wire, site.dims)]


def _perm(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    given, dims, work = values[0], dims_of(wires, site.dims), site.env[Work.KEY]
    states = states_of(dims, limits.TABLE_SIZE)
    if isinstance(given, str | Partial):
        from qudit_dsl.language.data.truth_tables import read_table  # Few programs need it.

        images = read_table(given, site.folder, dims, site.wire_names(wires))
    elif isinstance(given, Formula):
        with work.loop(states):
            images = bijection([given.apply(state, work) for state in range(states)], dims)
    elif length(given) == states:
        images = bijection(as_list(given), dims)
    else:
        raise QuditError(
            f"the list has {counted(length(given), 'image')}, but {counted(len(dims), 'wire')} {dims_text(dims)} "
            f"can hold {counted(states, 'state')}",
            ["Give the image of each of 0, 1, 2, … To permute each wire of a register, use a loop."],
        )
    return _on_all(actions.function(dims, images), wires)


def _exchange(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    if any(length(state) != len(wires) for state in values):
        raise QuditError(f"each state needs {counted(len(wires), 'digit')}", ["Give one digit a wire."])
    dims = dims_of(wires, site.dims)
    first, second = (tuple(map(as_level, as_list(state), dims)) for state in values)
    if len(wires) == 1:
        return _x(site, wires, first + second)
    return _on_all(Exchange(dims, first, second), wires)


def _named(name: str) -> Primitive:
    def action_at(dim: int) -> Action:
        if name in NINTHS and dim != 3:
            mend = "Write its diagonal with `phase(level, angle)`."
            raise QuditError(f"`{name}` is defined at d = 3 only, and here d = {dim}", [mend])
        return Named(dim, name, False)

    return Primitive((0,), f"{name} t", lambda site, wires, _values: _on_each(action_at, site, wires))


def _phase(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    level, angle = values
    kept = angle if isinstance(angle, OpenAngle) else to_angle(arithmetic.as_number(angle))
    return _on_each(lambda dim: phase(dim, as_level(level, dim), kept), site, wires)


def _unitary(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    if not wires:
        raise QuditError("`unitary` needs at least one wire", ["For a global phase, apply it to any wire."])
    return _on_all(unitary_action(values[0], dims_of(wires, site.dims), site.folder), wires)


PRIMITIVES = {
    "X": Primitive((1, 2), "X(0,1) t` or `X(+1) t", _x),
    "perm": Primitive((1,), "perm([1,2,0]) t", _perm),
    "exchange": Primitive((2,), "exchange([0,1], [2,2]) x", _exchange),
    "phase": Primitive((2,), "phase(1, pi/4) t", _phase),
    "unitary": Primitive((1,), 'unitary("u.npy") x', _unitary),
    **{name: _named(name) for name in "HZST"},
}
