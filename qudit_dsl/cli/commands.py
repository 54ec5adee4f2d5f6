"""The commands. Each loads what it needs only when it runs, to keep start-up short."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option, Typer

from qudit_dsl.cli import exporting, options
from qudit_dsl.cli.gate_help import GATE_HELP, GATES
from qudit_dsl.cli.options import Reading, allowing, workers
from qudit_dsl.cli.output import emit, expansion_text, progress, remark, run_text, say
from qudit_dsl.limits import PROOF_MEGABYTES, PROOF_SECONDS, SWEEP_SIZE, SWEEP_VALUES
from qudit_dsl.thresholds import TOLERANCE

if TYPE_CHECKING:
    from qudit_dsl.passes.settings import Options

EXIT_CODES = "Exit codes: 0 done or proved, 1 refuted or not equal, 2 bad input or impossible, 3 undecided."

app = Typer(
    help="Expand qudit circuits into two-qudit gates, with every rewrite proved.",
    epilog=f"{EXIT_CODES}\n\n\b\n{GATE_HELP}",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"qudit_dsl {version('qudit-dsl')}")
        raise Exit


@app.callback(invoke_without_command=True)
def start(
    context: Context,
    _version: Annotated[bool, Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    if context.invoked_subcommand is None:
        repl()


@app.command(cls=options.Command)
def expand(
    file: options.File,
    output: options.Output = None,
    dim: options.Dim = None,
    settings: options.Settings = None,
    levels: options.Levels = None,
    added: options.Added = None,
    rules: options.Rules = None,
    to: options.To = None,
    on: options.On = None,
    minimize: options.Minimize = "gates",
    tidy: options.Tidy = False,
    no_check: Annotated[bool, Option("--no-check", help="Skip the proof.")] = False,
    proof: Annotated[Path | None, Option("--proof", metavar="P", help="Save the derivation here.")] = None,
    tolerance: options.Tolerance = TOLERANCE,
    seconds: options.Seconds = PROOF_SECONDS,
    memory: options.Memory = PROOF_MEGABYTES,
    jobs: options.Jobs = 1,
) -> None:
    """Expand a circuit, prove it, and write the flat result."""
    from qudit_dsl.api.circuits import program_of
    from qudit_dsl.api.expanding import expand_program
    from qudit_dsl.circuit.text import program_text
    from qudit_dsl.files import require_distinct, write_whole
    from qudit_dsl.formats.endings import files_of, require_honest_ending
    from qudit_dsl.passes.settings import Options

    output = None if str(output) == "-" else output
    require_distinct({"FILE": Path(file), "-o": output, "--proof": proof})
    if on and output and Path(on).is_file():
        require_distinct({"--on": Path(on), "-o": output})
    if output:
        require_honest_ending(output)
    with allowing(seconds, memory, tolerance) as allowed, progress("reading") as report, workers(jobs) as executor:
        program = program_of(Reading(dim, settings, levels, added).circuit(file))
        flat = expand_program(
            program, Options(rules, to, minimize, tidy, on, report), None if no_check else allowed, executor
        )
        report("writing")
        files = files_of(program_of(flat), output) if output else {}
        write_whole(files | ({proof: flat._proof_text()} if proof else {}))
        summary = expansion_text(flat, minimize == "depth")
    if output is None:
        emit(program_text(program_of(flat)))
    remark(summary)


@app.command(cls=options.Command)
def check(
    paths: Annotated[
        list[str] | None,
        Argument(metavar="[PATH]...", help="Rule files, folders, shipped sets, saved derivations or circuits."),
    ] = None,
    dims: Annotated[
        list[int] | None, Option("--dim", metavar="D", help="Prove at this d, not 3 to 8. May repeat.")
    ] = None,
    max_size: Annotated[
        int, Option("--max-size", metavar="N", min=0, max=1000, help="The largest size to prove.")
    ] = SWEEP_SIZE,
    values: Annotated[
        int,
        Option(
            "--values",
            metavar="N",
            min=1,
            help="Try all values of a rule's variables if there are at most N.",
        ),
    ] = SWEEP_VALUES,
    levels: options.Levels = None,
    added: options.Added = None,
    tolerance: options.Tolerance = TOLERANCE,
    seconds: options.Seconds = PROOF_SECONDS,
    memory: options.Memory = PROOF_MEGABYTES,
    jobs: options.SweepJobs = None,
) -> None:
    """Prove rules, or replay a saved derivation.

    With no path it proves the shipped rules. Given a circuit, it proves that its ancillas are given back.
    """
    from qudit_dsl.cli.checking import check_paths

    jobs = int(bool(paths)) if jobs is None else jobs
    with allowing(seconds, memory, tolerance) as budget, workers(jobs) as executor:
        reading = Reading(levels=levels, added=added)
        raise Exit(check_paths(paths or [], dims, max_size, values, budget, executor, reading))


@app.command(cls=options.Command)
def equiv(
    first: Annotated[str, Argument(metavar="A", help="A circuit, or - for standard input.")],
    second: Annotated[str, Argument(metavar="B", help="Another.")],
    up_to_phase: Annotated[bool, Option("--up-to-phase", help="Allow a global phase.")] = False,
    up_to_order: Annotated[
        bool, Option("--up-to-order", help="Let the wires end in another order, and say which.")
    ] = False,
    by_position: Annotated[bool, Option("--by-position", help="Match wires in order, not by name.")] = False,
    dim: options.Dim = None,
    settings: options.Settings = None,
    levels: options.Levels = None,
    added: options.Added = None,
    tolerance: options.Tolerance = TOLERANCE,
    seconds: options.Seconds = PROOF_SECONDS,
    memory: options.Memory = PROOF_MEGABYTES,
    jobs: options.Jobs = 1,
) -> None:
    """Decide whether two circuits are equal."""
    from qudit_dsl.api import comparing

    with allowing(seconds, memory, tolerance), progress("comparing"), workers(jobs) as executor:
        circuits = Reading(dim, settings, levels, added).pair(first, second)
        verdict = comparing.equiv(
            *circuits,
            up_to_phase=up_to_phase,
            up_to_order=up_to_order,
            by_position=by_position,
            tolerance=tolerance,
            seconds=seconds,
            memory=memory,
            executor=executor,
        )
    say(verdict)
    raise Exit(verdict.exit_code)


@app.command(cls=options.Command)
def run(
    file: options.File,
    state: Annotated[str, Argument(metavar="STATE", help="One level a wire: 0,0,1, or 001 where d ≤ 10.")],
    dim: options.Dim = None,
    settings: options.Settings = None,
    levels: options.Levels = None,
    added: options.Added = None,
) -> None:
    """Print the output for a basis state, or each outcome with its probability and its state."""
    with progress("running"):
        text = run_text(Reading(dim, settings, levels, added).circuit(file), state)
    say(text)


@app.command(cls=options.Command)
def count(
    file: options.File,
    dim: options.Dim = None,
    settings: options.Settings = None,
    levels: options.Levels = None,
    added: options.Added = None,
    rules: options.Rules = None,
    to: options.To = None,
    on: options.On = None,
    minimize: options.Minimize = "gates",
    tidy: options.Tidy = False,
    as_json: Annotated[bool, Option("--json", help="Print a JSON object.")] = False,
    formula: Annotated[
        str | None, Option("--formula", metavar="NAME", help="Give the count as a formula in this constant.")
    ] = None,
) -> None:
    """Count the gates of the expansion, without writing it out."""
    import json
    from dataclasses import asdict

    from qudit_dsl.api import expanding
    from qudit_dsl.passes.settings import Options

    reading, chosen = Reading(dim, settings, levels, added), Options(rules, to, minimize, tidy, on)
    if formula:
        say(_formula_text(file, reading, chosen, formula, as_json))
        return
    with progress("counting"):
        circuit = reading.circuit(file)
        counts = expanding.count_program(circuit._program, chosen)
        size, bound = expanding.function_bound(circuit)
    if as_json:
        figures = asdict(counts) | ({"lower_bound": bound} if bound else {})
        has_pulses = counts.pulses or any(map(chosen.target.gate_set.has_pulses, set(circuit.dims)))
        say(json.dumps({name: figure for name, figure in figures.items() if name != "pulses" or has_pulses}))
        return
    say(counts)
    if bound:
        say(f"lower bound: the hardest function on {size} wires takes at least {bound:,} G-gates (Lemma IV.3)")


def _formula_text(file: str, reading: Reading, chosen: Options, name: str, as_json: bool) -> str:
    import json

    from qudit_dsl.api.formulas import count_formula
    from qudit_dsl.files import read_source

    source = read_source(file)
    with progress("counting at many sizes"):
        found = count_formula(lambda k: reading.program(source, Path(file).parent, {name: k}), name, chosen)
    if not as_json:
        return str(found)
    scope = {"from": found.start, "to": found.end, "confirmed_at": found.far, "method": "fitted"}
    return json.dumps({found.measure: str(found.expression)} | scope)


@app.command(cls=options.Command)
def explain(
    file: options.File,
    dim: options.Dim = None,
    settings: options.Settings = None,
    levels: options.Levels = None,
    added: options.Added = None,
    rules: options.Rules = None,
    to: options.To = None,
    on: options.On = None,
    minimize: options.Minimize = "gates",
    tidy: options.Tidy = False,
    everything: Annotated[bool, Option("--all", help="Show every rule, rival and failed guard.")] = False,
    rule: Annotated[str | None, Option("--rule", metavar="NAME", help="Say why this rule was or was not used.")] = None,
) -> None:
    """Show the rules chosen, their nearest rivals, and the count after each pass.

    It also says what one more ancilla would save.
    """
    from qudit_dsl.api import explaining

    with progress("choosing rules"):
        circuit = Reading(dim, settings, levels, added).circuit(file)
        text = explaining.explain(
            circuit, rules=rules, to=to, minimize=minimize, tidy=tidy, on=on, all=everything, rule=rule
        )
    say(text)


app.command(cls=options.Command)(exporting.draw)
app.command(cls=options.Command)(exporting.convert)


@app.command(cls=options.Command)
def repl() -> None:
    """Build, run and expand a circuit step by step.

    It also reads such a script from a pipe. Plain `qdt` does the same.
    """
    from qudit_dsl.cli.repl import run_repl

    raise Exit(run_repl())


@app.command(cls=options.Command)
def lsp(_stdio: Annotated[bool, Option("--stdio", help="Changes nothing. Some editors add it.")] = False) -> None:
    """Serve an editor over standard input and output, by the Language Server Protocol."""
    from qudit_dsl.formats.extras import optional_package

    optional_package("pygls.lsp.server", "`qdt lsp`", "editor")
    from qudit_dsl.editor.server import serve

    raise Exit(serve(GATES))
