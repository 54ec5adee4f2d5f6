"""Polynomials in wires, as in `X(+a*b - 2*c) t`: their arithmetic, and the gates that add one to a wire."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from math import prod
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.actions import Shift, Table, add_constant
from qudit_dsl.circuit.blocks import DimsByPlace
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.errors import QuditError
from qudit_dsl.language.values.dimensions import dims_of, states_of
from qudit_dsl.language.values.kinds import BY_CASES, Monomial, Polynomial, Wires, describe

# Terms that share wires are cheaper together, so they make one table, up to this size.
_MOST_JOINT_STATES = 2200

Terms = dict[Monomial, int]


def as_polynomial(value: Any) -> Polynomial:
    if isinstance(value, Polynomial):
        return value
    if isinstance(value, int):
        return Polynomial({(): int(value)}, ())
    if isinstance(value, Wires) and len(value.places) == 1:
        return Polynomial({((value.places[0], 1),): 1}, value.dims)
    mend = "Name its wires one by one, or add them up: `sum(x)`, `sum([w*w for w in x])`."
    message = f"a polynomial is made of single wires and whole numbers, but this is {describe(value)}"
    raise QuditError(message, [mend] if isinstance(value, Wires) else ["Write it as in `X(+a*b - 2*c) t`.", BY_CASES])


def total(parts: Iterable[tuple[int, Any]]) -> Polynomial:
    """The sum of some values, each times a whole number."""
    terms: Terms = {}
    dims: DimsByPlace = ()
    for factor, part in parts:
        polynomial = as_polynomial(part)
        dims = dims if polynomial.dims == () else polynomial.dims
        for monomial, coefficient in polynomial.terms.items():
            terms[monomial] = terms.get(monomial, 0) + factor * coefficient
        limits.POLYNOMIAL_SIZE.enforce(len(terms))
    return Polynomial(terms, dims)


def calculate(symbol: str, left: Any, right: Any) -> Polynomial:
    if symbol in ("+", "-"):
        return total([(1, left), (1 if symbol == "+" else -1, right)])
    if symbol == "*":
        return _product(as_polynomial(left), as_polynomial(right))
    if symbol != "**" or not isinstance(right, int) or right < 0:
        raise QuditError(
            "wires can only be added, subtracted, multiplied, and raised to a whole power from 0 up",
            ["`X` adds modulo its wire's dimension by itself. For any other function, write `lookup(v -> …) x, t`."],
        )
    result, base = as_polynomial(1), as_polynomial(left)
    for bit in bin(right)[2:]:
        result = _product(result, result)
        result = _product(result, base) if bit == "1" else result
    return result


def _product(left: Polynomial, right: Polynomial) -> Polynomial:
    limits.POLYNOMIAL_SIZE.enforce(len(left.terms) * len(right.terms))
    terms: Terms = {}
    for first, one in left.terms.items():
        for second, other in right.terms.items():
            powers = dict(first)
            for wire, power in second:
                powers[wire] = powers.get(wire, 0) + power
                limits.NUMBER_SIZE.enforce(powers[wire].bit_length())
            limits.TABLE_SIZE.enforce(2 ** len(powers))
            limits.NUMBER_SIZE.enforce(one.bit_length() + other.bit_length())
            monomial = tuple(sorted(powers.items()))
            terms[monomial] = terms.get(monomial, 0) + one * other
    return Polynomial(terms, right.dims if left.dims == () else left.dims)


def gates_adding(polynomial: Polynomial, target: int, dims: DimsByPlace) -> list[Gate]:
    """Each wire counts as its level, and the sum is taken modulo the target's dimension."""
    dim = dims[target]
    terms = {monomial: factor for monomial, factor in polynomial.terms.items() if monomial and factor % dim}
    constant = polynomial.terms.get((), 0) % dim
    gates = [Gate(add_constant(dim, constant), (target,))] if constant else []
    for wires, group in _groups(terms, dims):
        (monomial, factor), *others = group.items()
        if not others and monomial == ((wires[0], 1),) and factor % dim in (1, dim - 1):
            sign = factor if factor in (1, -1) else 1 if factor % dim == 1 else -1
            gates.append(Gate(Shift((dims[wires[0]], dim), sign), (wires[0], target)))
        else:
            gates += _tabled(group, wires, target, dims)
    return gates


def _groups(terms: Terms, dims: DimsByPlace) -> list[tuple[tuple[int, ...], Terms]]:
    """Each term joins the latest group that has one of its wires, if there is room."""
    groups: list[tuple[set[int], Terms]] = []
    latest: dict[int, int] = {}
    for monomial in sorted(terms, key=len, reverse=True):
        wires = {wire for wire, _ in monomial}
        near = Counter(latest[wire] for wire in wires if wire in latest).most_common(1)
        place = near[0][0] if near else len(groups)
        if not near or prod(dims[wire] for wire in wires | groups[place][0]) > _MOST_JOINT_STATES:
            place = len(groups)
            groups.append((set(), {}))
        groups[place][0].update(wires)
        groups[place][1][monomial] = terms[monomial]
        latest.update(dict.fromkeys(wires, place))
    return [(tuple(sorted(wires)), group) for wires, group in groups]


def _tabled(terms: Terms, wires: tuple[int, ...], target: int, dims: DimsByPlace) -> list[Gate]:
    import numpy as np

    from qudit_dsl.synthesis.tables.arrays import adding

    shape, dim = dims_of(wires, dims), dims[target]
    states_of((*shape, dim), limits.TABLE_SIZE)
    values, levels = np.zeros(shape, np.int64), dict(zip(wires, np.indices(shape, sparse=True)))
    for monomial, factor in terms.items():
        term: Any = factor % dim
        for wire, power in monomial:
            term = term * np.array([pow(level, power, dim) for level in range(dims[wire])])[levels[wire]] % dim
        values += term
    images, used = adding(values % dim, dim, len(wires))
    places = tuple([(*wires, target)[wire] for wire in used])
    # With no constant term it adds 0 where all are 0, so if it reads no wire it does nothing.
    return [Gate(Table(dims_of(places, dims), images), places)] if len(used) > 1 else []
