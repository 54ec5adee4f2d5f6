"""A derivation from the content of a saved file, of which every field is doubted."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, TypeVar, cast

import numpy as np

from qudit_dsl import limits
from qudit_dsl.check.kernel.budget import Effort
from qudit_dsl.check.kernel.replay.well_formed import are_distinct_wires, flaw_of, flaw_of_action, is_set_of_levels
from qudit_dsl.check.saved.evolution_records import are_parameters, read_evolution
from qudit_dsl.check.saved.exact_texts import written_angle, written_entry
from qudit_dsl.circuit.actions import Action, Exchange, Relabel, Shift, function
from qudit_dsl.circuit.blocks import Composite, DimsByPlace, Group, Statement
from qudit_dsl.circuit.derivation import Change, Derivation, Edit, Machine, Reorder, Route, Stage, Step, Use
from qudit_dsl.circuit.evolutions import parameters_of
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.measuring import Measurement, Reset
from qudit_dsl.circuit.program import Aside, Program
from qudit_dsl.circuit.unitaries import NINTHS, Matrix, Named, Phase
from qudit_dsl.circuit.wires import Dims, Kind, Levels, Register, wires_of
from qudit_dsl.thresholds import TOLERANCE

_BYTES_A_CONTROL = 64
_MOST_SITES = limits.SITES.most + 1

Item = TypeVar("Item")


class Malformed(Exception):
    """The argument says which part of the file is wrong."""


def _need(condition: object, what: str) -> None:
    if not condition:
        raise Malformed(what)


def _integers(value: Any, bound: int, what: str) -> tuple[int, ...]:
    _need(type(value) is list and set(map(type, value)) <= {int}, what)
    _need(not value or (min(value) >= 0 and max(value) < bound), what)
    return tuple(value)


def _picked(numbers: Any, table: Sequence[Item], what: str) -> list[Item]:
    return list(map(table.__getitem__, _integers(numbers, len(table), what)))


def _levels(value: Any, dim: int) -> Levels:
    _need(is_set_of_levels(levels := _integers(value, dim, "a promise"), dim), "a promise")
    return levels


def _name(value: Any) -> str:
    _need(type(value) is str and value.isprintable(), "a name")
    return str(value)


@dataclass(frozen=True, eq=False)
class _Macro:
    """A token is a gate, a block's opening as an empty Group, "apply" or "close"."""

    name: str
    sizes: tuple[int, ...]
    tokens: list[Gate | Group | str]

    def body(
        self, arguments: tuple[Any, ...], operands: Sequence[Sequence[int]], dims: DimsByPlace
    ) -> Sequence[Statement]:
        places = list(chain.from_iterable(operands))
        statements: list[Statement] = []
        around: list[tuple[list[Statement], Group]] = []
        for token in self.tokens:
            if isinstance(token, Gate):
                statements.append(token.moved(places))
            elif isinstance(token, Group):
                controls = tuple([(places[wire], levels) for wire, levels in token.controls])
                around.append((statements, token._replace(controls=controls)))
                statements = []
            elif token == "apply":
                around[-1], statements = (around[-1][0], around[-1][1]._replace(outer=statements)), []
            else:
                earlier, group = around.pop()
                earlier.append(group._replace(body=statements))
                statements = earlier
        return statements


class Loader:
    def __init__(self, content: dict[str, Any], version: int, effort: Effort) -> None:
        for key in ("registers", "macros", "actions", "gates", "steps", "program", "stages"):
            _need(type(content.get(key)) is list, f"`{key}`")
        self._content, self._version, self._effort = content, version, effort
        [self._dim] = _integers([content.get("dim")], limits.DIMENSION.most + 1, "`dim`")
        _need(self._dim >= 2, "`dim`")
        _need(type(outcomes := content.get("outcomes", [])) is list and (version > 2 or not outcomes), "`outcomes`")
        self._outcomes = tuple(map(self._register, outcomes))
        limits.WIRES.enforce(sum(register.width for register in self._outcomes))
        self._values = {outcome.name: outcome.dim for outcome in wires_of(self._outcomes)}
        self._macros = [self._macro(record) for record in content["macros"]]
        dims: Any = content.get("action_dims") if version > 1 else [None] * len(content["actions"])
        _need(type(dims) is list and len(dims) == len(content["actions"]), "`action_dims`")
        self._actions = list(map(self._action, content["actions"], dims))
        self._gates = [self._gate(record) for record in content["gates"]]
        self._opened_sizes: dict[object, int] = {
            m: self._fill(m, r["tokens"]) for m, r in zip(self._macros, content["macros"])
        }
        for action in self._actions:
            self._check_action(action)
        self._steps: list[Step] = []
        for record in content["steps"]:
            self._steps.append(self._step(record))

    def derivation(self) -> Derivation:
        registers = [self._register(record) for record in self._content["registers"]]
        names = {register.name for register in (*registers, *self._outcomes)}
        _need(len(names) == len(registers) + len(self._outcomes), "a repeated register")
        limits.WIRES.enforce(sum(register.width for register in registers))
        gates = _picked(self._content["program"], self._gates, "`program`")
        stages = [self._stage(record) for record in self._content["stages"]]
        sites = _integers(self._content.get("sites", []), _MOST_SITES, "`sites`")
        _need(type(parameters := self._content.get("parameters", [])) is list, "`parameters`")
        program = Program(
            self._dim, registers, gates, aside=Aside(sites=sites, outcomes=self._outcomes, parameters=tuple(parameters))
        )
        used = parameters_of(self._gates)
        _need(are_parameters(parameters, used, names), "`parameters`")
        _need(len(set(sites)) == len(sites) in (0, len(program.wires)), "`sites`")
        return Derivation(program, gates, stages, self._machine(self._content.get("machine")))

    def _machine(self, record: Any) -> Machine | None:
        match record:
            case None:
                return None
            case {"sites": sites, "edges": None | list() as edges}:
                pairs = [_integers(edge, _MOST_SITES, "an edge") for edge in edges or ()]
                _need(all(len(pair) == 2 for pair in pairs), "an edge")
                return Machine(_integers(sites, _MOST_SITES, "`machine`"), edges and [(a, b) for a, b in pairs])
        raise Malformed("`machine`")

    def _register(self, record: Any) -> Register:
        match record:
            case [str(name), None | int() as size, str(kind), *more] if name.isidentifier() and kind in [*Kind]:
                _integers([] if size is None else [size], limits.WIRES.most + 1, "a register")
                _need(len(more) == (2 if self._version > 1 else 0), "a register")
                listed, promised = more or (None, None)
                dims = self._dims(listed, 1 if size is None else size)
                if promised is None:
                    return Register(name, size, dims, Kind(kind))
                _need(type(promised) is list and len(promised) == len(dims), "a promise")
                promises = [None if levels is None else _levels(levels, dim) for levels, dim in zip(promised, dims)]
                _need(not Kind(kind).starts_at_zero or set(promises) <= {None, (0,)}, "a promise")
                return Register(name, size, dims, Kind(kind), tuple(promises))
        raise Malformed("a register")

    def _dims(self, listed: Any, width: int) -> Dims:
        """In version 1 every wire has the file's dimension."""
        limits.WIRES.enforce(width)
        if self._version == 1:
            return (self._dim,) * width
        dims = _integers(listed, limits.DIMENSION.most + 1, "a list of dimensions")
        _need(len(dims) == width and min(dims, default=2) >= 2, "a list of dimensions")
        return dims

    def _check_action(self, action: Action) -> None:
        _need((flaw := flaw_of_action(action)) is None, f"a gate: {flaw}")
        if isinstance(action.macro, _Macro):
            for token in action.macro.tokens:
                self._effort.tick()
                if isinstance(token, Gate):
                    _need((flaw := flaw_of(token, action.dims)) is None, f"a macro's gate: {flaw}")
                elif isinstance(token, Group):
                    fits = all(level < action.dims[wire] for wire, levels in token.controls for level in levels)
                    _need(fits, "a control's levels")

    def _macro(self, record: Any) -> _Macro:
        match record:
            case {"name": name, "sizes": sizes, "tokens": list()}:
                return _Macro(_name(name), _integers(sizes, limits.WIRES.most + 1, "a macro"), [])
        raise Malformed("a macro")

    def _fill(self, macro: _Macro, tokens: list[Any]) -> int:
        """Give the macro its tokens. Returns how many controls its gates have once its blocks are opened."""
        width, controls, size = sum(macro.sizes), [0], 0
        limits.WIRES.enforce(width)
        for token in tokens:
            match token:
                case ["open", tests, bool(inverted)]:
                    macro.tokens.append(Group((), self._controls(tests, width), (), inverted))
                    controls.append(controls[-1] + len(tests))
                case "apply" | "close" if len(controls) > 1:
                    macro.tokens.append(token)
                    del controls[len(controls) - (token == "close") :]
                case _:
                    [gate] = _picked([token], self._gates, "a macro's token")
                    _need(
                        max(gate.touched) < width and gate.is_unitary and not gate.action.macro,
                        "a macro's gate",
                    )
                    macro.tokens.append(gate)
            size += controls[-1]
        _need(len(controls) == 1, "a macro's block")
        return size

    def _action(self, record: Any, listed: Any) -> Action:
        self._effort.tick()
        match record:
            case ["perm", int(width), images] if type(width) is int and 0 < width < 64:
                dims = self._dims(listed, width)
                return function(dims, _integers(images, math.prod(dims), "a permutation"))
            case ["relabel"] if self._version > 2:
                dims = self._dims(listed, 2)
                _need(dims[0] == dims[1], "a relabelling")
                return Relabel.of(dims[0])
            case ["measure", str(name)] if name in self._values:
                [dim] = self._dims(listed, 1)
                _need(dim <= self._values[name], "a measurement")
                return Measurement(dim, name)
            case ["reset"] if self._version > 2:
                return Reset(*self._dims(listed, 1))
            case ["shift", 1 | -1 as sign]:
                return Shift(self._dims(listed, 2), int(sign))
            case ["exchange", first, second]:
                states = [_integers(state, limits.DIMENSION.most, "an exchange") for state in (first, second)]
                _need(first, "an exchange")
                return Exchange(self._dims(listed, len(first)), *states)
            case ["named", str(name), bool(inverted)]:
                [dim] = self._dims(listed, 1)
                _need(name in ("H", "Z") or (dim == 3 and name in NINTHS), "an action")
                return Named(dim, name, inverted)
            case ["phase", level, float(angle), None] if math.isfinite(angle):
                [dim] = self._dims(listed, 1)
                return Phase(dim, _integers([level], dim, "a phase")[0], angle)
            case ["phase", level, float(angle), [str(text), str(negated)]]:
                [dim] = self._dims(listed, 1)
                written = written_angle(text, negated)
                _need(written and abs(written.value - angle) <= TOLERANCE, "the text of an angle")
                return Phase(dim, _integers([level], dim, "a phase")[0], written)
            case ["unitary", int(width), list(parts), texts, bool(inverted)] if 0 < width < 64:
                return self._matrix(self._dims(listed, int(width)), parts, texts, inverted)
            case ["evolve", int(width), list(slopes), list(terms)] if self._version > 2 and width > 0:
                action = read_evolution(self._dims(listed, int(width)), slopes, terms)
                _need(action, "an evolution")
                return cast(Action, action)
            case ["macro", number, bool(inverted)]:
                [macro] = _picked([number], self._macros, "a macro's number")
                return Composite(self._dims(listed, sum(macro.sizes)), macro, (), macro.sizes, inverted)
        raise Malformed("an action")

    def _matrix(self, dims: Dims, parts: list[Any], texts: Any, inverted: bool) -> Matrix:
        rows = math.prod(dims)
        limits.MATRIX_SIZE.enforce(rows)
        _need(len(parts) == 2 * rows**2 and all(type(x) is float and abs(x) < 2 for x in parts), "a matrix")
        matrix = np.array(parts).view(np.complex128).reshape(rows, rows)
        exact = None
        if texts is not None:
            _need(type(texts) is list and len(texts) == rows**2, "the text of a matrix")
            stated, matrix = matrix, np.array(list(map(self._entry, texts))).reshape(rows, rows) + 0.0
            _need(np.abs(matrix - stated).max() <= TOLERANCE, "the text of a matrix")
            exact = tuple(tuple(texts[start : start + rows]) for start in range(0, rows**2, rows))
        return Matrix(dims, matrix.tobytes(), exact, inverted)

    def _entry(self, text: Any) -> complex:
        self._effort.tick()
        if (entry := written_entry(_name(text))) is None:
            raise Malformed("the text of a matrix")
        return entry

    def _controls(self, records: Any, width: int) -> tuple[Control, ...]:
        _need(type(records) is list and all(type(r) is list and len(r) == 2 for r in records), "a control")
        wires = _integers([wire for wire, _ in records], width, "a control's wire")
        tests = [_integers(levels, limits.DIMENSION.most, "a control's levels") for _, levels in records]
        _need(all(list(levels) == sorted(set(levels)) for levels in set(tests)), "a control's levels")
        return tuple(zip(wires, tests))

    def _gate(self, record: Any) -> Gate:
        self._effort.tick()
        _need(type(record) is list and len(record) in (3, 4), "a gate")
        [action], width = _picked(record[:1], self._actions, "a gate's action"), limits.WIRES.most
        gate = Gate(action, _integers(record[1], width, "a gate's wires"), self._controls(record[2], width))
        _need(are_distinct_wires(gate.touched, width) and len(gate.wires) == action.width, "a gate's wires")
        _need(all(type(tests) is list and tests for tests in record[3:]), "a test on an outcome")
        return gate.under(map(self._test, record[3])) if record[3:] else gate

    def _test(self, record: Any) -> tuple[str, Levels]:
        match record:
            case [str(name), levels] if name in self._values:
                return name, _levels(levels, self._values[name])
        raise Malformed("a test on an outcome")

    def _uses(self, records: Any) -> list[Use]:
        """A use may name only the steps that are loaded, so no step can rest on itself."""
        self._effort.tick()
        _need(type(records) is list and all(type(r) is list and len(r) == 2 for r in records), "a use")
        steps = _picked([step for step, _ in records], self._steps, "a use's step")
        return [Use(step, _integers(r[1], limits.WIRES.most, "a use's wires")) for step, r in zip(steps, records)]

    def _step(self, record: Any) -> Step:
        match record:
            case {"rule": rule, "gate": number, "ancillas": list(kinds), "names": list(names), "body": body}:
                [gate] = _picked([number], self._gates, "a step's gate")
                _need(all(kind in [*Kind] for kind in kinds), "an ancilla's kind")
                uses = None if body is None else self._uses(body)
                if rule == "unfold":
                    calls = [g.action for g in [gate, *(use.step.gate for use in uses or ())]]
                    sizes = [self._opened_sizes[c.macro] for c in calls if c.macro]
                    self._effort.reserve(sum(sizes) * _BYTES_A_CONTROL)
                step = Step(_name(rule), gate, tuple(map(Kind, kinds)), uses, list(map(_name, names)))
                return step if self._version == 1 else self._widened(step, record.get("dims"), record.get("promises"))
        raise Malformed("a step")

    def _widened(self, step: Step, listed: Any, promised: Any) -> Step:
        """With the fields that version 2 adds."""
        dims = () if listed == [] else self._dims(listed, step.width)
        _need(type(promised) is list and all(type(r) is list and len(r) == 2 for r in promised), "a promise")
        wires = _integers([wire for wire, _ in promised], step.width, "a promise")
        levels = [_levels(levels, limits.DIMENSION.most) for _, levels in promised]
        return replace(step, dims=dims, promises=tuple(zip(wires, levels)))

    def _stage(self, record: Any) -> Stage:
        match record:
            case {"edits": list(edits), "uses": uses, "order": order}:
                return Stage(list(map(self._edit, edits)), _picked(order, self._uses(uses), "a stage's order"))
        raise Malformed("a stage")

    def _edit(self, record: Any) -> Change:
        self._effort.tick()
        match record:
            case {"order": order} if self._version > 1:
                return Reorder(_integers(order, 1 << 62, "a reordering"))
            case {"swaps": list(records), "relabels": relabels} if self._version > 2:
                swaps = [_integers(swap, 1 << 62, "a swap") for swap in records]
                _need(all(len(swap) == 3 for swap in swaps), "a swap")
                return Route([(n, a, b) for n, a, b in swaps], _picked(relabels, self._gates, "a relabelling"))
            case [rule, list(places), gates]:
                positions = tuple([_integers(place, 1 << 62, "an edit's position") for place in places])
                return Edit(_name(rule), positions, tuple(_picked(gates, self._gates, "an edit's gates")))
        raise Malformed("an edit")
