"""The classical part of OpenQASM 3, against a small interpreter of the specification's rules."""

import operator
from collections import Counter
from itertools import product
from random import Random

import pytest

import qudit_dsl as qdt

pytestmark = pytest.mark.filterwarnings("ignore:the outcomes `spare`", "ignore:some bits end")

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv, "%": operator.mod}
ORDER = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
BOOL = ("bool", 1)


def stored(kind, number):
    """The number that a register of this type holds, in two's complement."""
    sort, width = kind
    number %= 2**width
    return number - 2**width if sort == "int" and number >= 2 ** (width - 1) else number


def spelled(kind):
    return "bool" if kind == BOOL else f"{kind[0]}[{kind[1]}]"


def expression(random, kind, variables, depth, is_fixed):
    """Its text, and a function from the variables' values to its own. Arithmetic needs values that are fixed."""
    sort, width = kind

    def part(kind=kind):
        return expression(random, kind, variables, depth - 1, is_fixed)

    def joined(table, kind_of_sides=kind):
        (left, f), (right, g), sign = part(kind_of_sides), part(kind_of_sides), random.choice(list(table))
        if sign in "/%":
            right, g = f"({right} | 1)", lambda values, g=g: g(values) | 1
        return f"({left} {sign} {right})", lambda values: stored(kind, table[sign](f(values), g(values)))

    if depth <= 0:
        name = random.choice([name for name, own in variables.items() if own == kind])
        return name, lambda values: values[name]
    form = random.choice(["flip", "bitwise", "mask", "shift", "rotate", "other"])
    if form == "bitwise":
        return joined(BITWISE)
    if kind == BOOL and form != "flip":
        other = random.choice(sorted(set(variables.values()) - {BOOL}))
        if form == "mask":
            return joined({"&&": operator.and_, "||": operator.or_})
        if form == "shift":
            (text, f), n = part(other), random.randrange(4)
            return f"(popcount({text}) == {n})", lambda values: f"{f(values) % 2 ** other[1]:b}".count("1") == n
        if form == "rotate":
            text, f = part(other)
            return f"!bool({text})", lambda values: not f(values)
        return joined(ORDER, other)
    (text, f), n = part(), random.randrange(width + 2)
    if form == "flip":
        return f"(~{text})", lambda values: stored(kind, -1 - f(values))
    if form == "mask":
        sign, n = random.choice(list(BITWISE)), random.randrange(2 ** (width - (sort == "int")))
        return f"({text} {sign} {n})", lambda values: BITWISE[sign](f(values), n)
    if form == "shift" and sort != "int" and random.random() < 0.5:
        return f"({text} >> {n})", lambda values: f(values) // 2**n
    if form == "shift":
        return f"({text} << {n})", lambda values: stored(kind, f(values) * 2**n)
    if form == "rotate":
        name, cut = random.choice([("rotl", n % width), ("rotr", -n % width)])

        def rotated(values):
            digits = f"{f(values) % 2**width:0{width}b}"
            return stored(kind, int(digits[cut:] + digits[:cut], 2))

        return f"{name}({text}, {n})", rotated
    if is_fixed and sort != "bit":
        text, f = joined({sign: ARITHMETIC[sign] for sign in ("+-*" if sort == "int" else ARITHMETIC)})
    else:
        text, f = part(random.choice([own for own in variables.values() if own[1] == width]))
    return f"{spelled(kind)}({text})", lambda values: stored(kind, f(values))


@pytest.mark.parametrize("seed", range(10))
def test_expressions_of_constants(seed, write):
    random, kinds = Random(seed), [BOOL, ("bit", 1), ("bit", 4), ("uint", 4), ("int", 4), ("uint", 7)]
    variables = {f"v{place}": kind for place, kind in enumerate(kinds * 2)}
    values = {name: stored(kind, random.getrandbits(8)) for name, kind in variables.items()}
    lines = [f"{random.choice(['const ', ''])}{spelled(variables[name])} {name} = {n};" for name, n in values.items()]
    for wire in range(40):
        text, meaning = expression(random, random.choice(kinds), variables, random.randint(1, 4), True)
        lines.append(f"if ({text} == {int(meaning(values))}) x q[{wire}];")
    ends = qdt.run(qdt.load(write("c.qasm", HEAD + "qubit[40] q;\n" + "\n".join(lines))), [0] * 40)
    assert [line for line, level in zip(lines[-40:], next(iter(ends))) if not level] == []


VARIABLES = {"a": ("bit", 2), "b": ("bit", 2), "k": ("uint", 2), "f": BOOL}
SUBROUTINES = """
def look(qubit t, bool flips) -> bit { bit seen = measure t; if (flips) x t; return seen; }
def first(qubit[2] t) -> bit[2] {
  for int i in [0:1] { if (look(t[i], false)) return bit[2](i + 1); }
  return "00";
}
"""


def statement(random, depth):
    """Its text, and a function that runs it on the variables. The qubits, `q`, hold basis states."""
    name, place, wire = random.choice("ab"), random.randrange(2), random.randrange(3)
    test, passes = expression(random, BOOL, VARIABLES, random.randint(1, 2), False)

    def flip(values):
        values["q"] ^= 1 << wire

    def measure(values):
        values[name] = values[name] & ~(1 << place) | (values["q"] >> wire & 1) << place

    def look(values):
        flips = passes(values)
        measure(values)
        values["q"] ^= flips << wire

    form = random.choice(["x", "measure", "measure", "look", "first", "assign"] + ["if"] * 4 * (depth > 0))
    if form == "if":
        blocks = [[statement(random, depth - 1) for _ in range(random.randint(n, 2))] for n in (1, 0)]
        body, other = (" ".join(text for text, _ in block) for block in blocks)
        return f"if ({test}) {{ {body} }} else {{ {other} }}", lambda v: [run(v) for _, run in blocks[not passes(v)]]
    if form == "assign":
        name, sign = random.choice(list(VARIABLES)), random.choice(["", *BITWISE])
        text, meaning = expression(random, VARIABLES[name], VARIABLES, 1, False)
        update = BITWISE.get(sign, lambda _, new: new)
        return f"{name} {sign}= {text};", lambda values: values.update({name: update(values[name], meaning(values))})
    return {
        "x": (f"x q[{wire}];", flip),
        "measure": (f"{name}[{place}] = measure q[{wire}];", measure),
        "look": (f"{name}[{place}] = look(q[{wire}], {test});", look),
        "first": (f"{name} = first(q[1:2]);", lambda values: values.update({name: [0, 1, 2, 1][values["q"] >> 1]})),
    }[form]


@pytest.mark.parametrize("seed", range(40))
def test_programs_that_measure(seed, write):
    random = Random(seed)
    steps, start = [statement(random, 2) for _ in range(3)], random.randrange(4)
    text = f"""{HEAD}{SUBROUTINES} qubit[3] q; bit[2] a; bit[2] b = "{start:02b}"; bit[3] last; uint[2] k = 1; bool f;
f = true; a = measure q[0:1]; b[0] = measure q[2]; {" ".join(text for text, _ in steps)} last = measure q;"""
    circuit = qdt.load(write("c.qasm", text))
    for levels in product((0, 1), repeat=3):
        q = sum(level << wire for wire, level in enumerate(levels))
        values = {"q": q, "a": q & 3, "b": start & 2 | q >> 2, "k": 1, "f": 1}
        for _, run in steps:
            run(values)
        expected = [values[name] >> n & 1 for name, width in (("a", 2), ("b", 2), ("q", 3)) for n in range(width)]
        assert [list(digits[:7]) for digits in qdt.outcomes(circuit, levels)] == [expected], text


def test_a_test_is_made_once_on_a_superposition(write):
    text = "qubit q; bit c; h q; c = measure q; if (c) { h q; c = measure q; x q; } else { h q; } bit e = measure q;"
    with pytest.warns(UserWarning, match="the outcomes `spare`"):
        circuit = qdt.load(write("c.qasm", HEAD + text))
    chances = Counter()
    for digits, chance in qdt.outcomes(circuit, "0").items():
        chances[digits[:2]] += chance
    assert chances == pytest.approx({(0, 0): 0.25, (0, 1): 0.5, (1, 0): 0.25})
    assert qdt.equiv(circuit, qdt.expand(qdt.parse(str(circuit)), to="cz"))


def test_a_bit_that_is_never_measured_ends_as_it_was_set(write):
    one, other = (f'{HEAD}qubit q; bit[2] c = "{bits}"; c[1] = measure q;' for bits in ("01", "00"))
    one, other = qdt.load(write("a.qasm", one)), qdt.load(write("b.qasm", other))
    assert qdt.outcomes(one, "1") == {(1, 1): 1}
    assert qdt.equiv(one, other).outcome == "refuted"
