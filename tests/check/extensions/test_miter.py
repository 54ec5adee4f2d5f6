"""Running two circuits in step: forced on small pairs against the simulator, and then at width."""

from collections import Counter

import numpy as np
import pytest

import qudit_dsl as qdt
from qudit_dsl.check.extensions.miter import decide_miter
from qudit_dsl.check.kernel.budget import DEFAULT_BUDGET, Effort
from qudit_dsl.check.kernel.inputs import Problem
from qudit_dsl.check.kernel.theorems import Apart, Equal
from qudit_dsl.circuit.actions import swap_wires
from qudit_dsl.circuit.from_matrix import unitary
from qudit_dsl.circuit.gates import Gate
from qudit_dsl.circuit.unitaries import Phase
from tests.check import circuits as c
from tests.check import wide
from tests.soundness.forcing import without


def decided(left, right, dim, domains, tolerance=1e-10):
    problem = Problem(left, right, (dim,) * len(domains), domains, range(len(domains)))
    return decide_miter(problem, Effort(DEFAULT_BUDGET._replace(tolerance=tolerance)))


def disguised(rng, gates, dim, width):
    """Equal to the gates: some stand between swaps, and some are cut in two."""
    new = []
    for gate in gates:
        a, b = rng.permutation(width)[:2].tolist()
        swap, other = Gate(swap_wires(dim), (a, b)), c.random_gate(rng, dim, range(width), amplitudes=True)
        moved = gate.moved([{a: b, b: a}.get(wire, wire) for wire in range(width)])
        half = unitary(gate.action.dims, c.haar(rng, dim**gate.action.width))
        own = wide.matrix([Gate(gate.action, tuple(range(gate.action.width)))], dim, gate.action.width)
        cut = [gate._replace(action=half), gate._replace(action=unitary(half.dims, own @ half.inverse.matrix))]
        new += [[swap, moved, swap], cut, [gate, other, other.inverse]][rng.integers(3)]
    return new


@pytest.mark.parametrize(("dim", "width"), [(2, 4), (3, 3)])
def test_nearly_equal_pairs_are_decided_as_the_simulator_does(dim, width):
    rng, seen = np.random.default_rng(dim), Counter()
    for trial in range(40):
        left = [c.random_gate(rng, dim, range(width - trial % 2), amplitudes=True) for _ in range(4)]
        right, domains = disguised(rng, left, dim, width), [tuple(range(dim))] * width
        if trial % 2:  # The last wire is clean, and is read on the right only.
            domains[-1], right = (0,), [c.shift(dim, 1, width - 1, 0), *right]
        if trial % 4 > 1:
            right = wide.slip(rng, dim, width, right)
        elif trial % 8 > 3:
            right.insert(2, Gate(Phase(dim, 1, 1e-8), (0,), c.on(1)))
        left, right = (left, right)[:: 1 if trial % 3 else -1]
        columns = np.ravel_multi_index(np.ix_(*domains), (dim,) * width).ravel()
        ours, theirs = (wide.matrix(side, dim, width)[:, columns] for side in (left, right))
        found, distance = decided(left, right, dim, domains), np.linalg.norm(ours - theirs, 2)
        assert isinstance(found, Equal) == (distance < 1e-10)
        if isinstance(found, Apart):
            assert np.allclose(ours, found.overlap * theirs)
        seen[type(found)] += 1
    assert min(seen[Equal], seen[type(None)]) >= 10
    assert seen[Apart]


@pytest.mark.parametrize("angle", [1e-13, 4e-5])
def test_what_is_dropped_or_left_counts_as_error(angle):
    nudged = [Gate(Phase(2, 1, angle), (0,), c.on((1, 1)))] * 5
    assert decided([], nudged, 2, [(0, 1)] * 2, 1e-3).error >= 4.9 * angle
    assert decided([], nudged, 2, [(0, 1)] * 2, 4 * angle) is None


def test_wires_that_end_elsewhere_or_on_other_levels_are_not_equal():
    assert decided([], [Gate(swap_wires(3), (0, 1))], 3, [(0, 1, 2)] * 2) is None
    assert decided([], [c.add(3, 1, 0)], 3, [(0,)]) is None
    assert decided([], [c.swap(3, 0, levels=(1, 2))], 3, [(0, 1)]) is None


ADDER = """dim 3
qudit x[9]
H x[0]
for i in range(4) { X(+1) x[i+2] if x[i] == 1 and x[i+1] == 2; phase(1, 0.3) x[i+2]; X(+x[i]) x[8-i] }
"""


def test_a_wide_circuit_is_held_to_its_expansion():
    circuit = qdt.parse(ADDER)
    flat = qdt.parse(str(qdt.expand(circuit, to="cz", check=False)))
    with without("in brief", "alignment"):
        verdict = qdt.equiv(circuit, flat)
    assert (verdict.outcome, "a miter" in verdict.methods) == ("checked", True)
    assert "expanded first" not in str(verdict)
    assert qdt.equiv(qdt.parse(ADDER + "phase(0, 0.001) x[3]"), flat).outcome == "refuted"


def test_a_wide_gate_is_held_to_its_routed_output_by_a_fresh_expansion(monkeypatch):
    monkeypatch.setattr("qudit_dsl.check.tactics.bridges.WORK_FIRST", 1000)
    text = "dim 3\nqudit x[8], t\nX(0,1) t if x == 0"
    flat = qdt.parse(str(qdt.expand(qdt.parse(text), on="line", to="cz", check=False)))
    verdict = qdt.equiv(flat, qdt.parse(text))
    assert (verdict.outcome, verdict.tolerance) == ("checked", 1e-10)
    assert "expanded first" in str(verdict)
    assert not qdt.equiv(qdt.parse(text.replace("X(0,1)", "X(0,2)")), flat, seconds=0.3)
