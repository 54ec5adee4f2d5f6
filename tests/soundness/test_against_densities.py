"""`run`, `equiv` and `expand` on seeded random programs. A simulator of density matrices is the judge."""

from random import Random

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.api.circuits import program_of
from qudit_dsl.api.comparing import results
from tests.densities import HEADS, densities, distance, random_lines, random_program, random_start


@pytest.mark.parametrize("seed", range(24))
def test_run_gives_each_outcome_with_its_state(seed):
    text, start = random_program(seed, 14), (1, seed % 3, 2)
    circuit, ours = qdt.parse(text), {}
    for outcome, probability, states in results(program_of(circuit), start):
        for chance, amplitudes in states:
            vector = np.zeros(circuit.dims, complex)
            vector[tuple(zip(*amplitudes))] = list(amplitudes.values())
            ours[outcome] = ours.get(outcome, 0) + probability * chance * np.outer(vector, vector.conj())
    expected = densities(text, start)
    assert distance(ours, expected) < 1e-12
    assert qdt.outcomes(circuit, start) == pytest.approx({key: np.trace(state).real for key, state in expected.items()})


def changed(lines, random):
    """A small change, which often has no effect."""
    lines, place = list(lines), random.randrange(len(lines) - 1)
    match random.randrange(4):
        case 0:
            del lines[place]
        case 1:
            lines[place : place + 2] = lines[place + 1], lines[place]
        case 2:
            place = random.choice([n for n, line in enumerate(lines) if line.startswith(("measure", "reset"))] or [0])
            wire = lines[place].split()[1]
            lines.insert(place, random.choice([f"Z {wire}", f"H {wire}", lines[place]]))
        case 3:
            lines.insert(place, f"phase({random.randrange(2)}, 1e-4) {random.choice('abc')} if m == 1")
    return lines


def test_equiv_agrees_and_names_an_outcome_that_differs():
    verdicts = []
    for seed in range(70):
        lines, head = ["measure b into m", *random_lines(seed, 6)], HEADS[seed % 2]
        texts = [head + "\n".join(side) for side in (lines, changed(lines, Random(seed)))]
        ours, theirs = (densities(text, random_start(text)) for text in texts)
        verdict = qdt.equiv(*map(qdt.parse, texts))
        assert verdict.outcome != "undecided"
        assert bool(verdict) == (distance(ours, theirs) < 1e-12), texts
        if not verdict:
            named = tuple([verdict.counterexample.outcome.get(name, 0) for name in "mn"])
            assert np.abs(ours.get(named, 0) - theirs.get(named, 0)).max() > 1e-12, texts
        verdicts.append(bool(verdict))
    assert 15 < sum(verdicts) < 55


OPTIONS = [{}, {"tidy": True}, {"to": "sum", "tidy": True}, {"on": "line"}, {"minimize": "depth"}]


@pytest.mark.parametrize("seed", range(10))
def test_an_expansion_does_the_same(seed, tmp_path):
    text = HEADS[0] + "\n".join(random_lines(100 + seed, 12))
    circuit = qdt.parse(text)
    flat = qdt.expand(circuit, **OPTIONS[seed % len(OPTIONS)])
    assert distance(densities(str(flat), random_start(text)), densities(text, random_start(text))) < 1e-9
    assert qdt.parse(str(flat)) == flat
    assert qdt.equiv(circuit, flat)
    flat.save_proof(tmp_path / "p.json")
    assert qdt.check_proof(tmp_path / "p.json")


@pytest.mark.parametrize(
    "text",
    [
        "qudit c in [0,1], t, u; reset u; {0}",
        # The same piece twice, and `c` can hold 1 only the second time.
        "qudit c in [0], t, u; {0}; reset u; X(+1) c; reset u; {0}",
    ],
)
def test_a_gate_is_compared_on_each_level_that_can_reach_it(text):
    with_it, without = (qdt.parse(f"dim 3; {text.format(gate)}") for gate in ("X(+1) t if c == 1", "X(1,1) t"))
    assert qdt.equiv(with_it, without).outcome == "refuted"


@pytest.mark.parametrize("width", [2, 7])
def test_circuits_that_measure_are_compared_up_to_order(width):
    head = f"dim 3; qudit x[{width}]; outcome m; X(+x[0]) x[1]; measure x[1] into m; X(+1) x[0] if m == 1"
    plain, swapped = qdt.parse(head), qdt.parse(head + "; swap x[0], x[1]")
    verdict = qdt.equiv(plain, swapped, up_to_order=True)
    assert verdict and verdict.order["x[0]"] == "x[1]"
    assert not qdt.equiv(plain, qdt.parse(head + "; swap x[0], x[1]; X(+1) x[0]"), up_to_order=True)
