"""Joining relations, as in variable elimination: a gate under many controls, against a circuit made of pieces that
share few wires. A long ladder is many alike pieces, each of which hands one wire on to the next.

A piece is all the gates on one list of wires. Each time that a shared wire comes to a piece or leaves it, its level is
a variable. A piece is run on every level of its own wires and of the variables that come in, which gives all the rows
of values that its variables can have together. A run of the whole circuit shows each piece one of its rows. So if no
way to join the rows ends in a difference, no input does. Pieces that are alike are run once.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, count, product
from math import prod
from typing import NamedTuple, cast

from qudit_dsl.check.kernel.budget import Effort, Undecided
from qudit_dsl.check.kernel.diagrams import Attempt, Diagrams, on_diagrams
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.linear_form import linear_form, only_permute
from qudit_dsl.check.kernel.symbolic import evaluate
from qudit_dsl.check.kernel.theorems import Claim, Equal, Method, Theorem
from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.wires import Kind, Levels, Wire

_WIRES_A_PIECE = 16
_ROWS_A_WIRE = 1
_MOST_ROWS = 1 << 13

# A row has these flags, as far as its own wires can tell. Of joined rows, a flag holds if it holds of all.
_PASSES, _RIGHT_IF_PASSING, _RIGHT_IF_FAILING = 1, 2, 4
_ALL = 7

Rows = frozenset[tuple[tuple[int, ...], int]]
"""The values of some variables, and the flags."""
Sort = tuple[tuple[int, Kind, Levels | None], Levels | None]
"""A wire without its name, and the levels on which it passes if it is a control on the left."""


Hints = Callable[[Problem], Iterable[Attempt]]
_TOO_MANY = "the pieces share too many wires"


class _Piece(NamedTuple):
    gates: list[tuple[Action, tuple[Levels, ...], tuple[int, ...]]]
    """Each with its tests, and with the visit that each shared wire is on."""
    variables: list[int]
    """Two for each visit of a shared wire: its level as it comes, and as it leaves."""


def by_relations(claim: Claim, hints: Hints, effort: Effort) -> Theorem | None:
    wires, left, right = claim.wires, claim.left, cast(Sequence[Gate], claim.right)
    if len(left) != 1 or not isinstance(gate := left[0], Gate):
        return None
    if len(right) * _WIRES_A_PIECE > 4 * len(wires) or not all(isinstance(item, Gate) for item in right):
        return None
    if gate.action.macro or not only_permute([gate, *right], effort):
        return None
    joined, open_variables, rows = cache(_joined), list[int](), frozenset([(tuple[int, ...](), _ALL)])
    for variables, own in _relations(wires, gate, right, hints, effort):
        effort.tick()
        # Each variable stands in two relations, so it is dropped when they have met.
        met = tuple([open_variables.index(name) if name in open_variables else None for name in variables])
        rows = joined(rows, own, met)
        open_variables = [name for name, times in Counter(open_variables + variables).items() if times == 1]
    holds = all(flags & (_RIGHT_IF_PASSING if flags & _PASSES else _RIGHT_IF_FAILING) for _, flags in rows)
    return Theorem(claim, Equal(Method.RELATIONS | Method.DIAGRAMS)) if holds else None


def _relations(
    wires: Sequence[Wire], left: Gate, right: Sequence[Gate], hints: Hints, effort: Effort
) -> Iterator[tuple[list[int], Rows]]:
    """Of each piece, and of the two ends of each shared wire. Variable w is the level that wire w starts on."""
    tests, ends, fresh = dict(left.controls), dict[int, int](), count(len(wires))
    sorts: list[Sort] = [(wire[1:], tests.get(place)) for place, wire in enumerate(wires)]
    lists = dict.fromkeys(gate.touched for gate in right)
    users = Counter(chain.from_iterable(lists))
    # A piece keeps a wire to itself only if nothing is asked of how it ends.
    shared = {wire for wire, times in users.items() if times > 1 or not wires[wire].kind.ends_anywhere}.union(
        left.wires
    )
    if len(shared) * _WIRES_A_PIECE > len(wires) or not users.keys() >= {*left.wires, *tests}:
        raise Undecided(_TOO_MANY)
    places = {touched: tuple([n for n, wire in enumerate(touched) if wire in shared]) for touched in lists}
    pieces = {touched: _Piece([], []) for touched in lists}
    visits: dict[int, tuple[_Piece, int]] = {}
    for gate in right:
        piece = pieces[touched := gate.touched]
        for wire in (own := [touched[place] for place in places[touched]]):
            if wire not in visits or visits[wire][0] is not piece:
                visits[wire] = piece, len(piece.variables) // 2
                piece.variables.extend([ends.get(wire, wire), end := next(fresh)])
                ends[wire] = end
        passing = tuple([levels for _, levels in gate.controls])
        piece.gates.append((gate.action, passing, tuple([visits[wire][1] for wire in own])))

    own_sorts = tuple([sorts[wire] for wire in left.wires])
    yield [*left.wires, *map(ends.__getitem__, left.wires)], _rows_of_ends(left.action, own_sorts)
    of_piece, of_ends, waiting = (
        cache(partial(_rows_of_piece, hints, effort)),
        cache(_rows_of_ends),
        shared - {*left.wires},
    )
    # Any order is sound. This one follows a ladder from its foot, so that few variables are open at once.
    for touched in sorted(pieces, key=lambda touched: set(left.wires).isdisjoint(touched)):
        gates, variables = pieces[touched]
        # With many variables, one piece takes longer than the whole circuit does by other methods.
        if wires[touched[0]].dim ** len(variables) > _ROWS_A_WIRE * len(wires):
            raise Undecided(_TOO_MANY)
        yield variables, of_piece(tuple(gates), places[touched], tuple(map(sorts.__getitem__, touched)))
        for wire in sorted(waiting.intersection(touched)):
            waiting.remove(wire)
            yield [wire, ends[wire]], of_ends(None, (sorts[wire],))


def _rows_of_ends(action: Action | None, sorts: Sequence[Sort]) -> Rows:
    """Each way for these wires to start, with each way to end. If it passes, the left side applies the action."""
    wires = [Wire("", *wire) for wire, _ in sorts]
    if prod(wire.dim**2 for wire in wires) > _MOST_ROWS:
        raise Undecided(_TOO_MANY)
    states = list(product(*(range(wire.dim) for wire in wires)))
    images = dict(zip(states, map(states.__getitem__, action.images) if action else states))
    is_ignored = all(wire.kind.ends_anywhere for wire in wires)
    rows = []
    for start, end in product(product(*(wire.levels for wire in wires)), states):
        flags = _PASSES * all(test is None or level in test for level, (_, test) in zip(start, sorts))
        flags |= _RIGHT_IF_PASSING * (is_ignored or end == images[start])
        rows.append((start + end, flags | _RIGHT_IF_FAILING * (is_ignored or end == start)))
    return frozenset(rows)


def _rows_of_piece(
    hints: Hints,
    effort: Effort,
    gates: Sequence[tuple[Action, tuple[Levels, ...], tuple[int, ...]]],
    shared: Sequence[int],
    sorts: Sequence[Sort],
) -> Rows:
    """Each visit gets a wire of its own after the piece's, which may start on any level."""
    size, wires, moved = len(sorts), [Wire("", *wire) for wire, _ in sorts], []
    visiting: dict[int, Wire] = {}
    for action, tests, visits in gates:
        places = list(range(size))
        for place, visit in zip(shared, visits):
            places[place], visiting[visit] = size + visit, Wire("", wires[place].dim)
        moved.append(Gate(action, tuple(places[: action.width]), tuple(zip(places[action.width :], tests))))
    wires += [visiting[visit] for visit in range(len(visiting))]
    controls = tuple(
        [(place, test) for place, (_, test) in enumerate(sorts) if test is not None and place not in shared]
    )

    def work(algebra: Diagrams, problem: Problem) -> Rows:
        algebra.declare(problem)
        evaluate(problem.right, state := list(algebra.start), algebra)
        algebra.take_your_time()
        passing = algebra.passing(controls, algebra.start)
        columns = [side[wire] for wire in range(size, len(wires)) for side in (algebra.start, state)]
        inputs = {tuple[int, ...](): algebra.one}
        for planes in [*columns, [~passing, passing]]:
            earlier, inputs = inputs, {}
            for row, some in earlier.items():
                algebra.tick()
                parts = enumerate([some & plane for plane in planes])
                inputs.update({(*row, level): part for level, part in parts if part.satisfiable()})
            if len(inputs) > _MOST_ROWS:
                raise Undecided(_TOO_MANY)
        return frozenset([(row[:-1], _ALL if row[-1] else _ALL - _PASSES) for row in inputs])

    problem = Problem([], linear_form(moved, effort), [wire.dim for wire in wires], [wire.levels for wire in wires], [])
    return on_diagrams(problem, work, hints(problem), effort)


def _joined(first: Rows, second: Rows, met: Sequence[int | None]) -> Rows:
    """Variable n of the second is variable `met[n]` of the first, or new. Those that meet are left out."""
    matching: defaultdict[tuple[int, ...], list[tuple[tuple[int, ...], int]]] = defaultdict(list)
    for values, flags in second:
        key = tuple([value for value, place in zip(values, met) if place is not None])
        matching[key].append((tuple([value for value, place in zip(values, met) if place is None]), flags))
    rows: set[tuple[tuple[int, ...], int]] = set()
    for values, flags in first:
        kept = tuple([value for place, value in enumerate(values) if place not in met])
        key = tuple([values[place] for place in met if place is not None])
        rows.update([(kept + new, flags & more) for new, more in matching[key]])
        if len(rows) > _MOST_ROWS:
            raise Undecided(_TOO_MANY)
    return frozenset(rows)
