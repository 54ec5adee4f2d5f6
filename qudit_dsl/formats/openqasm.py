"""OpenQASM 2, through Cirq's reader. Its gates have the phases that Qiskit gives them."""

from __future__ import annotations

import cmath
import math
import operator
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from qudit_dsl import limits
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.formats.cirq_import import OperationReader
from qudit_dsl.formats.extras import optional_package
from qudit_dsl.formats.foreign import ClosingMeasurements, blanked, foreign_program
from qudit_dsl.formats.wire_notes import name_note

_REFUSED = {
    r"\bOPENQASM\s++(?!2\.0\s*;)": ("only version 2.0 of OpenQASM is read", "Save it with `qiskit.qasm2.dump`."),
    r"\bif\b": ("a circuit here cannot hold a classically controlled operation", "Control it on the qubit instead."),
    r"\breset\b": ("a circuit here cannot hold a reset", "Remove it, or split the circuit there."),
    r"\bopaque\b": ("an opaque gate has no meaning to expand", "Give it a body, with `gate`."),
    r'\binclude\s*+(?!"qelib1\.inc")': ("only qelib1.inc can be included", "Paste that file's gates into this one."),
    r"\b(?:qubit|bit|input)\b\s*+[\[\w]": ("this is OpenQASM 3", "Save it with `qiskit.qasm2.dump`."),
    # Cirq reads a/-b*c as a/-(b*c).
    r"[/^]\s*+[-+][^,;*/]*+[*/]": ("this sign could be misread", "Put the signed number in brackets: `pi/(-2)*3`."),
}
_BARRIER = re.compile(r"\bbarrier\b[\w\s,\[\]]*+;")
_REGISTER = re.compile(r"\b[qc]reg\s+\w+\s*\[\s*([0-9]+)")
# A defined gate is multiplied out, to see if it is one controlled gate, within these sizes.
_MOST_QUBITS, _MOST_WORK = 10, 2**31
_MEND = "Mend the line, or save the circuit again with `qiskit.qasm2.dump`."


def read_openqasm(source: Source, code: str) -> Program:
    """`code` is the text without its comments."""
    for pattern, (message, mend) in _REFUSED.items():
        if found := re.search(pattern, code):
            raise QuditError(message, [mend], Span(source, *found.span()))
    reader = None
    try:
        limits.OPENQASM_SIZE.enforce(code.count(";") + sum(int(size[:12]) for size in _REGISTER.findall(code)))
        reader = _Reader(optional_package("cirq", "OpenQASM"))
        return reader.program(_BARRIER.sub(lambda found: blanked(found[0]), code))
    except QuditError as error:
        failure = error
    except MemoryError:
        raise
    except RecursionError:
        failure = limits.NESTING.error()
    except Exception as error:  # Cirq's reader and its gates raise many kinds.
        reason = re.sub(r",? (at|in) line \d+", "", str(error).partition("\n")[0])[:160]
        failure = QuditError(f"this OpenQASM cannot be read: {reason}", [_MEND])
        if reader and (named := re.search(r"(?:at|in) line (\d+)", str(error))):
            reader.line = int(named[1]) or reader.line
    line = min(reader.line if reader else 1, code.count("\n") + 1)
    raise failure.at(Span.of_line(source, line)) from None


class _Reader:
    """It stands in for the circuit that Cirq's parser fills, and so learns the order and line of each operation."""

    def __init__(self, cirq: Any) -> None:
        self.line = 1
        self._cirq = cirq
        self._operations: list[tuple[int, Any]] = []
        self._size = 0
        self._sizes: dict[int, tuple[Any, int]] = {}
        """By the identity of a definition's body, which is held to keep it."""
        self._defined: dict[tuple[int, tuple[Any, ...]], list[Gate]] = {}

    def program(self, code: str) -> Program:
        parser = _parser(self._cirq, lambda line: setattr(self, "line", line))
        parser.circuit = self
        try:
            parser.parse(code.rstrip())
        except QuditError:
            raise
        except Exception:
            self.line = parser.lexer.lex.lineno
            raise
        names = {f"{name}_{i}": f"{name}[{i}]" for name, size in parser.qregs.items() for i in range(size)}
        reader = OperationReader(self._cirq, [self._cirq.NamedQubit(name) for name in names])
        gates: list[Gate] = []
        closing = ClosingMeasurements()
        for line, operation in self._operations:
            self.line = line
            if isinstance(operation.gate, self._cirq.MeasurementGate):
                closing.add(re.sub(r"_(\d+)$", r"[\1]", operation.gate.key), reader.wires(operation.qubits))
            else:
                gates += closing.before(self._gates(operation, reader))
        return foreign_program(reader.dims, [name_note(name) for name in names.values()], gates, closing)

    def append(self, operations: Iterable[Any]) -> None:
        for operation in self._cirq.flatten_to_ops(operations):
            self._size += self._size_of(operation)
            limits.OPENQASM_SIZE.enforce(self._size)
            self._operations.append((self.line, operation))

    def _size_of(self, operation: Any) -> int:
        """Without opening each call, since nested definitions can double it line by line."""
        if not isinstance(operation, self._cirq.CircuitOperation):
            return 1
        body = operation.circuit
        if id(body) not in self._sizes:
            self._sizes[id(body)] = body, 1 + sum(map(self._size_of, body.all_operations()))
        return self._sizes[id(body)][1]

    def _gates(self, operation: Any, reader: OperationReader) -> list[Gate]:
        if not isinstance(operation, self._cirq.CircuitOperation):
            return reader.gates([operation])
        formal = sorted(operation.circuit.all_qubits())
        key = id(operation.circuit), tuple(operation.param_resolver.param_dict.items())
        if key not in self._defined:
            body = self._cirq.resolve_parameters_once(operation.circuit, operation.param_resolver)
            inner = OperationReader(self._cirq, formal)
            whole = self._as_one_gate(body, inner, self._size_of(operation))
            self._defined[key] = whole or [gate for part in body.all_operations() for gate in self._gates(part, inner)]
        wires = reader.wires([operation.qubit_map.get(qubit, qubit) for qubit in formal])
        return [gate.moved(wires) for gate in self._defined[key]]

    def _as_one_gate(self, body: Any, reader: OperationReader, size: int) -> list[Gate]:
        """Qiskit writes a multi-controlled gate as its circuit of CX. Whole, it is far cheaper on qutrits."""
        width = len(reader.dims)
        if not 2 < width <= _MOST_QUBITS or size * 4**width > _MOST_WORK:
            return []
        matrix = body.unitary()
        # Such a gate leaves all states but two alone, up to a phase that Qiskit drops from the definition.
        phase = complex(np.median(matrix.diagonal().real), np.median(matrix.diagonal().imag))
        if np.count_nonzero(np.abs(matrix.diagonal() - phase) > 1e-9) > 2 or abs(abs(phase) - 1) > 1e-9:
            return []
        gates = reader.of_matrix(matrix / phase, reader.dims)
        return gates + reader.global_phase(phase, ()) if gates and gates[0].action.width == 1 else []


class _Statement:
    """A gate for Cirq's parser: `make` takes the parameters, and then the qubits."""

    def __init__(self, make: Callable[..., Any], parameters: Sequence[float]) -> None:
        self.on = partial(make, *parameters)


def _parser(cirq: Any, reach: Callable[[int], None]) -> Any:
    """Cirq's own `u` wraps its angles and so changes sign, which matters under a control; its `cu` lacks an angle."""
    import sympy

    module = optional_package("cirq.contrib.qasm_import._parser", "OpenQASM")

    class Parser(module.QasmParser):  # type: ignore[misc,name-defined]
        def _resolve_gate_operation(self, args: Any, gate: str, p: Any, params: Any) -> None:
            reach(p.lineno(1))
            super()._resolve_gate_operation(args, gate, p, params)

    def turn(angle: Any) -> Any:
        return cirq.ZPowGate(exponent=angle / math.pi)

    def u(theta: Any, phi: Any, lam: Any, *qubits: Any) -> Any:
        *controls, target = qubits
        if any(isinstance(angle, sympy.Basic) for angle in (theta, phi, lam)):
            parts = [turn(lam), cirq.ry(theta), turn(phi)]
        else:
            cos, sin, late, early = math.cos(theta / 2), math.sin(theta / 2), cmath.exp(1j * phi), cmath.exp(1j * lam)
            parts = [cirq.MatrixGate(np.array([[cos, -early * sin], [late * sin, late * early * cos]]))]
        return [part.on(target).controlled_by(*controls) for part in parts]

    def coupling(kind: Any) -> Callable[..., Any]:
        return lambda theta, *qubits: kind(exponent=theta / math.pi, global_shift=-0.5).on(*qubits)

    table: dict[str, tuple[int, int, Callable[..., Any]]] = {
        **dict.fromkeys(("U", "u", "u3"), (3, 1, u)),
        "u2": (2, 1, partial(u, math.pi / 2)),
        "u1": (1, 1, lambda lam, qubit: turn(lam).on(qubit)),
        "r": (2, 1, lambda theta, phi, qubit: u(theta, phi - math.pi / 2, math.pi / 2 - phi, qubit)),
        "cu1": (1, 2, lambda lam, control, target: turn(lam).on(target).controlled_by(control)),
        "cu3": (3, 2, u),
        "cu": (4, 2, lambda theta, phi, lam, gamma, *qubits: [turn(gamma).on(qubits[0]), u(theta, phi, lam, *qubits)]),
        "rxx": (1, 2, coupling(cirq.XXPowGate)),
        "ryy": (1, 2, coupling(cirq.YYPowGate)),
        "rzz": (1, 2, coupling(cirq.ZZPowGate)),
    }
    mended = {
        name: module.QasmGateStatement(name, partial(_Statement, make), parameters, qubits)
        for name, (parameters, qubits, make) in table.items()
    }

    def either(numeric: Callable[..., Any], symbolic: Callable[..., Any]) -> Callable[..., Any]:
        """Numbers stay floats, so that a tower of powers overflows at once."""
        return lambda *values: (symbolic if any(isinstance(v, sympy.Basic) for v in values) else numeric)(*values)

    parser = Parser()
    parser.qelib_gates = parser.qelib_gates | mended
    parser.gate_set["U"] = mended["U"]
    parser.binary_operators["^"] = either(math.pow, operator.pow)
    for name in parser.functions:
        own = "log" if name == "ln" else name
        parser.functions[name] = either(getattr(math, own), getattr(sympy, own))
    return parser
