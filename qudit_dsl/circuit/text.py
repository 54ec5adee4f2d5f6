"""Circuits as `.qdt` text."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from functools import cache, partial
from itertools import groupby
from typing import Any

from qudit_dsl.circuit.actions import Action, Exchange, Permutation, Shift, Table
from qudit_dsl.circuit.blocks import Composite, DimsByPlace
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.gates import Control, Gate, Levels
from qudit_dsl.circuit.measuring import Reset
from qudit_dsl.circuit.native_gates import Called, controlled_clock, is_controlled_clock
from qudit_dsl.circuit.operators import Operator, Term, unpacked
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import Matrix, Named, Opaque, Phase
from qudit_dsl.circuit.wires import Register
from qudit_dsl.errors import QuditError

_LINES_A_PIECE = 1 << 16
_LONGEST_GATE_TEXT = 90
# Placeholders for the names of two wires, which no line can hold.
_BLANKS = ("\0", "\1")
# How to write a constant whose name is taken.
_CONSTANTS = {"pi": "acos(-1)", "I": "sqrt(-1)", "E": "exp(1)"}


def program_text(program: Program, defined: Set[str] = frozenset(), by_name: bool = True) -> Iterator[str]:
    """The declarations, then the gates in pieces, so that a long circuit need not be held twice.

    `defined` has the constants and macros that will stand beside the text. No gate's meaning rests on those names.
    Unless `by_name`, a machine's own gates are written as their matrices.
    """
    yield f"dim {program.dim}\n{declarations_text(program.registers, program.dim)}{outcomes_text(program)}"
    names, dims, hidden = [wire.name for wire in program.wires], program.dims, _hidden(program, defined)
    yield parameters_text(program, defined)
    if program.sites and "place" not in defined:
        yield f"place [{', '.join(map(str, program.sites))}]\n"
    forms = program.flat.forms if isinstance(program, FlatProgram) else set(program.gates)
    called = [gate.action for gate in forms if isinstance(gate.action, Called)]
    texts = dict.fromkeys(text for action in called for text in action.definitions or ())
    names_used = {name for text in texts for name in re.findall(r"\w+", text)} | {a.call.macro.name for a in called}
    by_name = by_name and defined.isdisjoint(names_used)
    yield from texts if by_name else ()
    text_of = partial(gate_text, hidden=hidden, by_name=by_name)
    if not isinstance(program, FlatProgram):
        lines = cache(lambda gate: text_of(gate, names, dims) + "\n")
        for start in range(0, len(program.gates), _LINES_A_PIECE):
            yield "".join(map(lines, program.gates[start : start + _LINES_A_PIECE]))
        return

    @cache
    def with_blanks(form: int, *own_dims: int) -> str:
        return text_of(program.flat.forms[form], _BLANKS, own_dims) + "\n"

    def filled(form: int, first: int, second: int) -> str:
        line = with_blanks(form, dims[first], dims[second])
        return line.replace(_BLANKS[0], names[first]).replace(_BLANKS[1], names[second])

    yield from map("".join, program.flat.chunks(filled))


def gate_writer(program: Program, defined: Set[str] = frozenset()) -> Callable[[Gate], str]:
    """Gives the line that `program_text` has for a gate."""
    names = [wire.name for wire in program.wires]
    return partial(gate_text, names=names, dims=program.dims, hidden=_hidden(program, defined))


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_GATE_TEXT else f"{text[:40]}…{text[-45:]}"


def at_gate(error: QuditError, program: Program, gate: Gate) -> QuditError:
    """Point at the statement that holds the gate. If that is a call or a block, name the gate too."""
    statement, span = program.source_of_gate(gate)
    if error.span is None and span and not isinstance(statement, Gate):
        text = shortened(gate_text(gate, [wire.name for wire in program.wires], program.dims))
        if "".join(text.split()) != "".join(span.text.split()):
            error.notes.insert(0, f"The gate is `{text}`.")
    return error.at(span)


def _hidden(program: Program, defined: Set[str]) -> Set[str]:
    """A wire or a parameter can hide a constant, but no function and no gate."""
    registers = *program.registers, *program.aside.outcomes
    return defined | (_CONSTANTS.keys() & {*(register.name for register in registers), *program.parameters})


def _text_without(action: Action, hidden: Set[str]) -> str:
    """Where a function that it needs is hidden, the numbers are written as decimals, which need no name."""
    text = action_text(action)
    if action.operator and (taken := hidden & set(re.findall(r"(evolve|tensor|identity)\(", text))):
        raise QuditError(f"a gate needs the built-in `{min(taken)}`, which is hidden here", ["Rename your own."])
    if not (hidden and (in_decimals := action.row_in(_IN_DECIMALS))):
        return text
    head, _, numbers = text.partition("(")
    numbers = re.sub(r"\w+", lambda word: _CONSTANTS.get(word[0], word[0]) if word[0] in hidden else word[0], numbers)
    if hidden.isdisjoint(re.findall(r"\w+", numbers)):
        return f"{head}({numbers}"
    return action_text(in_decimals(action))


_IN_DECIMALS: dict[type[Action], Callable[[Any], Action]] = {
    Phase: lambda action: Phase(action.dim, action.level, float(action.angle)),
    Matrix: lambda action: Matrix(action.dims, action.entries, None, action.inverted),
}


def parameters_text(program: Program, defined: Set[str] = frozenset()) -> str:
    sizes = program.parameters.items()
    listed = ", ".join([name if size is None else f"{name}[{size}]" for name, size in sizes if name not in defined])
    return listed and f"parameter {listed}\n"


def declarations_text(registers: Iterable[Register], dim: int | None = None) -> str:
    """A wire of `dim` levels need not say so."""
    return "".join(
        f"{kind} {', '.join(_register_text(register, dim) for register in run)}\n"
        for kind, run in groupby(registers, key=lambda register: register.kind)
    )


def outcomes_text(program: Program) -> str:
    listed = ", ".join(_register_text(register, program.dim) for register in program.aside.outcomes)
    return listed and f"outcome {listed}\n"


def _register_text(register: Register, dim: int | None) -> str:
    name, size, dims, _, promises = register
    text = name if size is None else f"{name}[{size}]"
    if set(dims) - {dim}:
        text += f": {_value_text(dims[0] if len(set(dims)) == 1 else dims)}"
    if promises:
        sets = [levels or tuple(range(own)) for levels, own in zip(promises, dims)]
        text += f" in {_value_text(sets[0] if len(set(sets)) == 1 else sets)}"
    return text


def gate_text(
    gate: Gate,
    names: Sequence[str],
    dims: DimsByPlace | None = None,
    hidden: Set[str] = frozenset(),
    by_name: bool = False,
) -> str:
    """Without `dims`, each control lists its levels, since `is odd` and `!=` depend on its dimension.

    `hidden` has the built-in names that mean something else where the text will stand.
    """
    action, wires, controls, _ = gate
    if by_name and isinstance(action, Called) and action.definitions is not None:
        action = action.as_call
    if action.is_relabelling and "relabel" not in hidden:
        head = f"relabel {names[wires[0]]}, {names[wires[1]]}"
    elif action.outcome:
        head = f"measure {names[wires[0]]} into {action.outcome}"
    elif action.collapses and "reset" in hidden:
        raise QuditError("a gate needs the built-in `reset`, which is hidden here", ["Rename your own."])
    elif action.sources and action.addend:
        head = f"X({'+' if action.addend > 0 else '-'}{names[wires[0]]}) {names[wires[1]]}"
    elif is_controlled_clock(action) and "CZ" in hidden:
        sign = "-" if action is controlled_clock(action.dim) else "+"
        head = f"within {{ H {names[wires[1]]} }} apply {{ X({sign}{names[wires[0]]}) {names[wires[1]]} }}"
    elif is_controlled_clock(action):
        head = f"{action_text(action)} {names[wires[0]]}, {names[wires[1]]}"
    elif action.macro:
        operands = ", ".join(_operand_text(operand, names) for operand in action.as_call.call(wires).operands)
        head = f"{action_text(action)} {operands}"
    else:
        head = f"{_text_without(action, hidden)} {_operand_text(wires, names)}"
    tests = [_controls_text(controls, names, dims)] if controls else []
    tests += [f"{name} {_test_text(levels, 0, False)}" for name, levels in gate.tests]
    return f"{head} if {' and '.join(tests)}" if tests else head


def action_text(action: Action) -> str:
    """The gate's name and parameters, without its wires."""
    if (row := action.row_in(_TEXTS)) is None:
        raise TypeError(action)
    return "inverse " * getattr(action, "inverted", False) + row(action)


def _permutation_text(action: Permutation) -> str:
    if len(action.moved) == 2:
        return "X({},{})".format(*action.moved)
    if action.addend is not None:
        return "X(-1)" if action.addend == action.dim - 1 else f"X(+{action.addend})"
    return f"perm({_value_text(action.images)})"


def _matrix_text(action: Matrix) -> str:
    if is_controlled_clock(action):
        return "CZ"
    return f"unitary({_value_text(action.exact or (action.inverse if action.inverted else action).matrix.tolist())})"


def _turn_text(action: Action) -> str:
    if action.phase_level is not None:
        return f"phase({action.phase_level}, {action.angle})"
    return f"evolve({action.angle}, {_value_text(action.operator)})"


def _call_text(action: Composite) -> str:
    arguments = ", ".join(map(_value_text, action.arguments))
    return f"{action.macro.name}({arguments})" if action.arguments else action.macro.name


_TEXTS: dict[type[Action], Callable[[Any], str]] = {
    Permutation: _permutation_text,
    Shift: lambda action: "X(+⋆)" if action.sign > 0 else "X(-⋆)",
    Table: lambda action: f"perm({_value_text(action.images)})",
    Exchange: lambda action: f"exchange({_value_text(action.first)}, {_value_text(action.second)})",
    Named: lambda action: action.name,
    Phase: _turn_text,
    Evolution: _turn_text,
    Matrix: _matrix_text,
    Opaque: lambda action: f"unitary({action.name})",
    Composite: _call_text,
    Reset: lambda action: "reset",
}


def _value_text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{','.join(map(_value_text, value))}]"
    if isinstance(value, Action):
        return action_text(value)
    if isinstance(value, Operator):
        terms = value.terms or (Term(0j, ()),)
        return " + ".join([_term_text(term, value.dims, len(terms) == 1) for term in terms])
    if isinstance(value, complex):
        return f"{value.real!r}{value.imag:+}j" if value.imag else repr(value.real)
    return str(value)


def _term_text(term: Term, dims: Sequence[int], is_alone: bool) -> str:
    """Only a lone matrix is a bare list, since `+` would join two lists and not add them."""
    given = {wire: _value_text(unpacked(factor).tolist()) for wire, factor in term.factors}
    if is_alone and term.coefficient == 1 == len(dims) and given:
        return given[0]
    factors = ", ".join([given.get(wire) or f"identity({dim})" for wire, dim in enumerate(dims)])
    return f"tensor({factors})" if term.coefficient == 1 else f"({_value_text(term.coefficient)})*tensor({factors})"


def _operand_text(wires: Sequence[int], names: Sequence[str]) -> str:
    parts = _runs(wires, names)
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"


def _runs(wires: Sequence[int], names: Sequence[str]) -> list[str]:
    """The wires' names, with three or more neighbours in a register as one slice."""
    if len(wires) < 3:
        return [names[wire] for wire in wires]

    def place(item: tuple[int, int]) -> tuple[str, int]:
        register, _, index = names[item[1]].partition("[")
        return register, int(index[:-1]) - item[0] if index else -1

    parts = []
    for (register, offset), run in groupby(enumerate(wires), key=place):
        items = list(run)
        if len(items) < 3:
            parts += [names[wire] for _, wire in items]
        else:
            parts.append(f"{register}[{items[0][0] + offset}:{items[-1][0] + offset + 1}]")
    return parts


def _controls_text(controls: Sequence[Control], names: Sequence[str], dims: DimsByPlace | None) -> str:
    def test(control: Control) -> tuple[Levels, int]:
        return control[1], dims[control[0]] if dims is not None and len(control[1]) > 1 else 0

    return " and ".join(
        f"{part} {_test_text(levels, dim, ':' in part)}"
        for (levels, dim), run in groupby(controls, key=test)
        for part in _runs([wire for wire, _ in run], names)
    )


def _test_text(levels: Levels, dim: int, on_register: bool) -> str:
    if len(levels) == 1:
        return f"== {levels[0]}"
    for name, first in (("even", 0), ("odd", 1), ("nonzero even", 2)):
        if levels == tuple(range(first, dim, 2)):
            return f"is {name}"
    if len(levels) == dim - 1 and not on_register:
        return f"!= {sum(range(dim)) - sum(levels)}"
    return f"in {_value_text(levels)}"
