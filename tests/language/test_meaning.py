"""What each form of the language means, against tables and formulas written here."""

import itertools

import networkx
import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.language.syntax.parsing import build_parser
from tests.reference import gate_lines, named_matrix


def assert_means(text, function):
    circuit = qdt.parse(text)
    for state in itertools.product(range(circuit.dim), repeat=len(circuit.wires)):
        assert qdt.run(circuit, state) == {tuple(level % circuit.dim for level in function(*state)): 1}, state


def gates(statements, head="dim 5\nqudit x[4], t, c\n"):
    return gate_lines(str(qdt.parse(head + statements)))


def test_the_grammar_has_no_conflict():
    assert build_parser(strict=True).parse("dim 3").kind == "start"


@pytest.mark.parametrize(
    ("test", "levels"),
    [
        ("c == 2", {2}),
        ("2 == c", {2}),
        ("c != 0", {1, 2, 3, 4}),
        ("c in [1,2]", {1, 2}),
        ("c in range(3, d)", {3, 4}),
        ("c not in [1,2]", {0, 3, 4}),
        ("c in []", set()),
        ("c is odd", {1, 3}),
        ("c is even", {0, 2, 4}),
        ("c is nonzero even", {2, 4}),
        ("c is nonzero", {1, 2, 3, 4}),
        ("1 < c <= 3", {2, 3}),
        ("not c == 1", {0, 2, 3, 4}),
        ("c == 0 or c == 4", {0, 4}),
        ("c is even and c != 2", {0, 4}),
        ("c == 1 and c == 2", set()),
        ("d > 3 and c == 1", {1}),
        ("d < 3 and c == 1", set()),
        ("[] == [] and [c][0] == 1", {1}),
    ],
)
def test_tests_on_a_wire(test, levels):
    assert_means(f"dim 5\nqudit c, t\nX(+1) t if {test}", lambda c, t: (c, t + (c in levels)))


@pytest.mark.parametrize(
    ("statement", "function"),
    [
        ("X(1,1) t", lambda a, b, t: (a, b, t)),
        ("X(-1) x", lambda a, b, t: (a - 1, b - 1, t)),
        ("X(-t) x", lambda a, b, t: (a - t, b - t, t)),
        ("X(+x[1]) t if x[1] != 1", lambda a, b, t: (a, b, t + b * (b != 1))),
        ("X(+1) t if x == [1,2]", lambda a, b, t: (a, b, t + ((a, b) == (1, 2)))),
        ("X(+1) t if x[::-1] == [1,2]", lambda a, b, t: (a, b, t + ((a, b) == (2, 1)))),
        ("X(+1) t if x is even", lambda a, b, t: (a, b, t + (a != 1 != b))),
        ("X(+1) t if x[:0] == 1", lambda a, b, t: (a, b, t + 1)),
        ("perm([1,2,0]) t", lambda a, b, t: (a, b, t + 1)),
        ("perm(v -> (v + 1) % 9) [t, x[0]]", lambda a, b, t: (a + 1, b, t + (a == 2))),
        ("if x == 0 { X(+1) t } else { X(-1) t }", lambda a, b, t: (a, b, t + (1 if a == b == 0 else -1))),
        ("if t == 0 { X(+1) x[0] }\nelse { X(+1) x[1] }", lambda a, b, t: (a + (t == 0), b + (t != 0), t)),
        ("inverse { X(+t) x[0]; X(+x[0]) x[1] }", lambda a, b, t: (a - t, b - a, t)),
        ("within { X(+t) x[0] }\napply { X(+x[0]) x[1] }", lambda a, b, t: (a, b + a + t, t)),
        (
            "inverse within { X(+1) x[0] } apply { X(+x[0]) t } if x[1] == 1",
            lambda a, b, t: (a, b, t - (a + 1) * (b == 1)),
        ),
        ("for i, w in enumerate(x) { X(+(i + 1)) w } if t == 2", lambda a, b, t: (a + (t == 2), b + 2 * (t == 2), t)),
    ],
)
def test_statements(statement, function):
    assert_means(f"dim 3\nqudit x[2], t\n{statement}", function)


@pytest.mark.parametrize(("name", "dim"), [("H", 2), ("H", 5), ("Z", 4), ("S", 3), ("T", 3)])
def test_named_gates(name, dim):
    outputs = [qdt.run(qdt.parse(f"dim {dim}\nqudit t\n{name} t"), [level]) for level in range(dim)]
    assert np.allclose([[output.get((row,), 0) for output in outputs] for row in range(dim)], named_matrix(name, dim))


@pytest.mark.parametrize(
    "expression",
    [
        "-7 // 2",
        "-7 % 5",
        "2 ** 3 ** 2",
        "-2 ** 2",
        "1 | 6 ^ 3 & 5 << 1",
        "[3,1,4,1][::-2][1]",
        "1 if 2 < 1 < 3 else 9",
        "sum([v*v for v in range(9, 2, -3) if v != 6])",
        "pow(3, 10**30, 1000)",
        "max(len([0] * 3 + [1]), abs(-2))",
        "12 / 4",
    ],
)
def test_expressions_read_as_in_python(expression):
    assert len(qdt.parse(f"dim 3\nqudit x[100 + ({expression})]").wires) == 100 + eval(expression)


def test_controls_on_a_within_reach_only_its_middle():
    assert gates("within { X(+1) x[0] } apply { X(0,1) t if x[0] == 0 } if c == 1") == [
        "X(+1) x[0]",
        "X(0,1) t if x[0] == 0 and c == 1",
        "X(-1) x[0]",
    ]


def test_recursion_goes_far_past_pythons_limit():
    macro = "gate down x[n] { if n > 1 { X(+x[0]) x[1]; down x[1:] } }\n"
    assert qdt.parse(f"dim 3\nqudit x[5000]\n{macro}down x").counts.total == 4999


def test_words_of_rules_are_free_as_names():
    assert gates("X(0,1) level if controls == 0", "dim 3\nqudit controls, level\n") == ["X(0,1) level if controls == 0"]


def test_overrides():
    circuit = qdt.parse("let levels = 3\ndim levels\nlet k = 2\nlet m = k * d\nqudit x[m]", levels=4, k=np.int64(5))
    assert (circuit.dim, len(circuit.wires)) == (4, 20)
    assert qdt.parse("dim 3\nqudit x[d]", dim=7).wires.keys() == {f"x[{i}]" for i in range(7)}


def test_include_looks_beside_the_file_and_then_in_the_library(write):
    write("lib/adders.qdt", "let step = 2\ngate increment x[n] { X(+step) x }")
    text = 'dim 3\nlet step = 0\ninclude "adders.qdt"\nqudit x[2]\nincrement x'
    assert qdt.run(qdt.load(write("lib/main.qdt", text)), "00") == {(2, 2): 1}
    assert qdt.run(qdt.load(write("main.qdt", text)), "00") == {(0, 1): 1}


def test_the_dag_joins_gates_that_share_a_wire():
    dag = qdt.parse("dim 3\nqudit a, b, c\nX(+1) a; X(+1) c; X(+a) b; X(0,1) b if a == 1 and c == 0").dag
    assert networkx.is_directed_acyclic_graph(dag)
    assert sorted(dag.edges(data="wires")) == [(0, 2, ("a",)), (1, 3, ("c",)), (2, 3, ("b", "a"))]
    assert dag.nodes[2]["text"] == "X(+a) b"


FLAT_LINES = [
    "X(0,2) x[1]",
    "X(0,1) t if x[0] == 2",
    "X(-c) t",
    "X(+1) c if t == 0",
    "X(1,1) t",
    "",
    "inverse H t # no",
    "X(+c) t if c == 2",
    "X(0,1) x[01]",
    "phase(1, pi/4) t if x == 0",
    "X(3,4) x",
    "inverse H t if x[0] == 1 and c != 2 and not x[1] is odd # if t == 0",
    "X(0,1) t if c == 1 and c in [1,2]",
    "X(0,1) t if c == 1 and 2 < 1",
    "X(0,1) t if c < 5 and x == 1",
    "X(0,1) x if c == 1 and t == 1",
    "X(0,1) t if c == 1 or c == 2 and 1 < 2",
    "X(0, 1 if 1 < 2 else 2) t if c == (1 and 2) and x[0] == 0",
    "X(0,1) t if 2 < 1 and x[99] == 0",
]


@pytest.mark.filterwarnings("ignore::qudit_dsl.errors.SlipWarning")
def test_a_long_flat_file_reads_as_the_grammar_reads_it():
    body = "\n".join(FLAT_LINES * 30)
    assert gates(body) == gates(f"{{\n{body}\n}}") == gates("\n".join(FLAT_LINES)) * 30


@pytest.mark.parametrize(
    "line",
    [
        "X(0,1) t if c == 0 or c == 1 and x == 0",
        "X(0,1) t if c == 0 and t == 1",
        "X(0,1) t if ",
        "X(0,1) t\tif 1 if c == 0",
        "X(0,5) t",
        "X(0,1) t if t == 0",
        "X(0,1) y",
        "X(0,1) t if c == 5",
        "X(0,1) (t",
    ],
)
def test_a_mistake_deep_in_a_flat_file_has_its_line(line):
    with pytest.raises(qdt.QuditError, match=r"<text>:303:"):
        gates("X(0,1) t\n" * 300 + line + "\nX(0,1) t" * 5)
