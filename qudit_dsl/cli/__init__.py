"""The `qdt` command."""

import atexit
import gc
import os
import sys
import warnings
from contextlib import suppress
from copy import copy
from typing import Any

from qudit_dsl.circuit.collector import collect_seldom
from qudit_dsl.cli.output import remark
from qudit_dsl.errors import Note, QuditError, SlipWarning

_INTERRUPTED = 130
_LABELS: dict[type[Warning], str] = {Note: "note", SlipWarning: "warning"}


def process() -> None:
    """`main`, as the whole of a process. That ends without freeing each object, which takes time."""
    codes: list[object] = []
    atexit.register(_end_at_once, codes)  # It runs after all that the command registers.
    try:
        main()
    except SystemExit as ending:
        codes.append(ending.code)
        raise


def _end_at_once(codes: list[object]) -> None:
    with suppress(AttributeError, OSError, ValueError):  # Python reports a stream that fails.
        if codes and isinstance(code := codes[0], int):
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(code)


def main() -> None:
    collect_seldom()
    atexit.register(gc.freeze)  # Or Python looks through every object once more on its way out.
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    try:
        from qudit_dsl.cli.commands import app

        # Typer reads the options of every command that it has, which takes longer than a short expansion.
        named = [
            each for each in app.registered_commands if each.callback and [each.callback.__name__] == sys.argv[1:2]
        ]
        chosen = copy(app)
        chosen.registered_commands = named or app.registered_commands
        with warnings.catch_warnings():
            _show_notes()
            chosen(prog_name="qdt")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except MemoryError:
        _fail(QuditError("this needs more memory than the machine allows", ["Split the circuit, or try `count`."]))
    except QuditError as error:
        _fail(error)


def _show_notes() -> None:
    show_other = warnings.showwarning
    shown: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category not in _LABELS:
            show_other(message, category, *place, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            remark(f"{_LABELS[category]}: {message}")

    for category in _LABELS:
        warnings.simplefilter("always", category)
    warnings.showwarning = show


def _fail(error: QuditError) -> None:
    remark(error)
    sys.exit(error.exit_code)
