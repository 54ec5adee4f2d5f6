import re

import numpy as np
import pytest
from scipy.stats import unitary_group

import qudit_dsl as qdt
from tests.on_sites import assert_runs_as
from tests.planning import Shared
from tests.reference import gate_lines

FRAME = "native gate frame { qudit t; level i; number a; phase(i, a) t }\n"
LIGHT_SHIFT = """
let sign = -1
gate shift(theta) a: e, b: e { for v in range(e) { phase(v, sign * theta) b if a == v } }
native gate ls { qudit a, b; number theta; where 0 <= theta <= 2; shift(theta) a, b }
"""


def pulse(guard):
    return (
        f"native gate pulse {{ qudit t; level i, j; number theta, phi; where {guard}; rotate(i, j, theta, phi) t }}\n"
    )


def bits(k, dim=3):
    return qdt.parse(f"dim {dim}; qudit x[{k}] in [0,1], t in [0,1]; X(0,1) t if x == 1")


@pytest.mark.parametrize(
    ("to", "figure", "formula"),
    [
        ("ion", "two_qudit", lambda k: 2 * k - 1),
        ("cz", "two_qudit", lambda k: max(4 * k - 3, 2)),
        ("clifford+t", "t_count", lambda k: 6 * k),
    ],
)
def test_bits_in_qutrits(to, figure, formula):
    shared = Shared(3, to)
    for k in (1, 2, 3, 40):
        flat = shared.expand(bits(k))
        assert getattr(flat.counts, figure) <= formula(k)
        if k <= 3:
            assert_runs_as(flat, bits(k))


@pytest.mark.parametrize("to", ["cz", "sum", "ion"])
def test_spare_levels_do_not_make_qubit_gates_dearer_at_even_d(to):
    for gate, most in (("X(+a) t", 1), ("X(0,1) t if a == 1 and b == 1", 6)):
        circuit = qdt.lift(qdt.parse(f"dim 2; qudit a, b, t; {gate}"), 4)
        flat = qdt.expand(circuit, to=to)
        assert flat.counts.two_qudit <= most
        assert_runs_as(flat, circuit)


@pytest.mark.parametrize(("to", "is_driven"), [("transmon", lambda i, j: j == i + 1), ("ion", lambda i, j: i == 0)])
@pytest.mark.parametrize("dim", [2, 3, 4, 7])
def test_any_gate_on_one_wire_takes_few_pulses(to, is_driven, dim):
    circuit = qdt.parse(f"dim {dim}; let u = 0; qudit t; unitary(u) t", u=unitary_group.rvs(dim, random_state=dim))
    flat = qdt.expand(circuit, to=to)
    turns = re.findall(r"rotate\((\d), (\d),", str(flat))
    assert len(turns) == flat.counts.pulses == dim * (dim - 1) // 2
    assert all(is_driven(int(i), int(j)) for i, j in turns)
    assert all(line.startswith(("rotate(", "phase(")) for line in gate_lines(str(flat)))
    assert_runs_as(qdt.parse(str(flat)), circuit)


def test_xx_is_the_exponential_and_stays_one_gate():
    from scipy.linalg import expm

    sigma = [np.pad([[0, 1], [1, 0]], (0, extra)) for extra in (1, 2)]
    circuit = qdt.parse("dim 3; qudit a, b: 4; XX(0.4) a, b; inverse XX(pi/8) a, b")
    assert np.allclose(circuit.to_cirq().unitary(), expm(-1j * (0.4 - np.pi / 8) * np.kron(*sigma)))
    assert gate_lines(str(qdt.expand(qdt.parse("dim 3; qudit a, b; inverse XX(0.4) a, b"), to="ion"))) == [
        "XX(-0.4) a, b"
    ]


def test_a_users_own_entangler_is_written_by_name(write):
    machine = write("mine.qdr", LIGHT_SHIFT + pulse("j == i + 1 and phi >= 0") + FRAME)
    circuit = qdt.parse("dim 3; qudit sign, e; X(+sign) e; X(0,1) sign if e == 2")
    flat = qdt.expand(circuit, to=machine, on="line")
    angles = list(map(float, re.findall(r"(?m)^shift\((.*)\)", str(flat))))
    assert len(angles) == flat.counts.two_qudit
    assert all(0 <= angle <= 2 for angle in angles)
    assert "unitary" not in str(flat)
    assert_runs_as(qdt.parse(str(flat)), circuit)


def test_a_pulse_of_the_users_own_is_reached_by_a_rule(write):
    own = "gate kick(i, turns, phi) t { rotate(i, i + 1, 6.283185307179586 * turns, phi) t }\n"
    own += "native gate kick { qudit t; level i; number turns, phi; kick(i, turns, phi) t }\n"
    own += "rule as_kick { qudit t; level i, j; number a, b; where j == i + 1\n"
    own += "rotate(i, j, a, b) t => kick(i, a / 6.283185307179586, b) t }\n"
    circuit = qdt.parse("dim 3; qudit t; H t")
    flat = qdt.expand(circuit, to=write("mine.qdr", own + FRAME))
    assert len(re.findall(r"(?m)^kick\(", str(flat))) == flat.counts.pulses == 3
    assert_runs_as(qdt.parse(str(flat)), circuit)


@pytest.mark.parametrize(
    ("machine", "message"),
    [(pulse("i == 0 and j == 1") + FRAME, "no pulse reaches level 2 of t"), (pulse("j == i + 1"), "native gate frame")],
)
def test_what_the_pulses_cannot_do_is_named(machine, message, write):
    with pytest.raises(qdt.QuditError, match=message):
        qdt.count(qdt.parse("dim 3; qudit t; H t"), to=write("mine.qdr", machine))


def test_only_a_set_with_pulses_reports_them(write, command):
    write("c.qdt", "dim 3; qudit t; H t")
    assert '"pulses": 3' in command("count", "c.qdt", "--to", "ion", "--json").out
    assert "pulses" not in command("count", "c.qdt", "--json").out


@pytest.mark.parametrize(
    ("native", "count"),
    [
        ("qudit a, b; number theta; phase(1, theta) b if a == 1", 3),
        ("qudit a: _, b: _; level i, j; number theta; phase(i, theta) b if a == j", 3),
        ("qudit a, b; number t; where 0 <= t <= pi; phase(d - one, t) a if b == 2", 3),
        ("qudit a, b; number t, p; rotate(0, 1, t, p) b if a == 1", 2),
    ],
)
def test_an_entangler_with_a_free_angle_needs_no_macro(native, count, write):
    circuit = qdt.parse("dim 3; qudit a, b; X(+a) b")
    flat = qdt.expand(circuit, to=write("own.qdr", f"let one = 1\nnative gate cp {{ {native} }}"))
    assert len(re.findall(r"(?m)^cp\(", str(flat))) == flat.counts.two_qudit == count
    sums = np.eye(9)[:, [3 * a + (a + b) % 3 for a in range(3) for b in range(3)]]
    assert np.allclose(qdt.parse(str(flat)).to_cirq().unitary(), sums)


def test_a_family_that_no_rule_can_use_is_named_and_the_mend_works(write):
    circuit = qdt.parse("dim 3; qudit a, b; X(+a) b")
    family = "native gate sign { qudit a, b; level i, j; phase(i, pi) b if a == j }"
    with pytest.raises(qdt.QuditError, match=r"(?s)values of the native gate `sign`.*at fixed values"):
        qdt.count(circuit, to=write("own.qdr", family))
    fixed = "native gate one { qudit a, b; phase(1, pi) b if a == 1 }"
    assert qdt.equiv(circuit, qdt.expand(circuit, to=write("both.qdr", f"{family}\n{fixed}")))
