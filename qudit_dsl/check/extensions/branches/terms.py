"""What each wire holds, as a term in the inputs. Terms are shared, so a gate and its inverse leave no trace."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from qudit_dsl.circuit.gates import Gate, Levels
from qudit_dsl.circuit.permutations import Images, invert, rotation


class Choice(NamedTuple):
    """The level `images[s][b]`, where s and b are the levels of the terms `selector` and `base`."""

    base: int
    selector: int
    images: tuple[Images, ...]


Conjunction = frozenset[tuple[int, Levels]]
"""The level 1 if each of these terms is among its levels, else 0."""

Held = tuple[int, Images]
"""A term, and the level of the wire for each level of the term."""


class Terms:
    """Term w is the input of wire w. The others are numbered as they are made, so each follows its parts."""

    def __init__(self, dims: Sequence[int]) -> None:
        self.start: list[Held] = [(wire, rotation(dim, 0)) for wire, dim in enumerate(dims)]
        self.made: dict[int, Choice | Conjunction] = {}
        self._numbers: dict[Choice | Conjunction, int] = {}

    def parts(self, number: int) -> Sequence[int]:
        term = self.made[number]
        return term[:2] if isinstance(term, Choice) else [part for part, _ in term]

    def apply(self, gate: Gate, held: list[Held]) -> bool:
        """False if there is no term for the gate."""
        action, wires, controls, _ = gate
        base, labels = held[wires[-1]]
        if action.sources and action.addend and not controls:
            selector, sources = held[wires[0]]
            moves = tuple([rotation(action.dim, action.addend * level) for level in sources])
        elif not action.permutes_levels:
            return False
        elif not controls:
            held[wires[0]] = base, _after(action.images, labels)
            return True
        else:
            tests = [(held[wire][0], _among(held[wire][1], levels)) for wire, levels in controls]
            (selector, passing), size = tests[0], len(held[controls[0][0]][1])
            if tests[1:]:
                selector, passing, size = self._number(frozenset(tests)), (1,), 2
            moves = _where(action.images, passing, size)

        earlier, term = None, self.made.get(base)
        if isinstance(term, Choice) and term.selector == selector:
            base, earlier = term.base, term.images
        labels, images = _composed(moves, labels, earlier)
        held[wires[-1]] = (base if len(set(images)) == 1 else self._number(Choice(base, selector, images))), labels
        return True

    def _number(self, term: Choice | Conjunction) -> int:
        number = self._numbers.setdefault(term, len(self.start) + len(self.made))
        self.made[number] = term
        return number


@lru_cache(maxsize=4096)
def _after(second: Images, first: Images) -> Images:
    return tuple([second[level] for level in first])


@lru_cache(maxsize=4096)
def _among(labels: Images, levels: Levels) -> Levels:
    return tuple([level for level, label in enumerate(labels) if label in levels])


@lru_cache(maxsize=4096)
def _where(images: Images, passing: Levels, size: int) -> tuple[Images, ...]:
    return tuple([images if level in passing else rotation(len(images), 0) for level in range(size)])


@lru_cache(maxsize=4096)
def _composed(
    moves: tuple[Images, ...], labels: Images, earlier: tuple[Images, ...] | None
) -> tuple[Images, tuple[Images, ...]]:
    """`earlier`, `labels` and `moves` in turn, as images whose first is the identity, and labels to follow them."""
    whole = [_after(move, _after(labels, earlier[level]) if earlier else labels) for level, move in enumerate(moves)]
    return whole[0], tuple([_after(invert(whole[0]), images) for images in whole])
