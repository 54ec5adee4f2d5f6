"""Past a limit, the refusal names it. Output is whole or not there."""

import os
import signal
import subprocess
import sys

import pytest

import qudit_dsl as qdt
from qudit_dsl.files import write_whole
from tests.reference import toffoli_text

HEAD = "dim 3\nqudit t\n"
DOUBLING = "let a0 = [0, 0]\n" + "".join(f"let a{n + 1} = [a{n}, a{n}]\n" for n in range(60))


def qdt_process(*arguments, cap=("RLIMIT_AS", 4 << 30), **options):
    resource = pytest.importorskip("resource", reason="Windows cannot cap a process")
    return subprocess.Popen(
        [sys.executable, "-m", "qudit_dsl", *arguments],
        preexec_fn=lambda: resource.setrlimit(getattr(resource, cap[0]), (cap[1], cap[1])),
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.PIPE} | options,
    )


PAST_A_LIMIT = [
    ("dim 10 ** 9", "dimension"),
    ("dim 3\nqudit x[10 ** 12]", "wires"),
    (HEAD + "let n = 9 ** 9 ** 9", "number size"),
    (HEAD + "let n = 1 << 10 ** 12", "number size"),
    (HEAD + "let n = " + "9" * 10_000, "number size"),
    (HEAD + "let n = sqrt(2) ** 10 ** 9", "number size"),
    (HEAD + "let n = exp(exp(exp(100)))", "number size"),
    (HEAD + "let n = [0] * 10 ** 12", "list size"),
    (HEAD + DOUBLING + "let same = a60 == a60", "list size"),
    (HEAD + "let n = " + "(" * 5000 + "1" + ")" * 5000, "nesting"),
    (HEAD + "{" * 5000 + "}" * 5000, "nesting"),
    (HEAD + "let f = g -> g(g)\nlet n = f(f)", "nesting"),
    (HEAD + "for i in range(10 ** 15) { X(+i) t }", "loop work"),
    (HEAD + "for i in range(10 ** 5) { for j in range(10 ** 5) { X(+(i + j)) t } }", "loop work"),
    (HEAD + "gate f u { f u }\nf t", "macro depth"),
    (HEAD + "gate f(n) u { if n > 0 { f(n - 1) u; f(n - 1) u } }\nf(200) t", "program size"),
    ("dim 3\nqudit x[40]\nperm(v -> v) x", "table size"),
    ('dim 3\nqudit x[40]\nunitary("u.npy") x', "matrix size"),
    ('dim 3\nqudit x[40]\nprepare("s.npy") x', "table size"),
    ("dim 3\nqudit x[40], t\nlookup(v -> 0) x, t", "table size"),
    ("dim 3\nqudit a: 10 ** 9", "dimension"),
]


@pytest.mark.parametrize(("text", "limit"), PAST_A_LIMIT, ids=lambda value: value[-30:])
def test_past_a_limit(text, limit):
    with pytest.raises(qdt.QuditError, match=f"the limit on {limit}") as raised:
        qdt.parse(text)
    assert raised.value.span is not None


def test_the_limits_hold_under_a_memory_cap():
    script = "".join(f"{text}\n:reset\n" for text, _ in PAST_A_LIMIT[:5])
    proof, errors = qdt_process("repl").communicate(script + toffoli_text(3, 200) + ":check", timeout=120)
    assert proof.startswith("proved")
    assert errors.count("error:") == errors.count("past the limit") == 5


def test_too_much_output_is_refused_but_can_be_counted():
    circuit = qdt.parse("dim 3\nqudit x[20], t\nfor _ in range(2000) { X(0,1) t if x == 0 }")
    assert qdt.count(circuit, rules="paper").total > 10**8
    with pytest.raises(qdt.QuditError, match="the limit on output size"):
        qdt.expand(circuit, rules="paper")


def test_a_file_that_includes_itself(write):
    write("other.qdt", 'include "./self.qdt"')
    with pytest.raises(qdt.QuditError, match="includes itself"):
        qdt.load(write("self.qdt", 'dim 3\ninclude "other.qdt"'))


def test_a_full_disk_leaves_the_old_file(write, tmp_path):
    write("out.qdt", "old")
    arguments = ["expand", "-", "--rules", "paper", "-o", "out.qdt"]
    process = qdt_process(*arguments, cap=("RLIMIT_FSIZE", 10_000))
    _, errors = process.communicate(toffoli_text(3, 6))
    assert (process.returncode, errors.splitlines()[0]) == (2, "error: cannot write out.qdt: file too large")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.qdt": "old"}


def test_an_interrupt_while_writing_leaves_every_old_file(tmp_path):
    def interrupted():
        yield "half"
        signal.raise_signal(signal.SIGINT)

    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_whole({tmp_path / "a": ["new"], tmp_path / "b": interrupted()})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_an_interrupt_gives_no_traceback(tmp_path):
    os.mkfifo(tmp_path / "slow.qdt")
    process = qdt_process("expand", tmp_path / "slow.qdt")
    with (tmp_path / "slow.qdt").open("w"):  # Opens once the command is reading.
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate()
    assert (process.returncode, errors.strip()) == (130, "")


def test_a_closed_pipe_is_no_error(write):
    process = qdt_process("expand", write("c.qdt", toffoli_text(3, 12)), "--rules", "paper")
    assert process.stdout.readline() == "dim 3\n"
    process.stdout.close()
    assert "error" not in process.stderr.read().lower()
    assert process.wait() == 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        process = qdt_process("expand", "-", stdout=full)
        _, errors = process.communicate(toffoli_text(3, 2))
    assert (process.returncode, errors.splitlines()[0]) == (
        2,
        "error: cannot write the output: No space left on device",
    )
