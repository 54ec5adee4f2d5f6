"""A verdict is the independent simulator's, whatever the wires are called and whichever way the circuits have come."""

import random
from collections import Counter
from hashlib import sha256
from pathlib import Path

import pytest
import sympy

import qudit_dsl as qdt
from qudit_dsl.api.circuits import Circuit
from qudit_dsl.circuit.blocks import flatten
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.native_gates import controlled_clock
from qudit_dsl.circuit.unitaries import Phase
from tests.check import circuits as c
from tests.check import pairs

NAMES = ["_", "E", "I", "pi", "sqrt", "exp", "acos", "CZ", "H", "X", "swap", "phase", "odd", "level", "unitary", "j"]
ANGLES = [sympy.pi / 5, sympy.E, sympy.sqrt(2), sympy.I * sympy.acos(2)]


def judged(seed, count):
    """Pairs with exact angles and `CZ`, whose text has names in it, and whether the two sides are equal."""
    rng = random.Random(seed)
    for _ in range(count):
        maker, kinds = pairs.Maker(rng, 3), pairs.SIMPLE + ("H", "Z") * (has_amplitudes := rng.random() < 0.6)
        maker.dims[:] = [3, 3, rng.choice([2, 3])]
        kind = rng.choice(["qudit"] if has_amplitudes else ["qudit", "burnable", "garbage"])
        maker.wires = c.declared(3, (3, "qudit", rng.choice([None, (0, 1)])), (maker.dims[2], kind))
        gates = [gate._replace(controls=gate.controls[:1]) for gate in maker.gates(2, kinds, range(2), range(3))]
        gates += [Gate(Phase(3, 1, rng.choice(ANGLES)), (0,)), Gate(controlled_clock(3), (0, 1))] * has_amplitudes
        pair = maker.pair(gates, gates)
        yield rng, pair, not pairs.differing(pair)


def circuits(pair, names, orders=(range(3), range(3))):
    wires = [wire._replace(name=name) for wire, name in zip(pair.wires, names)]
    for side, order in zip(pair[1:], orders):
        places = {wire: place for place, wire in enumerate(order)}
        yield Circuit(c.program_on([wires[wire] for wire in order], [gate.moved(places) for gate in flatten(side)]))


def test_names_the_order_of_declarations_and_text_change_no_verdict():
    seen = Counter()
    for rng, pair, is_equal in judged(0, 50):
        names, orders = rng.sample(NAMES, 3), [rng.sample(range(3), 3) for _ in "ab"]
        outcomes = {qdt.equiv(*circuits(pair, "abc")).outcome}
        first, second = circuits(pair, names, orders)
        for ours in (first, qdt.parse(str(first)), qdt.from_dag(first.dag)):
            outcomes.add(qdt.equiv(ours, qdt.parse(str(second))).outcome)
        [ours, _], [_, theirs] = (circuits(pair, each, orders[:1] * 2) for each in (names, names[::-1]))
        outcomes.add(qdt.equiv(qdt.parse(str(ours)), qdt.parse(str(theirs)), by_position=True).outcome)
        assert outcomes <= ({"proved", "checked"} if is_equal else {"refuted"}), (str(first), str(second))
        seen[is_equal] += 1
    assert min(seen[True], seen[False]) > 10


@pytest.mark.parametrize("way", ["proof", "repl"])
def test_a_saved_derivation_and_the_repl_change_no_verdict(command, write, way):
    seen = Counter()
    for rng, pair, is_equal in judged(way, 12):
        names = rng.sample(NAMES, 7)
        first, second = circuits(pair, names, [rng.sample(range(3), 3) for _ in "ab"])
        write("a.qdt", f"{first}clean spare\n")
        if way == "proof":
            assert command("expand", "a.qdt", "-o", "b.qdt", "--proof", "p").code == 0
            verdict = qdt.check_proof("p")
            assert verdict
            assert sha256(Path("b.qdt").read_bytes()).hexdigest() in str(verdict)
        else:
            own = [f"let {name} = {rng.choice(['2', 'v -> v'])}" for name in names[3:]]
            steps = rng.sample([rng.choice([":expand", ":expand cz", ":lift 2"]), "gate CZ a, b { X(+1) a }"], 2)
            assert command(stdin="\n".join([":load a.qdt", *own, ":lift 2", *steps, ":save b.qdt"])).code == 0
        assert bool(qdt.equiv(qdt.load("b.qdt"), second)) == is_equal, str(first)
        seen[is_equal] += 1
    assert min(seen[True], seen[False]) > 2
