"""What a macro may do under a control, and where its mistakes are shown."""

import math
from itertools import product

import pytest

import qudit_dsl as qdt

HEAD = "dim 3; qudit c, t, u\ngate f a, b { lookup([2,1,1]) a, b }\ngate g a, b { inverse f a, b; inverse f a, b }\n"


@pytest.mark.parametrize(
    ("text", "added"),
    [
        ("f c, t if c != 0", lambda c, u: c != 0),
        ("inverse g c, t if c < 2 and u == 1", lambda c, u: 2 * [2, 1, 0][c] * (u == 1)),
        ("if c == 0 { { f c, t } if u == 0 } else { inverse f c, t }", lambda c, u: -1 if c else 2 * (u == 0)),
        ("within { f c, u } apply { X(+u) t } if c == 0", lambda c, u: (u + 2) * (c == 0)),
    ],
)
def test_a_macro_may_read_its_control(text, added):
    circuit = qdt.parse(HEAD + text)
    flat = qdt.expand(qdt.parse(HEAD + text + "; clean w"))
    for c, t, u in product(range(3), repeat=3):
        assert qdt.run(circuit, [c, t, u]) == {(c, (t + added(c, u)) % 3, u): 1}
        assert qdt.run(flat, [c, t, u]) == {(c, (t + added(c, u)) % 3, u, 0): 1}


@pytest.mark.parametrize(
    "text", ["f t, c if c != 0", "within { g t, c } apply { H u } if c == 0", "swap c, t if c == 0"]
)
def test_a_macro_may_not_change_its_control(text):
    with pytest.raises(qdt.QuditError, match=r"(?s)cannot change a wire that controls it.*<text>:4:"):
        qdt.parse(HEAD + text)


def test_a_mistake_in_a_macro_shows_the_calls_that_led_there():
    text = "dim 2\nqudit t\ngate scale(s) a { unitary([[1,0],[0,s]]) a }\ngate twice(s) a { scale(s*s) a }\n"
    with pytest.raises(qdt.QuditError, match=r"(?s)not unitary.*:3:19.*:4:19: `scale\(s\*s\) a`.*:6:1: `twice\(2\) t`"):
        qdt.parse(text + "twice(I) t\ntwice(2) t")


@pytest.mark.parametrize(
    ("angle", "value"),
    [
        ("exp(I)+exp(-I)", 2 * math.cos(1)),
        ("I*(exp(I/2)-exp(-I/2))", -2 * math.sin(0.5)),
        ("(1+I)*(1-I)", 2),
        ("exp(I)+exp(-I)-2*cos(1)", 0),
        ("acos(2)**2", -(math.acosh(2) ** 2)),
        ("I*acos(2)", -math.acosh(2)),
        ("(1+I)**I*(1-I)**(-I)", math.exp(-math.pi / 2)),
    ],
)
def test_a_real_angle_need_not_look_real(command, write, angle, value):
    write("a.qdt", f"dim 3; qudit a, t; phase(1, {angle}) t if a == 1")
    assert qdt.run(qdt.load("a.qdt"), "11")[1, 1] == pytest.approx(complex(math.cos(value), math.sin(value)))
    assert command("expand", "a.qdt", "--proof", "p", "-o", "b.qdt").code == 0
    assert command("check", "p").out.startswith("proved")
    assert command("equiv", "a.qdt", "b.qdt").code == 0
