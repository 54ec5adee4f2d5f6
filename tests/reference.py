"""A simulator for flat text that shares nothing with the product."""

import itertools
import re

import numpy as np

G_GATE = re.compile(r"X\((\d+),(\d+)\) (\S+)(?: if (\S+) == 0)?")
DECLARATION = re.compile(r"(qudit|clean|borrowed|burnable|garbage) (.*)")


def _wires(text):
    """Each wire's name, kind and dimension."""
    for kind, names in DECLARATION.findall(text):
        for name, size, dims in re.findall(r"(\w+)(?:\[(\d+)\])?(?:: (\d+|\[[\d, ]*\]))?", names):
            wires = [f"{name}[{i}]" for i in range(int(size))] if size else [name]
            levels = itertools.cycle(map(int, re.findall(r"\d+", dims or text.split()[1])))
            yield from zip(wires, itertools.repeat(kind), levels)


def declared(text):
    """The dimension, and each wire's kind by name."""
    return int(text.split()[1]), {name: kind for name, kind, _ in _wires(text)}


def gate_lines(text):
    return [line for line in text.splitlines()[1:] if not DECLARATION.match(line)]


def all_inputs(text):
    choices = [[0] if kind in ("clean", "burnable") else range(dim) for _, kind, dim in _wires(text)]
    return np.array(list(itertools.product(*choices)), dtype=np.int8)


def simulate(text, inputs):
    """The outputs for rows of levels. Fails on any line that is no G-gate."""
    _, kinds = declared(text)
    levels = dict(zip(kinds, np.array(inputs, dtype=np.int8).T.copy()))
    for line in gate_lines(text):
        i, j, target, control = G_GATE.fullmatch(line).groups()
        assert control is None or (i, j) == ("0", "1"), line
        wire = levels[target]
        moves = (wire == int(i)) | (wire == int(j))
        wire ^= (moves & (levels[control] == 0) if control else moves) * np.int8(int(i) ^ int(j))
    return np.array(list(levels.values())).T


def assert_computes(flat, function, inputs=None):
    """`function` takes the levels of the leading wires and gives theirs. Other wires must keep their promise."""
    text = str(flat)
    inputs = all_inputs(text) if inputs is None else np.array(inputs)
    kinds = list(declared(text)[1].values())
    data = kinds.count("qudit")
    expected = np.array([[*function(*row[:data]), *row[data:]] for row in inputs.tolist()])
    compared = [kind not in ("garbage", "burnable") for kind in kinds]
    assert np.array_equal(simulate(text, inputs)[:, compared], expected[:, compared])


def toffoli(*levels):
    *controls, target = levels
    return (*controls, 1 - target if target < 2 and not any(controls) else target)


def toffoli_text(dim, k, ancillas=None):
    """By default with the fewest ancillas."""
    ancillas = ("" if dim % 2 else "borrowed a") if ancillas is None else ancillas
    return f"dim {dim}\nqudit x[{k}], t\n{ancillas}\nX(0,1) t if x == 0\n"


def named_matrix(name, dim):
    omega, zeta = np.exp(2j * np.pi / dim), np.exp(2j * np.pi / 9)
    return {
        "H": np.array([[omega ** (j * k) for k in range(dim)] for j in range(dim)]) / np.sqrt(dim),
        "Z": np.diag(omega ** np.arange(dim)),
        "S": np.diag([1, 1, omega]),
        "T": np.diag([1, zeta, zeta**8]),
    }[name]


def _one_wire_matrix(head, dim):
    if head.startswith("inverse "):
        return _one_wire_matrix(head.removeprefix("inverse "), dim).conj().T
    if head in "HZST":
        return named_matrix(head, dim)
    import sympy

    name, _, arguments = head[:-1].partition("(")
    if name == "unitary":
        return np.array(sympy.sympify(arguments) if "I" in head or "/" in head else eval(arguments), dtype=complex)
    matrix = np.eye(dim, dtype=complex)
    if name == "perm":
        matrix = matrix[:, eval(arguments)]
    elif name == "phase":
        level, angle = arguments.split(", ")
        matrix[int(level), int(level)] = np.exp(1j * float(sympy.sympify(angle)))
    elif "," in arguments:
        i, j = map(int, arguments.split(","))
        matrix[[i, j]] = matrix[[j, i]]
    else:
        matrix = np.roll(matrix, int(arguments), axis=0)
    return matrix


def as_cirq(flat):
    """Flat text of any gate set as a Cirq circuit and its wires, read without the product's exporter."""
    import cirq

    text = str(flat)
    dim, kinds = declared(text)
    wires = dict(zip(kinds, cirq.LineQid.range(len(kinds), dimension=dim)))

    def operation(line):
        if clock := re.fullmatch(r"(inverse )?CZ (.*), (.*)", line):
            phases = np.exp((-2j if clock[1] else 2j) * np.pi * np.outer(range(dim), range(dim)).ravel() / dim)
            return cirq.MatrixGate(np.diag(phases), qid_shape=(dim, dim))(wires[clock[2]], wires[clock[3]])
        if pair := re.fullmatch(r"(.*\)) \[(.*), (.*)\]", line):
            return cirq.MatrixGate(_one_wire_matrix(pair[1], dim), qid_shape=(dim, dim))(wires[pair[2]], wires[pair[3]])
        gate, _, control = line.removesuffix(" == 0").partition(" if ")
        head, _, target = gate.rpartition(" ")
        if added := re.fullmatch(r"X\(([-+])([a-z].*)\)", head):
            blocks = [np.roll(np.eye(dim), int(f"{added[1]}{v}"), axis=0) for v in range(dim)]
            return cirq.MatrixGate(cirq.block_diag(*blocks), qid_shape=(dim, dim))(wires[added[2]], wires[target])
        matrix = _one_wire_matrix(head, dim)
        if control:
            matrix = cirq.block_diag(matrix, np.eye(dim * dim - dim))
            return cirq.MatrixGate(matrix, qid_shape=(dim, dim))(wires[control], wires[target])
        return cirq.MatrixGate(matrix, qid_shape=(dim,))(wires[target])

    operations = {line: operation(line) for line in set(gate_lines(text))}
    return cirq.Circuit(operations[line] for line in gate_lines(text)), list(wires.values())


def matrix_of(flat):
    """By Cirq: the matrix on the data wires, with trailing clean wires at 0 before and after."""
    circuit, wires = as_cirq(flat)
    dim, kinds = declared(str(flat))
    stride = dim ** list(kinds.values()).count("clean")
    return circuit.unitary(qubit_order=wires, qubits_that_should_be_present=wires)[::stride, ::stride]
