import os
import sys
from pathlib import Path

import pytest

import qudit_dsl as qdt
from tests.reference import assert_computes, toffoli

TOFFOLI = "let k = 2\nqudit x[k], t\nX(0,1) t if x == 0\n"
RULE = """rule mine {
  qudit a, b, t
  where d == 3
  X(+1) t if a == 0 and b == 0
  =>
  for _ in range(2) { X(0,1) t if a == 0; X(1,2) t if b == 0 }
}
"""


def test_plain_qdt_reads_a_script(command):
    assert command(stdin=TOFFOLI + ":run 0,0,1\n:quit\n:run 0,0,0") == (0, "0,0,0\n", "")


def test_a_script_goes_on_after_an_error_and_loses_nothing(command):
    result = command("repl", stdin=TOFFOLI + "X(0,1 t\nX(+1) t; X(0,7) t\n:rnu 001\nif t == 0 {\n:run 001")
    assert (result.code, result.out) == (2, "0,0,0\n")
    assert all(place in result.err for place in ("<stdin>:4:7", "<stdin>:5:10", "Did you mean `run`", "<stdin>:7:11"))


def test_blocks_span_lines(command):
    script = "qudit a, t\nwithin {\n X(+1) a\n}\napply { X(+a) t }\n"
    script += "if d > 3 { X(+1) a }\nelse { perm([2,\n0,1]) a }\n:run 00"
    assert command(stdin=script).out == "2,1\n"


def test_a_new_definition_replaces_the_old(command):
    result = command(stdin=TOFFOLI + "let k = 3; dim 5\n:run 0,0,0,1\n:undo\n:run 0,0,1")
    assert result == (0, "0,0,0,0\n0,0,0\n", "")


def test_a_rule_is_proved_before_it_is_used(command):
    script = ":rules paper\nqudit a, b, t\nX(+1) t if a == 0 and b == 0\n{}:count"
    assert "\n4 two-qudit gates" in command(stdin=script.format(RULE)).out
    wrong = command(stdin=script.format(RULE.replace("range(2)", "range(1)")))
    assert wrong.code == 1
    assert "\n14 two-qudit gates" in wrong.out


def test_steps_name_their_rules_and_end_in_g_gates(write, command):
    result = command(stdin=":rules paper\n" + TOFFOLI + ":step\n" * 30 + ":save out.qdt")
    assert "two_controls_odd: `X(0,1) t if x[0] == 0 and x[1] == 0` becomes 5 gates" in result.out
    assert "nothing left to rewrite" in result.err
    assert_computes(qdt.load("out.qdt"), toffoli)


def test_expand_can_be_undone(write, command):
    result = command(stdin=TOFFOLI + ":expand\n:save flat.qdt\n:undo\n:save plain.qdt\n:check\n:explain\n:help")
    assert result.code == 0
    assert_computes(qdt.load("flat.qdt"), toffoli)
    assert Path("plain.qdt").read_text() == "dim 3\n" + TOFFOLI


def test_the_gate_set_and_the_measure_last_until_they_are_undone(command):
    text = "qudit x[12], t\nclean c[12]\nX(+1) t if x == 0\n"
    circuit = qdt.parse(f"dim 3\n{text}")
    counts = [qdt.count(circuit, **choice) for choice in ({"to": "cz"}, {"minimize": "depth"}, {})]
    script = f":to cz\n{text}:count\n:to nowhere\n:minimize time\n:to g\n:minimize depth\n:count\n:undo\n:count"
    result = command(stdin=script)
    assert [line for line in result.out.splitlines() if "in all" in line] == list(map(str, counts))
    assert len(set(counts)) == 3
    assert all(text in result.err for text in ("no gate set called `nowhere`", "`time` cannot be minimized"))
    assert "sum_by_cz" in command(stdin=":to cz\nqudit a, b\nX(+a) b\n:step").out


def test_what_is_saved_loads_back_the_same(write, command):
    write("t.csv", "in,out\n0,1\n1,2\n2,0\n")
    write("elsewhere/keep", "")
    script = f'{TOFFOLI}# why\ngate up t {{ perm("t.csv") t }}\nup t\n{RULE}:show\n:save elsewhere/s.qdt\n'
    first = command(stdin=script).out.partition("dim 3")[2].partition("saved")[0]
    assert "# why" in first
    assert command(stdin="qudit other\n:load elsewhere/s.qdt\n:show").out.partition("dim 3")[2] == first
    assert qdt.run(qdt.load("elsewhere/s.qdt"), "000") == {(0, 0, 2): 1}


def test_reset_and_a_failed_load_can_be_survived(write, command):
    write("bad.qdt", "dim 3\nqudit t\nX(0,9) t")
    result = command(stdin=TOFFOLI + ":load bad.qdt\n:reset\n:undo\n:run 001")
    assert "bad.qdt:3:1" in result.err
    assert result.out == "0,0,0\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_in_a_real_terminal(tmp_path):
    import pexpect

    environment = os.environ | {"TERM": "xterm", "XDG_STATE_HOME": str(tmp_path), "PROMPT_TOOLKIT_NO_CPR": "1"}
    terminal = pexpect.spawn(sys.executable, ["-m", "qudit_dsl"], env=environment, encoding="utf-8", timeout=60)

    def enter(keys, answer="qdt>"):
        terminal.send(keys)
        terminal.expect_exact("\x1b[?2004l")  # The prompt has let go of the terminal.
        terminal.expect_exact(answer)
        if answer != "qdt>":
            terminal.expect_exact("qdt>")

    terminal.expect_exact("qdt>")
    enter("qudit control, t\r")
    terminal.send("if cont\t")
    terminal.expect_exact("rol")
    enter(" == 1 {\rX(+1) t\r}\r")
    enter("X(+1) t\x03")
    enter(":run 1,0\r", "1,1")
    terminal.send("for i in range(10**7) { let j = i }\r")
    terminal.expect_exact("working")
    terminal.sendintr()
    terminal.expect_exact("interrupted")
    terminal.expect_exact("qdt>")
    enter(":run 1,1\r", "1,2")
    terminal.sendeof()
    terminal.expect(pexpect.EOF)
    terminal.close()
    assert terminal.exitstatus == 0
    assert ":run 1,0" in (tmp_path / "qudit_dsl" / "history").read_text()
