"""What the commands and the Python names say of input that is easy to get wrong."""

import json
import re

import numpy as np
import pytest

import qudit_dsl as qdt

THREE = qdt.parse("dim 3; qudit a, b, c; X(+a) b")


@pytest.mark.parametrize(
    "state",
    [[0.6, 0.8, 0], np.array([0.6, 0.8, 0]), [1j, 0, 0], np.eye(3, dtype=complex)[0], {(0, 0, 0): 1}, {0, 1, 2},
     {0: 1, 1: 0, 2: 0}, [[0], [1], [2]], [None] * 3, [np.nan] * 3, [np.inf] * 3, ["a", "b", "c"], 12, None],
    ids=repr,
)  # fmt: skip
def test_only_whole_numbers_in_order_are_a_basis_state(state):
    for function in (qdt.run, qdt.outcomes):
        with pytest.raises(qdt.QuditError, match=r"(?s)is not a basis state.*prepare"):
            function(THREE, state)


@pytest.mark.parametrize("state", [(1, 0, 2), np.array([1, 0, 2]), np.array([1.0, 0, 2]), ["1", "0", "2"], "102"])
def test_any_list_of_whole_numbers_is_one(state):
    assert qdt.run(THREE, state) == {(1, 1, 2): 1}


def test_an_outcome_is_no_dictionary():
    with pytest.raises(qdt.QuditError, match="is not an outcome"):
        qdt.run(qdt.parse("dim 3; qudit a; outcome m; H a; measure a into m"), "0", outcome={0: 2})


@pytest.mark.parametrize(("name", "warns"), [("f.stim", True), ("f.QUIL", True), ("f.txt", False), ("f.QDT", False)])
def test_text_under_a_strange_ending_gets_a_warning(name, warns, write, command):
    for arguments, stdin in ((["expand", "-", "-o", name], str(THREE)), ([], f"qudit a\n:save {name}")):
        write(name, "")
        result = command(*arguments, stdin=stdin)
        assert (result.code, bool(re.search("warning: .* gets .qdt text", result.err))) == (0, warns)
        assert "a" in qdt.load(name).wires


def test_a_table_of_the_library_has_no_lower_bound_and_t_is_no_pulse(command):
    text = 'dim 3; include "adders.qdt"; qudit a[3], b[3]; add a, b'
    assert "bound" not in command("count", "-", "--to", "clifford+t", stdin=text).out
    figures = json.loads(command("count", "-", "--to", "clifford+t", "--json", stdin=text).out)
    assert set(figures) == {"two_qudit", "total", "t_count"}
    counts = qdt.count(qdt.parse(text), to="clifford+t")
    assert (counts.t_count > 0, counts.pulses) == (True, 0)
    own = f"{text}; gate mine x[3] {{ perm(v -> 5 * v % 27) x }}; mine a"
    assert "hardest function on 3 wires" in command("count", "-", stdin=own).out


def test_a_refused_gate_inside_a_macro_is_named():
    circuit = qdt.parse('dim 3; include "fourier.qdt"; qudit a[3]\nfourier a')
    with pytest.raises(qdt.QuditError, match=r"(?s)2 \| fourier a.*The gate is `unitary.* a\[0\] if a\[1\] == 1`"):
        qdt.count(circuit, to="clifford+t")
    with pytest.raises(qdt.QuditError, match=r"The gate is `X\(\+1\) a\[0\] if a\[1\] == 2 and a\[2\] == 2`"):
        qdt.parse('dim 3; include "adders.qdt"; qudit a[3]; increment a').to_mqt()
    with pytest.raises(qdt.QuditError) as caught:
        qdt.count(qdt.parse("dim 3; qudit a; phase(1, 0.3) a"), to="clifford+t")
    assert "The gate is" not in str(caught.value)


@pytest.mark.parametrize("to", ["g", "cz", "ion"])
def test_flat_output_has_no_rounding_noise(to):
    gates = "H a; X(+a) b; rotate(0, 1, 0.4, 1.5707963267948966) b if a == 1; rotate(0, 2, 3.141592653589793, 0.0) c"
    circuit = qdt.parse(f"dim 3; qudit a, b, c; {gates}")
    flat = qdt.expand(circuit, to=to)
    assert not re.search(r"\de-", str(flat))
    written = [line for line in str(flat).splitlines() if line.startswith("unitary")]
    assert set(written) <= set(str(qdt.parse(str(flat))).splitlines())
    assert np.allclose(flat.to_cirq().unitary(), circuit.to_cirq().unitary(), rtol=0, atol=1e-12)
