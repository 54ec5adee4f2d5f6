"""RevLib's files, against the gates as RevLib defines them on bits."""

from itertools import product

import numpy as np
import pytest

import qudit_dsl as qdt

HEAD = "# a comment\n.version 2.0\n.numvars 3\n.variables a b c\n.inputs a b c\n.outputs a b c\n.begin\n"


@pytest.mark.parametrize(
    ("line", "function"),
    [
        ("t1 b", lambda a, b, c: (a, 1 - b, c)),
        ("t2 c a", lambda a, b, c: (a ^ c, b, c)),
        ("t3 a -b c", lambda a, b, c: (a, b, c ^ (a and not b))),
        ("f2 a c", lambda a, b, c: (c, b, a)),
        ("F3 -b c a", lambda a, b, c: (a, b, c) if b else (c, b, a)),
        ("p3 a b c", lambda a, b, c: (a, a ^ b, c ^ (a and b))),
        ("p c a b\npi3 c a b", lambda a, b, c: (a, b, c)),
        ("v2 a b\nv a b\nv2 c b\nv+2 c b", lambda a, b, c: (a, a ^ b, c)),
    ],
)
def test_each_gate(line, function, write):
    circuit = qdt.load(write("c.real", f"{HEAD}{line}\n.end\n"))
    for bits in product((0, 1), repeat=3):
        assert qdt.run(circuit, bits) == pytest.approx({function(*bits): 1})


def test_v_is_the_root_of_not(write):
    circuit = qdt.load(write("c.real", ".numvars 1\n.variables a\n.begin\nv1 a\n.end"))
    assert np.allclose(circuit.to_cirq().unitary(), np.array([[1, -1j], [-1j, 1]]) * (1 + 1j) / 2)


def test_constants_are_promises_and_garbage_is_ignored(write, command):
    text = ".numvars 5\n.variables a b c e f\n.constants -0101\n.garbage 1--11\n.begin\nt3 a c b\n.end\n"
    declared = "garbage a\nqudit b in [0], c in [1]\nburnable e\ngarbage f in [1]\n"
    assert command("convert", "-", "-", stdin=text).out == f"dim 2\n{declared}X(0,1) b if a == 1 and c == 1\n"
    assert qdt.expand(qdt.lift(qdt.load(write("c.real", text)), 3)).verdict
    assert command("convert", "c.real", "d.real").code == 2


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (HEAD + "t3 a b", 8, "takes 3 variables"),
        (HEAD + "t2 a e", 8, "no variable `e`"),
        (HEAD + "t2 a a", 8, "twice"),
        (HEAD + "t2 a -b", 8, "target cannot be negative"),
        (HEAD + "h1 a", 8, "no gate `h1`"),
        (HEAD + "t1 a", 8, "before its `.end`"),
        (HEAD + ".end\nt1 a", 9, "follows `.end`"),
        (".numvars 2\n.variables a b c", 2, "but `.numvars` has 2"),
        (".variables a b\n.constants 0x", 2, "unknown mark"),
        (".module m\n", 1, "`.module`"),
        (".variables" + " a" * 1_000_001, 1, "limit on wires"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_a_mistake_is_refused_with_its_line(text, line, message, write, command):
    result = command("convert", write("c.real", text), "-")
    assert (result.code, message in result.err, f"c.real:{line}:" in result.err) == (2, True, True)


@pytest.mark.parametrize(
    ("outputs", "is_noted"), [("b a c", True), ("g a g", True), ("a b c", False), ("f b g", False)]
)
def test_outputs_in_another_order_get_a_note(outputs, is_noted, write, command):
    result = command("convert", write("c.real", HEAD.replace("outputs a b c", f"outputs {outputs}") + ".end"), "-")
    assert (result.code, "permutation" in result.err) == (0, is_noted)
