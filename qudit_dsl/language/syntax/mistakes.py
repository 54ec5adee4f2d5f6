"""Common mistakes, and what to say about each."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from qudit_dsl.errors import QuditError, Source, Span

_GATE_FORM = "A gate reads like `X(0,1) t if a == 0 and b == 0`."
KEYWORDS = (
    *("dim", "let", "qudit", "clean", "borrowed", "burnable", "garbage", "include", "gate", "rule", "where"),
    *("for", "in", "if", "else", "within", "apply", "inverse", "and", "or", "not", "is"),
)

# A pattern for the line with ‸ where reading stopped, then the message and the mend. The first match wins.
MISTAKES = (
    (r"^\s*(dim)\s*‸[=:]", "`dim` takes no `=`", "Write `dim 3`."),
    (r"^\s*d\s*‸=", "the dimension is set with `dim`", "Write `dim 3`."),
    (r"\b(if|where)\b.*‸=(?!>)", "`=` does not compare", "Write `==`, as in `if c == 1`."),
    (r"‸=\s*measure\s+\w|;\s*measure\b[^;]*‸->", "this is not the form of a measurement", "Write `measure a into m`."),
    (r"^\s*(\w+)\s*‸=(?!>)", "a constant needs `let`", r"Write `let \1 = …`."),
    (r"&‸&|‸&&", "tests are joined by a word", "Write `and`."),
    (r"\|‸\||‸\|\|", "tests are joined by a word", "Write `or`."),
    (r"\bif\b.*‸,", "tests are joined by `and`, not by a comma", "Write `if a == 0 and b == 0`."),
    (r"\bin\s*‸\{", "a set of levels is written as a list", "Write `c in [1,2]`."),
    (r"\bis\s+‸(not|\d)", "`is` takes a class of levels", "Write `c is odd`, `c == 1` or `c != 1`."),
    (r"‸(//|/\*|%)", "a comment starts with `#`", "Write `# like this`."),
    (
        r"^\s*(for|if|gate|else|within|rule)\b.*(‸:|:\s*‸\s*$)",
        "a body is written in braces",
        "Write `{ … }` for the `:`.",
    ),
    (r"^\s*(OPENQASM|DITQASM)\b", r"this is \1, not a .qdt circuit", "Start with `dim 3` and `qudit x[2]`."),
    (
        r"^\s*measure\b.*‸",
        "this is not the form of a measurement",
        "Write `measure a into m` or `measure [a, b] into m`.",
    ),
    (r"^\s*def\b", "a macro is defined with `gate`", "Write `gate name(n) x[k], t { … }`."),
    (r"^\s*include\s+‸", "a file's name needs quotes", 'Write `include "name.qdt"`.'),
    (r"‸[\"'“”‘’„]", "these quotes are not closed", "Close them on the same line."),
    (r"‸@", "`@` is not an operator", "Write `A * B` for a product of operators, and `if` for controls."),
    (
        r"\[.*\bfor\b.*\bin\b.*‸for\b",
        "a list takes one `for`",
        "Put one list in another, as in `sum([sum([i * j for j in range(i)]) for i in range(n)])`.",
    ),
    (r"‸≠", "`≠` is not an operator", "Write `!=`."),
    (r"‸[≤≥]", "this sign is not an operator", "Write `<=` or `>=`."),
    (r"‸[→⇒]", "this arrow is not an operator", "Write `->` in a formula and `=>` in a rule."),
    (r"‸π", "names are ASCII", "Write `pi`."),
    (r"‸([^\x00-\x7f])", r"`\1` can stand only in a comment or a string", "Names use A-Z, a-z, 0-9 and _."),
    (
        rf"^\s*(qudit|clean|borrowed|burnable|garbage|let|gate|for)\b(.*,)?\s*‸({'|'.join(KEYWORDS)})\b",
        r"`\3` is a word of the language, so it cannot be a name",
        "Choose another name.",
    ),
    (r"^\s*(rule)\b[^{]*‸", "a rule needs a name and a body", "Write `rule name { … => … }`."),
    (r"^\s*(gate)\b[^{]*‸", "a macro needs a name, wires and a body", "Write `gate name(n) x[k], t { … }`."),
    (
        r"^\s*(qudit|clean|borrowed|burnable|garbage)\b.*‸",
        "wires are declared by name",
        r"Write `\1 x[4], t`.",
    ),
    (r"^\s*\w+\s*(\(.*\))?\s*‸(if\b|;|\}|#|$)", "this gate has no wire to act on", _GATE_FORM),
    (r"\)\s*\w+(\[[^]]*\])?\s+‸\w+\s*(,|;|\[|if\b|$)", "wires are separated by commas", "Write `a, b`."),
)

_GATE_HINTS = (
    (r"[Xx]_?(\d)(\d)", r"Write `X(\1,\2) t`."),
    (r"x|NOT|not", "Write `X(0,1) t` to swap two levels, or `X(+1) t` to add one."),
    (
        r"(?i)c(x|not|sum)|sum",
        "Write `X(+a) b` to add a to b, or `X(0,1) b if a == 1` for a controlled swap.",
    ),
    (r"(?i)(cc+|mc)(x|not)|toffoli", "Controls follow `if`: write `X(0,1) t if a == 1 and b == 1`."),
    (r"(?i)swap", "Write `swap a, b`."),
    (r"cz|Cz", "Write `CZ a, b`."),
    (r"(?i)r|rxy", "Write `rotate(i, j, theta, phi) t`."),
    (r"(?i)c([hzst])", "Controls follow `if`: write `Z b if a == 1`."),
    (r"[hzst]", "The gates `H`, `Z`, `S` and `T` are written in capitals."),
    (r"qubits?|qutrits?|qudits|qreg|wires?", "Wires are declared with `qudit x[4], t`."),
    (r"ancillas?", "An ancilla is declared `clean`, `borrowed`, `burnable` or `garbage`."),
    (r"import|use", 'Write `include "name.qdt"`.'),
    (r"(?i)m|mz|meas(ure)?", "Write `outcome m`, and then `measure a into m`."),
    (r"(?i)reset", "Write `reset a`."),
    (r"outcomes|creg|c?bits?", "Outcomes are declared with `outcome m[2]`."),
)

_EXPECTED = (
    ("APPLY", "`within { … }` is followed by `apply { … }`."),
    ("NUMBER", "A value is needed here."),
    ("RPAR", "A `)` or a `,` is needed here."),
    ("RSQB", "A `]` or a `,` is needed here."),
    ("NEWLINE", f"The statement should end here. {_GATE_FORM}"),
    ("NAME", "A name is needed here."),
    ("LBRACE", "A body in braces is needed here."),
)


@contextmanager
def pointing_at(span: Span) -> Iterator[None]:
    """An error inside points here, unless it knows a closer place. A loop over gates uses `try`, which is free."""
    try:
        yield
    except QuditError as error:
        raise error.at(span) from None


def syntax_error(error: Any, source: Source, text: str) -> QuditError:
    """Lark's error, in the user's words."""
    token = getattr(error, "token", None)
    ended = token is not None and token.type == "$END"
    start = len(text.rstrip()) if ended else error.pos_in_stream
    span = Span(source, start, start + (len(token) if token else 1))
    opener = unclosed_bracket(text[:start])
    if opener is not None and (ended or _swallowed_line_end(text, opener, start)):
        closer = {"(": ")", "[": "]", "{": "}"}[text[opener]]
        span = Span(source, opener, opener + 1)
        return QuditError(f"this `{span.text}` is never closed", [f"Add the `{closer}`."], span)
    first = max(text.rfind("\n", 0, start) + 1, start - 200)
    line = text[first:start] + "‸" + text[start : start + 200].partition("\n")[0]
    for pattern, message, mend in MISTAKES:
        if found := re.search(pattern, line):
            return QuditError(found.expand(message), [found.expand(mend)], span)
    expected = set(getattr(error, "accepts", None) or getattr(error, "expected", ()))
    if expected == {"REWRITES"}:
        return QuditError("this rule has no `=>`", ["Put `=>` between its left and right sides."], span)
    at_start = "QUDIT" in expected
    mend = next((mend for name, mend in _EXPECTED if name in expected and not at_start), _GATE_FORM)
    what = "the line ends too soon" if ended or token == "\n" else f"`{span.text}` cannot stand here"
    return QuditError(what, [mend], span)


def _swallowed_line_end(text: str, opener: int, stop: int) -> bool:
    """Whether reading failed on a later line only because a bracket above was left open."""
    return text[opener] != "{" and "\n" in text[opener:stop] and unclosed_bracket(text) is not None


def unclosed_bracket(text: str) -> int | None:
    """Where the innermost bracket that is still open at the end stands."""
    stack = []
    for found in re.finditer(r"#[^\n]*|\"[^\"\n]*\"|([(\[{])|([)\]}])", text):
        if found[1]:
            stack.append(found.start())
        elif found[2] and stack:
            stack.pop()
    return stack[-1] if stack else None


def unknown_gate(name: str, known: Iterable[str]) -> QuditError:
    hints = (found.expand(hint) for pattern, hint in _GATE_HINTS if (found := re.fullmatch(pattern, name)))
    mend = next(hints, None) or nearest(name, known) or f"Define it with `gate {name} x[n] {{ … }}`, or `include` it."
    return QuditError(f"there is no gate called `{name}`", [mend])


def nearest(name: str, known: Iterable[str]) -> str | None:
    import difflib

    close = difflib.get_close_matches(name, sorted(known), n=1, cutoff=0.65)
    return f"Did you mean `{close[0]}`?" if close else None
