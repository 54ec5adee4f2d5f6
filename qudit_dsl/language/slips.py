"""Forms that are likely slips. One that the manual defines keeps its meaning, with a warning. Any other is refused.

Shipped files are tested, so they are spared the search. Each place warns once, however often it runs.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from qudit_dsl.errors import QuditError, Slip, Source, counted, warn
from qudit_dsl.language.syntax.tree import Node
from qudit_dsl.language.values.kinds import Env, Evaluate, Tests, Wires, Work, as_wires, item_of, mentions_wires

_LEADING_ZERO = re.compile(r"0[0-9]+")
_JOINS = {"disjunction": "or", "conjunction": "and", "bit_or": "|", "bit_and": "&"}
_LIST_THE_LEVELS = "For a choice of levels, write `c in [1,2]` or `c not in [1,2]`."


def _warner(node: Node, source: Source) -> Callable[[str, str], None]:
    said: list[str] = []

    def warn_once(message: str, mend: str) -> None:
        if not said:
            said.append(message)
            warn(Slip(message, mend, node.span(source)))

    return warn_once


def _is_fixed(node: Node) -> bool:
    """It is written out, and not worked out from the user's names."""
    return node.names() <= {"d"}


def _values_in(node: Node) -> Iterator[Node]:
    """The parts that give an expression its value, without those that only choose or index."""
    yield node
    if node.kind in ("parenthesised", "list", "choice"):
        for part in node.children[::2] if node.kind == "choice" else node.children:
            yield from _values_in(part)


def check_number(node: Node, source: Source) -> None:
    if _LEADING_ZERO.fullmatch(node.text):
        mend = f"Drop the leading zero. For one level a wire, write a list: `[{','.join(node.text[:20])}]`."
        warn(Slip(f"`{node.text[:20]}` is one number, and not a row of digits", mend, node.span(source)))


def check_carets(node: Node, source: Source) -> None:
    for caret in node.children[1::2] if node.kind == "bit_xor" and not source.shipped else ():
        if not (source.text[caret.start - 1].isspace() and source.text[caret.end].isspace()):
            mend = "For a power, write `**`. For XOR, put a space on each side of `^`."
            warn(Slip("`^` is XOR, and not a power", mend, caret.span(source)))


def comparison_watch(symbol: str, sides: Sequence[Node], source: Source) -> Callable[[Any, Any, Env], None] | None:
    """To be shown the values of the two sides. None if their form leaves no doubt."""
    if source.shipped:
        return None
    parts = [part for side in sides for part in _values_in(side)]
    digits = next((p for p in parts if p.kind == "NUMBER" and _LEADING_ZERO.fullmatch(p.text) and int(p.text)), None)
    joined = next(filter(_joins_levels, parts), None)
    if not (digits or joined or symbol == "in"):
        return None
    warn_once = _warner(joined or sides[1], source)

    def watch(left: Any, right: Any, env: Env) -> None:
        wires = next((side for side in (left, right) if type(side) in (Wires, tuple) and mentions_wires(side)), None)
        if wires is None:
            return
        if digits and len(as_wires(wires).places) > 1:
            message = f"`{digits.text}` could be the level {int(digits.text)} on every wire, or one digit a wire"
            mend = f"Write `{int(digits.text)}` or `[{','.join(digits.text)}]`."
            raise QuditError(message, [mend], digits.span(source))
        if joined:
            message = f"`{_JOINS[joined.kind]}` makes one number of its sides here, so only that level is tested"
            warn_once(message, f"{_LIST_THE_LEVELS} If one number is meant, name it with `let`.")
        elif id(right) in env[Work.KEY].patterns:
            warn_once(*_PATTERNS)

    return watch


def _joins_levels(node: Node) -> bool:
    """As `1 or 2` and `0 | 1` do. Work on the bits of a number, as in `k & 1` or `a << 1 | b`, is meant."""
    if node.kind == "bit_or":
        return not any(part.kind in ("shift", "bit_and") for part in node.walk())
    return node.kind in _JOINS and (node.kind != "bit_and" or _is_fixed(node))


_PATTERNS = (
    "this gives each wire its own list of levels, and is no choice of states",
    "For a choice of states, write one gate for each: `… if x == [0,1]`, then `… if x == [1,0]`. "
    "For each wire's levels, list them once each in rising order.",
)


def watched_list(node: Node, source: Source, evaluate: Evaluate) -> Evaluate:
    """Marks a square of levels that is written out, if a row is not as one would list a set. It may be named first."""
    rows = node.children
    is_square = len(rows) > 1 and all(row.kind == "list" and len(row.children) == len(rows) for row in rows)
    if source.shipped or not is_square:
        return evaluate
    names, made = node.names(), dict[Any, Any]()  # One object serves all the turns of a loop.

    def marking(env: Env) -> Any:
        value = evaluate(env)
        # A list of parameters or of a loop's names is generated.
        is_written = names <= (env["%scope"].constants.keys() if "%scope" in env else {"d"})
        is_whole = is_written and all(type(level) is int for row in value for level in row)
        if is_whole and any(list(row) != sorted(set(row)) for row in value):
            value = made.setdefault(value, value)
            env[Work.KEY].patterns[id(value)] = value
        return value

    return marking


def watched_promise(node: Node, source: Source, evaluate: Evaluate) -> Evaluate:
    warn_once = _warner(node, source)

    def watching(env: Env) -> Any:
        value = evaluate(env)
        if Work.KEY in env and id(value) in env[Work.KEY].patterns:
            warn_once(
                _PATTERNS[0], "A promise is made wire by wire. List each wire's levels once each in rising order."
            )
        return value

    return evaluate if source.shipped else watching


def watched_side(side: Node, join: Node, source: Source, evaluate: Evaluate) -> Evaluate:
    """A side of `and` or `or`. Beside a test on wires, a bare number was likely meant as one more level.

    It may be a flag, and is read as one. After `test or`, a number that is written out can be none.
    """
    if source.shipped or side.kind in ("comparison", "class_test", "negated"):
        return evaluate
    word, warn_once = _JOINS[join.kind], _warner(side, source)
    is_fixed = _is_fixed(side)
    # In `flag and c == 1` the number cannot be taken for a level of `c`.
    tests = [other for other in join.children if other is not side and (is_fixed or other.start < side.start)]

    def watching(env: Env) -> Any:
        value = evaluate(env)
        if type(value) is int and (test := next((test for test in tests if _tests_wires(test, env)), None)):
            message = f"`{word}` joins whole tests, and this side is a bare number"
            if is_fixed and word == "or" and test.start < side.start:
                raise QuditError(message, [_LIST_THE_LEVELS], side.span(source))
            warn_once(f"{message}, which passes unless it is 0", f"{_LIST_THE_LEVELS} For a flag, add `!= 0`.")
        return value

    return watching


def _tests_wires(node: Node, env: Env) -> bool:
    """By its form, since a side that decides the whole leaves the others unread."""
    if node.kind == "NAME":
        value = env.get(node.text)
        return type(value[0] if type(value) is tuple and value else value) in (Wires, Tests)
    parts = node.children[:1] if node.kind in ("item", "comprehension") else node.children
    return node.kind != "call" and any(_tests_wires(part, env) for part in parts)


def watched_slice(node: Node, source: Source, subject: Evaluate, bounds: Evaluate) -> Evaluate:
    """An empty slice is how a recursion ends, so only one that misses its register is doubted."""
    warn_once = _warner(node, source)
    is_fixed = _is_fixed(node.children[1])

    def watching(env: Env) -> Any:
        whole, cut = subject(env), bounds(env)
        part = item_of(whole, cut)
        if type(part) is Wires and not part.places and (size := len(whole.places)):
            start, stop, step = cut.indices(size)
            is_outside = any(bound is not None and abs(bound) > size for bound in (cut.start, cut.stop))
            if is_outside or (is_fixed and start != stop and "%macro" not in env and step > 0):
                message = "this slice holds no wire, so a test on it always passes and a gate on it does nothing"
                mend = f"The register has {counted(size, 'wire')}, so its bounds rise from 0 to {size}."
                warn_once(message, f"{mend} For no wires, write `x[:0]`.")
        return part

    return watching
