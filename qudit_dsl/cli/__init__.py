"""The `qdt` command."""

import atexit
import gc
import sys
import warnings
from contextlib import suppress
from typing import Any

from qudit_dsl.circuit.collector import collect_seldom
from qudit_dsl.cli.output import remark
from qudit_dsl.errors import Note, QuditError, SlipWarning

_INTERRUPTED = 130
_LABELS: dict[type[Warning], str] = {Note: "note", SlipWarning: "warning"}


def main() -> None:
    collect_seldom()
    atexit.register(gc.freeze)  # Or Python looks through them all once more on its way out.
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    try:
        from qudit_dsl.cli.commands import app

        with warnings.catch_warnings():
            _show_notes()
            app(prog_name="qdt")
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
