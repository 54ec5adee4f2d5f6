"""A circuit as a networkx graph of gates, for users' own passes, and back."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qudit_dsl.check import Claim, prove
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Gate, OutcomeTests
from qudit_dsl.circuit.graph import commute, gate_graph
from qudit_dsl.circuit.numbers import CONSTANTS
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import declarations_text, gate_text, gate_writer, outcomes_text, parameters_text
from qudit_dsl.circuit.unitaries import ComplexArray
from qudit_dsl.circuit.wires import Wire
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.language.programs import read_program


@dataclass(frozen=True, repr=False)
class GraphGate:
    """A gate on named wires. Two are equal if they do the same thing to the same targets, under the same controls."""

    _action: Action
    targets: tuple[str, ...]
    _controls: frozenset[tuple[Wire, tuple[int, ...]]]
    _outcome_tests: OutcomeTests

    @property
    def controls(self) -> dict[str, tuple[int, ...]]:
        """The levels on which each control passes, in the order of their names."""
        return {wire.name: levels for wire, levels in sorted(self._controls)}

    @property
    def tests(self) -> dict[str, tuple[int, ...]]:
        """The values on which each test on an outcome passes."""
        return dict(self._outcome_tests)

    @property
    def outcome(self) -> str | None:
        """The one that it measures into, if it is a measurement."""
        return self._action.outcome

    def inverse(self) -> GraphGate:
        return replace(self, _action=self._action.inverse)

    def matrix(self) -> ComplexArray:
        """On the controls and then the targets, in their order here. The first wire is the most significant."""
        from qudit_dsl.synthesis.unitaries.algebra import matrix_of, with_controls

        if self._outcome_tests or self._action.collapses:
            raise QuditError(f"`{self}` is no unitary, so it has no matrix", ["See its `tests` and its `outcome`."])
        tests = sorted(self._controls)
        whole = with_controls(self._action, [levels for _, levels in tests], tuple([wire.dim for wire, _ in tests]))
        return (whole.matrix if whole.has_amplitudes else matrix_of(whole)).copy()

    def commutes_with(self, other: GraphGate) -> bool:
        """The checker decides where it is not plain to see. With a measurement or a reset, it must be plain."""
        wires = list(dict.fromkeys(self._wires() + other._wires()))
        if len({wire.name for wire in wires}) < len(wires):
            raise QuditError("the two gates give a wire different dimensions", ["Take both from one circuit."])
        ours, theirs = self._on(wires), other._on(wires)
        if commute(ours, theirs):
            return True
        if ours.action.collapses or theirs.action.collapses:
            return False
        ours, theirs = ours.unconditional, theirs.unconditional
        verdict = prove(Claim(wires, [ours, theirs], [theirs, ours]))
        if verdict.outcome == "undecided":
            verdict.require()
        return bool(verdict)

    def _wires(self) -> list[Wire]:
        return [*(wire for wire, _ in sorted(self._controls)), *map(Wire, self.targets, self._action.dims)]

    def _on(self, wires: list[Wire]) -> Gate:
        places = {wire.name: place for place, wire in enumerate(wires)}
        controls = tuple([(places[name], levels) for name, levels in self.controls.items()])
        return Gate(self._action, tuple([places[name] for name in self.targets]), controls, self._outcome_tests)

    def _text(self, hidden: Set[str]) -> str:
        wires = self._wires()
        return gate_text(self._on(wires), [wire.name for wire in wires], [wire.dim for wire in wires], hidden)

    def __repr__(self) -> str:
        return self._text({wire.name for wire in self._wires()} & {*CONSTANTS})


def dag_of(program: Program) -> Any:
    dag = gate_graph(program.gates, longest_run=1)
    declarations = declarations_text(program.registers, program.dim) + outcomes_text(program) + parameters_text(program)
    if program.sites:
        declarations += f"place {list(program.sites)}\n"
    dag.graph.update(dim=program.dim, declarations=declarations)
    names, labels, text_of = [wire.name for wire in program.wires], {}, gate_writer(program)
    for gate in set(program.gates):
        controls = frozenset([(Wire(names[wire], program.dims[wire]), levels) for wire, levels in gate.controls])
        named = GraphGate(gate.action, tuple([names[wire] for wire in gate.wires]), controls, gate.tests)
        text, wires = text_of(gate), tuple([names[wire] for wire in gate.touched])
        labels[gate] = {"gate": named, "text": text, "wires": wires, "_as_read": (named, text)}
    for _, node in dag.nodes(data=True):
        node.update(labels[node["gate"]])
    for _, _, edge in dag.edges(data=True):
        edge["wires"] = tuple([wire if isinstance(wire, str) else names[wire] for wire in edge["wires"]])
    return dag


def program_of_dag(graph: Any) -> Program:
    import networkx

    if not isinstance(graph, networkx.DiGraph):
        raise TypeError(f"expected a networkx.DiGraph, but got {type(graph).__name__}")
    if not graph.graph.keys() >= {"dim", "declarations"}:
        raise _no_circuit()
    head = [f"dim {graph.graph['dim']}", graph.graph["declarations"]]
    ranks = {node: rank for rank, node in enumerate(graph)}
    try:
        nodes = list(networkx.lexicographical_topological_sort(graph, ranks.get))
    except networkx.NetworkXUnfeasible:
        raise QuditError("this graph has a cycle, so its gates have no order", ["Remove an edge of it."]) from None
    return _read([*head, *(_line(node, graph.nodes[node], head) for node in nodes)])


def _line(node: Any, labels: dict[str, Any], head: list[str]) -> str:
    """A node has both a `gate` and a `text`, and a pass may have changed either."""
    gate, text = labels.get("gate"), labels.get("text")
    old_gate, old_text = labels.get("_as_read", (None, None))
    if not isinstance(gate, GraphGate) or (gate == old_gate and text is not None):
        if not isinstance(text, str):
            raise _no_circuit()
        return text
    if text not in (None, old_text) and [n["gate"] for n in dag_of(_read([*head, text])).nodes.values()] != [gate]:
        raise QuditError(f"node {node} has the gate `{gate}`, but the text `{text}`", ["Set only one of the two."])
    return gate._text({*CONSTANTS})  # Some wire may have taken the name of one.


def _read(lines: list[str]) -> Program:
    return read_program(Source("<graph>", "\n".join(lines)), Path())


def _no_circuit() -> QuditError:
    mend = "Start from `circuit.dag`: it has `dim` and `declarations`, and each node has a `gate` or a `text`."
    return QuditError("this graph does not describe a circuit", [mend])
