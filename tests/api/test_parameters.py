"""Open parameters: binding, files, Cirq's symbols, and proofs for all values."""

import json
import random
import subprocess
import sys

import cirq
import numpy as np
import pytest
import sympy

import qudit_dsl as qdt
from qudit_dsl.check.extensions import generators
from tests.check.saved.test_saved import resealed
from tests.dense import SPIN, in_turn, kron, unitary_of

TEXT = """dim 3
parameter t, g[2], unused
qudit x[2]
gate mixer q { rotate(0, 1, 2*t - g[1]/3 + 0.5, g[0]) q }
evolve(g[0], tensor(spin_x(3), spin_z(3))) x
mixer x[1]
phase(2, -t) x[0] if x[1] == 1
"""
VALUES = {"t": 0.3, "g": [1.1, -0.4]}


def expected():
    axis = np.array([[0, np.exp(-1.1j), 0], [np.exp(1.1j), 0, 0], [0, 0, 0]])
    turn, marked = (0.6 + 0.4 / 3 + 0.5) / 2, np.diag(np.arange(9) == 7) * 1.0
    return in_turn((1.1, kron(SPIN["x"], SPIN["z"])), (turn, kron(np.eye(3), axis)), (0.3, marked))


@pytest.mark.parametrize("to", ["g", "sum", "cz", "transmon", "ion"])
def test_every_way_to_fill_them_in_agrees(to):
    circuit = qdt.parse(TEXT)
    flat = qdt.expand(circuit, to=to)
    assert "for all values of g, t" in str(flat.verdict)
    assert "from -2π to 2π" in str(flat.verdict)
    assert qdt.parse(str(flat)).parameters == flat.parameters == {"t": None, "g": 2, "unused": None}
    bound = flat.bind(t=0.3).bind(g=np.array(VALUES["g"]))
    assert (bound.counts, bound.parameters) == (flat.counts, {"unused": None})
    for each in (bound, qdt.parse(str(bound)), qdt.parse(str(flat), **VALUES), circuit.bind(**VALUES)):
        assert np.allclose(unitary_of(each), expected(), atol=1e-10)
    assert np.allclose(unitary_of(flat, **VALUES), expected(), atol=1e-10)
    assert qdt.equiv(circuit, qdt.parse(str(flat)))


@pytest.mark.parametrize(("dim", "levels", "to", "count"), [(2, 3, "g", 1), (2, 4, "cz", 2), (3, 4, "ion", 4)])
def test_an_open_coupling_is_built_on_the_levels_that_the_wires_hold(dim, levels, to, count):
    text = f"dim {dim}; parameter t; qudit x[2]; evolve(t, tensor(spin_z({dim}), spin_z({dim}))) x"
    flat = qdt.expand(qdt.lift(qdt.parse(text), levels), to=to)
    assert flat.counts.two_qudit == count
    held, spin = [a * levels + b for a in range(dim) for b in range(dim)], np.diag((dim - 1) / 2 - np.arange(dim))
    assert np.allclose(unitary_of(flat, t=0.7)[np.ix_(held, held)], in_turn((0.7, kron(spin, spin))))


def test_a_controlled_open_rotation_takes_two_entanglers_of_an_ion_trap():
    flat = qdt.expand(qdt.parse("dim 3; parameter t; qudit c, a; evolve(t, spin_x(3)) a if c == 2"), to="ion")
    assert flat.counts.two_qudit == 2
    assert np.allclose(unitary_of(flat, t=0.7), in_turn((0.7, kron(np.diag([0, 0, 1]), SPIN["x"]))))


def test_a_product_of_two_spins_at_a_fixed_angle_is_one_entangler_of_an_ion_trap():
    flat = qdt.expand(qdt.parse("dim 3; qudit x[2]; evolve(0.7, tensor(spin_x(3), spin_y(3))) x"), to="ion")
    assert flat.counts.two_qudit == 1
    assert np.allclose(unitary_of(flat), in_turn((0.7, kron(SPIN["x"], SPIN["y"]))))


def test_they_stay_open_through_routing():
    circuit = qdt.parse("dim 3; parameter t; qudit x[3]; for i in range(3) { phase(1, t) x[i] if x[i-1] == 2 }")
    flat = qdt.expand(circuit, to="transmon", on="line")
    assert flat.parameters == {"t": None}
    assert qdt.equiv(circuit.bind(t=0.8), flat.bind(t=0.8))


@pytest.mark.parametrize(
    ("values", "words"),
    [({"s": 1}, "no open parameter `s`"), ({"g": [1]}, "a list of 2"), ({"t": [1]}, "real"), ({"t": 1j}, "real")],
)
def test_bad_values_are_refused(values, words):
    with pytest.raises(qdt.QuditError, match=words):
        qdt.parse(TEXT).bind(**values)


def test_files_keep_them_open_or_name_them(write, command):
    write("p.qdt", TEXT)
    assert command("expand", "p.qdt", "--to", "sum", "-o", "p.json", "--proof", "proof.json").code == 0
    assert "for all values of g, t" in command("check", "proof.json").out
    assert np.allclose(unitary_of(qdt.load("p.json", **VALUES)), expected(), atol=1e-10)
    resolved = cirq.resolve_parameters(cirq.read_json("p.json"), {"t": 0.3, "g[0]": 1.1, "g[1]": -0.4})
    assert np.allclose(resolved.unitary(), expected(), atol=1e-10)
    assert command("equiv", "p.qdt", "p.json").code == 0
    assert command("run", "p.qdt", "00", "--set", "t=0.3", "--set", "g=[1,2]").code == 0
    for needy in (
        ["run", "p.qdt", "00"],
        ["expand", "p.qdt", "-o", "p.qasm"],
        ["count", "p.qdt", "--to", "clifford+t"],
    ):
        result = command(*needy)
        assert (result.code, "parameter `g[0]`" in result.err) == (2, True), result.err


def test_the_repl_keeps_them(command):
    typed = "parameter t\nlet half = t / 2\nqudit a, b\nphase(1, half) a if b == 1\n:expand\nphase(2, t) a\n:count\n"
    result = command("repl", stdin=typed)
    assert "error" not in result.out + result.err


def test_cirq_symbols_come_in_and_go_back():
    theta, d = sympy.symbols("θ d")
    a, b = cirq.LineQubit.range(2)
    gates = [cirq.rx(2 * theta + 1)(a), cirq.CNOT(a, b) ** d, cirq.XX(a, b) ** (theta - d), cirq.FSimGate(d, 0.2)(a, b)]
    gates += [cirq.DiagonalGate([theta, 0, d, 1])(a, b), cirq.PhasedXPowGate(phase_exponent=d, exponent=theta)(b)]
    theirs, values = cirq.Circuit(gates), {"θ": 0.37, "d": -1.2}
    flat = qdt.expand(qdt.from_cirq(theirs), to="cz")
    wanted = cirq.resolve_parameters(theirs, values).unitary()
    assert cirq.parameter_names(flat.to_cirq()) == {"θ", "d"}
    for ours in (unitary_of(qdt.parse(str(flat)), **values), unitary_of(flat.bind(**values))):
        assert np.allclose(ours, wanted, atol=1e-10)
    with pytest.raises(qdt.QuditError, match="not linear"):
        qdt.from_cirq(cirq.Circuit(cirq.rz(theta * d)(a)))
    with pytest.raises(qdt.QuditError, match="name of a wire"):
        qdt.from_cirq(cirq.Circuit(cirq.rz(sympy.Symbol("q"))(a)))


def test_a_symbol_is_never_run(write, tmp_path):
    name = f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()"
    write("c.json", cirq.to_json(cirq.Circuit(cirq.rz(sympy.Symbol(name))(cirq.LineQubit(0)))))
    qdt.parse(str(qdt.load("c.json"))).save("back.json")
    assert cirq.parameter_names(cirq.read_json("back.json")) == {name}
    assert not (tmp_path / "ran").exists()


def test_sympy_is_not_loaded_for_them():
    text = "dim 3; parameter t; qudit x[2]; evolve(t, tensor(spin_x(3), spin_z(3))) x"
    script = f"import sys, qudit_dsl as q; q.expand(q.parse({text!r})).bind(t=1); assert 'sympy' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_global_phase_may_depend_on_them():
    head = "dim 2; parameter t; qudit a; "
    first, second = qdt.parse(head + "phase(1, t) a"), qdt.parse(head + "evolve(t, spin_z(2)) a")
    assert "t=" in str(qdt.equiv(first, second).counterexample)
    assert qdt.equiv(first, second, up_to_phase=True)


def test_agreeing_at_some_values_proves_nothing():
    head = "dim 3; parameter t; qudit a; "
    sample = qdt.equiv(qdt.parse(head + "phase(1, t) a"), qdt.parse(head)).counterexample.values["t"]
    assert qdt.equiv(qdt.parse(head + f"phase(1, 2*pi*t/{sample}) a"), qdt.parse(head)).outcome == "undecided"


def test_a_saved_proof_with_another_slope_is_refused(write, command):
    qdt.expand(qdt.parse("dim 3; parameter t; qudit a, b; phase(1, t) a if b == 1"), to="sum").save_proof("p.json")
    with open("p.json") as file:
        saved = json.load(file)
    next(action for action in saved["content"]["actions"] if action[0] == "evolve")[2][0][1] *= 1 + 1e-6
    write("forged.json", resealed(saved).text)
    assert command("check", "forged.json").code in (1, 3)


STEPS = {
    "phases": ["X(+{a}) {b}", "X(0,1) {a} if {b} == 2", "Z {a}"],
    "mixing": ["X(+{a}) {b}", "H {a}", "rotate(0, 2, 0.4, 0.1) {a}", "Z {a} if {b} == 1"],
    "reading": ["H c", "Z c", "evolve(0.4, tensor(spin_z(3), spin_y(3))) [x[0], c]"],
}
OPEN_STEPS = {
    "phases": ["phase(1, {t}) {a} if {b} == 0", "evolve({t}, tensor(spin_z(3), gell_mann(8))) [{a}, {b}]"],
    "mixing": ["evolve({t}, spin_x(3)) {a} if {b} != 1", "evolve({t}, tensor(spin_z(3), spin_y(3))) [{a}, {b}]"],
    "reading": ["evolve({t}, spin_x(3)) c if x[1] != 1", "evolve({t}, tensor(gell_mann(8), spin_z(3))) [x[0], c]"],
}


def near_pair(rng, kind):
    """Open gates under a change of frame, and the same in halves, perhaps with one small change."""

    def line(forms, **more):
        return rng.choice(forms).format(**dict(zip("ab", rng.sample(["x[0]", "x[1]", "c"], 2))), **more)

    frame = "; ".join(line(STEPS[kind]) for _ in range(2))
    forms, angles = [line(OPEN_STEPS[kind], t="({})") for _ in range(2)], [rng.choice(["s", "t", "s - t"]), "t + 1"]
    whole = [form.format(angle) for form, angle in zip(forms, angles)]
    halves = [form.format(f"({angle})/2") for form, angle in zip(forms, angles) for _ in range(2)]
    change = rng.randrange(6)
    if change == 0:
        halves[1], halves[2] = halves[2], halves[1]
    elif change == 1:
        halves[0] = halves[0].replace("/2", rng.choice(["/2.0001", "/2 + 0.001", "/2 + s - t"]))
    elif change == 2:
        halves.insert(rng.randrange(5), line(STEPS[kind]))
    elif change == 3:
        halves = [extra := line(STEPS[kind]), *halves, f"inverse {{ {extra} }}"]
    head = f"dim 3; parameter s, t; qudit x[2]; {rng.choice(['qudit', 'clean'])} c; within {{ {frame} }} apply "
    return [qdt.parse(head + f"{{ {'; '.join(side)} }}") for side in (whole, halves)]


@pytest.mark.parametrize(
    ("method", "kind"),
    [("_by_phases", "phases"), ("_by_columns", "mixing"), ("_by_products", "phases"), ("_by_cases", "reading")],
)
def test_each_method_alone_passes_no_unequal_pair(method, kind, monkeypatch):
    for other in {"_by_phases", "_by_columns", "_by_products", "_by_cases"} - {
        method,
        kind == "reading" and "_by_columns",
    }:
        monkeypatch.setattr(generators, other, lambda *_: float("inf"))
    rng, passed, unequal = random.Random(method), 0, 0
    for _ in range(40):
        first, second = near_pair(rng, kind)
        inputs = slice(None, None, 3 if first.wires["c"] == "clean" else 1)
        ours, theirs = (unitary_of(each.bind(s=1.9, t=-0.6))[:, inputs] for each in (first, second))
        verdict, is_equal = qdt.equiv(first, second), np.allclose(ours, theirs, rtol=0, atol=1e-9)
        assert is_equal or not verdict, (str(first), str(second))
        assert not is_equal or verdict.outcome != "refuted"
        passed, unequal = passed + bool(verdict), unequal + (not is_equal)
    assert min(passed, unequal) >= 8


@pytest.mark.parametrize("wrong", ["X(+x[0]) x[1]", "phase(1, 1e-6) x[7]", "phase(1, t/1e6) x[7]"])
def test_a_wide_string_with_one_gate_more_is_not_passed(wrong):
    head = "dim 3; parameter t; qudit x[20]; let A = tensor([clock(3)] * 20)\n"
    fold = "within { for i in range(19) { X(+x[i]) x[i+1] } } apply { evolve(t, clock(3) + dagger(clock(3))) x[19] }\n"
    string = qdt.parse(head + "evolve(t, A + dagger(A)) x")
    assert qdt.equiv(string, qdt.parse(head + fold))
    assert not qdt.equiv(string, qdt.parse(head + fold + wrong))
