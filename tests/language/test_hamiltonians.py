"""Hamiltonians in SI units, from files and as nested sums, and what is said of forms that are not read."""

import numpy as np
import pytest
from scipy.linalg import expm

import qudit_dsl as qdt
from tests.dense import SPIN, kron, unitary_of

HEAD = "dim 3; parameter t; qudit x[2]; outcome m[2]\n"
COUPLING = kron(SPIN["x"], SPIN["z"])


@pytest.mark.parametrize("unit", [1e-25, 1e9])
@pytest.mark.parametrize("operator", ["unit * tensor(spin_x(3), spin_z(3))", '"h.npy"'])
def test_the_unit_of_energy_changes_nothing(write, unit, operator):
    write("c.qdt", f"dim 3; parameter t; let unit = {unit}; qudit x[2]; evolve(t / unit, {operator}) x")
    np.save("h.npy", unit * COUPLING)
    flat = qdt.expand(qdt.load("c.qdt"))
    assert flat.counts.two_qudit == 2
    assert np.allclose(unitary_of(flat, t=0.7), expm(-0.7j * COUPLING), rtol=0, atol=1e-10)


def test_an_empty_sum_and_a_zero_coupling_are_nothing():
    pairs = "sum([sum([tensor(spin_x(3), spin_z(3)) for j in range(i)]) for i in range(2)])"
    circuit = qdt.parse(f"dim 3; qudit x[2]; evolve(0.7, 0 - {pairs} - 0) x; evolve(1, 0 * {pairs}) x")
    assert circuit.counts.total == 1
    assert np.allclose(circuit.dag.nodes[0]["gate"].matrix(), expm(0.7j * COUPLING))


def test_several_terms_on_one_wire_are_written_so_that_they_read_back():
    terms = "let A = tensor(clock(3), ket_bra(0, 0, 3)) + tensor(ket_bra(2, 1, 3), clock(3))"
    circuit = qdt.parse(f"dim 3; parameter t; qudit x[2]; {terms}; evolve(t, A + dagger(A)) x")
    written = qdt.parse(str(qdt.expand(circuit)))
    assert np.allclose(unitary_of(written, t=0.7), unitary_of(circuit, t=0.7))
    narrow = qdt.parse("dim 3; parameter t; qudit x[2]; let A = tensor(shift(3), identity(3)); evolve(t, A + A**2) x")
    assert qdt.parse(str(narrow)) == narrow


def test_terms_that_commute_only_as_wholes_equal_their_pieces():
    head = "dim 3; parameter t; qudit x[2]; let P = ket_bra(0, 0, 3); let Q = ket_bra(2, 2, 3)\n"
    whole = qdt.parse(head + "evolve(t, tensor(P, spin_x(3)) + tensor(Q, spin_z(3))) x")
    first = "evolve(t, spin_x(3)) x[1]; evolve(-t, tensor(identity(3) - P, spin_x(3))) x\n"
    second = "evolve(t, spin_z(3)) x[1]\n", "evolve(-t, tensor(identity(3) - Q, spin_z(3))) x\n"
    assert qdt.equiv(whole, qdt.parse(head + first + "".join(second))).outcome == "checked"
    # The same generators add up to H here too, but their order makes another gate.
    assert qdt.equiv(whole, qdt.parse(head + second[0] + first + second[1])).outcome == "refuted"


def test_a_graph_keeps_the_placement():
    routed = qdt.parse("dim 3; qudit a, b, c; place [2, 0, 1]; X(+a) b; relabel a, c")
    back = qdt.from_dag(routed.dag)
    assert (back.placement, back.final_placement) == ({"a": 2, "b": 0, "c": 1}, {"a": 1, "b": 0, "c": 2})


def test_the_repl_takes_values_for_one_run(command):
    script = "parameter t, g[2]\nqudit a\nphase(0, t + g[1]) a\n:run 0 t=pi/2 g=[0, pi/2]\n:run 0 t=1"
    result = command("repl", stdin=script)
    assert result.out.startswith("0  -1.0000000000")
    assert "`:run 0 t=1 g=[…]`" in result.err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("evolve(t, 1e9 * spin_x(3)) x[0]", "evolve(1e-9*t, H)"),
        ("evolve(t, 2 * [[1,0,0],[0,1,0],[0,0,2]]) x[0]", "2 * tensor(A)"),
        ("evolve(t, spin_x(3) + 1) x[0]", "identity(d)"),
        ("unitary(shift(3)) x[0]", "`X(+1)`"),
        ("let u = exp(I * t)", "phase(1, t)"),
        ("if t == 0 { H x }", "--set t="),
        ("if t { H x }", "--set t="),
        ("phase(1, pi * m[0]) x[0]", "if m == v"),
        ("phase(1, t * m[0]) x[0]", "if m == v"),
        ("H x if m[0] == m[1]", "For outcomes"),
        ("H x if m[0] + m[1] == 1", "one gate a case"),
    ],
)
def test_a_refusal_names_the_form_that_works(line, said):
    with pytest.raises(qdt.QuditError) as caught:
        qdt.parse(HEAD + line)
    assert said in " ".join([caught.value.message, *caught.value.notes])


@pytest.mark.parametrize("setting", ["g=1,2", "g[0]=1"])
def test_a_list_of_parameters_is_set_whole(command, setting):
    result = command("run", "-", "0", "--set", setting, stdin="dim 3; parameter g[2]; qudit a")
    assert (result.code, "--set 'g=[0.1, 0.2]'" in result.err) == (2, True)
