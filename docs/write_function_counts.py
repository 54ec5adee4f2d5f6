"""Rewrites the counts in functions.md and library.md. Run it as `python docs/write_function_counts.py`.

Every circuit is expanded and proved, so the figures do not depend on the machine.
"""

import re
from pathlib import Path

import qudit_dsl as qdt

DOCS = Path(__file__).resolve().parent

# Name, input wires, output wires, and the output as a formula in the input's digits u, or its halves a and b.
FUNCTIONS = [
    ("Half adder", [2], 2, "a + b"),
    ("Full adder", [3], 2, "sum(u)"),
    ("Multiplier, one digit", [2], 2, "a * b"),
    ("Multiplier, two digits", [4], 4, "a * b"),
    ("Sum", [2, 3, 5, 7], 1, "sum(u) % 3"),
    ("Product", [2, 3, 5, 7], 1, "all(u) * 2**sum([w // 2 for w in u]) % 3"),
    ("Sum of squares", [2, 3, 5, 7], 1, "sum([w * w for w in u]) % 3"),
    ("Average", [2, 3, 5], 1, "sum(u) // n"),
    ("Comparator", [2, 4, 6], 1, "(a > b) + (a >= b)"),
]
NAMES = {"u": "digits(v, 3, n)", "a": "(v // 3**(n//2))", "b": "(v % 3**(n//2))"}

# The call, and its ancillas.
ARITHMETIC = [
    ("ripple_add a, b, c", "clean c"),
    *(("add a, b", ancillas) for ancillas in ("clean c", "")),
    *(("increment a", ancillas) for ancillas in ("clean c", "")),
    ("increment a if b == 0", "clean c"),
    *(("less_than a, b, t", ancillas) for ancillas in ("clean c", "")),
    *(("less_than_constant(k) a, t", ancillas) for ancillas in ("borrowed c[n]", "")),
    *(("add_constant(k) a", ancillas) for ancillas in ("clean c[n+1]", "clean c", "")),
]
DIGITS = (8, 16, 32, 64)


def proved(text: str, to: str | None = None) -> str:
    flat = qdt.expand(qdt.parse(text), to=to)
    assert flat.verdict.outcome == "proved"
    return f"{flat.counts.t_count if to else flat.counts.two_qudit:,}"


def function_rows() -> list[list[str]]:
    rows = [["Function", "Output", "Inputs n", "Two-qudit gates", "T gates"]]
    rows.append(["---", "---", "--:", "--:", "--:"])
    for name, widths, outputs, formula in FUNCTIONS:
        plain = re.sub(r"\b[uab]\b", lambda name: NAMES[name[0]], formula)
        body = f"qudit x[n], y[{outputs}]\nlookup(v -> {plain}) x, y"
        texts = [f"dim 3\nlet n = {width}\n{body}" for width in widths]
        counts = ["; ".join(proved(text, to) for text in texts) for to in (None, "clifford+t")]
        rows.append([name, f"`{formula}`", "; ".join(map(str, widths)), *counts])
    return rows


def arithmetic_rows() -> list[list[str]]:
    rows = [["Call", "Ancillas", *(f"n = {n}" for n in DIGITS)], ["---", "---", *["--:"] * len(DIGITS)]]
    for call, ancillas in ARITHMETIC:
        wires = ", ".join(wire for wire in ("a[n]", "b[n]", "t") if re.search(rf"\b{wire[0]}\b", call))
        body = f'include "adders.qdt"\nlet k = 3**n * 5 // 7\nqudit {wires}\n{ancillas}\n{call}'
        counts = [proved(f"dim 3\nlet n = {n}\n{body}") for n in DIGITS]
        rows.append([f"`{call}`", f"`{ancillas}`" if ancillas else "none", *counts])
    return rows


def rewrite(page: str, rows: list[list[str]]) -> None:
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    before, start, rest = (
        (DOCS / page).read_text(encoding="utf-8").partition("<!-- docs/write_function_counts.py -->\n")
    )
    (DOCS / page).write_text(f"{before}{start}{table}{rest[rest.index('<!-- end -->') :]}", encoding="utf-8")


if __name__ == "__main__":
    rewrite("functions.md", function_rows())
    rewrite("library.md", arithmetic_rows())
