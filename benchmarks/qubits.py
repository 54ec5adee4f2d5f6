"""Two-qudit gates on qubit circuits, as a multiple of Qiskit's CX count. It gives the table of docs/optimising.md.

The circuits come from Qiskit's library, and more OpenQASM 2 files may be named. Qiskit runs at level 3 with all pairs
joined, and keeps its swaps. Every one of our outputs is proved.
"""

import argparse
import statistics
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import qudit_dsl

MODES = {"--levels 3": (3, None), "--to cz": (None, "cz"), "--levels 3 --to cz": (3, "cz")}


def library():
    from qiskit import QuantumCircuit, synthesis, transpile
    from qiskit.circuit import library as gates
    from qiskit.quantum_info import random_clifford

    def bound(circuit):
        return circuit.assign_parameters(np.random.default_rng(0).uniform(0, 3, circuit.num_parameters))

    oracle = QuantumCircuit(7)
    oracle.h(6), oracle.mcx(list(range(6)), 6), oracle.h(6)
    written_out = transpile(synthesis.adder_ripple_v95(4), basis_gates=["cx", "rz", "sx", "x"], seed_transpiler=0)
    circuits = {
        "ripple adder": synthesis.adder_ripple_c04(6),
        "carry adder, written out": written_out,
        "Fourier adder": synthesis.adder_qft_d00(5),
        "multiplier": synthesis.multiplier_cumulative_h18(3),
        "comparator": synthesis.synth_integer_comparator_2s(6, 21),
        "weighted sum": synthesis.synth_weighted_sum_carry(gates.WeightedSumGate(4, [1, 2, 3, 4])),
        "Grover step": gates.grover_operator(oracle),
        "Fourier transform": synthesis.synth_qft_full(10),
        "quantum volume": gates.quantum_volume(6, seed=0),
        "variational layers": bound(gates.efficient_su2(8, entanglement="full", reps=2)),
        "random Clifford": random_clifford(8, seed=0).to_circuit(),
    }
    for name in ("multiplier", "quantum volume"):  # OpenQASM 2 cannot say their gates.
        circuits[name] = transpile(circuits[name], basis_gates=["ccx", "cx", "u"], optimization_level=0)
    return circuits


def qiskit_count(path):
    from qiskit import QuantumCircuit, transpile

    circuit = QuantumCircuit.from_qasm_file(str(path)).remove_final_measurements(inplace=False)
    options = {"optimization_level": 3, "seed_transpiler": 0, "routing_method": "none"}
    return transpile(circuit, basis_gates=["cx", "u"], **options).count_ops()["cx"]


def loaded(path, levels):
    circuit = qudit_dsl.load(path)
    return qudit_dsl.lift(circuit, levels) if levels else circuit


def our_count(path, levels, to):
    return qudit_dsl.expand(loaded(path, levels), to=to, tidy=True).counts.two_qudit


def compare(paths):
    print(f"| Circuit | Qiskit | {' | '.join(f'`{mode}`' for mode in MODES)} |\n|---|{'--:|' * (1 + len(MODES))}")
    ratios = []
    for path in paths:
        theirs, ours = qiskit_count(path), [our_count(path, *mode) for mode in MODES.values()]
        ratios.append([count / theirs for count in ours])
        print(f"| {path.stem} | {theirs:,} | {' | '.join(f'{count:,}' for count in ours)} |", flush=True)
    for title, summary in (("Geometric mean of the ratios", statistics.geometric_mean), ("Worst ratio", max)):
        print(f"| {title} | 1 | {' | '.join(f'{summary(column):.2f}' for column in zip(*ratios))} |")


def scale(path):
    """The time of the passes alone, on a file and on its gates ten times over."""
    lines = [line for line in path.read_text().splitlines() if not line.startswith(("measure", "barrier"))]
    start = 1 + max(n for n, line in enumerate(lines) if line.startswith(("qreg", "creg", "gate", "}")))
    with tempfile.TemporaryDirectory() as folder:
        our_count(path, 3, "cz")  # It loads the rules.
        for times in (1, 10):
            (longer := Path(folder, "longer.qasm")).write_text("\n".join(lines[:start] + lines[start:] * times))
            seconds = []
            for levels, to in MODES.values():
                circuit, began = loaded(longer, levels), time.process_time()
                qudit_dsl.count(circuit, to=to, tidy=True)
                seconds.append(f"{time.process_time() - began:.2f} s")
            print(f"| {path.stem} × {times} | {' | '.join(seconds)} |")


def main():
    from qiskit import qasm2

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--scale", action="store_true", help="time the passes on the files, and on ten times them")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.scale:
        for path in options.files:
            scale(path)
        return
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for name, circuit in library().items():
            paths.append(Path(folder, f"{name}.qasm"))
            qasm2.dump(circuit, paths[-1])
        compare([*paths, *options.files])


if __name__ == "__main__":
    main()
