"""`@at_least 4 * k`: what a rule tells the search about itself. A wrong hint costs gates, never correctness."""

from __future__ import annotations

from qudit_dsl.errors import QuditError, Source, Span
from qudit_dsl.language.expressions import compile_when_needed
from qudit_dsl.language.syntax.mistakes import nearest
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.kinds import Env, Evaluate, as_whole

OPENING = {"entangler": "@entangler E", "angled_entangler": "@angled_entangler E", "pulses": "@pulses joined"}
"""These declare a name, whose values come from the gate set."""
_WITH_VALUE = {"at_least": "@at_least 4 * k", "variants": "@variants [second, third]", **OPENING}
HINTS = (*_WITH_VALUE, "last_resort", "uniform", "gains_late", "native", "sample_lightly", "up_to_phases", "computed")


class Hints(dict[str, tuple[Evaluate, Span]]):
    """Each hint that a rule has, and how to work out its number for a match."""

    def read(self, node: Node, source: Source) -> None:
        word, *given = node.children
        name, span = word.text, node.span(source)
        if name not in HINTS:
            mend = nearest(name, HINTS) or f"Those of a rule are {', '.join(HINTS)}. `@whole` belongs in a macro."
            raise QuditError(f"a rule has no hint called `{name}`", [mend], span)
        if name == "last_resort" and given and given[0].kind == "hint_condition":
            given = list(given[0].children)
        elif (bool(given) != (name in _WITH_VALUE) and name != "sample_lightly") or not all(
            _suits(name, part) for part in given
        ):
            raise QuditError(f"`@{name}` is not written so", [f"Write `{_WITH_VALUE.get(name, f'@{name}')}`."], span)
        self[name] = compile_when_needed(given[0], source) if given else lambda _env: 1, span

    def number(self, name: str, env: Env) -> int:
        try:
            return as_whole(self[name][0](env), f"`@{name}`") if name in self else 0
        except QuditError as error:
            raise error.at(self[name][1]) from None


def _suits(hint: str, value: Node) -> bool:
    if hint == "variants":
        return value.kind == "list" and all(item.kind == "NAME" for item in value.children)
    return value.kind == "NAME" if hint in OPENING else value.kind != "hint_condition"
