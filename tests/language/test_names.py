"""A wire keeps one identity, and no name of the user's changes what we write."""

from pathlib import Path

import pytest

import qudit_dsl as qdt

WORDS = ["E", "pi", "I", "sqrt", "exp", "acos", "cos", "CZ", "H", "phase", "_"]
GATES = (
    "phase(1, 1/3) t; phase(1, {pi}/7 + {E}) t if a == 0; rotate(0, 2, 1, 2) a; unitary([[0,1,0],[{I},0,0],[0,0,1]]) t"
)


@pytest.mark.parametrize(
    "text",
    [
        "qudit _; X(+1) _; garbage _",
        "qudit _, _; X(+1) _",
        "let _ = 1; qudit _[2]; clean _",
        "qudit _, t; let _ = t",
        "qudit t; rule r { qudit _, _; X(+1) _ => X(-1) _; X(-1) _ }",
        "qudit t; rule r { qudit _; clean _; X(+1) _ => X(+1) _ }",
    ],
)
def test_a_second_wire_of_one_name_is_refused(command, text):
    result = command("expand", "-", stdin=f"dim 3; {text}")
    assert (result.code, "`_` is already declared" in result.err) == (2, True)


def test_one_wire_and_many_constants_may_be_called_by_an_underscore():
    circuit = qdt.parse("dim 3; let _, k = [0, 1]; let _ = 2; qudit _, t; { let _ = k; X(+_) t }; X(-1) _")
    assert qdt.run(circuit, "00") == {(2, 1): 1}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("garbage g; qudit t; X(+1) t", "qudit t; garbage g"),
        ("clean c; qudit t; X(1,2) t", "qudit t; clean c"),
        ("qudit a, t; X(1,2) t", "qudit a; clean c"),
        ("qudit a, t; X(+1) t", "qudit a; burnable c"),
    ],
)
def test_by_position_a_declared_data_wire_never_meets_an_ancilla(first, second):
    first, second = (qdt.parse(f"dim 3; {text}") for text in (first, second))
    for pair in ((first, second), (second, first), (qdt.expand(first), second), (second, qdt.lift(first, 3))):
        with pytest.raises(qdt.QuditError, match="in the same places"):
            qdt.equiv(*pair, by_position=True)


@pytest.mark.parametrize("word", WORDS)
def test_a_wire_of_any_name_survives_text_and_the_graph(word):
    gates = GATES.format(pi="acos(-1)", E="exp(1)", I="sqrt(-1)")
    circuit = qdt.parse(f"dim 3; qudit a, t, {word}; {gates}; X(+{word}) t")
    assert qdt.parse(str(circuit)) == qdt.from_dag(circuit.dag) == circuit


@pytest.mark.parametrize("definition", ["let {} = 2", "let {} = v -> v + 1", "qudit {}"])
@pytest.mark.parametrize("word", WORDS[:8])
def test_the_repl_saves_the_program_whatever_is_defined(command, write, word, definition):
    numbers = "let p = pi; let e = E; let i = I\n"
    gates = GATES.format(pi="p", E="e", I="i") + "; phase(2, r) a"
    head = f"qudit a, t\n{numbers}let r = sqrt(2)\n{definition.format(word)}\n"
    write(
        "a.qdt", f"dim 3\nqudit a, t\n{numbers}let r = sqrt(2)\n{gates}\n" + f"qudit {word}" * ("qudit" in definition)
    )
    assert command(stdin=f"{head}{gates}\n:expand\n:save b.qdt\n:lift 4\n:save c.qdt").code == 0
    assert qdt.equiv(qdt.load("a.qdt"), qdt.load("b.qdt"))
    assert qdt.equiv(qdt.lift(qdt.load("b.qdt"), 4), qdt.load("c.qdt"))


@pytest.mark.parametrize("own", ["gate CZ a, b { X(+1) a }", 'include "outer.qdt"'])
@pytest.mark.parametrize("is_later", [False, True])
def test_the_users_own_cz_is_only_what_the_user_calls(command, write, own, is_later):
    write("outer.qdt", 'include "inner.qdt"')
    write("inner.qdt", "gate CZ a, b { X(+1) a }")
    steps = ["X(+a) b; X(-b) a\n:expand cz\nH b", own][:: 1 if is_later else -1]
    result = command(stdin="\n".join(["qudit a, b", *steps, "CZ a, b", "gate g t { H t }", ":save saved.qdt"]))
    assert result.code == 0
    assert "within" in Path("saved.qdt").read_text()
    assert qdt.equiv(qdt.load("saved.qdt"), qdt.parse("dim 3; qudit a, b; X(+a) b; X(-b) a; H b; X(+1) a"))
