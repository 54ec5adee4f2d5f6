"""Drawing rules, as left = right."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from qudit_dsl.circuit.program import Program
from qudit_dsl.errors import QuditError, Source
from qudit_dsl.formats.pictures.examples import DIMENSIONS, telling_example
from qudit_dsl.formats.pictures.layout import Picture, rule_picture
from qudit_dsl.formats.pictures.rendering import render
from qudit_dsl.language.rules.rule import Rule
from qudit_dsl.language.rules.rule_files import RuleFile
from qudit_dsl.sweep.instances import size_names

_LARGEST_SIZE = 1000
_COMPUTED = "Computed: its right side only lays out what a function finds."

Reader = Callable[[Source, Path], RuleFile]


def draw_rules(rules: Iterable[Rule]) -> str:
    """As text: at the d that each rule was read for, or at another if it has no instance there."""
    read = cache(RuleFile)
    return render([_picture(rule, [rule.scope.dim, *DIMENSIONS], {}, read) or _blank(rule, None, {}) for rule in rules])


def rule_pictures(rules: Sequence[Rule], dim: int | None, sizes: Mapping[str, Any]) -> list[Picture]:
    """Each size goes to the rules that have it."""
    known = sorted({name for rule in rules for name in size_names(rule)})
    for name, size in sizes.items():
        if name not in known:
            raise QuditError(f"there is no size `{name}` to set", [f"The sizes are: {', '.join(known) or 'none'}."])
        if not (isinstance(size, int) and 0 <= size <= _LARGEST_SIZE):
            raise QuditError(f"in a picture, `{name}` is a whole number up to {_LARGEST_SIZE:,}", [f"Try {name}=5."])
    read = cache(RuleFile)
    pictures = [_picture(rule, DIMENSIONS if dim is None else [dim], sizes, read) for rule in rules]
    if not any(pictures):
        subject = f"rule `{rules[0].name}` has no" if len(rules) == 1 else "none of these rules has an"
        mend = "Choose a `--dim` and sizes that its `where` allows."
        raise QuditError(f"{subject} instance {_range_text(dim, sizes)}", [mend], rules[0].span)
    return [picture or _blank(rule, dim, sizes) for rule, picture in zip(rules, pictures)]


def _picture(rule: Rule, dims: Sequence[int], sizes: Mapping[str, int], read: Reader) -> Picture | None:
    file = read(rule.span.source, rule.scope.folder)

    def readings() -> Iterator[Rule]:
        for dim in dict.fromkeys(dims):
            try:
                others = [rule] if dim == rule.scope.dim else file.rules(dim)
            except QuditError:
                continue  # The file has constants or includes that are not for this d.
            yield from (other for other in others if other.name == rule.name)

    # A macro that has rules of its own is a gate in its own right, as the paper's P is. So is `CZ`.
    siblings = file.rules(rule.scope.dim)
    boxed = {pattern.macro.name for sibling in siblings for pattern in sibling.patterns if pattern.macro} | {"CZ"}
    example = telling_example(readings(), sizes, boxed)
    if example is None:
        return None
    notes = [*filter(None, [rule.note]), *[_COMPUTED] * ("computed" in rule.hints), f"Drawn at {example.values}."]
    return rule_picture(example.registers, example.left, example.right, rule.name, notes)


def _blank(rule: Rule, dim: int | None, sizes: Mapping[str, int]) -> Picture:
    return Picture((), (), rule.name, [f"It has no instance {_range_text(dim, sizes)}."])


def _range_text(dim: int | None, sizes: Mapping[str, int]) -> str:
    dims = f"d up to {max(DIMENSIONS)}" if dim is None else f"d = {dim}"
    return "at " + ", ".join([dims, *(f"{name} = {size}" for name, size in sizes.items())])


def placement_picture(program: Program, on: Any, ending: str, width: int | None) -> str:
    """A circuit with no `place` is first routed in G-gates."""
    from qudit_dsl.formats.pictures.coupling_maps import draw_placement
    from qudit_dsl.passes.schedule import compiled
    from qudit_dsl.passes.settings import Options
    from qudit_dsl.target.coupling import coupling_named

    if ending == ".tex":
        raise QuditError("a coupling map is not drawn in LaTeX", ["Write to a .svg or .txt file."])
    if program.sites:
        coupling = coupling_named(on)(max(program.sites) + 1)
    else:
        routed = compiled(program, Options(on=on))
        program, coupling = routed.flat, routed.coupling
    return draw_placement(program, coupling, ending, width or shutil.get_terminal_size().columns)
