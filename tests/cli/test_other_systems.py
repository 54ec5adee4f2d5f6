"""What Windows, and disks that ignore case, do differently."""

import concurrent.futures
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from unittest.mock import Mock

import pytest

import qudit_dsl as qdt
from qudit_dsl.check.kernel import diagrams
from qudit_dsl.cli.options import workers
from tests.soundness.forcing import without

SAME_BY_DIAGRAMS = (
    "X(+1) t if x == 0",
    "X(0,1) t if x == 0; for w in x { X(1,2) w }; X(0,2) t if x == 0; for w in x { X(1,2) w }",
)


def test_the_input_is_safe_under_another_name(write, command):
    os.link(write("a.qdt", "dim 3; qudit t; X(+1) t"), "same.qdt")
    for arguments in (["-o", "same.qdt"], ["-o", "new.qdt", "--proof", "NEW.qdt"]):
        result = command("expand", "a.qdt", *arguments)
        assert (result.code, "are the same file" in result.err) == (2, True)


def test_a_missing_argument_is_no_traceback(command):
    result = command("expand")
    assert (result.code, "Missing argument" in result.err) == (2, True)


def test_a_session_is_saved_to_another_drive(write, command, monkeypatch):
    write("other/t.txt", "")
    write("t.csv", "0,1\n1,2\n2,0\n")
    with monkeypatch.context() as windows:
        windows.setattr(os.path, "relpath", Mock(side_effect=ValueError("path is on mount 'C:', start on mount 'D:'")))
        assert command(stdin='qudit t\nperm("t.csv") t\n:save other/c.qdt').code == 0
    assert qdt.load("other/c.qdt") == qdt.parse("dim 3; qudit t; X(+1) t")


@pytest.mark.parametrize(("platform", "processes"), [("win32", 61), ("linux", 100)])
def test_a_pool_is_no_larger_than_the_system_allows(platform, processes, monkeypatch):
    multiprocessing.get_context("spawn")
    monkeypatch.setattr(concurrent.futures, "ProcessPoolExecutor", pool := Mock())
    monkeypatch.setattr(sys, "platform", platform)
    with workers(100):
        assert pool.call_args.args[0] == processes


def test_a_stack_that_the_system_refuses_leaves_the_proof_undecided(monkeypatch):
    def stack_size(size=0):
        if size:
            raise ValueError(f"size not valid: {size} bytes")
        return 0

    monkeypatch.setattr(diagrams, "_SHALLOW_VARIABLES", 0)
    pair = [qdt.parse(f"dim 3; qudit x[30], t; {gates}") for gates in SAME_BY_DIAGRAMS]
    assert "diagram" in str(qdt.equiv(*pair))
    monkeypatch.setattr(threading, "stack_size", stack_size)
    with without("cases", "miter"):
        assert qdt.equiv(*pair).outcome == "undecided"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_during_a_write_leaves_only_the_old_file(name, write, tmp_path):
    write("flat.qdt", "old")
    script = f"""
import pathlib, signal
from qudit_dsl.files import write_whole
def pieces():
    yield "new"
    signal.raise_signal(signal.{name})
signal.signal(signal.{name}, signal.SIG_DFL)
write_whole({{pathlib.Path("first.qdt"): ["whole"], pathlib.Path("flat.qdt"): pieces()}})
"""
    environment = os.environ | {"PYTHONPATH": os.path.dirname(qdt.__path__[0])}
    assert subprocess.run([sys.executable, "-c", script], env=environment).returncode == -getattr(signal, name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"flat.qdt": "old"}
