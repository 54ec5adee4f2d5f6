"""The circuit that users hold, and the ways to get one."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from qudit_dsl import limits
from qudit_dsl.circuit.counts import Counts, count_gates
from qudit_dsl.circuit.gates import ends_of
from qudit_dsl.circuit.lifting import lifted
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.text import program_text
from qudit_dsl.circuit.wires import Register, wires_of
from qudit_dsl.errors import QuditError, Source, counted
from qudit_dsl.files import plain_lines, read_source, write_whole
from qudit_dsl.formats.endings import files_of, foreign_format, read_foreign
from qudit_dsl.language.circuits.parameters import with_values
from qudit_dsl.language.programs import read_declarations, read_program
from qudit_dsl.language.values.arithmetic import as_complex, writable
from qudit_dsl.language.values.dimensions import valid_dimension


class Circuit:
    """Wires and gates. Get one from `load`, `parse`, `from_cirq` or `expand`; `str` gives it as `.qdt` text."""

    def __init__(self, program: Program) -> None:
        self._program = program

    @property
    def dim(self) -> int:
        """That of a wire that names none."""
        return self._program.dim

    @property
    def dims(self) -> tuple[int, ...]:
        """The dimension of each wire."""
        return self._program.dims

    @property
    def wires(self) -> dict[str, str]:
        """Each wire's name and the word that declared it, most significant first."""
        return {wire.name: wire.kind.value for wire in self._program.wires}

    @property
    def outcomes(self) -> dict[str, int]:
        """Each outcome's name and how many values it has, in the order of the digits that `outcomes` gives."""
        return {outcome.name: outcome.dim for outcome in wires_of(self._program.aside.outcomes)}

    @property
    def placement(self) -> dict[str, Any]:
        """The site on which each wire starts. It is empty unless the circuit is routed, or has a `place`."""
        names = self._program.aside.site_names
        return dict(zip(self.wires, [*names, *self._program.sites[len(names) :]]))

    @property
    def final_placement(self) -> dict[str, Any]:
        """The site on which each wire ends."""
        sites, ends = list(self.placement.values()), ends_of(self._program.relabels, len(self.dims))
        return {name: sites[end] for name, end in zip(self.placement, ends)}

    @property
    def parameters(self) -> dict[str, int | None]:
        """Those that are open. A list of them has its size."""
        return self._program.parameters

    def bind(self, /, **values: Any) -> Circuit:
        """The circuit with these parameters at these values. The others stay open."""
        from qudit_dsl.formats.names import spelled_symbol

        named = {name if name in self.parameters else spelled_symbol(name): each for name, each in values.items()}
        return Circuit(with_values(self._program, _as_values(named)))

    @cached_property
    def dag(self) -> Any:
        """A networkx graph. Node n is the n-th gate, with its `gate`, `text` and `wires`."""
        from qudit_dsl.api.graphs import dag_of

        return dag_of(self._program)

    @cached_property
    def counts(self) -> Counts:
        """Of the gates as they stand. `count` gives those of the expansion."""
        return count_gates(self._program.gates)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file, whole or not at all. Its ending picks the format."""
        write_whole(files_of(self._program, Path(path)))

    def draw(self, width: int | None = None, on: Any = None) -> str:
        """A picture in text, folded to `width` columns or to the terminal. `save` writes SVG and LaTeX.

        With `on`, it shows where the wires stand on that coupling map.
        """
        if on is None:
            return self._picture("", width)
        from qudit_dsl.api.drawing import placement_picture

        return placement_picture(self._program, on, "", width)

    def _repr_svg_(self) -> str:
        return self._picture(".svg")

    def _picture(self, ending: str, width: int | None = None) -> str:
        from qudit_dsl.formats.pictures.layout import circuit_picture
        from qudit_dsl.formats.pictures.rendering import render

        return render([circuit_picture(self._program)], ending, width)

    def to_cirq(self, *, own_qids: bool = False) -> Any:
        """A `cirq.Circuit`, with wire i on `LineQid(i)`. With `own_qids`, it is on the qids that it was read from."""
        from qudit_dsl.formats.cirq.export import cirq_circuit

        return cirq_circuit(self._program, own_qids)

    def to_bqskit(self) -> Any:
        """A `bqskit.Circuit`."""
        from qudit_dsl.formats.bqskit_circuits import bqskit_circuit

        return bqskit_circuit(self._program)

    def to_mqt(self) -> Any:
        """A `QuantumCircuit` of MQT Qudits, from gates that its compilers take, but for an ion trap's `ms`."""
        from qudit_dsl.formats.mqt.export import mqt_circuit

        return mqt_circuit(self._program)

    def __str__(self) -> str:
        return "".join(program_text(self._program))

    def __repr__(self) -> str:
        sizes = f"{counted(len(self._program.wires), 'wire')}, {counted(self.counts.total, 'gate')}"
        dims = " and ".join(map(str, sorted(set(self.dims)) or [self.dim]))
        return f"<{type(self).__name__}: d = {dims}, {sizes}>"

    def __eq__(self, other: object) -> bool:
        """The same wires and the same gates. `equiv` compares what circuits do."""
        if not isinstance(other, Circuit):
            return NotImplemented
        ours, theirs = self._program, other._program
        return (ours.wires, list(ours.gates)) == (theirs.wires, list(theirs.gates))

    def __hash__(self) -> int:
        return hash(self._program.wires)


def load(path: str | os.PathLike[str], /, dim: int | None = None, **constants: Any) -> Circuit:
    """Read a .qdt, .json (Cirq), .qasm (OpenQASM, DITQASM) or .real file. The arguments override `dim` and `let`."""
    return Circuit(read_any(read_source(path), Path(path).parent, _as_value(dim), _as_values(constants)))


def parse(text: str, /, dim: int | None = None, **constants: Any) -> Circuit:
    """Read a circuit from text. The files that it names are in the working folder."""
    source = Source("<text>", plain_lines(text))
    return Circuit(read_program(source, Path(), _as_value(dim), _as_values(constants)))


def from_cirq(circuit: Any) -> Circuit:
    """Read a `cirq.Circuit`. Its wires are the qids, sorted."""
    from qudit_dsl.formats.cirq.classical_controls import cirq_program
    from qudit_dsl.formats.extras import optional_package

    return Circuit(cirq_program(optional_package("cirq", "`from_cirq`"), circuit))


def from_mqt(circuit: Any) -> Circuit:
    """Read a `QuantumCircuit` of MQT Qudits."""
    from qudit_dsl.formats.mqt.objects import mqt_program

    return Circuit(mqt_program(circuit))


def from_dag(graph: Any) -> Circuit:
    """Read a graph such as `circuit.dag`: the `gate` or `text` of each node, in an order that its edges allow."""
    from qudit_dsl.api.graphs import program_of_dag

    return Circuit(program_of_dag(graph))


def lift(circuit: Circuit, levels: int) -> Circuit:
    """Put each wire of fewer levels into one of this many, with the promise that it starts on its own."""
    return Circuit(lifted(program_of(circuit), valid_dimension(_as_value(levels))))


def adapted(program: Program, levels: int | None, added: Sequence[str], may_have: bool = False) -> Program:
    """After `--levels` and `--add`. With `may_have`, a register that is already there is no mistake."""
    levels = None if levels is None else valid_dimension(levels)
    for text in added:
        registers = read_declarations(Source("--add", plain_lines(text)), max(program.dim, levels or 0))
        program = _with_registers(program, [new for new in registers if not (may_have and new in program.registers)])
    return lifted(program, levels) if levels else program


def _with_registers(program: Program, added: Sequence[Register]) -> Program:
    for noun, registers in (("a wire", program.registers), ("an outcome", program.aside.outcomes)):
        for name in {register.name for register in added} & {register.name for register in registers}:
            raise QuditError(f"the circuit already has {noun} called `{name}`", ["Give `--add` another name."])
    limits.WIRES.enforce(len(program.wires) + sum(register.width for register in added))
    rest = program.statements, program.spans, program.declarations, program.rules, program.aside
    return Program(program.dim, [*program.registers, *added], *rest)


def read_any(
    source: Source, folder: Path, dim: int | None, constants: Mapping[str, Any], unused: set[str] | None = None
) -> Program:
    """As `read_program`, in whichever format the source has."""
    if not foreign_format(source):
        return read_program(source, folder, dim, constants, unused)
    program = read_foreign(source, folder, left := dict(constants))
    values = {name: left.pop(name) for name in list(left) if name in program.parameters}
    for name in sorted(left) if unused is None else ():
        mend = f"Only a .qdt file has constants. The parameters here are: {', '.join(program.parameters) or 'none'}."
        raise QuditError(f"{source.name} has no `let {name}` to set", [mend])
    if values:
        program = with_values(program, values)
    (unused or set()).difference_update(constants.keys() - left.keys())
    if dim not in (None, program.dim):
        mend = "Its gates are matrices, so their dimension cannot change. Drop `--dim`, or add levels with `--levels`."
        raise QuditError(f"{source.name} has d = {program.dim}, not {dim}", [mend])
    return program


def load_pair(first: str, second: str, dim: int | None, constants: Mapping[str, Any]) -> list[Program]:
    """Each constant goes to the files that have it, since a flat circuit has none."""
    if first == second == "-":
        raise QuditError("only one circuit can come from standard input", ["Save the other to a file."])
    values, unused = _as_values(constants), set(constants)
    programs = [read_any(read_source(path), Path(path).parent, dim, values, unused) for path in (first, second)]
    for name in unused:
        raise QuditError(f"neither circuit has a `let {name}` to set", ["Check the name."])
    return programs


def program_of(circuit: Circuit) -> Program:
    if not isinstance(circuit, Circuit):
        raise TypeError(f"expected a Circuit from load or parse, but got {type(circuit).__name__}")
    return circuit._program


def _as_values(constants: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _as_value(value) for name, value in constants.items()}


def _as_value(value: Any) -> Any:
    """A Python, NumPy or SymPy value as a value of the language."""
    if isinstance(value, numbers.Integral):
        return int(value)
    if hasattr(value, "tolist"):
        return _as_value(value.tolist())
    if isinstance(value, list | tuple):
        return tuple(map(_as_value, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, float | complex | str | range):
        return value
    if getattr(value, "is_number", False):
        return as_complex(value) if any(atom.is_Float for atom in value.atoms()) else writable(value)
    raise QuditError(f"a constant cannot be a {type(value).__name__}", ["Give a number, a string or a list."])
