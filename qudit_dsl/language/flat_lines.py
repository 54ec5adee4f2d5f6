"""A fast way through the long run of plain gates that ends a flat file.

It reads only what `expand` writes, each different line once. Anything else is left to the grammar.
"""

from __future__ import annotations

import re

from qudit_dsl.circuit.actions import Action, Shift, add_constant, swap_levels
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.unitaries import NINTHS, Named
from qudit_dsl.errors import Source

_FEWEST_LINES = 200
_WIRE = r"[A-Za-z_]\w*(?:\[\d+\])?"
_LINE = re.compile(
    rf"(X\(\d{{1,3}},\d{{1,3}}\)|X\([-+]1\)|X\([-+]({_WIRE})\)|(?:inverse )?[HZST]) ({_WIRE})"
    rf"(?: if ({_WIRE}) == (\d{{1,3}}))?",
    re.ASCII,
)


class FlatTail:
    """`lines` are the plain gates at the end of a source, if there are many, and `head` is the rest."""

    def __init__(self, source: Source) -> None:
        lines = source.text.rstrip("\n").split("\n")
        self.lines: list[str] = []
        self.head = source
        if len(lines) < _FEWEST_LINES:
            return
        self._parts = {line: _LINE.fullmatch(line) for line in set(lines)}
        others = {line for line, found in self._parts.items() if found is None}
        size = next((size for size, line in enumerate(reversed(lines)) if line in others), len(lines))
        if size >= _FEWEST_LINES:
            self.lines = lines[-size:]
            self.head = Source(source.name, "\n".join(lines[:-size]))

    def gates(self, head: Program) -> list[Gate] | None:
        """None if some line needs the general reader."""
        places = {wire.name: place for place, wire in enumerate(head.wires)}
        actions = _Actions(head.dim)
        gates = {}
        try:
            for line in set(self.lines):
                name, added, target, control, level = self._parts[line].groups()  # type: ignore[union-attr]
                action = Shift(head.dim, 1 if name[2] == "+" else -1) if added else actions[name]
                wires = (places[added], places[target]) if added else (places[target],)
                gate = Gate(action, wires, ((places[control], (int(level),)),) if control else ())
                if len(set(gate.touched)) < gate.width or action.is_identity or int(level or 0) >= head.dim:
                    return None
                gates[line] = gate
        except LookupError:
            return None
        return list(map(gates.__getitem__, self.lines))


class _Actions(dict[str, Action]):
    def __init__(self, dim: int) -> None:
        self.dim = dim

    def __missing__(self, text: str) -> Action:
        if "," in text:
            self[text] = swap_levels(self.dim, *map(int, text[2:-1].split(",")))
        elif text.startswith("X"):
            self[text] = add_constant(self.dim, int(text[2:-1]))
        elif text[-1] in NINTHS and self.dim != 3:
            raise KeyError(text)
        else:
            self[text] = Named(self.dim, text[-1], text.startswith("inverse"))
        return self[text]
