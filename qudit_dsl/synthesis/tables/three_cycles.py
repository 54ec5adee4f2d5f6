"""Cycle-based synthesis: a reversible function as 3-cycles of basis states that are cheap to bring onto one line.

States on a line differ on one wire only, so there a 3-cycle is one controlled gate. For example, 00 → 01 → 02 → 00 is
`X(+1) b if a == 0`. For bits, see Shende, Prasad, Markov and Hayes, arXiv:quant-ph/0207001.
"""

from typing import NamedTuple

from qudit_dsl.circuit.permutations import Images, cycles
from qudit_dsl.circuit.wires import Dims, digits_of

State = tuple[int, ...]

# How far along a cycle to look for states that share digits.
_WINDOW = 48


class ThreeCycle(NamedTuple):
    """Each of `states` goes to the next, and the last to the first.

    `levels` are three different levels of the wire `pivot`. They are the states' own, except that state
    number `stray` may first have to be moved there, told from the others by the wire `witness`. `line` holds
    the digits on which the states are then made to agree.
    """

    states: tuple[State, ...]
    pivot: int
    levels: tuple[int, ...]
    stray: int
    witness: int
    line: State


def three_cycles(images: Images, dims: Dims) -> tuple[tuple[ThreeCycle, ...], tuple[State, ...]]:
    """The 3-cycles in time order, and the two states left to exchange after them if the function is odd."""
    todo = [[digits_of(state, dims) for state in cycle] for cycle in cycles(images)]
    found: list[ThreeCycle] = []
    pair: list[State] = []
    while todo:
        cycle = todo.pop()
        if len(cycle) >= 3:
            triple, rest = _cut(cycle)
            found += _plans(triple, dims)
            todo += rest
        elif len(cycle) == 2 and pair:
            # Two exchanges make two 3-cycles.
            found += _plans((pair[0], pair[1], cycle[0]), dims)
            todo.append([cycle[0], pair[0], cycle[1]])
            pair = []
        elif len(cycle) == 2:
            pair = cycle
    return tuple(found), tuple(pair)


def _cut(cycle: list[State]) -> tuple[tuple[State, ...], list[list[State]]]:
    """A 3-cycle to do first, and the two cycles that remain. An odd gap wastes no 3-cycle."""
    reach = min(len(cycle), _WINDOW)
    start = min(range(reach), key=lambda i: sum(a != b for a, b in zip(cycle[i - 1], cycle[i])))
    first, second, *rest = cycle[start - 1 :] + cycle[: start - 1]
    gap = min(range(0, reach - 2, 2), key=lambda i: _moves((first, second, rest[i])))
    return (first, second, rest[gap]), [rest[: gap + 1], [*rest[gap + 1 :], first]]


def _moves(states: tuple[State, ...]) -> int:
    """The gates that bring the states onto one line."""
    spreads = [len(set(column)) - 1 for column in zip(*states)]
    return sum(spreads) - 2 * (2 in spreads)


def _plans(states: tuple[State, ...], dims: Dims) -> list[ThreeCycle]:
    columns = list(zip(*states))
    pivot = max((wire for wire, dim in enumerate(dims) if dim > 2), key=lambda wire: len(set(columns[wire])))
    levels = list(columns[pivot])
    if len(set(levels)) == 1:  # They differ only on qubits, so go by way of a fourth state.
        first, second, third = states
        fourth = (*first[:pivot], (first[pivot] + 1) % dims[pivot], *first[pivot + 1 :])
        return _plans((first, second, fourth), dims) + _plans((first, fourth, third), dims)
    stray, witness = 0, (pivot + 1) % len(columns)
    if len(set(levels)) == 2:
        stray, twin = (i for i in range(3) if levels.count(levels[i]) == 2)
        witness = next(wire for wire, column in enumerate(columns) if column[stray] != column[twin])
        levels[stray] = min(set(range(dims[pivot])) - set(levels))
    line = tuple(max(column, key=column.count) for column in columns)
    return [ThreeCycle(states, pivot, tuple(levels), stray, witness, line)]
