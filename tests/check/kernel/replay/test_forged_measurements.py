"""Derivations that are wrong about a measurement. Each stands beside one that is right, and differs in little else."""

import json

import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.check.kernel.replay.well_formed import flaw_of, flaw_of_action
from qudit_dsl.check.saved.replaying import canonical, digest
from qudit_dsl.circuit.actions import Relabel, add_constant
from qudit_dsl.circuit.derivation import Derivation, Edit, Reorder, Stage
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.grouping import block_gate
from tests.check.derived import step_on, verdict_on

HEAD = "dim 3; qudit a, b, c; outcome m, n;"
WIRES = program_of(qdt.parse(HEAD)).wires


def gates(text):
    return list(program_of(qdt.parse(HEAD + text)).gates)


def outcome(text, uses, *edits):
    program = program_of(qdt.parse(HEAD + text))
    return verdict_on(Derivation(program, program.gates, [Stage(edits, uses)])).outcome


def kept(listed):
    return [step_on(WIRES, gate) for gate in listed]


@pytest.mark.parametrize(
    ("text", "commutes"),
    [
        ("measure a into m; Z a", True),
        ("measure a into m; X(+a) b", True),
        ("measure a into m; H b if n == 1", True),
        ("measure a into m; measure a into n", True),
        ("measure a into m; H a", False),
        ("measure a into m; X(+1) a", False),
        ("measure a into m; H b if m == 1", False),
        ("H b if m == 1; measure a into m", False),
        ("measure a into m; measure b into m", False),
        ("reset a; X(+a) b", False),
        ("reset a; measure a into m", False),
        ("X(+1) a if m == 1; X(-1) a if n == 1", True),
        ("X(+1) a if m == 1; X(0,1) a if n == 1", False),
    ],
)
def test_a_reordering(text, commutes):
    assert outcome(text, kept(gates(text)[::-1]), Reorder([1, 0])) == ("proved" if commutes else "refuted")


@pytest.mark.parametrize(
    ("old", "new", "holds"),
    [
        ("X(+1) a if m == 1; X(+1) a if m == 1", "X(-1) a if m == 1", True),
        ("X(+1) a if m == 1; X(+1) a if m != 1", "X(+1) a", True),
        ("X(+1) a if m == 1; X(+1) a if m == 1", "X(-1) a", False),
        ("X(+1) a if m == 1; X(-1) a if m == 2", "", False),
        ("X(+1) a if m == 1; X(-1) a if n == 1", "", False),
        ("measure a into m; Z b", "Z b", False),
        ("measure a into m; Z b", "measure a into n; Z b", False),
        ("reset a; Z b", "Z b", False),
        ("Z b; H a", "Z b; H a; reset a", False),
    ],
)
def test_an_edit(old, new, holds):
    edit = Edit("edit", ((0,), (1,)), tuple(gates(new)))
    assert outcome(old, kept(gates(new)), edit) == ("proved" if holds else "refuted")


def test_a_block_holds_no_measurement():
    both = gates("H a; measure a into m")
    block = block_gate(both, (), [3] * 3)
    assert "a block measures" in flaw_of_action(block.action)
    uses = [step_on(WIRES, block, both, rule="unfold")]
    assert outcome("H a; measure a into m", uses, Edit("group", ((0,), (1,)), (block,))) == "refuted"


@pytest.mark.parametrize(
    ("body", "holds"),
    [
        ("X(0,1) a if m == 1; X(0,2) a if m == 1", True),
        ("X(0,2) a if m == 1; X(0,1) a if m == 1", False),
        ("X(0,1) a if m == 1; X(0,2) a", False),
        ("X(0,1) a; X(0,2) a", False),
        ("X(0,1) a if n == 1; X(0,2) a if n == 1", False),
        ("X(0,1) a if m == 1; X(0,2) a if m == 1; measure a into n if m == 1", False),
    ],
)
def test_a_step_carries_its_tests(body, holds):
    (gate,) = gates(text := "X(+1) a if m == 1")
    assert outcome(text, [step_on(WIRES, gate, gates(body))]) == ("proved" if holds else "refuted")


@pytest.mark.parametrize(
    ("before", "is_clean"),
    [
        ("reset c", True),
        ("reset c; measure c into m; X(+1) c if m == 1", True),
        ("measure a into m; reset c; X(+1) c if m == 1; X(-1) c if m == 1", True),
        ("measure c into m; X(-m) c", True),
        ("measure c into m", False),
        ("measure c into m; X(+m) c", False),
        ("measure c into m; X(-1) c if m == 1", False),
        ("measure c into m; measure a into n; X(-n) c", False),
        ("measure c into m; X(-1) c if m == 1; H c; X(+1) c if m == 2", False),
        ("measure c into m; X(-1) c if m == 1; measure a into m; X(+1) c if m == 2", False),
        ("measure c into m; X(-m) c if a == 0", False),
        ("reset c if m == 1", False),
        ("measure a into m; measure b into n; reset c; measure c into m if n == 1; X(+1) c if m == 1", False),
        ("measure a into m; reset c if m == 1", False),
        ("reset c; measure a into m; X(+1) c if m == 1", False),
        ("reset c; measure a into n; measure b into m if n == 1; X(+1) c if m == 1", False),
        ("measure a into m; reset c; X(+1) c if m == 1; measure b into m; X(-1) c if m == 1", False),
    ],
)
def test_a_loan(before, is_clean):
    *earlier, last = gates(text := f"{before}; X(+1) b")
    uses = [*kept(earlier), step_on(WIRES, last, gates("X(+1) b if c == 0"), {2: "clean"})]
    assert outcome(text, uses) == ("proved" if is_clean else "refuted")


@pytest.mark.parametrize(("gate", "expected"), [("X(+1) a", "proved"), ("H a", "refuted")])
def test_amplitudes_under_a_test_forbid_junk(gate, expected):
    program = program_of(qdt.parse(f"{HEAD} garbage g; measure c into m; {gate} if m == 1; X(+1) b"))
    *earlier, last = program.gates
    junk = [last, last._replace(wires=(3,), controls=((1, (0,)),))]
    uses = [*(step_on(program.wires, each) for each in earlier), step_on(program.wires, last, junk, {3: "garbage"})]
    assert verdict_on(Derivation(program, program.gates, [Stage((), uses)])).outcome == expected


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('["measure","m"]', '["measure","m\\nH a"]'),
        ('["m",[1]]', '["m",[3]]'),
        ('["m",[1]]', '["k",[1]]'),
        ('["m",null', '["a",null'),
    ],
)
def test_a_saved_file_names_only_its_outcomes(old, new, tmp_path):
    qdt.expand(qdt.parse(HEAD + "measure a into m; X(+1) b if m == 1")).save_proof(path := tmp_path / "p.json")
    saved = json.loads(path.read_text())
    text = canonical(saved["content"])
    assert old in text
    content = json.loads(text.replace(old, new))
    path.write_text(json.dumps(saved | {"content": content, "sha256": digest([canonical(content)])}))
    with pytest.raises(qdt.QuditError, match="malformed"):
        qdt.check_proof(path)


@pytest.mark.parametrize(
    "gate",
    [
        Gate(Relabel.of(3), (0, 1), (), (("m", (1,)),)),
        Gate(add_constant(3, 1), (0,), (), (("m", (1,)), ("m", (2,)))),
    ],
)
def test_a_relabelling_has_no_tests_and_no_gate_tests_an_outcome_twice(gate):
    assert flaw_of(gate, (3, 3)) == "its tests on outcomes do not fit it"
