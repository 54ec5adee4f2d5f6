"""`--levels`, `--add`, and mixed wires in the commands."""

import networkx
import pytest

import qudit_dsl as qdt

BITS = "dim 2\nlet k = 3\nqudit x[k], t\nX(0,1) t if x == 1\n"


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["expand"], "qudit x[3] in [0,1], t in [0,1]\nclean c\n"),
        (["convert", "-"], "dim 3\nqudit x[3] in [0,1], t in [0,1]\nclean c\nX(0,1) t if x[0:3] == 1\n"),
        (["run", "1110"], "1,1,1,1,0\n"),
        (["count"], "5 two-qudit gates"),
        (["count", "--formula", "k"], "2*k - 1"),
        (["explain"], "X(0,1) t"),
        (["draw"], "t: 3 in [0,1]"),
        (["check"], "1 ancilla given back"),
    ],
)
def test_every_command_takes_levels_and_wires(arguments, shown, write, command):
    name, *rest = arguments
    result = command(name, write("c.qdt", BITS), *rest, "--levels", 3, "--add", "clean c")
    assert result.code == 0, result.err
    assert shown in result.out


def test_equiv_takes_the_flags_that_expand_took(write, command):
    flags = ["--levels", 3, "--add", "clean c", "--add", "borrowed b: 4"]
    assert command("expand", write("c.qdt", BITS), "-o", "flat.qdt", *flags).code == 0
    assert command("equiv", "c.qdt", "flat.qdt", *flags).code == 0
    assert command("equiv", "c.qdt", write("other.qdt", BITS.replace("== 1", "== 0")), *flags).code == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["expand", "c.qdt"], "--levels 3"),
        (["expand", "c.qdt", "--add", "clean t"], "already has a wire called `t`"),
        (["expand", "c.qdt", "--add", "H t"], "takes declarations of wires"),
        (["expand", "c.qdt", "--levels", 257], "limit on dimension"),
        (["check", "paper", "--levels", 3], "not for rules"),
        (["draw", "paper", "--add", "clean c"], "not for rules"),
    ],
)
def test_refusals(arguments, message, write, command):
    write("c.qdt", BITS)
    result = command(*arguments)
    assert (result.code, message in result.err) == (2, True), result.err


def test_a_global_phase_is_named(write, command):
    files = write("a.qdt", "dim 3; qudit t; X(+1) t; Z t"), write("b.qdt", "dim 3; qudit t; Z t; X(+1) t")
    result = command("equiv", *files)
    assert (result.code, "--up-to-phase" in result.out, "global phase" in result.out) == (1, True, True)
    assert command("equiv", *files, "--up-to-phase").code == 0


def test_the_repl_lifts_and_keeps_measurements(write, command):
    write("c.qasm", "qreg q [3];\nx q[2] ctl q[0] q[1] [1,1];\nmeasure q[2] -> m[0];\n")
    script = ":load c.qasm\ngate flip u { X(0,1) u }\n:lift 3\nqudit e: 5\n:expand\nflip e\n:run 1100\n:save d.qasm\n"
    result = command(stdin=script)
    assert result.code == 0, result.err
    assert result.out.endswith("1,1,1,1\nsaved d.qasm\n")
    assert command("convert", "d.qasm", "-").out.startswith("dim 3\nqudit q[3] in [0,1], e: 5\n")
    with open("d.qasm") as stream:
        assert stream.read().endswith("measure q[2] -> m[0];\n")


def test_a_picture_reads_each_control_at_its_own_dimension():
    lines = qdt.parse("dim 3; qudit x[4]: [3,3,5,5], t: 2; X(0,1) t if x in [1,2]").draw(80).splitlines()[::2]
    assert [line.replace("─", "").split() for line in lines] == [
        ["x[0:2]:", "3", "/2(≠0)"],
        ["x[2:4]:", "5", "/2(1,2)"],
        ["t:", "2", "[X01]"],
    ]


def test_a_graph_is_a_circuit_again():
    circuit = qdt.parse("dim 3; qudit a: 2, b in [0,1]; clean c; H a; X(+a) b; H c; X(0,2) c if b == 1")
    graph = circuit.dag.copy()
    assert qdt.from_dag(graph) == circuit
    graph.add_node("first", text="Z a")
    graph.add_edge("first", 0)
    assert qdt.equiv(qdt.from_dag(graph), qdt.parse(str(circuit).replace("H a", "Z a; H a")))
    graph.add_edge(3, 0)
    with pytest.raises(qdt.QuditError, match="has a cycle"):
        qdt.from_dag(graph)
    with pytest.raises(qdt.QuditError, match="does not describe a circuit"):
        qdt.from_dag(networkx.DiGraph())
