"""Letting Cirq build a circuit from JSON. Cirq hands some fields to SymPy, which would run a string as code."""

from __future__ import annotations

import inspect
import json
import math
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from qudit_dsl.errors import QuditError
from qudit_dsl.formats.cirq.operations import FLOW, MEASUREMENT, NOISE, refusal
from qudit_dsl.formats.extras import optional_package

_HARMLESS = re.compile(
    r"(Frozen)?Circuit|Moment|VAL|REF|_ContextualSerialization|_Serialized(Key|Context)|complex|Duration"
    r"|(Gate|Controlled|Tagged|Circuit|SingleQubitPauliStringGate|Identity|ParallelGate|GlobalPhase)Operation"
    r"|(Line|Grid|Named)(Qid|Qubit)|_QubitAsQid|NoIdentifierQubit|ProductOfSums|SumOfProducts|ParamResolver"
    r"|(Virtual|RoutingSwap)Tag|MeasurementKey|CliffordTableau|((Mutable)?Dense)?PauliString|PauliStringPhasor(Gate)?"
    r"|((Single|Two)Qubit)?MatrixGate|(SingleQubit)?CliffordGate|(TwoQubit|ThreeQubit)?DiagonalGate|(Phased)?FSimGate"
    r"|(Identity|Controlled|GlobalPhase|Wait|CSwap|QubitPermutation|Parallel|PhasedXZ|Measurement|QasmU)Gate"
    r"|(QuantumFourierTransform|PhaseGradient|PauliInteraction|UniformSuperposition|_InverseComposite|(cirq\.)?MS)Gate"
    r"|_Pauli[XYZ]|R[xyz]|([XYZH]|C[XYZ]|CC[XYZ]|C?CNot|XX|YY|ZZ|I?Swap|PhasedX|PhasedISwap)PowGate"
    r"|PauliRotationGate|ClassicallyControlledOperation|If|((BitMask)?Key|Sympy)Condition|ResetChannel"
    r"|sympy\.((Strict)?(Greater|Less)Than|Equality|Unequality|And|Or|Not|Xor|Indexed(Base)?)"
    r"|sympy\.(Symbol|Add|Mul|Pow|Float|Integer|Rational|pi|E|EulerGamma)"
)
# The only fields that may hold text. It names something there, and is never worked out.
_NAMING = frozenset(
    ["cirq_type", "name", "key", "path", "tags", "parent_path", "repetition_ids", "measurement_key_map", "param_dict"]
)
_REFUSED = {
    r".*Measurement.*": MEASUREMENT,
    r".*Channel": NOISE,
    r"While": FLOW,
}
_CONNECTIVES = (
    *("GreaterThan", "StrictGreaterThan", "LessThan", "StrictLessThan", "Equality", "Unequality"),
    *("And", "Or", "Not", "Xor", "Indexed", "IndexedBase"),
)
# Cirq reads these itself, without a resolver.
_REFERENCES = {"VAL": {"key", "val"}, "REF": {"key"}}
_LOST = "this field of Cirq's JSON, which Cirq's own reader would drop", "Pass the circuit itself to `from_cirq`."
_TRUST = "Load the file with Cirq if you trust it, and pass it to `from_cirq`."
_TEXT = "text in the place of a number or a symbol"
SAVE_AGAIN = "Save a circuit with `cirq.to_json`."


def safely_loaded(text: str) -> tuple[Any, Any]:
    """Cirq, and the circuit."""
    _inspect(text)
    cirq = optional_package("cirq", "JSON with gates other than `MatrixGate` on `LineQid`")
    resolvers = [_builders(cirq).get, *cirq.DEFAULT_RESOLVERS]

    @cache
    def resolver(kind: str) -> Callable[..., Any] | None:
        factory = next(filter(None, (each(kind) for each in resolvers)), None)
        return factory and _losing_nothing(kind, factory)

    return cirq, cirq.read_json(json_text=text, resolvers=[resolver])


def _losing_nothing(kind: str, factory: Any) -> Callable[..., Any]:
    """Many of Cirq's readers swallow fields in `**kwargs`. Each such field must be what the object would write."""
    reader = getattr(factory, "_from_json_dict_", None)
    named = set(inspect.signature(reader or factory).parameters) - {"kwargs"}

    def build(**fields: Any) -> Any:
        taken = {name: value for name, value in fields.items() if name in named}
        built = reader(cirq_type=kind, **fields) if reader else factory(**taken)
        if len(taken) < len(fields):
            written = built._json_dict_() if hasattr(built, "_json_dict_") else {}
            for name in sorted(fields.keys() - named):
                if name not in written or _as_json(written[name]) != _as_json(fields[name]):
                    raise refusal(_LOST, f"`{name}` of {kind}")
        return built

    return build


def _as_json(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(map(_as_json, value)) if isinstance(value, list | tuple) else value


def _inspect(text: str) -> None:
    strangers: list[str] = []
    texts: list[str] = []
    kinds: set[str] = set()

    def visit(fields: dict[str, Any]) -> object:
        kind = fields.get("cirq_type")
        if kind is None:
            return [*fields, *fields.values()]
        kinds.add(kind)
        if not _HARMLESS.fullmatch(kind):
            strangers.append(kind)
        for name in sorted(fields.keys() - {"cirq_type", *_REFERENCES.get(kind, fields)}):
            raise refusal(_LOST, f"`{name}` of {kind}")
        if kind == "TaggedOperation" and not isinstance(fields.get("tags"), list):
            raise QuditError("the `tags` of an operation are damaged: they must be a list", [SAVE_AGAIN])
        texts.extend(f"`{name}` of {kind}" for name in fields.keys() - _NAMING if _holds_text(fields[name]))
        return (kind,)

    top = json.loads(text, object_hook=visit)
    circuits = [("Circuit",), ("FrozenCircuit",), ("VAL",), ("_ContextualSerialization",)]
    if isinstance(top, list) and any(item in circuits for item in top):
        shape = "a list" if text.lstrip().startswith("[") else "a dictionary"
        raise QuditError(
            f"this JSON is {shape}, and one circuit is needed", ["Save each circuit to a file of its own."]
        )
    for pattern, reason in _REFUSED.items():
        for kind in filter(re.compile(pattern).fullmatch, reversed(strangers)):
            raise refusal(reason, kind)
    if top not in circuits:
        raise QuditError("this JSON is not a Cirq circuit", [f"{SAVE_AGAIN} A derivation goes to `qdt check`."])
    if strangers:
        raise refusal(("this type of Cirq's JSON", _TRUST), strangers[-1])
    if {"SympyCondition", "CircuitOperation"} <= kinds:  # Cirq renames the keys of a subcircuit through SymPy, as text.
        raise refusal(("this type of Cirq's JSON beside a subcircuit", _TRUST), "SympyCondition")
    if texts:
        raise refusal((_TEXT, SAVE_AGAIN), texts[0])


def _holds_text(value: object) -> bool:
    return isinstance(value, str) or (isinstance(value, list) and any(map(_holds_text, value)))


def _builders(cirq: Any) -> dict[str, Callable[..., Any]]:
    """In the place of Cirq's own. Numbers are floats, so that a tower of powers overflows at once."""
    import sympy

    def term(value: Any, kind: str) -> Any:
        if isinstance(value, sympy.Expr | complex):
            return value
        if not isinstance(value, int | float):
            raise refusal((_TEXT, SAVE_AGAIN), f"sympy.{kind}")
        return float(value)

    def formula(kind: str, numeric: Callable[[list[Any]], Any]) -> Callable[..., Any]:
        def build(args: list[Any]) -> Any:
            terms = [term(each, kind) for each in args]
            is_open = any(isinstance(each, sympy.Expr) for each in terms)
            return getattr(sympy, kind)(*terms) if is_open else numeric(terms)

        return build

    def symbolic(value: Any) -> Any:
        """A condition takes only SymPy's own numbers."""
        if isinstance(value, sympy.Basic):
            return value
        return sympy.Integer(value) if isinstance(value, int) else sympy.Float(term(value, "Float"))

    def connective(kind: str) -> Callable[..., Any]:
        return lambda args: getattr(sympy, kind)(*map(symbolic, args))

    def resolver(param_dict: list[list[Any]]) -> Any:
        pairs = [
            [sympy.Symbol(side) if isinstance(side, str) else term(side, "Symbol") for side in pair]
            for pair in param_dict
        ]
        return cirq.ParamResolver(dict(pairs))

    return {
        "complex": lambda real=0, imag=0: complex(real, imag),
        "sympy.Add": formula("Add", sum),
        "sympy.Mul": formula("Mul", math.prod),
        "sympy.Pow": formula("Pow", lambda terms: pow(*terms)),
        "sympy.Float": lambda approx: float(approx),
        "sympy.Integer": lambda i: int(i),
        "sympy.Rational": lambda p, q: p / q,
        "sympy.pi": lambda: math.pi,
        "sympy.E": lambda: math.e,
        "sympy.EulerGamma": lambda: float(sympy.EulerGamma),
        "ParamResolver": resolver,
        "SympyCondition": lambda expr: cirq.SympyCondition(symbolic(expr)),
        **{f"sympy.{kind}": connective(kind) for kind in _CONNECTIVES},
    }
