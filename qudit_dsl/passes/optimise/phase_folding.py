"""Phase folding (Amy, Maslov and Mosca, arXiv:1303.2042): phases on one linear form merge, wherever they stand.

In `X(+a) b; T b; X(-a) b; X(+b) a; T a` both T gates act on a + b, so they become one phase.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from qudit_dsl.circuit.actions import Action
from qudit_dsl.circuit.cliffords import exact_turns
from qudit_dsl.circuit.counts import is_t_gate
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import NINTHS, Named, Phase
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.passes.optimise.affine_analysis import Value, analysed, in_stretches
from qudit_dsl.synthesis.cliffords.magic import ninths_word
from qudit_dsl.synthesis.controlled_forms import plain_action


class _Member(NamedTuple):
    node: int
    gate: Gate
    action: Action
    value: Value


def fold_phases(compilation: Compilation) -> Compilation:
    if not any(gate.action.is_diagonal for gate in set(compilation.gates)):
        return compilation
    view, starts = compilation.narrowed, []
    phases = {node: known[0] for node, known in enumerate(view.known) if known and known[0].action.is_diagonal}
    groups: dict[tuple[int, Hashable], list[_Member]] = {}
    for node, values in analysed(view):
        starts.append(values.start)
        if (gate := phases.get(node)) and len(gate.wires) == 1 and view.known[node] == [gate]:
            value = values[gate.wires[0]]
            key = values.start, (value.form, gate.action.dim, values.tests(gate))
            groups.setdefault(key, []).append(_Member(node, gate, gate.action, value))
    new: dict[int, list[Gate]] = {}
    named: dict[int, list[list[_Member]]] = {}
    for (start, _), group in groups.items():
        if all(m.action.standard_name and m.action.dim == 3 and not m.gate.controls for m in group):
            named.setdefault(start, []).append(group)
        elif len(group) > 1 and len(actions := _merged(group)) < len(group):
            new |= _in_place_of(group, actions)
    for each in named.values():
        new |= _in_named_gates(each)
    new = {node: view.lifted(gates) or [] for node, gates in new.items()}
    return in_stretches(compilation, starts[:-1], new, "fold")


def _in_place_of(group: Sequence[_Member], actions: Sequence[Action]) -> dict[int, list[Gate]]:
    return {m.node: [m.gate._replace(action=action) for action in actions if m is group[0]] for m in group}


def _levels(group: Sequence[_Member]) -> list[list[int]]:
    """For each member, its level where the first has 0, 1, 2, …"""
    dim = group[0].action.dim
    values = sorted(range(dim), key=lambda value: group[0].value.level(value, dim))
    return [[member.value.level(value, dim) for value in values] for member in group]


def _merged(group: Sequence[_Member]) -> list[Action]:
    """Exact angles stay exact."""
    levels, dim = _levels(group), group[0].action.dim
    phases = [m.action for m in group if m.action.phase_level is not None and exact_turns(m.action) is not None]
    if len(phases) < len(group):
        entries = np.prod([m.action.matrix.diagonal()[own] for m, own in zip(group, levels)], axis=0)
        return [action for action in [plain_action(np.diag(entries))] if not action.is_identity]
    angles = [sum(p.angle for p, own in zip(phases, levels) if own[level] == p.phase_level) for level in range(dim)]
    merged = [Phase(dim, level, angle) for level, angle in enumerate(angles) if angle]
    return [phase for phase in merged if (exact_turns(phase) or 0) % 1]


def _in_named_gates(groups: Sequence[Sequence[_Member]]) -> dict[int, list[Gate]]:
    """On qutrits, with one T at most for a form. Each form's phases are a table of ninths of a turn.

    A form with no T left may leave a global ninth root of unity, which no Clifford makes. That moves to a `keeper`.
    """
    tables = [np.sum([np.take(_ninths(m.action), own) for m, own in zip(each, _levels(each))], 0) for each in groups]
    counts = [sum(is_t_gate(member.gate) for member in group) for group in groups]
    keeper = next((n for n, table in enumerate(tables) if (table[1] - table[0]) % 3), None)
    rootless = [n for n, table in enumerate(tables) if not (table[1] - table[0]) % 3 and table[0] % 3]
    keeper = next(iter(rootless), None) if keeper is None else keeper
    forced = set()
    for n in rootless:
        if keeper is not None and n != keeper:
            root = tables[n][0] % 3
            tables[n], tables[keeper] = tables[n] - root, tables[keeper] + root
            forced |= {n, keeper}
    new: dict[int, list[Gate]] = {}
    for n, (group, table) in enumerate(zip(groups, tables)):
        word = ninths_word(tuple((table % 9).tolist()))
        magic = sum(is_t_gate(Gate(action, (0,))) for action in word)
        if n in forced or (magic, len(word)) < (counts[n], len(group)):
            new |= _in_place_of(group, word)
    return new


def _ninths(action: Action) -> list[int]:
    assert isinstance(action, Named)
    return [-ninth if action.inverted else ninth for ninth in NINTHS.get(action.name, (0, 3, 6))]
