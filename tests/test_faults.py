"""Kinds of fault that users of similar tools have met."""

from itertools import product

import numpy as np
import pytest

import qudit_dsl as qdt
from tests.planning import Shared
from tests.reference import assert_computes, gate_lines, matrix_of, toffoli, toffoli_text


def cost(text):
    return qdt.count(qdt.parse(text)).two_qudit


def test_the_dimension_is_never_lost(write):
    three, four = (qdt.parse("qudit c, t\nX(+1) t if c == 0", dim=dim) for dim in (3, 4))
    assert three != four
    for circuit in (three, four, three):
        assert_computes(qdt.expand(circuit), lambda c, t, dim=circuit.dim: (c, (t + (c == 0)) % dim))
        circuit.save("saved.qdt")
        assert qdt.load("saved.qdt") == circuit


def test_digits_are_not_read_as_bits(command):
    last_to_first = qdt.parse("dim 3\nqudit x[3]\nperm(v -> 0 if v == 26 else v + 1) x")
    assert qdt.run(last_to_first, "222") == {(0, 0, 0): 1}
    outputs = [command("run", "-", state, stdin="dim 12\nqudit a, b").out for state in ("1,11", "11,1")]
    assert outputs == ["1,11\n", "11,1\n"]


def test_an_idle_wire_is_kept():
    flat = qdt.expand(qdt.parse("dim 3\nqudit a, b\nX(+1) a"))
    assert np.array_equal(matrix_of(flat), np.kron(np.roll(np.eye(3), 1, axis=0), np.eye(3)))


def test_control_levels_survive_macros_and_inversion():
    text = "dim 3\nqudit a, b, c, t\ngate up a, b, t { X(+1) t if a == 0 and b == 2 }\ninverse up a, b, t if c == 1"
    assert_computes(qdt.expand(qdt.parse(text)), lambda a, b, c, t: (a, b, c, (t - ((a, b, c) == (0, 2, 1))) % 3))


def test_no_qubit_identity_is_assumed():
    def circuit(gates):
        return qdt.expand(qdt.parse(f"dim 3\nqudit a, b\n{gates}"), tidy=True)

    assert_computes(circuit("X(+a) b; X(+a) b"), lambda a, b: (a, (b + 2 * a) % 3))
    assert not qdt.equiv(circuit("X(+a) b; X(+a) b"), circuit(""))
    assert not qdt.equiv(circuit("X(+a) b; X(+b) a; X(+a) b"), circuit("perm(v -> v % 3 * 3 + v // 3) [a, b]"))


@pytest.mark.parametrize("rules", ["paper", "best"])
@pytest.mark.parametrize("dim", [3, 4])
def test_an_idle_wire_is_not_taken_for_clean(dim, rules):
    flat = qdt.expand(qdt.parse(f"dim {dim}\nqudit idle[3], x[3], t\nX(0,1) t if x == 0"), rules=rules)
    assert_computes(flat, lambda *v: (*v[:3], *toffoli(*v[3:])))


def test_a_busy_ancilla_is_at_most_borrowed():
    middle = "X(0,1) t if x == 0; X(+1) b if c == 1"
    flat = qdt.expand(
        qdt.parse(f"dim 3\nqudit a, b, x[4], t\nclean c\nwithin {{ X(+1) c if a == 1 }} apply {{ {middle} }}")
    )
    assert "clean" not in flat.ancillas
    assert_computes(flat, lambda a, b, *v: (a, (b + (a == 1)) % 3, *toffoli(*v)))


@pytest.mark.parametrize("spare", ["clean c", "borrowed a[6]", "garbage g[6]"])
def test_a_macro_hides_no_spare_wire(spare):
    head = f"dim 4\nqudit x[8], t\n{spare}\n"
    assert cost(head + "gate m x[n], t { X(0,1) t if x == 0 }\nm x, t") == cost(head + "X(0,1) t if x == 0")


def test_a_clean_wire_is_used_again():
    head = "dim 3\nqudit x[9], t\nclean c\n"
    first, second = "X(0,1) t if x == 0\n", "X(0,1) x[0] if [x[1:], t] == 1\n"
    assert cost(head + first + second) == 2 * cost(head + first) < 2 * cost(toffoli_text(3, 9))


def test_a_clean_wire_is_used_again_after_the_program_gives_it_back():
    head = "dim 3\nqudit x[9], t\nclean c\n"
    own, gate = "within { X(+1) c if t == 1 } apply { X(0,1) x[0] if c == 1 }\n", "X(0,1) t if x == 0\n"
    assert cost(head + own + gate) == cost(head + own) + cost(head + gate)


@pytest.mark.parametrize("tidy", [False, True])
@pytest.mark.parametrize("rules", ["paper", "best"])
@pytest.mark.parametrize("spare", ["", "clean c", "borrowed a[2]", "burnable b[3]", "garbage g[3]"])
def test_the_stated_count_is_the_real_one(spare, rules, tidy):
    circuit = qdt.parse(toffoli_text(3, 3, spare) + "X(+1) t if x[1:] == 2")
    lines = gate_lines(str(qdt.expand(circuit, rules=rules, tidy=tidy)))
    counts = qdt.count(circuit, rules=rules, tidy=tidy)
    assert (counts.two_qudit, counts.total) == (sum(" if " in line for line in lines), len(lines))


@pytest.mark.parametrize("dim", [3, 4])
def test_no_boundary_size_crashes(dim):
    shared = Shared(dim)
    for kind, k in product(["clean", "borrowed", "burnable", "garbage"], range(9)):
        for spares in range(k + 1):
            circuit = qdt.parse(toffoli_text(dim, k, f"{kind} a[{spares}]"))
            if dim == 4 and k >= 2 and not spares:
                with pytest.raises(qdt.QuditError, match="it is an odd permutation"):
                    shared.expand(circuit)
            else:
                assert shared.expand(circuit).verdict.outcome == "proved", (kind, k, spares)


@pytest.mark.parametrize(("gate", "output"), [("X(-w[1]) w[3]", (0, 2, 0, 4)), ("X(-w[3]) w[1]", (0, 1, 0, 1))])
def test_wire_positions_do_not_matter(gate, output):
    circuit = qdt.parse(f"dim 5\nqudit w[4]\n{gate}")
    assert qdt.run(circuit, [0, 2, 0, 1]) == qdt.run(qdt.expand(circuit), [0, 2, 0, 1]) == {output: 1}


@pytest.mark.parametrize(("written", "phase"), [("-1", -1), ("exp(2*pi*I/3)", np.exp(2j * np.pi / 3))])
def test_a_global_phase_is_kept(written, phase):
    circuit = qdt.parse(f"dim 3\nlet p = {written}\nqudit c, t\nunitary([[p,0,0],[0,p,0],[0,0,p]]) t if c == 1")
    assert not qdt.equiv(circuit, qdt.parse("dim 3\nqudit c, t"))
    assert np.allclose(matrix_of(qdt.expand(circuit)), np.kron(np.diag([1, phase, 1]), np.eye(3)))


def test_text_round_trips():
    circuit = qdt.parse(
        """dim 5
        qudit x[4], t; clean c; borrowed a[2]; burnable b; garbage g; qudit none[0], last
        X(+2) t if x is odd and a[0] != 0 and a[1] in [0, 4]
        inverse H x[::-1] if t is nonzero even
        exchange([1,2,3], [0,4,4]) [g, x[1:3]] if last == 3
        inverse phase(2, pi/3 + 0.5) b; phase(0, -2*pi/7) t; inverse X(+t) b; perm(v -> 2*v % 25) a
        inverse unitary([[(-1)**(1/3) if j == (k + 1) % d else 0 for k in range(d)] for j in range(d)]) t
        """
    )
    again = qdt.parse(str(circuit))
    assert str(again) == str(circuit)
    assert again == circuit
    assert list(again.wires.values())[5:] == ["clean", "borrowed", "borrowed", "burnable", "garbage", "qudit"]


def test_the_rounding_of_a_typed_matrix_does_not_add_up():
    matrix = np.eye(9)
    matrix[np.ix_([0, 8], [0, 8])] = 0.70710678119 * np.array([[1, 1], [-1, 1]])
    circuit = qdt.parse("dim 3\nlet U = 0\nqudit x[2]\nfor _ in range(32) { unitary(U) x }", U=matrix)
    flat = qdt.expand(circuit)
    assert qdt.equiv(circuit, qdt.parse(str(flat)))
    assert np.allclose(matrix_of(flat), np.eye(9), rtol=0, atol=1e-12)


def test_a_sample_is_never_called_everything(write):
    rule = """rule staircase {
      qudit x[k], t
      level v[k]
      where 1 <= k <= 3 and k < d and v == reversed(range(k))
      X(+1) t if x == v
      =>
      within { X(-1) x[-2] if k > 1; X(+2) x[-3] if k > 2 } apply { X(+1) t if x == 0 }
    }"""
    path = write("slip.qdr", rule)
    assert qdt.check_rules(path, dims=[13], values=13**3).outcome == "refuted"
    sampled = str(qdt.check_rules(path, dims=[13], values=30))
    assert "all values" not in sampled
    assert "seeded choice" in sampled


def test_a_rule_may_bring_amplitudes_beside_burnable_wires():
    text = """dim 3
    qudit x[8], t, u
    burnable b[8]
    gate f x[n], t, u { X(+1) t if x == 0; X(1,2) u }
    rule f_by_fourier { qudit x[k], t, u; f x, t, u => X(+1) t if x == 0; H u; H u }
    f x, t, u"""
    flat = qdt.expand(qdt.parse(text))
    assert flat.verdict.outcome == "proved"
    assert [state[:10] for state in qdt.run(flat, "0000000001")] == [(0,) * 8 + (1, 2)]


def test_a_phase_kickback_after_an_adder_is_proved():
    kickback = "within { X(+1) c; H c } apply { X(+1) c if b == 0 }"
    circuit = qdt.parse(f'dim 3\ninclude "adders.qdt"\nqudit a[4], b[4]\nclean c\nadd a, b\n{kickback}')
    assert qdt.expand(circuit).verdict.outcome == "proved"


def test_a_vector_is_no_matrix():
    with pytest.raises(qdt.QuditError, match=r"(?s)a vector of 3 numbers.*`prepare"):
        qdt.parse("dim 3\nqudit t\nunitary([0.6, 0, 0.8]) t")


def test_a_matrix_typed_to_seven_digits_is_mended_with_a_note():
    with pytest.warns(UserWarning, match="nearest unitary, at a distance of 2.7e-08"):
        circuit = qdt.parse("dim 2\nqudit t\nunitary([[0.7071068, 0.7071068], [0.7071068, -0.7071068]]) t")
    assert qdt.equiv(circuit, qdt.parse("dim 2\nqudit t\nH t"))
