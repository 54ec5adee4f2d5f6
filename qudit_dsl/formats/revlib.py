"""RevLib's `.real` files: reversible circuits on bits, one gate a line."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import repeat

from qudit_dsl import limits
from qudit_dsl.circuit.blocks import controlled
from qudit_dsl.circuit.gates import Control, Gate
from qudit_dsl.circuit.program import Program
from qudit_dsl.circuit.wires import Kind, Wire
from qudit_dsl.errors import QuditError, Source, Span, counted, note
from qudit_dsl.formats.foreign import foreign_program
from qudit_dsl.formats.openqasm.library import EXTRAS, QELIB1
from qudit_dsl.language.syntax.mistakes import nearest
from qudit_dsl.language.syntax.parsing import PASTED

_LINE = re.compile(r"(?m)^[^\S\n]*+([^#\n]*[^#\s])")
_GATE = re.compile(r"(t|f|pi|p|v\+|v)([0-9]{0,9})")
_PERES = [gate for name, wires in (("ccx", (0, 1, 2)), ("cx", (0, 1))) for gate in QELIB1[name].gates()]
# What each gate does to its last wires. The others control it.
_GATES: dict[str, tuple[int, list[Gate]]] = {
    "t": (1, QELIB1["x"].gates()),
    "f": (2, EXTRAS["swap"].gates()),
    "p": (3, _PERES),
    "pi": (3, _PERES[::-1]),
    "v": (1, EXTRAS["sx"].gates()),
    "v+": (1, EXTRAS["sxdg"].gates()),
}
_MARKS = {".constants": "01-", ".garbage": "1-"}
_LABELS = frozenset([".version", ".inputbus", ".outputbus", ".state", ".model"])
_HEADER = ".numvars 2`, `.variables a b` and `.begin"


def read_real(source: Source) -> Program:
    reader, places = _Reader(), list[tuple[int, Span]]()
    span = Span.of_line(source, 1)
    try:
        for found in _LINE.finditer(source.text.translate(PASTED)):
            span, before = Span(source, *found.span(1)), len(reader.gates)
            reader.read(*found[1].split())
            places.append((len(reader.gates) - before, span))
        if reader.part != ".end":
            mend = f"A `.real` file has `{_HEADER}`, then its gates, and then `.end`."
            raise QuditError("this file stops before its `.end`", [mend])

        def spans() -> Iterator[Span]:
            for count, place in places:
                yield from repeat(place, count)

        return foreign_program(reader.wires(), reader.gates, spans=spans)
    except QuditError as error:
        raise error.at(span) from None


class _Reader:
    def __init__(self) -> None:
        self.part = ""
        """The last of `.define`, `.begin` and `.end` that is in force."""
        self.gates: list[Gate] = []
        self._header: dict[str, tuple[str, ...]] = {}
        self._labels: dict[str, tuple[str, ...]] = {}
        self._places: dict[str, int] = {}
        self._size = 0

    def read(self, first: str, *rest: str) -> None:
        word = first.lower()
        if self.part == ".end":
            raise QuditError("this line follows `.end`", ["Move it above, or start it with `#`."])
        if self.part == ".define":  # It spells one of the known gates in others, which changes no meaning.
            self.part = "" if word == ".enddefine" else self.part
        elif self.part == ".begin":
            if word == ".end":
                self.part = word
            else:
                self._gate(word, rest)
        elif word in (".begin", ".define"):
            self.part = word
            if word == ".begin":
                self._begin(rest)
        elif word in (".numvars", ".variables", *_MARKS):
            self._declare(word, rest)
        elif word in (".inputs", ".outputs"):
            self._labels[word] = rest
        elif word not in _LABELS:
            raise QuditError(
                f"`{first[:40]}` cannot be read in the head of a `.real` file",
                ["Write its gates out in this file." if word == ".module" else f"Gates follow `{_HEADER}`."],
            )

    def _declare(self, word: str, items: tuple[str, ...]) -> None:
        if word in self._header:
            raise QuditError(f"`{word}` is given twice", ["Keep one."])
        self._header[word] = tuple("".join(items)) if word in _MARKS else items
        if word in _MARKS and not set(self._header[word]) <= set(_MARKS[word]):
            raise QuditError(f"`{word}` has an unknown mark", [f"Give each variable one of `{_MARKS[word]}`."])
        if word == ".numvars" and not re.fullmatch(r"[0-9]{1,9}", " ".join(items)):
            raise QuditError("`.numvars` takes one whole number", ["Write `.numvars 3`."])
        if word == ".variables":
            limits.WIRES.enforce(len(items))
            self._places = {name: place for place, name in enumerate(items)}
            if len(self._places) < len(items) or any(name.startswith("-") for name in items):
                raise QuditError("a variable stands twice, or starts with `-`", ["Give each a plain name of its own."])
        sizes = {key: int(own[0]) if key == ".numvars" else len(own) for key, own in self._header.items()}
        for other in [other for other in sizes if sizes[other] != sizes[word]]:
            message = f"`{word}` has {counted(sizes[word], 'variable')}, but `{other}` has {sizes[other]:,}"
            raise QuditError(message, ["Make them agree."])

    def _begin(self, rest: tuple[str, ...]) -> None:
        if rest or ".variables" not in self._header:
            raise QuditError("`.begin` stands alone, below `.variables`", [f"Write `{_HEADER}`, each on its own line."])
        inputs, outputs = self._labels.get(".inputs", self._header[".variables"]), self._labels.get(".outputs", ())
        # A label that stands twice, as those of constants and garbage do, names no one wire.
        named = {label for label, count in Counter(inputs).items() if count == 1}
        if any(new != old and new in named for old, new in zip(inputs, outputs)):
            note("`.outputs` reorders the names of `.inputs`. No wire moves here, but MQT reads a permutation")

    def _gate(self, word: str, operands: tuple[str, ...]) -> None:
        found = _GATE.fullmatch(word)
        if found is None:
            mend = "The gates are `t` (Toffoli), `f` (Fredkin), `p` and `pi` (Peres and its inverse), `v` and `v+`."
            raise QuditError(f"a `.real` file has no gate `{word[:40]}` here", [mend])
        width, shapes = _GATES[found[1]]
        if len(operands) < width or int(found[2] or len(operands)) != len(operands):
            needed = counted(max(width, int(found[2] or 0)), "variable")
            raise QuditError(f"`{word}` takes {needed}, not {len(operands)}", ["Write it as in `t3 a b c`."])
        wires = [self._wire(operand.removeprefix("-")) for operand in operands]
        if len(set(wires)) < len(wires):
            raise QuditError("one variable stands twice here", ["Name each once."])
        negative = [operand.startswith("-") for operand in operands]
        if any(negative[-min(width, 2) :]):
            raise QuditError("a target cannot be negative", ["Put `-` only before a control."])
        controls: list[Control] = [(wire, (int(not low),)) for wire, low in zip(wires[:-width], negative)]
        gates = [whole for shape in shapes for whole in controlled(shape.moved(wires[-width:]), controls)]
        flip = [gate.moved(wires[-width:]) for gate in _GATES["t"][1] if negative[-width]]  # Of a Peres gate's control.
        self.gates += [*flip, *gates, *flip]
        self._size += len(gates) * len(wires)
        limits.PROGRAM_SIZE.enforce(self._size)

    def _wire(self, name: str) -> int:
        if name not in self._places:
            raise QuditError(
                f"there is no variable `{name[:40]}`", [nearest(name, self._places) or "See `.variables`."]
            )
        return self._places[name]

    def wires(self) -> list[Wire]:
        constants, garbage = (self._header.get(word, repeat("-")) for word in _MARKS)
        wires = []
        for name, constant, mark in zip(self._places, constants, garbage):
            kind = Kind.DATA if mark == "-" else Kind.BURNABLE if constant == "0" else Kind.GARBAGE
            wires.append(Wire(name, 2, kind, None if constant == "-" or kind.starts_at_zero else (int(constant),)))
        return wires
