"""A plain NumPy simulator. It shares no code with the checker, and reads only the fields of gates."""

import math
import re
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from qudit_dsl.circuit.blocks import flatten
from tests.reference import _one_wire_matrix, declared, gate_lines, named_matrix

STARTS_AT_ZERO, ENDS_ANYWHERE = ("clean", "burnable"), ("burnable", "garbage")


class Op(NamedTuple):
    """`table` is a list of images, a matrix, or a pair of states that change places."""

    table: object
    wires: tuple
    tests: tuple = ()
    """Each takes the levels, one row a wire, and says where it passes."""

    @property
    def is_matrix(self):
        return isinstance(self.table, np.ndarray) and self.table.ndim == 2

    def inverse(self):
        if isinstance(self.table, tuple):
            return self
        return self._replace(table=self.table.conj().T if self.is_matrix else np.argsort(self.table))


def level_test(wire, levels):
    passes = np.zeros(256, bool)
    passes[list(levels)] = True
    return lambda state: passes[state[wire]]


def sum_table(dim, sign, sources=None):
    return np.array([a * dim + (b + sign * a) % dim for a in range(sources or dim) for b in range(dim)])


def phase_matrix(dim, level, angle):
    return np.diag([np.exp(1j * angle * (v == level)) for v in range(dim)])


def _product(term, dims):
    factors = {wire: np.frombuffer(entries, complex).reshape(dims[wire], -1) for wire, entries in term.factors}
    return term.coefficient * reduce(np.kron, [factors.get(wire, np.eye(dim)) for wire, dim in enumerate(dims)])


def _table_of(action):
    kind, dim = type(action).__name__, action.dim
    if kind in ("Permutation", "Table"):
        return np.array(action.images)
    if kind == "Shift":
        return sum_table(dim, action.sign, action.dims[0])
    if kind == "Exchange":
        return action.first, action.second
    if kind == "Phase":
        return phase_matrix(dim, action.level, float(action.angle))
    if kind == "Evolution":  # Each parameter gets a value by its name.
        slopes, angle = getattr(action.angle, "slopes", ()), getattr(action.angle, "constant", action.angle)
        angle += sum(slope * math.sin(sum(name.encode())) for name, slope in slopes)
        return expm(-1j * angle * sum(_product(term, action.dims) for term in action.operator.terms))
    if kind == "Named":
        matrix = named_matrix(action.name, dim)
    elif kind in ("Matrix", "Called"):
        matrix = np.frombuffer(action.entries, complex).reshape(math.prod(action.dims), -1)
    else:  # A rule's unknown unitary.
        normal = np.random.default_rng([7, *action.name.encode()]).normal(size=(2, dim, dim))
        matrix = np.linalg.qr(normal[0] + 1j * normal[1])[0]
    return matrix.conj().T if action.inverted else matrix


def ops_of_gates(gates):
    while any(gate.action.macro for gate in gates):
        gates = flatten([g.action.call(g.wires, g.controls) if g.action.macro else g for g in gates])
    ops = {g: Op(_table_of(g.action), g.wires, tuple(level_test(*test) for test in g.controls)) for g in set(gates)}
    return [ops[gate] for gate in gates]


def ops_of_text(text):
    """Flat output, for either gate set."""
    dim, kinds = declared(text)
    places = {name: place for place, name in enumerate(kinds)}

    def op(line):
        gate, _, control = line.removesuffix(" == 0").partition(" if ")
        head, _, target = gate.rpartition(" ")
        if added := re.fullmatch(r"X\(([-+])([a-z].*)\)", head):
            return Op(sum_table(dim, int(f"{added[1]}1")), (places[added[2]], places[target]))
        matrix = _one_wire_matrix(head, dim)
        tests = (level_test(places[control], [0]),) if control else ()
        return Op(matrix.real.argmax(axis=0) if head[0] == "X" else matrix, (places[target],), tests)

    lines = gate_lines(text)
    ops = {line: op(line) for line in set(lines)}
    return [ops[line] for line in lines]


def run(ops, dim, inputs, amplitudes):
    """A sum of basis states, one a column. Permutations keep each in its column. `dim` may be one for each wire."""
    state = np.array(inputs, np.intp)
    dims = np.broadcast_to(dim, len(state))
    for op in ops:
        passing = np.ones(state.shape[1], bool)
        for test in op.tests:
            passing &= test(state)
        wires, shape = list(op.wires), tuple(dims[list(op.wires)])
        if op.is_matrix:
            state, amplitudes = _mixed(op.table, wires, shape, passing, state, amplitudes)
        elif isinstance(op.table, tuple):
            first, second = (np.array(levels)[:, None] for levels in op.table)
            moving = passing & ((state[wires] == first).all(axis=0) | (state[wires] == second).all(axis=0))
            state[wires] = np.where(moving, first + second - state[wires], state[wires])
        elif len(wires) == 1:
            np.copyto(state[wires[0]], op.table[state[wires[0]]], where=passing)
        else:
            images = np.unravel_index(op.table[np.ravel_multi_index(state[wires], shape)], shape)
            state[wires] = np.where(passing, images, state[wires])
    return state, amplitudes


def _mixed(matrix, wires, shape, passing, state, amplitudes):
    terms = matrix[:, np.ravel_multi_index(state[wires][:, passing], shape)] * amplitudes[passing]
    images, columns = np.nonzero(terms)
    new = state[:, passing][:, columns]
    new[wires] = np.unravel_index(images, shape)
    return summed([(state[:, ~passing], amplitudes[~passing]), (new, terms[images, columns])], 1e-14)


def summed(parts, noise):
    state, amplitudes = (np.concatenate(side, axis=-1) for side in zip(*parts))
    keys = np.ascontiguousarray(state.T, np.uint8).view(f"S{len(state)}").ravel()
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    sums = np.bincount(groups, amplitudes.real) + 1j * np.bincount(groups, amplitudes.imag)
    kept = np.abs(sums) > noise
    return state[:, firsts[kept]], sums[kept]


def inputs_for(dim, kinds, most, likely=()):
    return inputs_among([[0] if kind in STARTS_AT_ZERO else range(dim) for kind in kinds], most, likely)


def inputs_among(allowed, most, likely=()):
    """Every allowed input, or past `most` a sample near the `likely` levels. Also says which it is."""
    sizes = list(map(len, allowed))
    is_all, random = math.prod(sizes) <= most, np.random.default_rng(0)
    if is_all:
        places = np.indices(sizes).reshape(len(sizes), -1)
    else:
        places = random.integers(0, np.array(sizes)[:, None], (len(sizes), most))
    inputs = np.array([np.take(levels, row) for levels, row in zip(allowed, places)])
    share = random.choice([0, 0.7, 0.9, 1], most)
    for wire, levels in () if is_all else likely:
        if levels := [level for level in levels if level in allowed[wire]]:
            inputs[wire] = np.where(random.random(most) < share, random.choice(levels, most), inputs[wire])
    return inputs, is_all


def agree(left, right, dim, kinds, inputs):
    """With amplitudes, the inputs go in as one sum with random phases, so that differences cannot cancel."""
    amplitudes = np.exp(2j * np.pi * np.random.default_rng(1).random(np.shape(inputs)[1]))
    (ours, our_terms), (theirs, their_terms) = (run(side, dim, inputs, amplitudes) for side in (left, right))
    compared = [kind not in ENDS_ANYWHERE for kind in kinds]
    if any(op.is_matrix for op in left + right):
        if not any(op.is_matrix for op in left):  # A permutation may leave garbage, even when made of Clifford+T.
            ours, theirs = ours[compared], theirs[compared]
        return not len(summed([(ours, our_terms), (theirs, -their_terms)], 1e-8)[1])
    return np.array_equal(ours[compared], theirs[compared])
