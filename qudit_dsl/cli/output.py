"""Results go to standard output. Summaries and progress go to standard error."""

from __future__ import annotations

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

from qudit_dsl.errors import QuditError, counted
from qudit_dsl.thresholds import NEGLIGIBLE

if TYPE_CHECKING:
    from qudit_dsl.api.circuits import Circuit
    from qudit_dsl.api.expanding import Expansion

_QUIET_SECONDS = 0.7
_MOST_NAMES = 4


def emit(pieces: Iterable[str]) -> None:
    """A reader that has seen enough may close the pipe, and that is no error."""
    try:
        for piece in pieces:
            sys.stdout.write(piece)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or the flush at exit fails again.
        if not isinstance(error, BrokenPipeError):
            raise QuditError(f"cannot write the output: {error.strerror}", ["Check that the disk has room."]) from None


def say(result: object) -> None:
    emit([f"{result}\n"])


def remark(text: object) -> None:
    with suppress(OSError):
        if " | " in str(text) and sys.stderr.isatty() and not os.environ.get("NO_COLOR"):
            from qudit_dsl.editor.lexer import coloured

            text = coloured(str(text)) if os.environ.get("TERM") != "dumb" else text
        print(text, file=sys.stderr)


@contextmanager
def progress(doing: str) -> Iterator[Callable[..., None]]:
    """On a terminal, show what long work is doing. Yields a function that takes new words, and a share for a bar."""
    if not sys.stderr.isatty():
        yield lambda *_doing: None
        return
    state: list[Any] = [doing]
    start = time.monotonic()

    class Words:
        def __rich__(self) -> Any:
            from rich.progress_bar import ProgressBar
            from rich.table import Table
            from rich.text import Text

            words, *share = state
            row = Table.grid(padding=(0, 1))
            row.add_row(
                Text(f"{words}… {time.monotonic() - start:.0f} s"), *[ProgressBar(1, each, 24) for each in share]
            )
            return row

    with ExitStack() as shown:

        def show() -> None:
            from rich.console import Console

            shown.enter_context(Console(stderr=True).status(Words()))

        timer = threading.Timer(_QUIET_SECONDS, show)
        timer.start()
        try:
            yield lambda *doing: state.__setitem__(slice(None), doing)
        finally:
            timer.cancel()
            timer.join()


def expansion_text(flat: Expansion, for_depth: bool = False) -> str:
    ancillas = [
        f"{len(names):,} {kind} ({', '.join(names[:_MOST_NAMES])}{', …' * (len(names) > _MOST_NAMES)})"
        for kind, names in flat.ancillas.items()
    ]
    proof = "not proved: the check was skipped" if flat.verdict is None else flat.verdict
    depth = f"two-qudit depth {flat.two_qudit_depth:,}" if for_depth else f"depth {flat.depth:,}"
    moved = sum(start != end for start, end in zip(flat.placement.values(), flat.final_placement.values()))
    used = f"{counted(len(flat.dims), 'site')} used, {counted(moved, 'wire')} moved"
    placed = f"on {flat._coupling.name}: {used}\n" if flat._coupling else ""
    return f"{flat.counts}, {depth}\n{placed}ancillas used: {', '.join(ancillas) or 'none'}\n{proof}"


def run_text(circuit: Circuit, state: str) -> str:
    """The output. Where there are outcomes, each with its probability and the state that it leaves."""
    from qudit_dsl.api import comparing

    program = circuit._program
    if program.is_unitary and not program.aside.outcomes:
        return output_text(comparing.run(circuit, state))
    lines = []
    for outcome, probability, states in comparing.results(program, state):
        digits, named = iter(outcome), []
        for register in program.aside.outcomes:
            listed = ",".join(map(str, islice(digits, register.width)))
            named.append(f"{register.name}={listed if register.size is None else f'[{listed}]'}")
        parts = [_headed(f"chance {chance:.10g}", output_text(amplitudes)) for chance, amplitudes in states]
        left = "\n".join(parts) if len(parts) > 1 else output_text(states[0][1])
        lines.append(_headed(f"{' '.join(named)}  probability {probability:.10g}", left) if named else left)
    return "\n".join(lines)


def _headed(head: str, text: str) -> str:
    return f"{head}\n  " + text.replace("\n", "\n  ") if "\n" in text else f"{head}  state {text}"


def output_text(amplitudes: Mapping[tuple[int, ...], complex]) -> str:
    """A basis state as its levels. Anything else as one line a basis state, with its amplitude."""
    states = {",".join(map(str, state)): complex(amplitude) for state, amplitude in amplitudes.items()}
    if len(states) == 1 and abs(sum(states.values()) - 1) < NEGLIGIBLE:
        return next(iter(states))
    return "\n".join(
        f"{state}  {round(amplitude.real, 10) + 0.0:+.10f}{round(amplitude.imag, 10) + 0.0:+.10f}j"
        for state, amplitude in states.items()
    )
