"""Speed beside Qiskit, Cirq and BQSKit, and growth with size, as the tables of docs/speed.md.

Run it as `python benchmarks/speed.py`, which takes some minutes. For one table, name it: `default`, `whole`,
`check`, `ratios`, `unitaries`, `growth` or `features`. Name OpenQASM 2 files for `whole` to take those.
"""

import compileall
import gc
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import qudit_dsl as qdt

TOFFOLI = Path(__file__).resolve().parent.parent / "examples" / "toffoli.qdt"
QDT = (sys.executable, "-m", "qudit_dsl")
REPEATS = 7
EARLIER = "0f66433"

Timer = Callable[[], float]
Swap = tuple[int, int, int, int, int]
"""A controlled swap: control, its level, target, and the two levels."""


class Run(NamedTuple):
    seconds: float
    megabytes: float


def process(*command: object) -> Run:
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    return Run(time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def timed(work: Callable[..., object], *arguments: object) -> Timer:
    def seconds() -> float:
        start = time.perf_counter()
        work(*arguments)
        return time.perf_counter() - start

    return seconds


def row(work: str, ours: Timer, peer: tuple[str, Timer], limit: tuple[str, Timer], gates: int = 0) -> str:
    """With `gates`, the peer gives seconds a gate. The three take turns, so that a slow spell hits them all."""
    turns = [[timer() for timer in (ours, peer[1], limit[1])] for _ in range(REPEATS)]
    seconds, theirs, least = map(min, zip(*turns))
    cells = [f"{seconds:.3f} s", f"{theirs:.2f} s"]
    if gates:
        cells = [f"{seconds:.2f} s, {gates / seconds:,.0f} gates/s", f"{1 / theirs:,.0f} gates/s"]
    ratio = theirs * (gates or 1) / seconds
    return f"| {work} | {cells[0]} | {peer[0]}: {cells[1]} | {ratio:.1f}× | {limit[0]}: {least:.3f} s |"


def random_swaps(count: int, width: int) -> list[Swap]:
    rng = random.Random(0)
    pairs = ((rng.sample(range(width), 2), rng.sample(range(3), 2)) for _ in range(count))
    return [(control, rng.randrange(3), target, i, j) for (control, target), (i, j) in pairs]


def swaps_text(swaps: Sequence[Swap], width: int) -> str:
    lines = [f"X({i},{j}) x[{target}] if x[{control}] == {level}\n" for control, level, target, i, j in swaps]
    return f"dim 3\nqudit x[{width}]\n{''.join(lines)}"


def relabelled_text(swaps: Sequence[Swap], width: int) -> str:
    """An equal circuit with no gate in common: every level is one higher between its first and last lines."""
    shifted = [(control, (v + 1) % 3, target, (i + 1) % 3, (j + 1) % 3) for control, v, target, i, j in swaps]
    return swaps_text(shifted, width).replace("]\n", "]\nX(+1) x\n", 1) + "X(-1) x\n"


def reordered(swaps: Sequence[Swap]) -> list[Swap]:
    """An equal circuit in which neighbours on other wires have changed places."""
    result = list(swaps)
    for place in range(0, len(result) - 1, 2):
        first, second = result[place : place + 2]
        if {first[0], first[2]}.isdisjoint((second[0], second[2])):
            result[place : place + 2] = second, first
    return result


def bare_bit_operations(swaps: Sequence[Swap], width: int) -> None:
    planes = np.zeros((width, 3, 3**width // 64 + 1), dtype=np.uint64)
    moved = np.empty_like(planes[0, 0])
    for control, level, target, i, j in swaps:
        first, second = planes[target, i], planes[target, j]
        np.bitwise_xor(first, second, out=moved)
        moved &= planes[control, level]
        first ^= moved
        second ^= moved


def random_wires(count: int, width: int) -> list[list[int]]:
    """For each gate a target, then 1 to 8 controls."""
    rng = random.Random(0)
    return [rng.sample(range(width), rng.randint(2, 9)) for _ in range(count)]


def gates_text(gates: Sequence[Sequence[int]], width: int) -> str:
    rng = random.Random(0)
    lines = [
        f"{rng.choice(['X(0,1)', 'X(+1)', 'X(1,2)'])} x[{target}] if "
        + " and ".join(f"x[{wire}] == {rng.randrange(3)}" for wire in controls)
        for target, *controls in gates
    ]
    return f"dim 3\nqudit x[{width}]\n" + "\n".join(lines)


def default_rules(folder: Path) -> Iterator[str]:
    """Each time of ours includes reading the text and proving the result."""
    import peers

    def expanding(text: str) -> Timer:
        return timed(lambda: qdt.expand(qdt.parse(text)))

    def command(text: str, name: str) -> Timer:
        (folder / name).write_text(text)
        return timed(process, *QDT, "expand", folder / name)

    gates = random_wires(10_000, 30)
    thousand = gates_text(gates[:1000], 30)
    small, large = (f"dim {dim}\nqudit x[3], s, t\nborrowed a\nX(+s) t if x == 0" for dim in (8, 32))
    rows = [
        (
            "10,000 controls, one clean wire",
            expanding("dim 3\nqudit x[10000], t\nclean c\nX(0,1) t if x == 0"),
            "Qiskit's `synth_mcx_1_clean_kg24`",
            timed(peers.synthesise_by_qiskit, 10_000),
        ),
        (
            "10,000 different gates of 1 to 8 controls, on 30 wires",
            expanding(gates_text(gates, 30)),
            "Qiskit's `transpile`, level 0",
            lambda: peers.seconds_to_transpile(gates, 30),
        ),
        (
            "`cirq_expand` on 1,000 such gates",
            timed(qdt.cirq_expand, qdt.parse(thousand).to_cirq()),
            "our `expand`",
            expanding(thousand),
        ),
        ("A sum under three controls at d = 32", expanding(large), "the same at d = 8", expanding(small)),
        ("The same, as a command", command(large, "large.qdt"), "the same at d = 8", command(small, "small.qdt")),
    ]
    yield "| Work | Ours | Beside | Ours, as a multiple |\n|---|--:|---|--:|"
    for work, ours, peer, theirs in rows:
        seconds, other = map(min, zip(*[(ours(), theirs()) for _ in range(REPEATS)]))
        yield f"| {work} | {seconds:.2f} s | {peer}: {other:.3f} s | {seconds / other:.1f} |"


def whole_circuits(folder: Path) -> Iterator[str]:
    """We keep some matrices and fits that we have worked out, so the first turns are compared too."""
    import peers
    import qubits
    from qiskit import qasm2

    paths = [Path(name) for name in sys.argv[1:] if name.endswith(".qasm")]
    for name, circuit in () if paths else qubits.library().items():
        qasm2.dump(circuit, path := folder / f"{name}.qasm")
        paths.append(path)

    def optimise(path: Path) -> None:
        qdt.expand(qdt.load(path), to="cz", tidy=True)

    sides = optimise, peers.optimise_by_qiskit
    gates = "h q; ccx q[0], q[1], q[2]; ch q[0], q[1]; u1(pi/3) q;"
    (small := folder / "small.qasm").write_text(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; {gates}')
    for side in sides:  # This loads the libraries.
        side(small)
    yield "| Circuit | Ours | Qiskit | Ours, as a multiple | The same on the first turn |\n|---|--:|--:|--:|--:|"
    multiples = []
    for path in paths:
        gc.collect()  # Or a full collection would fall on the first turn of one side.
        turns = [[timed(side, path)() for side in sides] for _ in range(REPEATS)]
        best, other = map(min, zip(*turns))
        multiples.append((best / other, turns[0][0] / turns[0][1]))
        yield "| {} | {:.2f} s | {:.3f} s | {:.1f} | {:.1f} |".format(path.stem, best, other, *multiples[-1])

    yield "| Geometric mean | | | {:.1f} | {:.1f} |".format(*map(statistics.geometric_mean, zip(*multiples)))


def checking(folder: Path) -> Iterator[str]:
    """Beside an earlier commit of our own, which must be in this clone's history."""
    archive = subprocess.check_output(["git", "archive", EARLIER], cwd=TOFFOLI.parent.parent)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    compileall.compile_dir(folder / "qudit_dsl", quiet=1)
    # With one cache, each would replace the other's parser tables.
    earlier = "env", f"PYTHONPATH={folder}", f"XDG_CACHE_HOME={folder}/cache", sys.executable, "-P", "-m", "qudit_dsl"
    yield f"| Command | Now | At {EARLIER} | As a multiple |\n|---|--:|--:|--:|"
    for arguments, repeats in ((["check"], 1), (["expand", TOFFOLI], 3 * REPEATS), (["--help"], 3 * REPEATS)):
        turns = [[process(*command, *arguments).seconds for command in (QDT, earlier)] for _ in range(repeats)]
        now, then = map(min, zip(*turns))
        yield f"| `qdt {arguments[0]}` | {now:.2f} s | {then:.2f} s | {now / then:.2f} |"


def ratios(folder: Path) -> Iterator[str]:
    import peers

    yield "| Work | Ours | Cirq | Ratio | Limit |\n|---|---|---|--:|---|"
    flat = folder / "flat.qdt"
    expand = (*QDT, "expand", TOFFOLI, "--set", "k=1000", "--rules", "paper", "-o", flat)
    process(*expand)
    data = flat.read_bytes()
    for work, flags in (("Expand and write 1,000 controls by `paper`", ["--no-check"]), ("The same, proved", [])):
        yield row(
            work,
            timed(process, *expand, *flags),
            ("`decompose`", peers.seconds_to_decompose_a_gate),
            ("writing the bytes", timed((folder / "copy").write_bytes, data)),
            gates=data.count(b"\n") - 2,
        )

    swaps = random_swaps(1000, 12)
    pair = [swaps, reordered(swaps)]
    circuit = qdt.parse(swaps_text(swaps, 12))
    for work, text in (
        ("Compare two 1,000-gate circuits on 12 qutrits", relabelled_text(swaps, 12)),
        ("The same, if only their order of gates differs", swaps_text(pair[1], 12)),
    ):
        yield row(
            work,
            timed(lambda other: qdt.equiv(circuit, other).require(), qdt.parse(text)),
            ("state vector", lambda: peers.seconds_to_compare(pair, 12)),
            ("bare bit operations", timed(bare_bit_operations, pair[0] + pair[1], 12)),
        )
    yield row(
        "`qdt expand examples/toffoli.qdt`",
        timed(process, *QDT, "expand", TOFFOLI),
        ("`import cirq`", timed(process, sys.executable, "-c", "import cirq")),
        ("`import numpy`", timed(process, sys.executable, "-c", "import numpy")),
    )

    flat.write_bytes(b"".join(data.splitlines(keepends=True)[: 2 + 10**6]))
    yield row(
        "Read a flat file of a million gates",
        timed(qdt.load, flat),
        ("`read_json`", peers.seconds_to_read_a_gate),
        ("splitting its lines", timed(lambda: flat.read_text().split("\n"))),
        gates=10**6,
    )


def unitaries(_folder: Path) -> Iterator[str]:
    """A new matrix for each turn, since we keep what we have fitted. The first turn loads the libraries."""
    import peers
    from scipy.stats import unitary_group

    turns = []
    for matrix in unitary_group.rvs(9, size=REPEATS + 1, random_state=0):
        start = time.process_time()
        flat = qdt.expand(qdt.parse("dim 3\nlet u = 0\nqudit x[2]\nunitary(u) x", u=matrix))
        middle = time.process_time()
        sums, error = peers.synthesise_by_bqskit(matrix)
        turns.append((middle - start, flat.counts.two_qudit, time.process_time() - middle, sums, error))
    seconds, gates, theirs, sums, error = np.median(turns[1:], axis=0)
    yield "| Work | Ours | BQSKit | Ratio |\n|---|---|---|--:|"
    yield (
        f"| Haar unitary on 2 qutrits | {seconds:.3f} s, {gates:g} gates, checked to 1e-10 "
        f"| {theirs:.2f} s, {sums:g} gates, error {error:.0e} | {theirs / seconds:.0f}× |"
    )


def growth_cases(folder: Path) -> Iterator[tuple[str, list[list[object]]]]:
    """Each with the arguments for a size and for about ten times that."""

    def saved(name: str, text: str) -> Path:
        (folder / name).write_text(text)
        return folder / name

    def table(width: int) -> Path:
        states = [",".join(np.base_repr(state, 3).zfill(width)) for state in range(3**width)]
        rows = map(",".join, zip(states, random.Random(0).sample(states, len(states))))
        saved(f"table{width}.csv", "\n".join(rows))
        return saved(f"table{width}.qdt", f'dim 3\nqudit x[{width}]\nperm("table{width}.csv") x')

    for rules in ("paper", "best"):
        yield (
            f"k = 1,000 and 10,000, `{rules}`",
            [[TOFFOLI, "--set", f"k={k}", "--rules", rules] for k in (1000, 10_000)],
        )
    gate = "X(+1) x[i % 50] if x[(i + 1) % 50] == i % 3 and x[(i + 7) % 50] == 0"
    loops = [saved(f"{n}.qdt", f"dim 3\nqudit x[50]\nfor i in range({n}) {{ {gate} }}") for n in (20_000, 200_000)]
    yield "20,000 and 200,000 program gates", [[loop] for loop in loops]
    yield "Tables of 729 and 6,561 rows", [[table(width)] for width in (6, 8)]


def features(_folder: Path) -> Iterator[str]:
    toffoli = "dim 3\nqudit x[{}], t\nclean c\nX(0,1) t if x == 0"
    lookup = "dim 3\nqudit x[{}], t\nlookup({}) x, t"
    cases: list[tuple[str, list[str], dict[str, str]]] = [
        (
            "`--minimize depth`, k = 1,000 and 10,000",
            [toffoli.format(k) for k in (1000, 10_000)],
            {"minimize": "depth"},
        ),
        ("`--to cz`, k = 200 and 2,000", [toffoli.format(k) for k in (200, 2000)], {"to": "cz"}),
        (
            "Bits in qutrits, k = 300 and 3,000",
            [f"dim 3\nqudit x[{k}] in [0,1], t\nX(0,1) t if x == 1" for k in (300, 3000)],
            {},
        ),
        ("`H` with no ancilla, k = 100 and 1,000", [f"dim 3\nqudit x[{k}], t\nH t if x == 0" for k in (100, 1000)], {}),
        (
            "Shared controls, 100 and 1,000 targets",
            [f"dim 3\nqudit x[20], t[{n}]\nclean c\nX(+1) t if x == 0" for n in (100, 1000)],
            {},
        ),
        (
            "`lookup` of 729 and 6,561 rows",
            [lookup.format(n, random.Random(0).choices(range(3), k=3**n)) for n in (6, 8)],
            {},
        ),
        (
            "`add` on 32 and 320 digits",
            [f'dim 3\ninclude "adders.qdt"\nqudit a[{n}], b[{n}]\nclean c\nadd a, b' for n in (32, 320)],
            {},
        ),
    ]
    yield "| Sizes | Flat gates | Seconds, proved |\n|---|--:|--:|"
    for name, texts, options in cases:
        gates, seconds = [], []
        for text in texts:
            start = time.process_time()
            gates.append(f"{qdt.expand(qdt.parse(text), **options).counts.total:,}")
            seconds.append(f"{time.process_time() - start:.1f}")
        yield f"| {name} | {'; '.join(gates)} | {'; '.join(seconds)} |"


def growth(folder: Path) -> Iterator[str]:
    yield "| Sizes | Flat gates | `count` | `expand --no-check` | `expand` | Bytes for each more gate |"
    yield "|---|--:|--:|--:|--:|--:|"
    for name, sizes in growth_cases(folder):
        counts = [subprocess.check_output([*QDT, "count", "--json", *map(str, size)]) for size in sizes]
        gates = [json.loads(count)["total"] for count in counts]
        output = ["-o", folder / "flat.qdt"]
        modes = (["count"], ["expand", "--no-check", *output], ["expand", *output])
        runs = [[process(*QDT, *mode, *size) for size in sizes] for mode in modes]
        cells = ["<br>".join(f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB" for run in pair) for pair in runs]
        each = (runs[1][1].megabytes - runs[1][0].megabytes) * 1e6 / (gates[1] - gates[0])
        yield f"| {name} | {gates[0]:,}<br>{gates[1]:,} | {' | '.join(cells)} | {each:,.0f} |"


def main() -> None:
    os.environ.update(RAYON_NUM_THREADS="1", QISKIT_PARALLEL="FALSE")
    warnings.simplefilter("ignore")
    # An install compiles the package, as it did the peers. A checkout may have no bytecode.
    compileall.compile_dir(Path(qdt.__file__).parent, quiet=1)
    # Growth comes first: a child's peak memory starts from its parent's, which Cirq would swell.
    tables = {
        "growth": growth,
        "features": features,
        "default": default_rules,
        "whole": whole_circuits,
        "check": checking,
        "ratios": ratios,
        "unitaries": unitaries,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in [name for name in sys.argv[1:] if not name.endswith(".qasm")] or tables:
            for row in tables[name](Path(folder)):
                print(row, flush=True)
            print()


if __name__ == "__main__":
    main()
