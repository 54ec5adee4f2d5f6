import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.cli.gate_help import GATES
from qudit_dsl.language.circuits.macros import prelude
from qudit_dsl.language.circuits.primitives import PRIMITIVES
from tests.reference import assert_computes, gate_lines, toffoli, toffoli_text

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_expand_writes_the_circuit_and_sums_up_beside_it(command):
    result = command("expand", EXAMPLES / "toffoli.qdt", "--set", "k=1+2", "--dim", 5)
    assert result.code == 0
    assert result.out.startswith("dim 5\nqudit x[3], t\n")
    assert_computes(result.out, toffoli)
    counts, ancillas, proof = result.err.splitlines()
    assert f" {len(gate_lines(result.out))} in all, depth " in counts
    assert ancillas == "ancillas used: none"
    assert proof.startswith("proved: ")


def test_no_check_says_so(command):
    assert "not proved" in command("expand", "-", "--no-check", stdin=toffoli_text(3, 2)).err


def test_count_equiv_and_replay_agree_with_expand(write, command):
    source = write("c.qdt", toffoli_text(4, 3))
    assert command("expand", source, "-o", "flat.qdt", "--proof", "c.proof")[:2] == (0, "")
    assert json.loads(command("count", source, "--json").out)["total"] == len(gate_lines(Path("flat.qdt").read_text()))
    assert command("equiv", source, "flat.qdt").out.startswith("proved")
    assert command("check", "c.proof").out.startswith("proved")


def test_replaying_loads_no_engine(write, command):
    command("expand", write("c.qdt", toffoli_text(3, 4)), "--proof", "c.proof")
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qudit_dsl", "check", "c.proof"],
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    assert "qudit_dsl.check" in loaded
    assert not any(
        name in loaded for name in ("qudit_dsl.rewrite", "qudit_dsl.language", "qudit_dsl.synthesis", "lark")
    )


def test_expanding_a_permutation_loads_nothing_heavy():
    loaded = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "qudit_dsl", "expand", EXAMPLES / "toffoli.qdt"],
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    assert not any(f" {name}\n" in loaded for name in ("sympy", "networkx", "cirq", "prompt_toolkit", "rich.console"))


def test_equiv_exit_codes(write, command):
    write("a.qdt", "dim 3\nlet k = 1\nqudit x[k], t\nX(0,1) t if x == 0")
    write("b.qdt", "dim 3\nqudit x[2], t\nX(0,1) t if x[0] == 0")
    differing = command("equiv", "a.qdt", "b.qdt", "--set", "k=2")
    assert differing.code == 1
    assert "x[0]=0 x[1]=1 t=0" in differing.out
    assert command("equiv", "a.qdt", "b.qdt").code == 2
    assert command("equiv", "a.qdt", "b.qdt", "--set", "k=2", "--seconds", 0).code == 3


def test_a_proof_past_its_budget_is_undecided_and_writes_nothing(command):
    result = command("expand", "-", "--seconds", 0, stdin=toffoli_text(3, 30))
    assert (result.code, result.out) == (3, "")
    assert "--seconds" in result.err


@pytest.mark.parametrize(
    ("gates", "state", "printed"),
    [
        ("X(0,1) t if x == 0", "0,0,1", "0,0,0\n"),
        ("X(0,1) t if x == 0", "001", "0,0,0\n"),
        ("phase(1, pi/2) t", "0 0 1", "0,0,1  +0.0000000000+1.0000000000j\n"),
        ("H t", "000", "".join(f"0,0,{level}  +0.5773502692+0.0000000000j\n" for level in range(3))),
    ],
)
def test_run(command, gates, state, printed):
    assert command("run", "-", state, stdin=f"dim 3\nqudit x[2], t\n{gates}") == (0, printed, "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "c.qdt", "0"], "the state has 1 level, but the circuit has 4 wires"),
        (["run", "c.qdt", "0,0,3"], "t cannot hold 3"),
        (["run", "c.qdt", "0001"], "c is clean, so it starts at 0"),
        (["run", "c.qdt", "abc"], "is not a basis state"),
        (["expand", "missing.qdt"], "cannot read missing.qdt"),
        (["expand", "."], "it is not a file"),
        (["expand", "c.qdt", "--set", "k"], "needs a name and a value"),
        (["expand", "c.qdt", "--set", "k=3"], "has no `let k`"),
        (["expand", "c.qdt", "--rules", "bset"], "no rules called `bset`"),
        (["expand", "c.qdt", "--to", "cnot"], "no gate set called `cnot`"),
        (["expand", "c.qdt", "-o", "c.qdt"], "are the same file"),
        (["expand", "c.qdt", "-o", "nowhere/out.qdt"], "cannot write nowhere/out.qdt"),
        (["expand", "c.qdt", "--dim", "1"], "at least 2 levels"),
        (["check", "c.qdr"], "no rules called"),
    ],
)
def test_bad_requests(write, command, arguments, message):
    write("c.qdt", toffoli_text(3, 2, "clean c"))
    result = command(*arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("name", ["expand", "check"])
@pytest.mark.parametrize("kind", ["clean", "borrowed"])
def test_an_ancilla_that_is_not_given_back_is_an_error(write, command, name, kind):
    result = command(name, write("c.qdt", f"dim 3\nqudit x[2]\n{kind} a\nX(+1) a if x == [2,1]"))
    assert (result.code, result.out) == (2, "")
    assert f"the {kind} wire a is not given back" in result.err
    assert "x[0]=2 x[1]=1 a=0" in result.err


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.qd?")), ids=lambda path: path.name)
def test_examples(command, path):
    result = command("expand" if path.suffix == ".qdt" else "check", path)
    assert result.code == 0
    assert (result.out + result.err).count("on every input") == 1


def test_the_help_shows_each_gate_in_use(write, command):
    np.save(write("u.npy", ""), np.eye(9)[::-1])
    shown = command("--help").out
    for example in GATES:
        assert example in shown
        assert qdt.parse(f"dim 3; qudit a, b, t, x[2]; outcome m; {example}").dag
    assert {*PRIMITIVES, *prelude()} <= {re.split("[( ]", example)[0] for example in GATES}


@pytest.mark.parametrize("arguments", [("expand", "--help"), ("count", "-h"), ("explain", "-h"), ("repl",)])
def test_help_describes_each_gate_set_in_the_words_of_its_file(arguments, command):
    text = " ".join(command(*arguments, stdin=":help").out.split()).lower()
    files = list((EXAMPLES.parent / "rules" / "targets").glob("*.qdr"))
    assert len(files) >= 4
    for file in files:
        title, *notes = re.findall(r'(?m)^"(.*)"$', file.read_text(encoding="utf-8"))
        assert " ".join([file.stem, f"{title}.", *notes]).lower() in text


def test_the_gate_set_that_help_suggests_works(write, command):
    own = write("own.qdr", re.search("`(native gate .*)`", command("expand", "--help").out)[1])
    np.save("u.npy", np.diag(np.exp(2j * np.pi * np.outer(range(3), range(3)).ravel() / 3)))
    assert command("count", "-", "--to", own, stdin="dim 3; qudit a, b; X(+a) b").out.startswith("1 two-qudit gate,")
