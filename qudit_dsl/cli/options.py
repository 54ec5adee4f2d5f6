"""The arguments and flags that several commands share."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument, Option
from typer.core import TyperCommand

from qudit_dsl.circuit.collector import collect_seldom
from qudit_dsl.cli.gate_help import gate_set_help
from qudit_dsl.errors import QuditError, Source

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from qudit_dsl.api.circuits import Circuit
    from qudit_dsl.check import Budget
    from qudit_dsl.circuit.program import Program

_MOST_WINDOWS_JOBS = 61

File = Annotated[str, Argument(metavar="FILE", help="A circuit, or - for standard input.")]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="OUT", help="Write here, in the format of its ending.")
]
Dim = Annotated[int | None, Option("--dim", metavar="D", help="Override `dim`.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Override a `let`, or fill in a parameter. May repeat."),
]
Levels = Annotated[
    int | None,
    Option("--levels", metavar="N", help="Give each smaller wire N levels, of which the new ones are spare."),
]
Added = Annotated[
    list[str] | None, Option("--add", metavar="WIRES", help='Declare more wires, as in "clean c[2]". May repeat.')
]
Rules = Annotated[
    list[str] | None,
    Option("--rules", metavar="NAME_OR_FILE", help="Use these rules, not `best`. May repeat."),
]
To = Annotated[
    str | None,
    Option(
        "--to",
        metavar="SET",
        help="The gate set: g (the default), sum, cz, transmon, ion, clifford+t, or a .qdr file of native gates.",
    ),
]
Minimize = Annotated[
    str, Option("--minimize", metavar="gates|depth", help="What to spend least of. Depth counts two-qudit gates.")
]
On = Annotated[
    str | None,
    Option(
        "--on",
        metavar="MAP",
        help="Route on line, ring, grid, star, heavy-hex or all; on a size, as in grid:5x5; or on a file of edges.",
    ),
]
Tidy = Annotated[bool, Option("--tidy", help="Optimise harder, and the whole flat circuit too.")]
Tolerance = Annotated[
    float, Option("--tolerance", metavar="E", help="How far amplitudes may differ in floating point.")
]
Seconds = Annotated[float, Option("--seconds", metavar="S", min=0, help="The time that a proof may take.")]
Memory = Annotated[int, Option("--memory", metavar="MB", min=1, help="The memory that a proof may take.")]
Jobs = Annotated[
    int,
    Option("--jobs", "-j", metavar="N", min=0, max=1024, help="Processes to prove with; 0 for all cores."),
]
SweepJobs = Annotated[
    int | None,
    Option("--jobs", "-j", metavar="N", min=0, max=1024, help="Processes; 0 for all cores, the default with no PATH."),
]


class Command(TyperCommand):
    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        if any(parameter.name == "to" for parameter in self.params):
            formatter.write(f"\n{gate_set_help(formatter.width)}\n")

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuses a flag that takes one value and is given two, where Click would keep the last in silence."""
        single = [
            p
            for p in self.params
            if p.param_type_name == "option" and not p.multiple and not getattr(p, "is_flag", False)
        ]
        for option in single:
            option.multiple = True
        try:
            given = self.make_parser(ctx).parse_args(list(args))[0]
        finally:
            for option in single:
                option.multiple = False
        for option in single:
            if len(values := list(dict.fromkeys(given.get(option.name or "", ())))) > 1:
                raise QuditError(
                    f"`{option.opts[0]}` is given more than once: {' and '.join(values)}",
                    ["Give it once, and run the command again for another value."],
                )
        return super().parse_args(ctx, args)


def read_settings(settings: list[str] | None) -> dict[str, Any]:
    from qudit_dsl.language.programs import read_value

    values = {}
    texts: dict[str, str] = {}
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not (equals and name.strip() and text.strip()):
            raise QuditError(f"`--set {setting}` needs a name and a value", ["Write `--set k=50`."])
        if "[" in name or ("," in text and not set(text) & set("[(\"'")):
            mend = f"Write `--set '{name.partition('[')[0].strip()}=[0.1, 0.2]'`."
            raise QuditError(f"`--set {setting}` must give a list whole, in brackets", [mend])
        if texts.setdefault(name.strip(), text.strip()) != text.strip():
            raise QuditError(f"`--set` gives `{name.strip()}` two values", ["Set each name once."])
        values[name.strip()] = read_value(text, f"--set {name}")
    return values


class Reading(NamedTuple):
    """The flags that say how to read a circuit."""

    dim: int | None = None
    settings: list[str] | None = None
    levels: int | None = None
    added: list[str] | None = None

    def circuit(self, file: str) -> Circuit:
        from qudit_dsl.api.circuits import Circuit
        from qudit_dsl.files import read_source

        return Circuit(self.program(read_source(file), Path(file).parent))

    def program(self, source: Source, folder: Path, constants: dict[str, Any] | None = None) -> Program:
        from qudit_dsl.api.circuits import adapted, read_any

        program = read_any(source, folder, self.dim, read_settings(self.settings) | (constants or {}))
        return adapted(program, self.levels, self.added or ())

    def pair(self, first: str, second: str) -> list[Circuit]:
        from qudit_dsl.api.circuits import Circuit, adapted, load_pair

        programs = load_pair(first, second, self.dim, read_settings(self.settings))
        return [Circuit(adapted(each, self.levels, self.added or (), may_have=True)) for each in programs]

    def require_circuit(self, name: str) -> None:
        if self.levels is not None or self.added:
            raise QuditError(f"`--levels` and `--add` are for circuits, and not for {name}", ["Drop the flag."])


@contextmanager
def allowing(seconds: float, memory: int, tolerance: float) -> Iterator[Budget]:
    """The budget of a command, whose tolerance also holds for the matrices that it reads."""
    from qudit_dsl.api.comparing import budget_of
    from qudit_dsl.circuit.from_matrix import rounding_allowed

    budget = budget_of(seconds, memory, tolerance)
    with rounding_allowed(budget.tolerance):
        yield budget


def _start_worker() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_seldom()


@contextmanager
def workers(jobs: int) -> Iterator[Executor | None]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if (jobs := jobs or cores or 1) == 1:
        yield None
        return
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # Each process has one core.
        os.environ.setdefault(name, "1")
    import multiprocessing
    import sys
    from concurrent.futures import ProcessPoolExecutor

    # Forking would copy the locks of threads that the decision diagrams and the progress display hold.
    context = multiprocessing.get_context("spawn")
    jobs = min(jobs, _MOST_WINDOWS_JOBS) if sys.platform == "win32" else jobs
    pool = ProcessPoolExecutor(jobs, context, _start_worker)
    try:
        yield pool
    finally:
        for process in multiprocessing.active_children():
            process.terminate()
        pool.shutdown(cancel_futures=True)
