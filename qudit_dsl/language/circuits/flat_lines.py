"""A fast way through the long run of one-line gates that ends a flat file.

Each different line is read once. So is each different gate and test that lines are put together from, and the gates
that `expand` writes most are read without the grammar.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import chain

from qudit_dsl.circuit.actions import Action, Shift, add_constant, swap_levels
from qudit_dsl.circuit.blocks import Statement
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.language.circuits.statements import compile_block
from qudit_dsl.language.expressions import compile_expression
from qudit_dsl.language.syntax.parsing import parse_tree
from qudit_dsl.language.values.kinds import Env, Tests

_FEWEST_LINES = 200
_WIRE = r"[A-Za-z_]\w*(?:\[\d+\])?"
_PLAIN_GATE = re.compile(
    rf"X\((?:(\d{{1,3}}),(\d{{1,3}})|([-+])(?:1|({_WIRE})))\) ({_WIRE})(?: if ({_WIRE}) == (\d{{1,3}}))?", re.ASCII
)
# A line that is one of our own gates and nothing more, or holds no statement.
_GATE_LINE = re.compile(
    r"\s*(?:(?:inverse )?(?:[XHZST]|perm|exchange|phase|unitary|CZ|XX|rotate|evolve|relabel|measure|reset)"
    r"[( ][^{};#\"']*)?(?:#.*)?"
)


class FlatTail:
    """`lines` are the gates at the end of a source, if there are many, and `head` is the rest."""

    def __init__(self, source: Source) -> None:
        self.source = self.head = source
        self.lines: list[str] = []
        self._read: dict[str, Sequence[Statement]] = {}
        if source.text.count("\n") < _FEWEST_LINES:
            return
        lines = source.text.split("\n")
        others = {line for line in set(lines) if not _GATE_LINE.fullmatch(line)}
        start = max((place + 1 for place, line in enumerate(lines) if line in others), default=0)
        if len(lines) - start >= _FEWEST_LINES:
            self.head = Source(source.name, "\n".join(lines[:start]))
            self.lines = lines[start:]

    def statements(self, dims: Sequence[int], places: Mapping[str, int], env: Env) -> Iterator[Statement]:
        reader = _LineReader(self.source.name, env)
        for line in dict.fromkeys(self.lines):
            gate = (None if " and " in line else _plain_gate(line, dims, places)) or reader.by_parts(line)
            self._read[line] = reader.whole(line) if gate is None else (gate,)
        return chain.from_iterable(map(self._read.__getitem__, self.lines))

    @property
    def has_calls(self) -> bool:
        return any(type(statement) is not Gate for statements in self._read.values() for statement in statements)

    def spans(self) -> Iterator[Span]:
        """One for each statement."""
        start = len(self.head.text) + 1
        for line in self.lines:
            yield from [Span(self.source, start, start + len(line))] * len(self._read[line])
            start += len(line) + 1


class _LineReader:
    """The grammar reads `GATE if TEST and TEST` part by part, since few different parts make many different lines.

    That is how it would read the line, if each part stands alone and binds more tightly than the word beside it.
    """

    def __init__(self, name: str, env: Env) -> None:
        self._name, self._env = name, env
        self._gate, self._test = cache(self._read_gate), cache(self._read_test)

    def whole(self, line: str) -> list[Statement]:
        source = Source(self._name, line)
        statements: list[Statement] = []
        compile_block(parse_tree(source).children, source, set())(self._env, statements)
        return statements

    def by_parts(self, line: str) -> Gate | None:
        """None unless it is one gate, whose tests each name other wires."""
        head, _, tests = line.partition("#")[0].partition(" if ")
        try:
            gate = self._gate(head) if tests else None
            parts = list(map(self._test, tests.split(" and "))) if gate else ()
        except QuditError:
            return None
        if gate is None or not all(parts):
            return None
        action, wires, controls = gate.action, gate.wires, tuple(chain.from_iterable(parts))
        tested = dict(controls)
        return (
            Gate(action, wires, controls) if len(tested) == len(controls) and tested.keys().isdisjoint(wires) else None
        )

    def _read_gate(self, text: str) -> Gate | None:
        match self.whole(text):
            case [Gate(controls=()) as gate] if not re.search(r"\bif\b", text):
                return gate
        return None

    def _read_test(self, text: str) -> tuple[Control, ...]:
        source = Source(self._name, f"where {text}")
        (test,) = parse_tree(source).children[0].children
        if test.kind not in ("comparison", "class_test", "negated"):
            return ()
        value = compile_expression(test, source)(self._env)
        return value.controls if type(value) is Tests else ()


def _plain_gate(line: str, dims: Sequence[int], places: Mapping[str, int]) -> Gate | None:
    """None for anything else, and for every mistake: the grammar deals with those."""
    found = _PLAIN_GATE.fullmatch(line)
    if found is None:
        return None
    first, second, sign, added, target, control, level = found.groups()
    names = [name for name in (added, target, control) if name]
    wires = [places.get(name, -1) for name in names]
    if -1 in wires or len(set(wires)) < len(wires):
        return None
    dim = dims[places[target]]
    if max(int(first or 0), int(second or 0)) >= dim or int(level or 0) >= dims[wires[-1]]:
        return None
    action: Action
    if added:
        action = Shift((dims[wires[0]], dim), int(f"{sign}1"))
    else:
        action = add_constant(dim, int(f"{sign}1")) if sign else swap_levels(dim, int(first), int(second))
    controls = ((wires.pop(), (int(level),)),) if control else ()
    return None if action.is_identity else Gate(action, tuple(wires), controls)
