"""Which of a rule's variables each guard depends on, so that a draw that fails it need not be thrown away whole."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import lru_cache

from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.language.syntax.tree import Node

_OF_WIRES_ALONE = ("len", "dims", "wires")


@lru_cache(maxsize=16)
def variables_read(rule: Rule, drawn: tuple[str, ...]) -> dict[int, tuple[str, ...]]:
    """By where each line of the header starts, the drawn variables that it reads, also by way of earlier lines."""
    controls = {name for name, variable in rule.variables.items() if variable.kind == "controls"}
    taken = {*rule.scope.constants, *(name for line in rule.header for name in line.declares)}
    if not taken.isdisjoint(_OF_WIRES_ALONE):  # A formula of that name may read anything.
        controls = set()
    sources, found = {name: {name} for name in drawn}, {}
    for line in rule.header:
        read = {source for name in _names(line.node, controls) for source in sources.get(name, ())}
        sources.update(dict.fromkeys(line.declares, read))
        found[line.node.start] = tuple([name for name in drawn if name in read])
    return found


def _names(node: Node, controls: Collection[str]) -> Iterator[str]:
    """Less the controls of which only the wires are asked, since those are laid out before any level is drawn."""
    if node.kind == "NAME":
        yield node.text
    parts = node.children
    if not (node.kind == "call" and len(parts) == 2 and parts[0].text in _OF_WIRES_ALONE and parts[1].text in controls):
        for part in parts:
            yield from _names(part, controls)
