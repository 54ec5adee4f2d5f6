"""Files that version 0.1.0 wrote or read. They must keep their meaning, so never edit or regenerate them.

`meanings.json` has what that version gave for each circuit: its wires, and its amplitudes on some inputs.
"""

import json
from pathlib import Path

import pytest

import qudit_dsl as qdt

FILES = Path(__file__).parent / "files"
MEANINGS = json.loads((FILES / "meanings.json").read_text())


@pytest.mark.parametrize("name", MEANINGS)
def test_a_circuit_keeps_its_meaning(name):
    circuit = qdt.load(FILES / name)
    assert list(circuit.wires.items()) == list(MEANINGS[name]["wires"].items())
    for state, output in MEANINGS[name]["runs"].items():
        expected = {tuple(map(int, levels)): complex(*amplitude) for levels, amplitude in output.items()}
        assert qdt.run(circuit, state) == pytest.approx(expected, abs=1e-8), state


@pytest.mark.parametrize("name", ["small.proof", "even.proof", "tidy.proof"])
def test_a_derivation_replays(name):
    assert qdt.check_proof(FILES / name)


@pytest.mark.parametrize("name", ["three_cycle.qdr", "spelled_out.qdr", "unitaries.qdr", "commutators.qdr"])
def test_a_rule_file_is_still_proved(name):
    verdict = qdt.check_rules(FILES / name, dims=[3], max_size=4, values=4)
    assert verdict
    assert " 0 instances" not in str(verdict)


def test_a_rule_file_still_expands():
    toffoli = qdt.parse("dim 3; qudit x[2], t; X(0,1) t if x == 0")
    assert qdt.expand(toffoli, rules=[FILES / "spelled_out.qdr", "paper"]).counts.two_qudit <= 7
    assert "two_controls" in qdt.explain(toffoli, rules=[FILES / "spelled_out.qdr", "paper"]).split()
