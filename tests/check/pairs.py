"""Random pairs of circuits that are equal or nearly so, and what the independent simulator makes of them."""

from itertools import product
from typing import NamedTuple

import numpy as np

from qudit_dsl.circuit.actions import Exchange, Permutation, Shift, Table
from qudit_dsl.circuit.blocks import Group, flatten
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from qudit_dsl.circuit.unitaries import Named, Phase, Unitary
from tests.check import circuits as c
from tests.check import trees
from tests.soundness import oracle

SLIGHT = 1e-4
KINDS = ["qudit"] * 6 + ["clean", "borrowed", "burnable", "garbage"]
SIMPLE = ("permutation", "permutation", "sum")
PERMUTING = (*SIMPLE, "table", "exchange")
DIAGONAL = ("phase", "Z", "diagonal")
MIXING = ("H", "matrix", "block")


class Pair(NamedTuple):
    wires: list
    left: list
    right: list


class Maker:
    def __init__(self, rng, width):
        self.rng = rng
        dims = [3] * width if rng.random() < 0.3 else [rng.choice([2, 2, 3, 3, 4]) for _ in range(width)]
        self.wires = c.declared(*[(d, rng.choice(KINDS), self.levels(d) if rng.random() < 0.2 else None) for d in dims])
        self.dims = dims

    def levels(self, dim):
        return tuple(sorted(self.rng.sample(range(dim), self.rng.randrange(1, dim))))

    def action(self, kind, dims):
        rng, dim, numbers = self.rng, dims[0], np.random.default_rng(self.rng.getrandbits(32))
        size = int(np.prod(dims))
        match kind if dims[1:] or kind not in ("sum", "table", "exchange") else "permutation":
            case "permutation":
                return Permutation(dim, tuple(rng.sample(range(dim), dim)))
            case "sum":
                return Shift(dims, rng.choice([1, -1]))
            case "table":
                return Table(dims, tuple(rng.sample(range(size), size)))
            case "exchange":
                return Exchange(dims, *(tuple(map(rng.randrange, dims)) for _ in range(2)))
            case "phase":
                return Phase(dim, rng.randrange(dim), rng.uniform(-3, 3))
            case "diagonal":
                return unitary(dims, np.diag(np.exp(1j * numbers.normal(size=size))))
            case "matrix":
                return unitary(dims, c.haar(numbers, size))
            case "slight":  # Its entries are within SLIGHT of the identity's, though those of two may not be.
                state = rng.choice([np.eye(dim)[0], np.ones(dim) / np.sqrt(dim), np.ones(dim) / np.sqrt(dim)])
                turn = np.exp(1j * SLIGHT * rng.uniform(0.5, 1) / state[0] ** 2) - 1
                return unitary((dim,), np.eye(dim) + turn * np.outer(state, state))
            case "monomial":
                return unitary((dim,), np.diag(np.exp(1j * numbers.normal(size=dim)))[rng.sample(range(dim), dim)])
            case "block":
                matrix, levels = np.eye(dim, dtype=complex), rng.sample(range(dim), 2)
                matrix[np.ix_(levels, levels)] = c.haar(numbers, 2)
                return unitary((dim,), matrix)
        return Named(dim, rng.choice("HHST" if dim == 3 else "H") if kind == "H" else "Z", rng.random() < 0.5)

    def gate(self, kinds, places, tested=None):
        rng = self.rng
        chosen = rng.sample(list(places), min(2, len(places)))
        action = self.action(rng.choice(kinds), tuple(self.dims[wire] for wire in chosen))
        own = tuple(chosen[: action.width])
        others = [wire for wire in (places if tested is None else tested) if wire not in own]
        controls = rng.sample(others, min(len(others), rng.choice([0, 1, 1, 1, 2, 3])))
        return Gate(action, own, tuple((wire, self.levels(self.dims[wire])) for wire in controls))

    def gates(self, count, *arguments):
        return [self.gate(*arguments) for _ in range(count)]

    def rewritten(self, gate):
        """Statements that mean the gate."""
        if not gate.controls or self.rng.random() < 0.2:
            return [gate]
        (wire, levels), *rest = self.rng.sample(gate.controls, len(gate.controls))
        dim = self.dims[wire]

        def on(levels):
            return gate._replace(controls=(*rest, (wire, tuple(sorted(levels)))))

        turn = Gate(self.action("permutation", (dim,)), (wire,))
        return self.rng.choice(
            [
                [on([level]) for level in levels],
                [turn, on(turn.action.images[level] for level in levels), turn.inverse],
                [gate._replace(controls=tuple(rest)), on(set(range(dim)) - set(levels)).inverse],
                [Group([gate.inverse._replace(controls=tuple(rest))], ((wire, levels),), inverted=True)],
            ]
        )

    def spoiled(self, statements):
        """With one small change, which may or may not matter."""
        rng, gates = self.rng, flatten(statements)
        place = rng.randrange(len(gates))
        gate, after = gates[place], gates[place + 1 : place + 2]
        tests = [(wire, self.levels(self.dims[wire])) for wire, _ in gate.controls[:1]]
        kinds = DIAGONAL + MIXING if isinstance(gate.action, Unitary) else SIMPLE
        gates[place : place + 2] = rng.choice(
            [
                after,
                [*after, gate],
                [gate, gate, *after],
                [gate.inverse, *after],
                [gate._replace(controls=gate.controls[1:]), *after],
                [gate._replace(controls=(*tests, *gate.controls[1:])), *after],
                [self.gate(kinds, gate.wires)._replace(controls=gate.controls), *after],
            ]
        )
        return gates

    def pair(self, left, right):
        right = [part for gate in right for part in self.rewritten(gate)]
        sides = [left, self.spoiled(right) if self.rng.random() < 0.6 else right]
        return Pair(self.wires, *self.rng.sample(sides, 2))


def any_gates(rng, kinds=PERMUTING):
    maker = Maker(rng, 4)
    gates = maker.gates(rng.randint(1, 4), kinds, range(rng.choice([2, 4])), range(4))
    return maker.pair(gates, gates)


def any_unitaries(rng):
    return any_gates(rng, rng.choice([PERMUTING + DIAGONAL + MIXING, ("H", "Z", "sum")]))


def switched(rng):
    """Gates on one or two targets, between permutations of the other wires that control them."""
    maker, kinds = Maker(rng, 5), rng.choice([PERMUTING, MIXING, SIMPLE + DIAGONAL + MIXING])
    targets, rest = range(split := rng.choice([1, 1, 2])), range(split, 5)
    outer = maker.gates(rng.randint(0, 3), SIMPLE + DIAGONAL * (rng.random() < 0.4), rest)
    middle = maker.gates(rng.randint(1, 2), kinds, targets, range(5))
    if rng.random() < 0.3:
        middle.append(Gate(Shift((maker.dims[4], maker.dims[0]), rng.choice([1, -1])), (4, 0)))
    gates = [*outer, *middle, *c.undone(outer) * (rng.random() < 0.8)]
    return maker.pair(gates, gates)


def tree(rng):
    maker = Maker(rng, 6)
    maker.dims[:] = [3] * 6
    maker.wires = c.declared(3, 3, 3, 3, 3, (3, rng.choice(["clean"] * 5 + KINDS[-3:])))
    action = maker.action(rng.choice(["permutation", "H", "phase"]), (3,))
    first, verdict = trees.absorb((5, 0), (0, 0), (1, 0))
    second, other = trees.absorb((0, 0), (2, 0), (3, 0))
    body = trees.under(action, 4, first + second, verdict, other)
    return maker.pair([Gate(action, (4,), c.on(*range(4)))], body)


def nested(rng):
    """Blocks within blocks, against their gates, or against the same with the tests of one block left out."""
    maker, kinds = Maker(rng, 4), rng.choice([SIMPLE, SIMPLE, SIMPLE + MIXING])

    def statements(free, count):
        ours, theirs = [], []
        for _ in range(count):
            if len(free) == 1 or rng.random() < 0.5:
                gate = maker.gate(kinds, free[:2], rng.choice([free, range(4)]))
                ours, theirs = [*ours, gate], [*theirs, gate]
                continue
            wire = rng.choice(free)
            rest, tests = [other for other in free if other != wire], ((wire, maker.levels(maker.dims[wire])),)
            (body, other), (outer, _) = statements(rest, 2), statements(rest, rng.randrange(2))
            if rng.random() < 0.3:  # A gate that never acts together with the block.
                others = tuple(level for level in range(maker.dims[wire]) if level not in tests[0][1])
                gate = maker.gate(kinds, rest, ())._replace(controls=((wire, others),))
                ours, theirs = [*ours, gate], [*theirs, gate]
            ours.append(group := Group(body, tests, outer, rng.random() < 0.3))
            is_plain = not (outer or group.inverted) and all(wire not in gate.touched for gate in flatten(body))
            if is_plain and kinds == SIMPLE and flatten(body) and len(free) == 4:
                ours[-1] = block_gate(flatten(body), tests, maker.dims)
            theirs.append(group._replace(body=other, controls=tests * (rng.random() < 0.8)))
        return ours, theirs

    left, right = statements(range(4), 2)
    return Pair(maker.wires, left, flatten(right))


def words(rng):
    """The same few gates again and again, so that much cancels, or nearly does."""
    maker = Maker(rng, 3)
    maker.dims[:] = [3] * 3
    maker.wires = c.declared(*[(3, rng.choice(["qudit"] * 3 + ["clean"])) for _ in range(3)])
    tests = rng.choice([(), ((1, (0,)),)])
    first = maker.gate(rng.choice([MIXING, DIAGONAL]), [0])._replace(controls=tests)
    few = [first, first, first._replace(controls=((1, (1,)),)), maker.gate(SIMPLE, [0])._replace(controls=tests)]
    few += [maker.gate(SIMPLE, [1, 2], ())]
    left = rng.choices(few, k=rng.randint(1, 4))
    place = rng.randrange(len(left))
    gate, other = left[place], rng.choice(few)
    new = rng.choice([[other], [gate.inverse], [gate] * 3, [gate, other], [other, gate, other.inverse], [gate]])
    return Pair(maker.wires, left, [*left[:place], *new, *left[place + 1 :]])


FAMILIES = [any_gates, any_unitaries, switched, nested, tree]


def has_amplitudes(pair):
    return any(
        isinstance(gate.action, Unitary) and not gate.action.is_identity for gate in flatten(pair.left + pair.right)
    )


def outputs(wires, statements):
    """A row for each term of each output, with its input after it, and their amplitudes."""
    inputs = np.array(list(product(*(wire.levels for wire in wires)))).T
    dims = [wire.dim for wire in wires] * 2
    return oracle.run(oracle.ops_of_gates(flatten(statements)), dims, [*inputs, *inputs], np.ones(inputs.shape[1]))


def distance(wires, left, right, phase=1):
    """The most by which an amplitude differs."""
    (ours, our_terms), (theirs, their_terms) = (outputs(wires, side) for side in (left, right))
    return float(np.abs(oracle.summed([(ours, phase * our_terms), (theirs, -their_terms)], 0)[1]).max(initial=0))


def differing(pair):
    """The allowed inputs on which the two sides differ."""
    width = len(pair.wires)
    (ours, our_terms), (theirs, their_terms) = (outputs(pair.wires, side) for side in pair[1:])
    if has_amplitudes(pair):
        wrong = oracle.summed([(ours, our_terms), (theirs, -their_terms)], 1e-9)[0]
    else:
        kept = [place for place, wire in enumerate(pair.wires) if wire.kind not in oracle.ENDS_ANYWHERE]
        wrong = ours[:, (ours[kept] != theirs[kept]).any(axis=0)]
    return set(map(tuple, wrong[width:].T.tolist()))
