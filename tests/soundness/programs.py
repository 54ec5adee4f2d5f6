"""Random programs over the whole language. Each piece is written twice: as text, and as what it means."""

from typing import NamedTuple

import numpy as np

from tests.reference import named_matrix
from tests.soundness.oracle import Op, level_test, phase_matrix, sum_table

KINDS = ("clean", "borrowed", "burnable", "garbage")
MACRO = """gate chain(step) w[n], u {
  if n == 0 { X(+step) u } else {
    X(-w[-1]) u
    chain(step + 1) w[:-1], u if w[-1] != 1
  }
}
"""


class Generated(NamedTuple):
    text: str
    dim: int
    kinds: list
    ops: list


def undone(ops):
    return [op.inverse() for op in reversed(ops)]


def under(tests, ops):
    return [op._replace(tests=(*op.tests, *tests)) for op in ops]


class _Writer:
    """Each method takes the wires that it may change, and gives text and ops."""

    def __init__(self, random, dim, names, gates):
        self.random, self.dim, self.names = random, dim, names
        self.gates = [self.swap, self.add, self.add_wire, self.function, self.exchange, self.macro]
        self.gates += {"permutations": [], "named": [self.named], "all": [self.named, self.phase, self.unitary]}[gates]
        self.plain_unitaries = gates == "named"

    def operand(self, wires):
        names = [self.names[wire] for wire in wires]
        if len(wires) > 1 and all(name.startswith("x") for name in names):
            if wires == list(range(wires[0], wires[-1] + 1)):
                return f"x[{wires[0]}:{wires[-1] + 1}]"
            if wires == list(range(wires[0], -1, -1)):
                return f"x[{wires[0]}::-1]"
        return names[0] if len(names) == 1 else f"[{', '.join(names)}]"

    def some(self, wires, most):
        return self.random.sample(wires, self.random.randint(1, min(most, len(wires))))

    def on_each(self, head, table, free):
        wires = self.some(free, self.random.choice([1, 1, 2]))
        return f"{head} {self.operand(wires)}", [Op(table, (wire,)) for wire in wires]

    def swap(self, free):
        i, j = self.random.choices(range(self.dim), k=2)
        return self.on_each(f"X({i},{j})", np.array([{i: j, j: i}.get(v, v) for v in range(self.dim)]), free)

    def add(self, free):
        step = self.random.randint(-self.dim, self.dim)
        return self.on_each(f"X({step:+})", (np.arange(self.dim) + step) % self.dim, free)

    def add_wire(self, free):
        target, sign = self.random.choice(free), self.random.choice("+-")
        source = self.random.choice([wire for wire in range(len(self.names)) if wire != target])
        op = Op(sum_table(self.dim, int(f"{sign}1")), (source, target))
        return f"X({sign}{self.names[source]}) {self.names[target]}", [op]

    def function(self, free):
        wires = self.some(free, self.random.choice([1, 1, 2]) if self.dim < 5 else 1)
        size = self.dim ** len(wires)
        images = text = self.random.sample(range(size), size)
        if self.random.random() < 0.3:
            images, text = [(1 - v) % size for v in range(size)], f"v -> (1 - v) % d ** {len(wires)}"
        return f"perm({text}) {self.operand(wires)}", [Op(np.array(images), tuple(wires))]

    def exchange(self, free):
        wires = self.some(free, 3)
        first, second = (self.random.choices(range(self.dim), k=len(wires)) for _ in range(2))
        return f"exchange({first}, {second}) {self.operand(wires)}", [Op((first, second), tuple(wires))]

    def macro(self, free):
        (target, *wires), step = self.some(free, 3), self.random.randrange(3)
        text, ops, tests = f"chain({step}) {self.operand(wires)}, {self.names[target]}", [], ()
        for wire in reversed(wires):
            ops.append(Op(sum_table(self.dim, -1), (wire, target), tests))
            tests += (level_test(wire, set(range(self.dim)) - {1}),)
        return text, [*ops, Op((np.arange(self.dim) + step + len(wires)) % self.dim, (target,), tests)]

    def named(self, free):
        name = self.random.choice("HZST" if self.dim == 3 else "HZ")
        return self.on_each(name, named_matrix(name, self.dim), free)

    def phase(self, free):
        level = self.random.randrange(self.dim)
        text, angle = self.random.choice([("pi/4", np.pi / 4), ("-0.3", -0.3)])
        return self.on_each(f"phase({level}, {text})", phase_matrix(self.dim, level, angle), free)

    def unitary(self, free):
        wires = self.some(free, 2 if self.dim == 3 else 1)
        size = self.dim ** len(wires)
        normal = np.random.default_rng(self.random.getrandbits(32)).normal(size=(2, size, size))
        matrix = np.linalg.qr(normal[0] + 1j * normal[1])[0]
        return f"unitary({matrix.tolist()}) {self.operand(wires)}", [Op(matrix, tuple(wires))]

    def test(self, wires):
        dim, v, name = self.dim, self.random.randrange(self.dim), self.operand(wires)
        listed, digits = self.some(range(dim), dim), self.random.choices(range(dim), k=len(wires))
        forms = [("== 0", [0]), (f"== {v}", [v]), (f"in {listed}", listed), ("is odd", range(1, dim, 2))]
        forms += [("is even", range(0, dim, 2)), ("is nonzero even", range(2, dim, 2)), ("is nonzero", range(1, dim))]
        if len(wires) == 1:
            forms += [(f"!= {v}", set(range(dim)) - {v}), (f"< {v}", range(v))]
            forms += [(f"not in {listed}", set(range(dim)) - set(listed))]
        elif self.random.random() < 0.3:
            return f"{name} == {digits}", [level_test(wire, [level]) for wire, level in zip(wires, digits)]
        text, levels = self.random.choice(forms)
        return f"{name} {text}", [level_test(wire, levels) for wire in wires]

    def condition(self, free):
        """Also gives the wires that are still free."""
        kept = self.random.choice(free)
        others = [wire for wire in range(len(self.names)) if wire != kept]
        groups = [self.some(others, 3) for _ in range(self.random.choice([1, 1, 2]))]
        texts, tests = zip(*map(self.test, groups))
        left = [wire for wire in free if not any(wire in group for group in groups)]
        return " and ".join(texts), [test for part in tests for test in part], left

    def block(self, free, depth):
        texts, ops = zip(*[self.statement(free, depth) for _ in range(self.random.randint(1, 2))])
        return f"{{ {'; '.join(texts)} }}", [op for part in ops for op in part]

    def statement(self, free, depth):
        form = self.random.choice(["gate", "if", "if", *["inverse", "within", "else", "for"] * (depth > 0)])
        if self.plain_unitaries and self.random.random() < 0.3:
            form = "gate"
        if form == "gate":
            return self.random.choice(self.gates)(free)
        if form == "inverse":
            text, ops = self.block(free, depth - 1)
            return f"inverse {text}", undone(ops)
        if form == "within":
            (outer, first), (middle, second) = self.block(free, depth - 1), self.block(free, depth - 1)
            return f"within {outer} apply {middle}", first + second + undone(first)
        if form == "for":
            (text, ops), wire, turns = self.block(free, depth - 1), self.random.choice(free), self.random.randrange(3)
            shifts = [Op((np.arange(self.dim) + turn) % self.dim, (wire,)) for turn in range(turns)]
            text = f"for i in range({turns}) {{ X(+i) {self.names[wire]}; {text} }}"
            return text, [op for shift in shifts for op in [shift, *ops]]
        condition, tests, free = self.condition(free)
        gates, self.gates = self.gates, [g for g in self.gates if not (self.plain_unitaries and g == self.named)]
        text, ops = self.block(free, depth - 1) if form == "else" else self.random.choice(self.gates)(free)
        other, other_ops = self.block(free, 0) if form == "else" else ("", [])
        self.gates = gates
        if form == "if":
            return f"{text} if {condition}", under(tests, ops)
        fails = [lambda state: ~np.all([test(state) for test in tests], axis=0)]
        return f"if {condition} {text} else {other}", under(tests, ops) + under(fails, other_ops)

    def using(self, ancilla, free):
        """The program's own use of a wire that it must give back."""
        sources = self.some(free[1:], 2)
        (condition, tests), rest = self.test(sources), [wire for wire in free if wire not in sources]
        mark = Op((np.arange(self.dim) + 1) % self.dim, (ancilla,), tuple(tests))
        (text, ops), name = self.block(rest, 0), self.names[ancilla]
        return f"within {{ X(+1) {name} if {condition} }} apply {text}", [mark, *ops, mark.inverse()]


def random_program(random, dim=None, gates=None, largest=6):
    """`gates` is "permutations", "all", or "named" for those that Clifford+T can build."""
    dim = dim or random.choice([3, 3, 4, 5, 6][: largest - 1])
    gates = gates or random.choice(["permutations", "permutations", "all"])
    size = random.randint(1, 4 if dim == 3 and largest > 3 else 2)
    ancillas = random.choices(KINDS, k=random.randrange(3))
    names = [*(f"x[{i}]" for i in range(size)), "t", *(f"a{i}" for i in range(len(ancillas)))]
    kinds = ["qudit"] * (size + 1) + ancillas
    writer = _Writer(random, dim, names, gates)
    free = [wire for wire, kind in enumerate(kinds) if kind in ("qudit", "burnable", "garbage")]
    parts = [writer.statement(free, random.randrange(3)) for _ in range(random.randint(1, 3))]
    for wire in set(range(len(kinds))) - set(free):
        if random.random() < 0.5:
            parts.insert(random.randrange(len(parts) + 1), writer.using(wire, free))
    lines = [f"{kind} a{i}" for i, kind in enumerate(ancillas)]
    # No gate touches the last wire, so that every gate can be built.
    spare = "clean" if gates == "all" else random.choice(KINDS)
    lines += [f"{spare} spare", *(text for text, _ in parts)]
    text = f"dim {dim}\nqudit x[{size}], t\n" + MACRO * any("chain" in line for line in lines) + "\n".join(lines)
    return Generated(text + "\n", dim, [*kinds, spare], [op for _, ops in parts for op in ops])
