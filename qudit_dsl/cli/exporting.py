"""`qdt draw` and `qdt convert`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qudit_dsl.cli import options
from qudit_dsl.cli.output import emit, progress, say
from qudit_dsl.errors import QuditError

if TYPE_CHECKING:
    from qudit_dsl.formats.pictures.layout import Picture

_TEXT_FILE_WIDTH = 120


def draw(
    file: Annotated[
        str, Argument(metavar="FILE", help="A circuit, a rule file, a shipped set of rules, or - for standard input.")
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT", help="Write here: .svg, .tex or .txt.")
    ] = None,
    dim: options.Dim = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a `let`, or a rule's size. May repeat.")
    ] = None,
    levels: options.Levels = None,
    added: options.Added = None,
    rule: Annotated[str | None, Option("--rule", metavar="NAME", help="Draw only this rule.")] = None,
    on: Annotated[
        str | None,
        Option(
            "--on", metavar="MAP", help="Draw where the wires stand on this coupling map. It routes first if need be."
        ),
    ] = None,
) -> None:
    """Draw a circuit, its placement on a coupling map, or rules as left = right."""
    from qudit_dsl.api.circuits import program_of
    from qudit_dsl.files import require_distinct, write_whole
    from qudit_dsl.formats.endings import PICTURES, require_ending
    from qudit_dsl.formats.pictures.layout import circuit_picture
    from qudit_dsl.formats.pictures.rendering import render
    from qudit_dsl.language.rules.rule_files import SETS

    reading = options.Reading(dim, settings, levels, added)
    output = None if str(output) == "-" else output
    require_distinct({"FILE": Path(file), "-o": output})
    if output:
        require_ending(output, (*PICTURES, ".txt"))
    style = (output.suffix.lower(), _TEXT_FILE_WIDTH) if output else ("", None)
    with progress("drawing"):
        if on is not None:
            from qudit_dsl.api.drawing import placement_picture

            text = placement_picture(program_of(reading.circuit(file)), on, *style)
        elif rule is not None or file in SETS or file.lower().endswith(".qdr"):
            reading.require_circuit("rules")
            text = render(_rule_pictures(file, rule, dim, settings), *style)
        else:
            text = render([circuit_picture(program_of(reading.circuit(file)))], *style)
    if output:
        write_whole({output: [text.rstrip("\n"), "\n"]})
    else:
        say(text)


def _rule_pictures(file: str, name: str | None, dim: int | None, settings: list[str] | None) -> list[Picture]:
    from qudit_dsl.api.drawing import rule_pictures
    from qudit_dsl.files import read_source
    from qudit_dsl.language.programs import valid_dimension
    from qudit_dsl.language.rules.rule_files import SETS, RuleFile, rule_files
    from qudit_dsl.language.syntax.mistakes import nearest

    files = rule_files([file]) if file in SETS else [RuleFile(read_source(file), Path(file).parent)]
    rules = [rule for found in files for rule in found.rules(3 if dim is None else valid_dimension(dim))]
    if not rules:
        raise QuditError(f"there is no rule in {file}", ["Name a file with `rule name { … => … }` in it."])
    names = [rule.name for rule in rules]
    if name is not None and name not in names:
        mend = nearest(name, names) or f"Its rules are: {', '.join(names)}."
        raise QuditError(f"{file} has no rule called `{name}`", [mend])
    return rule_pictures([rule for rule in rules if name in (None, rule.name)], dim, options.read_settings(settings))


def convert(
    file: Annotated[
        str, Argument(metavar="IN", help="A circuit: .qdt, .json (Cirq), .qasm (OpenQASM, DITQASM), .real, or -.")
    ],
    output: Annotated[
        Path, Argument(metavar="OUT", help=".qdt, .json, .qasm (DITQASM), .svg or .tex, or - for .qdt text.")
    ],
    dim: options.Dim = None,
    settings: options.Settings = None,
    levels: options.Levels = None,
    added: options.Added = None,
) -> None:
    """Change a circuit's format, without expanding it."""
    from qudit_dsl.api.circuits import program_of
    from qudit_dsl.circuit.text import program_text
    from qudit_dsl.files import require_distinct
    from qudit_dsl.formats.endings import WRITTEN, require_ending

    reading = options.Reading(dim, settings, levels, added)
    if str(output) == "-":
        with progress("reading"):
            program = program_of(reading.circuit(file))
        emit(program_text(program))
        return
    require_distinct({"IN": Path(file), "OUT": output})
    require_ending(output, WRITTEN)
    with progress("converting"):
        reading.circuit(file).save(output)
