"""The REPL's commands, and the loop that reads them from a terminal or a pipe."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from qudit_dsl.api import expanding
from qudit_dsl.api.circuits import Circuit, lift, load, program_of
from qudit_dsl.api.explaining import explain, rewrite_once
from qudit_dsl.api.sweeping import check_rules
from qudit_dsl.check import Budget
from qudit_dsl.circuit.angles import NoMatrixError
from qudit_dsl.cli.checking import check_paths
from qudit_dsl.cli.gate_help import GATE_HELP, gate_set_help
from qudit_dsl.cli.options import Reading, read_settings
from qudit_dsl.cli.output import expansion_text, progress, remark, run_text, say
from qudit_dsl.cli.session import NAME, Session, rebased
from qudit_dsl.errors import QuditError, Source, counted, slips_held
from qudit_dsl.files import read_source, write_whole
from qudit_dsl.formats.endings import FOREIGN, PICTURES, warn_of_ending
from qudit_dsl.language.rules.rule_files import SETS, gate_set_file, rule_files
from qudit_dsl.language.syntax.mistakes import nearest, unclosed_bracket
from qudit_dsl.language.syntax.parsing import parse_tree
from qudit_dsl.limits import SWEEP_SIZE, SWEEP_VALUES
from qudit_dsl.passes.settings import Options
from qudit_dsl.target.costs import Measure

_MOST_LINES = 40


class Command(NamedTuple):
    usage: str
    purpose: str
    act: Callable[[Session, str], str | None]


def _circuit(session: Session) -> Circuit:
    return Circuit(session.now.program)


def _run(session: Session, rest: str) -> str:
    """Values are for this run alone, so the parameters stay open."""
    state, *settings = re.split(r"\s+(?=[A-Za-z_][\w\[\]]*\s*=)", rest)
    circuit = _circuit(session)
    try:
        return run_text(circuit.bind(**read_settings(settings)) if settings else circuit, state)
    except NoMatrixError as error:
        if missing := [name for name in circuit.parameters if not re.search(rf"\s{name}\s*=", rest)]:
            values = " ".join(f"{name}={'0.3' if circuit.parameters[name] is None else '[…]'}" for name in missing)
            raise QuditError(error.message, [f"Give values for this run: `:run {rest} {values}`."]) from None
        raise


def _listing(session: Session) -> str:
    lines = session.now.text.splitlines()
    hidden = [f"… and {counted(len(lines) - _MOST_LINES, 'more line')}; `:save FILE` writes them all"]
    return "\n".join(lines[:_MOST_LINES] + hidden * (len(lines) > _MOST_LINES))


def _expand(session: Session, to: str) -> str:
    flat = expanding.expand(_circuit(session), **session.now.choices(to))
    session.replace_gates(program_of(flat))
    return f"{_listing(session)}\n{expansion_text(flat, session.now.minimize == Measure.DEPTH)}"


def _step(session: Session, _rest: str) -> str:
    program, done = rewrite_once(session.now.program, **session.now.choices())
    session.replace_gates(program)
    return done


def _lift(session: Session, levels: str) -> str:
    if not re.fullmatch(r"[0-9]{1,9}", levels):
        raise QuditError("`:lift` needs a number of levels", ["Write `:lift 3`."])
    session.replace_gates(program_of(lift(_circuit(session), int(levels))))
    return _listing(session)


def _check(session: Session, path: str) -> str | None:
    if path:
        if code := check_paths([path], None, SWEEP_SIZE, SWEEP_VALUES, Budget(), None, Reading()):
            raise _ReportedError(code)
        return None
    return str(expanding.expand(_circuit(session), **session.now.choices()).verdict)


def _rules(session: Session, names: str) -> str:
    if names:
        if own := [name for name in names.split() if name not in SETS]:
            check_rules(*own).require()
        session.states.append(session.now._replace(rules=tuple(names.split())))
    program = session.now.program
    groups = [("this session", program.rules)] if program.rules else []
    groups += [(file.source.name, file.rules(program.dim)) for file in rule_files(session.now.rules)]
    return "\n".join(f"{where}: {', '.join(rule.name for rule in rules)}" for where, rules in groups)


def _to(session: Session, name: str) -> str:
    if name:
        name = name.strip("\"'")
        gate_set_file(name)
        session.states.append(session.now._replace(to=name))
    chosen = f"gate set: {session.now.to}"
    return chosen if name else f"{chosen}\n{gate_set_help()}"


def _on(session: Session, name: str) -> str:
    if name := name.strip("\"'"):
        Options(on=None if name == "none" else name)
        session.states.append(session.now._replace(on=None if name == "none" else name))
    return f"coupling map: {session.now.on or 'none'}"


def _minimize(session: Session, measure: str) -> str:
    if measure:
        session.states.append(session.now._replace(minimize=Measure.named(measure)))
    return f"minimizing: {session.now.minimize}"


def _draw(session: Session, name: str) -> str:
    from qudit_dsl.api.drawing import draw_rules

    if not name:
        return _circuit(session).draw()
    program = session.now.program
    rules = [*program.rules, *(rule for file in rule_files(session.now.rules) for rule in file.rules(program.dim))]
    if not any(rule.name == name for rule in rules):
        raise QuditError(f"there is no rule called `{name}`", ["`:rules` lists them."])
    return draw_rules([rule for rule in rules if rule.name == name][:1])


def _load(session: Session, name: str) -> str:
    path = _path(name, ":load")
    written = None
    if path.suffix.lower() in FOREIGN:
        circuit = load(path)
        source, written = Source(name, str(circuit)), program_of(circuit)
    else:
        source = read_source(path)
        with slips_held():  # The session gives them.
            parse_tree(source) if path.suffix.lower() == ".qdr" else load(path)
        source = Source(name, rebased(source, path.parent, Path()))
    proofs = session.add(source) if path.suffix.lower() == ".qdr" else session.add(source, True, written)
    return "\n".join([*proofs, f"loaded {name}"])


def _save(session: Session, name: str) -> str:
    path = _path(name, ":save")
    if path.suffix.lower() in (*FOREIGN, *PICTURES):
        _circuit(session).save(path)
    else:
        if path.suffix.lower() != ".qdr":  # A session may hold only rules.
            warn_of_ending(path)
        write_whole({path: [rebased(Source(NAME, session.now.text), Path(), path.parent)]})
    return f"saved {name}"


def _path(name: str, command: str) -> Path:
    if name.strip("\"'") in ("", "-"):
        raise QuditError(f"`{command}` needs a file", [f"Write `{command} circuit.qdt`."])
    return Path(name.strip("\"'")).expanduser() if name.startswith("~/") else Path(name.strip("\"'"))


def _help(_session: Session, _rest: str) -> str:
    rows = [f"  {f':{name} {command.usage}':22} {command.purpose}" for name, command in COMMANDS.items()]
    return "\n".join(
        [
            "Type statements to build a circuit: `qudit x[2], t`, then `X(0,1) t if x == 0`. d starts at 3.",
            "A rule is proved before it is used. A new `dim`, `let`, macro or rule replaces one of its name.",
            *rows,
            GATE_HELP,
            gate_set_help(),
        ]
    )


class _QuitError(Exception):
    pass


class _ReportedError(Exception):
    """A failure that has been shown already. Its argument is the exit code."""


def _quit(_session: Session, _rest: str) -> None:
    raise _QuitError


COMMANDS = {
    "run": Command(
        "STATE [t=0.3]",
        "The output for a basis state, outcome by outcome.",
        _run,
    ),
    "expand": Command("[SET]", "Replace the gates by their proved expansion.", _expand),
    "step": Command("", "Make one rewrite, and name its rule.", _step),
    "lift": Command("N", "Give each smaller wire N levels, as `--levels` does.", _lift),
    "undo": Command("", "Take back the last change.", lambda session, _: session.undo()),
    "show": Command("", "The session as text.", lambda session, _: _listing(session)),
    "draw": Command("[RULE]", "Draw the circuit, or a rule.", _draw),
    "count": Command(
        "[SET]",
        "Count the gates of the expansion.",
        lambda session, to: str(expanding.count(_circuit(session), **session.now.choices(to))),
    ),
    "check": Command("[PATH]", "Prove the expansion, or a rule file or derivation.", _check),
    "explain": Command(
        "[SET]",
        "Which rules are chosen, and why.",
        lambda session, to: explain(_circuit(session), **session.now.choices(to)),
    ),
    "rules": Command("[NAME...]", "List the rules in force, or choose sets and files.", _rules),
    "to": Command("[SET]", "List the gate sets, or choose one, as `--to` does.", _to),
    "on": Command("[MAP]", "Route on a coupling map, as `--on` does, or on `none`.", _on),
    "minimize": Command("[WHAT]", "Spend least of `gates` or of `depth`.", _minimize),
    "load": Command("FILE", "Open a circuit, or add the rules of a .qdr file.", _load),
    "save": Command("FILE", "Write the session, with its macros and rules.", _save),
    "reset": Command("", "Start again. `:undo` takes that back too.", lambda session, _: session.reset()),
    "help": Command("", "This list.", _help),
    "quit": Command("", "Leave. So does Ctrl-D.", _quit),
}


def is_unfinished(text: str) -> bool:
    """Whether a statement needs more lines."""
    if text.lstrip().startswith(":"):
        return False
    code = re.sub(r"#[^\n]*|\"[^\"\n]*\"", "", text)
    return unclosed_bracket(text) is not None or len(re.findall(r"\bwithin\b", code)) > len(
        re.findall(r"\bapply\b", code)
    )


def _perform(session: Session, entry: Source) -> None:
    line = entry.text.strip()
    # Checking a file prints as it goes, and shows its own progress.
    with nullcontext() if re.match(r":check\s+[^#\s]", line) else progress("working"):
        if not line.startswith(":"):
            result: str | None = "\n".join(session.add(entry))
        else:
            name, _, rest = re.sub(r"\s#.*", "", line[1:]).replace("\t", " ").partition(" ")
            name = {"q": "quit", "exit": "quit"}.get(name, name)
            if name not in COMMANDS:
                raise QuditError(f"there is no command `:{name}`", [nearest(name, COMMANDS) or "`:help` lists them."])
            if rest.strip() and not COMMANDS[name].usage:
                raise QuditError(f"`:{name}` takes nothing after it", [f"Write `:{name}`."])
            result = COMMANDS[name].act(session, rest.strip())
    if result:
        say(result)


def _script_entries(source: Source) -> Iterator[Source]:
    """Each statement or command, behind enough line ends to keep its line number."""
    lines = source.text.split("\n")
    start = 0
    for end in range(1, len(lines) + 1):
        text = "\n".join(lines[start:end])
        goes_on = end < len(lines) and not lines[end].lstrip().startswith(":")
        if not (goes_on and is_unfinished(text) and _closes_later(text, lines[end:])):
            if text.strip():
                yield Source(source.name, "\n" * start + text)
            start = end


def _closes_later(text: str, later: list[str]) -> bool:
    """A round or square bracket left open by mistake must not swallow the rest of a script."""
    opener = unclosed_bracket(text)
    if opener is None or text[opener] == "{":
        return True
    rest = "\n".join([text[opener:], *later]).partition("\n:")[0]
    return unclosed_bracket(rest) != 0


def run_repl() -> int:
    """The exit code: for a script, that of its first error."""
    session = Session()
    entries: Iterable[Source]
    if interactive := sys.stdin.isatty():
        from qudit_dsl.cli.prompt import typed_entries

        remark("qudit_dsl. `:help` lists the commands.")
        entries = typed_entries(session, list(COMMANDS), is_unfinished)
    else:
        entries = _script_entries(read_source("-"))
    codes = []
    for entry in entries:
        try:
            _perform(session, entry)
        except _QuitError:
            break
        except _ReportedError as failure:
            codes.append(failure.args[0])
        except QuditError as error:
            remark(error)
            codes.append(error.exit_code)
        except MemoryError:
            remark("error: this needs more memory than the machine allows; the session is as it was")
            codes.append(QuditError.exit_code)
        except KeyboardInterrupt:
            if not interactive:
                raise
            remark("interrupted; the session is as it was")
    return 0 if interactive else next(iter(codes), 0)
