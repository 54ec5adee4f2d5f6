"""Writes docs/counts.md and its plot. Run it as `python docs/write_counts.py`."""

import random
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import qudit_dsl as qdt

DOCS = Path(__file__).resolve().parent
PLOTTED_SIZES = (2, 3, 4, 5, 7, 10, 14, 20, 32, 50, 100)

GATES = {"X01": "X(0,1)", "3-cycle": "perm(v -> (v + 1) % 3 if v < 3 else v)", "Sum": "X(+s)", "H": "H"}
ANCILLAS = {
    "none": "",
    "one borrowed": "borrowed a",
    "one clean": "clean c",
    "two clean": "clean c[2]",
    "k clean": "clean c[k]",
    "k - 1 burnable": "burnable b[k-1]",
}

# Gate, d, k, ancillas.
CONTROLLED = [
    *(("X01", 3, k, "none") for k in (2, 3, 10, 50)),
    *(("X01", dim, 50, "none") for dim in (5, 7)),
    *(("X01", dim, k, "one borrowed") for dim in (4, 6) for k in (2, 50)),
    *(("X01", dim, 50, "one clean") for dim in (3, 4, 5)),
    ("X01", 3, 50, "k - 1 burnable"),
    *(("3-cycle", dim, 50, "none") for dim in (3, 4, 5)),
    ("Sum", 3, 50, "none"),
    *(("H", 3, 50, kind) for kind in ("none", "one clean")),
]

DEEP = [
    *(("X01", 3, 50, kind) for kind in ("one clean", "two clean", "k clean", "none")),
    ("X01", 3, 1000, "one clean"),
    *((gate, 3, 50, "none") for gate in ("3-cycle", "Sum")),
    ("X01", 4, 50, "one borrowed"),
    *(("X01", dim, 50, "one clean") for dim in (4, 5)),
]

PAGE = """\
# Gate counts

Two-qudit G-gates, or T gates where the row says so. `python docs/write_counts.py` makes this page from
`qdt.count`, so the figures do not depend on the machine. [Constructions](constructions.md) explains them.

![Two-qudit gates and depth against the number of controls](counts.svg)

| Gate | d | Ancillas | `paper` | `best` | Ratio | Lower bound k |
|---|---|---|--:|--:|--:|--:|
{}

- The paper gives no constants. Its column is the cheapest that `--rules paper` can make of its figures, which may be
  below a literal reading. A dash means that those rules cannot build the gate on these wires.
- The rows of T gates add the `clifford_t` rules, with their ladders, to both columns.
- Every control must meet some two-qudit gate, which gives the lower bound.
- Each function and unitary is one seeded sample. The default rules do not use a unitary's clean wire.

## Depth

Layers of two-qudit gates. [Machines](machines.md#depth) explains `--minimize depth`.

| Gate | d | Ancillas | Gates | Depth | Gates with `--minimize depth` | Depth with it |
|---|---|---|--:|--:|--:|--:|
{}

## Gate sets

Two-qudit gates on qutrits, for each value of [`--to`](machines.md).

| Gate | `g` | `sum` | `cz` |
|---|--:|--:|--:|
{}
"""


def controlled(gate: str, dim: int, k: int, ancillas: str) -> qdt.Circuit:
    wires = "x[k], s, t" if gate == "Sum" else "x[k], t"
    return qdt.parse(f"dim {dim}\nlet k = {k}\nqudit {wires}\n{ANCILLAS[ancillas]}\n{GATES[gate]} t if x == 0")


def random_function(dim: int, width: int) -> qdt.Circuit:
    images = random.Random(0).sample(range(dim**width), dim**width)
    return qdt.parse(f"dim {dim}\nqudit x[{width}]\nperm({images}) x")


def haar_unitary(width: int, ancillas: str) -> qdt.Circuit:
    rng, size = np.random.default_rng(0), 3**width
    q, r = np.linalg.qr(rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size)))
    matrix = q * np.exp(1j * np.angle(np.diag(r)))
    return qdt.parse(f"dim 3\nlet u = 0\nqudit x[{width}]\n{ANCILLAS[ancillas]}\nunitary(u) x", u=matrix)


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
        *(row(f"Haar unitary, {width} wires", "one clean", haar_unitary(width, "one clean")) for width in (2, 3, 4)),
        *(
            row("T gates for X01, k = 50", kind, controlled("X01", 3, 50, kind), to="clifford+t")
            for kind in ("none", "one clean")
        ),
    ]


def depth_rows() -> list[str]:
    lines = []
    for gate, dim, k, ancillas in DEEP:
        fewest, lowest = (qdt.expand(controlled(gate, dim, k, ancillas), minimize=m) for m in ("gates", "depth"))
        figures = [figure for flat in (fewest, lowest) for figure in (flat.counts.two_qudit, flat.two_qudit_depth)]
        lines.append(f"| {gate}, k = {k:,} | {dim} | {ancillas} | {' | '.join(f'{n:,}' for n in figures)} |")
    return lines


def machine_rows() -> list[str]:
    pair = ("X(+a) b", "CZ a, b", "swap a, b", "X(0,1) b if a == 0")
    circuits = {f"`{gate}`": qdt.parse(f"dim 3\nqudit a, b\n{gate}") for gate in pair}
    circuits |= {f"Haar unitary, {width} wires": haar_unitary(width, "none") for width in (2, 3)}
    circuits |= {f"X01, k = 50, ancillas: {kind}": controlled("X01", 3, 50, kind) for kind in ("one clean", "none")}
    return [
        f"| {name} | {' | '.join(f'{qdt.count(circuit, to=to).two_qudit:,}' for to in ('g', 'sum', 'cz'))} |"
        for name, circuit in circuits.items()
    ]


def plot_depth(axes: Axes) -> None:
    for minimize, ancillas in (("gates", "one clean"), ("depth", "one clean"), ("depth", "k clean")):
        flats = [qdt.expand(controlled("X01", 3, k, ancillas), minimize=minimize) for k in PLOTTED_SIZES]
        depths = [flat.two_qudit_depth for flat in flats]
        axes.loglog(PLOTTED_SIZES, depths, marker="o", markersize=4, label=f"minimize {minimize}, {ancillas}")
    axes.set(title="Depth, d = 3", ylabel="layers of two-qudit gates")


def plot() -> Figure:
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    panels = figure.subplots(1, 3)
    panels[1].sharey(panels[0])
    plot_depth(panels[2])
    for axes, dim, fewest in zip(panels, (3, 4), ("none", "one borrowed")):
        for rules, ancillas in (("paper", fewest), ("best", fewest), ("best", "one clean")):
            counts = [count(controlled("X01", dim, k, ancillas), rules) for k in PLOTTED_SIZES]
            label = f"{rules}, {'no' if ancillas == 'none' else ancillas} ancilla"
            axes.loglog(PLOTTED_SIZES, counts, marker="o", markersize=4, label=label)
        axes.loglog(PLOTTED_SIZES, PLOTTED_SIZES, "--", color="grey", label="lower bound k")
        axes.set(title=f"Gates, d = {dim}", ylabel="two-qudit gates", ylim=(1, 5e6))
    for axes in panels:
        ticks = [2, 5, 10, 20, 50, 100]
        axes.set_xticks(ticks, map(str, ticks))
        axes.set_xlabel("controls k")
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", fontsize="small")
    figure.suptitle("X01 under k controls")
    return figure


def main() -> None:
    page = PAGE.format(*("\n".join(table()) for table in (rows, depth_rows, machine_rows)))
    (DOCS / "counts.md").write_text(page, encoding="utf-8")
    # With a fixed salt and no date, the same counts give the same file.
    with rc_context({"svg.hashsalt": "counts", "svg.fonttype": "none"}):
        plot().savefig(DOCS / "counts.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
