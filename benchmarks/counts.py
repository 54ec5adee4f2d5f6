"""Writes docs/counts.md and its plot. Run it as `python benchmarks/counts.py`."""

import random
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

import qudit_dsl as qdt

DOCS = Path(__file__).resolve().parent.parent / "docs"
PLOTTED_SIZES = (2, 3, 4, 5, 7, 10, 14, 20, 32, 50, 100)

GATES = {"X01": "X(0,1)", "3-cycle": "perm(v -> (v + 1) % 3 if v < 3 else v)", "Sum": "X(+s)", "H": "H"}
ANCILLAS = {"none": "", "one borrowed": "borrowed a", "one clean": "clean c", "k - 1 burnable": "burnable b[k-1]"}

# Gate, d, k, ancillas.
CONTROLLED = [
    *(("X01", 3, k, "none") for k in (2, 3, 10, 50)),
    *(("X01", dim, 50, "none") for dim in (5, 7)),
    *(("X01", dim, k, "one borrowed") for dim in (4, 6) for k in (2, 50)),
    *(("X01", dim, 50, "one clean") for dim in (3, 4, 5)),
    ("X01", 3, 50, "k - 1 burnable"),
    *(("3-cycle", dim, 50, "none") for dim in (3, 4, 5)),
    ("Sum", 3, 50, "none"),
    ("H", 3, 50, "one clean"),
]

PAGE = """\
# Gate counts

Two-qudit G-gates, or T gates where the row says so. `python benchmarks/counts.py` makes this page from
`qdt.count`, so the figures do not depend on the machine. [Constructions](constructions.md) explains them.

![Two-qudit gates against the number of controls](counts.svg)

| Gate | d | Ancillas | `paper` | `best` | Ratio | Lower bound k |
|---|---|---|--:|--:|--:|--:|
{rows}

- The paper gives no constants. Its column is the cheapest that `--rules paper` can make of its figures, which may be
  below a literal reading. A dash means that those rules cannot build the gate on these wires.
- The rows of T gates add the `clifford_t` rules, with their ladders, to both columns.
- Every control must meet some two-qudit gate, which gives the lower bound.
- Each function and unitary is one seeded sample.
"""


def controlled(gate: str, dim: int, k: int, ancillas: str) -> qdt.Circuit:
    wires = "x[k], s, t" if gate == "Sum" else "x[k], t"
    return qdt.parse(f"dim {dim}\nlet k = {k}\nqudit {wires}\n{ANCILLAS[ancillas]}\n{GATES[gate]} t if x == 0")


def random_function(dim: int, width: int) -> qdt.Circuit:
    images = random.Random(0).sample(range(dim**width), dim**width)
    return qdt.parse(f"dim {dim}\nqudit x[{width}]\nperm({images}) x")


def haar_unitary(width: int) -> qdt.Circuit:
    rng, size = np.random.default_rng(0), 3**width
    q, r = np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))
    matrix = q * np.exp(1j * np.angle(np.diag(r)))
    return qdt.parse(f"dim 3\nlet u = 0\nqudit x[{width}]\nclean c\nunitary(u) x", u=matrix)


def count(circuit: qdt.Circuit, rules: str, to: str | None = None) -> int:
    counts = qdt.count(circuit, rules=rules, to=to)
    return counts.t_count if to else counts.two_qudit


def row(name: str, ancillas: str, circuit: qdt.Circuit, bound: int | None = None, to: str | None = None) -> str:
    best = count(circuit, "best", to)
    try:
        paper = count(circuit, "paper", to)
        compared = [f"{paper:,}", f"{best:,}", f"{paper / best:.1f}"]
    except qdt.QuditError:
        compared = ["–", f"{best:,}", ""]
    return f"| {' | '.join([name, str(circuit.dim), ancillas, *compared, str(bound or '')])} |"


def rows() -> list[str]:
    return [
        *(row(f"{gate}, k = {k}", kind, controlled(gate, dim, k, kind), k) for gate, dim, k, kind in CONTROLLED),
        *(
            row(f"Random function, {width} wires", "none", random_function(dim, width))
            for dim, width in ((3, 3), (3, 4), (3, 5), (5, 3))
        ),
        *(row(f"Haar unitary, {width} wires", "one clean", haar_unitary(width)) for width in (2, 3, 4)),
        *(
            row("T gates for X01, k = 50", kind, controlled("X01", 3, 50, kind), to="clifford+t")
            for kind in ("none", "one clean")
        ),
    ]


def plot() -> Figure:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    for axes, dim, fewest in zip(figure.subplots(1, 2, sharey=True), (3, 4), ("none", "one borrowed")):
        for rules, ancillas in (("paper", fewest), ("best", fewest), ("best", "one clean")):
            counts = [count(controlled("X01", dim, k, ancillas), rules) for k in PLOTTED_SIZES]
            label = f"{rules}, {'no' if ancillas == 'none' else ancillas} ancilla"
            axes.loglog(PLOTTED_SIZES, counts, marker="o", markersize=4, label=label)
        axes.loglog(PLOTTED_SIZES, PLOTTED_SIZES, "--", color="grey", label="lower bound k")
        ticks = [2, 5, 10, 20, 50, 100]
        axes.set_xticks(ticks, map(str, ticks))
        axes.set(title=f"X01 under k controls, d = {dim}", xlabel="controls k")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", fontsize="small")
    figure.axes[0].set_ylabel("two-qudit gates")
    return figure


def main() -> None:
    (DOCS / "counts.md").write_text(PAGE.format(rows="\n".join(rows())), encoding="utf-8")
    # With a fixed salt and no date, the same counts give the same file.
    with rc_context({"svg.hashsalt": "counts", "svg.fonttype": "none"}):
        plot().savefig(DOCS / "counts.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
