"""Forged derivations, fresh and saved. What passes must equal its program, by the independent simulator."""

import json
import random
from collections import Counter
from contextlib import suppress
from functools import cache
from hashlib import sha256

import pytest
import sympy

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.check import Budget, dump_derivation, prove_derivation, replay
from qudit_dsl.check.kernel.replay.steps import Replay
from qudit_dsl.circuit.flat import FlatProgram
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.text import program_text
from qudit_dsl.circuit.unitaries import Phase
from qudit_dsl.errors import QuditError, Source
from tests.check import circuits as c
from tests.check import derived as d
from tests.check import forging, pairs
from tests.check.saved.test_saved import places_in, resealed


@cache
def forged(seed):
    rng = random.Random(seed)
    return [forging.derivation(rng) for _ in range(600)]


def is_wrong(program, output):
    return bool(pairs.differing(pairs.Pair(program.wires, list(program.gates), list(output))))


@pytest.mark.parametrize("seed", range(3))
def test_a_derivation_passes_only_if_its_output_equals_the_program(seed):
    seen = Counter()
    for derivation, output in forged(seed):
        verdict = prove_derivation(derivation, d.flat_of(output))
        assert not (verdict and is_wrong(derivation.program, output)), derivation
        seen[bool(verdict)] += 1
    assert min(seen[True], seen[False]) > 100, seen


def test_a_derivation_with_rounding_is_within_the_tolerance_and_is_proved_only_if_there_is_none():
    rng, seen = random.Random(0), Counter()
    for derivation, output in (forging.derivation(rng, ("slight",) * 3) for _ in range(600)):
        program = derivation.program
        if not any(wire.kind.ends_anywhere for wire in program.wires):
            verdict = prove_derivation(derivation, d.flat_of(output), Budget(tolerance=2 * pairs.SLIGHT))
            most = 1e-13 if verdict.outcome == "proved" else 2 * pairs.SLIGHT
            assert not verdict or pairs.distance(program.wires, program.gates, output) <= most, derivation
            seen[verdict.outcome] += 1
    assert min(seen["proved"], seen["checked"], seen["refuted"]) > 5, seen


def test_saving_a_derivation_changes_no_verdict():
    for derivation, output in forged(0)[:300]:
        flat, saved = d.flat_of(output), False
        if derivation.gates == derivation.program.gates:  # A file has only the first.
            with suppress(QuditError):
                saved = replay(Source("proof", "".join(dump_derivation(derivation, flat))))
            assert bool(saved) == bool(prove_derivation(derivation, flat)), derivation


def exact_numbers():
    """A phase and a matrix with texts, each rewritten into gates with other texts."""
    wires = c.declared(3)
    [matrix] = program_of(qdt.parse("dim 3; qudit t; unitary([[1,0,0],[0,I,0],[0,0,1]]) t")).gates
    eighth, quarter = (Gate(Phase(3, 1, sympy.pi / n), (0,)) for n in (4, 2))
    uses = [d.step_on(wires, quarter, [matrix]), d.step_on(wires, matrix.inverse, [eighth.inverse] * 2)]
    return d.derivation_on(wires, uses), list(d.gates_below(uses))


def passes(document):
    try:
        return bool(replay(resealed(document)))
    except QuditError:
        return False


def test_a_forged_file_passes_only_if_the_texts_that_it_vouches_for_are_equal(monkeypatch):
    """The forger also changes the digest of the output, to whatever the checker makes of the file."""
    rng, made, seen, theorem_of = random.Random(0), [], Counter(), Replay.theorem

    def recording(replayed):
        theorem = theorem_of(replayed)
        flat, program = theorem.claim.right, replayed._program
        made[:] = ["".join(program_text(each)) for each in (program, FlatProgram(3, program.registers, flat))]
        return theorem

    right = [(one, output) for one, output in forged(0)[:80] if prove_derivation(one, d.flat_of(output))]
    texts = ["".join(dump_derivation(one, d.flat_of(output))) for one, output in [exact_numbers(), *right]]
    assert replay(Source("proof", texts[0]))
    monkeypatch.setattr(Replay, "theorem", recording)
    for text in texts[:1] * 100 + rng.choices(texts[1:], k=300):
        document = json.loads(text)
        leaves = [(held, key) for held, key in places_in(document["content"]) if type(held[key]) in (int, bool, str)]
        numbers = [(held, key) for held, key in leaves if str(held[key]).lstrip("-") in ("I", "pi/2", "pi/4")]
        leaves = [(held, key) for held, key in leaves if type(held[key]) is not str or held[key] in pairs.KINDS]
        held, key = rng.choice(numbers or leaves)
        if numbers:
            held[key] += rng.choice(
                ["+(10**17+1-10**17)", "*(10**17+1-10**17)", "*I*acos(2)/acosh(2)", "+1/10**8", "*1"]
            )
        else:
            held[key] = rng.choice(forging.ANCILLAS) if type(held[key]) is str else type(held[key])(rng.randrange(3))
        made.clear()
        passed = passes(document)
        if made and document["content"]["output_sha256"] != (digest := sha256(made[1].encode()).hexdigest()):
            assert not passed
            document["content"]["output_sha256"] = digest
            passed = passes(document)
        if passed:
            program, output = (program_of(qdt.parse(text)) for text in made)
            assert not is_wrong(program, output.gates), made
        seen[passed] += 1
    assert min(seen[True], seen[False]) > 30, seen
