import os
import shutil

import numpy as np
import pytest
from mqt.qudits.quantum_circuit import QuantumCircuit

import qudit_dsl as qdt
from tests.formats.cases import ANCILLAS, CASES, matrix_text, random_unitary


def simulated(path):
    circuit = QuantumCircuit()
    circuit.load_from_file(str(path))
    return circuit.simulate().ravel()


@pytest.mark.parametrize(("text", "expected"), CASES.values(), ids=CASES)
def test_mqt_computes_the_same_state(text, expected, tmp_path):
    """It starts from 0 only, so each wire is first spread over all its levels, each in its own way."""
    plain = qdt.parse(text)
    spreads = [random_unitary(dim, seed) for seed, dim in enumerate(plain.dims)]
    state = np.ones(1)
    for spread in spreads:
        state = np.kron(state, spread[:, 0])
    dim, wires, *gates = text.split("; ", 2)
    prepare = [f"unitary({matrix_text(spread)}) {wire}" for spread, wire in zip(spreads, plain.wires)]
    circuit = qdt.parse("\n".join([dim, wires, *prepare, *gates]))
    circuit.save(tmp_path / "c.qasm")
    assert np.allclose(simulated(tmp_path / "c.qasm"), expected @ state, rtol=0, atol=1e-12)
    assert qdt.equiv(circuit, qdt.load(tmp_path / "c.qasm"))


def test_an_expansion_runs_from_any_folder(write, command, tmp_path, monkeypatch):
    write("my out/t.qdt", "dim 3; qudit x[2], t; X(0,1) t if x == 0")
    assert command("expand", "my out/t.qdt", "-o", "my out/flat (1).qasm").code == 0
    assert str(qdt.load("my out/flat (1).qasm")) == command("expand", "my out/t.qdt").out
    monkeypatch.chdir(tmp_path.parent)
    assert np.array_equal(simulated(tmp_path / "my out/flat (1).qasm"), np.eye(27)[1])


def test_a_folder_that_mqt_cannot_name_gets_relative_paths(write, monkeypatch):
    write("run (2)/x", "")
    qdt.parse("dim 3; qudit t; X(+2) t").save("run (2)/c.qasm")
    monkeypatch.chdir("run (2)")
    assert np.array_equal(simulated("c.qasm"), [0, 0, 1])


def test_names_and_kinds_come_back_even_after_a_move(write):
    write("old/x", "")
    qdt.parse(ANCILLAS).save("old/c.qasm")
    shutil.move("old", "new")
    assert qdt.load("new/c.qasm") == qdt.parse(ANCILLAS)


def test_side_files_never_replace_others(write, tmp_path):
    first, second = qdt.parse("dim 3; qudit t; X(+1) t"), qdt.parse("dim 3; qudit t; X(+2) t")
    first.save("c.qasm")
    (side,) = tmp_path.glob("*.npy")
    os.rename("c.qasm", "kept.qasm")
    second.save("c.qasm")
    assert (qdt.load("kept.qasm"), qdt.load("c.qasm")) == (first, second)
    side.write_text("mine")
    with pytest.raises(qdt.QuditError, match="is in the way"):
        first.save("c.qasm")
    assert (side.read_text(), qdt.load("c.qasm")) == ("mine", second)


def test_a_failure_leaves_no_file(write, command):
    result = command("convert", write("t.qdt", "dim 3\nqudit x[20], t\nH t\nX(0,1) t if x == 0"), "t.qasm")
    assert result.code == 2
    assert "t.qdt:4:1" in result.err
    assert "Expand the circuit first" in result.err
    os.mkdir("folder.qasm")
    assert command("convert", "-", "folder.qasm", stdin="dim 3; qudit t; H t").code == 2
    assert sorted(os.listdir()) == ["folder.qasm", "t.qdt"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("qreg r [2][3];", "one dimension a qudit"),
        ("qreg r [999999999];", "limit on wires"),
        ("qreg r [1][257];", "limit on dimension"),
        ("rxy (0, 1, pi) q[0];", "takes 4 parameters"),
        ("rxy (0, 3, pi, 0) q[0];", "no level 3"),
        ("rz (0, 0.5, pi) q[0];", "no level 0.5"),
        ("rh (1, 1) q[0];", "level 1 twice"),
        ("virtrz (0, 1/0) q[0];", "cannot be worked out"),
        ("virtrz (0, 1e999) q[0];", "not a real number"),
        ("virtrz (0, theta) q[0];", "not a real number"),
        ("pm (0, 0, 1) q[0];", "each of the 3 levels once"),
        ("cx (1, 0, 1, 0.5) q[0], q[1];", "must rise"),
        ("csum q[0];", "acts on 2 qudits"),
        ("cnot q[0], q[1];", "no gate `cnot`"),
        ("gell (0, 1, s) q[0];", "not unitary"),
        ("x q[0] ctl q[1] [3];", "no level 3"),
        ("x q[0] ctl q[1] [1, 2];", "one level for each"),
        ("x q[0]; x q[1];", "one a line"),
        ("/* x q[0];", "never closed"),
        ("cuone (u.npy) q[0]; cuone (u.npy) q[1];", "one a line"),
        ("cuone (u.npy) q[2];", "no qudit `q[2]`"),
        ("cutwo (u.npy) q[0], q[0];", "stands twice"),
        ("cutwo (u.npy) q[0], q[1];", "is 9 by 9"),
        ("cuone (lost.npy) q[0];", "cannot read lost.npy"),
    ],
)
def test_the_rest_is_refused_by_name(line, message, write, command):
    np.save("u.npy", np.eye(3))
    result = command("convert", write("c.qasm", f"DITQASM 2.0;\nqreg q [2][3,3];\n{line}\n"), "-")
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert "c.qasm:3:1" in result.err


def test_a_file_that_may_be_openqasm_is_refused(write):
    with pytest.raises(qdt.QuditError, match="may be OpenQASM or DITQASM"):
        qdt.load(write("c.qasm", "qreg q[2];\ncx q[0], q[1];\n"))


BY_HAND = """// No header.
include "qelib1.inc";
qreg field [2][3, 4];
qreg matter [2];
creg meas[4];
/* One line. */
h field[0]; // x field[0];
/*
x field[1];
*/
barrier field[0], matter[1];
pm ([1, 0]) matter[0];
virtrz (2, -(pi + pi)/4) field[1];
x matter[1] ctl field[0] field[1] [2,3];
measure q[0] -> meas[0];
"""


def test_a_file_written_by_hand(write, command):
    expected = (
        "dim 2\nqudit field[2]: [3,4], matter[2]\nH field[0]\nX(0,1) matter[0]\nphase(2, pi/2) field[1]\n"
        "X(0,1) matter[1] if field[0] == 2 and field[1] == 3\n"
    )
    note = "note: the measurements of `q` are dropped, since it is never declared\n"
    assert command("convert", write("c.qasm", BY_HAND), "-") == (0, expected, note)
    assert command("convert", "-", "-", stdin=BY_HAND).out == expected


@pytest.mark.parametrize("measured", ["q[0] -> c[0]", "q -> c", "r[0] -> c[0]"])
def test_only_closing_measurements_are_read(measured, write, command):
    result = command("convert", write("c.qasm", f"qreg q [2][3,3];\nmeasure {measured};\ncsum q[0], q[1];"), "-")
    assert (result.code, "measurement" in result.err, "c.qasm:3:1" in result.err) == (2, True, True)


def test_side_files_named_on_windows_are_found(write):
    write("sub/x", "")
    np.save("sub/u.npy", np.eye(3)[[1, 0, 2]])
    for name, path in (("c.qasm", r"sub\u.npy"), ("sub/c.qasm", r"C:\my work (2)\u.npy")):
        assert str(qdt.load(write(name, f"qreg q [1][3];\ncuone ({path}) q[0];"))).endswith("X(0,1) q[0]\n")


@pytest.mark.parametrize(
    ("new", "code", "said"), [("// qudit_dsl: claen c", 2, "c.qasm:3:1"), ("", 0, "1 comment for 2")]
)
def test_a_damaged_comment_is_not_lost_in_silence(new, code, said, write, command, tmp_path):
    qdt.parse("dim 3; qudit t; clean c").save("c.qasm")
    result = command("draw", write("c.qasm", (tmp_path / "c.qasm").read_text().replace("// qudit_dsl: clean c", new)))
    assert (result.code, said in result.err) == (code, True)


@pytest.mark.parametrize("name", ["measure", "barrier", "qreg", "creg", "ctl", "pi", "q", "meas"])
def test_no_name_changes_what_mqt_reads(name, write):
    write(f"{name}/x", "")
    text = f"DITQASM 2.0;\nqreg {name} [2][3,3];\nx {name}[1];\nmeasure {name}[0] -> {name}[0];"
    with pytest.warns(UserWarning, match="keep its name"):
        qdt.load(write("c.qasm", text)).save(f"{name}/{name}.qasm")
    assert np.array_equal(simulated(f"{name}/{name}.qasm"), np.eye(9)[1])
