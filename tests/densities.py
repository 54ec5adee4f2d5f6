"""Random programs that measure, and a simulator of density matrices for their text, apart from the product."""

import cmath
import itertools
import re
from random import Random

import numpy as np

HEADS = ["dim 3\nqudit a, b, c\noutcome m, n\n", "dim 3\nqudit a: 2, b, c\noutcome m, n\n"]
NAMES = {"pi": cmath.pi, "I": 1j, "exp": cmath.exp, "sqrt": cmath.sqrt, "cos": cmath.cos, "sin": cmath.sin}


def random_lines(seed, length=9):
    random, lines = Random(seed), []
    for _ in range(length):
        x, y, z = random.sample("abc", 3)
        m, n = random.sample("mn", 2)
        tests = random.choice([[], [], [], [f"{m} == 1"], [f"{m} != 0"], [f"{m} in [0,2]", f"{n} != 1"]])
        gates = [f"H {x}", f"H {x}", f"Z {x}", f"X(+{y}) {x}", f"X(-{m}) {x}", f"X(0,1) {x}", f"phase(1, 0.7) {x}"]
        line = random.choice([*gates, f"reset {x}", f"measure {x} into {n}", f"measure {x} into {n}", f"X(+1) {x}"])
        if line.startswith("X(+1)"):
            tests = [f"{y} == 1", f"{z} == 0", *tests]
        tests = [test for test in tests if not line.endswith(f"into {test[0]}")]
        lines.append(f"{line} if {' and '.join(tests)}" if tests else line)
    return lines


def random_program(seed, length=9):
    return HEADS[seed % 4 == 3] + "\n".join(random_lines(seed, length))


def declared(text):
    """The dimension of each wire, and the names of the outcomes."""
    dims, outcomes = {}, []
    for kind, listed in re.findall(r"(?m)^(qudit|clean|outcome) (.*)", text):
        for name, size, dim in re.findall(r"(\w+)(?:\[(\d+)\])?(?:: (\d+))?", listed):
            names = [f"{name}[{index}]" for index in range(int(size))] if size else [name]
            if kind == "outcome":
                outcomes += names
            else:
                dims |= dict.fromkeys(names, int(dim or text.split()[1]))
    return dims, outcomes


def _matrix(head, dim, values):
    if found := re.fullmatch(r"inverse (.*)", head):
        return _matrix(found[1], dim, values).conj().T
    levels, call = np.arange(dim), re.fullmatch(r"(\w+)(?:\((.*)\))?", head)
    if call[1] in "HZ":
        fourier = np.exp(2j * np.pi * np.outer(levels, levels) / dim)
        return fourier / dim**0.5 if head == "H" else np.diag(fourier[1])
    given = eval(call[2], NAMES, values)
    if call[1] == "unitary":
        return np.array(given, complex)
    if call[1] == "phase":
        return np.diag(np.where(levels == given[0], cmath.exp(1j * given[1]), 1))
    if call[1] == "perm":
        return np.eye(dim)[:, given]
    swapped = isinstance(given, tuple) and [{given[0]: given[1], given[1]: given[0]}.get(v, v) for v in levels]
    return np.eye(dim)[:, swapped or (levels + given) % dim]


def _operators(line, dims, digits):
    """For one line and the outcomes so far: each Kraus operator, with the outcomes after it."""
    line, _, test = line.partition(" if ")
    test = test.replace("is odd", "% 2 == 1").replace("is even", "% 2 == 0") or "True"
    states = list(itertools.product(*map(range, dims.values())))
    words = line.split()
    wire = words[1] if words[0] in ("measure", "reset") else words[-1]
    if words[0] in ("measure", "reset") and not eval(test, {}, digits):
        return [(np.eye(len(states)), digits)]
    place = list(dims).index(wire)
    if words[0] in ("measure", "reset"):
        parts = []
        for level in range(dims[wire]):
            small = np.zeros((dims[wire],) * 2)
            small[level * (words[0] == "measure"), level] = 1
            sizes = list(dims.values())
            matrix = np.kron(
                np.kron(np.eye(np.prod(sizes[:place], dtype=int)), small),
                np.eye(np.prod(sizes[place + 1 :], dtype=int)),
            )
            parts.append((matrix, digits | ({words[3]: level} if words[0] == "measure" else {})))
        return parts
    matrix = np.zeros((len(states),) * 2, complex)
    index = {state: number for number, state in enumerate(states)}
    for column, state in enumerate(states):
        values = dict(zip(dims, state)) | digits
        if words[0] == "relabel":
            first = words[1].rstrip(",")
            values[first], values[wire] = values[wire], values[first]
            matrix[index[tuple(map(values.get, dims))], column] = 1
            continue
        small = _matrix(line.rpartition(" ")[0], dims[wire], values) if eval(test, {}, values) else np.eye(dims[wire])
        for level in range(dims[wire]):
            matrix[index[(*state[:place], level, *state[place + 1 :])], column] = small[level, state[place]]
    return [(matrix, digits)]


def random_start(text, seed=0):
    """A state of full rank and no structure, on which any two channels that differ in these tests do."""
    random, size = np.random.default_rng(seed), np.prod(list(declared(text)[0].values()))
    root = random.normal(size=(size, size)) + 1j * random.normal(size=(size, size))
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def densities(text, start):
    """For each outcome, its probability times the state that it leaves. `start` is a matrix or a basis state."""
    dims, names = declared(text)
    if isinstance(start, tuple):
        start = np.diag(np.eye(np.prod(list(dims.values())))[np.ravel_multi_index(start, list(dims.values()))])
    now, known = {(0,) * len(names): start}, {}
    for line in [line for line in text.splitlines() if not re.match(r"(dim|qudit|clean|outcome|place) |$", line)]:
        after = {}
        for outcome, state in now.items():
            read = {name: digit for name, digit in zip(names, outcome) if re.search(rf"\b{name}\b", line)}
            key = line, *read.values()
            known[key] = known.get(key) or _operators(line, dims, read)
            for matrix, digits in known[key]:
                new = tuple(map(digits.get, names, outcome))
                after[new] = after.get(new, 0) + matrix @ state @ matrix.conj().T
        now = {outcome: state for outcome, state in after.items() if np.trace(state).real > 1e-18}
    return now


def distance(ours, theirs):
    return max(np.abs(ours.get(outcome, 0) - theirs.get(outcome, 0)).max() for outcome in {*ours, *theirs})
