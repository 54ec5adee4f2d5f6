"""What Windows, and disks that ignore case, do differently."""

import concurrent.futures
import multiprocessing
import os
import sys
from unittest.mock import Mock

import pytest

import qudit_dsl as qdt
from qudit_dsl.cli.options import workers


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
