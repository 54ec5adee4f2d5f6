"""Writing a derivation as JSON. docs/proofs.md gives the format, and version 1 must stay readable."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from qudit_dsl.check.saved.replaying import FORMAT, canonical, digest, output_text
from qudit_dsl.circuit.actions import Action, Exchange, Permuting, Relabel, Shift
from qudit_dsl.circuit.angles import slopes_of
from qudit_dsl.circuit.blocks import Call, Composite, Statement, as_statement
from qudit_dsl.circuit.derivation import Change, Derivation, Reorder, Route, Stage, steps_below
from qudit_dsl.circuit.evolutions import Evolution
from qudit_dsl.circuit.flat import FlatGates
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.measuring import Measurement, Reset
from qudit_dsl.circuit.unitaries import Matrix, Named, Phase

Key = TypeVar("Key", bound=Hashable)


def dump_derivation(derivation: Derivation, flat: FlatGates) -> Iterator[str]:
    """The text of the file, in pieces."""
    program = derivation.program
    tables = _Tables()
    content = tables.content(derivation)
    content["output_sha256"] = digest(output_text(program, flat))
    text = canonical(content)
    yield f'{{"format": "{FORMAT}", "version": {tables.version},\n"sha256": "{digest([text])}",\n"content": '
    yield text
    yield "}\n"


class _Numbering(dict[Key, int]):
    def __missing__(self, key: Key) -> int:
        return self.setdefault(key, len(self))


class _Tables:
    """Each action, gate and macro is written once, and named by its number."""

    def __init__(self) -> None:
        self.version = 1
        self.gates: _Numbering[Gate] = _Numbering()
        self.actions: _Numbering[Action] = _Numbering()
        self.macros: _Numbering[Composite] = _Numbering()

    def content(self, derivation: Derivation) -> dict[str, Any]:
        program = derivation.program
        steps = steps_below([use for stage in derivation.stages for use in stage.uses])
        self.steps = {step: number for number, step in enumerate(steps)}
        content: dict[str, Any] = {
            "dim": program.dim,
            "registers": [[name, size, kind] for name, size, _, kind, _ in program.registers],
            "program": [self.gates[gate] for gate in derivation.gates],
            "stages": [self._stage(stage) for stage in derivation.stages],
            "steps": [
                {
                    "rule": step.rule,
                    "gate": self.gates[step.gate],
                    "ancillas": step.ancillas,
                    "names": list(step.names),
                    "body": None if step.body is None else [[self.steps[s], list(on)] for s, on in step.body],
                }
                for step in steps
            ],
        }
        for action in [gate.action.as_call for gate in self.gates if gate.action.macro]:
            self._macro_number(action)
        content["macros"] = [
            {"name": action.macro.name, "sizes": action.sizes, "tokens": list(self._tokens(action))}
            for action in self.macros
        ]
        content["gates"] = [
            [self.actions[gate.action], gate.wires, gate.controls, *filter(None, [gate.tests])] for gate in self.gates
        ]
        content["actions"] = [self._action(action) for action in self.actions]
        dims = set(program.dims).union(*(step.dims for step in steps), *(action.dims for action in self.actions))
        machine = derivation.machine
        if program.sites:
            content["sites"] = program.sites
        if machine:
            content["machine"] = {"sites": list(machine.sites), "edges": machine.edges}
        if any(action.as_call and not action.macro for action in self.actions):
            content["has_named_gates"] = True
        if program.aside.parameters:
            content["parameters"] = program.aside.parameters
        if program.aside.outcomes:
            content["outcomes"] = [
                [name, size, kind, dims, None] for name, size, dims, kind, _ in program.aside.outcomes
            ]
        newer = any(action.is_relabelling or action.operator or action.collapses for action in self.actions)
        needs_third = bool(program.sites or program.aside.outcomes or newer)
        if (
            needs_third
            or dims - {program.dim}
            or any(step.promises for step in steps)
            or any(register.promises for register in program.registers)
            or any(isinstance(edit, Reorder) for stage in derivation.stages for edit in stage.edits)
        ):
            self.version = 3 if needs_third else 2
            content["action_dims"] = [action.dims for action in self.actions]
            for record, register in zip(content["registers"], program.registers):
                record += [register.dims, register.promises]
            for record, step in zip(content["steps"], steps):
                record |= {"dims": step.dims, "promises": step.promises}
        return content

    def _macro_number(self, action: Composite) -> int:
        return self.macros[action.inverse if action.inverted else action]

    def _stage(self, stage: Stage) -> dict[str, Any]:
        numbers: _Numbering[Any] = _Numbering()
        order = [numbers[use] for use in stage.uses]
        return {
            "edits": list(map(self._edit, stage.edits)),
            "uses": [[self.steps[step], list(wires)] for step, wires in numbers],
            "order": order,
        }

    def _edit(self, edit: Change) -> Any:
        if isinstance(edit, Route):
            return {"swaps": edit.swaps, "relabels": [self.gates[gate] for gate in edit.relabels]}
        if isinstance(edit, Reorder):
            return {"order": list(edit.order)}
        return [edit.rule, edit.positions, [self.gates[gate] for gate in edit.gates]]

    def _tokens(self, action: Composite) -> Iterator[Any]:
        """The macro's meaning with every call opened. Blocks are marked, not nested, as they may be deep."""
        stack: list[Statement | str] = [action.call(range(action.width))]
        while stack:
            item = stack.pop()
            if isinstance(item, Gate) and item.action.macro:
                stack.append(as_statement(item))
            elif isinstance(item, Gate | str):
                yield item if isinstance(item, str) else self.gates[item]
            else:
                group = item.opened() if isinstance(item, Call) else item
                yield ["open", group.controls, group.inverted]
                stack += ["close", *reversed(group.body), "apply", *reversed(group.outer)]

    def _action(self, action: Action) -> Sequence[Any]:
        if action.macro:
            return ["macro", self._macro_number(action.as_call), action.as_call.inverted]
        if (row := action.row_in(_RECORDS)) is None:
            raise TypeError(action)
        return row(action)


def _phase_record(action: Phase) -> list[Any]:
    texts = None if isinstance(action.angle, float) else [str(action.angle), str(-action.angle)]
    return ["phase", action.level, float(action.angle), texts]


def _matrix_record(action: Matrix) -> list[Any]:
    texts = None if action.exact is None else [str(entry) for row in action.exact for entry in row]
    return ["unitary", action.width, np.frombuffer(action.entries).tolist(), texts, action.inverted]


def _evolution_record(action: Evolution) -> list[Any]:
    terms = [[c.real, c.imag, [[w, np.frombuffer(f).tolist()] for w, f in own]] for c, own in action.operator.terms]
    return ["evolve", action.width, list(slopes_of(action.angle).items()), terms]


_RECORDS: dict[type[Action], Callable[[Any], list[Any]]] = {
    Permuting: lambda action: ["perm", action.width, action.images],
    Shift: lambda action: ["shift", action.sign],
    Exchange: lambda action: ["exchange", action.first, action.second],
    Relabel: lambda action: ["relabel"],
    Named: lambda action: ["named", action.name, action.inverted],
    Phase: _phase_record,
    Matrix: _matrix_record,
    Evolution: _evolution_record,
    Measurement: lambda action: ["measure", action.outcome],
    Reset: lambda action: ["reset"],
}
