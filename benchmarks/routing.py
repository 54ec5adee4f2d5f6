"""Routing beside Qiskit's SABRE, in one run: counts on small machines, and time on a large one.

SABRE is given one CX for each two-qudit gate of our unrouted output, and is charged 3 gates a swap.
"""

import os

os.environ["RAYON_NUM_THREADS"] = "1"

import random
import statistics
import sys
import time

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import SabreLayout

import qudit_dsl as qdt

HEAD = 'dim 3; include "adders.qdt"; include "fourier.qdt"\n'
CASES = {
    "Toffoli, 20 controls, one clean wire": ("qudit x[20], t; clean c; X(0,1) t if x == 0", (5, 5)),
    "The same, no ancilla": ("qudit x[20], t; X(0,1) t if x == 0", (5, 5)),
    "`add` on 8 digits, one clean wire": ("qudit a[8], b[8]; clean c; add a, b", (5, 4)),
    "`increment` on 16 digits, one clean wire": ("qudit x[16]; clean c; increment x", (5, 4)),
    "`fourier_reversed` on 8 wires": ("qudit x[8]; fourier_reversed x", (3, 3)),
    "`CZ` on every pair of 10 wires": (
        "qudit x[10]; for i in range(10) { for j in range(i) { CZ x[j], x[i] } }",
        (4, 3),
    ),
}


def sabre(flat: qdt.Circuit, coupling: CouplingMap) -> tuple[int, float]:
    """Its count, and its CPU time."""
    places = {name: place for place, name in enumerate(flat.wires)}
    circuit = QuantumCircuit(len(places))
    for _, wires in flat.dag.nodes(data="wires"):
        if len(wires) == 2:
            circuit.cx(*map(places.get, wires))
    start = time.process_time()
    counts = PassManager(SabreLayout(coupling, seed=0, layout_trials=20, swap_trials=20)).run(circuit).count_ops()
    return counts["cx"] + 3 * counts.get("swap", 0), time.process_time() - start


def counts_table() -> None:
    print("| Program | Unrouted | Line | SABRE | Grid | SABRE |\n|---|--:|--:|--:|--:|--:|")
    ratios = []
    for name, (text, (rows, columns)) in CASES.items():
        circuit = qdt.parse(HEAD + text)
        flat, cells = qdt.expand(circuit, to="cz"), []
        line, grid = CouplingMap.from_line(len(circuit.wires)), CouplingMap.from_grid(rows, columns)
        for on, coupling in (("line", line), (f"grid:{rows}x{columns}", grid)):
            ours, theirs = qdt.expand(circuit, to="cz", on=on).counts.two_qudit, sabre(flat, coupling)[0]
            ratios.append(ours / theirs)
            cells += [f"{ours}{f' ({rows}x{columns})' * (on != 'line')}", str(theirs)]
        print(f"| {name} | {flat.counts.two_qudit} | {' | '.join(cells)} |")
    print(f"\nGeometric mean of the ratios: {statistics.geometric_mean(ratios):.2f}\n")


def time_table() -> None:
    print("| Gates | Routed | Seconds | Verdict | SABRE | Seconds | Ratio |\n|--:|--:|--:|---|--:|--:|--:|")
    for size in (1_000, 10_000):
        rng = random.Random(0)
        lines = ["X(+x[{}]) x[{}]".format(*rng.sample(range(100), 2)) for _ in range(size)]
        circuit = qdt.parse("\n".join(["dim 3; qudit x[100]", *lines]))
        start = time.process_time()
        flat = qdt.expand(circuit, to="cz", on="grid:10x10")
        ours = time.process_time() - start
        count, theirs = sabre(circuit, CouplingMap.from_grid(10, 10))
        figures = f"{flat.counts.two_qudit:,} | {ours:.1f} | {flat.verdict.outcome} | {count:,} | {theirs:.1f}"
        print(f"| {size:,} | {figures} | {ours / theirs:.1f} |")


if __name__ == "__main__":
    for table in (counts_table, time_table):
        if table.__name__.split("_")[0] in (sys.argv[1:] or ["counts", "time"]):
            table()
