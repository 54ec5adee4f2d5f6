"""Telling whether a `.qasm` file is OpenQASM or DITQASM. Their `cx` differ, and neither needs its header."""

from __future__ import annotations

import re

from qudit_dsl.errors import QuditError, Slip, Source, Span, warn

_HEADERS = "Start the file with `OPENQASM 2.0;`, `OPENQASM 3.0;` or `DITQASM 2.0;`."
_DIMENSIONS = re.compile(r"\bqreg\s++\w++\s*+\[[^\]]*+\]\s*+\[")
_FIRST_WORD = re.compile(r"(?:\A|[;{}])\s*+(\w++)")
_SHARED = frozenset(["include", "qreg", "creg", "barrier", "measure", "x", "z", "h", "s", "cx"])
_DEFINING = frozenset(["gate", "opaque"])
_ONLY_DITQASM = re.compile(
    r"(?m)^[ \t]*+(?:(?:rxy|virtrz|rh|pm|noise[xy]|csum|ls|ms|cuone|cutwo|cumulti|rdu|gell)\b"
    r"|cx\s*+\(\s*+[^)\s]|rz\s*+\([^,;]*+,)|\]\s*+ctl\b"
)
_ONLY_VERSION_3 = re.compile(
    r"(?:\A|[;{}])\s*+(?:include\s*+.stdgates\.inc|(?:qu)?bit\s*+\[|qubit\s++\w++\s*+;|(?:neg)?ctrl\b[^;{}@]*+@)|\s\$[0-9]+\s*[,;]"
)
# A whole register as an operand, or two statements on a line.
_ONLY_OPENQASM = re.compile(r"(?m)^[ \t]*+(?:[xzhs]|cx)\s[^;]*?[^\]\s]\s*+[,;]|;[ \t]*+\w")


def openqasm_version(source: Source, code: str) -> int | None:
    """None for DITQASM. `code` is the text without its comments."""
    if found := re.match(r"[\s;]*+OPENQASM\b\s*+(3?)", code):
        return 3 if found[1] else 2
    if not re.search(r"(?m)^[ \t]*+DITQASM\b", code) and _ONLY_VERSION_3.search(code):
        return 3
    return 2 if _is_openqasm(source, code) else None


def _is_openqasm(source: Source, code: str) -> bool:
    if re.search(r"(?m)^[ \t]*+DITQASM\b", code) or _DIMENSIONS.search(code):
        return False
    words = set(_FIRST_WORD.findall(code))
    if words.isdisjoint(["OPENQASM", "include", "qreg", "qubit"]):
        start = len(code) - len(code.lstrip())
        raise QuditError("this file is neither OpenQASM nor DITQASM", [_HEADERS], Span(source, start, start + 1))
    if words.isdisjoint(_DEFINING) and _ONLY_DITQASM.search(code):
        return False
    is_either = words <= _SHARED and not _ONLY_OPENQASM.search(code)
    # MQT needs a space after the name of a register.
    is_spaced = re.search(r"\bqreg\s++\w++\[", code) is None
    if found := re.search(r"\bcx\b", code):
        span = Span(source, *found.span())
        if is_either and not is_spaced and "include" not in words:
            raise QuditError("with no header this may be OpenQASM or DITQASM, whose `cx` differ", [_HEADERS], span)
        if words <= _SHARED:
            ours, other = ("DITQASM", "OpenQASM") if is_either and is_spaced else ("OpenQASM", "DITQASM")
            doubt = f"with no header this is read as {ours} and not as {other}, and only DITQASM's `cx` has a factor −i"
            warn(Slip(doubt, _HEADERS, span))
    return not (is_either and is_spaced)
