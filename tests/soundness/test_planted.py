"""Faults planted in the real engine. `expand` must refute each, and write nothing."""

from dataclasses import replace

import numpy as np
import pytest

from qudit_dsl.circuit.flat import FlatGates
from qudit_dsl.circuit.wires import Kind
from qudit_dsl.passes import compilation
from qudit_dsl.passes.compilation import Compilation
from qudit_dsl.rewrite import building
from qudit_dsl.rewrite.ancillas.allocator import Allocator
from qudit_dsl.rewrite.ancillas.value_numbering import Tracker
from qudit_dsl.rewrite.match.cleanup import Cleaner

TOFFOLI = "dim 3\nqudit x[4], t\nX(0,1) t if x == 0\n"
BUSY = "dim 3\nqudit x[5], s, t\nclean c\nwithin { X(+1) c if s == 1 } apply { X(0,1) t if x == 0; X(+c) t }\n"
NO_LONGER_BITS = "dim 3\nqudit x[3] in [0,1], t\nX(+1) x[1] if t == 0\nX(0,1) t if x == 1\n"
UNTIDY = "dim 3\nqudit a, t\nX(+1) t; X(0,1) t if a == 0; X(+1) a; X(+1) a\n"
USED_LATER = "dim 4\nqudit x[3], t\ngarbage g[2]\nX(0,1) t if x == 0\nfor w in g { X(+w) t }\n"


def after(owner, name, spoil):
    """A fault that changes what a function of the engine returns."""

    def plant(monkeypatch):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *values, **named: spoil(real(*values, **named), *values))

    return plant


def wrong_wire(flat, *_):
    second = flat.second.copy()
    place = np.flatnonzero(flat.first != second)[-1]
    second[place] = min({0, 1, 2} - {flat.first[place], second[place]})
    return replace(flat, second=second)


def dropped_from_output(flat, *_):
    return FlatGates(flat.forms, flat.form[1:], flat.first[1:], flat.second[1:])


def dropped_from_body(step, *_):
    return replace(step, body=step.body and step.body[:-1])


def always_zero(_, tracker, gate):
    tracker.zeros |= tracker._watched


def own_wire(allocated, allocator, sorts, moment, outside, busy):
    return (moment.places[0], *allocated[1:])


def early_garbage(moments, allocator):
    junk = {Kind.GARBAGE: {wire for wire, kind in allocator.frame.ancillas.items() if kind is Kind.GARBAGE}}
    for gate, moment in zip(allocator.gates, moments):
        yield allocator._moment(gate, moment.demand.turn, junk) if junk[Kind.GARBAGE] and gate.width > 2 else moment


def still_a_bit(_, tracker, wire):
    return (0, 1) if wire < 3 else ()


def merged_wrongly(cleaned, *_):
    gates, edits = cleaned
    wrong = {gate: gate.inverse for edit in edits for gate in edit.gates}
    return [wrong.get(gate, gate) for gate in gates], [e._replace(gates=tuple(map(wrong.get, e.gates))) for e in edits]


def cancelled_across(cleaned, cleaner, gates, dims):
    if len(gates) != 3:
        return cleaned
    return gates[1:2], [real_edit._replace(positions=((0,), (2,))) for real_edit in cleaner.clean(gates[::2], dims)[1]]


def unrecorded_edit(edited, *_):
    return replace(edited, edits=())


def without_first_gate(start, *_):
    return replace(start, derivation=start.derivation._replace(gates=start.gates[1:]), edited_gates=start.gates[1:])


FAULTS = {
    "a wrong wire in a stamped copy": (
        after(compilation, "instantiate", wrong_wire),
        TOFFOLI,
        "is not what the rewrites give",
    ),
    "a gate dropped from the output": (
        after(compilation, "instantiate", dropped_from_output),
        TOFFOLI,
        "the rewrites add up",
    ),
    "a gate dropped from a body": (after(building, "Step", dropped_from_body), TOFFOLI, "is wrong at d = 3"),
    "a gate dropped from the program": (
        after(Compilation, "of", without_first_gate),
        UNTIDY,
        "does not start from the program's gates",
    ),
    "a busy wire lent as clean": (after(Tracker, "apply", always_zero), BUSY, "it does not hold 0 there"),
    "a level in use taken as spare": (after(Tracker, "held", still_a_bit), NO_LONGER_BITS, "not hold 0 or 1"),
    "a gate's own wire lent": (
        after(Allocator, "_allocate", own_wire),
        TOFFOLI + "clean c",
        "on wires that do not fit it",
    ),
    "garbage left too early": (after(Allocator, "_moments", early_garbage), USED_LATER, "a later gate uses it"),
    "a wrong merge": (after(Cleaner, "clean", merged_wrongly), UNTIDY, "changes what the gates do"),
    "a clean-up across a gate that does not commute": (
        after(Cleaner, "clean", cancelled_across),
        "dim 3\nqudit a, t\nX(0,1) a; X(0,1) t if a == 0; X(0,1) a\n",
        "swaps gates that do not commute",
    ),
    "a clean-up that is not recorded": (after(Compilation, "edited", unrecorded_edit), UNTIDY, "are not applied to"),
}


@pytest.fixture
def expand(write, command, tmp_path):
    """Gives the result, and the files that were written."""

    def run(text):
        result = command("expand", "-", "-o", "out.qdt", "--proof", "proof", stdin=text)
        written = sorted(path.name for path in tmp_path.iterdir())
        for name in written:
            (tmp_path / name).unlink()
        return result, written

    return run


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_refuted(name, expand, monkeypatch):
    plant, text, reason = FAULTS[name]
    assert expand(text)[1] == ["out.qdt", "proof"]
    plant(monkeypatch)
    result, written = expand(text)
    assert (result.code, result.out, written) == (1, "", [])
    assert reason in result.err


def test_a_cache_entry_shared_between_dimensions_is_refuted(expand, monkeypatch):
    cache = {}
    after(
        building, "Step", lambda step, _, gate, *rest: cache.setdefault(gate.width, step) if gate.width == 5 else step
    )(monkeypatch)
    assert expand(TOFFOLI)[0].code == 0
    result, written = expand(TOFFOLI.replace("dim 3", "dim 5"))
    assert (result.code, result.out, written) == (1, "", [])
    assert "it is for d = 3, in a circuit with d = 5" in result.err
