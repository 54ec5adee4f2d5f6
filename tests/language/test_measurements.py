import re
from pathlib import Path

import pytest

import qudit_dsl as qdt

EXAMPLES = Path(__file__).parents[2] / "examples"
HEAD = "dim 3\nqudit a, b, c\noutcome m[2]\n"


def lines_of(text):
    return str(qdt.parse(HEAD + text)).splitlines()[3:]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("measure [a, b] into m; reset [c, a]", "measure a into m[0]; measure b into m[1]; reset c; reset a"),
        ("X(-m[1]) c", "X(-1) c if m[1] == 1; X(+1) c if m[1] == 2"),
        ("X(+m[0]) c if m[0] != 1 and a == 0", "X(-1) c if a == 0 and m[0] == 2"),
        (
            "X(+m[0]*a) c",
            "perm([0,1,2,4,5,3,8,6,7]) [a, c] if m[0] == 1; perm([0,1,2,5,3,4,7,8,6]) [a, c] if m[0] == 2",
        ),
        ("lookup(v -> 2 * (v == 5)) m, c", "X(-1) c if m[0] == 1 and m[1] == 2"),
        (
            "if m == 1 { reset a } else { H a }",
            "reset a if m[0] == 1 and m[1] == 1; H a if m[0] in [0,2]; H a if m[0] == 1 and m[1] in [0,2]",
        ),
        ("within { H a } apply { measure a into m[0] }", "H a; measure a into m[0]; inverse H a"),
        ("inverse { H a if m[0] == 1; Z a }", "inverse Z a; inverse H a if m[0] == 1"),
        (
            "gate read x, r { measure x into r; reset x }; read b, m[1] if m[0] == 0",
            "measure b into m[1] if m[0] == 0; reset b if m[0] == 0",
        ),
        ("CZ a, m[0]", "H a; X(-1) a if m[0] == 1; X(+1) a if m[0] == 2; inverse H a"),
    ],
)
def test_what_a_line_means(text, expected):
    assert lines_of(text) == expected.split("; ") == lines_of(expected)


def test_no_word_is_reserved():
    wires = "dim 3; qudit measure, reset, into; outcome outcome; measure into into outcome; reset reset; H measure"
    assert str(qdt.parse(wires)).splitlines()[-3:] == ["measure into into outcome", "reset reset", "H measure"]
    macros = "".join(f"gate {name} into {{ H into }}; {name} t; " for name in ("measure", "reset", "outcome", "into"))
    assert qdt.parse(f"dim 3; qudit t; {macros}") == qdt.parse("dim 3; qudit t" + "; H t" * 4)
    assert qdt.parse("let into = 5; dim 3; outcome m[2]: into, n; qudit t").outcomes == {"m[0]": 5, "m[1]": 5, "n": 3}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("inverse { H a; measure a into m[0] }", "a measurement cannot be undone"),
        ("inverse reset a", "a reset cannot be undone"),
        ("within { measure a into m[0] } apply { H b }", "cannot be undone"),
        ("inverse read a, m[0]", "cannot be undone"),
        ("measure a into m[0] if b == 1", "a measurement cannot be controlled by a wire"),
        ("if b == 1 and m[1] == 0 { H a; read a, m[0] }", "cannot be controlled by a wire"),
        ("if b == 1 { H a } else { reset a }", "a reset cannot be controlled by a wire"),
        ("measure a into m[0] if m[0] == 0", "controls it"),
        ("X(+a) m[0]", "acts on the outcome `m[0]`"),
        ("H m", "acts on the outcome"),
        ("perm([1,0,2,3,4,5,6,7,8]) [a, m[1]]", "acts on the outcome `m[1]`"),
        ("reset m", "this is an outcome"),
        ("measure a into b", "this is a wire"),
        ("measure a into m", "1 wire into 2 outcomes"),
        ("measure [a, a] into m", "twice"),
        ("measure a, b into m", "one operand"),
        ("measure a", "no `into`"),
        ("measure a -> m[0]", "measure a into m"),
        ("qudit e: 5; measure e into m[0]", "outcome m: 5"),
        ("{ outcome n }", "cannot be declared here"),
        ("outcome a", "already declared"),
        ("outcome n[1:2]", "by name"),
        ("H a: 3", "a dimension cannot stand here"),
        ("clean e; H e; measure e into m[0]", "reset e"),
        ("rule r { qudit t; X(+1) t => reset t }; X(+1) a", "cannot stand in a rule"),
    ],
)
def test_a_mistake_is_refused_with_its_place(line, message, write, command):
    result = command("expand", write("c.qdt", f"{HEAD}gate read x, r {{ measure x into r }}\n{line}"))
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert "c.qdt:5:" in result.err


@pytest.mark.parametrize("to", ["g", "cz"])
def test_a_test_on_outcomes_costs_no_two_qudit_gate(to):
    head = "dim 3; qudit x[4], a, b; outcome m; measure a into m;"
    block = "{ X(0,1) a if x == 0; X(+1) b if x == 0; H b; swap x[0], b }"
    plain, tested = (qdt.expand(qdt.parse(f"{head} {block} {test}"), to=to) for test in ("", "if m == 1"))
    assert tested.counts.two_qudit <= plain.counts.two_qudit
    assert all(line.endswith("m == 1") for line in str(tested).splitlines()[4:])


def test_a_wire_that_was_reset_is_lent_as_clean():
    gate = "X(0,1) t if x == 0"
    clean = qdt.count(qdt.parse(f"dim 3; qudit x[8], t; clean c; {gate}"))
    head = "dim 3; qudit x[8], t, c; outcome m; H c; measure c into m;"
    flat = qdt.expand(qdt.parse(f"{head} reset c; {gate}"))
    assert (flat.counts.two_qudit, flat.ancillas["clean"]) == (clean.two_qudit, ["c"])
    for before in ("reset c if m == 1", "reset c; X(+m) c"):
        assert "clean" not in qdt.expand(qdt.parse(f"{head} {before}; {gate}")).ancillas


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("X(+a) b; measure a into m[0]; X(-a) b", 0),
        ("X(+a) b; measure b into m[0]; X(-a) b", 2),
        ("X(+a) b; reset a; X(-a) b", 2),
        ("X(+a) b if m[0] == 1; measure c into m[1]; X(-a) b if m[0] == 1; H c", 0),
        ("X(+a) b if m[0] == 1; measure c into m[0]; X(-a) b if m[0] == 1", 2),
    ],
)
def test_gates_meet_only_across_what_they_commute_with(text, left):
    flat = qdt.expand(qdt.parse(HEAD + text), to="sum", tidy=True)
    assert flat.counts.two_qudit in ({left, 1} if "reset" in text else {left})


def test_closing_measurements_come_last_and_count_for_nothing():
    gate = "X(0,1) t if x == 0"
    flat = qdt.expand(qdt.parse(f"dim 4; qudit x[2], t, e; outcome m; measure e into m; {gate}"))
    bare = qdt.expand(qdt.parse(f"dim 4; qudit x[2], t, e; {gate}"))
    assert str(flat).splitlines()[3:] == [*str(bare).splitlines()[2:], "measure e into m"]
    assert (flat.counts, flat.depth) == (bare.counts, bare.depth)


def test_a_wire_that_is_corrected_to_0_is_given_back():
    rounds = "dim 3; qudit a; clean c; outcome m; for _ in range(30) { H a; X(+a) c; measure c into m; X(-m) c }"
    assert qdt.expand(qdt.parse(rounds)).verdict


def test_depth_waits_for_outcomes():
    flat = qdt.expand(qdt.parse(HEAD + "X(0,1) a; measure a into m[0]; X(0,1) b if m[0] == 1; X(0,1) c"))
    assert flat.depth == 3


def test_many_rounds_are_expanded_and_compared():
    body = "H x[0]; X(+1) c if x == 0; measure c into r; reset c; X(+r) x[1]"
    circuit = qdt.parse(f"dim 3; qudit x[3]; clean c; outcome m[60]; for r in m {{ {body} }}")
    assert "equal parts" in qdt.equiv(circuit, qdt.expand(circuit)).methods
    with pytest.raises(qdt.QuditError, match="outcomes are too many to list"):
        qdt.outcomes(qdt.parse("dim 3; qudit a; outcome m[1000]; for r in m { H a; measure a into r }"), "0")
    repeated = qdt.parse("dim 3; qudit a, b; outcome m; for _ in range(50) { H a; X(+a) b; measure a into m; reset a }")
    assert qdt.outcomes(repeated, "00") == pytest.approx({(digit,): 1 / 3 for digit in range(3)})


@pytest.mark.parametrize(
    ("first", "second", "said"),
    [
        ("Z a; measure a into m[0]", "measure a into m[0]", "proved"),
        ("H a; reset a", "reset a", "checked"),
        ("measure a into m[0]; X(+a) b", "measure a into m[0]; X(+m[0]) b", "equal"),
        ("measure a into m[0]", "measure a into m[1]", r"input: +a=1 b=0 c=0\n +outcome: +m\[0\]=. m\[1\]=.\n"),
        ("measure a into m[0]; Z b if m[0] == 2", "measure a into m[0]", r"(?s)\|a=2 b=.*\+.*m\[0\]=2.*state that"),
        ("measure a into m[0]; measure b into m[0]", "measure b into m[0]", "refuted"),
        ("measure a into m[0]", "", "refuted"),
        ("reset a; H a; reset b; Z a", "reset a; H a; reset b", "refuted"),
        ("clean e; X(+a) e; measure e into m[0]", "clean e; X(+a) e", "refuted"),
        ("clean e; measure a into m[0]; measure e into m[0]", "measure a into m[0]", "refuted"),
        ("clean e; measure [a, e] into m", "measure a into m[0]", "proved"),
        ("for _ in range(20) { phase(1, 2e-11) a; reset b }", "for _ in range(20) { reset b }", "refuted"),
        ("qudit e: 2; measure b into m[0]; Z e if m[0] == 2", "qudit e: 2; measure b into m[0]", "refuted"),
        ("clean e: 2; measure b into m[0]; H e if m[0] == 2; H b", "measure b into m[0]; H b", "refuted"),
        ("garbage g; H a; measure a into m[0]; X(+m[0]) g", "H a; measure a into m[0]", "checked"),
        ("measure a into m[0]; relabel a, b", "swap a, b; measure a into m[0]", "refuted"),
    ],
)
def test_equal_means_the_same_outcomes_and_states(first, second, said):
    assert re.search(said, str(qdt.equiv(qdt.parse(HEAD + first), qdt.parse(HEAD + second))))


def test_one_value_of_a_parameter_proves_nothing():
    open_angle = qdt.parse(f"{HEAD}parameter t; phase(1, t) a; reset b")
    tried = qdt.equiv(open_angle, qdt.parse(f"{HEAD}reset b")).counterexample.values
    assert not qdt.equiv(open_angle, open_angle.bind(**tried))


def test_a_rule_cannot_hide_a_reset_in_a_macro(write, command):
    result = command("check", write("r.qdr", "gate empty t { reset t }; rule r { qudit t; X(+1) t => empty t }"))
    assert (result.code, "a reset cannot stand where a unitary is needed" in result.err) == (2, True)


def test_wide_circuits_are_refuted_only_by_an_outcome():
    head = "dim 3; qudit x[30]; outcome m[30]; for i in range(29) { X(+x[i]) x[i+1] };"
    circuit, shifted, turned = (qdt.parse(f"{head} {gate}; measure x into m") for gate in ("", "X(+1) x[7]", "Z x[7]"))
    assert qdt.equiv(circuit, qdt.expand(circuit))
    assert qdt.equiv(circuit, shifted).counterexample.outcome.keys() == circuit.outcomes.keys()
    assert qdt.equiv(circuit, turned).outcome != "refuted"


def test_the_wires_may_end_in_another_order():
    first, second = (
        qdt.parse(f"{HEAD}H a; {text}") for text in ("measure a into m[0]", "swap a, c; measure c into m[0]")
    )
    assert not qdt.equiv(first, second)
    assert qdt.equiv(first, second, up_to_order=True).order == {"a": "c", "b": "b", "c": "a"}


def test_teleportation_moves_the_state():
    moved = "dim 3; qudit a, c in [0]; clean b; outcome m[2]; swap a, c; H [a, b]; measure [a, b] into m; reset [a, b]"
    teleport = qdt.load(EXAMPLES / "teleport.qdt")
    assert qdt.equiv(teleport, qdt.parse(moved))
    assert not qdt.equiv(teleport, qdt.parse(f"{moved}; Z c"))
    assert qdt.run(teleport, "20", outcome=(1, 2)) == pytest.approx({(0, 0, 2): 1})
    with pytest.raises(qdt.QuditError, match="each of 9 outcomes"):
        qdt.run(teleport, "20")


@pytest.mark.parametrize("hit", range(3))
def test_the_code_corrects_a_shift_of_any_wire(hit):
    encoded = qdt.parse("dim 3; qudit x[3] in [[0,1,2],[0],[0]]; H x[0]; X(+x[0]) x[1:]; clean s[2]")
    expected = qdt.run(encoded, "100")
    for shift in range(3):
        circuit = qdt.load(EXAMPLES / "repetition_code.qdt", hit=hit, shift=shift)
        (syndrome,) = qdt.outcomes(circuit, "100")
        assert (syndrome == (0, 0)) == (shift == 0)
        assert qdt.run(circuit, "100") == pytest.approx(expected)


def test_run_lists_outcomes_and_mixtures(write, command):
    path = write(
        "c.qdt", "dim 2; qudit a, b; outcome m; H a; X(+a) b; reset a; H a; measure a into m; H b if m == 2 - 1"
    )
    assert command("run", path, "00").out.splitlines()[:4] == [
        "m=0  probability 0.5",
        "  chance 0.5  state 0,0",
        "  chance 0.5  state 0,1",
        "m=1  probability 0.5",
    ]


def test_the_repl_measures(command):
    script = "qudit a, b, c\noutcome m\nlet r = m\nX(+1) a\nmeasure a into m\nX(+1) c if b == 0 and a == 1 and r == 1\n"
    result = command(stdin=f"{script}:step\n:expand\n:lift 4\nreset a\n:run 000\n")
    assert (result.code, result.out.splitlines()[-1]) == (0, "m=1  probability 1  state 0,0,1"), result.err


def test_the_graph_joins_a_test_to_its_measurement():
    circuit = qdt.parse(HEAD + "measure a into m[1]; H b if m[1] == 2; reset a; Z a")
    gates = [gate for _, gate in circuit.dag.nodes(data="gate")]
    assert circuit.dag.edges[0, 1]["wires"] == ("m[1]",)
    assert (gates[0].outcome, gates[1].tests, gates[1].controls) == ("m[1]", {"m[1]": (2,)}, {})
    assert [gates[0].commutes_with(other) for other in gates[1:]] == [False, False, True]
    assert qdt.from_dag(circuit.dag) == circuit


def test_pictures_show_outcomes_as_double_lines(tmp_path):
    circuit = qdt.parse("dim 3; qudit a, b; outcome m; measure a into m; Z b if m == 1; reset a")
    rows = [re.sub("[─═ ]+", " ", line).strip() for line in circuit.draw(80).splitlines()[::2]]
    assert rows == ["a [measure] [reset]", "b ┼ [Z]", "outcome m (↓) (1)"]
    assert "═" in circuit.draw(80).splitlines()[-1]
    circuit.save(tmp_path / "c.tex")
    assert r"\downarrow  \cw" in (tmp_path / "c.tex").read_text()
    assert ">↓<" in circuit._repr_svg_()
