"""The passes that look across gates. Each output is proved, and compared with the tests' own simulator."""

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.synthesis.controlled_forms import as_controlled_gates, pair_of_qubits, weight
from tests.check import circuits as c
from tests.check import wide

TOFFOLI = """H {t}; X(+{b}) {t}; phase(1, -pi/4) {t}; X(+{a}) {t}; phase(1, pi/4) {t}; X(+{b}) {t}; phase(1, -pi/4) {t}
X(+{a}) {t}; phase(1, pi/4) {b}; phase(1, pi/4) {t}; H {t}; X(+{a}) {b}; phase(1, pi/4) {a}; phase(1, -pi/4) {b}
X(+{a}) {b}
"""


def expanded(text, levels=None, **options):
    circuit = qdt.parse(text)
    circuit = qdt.lift(circuit, levels) if levels else circuit
    flat = qdt.expand(circuit, **options)
    wires = program_of(circuit).wires
    dim, width = wires[0].dim, len(wires)
    inputs = np.ravel_multi_index(np.ix_(*[wire.levels for wire in wires]), (dim,) * width).ravel()
    ours, theirs = (wide.matrix(program_of(each).gates, dim, width)[:, inputs] for each in (flat, circuit))
    assert np.allclose(ours, theirs)
    return flat


def test_a_run_on_two_qutrits_is_rebuilt_in_g_gates():
    run = "within { H b } apply { for _ in range(3) { T b; X(+a) b } }"
    assert expanded(f"dim 3\nqudit a, b\n{run}").counts.two_qudit == 1


@pytest.mark.parametrize("levels", [None, 3])
def test_two_qubits_take_three_g_gates(levels):
    run = "".join(f"rotate(0, 1, {n}, 1) a; X(+a) b; phase(1, {n}) b; X(+b) a\n" for n in range(1, 5))
    assert expanded(f"dim 2\nqudit a, b\n{run}", levels).counts.two_qudit == 3


def test_any_pair_of_qubits_is_rebuilt():
    rng = np.random.default_rng(0)
    cores = {0: [], 1: [c.shift(2, 1, 0, 1)], 2: [c.shift(2, 1, 0, 1), c.shift(2, 1, 1, 0)]}
    cores[3] = [Gate(unitary((2, 2), c.haar(rng, 4)), (0, 1))]
    for count, core in [*cores.items(), (3, [*cores[2], *cores[1]])] * 4:
        local = [Gate(unitary((2,), c.haar(rng, 2)), (wire % 2,)) for wire in range(4)]
        matrix = wide.matrix([*local[:2], *core, *local[2:]], 2, 2)
        gates = pair_of_qubits(matrix)
        assert weight(gates) == count
        assert np.allclose(wide.matrix(gates, 2, 2), matrix)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_controlled_gate_is_seen_in_any_basis(dim):
    rng = np.random.default_rng(dim)
    local = [Gate(unitary((dim,), c.haar(rng, dim)), (wire % 3,)) for wire in range(6)]
    matrix = wide.matrix([*local[:3], c.swap(dim, 1, 0, (2, 1)), *local[3:]], dim, 3)
    gates = as_controlled_gates(matrix, (dim,) * 3)
    assert weight(gates) == 3
    assert np.allclose(wide.matrix(gates, dim, 3), matrix)
    assert as_controlled_gates(c.haar(rng, dim**3), (dim,) * 3) is None


def test_written_out_toffolis_are_raised_though_their_gates_are_mixed():
    lines = [TOFFOLI.format(a=a, b=b, t=t).replace(";", "\n").splitlines() for a, b, t in ("abc", "cfe", "fba")]
    lines[0][3:3] = lines[1][:3]  # The second one starts early.
    text = "\n".join(["dim 2\nqudit a, b, c, f, e", *lines[0], *lines[1][3:], *lines[2]])
    flat = expanded(text, 3)
    assert flat.counts.two_qudit == 9
    assert "unitary" not in str(flat)


def test_a_toffoli_with_a_wrong_angle_is_not_taken_for_one():
    text = "dim 2\nqudit a, b, t\n" + TOFFOLI.format(a="a", b="b", t="t").replace("-pi/4", "-0.785398", 1)
    assert expanded(text, 3).counts.two_qudit > 3


def test_t_gates_on_one_form_merge_across_other_gates():
    middle = "X(+a) b; X(+1) c if b == 0; H c; X(-a) b"
    flat = expanded(f"dim 3\nqudit a, b, c\nT b; T a; {middle}; X(+1) b; T b; X(1,2) a; T a", to="clifford+t")
    assert (flat.counts.t_count, flat.verdict.outcome) == (4, "proved")
    assert expanded("dim 3\nqudit a\nT a; H a; T a", to="clifford+t").counts.t_count == 2


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_phases_merge_on_a_wide_circuit(dim):
    chain = "for i in range(19) { X(+x[i]) x[i+1]; H y[i]; X(0,1) y[i] if x[i] == 1 }"
    text = f"dim {dim}\nqudit x[20], y[19]\nphase(1, pi/8) x[0]\n{chain}\nphase(1, -pi/8) x[0]"
    flat = qdt.expand(qdt.parse(text))
    assert "phase" not in str(flat)
    assert flat.verdict.outcome == "proved"


def test_random_phases_and_sums_keep_their_meaning():
    rng = np.random.default_rng(0)
    kinds = ["T {0}", "inverse T {0}", "S {0}", "X(+{0}) {1}", "X(+1) {0}", "X(1,2) {0}", "T {0}", "H c"]
    saved = 0
    for _ in range(6):
        lines = [rng.choice(kinds).format(*rng.permutation(list("abc"))) for _ in range(24)]
        flat = expanded("\n".join(["dim 3\nqudit a, b, c", *lines]), to="clifford+t")
        saved += sum("T" in line for line in lines) - flat.counts.t_count
    assert saved >= 12


UNDONE = "X(0,1) t if {test}\n{middle}\nX(0,1) t if {test}"


def undone(dim, test, middle):
    return f"dim {dim}\nqudit a, b, t, u\n" + UNDONE.format(test=test, middle=middle)


def test_a_swap_that_is_undone_takes_8_t_gates():
    assert expanded(undone(3, "a == 1", "X(+t) u; H t"), to="clifford+t").counts.t_count == 16
    assert expanded(undone(3, "a == 1", "X(+t) u; H a"), to="clifford+t").counts.t_count == 30


def test_a_toffoli_that_is_undone_takes_three_sums():
    both = "a == 1 and b == 0"
    assert expanded(undone(2, both, "X(+t) u; H u"), to="cz").counts.two_qudit == 3 + 1 + 3
    assert expanded(undone(2, both, "X(+t) u; H t"), to="cz").counts.two_qudit == 4 + 1 + 4
    assert expanded(undone(2, both, "X(+t) u; H t; H a"), to="cz").counts.two_qudit == 6 + 1 + 6


def test_gates_on_qutrits_that_are_undone_take_a_sum_less():
    assert expanded(undone(3, "a == 2", "X(+t) u"), to="cz").counts.two_qudit == 2 + 1 + 2
    assert expanded(undone(3, "a == 2 and b == 0", "X(+t) u"), to="cz").counts.two_qudit == 9 + 1 + 9
    assert expanded(undone(2, "a == 1 and b == 0", "X(+t) u"), 3, to="cz").counts.two_qudit == 4 + 2 + 4


def test_a_long_run_on_two_qutrits_costs_what_its_table_or_matrix_does():
    run = "for v in range(9) { X(+1) a if b == v % 3; X(0,2) b if a == v // 3; X(+a) b }"
    flat = expanded(f"dim 3\nqudit a, b\n{run}")
    assert flat.counts.two_qudit <= 12
    assert flat.verdict.outcome == "proved"
    assert expanded(f"dim 3\nqudit a, b\n{run.replace('X(+a) b', 'H a; T b')}").counts.two_qudit <= 9


def test_a_long_run_on_two_ququarts_is_fitted_to_the_entangler_under_tidy():
    run = "for n in range(4) { H a; phase(1, n + 1) a; X(0,1) b if a == 1; H b; X(+b) a }"
    assert expanded(f"dim 4\nqudit a, b\n{run}", to="cz", tidy=True).counts.two_qudit <= 10


def test_a_clifford_is_rebuilt_for_a_coupling_map_just_where_routing_shows_that_it_pays():
    def routed(body, on):
        return qdt.expand(qdt.parse(f"dim 3; qudit x[6]; {body}"), to="cz", on=on).counts.two_qudit

    every_pair = "for i in range(6) { for j in range(i) { CZ x[j], x[i] } }"
    assert routed(every_pair, "all") == 9
    assert routed(every_pair, "line") < 20
    assert routed("for _ in range(2) { for i in range(5) { X(+x[i]) x[i+1] } }", "line") <= 10


def test_many_gates_on_three_qubits_are_fitted_under_tidy():
    run = "for n in range(30) { rotate(0, 1, n + 1, 1) x[n % 3]; X(+x[n % 3]) x[(n + 1) % 3] }"
    assert expanded(f"dim 2\nqudit x[3]\n{run}", to="cz", tidy=True).counts.two_qudit <= 15


@pytest.mark.parametrize(("call", "sums"), [("cswap q[0],q[1],q[2]", 7), ("rccx q[0],q[1],q[2]", 3)])
def test_gates_of_openqasm_take_what_their_best_known_circuits_do(write, call, sums):
    circuit = qdt.load(write("gate.qasm", f'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; {call};'))
    assert qdt.expand(circuit, to="cz").counts.two_qudit == sums
