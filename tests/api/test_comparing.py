"""`equiv` where features meet: garbage, measurements, amplitudes, open angles, routing and the order of wires."""

import re
import time
from pathlib import Path

import pytest

import qudit_dsl as qdt

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def _no_advice(monkeypatch):
    monkeypatch.setattr("qudit_dsl.check.report.advice._WORK", 0)


def compared(head, left, right, **flags):
    """The verdict, which must not depend on which circuit comes first."""
    first, second = (qdt.parse(f"dim 3; {head}; {side}") for side in (left, right))
    verdict = qdt.equiv(first, second, **flags)
    assert qdt.equiv(second, first, **flags).exit_code == verdict.exit_code
    return verdict


@pytest.mark.parametrize("kind", ["burnable", "garbage"])
@pytest.mark.parametrize("width", [1, 30])
@pytest.mark.parametrize(
    "ending",
    [
        "measure g into m",
        "measure g into m; X(+1) g",
        "measure g into m; measure g into n",
        "swap g, h; measure h into m",
        "measure h into m; swap g, h; measure h into n",
        "H a[0]; measure g into m",
    ],
)
def test_garbage_that_is_measured_is_compared(kind, width, ending):
    head = f"qudit a[{width}]; {kind} g, h; outcome m, n; X(+1) a"

    assert compared(head, f"X(+a[0]) g; {ending}", ending).outcome == "refuted"


@pytest.mark.parametrize(
    ("left", "right", "are_equal"),
    [
        # Circuits that only permute need agree only on basis states, however they are spelt.
        ("X(+a) g; reset g; measure b into m", "measure b into m", True),
        ("X(+a) c; reset c", "", True),
        ("X(+a) g; measure b into m; X(+m) g", "measure b into m", True),
        ("H g; CZ a, g; inverse H g", "", True),
        ("H g; CZ a, g; inverse H g; measure b into m", "measure b into m", True),
        ("X(+a) g; X(+1) b", "", False),
        # Otherwise garbage is thrown away, and the coherence that it took is missed.
        ("H a; X(+1) g", "H a", True),
        ("H a; H g; Z g", "H a", True),
        ("H a; X(+a) g", "H a", False),
        ("X(+b) g; H a", "H a", False),
        ("X(+a) g; measure b into m; H b", "measure b into m; H b", False),
        ("X(+a) g; Z b", "X(+a) g", False),
        ("Z b", "", False),
        ("X(+a) g; Z a", "X(+a) g", True),
        # A global phase goes with the garbage, if a gate touches any.
        ("X(+1) g; for v in range(3) { phase(v, 1) a }", "", True),
        ("for v in range(3) { phase(v, 1) a }", "", False),
    ],
)
def test_garbage_has_one_meaning(left, right, are_equal):
    verdict = compared("qudit a, b; burnable g; clean c; outcome m", left, right)
    assert verdict if are_equal else verdict.outcome == "refuted"


def test_basis_states_are_enough_at_any_width_but_only_beside_garbage():
    left, right = "for w in x { X(+w) c; reset c }; measure x[0] into m", "measure x[0] into m"
    assert compared("qudit x[40]; clean c; garbage g; outcome m", left, right).outcome == "proved"
    assert compared("qudit x[3]; clean c; outcome m", left, right).outcome == "refuted"


@pytest.mark.parametrize(
    ("ending", "flags"),
    [
        ("", {"to": "cz"}),
        ("measure t into m", {"to": "cz"}),
        ("measure t into m", {"to": "sum", "tidy": True}),
        ("measure t into m; X(+m) x[0]; reset t", {"to": "cz", "on": "line"}),
    ],
)
def test_equiv_agrees_with_expand_where_garbage_is_left(ending, flags):
    circuit = qdt.parse(f"dim 3; qudit x[4], t; burnable g[2]; outcome m; X(0,1) t if x == 0; {ending}")
    flat = qdt.parse(str(qdt.expand(circuit, **flags)))
    assert qdt.equiv(circuit, flat).outcome == "checked"
    assert qdt.outcomes(flat, "00000") == pytest.approx(qdt.outcomes(circuit, "00000"))


@pytest.mark.parametrize("kind", ["borrowed"])
def test_a_chain_of_proofs_covers_only_the_inputs_that_each_link_does(kind):
    circuit = qdt.parse("dim 3; qudit x[7], t; H t; X(0,1) t if x == 0")
    text = str(qdt.expand(circuit, to="cz", on="line:9"))
    assert not qdt.equiv(circuit, qdt.parse(text.replace("clean free", f"{kind} free")), seconds=30)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("H x; measure x into m; X(+1) t; measure t into r", "H x; measure x into m; measure t into r"),
        ("H x; measure x into m; X(+1) t", "H x; measure x into m"),
        ("H x; X(+1) t; measure t into r", "H x; measure t into r"),
        ("H x[:3]; for i in range(3) { X(+x[i]) x[i+3] }; reset x[:3]; X(+1) t", "H x[:3]; reset x[:3]"),
    ],
)
def test_many_unlikely_outcomes_hide_no_difference(left, right):
    head = "qudit x[7] in [0], t in [0]; outcome m[7], r"
    assert "would pass" not in str(compared(head, left, right))
    assert compared(head, left, right, tolerance=0.99).outcome == "refuted"


def test_a_verdict_is_the_same_however_slowly_time_passes(monkeypatch):
    """Each look at a clock finds it 50 ms later, as on a very busy machine."""
    head, gates = "qudit x[5]", "for i in range(5) { H x[i]; T x[i]; X(+x[i]) x[i-1] }"
    left, right = f"{gates}; T x; T x; T x", f"{gates}; Z x".replace("H x[i];", "inverse H x[i]; X(1,2) x[i];")
    now = iter(range(10**9))
    for clock in ("time", "monotonic", "perf_counter", "thread_time", "process_time"):
        monkeypatch.setattr(time, clock, lambda: next(now) / 20)
    assert compared(head, left, right, seconds=1e9).outcome == "proved"


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("rotate(0,1,t,s) a; inverse rotate(0,1,t,s) a", ""),
        ("rotate(0,1,t,s) x; inverse rotate(0,1,t,s) x", ""),
        ("rotate(0,1,t/2,s) a; rotate(0,1,t/2,s) a; rotate(0,1,-t,s) a", ""),
        ("phase(1,t) a; measure a into m", "measure a into m"),
        ("measure a into m; phase(1,t) a", "measure a into m"),
        ("H b; phase(1,t) a; X(+a) b; reset a", "H b; X(+a) b; reset a"),
        ("H x; phase(2,s) a if b == 1; measure a into m; reset b", "H x; measure a into m; reset b"),
    ],
)
def test_open_angles_that_cancel_or_are_never_seen(left, right):
    head = "qudit a, b, x[20]; outcome m; parameter t, s"
    assert compared(head, left, right)
    assert not compared(head.replace("20", "1"), f"phase(1, t) x[0]; {left}", right)


@pytest.mark.parametrize("seen", ["phase(1,t) a; H a", "phase(1,t) b if a == 1", "phase(1,t) a; X(+a) b; X(-b) a"])
def test_a_phase_that_can_be_seen_is_kept(seen):
    plain = re.sub(r"phase\(1,t\)", "phase(1,0)", seen)
    head = "qudit a, b; outcome m; parameter t"
    assert compared(head, f"{seen}; measure a into m", f"{plain}; measure a into m").outcome == "refuted"


def test_an_order_is_found_beside_open_angles():
    verdict = compared("qudit a, b; parameter t", "phase(1, t) a", "phase(1, t) a; swap a, b", up_to_order=True)
    assert verdict.order == {"a": "b", "b": "a"}


@pytest.mark.parametrize("start", ["X(+1) a", "H a", "phase(1, t) a", "H a; measure a into m; H a"])
def test_a_refutation_says_if_another_order_would_pass(start):
    head = f"qudit a, b; outcome m; parameter t; {start}"
    assert "`--up-to-order` would pass" in str(compared(head, "", "swap a, b"))
    assert "--up-to-order" not in str(compared(head, "", "swap a, b; X(+1) a"))


@pytest.mark.usefixtures("_no_advice")
@pytest.mark.parametrize("to", ["g", "cz", "ion"])
def test_a_circuit_with_open_angles_equals_its_export(to, tmp_path):
    flat = qdt.expand(qdt.load(EXAMPLES / "gauge_theory.qdt"), to=to)
    for name in ("flat.qdt", "flat.json"):
        flat.save(tmp_path / name)
    ours, exported = qdt.load(tmp_path / "flat.qdt"), qdt.load(tmp_path / "flat.json")
    assert qdt.equiv(ours, exported, seconds=30).outcome == "checked"
    assert qdt.equiv(qdt.parse(f"{ours}phase(1, dt) top[0]"), exported).outcome == "refuted"


def test_rounding_in_a_long_circuit_is_named_first_with_a_tolerance_that_passes():
    steps = (EXAMPLES / "spin_chain.qdt").read_text().replace("steps = 2", "steps = 10").replace("n = 4", "n = 8")
    with pytest.raises(qdt.UndecidedError) as error:
        qdt.expand(qdt.parse(steps), to="cz", tolerance=5e-13)
    assert "rounding" in error.value.message
    assert "--seconds" not in str(error.value)
    enough = float(re.fullmatch(r"`--tolerance (\S+)` would pass.*", error.value.notes[0])[1])
    assert qdt.expand(qdt.parse(steps), to="cz", tolerance=enough).verdict
