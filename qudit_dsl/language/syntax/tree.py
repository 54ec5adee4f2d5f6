"""The syntax tree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from qudit_dsl.errors import Source, Span


class Node(NamedTuple):
    """`kind` is a rule or terminal of the grammar. Only a node without children has `text`."""

    kind: str
    text: str
    children: tuple[Node, ...]
    start: int
    end: int
    depth: int

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple.__new__, (Node, tuple(self))  # So that a stored tree loads without a call of Python for each node.

    def span(self, source: Source) -> Span:
        return Span(source, self.start, self.end)

    def walk(self) -> Iterator[Node]:
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack += reversed(node.children)

    def names(self) -> set[str]:
        return {node.text for node in self.walk() if node.kind == "NAME"}
