"""A simulator for text with one gate a line, and the manual's meaning of equal. It shares nothing with the product.

It takes mixed dimensions, promises, ancillas, parameters, measurements, routed output and every shipped gate set.
"""

import cmath
import re
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

KINDS = ("qudit", "clean", "borrowed", "burnable", "garbage")
VALUES = {"t": 0.7312, "s": -1.9173}
"""Of the parameters. Circuits that differ for some values almost surely differ for these."""
NAMES = {"pi": cmath.pi, "I": 1j, "E": cmath.e, **{f: getattr(cmath, f) for f in ("exp", "sqrt", "cos", "sin", "acos")}}
NAMES["tensor"] = lambda *factors: reduce(np.kron, map(np.array, factors))
NEAR = 1e-7


class Wire(NamedTuple):
    dim: int
    kind: str
    levels: tuple


def declared(text):
    wires, dim = {}, int(text.split()[1])
    for kind, listed in re.findall(rf"(?m)^({'|'.join(KINDS)}) (.*)", text):
        for name, size, own, promise in re.findall(r"(\w+)(?:\[(\d+)\])?(?:: (\d+))?(?: in \[([\d, ]*)\])?", listed):
            levels = (0,) if kind in ("clean", "burnable") else eval(f"{promise},") if promise else None
            for wire in [f"{name}[{index}]" for index in range(int(size))] if size else [name]:
                wires[wire] = Wire(int(own or dim), kind, levels or tuple(range(int(own or dim))))
    return wires


def gate_lines(text):
    return [line for line in text.splitlines() if line and line.split()[0] not in (*KINDS, *_NO_GATES)]


_NO_GATES = ("dim", "outcome", "parameter", "place")


def _exponential(angle, hermitian):
    values, vectors = np.linalg.eigh(np.array(hermitian, complex))
    return vectors * np.exp(-1j * angle * values) @ vectors.conj().T


def _pauli(dim, i, j, phi=0):
    matrix = np.zeros((dim, dim), complex)
    matrix[j, i], matrix[i, j] = cmath.exp(1j * phi), cmath.exp(-1j * phi)
    return matrix


@lru_cache(maxsize=4096)
def _matrix(head, dims):
    if head.startswith("inverse "):
        return _matrix(head.removeprefix("inverse "), dims).conj().T
    name, _, arguments = head.partition("(")
    dim, levels = dims[-1], np.arange(dims[-1])
    roots = np.exp(2j * np.pi * np.outer(levels, levels) / dim)
    match name, eval(f"[{arguments[:-1]}]", NAMES, VALUES):
        case "H", []:
            return roots / dim**0.5
        case "Z" | "CZ", []:
            return np.diag(roots[1] if name == "Z" else roots.ravel())
        case "S" | "T", []:
            return np.diag(np.exp(2j * np.pi / 9 * np.array([0, 0, 3] if name == "S" else [0, 1, 8])))
        case "swap" | "relabel", []:
            return np.eye(dim * dim)[np.arange(dim * dim).reshape(dims).T.ravel()]
        case "X", [step]:
            return np.roll(np.eye(dim), step, axis=0)
        case "X", [i, j]:
            return np.eye(dim)[[{i: j, j: i}.get(level, level) for level in levels]]
        case "perm", [images]:
            return np.eye(len(images))[:, images]
        case "phase", [level, angle]:
            return np.diag(np.where(levels == level, cmath.exp(1j * angle), 1))
        case "unitary", [rows]:
            return np.array(rows, complex)
        case "evolve", [angle, hermitian]:
            return _exponential(angle, hermitian)
        case "rotate", [i, j, theta, phi]:
            return _exponential(theta / 2, _pauli(dim, i, j, phi))
        case "XX", [chi]:
            return _exponential(chi, np.kron(_pauli(dims[0], 0, 1), _pauli(dim, 0, 1)))
    raise ValueError(head)


def _parsed(line):
    """The gate, its operands, and its tests as a function of the level for each name."""
    line, _, tests = line.partition(" if ")
    tests = tests.replace("is odd", "% 2 == 1").replace("is even", "% 2 == 0").replace("is nonzero", "!= 0")
    head, operands = re.fullmatch(r"((?:inverse )?\w+(?:\(.*\))?) (.*)", line).groups()
    tests = [test.split(" ", 1) for test in tests.split(" and ") if test]
    return head, re.findall(r"\w+(?:\[\d+\])?", operands), [(n, eval(f"lambda v: v {test}")) for n, test in tests]


def _after(line, wires, outcomes, state):
    """The branches that one branch becomes. A state has an axis for each wire, and a last one for the input."""
    head, operands, tests = _parsed(line)
    axes = {name: axis for axis, name in enumerate(wires)}
    if not all(passes(outcomes.get(name, 0)) for name, passes in tests if name not in wires):
        return [(outcomes, state)]

    def where(name, passes):
        shape = [-1 if axis == axes[name] else 1 for axis in range(state.ndim)]
        return np.array([passes(level) for level in range(wires[name].dim)]).reshape(shape)

    if head in ("measure", "reset"):
        parts = [state * where(operands[0], level.__eq__) for level in range(wires[operands[0]].dim)]
        if head == "reset":
            return [(outcomes, np.roll(part, -v, axes[operands[0]])) for v, part in enumerate(parts)]
        return [(outcomes | {operands[-1]: level}, part) for level, part in enumerate(parts)]
    own = [axes[name] for name in operands]
    if source := re.fullmatch(r"X\(([-+])([a-z].*)\)", head):
        sign, name = int(f"{source[1]}1"), source[2]
        new = sum(np.roll(state * where(name, v.__eq__), sign * v, own[0]) for v in range(wires[name].dim))
    else:
        moved = np.moveaxis(state, own, range(len(own)))
        matrix = _matrix(head, moved.shape[: len(own)])
        new = np.moveaxis((matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape), range(len(own)), own)
    passing = reduce(np.logical_and, [where(*test) for test in tests if test[0] in wires], True)
    return [(outcomes, np.where(passing, new, state))]


def branches(text, wires):
    """For each way that the measurements and resets can go: the outcomes that are not 0, and the Kraus operator."""
    inputs = list(product(*(wire.levels for wire in wires.values())))
    start = np.zeros([*(wire.dim for wire in wires.values()), len(inputs)], complex)
    start[(*zip(*inputs), range(len(inputs)))] = 1
    found = [({}, start)]
    for line in gate_lines(text):
        found = [new for old in found for new in _after(line, wires, *old) if np.abs(new[1]).max() > NEAR]
    return [(frozenset(item for item in outcomes.items() if item[1]), state) for outcomes, state in found]


def _kept(found, wires):
    """For each outcome, an array over (the wires that are kept, the input, all that is thrown away)."""
    garbage = [axis for axis, wire in enumerate(wires.values()) if wire.kind == "garbage"]
    parts = {}
    for outcome, state in found:
        moved = np.moveaxis(state, garbage, range(-len(garbage), 0))
        lost = int(np.prod([state.shape[axis] for axis in garbage]))
        parts.setdefault(outcome, []).append(moved.reshape(-1, state.shape[-1], lost))
    return {outcome: np.concatenate(own, axis=2) for outcome, own in parts.items()}


def _as_function(kept):
    """Each input's outcome and final state, if the circuit only permutes."""
    ends = {}
    for outcome, array in kept.items():
        states, inputs = np.nonzero(np.linalg.norm(array, axis=2) > NEAR)
        overlaps = array[states, inputs] @ array[states, inputs].conj().T
        if np.minimum(np.abs(overlaps), np.abs(overlaps - 1)).max() > NEAR:
            return None
        ends |= {start: (outcome, end) for start, end in zip(inputs.tolist(), states.tolist())}
    return ends


def are_equal(first, second):
    ours, theirs = declared(first), declared(second)
    wires = {}
    for name in ours | theirs:
        both = [side[name] for side in (ours, theirs) if name in side]
        is_garbage = any(wire.kind in ("garbage", "burnable") for wire in both)
        levels = sorted(set(both[0].levels) & set(both[-1].levels))
        wires[name] = Wire(both[0].dim, "garbage" if is_garbage else "qudit", levels)
    sides = [branches(text, wires) for text in (first, second)]
    lines = gate_lines(first) + gate_lines(second)
    words = {word for line in lines for word in re.findall(r"\w+(?:\[\d+\])?", line)}
    garbage = {name for name, wire in wires.items() if wire.kind == "garbage"}
    if words.isdisjoint({"measure", "reset", "m", "n", *garbage}):
        return bool(np.abs(sides[0][0][1] - sides[1][0][1]).max() < NEAR)
    left, right = (_kept(side, wires) for side in sides)
    if garbage and (function := _as_function(left)) and function == _as_function(right):
        return True
    # Two channels that differ do so on almost every state.
    state = [1, 1j] @ np.random.default_rng(0).normal(size=(2, sides[0][0][1].shape[-1]))

    def density(side, outcome):
        return (vectors := state @ side[outcome]) @ vectors.conj().T if outcome in side else 0

    return all(np.abs(density(left, outcome) - density(right, outcome)).max() < NEAR for outcome in left | right)


def probabilities(text, start):
    """Of each value of the outcomes m and n, from one basis state."""
    wires = {name: wire._replace(levels=(level,)) for (name, wire), level in zip(declared(text).items(), start)}
    chances = {}
    for outcome, state in branches(text, wires):
        digits = tuple(dict(outcome).get(name, 0) for name in "mn")
        chances[digits] = chances.get(digits, 0) + np.linalg.norm(state) ** 2
    return chances
