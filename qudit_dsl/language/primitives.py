"""The built-in gates: from their parameters and wires to what they do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qudit_dsl import limits
from qudit_dsl.circuit import actions
from qudit_dsl.circuit.actions import Action, Exchange, Shift
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import NINTHS, Named, Phase
from qudit_dsl.errors import QuditError, counted
from qudit_dsl.language import numbers
from qudit_dsl.language.matrices import unitary_action
from qudit_dsl.language.tables import bijection, read_table
from qudit_dsl.language.values import (
    Formula,
    SignedWire,
    Work,
    as_level,
    as_list,
    as_whole,
    describe,
    length,
)


class Site(NamedTuple):
    """What a gate needs to know of the place where it is written."""

    dim: int
    folder: Path
    work: Work


class Primitive(NamedTuple):
    arities: tuple[int, ...]
    example: str
    build: Callable[[Site, Sequence[int], Sequence[Any]], list[Gate]]


def _on_each(action: Action, wires: Sequence[int]) -> list[Gate]:
    return [] if action.is_identity else [Gate(action, (wire,)) for wire in wires]


def _on_all(action: Action, wires: Sequence[int]) -> list[Gate]:
    return [] if action.is_identity or not wires else [Gate(action, tuple(wires))]


def _x(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    dim = site.dim
    if len(values) == 2:
        return _on_each(actions.swap_levels(dim, as_level(values[0], dim), as_level(values[1], dim)), wires)
    step = values[0]
    if not isinstance(step, SignedWire):
        return _on_each(actions.add_constant(dim, as_whole(step, "what `X` adds")), wires)
    if step.wire in wires:
        raise QuditError("a wire cannot be added to itself", ["Use two wires, or `perm(v -> 2*v % d)`."])
    return [Gate(Shift((dim, dim), step.sign), (step.wire, wire)) for wire in wires]


def _perm(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    given, dim, width = values[0], site.dim, len(wires)
    limits.TABLE_SIZE.enforce(dim ** min(width, 64))
    states = dim**width
    if isinstance(given, str):
        images = read_table(site.folder / given, dim, width)
    elif isinstance(given, Formula):
        with site.work.loop(states):
            images = bijection([given.apply(state, site.work) for state in range(states)], dim, width)
    elif length(given) == states:
        images = bijection(as_list(given), dim, width)
    else:
        raise QuditError(
            f"the list has {counted(length(given), 'image')}, but {counted(width, 'wire')} at d = {dim} "
            f"can hold {counted(states, 'state')}",
            ["Give the image of each of 0, 1, 2, … To permute each wire of a register, use a loop."],
        )
    return _on_all(actions.function((dim,) * width, images), wires)


def _exchange(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    if any(length(state) != len(wires) for state in values):
        raise QuditError(f"each state needs {counted(len(wires), 'digit')}", ["Give one digit a wire."])
    first, second = (tuple(as_level(digit, site.dim) for digit in as_list(state)) for state in values)
    if len(wires) == 1:
        return _x(site, wires, first + second)
    return _on_all(Exchange((site.dim,) * len(wires), first, second), wires)


def _named(name: str) -> Primitive:
    def build(site: Site, wires: Sequence[int], _values: Sequence[Any]) -> list[Gate]:
        if name in NINTHS and site.dim != 3:
            mend = "Write its diagonal with `phase(level, angle)`."
            raise QuditError(f"`{name}` is defined at d = 3 only, and here d = {site.dim}", [mend])
        return _on_each(Named(site.dim, name, False), wires)

    return Primitive((0,), f"{name} t", build)


def _phase(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    level, angle = values
    rounded = numbers.as_real(angle)
    if abs(rounded) > 1e4:
        raise QuditError(f"as an angle, {describe(angle)} is too large to be accurate", ["Reduce it by 2*pi."])
    kept = angle if numbers.is_exact(angle) and not isinstance(angle, int) else rounded
    return _on_each(Phase(site.dim, as_level(level, site.dim), kept), wires)


def _unitary(site: Site, wires: Sequence[int], values: Sequence[Any]) -> list[Gate]:
    if not wires:
        raise QuditError("`unitary` needs at least one wire", ["For a global phase, apply it to any wire."])
    return _on_all(unitary_action(values[0], site.dim, len(wires), site.folder), wires)


PRIMITIVES = {
    "X": Primitive((1, 2), "X(0,1) t` or `X(+1) t", _x),
    "perm": Primitive((1,), "perm([1,2,0]) t", _perm),
    "exchange": Primitive((2,), "exchange([0,1], [2,2]) x", _exchange),
    "phase": Primitive((2,), "phase(1, pi/4) t", _phase),
    "unitary": Primitive((1,), 'unitary("u.npy") x', _unitary),
    **{name: _named(name) for name in "HZST"},
}
