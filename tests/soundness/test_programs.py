"""Random programs expand to circuits that mean what their text says."""

from random import Random

import pytest

import qudit_dsl as qdt
from tests.reference import gate_lines
from tests.soundness.oracle import agree, inputs_for, ops_of_gates, ops_of_text
from tests.soundness.programs import KINDS, random_program


def check_random_program(seed, folder, most_gates=20_000):
    """Says whether the circuit was short enough to simulate."""
    random = Random(seed)
    to = random.choice([None] * 5 + ["clifford+t"])
    text, dim, kinds, meaning = random_program(random, *((3, "named") if to else ()))
    options = {"rules": random.choice(["best", "best", "paper"]), "to": to}
    inputs, _ = inputs_for(dim, kinds, 8 if any(op.is_matrix for op in meaning) else 2000)

    circuit = qdt.parse(text)
    assert agree(meaning, ops_of_gates(circuit._program.gates), dim, ["qudit"] * len(kinds), inputs), text
    assert qdt.parse(str(circuit)) == circuit, text

    counts = qdt.count(circuit, **options)
    roomier = qdt.count(qdt.parse(f"{text}{random.choice(KINDS)} more"), **options)
    assert roomier.t_count <= counts.t_count if to else roomier.two_qudit <= counts.two_qudit, text
    if counts.total > most_gates:
        return False

    if tidy := random.random() < 0.3:
        counts = qdt.count(circuit, **options, tidy=True)
    flat = qdt.expand(circuit, **options, tidy=tidy)
    output = str(flat)
    assert flat.counts == counts == qdt.parse(output).counts, text
    assert counts.total == len(gate_lines(output)), text
    assert str(qdt.parse(output)) == output, text
    assert agree(meaning, ops_of_text(output), dim, kinds, inputs), text

    flat.save_proof(folder / "proof")
    assert qdt.check_proof(folder / "proof").outcome == flat.verdict.outcome, text
    return True


@pytest.mark.parametrize("first", [0, 10, 420])
def test_random_programs(first, tmp_path):
    assert sum(check_random_program(seed, tmp_path, 3000) for seed in range(first, first + 10)) >= 5


def test_a_control_that_holds_0_may_serve_as_a_clean_wire():
    """The step then holds only where it does, and must say so."""
    circuit = qdt.parse("dim 3; qudit x[2], t; clean c; borrowed b; X(-1) t if x[0] == 0 and c == 0 and x[1] == 0")
    flat = qdt.expand(circuit, rules="paper", to="clifford+t")
    assert flat.verdict.outcome == qdt.equiv(circuit, flat).outcome == "proved"
