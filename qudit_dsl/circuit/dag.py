"""The gates of a circuit as a networkx graph."""

from typing import Any

from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import declarations_text, gate_writer


def gate_dag(program: Program) -> Any:
    """Node n is the n-th gate. An edge joins gates that follow each other on the `wires` that it lists."""
    import networkx

    dag = networkx.DiGraph(dim=program.dim, declarations=declarations_text(program.registers, program.dim))
    names = [wire.name for wire in program.wires]
    labels = dict(zip(distinct := set(program.gates), map(gate_writer(program), distinct)))
    latest: dict[int, int] = {}
    for node, gate in enumerate(program.gates):
        dag.add_node(node, text=labels[gate], wires=tuple(names[wire] for wire in gate.touched))
        shared: dict[int, list[str]] = {}
        for wire in gate.touched:
            if wire in latest:
                shared.setdefault(latest[wire], []).append(names[wire])
            latest[wire] = node
        dag.add_edges_from((earlier, node, {"wires": tuple(wires)}) for earlier, wires in shared.items())
    return dag
